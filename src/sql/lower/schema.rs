//! Turns the catalog into a [`Schema`]: resolves every name, and reads every expression with the final types.

use std::collections::HashMap;

use sqlparser::ast::BinaryOperator;

use super::expression::{Lowerer, operands};
use super::typed::{Lowered, Refusal, unsupported};
use crate::base::clash::Clash;
use crate::base::error::{Error, Origin, Result};
use crate::base::graph::parents_first;
use crate::base::ids::{ByColumn, ByTable, Cells, ColumnId, Id, TableId};
use crate::base::text::counted;
use crate::base::vocabulary::Setting;
use crate::base::watch::Watch;
use crate::model::expr::Expr;
use crate::model::schema::{
    Column, Constraint, Dialect, Generation, PairKind, PairRule, Reference, RowRule, Rule, Schema, Table, Term,
    Unmodelled, View,
};
use crate::model::value::{Collation, Kind, Storage, Value};
use crate::sql::catalog::{
    Body, Catalog, ColumnDef, ConstraintDef, PairDef, Part, ReferenceDef, RelationId, Role, TableDef,
};
use crate::sql::syntax::fragment::Fragment;

const LARGEST_FORMULA: usize = 10_000;

/// An FD in question.
pub struct Question {
    pub table: TableId,
    /// Or why it cannot be modelled.
    pub rule: Result<PairRule, String>,
}

/// Builds one table, and collects what it has to leave out or warn of.
struct Builder<'a> {
    catalog: &'a Catalog,
    def: &'a TableDef,
    table: Table,
    schema: &'a mut Schema,
}

impl Catalog {
    pub fn finish(&self, watch: &Watch) -> Result<Schema> {
        if let Some(id) = self.ids().find(|&id| self[id].role == Role::Opaque) {
            return Err(self[id]
                .origin
                .error("the columns of this table come from a query or a type, which fdenum cannot follow"));
        }
        let ids: ByTable<RelationId> = self.ids().filter(|&id| self.is_listed(id)).collect();
        let is_spread = ids.iter().any(|&id| self[id].name.namespace != self[ids[TableId::first()]].name.namespace);
        let mut schema = self.outline();
        let mut references = Vec::new();
        for (index, &id) in ids.iter_enumerated() {
            watch.poll()?;
            let name = &self[id].name;
            let is_qualified = name.namespace != Self::default_namespace(self.dialect)
                && (is_spread || self.dialect == Dialect::Postgres);
            let path = is_qualified.then(|| name.namespace.clone()).into_iter().chain([name.name.clone()]).collect();
            let table =
                Table { name: self.display_name(id), path, options: self[id].options.clone(), ..Table::default() };
            let mut builder = Builder { catalog: self, def: &self[id], table, schema: &mut schema };
            if self.lacks_partitions(id) {
                builder.warn(
                    &self[id].origin,
                    "it is partitioned but has no partition yet, so its rows load only once they have one",
                );
            }
            builder.columns()?;
            for def in self.constraints_with_partitions(id, 0) {
                watch.poll()?;
                match &def.body {
                    Body::Reference(reference) => references.push((index, reference.clone(), def.origin)),
                    _ => builder.constraint(&def)?,
                }
            }
            let table = builder.finish();
            schema.tables.push(table);
        }
        let positions: HashMap<RelationId, TableId> = ids.iter_enumerated().map(|(index, &id)| (id, index)).collect();
        for (child, def, origin) in references {
            match self.resolve(&def, child, &schema, &positions) {
                Ok(rules) => schema.tables[child]
                    .constraints
                    .extend(rules.into_iter().map(|rule| Constraint { rule, origin: origin.clone() })),
                Err(Refusal::Invalid(message)) => return Err(origin.error(message)),
                Err(Refusal::Unsupported(reason)) => schema.unmodelled.push(Unmodelled {
                    origin,
                    reason,
                    table: Some(schema.tables[child].name.clone()),
                }),
            }
        }
        Ok(schema)
    }

    /// An FD that is asked about rather than declared, in terms of a schema that this catalog has given.
    pub fn question(&self, id: RelationId, def: ConstraintDef, schema: &Schema) -> Result<Question> {
        let (id, body) = self.on_whole_table(id, def.body);
        let name = self.display_name(id);
        let Some(table) = schema.tables.position(|table| table.name == name) else {
            let setting = self.vocabulary.name(Setting::Table);
            return Err(Error::new(format!("the FD is on a table that {setting} leaves out")));
        };
        let lowered = match &body {
            Body::Pair(pair) => pair_rule(pair, &Lowerer::new(self, &schema.tables[table].columns)),
            _ => unsupported("an FD on one hash partition"),
        };
        let rule = match lowered {
            Ok(rule) => Ok(rule),
            Err(Refusal::Unsupported(reason)) => Err(reason),
            Err(Refusal::Invalid(message)) => return Err(def.origin.error(message)),
        };
        Ok(Question { table, rule })
    }

    /// Everything but the tables.
    fn outline(&self) -> Schema {
        let mut warnings: Vec<_> = self.warnings.iter().map(|warning| (None, warning.clone())).collect();
        if let Some((_, first)) = self.triggers.first() {
            let summary = format!(
                "{} (the first at {}) not modelled: what triggers and rules do to rows is not checked",
                counted(self.triggers.len(), "trigger"),
                first.place()
            );
            warnings.push((None, summary));
        }
        let views = self.views.iter().filter(|_| self.dialect == Dialect::Sqlite);
        Schema {
            dialect: self.dialect,
            partitions: self
                .ids()
                .filter(|&id| self[id].partition_of.is_some())
                .map(|id| self.display_name(id))
                .collect(),
            views: views.map(|view| View { name: view.name.clone(), sql: view.sql.clone() }).collect(),
            unmodelled: self.unmodelled.clone(),
            warnings,
            ..Schema::default()
        }
    }

    fn resolve(
        &self,
        def: &ReferenceDef,
        child: TableId,
        schema: &Schema,
        positions: &HashMap<RelationId, TableId>,
    ) -> Lowered<Vec<Rule>> {
        let found = self.find(&def.table).or_else(|| self.find(def.former_table.as_ref()?)).or_else(|| {
            // Written without its schema, before the table existed.
            self.find(&def.table[1..]).filter(|_| self.search_path.first() == def.table.first())
        });
        let id = found.ok_or_else(|| {
            Refusal::Unsupported(self.no_such_table(&def.table[usize::from(def.table[0].is_empty())..]))
        })?;
        let table = *positions
            .get(&id)
            .ok_or_else(|| Refusal::Unsupported("it refers to a partition or a virtual table".to_owned()))?;
        let child = &schema.tables[child];
        let parent = &schema.tables[table];
        let resolved = |table: &Table, names: &[String]| {
            let lowerer = Lowerer::new(self, &table.columns);
            let column = |name: &String| {
                lowerer
                    .fragment(&Fragment::column(name, self.dialect))
                    .map(|typed| typed.expr.as_column().unwrap_or_default())
            };
            names.iter().map(column).collect::<Lowered<Vec<ColumnId>>>()
        };
        let columns = resolved(child, &def.columns)?;
        let targets = match parent.pair_rules().find(|pair| pair.kind == PairKind::PrimaryKey) {
            _ if !def.targets.is_empty() => resolved(parent, &def.targets)?,
            Some(key) => key.agree.iter().flat_map(|term| term.expr.columns()).collect(),
            None => return Err(Refusal::Invalid(format!("table `{}` has no primary key to refer to", parent.name))),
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
            .map(|test| Lowerer::new(self, &child.columns).fragment(test))
            .transpose()?
            .map(|typed| typed.expr);
        let is_null = |&column: &ColumnId| Expr::Column(column).null_test();
        let all_or_none = Expr::Or(vec![
            Expr::And(columns.iter().map(is_null).collect()),
            Expr::Or(columns.iter().map(is_null).collect()).negated(),
        ]);
        let full = (def.match_full && columns.len() > 1).then(|| Rule::Row(RowRule::check(all_or_none)));
        Ok([Rule::Reference(Reference { columns, table, targets, condition, actions: def.actions.clone() })]
            .into_iter()
            .chain(full)
            .collect())
    }
}

impl Builder<'_> {
    fn lowerer(&self) -> Lowerer<'_> {
        Lowerer::new(self.catalog, &self.table.columns)
    }

    fn warn(&mut self, origin: &Origin, message: &str) {
        self.schema.warnings.push((Some(self.table.name.clone()), format!("{origin}: {message}")));
    }

    /// The value, or `None` with the constraint noted as unmodelled.
    fn accept<T>(&mut self, lowered: Lowered<T>, origin: &Origin) -> Result<Option<T>> {
        match lowered {
            Ok(value) => return Ok(Some(value)),
            Err(Refusal::Invalid(message)) => return Err(origin.error(message)),
            Err(Refusal::Unsupported(reason)) => {
                self.schema.unmodelled.push(Unmodelled {
                    origin: origin.clone(),
                    reason,
                    table: Some(self.table.name.clone()),
                });
            }
        }
        Ok(None)
    }

    fn add(&mut self, rule: Rule, origin: &Origin) {
        self.table.constraints.push(Constraint { rule, origin: origin.clone() });
    }

    fn columns(&mut self) -> Result<()> {
        let catalog = self.catalog;
        let columns: &Cells<ColumnDef> = Cells::from_ref(&self.def.columns);
        for def in columns {
            let ty = catalog.column_type(&def.ty, self.table.options.contains(&"STRICT"));
            if ty.kind == Kind::Unknown && def.formula.is_none() {
                let values = catalog.vocabulary.name(Setting::Values);
                let message = format!(
                    "fdenum does not know this type and gives it words; choose the values of {}.{} with {values}",
                    self.table.name, def.name
                );
                self.warn(&def.origin, &message);
            }
            let collation = self.collation(def, &ty.kind);
            let collation = self.accept(collation, &def.origin)?.unwrap_or(Collation::BINARY);
            let default = def.default.as_ref().and_then(|default| self.default(default, &ty.storage));
            self.table.columns.push(Column {
                name: def.name.clone(),
                ty,
                collation,
                generation: def.generation.clone(),
                default,
                origin: def.origin.clone(),
            });
        }
        self.generated_columns()?;
        for (index, def) in columns.iter_enumerated() {
            let by_domain = catalog.domains(&def.ty).find_map(|domain| domain.value.not_null.as_ref());
            let own = def.not_null.as_ref().map(|own| own.origin.clone());
            let not_null = own.or(by_domain
                .map(|inherited| inherited.origin.with_text(format!("{} {} NOT NULL", def.name, def.ty.declared))));
            if let Some(origin) =
                not_null.filter(|_| self.table.columns[index].generation != Generation::Computed(None))
            {
                self.add(Rule::NotNull(index), &origin);
            }
            for mut check in catalog.domains(&def.ty).flat_map(|domain| domain.checks.iter().cloned()) {
                check.rename_column("value", &def.name, catalog.dialect);
                check.origin.text = format!("{} {} {}", def.name, def.ty.declared, check.origin.text);
                self.constraint(&check)?;
            }
        }
        Ok(())
    }

    fn collation(&self, def: &ColumnDef, kind: &Kind) -> Lowered<Collation> {
        let chain: Vec<&ColumnDef> =
            [def].into_iter().chain(self.catalog.domains(&def.ty).map(|domain| &domain.value)).collect();
        let implied = self.catalog.implied_collation(&chain[chain.len() - 1].ty);
        match chain.iter().find_map(|column| column.collation.as_ref()).or(self.def.collation.as_ref()) {
            _ if !kind.is_textual() && self.catalog.dialect != Dialect::Sqlite => Ok(Collation::BINARY),
            Some(name) if self.catalog.dialect != Dialect::Postgres || self.catalog.collations.contains_key(name) => {
                self.catalog
                    .collation(name)
                    .ok_or_else(|| Refusal::Unsupported(format!("collation {name} is defined by an application")))
            }
            _ => Ok(implied),
        }
    }

    fn default(&self, default: &Fragment, storage: &Storage) -> Option<String> {
        if let Some(clock) =
            ["CURRENT_TIMESTAMP", "CURRENT_DATE", "CURRENT_TIME"].into_iter().find(|clock| default.is_keyword(clock))
        {
            return Some(clock.to_owned());
        }
        match Lowerer::new(self.catalog, Default::default()).fragment(default) {
            Ok(typed) => Some(storage.stored(typed.expr.as_literal()?.clone())?.literal()),
            Err(_) if self.catalog.dialect == Dialect::Sqlite => Some(default.to_sql()),
            Err(_) => default.to_sql().eq_ignore_ascii_case("now ( )").then(|| "CURRENT_TIMESTAMP".to_owned()),
        }
    }

    /// Each after those it is computed from.
    fn generated_columns(&mut self) -> Result<()> {
        let columns: &Cells<ColumnDef> = Cells::from_ref(&self.def.columns);
        if columns.iter().all(|def| def.formula.is_none()) {
            return Ok(());
        }
        let inputs = |def: &ColumnDef| {
            def.formula.iter().flat_map(Fragment::names).filter_map(|name| self.lowerer().position(&name)).collect()
        };
        for index in parents_first(&columns.iter().map(inputs).collect::<ByColumn<_>>()).concat() {
            let Some(formula) = &columns[index].formula else { continue };
            let lowered = self.lowerer().fragment(formula).and_then(|typed| {
                let ty = &self.table.columns[index].ty;
                let rounds = matches!(
                    (&ty.storage, &typed.kind),
                    (Storage::Checked(Kind::Integer { .. }), Kind::Decimal { .. } | Kind::Float { .. })
                );
                let expr = self.table.expanded(&typed.expr);
                let expr =
                    if rounds && self.catalog.dialect != Dialect::Sqlite { Expr::call("round", [expr]) } else { expr };
                if expr.nodes().count() > LARGEST_FORMULA {
                    return unsupported("an expression this large");
                }
                Ok(Expr::Stored(Box::new(expr), ty.storage.clone()))
            });
            self.table.columns[index].generation = Generation::Computed(self.accept(lowered, &columns[index].origin)?);
        }
        Ok(())
    }

    fn constraint(&mut self, def: &ConstraintDef) -> Result<()> {
        let lowerer = self.lowerer();
        let (rule, refusal) = match &def.body {
            Body::Pair(pair) => pair_rule(pair, &lowerer)
                .map_or_else(|refusal| (None, Some(refusal)), |pair| (Some(Rule::Pair(pair)), None)),
            Body::Check { test, .. } => row_rule(test, true, &lowerer),
            Body::Selection(test) => row_rule(test, false, &lowerer),
            Body::Unmodelled(reason) => (None, Some(Refusal::Unsupported(reason.clone()))),
            Body::Reference(_) => (None, Some(Refusal::Invalid("a domain cannot have a foreign key".to_owned()))),
        };
        let is_name = |text: &String| text.chars().all(|c| c.is_alphanumeric() || c == '_') && !text.is_empty();
        if let Some(name) = lowerer.names_read_as_text.take().into_iter().find(is_name) {
            self.warn(&def.origin, &format!("there is no column \"{name}\", so SQLite reads it as the text '{name}'"));
        }
        self.accept(refusal.map_or(Ok(()), Err), &def.origin)?;
        if let Some(rule) = rule {
            self.add(rule, &def.origin);
        }
        Ok(())
    }

    fn finish(mut self) -> Table {
        let mut counters = Vec::new();
        for (subject, _, constant) in
            self.table.rules().flat_map(Rule::expressions).flat_map(Expr::nodes).filter_map(Expr::as_bound)
        {
            counters.extend(subject.as_column().filter(|_| matches!(constant, Value::Int(..0 | 2..))));
        }
        // MySQL's TINYINT(1) is a boolean by custom only, and a comparison with 2 shows that this one is not.
        for column in counters {
            let ty = &mut self.table.columns[column].ty;
            if let (Kind::Boolean, Storage::Checked(stored)) = (&ty.kind, &ty.storage) {
                ty.kind = stored.clone();
            }
        }
        // SQLite's rowid is the one column whose type it enforces in every table.
        let key = self.table.pair_rules().find(|pair| pair.kind == PairKind::PrimaryKey && pair.agree.len() == 1);
        if let Some(column) =
            key.and_then(|key| key.agree[0].expr.as_column()).filter(|_| !self.table.options.contains(&"WITHOUT ROWID"))
        {
            let ty = &mut self.table.columns[column].ty;
            if self.catalog.dialect == Dialect::Sqlite && ty.declared.eq_ignore_ascii_case("integer") {
                ty.storage = Storage::Checked(Kind::BIGINT);
            }
        }
        self.table
    }
}

/// As much of a conjunction as can be modelled, and why the rest cannot.
fn row_rule(test: &Fragment, passes_null: bool, lowerer: &Lowerer) -> (Option<Rule>, Option<Refusal>) {
    let parsed = match lowerer.parse(test) {
        Ok(parsed) => parsed,
        Err(refusal) => return (None, Some(refusal)),
    };
    let mut parts = Vec::new();
    let mut refusal = None;
    for operand in operands(&parsed, &BinaryOperator::And) {
        match lowerer.lower(operand) {
            Ok(typed) => parts.push(typed.expr),
            Err(invalid @ Refusal::Invalid(_)) => return (None, Some(invalid)),
            Err(unsupported) => refusal = Some(unsupported),
        }
    }
    let expr = if parts.len() > 1 { Some(Expr::And(parts)) } else { parts.pop() };
    (expr.map(|expr| Rule::Row(RowRule { expr, passes_null })), refusal)
}

fn pair_rule(def: &PairDef, lowerer: &Lowerer) -> Lowered<PairRule> {
    let term = |part: &Part| {
        let typed = lowerer.fragment(&part.expr)?;
        let expr = match part.prefix {
            Some(length) => Expr::call("substr", [typed.expr, Expr::int(1), Expr::int(length as i128)]),
            None => typed.expr,
        };
        Ok(Term { expr, collation: typed.collation.unwrap_or(Collation::BINARY) })
    };
    let agree = def.agree.iter().map(term).collect::<Lowered<_>>()?;
    let compared = def.compared.iter().map(term).collect::<Lowered<Vec<_>>>()?;
    let clash = match compared.len() {
        0 => Clash::Always,
        2.. if def.kind == PairKind::Exclusion => Clash::IfAllDiffer(compared),
        _ => Clash::IfAnyDiffers(compared),
    };
    let condition = def.condition.as_ref().map(|test| lowerer.fragment(test)).transpose()?.map(|typed| typed.expr);
    Ok(PairRule { kind: def.kind, agree, clash, null_is_value: def.null_is_value, condition })
}
