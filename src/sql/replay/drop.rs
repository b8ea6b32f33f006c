//! Drops tables, columns and constraints, and what depends on them.

use crate::base::error::Result;
use crate::model::schema::{Dialect, PairKind};
use crate::sql::catalog::{Body, Catalog, ConstraintDef, RelationId, postgres_name};
use crate::sql::syntax::fragment::same_name;
use crate::sql::syntax::tokens::Cursor;

impl Catalog {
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
            for &member in family.iter() {
                self.drop_column(member, &name);
            }
            return Ok(());
        }
        // MySQL lets a foreign key and an index share a name.
        let is_meant = |def: &ConstraintDef| {
            let is_of_kind = if is_index {
                def.pair_kind().is_some()
            } else {
                !is_reference || matches!(def.body, Body::Reference(_))
            };
            is_of_kind && def.name.as_ref().is_some_and(|own| same_name(dialect, own, &name))
        };
        let mut found = self[id].constraints.iter().any(is_meant);
        for &member in family.iter() {
            self.drop_constraints(member, is_meant);
        }
        let table = &mut self[id];
        for column in &mut table.columns {
            let is_automatic =
                postgres_name(&table.name.name, std::slice::from_ref(&column.name), "not_null", 0) == name;
            found |= column
                .not_null
                .take_if(|own| is_automatic || own.name.as_ref().is_some_and(|own| same_name(dialect, own, &name)))
                .is_some();
        }
        if found || if_exists || is_index {
            return Ok(());
        }
        Err(start.error(format!("table `{}` has no constraint `{name}`", table.name.name)).redundant())
    }

    pub fn drop_constraints(&mut self, id: RelationId, is_dropped: impl Fn(&ConstraintDef) -> bool) {
        let table = &mut self[id];
        for def in table.constraints.extract_if(.., |def| is_dropped(def)).collect::<Vec<_>>() {
            // The columns of a primary key stay NOT NULL.
            if let Body::Pair(key) = def.body
                && key.kind == PairKind::PrimaryKey
            {
                for column in table
                    .columns
                    .iter_mut()
                    .filter(|column| key.agree.iter().any(|part| part.expr.mentions(&column.name)))
                {
                    column.not_null.get_or_insert(def.origin.with_text(format!("{} NOT NULL", column.name)).into());
                }
            }
        }
    }

    fn drop_column(&mut self, id: RelationId, name: &str) {
        let dialect = self.dialect;
        self.edit_references_to(id, |reference| {
            !reference.targets.iter().any(|target| same_name(dialect, target, name))
        });
        self[id].columns.retain(|column| {
            !same_name(dialect, &column.name, name)
                && !column.formula.as_ref().is_some_and(|formula| formula.mentions(name))
        });
        for def in &mut self[id].constraints {
            // MySQL takes the column out of an index; the others drop the index.
            if let Body::Pair(key) = &mut def.body
                && dialect == Dialect::Mysql
                && key.kind != PairKind::Dependency
                && key.agree.len() > 1
            {
                key.agree.retain(|part| !part.expr.mentions(name));
            }
        }
        let dropped: Vec<ConstraintDef> =
            self[id].constraints.extract_if(.., |def| def.mentions(name, dialect)).collect();
        self.warn_of_lost_rules(&dropped, &format!("column `{name}`"));
    }

    /// The database knows nothing of FDs and selections, so their author may not mean to lose them.
    fn warn_of_lost_rules(&mut self, dropped: &[ConstraintDef], owner: &str) {
        let is_ours = |def: &&ConstraintDef| {
            matches!(def.body, Body::Selection(_)) || def.pair_kind() == Some(PairKind::Dependency)
        };
        self.warnings.extend(
            dropped.iter().filter(is_ours).map(|def| format!("{} went when its {owner} was dropped", def.origin)),
        );
    }

    pub fn drop(&mut self, mut cursor: Cursor) -> Result<()> {
        let kind = cursor;
        let dialect = self.dialect;
        if !cursor.eat_any("table tables index view trigger rule schema database type domain") {
            return expect_harmless(cursor);
        }
        cursor.eat("concurrently");
        cursor.eat("if exists");
        for mut item in cursor.list() {
            let path = item.path()?;
            let name = self.full_name(&path);
            if kind.sees_any("table tables") {
                // Unlike a reference, a DROP never means a table outside the search path.
                let is_visible = |id: &RelationId| {
                    path.len() > 1
                        || self.at(&name) == Some(*id)
                        || self.search_path.contains(&self[*id].name.namespace)
                };
                if let Some(id) = self.find(&path).filter(is_visible) {
                    self.drop_table(id);
                }
            } else if kind.sees_any("schema database") {
                for id in self.in_namespace(&name.name) {
                    self.drop_table(id);
                }
            } else if kind.sees("index") {
                let owner = if item.eat("on") { self.find(&item.path()?) } else { None };
                let may_own = |id: &RelationId| {
                    owner.map_or(path.len() == 1 || self[*id].name.namespace == name.namespace, |owner| owner == *id)
                };
                for id in self.ids().filter(may_own).collect::<Vec<_>>() {
                    self.drop_constraints(id, |def| {
                        matches!(def.body, Body::Pair(_) | Body::Unmodelled(_))
                            && def.name.as_ref().is_some_and(|own| same_name(dialect, own, &name.name))
                    });
                }
            } else if kind.sees("view") {
                self.views.retain(|view| !same_name(dialect, &view.name, &name.name));
            } else if kind.sees_any("trigger rule") {
                let position = self.triggers.iter().position(|(trigger, _)| same_name(dialect, trigger, &name.name));
                if let Some(position) = position {
                    self.triggers.remove(position);
                }
            }
        }
        Ok(())
    }

    fn drop_table(&mut self, id: RelationId) {
        if !self.exists(id) {
            return;
        }
        for member in self.family(id) {
            // In the other two, a foreign key goes by name and waits for the next table of that name.
            if self.dialect == Dialect::Postgres {
                self.edit_references_to(member, |_| false);
            }
            let constraints = std::mem::take(&mut self[member].constraints);
            let owner = format!("table `{}`", self[member].name.name);
            self.warn_of_lost_rules(&constraints, &owner);
            self.remove(member);
        }
    }
}

/// What CREATE, ALTER and DROP can name without a bearing on which rows are valid.
const HARMLESS_OBJECTS: &str = "access aggregate cast conversion database default event extension foreign function group \
    language large logfile materialized operator owned procedural procedure publication role routine schema sequence \
    server statistics subscription system tablespace text transform trigger trusted user view policy rule collation";

pub fn expect_harmless(cursor: Cursor) -> Result<()> {
    if cursor.sees_any(HARMLESS_OBJECTS) {
        Ok(())
    } else {
        Err(cursor.expected("TABLE, INDEX, VIEW or another kind of object"))
    }
}
