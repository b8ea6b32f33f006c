//! `fdenum lint`.

mod text;

use serde_json::{Value as Json, json};

use super::args::{FindingFormat, LintArgs};
use super::github::annotation;
use super::json::constraints_json;
use super::{Console, Exit};
use crate::api::{Instance, Lint, LintLevel, LintReport, LintRequest, lint_rule};
use crate::base::error::{Error, Result};
use crate::base::text::suggestion;

fn rule(flag: &str, name: &str) -> Result<&'static str> {
    lint_rule(name).map_err(|message| Error::new(format!("{flag}: {message}")))
}

/// A level or a rule.
fn denied(name: &str) -> Result<&'static str> {
    let levels = LintLevel::ALL.map(LintLevel::name);
    match levels
        .into_iter()
        .find(|level| *level == name.trim_end_matches('s'))
    {
        Some(level) => Ok(level),
        None => lint_rule(name).map_err(|message| {
            Error::new(format!("--deny: {message}{}", suggestion(name, levels)))
        }),
    }
}

fn allowed(text: &str) -> Result<(&'static str, Option<String>)> {
    let (name, table) = text
        .split_once(':')
        .map_or((text, None), |(name, table)| (name, Some(table.to_owned())));
    Ok((rule("--allow", name)?, table))
}

fn lint_json(own: &Lint) -> Json {
    json!({
        "rule": own.rule,
        "level": own.level.name(),
        "table": own.place.table(),
        "columns": own.columns,
        "text": own.text,
        "file": own.place.file(),
        "line": own.place.line(),
        "witness": own.witness.as_ref().map(Instance::json),
        "script": own.script,
        "fails": own.fails,
        "fix": own.fix,
        "query": own.query,
        "rows": own.rows,
        "advice": own.advice,
        "because": constraints_json(&own.because),
        "doubt": own.doubt,
    })
}

fn annotations(report: &LintReport, shows_hints: bool) -> String {
    let mut text = String::new();
    for own in &report.findings {
        let level = match own.level {
            LintLevel::Hint if !shows_hints => continue,
            LintLevel::Hint => "notice",
            other => other.name(),
        };
        let details = own
            .shown
            .iter()
            .chain(&own.fails)
            .chain(&own.doubt)
            .chain([&own.advice])
            .chain(&own.fix);
        let message = details.fold(own.text.clone(), |message, detail| message + "\n" + detail);
        text += &annotation(level, Some(&own.place.origin), own.rule, &message);
    }
    for own in report
        .undecided
        .iter()
        .filter(|own| shows_hints || own.level != LintLevel::Hint)
    {
        text += &annotation(
            "notice",
            Some(&own.place.origin),
            &format!("{} (undecided)", own.rule),
            &own.text,
        );
    }
    text
}

pub fn run(args: &LintArgs, console: &mut Console) -> Result<Exit> {
    let denied = args
        .deny
        .iter()
        .map(|name| denied(name))
        .collect::<Result<Vec<_>>>()?;
    let rules = args
        .rule
        .iter()
        .map(|name| rule("--rule", name))
        .collect::<Result<Vec<_>>>()?;
    let allowed = args
        .allow
        .iter()
        .map(|text| allowed(text))
        .collect::<Result<Vec<_>>>()?;
    let (input, data) = args.schema.read_with_data(&args.data, &args.csv, console)?;
    let request = LintRequest {
        rules,
        allowed,
        data,
        is_quick: false,
        cancellation: input.cancellation.clone(),
    };
    let report =
        console.while_answering(&input.cancellation, || input.schema.lint_with(&request))?;
    for note in &report.notes {
        console.warn_at_end(note.clone());
    }
    if !report.findings.is_empty() {
        input.mention_guess(console);
    }
    let is_denied = |own: &Lint| {
        own.level == LintLevel::Error
            || denied.contains(&own.level.name())
            || denied.contains(&own.rule)
    };
    let exit = match input.cancellation.poll() {
        _ if report.findings.iter().any(is_denied) => Exit::No,
        Ok(()) => Exit::Yes,
        Err(_) => Exit::Undecided,
    };
    let shows_all = args.all || !args.rule.is_empty();
    // What fails the run must be seen.
    let shows_hints = shows_all
        || report
            .findings
            .iter()
            .any(|own| own.level == LintLevel::Hint && is_denied(own));
    match args.format {
        FindingFormat::Json => {
            let [findings, undecided] = [&report.findings, &report.undecided]
                .map(|list| list.iter().map(lint_json).collect::<Json>());
            console.answer_json(
                &json!({ "findings": findings, "undecided": undecided }),
                exit,
            )
        }
        FindingFormat::Github => console.answer(&annotations(&report, shows_hints), exit),
        FindingFormat::Text => {
            let style = text::Style {
                shows_all,
                shows_hints,
                is_coloured: console.colours_out,
                width: console.report_layout().width,
            };
            console.answer(&text::report(&input.schema, &report, style), exit)
        }
    }
}
