//! Narrows a scope to what the queries can see, and adds the values they test for.

use std::collections::BTreeSet;

use super::pool::{TextValues, ValuesByColumn};
use super::prepare::Prepared;
use super::reads::Reads;
use super::recent::RecentTimes;
use crate::base::graph::{components, parents_first};
use crate::base::ids::{ByTable, ColumnId, ColumnRef, TableId};
use crate::model::expr::Expr;
use crate::model::schema::{Reference, Rule, Schema};
use crate::model::value::{Kind, Value};
use crate::scope::{ScopeSettings, neighbours};
use crate::sql::{Mention, QueryShape};

struct Focus<'a> {
    schema: &'a Schema,
    tables: BTreeSet<TableId>,
    /// The given columns that the queries depend on.
    read: BTreeSet<ColumnRef>,
}

/// Returns the values that it has added.
pub fn on_queries(prepared: &Prepared, options: &mut ScopeSettings) -> TextValues {
    let schema = &*prepared.schema;
    let queries = &prepared.reads;
    let mut shapes: Vec<QueryShape> = prepared
        .queries
        .iter()
        .map(|query| QueryShape::of(&query.text, prepared.dialect))
        .collect();
    for (shape, reads) in shapes.iter_mut().zip(queries) {
        shape.is_opaque |= reads.shows.is_none();
    }
    let mut views: Vec<_> = schema.views.iter().collect();
    while let Some(position) = views.iter().position(|view| {
        shapes
            .iter()
            .any(|shape| shape.names.contains(&view.name.to_lowercase()))
    }) {
        shapes.push(QueryShape {
            is_opaque: true,
            ..QueryShape::of(&views.remove(position).sql, schema.dialect)
        });
    }
    let mut focus = Focus::new(schema, queries, &shapes);
    let made = focus.documents_and_times(prepared, &shapes);
    for (&id, values) in &made {
        options
            .extra
            .entry(id)
            .or_default()
            .extend_from_slice(values);
    }
    focus.add_constants(&shapes, options);
    focus.pin(queries, &shapes, options);
    focus.forget_passengers(queries, &shapes);
    focus.shrink(options);
    TextValues {
        all: options.extra.clone(),
        made,
    }
}

impl<'a> Focus<'a> {
    fn new(schema: &'a Schema, queries: &[Reads], shapes: &[QueryShape]) -> Self {
        let joins_by_name = |shape: &&QueryShape| shape.has_natural_join || shape.has_using;
        let is_named = |table: &TableId| {
            shapes.iter().filter(joins_by_name).any(|shape| {
                shape
                    .names
                    .contains(&schema.tables[*table].name.to_lowercase())
            })
        };
        let tables: BTreeSet<TableId> = queries
            .iter()
            .flat_map(|query| query.tables.iter().copied())
            .chain(schema.tables.keys().filter(is_named))
            .collect();
        let is_joined = |id: &ColumnRef| {
            let name = schema.column(*id).name.to_lowercase();
            let is_shared = || {
                tables.iter().any(|&other| {
                    other != id.table && schema.tables[other].find_column(&name).is_ok()
                }) || tables.len() == 1
            };
            tables.contains(&id.table)
                && shapes.iter().any(|shape| {
                    shape.has_natural_join && is_shared()
                        || shape.has_using && shape.names.contains(&name)
                })
        };
        let named = queries
            .iter()
            .flat_map(|query| query.columns.iter().copied())
            .chain(schema.column_refs().filter(is_joined));
        let given = |id: ColumnRef| {
            schema.tables[id.table]
                .expanded(&Expr::Column(id.column))
                .columns()
                .into_iter()
                .map(move |column| ColumnRef { column, ..id })
        };
        Focus {
            schema,
            read: named.flat_map(given).collect(),
            tables,
        }
    }

    /// The columns that a mention may mean; all that are read if it names none of them.
    fn meanings(&self, mention: &Mention, shape: &QueryShape) -> Vec<ColumnRef> {
        let is_meant = |id: &&ColumnRef| {
            let table = &self.schema.tables[id.table].name;
            let is_alias = |qualifier: &String| {
                shape.aliases.iter().any(|(alias, of)| {
                    alias.eq_ignore_ascii_case(qualifier) && of.eq_ignore_ascii_case(table)
                })
            };
            self.schema
                .column(**id)
                .name
                .eq_ignore_ascii_case(&mention.column)
                && mention.qualifier.as_ref().is_none_or(|qualifier| {
                    qualifier.eq_ignore_ascii_case(table) || is_alias(qualifier)
                })
        };
        let found: Vec<ColumnRef> = self.read.iter().filter(is_meant).copied().collect();
        if found.is_empty() {
            self.read.iter().copied().collect()
        } else {
            found
        }
    }

    fn documents_and_times(&self, prepared: &Prepared, shapes: &[QueryShape]) -> ValuesByColumn {
        let mut made = ValuesByColumn::new();
        for shape in shapes {
            for (mention, texts) in &shape.documents {
                for id in self.meanings(mention, shape) {
                    let kind = &self.schema.column(id).ty.kind;
                    if kind.is_textual() || matches!(kind, Kind::Json | Kind::Any) {
                        made.entry(id).or_default().extend_from_slice(texts);
                    }
                }
            }
        }
        let recent = RecentTimes::of(&prepared.queries, prepared.now);
        for &id in &self.read {
            for time in recent.values_for(self.schema.column(id)) {
                made.entry(id).or_default().push(time);
            }
        }
        made
    }

    fn add_constants(&self, shapes: &[QueryShape], options: &mut ScopeSettings) {
        for shape in shapes {
            for (mentions, constants) in &shape.constants {
                let columns: BTreeSet<ColumnRef> = if mentions.is_empty() {
                    self.read.clone()
                } else {
                    mentions
                        .iter()
                        .flat_map(|mention| self.meanings(mention, shape))
                        .collect()
                };
                for id in columns {
                    let kind = &self.schema.column(id).ty.kind;
                    options
                        .extra
                        .entry(id)
                        .or_default()
                        .extend(constants.iter().flat_map(|constant| near(constant, kind)));
                }
            }
        }
        // Columns that are compared must be able to meet on those constants.
        for (shape, (sides, _)) in shapes
            .iter()
            .flat_map(|shape| shape.compared.iter().map(move |pair| (shape, pair)))
        {
            let columns: Vec<ColumnRef> = sides
                .iter()
                .flat_map(|side| self.meanings(side, shape))
                .collect();
            let shared: Vec<Value> = columns
                .iter()
                .flat_map(|id| options.extra.get(id))
                .flatten()
                .take(64)
                .cloned()
                .collect();
            for id in columns {
                options
                    .extra
                    .entry(id)
                    .or_default()
                    .extend(shared.iter().cloned());
            }
        }
    }

    /// Keeps the names of the values that the queries can tell apart.
    fn pin(&self, queries: &[Reads], shapes: &[QueryShape], options: &mut ScopeSettings) {
        let ids: Vec<ColumnRef> = self.schema.column_refs().collect();
        let number = |id: &ColumnRef| ids.partition_point(|other| other < id);
        let classes = components(
            ids.len(),
            self.schema
                .links()
                .map(|(child, parent)| [number(&child), number(&parent)]),
        );
        let are_linked = |columns: &[ColumnRef]| {
            classes.iter().any(|class| {
                columns
                    .iter()
                    .all(|id| class.binary_search(&number(id)).is_ok())
            })
        };
        for shape in shapes {
            options
                .pinned
                .extend(self.read.iter().filter(|_| shape.is_opaque));
            options.pinned.extend(
                shape
                    .inspected
                    .iter()
                    .flat_map(|mention| self.meanings(mention, shape)),
            );
            for (sides, is_equality) in &shape.compared {
                let columns: Vec<ColumnRef> = sides
                    .iter()
                    .flat_map(|side| self.meanings(side, shape))
                    .collect();
                options.pinned.extend(
                    columns
                        .iter()
                        .filter(|_| !is_equality || !are_linked(&columns)),
                );
            }
        }
        // Comparing two results compares their columns.
        if let [first, second] = queries {
            for (a, b) in first
                .shows
                .iter()
                .flatten()
                .zip(second.shows.iter().flatten())
                .filter(|(a, b)| a.zip(**b).is_none_or(|(a, b)| !are_linked(&[a, b])))
            {
                options.pinned.extend(a.iter().chain(b));
            }
        }
    }

    /// A column that is only shown cannot decide whether there is a row. Nor can it tell two results apart, if both
    /// show it in the same places and with its row's primary key.
    fn forget_passengers(&mut self, queries: &[Reads], shapes: &[QueryShape]) {
        let places = |query: &Reads, id: ColumnRef| {
            query
                .shows
                .iter()
                .flatten()
                .map(|shown| *shown == Some(id))
                .collect::<Vec<_>>()
        };
        let is_shown_alike = |id: ColumnRef| {
            places(&queries[0], id).contains(&true)
                && queries
                    .iter()
                    .all(|query| places(query, id) == places(&queries[0], id))
        };
        let is_key_shown = |table: TableId| {
            let definition = &self.schema.tables[table];
            let is_once = |shape: &QueryShape| {
                shape
                    .tables
                    .iter()
                    .filter(|name| name.eq_ignore_ascii_case(&definition.name))
                    .count()
                    == 1
            };
            definition.primary_key().filter(|key| {
                shapes.iter().all(is_once)
                    && key
                        .iter()
                        .all(|&column| is_shown_alike(ColumnRef { table, column }))
            })
        };
        let used: BTreeSet<ColumnRef> = shapes
            .iter()
            .flat_map(|shape| {
                shape
                    .used
                    .iter()
                    .flat_map(|mention| self.meanings(mention, shape))
            })
            .collect();
        let is_passenger = |id: &ColumnRef| {
            let feeds_others = self.schema.tables[id.table]
                .columns
                .iter()
                .any(|column| column.is_computed());
            !used.contains(id)
                && !feeds_others
                && (queries.len() == 1
                    || is_shown_alike(*id)
                        && is_key_shown(id.table).is_some_and(|key| !key.contains(&id.column)))
        };
        if shapes.iter().all(|shape| !shape.is_opaque) {
            self.read = self
                .read
                .iter()
                .copied()
                .filter(|id| !is_passenger(id))
                .collect();
        }
    }

    /// Whether nothing but this foreign key cares which parent a row has.
    fn is_idle(&self, table: TableId, reference: &Reference) -> bool {
        let is_own = |rule: &Rule| {
            matches!(rule, Rule::NotNull(_))
                || matches!(rule, Rule::Reference(other) if other == reference)
        };
        let is_referred_to = |column: ColumnId| {
            self.schema
                .links()
                .any(|(_, parent)| parent == ColumnRef { table, column })
        };
        reference.columns.iter().all(|&column| {
            !self.read.contains(&ColumnRef { table, column })
                && !is_referred_to(column)
                && self.schema.tables[table]
                    .rules()
                    .all(|rule| is_own(rule) || !rule.columns().contains(&column))
        })
    }

    /// An unread table gets no rows unless one that is needed refers to it, and one row if any row will do.
    fn shrink(&self, options: &mut ScopeSettings) {
        let mut needed: ByTable<usize> = options
            .rows
            .iter_enumerated()
            .map(|(table, rows)| {
                if self.tables.contains(&table) {
                    *rows.end()
                } else {
                    *rows.start()
                }
            })
            .collect();
        let mut varied = self.read.clone();
        for cycle in parents_first(&self.schema.parents()).iter().rev() {
            for &table in cycle.iter().cycle().take(cycle.len() * cycle.len()) {
                let definition = &self.schema.tables[table];
                let not_null = self.schema.tables[table].not_null();
                for reference in definition
                    .references()
                    .filter(|_| needed[table] > 0)
                    .collect::<Vec<_>>()
                {
                    let is_idle = self.is_idle(table, reference);
                    let most = *options.rows[reference.table].end();
                    let ids: Vec<ColumnRef> = reference
                        .columns
                        .iter()
                        .map(|&column| ColumnRef { table, column })
                        .collect();
                    if is_idle
                        && ids.iter().all(|id| {
                            !not_null[id.column]
                                && options
                                    .values
                                    .get(id)
                                    .is_none_or(|values| *values == [Value::Null])
                        })
                    {
                        options
                            .values
                            .extend(ids.into_iter().map(|id| (id, vec![Value::Null])));
                    } else {
                        needed[reference.table] =
                            needed[reference.table].max(if is_idle { most.min(1) } else { most });
                    }
                }
            }
        }
        for (table, definition) in self.schema.tables.iter_enumerated() {
            options.rows[table] = *options.rows[table].start()..=needed[table];
            // Without a key, only other columns can make rows differ that look the same to the queries.
            let not_null = definition.not_null();
            if !definition.pair_rules().any(|rule| {
                rule.is_key()
                    && rule.condition.is_none()
                    && Rule::Pair(rule.clone())
                        .columns()
                        .iter()
                        .all(|&column| not_null[column])
            }) {
                let unread = definition
                    .given_columns()
                    .map(|column| ColumnRef { table, column })
                    .filter(|id| !self.read.contains(id));
                varied.extend(unread.take(needed[table].next_power_of_two().ilog2() as usize));
            }
        }
        options.vary = Some(
            varied
                .into_iter()
                .chain(options.vary.take().into_iter().flatten())
                .collect(),
        );
    }
}

/// Also reads a year, or a year and month, as a date.
pub fn near(constant: &Value, kind: &Kind) -> Vec<Value> {
    let is_calendar = matches!(kind, Kind::Date | Kind::Timestamp { .. });
    let mut dates = ["-01-01", "-01", ""]
        .into_iter()
        .filter(|_| is_calendar)
        .filter_map(|rest| {
            let mut date = Value::Text(format!("{constant}{rest}"));
            kind.convert(&mut date).then_some(date)
        });
    match dates.next() {
        Some(date) => neighbours(&date, kind),
        None if is_calendar
            || kind.is_numeric()
                && constant
                    .as_text()
                    .is_some_and(|text| Value::number(text).is_none()) =>
        {
            Vec::new()
        }
        None if kind.is_numeric() => neighbours(
            &Value::number(&constant.to_string()).unwrap_or_default(),
            kind,
        ),
        None => neighbours(constant, kind),
    }
}
