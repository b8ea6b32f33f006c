//! The current row of each source, and expressions over them.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::rc::Rc;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::base::cancellation::{Budget, Stop};
use crate::base::ids::{ColumnId, SourceId};
use crate::model::dataset::Dataset;
use crate::model::expr::{Expr, Halt, Row};
use crate::model::query::{Order, Plan, Relation, Slot, SubqueryTest};
use crate::model::schema::Term;
use crate::model::value::{Moment, Value};

pub type Tuple = Rc<[Value]>;
/// A row of some joined sources. `None` is the row of NULLs that an outer join makes up.
pub type Binding = Vec<(SourceId, Option<Tuple>)>;
pub type Ran<T> = Result<T, Trouble>;

#[derive(Clone, Copy, Debug)]
pub enum Trouble {
    /// The database would raise an error.
    Fault,
    /// It would in some orders of evaluation, but the result does not need what fails.
    AvoidableFault,
    Failed(&'static str),
    Stopped(Stop),
}

pub struct Machine<'a> {
    pub(super) plan: &'a Plan,
    pub(super) data: &'a Dataset,
    clock: Value,
    current: RefCell<Vec<Option<Tuple>>>,
    pub(super) working: RefCell<Vec<Vec<Tuple>>>,
    /// What has gone wrong in a subquery, which the evaluator of expressions cannot carry.
    trouble: Cell<Option<Trouble>>,
    /// The items that could not be computed, by row and position. They raise their error when they are read.
    unevaluated: RefCell<Vec<(Tuple, usize)>>,
    has_avoided_fault: Cell<bool>,
    budget: RefCell<Budget>,
    chaos: Option<RefCell<ChaCha8Rng>>,
}

impl Row for Machine<'_> {
    fn cell(&self, slot: ColumnId) -> Option<Cow<'_, Value>> {
        match &self.plan.slots[slot] {
            Slot::Clock => Some(Cow::Borrowed(&self.clock)),
            Slot::Field { source, index } => match &self.current.borrow()[usize::from(*source)] {
                Some(row) => self
                    .field(row, *index)
                    .map_err(|trouble| self.trouble.set(Some(trouble)))
                    .ok()
                    .map(Cow::Owned),
                None => Some(Cow::Owned(Value::Null)),
            },
            Slot::Subquery {
                relation,
                source,
                test,
            } => self
                .subquery(relation, *source, test)
                .map_err(|trouble| self.trouble.set(Some(trouble)))
                .ok()
                .map(Cow::Owned),
        }
    }
}

/// By the values that `Machine::sort_values` gives.
pub fn compare_sorted(a: &[Value], b: &[Value], orders: &[Order]) -> Ordering {
    let compare = |((a, b), order): ((&Value, &Value), &Order)| match (a.is_null(), b.is_null()) {
        (false, false) if order.is_descending => b.compare(a, order.term.collation),
        (false, false) => a.compare(b, order.term.collation),
        (a, b) if order.has_nulls_first => b.cmp(&a),
        (a, b) => a.cmp(&b),
    };
    a.iter()
        .zip(b)
        .zip(orders)
        .map(compare)
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}

impl<'a> Machine<'a> {
    /// With the seed 0, nothing is shuffled.
    pub fn new(plan: &'a Plan, data: &'a Dataset, now: Moment, seed: u64, budget: Budget) -> Self {
        Machine {
            plan,
            data,
            clock: Value::Timestamp(now),
            current: RefCell::new(vec![None; plan.sources]),
            working: RefCell::new(vec![Vec::new(); plan.sources]),
            trouble: Cell::new(None),
            unevaluated: RefCell::default(),
            has_avoided_fault: Cell::new(false),
            budget: RefCell::new(budget),
            chaos: (seed > 0).then(|| RefCell::new(ChaCha8Rng::seed_from_u64(seed))),
        }
    }

    pub fn run(&self) -> Ran<Vec<Vec<Value>>> {
        let mut result = Vec::new();
        for row in self.rows(&self.plan.root)? {
            result.push(
                (0..row.len())
                    .map(|index| self.field(&row, index))
                    .collect::<Ran<_>>()?,
            );
        }
        if self.has_avoided_fault.get() {
            return Err(Trouble::AvoidableFault);
        }
        Ok(result)
    }

    fn field(&self, row: &Tuple, index: usize) -> Ran<Value> {
        let is_this = |(own, position): &(Tuple, usize)| Rc::ptr_eq(own, row) && *position == index;
        if self.unevaluated.borrow().iter().any(is_this) {
            return Err(Trouble::Fault);
        }
        Ok(row[index].clone())
    }

    /// The row of these items. An engine need not compute an item that nothing reads.
    pub(super) fn tuple(&self, items: &[Expr]) -> Ran<Tuple> {
        let mut failed = Vec::new();
        let mut values = Vec::with_capacity(items.len());
        for (index, item) in items.iter().enumerate() {
            values.push(match self.value(item) {
                Err(Trouble::Fault) => {
                    failed.push(index);
                    Value::Null
                }
                outcome => outcome?,
            });
        }
        let row = Tuple::from(values);
        for index in failed {
            self.avoid_fault();
            self.unevaluated.borrow_mut().push((row.clone(), index));
        }
        Ok(row)
    }

    pub(super) fn avoid_fault(&self) {
        self.has_avoided_fault.set(true);
    }

    pub(super) fn step(&self) -> Ran<()> {
        self.budget.borrow_mut().spend(1).map_err(Trouble::Stopped)
    }

    pub(super) fn shuffle<T>(&self, rows: &mut [T]) {
        if let Some(rng) = &self.chaos {
            rows.shuffle(&mut *rng.borrow_mut());
        }
    }

    pub(super) fn set(&self, source: SourceId, row: Option<Tuple>) {
        self.current.borrow_mut()[usize::from(source)] = row;
    }

    pub(super) fn load(&self, binding: &Binding) {
        binding
            .iter()
            .for_each(|(source, row)| self.set(*source, row.clone()));
    }

    fn settled<T>(&self, outcome: Result<T, Halt>) -> Ran<T> {
        match (self.trouble.take(), outcome) {
            (Some(trouble), _) => Err(trouble),
            (None, Err(Halt::Failed(reason))) => Err(Trouble::Failed(reason)),
            (None, outcome) => outcome.map_err(|_| Trouble::Fault),
        }
    }

    pub(super) fn value(&self, expr: &Expr) -> Ran<Value> {
        self.settled(expr.eval(self).map(Cow::into_owned))
    }

    /// An engine may test the conditions in any order, so one that is not true can keep another from failing.
    pub(super) fn holds<'e>(&self, conditions: impl IntoIterator<Item = &'e Expr>) -> Ran<bool> {
        let mut has_fault = false;
        for condition in conditions {
            match self.settled(condition.truth(self)) {
                Ok(Some(true)) => {}
                Ok(_) => {
                    if has_fault {
                        self.avoid_fault();
                    }
                    return Ok(false);
                }
                Err(Trouble::Fault) => has_fault = true,
                Err(trouble) => return Err(trouble),
            }
        }
        if has_fault {
            Err(Trouble::Fault)
        } else {
            Ok(true)
        }
    }

    /// The same for two rows just if they agree on the terms.
    pub(super) fn key<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Ran<Vec<u8>> {
        let mut key = Vec::new();
        for term in terms {
            self.value(&term.expr)?.write_key(term.collation, &mut key);
        }
        Ok(key)
    }

    pub(super) fn sort_values(&self, orders: &[Order]) -> Ran<Vec<Value>> {
        orders
            .iter()
            .map(|order| self.value(&order.term.expr))
            .collect()
    }

    fn subquery(&self, relation: &Relation, source: SourceId, test: &SubqueryTest) -> Ran<Value> {
        let earlier = self.trouble.take();
        earlier.map_or(Ok(()), Err)?;
        let rows = self.rows(relation)?;
        let (condition, decisive) = match test {
            SubqueryTest::Exists => return Ok((!rows.is_empty()).into()),
            SubqueryTest::Scalar if rows.len() > 1 => return Err(Trouble::Fault),
            SubqueryTest::Scalar => {
                return rows
                    .first()
                    .map_or(Ok(Value::Null), |row| self.field(row, 0));
            }
            SubqueryTest::Any(condition) => (condition, true),
            SubqueryTest::All(condition) => (condition, false),
        };
        let mut outcome = Value::from(!decisive);
        for row in rows {
            self.set(source, Some(row));
            match self.settled(condition.truth(self))? {
                Some(truth) if truth == decisive => return Ok(decisive.into()),
                Some(_) => {}
                None => outcome = Value::Null,
            }
        }
        Ok(outcome)
    }
}
