//! Adds the constraints of one CREATE or ALTER, in the order and with the side effects that the database has.

use crate::base::error::Result;
use crate::model::schema::{Dialect, PairKind};
use crate::sql::catalog::{
    Body, Catalog, ConstraintDef, Form, MysqlServer, ReferenceDef, RelationId,
};

/// MySQL's storage engines that take a foreign key and forget it.
const WITHOUT_FOREIGN_KEYS: [&str; 9] = [
    "myisam",
    "aria",
    "memory",
    "heap",
    "archive",
    "csv",
    "merge",
    "mrg_myisam",
    "blackhole",
];

/// Within one statement PostgreSQL makes one index for keys that are the same.
pub fn merge_twin_keys(constraints: &mut Vec<ConstraintDef>) {
    let is_primary = |def: &ConstraintDef| def.pair_kind() == Some(PairKind::PrimaryKey);
    let mut index = 0;
    while let Some(def) = constraints.get(index) {
        let is_twin = |&other: &usize| {
            let comes_first = other < index || is_primary(&constraints[other]);
            let same = def
                .index()
                .zip(constraints[other].index())
                .is_some_and(|(a, b)| {
                    (&a.agree, &a.included, &a.condition, a.null_is_value)
                        == (&b.agree, &b.included, &b.condition, b.null_is_value)
                });
            same && comes_first
                && !is_primary(def)
                && def.form == Form::Constraint
                && constraints[other].form == Form::Constraint
        };
        let mut twins: Vec<usize> = (0..constraints.len()).filter(is_twin).collect();
        twins.sort_by_key(|&other| !is_primary(&constraints[other]));
        match twins.first() {
            Some(&kept) => {
                constraints[kept].name = constraints[kept]
                    .name
                    .clone()
                    .or(constraints[index].name.clone());
                constraints.remove(index);
            }
            None => index += 1,
        }
    }
}

impl Catalog {
    /// `family` is the table with those that the statement reaches through it.
    pub fn constrain(
        &mut self,
        family: &[RelationId],
        constraints: Vec<ConstraintDef>,
    ) -> Result<()> {
        let id = family[0];
        let mut references = Vec::new();
        // PostgreSQL makes the CHECKs of a statement first, so the name of a key gives way to theirs.
        let checks = constraints
            .iter()
            .filter(|def| matches!(def.body, Body::Check { .. }));
        let reserved: Vec<String> = checks.filter_map(|def| def.name.clone()).collect();
        for mut def in constraints {
            if self.dialect == Dialect::Postgres && def.name.is_none() && def.index().is_some() {
                def.name = self.postgres_automatic_name(id, &def, &reserved);
            }
            // Under NOT VALID it stays a CHECK, which older rows may break.
            if def.form == Form::NotNull && def.enforcement.unvalidated.is_none() {
                self.declare_not_null(family, def)?;
                continue;
            }
            if let Body::Reference(reference) = &mut def.body {
                self.settle_parent(reference);
                if self.dialect == Dialect::Mysql {
                    self.index_foreign_key(id, &def)?;
                    if !self.enforces_reference(id, &mut def) {
                        continue;
                    }
                }
            }
            let position = self.add_constraint(id, def)?;
            let added = self[id].constraints[position].clone();
            references.extend(matches!(added.body, Body::Reference(_)).then_some(added.serial));
            if self[id].partitioning.is_none() {
                for &heir in &family[1..] {
                    self.pass_on(id, heir, &added);
                }
            }
        }
        // A foreign key may refer to a key that comes later in the same statement.
        for serial in references {
            self.tie_to_key(id, serial);
        }
        self.name_not_nulls(family);
        Ok(())
    }

    /// What a table that inherits gets of a constraint: a CHECK, and the NOT NULL of a primary key.
    pub fn pass_on(&mut self, parent: RelationId, heir: RelationId, def: &ConstraintDef) {
        let dialect = self.dialect;
        let has_namesake = def.name.as_ref().is_some_and(|name| {
            self[heir]
                .constraints
                .iter()
                .any(|own| own.is_named(name, dialect))
        });
        if def.is_inheritable() && !has_namesake {
            _ = self.add_constraint(
                heir,
                ConstraintDef {
                    is_local: false,
                    ..def.clone()
                },
            );
        }
        if def.pair_kind() == Some(PairKind::PrimaryKey) {
            for column in self[parent]
                .columns
                .clone()
                .iter()
                .filter(|column| def.mentions(&column.name, dialect))
            {
                self.pass_on_not_null(parent, heir, &column.name);
            }
        }
    }

    /// Settled now, because the search path may have changed by the end of the script.
    fn settle_parent(&self, reference: &mut ReferenceDef) {
        let name = self.find_parent(&reference.table).map_or_else(
            || self.full_name(&reference.table),
            |id| self[id].name.clone(),
        );
        reference.table = vec![name.namespace, name.name];
    }

    fn enforces_reference(&mut self, id: RelationId, def: &mut ConstraintDef) -> bool {
        if let Some(engine) = self[id]
            .engine
            .clone()
            .filter(|engine| WITHOUT_FOREIGN_KEYS.contains(&engine.to_lowercase().as_str()))
        {
            self.warn(
                &def.origin,
                &format!("{engine} ignores foreign keys, and so does fdenum here"),
            );
            return false;
        }
        if def.column.is_some() && self.mysql_server == MysqlServer::Mysql8 {
            self.warn(
                &def.origin,
                "MySQL before 9.0 ignores REFERENCES beside a column; it is taken to hold",
            );
            def.is_assumed = true;
        }
        true
    }

    fn tie_to_key(&mut self, id: RelationId, serial: usize) {
        let dialect = self.dialect;
        let Some(position) = self[id]
            .constraints
            .iter()
            .position(|def| def.serial == serial)
        else {
            return;
        };
        let Body::Reference(mut reference) = self[id].constraints[position].body.clone() else {
            return;
        };
        // SQLite looks for the key only when a row comes.
        let Some(parent) = self
            .find_parent(&reference.table)
            .filter(|_| dialect != Dialect::Sqlite)
        else {
            return;
        };
        let is_target = |def: &&ConstraintDef| match &def.body {
            Body::Pair(key) if reference.targets.is_empty() => key.kind == PairKind::PrimaryKey,
            Body::Pair(key) => key.is_key_on(&reference.targets, dialect),
            _ => false,
        };
        // Of one CREATE TABLE, the primary key is made first.
        let is_later = |def: &&ConstraintDef| {
            (
                def.origin.line != self[parent].origin.line
                    || def.pair_kind() != Some(PairKind::PrimaryKey),
                def.serial,
            )
        };
        let Some(key) = self[parent]
            .constraints
            .iter()
            .filter(is_target)
            .min_by_key(is_later)
        else {
            return;
        };
        if reference.targets.is_empty() {
            reference.targets = key
                .index()
                .iter()
                .flat_map(|key| &key.agree)
                .filter_map(|part| part.expr.as_name())
                .collect();
        }
        reference.key = Some(key.serial).filter(|_| dialect == Dialect::Postgres);
        self[id].constraints[position].body = Body::Reference(reference);
    }
}
