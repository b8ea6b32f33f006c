//! `fdenum find`.

use std::path::Path;

use serde_json::{Value as Json, json};

use super::args::{Find, FindFormat};
use super::deliver::{report_files, warn_of_unenforced};
use super::input::Input;
use super::scope::describe_rows;
use super::{Console, Exit};
use crate::api::{
    FindReport, FindRequest, Instance, QueryResult, Scope, Scoped, Shard, Venue,
    dialect_of_database,
};
use crate::base::cancellation::Stop;
use crate::base::error::{Error, Origin, Result};
use crate::base::text::{counted, decode, joined, line};
use crate::model::schema::Dialect;
use crate::model::value::Value;
use crate::output::{Layout, fitted_grid, json_value, shown};

const VALUES_SHOWN: usize = 12;

fn query(flag: &str, argument: &str) -> Result<Origin> {
    let Some(path) = argument.strip_prefix('@') else {
        if !argument.contains('\n')
            && (Path::new(argument).is_file()
                || argument.ends_with(".sql") && !argument.contains(' '))
        {
            return Err(Error::new(format!(
                "{flag} takes the text of a query; write @{argument} to read it from that file"
            )));
        }
        return Ok(Origin::setting(flag, argument));
    };
    let text = decode(std::fs::read(path).map_err(|error| Error::file(Path::new(path), error))?);
    Ok(Origin::setting(path, text.trim_start_matches('\u{feff}')))
}

/// The values of each column that varies.
fn describe_values(scoped: &Scoped) -> String {
    let mut text = String::new();
    for id in scoped.schema().column_refs() {
        let values = scoped.values(id);
        if values.size() > 1 && *scoped.rows()[id.table].end() > 0 {
            let mut listed = joined(
                values
                    .all_codes()
                    .take(VALUES_SHOWN)
                    .map(|code| values.value(code).literal()),
                ", ",
            );
            if values.size() > VALUES_SHOWN as u128 {
                listed += &format!(", … ({})", counted(values.size(), "value"));
            }
            text += &line(format!("  {}: {listed}", scoped.schema().label(id)));
        }
    }
    text
}

fn results_text(report: &FindReport, width: usize) -> String {
    let results = &report.results;
    let titles = if results.len() == 1 {
        &["The query"][..]
    } else {
        &["The first query", "The second query"]
    };
    let mut text = String::new();
    if !report.parameters.literals.is_empty() {
        text += &format!("\n{}", line(format!("With {}:", report.parameters)));
    }
    for (title, result) in titles.iter().zip(results) {
        let more = if result.has_more { "more than " } else { "" };
        text += &format!(
            "\n{title} returns {more}{}\n",
            counted(result.rows.len(), "row")
        );
        if !result.rows.is_empty() {
            let row = |row: &Vec<Value>| {
                row.iter()
                    .zip(&result.columns)
                    .map(|(value, (_, kind))| shown(value, kind))
                    .collect()
            };
            let names: Vec<&String> = result.columns.iter().map(|(name, _)| name).collect();
            text += &fitted_grid(&names, result.rows.iter().map(row).collect(), &[], width);
        }
    }
    text
}

/// The scope that was searched completely.
fn whole_scope(report: &FindReport) -> String {
    let rows = describe_rows(&report.scope);
    match report.findings.next_size.saturating_sub(1) {
        most if !report.findings.is_all_listed && report.instance.is_none() => {
            format!("{rows}, but only as far as {} in all", counted(most, "row"))
        }
        _ => rows,
    }
}

fn report_json(report: &FindReport) -> Json {
    let result = |result: &QueryResult| {
        let row = |row: &Vec<Value>| {
            row.iter()
                .zip(&result.columns)
                .map(|(value, (_, kind))| json_value(value, kind))
                .collect::<Json>()
        };
        let names: Vec<&String> = result.columns.iter().map(|(name, _)| name).collect();
        json!({ "columns": names, "rows": result.rows.iter().map(row).collect::<Json>(), "complete": !result.has_more })
    };
    json!({
        "found": report.instance.is_some(),
        "instance": report.instance.as_ref().map(Instance::json),
        "parameters": report.parameters.literals.iter().cloned().collect::<Json>(),
        "smallest": report.is_smallest,
        "complete": report.stopped.is_none() && (report.instance.is_some() || report.findings.first_refusal.is_none()),
        "results": report.results.iter().map(result).collect::<Json>(),
        "scope": whole_scope(report),
        "listed": report.findings.listed,
        "tried": report.findings.tried,
        "differs_by_order": report.findings.differs_by_order,
        "differs_by_rounding": report.findings.differs_by_rounding,
    })
}

fn none_text(report: &FindReport, shard: Option<Shard>) -> String {
    let findings = &report.findings;
    let whose = shard.map_or(String::new(), |shard| {
        format!("shard {}/{} of ", shard.number, shard.of)
    });
    let mut text = line(format!(
        "Searched completely: {}; no two rows alike, and what the queries do not read held fixed",
        whole_scope(report)
    ));
    text += &describe_values(&report.scope);
    if !report.parameters.literals.is_empty() {
        let others = counted(report.choices - 1, "other choice");
        text += &line(format!(
            "That scope is with {}. The tries below include {others} of parameters.",
            report.parameters
        ));
    }
    if findings.differs_by_order {
        text += "On some instances the outcome depends on the order of rows, as with a tie under LIMIT, or on the very minute. That does not count.\n";
    }
    if findings.differs_by_rounding {
        text += "On some instances the results differ only by rounding. That does not count.\n";
    }
    text + &line(format!(
        "None within {whose}this scope ({}), nor among {} with up to {} a table; others may give one.",
        counted(findings.listed, "instance"),
        counted(findings.tried, "random instance"),
        counted(findings.most_rows_tried, "row"),
    ))
}

fn venue<'a>(args: &'a Find, input: &Input) -> Result<Venue<'a>> {
    match (&args.on, args.query_dialect.map(Dialect::from)) {
        (Some(url), _) => Ok(Venue::Server(url)),
        (_, Some(Dialect::Sqlite)) => Ok(Venue::Sqlite),
        (_, Some(other)) if other != input.schema.dialect() => Err(Error::new(
            "--query-dialect is sqlite or the schema's own dialect, which --dialect sets",
        )),
        _ => Ok(Venue::OwnDialect),
    }
}

/// Sends the instance where the flags say, unless that is the report.
fn deliver(
    args: &Find,
    input: &Input,
    report: &FindReport,
    instance: &Instance,
    console: &mut Console,
) -> Result<()> {
    if let Some(path) = &args.files.sqlite {
        let mut files = input.schema.prepare_files(path, 1, args.files.force)?;
        warn_of_unenforced(&files, console);
        files.add(instance)?;
        report_files(&files, console);
    }
    match args.format {
        FindFormat::Jsonl => console.print(&(instance.to_json() + "\n")),
        FindFormat::Sql => console.print(&(instance.to_sql() + "\n")),
        FindFormat::Bits => console.print(&report.bits(instance)?),
        _ => Ok(()),
    }
}

pub fn run(args: &Find, console: &mut Console) -> Result<Exit> {
    if args
        .on
        .as_deref()
        .is_some_and(|url| dialect_of_url(url).is_none())
    {
        return Err(Error::new("--on takes a postgres:// or mysql:// URL"));
    }
    let cancellation = args.schema.cancellation(console);
    let input = args.schema.read_for_data(
        &args.schema.paths,
        args.on.as_deref().and_then(dialect_of_url),
        cancellation,
        console,
    )?;
    let such_that = args.such_that.iter().map(|text| query("--such-that", text));
    let request = FindRequest {
        queries: such_that
            .chain(args.differ.iter().map(|text| query("--differ", text)))
            .collect::<Result<_>>()?,
        scope: Scope {
            shard: args.shard,
            ..args.scope.scope(&input)
        },
        venue: venue(args, &input)?,
        seed: args.seed,
        tries: args.tries,
        has_time_limit: args.schema.timeout.is_some(),
    };
    args.schema.announce_default_timeout(console);
    let mut progress = console.progress("instances", None, false);
    let report = input
        .schema
        .find_with(&request, &mut |tried| progress.show(tried))?;
    drop(progress);
    report.notes.iter().for_each(|note| console.note(note));
    let findings = &report.findings;
    if let Some(failure) = findings
        .first_failure
        .as_ref()
        .filter(|_| report.instance.is_none())
    {
        console.warn_at_end(format!(
            "{} passed over; the first: {}",
            counted(findings.failures, "instance"),
            failure.message()
        ));
    }
    if report.stopped == Some(Stop::Interrupt) {
        return Err(Stop::Interrupt.into());
    }
    if let Some(stop) = report.stopped {
        let tried = counted(findings.listed + findings.tried, "instance");
        console.warn_at_end(format!(
            "{stop} after {tried}, before the scope was searched; --timeout sets the limit"
        ));
    }
    let refusal = findings
        .first_refusal
        .as_ref()
        .filter(|_| report.instance.is_none());
    if let Some(refusal) = refusal {
        console.warn_at_end(format!(
            "the search is incomplete, because {}",
            refusal.message()
        ));
    }
    let is_undecided = report.stopped.is_some() || refusal.is_some();
    let exit = if is_undecided {
        Exit::Undecided
    } else {
        report.instance.is_some().into()
    };
    let is_report = args.format == FindFormat::Table && args.files.sqlite.is_none();
    let layout = console.report_layout();
    let text = match &report.instance {
        _ if args.format == FindFormat::Json => {
            return console.answer_json(&report_json(&report), exit);
        }
        Some(instance) if is_report => {
            let title = if report.is_smallest {
                "The smallest instance has"
            } else {
                "An instance found at random has"
            };
            let tables = instance.tables(Layout {
                lines: usize::MAX - 1,
                ..layout
            });
            format!(
                "{title} {}\n{tables}{}",
                counted(instance.size(), "row"),
                results_text(&report, layout.width)
            )
        }
        Some(instance) => {
            deliver(args, &input, &report, instance, console)?;
            results_text(&report, layout.width)
        }
        None if is_undecided => String::new(),
        None => none_text(&report, args.shard),
    };
    if request.queries.len() == 2 && report.instance.is_some() && report.notes.is_empty() {
        input.mention_guess(console);
    }
    if args.format == FindFormat::Table {
        return console.report(&text, exit);
    }
    console.aside(&text);
    Ok(exit)
}

fn dialect_of_url(url: &str) -> Option<Dialect> {
    url.contains("://")
        .then(|| dialect_of_database(Path::new(url)))?
}
