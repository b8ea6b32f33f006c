//! Queries that judge a later state of a migration on the database as it is before it.
//!
//! There is one only where SQL can say each step that the rows take to get there.

use std::mem::discriminant;

use super::target::{QueriedTable, target};
use super::{Check, Queries};
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::text::joined;
use crate::model::expr::Expr;
use crate::model::migration::{Concern, Effect, Fill, Migration, OnConflict, Verb, Write};
use crate::model::schema::Dialect;
use crate::model::schema::{Column, Rule, Schema, Table};
use crate::model::value::Kind;

/// A migration after so many of its operations.
#[derive(Clone, Copy)]
struct Migrated<'a> {
    migration: &'a Migration,
    operations: usize,
    /// Whether the last operation's conversions are what is being checked, and so are left out.
    checks_type: bool,
}

/// One operation's rows in terms of those before it.
struct RowDerivation {
    source: TableId,
    values: Vec<String>,
    filter: Option<String>,
}

/// Whether the values compare alike in both columns.
fn are_alike(a: &Column, b: &Column) -> bool {
    let is_plain = matches!(a.ty.kind, Kind::Integer { .. } | Kind::Text { .. })
        && a.is_padded() == b.is_padded();
    a.collation == b.collation
        && (a.ty.storage == b.ty.storage
            || is_plain && discriminant(&a.ty.kind) == discriminant(&b.ty.kind))
}

/// Whether a write can set off the actions of foreign keys to its table.
fn may_act(write: &Write, table: &Table) -> bool {
    let is_in_key = |column: &ColumnId| {
        table
            .rules()
            .any(|rule| matches!(rule, Rule::Pair(_)) && rule.columns().contains(column))
    };
    match write.verb {
        Verb::Insert(_) => false,
        Verb::Delete => true,
        Verb::Update => write
            .queries
            .iter()
            .flat_map(|query| &query.fills)
            .any(|(column, ..)| is_in_key(column)),
    }
}

/// Whether an operation may change a table's rows or its definition.
fn may_change(effect: &Effect, id: TableId, table: &Table) -> bool {
    match effect {
        // An action may come through other tables.
        Effect::Write(write) => {
            write.table == id
                || !matches!(write.verb, Verb::Insert(_))
                    && table.references().any(|own| !own.actions.is_passive())
        }
        Effect::Redefine(tables, _) => tables.iter().any(|own| own.id == id),
        Effect::Replace(tables) => tables.contains(&id),
        Effect::Remove(own, _) => *own == id,
        Effect::Evaluate(..) | Effect::NeedEmpty(_) | Effect::Unknown(_) => false,
    }
}

impl<'a> Migrated<'a> {
    fn table(self, id: TableId) -> Option<&'a Table> {
        Some(&self.migration.version(id, self.operations)?.table)
            .filter(|table| !table.columns.is_empty())
    }

    fn before(self) -> Migrated<'a> {
        Migrated {
            operations: self.operations - 1,
            checks_type: false,
            ..self
        }
    }

    fn name(self, id: TableId, column: ColumnId) -> Option<String> {
        Some(
            self.migration
                .dialect
                .name(&self.table(id)?.columns[column].name),
        )
    }

    /// PostgreSQL turns anything into text for a column, but not for a CASE.
    fn assigned(self, sql: &str, id: TableId, column: ColumnId) -> Option<String> {
        let is_text = matches!(self.table(id)?.columns[column].ty.kind, Kind::Text { .. });
        let needs_cast =
            self.migration.dialect == Dialect::Postgres && is_text && !sql.starts_with('\'');
        Some(if needs_cast {
            format!("CAST({sql} AS text)")
        } else {
            sql.to_owned()
        })
    }

    fn written(self, write: &Write, columns: &[ColumnId]) -> Option<RowDerivation> {
        let [query] = &write.queries[..] else {
            return None;
        };
        let condition = write.condition.as_ref()?;
        let is_everywhere = condition == "1 = 1";
        let mut values = Vec::new();
        for &column in columns {
            let own = self.name(write.table, column)?;
            values.push(
                match query.fills.iter().find(|(filled, ..)| *filled == column) {
                    Some((.., sql)) if is_everywhere => sql.clone()?,
                    Some((.., sql)) => format!(
                        "CASE WHEN {condition} THEN {} ELSE {own} END",
                        self.assigned(sql.as_ref()?, write.table, column)?
                    ),
                    None => own,
                },
            );
        }
        let (source, filter) = match (&write.verb, &query.plan.tables()[..]) {
            (Verb::Update, _) => (write.table, None),
            (Verb::Delete, _) => (write.table, Some(format!("({condition}) IS NOT TRUE"))),
            (Verb::Insert(OnConflict::Fail), &[source]) if self.before().is_empty(write.table) => {
                let [from, to] = [self.table(source)?, self.table(write.table)?];
                let is_converted = |(&column, value): (&ColumnId, &String)| {
                    from.find_column(value)
                        .is_ok_and(|own| !are_alike(&from.columns[own], &to.columns[column]))
                };
                (!columns.iter().zip(&values).any(is_converted)).then_some((source, None))?
            }
            _ => return None,
        };
        Some(RowDerivation {
            source,
            values,
            filter,
        })
    }

    /// Whether the table is new, and nothing has been written to it.
    fn is_empty(self, id: TableId) -> bool {
        let fills = |effect: &Effect| match effect {
            Effect::Write(write) => write.table == id,
            Effect::Replace(tables) => tables.contains(&id),
            Effect::Redefine(tables, _) => tables
                .iter()
                .any(|own| own.id == id && own.source.is_some_and(|source| source != id)),
            _ => false,
        };
        usize::from(id) >= self.migration.start.len()
            && !self.migration.operations[..self.operations]
                .iter()
                .any(|own| fills(&own.effect))
    }

    /// Whether the actions of foreign keys lead from a parent to a table.
    fn can_act_on(self, id: TableId, parent: TableId, depth: usize) -> bool {
        const DEEPEST: usize = 6;
        let mut active = self
            .table(id)
            .into_iter()
            .flat_map(Table::references)
            .filter(|own| !own.actions.is_passive());
        active.any(|own| {
            own.table == parent
                || own.table != id
                    && (depth == DEEPEST || self.can_act_on(own.table, parent, depth + 1))
        })
    }

    /// How the last operation gives these columns of a table.
    fn derivation(self, id: TableId, columns: &[ColumnId]) -> Option<RowDerivation> {
        let before = self.before();
        let table = self.table(id)?;
        match &self.migration.operations[self.operations - 1].effect {
            Effect::Write(write)
                if write.table == id && may_act(write, table) && self.can_act_on(id, id, 0) =>
            {
                return None;
            }
            Effect::Write(write) if write.table == id => return self.written(write, columns),
            Effect::Write(write) if self.can_act_on(id, write.table, 0) => return None,
            Effect::Replace(tables) if tables.contains(&id) => return None,
            Effect::Remove(own, _) if *own == id => return None,
            Effect::Redefine(tables, _) => {
                if let Some(own) = tables.iter().find(|own| own.id == id) {
                    let source = own.source?;
                    let value = |&column: &ColumnId| match (
                        &own.columns[column].fill,
                        own.columns[column].former,
                    ) {
                        _ if table.columns[column].is_computed() => None,
                        (Fill::Computed(_, Some(sql)), _) => Some(sql.clone()),
                        (
                            Fill::Computed(Expr::Column(_) | Expr::Stored(..), None),
                            Some(former),
                        ) if self.checks_type
                            && before.table(source)?.columns[former].collation_name
                                == table.columns[column].collation_name
                            || are_alike(
                                &before.table(source)?.columns[former],
                                &table.columns[column],
                            ) =>
                        {
                            before.name(source, former)
                        }
                        _ => None,
                    };
                    return Some(RowDerivation {
                        source,
                        values: columns.iter().map(value).collect::<Option<_>>()?,
                        filter: None,
                    });
                }
            }
            _ => {}
        }
        let values = columns
            .iter()
            .map(|&column| self.name(id, column))
            .collect::<Option<_>>()?;
        Some(RowDerivation {
            source: id,
            values,
            filter: None,
        })
    }

    /// What stands after FROM to give these columns of a table, and the old table by whose name it goes.
    fn rows(mut self, id: TableId, columns: &[ColumnId]) -> Option<(String, &'a Table)> {
        let dialect = self.migration.dialect;
        let table = self.table(id)?;
        while self.operations > 0
            && !may_change(
                &self.migration.operations[self.operations - 1].effect,
                id,
                table,
            )
        {
            self = self.before();
        }
        if self.operations == 0 {
            return Some((target(table, table, dialect).ok()?.from, table));
        }
        let RowDerivation {
            source,
            values,
            filter,
        } = self.derivation(id, columns)?;
        let before = self.before().table(source)?;
        let texts = joined(values.iter().chain(&filter), " ").to_lowercase();
        let is_named = |&column: &ColumnId| {
            texts
                .split(|c: char| !c.is_alphanumeric() && c != '_')
                .any(|word| word == before.columns[column].name.to_lowercase())
                || texts.contains(&dialect.quoted(&before.columns[column].name).to_lowercase())
        };
        let (from, old) = self.before().rows(
            source,
            &before.columns.keys().filter(is_named).collect::<Vec<_>>(),
        )?;
        let names: Vec<String> = columns
            .iter()
            .map(|&column| self.name(id, column))
            .collect::<Option<_>>()?;
        if filter.is_none() && names == values {
            return Some((from, old));
        }
        let items = values.iter().zip(&names).map(|(value, name)| {
            if value == name {
                name.clone()
            } else {
                format!("{value} AS {name}")
            }
        });
        let filter = filter.map_or(String::new(), |filter| format!(" WHERE {filter}"));
        Some((
            format!(
                "(SELECT {} FROM {from}{filter}) {}",
                joined(items, ", "),
                dialect.name(old.path.last()?)
            ),
            old,
        ))
    }

    /// Under the name of `old`. Where its type is checked, a column has the one that it had.
    fn target(self, id: TableId, old: &Table) -> Option<QueriedTable> {
        let table = self.table(id)?;
        let mut held = Table {
            path: old.path.clone(),
            columns: table.columns.clone(),
            ..Table::default()
        };
        if let (Effect::Redefine(tables, _), true) = (
            &self.migration.operations[self.operations - 1].effect,
            self.checks_type,
        ) {
            let own = tables.iter().find(|own| own.id == id)?;
            for (column, filling) in held.columns.iter_mut().zip(&own.columns) {
                if let (Fill::Computed(_, None), Some(former)) = (&filling.fill, filling.former) {
                    *column = Column {
                        name: column.name.clone(),
                        ..self.before().table(own.source?)?.columns[former].clone()
                    };
                }
            }
        }
        Some(QueriedTable {
            from: String::new(),
            ..target(table, &held, self.migration.dialect).ok()?
        })
    }
}

/// The query that counts the old rows on which an obligation fails, if there is one.
pub fn count_before(migration: &Migration, concern: &Concern, old: &Schema) -> Option<String> {
    // Each operation may be one level of recursion.
    const MOST_OPERATIONS: usize = 10_000;
    let id = concern
        .table
        .filter(|_| concern.operation < MOST_OPERATIONS)?;
    let state = Migrated {
        migration,
        operations: concern.operation + 1,
        checks_type: concern.column.is_some(),
    };
    let mut table = state.table(id)?.clone();
    table.constraints.retain(|own| {
        own.origin == concern.origin && own.rule.kind() == concern.kind && concern.column.is_none()
    });
    let mut wanted = vec![(
        id,
        concern
            .column
            .into_iter()
            .chain(table.rules().flat_map(Rule::columns))
            .collect::<Vec<_>>(),
    )];
    // A key that is updated can also fail midway, which no query on the outcome shows.
    if let Effect::Write(write) = &migration.operations[concern.operation].effect
        && write.verb == Verb::Update
        && table.pair_rules().next().is_some()
    {
        return None;
    }
    for constraint in &mut table.constraints {
        if let Rule::Reference(reference) = &mut constraint.rule {
            match reference.table == id {
                true => wanted[0].1.extend(
                    reference
                        .targets
                        .iter()
                        .filter(|own| !reference.columns.contains(own)),
                ),
                false => wanted.push((reference.table, reference.targets.clone())),
            }
            reference.table = (wanted.len() - 1).into();
        }
    }
    let mut schema = Schema {
        dialect: old.dialect,
        ..Schema::default()
    };
    let mut targets: ByTable<QueriedTable> = ByTable::new();
    for (own, columns) in wanted {
        let state = Migrated {
            checks_type: state.checks_type && own == id,
            ..state
        };
        let definition = state.table(own)?;
        let (from, source) = if state.is_empty(own) {
            (String::new(), definition)
        } else {
            state.rows(own, &columns)?
        };
        targets.push(QueriedTable {
            from,
            ..state.target(own, source)?
        });
        schema.tables.push(if own == id {
            table.clone()
        } else {
            Table {
                constraints: Default::default(),
                ..definition.clone()
            }
        });
    }
    let queries = Queries {
        schema: &schema,
        dialect: old.dialect,
        targets,
        functions: &old.functions,
    };
    let is_meant = |check: &Check| {
        check.kind == concern.kind
            && concern
                .column
                .is_none_or(|column| check.columns == [column])
    };
    let first = TableId::default();
    let tests = queries
        .checks(first)
        .into_iter()
        .find(is_meant)?
        .tests
        .ok()?;
    Some(queries.count(first, &tests)).filter(|query| !needs_what_is_new(query, migration))
}

/// Whether a query may name something that is not there before the migration.
fn needs_what_is_new(query: &str, migration: &Migration) -> bool {
    let query = query.to_lowercase();
    let is_part = |c: char| c.is_alphanumeric() || c == '_';
    let is_named = |name: &String| {
        query.match_indices(name.as_str()).any(|(start, _)| {
            !query[..start].ends_with(is_part) && !query[start + name.len()..].starts_with(is_part)
        })
    };
    migration.new_names.iter().any(is_named)
        || migration.adds_extension && query.contains("from (select")
}
