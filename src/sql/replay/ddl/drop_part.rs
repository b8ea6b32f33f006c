//! Drops columns and constraints, and what depends on them.

use crate::base::error::Result;
use crate::model::schema::{Dialect, PairKind};
use crate::sql::catalog::{Body, Catalog, ColumnDef, ConstraintDef, Form, RelationId};
use crate::sql::syntax::fragment::same_name;
use crate::sql::syntax::tokens::Cursor;

impl Catalog {
    /// What follows DROP inside ALTER TABLE.
    pub fn drop_part(&mut self, family: &[RelationId], mut cursor: Cursor) -> Result<()> {
        let id = family[0];
        let dialect = self.dialect;
        if cursor.eat("primary key") {
            self.drop_constraints(id, |def| def.pair_kind() == Some(PairKind::PrimaryKey));
            return Ok(());
        }
        let is_index = dialect == Dialect::Mysql && cursor.eat_any("index key");
        let is_reference = cursor.eat("foreign key");
        let is_constraint = is_index || is_reference || cursor.eat_any("constraint check");
        cursor.eat("column");
        let if_exists = cursor.eat("if exists");
        let start = cursor;
        let name = { cursor }.name()?;
        if !is_constraint {
            if !if_exists {
                self.column_named(id, &mut cursor)?;
            }
            self.drop_column(id, &name);
            self.withdraw(family, |catalog, heir| {
                let has_it = |table: RelationId| catalog[table].position(&name, dialect);
                let is_own = has_it(heir).is_none_or(|position| {
                    catalog[heir].columns[position].is_local && catalog[heir].partition_of.is_none()
                });
                if !is_own
                    && catalog
                        .parents(heir)
                        .into_iter()
                        .all(|parent| has_it(parent).is_none())
                {
                    catalog.drop_column(heir, &name);
                }
            });
            return Ok(());
        }
        // MySQL lets a foreign key, an index and a CHECK share a name. In PostgreSQL an index is no constraint.
        let is_meant = |def: &ConstraintDef| match &def.body {
            _ if !def.is_named(&name, dialect) => false,
            _ if is_index => def.index().is_some(),
            Body::Reference(_) => true,
            _ => {
                !is_reference
                    && !matches!(def.body, Body::PlainIndex(_))
                    && (def.form != Form::Index || dialect == Dialect::Mysql)
            }
        };
        let candidates = self[id].constraints.iter().filter(|def| is_meant(def));
        let serial = candidates
            .min_by_key(|def| {
                (
                    def.index().is_some(),
                    matches!(def.body, Body::Reference(_)),
                )
            })
            .map(|def| def.serial);
        self.drop_constraints(id, |def| is_meant(def) && Some(def.serial) == serial);
        self.withdraw(family, |catalog, heir| {
            if catalog
                .parents(heir)
                .into_iter()
                .all(|parent| !catalog[parent].constraints.iter().any(is_meant))
            {
                let is_partition = catalog[heir].partition_of.is_some();
                catalog
                    .drop_constraints(heir, |def| is_meant(def) && (!def.is_local || is_partition));
            }
        });
        let not_null = self.not_null_named(id, &name);
        if let Some(position) = not_null {
            let column = self[id].columns[position].name.clone();
            self.withdraw_not_null(family, &column);
        }
        let found = serial.is_some() || not_null.is_some();
        let table = &self[id];
        // A MyISAM table has forgotten its foreign keys, and takes their dropping all the same.
        if found || if_exists || is_index || is_reference && table.engine.is_some() {
            return Ok(());
        }
        Err(start
            .error(format!(
                "table `{}` has no constraint `{name}`",
                table.name.name
            ))
            .redundant())
    }

    /// Lets each heir in turn lose what it had from the table. Under ONLY, the heirs keep it as their own.
    pub fn withdraw(&mut self, family: &[RelationId], lose: impl Fn(&mut Catalog, RelationId)) {
        for &heir in &family[1..] {
            lose(self, heir);
        }
        for heir in self.family(family[0]).into_iter().skip(1) {
            self.keep_as_own(heir);
        }
    }

    /// PostgreSQL also drops the foreign keys that rest on a dropped key, or else refuses the statement.
    pub fn drop_constraints(
        &mut self,
        id: RelationId,
        is_dropped: impl Fn(&ConstraintDef) -> bool,
    ) -> Vec<ConstraintDef> {
        let dialect = self.dialect;
        let table = &mut self[id];
        // The columns of a primary key stay NOT NULL.
        if table.primary_key().is_some_and(&is_dropped) {
            for position in 0..table.columns.len() {
                table.columns[position].not_null =
                    table.not_null(&table.columns[position], dialect);
            }
        }
        let dropped: Vec<ConstraintDef> = table
            .constraints
            .extract_if(.., |def| is_dropped(def))
            .collect();
        if dropped.iter().any(|def| def.index().is_some()) {
            self.edit_references_to(id, |reference| {
                dropped.iter().all(|def| Some(def.serial) != reference.key)
            });
        }
        dropped
    }

    pub fn drop_column(&mut self, id: RelationId, name: &str) {
        let dialect = self.dialect;
        let Some(position) = self[id].position(name, dialect) else {
            return;
        };
        self[id].columns.remove(position);
        // In SQLite a foreign key is only text, and stays behind to refuse every row.
        if dialect != Dialect::Sqlite {
            self.edit_references_to(id, |reference| {
                !reference
                    .targets
                    .iter()
                    .any(|target| same_name(dialect, target, name))
            });
        }
        for def in &mut self[id].constraints {
            // MySQL takes the column out of an index; the others drop the index.
            if let Body::Pair(key) | Body::PlainIndex(key) = &mut def.body
                && dialect == Dialect::Mysql
                && key.kind != PairKind::Dependency
                && key.agree.len() > 1
            {
                key.agree.retain(|part| !part.expr.mentions(name));
            }
        }
        let stands_beside = |def: &ConstraintDef| {
            dialect != Dialect::Postgres
                && def.form == Form::ColumnCheck
                && def
                    .column
                    .as_ref()
                    .is_some_and(|own| same_name(dialect, own, name))
        };
        let dropped =
            self.drop_constraints(id, |def| def.mentions(name, dialect) || stands_beside(def));
        self.warn_of_lost_rules(&dropped, &format!("column `{name}`"));
        let is_computed_from_it = |column: &&ColumnDef| {
            column
                .formula
                .as_ref()
                .is_some_and(|formula| formula.mentions(name))
        };
        for dependent in self[id]
            .columns
            .iter()
            .filter(is_computed_from_it)
            .map(|column| column.name.clone())
            .collect::<Vec<_>>()
        {
            self.drop_column(id, &dependent);
        }
    }

    /// The database knows nothing of FDs and selections, so their author may not mean to lose them.
    pub fn warn_of_lost_rules(&mut self, dropped: &[ConstraintDef], owner: &str) {
        let is_ours = |def: &&ConstraintDef| {
            matches!(def.body, Body::Selection(_)) || def.pair_kind() == Some(PairKind::Dependency)
        };
        self.warnings.extend(
            dropped
                .iter()
                .filter(is_ours)
                .map(|def| format!("{} went when its {owner} was dropped", def.origin)),
        );
    }
}
