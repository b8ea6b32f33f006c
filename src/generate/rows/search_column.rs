//! The search's step for a column: draws from its source, and then the values that its rules point to.

use super::draft::Draft;
use super::repair::solutions;
use super::search::{DRAWS, LONE_DRAWS, LONGEST_SHIFT, Purpose, Search};
use crate::generate::plan::{Stream, Unit, UnitKind};
use crate::generate::rng::CounterRng;
use crate::generate::values::{Occasion, Place, Source, Subject};
use crate::model::value::Value;

impl<'a> Search<'a> {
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

    #[inline]
    pub(super) fn draw_column(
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
    pub(super) fn repair(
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
}
