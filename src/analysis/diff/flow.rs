//! The rows of a later stage, in terms of those of the old schema.

use super::conversion::convert;
use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::model::expr::Expr;
use crate::model::migration::{Change, Fill, Inflow, Opaque};
use crate::model::schema::{Column, Schema, Table};

/// How much earlier statements may put into a value. Each `UPDATE ... WHERE` of a column doubles it.
const MOST_NODES: usize = 1000;

#[derive(Clone)]
pub struct Cell {
    /// Over the old table's given columns.
    pub value: Result<Expr, Opaque>,
    /// The old column that it stems from.
    pub former: Option<ColumnId>,
    pub is_rounded: bool,
}

#[derive(Clone, Default)]
pub struct Flow {
    /// `None` for a table that has none of the old rows.
    pub table: Option<TableId>,
    /// What is true of the old rows that are left.
    pub filter: Vec<Expr>,
    pub cells: ByColumn<Cell>,
    /// A statement after which nothing is known of its rows.
    pub refilled: Option<Origin>,
    /// A statement that may have deleted rows, whether or not `filter` says which.
    pub thinned: Option<Origin>,
    /// Whether `filter` says.
    pub is_filter_known: bool,
}

pub type Flows = ByTable<Flow>;

/// A value that a stage's column may refuse.
pub struct Misfit {
    pub column: ColumnId,
    /// The statement that computes it, unless only the type has changed.
    pub statement: Option<Origin>,
    /// If one is refused, all the conditions of one of these are true of its old row.
    pub refusals: Result<Vec<Vec<Expr>>, Opaque>,
}

impl Cell {
    /// Whether the old column's values live on in it.
    pub fn keeps(&self, column: ColumnId) -> bool {
        self.former == Some(column)
            || self
                .value
                .as_ref()
                .is_ok_and(|value| value.columns().contains(&column))
    }
}

impl Flow {
    pub fn unchanged(id: TableId, table: &Table) -> Flow {
        let cell = |column| Cell {
            value: Ok(table.expanded(&Expr::Column(column))),
            former: Some(column),
            is_rounded: false,
        };
        Flow {
            table: Some(id),
            cells: table.columns.keys().map(cell).collect(),
            is_filter_known: true,
            ..Flow::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.table.is_none() && self.refilled.is_none()
    }

    /// An expression over this flow's columns as one over the old row.
    pub fn translated(&self, expr: &Expr) -> Result<Expr, Opaque> {
        if let Some(unknown) = expr
            .columns()
            .into_iter()
            .find_map(|column| self.cells[column].value.clone().err())
        {
            return Err(if expr.as_column().is_some() {
                unknown
            } else {
                Opaque::anything(&unknown.origin)
            });
        }
        Ok(expr.substituted(&|column| self.cells[column].value.clone().unwrap_or(Expr::NULL)))
    }

    fn grows_too_much(&self, expr: &Expr) -> bool {
        let values = expr
            .nodes()
            .filter_map(Expr::as_column)
            .flat_map(|column| &self.cells[column].value);
        values
            .flat_map(|value| value.nodes().skip(1))
            .nth(MOST_NODES)
            .is_some()
    }

    /// The cell that a fill makes of this flow's, and the values that it may refuse.
    fn filled(
        &self,
        fill: &Fill,
        types: [Option<&Column>; 2],
        is_guess: bool,
    ) -> (Cell, Result<Vec<Vec<Expr>>, Opaque>) {
        let blank = Cell {
            value: Ok(Expr::NULL),
            former: None,
            is_rounded: false,
        };
        let cell = fill
            .former
            .map_or(blank, |former| self.cells[former].clone());
        match (&fill.change, types) {
            (Some(Change::Opaque(opaque)), _) => (
                Cell {
                    value: Err(opaque.clone()),
                    ..cell
                },
                Ok(Vec::new()),
            ),
            (Some(Change::Computed(formula)), _) => {
                let value = if self.grows_too_much(&formula.expr) {
                    Err(Opaque::anything(&formula.origin))
                } else {
                    self.translated(&formula.expr)
                };
                let refusals = value.clone().map(|value| {
                    Vec::from_iter(value.can_fail().then(|| vec![value.refusal_test()]))
                });
                (Cell { value, ..cell }, refusals)
            }
            (None, [Some(from), Some(to)]) => {
                let converted =
                    convert(cell.value.clone().unwrap_or(Expr::NULL), from, to, is_guess);
                let refusals = match &cell.value {
                    Err(opaque) if !converted.refusals.is_empty() => Err(opaque.clone()),
                    _ => Ok(converted.refusals),
                };
                (
                    Cell {
                        value: cell.value.map(|_| converted.value),
                        is_rounded: cell.is_rounded || converted.rounds,
                        ..cell
                    },
                    refusals,
                )
            }
            (None, _) => (cell, Ok(Vec::new())),
        }
    }

    /// The flow into a table of the next stage. `flows` are those of the stage `before`.
    pub fn next(
        flows: &Flows,
        before: &Schema,
        table: &Table,
        inflow: &Inflow,
        is_guess: bool,
    ) -> (Flow, Vec<Misfit>) {
        let nothing = Flow {
            is_filter_known: true,
            ..Flow::default()
        };
        let source = inflow.source.map_or(&nothing, |source| &flows[source]);
        let mut flow = Flow {
            cells: ByColumn::new(),
            ..source.clone()
        };
        let is_added_to = inflow
            .adds_to
            .as_ref()
            .filter(|(own, _)| !flows[*own].is_empty());
        if let Some((own, origin)) = is_added_to {
            return (
                Flow {
                    refilled: Some(origin.clone()),
                    ..flows[*own].clone()
                },
                Vec::new(),
            );
        }
        flow.refilled = flow.refilled.or(inflow.refilled.clone());
        flow.thinned = inflow
            .thinned
            .clone()
            .or(inflow.filter.as_ref().map(|filter| filter.origin.clone()))
            .or(flow.thinned);
        let filter = inflow
            .filter
            .as_ref()
            .map(|filter| source.translated(&filter.expr));
        flow.is_filter_known &= inflow.thinned.is_none() && !matches!(filter, Some(Err(_)));
        flow.filter.extend(filter.and_then(Result::ok));
        let mut misfits = Vec::new();
        for ((column, definition), fill) in table.columns.iter_enumerated().zip(&inflow.columns) {
            let from = inflow
                .source
                .zip(fill.former)
                .map(|(source, former)| &before.tables[source].columns[former]);
            let (cell, refusals) = source.filled(
                fill,
                [from, Some(definition).filter(|own| !own.is_computed())],
                is_guess,
            );
            let statement = if let Some(Change::Computed(formula)) = &fill.change {
                Some(formula.origin.clone())
            } else {
                None
            };
            misfits.extend(
                (!refusals.as_ref().is_ok_and(Vec::is_empty)).then_some(Misfit {
                    column,
                    statement,
                    refusals,
                }),
            );
            flow.cells.push(cell);
        }
        for (column, definition) in table
            .columns
            .iter_enumerated()
            .filter(|(_, definition)| definition.is_computed())
        {
            let is_known =
                definition.generation != crate::model::schema::Generation::Computed(None);
            let value = flow.translated(&table.expanded(&Expr::Column(column)));
            let value = if is_known {
                value
            } else {
                Err(Opaque::anything(&definition.origin))
            };
            let was = inflow.columns[column]
                .former
                .and_then(|former| source.cells[former].value.as_ref().ok());
            if let Some(new) = value
                .as_ref()
                .ok()
                .filter(|value| value.can_fail() && was != Some(value))
            {
                let statement = Some(definition.origin.clone());
                misfits.push(Misfit {
                    column,
                    statement,
                    refusals: Ok(vec![vec![new.clone().refusal_test()]]),
                });
            }
            flow.cells[column].value = value;
        }
        (flow, misfits)
    }
}
