//! Puts a scope into words.

use std::ops::RangeInclusive;

use super::Console;
use super::input::Input;
use crate::api::{Cap, Remedy, Scope, Scoped};
use crate::base::error::Result;
use crate::base::text::{counted, joined, some_of};

const CAPS_SHOWN: usize = 5;

/// Chooses the values, and notes where they are not what was asked for.
pub fn scoped(input: &Input, scope: &Scope, console: &mut Console) -> Result<Scoped> {
    let scoped = input.schema.scoped(scope)?;
    note_bits(&scoped, console);
    note_limits(input, &scope.values, &scoped, console);
    Ok(scoped)
}

pub fn note_bits(scoped: &Scoped, console: &mut Console) {
    let label = |id| scoped.schema().label(id);
    let widened: Vec<_> = scoped
        .widened()
        .iter()
        .map(|&(id, bits)| format!("{} to {}", label(id), counted(bits, "bit")))
        .collect();
    if !widened.is_empty() {
        console.note(&format!(
            "widened {}, so that the rows asked for fit",
            some_of(&widened, 6)
        ));
    }
    for &id in scoped.cut_short() {
        let values = counted(scoped.values(id).size(), "value");
        console.note(&format!(
            "{} takes {values}, fewer than --bits asks for: its CHECKs have to be tried value by value",
            label(id)
        ));
    }
}

/// `values` are those that were given.
pub fn note_limits(input: &Input, values: &[String], scoped: &Scoped, console: &mut Console) {
    if !values.is_empty() {
        input.mention_guess(console);
    }
    let caps = scoped.caps();
    for cap in caps.iter().take(CAPS_SHOWN) {
        console.note(&describe_cap(cap));
    }
    if caps.len() > CAPS_SHOWN {
        let others = counted(caps.len() - CAPS_SHOWN, "more table");
        console.note(&format!(
            "{others} cannot reach --rows either; `fdenum formula` lists them"
        ));
    }
}

pub fn describe_cap(cap: &Cap) -> String {
    let parents = joined(
        cap.parents
            .iter()
            .map(|parent| format!(", given the rows of {}", parent.name)),
        "",
    );
    let causes = some_of(&cap.causes, 4);
    let why = match cap.empty_column {
        Some(column) => format!("no value was found for {} under {causes}", column.name),
        None if causes.is_empty() => {
            format!("its columns' values make no more different rows{parents}")
        }
        None => format!("it is capped by {causes}{parents}"),
    };
    format!(
        "table {} holds at most {} in this scope: {why}",
        cap.table.name,
        counted(cap.rows, "row")
    )
}

pub fn describe_rows(scoped: &Scoped) -> String {
    let span = |rows: &RangeInclusive<usize>| match (rows.start(), rows.end()) {
        (low, high) if low == high => counted(high, "row"),
        (low, high) => format!("{low} to {}", counted(high, "row")),
    };
    let rows = scoped.rows();
    if let Some(first) = rows
        .first()
        .filter(|&first| rows.iter().all(|other| other == first))
    {
        return format!(
            "{}{}",
            span(first),
            if rows.len() > 1 { " in each table" } else { "" }
        );
    }
    let filled = scoped
        .schema()
        .tables
        .iter()
        .zip(rows)
        .filter(|(_, rows)| *rows.end() > 0);
    some_of(
        &filled
            .map(|(table, rows)| format!("{} in {}", span(rows), table.name))
            .collect::<Vec<_>>(),
        12,
    )
}

pub fn none_in_scope(scoped: &Scoped) -> Result<String> {
    if let Some(shard) = scoped.shard() {
        return Ok(format!(
            "shard {}/{} has no instance; other shards may",
            shard.number, shard.of
        ));
    }
    let hint = match scoped.remedy()? {
        Some(Remedy::Nulls) => "--nulls gives some; ".to_owned(),
        Some(Remedy::Bits(bits)) => format!("--bits {bits} gives some; "),
        Some(Remedy::Rows(rows)) => format!("--rows {rows} gives some; "),
        Some(Remedy::MinRows(rows)) => format!("--min-rows {rows} gives some; "),
        None => String::new(),
    };
    let rows = describe_rows(scoped);
    Ok(format!(
        "no instance within this scope ({rows}); {hint}`fdenum check` says whether there is any at all"
    ))
}
