//! `fdenum keys`.

use serde_json::{Value as Json, json};

use super::args::{Question, ReportFormat};
use super::json::{origin_json, origins_json, with_keys};
use super::{Console, Exit};
use crate::api::TableKeys;
use crate::base::error::{Origin, Result};
use crate::base::text::{counted, joined, line, lines_after};

pub fn run(args: &Question, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    let tables = input.schema.keys(&input.watch)?;
    let exit = if tables.iter().any(|table| table.keys.has_more_candidates) { Exit::Undecided } else { Exit::Yes };
    match args.format {
        ReportFormat::Json => {
            console.answer_json(&json!({ "tables": tables.iter().map(table_json).collect::<Json>() }), exit)
        }
        ReportFormat::Text => console.answer(&joined(tables.iter().map(table_text), "\n"), exit),
    }
}

fn table_json(TableKeys { table, keys }: &TableKeys) -> Json {
    let redundant = |(origin, because): &(Origin, Vec<Origin>)| {
        with_keys(origin_json(origin), json!({ "because": origins_json(because) }))
    };
    json!({
        "name": table.name,
        "keys": keys.candidates.iter().map(|key| table.column_names(key.clone())).collect::<Json>(),
        "complete": !keys.has_more_candidates,
        "redundant": keys.redundant.iter().map(redundant).collect::<Json>(),
        "bcnf_violations": origins_json(&keys.bcnf_violations),
    })
}

fn table_text(TableKeys { table, keys }: &TableKeys) -> String {
    let mut text = line(format!("Table {}", table.name));
    for key in &keys.candidates {
        let remark = match key.len() {
            0 => "  (the table holds at most one row)",
            length if length == table.columns.len() && !table.pair_rules().any(|rule| rule.is_key()) => {
                "  (all columns; no key is declared)"
            }
            _ => "",
        };
        text += &line(format!("  candidate key: ({}){remark}", table.column_names(key.clone()).join(", ")));
    }
    if keys.has_more_candidates {
        text += &line(format!("  and more: the list stops at {}", counted(keys.candidates.len(), "key")));
    }
    for (origin, because) in &keys.redundant {
        text += &line(format!("  redundant: {origin}"));
        text += &lines_after("      given ", because);
    }
    text + &lines_after("  breaks BCNF: ", &keys.bcnf_violations)
}
