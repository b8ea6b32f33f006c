//! Queries that judge a later stage of a migration on the database as it is before it.

use super::target::{Target, target};
use super::{Check, Queries};
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::text::joined;
use crate::model::migration::{Change, Stage};
use crate::model::schema::{Column, Schema, Table};

/// A migration up to the stage that is in question.
#[derive(Clone, Copy)]
pub struct Migrated<'a> {
    pub old: &'a Schema,
    pub stages: &'a [Stage],
}

impl<'a> Migrated<'a> {
    fn schema(self) -> &'a Schema {
        self.stages.last().map_or(self.old, |stage| &stage.schema)
    }

    fn before(self) -> Option<(&'a Stage, Migrated<'a>)> {
        self.stages
            .split_last()
            .map(|(last, stages)| (last, Migrated { stages, ..self }))
    }

    /// The old table whose rows a table has.
    fn source(self, table: TableId) -> Option<&'a Table> {
        match self.before() {
            Some((stage, before)) => before.source(stage.tables[table].source?),
            None => Some(&self.old.tables[table]),
        }
    }

    /// What stands after FROM to give these columns of a table, under the name of its source.
    fn rows(self, id: TableId, columns: &[ColumnId]) -> Option<String> {
        let dialect = self.old.dialect;
        let table = &self.schema().tables[id];
        let Some((stage, before)) = self.before() else {
            return Some(target(table, table, dialect).ok()?.from);
        };
        let inflow = &stage.tables[id];
        let source = inflow.source.filter(|_| inflow.refilled.is_none())?;
        let mut needed: Vec<ColumnId> = inflow
            .filter
            .iter()
            .flat_map(|filter| filter.expr.columns())
            .collect();
        let mut items = Vec::new();
        let mut is_plain = inflow.filter.is_none();
        for &column in columns {
            let name = dialect.name(&table.columns[column].name);
            let value = match &inflow.columns[column].change {
                Some(Change::Opaque(_)) => return None,
                Some(Change::Computed(formula)) => {
                    needed.extend(formula.expr.columns());
                    formula.sql.clone()?
                }
                None => {
                    needed.push(inflow.columns[column].former?);
                    dialect.name(&before.schema().tables[source].columns[*needed.last()?].name)
                }
            };
            is_plain &= value == name;
            items.push(if value == name {
                name
            } else {
                format!("{value} AS {name}")
            });
        }
        needed.sort_unstable();
        needed.dedup();
        let from = before.rows(source, &needed)?;
        let filter = match &inflow.filter {
            _ if is_plain => return Some(from),
            Some(filter) => format!(" WHERE {}", filter.sql.as_ref()?),
            None => String::new(),
        };
        Some(format!(
            "(SELECT {} FROM {from}{filter}) {}",
            joined(items, ", "),
            dialect.name(self.source(id)?.path.last()?)
        ))
    }

    /// With the columns under their new names but of the types that they had. What stands after FROM is left empty.
    fn target(self, id: TableId) -> Option<Target> {
        let (stage, before) = self.before()?;
        let table = &stage.schema.tables[id];
        let inflow = &stage.tables[id];
        let mut held = Table {
            path: self.source(id).unwrap_or(table).path.clone(),
            ..Table::default()
        };
        for (column, fill) in table.columns.iter().zip(&inflow.columns) {
            let former = inflow
                .source
                .zip(fill.former)
                .filter(|_| fill.change.is_none());
            let former = former.map_or(column, |(source, former)| {
                &before.schema().tables[source].columns[former]
            });
            held.columns.push(Column {
                name: column.name.clone(),
                ..former.clone()
            });
        }
        Some(Target {
            from: String::new(),
            ..target(table, &held, self.old.dialect).ok()?
        })
    }

    /// The query that counts the rows of a table that fail one of its checks, if there is one.
    pub fn count(self, id: TableId, is_meant: &dyn Fn(&Check) -> bool) -> Option<String> {
        let schema = self.schema();
        let targets: ByTable<Target> = schema
            .tables
            .keys()
            .map(|table| self.target(table))
            .collect::<Option<_>>()?;
        let mut queries = Queries {
            schema,
            dialect: schema.dialect,
            targets,
            functions: &schema.functions,
        };
        let Check {
            columns, origin, ..
        } = queries.checks(id).into_iter().find(is_meant)?;
        let mut wanted = vec![(id, columns)];
        let constraint = schema.tables[id]
            .constraints
            .iter()
            .find(|own| own.origin == origin);
        if let Some(crate::model::schema::Rule::Reference(reference)) =
            constraint.map(|own| &own.rule)
        {
            match reference.table == id {
                true => wanted[0].1.extend(
                    reference
                        .targets
                        .iter()
                        .filter(|target| !reference.columns.contains(target)),
                ),
                false => wanted.extend(
                    self.source(reference.table)
                        .map(|_| (reference.table, reference.targets.clone())),
                ),
            }
        }
        for (table, columns) in wanted {
            queries.targets[table].from = self.rows(table, &columns)?;
        }
        Some(queries.count(
            id,
            &queries.checks(id).into_iter().find(is_meant)?.tests.ok()?,
        ))
    }
}
