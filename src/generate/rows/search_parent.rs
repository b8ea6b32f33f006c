//! The search's step for a foreign key: the parents that it tries.

use super::draft::{Draft, Seat};
use super::parents::{Candidates, copy_key};
use super::search::{DRAWS, LONE_PARENT_DRAWS, PLAIN_ROUND, ROUNDS, Search};
use crate::generate::plan::{Derivation, Link, Stream};
use crate::generate::rng::CounterRng;
use crate::generate::values::parent_in_tree;

impl<'a> Search<'a> {
    pub(super) fn draw_parent(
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
            // Where other parents decide the rows' ages, an earlier row may be the younger.
            if is_tree
                && is_lifelike
                && digit.is_none()
                && pick >= existing
                && self.plan.birth(table, pick - existing)
                    > self.plan.birth(table, self.seat.number)
            {
                continue;
            }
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
