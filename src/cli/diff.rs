//! `fdenum diff`.

use serde_json::{Value as Json, json};

use super::args::{Diff, FindingFormat, SchemaArgs};
use super::github::annotation;
use super::json::{constraint_json, constraints_json, with_keys};
use std::time::Duration;

use super::{Console, Exit};
use crate::api::{DiffReport, Finding, Instance, Successor};
use crate::base::error::{Error, Result};
use crate::base::text::{counted, line, lines_after};
use crate::model::schema::ConstraintKind;
use crate::output::Layout;

/// A check in CI must end. What is left by then is unknown.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// One of GitHub's workflow commands for each finding and each loss.
fn annotations(report: &DiffReport) -> String {
    let mut text = String::new();
    for finding in &report.findings {
        let origin = &finding.constraint.origin;
        let (level, title, detail) = match &finding.script {
            Some(script) => (
                "error",
                "can fail",
                format!("It fails on this data:\n{script}"),
            ),
            None => (
                "warning",
                "unknown",
                finding.reason.clone().unwrap_or_default(),
            ),
        };
        text += &annotation(
            level,
            Some(origin),
            title,
            &format!("{}\n{detail}", origin.text),
        );
    }
    for loss in &report.data_loss {
        text += &annotation("warning", None, "data loss", loss);
    }
    text
}

fn report_json(report: &DiffReport) -> Json {
    let finding = |own: &Finding| {
        let details = json!({
                   "kind": own.kind.name(),
                   "counterexample": own.counterexample.as_ref().map(Instance::json),
                   "script": own.script,
        "query": own.query,
                   "reason": own.reason,
               });
        with_keys(constraint_json(&own.constraint), details)
    };
    let proved = |own: &Finding| {
        with_keys(
            constraint_json(&own.constraint),
            json!({ "kind": own.kind.name(), "because": constraints_json(&own.because) }),
        )
    };
    json!({
           "safe": report.safe,
           "findings": report.findings.iter().map(finding).collect::<Json>(),
           "loosened": constraints_json(&report.loosened),
           "proved": report.proved.iter().map(proved).collect::<Json>(),
           "data_loss": report.data_loss,
    "assumptions": report.assumptions,
       })
}

fn title(word: &str, finding: &Finding) -> String {
    let table = finding
        .constraint
        .table()
        .map_or(String::new(), |table| format!("  (table {table})"));
    line(format!("{word}: {}{table}", finding.constraint))
}

fn finding_text(finding: &Finding, layout: Layout) -> String {
    let mut text = match &finding.counterexample {
        Some(instance) => {
            title("can fail", finding)
                + match (instance.size(), instance.marked_rows()) {
                    (0, _) => "  It fails even if the database has no rows.\n",
                    (_, []) => "  This data is valid now, and it fails on it:\n",
                    _ => "  This data is valid now, and the marked rows break it:\n",
                }
                + &instance.tables(layout)
        }
        None => title("unknown", finding) + &lines_after("  ", &finding.reason),
    };
    if let Some(query) = &finding.query {
        text += &format!(
            "  To count such rows before the change:\n{}",
            line(format!("  {query};"))
        );
    }
    text + "\n"
}

fn report_text(report: &DiffReport, layout: Layout) -> String {
    let mut text: String = report
        .findings
        .iter()
        .map(|finding| finding_text(finding, layout))
        .collect();
    for proved in &report.proved {
        text += &(title("holds", proved) + &lines_after("    by ", &proved.because));
    }
    text += &lines_after("loosened: ", &report.loosened);
    text += &lines_after("data loss: ", &report.data_loss);
    text += &lines_after("assumed: ", &report.assumptions);
    let failing = report
        .findings
        .iter()
        .filter(|finding| finding.counterexample.is_some())
        .count();
    let unknown = report.findings.len() - failing;
    let loss = if report.data_loss.is_empty() {
        ""
    } else {
        ", but some data is lost"
    };
    text + &line(match report.safe {
        Some(true) => format!("safe: the change succeeds on all data that is valid now{loss}"),
        Some(false) if unknown > 0 => {
            format!(
                "not safe: {} can fail, and {unknown} more may",
                counted(failing, "constraint")
            )
        }
        Some(false) => format!("not safe: {} can fail", counted(failing, "constraint")),
        None => format!(
            "unknown: {} could be neither proved nor broken",
            counted(unknown, "constraint")
        ),
    })
}

pub fn run(args: &Diff, console: &mut Console) -> Result<Exit> {
    let given = &args.schema;
    let (old, other) = match (&given.paths[..], &args.apply[..]) {
        (paths @ [_, _], []) if given.formula.is_none() => paths.split_at(1),
        (paths @ [_, ..], migrations @ [_, ..]) => (paths, migrations),
        _ => {
            return Err(Error::new(
                "give the old schema and the new one, or the old one and --apply with its migrations",
            ));
        }
    };
    let cancellation = given.cancellation(console).or_within(DEFAULT_TIMEOUT);
    let successor = Successor::open(other, !args.apply.is_empty(), &cancellation)?;
    let input = SchemaArgs {
        tables: Vec::new(),
        may_be_empty: !args.apply.is_empty(),
        ..given.clone()
    }
    .read_for_data(old, successor.likely_dialect(), cancellation, console)?;
    if input.schema.tables().is_empty() {
        console.note("the old schema has no table");
    }
    let report = console.while_answering(&input.cancellation, || {
        input
            .schema
            .diff_to(successor, &given.tables, &input.cancellation)
    })?;
    if let Some(first) = report
        .findings
        .iter()
        .find(|own| own.kind == ConstraintKind::Unmodelled && given.strict)
    {
        return Err(first
            .constraint
            .origin
            .error("--strict allows no unmodelled constraint"));
    }
    for warning in &report.warnings {
        console.warn_at_end(warning.clone());
    }
    let exit = report.safe.map_or(Exit::Undecided, Exit::from);
    match args.format {
        FindingFormat::Github => console.report(&annotations(&report), exit)?,
        FindingFormat::Json => console.answer_json(&report_json(&report), exit)?,
        FindingFormat::Text => console.report(
            &report_text(
                &report,
                Layout {
                    names_empty_tables: false,
                    ..console.report_layout()
                },
            ),
            exit,
        )?,
    };
    if report
        .findings
        .iter()
        .any(|finding| finding.kind == ConstraintKind::Type)
    {
        input.mention_guess(console);
    }
    Ok(exit)
}
