//! `fdenum violate`.

use serde_json::{Value as Json, json};

use super::args::{Suite, SuiteFormat};
use super::json::{constraint_json, constraints_json, with_keys};
use super::suite::{Exhibit, Findings, deliver, reasons};
use super::{Console, Exit};
use crate::api::{Breach, Unbroken, ViolateReport};
use crate::base::error::Result;
use crate::base::text::{counted, line, readable, some_of};
use crate::model::schema::{ConstraintKind, Dialect};

fn report_json(report: &ViolateReport) -> Json {
    let breach = |own: &Breach| {
        let details = json!({
            "kind": own.kind.name(),
            "how": own.how,
            "instance": own.instance.json(),
            "offending_rows": own.instance.marked_rows(),
            "tolerated": own.tolerated,
        });
        with_keys(constraint_json(&own.constraint), details)
    };
    let unbroken = |own: &Unbroken| {
        let details = json!({ "kind": own.kind.name(), "because": constraints_json(&own.because), "reason": own.reason });
        with_keys(constraint_json(&own.constraint), details)
    };
    json!({
        "violations": report.violations.iter().map(breach).collect::<Json>(),
        "redundant": report.redundant.iter().map(unbroken).collect::<Json>(),
        "undecided": report.undecided.iter().map(unbroken).collect::<Json>(),
    })
}

fn exhibit(breach: &Breach) -> Exhibit<'_> {
    let table = breach.constraint.table().unwrap_or_default();
    let how = Some(format!("broken by {}", breach.how)).filter(|_| !breach.how.is_empty());
    let tolerated = breach.tolerated.map(|why| format!("not refused: {why}"));
    Exhibit {
        instance: &breach.instance,
        title: format!("{}  (table {table})", breach.constraint),
        remarks: how.into_iter().chain(tolerated).collect(),
    }
}

/// Nearly every dump has these, and they would bury the others.
fn is_on_key_column(own: &Unbroken) -> bool {
    own.kind == ConstraintKind::NotNull
        && matches!(&own.because[..], [key] if key.text().to_uppercase().contains("PRIMARY KEY"))
}

fn findings(report: &ViolateReport, dialect: Dialect) -> Findings {
    let mut text = String::new();
    let (on_keys, others): (Vec<&Unbroken>, Vec<&Unbroken>) = report
        .redundant
        .iter()
        .partition(|own| is_on_key_column(own));
    if !on_keys.is_empty() {
        let caution = if dialect == Dialect::Sqlite {
            "; keep them, since SQLite lets NULL into most such keys"
        } else {
            ""
        };
        text += &line(format!(
            "redundant: NOT NULL on {} of a primary key{caution}",
            counted(on_keys.len(), "column")
        ));
    }
    for own in others {
        text += &(line(format!("redundant: {}", own.constraint)) + &reasons(&own.because));
    }
    for own in &report.undecided {
        text += &(line(format!("undecided: {}", own.constraint))
            + &line(format!("    {}", own.reason.as_deref().unwrap_or_default())));
    }
    let broken = report
        .violations
        .chunk_by(|a, b| a.constraint == b.constraint && a.kind == b.kind)
        .count();
    let summary = line(format!(
        "{} for {}; {} redundant, {} undecided.",
        counted(report.violations.len(), "violation"),
        counted(broken, "constraint"),
        readable(report.redundant.len()),
        readable(report.undecided.len()),
    ));
    Findings {
        summary,
        details: text,
    }
}

/// For each reason, which violations a script leaves out.
fn note_tolerated(report: &ViolateReport, console: &mut Console) {
    let mut tolerated: Vec<(&str, String)> = report
        .violations
        .iter()
        .filter_map(|own| Some((own.tolerated?, own.constraint.origin.place())))
        .collect();
    tolerated.sort_by_key(|(why, _)| *why);
    for alike in tolerated.chunk_by(|a, b| a.0 == b.0) {
        let places: Vec<&String> = alike.iter().map(|(_, place)| place).collect();
        let count = counted(alike.len(), "violation");
        console.note(&format!(
            "the script leaves out {count}, because {}: {}",
            alike[0].0,
            some_of(&places, 3)
        ));
    }
}

pub fn run(args: &Suite, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    input.mention_stand_ins(console);
    let report = console.while_answering(&input.cancellation, || {
        input.schema.violate_within(&input.cancellation)
    })?;
    if report.violations.iter().any(|own| own.tolerated.is_some()) {
        input.mention_guess(console);
    }
    let exit = if report.undecided.is_empty() {
        Exit::Yes
    } else {
        Exit::Undecided
    };
    if args.format == SuiteFormat::Json {
        return console.answer_json(&report_json(&report), exit);
    }
    let is_script = args.format == SuiteFormat::Sql;
    let exhibits: Vec<Exhibit> = report
        .violations
        .iter()
        .filter(|own| !is_script || own.tolerated.is_none())
        .map(exhibit)
        .collect();
    deliver(
        args,
        &input,
        &exhibits,
        &findings(&report, input.schema.dialect()),
        exit,
        console,
    )?;
    if is_script {
        note_tolerated(&report, console);
    }
    Ok(exit)
}
