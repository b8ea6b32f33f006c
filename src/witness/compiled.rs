//! A schema's constraints in the form in which new rows are tried against them.

use crate::model::schema::conditions_of;
use crate::model::schema::formula_condition;
use std::sync::{Arc, OnceLock};

use crate::base::cancellation::{Cancellation, Stop};
use crate::base::graph::{parents_first, positions};
use crate::base::ids::{ByColumn, ByTable, ColumnId, ColumnRef, ConstraintId, Id, TableId};
use crate::model::expr::Expr;
use crate::model::schema::{RowRule, Rule, Schema};
use crate::model::situation::Lookup;
use crate::model::value::Value;
use crate::scope::{ColumnValues, plain_values};

/// The few values read best. The many are for keys of larger tables, and for values that no other row has.
const FEW_BITS: u32 = 3;
const MANY_BITS: u32 = 9;

/// A foreign key.
pub struct ForeignKey {
    pub parent: Lookup,
    pub condition: Option<Expr>,
}

pub enum Demand {
    NotNull,
    Row(RowRule),
    /// The condition under which two rows side by side clash.
    Apart(Expr),
    Refers(ForeignKey),
}

pub struct Requirement {
    /// `None` for what a generated column needs.
    pub source: Option<ConstraintId>,
    pub demand: Demand,
    /// The given columns that it depends on.
    pub columns: Vec<ColumnId>,
}

type Palette = ByTable<ByColumn<ColumnValues>>;

pub struct CompiledConstraints {
    pub schema: Arc<Schema>,
    pub cancellation: Cancellation,
    /// Foreign keys come last, and those to earlier tables first among them, so that later parents can share theirs.
    pub requirements: ByTable<Vec<Requirement>>,
    /// Parents first.
    pub order: Vec<TableId>,
    few: Palette,
    many: OnceLock<Option<Palette>>,
}

fn requirements(schema: &Schema, id: TableId) -> Vec<Requirement> {
    let table = &schema.tables[id];
    let of_row = |source, rule: RowRule| Requirement {
        source,
        columns: rule.expr.columns(),
        demand: Demand::Row(rule),
    };
    let mut found: Vec<Requirement> = table
        .columns
        .iter()
        .filter_map(formula_condition)
        .map(|rule| of_row(None, rule))
        .collect();
    for (source, constraint) in table.constraints.iter_enumerated() {
        let source = Some(source);
        for rule in constraint.rule.sufficient() {
            found.extend(
                conditions_of(table, rule)
                    .into_iter()
                    .map(|rule| of_row(source, rule)),
            );
            found.push(Requirement {
                source,
                demand: Demand::NotNull,
                columns: rule.required_columns(),
            });
            let demand = match rule {
                Rule::Pair(pair) => Demand::Apart(Expr::And(table.breach(pair))),
                Rule::Reference(reference) => Demand::Refers(ForeignKey {
                    parent: Lookup::of_parent(schema, id, reference),
                    condition: reference
                        .condition
                        .as_ref()
                        .map(|condition| table.expanded(condition)),
                }),
                _ => continue,
            };
            found.push(Requirement {
                source,
                demand,
                columns: table.inputs(&rule.columns()),
            });
        }
    }
    found
}

fn listed(values: &ColumnValues) -> impl Iterator<Item = Value> {
    values
        .codes
        .iter()
        .map(|code| values.value(code).into_owned())
}

impl Requirement {
    pub fn link(&self) -> Option<&ForeignKey> {
        if let Demand::Refers(link) = &self.demand {
            Some(link)
        } else {
            None
        }
    }
}

impl CompiledConstraints {
    pub fn new(
        schema: Arc<Schema>,
        cancellation: &Cancellation,
    ) -> Result<CompiledConstraints, Stop> {
        let order = parents_first(&schema.parents()).concat();
        let rank = positions(&order);
        let of_table = |table| {
            let mut all = requirements(&schema, table);
            all.sort_by_key(|own| own.link().map(|link| rank[link.parent.table]));
            all
        };
        Ok(CompiledConstraints {
            requirements: schema.tables.keys().map(of_table).collect(),
            few: plain_values(&schema, FEW_BITS, cancellation)?,
            many: OnceLock::new(),
            order,
            cancellation: cancellation.clone(),
            schema,
        })
    }

    fn many(&self, id: ColumnRef) -> Option<&ColumnValues> {
        let has_more = self.few[id.table][id.column].codes.count() >= 1 << FEW_BITS;
        let palette = has_more.then(|| {
            self.many
                .get_or_init(|| plain_values(&self.schema, MANY_BITS, &self.cancellation).ok())
        })?;
        Some(&palette.as_ref()?[id.table][id.column])
    }

    /// Values that meet the column's own rules, the most readable first.
    pub fn plain(&self, id: ColumnRef) -> impl Iterator<Item = Value> {
        listed(&self.few[id.table][id.column]).chain(
            [id].into_iter()
                .filter_map(|id| self.many(id))
                .flat_map(listed),
        )
    }

    /// The same from their far end.
    pub fn remote(&self, id: ColumnRef) -> impl Iterator<Item = Value> {
        let backwards = |values: &ColumnValues| {
            let values = values.clone();
            (0..values.codes.count())
                .rev()
                .map(move |index| values.value(values.codes.nth(index)).into_owned())
        };
        self.many(id).into_iter().flat_map(backwards)
    }

    /// The table's column that a cell of rows side by side is in, and how many cells come before its row.
    pub fn locate(&self, table: TableId, cell: ColumnId) -> (ColumnRef, usize) {
        let column = cell.index() % self.schema.tables[table].columns.len();
        (
            ColumnRef {
                table,
                column: column.into(),
            },
            cell.index() - column,
        )
    }
}
