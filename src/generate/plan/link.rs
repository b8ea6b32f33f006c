//! A foreign key, as the plan follows it to a parent's row.

use foldhash::HashMap;

use super::Plan;
use crate::base::ids::{ColumnId, TableId};
use crate::generate::values::Source;
use crate::model::expr::{Expr, Row};
use crate::model::schema::Reference;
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

pub struct Link {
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
        parent.existing.len() as u64 + parent.rows
    }

    /// Whether each of the parent's rows has a key of its own that the child can store.
    pub fn is_sure(&self, plan: &Plan) -> bool {
        let parent = &plan.schema.tables[self.parent];
        let not_null = parent.not_null();
        self.parts.iter().all(|part| {
            part.conversion.is_none()
                && part
                    .target
                    .as_column()
                    .is_some_and(|column| not_null[column])
        })
    }

    /// Whether different rows of the parent differ in the targets. MySQL lets a foreign key refer to any index.
    pub fn is_to_key(&self, plan: &Plan) -> bool {
        let is_target = |term: &crate::model::schema::Term| {
            self.parts.iter().any(|part| part.target == term.expr)
        };
        plan.schema.tables[self.parent].pair_rules().any(|rule| {
            rule.is_key() && rule.condition.is_none() && rule.agree.iter().all(is_target)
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
