//! Turns the catalog into a [`Schema`]: resolves every name, and reads every expression with the final types.

use std::collections::HashMap;

use super::expression::{Lowerer, Notes};
use super::names::Columns;
use super::rules::pair_rule;
use super::table::Builder;
use super::typed::{Refusal, unsupported};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::ids::TableId;
use crate::base::text::counted;
use crate::base::vocabulary::Setting;
use crate::model::schema::{Dialect, Exactness, PairRule, Partition, Schema, Table};
use crate::sql::catalog::{Body, Catalog, ConstraintDef, RelationId, Role};

/// An FD in question.
pub struct AskedDependency {
    pub table: TableId,
    /// Or why it cannot be modelled.
    pub rule: Result<PairRule, String>,
}

impl Catalog {
    pub fn finish(&self, cancellation: &Cancellation) -> Result<Schema> {
        let ids: Vec<RelationId> = self.ids().filter(|&id| self.is_listed(id)).collect();
        let positions = ids
            .iter()
            .enumerate()
            .map(|(index, &id)| (id, index.into()))
            .collect();
        let mut schema = self.outline();
        schema.tables.resize(ids.len(), Table::default());
        self.lower_tables(&ids, &positions, &mut schema, cancellation)?;
        Ok(schema)
    }

    /// Puts some tables into the places that `positions` gives them in a schema, which has all others already.
    pub fn lower_tables(
        &self,
        ids: &[RelationId],
        positions: &HashMap<RelationId, TableId>,
        schema: &mut Schema,
        cancellation: &Cancellation,
    ) -> Result<()> {
        let mut namespaces = positions.keys().map(|&id| &self[id].name.namespace);
        let first = namespaces.next();
        let is_spread = namespaces.any(|own| Some(own) != first);
        let mut references = Vec::new();
        for &id in ids {
            let index = positions[&id];
            cancellation.poll()?;
            let partition = |&member: &RelationId| Partition {
                path: self.path(member, is_spread),
                columns: self[member]
                    .columns
                    .iter()
                    .map(|column| column.name.clone())
                    .collect(),
            };
            let family = self.family(id);
            let is_partitioned = self[id].partitioning.is_some();
            let table = Table {
                name: self.display_name(id),
                path: self.path(id, is_spread),
                is_in_public: self.dialect == Dialect::Postgres
                    && self[id].is_placed
                    && self[id].name.namespace == "public",
                options: self[id].options.clone(),
                has_short_keys: [&self[id].engine, &self[id].row_format]
                    .into_iter()
                    .flatten()
                    .any(|own| ["myisam", "compact", "redundant"].contains(&&*own.to_lowercase())),
                is_partitioned: self[id].refuses_references || self[id].partitioning.is_some(),
                refuses_references: self[id].refuses_references
                    || self[id]
                        .engine
                        .as_ref()
                        .is_some_and(|own| !own.eq_ignore_ascii_case("innodb")),
                origin: Some(self[id].origin.clone()),
                triggers: self
                    .triggers
                    .iter()
                    .filter(|own| own.may_be_on(&family))
                    .map(|own| own.trigger.clone())
                    .collect(),
                has_heirs: family.len() > 1 && !is_partitioned,
                partitions: family[1..]
                    .iter()
                    .filter(|_| is_partitioned)
                    .map(partition)
                    .collect(),
                ..Table::default()
            };
            let mut builder = Builder::new(self, id, table, schema)?;
            for def in self.constraints_with_partitions(id, 0) {
                cancellation.poll()?;
                match &def.body {
                    _ if !def.is_enforced => builder.warn(
                        &def.origin,
                        "this is NOT ENFORCED, so the database ignores it, and so does fdenum",
                    ),
                    Body::Reference(reference) => references.push((index, reference.clone(), def)),
                    _ => builder.constraint(&def)?,
                }
            }
            let table = builder.finish();
            schema.tables[index] = table;
        }
        for (child, reference, def) in references {
            self.add_reference(&reference, &def, child, positions, schema)?;
        }
        for &id in ids {
            let table = &mut schema.tables[positions[&id]];
            let is_doubted = self.is_doubted
                || self
                    .family(id)
                    .iter()
                    .any(|&member| self[member].is_doubted);
            for constraint in table
                .constraints
                .iter_mut()
                .filter(|own| is_doubted && own.exactness == Exactness::Exact)
            {
                constraint.exactness = Exactness::Assumed;
            }
        }
        Ok(())
    }

    /// `is_spread` says whether the tables are in several namespaces.
    fn path(&self, id: RelationId, is_spread: bool) -> Vec<String> {
        let name = &self[id].name;
        let is_qualified = name.namespace != Self::default_namespace(self.dialect)
            && (is_spread || self.dialect == Dialect::Postgres);
        is_qualified
            .then(|| name.namespace.clone())
            .into_iter()
            .chain([name.name.clone()])
            .collect()
    }

    /// An FD that is asked about rather than declared, in terms of a schema that this catalog has given.
    pub fn question(
        &self,
        id: RelationId,
        def: ConstraintDef,
        schema: &Schema,
    ) -> Result<AskedDependency> {
        let (id, body) = self.on_whole_table(id, def.body);
        let name = self.display_name(id);
        let Some(table) = schema.tables.position(|table| table.name == name) else {
            let setting = self.vocabulary.name(Setting::Table);
            return Err(Error::new(format!(
                "the FD is on a table that {setting} leaves out"
            )));
        };
        let columns = Columns {
            columns: &schema.tables[table].columns,
            dialect: self.dialect,
        };
        let lowered = match &body {
            Body::Pair(pair) => pair_rule(pair, &Lowerer::new(self, &columns, &Notes::default())),
            _ => unsupported("an FD on one hash partition"),
        };
        let rule = match lowered {
            Ok(rule) => Ok(rule),
            Err(Refusal::Unsupported(reason)) => Err(reason),
            Err(Refusal::Invalid(message)) => return Err(def.origin.error(message)),
        };
        Ok(AskedDependency { table, rule })
    }

    /// Everything but the tables.
    fn outline(&self) -> Schema {
        let mut warnings: Vec<_> = self
            .warnings
            .iter()
            .map(|warning| (None, warning.clone()))
            .collect();
        if let Some(first) = self.triggers.first() {
            let summary = format!(
                "{} (the first at {}) not modelled: what triggers and rules do to rows is not checked",
                counted(self.triggers.len(), "trigger"),
                first.trigger.origin.place()
            );
            warnings.push((None, summary));
        }
        for table in self
            .ids()
            .map(|id| &self[id])
            .filter(|table| table.role == Role::Opaque)
        {
            let message = "its columns come from a query or a type that fdenum cannot follow, so the table is left out";
            warnings.push((None, format!("{}: {message}", table.origin)));
        }

        Schema {
            dialect: self.dialect,
            visibility: self.visibility.clone(),
            partitions: self
                .ids()
                .filter(|&id| self[id].partition_of.is_some())
                .map(|id| self.display_name(id))
                .collect(),
            views: self
                .views
                .iter()
                .map(|view| self.lowered_view(view))
                .collect(),
            functions: self
                .routines
                .iter()
                .filter(|own| own.expression.is_some())
                .map(|own| own.name.clone())
                .collect(),
            unmodelled: self.unmodelled.clone(),
            lint_comments: self.lint_comments[..].into(),
            warnings,
            ..Schema::default()
        }
    }
}
