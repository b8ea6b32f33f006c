//! Dates at the distances from each other that the queries mention, whatever function measures them.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::drawing::{Drawing, RowPart};
use crate::base::error::Origin;
use crate::base::ids::ColumnId;
use crate::model::value::{DAY, HOUR, Kind, MINUTE, Moment, SECOND, Value};

const UNITS: [(&str, i64); 7] = [
    ("'%s'", SECOND),
    ("unix_timestamp", SECOND),
    ("second", SECOND),
    ("epoch", SECOND),
    ("minute", MINUTE),
    ("hour", HOUR),
    ("week", 7 * DAY),
];

/// In microseconds: each number in the text and its neighbours, as days and in each unit that the text names.
pub fn distances(queries: &[Origin]) -> Vec<i64> {
    let mut found = Vec::new();
    for query in queries {
        let text = query.text.to_lowercase();
        let named = UNITS
            .iter()
            .filter(|(name, _)| text.contains(name))
            .map(|(_, length)| *length);
        // Numbers joined by hyphens or colons are dates and times themselves.
        let words = text.split(|c: char| !c.is_alphanumeric() && !"-:._".contains(c));
        for number in words.filter_map(|word| word.trim_start_matches('-').parse::<i64>().ok()) {
            for unit in named.clone().chain([DAY]) {
                let lengths =
                    [-1, 0, 1].map(|step| number.saturating_add(step).saturating_mul(unit));
                found.extend(
                    lengths
                        .into_iter()
                        .filter(|length| (1..1500 * DAY).contains(length)),
                );
            }
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

impl Drawing<'_> {
    /// Puts one date of a new row at such a distance from another date of the round.
    pub fn space_dates(&mut self, settled: &[ColumnId]) -> Option<()> {
        let mut dates = Vec::new();
        for (position, &occurrence) in self
            .clues
            .occurrences
            .iter()
            .enumerate()
            .filter(|(position, _)| self.parts[*position] != RowPart::Absent)
        {
            let own = self
                .chosen_columns(occurrence)
                .filter(|(_, id)| self.sketcher.schema.column(*id).ty.kind.is_calendar());
            dates.extend(own.map(|(cell, id)| (cell, id, self.parts[position])));
        }
        let start = dates.choose(&mut self.rng)?.0;
        dates.retain(|(cell, _, part)| *cell != start && *part == RowPart::New);
        if dates.iter().any(|(cell, ..)| !settled.contains(cell)) {
            dates.retain(|(cell, ..)| !settled.contains(cell));
        }
        let (cell, id, _) = *dates.choose(&mut self.rng)?;
        let distance = self.sketcher.distances.choose(&mut self.rng)?
            * if self.rng.random_bool(0.7) { 1 } else { -1 };
        let mut from = self.cells[start].clone();
        Kind::TIMESTAMP.convert(&mut from);
        let moment = Moment(from.as_moment()?.0.checked_add(distance)?);
        self.cells[cell] = self
            .sketcher
            .schema
            .column(id)
            .ty
            .admit(Value::Timestamp(moment))?;
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_a_distance_and_a_date_is_not() {
        let query = Origin::setting(
            "",
            "SELECT t1.a FROM t1 WHERE a > '2020-05-05' AND b < date(a, '-30 days')",
        );
        assert_eq!(distances(&[query]), [29 * DAY, 30 * DAY, 31 * DAY]);
    }
}
