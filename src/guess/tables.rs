//! Which tables hold what a program or a migration has put there, and not what users make.

use super::references::noun_of;
use super::words::{singular, words};
use crate::model::schema::Table;

/// Their rows stand for a program's classes, settings or running jobs.
const OF_FRAMEWORKS: &str = "django_content_type auth_permission django_site django_session spatial_ref_sys \
    oban_jobs oban_peers delayed_jobs failed_jobs job_batches cache_locks good_jobs solid_queue_jobs";
const LISTS: &str = "type kind status state role permission priority level country currency language locale site \
    timezone gender unit reason";
/// What a row of a list has besides its key.
const LABELS: &str = "name code label title slug value description key";

pub fn is_of_framework(table: &Table) -> bool {
    OF_FRAMEWORKS
        .split(' ')
        .any(|own| own.eq_ignore_ascii_case(table.bare_name()))
}

/// Whether it lists the classes of a program, as a table of content types does.
pub fn lists_classes(table: &Table) -> bool {
    noun_of(table).ends_with(&singular("contenttype"))
}

/// Whether its name is that of a fixed list, and not of a link to one such as `user_roles`.
pub fn is_named_as_list(table: &Table) -> bool {
    let name = words(table.bare_name());
    let Some(noun) = name.last().map(|last| singular(last)) else {
        return false;
    };
    let is_list =
        |own: &str| singular(own) == noun || own.len() > 5 && noun.ends_with(&singular(own));
    (LISTS.split(' ').any(is_list) || lists_classes(table))
        && table.references().count() < 2
        && table.primary_key().is_none_or(|key| key.len() == 1)
}

/// Whether it has nothing but a key and labels.
pub fn is_shaped_as_list(table: &Table) -> bool {
    let key = table.primary_key().unwrap_or_default();
    let mut others = table
        .columns
        .keys()
        .filter(|own| !key.contains(own))
        .peekable();
    let is_label = |name: &str| {
        words(name)
            .last()
            .is_some_and(|last| LABELS.split(' ').any(|own| own == last))
    };
    let has_unique_label = table.pair_rules().count() > 1;
    has_unique_label
        && others.peek().is_some()
        && others.all(|own| is_label(&table.columns[own].name))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn a_list_is_known_by_its_name_or_its_columns() {
        let schema = example(
            "CREATE TABLE order_statuses (id int PRIMARY KEY); CREATE TABLE sizes (id int PRIMARY KEY, label text UNIQUE);
             CREATE TABLE user_roles (a int REFERENCES sizes, b int REFERENCES sizes)",
        );
        let verdicts: Vec<_> = schema
            .tables
            .iter()
            .map(|own| [is_named_as_list(own), is_shaped_as_list(own)])
            .collect();
        assert_eq!(verdicts, [[true, false], [false, true], [false, false]]);
    }
}
