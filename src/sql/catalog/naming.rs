//! Adds constraints and indexes to tables, under the names by which a later migration can drop them.

use super::{
    Body, Catalog, ConstraintDef, Form, PairDef, Part, RelationId, TableDef, postgres_name,
};
use crate::base::error::Result;
use crate::model::schema::{Dialect, PairKind};
use crate::sql::syntax::fragment::same_name;

/// The labels of an index's columns, with repeated ones numbered.
fn labels(index: &PairDef) -> Vec<String> {
    let mut labels: Vec<String> = Vec::new();
    for part in index.agree.iter().chain(&index.included) {
        let label = part.expr.label().unwrap_or_else(|| "expr".to_owned());
        let numbered = (1..).map(|number| format!("{label}{number}"));
        labels.extend(
            std::iter::once(label.clone())
                .chain(numbered)
                .find(|candidate| !labels.contains(candidate)),
        );
    }
    labels
}

/// One more than the highest number that follows the prefix in a name.
fn next_number(table: &TableDef, prefix: &str) -> usize {
    let names = table
        .constraints
        .iter()
        .flat_map(|def| def.name.iter().chain(&def.alias));
    names
        .filter_map(|name| name.strip_prefix(prefix)?.parse::<usize>().ok())
        .max()
        .map_or(1, |highest| highest.saturating_add(1))
}

impl Catalog {
    /// The tables of a namespace in which something has had this name.
    pub fn once_holders(&self, namespace: &str, name: &str) -> impl Iterator<Item = RelationId> {
        self.once_named
            .get(&name.to_lowercase())
            .into_iter()
            .flatten()
            .copied()
            .filter(move |&id| self.exists(id) && self[id].name.namespace == namespace)
    }

    /// The tables of a namespace that have a constraint or an index of this name, with its position.
    pub fn holders(
        &self,
        namespace: &str,
        name: &str,
    ) -> impl Iterator<Item = (RelationId, usize)> {
        self.once_holders(namespace, name).flat_map(move |id| {
            let named = self[id]
                .constraints
                .iter()
                .enumerate()
                .filter(move |(_, def)| def.is_named(name, self.dialect));
            named.map(move |(position, _)| (id, position))
        })
    }

    /// In PostgreSQL and SQLite an index's name is unique among the relations of its namespace.
    pub fn find_index(&self, path: &[String]) -> Option<(RelationId, usize)> {
        let name = self.full_name(path);
        let namespaces = if path.len() > 1 {
            std::slice::from_ref(&name.namespace)
        } else {
            &self.session.search_path[..]
        };
        let mut found = namespaces
            .iter()
            .flat_map(|namespace| self.holders(namespace, &name.name));
        found.find(|&(id, position)| {
            let def = &self[id].constraints[position];
            // In SQLite a constraint's name is only a label, and not that of its index.
            def.index().is_some()
                && (self.dialect != Dialect::Sqlite || def.form != Form::Constraint)
        })
    }

    /// The position of the column whose NOT NULL has this name.
    pub fn not_null_named(&self, id: RelationId, name: &str) -> Option<usize> {
        self[id]
            .columns
            .iter()
            .position(|column| column.not_null_name.as_deref() == Some(name))
    }

    pub fn is_name_of_not_null(&self, namespace: &str, name: &str) -> bool {
        self.once_holders(namespace, name)
            .any(|holder| self.not_null_named(holder, name).is_some())
    }

    pub fn note_name(&mut self, id: RelationId, name: &str) {
        let holders = self.once_named.entry(name.to_lowercase()).or_default();
        if !holders.contains(&id) {
            holders.push(id);
        }
    }

    pub fn name_constraint(&mut self, id: RelationId, position: usize, name: String) {
        self.note_name(id, &name);
        self[id].constraints[position].name = Some(name);
    }

    /// Returns its position among the table's constraints.
    pub fn add_constraint(&mut self, id: RelationId, mut def: ConstraintDef) -> Result<usize> {
        if def.pair_kind() == Some(PairKind::PrimaryKey) {
            if self[id].primary_key().is_some() {
                return Err(def
                    .origin
                    .error(format!(
                        "table `{}` already has a primary key",
                        self[id].name.name
                    ))
                    .redundant());
            }
            if self.dialect == Dialect::Mysql {
                def.name = Some("PRIMARY".to_owned());
            }
        }
        if let (Some(name), Dialect::Postgres, Form::Constraint) =
            (&def.name, self.dialect, def.form)
            && self[id].constraints.iter().any(|other| {
                other.form != Form::Index && other.is_local && other.is_named(name, self.dialect)
            })
        {
            return Err(def
                .origin
                .error(format!(
                    "table `{}` already has a constraint `{name}`",
                    self[id].name.name
                ))
                .redundant());
        }
        if self.dialect == Dialect::Mysql {
            self.drop_superseded_indexes(id, &def);
        }
        let name = match self.dialect {
            _ if def.name.is_some() => def.name.clone(),
            Dialect::Sqlite => None,
            Dialect::Postgres => self.postgres_automatic_name(id, &def, &[]),
            Dialect::Mysql => self.mysql_automatic_name(id, &mut def),
        };
        self.constraints_made += 1;
        def.serial = self.constraints_made;
        let position = self[id].constraints.len();
        self[id].constraints.push(def);
        if let Some(name) = name {
            self.name_constraint(id, position, name);
        }
        Ok(position)
    }

    /// The first free name that is not among the `reserved`.
    pub fn postgres_automatic_name(
        &self,
        id: RelationId,
        def: &ConstraintDef,
        reserved: &[String],
    ) -> Option<String> {
        let table = &self[id];
        let (columns, suffix) = match &def.body {
            Body::PlainIndex(index) | Body::Pair(index) if def.form == Form::Index => {
                (labels(index), "idx")
            }
            Body::Pair(pair) => match pair.kind {
                PairKind::PrimaryKey => (Vec::new(), "pkey"),
                PairKind::Unique => (labels(pair), "key"),
                PairKind::Exclusion => (labels(pair), "excl"),
                PairKind::Dependency => return None,
            },
            Body::Reference(reference) => (reference.columns.clone(), "fkey"),
            Body::Check { test, .. } => {
                let mut names: Vec<_> = test
                    .names()
                    .filter(|name| table.position(name, self.dialect).is_some())
                    .collect();
                names.sort();
                names.dedup();
                (if names.len() == 1 { names } else { Vec::new() }, "check")
            }
            Body::PlainIndex(_) | Body::Selection(_) | Body::Unmodelled(_) => return None,
        };
        let is_taken = |name: &String| {
            let mut others = self
                .holders(&table.name.namespace, name)
                .map(|(id, position)| &self[id].constraints[position]);
            let is_relation = self
                .find_exactly(&[table.name.namespace.clone(), name.clone()])
                .is_some();
            def.index().is_some() && is_relation
                || def.form != Form::Index && self.is_name_of_not_null(&table.name.namespace, name)
                || others.any(|other| {
                    def.index().is_some() && other.index().is_some()
                        || def.form != Form::Index && other.form != Form::Index
                })
        };
        (0..)
            .map(|attempt| postgres_name(&table.name.name, &columns, suffix, attempt))
            .find(|name| !is_taken(name) && !reserved.contains(name))
    }

    fn mysql_automatic_name(&self, id: RelationId, def: &mut ConstraintDef) -> Option<String> {
        let table = &self[id];
        let numbered = |prefix: String| format!("{prefix}{}", next_number(table, &prefix));
        let is_free = |name: &String| {
            let is_rival =
                |other: &&ConstraintDef| other.index().is_some() == def.index().is_some();
            !table
                .constraints
                .iter()
                .filter(is_rival)
                .any(|other| other.is_named(name, self.dialect))
        };
        match &def.body {
            Body::Reference(_) => Some(numbered(format!("{}_ibfk_", table.name.name))),
            Body::Check { .. } => {
                if def.form == Form::Constraint {
                    def.alias = (1..)
                        .map(|number| format!("CONSTRAINT_{number}"))
                        .find(is_free);
                }
                Some(numbered(format!("{}_chk_", table.name.name)))
            }
            _ => {
                let first = def
                    .index()?
                    .agree
                    .first()?
                    .expr
                    .as_name()
                    .unwrap_or_else(|| "functional_index".to_owned());
                std::iter::once(first.clone())
                    .chain((2..).map(|number| format!("{first}_{number}")))
                    .find(is_free)
            }
        }
    }

    fn starts_with(&self, index: &PairDef, columns: &[Part]) -> bool {
        let is_same = |(a, b): (&Part, &Part)| {
            a.prefix.is_none()
                && a.expr
                    .as_name()
                    .zip(b.expr.as_name())
                    .is_some_and(|(a, b)| same_name(self.dialect, &a, &b))
        };
        index.agree.len() >= columns.len() && index.agree.iter().zip(columns).all(is_same)
    }

    fn drop_superseded_indexes(&mut self, id: RelationId, new: &ConstraintDef) {
        let Some(index) = new.index() else { return };
        let mut constraints = std::mem::take(&mut self[id].constraints);
        constraints.retain(|def| {
            def.form != Form::ImplicitIndex
                || !def
                    .index()
                    .is_some_and(|old| self.starts_with(index, &old.agree))
        });
        self[id].constraints = constraints;
    }

    /// MySQL makes an index for a foreign key that has none, and that index takes a name.
    pub fn index_foreign_key(&mut self, id: RelationId, def: &ConstraintDef) -> Result<()> {
        let Body::Reference(reference) = &def.body else {
            return Ok(());
        };
        let columns: Vec<Part> = reference
            .columns
            .iter()
            .map(|name| Part::column(name, self.dialect))
            .collect();
        if !self[id]
            .constraints
            .iter()
            .filter_map(ConstraintDef::index)
            .any(|index| self.starts_with(index, &columns))
        {
            let body = Body::PlainIndex(PairDef::key(PairKind::Unique, columns));
            let index = ConstraintDef::new(def.name.clone(), body, def.origin.clone());
            self.add_constraint(
                id,
                ConstraintDef {
                    form: Form::ImplicitIndex,
                    ..index
                },
            )?;
        }
        Ok(())
    }
}
