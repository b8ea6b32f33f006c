//! `fdenum count`.

use serde_json::{Value as Json, json};

use super::args::{CountArgs, ReportFormat};
use super::scope::{describe_rows, none_in_scope, scoped};
use super::{Console, Exit};
use crate::api::{CountReport, Scoped};
use crate::base::cancellation::Stop;
use crate::base::error::Result;
use crate::base::text::{counted, line, readable};
use crate::output::grid;

/// A real schema has hundreds of sizes.
const SIZES_AT_EACH_END: usize = 10;

pub fn run(args: &CountArgs, console: &mut Console) -> Result<Exit> {
    let input = args.question.schema.read(console)?;
    let scoped = scoped(
        &input,
        &args.scope.shared_scope(&args.share, &input),
        console,
    )?;
    args.question.schema.announce_default_timeout(console);
    let report = scoped.count()?;
    let exit = match report.stopped {
        Some(stop) => {
            let why = match stop {
                Stop::Timeout => "the time limit ran out (--timeout sets it)",
                _ => "an exact count would take too much memory",
            };
            console.warn(&format!("{why}; the figures are lower bounds"));
            Exit::Undecided
        }
        None if report.by_size.is_empty() => {
            console.note(&none_in_scope(&scoped)?);
            Exit::No
        }
        None => Exit::Yes,
    };
    match args.question.format {
        ReportFormat::Json => console.answer_json(&report_json(&report), exit),
        ReportFormat::Text => console.report(&report_text(&report, &scoped), exit),
    }
}

fn report_json(report: &CountReport) -> Json {
    let by_size: Json = report
        .by_size
        .iter()
        .map(|(size, count)| (size.to_string(), count.to_string()))
        .collect();
    json!({ "exact": report.is_exact, "total": report.total.to_string(), "by_size": by_size })
}

fn report_text(report: &CountReport, scoped: &Scoped) -> String {
    let mut text = String::new();
    if !report.by_size.is_empty() {
        let header = [
            "rows",
            if report.is_exact {
                "instances"
            } else {
                "instances, at least"
            },
        ];
        let mut rows: Vec<_> = report
            .by_size
            .iter()
            .map(|(size, count)| vec![size.to_string(), readable(count)])
            .collect();
        if rows.len() > 3 * SIZES_AT_EACH_END {
            let hidden = SIZES_AT_EACH_END..rows.len() - SIZES_AT_EACH_END;
            let gap = vec![
                "…".to_owned(),
                format!("{} more sizes, in --format json", hidden.len()),
            ];
            rows.splice(hidden, [gap]);
        }
        text = grid(&header, rows);
    }
    let lead = if report.is_exact { "" } else { "At least " };
    text + &line(format!(
        "{lead}{} with {}.",
        counted(&report.total, "instance"),
        describe_rows(scoped)
    ))
}
