//! Searches for one group's values in one row.
//!
//! The units are drawn in order, and each is tried against the rules that mention it. A refused unit is drawn again, and
//! then given the values that its rules point to. If nothing helps, the one before it changes.

use super::draft::{Draft, Seat};
use super::parents::{Candidates, copy_key};
use super::repair::solutions;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::generate::plan::{ColumnGroup, Derivation, Link, Plan, Stream, Unit, UnitKind};
use crate::generate::rng::CounterRng;
use crate::generate::values::{Occasion, PERIOD, Place, Source, Subject, parent_in_tree};
use crate::model::value::Value;

/// How often a unit is drawn before the one before it changes. The steps of a search grow as its power.
const DRAWS: u64 = 3;
/// A unit that is alone in its group has nothing to go back to. With these, a rule that refuses four values in five, or
/// every other parent, fails a round in fewer than one row of a thousand.
const LONE_DRAWS: u64 = 40;
const LONE_PARENT_DRAWS: u64 = 12;
/// The steps that each unit adds to the first round, which are enough for its draws and some repairs, and to each next.
const FIRST_STEPS: u64 = 16;
const FURTHER_STEPS: u64 = 4;
/// A time that is drawn again lies at most so much later: enough to get past another time of its row.
const LONGEST_SHIFT: u64 = PERIOD as u64 / 16;
/// An FD's pool of left sides doubles in each round, up to so many times.
const POOL_DOUBLINGS: u64 = 16;

/// What a unit needs random numbers for besides its draws. Each has a stream of its own, past those of all draws.
#[derive(Clone, Copy)]
enum Purpose {
    Null = LONE_DRAWS as isize,
    Hint,
    Repair,
}

/// Each starts afresh, and may take more steps than the one before.
pub const ROUNDS: u64 = 48;
/// From this round on, draws give up looking lifelike: any parent will do, and the units come in other orders.
const PLAIN_ROUND: u64 = 2;

struct Search<'a> {
    plan: &'a Plan,
    group: &'a ColumnGroup,
    seat: Seat,
    round: u64,
    steps_left: u64,
    /// The rule that refused last.
    obstacle: &'a Origin,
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
    fn goes_on(&mut self, position: usize, draft: &mut Draft) -> bool {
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
    fn unit(&self, position: usize) -> &'a Unit {
        let units = &self.group.units;
        let first = self.group.first_movable;
        if self.round < PLAIN_ROUND || position < first {
            &units[position]
        } else {
            &units[first + (position - first + self.round as usize) % (units.len() - first)]
        }
    }

    /// The right side of an FD is drawn alike in every round.
    fn round_for(&self, unit: &Unit) -> u64 {
        if matches!(unit.stream, Stream::Columns(_)) {
            0
        } else {
            self.round
        }
    }

    /// The unit's random numbers, and the time of making that goes with them if that is not the row's.
    #[inline]
    fn stream(&self, unit: &Unit, draft: &Draft) -> (CounterRng, Option<i64>) {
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
    fn extend(&mut self, position: usize, draft: &mut Draft) -> bool {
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

    /// Whom or what a draw is about. Only the first is about the row's own subject.
    fn subject(&self, unit: &Unit, draw: u64, draft: &Draft) -> Subject {
        match (&unit.stream, unit.place) {
            (Stream::Row, _) if draw == 0 && self.round == 0 => Subject::Row(self.seat.number),
            (_, Some((column, generator))) if draw == 0 => {
                let place = draft.values[column]
                    .as_text()
                    .and_then(|text| Place::find(generator, text));
                place.map_or(Subject::Random, Subject::Place)
            }
            _ => Subject::Random,
        }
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

    #[inline]
    fn draw_column(
        &mut self,
        position: usize,
        source: &Source,
        stream: CounterRng,
        birth: Option<i64>,
        digit: Option<u64>,
        draft: &mut Draft,
    ) -> bool {
        let unit = self.unit(position);
        let column = unit.columns[0];
        let birth = birth.unwrap_or_else(|| {
            if source.is_by_age() {
                self.plan
                    .known_birth(self.seat.table, self.seat.number, draft)
            } else {
                0
            }
        });
        // Some values that a rule singles out would otherwise never be drawn.
        let mut hinted = stream.of(Purpose::Hint as u64);
        if let UnitKind::Column {
            hints: Some(hints), ..
        } = &unit.kind
            && unit.prefers_hints
            && digit.is_none()
            && hinted.below(2) == 0
        {
            draft.values[column].clone_from(hinted.pick(hints));
            if self.goes_on(position, draft) {
                return true;
            }
        }
        let draws = if digit.is_some() && !source.varies() {
            1
        } else if self.group.units.len() == 1 && self.group.guards.is_empty() {
            LONE_DRAWS
        } else {
            DRAWS
        };
        for draw in 0..draws {
            let birth = if draw == 0 && self.round_for(unit) == 0 {
                birth
            } else {
                birth + (stream.of(draw).of(0).of_any_size_below(LONGEST_SHIFT) as i64)
            };
            let occasion = Occasion {
                birth,
                subject: self.subject(unit, draw, draft),
                rows: self.plan.tables[self.seat.table].rows,
            };
            let is_drawn = source.draw(
                digit,
                occasion,
                &mut stream.of(draw),
                &mut draft.values[column],
            );
            if let Some(derivation) = unit.derivation.as_ref().filter(|_| draw == 0) {
                derivation.apply(column, draft);
            }
            if !is_drawn {
                self.obstacle = unit
                    .conditions
                    .first()
                    .map_or(&unit.origin, |&index| &self.group.conditions[index].origin);
            } else if self.goes_on(position, draft) {
                return true;
            }
        }
        false
    }

    #[cold]
    fn repair(
        &mut self,
        position: usize,
        hints: Option<&[Value]>,
        stream: CounterRng,
        draft: &mut Draft,
    ) -> bool {
        let unit = self.unit(position);
        let id = unit.columns[0];
        let column = &self.plan.schema.tables[self.seat.table].columns[id];
        let mut rng = stream.of(Purpose::Repair as u64);
        let mut candidates: Vec<Value> = unit
            .guards
            .iter()
            .filter_map(|&index| self.group.guards[index].precedent(id, draft))
            .cloned()
            .collect();
        candidates.retain(|value| unit.may_be_null || !value.is_null());
        let listed = if let UnitKind::Column { source, .. } = &unit.kind {
            source.few_values()
        } else {
            Vec::new()
        };
        if hints.is_none() {
            candidates.retain(|value| listed.contains(value));
        } else {
            for &index in &unit.conditions {
                candidates.extend(solutions(
                    &self.group.conditions[index].rule.expr,
                    id,
                    column,
                    draft,
                    &mut rng,
                ));
            }
        }
        let mut others = [hints.unwrap_or_default(), &listed].concat();
        let turn = rng.below(others.len() as u64) as usize;
        others.rotate_left(turn);
        for value in candidates.into_iter().chain(others) {
            draft.values[id] = value;
            if self.steps_left == 0 {
                break;
            }
            if self.goes_on(position, draft) {
                return true;
            }
        }
        false
    }

    fn draw_parent(
        &mut self,
        position: usize,
        link: &'a Link,
        stream: CounterRng,
        digit: Option<u64>,
        draft: &mut Draft,
    ) -> bool {
        let unit = self.unit(position);
        let Seat { table, row, .. } = self.seat;
        let is_tree = link.parent == table;
        let existing = link.old_rows(self.plan);
        let is_lifelike = self.round < PLAIN_ROUND && matches!(unit.stream, Stream::Row);
        let is_empty_yet = link.is_deferred && link.groups.is_empty() && link.counter.is_none();
        let is_usual =
            is_lifelike && digit.is_none() && link.is_free() && !is_tree && !is_empty_yet;
        let size = match () {
            _ if is_tree => existing + row,
            _ if is_empty_yet => existing,
            _ => link.size(self.plan),
        };
        let candidates = if is_usual {
            self.plan.older_parents(link, table, self.seat.number).0
        } else {
            Candidates::among(size, link, self.seat.number)
        };
        let mut digit = digit;
        if matches!(unit.derivation, Some(Derivation::TreeParent)) && link.is_free() {
            digit = parent_in_tree(row).map(|parent| existing + parent);
        }
        let mut matching = None;
        if !link.is_free() {
            if link
                .parts
                .iter()
                .any(|part| part.free.is_none() && part.own.eval(draft).is_err())
            {
                self.obstacle = &unit.origin;
                return false;
            }
            let Some(key) = link.bound_key(draft, false) else {
                // With a NULL in it, a foreign key passes whatever its other columns are.
                return if unit.columns.is_empty() {
                    self.goes_on(position, draft)
                } else {
                    size > 0
                        && self.plan.copy_parent(link, stream.of(0).below(size), draft)
                        && self.goes_on(position, draft)
                };
            };
            let all = link.index.get(&key).map_or(&[][..], Vec::as_slice);
            matching = Some(&all[..all.partition_point(|&other| other < size)]);
        }
        let count = matching.map_or(candidates.count, |rows| rows.len() as u64);
        self.obstacle = if count == 0 {
            &unit.origin
        } else {
            self.obstacle
        };
        if matching.is_some_and(|rows| digit.is_some_and(|own| !rows.contains(&own))) {
            return false;
        }
        if unit.columns.is_empty() && count > 0 {
            return self.goes_on(position, draft);
        }
        let draws = if digit.is_some() {
            1
        } else if self.group.units.len() == 1 {
            LONE_PARENT_DRAWS
        } else {
            DRAWS
        };
        // Four draws for each parent are likely to have met them all.
        for draw in 0..draws.min(4 * count) {
            let mut rng = stream.of(draw);
            // The row's age counts on the first pick.
            let usual = if draw == 0 && is_usual && self.round == 0 {
                self.plan
                    .usual_parent(link, table, self.seat.number, unit.rng.at(self.seat.number))
            } else {
                None
            };
            let index = match draw {
                0 if is_lifelike => rng.skewed_below(count),
                // The last free parents are found by going through all of them.
                1.. if self.round_for(unit) >= PLAIN_ROUND => {
                    let turn = self
                        .seat
                        .number
                        .wrapping_mul(ROUNDS - PLAIN_ROUND)
                        .wrapping_add(self.round - PLAIN_ROUND);
                    turn.wrapping_mul(draws - 1).wrapping_add(draw - 1) % count
                }
                // Rules often single out the first parents, so every third draw favours them.
                _ if (draw + self.round_for(unit)) % 3 == 2 => rng.of_any_size_below(count),
                _ => rng.below(count),
            };
            let pick = matching.map_or(candidates.nth(index), |rows| rows[index as usize]);
            if !self
                .plan
                .copy_parent(link, digit.or(usual).unwrap_or(pick), draft)
            {
                self.obstacle = &unit.origin;
            } else if self.goes_on(position, draft) {
                return true;
            }
        }
        is_tree
            && !unit.may_be_null
            && self.refers_to_itself(link, draft)
            && self.goes_on(position, draft)
    }

    /// The root of a tree that cannot be NULL.
    #[cold]
    fn refers_to_itself(&self, link: &Link, draft: &mut Draft) -> bool {
        let itself = Draft {
            values: draft.values.clone(),
            is_set: draft.is_set.clone(),
            ..Draft::default()
        };
        link.bound_key(&itself, false) == link.bound_key(&itself, true)
            && copy_key(link, &itself, &mut draft.values)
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
