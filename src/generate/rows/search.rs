//! Searches for one group's values in one row.
//!
//! The units are drawn in order, and each is tried against the rules that mention it. A refused unit is drawn again, and
//! then given the values that its rules point to. If nothing helps, the one before it changes.

use super::draft::{Draft, Seat};
use super::parents::Candidates;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::generate::plan::{ColumnGroup, Plan, Stream, Unit, UnitKind};
use crate::generate::rng::CounterRng;
use crate::generate::values::PERIOD;
use crate::model::value::Value;

/// How often a unit is drawn before the one before it changes. The steps of a search grow as its power.
pub(super) const DRAWS: u64 = 3;
/// A unit that is alone in its group has nothing to go back to. With these, a rule that refuses four values in five, or
/// every other parent, fails a round in fewer than one row of a thousand.
pub(super) const LONE_DRAWS: u64 = 40;
pub(super) const LONE_PARENT_DRAWS: u64 = 12;
/// The steps that each unit adds to the first round, which are enough for its draws and some repairs, and to each next.
const FIRST_STEPS: u64 = 16;
const FURTHER_STEPS: u64 = 4;
/// A time that is drawn again lies at most so much later: enough to get past another time of its row.
pub(super) const LONGEST_SHIFT: u64 = PERIOD as u64 / 16;
/// An FD's pool of left sides doubles in each round, up to so many times.
const POOL_DOUBLINGS: u64 = 16;

/// What a unit needs random numbers for besides its draws. Each has a stream of its own, past those of all draws.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Null = LONE_DRAWS as isize,
    Hint,
    Repair,
}

/// Each starts afresh, and may take more steps than the one before.
pub const ROUNDS: u64 = 48;
/// From this round on, draws give up looking lifelike: any parent will do, and the units come in other orders.
pub(super) const PLAIN_ROUND: u64 = 2;

pub(super) struct Search<'a> {
    pub(super) plan: &'a Plan,
    pub(super) group: &'a ColumnGroup,
    pub(super) seat: Seat,
    pub(super) round: u64,
    pub(super) steps_left: u64,
    /// The rule that refused last.
    pub(super) obstacle: &'a Origin,
}

impl<'a> Search<'a> {
    #[inline]
    fn is_allowed(&mut self, unit: &'a Unit, draft: &mut Draft) -> bool {
        draft.mark(&unit.columns, true);
        self.steps_left = self.steps_left.saturating_sub(1);
        for &index in &unit.conditions {
            let condition = &self.group.conditions[index];
            if !condition.rule.allows(draft) {
                self.obstacle = &condition.origin;
                return false;
            }
        }
        for &index in &unit.guards {
            let guard = &self.group.guards[index];
            if !guard.admits(draft) {
                self.obstacle = &guard.origin;
                return false;
            }
        }
        true
    }

    #[inline]
    pub(super) fn goes_on(&mut self, position: usize, draft: &mut Draft) -> bool {
        let unit = self.unit(position);
        let is_allowed = self.is_allowed(unit, draft);
        let is_done = is_allowed
            && (position + 1 == self.group.units.len() || self.extend(position + 1, draft));
        // The unguarded right side of an FD must be its first allowed value in every row, so the round is lost.
        if is_allowed
            && !is_done
            && matches!(unit.stream, Stream::Columns(_))
            && unit.guards.is_empty()
        {
            self.steps_left = 0;
        }
        draft.mark(&unit.columns, is_done);
        is_done
    }

    /// A rule may compute one column from others, and nothing says which. So later rounds rotate the plain columns.
    #[inline]
    pub(super) fn unit(&self, position: usize) -> &'a Unit {
        let units = &self.group.units;
        let first = self.group.first_movable;
        if self.round < PLAIN_ROUND || position < first {
            &units[position]
        } else {
            &units[first + (position - first + self.round as usize) % (units.len() - first)]
        }
    }

    /// The right side of an FD is drawn alike in every round.
    pub(super) fn round_for(&self, unit: &Unit) -> u64 {
        if matches!(unit.stream, Stream::Columns(_)) {
            0
        } else {
            self.round
        }
    }

    /// The unit's random numbers, and the time of making that goes with them if that is not the row's.
    #[inline]
    pub(super) fn stream(&self, unit: &Unit, draft: &Draft) -> (CounterRng, Option<i64>) {
        let rng = match &unit.stream {
            Stream::Row => {
                return (
                    if self.round == 0 {
                        unit.rng.of(self.seat.number)
                    } else {
                        unit.rng.of(self.seat.number).of(u64::MAX - self.round)
                    },
                    None,
                );
            }
            Stream::Pool(pool, size) => unit.rng.of(pool
                .of(self.seat.number)
                .of(self.round)
                .skewed_below(size << self.round.min(POOL_DOUBLINGS))),
            Stream::Columns(left) => {
                let columns = &self.plan.schema.tables[self.seat.table].columns;
                left.iter().fold(unit.rng, |rng, &column| {
                    rng.of_bytes(&draft.values[column].key(columns[column].collation))
                })
            }
        };
        (rng, Some(rng.of(u64::MAX).below(PERIOD as u64) as i64))
    }

    /// Gives this unit and those after it their values.
    pub(super) fn extend(&mut self, position: usize, draft: &mut Draft) -> bool {
        if self.steps_left == 0 {
            return false;
        }
        let unit = self.unit(position);
        if let Some(cells) = unit
            .fixed
            .get(self.seat.row as usize)
            .filter(|own| !own.is_empty())
        {
            return self.take_fixed(unit, cells, draft) && self.goes_on(position, draft);
        }
        let (stream, birth) = self.stream(unit, draft);
        let digit = unit.digit.as_ref().map(|digit| digit.of(self.seat.number));
        if digit == Some(None) {
            self.obstacle = unit.key_origin.as_ref().unwrap_or(&unit.origin);
            return false;
        }
        let is_null_first = (unit.null_rate > 0.0 || unit.derivation.is_some())
            && unit.is_null_first(self.seat.row, stream.of(Purpose::Null as u64), draft);
        if is_null_first && self.goes_on_with_null(position, draft) {
            return true;
        }
        let is_done = match &unit.kind {
            UnitKind::Column { source, hints, .. } => {
                self.draw_column(position, source, stream, birth, digit.flatten(), draft)
                    || digit.is_none() && self.repair(position, hints.as_deref(), stream, draft)
            }
            UnitKind::Reference(link) => {
                self.draw_parent(position, link, stream, digit.flatten(), draft)
            }
        };
        is_done
            || unit.may_be_null
                && !is_null_first
                && self.steps_left > 0
                && self.goes_on_with_null(position, draft)
    }

    #[cold]
    fn take_fixed(
        &mut self,
        unit: &'a Unit,
        cells: &[(ColumnId, Value)],
        draft: &mut Draft,
    ) -> bool {
        let Some(link) = unit.link() else {
            draft.values[cells[0].0].clone_from(&cells[0].1);
            return true;
        };
        self.obstacle = &unit.origin;
        let is_found = self.plan.copy_given_parent(link, cells, draft);
        if !is_found {
            self.steps_left = 0;
        }
        is_found
    }

    fn goes_on_with_null(&mut self, position: usize, draft: &mut Draft) -> bool {
        let unit = self.unit(position);
        if let UnitKind::Reference(link) = &unit.kind
            && unit.columns.len() > 1
        {
            // The columns that cannot be NULL still need values, and those of any parent will do.
            let table = &self.plan.schema.tables[self.seat.table];
            for part in link.parts.iter().filter(|part| !part.is_nullable) {
                let Some(column) = part.free else { continue };
                let plain = crate::scope::ValueSequence::new(
                    &table.columns[column].ty.kind,
                    &Default::default(),
                    1,
                )
                .iter()
                .next();
                draft.values[column] = plain
                    .and_then(|value| table.columns[column].ty.admit(value))
                    .unwrap_or_default();
            }
            let size = link.size(self.plan);
            if link.parts.iter().any(|part| !part.is_nullable)
                && link.parent != self.seat.table
                && !link.is_deferred
                && size > 0
            {
                self.plan.copy_parent(
                    link,
                    {
                        let all = Candidates::among(size, link, self.seat.number);
                        all.nth(
                            unit.rng
                                .of(self.seat.number)
                                .of(self.round)
                                .below(all.count),
                        )
                    },
                    draft,
                );
            }
            for column in link
                .parts
                .iter()
                .filter(|part| part.is_nullable)
                .filter_map(|part| part.free)
            {
                draft.values[column] = Value::Null;
            }
        } else {
            draft.values[unit.columns[0]] = Value::Null;
        }
        self.goes_on(position, draft)
    }
}

impl Plan {
    /// Searches for at most so many rounds. The error is the rule that refused last.
    pub fn search_group<'a>(
        &'a self,
        group: &'a ColumnGroup,
        seat: Seat,
        rounds: u64,
        draft: &mut Draft,
    ) -> Result<(), &'a Origin> {
        draft.widen(self.schema.tables[seat.table].columns.len());
        let Some(first) = group.units.first() else {
            return group
                .conditions
                .iter()
                .find(|condition| !condition.rule.allows(draft))
                .map_or(Ok(()), |condition| Err(&condition.origin));
        };
        let mut search = Search {
            plan: self,
            group,
            seat,
            round: 0,
            steps_left: 0,
            obstacle: &first.origin,
        };
        for round in 0..rounds {
            draft.mark(&group.columns, false);
            search.round = round;
            search.steps_left = (FIRST_STEPS + FURTHER_STEPS * round) * group.units.len() as u64;
            if search.extend(0, draft) {
                return Ok(());
            }
        }
        draft.mark(&group.columns, true);
        Err(search.obstacle)
    }
}
