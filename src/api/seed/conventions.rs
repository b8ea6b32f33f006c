//! The rules that applications keep without declaring them, as far as names and existing rows show them.

use std::collections::BTreeMap;
use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::preparation::Preparation;
use crate::base::error::Origin;
use crate::base::ids::ColumnId;
use crate::base::ids::{ByTable, ColumnRef, TableId};
use crate::base::text::joined;
use crate::base::vocabulary::Setting;
use crate::data::profile::{SAMPLED_ROWS, sample};
use crate::generate::{Basis, ColumnSetting, Draw};
use crate::guess::Tenants;
use crate::guess::{
    Identifiers, Likeness, NamedParents, Tree, are_alike, class_references, is_among, is_class_of,
    is_named_as_list, is_of_framework, is_shaped_as_list, lists_classes, polymorphic_pairs,
    singular, spelled_singular, words,
};
use crate::model::existing::ExistingRows;
use crate::model::schema::{DefaultValue, Generation, Table};
use crate::model::value::{Kind, Value};
use crate::scope::ValueLimits;

/// Stems of a polymorphic pair, besides those that end in `able`: those that mean a person, and the others.
const ACTORS: &str = "owner actor author user sender recipient causer notifiable tokenable";
const SUBJECTS: &str = "subject target resource record entity item object model source parent";

/// A table that a polymorphic pair can lead to.
struct Class {
    key: ColumnRef,
    /// What the column of the class then holds.
    value: Value,
}

/// `blog_posts` is `BlogPost`.
fn class_name(table: &Table) -> String {
    let mut words = words(table.bare_name());
    if let Some(last) = words.last_mut() {
        *last = spelled_singular(last);
    }
    let capitalised = |word: &String| {
        word.chars()
            .take(1)
            .flat_map(char::to_uppercase)
            .chain(word.chars().skip(1))
            .collect::<String>()
    };
    words.iter().map(capitalised).collect()
}

fn is_of_users(table: &Table) -> bool {
    words(table.bare_name())
        .last()
        .is_some_and(|last| singular(last) == "user")
}

impl Preparation {
    fn sole_key(&self, table: TableId) -> Option<ColumnRef> {
        match self.schema.tables[table].primary_key()?[..] {
            [column] => Some(ColumnRef { table, column }),
            _ => None,
        }
    }

    fn is_filled_list(&self, id: TableId, first_rows: &ByTable<ExistingRows>) -> bool {
        let table = &self.schema.tables[id];
        let is_unused = || {
            let mut children = self
                .schema
                .links()
                .filter(|(_, target)| target.table == id)
                .peekable();
            children.peek().is_some()
                && children.all(|(child, _)| first_rows[child.table].is_empty())
        };
        (1..SAMPLED_ROWS).contains(&first_rows[id].len())
            && (is_named_as_list(table) || is_shaped_as_list(table) && is_unused())
    }

    fn leave_tables_alone(&mut self, first_rows: &ByTable<ExistingRows>) {
        let (mut lists, mut trees, mut spoilt) = (Vec::new(), Vec::new(), Vec::new());
        for (id, table) in self
            .schema
            .tables
            .iter_enumerated()
            .filter(|(id, _)| self.counts[*id].rows > 0)
        {
            let is_other_tree = Tree::of(table)
                .is_some_and(|own| own == Tree::Unknown || !first_rows[id].is_empty());
            if !self.counts[id].is_usual() {
                spoilt.extend(is_other_tree.then_some(id));
            } else if is_of_framework(table) || self.is_filled_list(id, first_rows) {
                lists.push(id);
            } else if is_other_tree {
                trees.push(id);
            }
        }
        for &id in lists.iter().chain(&trees) {
            self.settings.rows[id] = 0;
        }
        let setting = self.vocabulary.name(Setting::Rows);
        for (tables, remark) in [
            (
                lists,
                format!(
                    "a framework's tables and filled lookup tables get no rows unless {setting} names them"
                ),
            ),
            (
                trees,
                format!(
                    "trees that have rows already, or paths of an unknown form, get no rows unless {setting} names them"
                ),
            ),
            (
                spoilt,
                "the new rows of these trees get paths or bounds that do not fit the tree"
                    .to_owned(),
            ),
        ] {
            if !tables.is_empty() {
                self.notes.push(format!(
                    "{remark}: {}",
                    joined(
                        tables.iter().map(|&own| &self.schema.tables[own].name),
                        ", "
                    )
                ));
            }
        }
    }

    /// Whether nothing else says what the column holds.
    fn is_open(&self, id: ColumnRef) -> bool {
        let (table, column) = (&self.schema.tables[id.table], self.schema.column(id));
        let is_numbered = column.generation != Generation::Given
            || column.default_value == DefaultValue::Unknown
            || table.rowid() == Some(id.column);
        !is_numbered
            && self.settings.draw(id).is_none()
            && !self.settings.is_fixed(id)
            && !table
                .references()
                .any(|own| own.columns.contains(&id.column))
    }

    /// A guess must have rows to refer to, and make no cycle.
    fn may_refer(&self, id: ColumnRef, key: ColumnRef) -> bool {
        if key.table == id.table {
            return !self.schema.tables[id.table].not_null()[id.column];
        }
        if self.settings.rows[key.table] == 0 {
            return self.settings.samples.contains_key(&key.table);
        }
        !self.schema.with_ancestors(&[key.table]).contains(&id.table)
    }

    fn guess_reference(&mut self, id: ColumnRef, key: ColumnRef) {
        let origin = self.schema.column(id).origin.with_text(format!(
            "{} to {}",
            self.schema.label(id),
            self.schema.tables[key.table].name
        ));
        self.add_reference(id, key, &origin);
        self.settings.guessed.push(origin);
    }

    fn follow_names(&mut self) {
        let (parents, names) = (
            NamedParents::new(&self.schema),
            Identifiers::new(&self.schema),
        );
        let of_users: Vec<TableId> = self
            .schema
            .tables
            .keys()
            .filter(|&own| is_of_users(&self.schema.tables[own]))
            .collect();
        let users = of_users
            .iter()
            .min_by_key(|&&own| self.schema.tables[own].bare_name().len())
            .and_then(|&own| self.sole_key(own));
        let mut guesses = Vec::new();
        for id in self
            .schema
            .column_refs()
            .filter(|own| self.settings.rows[own.table] > 0)
        {
            let plays_role = |key: &ColumnRef| {
                let column = self.schema.column(id);
                names.is_identifier(id)
                    && !names.is_polymorphic(id)
                    && !names.is_own_id(id)
                    && are_alike(column, self.schema.column(*key))
                    && !column.ty.kind.is_textual()
                    && names.likeness(id, *key) == Likeness::Role
            };
            guesses.extend(
                parents
                    .parent(id.table, id.column)
                    .or(users.filter(plays_role))
                    .map(|key| (id, key)),
            );
        }
        for (id, key) in guesses {
            if self.is_open(id) && self.may_refer(id, key) {
                self.guess_reference(id, key);
            }
        }
    }

    /// The tables that the rows of a table of content types name, as `(blog, post)` names `blog_post`.
    fn listed_classes(&self, list: TableId, rows: &ExistingRows) -> Vec<Class> {
        let mut classes = Vec::new();
        let Some(id) = self.sole_key(list) else {
            return classes;
        };
        let by_name: BTreeMap<String, TableId> = self
            .schema
            .tables
            .iter_enumerated()
            .map(|(id, own)| (own.bare_name().to_lowercase(), id))
            .collect();
        rows.for_each(|row| {
            let name = joined(row.iter().filter_map(Value::as_text), "_").to_lowercase();
            let key = by_name.get(&name).and_then(|&own| self.sole_key(own));
            classes.extend(key.map(|key| Class {
                key,
                value: row[id.column].clone(),
            }));
        });
        classes
    }

    /// The tables that a column of class names can name: those that it does or may name, or else all.
    fn named_classes(&self, id: ColumnRef, stem: &str) -> Vec<Class> {
        let mut known = self
            .settings
            .given_values(id)
            .or(ValueLimits::of_column(&self.schema.tables[id.table], id.column).members)
            .unwrap_or_default();
        if let Kind::Enum(labels) = &self.schema.column(id).ty.kind
            && known.is_empty()
        {
            known.extend(labels.iter().map(Value::text));
        }
        if let Some(sample) = self.settings.sample(id).filter(|_| known.is_empty()) {
            known.clone_from(&sample.values);
        }
        let is_evident =
            stem.ends_with("able") || is_among(stem, ACTORS) || is_among(stem, SUBJECTS);
        // Only Laravel has these, and it keeps its models in this namespace.
        let namespace = if ["migrations", "failed_jobs"]
            .iter()
            .all(|own| self.schema.find_table(own).is_ok())
        {
            "App\\Models\\"
        } else {
            ""
        };
        let mut classes = Vec::new();
        for (table, definition) in self.schema.tables.iter_enumerated() {
            let mut value = known
                .iter()
                .find(|own| {
                    own.as_text()
                        .is_some_and(|own| is_class_of(own, definition))
                })
                .cloned();
            if known.is_empty() && is_evident {
                value = self.schema.column(id).ty.admit(Value::Text(format!(
                    "{namespace}{}",
                    class_name(definition)
                )));
            }
            classes.extend(
                self.sole_key(table)
                    .zip(value)
                    .map(|(key, value)| Class { key, value }),
            );
        }
        classes
    }

    /// One with new rows if any has them: a table of users for an owner, and else the one that the rest of the schema most refers to.
    fn likeliest(
        &self,
        id: ColumnRef,
        stem: &str,
        mut classes: Vec<Class>,
        children: &ByTable<usize>,
    ) -> Option<Class> {
        let family = |table: TableId| {
            words(self.schema.tables[table].bare_name())
                .into_iter()
                .next()
        };
        classes.sort_by_cached_key(|Class { key, .. }| {
            let table = &self.schema.tables[key.table];
            std::cmp::Reverse((
                self.settings.rows[key.table] > 0,
                is_of_users(table) == is_among(stem, ACTORS),
                !lists_classes(table),
                family(key.table) == family(id.table),
                children[key.table],
            ))
        });
        let column = self.schema.column(id);
        let fits = |key: ColumnRef| {
            are_alike(column, self.schema.column(key)) || column.ty.kind.is_textual()
        };
        classes
            .into_iter()
            .find(|own| own.key.table != id.table && fits(own.key) && self.may_refer(id, own.key))
    }

    fn set_class(&mut self, id: ColumnRef, value: &Value) {
        if self.settings.draw(id).is_none() {
            self.set(
                id,
                Draw::Values(vec![(value.clone(), 1.0)]),
                self.schema.column(id).origin.clone(),
                Basis::Name,
            );
        }
    }

    /// Those that its rows belong to, at once or through their parents.
    fn tables_of_tenants(&self, table: TableId) -> Vec<TableId> {
        let (tenants, mut found) = (Tenants::new(&self.schema), Vec::new());
        for id in self.schema.with_ancestors(&[table]) {
            let columns: Vec<ColumnId> = tenants.columns(id).collect();
            let to_tenants = self.schema.tables[id]
                .references()
                .filter(|own| own.columns.iter().all(|column| columns.contains(column)));
            found.extend(to_tenants.map(|own| own.table));
        }
        found
    }

    fn follow_classes(
        &mut self,
        table: TableId,
        first_rows: &ByTable<ExistingRows>,
        children: &ByTable<usize>,
    ) {
        let of = |column| ColumnRef { table, column };
        let to_lists = class_references(&self.schema, &self.schema.tables[table]);
        // A reference that a setting gives to a pair's id still leaves its class to be said.
        let mut declared = self.schema.tables[table].clone();
        declared
            .constraints
            .retain(|own| !self.binding.contains(&own.origin));
        let pairs = polymorphic_pairs(&self.schema, &declared);
        let tenants = if pairs.is_empty() {
            Vec::new()
        } else {
            self.tables_of_tenants(table)
        };
        let mut own_class = None;
        for pair in &pairs {
            let stem = words(&self.schema.column(of(pair.id)).name)
                .into_iter()
                .rev()
                .nth(1)
                .unwrap_or_default();
            let list = to_lists.iter().find(|(own, _)| *own == pair.class);
            let mut classes = list.map_or_else(
                || self.named_classes(of(pair.class), &stem),
                |&(_, list)| self.listed_classes(list, &first_rows[list]),
            );
            let given = self.schema.tables[table]
                .references()
                .find(|own| own.columns == [pair.id])
                .map(|own| own.table);
            if let Some(parent) = given {
                if let Some(class) = classes.iter().find(|own| own.key.table == parent) {
                    self.set_class(of(pair.class), &class.value);
                }
                continue;
            }
            match self.settings.given_values(of(pair.class)).as_deref() {
                Some([only]) => classes.retain(|own| own.value == *only),
                Some(_) => {
                    if self.is_open(of(pair.id)) {
                        self.notes.push(format!("{} refers to no rows, since a pair is followed only if it has one type", self.schema.label(of(pair.id))));
                    }
                    continue;
                }
                // A tenant other than the row's own would be the wrong one.
                None => classes.retain(|own| !tenants.contains(&own.key.table)),
            }
            if self.is_open(of(pair.id))
                && let Some(class) = self.likeliest(of(pair.id), &stem, classes, children)
            {
                self.guess_reference(of(pair.id), class.key);
                self.set_class(of(pair.class), &class.value);
                self.settings
                    .columns
                    .entry(of(pair.id))
                    .or_insert(ColumnSetting {
                        draw: None,
                        null_rate: Some(0.0),
                        origin: Origin::setting("", ""),
                        basis: Basis::Name,
                    });
                own_class = Some(class.value).filter(|_| list.is_some());
            }
        }
        // Without an id beside it, a content type says of which class the row itself is.
        for (column, list) in to_lists {
            let is_own = |own: &Class| own.key.table == table && pairs.is_empty();
            let class = own_class.clone().or_else(|| {
                Some(
                    self.listed_classes(list, &first_rows[list])
                        .into_iter()
                        .find(is_own)?
                        .value,
                )
            });
            if let Some(value) = class.filter(|_| {
                !self.schema.tables[table].pair_rules().any(|own| {
                    own.agree.len() == 1 && own.agree[0].expr.as_column() == Some(column)
                })
            }) {
                self.set_class(of(column), &value);
            }
        }
    }

    /// `first_rows` has all columns of each table's first rows.
    pub fn follow_conventions(&mut self, first_rows: &ByTable<ExistingRows>) {
        for (id, rows) in first_rows
            .iter_enumerated()
            .filter(|(_, rows)| !rows.is_empty())
        {
            self.settings
                .samples
                .insert(id, Arc::new(sample(&self.schema.tables[id], rows)));
        }
        self.leave_tables_alone(first_rows);
        self.follow_names();
        let mut children: ByTable<usize> = ti_vec![0; first_rows.len()];
        for (_, target) in self.schema.links() {
            children[target.table] += 1;
        }
        for table in self.schema.tables.keys() {
            if self.settings.rows[table] > 0 {
                self.follow_classes(table, first_rows, &children);
            }
        }
        for id in self.schema.column_refs().collect::<Vec<_>>() {
            let column = self.schema.column(id);
            if column.ty.kind == Kind::Unknown
                && column.default_value == DefaultValue::Unknown
                && !column.is_computed()
                && !self.settings.decides(id)
            {
                // If it cannot be left out, it is NULL or gets words.
                _ = self.leave_to_database(id);
            }
        }
    }
}
