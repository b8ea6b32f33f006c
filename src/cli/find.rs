//! `fdenum find`.

use std::path::Path;

use serde_json::{Value as Json, json};

use super::args::{Find, FindFormat, InstanceFormat};
use super::deliver::Delivery;
use super::input::describe_rows;
use super::{Console, Exit};
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::ColumnRef;
use crate::base::text::{counted, decode, joined, line, some_of};
use crate::base::watch::Stop;
use crate::find::{Finder, Found, Query, Rows};
use crate::model::value::Kind;
use crate::output::{grid, instance_tables, json_instance, json_value, shown};
use crate::scope::{DEFAULT_ROWS, ScopedSchema};
use crate::search::{Instance, Instances};

/// A source of one instance.
struct Once<'a> {
    instance: &'a Instance,
    is_given: bool,
}

impl Instances for Once<'_> {
    fn advance(&mut self) -> Result<bool, Stop> {
        Ok(!std::mem::replace(&mut self.is_given, true))
    }

    fn instance(&self) -> &Instance {
        self.instance
    }

    fn steps(&self) -> u64 {
        0
    }
}

fn query(flag: &str, argument: &str) -> Result<Query> {
    let Some(path) = argument.strip_prefix('@') else { return Ok(Query::new(Origin::flag(flag, argument))) };
    let text = decode(std::fs::read(path).map_err(|error| Error::file(Path::new(path), error))?);
    Ok(Query::new(Origin::flag(path, text.trim_start_matches('\u{feff}').trim())))
}

/// The rows, and the values of each column that varies.
fn describe_scope(scope: &ScopedSchema) -> String {
    let column = |id: ColumnRef| {
        let values = &scope.columns[id.table][id.column];
        let listed: Vec<String> = values.all_codes().take(12).map(|code| values.value(code).literal()).collect();
        let more =
            if values.size() > 12 { format!(", … ({})", counted(values.size(), "value")) } else { String::new() };
        (values.size() > 1 && *scope.rows[id.table].end() > 0)
            .then(|| line(format!("  {}: {}{more}", scope.schema.label(id), some_of(&listed, 12))))
    };
    line(format!("  {}; other tables and columns are held as small and fixed as they can be", describe_rows(scope)))
        + &joined(scope.schema.column_refs().filter_map(column), "")
}

fn results_text(results: &[Rows]) -> String {
    let titles = if results.len() == 1 { &["The query"][..] } else { &["The first query", "The second query"] };
    let result = |(title, result): (&&str, &Rows)| {
        let rows = result.rows.iter().map(|row| row.iter().map(|value| shown(value, &Kind::Any)).collect());
        let table = if result.rows.is_empty() { String::new() } else { grid(&result.columns, rows) };
        format!(
            "\n{title} returns {}{}\n{table}",
            if result.has_more { "more than " } else { "" },
            counted(result.rows.len(), "row")
        )
    };
    titles.iter().zip(results).map(result).collect()
}

fn report_json(scope: &ScopedSchema, found: Option<&Found>) -> Json {
    let result = |result: &Rows| {
        let rows =
            result.rows.iter().map(|row| row.iter().map(|value| json_value(value, &Kind::Any)).collect::<Json>());
        json!({ "columns": result.columns, "rows": rows.collect::<Json>(), "complete": !result.has_more })
    };
    json!({
        "found": found.is_some(),
        "instance": found.map(|found| json_instance(scope, &found.instance)),
        "results": found.iter().flat_map(|found| &found.results).map(result).collect::<Json>(),
        "scope": describe_rows(scope),
    })
}

pub fn run(args: &Find, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    let queries = args
        .such_that
        .iter()
        .map(|text| query("--such-that", text))
        .chain(args.differ.iter().map(|text| query("--differ", text)))
        .collect::<Result<_>>()?;
    let options = crate::scope::Request { nulls: true, ..args.scope.request() }
        .resolve(&input.schema, 0..=*DEFAULT_ROWS.end())?;
    let watch = args.schema.bounded(&input.watch, console);
    let mut finder = Finder::new(input.schema, options, queries, &watch)?;
    let mut progress = console.progress("instances", None, false);
    let outcome = finder.find(args.shard, &watch, &mut |tried| progress.show(tried));
    drop(progress);
    let scope = &finder.scope;
    let tried = counted(finder.tried, "instance");
    let found = outcome.inspect_err(|error| {
        if error.is_undecided() {
            console.note(&format!("nothing was found in the first {tried}; a lower --rows leaves fewer to try"));
        }
    })?;
    let format = match args.format {
        FindFormat::Json => return console.answer_json(&report_json(scope, found.as_ref()), found.is_some().into()),
        FindFormat::Table => InstanceFormat::Table,
        FindFormat::Jsonl => InstanceFormat::Jsonl,
        FindFormat::Sql => InstanceFormat::Sql,
        FindFormat::Bits => InstanceFormat::Bits,
    };
    let text = match &found {
        Some(found) if format == InstanceFormat::Table && args.files.sqlite.is_none() => {
            let size = counted(found.instance.size(), "row");
            let whose = args.shard.map_or(String::new(), |shard| format!(" in shard {}/{}", shard.number, shard.of));
            format!(
                "The smallest instance{whose} has {size}\n{}{}",
                instance_tables(scope, &found.instance),
                results_text(&found.results)
            )
        }
        Some(found) => {
            let delivery = Delivery {
                watch: &input.watch,
                scope,
                format,
                files: &args.files,
                shard: args.shard,
                limit: 1,
                most_lines: usize::MAX,
                expected: Some(1),
            };
            delivery.send(&mut Once { instance: &found.instance, is_given: false }, console)?;
            results_text(&found.results)
        }
        None => {
            let whose = args.shard.map_or(String::new(), |shard| format!("shard {}/{} of ", shard.number, shard.of));
            format!(
                "None within {whose}this scope ({tried} tried); larger instances or other values may give one.\n{}",
                describe_scope(scope)
            )
        }
    };
    if format == InstanceFormat::Table {
        return console.answer(&text, found.is_some().into());
    }
    console.aside(&text);
    Ok(found.is_some().into())
}
