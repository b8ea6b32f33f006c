//! Pairs of a type and an id, by which a row refers to a row of any table.

use super::references::noun_of;
use super::tables::lists_classes;
use super::words::{is_among, singular, words};
use crate::base::ids::{ColumnId, TableId};
use crate::model::schema::{Schema, Table};

pub struct Pair {
    /// A class name, or a reference to a table of content types.
    pub class: ColumnId,
    pub id: ColumnId,
}

/// The table's references to a table of content types, each with that table.
pub fn class_references(schema: &Schema, table: &Table) -> Vec<(ColumnId, TableId)> {
    let to_classes = table
        .references()
        .filter(|own| own.columns.len() == 1 && lists_classes(&schema.tables[own.table]));
    to_classes.map(|own| (own.columns[0], own.table)).collect()
}

pub fn polymorphic_pairs(schema: &Schema, table: &Table) -> Vec<Pair> {
    let is_declared =
        |column: ColumnId| table.references().any(|own| own.columns.contains(&column));
    let names: Vec<(ColumnId, Vec<String>)> = table
        .given_columns()
        .map(|own| (own, words(&table.columns[own].name)))
        .collect();
    let mut pairs = Vec::new();
    for (id, name) in names.iter().filter(|(own, _)| !is_declared(*own)) {
        let Some((_, stem)) = name
            .split_last()
            .filter(|(last, stem)| is_among(last, "id pk") && !stem.is_empty())
        else {
            continue;
        };
        let says_class = |(own, other): &&(ColumnId, Vec<String>)| {
            table.columns[*own].ty.kind.is_textual()
                && !is_declared(*own)
                && other
                    .split_last()
                    .is_some_and(|(last, start)| start == stem && is_among(last, "type class"))
        };
        let mut class = names.iter().find(says_class).map(|(own, _)| *own);
        if class.is_none() && stem.last().is_some_and(|last| last == "object") {
            class = class_references(schema, table).first().map(|(own, _)| *own);
        }
        pairs.extend(class.map(|class| Pair { class, id: *id }));
    }
    pairs
}

/// Whether a class such as `Post` or `App\Models\Post` is that of the table.
pub fn is_class_of(class: &str, table: &Table) -> bool {
    let last = class.rsplit(['\\', ':', '.']).next().unwrap_or(class);
    [class, last]
        .iter()
        .any(|own| singular(&words(own).concat()) == noun_of(table))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn a_type_and_an_id_share_their_stem() {
        let schema = example(
            "CREATE TABLE blog_posts (owner_type text, owner_id int, file_type text, user_id int)",
        );
        let table = &schema.tables.raw[0];
        let pairs: Vec<_> = polymorphic_pairs(&schema, table)
            .iter()
            .map(|own| table.column_names([own.class, own.id]))
            .collect();
        assert_eq!(pairs, [["owner_type", "owner_id"]]);
        assert!(
            is_class_of("App\\Models\\BlogPost", table)
                && is_class_of("Blog::Post", table)
                && !is_class_of("Post", table)
        );
    }
}
