//! Resolves foreign keys, once all tables are there.

use std::collections::HashMap;

use super::expression::{Lowerer, Notes};
use super::names::Columns;
use super::typed::{Lowered, Refusal};
use crate::base::error::Result;
use crate::base::ids::{ColumnId, TableId};
use crate::base::text::{counted, joined};
use crate::model::expr::Expr;
use crate::model::schema::{
    Constraint, Dialect, Exactness, PairKind, PairRule, Reference, RowRule, Rule, Schema, Table,
    Unmodelled,
};
use crate::sql::catalog::{Catalog, ConstraintDef, ReferenceDef, RelationId};
use crate::sql::syntax::fragment::Fragment;

impl Catalog {
    pub(super) fn add_reference(
        &self,
        reference: &ReferenceDef,
        def: &ConstraintDef,
        child: TableId,
        positions: &HashMap<RelationId, TableId>,
        schema: &mut Schema,
    ) -> Result<()> {
        let origin = &def.origin;
        let table = Some(schema.tables[child].name.clone());
        let rules = match self.resolve(reference, child, schema, positions) {
            Ok(rules) => rules,
            Err(Refusal::Invalid(message)) => return Err(origin.error(message)),
            Err(Refusal::Unsupported(reason)) => {
                schema.unmodelled.push(Unmodelled {
                    origin: origin.clone(),
                    reason,
                    table,
                    stand_in: None,
                });
                return Ok(());
            }
        };
        let has_key = |reference: &Reference| {
            let parent = &schema.tables[reference.table];
            let is_target = |key: &PairRule| {
                key.is_key()
                    && key.condition.is_none()
                    && key.agree.len() == reference.targets.len()
                    && reference
                        .targets
                        .iter()
                        .all(|&target| key.agree.contains(&parent.term(target)))
            };
            parent.pair_rules().any(is_target)
        };
        let is_refused = self.dialect == Dialect::Sqlite
            && matches!(&rules[0], Rule::Reference(reference) if !has_key(reference));
        if is_refused {
            let reason =
                "the columns referred to are no key, so SQLite refuses every row while foreign keys are on".to_owned();
            schema.unmodelled.push(Unmodelled {
                origin: origin.clone(),
                reason,
                table,
                stand_in: None,
            });
        }
        let exactness = if def.is_assumed || is_refused {
            Exactness::Assumed
        } else {
            Exactness::Exact
        };
        let constraints = rules
            .into_iter()
            .zip(super::wording::of_reference(reference, self.dialect))
            .map(|(rule, wording)| Constraint {
                rule,
                origin: origin.clone(),
                exactness: exactness.clone(),
                enforcement: def.named_enforcement(),
                handle: def.handle(),
                wording,
            });
        schema.tables[child].constraints.extend(constraints);
        Ok(())
    }

    fn resolve(
        &self,
        def: &ReferenceDef,
        child: TableId,
        schema: &Schema,
        positions: &HashMap<RelationId, TableId>,
    ) -> Lowered<Vec<Rule>> {
        let found = self.find_parent(&def.table).or_else(|| {
            // Written without its schema, before the table existed.
            self.find(&def.table[1..])
                .filter(|_| self.session.search_path.first() == def.table.first())
        });
        let id = found.ok_or_else(|| {
            let path = &def.table[usize::from(def.table[0].is_empty())..];
            if self.visibility.is_some() && path.len() > 1 {
                return Refusal::Unsupported(format!(
                    "`{}` is in another database, whose keys this login must be able to read",
                    path.join(".")
                ));
            }
            let key =
                joined(def.targets.iter().map(String::as_str).chain(def.targets.is_empty().then_some("id")), ", ");
            let advice = format!(
                "to supply it, name a file first that has `CREATE TABLE {} (...)` with the key ({key})",
                path.join(".")
            );
            Refusal::Unsupported(format!("{}; {advice}", self.no_such_table(path)))
        })?;
        let table = *positions.get(&id).ok_or_else(|| {
            Refusal::Unsupported(
                "it refers to a partition or to a table that is left out".to_owned(),
            )
        })?;
        let notes = Notes::default();
        let child = &schema.tables[child];
        let parent = &schema.tables[table];
        let resolved = |table: &Table, names: &[String]| {
            let columns = Columns {
                columns: &table.columns,
                dialect: self.dialect,
            };
            let lowerer = Lowerer::new(self, &columns, &notes);
            let column = |name: &String| {
                lowerer
                    .fragment(&Fragment::column(name, self.dialect))
                    .map(|typed| typed.expr.as_column().unwrap_or_default())
            };
            names.iter().map(column).collect::<Lowered<Vec<ColumnId>>>()
        };
        let columns = resolved(child, &def.columns)?;
        let targets = match parent
            .pair_rules()
            .find(|pair| pair.kind == PairKind::PrimaryKey)
        {
            _ if !def.targets.is_empty() => resolved(parent, &def.targets)?,
            Some(key) => key
                .agree
                .iter()
                .flat_map(|term| term.expr.columns())
                .collect(),
            None => {
                return Err(Refusal::Invalid(format!(
                    "table `{}` has no primary key to refer to",
                    parent.name
                )));
            }
        };
        if columns.len() != targets.len() || columns.is_empty() {
            return Err(Refusal::Invalid(format!(
                "{} cannot refer to {}",
                counted(columns.len(), "column"),
                targets.len()
            )));
        }
        let condition = def
            .condition
            .as_ref()
            .map(|test| {
                Lowerer::new(
                    self,
                    &Columns {
                        columns: &child.columns,
                        dialect: self.dialect,
                    },
                    &notes,
                )
                .fragment(test)
            })
            .transpose()?
            .map(|typed| typed.expr);
        let is_null = |&column: &ColumnId| Expr::Column(column).null_test();
        let all_or_none = Expr::Or(vec![
            Expr::And(columns.iter().map(is_null).collect()),
            Expr::Or(columns.iter().map(is_null).collect()).negated(),
        ]);
        let full =
            (def.match_full && columns.len() > 1).then(|| Rule::Row(RowRule::check(all_or_none)));
        Ok([Rule::Reference(Reference {
            columns,
            table,
            targets,
            condition,
            actions: def.actions,
        })]
        .into_iter()
        .chain(full)
        .collect())
    }
}
