//! When a row was made, and which parents it therefore has.
//!
//! An age runs from 0 to 1 over the period, and no row is older than those it refers to. Mostly the ages follow the rows'
//! numbers, and a row picks among the parents that are older. Where a key picks the parent, the row is as young as that.

use super::draft::Draft;
use super::parents::Candidates;
use crate::base::ids::TableId;
use crate::generate::plan::{Link, Plan, Reach, TablePlan};
use crate::generate::rng::CounterRng;
use crate::generate::values::PERIOD;
use crate::model::value::HOUR;

/// Ages are followed through so many tables.
const DEEPEST_AGE: u32 = 4;
/// The last tenant joins at this age, which leaves it time for rows of its own.
const LAST_TENANT: f64 = 0.7;
/// A table's rows are made so much later for each table above it.
const LEVEL_DELAY: i64 = 3 * HOUR;

/// Numbers of rows are far below 2^63, and a signed number takes one instruction to convert.
#[inline(always)]
fn real(count: u64) -> f64 {
    count as i64 as f64
}

impl TablePlan {
    /// The age before which the row was not made.
    #[inline]
    fn least_age(&self, row: u64) -> f64 {
        let wanted = self.wanted.max(row + 1);
        let Some(stripes) = self.stripes else {
            return real(row) / real(wanted);
        };
        let start = LAST_TENANT * real(row % stripes) / real(stripes);
        start + (1.0 - start) * real(row / stripes) / real(wanted.div_ceil(stripes))
    }
}

impl Plan {
    #[inline]
    pub fn known_birth(&self, table: TableId, row: u64, draft: &mut Draft) -> i64 {
        match draft.birth {
            Some((known_table, known, birth)) if (known_table, known) == (table, row) => birth,
            _ => draft.birth.insert((table, row, self.birth(table, row))).2,
        }
    }

    fn age(&self, table: TableId, row: u64, depth: u32) -> f64 {
        let own = &self.tables[table];
        // The first row is there from the start, for the first rows of other tables to refer to.
        let mut age = if row > 0 && own.stripes.is_none() {
            let lateness = self
                .rng
                .at(row ^ (usize::from(table) as u64) << 40)
                .fraction();
            (real(row) + lateness) / real(own.wanted.max(row + 1))
        } else {
            own.least_age(row)
        };
        for &(group, unit) in own.age_bearers.iter().filter(|_| depth < DEEPEST_AGE) {
            let unit = &own.groups[group].units[unit];
            let Some(link) = unit.link() else { continue };
            let position = match &unit.digit {
                Some(digit) => digit.of(row),
                None => self.usual_parent(link, table, row, unit.rng.at(row)),
            };
            if let Some(new) =
                position.and_then(|position| position.checked_sub(link.old_rows(self)))
            {
                age = age.max(self.age(link.parent, new, depth + 1));
            }
        }
        age
    }

    /// As an offset into the period.
    pub fn birth(&self, table: TableId, row: u64) -> i64 {
        let own = &self.tables[table];
        if !own.has_times {
            return 0;
        }
        let jitter = own.stripes.map_or(0, |_| {
            self.rng
                .of(row)
                .of(usize::from(table) as u64)
                .below(LEVEL_DELAY as u64) as i64
        });
        (self.age(table, row, 0) * PERIOD as f64) as i64 + own.depth * LEVEL_DELAY + jitter
    }

    /// The parents that a row may have, and the index among them of the one that is nearest to it in age.
    #[inline(always)]
    pub fn older_parents(&self, link: &Link, child: TableId, row: u64) -> (Candidates, u64) {
        let (own, parent) = (&self.tables[child], &self.tables[link.parent]);
        let mut candidates = Candidates::among(link.size(self), link, row);
        let is_ordered = link.finds_older_parents(self) && parent.rows > 0;
        let older = match link.reach {
            Reach::All if is_ordered => {
                link.old_rows(self)
                    + ((own.least_age(row) * real(parent.wanted)) as i64 as u64).max(1)
            }
            Reach::All => (own.least_age(row) * real(candidates.count)) as i64 as u64 + 1,
            Reach::Stripe(stripes) | Reach::Tenant(stripes) => {
                let [own_rounds, rounds] = [own.wanted.max(1), parent.wanted]
                    .map(|rows| u128::from(rows.div_ceil(stripes)));
                (u128::from(row / stripes) * rounds / own_rounds) as u64 + 1
            }
        }
        .min(candidates.count);
        if is_ordered {
            candidates.count = older;
        }
        (candidates, older.saturating_sub(1))
    }

    /// The row's first pick: often the parent of its own age, and else mostly one of the oldest, which are the busiest.
    #[inline(always)]
    pub fn usual_parent(
        &self,
        link: &Link,
        child: TableId,
        row: u64,
        mut rng: CounterRng,
    ) -> Option<u64> {
        let (candidates, mut peer) = self.older_parents(link, child, row);
        let last = candidates.count.checked_sub(1)?;
        if link.rank > 0 {
            peer = (peer + candidates.count - link.rank % candidates.count) % candidates.count;
        }
        let bits = rng.bits();
        let fraction = (bits >> 11) as f64 / (1u64 << 53) as f64;
        let busy = ((fraction * fraction * real(candidates.count)) as i64 as u64).min(last);
        Some(candidates.nth(if bits & 255 < link.peer_share {
            peer
        } else {
            busy
        }))
    }
}
