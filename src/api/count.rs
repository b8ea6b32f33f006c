//! How many instances a scope has.

use std::collections::BTreeMap;
use std::fmt;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::{DEFAULT_TIMEOUT, Schema, Scope, Scoped};
use crate::base::cancellation::Stop;
use crate::base::error::Result;
use crate::count::count;

/// A number of instances, of any size. Its `Display` form has all its digits.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Count(BigUint);

/// The answer of [`Schema::count`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CountReport {
    /// False if time or memory ran out. The figures are then lower bounds.
    pub is_exact: bool,
    /// All instances.
    pub total: Count,
    /// The instances by their number of rows, without the sizes that have none.
    pub by_size: BTreeMap<usize, Count>,
    pub(crate) stopped: Option<Stop>,
}

impl Count {
    /// `None` if it is too large.
    pub fn to_u128(&self) -> Option<u128> {
        self.0.to_u128()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Schema {
    /// Counts the instances within the scope, mostly without listing them. It takes at most the scope's
    /// [timeout](Scope::timeout), or 10 seconds.
    ///
    /// ```
    /// use fdenum::{Schema, Scope};
    ///
    /// let schema = Schema::parse("CREATE TABLE address (zip INT, city INT); -- fd: zip -> city")?;
    /// let report = schema.count(&Scope::new().rows(1..=2))?;
    /// assert!(report.is_exact);
    /// assert_eq!(report.total.to_u128(), Some(4 + 4));
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn count(&self, scope: &Scope) -> Result<CountReport> {
        self.scoped(scope)?.count()
    }
}

impl Scoped {
    pub fn count(&self) -> Result<CountReport> {
        let found = count(
            &self.inner.problem,
            self.search,
            &self.cancellation.or_within(DEFAULT_TIMEOUT),
        );
        if found.stopped == Some(Stop::Interrupt) {
            return Err(Stop::Interrupt.into());
        }
        Ok(CountReport {
            is_exact: found.stopped.is_none(),
            total: Count(found.total()),
            stopped: found.stopped,
            by_size: found
                .by_size
                .into_iter()
                .map(|(size, count)| (size, Count(count)))
                .collect(),
        })
    }
}
