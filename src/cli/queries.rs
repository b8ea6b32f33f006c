//! `fdenum validate --queries`.

use serde_json::{Value as Json, json};

use super::args::ReportFormat;
use super::json::{origin_json, with_keys};
use super::suite::sql_comment;
use super::{Console, Exit};
use crate::api::Schema;
use crate::base::error::Result;

pub fn run(schema: &Schema, format: ReportFormat, console: &mut Console) -> Result<Exit> {
    let mut text = String::new();
    let mut queries = Vec::new();
    let mut unchecked: Vec<_> = schema
        .unmodelled()
        .iter()
        .map(|entry| entry.origin.clone())
        .collect();
    for query in schema.validation_queries()? {
        let origin = query.constraint.origin;
        let table = &schema.tables()[query.table].name;
        match query.sql {
            Ok(sql) => {
                text += &sql_comment(&format!("{origin}  (table {table})"));
                text += &format!("{sql};\n");
                queries.push(with_keys(
                    origin_json(&origin),
                    json!({ "table": table, "kind": query.kind.name(), "query": sql }),
                ));
            }
            Err(reason) => {
                console.warn(&format!("{origin} has no query: {reason}"));
                unchecked.push(origin);
            }
        }
    }
    if format == ReportFormat::Json {
        let unchecked: Json = unchecked.iter().map(origin_json).collect();
        return console.answer_json(
            &json!({ "queries": queries, "unchecked": unchecked }),
            Exit::Yes,
        );
    }
    text.extend(
        unchecked
            .iter()
            .map(|origin| sql_comment(&format!("not checked: {origin}"))),
    );
    console.answer(&text, Exit::Yes)
}
