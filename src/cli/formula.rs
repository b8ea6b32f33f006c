//! `fdenum formula`: how the schema was read.

use serde_json::{Value as Json, json};

use super::args::{Formula, ReportFormat};
use super::input::caps;
use super::{Console, Exit};
use crate::base::error::Result;
use crate::base::ids::{ColumnId, TableId};
use crate::base::text::{abridged, joined, line, readable, some_of};
use crate::logic::Translation;
use crate::model::schema::{Constraint, Table};
use crate::output::{grid, json_value, shown};
use crate::scope::{ColumnValues, ScopedSchema};

const VALUES_IN_TEXT: usize = 8;
const VALUES_IN_JSON: usize = 256;

pub fn run(args: &Formula, console: &mut Console) -> Result<Exit> {
    let input = args.question.schema.read(console)?;
    let scope = args.scope.scope(&input, console)?;
    let schema = &scope.schema;
    let tables = scope.schema.tables.keys();
    if args.question.format == ReportFormat::Json {
        let unmodelled = schema
            .unmodelled
            .iter()
            .map(|entry| with_keys(entry.origin.to_json(), json!({ "reason": entry.reason, "table": entry.table })));
        let report = json!({
            "dialect": format!("{:?}", schema.dialect).to_lowercase(),
            "tables": tables.map(|table| table_json(&scope, table)).collect::<Json>(),
            "partitions": schema.partitions,
            "unmodelled": unmodelled.collect::<Json>(),
        });
        return console.answer_json(&report, Exit::Yes);
    }
    let mut text =
        if schema.is_formula { String::new() } else { line(format!("Dialect: {}", schema.dialect.title())) + "\n" };
    text += &joined(tables.map(|table| table_text(&scope, table)), "\n");
    let partitions = (!schema.partitions.is_empty()).then(|| some_of(&schema.partitions, 20));
    let lists = [
        ("Partitions", partitions.into_iter().collect()),
        ("Caps", caps(&scope)),
        (
            "Not modelled",
            schema.unmodelled.iter().map(|entry| format!("{} ({})", entry.origin, entry.reason)).collect(),
        ),
    ];
    for (title, entries) in lists.iter().filter(|(_, entries): &&(_, Vec<String>)| !entries.is_empty()) {
        text += &format!("\n{title}:\n{}", joined(entries.iter().map(|entry| line(format!("  {entry}"))), ""));
    }
    console.answer(&text, Exit::Yes)
}

/// The first object's keys, then the second's.
pub fn with_keys(first: Json, second: Json) -> Json {
    [first, second]
        .into_iter()
        .filter_map(|json| if let Json::Object(members) = json { Some(members) } else { None })
        .flatten()
        .collect()
}

/// The first values, and NULL even if others are left out before it.
fn first_values(values: &ColumnValues, most: usize) -> impl Iterator<Item = crate::model::value::Value> {
    values
        .codes
        .iter()
        .take(most)
        .chain(values.nullable.then_some(crate::search::NULL))
        .map(|code| values.value(code).into_owned())
}

fn table_json(scope: &ScopedSchema, index: TableId) -> Json {
    let table = &scope.schema.tables[index];
    let translation = Translation::new(scope, index);
    let name = |attribute| translation.name(attribute);
    let column = |((position, column), values): ((ColumnId, &crate::model::schema::Column), &ColumnValues)| {
        let listed = first_values(values, VALUES_IN_JSON)
            .filter(|_| !column.is_computed())
            .map(|value| json_value(&value, &column.ty.kind));
        json!({
            "name": column.name,
            "type": column.ty.declared,
            "values": listed.collect::<Json>(),
            "value_count": if column.is_computed() { 0 } else { values.size() }.to_string(),
            "generated": column.is_computed(),
            "attributes": translation.attributes[position].clone().map(name).collect::<Json>(),
        })
    };
    let constraint =
        |constraint: &Constraint| with_keys(json!({ "kind": constraint.rule.kind() }), constraint.origin.to_json());
    json!({
        "name": table.name,
        "formula": translation.formula().display(&name),
        "simplified": translation.formula().simplified().display(&name),
        "within_logic": translation.further_rules.is_empty() && translation.uneven_columns.is_empty(),
        "columns": table.columns.iter_enumerated().zip(&scope.columns[index]).map(column).collect::<Json>(),
        "atoms": translation.atoms.iter().map(|(atom, source)| with_keys(json!({ "atom": atom.display(&name) }), constraint(source))).collect::<Json>(),
        "rules": translation.further_rules.iter().chain(&translation.met_by_values).map(|rule| constraint(rule)).collect::<Json>(),
        "constraints": table.constraints.len(),
    })
}

fn column_row(table: &Table, position: ColumnId, values: &ColumnValues, translation: &Translation) -> Vec<String> {
    let column = &table.columns[position];
    let bits = &translation.attributes[position];
    let attributes = match bits.len() {
        0..=3 => joined(bits.clone().map(|attribute| translation.name(attribute)), " "),
        _ => format!("{} … {}", translation.name(bits.start), translation.name(bits.end - 1)),
    };
    let listed = joined(
        first_values(values, VALUES_IN_TEXT).map(|value| abridged(&shown(&value, &column.ty.kind), 36).into_owned()),
        ", ",
    );
    let listed = match values.codes.count() {
        _ if column.is_computed() => "(generated)".to_owned(),
        _ if values.size() == 0 => "(none)".to_owned(),
        count if count > VALUES_IN_TEXT as u128 => format!("{listed}, … ({} in all)", readable(values.size())),
        _ => listed,
    };
    vec![column.name.clone(), abridged(&column.ty.declared, 36).into_owned(), attributes, listed]
}

fn table_text(scope: &ScopedSchema, index: TableId) -> String {
    let table = &scope.schema.tables[index];
    let translation = Translation::new(scope, index);
    let name = |attribute| translation.name(attribute);
    let rows = scope.columns[index]
        .iter_enumerated()
        .map(|(position, values)| column_row(table, position, values, &translation));
    let mut text = line(format!("Table {}", table.name)) + &grid(&["column", "type", "attributes", "values"], rows);
    text += &line(format!("formula:    {}", translation.formula().display(&name)));
    text += &line(format!("simplified: {}", translation.formula().simplified().display(&name)));
    for (atom, source) in &translation.atoms {
        text += &line(format!("  {}  from {}", abridged(&atom.display(&name), 100), source.origin));
    }
    for (title, rules) in
        [("met by the choice of values", &translation.met_by_values), ("further rules", &translation.further_rules)]
    {
        if !rules.is_empty() {
            text += &format!("{title}:\n{}", joined(rules.iter().map(|rule| line(format!("  {}", rule.origin))), ""));
        }
    }
    if !translation.uneven_columns.is_empty() {
        text += &line(format!(
            "not every bit pattern is a value of: {}",
            some_of(&table.column_names(translation.uneven_columns.iter().copied()), 12)
        ));
    }
    text
}
