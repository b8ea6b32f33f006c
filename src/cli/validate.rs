//! `fdenum validate`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::{Value as Json, json};

use super::args::{ReportFormat, SchemaArgs, Validate};
use super::formula::with_keys;
use super::{Console, Exit};
use crate::base::error::{Error, Result};
use crate::base::ids::{ColumnId, TableId};
use crate::base::text::{abridged, counted, joined, line};
use crate::data::{Data, looks_like_data};
use crate::db::is_database;
use crate::model::schema::{Rule, Schema, Table};
use crate::model::value::Storage;
use crate::output::{grid, json_value, shown};
use crate::validate::{Example, Report, Violation, validate};

/// A wider table shows only its key and the columns that the constraint mentions.
const COLUMNS_SHOWN: usize = 8;

/// The paths of the schema, and those of the data. A database can be both.
fn split_paths(args: &SchemaArgs) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let paths = &args.paths;
    let first_data = paths.iter().rposition(|path| !looks_like_data(path)).map_or(0, |last| last + 1);
    let databases: Vec<PathBuf> = paths.iter().filter(|path| is_database(path)).cloned().collect();
    let may_be_data = |last: &PathBuf| {
        !last.is_dir() && last.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("sql"))
    };
    let cut = match &paths[..] {
        _ if args.formula.is_some() && !paths.is_empty() => 0,
        [first, ..] if !first.exists() && first.as_os_str() != "-" => return Err(Error::file(first, "no such file")),
        [first, ..] if first_data == 0 && !first.is_dir() && !is_database(first) => {
            return Err(Error::file(first, "this is not a schema; name the schema first, then the data"));
        }
        [_, _, ..] if first_data < paths.len() => first_data.max(1),
        [_, .., last] if may_be_data(last) => paths.len() - 1,
        _ if !databases.is_empty() => return Ok((paths.clone(), databases)),
        _ => {
            return Err(Error::new(
                "no data is given; after the schema, name a SQLite database, CSV files or a folder of them",
            ));
        }
    };
    Ok((paths[..cut].to_vec(), paths[cut..].to_vec()))
}

pub fn run(args: &Validate, console: &mut Console) -> Result<Exit> {
    let (schema_paths, data_paths) = split_paths(&args.question.schema)?;
    let input = SchemaArgs { paths: schema_paths, ..args.question.schema.clone() }.read(console)?;
    let schema = &*input.schema;
    let named: Vec<TableId> =
        args.question.schema.tables.iter().filter_map(|name| schema.find_table(name).ok()).collect();
    let mut data = Data::open(schema, &data_paths, &named, &args.null)?;
    let mut progress = console.progress("rows", None, false);
    let report = validate(schema, &mut data, args.examples, &input.watch, &mut |rows| progress.show(rows))?;
    drop(progress);
    for note in &data.notes {
        console.note(note);
    }
    let exit = report.violations.is_empty().into();
    match args.question.format {
        ReportFormat::Json => console.answer_json(&report_json(schema, &data, &report), exit),
        ReportFormat::Text => console.answer(&report_text(schema, &data, &report), exit),
    }
}

/// How many constraints of each kind were checked.
fn checked(schema: &Schema) -> BTreeMap<&'static str, usize> {
    let typed =
        schema.column_refs().filter(|&id| matches!(schema.column(id).ty.storage, Storage::Checked(_))).map(|_| "type");
    let mut kinds = BTreeMap::new();
    for kind in schema.tables.iter().flat_map(Table::rules).map(Rule::kind).chain(typed) {
        *kinds.entry(kind).or_default() += 1;
    }
    kinds
}

fn report_json(schema: &Schema, data: &Data, report: &Report) -> Json {
    let violation = |violation: &Violation| {
        let table = &schema.tables[violation.table];
        let row = |example: &Example| {
            table
                .columns
                .iter()
                .zip(&example.values)
                .map(|(column, value)| (column.name.clone(), json_value(value, &column.ty.kind)))
                .collect::<Json>()
        };
        let each = |describe: &dyn Fn(&Example) -> Json| {
            violation.examples.iter().map(|rows| rows.iter().map(describe).collect::<Json>()).collect::<Json>()
        };
        let details = json!({
            "count": violation.count,
            "examples": each(&row),
            "places": each(&|example| example.place.to_string().into()),
            "data": data.tables[violation.table].file().to_string_lossy(),
        });
        with_keys(
            with_keys(json!({ "table": table.name, "kind": violation.kind }), violation.origin.to_json()),
            details,
        )
    };
    json!({
        "valid": report.violations.is_empty(),
        "violations": report.violations.iter().map(violation).collect::<Json>(),
        "rows": schema.tables.iter().zip(&report.rows).map(|(table, &rows)| (table.name.clone(), rows)).collect::<Json>(),
        "checked": checked(schema),
        "unchecked": schema.unmodelled.iter().map(|entry| entry.origin.to_json()).collect::<Json>(),
    })
}

fn kind_title(kind: &str) -> String {
    if kind == "fd" { "FD".to_owned() } else { kind.replace('_', " ") }
}

fn examples_text(table: &Table, violation: &Violation) -> String {
    let key = table.primary_key().unwrap_or_default();
    let is_shown = |column: &ColumnId| {
        table.columns.len() <= COLUMNS_SHOWN || key.contains(column) || violation.columns.contains(column)
    };
    let columns: Vec<ColumnId> = table.columns.keys().filter(is_shown).collect();
    let mut rows = Vec::new();
    for witness in &violation.examples {
        let is_marked = |column: ColumnId| match &witness[..] {
            [first, second] => {
                first.values[column] != second.values[column]
                    && (violation.columns.contains(&column) || matches!(violation.kind, "primary_key" | "unique"))
            }
            _ => violation.columns.contains(&column),
        };
        rows.extend((witness.len() > 1 && !rows.is_empty()).then(|| vec![String::new(); columns.len() + 1]));
        for example in witness {
            let cell = |&column: &ColumnId| {
                let text = abridged(&shown(&example.values[column], &table.columns[column].ty.kind), 60).into_owned();
                if is_marked(column) { format!("*{text}*") } else { text }
            };
            rows.push([example.place.to_string()].into_iter().chain(columns.iter().map(cell)).collect());
        }
    }
    if rows.is_empty() { String::new() } else { grid(&[vec!["at"], table.column_names(columns)].concat(), rows) }
}

fn report_text(schema: &Schema, data: &Data, report: &Report) -> String {
    let mut text = String::new();
    for violation in &report.violations {
        let table = &schema.tables[violation.table];
        let file = data.tables[violation.table].file().display();
        text += &line(violation.origin.to_string());
        text += &line(format!(
            "this {} constraint is broken by {} of {} in {file}",
            kind_title(violation.kind),
            counted(violation.count, "row"),
            table.name
        ));
        text += &(examples_text(table, violation) + "\n");
    }
    let kinds = checked(schema);
    let constraints = counted(kinds.values().sum::<usize>(), "constraint");
    let extent =
        format!("{} of {}", counted(report.rows.iter().sum::<u64>(), "row"), counted(schema.tables.len(), "table"));
    text += &line(match report.violations.len() {
        0 if kinds.is_empty() => format!("valid: the schema has no constraint to check on {extent}"),
        0 => format!(
            "valid: checked {constraints} on {extent} ({})",
            joined(kinds.iter().map(|(kind, count)| format!("{count} {}", kind_title(kind))), ", ")
        ),
        broken => format!(
            "invalid: {broken} of {constraints} broken in a check of {extent}; *stars* mark the cells that differ or are at fault"
        ),
    });
    text.extend(schema.unmodelled.iter().map(|entry| line(format!("not checked: {}", entry.origin))));
    text
}
