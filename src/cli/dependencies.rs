//! `fdenum implies` and `fdenum keys`.

use serde_json::{Value as Json, json};

use super::args::{Question, ReportFormat, SchemaArgs};
use super::formula::with_keys;
use super::{Console, Exit};
use crate::analysis;
use crate::analysis::{Implication, Step};
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::{ColumnId, Id, TableId};
use crate::base::text::{counted, joined, line};
use crate::model::schema::{Rule, Schema, Table};
use crate::output::{instance_tables, json_instance};
use crate::sql::GOAL;

fn origins_json(origins: &[Origin]) -> Json {
    origins.iter().map(Origin::to_json).collect()
}

fn indented(origins: &[Origin], lead: &str) -> String {
    origins.iter().map(|origin| line(format!("{lead}{origin}"))).collect()
}

fn names(table: &Table, columns: &[ColumnId]) -> String {
    table.column_names(columns.iter().copied()).join(", ")
}

pub fn implies(args: &Question, console: &mut Console) -> Result<Exit> {
    let is_dependency = |path: &&std::path::PathBuf| !path.exists();
    let goal = args
        .schema
        .paths
        .last()
        .filter(is_dependency)
        .ok_or_else(|| Error::new("give the FD last, as in: fdenum implies schema.sql 'address: zip -> city'"))?;
    let schema_args =
        SchemaArgs { paths: args.schema.paths[..args.schema.paths.len() - 1].to_vec(), ..args.schema.clone() };
    let input = schema_args.read_with(Some(&goal.to_string_lossy()), console)?;
    let mut schema = Schema::clone(&input.schema);
    let mut taken = schema.tables.iter_mut_enumerated().flat_map(|(index, table)| {
        table.constraints.raw.extract_if(.., |rule| &*rule.origin.file == GOAL).map(move |goal| (index, goal))
    });
    let (table, implication) = match taken.next() {
        Some((table, goal)) => {
            drop(taken);
            let Rule::Pair(rule) = &goal.rule else { unreachable!("an FD is a pair rule") };
            (table, analysis::implies(&schema, table, rule, &goal.origin, &args.schema.bounded(&input.watch, console))?)
        }
        None if input.schema.unmodelled.iter().any(|entry| &*entry.origin.file == GOAL) => {
            (TableId::first(), Implication::Unknown("the FD itself cannot be modelled".to_owned()))
        }
        None => return Err(Error::new("the FD is on a table that --table leaves out")),
    };
    let table = &input.schema.tables[table];
    let step_json = |step: &Step| json!({ "left": table.column_names(step.left.clone()), "right": table.column_names(step.right.clone()), "because": origins_json(&step.because) });
    let step_text = |step: &Step| {
        line(format!("  {} -> {}", names(table, &step.left), names(table, &step.right)))
            + &indented(&step.because, "      by ")
    };
    let (exit, json, text) = match &implication {
        Implication::Derived(steps) => {
            let lead = if steps.is_empty() { "implied: its right side is part of its left\n" } else { "implied:\n" };
            (
                Exit::Yes,
                json!({ "implied": true, "derivation": steps.iter().map(step_json).collect::<Json>() }),
                format!("{lead}{}", joined(steps.iter().map(step_text), "")),
            )
        }
        Implication::Forced(origins) => {
            let text = format!(
                "implied: no two rows can break it under {}\n{}",
                if origins.is_empty() { "the columns' types" } else { "these constraints" },
                indented(origins, "  ")
            );
            (Exit::Yes, json!({ "implied": true, "derivation": [{ "because": origins_json(origins) }] }), text)
        }
        Implication::Refuted(witness) => {
            let text =
                line(format!("not implied: this instance is valid, and the two rows of {} break it", table.name))
                    + "\n"
                    + &instance_tables(&witness.scope, &witness.instance);
            (
                Exit::No,
                json!({ "implied": false, "counterexample": json_instance(&witness.scope, &witness.instance) }),
                text,
            )
        }
        Implication::Unknown(reason) => {
            (Exit::Undecided, json!({ "implied": null, "reason": reason }), line(format!("unknown: {reason}")))
        }
    };
    match args.format {
        ReportFormat::Json => {
            console.answer_json(&with_keys(json!({ "implied": null, "counterexample": null }), json), exit)
        }
        ReportFormat::Text => console.answer(&text, exit),
    }
}

pub fn keys(args: &Question, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    let mut texts = Vec::new();
    let mut reports = Vec::new();
    let mut exit = Exit::Yes;
    for table in &input.schema.tables {
        let found = analysis::keys(table, &input.watch)?;
        let redundant = |(origin, because): &(Origin, Vec<Origin>)| {
            with_keys(origin.to_json(), json!({ "because": origins_json(because) }))
        };
        reports.push(json!({
            "name": table.name,
            "keys": found.candidates.iter().map(|key| table.column_names(key.clone())).collect::<Json>(),
            "complete": !found.has_more_candidates,
            "redundant": found.redundant.iter().map(redundant).collect::<Json>(),
            "bcnf_violations": origins_json(&found.bcnf_violations),
        }));
        let mut text = line(format!("Table {}", table.name));
        for key in &found.candidates {
            let remark = match key.len() {
                0 => "  (the table holds at most one row)",
                length if length == table.columns.len() && !table.pair_rules().any(|rule| rule.is_key()) => {
                    "  (all columns; no key is declared)"
                }
                _ => "",
            };
            text += &line(format!("  candidate key: ({}){remark}", names(table, key)));
        }
        if found.has_more_candidates {
            text += &line(format!("  and more: the list stops at {}", counted(found.candidates.len(), "key")));
            exit = Exit::Undecided;
        }
        for (origin, because) in &found.redundant {
            text += &(line(format!("  redundant: {origin}")) + &indented(because, "      given "));
        }
        texts.push(text + &indented(&found.bcnf_violations, "  breaks BCNF: "));
    }
    match args.format {
        ReportFormat::Json => console.answer_json(&json!({ "tables": reports }), exit),
        ReportFormat::Text => console.answer(&texts.join("\n"), exit),
    }
}
