//! `fdenum validate`.

use serde_json::{Value as Json, json};

use super::args::{ReportFormat, Validate};
use super::json::{origin_json, with_keys};
use super::{Console, Exit};
use crate::api::{Data, Example, SortedPaths, ValidationReport, Violation, sort_paths};
use crate::base::error::Result;
use crate::base::ids::ByTable;
use crate::base::ids::ColumnId;
use crate::base::text::{abridged, counted, joined, line, lines_after};
use crate::model::schema::{ConstraintKind, Table};
use crate::output::{fitted_grid, json_row, shown};

/// A wider table shows only its key and the columns that the constraint mentions.
const COLUMNS_SHOWN: usize = 8;

pub fn run(args: &Validate, console: &mut Console) -> Result<Exit> {
    let schema_args = &args.question.schema;
    let cancellation = schema_args.cancellation(console);
    let paths = match &schema_args.paths[..] {
        data @ [_, ..] if schema_args.formula.is_some() => SortedPaths {
            schema: Vec::new(),
            data: data.to_vec(),
        },
        paths if args.queries => sort_paths(paths, &cancellation).unwrap_or(SortedPaths {
            schema: paths.to_vec(),
            data: Vec::new(),
        }),
        paths => sort_paths(paths, &cancellation)?,
    };
    let input = schema_args.read_for_data(
        &paths.schema,
        paths.dialect_of_data(),
        cancellation,
        console,
    )?;
    input.mention_guess(console);
    if args.queries {
        return super::queries::run(&input.schema, args.question.format, console);
    }
    let data = Data {
        paths: paths.data,
        null: args.csv.null.clone(),
        examples: args.examples,
        cancellation: input.cancellation,
    };
    let mut progress = console.progress("rows", None, false);
    let report = input
        .schema
        .validate_with_progress(&data, &mut |rows| progress.show(rows))?;
    drop(progress);
    for note in &report.notes {
        console.note(note);
    }
    let exit = report.is_valid().into();
    match args.question.format {
        ReportFormat::Json => {
            console.answer_json(&report_json(input.schema.tables(), &report), exit)
        }
        ReportFormat::Text => console.report(
            &report_text(
                input.schema.tables(),
                &report,
                console.listing_layout().width,
            ),
            exit,
        ),
    }
}

fn violation_json(table: &Table, violation: &Violation) -> Json {
    let rows = |examples: &Vec<Example>| {
        examples
            .iter()
            .map(|example| json_row(table, &example.values))
            .collect::<Json>()
    };
    let kind = json!({ "table": table.name, "kind": violation.kind.name() });
    let details = json!({
        "count": violation.count,
        "examples": violation.examples.iter().map(rows).collect::<Json>(),
        "places": violation.places(),
        "data": violation.file.to_string_lossy(),
    });
    with_keys(
        with_keys(kind, origin_json(&violation.constraint.origin)),
        details,
    )
}

fn report_json(tables: &ByTable<Table>, report: &ValidationReport) -> Json {
    let violations = report
        .violations
        .iter()
        .map(|violation| violation_json(&tables[violation.table], violation));
    json!({
        "valid": report.is_valid(),
        "violations": violations.collect::<Json>(),
        "rows": tables.iter().zip(&report.rows).map(|(table, &rows)| (table.name.clone(), rows)).collect::<Json>(),
        "checked": report.checked.iter().map(|&(kind, count)| (kind.name(), count)).collect::<Json>(),
        "unchecked": report.unchecked.iter().map(|constraint| origin_json(&constraint.origin)).collect::<Json>(),
    })
}

fn kind_title(kind: ConstraintKind) -> String {
    if kind == ConstraintKind::Dependency {
        "FD".to_owned()
    } else {
        kind.name().replace('_', " ")
    }
}

/// Whether a cell differs where it should not, or is at fault.
fn is_marked(violation: &Violation, witness: &[Example], column: ColumnId) -> bool {
    let is_mentioned = violation.columns.contains(&column);
    let [first, second] = witness else {
        return is_mentioned;
    };
    let is_key = matches!(
        violation.kind,
        ConstraintKind::PrimaryKey | ConstraintKind::Unique
    );
    first.values[column] != second.values[column] && (is_mentioned || is_key)
}

fn examples_text(table: &Table, violation: &Violation, width: usize) -> String {
    let key = table.primary_key().unwrap_or_default();
    let is_shown = |column: &ColumnId| {
        table.columns.len() <= COLUMNS_SHOWN
            || key.contains(column)
            || violation.columns.contains(column)
    };
    let columns: Vec<ColumnId> = table.columns.keys().filter(is_shown).collect();
    let mut rows = Vec::new();
    for witness in &violation.examples {
        if witness.len() > 1 && !rows.is_empty() {
            rows.push(vec![String::new(); columns.len() + 1]);
        }
        for example in witness {
            let mut row = vec![example.place.to_string()];
            for &column in &columns {
                let text = abridged(
                    &shown(&example.values[column], &table.columns[column].ty.kind),
                    60,
                )
                .into_owned();
                row.push(if is_marked(violation, witness, column) {
                    format!("*{text}*")
                } else {
                    text
                });
            }
            rows.push(row);
        }
    }
    if rows.is_empty() {
        String::new()
    } else {
        fitted_grid(
            &[vec!["at"], table.column_names(columns)].concat(),
            rows,
            &[],
            width,
        )
    }
}

fn report_text(tables: &ByTable<Table>, report: &ValidationReport, width: usize) -> String {
    let mut text = String::new();
    for violation in &report.violations {
        let table = &tables[violation.table];
        text += &line(violation.constraint.to_string());
        text += &line(format!(
            "this {} constraint is broken by {} of {} in {}",
            kind_title(violation.kind),
            counted(violation.count, "row"),
            table.name,
            violation.file.display(),
        ));
        text += &(examples_text(table, violation, width) + "\n");
    }
    let constraints = counted(
        report.checked.iter().map(|(_, count)| count).sum::<usize>(),
        "constraint",
    );
    let kinds = joined(
        report
            .checked
            .iter()
            .map(|&(kind, count)| format!("{count} {}", kind_title(kind))),
        ", ",
    );
    let extent = format!(
        "{} of {}",
        counted(report.rows.iter().sum::<u64>(), "row"),
        counted(tables.len(), "table")
    );
    text += &lines_after("not checked: ", &report.unchecked);
    text + &line(match report.violations.len() {
        0 if kinds.is_empty() => {
            format!("valid: the schema has no constraint to check on {extent}")
        }
        0 => format!("valid: checked {constraints} on {extent} ({kinds})"),
        broken => format!(
            "invalid: {broken} of {constraints} broken in a check of {extent}; *stars* mark the cells that differ or are at fault"
        ),
    })
}
