//! The second stage: how each table's rows are made.
//!
//! Each given column belongs to one unit, and each unit to one group. Every rule of the table either holds by
//! construction, or is a condition or a guard of the group that has all its columns.

mod agreement;
mod construct;
mod derivation;
mod explain;
mod groups;
mod guard;
mod keys;
mod layouts;
mod link;
mod order;
mod radix;
mod table;
mod tenancy;
mod units;

pub use derivation::Derivation;
use guard::Guard;
pub use link::{Counter, Link, LinkColumn, Reach};
pub use order::filling_order;
pub use radix::{Digit, Radix, Spelling};
pub use table::{obstacle_to_setting, plan_table};
use tenancy::Tenant;
pub use tenancy::{Tenancy, tenant_columns};
pub use units::Attempt;

use std::sync::Arc;

use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ByTable, ColumnId, ColumnRef, TableId};
use crate::generate::rng::CounterRng;
use crate::generate::values::{Basis, Distribution, Generator, Source, Window};
use crate::model::existing::ExistingRows;
use crate::model::schema::{RowRule, Schema};
use crate::model::value::Value;

pub struct Plan {
    pub schema: Arc<Schema>,
    pub tables: ByTable<TablePlan>,
    /// Tables that refer to each other must be loaded together. Such sets and single tables, parents first.
    pub batches: Vec<Vec<TableId>>,
    pub(super) tenancy: Tenancy,
    pub(super) rng: CounterRng,
    /// Whether a table's rows are all known.
    pub(super) is_final: ByTable<bool>,
}

#[derive(Default)]
pub struct TablePlan {
    pub rows: u64,
    /// How many numbers its rows have used up, if that is more than they are.
    pub(super) numbers: u64,
    pub shortfall: Option<Shortfall>,
    pub(super) groups: Vec<ColumnGroup>,
    /// For each given column, its group.
    pub(super) group_of: ByColumn<usize>,
    /// The rows from before. Its rows have positions: first these, then the new ones.
    pub(super) existing: Arc<ExistingRows>,
    /// Whether the solver has made its entangled columns.
    pub(super) is_solved: bool,
    /// The number of rows that ages are spread over.
    pub(super) wanted: u64,
    pub(super) has_times: bool,
    /// Whether it or a table above it has.
    pub(super) is_dated: bool,
    /// The units that pick parents whatever their age, each with its group. Without any, rows are younger the higher their
    /// number, or their place in their stripe.
    pub(super) age_bearers: Vec<(usize, usize)>,
    /// How many tables lie above it. Its rows are made a little later for each.
    pub(super) depth: i64,
    pub(super) window: Window,
    /// Set if its rows are dealt out to so many tenants in turn.
    pub(super) stripes: Option<u64>,
    /// Then: the columns that are sure to name the tenant of the row's stripe.
    pub(super) tenants: Vec<(ColumnId, Tenant)>,
    /// Whether it is striped only as the table of the tenants themselves.
    pub(super) belongs_to_none: bool,
    /// How many of its first rows have values that a setting gives.
    pub(super) fixed_rows: u64,
}

/// Why a table gets fewer rows than were asked for.
#[derive(Clone, Debug)]
pub struct Shortfall {
    pub origin: Origin,
    /// Whether the constraint is known to allow no more, and not just found in the way.
    pub is_certain: bool,
}

/// Columns that rules connect, with those rules.
#[derive(Default)]
pub struct ColumnGroup {
    pub columns: Vec<ColumnId>,
    /// In the order in which they are drawn.
    pub units: Vec<Unit>,
    /// From here on, the units are plain columns that can be drawn in any order.
    pub first_movable: usize,
    pub conditions: Vec<Condition>,
    pub guards: Vec<Guard>,
    /// Whether each unit's first draw will do.
    pub is_free: bool,
    /// Whether some row's digits spell a later number than its own.
    pub has_skipped: bool,
    /// Whether its rows must be made in order.
    pub is_materialised: bool,
    /// Then: the values of `columns`, row after row.
    pub cells: Vec<Value>,
}

#[derive(Clone)]
pub struct Condition {
    pub rule: RowRule,
    pub origin: Origin,
    pub columns: Vec<ColumnId>,
}

/// What is drawn in one step: a column, or a parent row for a foreign key.
pub struct Unit {
    pub kind: UnitKind,
    /// Those that it gives a value.
    pub columns: Vec<ColumnId>,
    pub rng: CounterRng,
    /// Set if the row's number fixes it.
    pub digit: Option<Digit>,
    /// The key that the digit is for.
    pub key_origin: Option<Origin>,
    pub stream: Stream,
    /// For the right side of an FD: the column on the left that has a part of a place, with its generator.
    pub place: Option<(ColumnId, Generator)>,
    /// Whether it is a text that rules compare with constants, such as a status.
    pub prefers_hints: bool,
    pub may_be_null: bool,
    /// How often it is NULL where no rule needs that.
    pub null_rate: f64,
    pub derivation: Option<Derivation>,
    /// For each fixed row, the values of its columns that are given.
    pub fixed: Vec<Vec<(ColumnId, Value)>>,
    /// What decided that it is mostly or always NULL.
    pub null_basis: Option<Basis>,
    /// The conditions and guards that mention its columns, by position in the group.
    pub conditions: Vec<usize>,
    pub guards: Vec<usize>,
    pub origin: Origin,
}

impl TablePlan {
    pub(super) fn units(&self) -> impl Iterator<Item = &Unit> {
        self.groups.iter().flat_map(|group| &group.units)
    }

    /// Whether a foreign key is among those that its rows are made to meet.
    pub fn follows(&self, reference: &Origin) -> bool {
        self.units()
            .any(|unit| unit.link().is_some() && unit.origin == *reference)
    }
}

impl Unit {
    pub fn keep_from_null(&mut self) {
        self.may_be_null = false;
        self.null_rate = 0.0;
    }

    pub fn link(&self) -> Option<&Link> {
        match &self.kind {
            UnitKind::Reference(link) => Some(link),
            UnitKind::Column { .. } => None,
        }
    }

    pub fn source(&self) -> Option<&Source> {
        match &self.kind {
            UnitKind::Column { source, .. } => Some(source),
            UnitKind::Reference(_) => None,
        }
    }
}

pub enum UnitKind {
    Column {
        source: Source,
        generator: Option<Generator>,
        /// Values that its rules hint at. `None` if it may take only those of its source.
        hints: Option<Vec<Value>>,
    },
    Reference(Link),
}

/// What a unit's random numbers depend on.
pub enum Stream {
    Row,
    /// One of so many, picked for each row, so that values recur. For the left side of an FD.
    Pool(CounterRng, u64),
    /// The values of these columns. For the right side.
    Columns(Vec<ColumnId>),
}

impl Plan {
    /// Whether the column's texts are sure to be words, with no comma, quote or line end among them.
    pub fn has_only_words(&self, table: TableId, column: ColumnId) -> bool {
        let group = &self.tables[table].groups[self.tables[table].group_of[column]];
        let is_word = |value: &Value| {
            value.as_text().is_some_and(|text| {
                text.bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b" _-.".contains(&byte))
            })
        };
        let is_of_words = |unit: &Unit| {
            let Some(source) = unit
                .source()
                .filter(|_| unit.columns == [column] && unit.fixed.is_empty())
            else {
                return false;
            };
            match &source.distribution {
                Distribution::Text(text) => {
                    *text.length.end() > 0
                        && matches!(
                            text.generator,
                            Generator::Prose | Generator::Word | Generator::Code | Generator::Token
                        )
                }
                Distribution::Weighted(values) => values.iter().all(|(value, _)| is_word(value)),
                Distribution::Listed(values) => values.iter().all(is_word),
                _ => false,
            }
        };
        group.is_free && group.units.iter().any(is_of_words)
    }

    /// How many of its reserved ids the column has used, those that a rule has passed over included. `None` if its
    /// values are others.
    pub fn ids_used(&self, id: ColumnRef) -> Option<u64> {
        let table = &self.tables[id.table];
        let group = table.groups.get(*table.group_of.get(id.column)?)?;
        let has_ids = |unit: &Unit| {
            unit.columns == [id.column]
                && matches!(
                    unit.kind,
                    UnitKind::Column {
                        source: Source {
                            distribution: Distribution::Reserved(_),
                            ..
                        },
                        ..
                    }
                )
        };
        let is_solved = table.is_solved && group.units.is_empty();
        let has_skipped = table.rows > 0 && (is_solved || group.has_skipped);
        let count = if has_skipped {
            table.numbers.max(table.rows)
        } else {
            table.rows
        };
        (is_solved || group.units.iter().any(has_ids)).then_some(count)
    }

    /// Whether a row may belong to another tenant than its parent, or have parents of two.
    pub fn may_mix_tenants(&self, table: TableId) -> bool {
        let is_owned = |link: &&Link| {
            self.tenancy.owned.contains(&link.parent)
                && (!link.is_deferred || link.counter.is_some() || !link.groups.is_empty())
        };
        let links: Vec<&Link> = self.tables[table]
            .units()
            .filter_map(Unit::link)
            .filter(is_owned)
            .filter(|link| !self.tenancy.is_table_of_tenants(link.parent))
            .collect();
        let has_tenant =
            !self.tenancy.of_table(table).is_empty() || self.tenancy.is_table_of_tenants(table);
        let names_tenant = |link: &Link| {
            link.target_columns().into_iter().any(|column| {
                self.tenancy.columns.contains_key(&ColumnRef {
                    table: link.parent,
                    column,
                })
            })
        };
        let is_kept = |link: &&Link| link.reach != Reach::All || has_tenant && names_tenant(link);
        links.len() + usize::from(has_tenant) > 1 && !links.iter().all(is_kept)
    }

    /// Whether the column is NULL throughout, since it closes a cycle and its parent is filled later.
    pub fn stays_null(&self, id: ColumnRef) -> bool {
        let is_later = |link: &Link| link.is_deferred && link.old_rows(self) == 0;
        self.tables[id.table].units().any(|unit| {
            unit.columns.contains(&id.column)
                && unit.may_be_null
                && unit.link().is_some_and(is_later)
        })
    }

    /// Whether a row may refer to itself or to a later one.
    pub fn may_refer_ahead(&self, table: TableId) -> bool {
        if self.tables[table].is_solved {
            return self.schema.tables[table]
                .references()
                .any(|reference| reference.table == table);
        }
        let mut units = self.tables[table]
            .groups
            .iter()
            .flat_map(|group| &group.units);
        units.any(|unit| matches!(&unit.kind, UnitKind::Reference(link) if link.parent == table && !unit.may_be_null))
    }
}
