//! A scope as users ask for it, by names and SQL literals.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use super::Shard;
use crate::base::cancellation::Cancellation;
use crate::base::limits::ROWS;
use crate::base::text::readable;

/// For the commands that must end although their search need not.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// Which instances to consider: how many rows, and which values.
///
/// By default each table has 1 to 3 rows, and each column two values, or more if it is a key that needs them.
/// Mistakes, such as a table that does not exist, are reported when the scope is used.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Scope {
    pub(crate) rows: Vec<RowBound>,
    pub(crate) min_rows: Vec<RowBound>,
    pub(crate) bits: Option<u32>,
    pub(crate) nulls: bool,
    /// Each as `table.column=1,2,NULL`.
    pub(crate) values: Vec<String>,
    pub(crate) vary: Vec<String>,
    pub(crate) distinct: bool,
    pub(crate) shard: Option<Shard>,
    pub(crate) allows_unmodelled: bool,
    /// Counted from when the scope is used.
    pub(crate) timeout: Option<Duration>,
    /// What else can end the work.
    pub(crate) cancellation: Cancellation,
}

/// `N` or `table=N`.
#[derive(Clone, Debug)]
pub struct RowBound {
    pub table: Option<String>,
    pub rows: usize,
}

impl Scope {
    /// The default scope.
    pub fn new() -> Self {
        Scope::default()
    }

    fn bound(mut self, table: Option<&str>, rows: RangeInclusive<usize>) -> Self {
        self.min_rows.push(RowBound {
            table: table.map(str::to_owned),
            rows: *rows.start(),
        });
        self.rows.push(RowBound {
            table: table.map(str::to_owned),
            rows: *rows.end(),
        });
        self
    }

    /// How many rows each table has.
    pub fn rows(self, rows: RangeInclusive<usize>) -> Self {
        self.bound(None, rows)
    }

    /// How many rows one table has.
    pub fn table_rows(self, table: &str, rows: RangeInclusive<usize>) -> Self {
        self.bound(Some(table), rows)
    }

    /// Gives every column 2^`bits` values, as far as its type has them. From 1 to 64.
    pub fn bits(mut self, bits: u32) -> Self {
        self.bits = Some(bits);
        self
    }

    /// Lets every nullable column be NULL.
    pub fn nulls(mut self) -> Self {
        self.nulls = true;
        self
    }

    /// Gives a column exactly these SQL literals, as in `values("item.size", "1, 2, NULL")`.
    pub fn values(mut self, column: &str, literals: &str) -> Self {
        self.values.push(format!("{column}={literals}"));
        self
    }

    /// Holds all other columns at one value, unless a constraint needs them to vary.
    pub fn vary(mut self, columns: &[&str]) -> Self {
        self.vary
            .extend(columns.iter().map(|&column| column.to_owned()));
        self
    }

    /// Lists only one of the instances that differ by renaming values.
    pub fn distinct(mut self) -> Self {
        self.distinct = true;
        self
    }

    /// Ends the work this long after it was set up. A listing then ends with an error that
    /// [is undecided](Error::is_undecided), a count is a lower bound, and a check is unknown.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Goes on without the constraints that cannot be modelled, which are otherwise an error.
    pub fn allow_unmodelled(mut self) -> Self {
        self.allows_unmodelled = true;
        self
    }
}

pub fn too_many_rows() -> String {
    format!("a table may have at most {} rows", readable(ROWS))
}

impl FromStr for RowBound {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (table, number) = text
            .rsplit_once('=')
            .map_or((None, text), |(table, number)| {
                (Some(table.to_owned()), number)
            });
        match number.trim().parse() {
            Ok(rows) => Ok(RowBound { table, rows }),
            Err(error) if *error.kind() == std::num::IntErrorKind::PosOverflow => {
                Err(format!("{}, or 10^12 when it is seeded", too_many_rows()))
            }
            Err(_) => Err("expected a number of rows, or table=number".to_owned()),
        }
    }
}
