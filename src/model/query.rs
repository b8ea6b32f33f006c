//! A query, with the differences between dialects already resolved.
//!
//! Its expressions are those of constraints. Where they have a column, a query has a *slot*: a field of the current row of
//! some source, or the outcome of a subquery. Sources and slots are numbered across the whole query, so a correlated
//! subquery needs nothing special.

use super::expr::Expr;
use super::schema::Term;
use super::value::Kind;
use crate::base::ids::{ByColumn, ColumnId, SourceId, TableId};

#[derive(Clone, Debug)]
pub struct Plan {
    pub root: Relation,
    pub slots: ByColumn<Slot>,
    pub sources: usize,
    /// The name and the type of each column of the result.
    pub columns: Vec<(String, Kind)>,
    /// Whether it sorts text by a locale that the schema does not give.
    pub assumes_text_order: bool,
}

#[derive(Clone, Debug)]
pub enum Slot {
    Field {
        source: SourceId,
        index: usize,
    },
    /// Each of its rows in turn is the current one of the source.
    Subquery {
        relation: Relation,
        source: SourceId,
        test: SubqueryTest,
    },
    Clock,
}

#[derive(Clone, Debug)]
pub enum SubqueryTest {
    Scalar,
    Exists,
    Any(Expr),
    All(Expr),
}

#[derive(Clone, Debug)]
pub enum Relation {
    Table(TableId),
    Values(Vec<Vec<Expr>>),
    Select(Box<Select>),
    Combined(Box<Combination>),
    /// The rows that the last round of a recursive query has added.
    Working(SourceId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SetOperator {
    Union,
    Intersect,
    Except,
    /// A union whose right side is run again on what it has added, which is known by this source.
    Recursion(SourceId),
}

#[derive(Clone, Debug)]
pub struct Combination {
    pub operator: SetOperator,
    pub keeps_duplicates: bool,
    pub sides: [Relation; 2],
    /// What tells rows apart, over this source.
    pub identity: Vec<Term>,
    pub source: SourceId,
}

#[derive(Clone, Debug)]
pub enum PlanInput {
    Source {
        source: SourceId,
        relation: Relation,
        is_lateral: bool,
    },
    Join {
        sides: Box<[PlanInput; 2]>,
        keeps: [bool; 2],
        conditions: Vec<Expr>,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Select {
    pub input: Option<PlanInput>,
    pub conditions: Vec<Expr>,
    pub grouping: Option<Grouping>,
    pub having: Option<Expr>,
    /// Their values are the fields of `window_source`.
    pub windows: Vec<Window>,
    pub window_source: SourceId,
    pub items: Vec<Expr>,
    /// Of the rows that agree on these, the first is kept.
    pub distinct: Option<Vec<Term>>,
    pub order: Vec<Order>,
    pub offset: usize,
    pub limit: Option<usize>,
    pub with_ties: bool,
}

/// A group's row is its first, with its keys and its aggregates as two more sources.
#[derive(Clone, Debug)]
pub struct Grouping {
    pub keys: Vec<Term>,
    /// What each key shows in the rows of the sets that have it.
    pub values: Vec<Expr>,
    /// For each grouping set, the positions of its keys.
    pub sets: Vec<Vec<usize>>,
    pub aggregates: Vec<Aggregate>,
    pub key_source: SourceId,
    pub aggregate_source: SourceId,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Order {
    pub term: Term,
    pub is_descending: bool,
    pub has_nulls_first: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Fold {
    Count,
    Sum,
    /// The first value in the aggregate's order, which makes MIN and MAX.
    First,
    Join(String),
    /// An array, which alone takes in NULL.
    Collect,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    pub fold: Fold,
    /// Rows in which it is NULL are passed over.
    pub value: Expr,
    pub distinct: Option<Vec<Term>>,
    pub filter: Option<Expr>,
    pub order: Vec<Order>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum WindowFunction {
    RowNumber,
    Rank,
    DenseRank,
    PercentRank,
    /// The share of the rows that are not after this one.
    Distribution,
    Tile(usize),
    /// The value so many rows on, or else the default.
    Shifted {
        value: Expr,
        rows: i64,
        default: Expr,
    },
    /// The value in the row at this position of the frame, or in its last.
    InFrame {
        value: Expr,
        position: Option<usize>,
    },
    Aggregate(Aggregate),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub function: WindowFunction,
    pub partition: Vec<Term>,
    pub order: Vec<Order>,
    /// The first and the last row of the frame, counted from the current one. `None` is the partition's end.
    pub frame: [Option<i64>; 2],
    /// Whether the frame takes in the rows that tie with its ends.
    pub includes_peers: bool,
}

impl PlanInput {
    fn relations(&self) -> Vec<&Relation> {
        match self {
            PlanInput::Source { relation, .. } => vec![relation],
            PlanInput::Join { sides, .. } => sides.iter().flat_map(PlanInput::relations).collect(),
        }
    }

    pub fn sources(&self) -> Vec<SourceId> {
        match self {
            PlanInput::Source { source, .. } => vec![*source],
            PlanInput::Join { sides, .. } => sides.iter().flat_map(PlanInput::sources).collect(),
        }
    }
}

impl Plan {
    /// The query that gives these columns of each row of a table.
    pub fn scan(table: TableId, columns: impl Iterator<Item = ColumnId>) -> Plan {
        let source = SourceId::default();
        let slots: ByColumn<Slot> = columns
            .map(|column| Slot::Field {
                source,
                index: column.into(),
            })
            .collect();
        let input = Some(PlanInput::Source {
            source,
            relation: Relation::Table(table),
            is_lateral: false,
        });
        let select = Select {
            input,
            items: slots.keys().map(Expr::Column).collect(),
            window_source: 1.into(),
            ..Select::default()
        };
        Plan {
            root: Relation::Select(Box::new(select)),
            slots,
            sources: 2,
            columns: Vec::new(),
            assumes_text_order: false,
        }
    }

    /// All that it reads from, those of its subqueries too.
    fn relations(&self) -> Vec<&Relation> {
        let mut all = vec![&self.root];
        for slot in &self.slots {
            if let Slot::Subquery { relation, .. } = slot {
                all.push(relation);
            }
        }
        let mut next = 0;
        while let Some(relation) = all.get(next).copied() {
            match relation {
                Relation::Select(select) => {
                    all.extend(select.input.iter().flat_map(PlanInput::relations))
                }
                Relation::Combined(combination) => all.extend(&combination.sides),
                _ => {}
            }
            next += 1;
        }
        all
    }

    /// For a query that only picks columns of another: whether those have all the keys of that one's groups.
    pub fn selects_groups(&self) -> bool {
        let field = |expr: &Expr, wanted: SourceId| match self.slots[expr.as_column()?] {
            Slot::Field { source, index } if source == wanted => Some(index),
            _ => None,
        };
        let Relation::Select(outer) = &self.root else {
            return false;
        };
        let Some(PlanInput::Source {
            source,
            relation: Relation::Select(inner),
            ..
        }) = &outer.input
        else {
            return false;
        };
        let Some(grouping) = inner.grouping.as_ref().filter(|own| own.sets.len() == 1) else {
            return false;
        };
        let picked: Vec<&Expr> = outer
            .items
            .iter()
            .filter_map(|item| inner.items.get(field(item, *source)?))
            .collect();
        grouping.keys.iter().enumerate().all(|(position, key)| {
            picked.iter().any(|&item| {
                *item == key.expr || field(item, grouping.key_source) == Some(position)
            })
        })
    }

    /// Each as often as it is read.
    pub fn tables(&self) -> Vec<TableId> {
        let table = |relation: &Relation| {
            if let Relation::Table(table) = relation {
                Some(*table)
            } else {
                None
            }
        };
        self.relations().into_iter().filter_map(table).collect()
    }

    pub fn selects(&self) -> Vec<&Select> {
        self.relations()
            .into_iter()
            .filter_map(|own| {
                if let Relation::Select(select) = own {
                    Some(&**select)
                } else {
                    None
                }
            })
            .collect()
    }
}
