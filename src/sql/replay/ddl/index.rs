//! CREATE and ALTER of indexes.

use sqlparser::tokenizer::Token;

use super::clauses::{constraint_name, key, key_options};
use crate::base::error::{Cause, Result};
use crate::model::schema::{Dialect, PairKind, is_bookkeeping};
use crate::sql::catalog::{Body, Catalog, ConstraintDef, Form, Pending, RelationId};
use crate::sql::syntax::tokens::Cursor;

impl Catalog {
    pub fn create_index(&mut self, mut cursor: Cursor, whole: Cursor, replace: bool) -> Result<()> {
        let is_unique = cursor.eat("unique");
        match self.read_index(cursor, whole, is_unique, replace) {
            // All that is lost with a plain index is its name.
            Err(error) if !is_unique && error.cause() != Cause::Redundant => Ok(()),
            outcome => outcome,
        }
    }

    fn read_index(
        &mut self,
        mut cursor: Cursor,
        whole: Cursor,
        is_unique: bool,
        replace: bool,
    ) -> Result<()> {
        cursor.eat_any("fulltext spatial vector");
        cursor.expect("index")?;
        cursor.eat("concurrently");
        let if_missing = cursor.eat("if not exists");
        let name = if cursor.sees("on") {
            None
        } else {
            Some(cursor.last_name()?)
        };
        while key_options(&mut cursor) {}
        cursor.expect("on")?;
        let only = cursor.eat("only");
        let path = cursor.path()?;
        let body = match key(&mut cursor, PairKind::Unique)? {
            Body::Pair(index) if !is_unique => Body::PlainIndex(index),
            body => body,
        };
        while cursor.eat_any("algorithm lock") {
            cursor.eat_token(&Token::Eq);
            cursor.skip();
        }
        cursor.expect_end()?;
        let def = ConstraintDef {
            form: Form::Index,
            ..ConstraintDef::new(name.clone(), body, whole.origin())
        };
        let Some(id) = self.find(&path) else {
            // A dump sorted by name lists some indexes before their tables.
            if is_unique
                && self.find_view(&path).is_none()
                && !is_bookkeeping(&path[path.len() - 1])
            {
                self.pending.push(Pending::Index(path, def));
            }
            return Ok(());
        };
        match name.and_then(|name| self.index_beside(id, &name)) {
            Some(_) if if_missing => return Ok(()),
            Some((owner, position)) if replace => _ = self[owner].constraints.remove(position),
            // The engines refuse it. A plain index is let pass, since nothing rests on it.
            Some(_) if !is_unique => return Ok(()),
            _ => {}
        }
        // It enforces nothing until each partition's index is attached to it.
        let is_assumed = only && self[id].partitioning.is_some() && !self[id].heirs.is_empty();
        self.add_constraint(id, ConstraintDef { is_assumed, ..def })
            .map(drop)
    }

    /// The index whose name another index of this table could not have.
    pub fn index_beside(&self, id: RelationId, name: &str) -> Option<(RelationId, usize)> {
        self.holders(&self[id].name.namespace, name)
            .find(|&(owner, position)| {
                let def = &self[owner].constraints[position];
                match self.dialect {
                    Dialect::Sqlite => def.form == Form::Index,
                    Dialect::Postgres => def.index().is_some(),
                    Dialect::Mysql => def.index().is_some() && owner == id,
                }
            })
    }

    /// `ADD PRIMARY KEY USING INDEX name`. False for any other constraint.
    pub fn adopt_index(&mut self, family: &[RelationId], mut cursor: Cursor) -> Result<bool> {
        let name = constraint_name(&mut cursor)?;
        let is_primary = cursor.eat("primary key using index");
        if !is_primary && !cursor.eat("unique using index") {
            return Ok(false);
        }
        let start = cursor;
        let index = cursor.name()?;
        let found = self
            .index_beside(family[0], &index)
            .filter(|&(owner, _)| owner == family[0]);
        let (id, position) = found.ok_or_else(|| {
            start
                .error(format!("there is no unique index `{index}`"))
                .redundant()
        })?;
        self.name_constraint(id, position, name.unwrap_or(index));
        let def = &mut self[id].constraints[position];
        def.form = Form::Constraint;
        if let (Body::Pair(pair), true) = (&mut def.body, is_primary) {
            pair.kind = PairKind::PrimaryKey;
        }
        let def = def.clone();
        for &heir in &family[1..] {
            self.pass_on(id, heir, &def);
        }
        Ok(true)
    }

    pub fn alter_index(&mut self, mut cursor: Cursor) -> Result<()> {
        cursor.eat("if exists");
        let path = cursor.path()?;
        if let Some((id, position)) = self.find_index(&path)
            && cursor.sees("attach partition")
        {
            let parts = self[id].constraints[position]
                .index()
                .map(|index| index.agree.clone());
            let has_twin = |&heir: &RelationId| {
                !self.exists(heir)
                    || self[heir]
                        .constraints
                        .iter()
                        .any(|def| def.index().map(|index| &index.agree) == parts.as_ref())
            };
            let is_complete = self[id].heirs.iter().all(has_twin);
            self[id].constraints[position].is_assumed &= !is_complete;
        }
        if let Some((id, position)) = self.find_index(&path).filter(|_| cursor.eat("rename to")) {
            self.name_constraint(id, position, cursor.name()?);
        }
        Ok(())
    }
}
