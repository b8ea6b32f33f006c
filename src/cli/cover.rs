//! `fdenum cover`.

use serde_json::{Value as Json, json};

use super::args::{Suite, SuiteFormat};
use super::json::constraints_json;
use super::suite::{Exhibit, Findings, deliver, reasons};
use super::{Console, Exit};
use crate::api::{CoverReport, Covering, Situation};
use crate::base::error::Result;
use crate::base::text::{counted, joined, line, readable};

fn report_json(report: &CoverReport) -> Json {
    let covering = |Covering { instance, shows }: &Covering| json!({ "instance": instance.json(), "shows": shows.iter().map(|own| format!("{}: {}", own.table, own.text)).collect::<Json>() });
    let impossible = |own: &Situation| json!({ "table": own.table, "text": own.text, "because": constraints_json(&own.because) });
    let undecided =
        |own: &Situation| json!({ "table": own.table, "text": own.text, "reason": own.reason });
    json!({
        "instances": report.instances.iter().map(covering).collect::<Json>(),
        "impossible": report.impossible.iter().map(impossible).collect::<Json>(),
        "undecided": report.undecided.iter().map(undecided).collect::<Json>(),
        "notes": report.notes,
    })
}

fn exhibit((number, Covering { instance, shows }): (usize, &Covering)) -> Exhibit<'_> {
    let of_table = |own: &[Situation]| {
        format!(
            "{}: {}",
            own[0].table,
            joined(own.iter().map(|own| &own.text), "; ")
        )
    };
    let remarks = match instance.size() {
        0 => vec!["every table is empty".to_owned()],
        _ => shows
            .chunk_by(|a, b| a.table == b.table)
            .map(of_table)
            .collect(),
    };
    Exhibit {
        instance,
        title: format!("Instance {number} ({})", counted(instance.size(), "row")),
        remarks,
    }
}

fn findings(report: &CoverReport) -> Findings {
    let mut text = String::new();
    for Situation {
        table,
        text: what,
        because,
        ..
    } in &report.impossible
    {
        text += &(line(format!("ruled out: {table}: {what}")) + &reasons(because));
    }
    for Situation {
        table,
        text: what,
        reason,
        ..
    } in &report.undecided
    {
        text += &(line(format!("undecided: {table}: {what}"))
            + &line(format!("    {}", reason.as_deref().unwrap_or_default())));
    }
    let shown: usize = report.instances.iter().map(|own| own.shows.len()).sum();
    let summary = line(format!(
        "{} show {}; {} ruled out, {} undecided.",
        counted(report.instances.len(), "instance"),
        counted(shown, "situation"),
        readable(report.impossible.len()),
        readable(report.undecided.len()),
    ));
    Findings {
        summary,
        details: text,
    }
}

pub fn run(args: &Suite, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    input.mention_stand_ins(console);
    let report = console.while_answering(&input.cancellation, || {
        input.schema.cover_within(&input.cancellation)
    })?;
    let exit = if report.undecided.is_empty() {
        Exit::Yes
    } else {
        Exit::Undecided
    };
    if args.format == SuiteFormat::Json {
        console.answer_json(&report_json(&report), exit)?;
    } else {
        let exhibits: Vec<Exhibit> = (1..).zip(&report.instances).map(exhibit).collect();
        deliver(args, &input, &exhibits, &findings(&report), exit, console)?;
    }
    for note in &report.notes {
        console.note(note);
    }
    Ok(exit)
}
