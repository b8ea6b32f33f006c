//! Finds tables and columns by the names that users type.

use super::{ColumnRef, Schema, Table};
use crate::base::text::{joined, suggestion};

/// The exact spelling if there is one, else the only one that differs in case alone.
fn position<'a>(written: &str, names: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
    names.clone().position(|name| name == written).or_else(|| {
        let lower = written.to_lowercase();
        let mut alike = names.enumerate().filter(|(_, name)| name.to_lowercase() == lower);
        alike.next().filter(|_| alike.next().is_none()).map(|(index, _)| index)
    })
}

/// The name without the quotes that any dialect allows around it.
fn unquoted(name: &str) -> String {
    let name = name.trim();
    let inner = |open: &str, close: &str| name.strip_prefix(open)?.strip_suffix(close);
    let undoubled = |quote: &str| inner(quote, quote).map(|text| text.replace(&quote.repeat(2), quote));
    undoubled("\"").or_else(|| undoubled("`")).unwrap_or_else(|| inner("[", "]").unwrap_or(name).to_owned())
}

impl Table {
    pub fn find_column(&self, written: &str) -> Result<usize, String> {
        let names = self.columns.iter().map(|column| column.name.as_str());
        let found = position(written, names.clone()).or_else(|| position(&unquoted(written), names.clone()));
        found.ok_or_else(|| format!("table `{}` has no column `{written}`{}", self.name, suggestion(written, names)))
    }
}

impl Schema {
    pub fn find_table(&self, written: &str) -> Result<usize, String> {
        let names = self.tables.iter().map(|table| table.name.as_str());
        if let Some(table) = position(written, names.clone()).or_else(|| position(&unquoted(written), names.clone())) {
            return Ok(table);
        }
        let dotted = joined(written.split('.').map(unquoted), ".");
        let path =
            |table: &Table| format!("{}{}", if table.path.len() == 1 { "public." } else { "" }, table.path.join("."));
        let paths: Vec<String> = self.tables.iter().map(path).collect();
        position(&dotted, paths.iter().map(String::as_str)).ok_or_else(|| {
            let same_name =
                |path: &&String| path.rsplit('.').next().is_some_and(|last| last.eq_ignore_ascii_case(&dotted));
            match &paths.iter().filter(same_name).collect::<Vec<_>>()[..] {
                several @ [_, _, ..] => format!("`{written}` could be {}", joined(several, " or ")),
                _ => format!("there is no table `{written}`{}", suggestion(written, names)),
            }
        })
    }

    /// `table.column`, or a column name that only one table has.
    pub fn find_column(&self, written: &str) -> Result<ColumnRef, String> {
        let in_table =
            |table: usize, name| self.tables[table].find_column(name).map(|column| ColumnRef { table, column });
        let mut complaint = None;
        for (dot, _) in written.match_indices('.') {
            match self.find_table(&written[..dot]).and_then(|table| in_table(table, &written[dot + 1..])) {
                Ok(id) => return Ok(id),
                Err(message) => complaint = Some(message),
            }
        }
        let found: Vec<ColumnRef> = (0..self.tables.len()).filter_map(|table| in_table(table, written).ok()).collect();
        match found[..] {
            [only] => Ok(only),
            [] => Err(complaint.unwrap_or_else(|| {
                let names = self.column_refs().map(|id| self.column(id).name.as_str());
                format!("no table has a column `{written}`{}", suggestion(written, names))
            })),
            [first, second, ..] => Err(format!("`{written}` could be {} or {}", self.label(first), self.label(second))),
        }
    }
}
