//! `fdenum check`.

use serde_json::{Value as Json, json};

use super::args::{CheckArgs, ReportFormat};
use super::json::constraint_json;
use super::{Console, Exit};
use crate::api::{CheckReport, Instance, Verdict};
use crate::base::error::Result;
use crate::base::text::{counted, line};
use crate::output::Layout;

const WITNESS_LINES: usize = 40;

pub fn run(args: &CheckArgs, console: &mut Console) -> Result<Exit> {
    let input = args.question.schema.read(console)?;
    if args.scope.bits.is_some() || !args.scope.vary.is_empty() {
        console.note(
            "check considers all values of each column's type, so --bits and --vary change nothing",
        );
    }
    args.question.schema.announce_default_timeout(console);
    let report = input.schema.check(&args.scope.scope(&input))?;
    let (word, exit) = match report.verdict {
        Verdict::Satisfiable => ("satisfiable", Exit::Yes),
        Verdict::Unsatisfiable => ("unsatisfiable", Exit::No),
        Verdict::Unknown => ("unknown", Exit::Undecided),
    };
    match args.question.format {
        ReportFormat::Json => console.answer_json(&report_json(word, &report), exit)?,
        ReportFormat::Text => {
            let layout = Layout {
                lines: WITNESS_LINES,
                ..console.report_layout()
            };
            console.report(&report_text(word, &report, layout), exit)?
        }
    };
    for warning in &report.warnings {
        console.warn(warning);
    }
    Ok(exit)
}

fn report_json(word: &str, report: &CheckReport) -> Json {
    json!({
        "verdict": word,
        "witness": report.witness.as_ref().map(Instance::json),
        "conflict": report.conflict.iter().map(constraint_json).collect::<Json>(),
        "reason": report.reason,
        "warnings": report.warnings,
    })
}

fn report_text(word: &str, report: &CheckReport, layout: Layout) -> String {
    let asked = match report.rows_asked {
        0 | 1 => "with a row in each table".to_owned(),
        rows => format!("with the {} asked for", counted(rows, "row")),
    };
    let why = match (&report.reason, &report.witness) {
        (Some(reason), _) => reason.clone(),
        (None, Some(witness)) => format!(
            "the smallest instance found has {}",
            counted(witness.size(), "row")
        ),
        (None, None) if report.conflict.is_empty() => {
            format!("the columns' types alone leave no instance {asked}")
        }
        (None, None) => {
            format!("whatever the values, the constraints above leave no instance {asked}")
        }
    };
    let mut text = report
        .witness
        .as_ref()
        .map_or(String::new(), |witness| witness.tables(layout) + "\n");
    for member in &report.conflict {
        text += &line(format!(
            "{member}  (table {})",
            member.table().unwrap_or_default()
        ));
    }
    text + &line(format!("{word}: {why}"))
}
