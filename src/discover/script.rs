//! Claims as SQL: a file to put after the schema, or the whole schema of bare files.

use super::bare::Types;
use super::claim::{Claim, Pattern};
use super::obstacle::obstacle;
use crate::base::graph::parents_first;
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::text::{abridged, counted, joined, line, printable, readable};
use crate::model::schema::{Dialect, Reference, Schema};
use crate::output::{ddl, sql_value};
use crate::validate::Example;

pub struct Writer<'a> {
    pub schema: &'a Schema,
}

/// Names and values come after a fixed word, so that none can make a comment that means something to fdenum.
fn comment(indent: &str, word: &str, text: &str) -> String {
    line(format!("{indent}-- {word}: {text}"))
}

impl Writer<'_> {
    fn columns(&self, table: TableId, columns: &[ColumnId]) -> String {
        ddl::columns(self.schema, table, columns)
    }

    /// The test of a CHECK, or the condition of an FD.
    pub fn condition(&self, claim: &Claim) -> Option<String> {
        let name = self.columns(claim.table, claim.pattern.columns());
        match &claim.pattern {
            Pattern::OneOf(column, values) => {
                let kind = &self.schema.tables[claim.table].columns[*column].ty.kind;
                Some(format!(
                    "{name} IN ({})",
                    joined(
                        values.iter().map(|own| sql_value(own, kind, self.schema)),
                        ", "
                    )
                ))
            }
            Pattern::Dependency {
                skips_null: true, ..
            } => Some(format!("{name} IS NOT NULL")),
            _ => None,
        }
    }

    /// What follows `fd:`.
    pub fn dependency(&self, table: TableId, left: &[ColumnId], right: &[ColumnId]) -> String {
        let space = if left.is_empty() { "" } else { " " };
        format!(
            "{}: {}{space}-> {}",
            ddl::table(self.schema, table),
            self.columns(table, left),
            self.columns(table, right)
        )
    }

    /// Empty unless the name that MySQL would make up is too long.
    fn reference_name(&self, table: TableId, reference: &Reference) -> String {
        let name = self.schema.tables[table].bare_name();
        if self.schema.dialect != Dialect::Mysql || name.chars().count() + "_ibfk_99".len() < 64 {
            return String::new();
        }
        let columns = joined(reference.columns.iter().map(|&own| usize::from(own)), "_");
        format!(
            "CONSTRAINT found_{}_{columns}_{} ",
            usize::from(table),
            usize::from(reference.table)
        )
    }

    /// As it stands in a CREATE TABLE.
    pub fn text(&self, claim: &Claim) -> String {
        let columns = self.columns(claim.table, claim.pattern.columns());
        match &claim.pattern {
            Pattern::Key {
                is_primary: true, ..
            } => format!("PRIMARY KEY ({columns})"),
            Pattern::Key { .. } => format!("UNIQUE ({columns})"),
            Pattern::Reference(reference) => {
                self.reference_name(claim.table, reference)
                    + &ddl::reference(self.schema, claim.table, reference)
            }
            Pattern::Dependency { left, right, .. } => {
                let condition = self
                    .condition(claim)
                    .map_or(String::new(), |own| format!(" where {own}"));
                format!(
                    "fd: {}{condition}",
                    self.dependency(claim.table, left, right)
                )
            }
            Pattern::OneOf(..) => format!("CHECK ({})", self.condition(claim).unwrap_or_default()),
            Pattern::NotNull(_) => format!("{columns} NOT NULL"),
        }
    }

    /// As it stands after the schema.
    pub fn statement(&self, claim: &Claim) -> String {
        let column = self.columns(claim.table, claim.pattern.columns());
        let action = match (&claim.pattern, self.schema.dialect) {
            (Pattern::Dependency { .. }, _) => return format!("-- {}", self.text(claim)),
            // MySQL would need the column's whole definition again.
            (Pattern::NotNull(_), Dialect::Mysql) => format!("ADD CHECK ({column} IS NOT NULL)"),
            (Pattern::NotNull(_), _) => format!("ALTER COLUMN {column} SET NOT NULL"),
            _ => format!("ADD {}", self.text(claim)),
        };
        ddl::alter(self.schema, claim.table, &action)
    }

    fn row(&self, claim: &Claim, key: &[ColumnId], example: &Example) -> String {
        let mut columns = [key, claim.pattern.columns()].concat();
        if let Pattern::Dependency { right, .. } = &claim.pattern {
            columns.extend(right);
        }
        let table = &self.schema.tables[claim.table];
        let mut cells = Vec::new();
        for (position, &own) in columns.iter().enumerate() {
            if !columns[..position].contains(&own) {
                let value = sql_value(
                    &example.values[own],
                    &table.columns[own].ty.kind,
                    self.schema,
                );
                cells.push(format!(
                    "{} = {}",
                    table.columns[own].name,
                    abridged(&value, 60)
                ));
            }
        }
        format!("{} ({})", example.place, cells.join(", "))
    }

    /// What nearly holds, with its rows. All of it is comment.
    fn near(&self, claims: &[Claim]) -> String {
        let mut text = String::new();
        for claim in claims.iter().filter(|own| !own.is_exact()) {
            let is_primary = |own: &&Claim| {
                own.table == claim.table
                    && matches!(
                        own.pattern,
                        Pattern::Key {
                            is_primary: true,
                            ..
                        }
                    )
            };
            let found = claims
                .iter()
                .find(is_primary)
                .map(|own| own.pattern.columns().to_vec());
            let key = found
                .or(self.schema.tables[claim.table].primary_key())
                .unwrap_or_default();
            let statement = self.statement(claim);
            text += "\n";
            text += &comment(
                "",
                "Nearly",
                statement.trim_start_matches("-- ").trim_end_matches(';'),
            );
            text += &line(format!(
                "--   but for {} of {}; {}",
                readable(claim.broken),
                counted(claim.rows, "row"),
                claim.evidence
            ));
            for rows in &claim.examples {
                for (example, word) in rows.iter().rev().zip(["at", "  and"]) {
                    text += &line(format!("--   {word} {}", self.row(claim, &key, example)));
                }
            }
        }
        text
    }

    /// Each under its evidence. One with an obstacle is only a comment.
    fn statements(&self, claims: &[(&Claim, Option<&str>)]) -> String {
        let is_not_null = |claim: &Claim| matches!(claim.pattern, Pattern::NotNull(_));
        let mut parts = Vec::new();
        for alike in
            claims.chunk_by(|(a, _), (b, _)| a.table == b.table && is_not_null(a) && is_not_null(b))
        {
            let mut part = comment("", "Holds", &alike[0].0.evidence);
            for (claim, obstacle) in alike {
                part += &match obstacle {
                    Some(why) => {
                        comment("", "Left as a comment", why)
                            + &line(format!("--   {}", self.statement(claim)))
                    }
                    None => self.statement(claim) + "\n",
                };
            }
            parts.push(part);
        }
        parts.join("\n")
    }

    pub fn additions(&self, claims: &[Claim]) -> String {
        let exact = claims.iter().filter(|own| own.is_exact());
        let exact: Vec<_> = exact
            .map(|own| (own, obstacle(self.schema, own, claims)))
            .collect();
        (self.statements(&exact) + &self.near(claims))
            .trim_start()
            .to_owned()
    }

    fn create_table(&self, id: TableId, types: &[String], claims: &[&Claim]) -> String {
        let is_required = |column: ColumnId| {
            let requires = |own: &&&Claim| {
                matches!(
                    own.pattern,
                    Pattern::NotNull(_)
                        | Pattern::Key {
                            is_primary: true,
                            ..
                        }
                )
            };
            claims
                .iter()
                .filter(requires)
                .any(|own| own.pattern.columns().contains(&column))
        };
        let mut items = Vec::new();
        for (column, ty) in self.schema.tables[id].columns.keys().zip(types) {
            items.push(format!(
                "  {} {ty}{}",
                ddl::column(self.schema, id, column),
                if is_required(column) { " NOT NULL" } else { "" }
            ));
        }
        let (mut before, mut after) = (String::new(), String::new());
        for claim in claims {
            match claim.pattern {
                Pattern::NotNull(_) => before = comment("", "Each NOT NULL holds", &claim.evidence),
                Pattern::Dependency { .. } => {
                    after +=
                        &(comment("", "Holds", &claim.evidence) + &self.statement(claim) + "\n")
                }
                _ => items.push(format!(
                    "{}  {}",
                    comment("  ", "Holds", &claim.evidence),
                    self.text(claim)
                )),
            }
        }
        let options = if self.schema.dialect == Dialect::Mysql {
            " DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin"
        } else {
            ""
        };
        format!(
            "\n{before}CREATE TABLE {} (\n{}\n){options};\n{after}",
            ddl::table(self.schema, id),
            items.join(",\n")
        )
    }

    /// Parents come first. A foreign key that closes a cycle is added at the end, except in SQLite, which looks ahead.
    pub fn whole_schema(&self, types: &Types, claims: &[Claim]) -> String {
        // Each also tells a reader which dialect this is.
        let mut text = match self.schema.dialect {
            Dialect::Postgres => "SET client_encoding = 'UTF8';\n",
            Dialect::Mysql => "SET NAMES utf8mb4;\n",
            Dialect::Sqlite => "PRAGMA foreign_keys = ON;\n",
        }
        .to_owned();
        let parent = |claim: &Claim| match &claim.pattern {
            Pattern::Reference(reference) => Some(reference.table),
            _ => None,
        };
        let exact = |id: TableId| {
            claims
                .iter()
                .filter(move |own| own.table == id && own.is_exact())
        };
        let parents: ByTable<Vec<TableId>> = self
            .schema
            .tables
            .keys()
            .map(|id| exact(id).filter_map(parent).collect())
            .collect();
        let order = parents_first(&parents).concat();
        let mut late = Vec::new();
        for (position, &id) in order.iter().enumerate() {
            let can_stand_inside = |claim: &&Claim| {
                self.schema.dialect == Dialect::Sqlite
                    || parent(claim).is_none_or(|own| order[..=position].contains(&own))
            };
            let (inside, outside): (Vec<&Claim>, _) = exact(id).partition(can_stand_inside);
            if let Some(types) = &types.0[id] {
                text += &self.create_table(id, &types.raw, &inside);
            }
            late.extend(outside.into_iter().map(|own| (own, None)));
        }
        if !late.is_empty() {
            text += "\n-- These close a cycle, so load the rows before you run them.\n";
            text += &self.statements(&late);
        }
        text + &self.near(claims)
    }

    /// An FD is a comment of one line, which cannot have every name.
    pub fn can_write(&self, claim: &Claim) -> bool {
        let text = self.text(claim);
        !matches!(claim.pattern, Pattern::Dependency { .. }) || printable(&text) == text
    }
}
