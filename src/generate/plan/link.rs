//! A foreign key, as the plan follows it to a parent's row.

use foldhash::HashMap;

use super::radix::Radix;
use super::{Plan, Unit};
use crate::base::ids::{ColumnId, TableId};
use crate::generate::values::Source;
use crate::model::expr::{Expr, Row};
use crate::model::schema::{Reference, Term};
use crate::model::value::{Collation, Storage, Value};

/// One column of a foreign key.
pub struct LinkColumn {
    /// Over the child's given columns, and over the parent's.
    pub own: Expr,
    pub target: Expr,
    /// Set if the foreign key gives the column its value. Otherwise it has one by then.
    pub free: Option<ColumnId>,
    pub is_nullable: bool,
    /// Set where the child stores a value in another way than the parent.
    pub conversion: Option<Storage>,
    pub target_storage: Storage,
    pub collation: Collation,
}

/// Which of the parent's rows a row may refer to.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    All,
    /// Those of its own stripe, of so many.
    Stripe(u64),
    /// The one that is the tenant of its stripe.
    Tenant(u64),
}

pub struct Link {
    pub reach: Reach,
    /// The position of the first row that it may refer to. Rows from before are passed over where there are new ones.
    pub first: u64,
    /// In how many of 256 rows it takes the parent of its own age, so that most parents have a child.
    pub peer_share: u64,
    /// How many of the table's foreign keys before it lead to the same parent.
    pub rank: u64,
    /// Targets that the stripe makes equal, and that are no longer among the parts.
    pub shared_targets: Vec<ColumnId>,
    pub parent: TableId,
    pub parts: Vec<LinkColumn>,
    /// Whether the parent is filled after the child, in a cycle.
    pub is_deferred: bool,
    /// The parent's groups that have the targets.
    pub groups: Vec<usize>,
    /// Set if the one target is a key that follows from the row's number alone. It is then known before its table is.
    pub counter: Option<Counter>,
    /// Where some columns have their values beforehand: the parent's rows by those values.
    pub index: HashMap<Vec<u8>, Vec<u64>>,
}

pub struct Counter {
    pub column: ColumnId,
    pub source: Source,
    /// The first row's key, if the keys are whole numbers.
    pub first: Option<i64>,
}

impl Counter {
    pub fn value(&self, row: u64) -> Value {
        let mut value = Value::Null;
        self.source.draw_key(row, &mut value);
        value
    }
}

impl Link {
    pub fn new(plan: &Plan, child: TableId, reference: &Reference, free: &[ColumnId]) -> Link {
        let table = &plan.schema.tables[child];
        let parent = &plan.schema.tables[reference.table];
        let not_null = table.not_null();
        let mut unclaimed = free.to_vec();
        let part = |(&column, &target): (&ColumnId, &ColumnId)| {
            let storage = &table.columns[column].ty.storage;
            let target_storage = parent.columns[target].ty.storage.clone();
            LinkColumn {
                own: table.expanded(&Expr::Column(column)),
                target: parent.expanded(&Expr::Column(target)),
                free: unclaimed
                    .iter()
                    .position(|&own| own == column)
                    .map(|position| unclaimed.remove(position)),
                is_nullable: !not_null[column],
                conversion: (*storage != target_storage).then(|| storage.clone()),
                target_storage,
                collation: parent.columns[target].collation,
            }
        };
        let parts = reference
            .columns
            .iter()
            .zip(&reference.targets)
            .map(part)
            .collect();
        let is_deferred = reference.table != child && !plan.is_final[reference.table];
        Link {
            parent: reference.table,
            reach: Reach::All,
            first: 0,
            peer_share: 0,
            rank: 0,
            shared_targets: Vec::new(),
            parts,
            is_deferred,
            groups: Vec::new(),
            counter: None,
            index: HashMap::default(),
        }
    }

    pub fn is_free(&self) -> bool {
        self.parts.iter().all(|part| part.free.is_some())
    }

    pub fn bound_columns(&self) -> Vec<ColumnId> {
        let own: Vec<ColumnId> = self.parts.iter().filter_map(|part| part.free).collect();
        self.parts
            .iter()
            .flat_map(|part| part.own.columns())
            .filter(|column| !own.contains(column))
            .collect()
    }

    pub fn target_columns(&self) -> Vec<ColumnId> {
        self.parts
            .iter()
            .flat_map(|part| part.target.columns())
            .collect()
    }

    pub fn size(&self, plan: &Plan) -> u64 {
        let parent = &plan.tables[self.parent];
        parent.existing.len() as u64 + parent.rows - self.first
    }

    /// How many of the rows that it may refer to are from before.
    pub fn old_rows(&self, plan: &Plan) -> u64 {
        plan.tables[self.parent].existing.len() as u64 - self.first
    }

    /// Whether the order of the parent's rows tells which are older than a child.
    pub fn finds_older_parents(&self, plan: &Plan) -> bool {
        let parent = &plan.tables[self.parent];
        parent.age_bearers.is_empty() && (self.reach != Reach::All || parent.stripes.is_none())
    }

    /// How many parents each stripe has at least.
    pub fn size_in_stripe(&self, plan: &Plan) -> u64 {
        match self.reach {
            Reach::All => self.size(plan),
            Reach::Stripe(stripes) => self.size(plan) / stripes,
            Reach::Tenant(_) => 1,
        }
    }

    /// Whether each of the parent's rows has a key of its own that the child can store.
    pub fn is_sure(&self, plan: &Plan) -> bool {
        let parent = &plan.schema.tables[self.parent];
        let not_null = parent.not_null();
        let own = &plan.tables[self.parent];
        // A type that holds the first and the last of the counted keys holds them all.
        let holds_all = |part: &LinkColumn, storage: &Storage| {
            let unit = own.units().find(|unit| {
                part.target
                    .as_column()
                    .is_some_and(|column| unit.columns == [column])
                    && unit.digit.is_some()
                    && unit.fixed.is_empty()
            });
            let first = unit
                .and_then(Unit::source)
                .and_then(Source::first_integer)
                .filter(|_| self.old_rows(plan) == 0);
            let is_counted = unit
                .and_then(|own| own.digit.as_ref())
                .is_some_and(|own| matches!(own.radix, Radix::Counter { .. }));
            let ends = first.map(|first| {
                [0, own.rows.max(own.numbers)]
                    .map(|step| Value::Int(i128::from(first) + i128::from(step)))
            });
            is_counted
                && ends.is_some_and(|ends| {
                    ends.into_iter()
                        .all(|end| storage.stored(end.clone()) == Some(end))
                })
        };
        self.parts.iter().all(|part| {
            part.conversion
                .as_ref()
                .is_none_or(|storage| holds_all(part, storage))
                && part
                    .target
                    .as_column()
                    .is_some_and(|column| not_null[column])
        })
    }

    /// Whether different rows of the parent differ in the targets. MySQL lets a foreign key refer to any index.
    pub fn is_to_key(&self, plan: &Plan) -> bool {
        let is_target = |term: &Term| self.parts.iter().any(|part| part.target == term.expr);
        let is_counted = |term: &Term| {
            plan.tables[self.parent].units().any(|unit| {
                unit.digit.as_ref().is_some_and(|own| {
                    matches!(own.radix, Radix::Counter { .. }) && own.stripes == 1
                }) && term
                    .expr
                    .as_column()
                    .is_some_and(|own| unit.columns == [own])
            })
        };
        let is_shared = |term: &Term| {
            term.expr
                .as_column()
                .is_some_and(|own| self.shared_targets.contains(&own))
        };
        let mut keys = plan.schema.tables[self.parent]
            .pair_rules()
            .filter(|rule| rule.is_key() && rule.condition.is_none());
        // Without its tenant, a key tells rows apart only if some other part of it counts them.
        keys.any(|rule| {
            rule.agree.iter().all(is_target)
                || rule
                    .agree
                    .iter()
                    .all(|own| is_target(own) || is_shared(own))
                    && rule
                        .agree
                        .iter()
                        .any(|own| is_target(own) && is_counted(own))
        })
    }

    /// The values that are fixed beforehand, of a child's row or of a parent's. `None` if one is NULL.
    pub fn bound_key(&self, row: &(impl Row + ?Sized), is_of_parent: bool) -> Option<Vec<u8>> {
        let mut key = Vec::new();
        for part in self.parts.iter().filter(|part| part.free.is_none()) {
            let value = if is_of_parent {
                &part.target
            } else {
                &part.own
            }
            .eval(row)
            .ok()
            .filter(|value| !value.is_null())?;
            part.target_storage
                .stored(value.clone().into_owned())
                .as_ref()
                .unwrap_or(&value)
                .write_key(part.collation, &mut key);
        }
        Some(key)
    }
}
