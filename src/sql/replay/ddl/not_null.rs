//! NOT NULL in PostgreSQL, by name and under inheritance.
//!
//! Up to version 17 it is a mark on a column. From version 18 on it is a constraint, which has a name and which an
//! heir can have both from its parent and as its own. A script does not say which version it is for. So a statement
//! that only version 18 takes is read as that version reads it, and one on which the versions differ is unmodelled.

use crate::base::error::{Origin, Result};
use crate::model::schema::Dialect;
use crate::sql::catalog::{
    Catalog, ColumnDef, ConstraintDef, Form, NotNullDef, RelationId, postgres_name,
};

const VERSIONS_DIFFER: &str = "whether the tables that inherit this column refuse NULL in it depends on the version of PostgreSQL";

impl Catalog {
    fn column_mut(&mut self, id: RelationId, name: &str) -> Option<&mut ColumnDef> {
        let position = self[id].position(name, self.dialect)?;
        Some(&mut self[id].columns[position])
    }

    fn not_null_of(&self, id: RelationId, column: &str) -> Option<NotNullDef> {
        let position = self[id].position(column, self.dialect)?;
        self[id].not_null(&self[id].columns[position], self.dialect)
    }

    fn inherits_not_null(&self, heir: RelationId, column: &str) -> bool {
        self.parents(heir)
            .into_iter()
            .any(|parent| self.not_null_of(parent, column).is_some())
    }

    fn doubt_by_version(&mut self, heir: RelationId, origin: &Origin) {
        self[heir].is_doubted = true;
        self.leave_out(origin.clone(), VERSIONS_DIFFER);
    }

    /// Names each NOT NULL that the last statement has made, and forgets the names of those that it has dropped.
    pub fn name_not_nulls(&mut self, family: &[RelationId]) {
        if self.dialect != Dialect::Postgres {
            return;
        }
        for &id in family {
            for position in 0..self[id].columns.len() {
                let column = &self[id].columns[position];
                let name = match self[id].not_null(column, self.dialect) {
                    None => None,
                    Some(_) if column.not_null_name.is_some() => column.not_null_name.clone(),
                    Some(own) => Some(self.new_not_null_name(id, &column.name, own.is_local)),
                };
                if let Some(name) = &name {
                    self.note_name(id, name);
                }
                self[id].columns[position].not_null_name = name;
            }
        }
    }

    fn new_not_null_name(&self, id: RelationId, column: &str, is_local: bool) -> String {
        if !is_local {
            for parent in self.parents(id) {
                if let Some(position) = self[parent].position(column, self.dialect)
                    && let Some(name) = &self[parent].columns[position].not_null_name
                {
                    return name.clone();
                }
            }
        }
        let table = &self[id].name;
        let mut attempt = 0;
        loop {
            let name = postgres_name(&table.name, &[column.to_owned()], "not_null", attempt);
            let is_taken = self.is_name_of_not_null(&table.namespace, &name)
                || self
                    .holders(&table.namespace, &name)
                    .any(|(holder, position)| {
                        self[holder].constraints[position].form != Form::Index
                    });
            if !is_taken {
                return name;
            }
            attempt += 1;
        }
    }

    /// Gives an heir its parent's NOT NULL, unless it has one.
    pub fn pass_on_not_null(&mut self, parent: RelationId, heir: RelationId, column: &str) {
        let inherited = self.not_null_of(parent, column).map(NotNullDef::inherited);
        if let Some(own) = self.column_mut(heir, column)
            && own.not_null.is_none()
        {
            own.not_null = inherited;
        }
    }

    /// A parent gets a column that its heir has already. Only from version 18 on does the heir get the NOT NULL.
    pub fn merge_not_null(&mut self, heir: RelationId, added: &ColumnDef) {
        if let Some(not_null) = &added.not_null
            && self.not_null_of(heir, &added.name).is_none()
        {
            self.doubt_by_version(heir, &not_null.origin);
        }
    }

    pub fn set_not_null(&mut self, family: &[RelationId], column: &str, origin: Origin) {
        let id = family[0];
        // Under ONLY, version 18 also keeps it from the heirs that are made later.
        let is_new = self.not_null_of(id, column).is_none();
        if is_new
            && family.len() == 1
            && !self[id].heirs.is_empty()
            && self[id].partitioning.is_none()
        {
            self.doubt_by_version(id, &origin);
        }
        if let Some(own) = self.column_mut(id, column) {
            own.not_null = Some(origin.into());
        }
        for &heir in &family[1..] {
            self.pass_on_not_null(id, heir, column);
        }
    }

    /// `[CONSTRAINT name] NOT NULL column`.
    pub fn declare_not_null(&mut self, family: &[RelationId], def: ConstraintDef) -> Result<()> {
        let id = family[0];
        let column = def.column.unwrap_or_default();
        let Some(own) = self.column_mut(id, &column) else {
            return Err(def.origin.error(self[id].no_such_column(&column)));
        };
        if own.not_null_name.is_none() {
            own.not_null_name = def.name;
        }
        self.set_not_null(family, &column, def.origin);
        Ok(())
    }

    /// Earlier versions take it from every heir, and version 18 only from those that have it by no other way.
    pub fn drop_not_null(&mut self, family: &[RelationId], column: &str, origin: &Origin) {
        let dialect = self.dialect;
        for &id in family {
            self.drop_constraints(id, |def| {
                def.form == Form::NotNull && def.mentions(column, dialect)
            });
        }
        self.withdraw_not_null(family, column);
        for &heir in &family[1..] {
            if self
                .column_mut(heir, column)
                .is_some_and(|own| own.not_null.take().is_some())
            {
                self.doubt_by_version(heir, origin);
            }
        }
    }

    /// Drops it as version 18 does.
    pub fn withdraw_not_null(&mut self, family: &[RelationId], column: &str) {
        if let Some(own) = self.column_mut(family[0], column) {
            own.not_null = None;
        }
        self.withdraw(family, |catalog, heir| {
            if !catalog.inherits_not_null(heir, column)
                && let Some(own) = catalog.column_mut(heir, column)
            {
                own.not_null.take_if(|own| !own.is_local);
            }
        });
    }

    /// Makes local each NOT NULL that a table no longer has from any parent.
    pub fn keep_not_nulls_as_own(&mut self, id: RelationId) {
        for position in 0..self[id].columns.len() {
            let is_inherited = self.inherits_not_null(id, &self[id].columns[position].name);
            if let Some(own) = &mut self[id].columns[position].not_null {
                own.is_local |= !is_inherited;
            }
        }
    }
}
