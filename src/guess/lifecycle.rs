//! How the columns of a row tell what has happened to it.

use super::words::{has_clue, is_among, words};
use crate::base::ids::ColumnId;
use crate::model::schema::Table;
use crate::model::value::Kind;

/// What happens to few rows, and ends their usual course.
const MISHAPS: &str = "deleted removed discarded trashed destroyed banned blocked suspended disabled deactivated locked \
    archived revoked cancelled canceled rejected declined denied failed error errored refunded returned expired spam \
    silenced flagged hidden merged duplicate aborted void discontinued ban suspension deletion cancellation rejection failure \
    lockout lockreason lockuntil";
/// The steps of the usual course, in their order.
const STEPS: &str = "submitted scheduled approved accepted confirmed started published sent paid shipped delivered \
    resolved completed finished closed";

pub fn is_mishap(name: &str) -> bool {
    let words = words(name);
    has_clue(&words, MISHAPS) && !has_clue(&words, "not non count attempts")
}

/// Whether a status and the word in a time's name mean one thing, as `cancel` and `cancelled` do.
pub fn is_same_event(status: &str, event: &str) -> bool {
    let status = words(status).concat();
    let is_end = |word: &str| is_among(word, "done complete completed finished");
    let shared = status
        .bytes()
        .zip(event.bytes())
        .take_while(|(a, b)| a == b)
        .count();
    status == event
        || is_end(&status) && is_end(event)
        || shared >= 4
            && shared + 1 >= status.len().min(event.len() - 2)
            && !status.ends_with("ing")
}

/// What a name says has happened: `shipped` for `shipped_at`, `is_shipped` and `shipped_by_id`.
pub fn event_of(name: &str) -> String {
    let mut words = words(name);
    words.retain(|word| !is_among(word, "is has was at on date time by id user reason"));
    words.concat()
}

/// The times that a row may lack, each with its event.
pub fn optional_times(table: &Table) -> Vec<(ColumnId, String)> {
    let not_null = table.not_null();
    let mut times = Vec::new();
    for id in table.given_columns().filter(|&own| !not_null[own]) {
        let column = &table.columns[id];
        let is_text_time = matches!(column.ty.kind, Kind::Text { .. })
            && words(&column.name).last().is_some_and(|last| last == "at");
        let event = event_of(&column.name);
        if (column.ty.kind.is_calendar() || is_text_time)
            && !is_among(&event, "created updated modified inserted")
            && event.len() > 3
        {
            times.push((id, event));
        }
    }
    times
}

/// The place of a status in the usual course.
pub fn step_of(status: &str) -> Option<usize> {
    STEPS
        .split(' ')
        .position(|step| is_same_event(status, step))
}

/// The statuses that a table's times suggest, in order.
pub fn statuses_by_times(table: &Table) -> Vec<String> {
    let mut events: Vec<String> = optional_times(table)
        .into_iter()
        .map(|(_, event)| event)
        .collect();
    events.retain(|event| {
        is_among(event, STEPS) || is_among(event, "cancelled canceled rejected failed refunded")
    });
    events.sort_by_key(|event| step_of(event).unwrap_or(usize::MAX));
    events.dedup();
    events
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_meets_its_time() {
        assert!(is_same_event("CANCELED", &event_of("cancelled_at")));
        assert!(is_same_event("done", &event_of("completedAt")));
        assert!(
            !is_same_event("processing", "processed") && !is_same_event("company", "completed")
        );
        assert!(step_of("paid") < step_of("shipped"));
    }
}
