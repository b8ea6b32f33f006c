//! What is worth saying of an instance, such as that two orders share a customer.
//!
//! Every feature is read off the rows, so a caption made of them is true whatever chose the instance.

use std::collections::BTreeSet;

use crate::base::clash::Clash;
use crate::base::ids::{ColumnId, TableId};
use crate::base::text::counted;
use crate::guess::spelled_singular;
use crate::model::dataset::Dataset;
use crate::model::schema::{PairRule, Reference, Schema, Table};
use crate::prove::plain_columns;

/// How much a feature teaches about its schema, from the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interest {
    Size = 1,
    Values = 2,
    Spread = 3,
    Absence = 6,
    Sharing = 8,
    /// What the schema's author may not expect.
    Surprise = 9,
}

#[derive(Clone, Debug)]
pub struct Feature {
    pub interest: Interest,
    pub text: String,
}

fn one(table: &Table) -> String {
    if table.name.ends_with("is") {
        table.name.clone()
    } else {
        spelled_singular(&table.name)
    }
}

/// Only a name that is a plural already is used as one.
fn several(table: &Table) -> String {
    if one(table) == table.name {
        format!("{} rows", table.name)
    } else {
        table.name.clone()
    }
}

fn with_article(noun: &str) -> String {
    let lower = noun.to_lowercase();
    let has_vowel = lower.starts_with(['a', 'e', 'i', 'o', 'u'])
        && !lower.starts_with("us")
        && !lower.starts_with("uni");
    format!("{} {noun}", if has_vowel { "an" } else { "a" })
}

struct Observer<'a> {
    schema: &'a Schema,
    data: &'a Dataset,
    id: TableId,
    table: &'a Table,
    found: Vec<Feature>,
}

impl Observer<'_> {
    fn note(&mut self, is_there: bool, interest: Interest, text: String) {
        if is_there {
            self.found.push(Feature { interest, text });
        }
    }

    fn rows(&self) -> usize {
        self.data.tables[self.id].len()
    }

    fn names(&self, columns: &[ColumnId]) -> String {
        match &self.table.column_names(columns.iter().copied())[..] {
            [name] => (*name).to_owned(),
            names => format!("({})", names.join(", ")),
        }
    }

    /// What a parent is to its child: the name of its table, unless only the column can tell.
    fn role(&self, child: TableId, reference: &Reference) -> String {
        let table = &self.schema.tables[child];
        let rivals = table
            .references()
            .filter(|own| own.table == reference.table);
        if reference.table != child && rivals.count() == 1 {
            return one(&self.schema.tables[reference.table]);
        }
        match &table.column_names(reference.columns.iter().copied())[..] {
            [name] => name.strip_suffix("_id").unwrap_or(name).to_owned(),
            names => format!(
                "{} by ({})",
                one(&self.schema.tables[reference.table]),
                names.join(", ")
            ),
        }
    }

    fn parents(&self, reference: &Reference) -> Vec<Option<usize>> {
        let parent = |row| self.data.parent_row(self.schema, (self.id, row), reference);
        (0..self.rows()).map(|row| Some(parent(row)?.1)).collect()
    }

    fn of_reference(&mut self, reference: &Reference) {
        let (a_row, rows) = (with_article(&one(self.table)), several(self.table));
        let role = self.role(self.id, reference);
        let parents = self.parents(reference);
        let different: BTreeSet<usize> = parents.iter().flatten().copied().collect();
        let is_shared = different.len() < parents.iter().flatten().count();
        self.note(
            is_shared,
            Interest::Sharing,
            format!("two {rows} share {}", with_article(&role)),
        );
        self.note(
            different.len() > 1,
            Interest::Spread,
            format!("two {rows} differ in their {role}"),
        );
        self.note(
            parents.contains(&None),
            Interest::Absence,
            format!("{a_row} has no {role}"),
        );
        if reference.table == self.id {
            let is_own = (0..parents.len()).any(|row| parents[row] == Some(row));
            let is_mutual = (0..parents.len()).any(|row| {
                parents[row].is_some_and(|other| other != row && parents[other] == Some(row))
            });
            self.note(
                is_own,
                Interest::Surprise,
                format!("{a_row} is its own {role}"),
            );
            self.note(
                is_mutual,
                Interest::Surprise,
                format!("two {rows} are each other's {role}"),
            );
            return;
        }
        let alike = self
            .table
            .references()
            .filter(|own| own.table == reference.table);
        let used: BTreeSet<usize> = alike.flat_map(|own| self.parents(own)).flatten().collect();
        self.note(
            used.len() < self.data.tables[reference.table].len(),
            // It goes without saying of an empty table.
            if parents.is_empty() {
                Interest::Size
            } else {
                Interest::Absence
            },
            format!(
                "one {} has no {rows}",
                one(&self.schema.tables[reference.table])
            ),
        );
    }

    /// A row and its parent that both refer to a third table, and to different rows of it.
    fn of_two_paths(&mut self, first: &Reference, direct: &Reference) {
        let role = self.role(self.id, direct);
        for onward in self.schema.tables[first.table].references() {
            if onward.table != direct.table || self.role(first.table, onward) != role {
                continue;
            }
            let mut paths = self.parents(first).into_iter().zip(self.parents(direct));
            let diverge = paths.any(|(step, end)| {
                let other = step.and_then(|row| {
                    self.data
                        .parent_row(self.schema, (first.table, row), onward)
                });
                other.zip(end).is_some_and(|(other, end)| other.1 != end)
            });
            let text = format!(
                "{} and its {} differ in their {role}",
                with_article(&one(self.table)),
                self.role(self.id, first)
            );
            self.note(diverge, Interest::Surprise, text);
        }
    }

    /// Whether two rows share a value in all the first columns, and differ in one of the second if there are any.
    fn has_pair(&self, agreeing: &[ColumnId], differing: &[ColumnId]) -> bool {
        let rows = &self.data.tables[self.id];
        (0..rows.len()).any(|first| {
            (0..first).any(|second| {
                let agrees = |&column: &ColumnId| {
                    let key =
                        |row: usize| rows[row][column].key(self.table.columns[column].collation);
                    key(first) == key(second)
                };
                agreeing
                    .iter()
                    .all(|column| agrees(column) && !rows[first][*column].is_null())
                    && (differing.is_empty() || !differing.iter().all(agrees))
            })
        })
    }

    fn of_dependency(&mut self, rule: &PairRule, shown: &[ColumnId]) {
        let sides =
            [&rule.agree[..], rule.clash.compared()].map(|terms| plain_columns(self.table, terms));
        let ([Some(left), Some(right)], Clash::IfAnyDiffers(_), None) =
            (sides, &rule.clash, &rule.condition)
        else {
            return;
        };
        if left.is_empty()
            || !left
                .iter()
                .chain(&right)
                .all(|column| shown.contains(column))
        {
            return;
        }
        let (rows, from, to) = (several(self.table), self.names(&left), self.names(&right));
        self.note(
            self.has_pair(&left, &[]),
            Interest::Sharing,
            format!("two {rows} share {from}, and so {to}"),
        );
        self.note(
            self.has_pair(&right, &left),
            Interest::Sharing,
            format!("two {rows} share {to} but not {from}"),
        );
    }

    fn of_column(&mut self, column: ColumnId) {
        let (rows, name) = (several(self.table), self.names(&[column]));
        let has_null = self.data.tables[self.id]
            .iter()
            .any(|row| row[column].is_null());
        self.note(
            has_null,
            Interest::Absence,
            format!("{} has NULL in {name}", with_article(&one(self.table))),
        );
        let is_in_key = self
            .table
            .pair_rules()
            .any(|rule| rule.is_key() && rule.agree.contains(&self.table.term(column)));
        let interest = if is_in_key {
            Interest::Sharing
        } else {
            Interest::Values
        };
        self.note(
            self.has_pair(&[column], &[]),
            interest,
            format!("two {rows} share {name}"),
        );
        self.note(
            !is_in_key && self.has_pair(&[], &[column]),
            Interest::Values,
            format!("two {rows} differ in {name}"),
        );
    }
}

/// Those that a table's references and the columns that are shown have.
pub fn features(schema: &Schema, data: &Dataset, id: TableId, shown: &[ColumnId]) -> Vec<Feature> {
    let table = &schema.tables[id];
    let mut observer = Observer {
        schema,
        data,
        id,
        table,
        found: Vec::new(),
    };
    let is_shown = |own: &&Reference| {
        own.condition.is_none() && own.columns.iter().all(|column| shown.contains(column))
    };
    for reference in table.references().filter(is_shown) {
        observer.of_reference(reference);
        for direct in table.references().filter(is_shown) {
            if ![id, direct.table].contains(&reference.table) && direct.table != id {
                observer.of_two_paths(reference, direct);
            }
        }
    }
    for rule in table.pair_rules() {
        observer.of_dependency(rule, shown);
    }
    for &column in shown {
        if !table.references().any(|own| own.columns.contains(&column)) {
            observer.of_column(column);
        }
    }
    let rows = observer.rows();
    observer.note(
        rows == 0,
        Interest::Absence,
        format!("{} is empty", table.name),
    );
    observer.note(
        rows > 0,
        Interest::Size,
        format!("{} has {}", table.name, counted(rows, "row")),
    );
    observer.found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::value::Value;

    #[test]
    fn two_orders_of_one_user_in_another_org() {
        let schema = crate::sql::example(
            "CREATE TABLE orgs (id int PRIMARY KEY);
             CREATE TABLE users (id int PRIMARY KEY, org_id int REFERENCES orgs);
             CREATE TABLE orders (org_id int REFERENCES orgs, user_id int REFERENCES users)",
        );
        let mut data = Dataset::empty(&schema);
        let rows: [(usize, &[i128]); 5] = [
            (0, &[1]),
            (0, &[2]),
            (1, &[7, 1]),
            (2, &[1, 7]),
            (2, &[2, 7]),
        ];
        for (table, row) in rows {
            data.tables[TableId::from(table)].push(row.iter().copied().map(Value::Int).collect());
        }
        let found = features(&schema, &data, 2.into(), &[0.into(), 1.into()]);
        assert_eq!(
            found.into_iter().map(|own| own.text).collect::<Vec<_>>(),
            [
                "two orders differ in their org",
                "two orders share a user",
                "an order and its user differ in their org",
                "orders has 2 rows"
            ]
        );
    }
}
