//! `fdenum find`.

use std::path::Path;

use serde_json::{Value as Json, json};

use super::args::{Find, FindFormat, InstanceFormat};
use super::deliver::Delivery;
use super::scope::describe_rows;
use super::{Console, Exit};
use crate::api::{FindReport, FindRequest, Instance, QueryResult, Scope, Scoped};
use crate::base::error::{Error, Origin, Result};
use crate::base::text::{counted, decode, joined, line};
use crate::model::value::Kind;
use crate::output::{grid, json_value, shown};

const VALUES_SHOWN: usize = 12;

fn query(flag: &str, argument: &str) -> Result<Origin> {
    let Some(path) = argument.strip_prefix('@') else { return Ok(Origin::setting(flag, argument)) };
    let text = decode(std::fs::read(path).map_err(|error| Error::file(Path::new(path), error))?);
    Ok(Origin::setting(path, text.trim_start_matches('\u{feff}')))
}

/// The rows, and the values of each column that varies.
fn describe_scope(scoped: &Scoped) -> String {
    let mut text = line(format!(
        "  {}; other tables and columns are held as small and fixed as they can be",
        describe_rows(scoped)
    ));
    for id in scoped.schema().column_refs() {
        let values = scoped.values(id);
        if values.size() > 1 && *scoped.rows()[id.table].end() > 0 {
            let mut listed =
                joined(values.all_codes().take(VALUES_SHOWN).map(|code| values.value(code).literal()), ", ");
            if values.size() > VALUES_SHOWN as u128 {
                listed += &format!(", … ({})", counted(values.size(), "value"));
            }
            text += &line(format!("  {}: {listed}", scoped.schema().label(id)));
        }
    }
    text
}

fn results_text(results: &[QueryResult]) -> String {
    let titles = if results.len() == 1 { &["The query"][..] } else { &["The first query", "The second query"] };
    let mut text = String::new();
    for (title, result) in titles.iter().zip(results) {
        let more = if result.has_more { "more than " } else { "" };
        text += &format!("\n{title} returns {more}{}\n", counted(result.rows.len(), "row"));
        if !result.rows.is_empty() {
            let rows = result.rows.iter().map(|row| row.iter().map(|value| shown(value, &Kind::Any)).collect());
            text += &grid(&result.columns, rows);
        }
    }
    text
}

fn report_json(report: &FindReport) -> Json {
    let result = |result: &QueryResult| {
        let rows =
            result.rows.iter().map(|row| row.iter().map(|value| json_value(value, &Kind::Any)).collect::<Json>());
        json!({ "columns": result.columns, "rows": rows.collect::<Json>(), "complete": !result.has_more })
    };
    json!({
        "found": report.instance.is_some(),
        "instance": report.instance.as_ref().map(Instance::json),
        "results": report.results.iter().map(result).collect::<Json>(),
        "scope": describe_rows(&report.scope),
    })
}

pub fn run(args: &Find, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    let such_that = args.such_that.iter().map(|text| query("--such-that", text));
    let queries = such_that.chain(args.differ.iter().map(|text| query("--differ", text))).collect::<Result<_>>()?;
    let request = FindRequest { queries, scope: Scope { shard: args.shard, ..args.scope.scope(&input) } };
    args.schema.announce_default_timeout(console);
    let mut progress = console.progress("instances", None, false);
    let report = input.schema.find(request, &mut |tried| progress.show(tried))?;
    drop(progress);
    let tried = counted(report.tried, "instance");
    if let Some(stop) = report.stopped {
        console.note(&format!("nothing was found in the first {tried}; a lower --rows leaves fewer to try"));
        return Err(stop.into());
    }
    let exit = report.instance.is_some().into();
    let format = match args.format {
        FindFormat::Json => return console.answer_json(&report_json(&report), exit),
        FindFormat::Table => InstanceFormat::Table,
        FindFormat::Jsonl => InstanceFormat::Jsonl,
        FindFormat::Sql => InstanceFormat::Sql,
        FindFormat::Bits => InstanceFormat::Bits,
    };
    let text = match &report.instance {
        Some(instance) if format == InstanceFormat::Table && args.files.sqlite.is_none() => {
            let size = counted(instance.size(), "row");
            let whose = args.shard.map_or(String::new(), |shard| format!(" in shard {}/{}", shard.number, shard.of));
            format!("The smallest instance{whose} has {size}\n{instance}{}", results_text(&report.results))
        }
        Some(_) => {
            let delivery = Delivery { input: &input, format, files: &args.files, limit: 1, expected: Some(1) };
            delivery.send(&mut report.instances(), console)?;
            results_text(&report.results)
        }
        None => {
            let whose = args.shard.map_or(String::new(), |shard| format!("shard {}/{} of ", shard.number, shard.of));
            let scope = describe_scope(&report.scope);
            format!(
                "None within {whose}this scope ({tried} tried); larger instances or other values may give one.\n{scope}"
            )
        }
    };
    if format == InstanceFormat::Table {
        return console.answer(&text, exit);
    }
    console.aside(&text);
    Ok(exit)
}
