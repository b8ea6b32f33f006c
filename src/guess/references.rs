//! Which table a column such as `user_id` means.

use std::collections::HashMap;

use super::columns::are_alike;
use super::words::{has_clue, is_among, singular, words};
use crate::base::ids::{ColumnId, ColumnRef, TableId};
use crate::model::schema::{Schema, Table};

/// Words that say what part the other row plays, as in `parent_post_id`. Any other may name another system.
const ROLES: &str = "parent child source target from to old new last first next previous current default primary main \
    original owner created updated deleted assigned approved by home away billing shipping";

/// The tables that have a key of one column, by their names.
pub struct NamedParents<'a> {
    schema: &'a Schema,
    by_noun: HashMap<String, Vec<ColumnRef>>,
}

pub(super) fn noun_of(table: &Table) -> String {
    singular(&words(table.bare_name()).concat())
}

impl<'a> NamedParents<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        let mut by_noun: HashMap<String, Vec<ColumnRef>> = HashMap::new();
        for (table, definition) in schema.tables.iter_enumerated() {
            if let Some(&[column]) = definition.primary_key().as_deref() {
                by_noun
                    .entry(noun_of(definition))
                    .or_default()
                    .push(ColumnRef { table, column });
            }
        }
        NamedParents { schema, by_noun }
    }

    /// Of namesakes, the one in the child's own namespace.
    fn key_of(&self, noun: &[String], child: &Table) -> Option<ColumnRef> {
        match &self.by_noun.get(&singular(&noun.concat()))?[..] {
            [only] => Some(*only),
            several => several
                .iter()
                .copied()
                .find(|key| self.schema.tables[key.table].namespace() == child.namespace()),
        }
    }

    /// The key that a column names, if it can hold the same sort of value.
    pub fn parent(&self, table: TableId, column: ColumnId) -> Option<ColumnRef> {
        let child = &self.schema.tables[table];
        let name = words(&child.columns[column].name);
        let (_, stem) = name.split_last().filter(|(last, _)| *last == "id")?;
        let says_which_table = |other: &[String]| {
            other
                .split_last()
                .is_some_and(|(last, own)| own == stem && is_among(last, "type kind class"))
        };
        if stem.is_empty()
            || child
                .columns
                .iter()
                .any(|own| says_which_table(&words(&own.name)))
        {
            return None;
        }
        let key = if stem == ["parent"] && !self.by_noun.contains_key("parent") {
            let own = words(child.bare_name());
            // A table of past versions copies the parent of the row that they are versions of.
            self.key_of(&own, child)
                .filter(|_| !has_clue(&own, "versions history"))?
        } else {
            let roles = stem.iter().take_while(|word| is_among(word, ROLES)).count();
            (0..=roles).find_map(|skipped| self.key_of(&stem[skipped..], child))?
        };
        let [own, theirs] = [&child.columns[column], self.schema.column(key)];
        // A table that has `user_id` beside another key keeps the ids that others know its rows by.
        let names_own_row = key.table == table && singular(&stem.concat()) == noun_of(child);
        let is_alike = are_alike(own, theirs);
        (is_alike && !names_own_row && has_clue(&words(&theirs.name), "*id")).then_some(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn a_column_names_a_table_that_has_a_key_of_its_sort() {
        let schema = example(
            "CREATE TABLE users (id int PRIMARY KEY); CREATE TABLE tags (id int PRIMARY KEY);
             CREATE TABLE posts (id int PRIMARY KEY, user_id int, created_by_user_id int, parent_id int,
               github_user_id int, post_id int, tag_id int, tag_type text, owner_user_id text)",
        );
        let (parents, posts) = (
            NamedParents::new(&schema),
            schema.find_table("posts").unwrap(),
        );
        let found: Vec<String> = schema.tables[posts]
            .columns
            .iter_enumerated()
            .filter_map(|(id, column)| {
                Some(format!(
                    "{} {}",
                    column.name,
                    schema.label(parents.parent(posts, id)?)
                ))
            })
            .collect();
        assert_eq!(
            found,
            [
                "user_id users.id",
                "created_by_user_id users.id",
                "parent_id posts.id"
            ]
        );
    }
}
