//! Text tables for reading.

use prettytable::format::consts::FORMAT_NO_LINESEP_WITH_TITLE;
use prettytable::{Cell, Row, Table};

use super::literal::shown;
use crate::base::text::printable;
use crate::scope::ScopedSchema;
use crate::search::Instance;

/// Every cell goes through `printable`: prettytable passes control characters on, and can panic on them.
pub fn grid<T: AsRef<str>>(header: &[T], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let cell = |text: &str| Cell::new(&printable(text));
    let mut table = Table::new();
    table.set_format(*FORMAT_NO_LINESEP_WITH_TITLE);
    table.set_titles(Row::new(header.iter().map(|title| cell(title.as_ref())).collect()));
    for row in rows {
        table.add_row(Row::new(row.iter().map(|text| cell(text)).collect()));
    }
    table.to_string()
}

/// The tables that have rows, then the names of those that have none.
pub fn instance_tables(scope: &ScopedSchema, instance: &Instance) -> String {
    let mut text = String::new();
    let mut empty = Vec::new();
    for (index, table) in scope.schema.tables.iter_enumerated() {
        if instance.len(index) == 0 {
            empty.push(printable(&table.name));
            continue;
        }
        let row = |row| {
            scope
                .decode(index, row)
                .iter()
                .zip(&table.columns)
                .map(|(value, column)| shown(value, &column.ty.kind))
                .collect()
        };
        text += &format!(
            "{}\n{}",
            printable(&table.name),
            grid(&table.column_names(table.columns.keys()), instance.rows(index).map(row))
        );
    }
    if empty.is_empty() { text } else { format!("{text}empty: {}\n", empty.join(", ")) }
}
