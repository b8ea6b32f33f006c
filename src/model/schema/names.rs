//! Finds tables and columns by the names that users type.

use super::{Dialect, Schema, Table};
use crate::base::ids::{ColumnId, ColumnRef, Id, TableId};
use crate::base::names::Leniency;
use crate::base::quotes::unquoted;
use crate::base::text::{joined, suggestion};

/// As it is written, or else without its quotes.
fn position<'a, I: Id>(written: &str, names: impl Iterator<Item = &'a str> + Clone) -> Option<I> {
    Leniency::Case.find(written, names.clone()).or_else(|| Leniency::Case.find(&unquoted(written), names))
}

impl Table {
    pub fn find_column(&self, written: &str) -> Result<ColumnId, String> {
        let names = self.columns.iter().map(|column| column.name.as_str());
        let found = position(written, names.clone());
        found.ok_or_else(|| format!("table `{}` has no column `{written}`{}", self.name, suggestion(written, names)))
    }
}

impl Schema {
    /// A name for a script. Where the dialect is a guess, it is quoted only as the schema has quoted it, which every
    /// candidate then takes.
    pub fn spelled(&self, name: &str) -> String {
        let is_plain = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let Some(guess) = &self.guess else { return self.dialect.quoted(name) };
        match guess.quoted.get(name) {
            Some(quotes) => quotes.quoted(name),
            None if is_plain => guess.unfolded.get(name).map_or(name, String::as_str).to_owned(),
            None => self.dialect.quoted(name),
        }
    }

    pub fn find_table(&self, written: &str) -> Result<TableId, String> {
        let names = self.tables.iter().map(|table| table.name.as_str());
        if let Some(table) = position(written, names.clone()) {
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

    /// The table here that a table of another schema stands for.
    pub fn counterpart(&self, table: &Table) -> Result<TableId, String> {
        let same_place = self.tables.position(|own| own.path == table.path);
        same_place.map_or_else(|| self.find_table(&table.path.join(".")), Ok)
    }

    /// The table that the rows of a statement on this path go to, and the columns there in their order.
    pub fn holder(&self, path: &[String]) -> Option<(TableId, Vec<String>)> {
        let unqualified =
            if path.len() > 1 && ["public", "main"].contains(&path[0].as_str()) { &path[1..] } else { path };
        let names = |id: TableId| self.tables[id].columns.iter().map(|column| column.name.clone()).collect();
        for (id, table) in self.tables.iter_enumerated() {
            if table.path == unqualified {
                return Some((id, names(id)));
            }
            if let Some(partition) = table.partitions.iter().find(|partition| partition.path == unqualified) {
                return Some((id, partition.columns.clone()));
            }
        }
        // Outside PostgreSQL a path starts with the name of the database.
        let written = if self.dialect == Dialect::Postgres { unqualified.join(".") } else { path.last()?.clone() };
        self.find_table(&written).ok().map(|id| (id, names(id)))
    }

    /// `table.column`, or a column name that only one table has.
    pub fn find_column(&self, written: &str) -> Result<ColumnRef, String> {
        let in_table =
            |table: TableId, name| self.tables[table].find_column(name).map(|column| ColumnRef { table, column });
        let mut complaint = None;
        for (dot, _) in written.match_indices('.') {
            match self.find_table(&written[..dot]).and_then(|table| in_table(table, &written[dot + 1..])) {
                Ok(id) => return Ok(id),
                Err(message) => complaint = Some(message),
            }
        }
        let found: Vec<ColumnRef> = self.tables.keys().filter_map(|table| in_table(table, written).ok()).collect();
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
