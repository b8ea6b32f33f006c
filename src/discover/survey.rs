//! One table's rows with their profiles: what each kind of search starts from.

use super::claim::{Claim, Pattern};
use crate::base::cancellation::Cancellation;
use crate::base::ids::{ByColumn, ColumnId, ColumnRef, TableId};
use crate::data::encoded::{Code, EncodedTable, RowNumber};
use crate::data::profile::{Profile, Shape};
use crate::guess::Identifiers;
use crate::model::schema::Table;
use crate::model::value::Kind;
use crate::validate::Example;

/// How many of the rows that break a claim are shown.
pub const EXAMPLES: usize = 3;

/// A pattern is no accident if chance gives it less than once in `e` to this power of tables, about a thousand.
pub const SURPRISE: f64 = 7.0;

/// What holds of fewer rows than this needs a name that vouches for it.
pub const ENOUGH_ROWS: u64 = 20;

pub struct Survey<'a> {
    pub id: TableId,
    pub table: &'a Table,
    pub data: EncodedTable,
    pub profiles: ByColumn<Profile>,
    pub names: &'a Identifiers,
    pub tolerance: f64,
    pub cancellation: &'a Cancellation,
}

impl Survey<'_> {
    pub fn rows(&self) -> u64 {
        self.data.rows() as u64
    }

    pub fn column(&self, column: ColumnId) -> ColumnRef {
        ColumnRef {
            table: self.id,
            column,
        }
    }

    pub fn codes(&self, column: ColumnId) -> &[Code] {
        &self.data.columns[column].codes
    }

    pub fn shape(&self, column: ColumnId) -> Shape {
        match self.table.columns[column].ty.kind {
            // These are held as texts, but the database may not even compare them.
            Kind::Written(_) | Kind::Bits { .. } | Kind::Unknown
                if self.table.columns[column].ty.storage.checked().is_some() =>
            {
                Shape::Other
            }
            _ => self.profiles[column].shape.unwrap_or(Shape::Other),
        }
    }

    /// How many rows may break what nearly holds.
    pub fn tolerated(&self) -> u64 {
        // The small term keeps 0.07 of 100 from being 6.
        (self.tolerance * self.rows() as f64 + 1e-9) as u64
    }

    /// The same, if chance alone would give `expected` such rows. A pattern must do far better than chance.
    pub fn tolerated_against(&self, expected: f64) -> u64 {
        let share = (3.0 * self.tolerance).clamp(0.05, 0.5);
        self.tolerated().min((share * expected) as u64)
    }

    /// Whether its values tell things apart, and do not measure or describe them.
    pub fn can_identify(&self, column: ColumnId) -> bool {
        /// Four columns of this length fit in one of MySQL's indexes.
        const LONGEST: usize = 190;
        !matches!(
            self.shape(column),
            Shape::Decimal | Shape::Real | Shape::Other
        ) && self.profiles[column].longest <= LONGEST
    }

    pub fn example(&self, row: RowNumber) -> Example {
        Example {
            place: self.data.places.of(row),
            values: self.data.row(row),
        }
    }

    /// The first rows that fail a test.
    pub fn examples(&self, is_broken: impl Fn(usize) -> bool) -> Vec<Vec<Example>> {
        let rows = (0..self.data.rows())
            .filter(|&row| is_broken(row))
            .take(EXAMPLES);
        rows.map(|row| vec![self.example(row as RowNumber)])
            .collect()
    }

    pub fn pairs_of_examples(&self, mut pairs: Vec<[RowNumber; 2]>) -> Vec<Vec<Example>> {
        pairs.sort_unstable_by_key(|pair| pair[1]);
        pairs
            .iter()
            .take(EXAMPLES)
            .map(|pair| pair.map(|row| self.example(row)).into())
            .collect()
    }

    /// One that no row breaks.
    pub fn claim(&self, pattern: Pattern, evidence: String) -> Claim {
        Claim {
            table: self.id,
            pattern,
            rows: self.rows(),
            broken: 0,
            examples: Vec::new(),
            evidence,
            weight: self.rows(),
        }
    }
}

/// Counts the rows that break a candidate, cluster by cluster, and tells early that they will be too many.
#[derive(Clone, Default)]
pub struct Exceptions {
    pub rows: u64,
    /// The first few, each after a row that it clashes with.
    pub pairs: Vec<[RowNumber; 2]>,
    /// As `rows`, but with no one cluster counting for much, since mistakes come in heaps.
    spread: u64,
}

impl Exceptions {
    /// The `odd` rows of a group of `size` rows break it, and clash with the `usual` one.
    pub fn add(
        &mut self,
        size: usize,
        usual: RowNumber,
        odd: impl Iterator<Item = RowNumber> + Clone,
    ) {
        let rows = odd.clone().count();
        self.rows += rows as u64;
        self.spread += rows.min(1 + size / 8) as u64;
        self.pairs
            .extend(odd.take(EXAMPLES).map(|row| [usual, row]));
        if self.pairs.len() > 4 * EXAMPLES {
            self.pairs.sort_unstable_by_key(|pair| pair[1]);
            self.pairs.truncate(EXAMPLES);
        }
    }

    /// After this share of the rows. A candidate that no row breaks is never given up.
    pub fn are_too_many(&self, tolerated: u64, share: f64) -> bool {
        self.rows > tolerated || self.spread as f64 > 3.0 * share * tolerated as f64 + 8.0
    }
}
