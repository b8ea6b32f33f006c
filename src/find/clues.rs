//! What a query's plan asks of the rows of tables.
//!
//! Each mention of a table is an *occurrence*, and their columns are numbered one after the other. A condition anywhere in
//! the query is rewritten over those columns, through subqueries and aggregates as if they were not there: `max(x) > 5`
//! becomes `x > 5`. That is only a hint, and the queries themselves judge each instance.

use std::collections::HashMap;

use super::reads::Reads;
use crate::base::ids::{ColumnId, ColumnRef, Id, SourceId, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::query::{
    Aggregate, Fold, Plan, PlanInput, Relation, Select, SetOperator, Slot, SubqueryTest, Window,
    WindowFunction,
};
use crate::model::schema::Schema;
use crate::model::value::{Moment, Value};

/// The column that stands for any number of rows. The occurrences' columns come after it.
const COUNT: usize = 0;
const LARGEST_WISH: usize = 2000;

#[derive(Clone, Copy)]
pub struct Occurrence {
    pub table: TableId,
    pub offset: usize,
}

pub struct ClueTarget {
    pub condition: Expr,
    /// Whether rows must meet it to count, and it does not just choose among values.
    pub is_filter: bool,
}

#[derive(Default)]
pub struct Clues {
    pub occurrences: Vec<Occurrence>,
    pub width: usize,
    pub targets: Vec<ClueTarget>,
    /// Numbers of rows that the query mentions.
    pub counts: Vec<usize>,
}

/// What a source's fields are.
enum Fields<'a> {
    Of(&'a Relation),
    Table(Occurrence),
    Keys(&'a [Expr]),
    Aggregates(&'a [Aggregate]),
    Windows(&'a [Window]),
}

struct Walker<'a> {
    plan: &'a Plan,
    schema: &'a Schema,
    now: Moment,
    /// Which side of a set operation stands for the whole.
    side: usize,
    has_recursion: bool,
    sources: HashMap<SourceId, Fields<'a>>,
    /// Each with whether it is a filter.
    expressions: Vec<(&'a Expr, bool)>,
    clues: Clues,
}

/// A sum of conditions, or of constants that they choose, counts rows too.
fn is_count(aggregate: &Aggregate) -> bool {
    let is_tally = match &aggregate.value {
        Expr::Case(parts) => parts.iter().skip(1).step_by(2).all(Expr::is_constant),
        other => matches!(other, Expr::Compare(..) | Expr::And(_) | Expr::Or(_)),
    };
    aggregate.fold == Fold::Count || aggregate.fold == Fold::Sum && is_tally
}

impl Clues {
    /// For queries that have no plan.
    pub fn of_tables(schema: &Schema, tables: impl IntoIterator<Item = TableId>) -> Clues {
        let mut clues = Clues {
            width: COUNT + 1,
            ..Clues::default()
        };
        tables
            .into_iter()
            .for_each(|table| _ = clues.add_occurrence(schema, table));
        clues
    }

    fn add_occurrence(&mut self, schema: &Schema, table: TableId) -> Occurrence {
        let occurrence = Occurrence {
            table,
            offset: self.width,
        };
        self.occurrences.push(occurrence);
        self.width += schema.tables[table].columns.len();
        occurrence
    }

    /// The position of a cell's occurrence, and its column.
    pub fn locate(&self, cell: ColumnId) -> Option<(usize, ColumnRef)> {
        let position = self
            .occurrences
            .partition_point(|own| own.offset <= cell.index())
            .checked_sub(1)?;
        let Occurrence { table, offset } = self.occurrences[position];
        Some((
            position,
            ColumnRef {
                table,
                column: (cell.index() - offset).into(),
            },
        ))
    }
}

impl<'a> Walker<'a> {
    fn new(plan: &'a Plan, schema: &'a Schema, now: Moment, side: usize) -> Self {
        let clues = Clues::of_tables(schema, []);
        let mut walker = Walker {
            plan,
            schema,
            now,
            side,
            has_recursion: false,
            sources: HashMap::new(),
            expressions: Vec::new(),
            clues,
        };
        walker.relation(&plan.root);
        for slot in &plan.slots {
            if let Slot::Subquery {
                relation,
                source,
                test,
            } = slot
            {
                walker.source(*source, relation);
                if let SubqueryTest::Any(condition) | SubqueryTest::All(condition) = test {
                    walker.expressions.push((condition, true));
                }
            }
        }
        walker
    }

    fn source(&mut self, source: SourceId, relation: &'a Relation) {
        let fields = match relation {
            Relation::Table(table) => Fields::Table(self.clues.add_occurrence(self.schema, *table)),
            other => Fields::Of(other),
        };
        self.sources.insert(source, fields);
        self.relation(relation);
    }

    fn input(&mut self, input: &'a PlanInput) {
        match input {
            PlanInput::Source {
                source, relation, ..
            } => self.source(*source, relation),
            PlanInput::Join {
                sides, conditions, ..
            } => {
                sides.iter().for_each(|side| self.input(side));
                self.expressions
                    .extend(conditions.iter().map(|own| (own, true)));
            }
        }
    }

    fn aggregate(&mut self, aggregate: &'a Aggregate) {
        let terms = aggregate
            .distinct
            .iter()
            .flatten()
            .chain(aggregate.order.iter().map(|order| &order.term));
        self.expressions.extend(
            terms
                .map(|term| &term.expr)
                .chain([&aggregate.value])
                .chain(&aggregate.filter)
                .map(|own| (own, false)),
        );
    }

    fn window(&mut self, window: &'a Window) {
        let terms = window
            .partition
            .iter()
            .chain(window.order.iter().map(|order| &order.term));
        self.expressions
            .extend(terms.map(|term| (&term.expr, false)));
        self.clues.counts.extend(
            window
                .frame
                .iter()
                .flatten()
                .filter(|rows| **rows != 0)
                .map(|rows| rows.unsigned_abs() as usize + 1),
        );
        match &window.function {
            WindowFunction::Aggregate(aggregate) => self.aggregate(aggregate),
            WindowFunction::Shifted {
                value,
                default,
                rows,
            } => {
                self.expressions.extend([(value, false), (default, false)]);
                self.clues.counts.push(rows.unsigned_abs() as usize);
            }
            WindowFunction::InFrame { value, .. } => self.expressions.push((value, false)),
            WindowFunction::Tile(tiles) => self.clues.counts.push(*tiles),
            _ => {}
        }
    }

    fn select(&mut self, select: &'a Select) {
        select.input.iter().for_each(|input| self.input(input));
        self.expressions.extend(
            select
                .conditions
                .iter()
                .chain(select.having.iter().flat_map(Expr::conjuncts))
                .map(|own| (own, true)),
        );
        let terms = select
            .order
            .iter()
            .map(|order| &order.term)
            .chain(select.distinct.iter().flatten());
        self.expressions.extend(
            select
                .items
                .iter()
                .chain(terms.map(|term| &term.expr))
                .map(|own| (own, false)),
        );
        if let Some(grouping) = &select.grouping {
            self.sources
                .insert(grouping.key_source, Fields::Keys(&grouping.values));
            self.sources.insert(
                grouping.aggregate_source,
                Fields::Aggregates(&grouping.aggregates),
            );
            self.expressions
                .extend(grouping.values.iter().map(|own| (own, false)));
            grouping
                .aggregates
                .iter()
                .for_each(|aggregate| self.aggregate(aggregate));
        }
        if !select.windows.is_empty() {
            self.sources
                .insert(select.window_source, Fields::Windows(&select.windows));
            select.windows.iter().for_each(|window| self.window(window));
        }
        self.clues.counts.extend(
            select
                .limit
                .map(|limit| select.offset.saturating_add(limit))
                .into_iter()
                .chain((select.offset > 0).then_some(select.offset)),
        );
    }

    fn relation(&mut self, relation: &'a Relation) {
        match relation {
            Relation::Select(select) => self.select(select),
            Relation::Combined(combination) => {
                if let SetOperator::Recursion(working) = combination.operator {
                    self.has_recursion = true;
                    self.sources
                        .insert(working, Fields::Of(&combination.sides[0]));
                }
                combination
                    .sides
                    .iter()
                    .for_each(|side| self.relation(side));
            }
            Relation::Values(rows) => self
                .expressions
                .extend(rows.iter().flatten().map(|own| (own, false))),
            Relation::Table(_) | Relation::Working(_) => {}
        }
    }

    fn field_of(&self, relation: &Relation, index: usize) -> Expr {
        match relation {
            Relation::Select(select) => self.over_tables(&select.items[index]),
            Relation::Values(rows) => self.over_tables(&rows[self.side % rows.len()][index]),
            Relation::Combined(own) => self.field_of(
                &own.sides[if own.operator == SetOperator::Union {
                    self.side
                } else {
                    0
                }],
                index,
            ),
            Relation::Working(source) => self.field(*source, index),
            Relation::Table(_) => Expr::NULL,
        }
    }

    fn field(&self, source: SourceId, index: usize) -> Expr {
        let count = Expr::Column(COUNT.into());
        let of_aggregate = |own: &Aggregate| {
            if is_count(own) {
                count.clone()
            } else {
                self.over_tables(&own.value)
            }
        };
        match self.sources.get(&source) {
            Some(Fields::Table(own)) => self.schema.tables[own.table]
                .expanded(&Expr::Column(index.into()))
                .shifted(own.offset),
            Some(Fields::Of(relation)) => self.field_of(relation, index),
            Some(Fields::Keys(keys)) => self.over_tables(&keys[index]),
            Some(Fields::Aggregates(aggregates)) => of_aggregate(&aggregates[index]),
            Some(Fields::Windows(windows)) => match &windows[index].function {
                WindowFunction::Aggregate(aggregate) => of_aggregate(aggregate),
                WindowFunction::Shifted { value, .. } | WindowFunction::InFrame { value, .. } => {
                    self.over_tables(value)
                }
                _ => count.clone(),
            },
            None => Expr::NULL,
        }
    }

    fn over_tables(&self, expr: &Expr) -> Expr {
        let is_count = |side: &Expr| {
            side.nodes()
                .any(|node| node.as_column() == Some(COUNT.into()))
        };
        let whole = expr.substituted(&|slot| match &self.plan.slots[slot] {
            Slot::Field { source, index } => self.field(*source, *index),
            Slot::Subquery {
                relation,
                test: SubqueryTest::Scalar,
                ..
            } => self.field_of(relation, 0),
            Slot::Subquery { .. } => Expr::NULL,
            Slot::Clock => Expr::Literal(Value::Timestamp(self.now)),
        });
        // An average is a sum over a count.
        let whole = whole.rewritten(&|node| match node {
            Expr::Arithmetic(operator, sides, _)
                if operator.divides() && is_count(&sides[1]) && !is_count(&sides[0]) =>
            {
                Some(sides[0].clone())
            }
            Expr::Case(parts)
                if parts.len() == 3 && parts[1] == Expr::NULL && is_count(&parts[0]) =>
            {
                match &parts[2] {
                    Expr::Arithmetic(_, sides, _) if !is_count(&sides[0]) => Some(sides[0].clone()),
                    _ => None,
                }
            }
            _ => None,
        });
        if whole.nodes().count() > LARGEST_WISH {
            Expr::NULL
        } else {
            whole
        }
    }

    /// The rows of the sides of INTERSECT and EXCEPT must meet for anything to come of it.
    fn meetings(&self, relation: &Relation, width: usize) -> Vec<Expr> {
        let Relation::Combined(own) = relation else {
            return Vec::new();
        };
        let meet = |index| {
            self.field_of(&own.sides[0], index)
                .compare(Comparison::Same, self.field_of(&own.sides[1], index))
        };
        vec![Expr::And((0..width).map(meet).collect())]
    }
}

pub fn clues(plan: &Plan, schema: &Schema, now: Moment, side: usize) -> Clues {
    let mut walker = Walker::new(plan, schema, now, side);
    let mut targets: Vec<ClueTarget> = Vec::new();
    let mut counts = Vec::new();
    let meetings = walker
        .meetings(&plan.root, plan.columns.len())
        .into_iter()
        .map(|own| (own, false));
    for (expr, is_filter) in walker
        .expressions
        .iter()
        .map(|&(expr, is_filter)| (walker.over_tables(expr), is_filter))
        .chain(meetings)
    {
        let is_test = |node: &&Expr| matches!(node, Expr::Compare(..) | Expr::Matches(..));
        let has_count = |test: &&Expr| test.columns().contains(&COUNT.into());
        let numbers = expr
            .nodes()
            .filter(is_test)
            .filter(has_count)
            .flat_map(Expr::nodes)
            .filter_map(Expr::as_literal);
        counts.extend(numbers.filter_map(|number| usize::try_from(number.as_integer()?).ok()));
        if walker.has_recursion && is_filter && expr.is_constant() {
            // This bounds the depth, and a chain that goes past it has a first and a last row too.
            let depths = expr
                .nodes()
                .filter_map(|node| usize::try_from(node.as_literal()?.as_integer()?).ok());
            counts.extend(
                depths
                    .filter(|depth| *depth > 0)
                    .map(|depth| depth.saturating_add(2)),
            );
        }
        let conditions: Vec<&Expr> = if is_filter || matches!(expr, Expr::And(_)) {
            vec![&expr]
        } else {
            expr.nodes().filter(is_test).collect()
        };
        for condition in conditions
            .into_iter()
            .filter(|own| own.columns().iter().any(|cell| cell.index() != COUNT))
        {
            targets.extend(
                targets
                    .iter()
                    .all(|known| known.condition != *condition)
                    .then(|| ClueTarget {
                        condition: condition.clone(),
                        is_filter,
                    }),
            );
        }
    }
    // Conditions on one column come first, so that joins can go by their values.
    targets.sort_by_key(|target| target.condition.columns().len() > 1);
    walker.clues.counts.extend(counts);
    Clues {
        targets,
        ..walker.clues
    }
}

/// Of an exact plan.
pub fn reads(plan: &Plan, schema: &Schema) -> Reads {
    let walker = Walker::new(plan, schema, Moment(0), 0);
    let column = |slot: ColumnId| {
        let Slot::Field { source, index } = &plan.slots[slot] else {
            return None;
        };
        let Fields::Table(own) = walker.sources.get(source)? else {
            return None;
        };
        Some(ColumnRef {
            table: own.table,
            column: (*index).into(),
        })
    };
    let items = if let Relation::Select(select) = &plan.root {
        Some(&select.items)
    } else {
        None
    };
    Reads {
        tables: walker
            .clues
            .occurrences
            .iter()
            .map(|own| own.table)
            .collect(),
        columns: walker
            .expressions
            .iter()
            .flat_map(|(expr, _)| expr.columns())
            .filter_map(column)
            .collect(),
        shows: items.map(|items| items.iter().map(|item| column(item.as_column()?)).collect()),
    }
}
