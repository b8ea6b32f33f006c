//! `fdenum formula`: how the schema was read.

use std::fmt;

use serde_json::{Value as Json, json};

use super::args::{FormulaArgs, ReportFormat};
use super::json::{origin_json, with_keys};
use super::scope::{describe_cap, scoped};
use super::{Console, Exit};
use crate::api::{Scoped, TableFormula};
use crate::base::error::Result;
use crate::base::ids::ColumnId;
use crate::base::text::{abridged, joined, line, lines_after, readable, some_of};
use crate::model::schema::{Constraint, Unmodelled};
use crate::output::{json_value, narrowed_grid, shown};

const VALUES_IN_TEXT: usize = 8;
const VALUES_IN_JSON: usize = 256;

pub fn run(args: &FormulaArgs, console: &mut Console) -> Result<Exit> {
    let input = args.question.schema.read(console)?;
    let scoped = scoped(&input, &args.scope.scope(&input), console)?;
    match args.question.format {
        ReportFormat::Json => console.answer_json(&report_json(&scoped), Exit::Yes),
        ReportFormat::Text => console.report(
            &report_text(&scoped, console.listing_layout().width),
            Exit::Yes,
        ),
    }
}

fn report_json(scoped: &Scoped) -> Json {
    let schema = scoped.schema();
    let unmodelled = |entry: &Unmodelled| {
        with_keys(
            origin_json(&entry.origin),
            json!({ "reason": entry.reason, "table": entry.table }),
        )
    };
    json!({
        "dialect": format!("{:?}", schema.dialect).to_lowercase(),
        "tables": scoped.formulas().map(|table| table_json(&table)).collect::<Json>(),
        "partitions": schema.partitions,
        "unmodelled": schema.unmodelled.iter().map(unmodelled).collect::<Json>(),
    })
}

fn column_json(
    TableFormula {
        table,
        values,
        translation,
    }: &TableFormula,
    id: ColumnId,
) -> Json {
    let column = &table.columns[id];
    let listed = values[id]
        .first_values(VALUES_IN_JSON)
        .filter(|_| !column.is_computed());
    json!({
        "name": column.name,
        "type": column.ty.declared,
        "values": listed.map(|value| json_value(&value, &column.ty.kind)).collect::<Json>(),
        "value_count": if column.is_computed() { 0 } else { values[id].size() }.to_string(),
        "generated": column.is_computed(),
        "attributes": translation.attributes[id].clone().map(|attribute| translation.name(attribute)).collect::<Json>(),
    })
}

fn table_json(formula: &TableFormula) -> Json {
    let TableFormula {
        table, translation, ..
    } = formula;
    let name = |attribute| translation.name(attribute);
    let constraint = |source: &Constraint| {
        with_keys(
            json!({ "kind": source.rule.kind().name() }),
            origin_json(&source.origin),
        )
    };
    let atoms = translation.atoms.iter().map(|(atom, source)| {
        with_keys(json!({ "atom": atom.display(&name) }), constraint(source))
    });
    let rules = translation
        .further_rules
        .iter()
        .chain(&translation.met_by_values)
        .map(|rule| constraint(rule));
    json!({
        "name": table.name,
        "formula": translation.formula().display(&name),
        "simplified": translation.formula().simplified().display(&name),
        "within_logic": translation.further_rules.is_empty() && translation.uneven_columns.is_empty(),
        "columns": table.columns.keys().map(|id| column_json(formula, id)).collect::<Json>(),
        "atoms": atoms.collect::<Json>(),
        "rules": rules.collect::<Json>(),
        "constraints": table.constraints.len(),
    })
}

/// Nothing if there are no entries.
fn section<T: fmt::Display>(title: &str, entries: impl IntoIterator<Item = T>) -> String {
    let mut entries: Vec<String> = entries.into_iter().map(|own| own.to_string()).collect();
    // One declaration can be several rules.
    entries.dedup();
    let lines = lines_after("  ", entries);
    if lines.is_empty() {
        lines
    } else {
        format!("{title}:\n{lines}")
    }
}

fn report_text(scoped: &Scoped, width: usize) -> String {
    let schema = scoped.schema();
    let mut text = if schema.is_formula {
        String::new()
    } else {
        format!("Dialect: {}\n\n", schema.dialect.title())
    };
    text += &joined(
        scoped.formulas().map(|table| table_text(&table, width)),
        "\n",
    );
    text += &section(
        "\nPartitions",
        (!schema.partitions.is_empty()).then(|| some_of(&schema.partitions, 20)),
    );
    text += &section("\nCaps", scoped.caps().iter().map(describe_cap));
    text + &section(
        "\nNot modelled",
        schema
            .unmodelled
            .iter()
            .map(|entry| format!("{} ({})", entry.origin, entry.reason)),
    )
}

/// The first of a column's values.
pub fn values_text(TableFormula { table, values, .. }: &TableFormula, id: ColumnId) -> String {
    let column = &table.columns[id];
    let values = &values[id];
    let first = values
        .first_values(VALUES_IN_TEXT)
        .map(|value| abridged(&shown(&value, &column.ty.kind), 36).into_owned());
    let first = joined(first, ", ");
    match values.codes.count() {
        _ if column.is_computed() => "(generated)".to_owned(),
        _ if values.size() == 0 => "(none)".to_owned(),
        count if count > VALUES_IN_TEXT as u128 => {
            format!("{first}, … ({} in all)", readable(values.size()))
        }
        _ => first,
    }
}

fn column_row(formula: &TableFormula, id: ColumnId) -> Vec<String> {
    let column = &formula.table.columns[id];
    vec![
        column.name.clone(),
        abridged(&column.ty.declared, 36).into_owned(),
        formula.translation.attributes_of(id),
        values_text(formula, id),
    ]
}

fn table_text(formula: &TableFormula, width: usize) -> String {
    let TableFormula {
        table, translation, ..
    } = formula;
    let mut text = line(format!("Table {}", table.name));
    text += &narrowed_grid(
        &["column", "type", "attributes", "values"],
        table
            .columns
            .keys()
            .map(|id| column_row(formula, id))
            .collect(),
        width,
    );
    let atoms = translation.shown_atoms();
    text += if atoms.is_empty() {
        "formula: 1, which every instance meets\n"
    } else {
        "formula, the conjunction of:\n"
    };
    for atom in atoms {
        text += &line(format!("  {}   {}", atom.formula, atom.columns).trim_end());
        text += &lines_after("      simplified: ", &atom.reduced);
        text += &lines_after("      from ", &atom.from);
    }
    text += &section(
        "met by the choice of values",
        translation.met_by_values.iter().map(|rule| &rule.origin),
    );
    text += &section(
        "further rules",
        translation.further_rules.iter().map(|rule| &rule.origin),
    );
    if !translation.uneven_columns.is_empty() {
        let columns = some_of(
            &table.column_names(translation.uneven_columns.iter().copied()),
            12,
        );
        text += &line(format!("not every bit pattern is a value of: {columns}"));
    }
    text
}
