//! CREATE TABLE and CREATE UNIQUE INDEX.

use sqlparser::tokenizer::Token;

use super::clauses::{key, key_options, starts_constraint};
use super::column::collation_name;
use crate::base::error::Result;
use crate::model::schema::{Dialect, Generation, PairKind};
use crate::sql::catalog::{
    Body, Bound, Catalog, ColumnDef, ConstraintDef, Partitioning, Pending, RelationId, Role, TableDef, postgres_name,
};
use crate::sql::syntax::select::Selection;
use crate::sql::syntax::tokens::{Cursor, is_any_keyword};

/// The tables in which SQLite's full-text and R*Tree modules keep a virtual table's data.
const SHADOW_SUFFIXES: [&str; 11] =
    ["data", "idx", "content", "docsize", "config", "segments", "segdir", "stat", "node", "parent", "rowid"];

/// The collation, or else the character set, among MySQL's options for a table or database.
pub fn default_collation(mut cursor: Cursor) -> Option<String> {
    let mut found = None;
    while !cursor.is_empty() {
        if cursor.eat("collate") {
            return collation_name(&mut cursor).ok();
        } else if cursor.eat("charset") || cursor.eat("character set") {
            found = collation_name(&mut cursor).ok();
        } else {
            cursor.skip();
        }
    }
    found
}

impl Catalog {
    pub fn create_table(
        &mut self,
        mut cursor: Cursor,
        whole: Cursor,
        role: Role,
        replace: bool,
    ) -> Result<Option<RelationId>> {
        let if_missing = cursor.eat("if not exists");
        let name = self.full_name(&cursor.path()?);
        let origin = cursor.since(whole).origin();
        match self.at(&name) {
            Some(existing) if replace || self[existing].role == Role::Ignored => self.remove(existing),
            Some(existing) if if_missing || role == Role::Ignored => return Ok(Some(existing)),
            Some(existing) => {
                let message = format!("table `{}` is already defined at {}", name.name, self[existing].origin.place());
                return Err(origin.error(message).redundant());
            }
            None => {}
        }
        let role = if self.is_internal(&name.name) { Role::Ignored } else { role };
        let collation =
            default_collation(cursor).or(self.database_collation.clone()).filter(|_| self.dialect == Dialect::Mysql);
        let mut table = TableDef {
            name,
            role,
            columns: Vec::new(),
            constraints: Vec::new(),
            collation,
            options: Vec::new(),
            heirs: Vec::new(),
            partitioning: None,
            partition_of: None,
            origin,
        };
        self.being_created = Some(table.name.clone());
        let parents = if role == Role::Ignored { Ok(Vec::new()) } else { self.table_body(cursor, &mut table) };
        self.being_created = None;
        let parents = parents?;
        let id = self.insert(table)?;
        for parent in parents {
            self[parent].heirs.push(id);
        }
        Ok(Some(id))
    }

    fn is_internal(&self, name: &str) -> bool {
        let is_virtual = |owner: &str| self.find(&[owner.to_owned()]).is_some_and(|id| self[id].role == Role::Ignored);
        let is_shadow =
            name.rsplit_once('_').is_some_and(|(owner, suffix)| SHADOW_SUFFIXES.contains(&suffix) && is_virtual(owner));
        self.dialect == Dialect::Sqlite && (name.starts_with("sqlite_") || is_shadow)
    }

    pub fn existing(&self, cursor: &mut Cursor) -> Result<RelationId> {
        let start = *cursor;
        let path = cursor.path()?;
        self.find(&path).ok_or_else(|| start.error(self.no_such_table(&path)))
    }

    /// Returns the tables that it inherits from or is a partition of.
    fn table_body(&self, mut cursor: Cursor, table: &mut TableDef) -> Result<Vec<RelationId>> {
        let mut parents = Vec::new();
        let mut elements = Vec::new();
        let is_partition = cursor.eat("partition of");
        if is_partition {
            parents.push(self.existing(&mut cursor)?);
        }
        let mut ahead = cursor;
        ahead.until(|cursor| cursor.sees("select") || cursor.sees("as") || cursor.sees("of"));
        if !ahead.is_empty() {
            ahead.eat("as");
            self.copy_query_columns(ahead, table)
                .filter(|()| !cursor.sees_group())
                .unwrap_or_else(|| table.role = Role::Opaque);
            return Ok(parents);
        }
        if cursor.sees("like") {
            elements.push(cursor.until(|_| false));
        } else if cursor.sees_group() || !is_partition {
            elements = cursor.group()?.list();
        }
        while !cursor.is_empty() {
            if cursor.eat("inherits") {
                parents = cursor.group()?.list().iter_mut().map(|name| self.existing(name)).collect::<Result<_>>()?;
            } else if is_partition && cursor.sees_any("for default") {
                table.partition_of = Some((parents[0], Bound::read(&mut cursor)?));
            } else if cursor.eat("partition by") {
                self.partition_by(&mut cursor, table)?;
            } else if cursor.eat("without rowid") {
                table.options.push("WITHOUT ROWID");
            } else if cursor.eat("strict") {
                table.options.push("STRICT");
            } else if starts_constraint(&cursor) && !cursor.sees_any("key index")
                || cursor.sees_any("create alter select insert")
            {
                return Err(cursor.expected("the end of the statement"));
            } else {
                cursor.skip();
            }
        }
        for &parent in &parents {
            self.inherit(parent, table, !is_partition)?;
        }
        self.table_elements(elements, table)?;
        Ok(parents)
    }

    fn partition_by(&self, cursor: &mut Cursor, table: &mut TableDef) -> Result<()> {
        if self.dialect == Dialect::Mysql {
            table.constraints.extend(Partitioning::mysql_rule(cursor.until(|_| false))?);
        } else {
            table.partitioning = Some(Partitioning::read(cursor)?);
        }
        Ok(())
    }

    fn inherit(&self, parent: RelationId, table: &mut TableDef, with_checks: bool) -> Result<()> {
        for column in &self[parent].columns {
            if table.position(&column.name, self.dialect).is_none() {
                let generation = if column.formula.is_some() { column.generation.clone() } else { Generation::Given };
                table.add_column(ColumnDef { generation, ..column.clone() }, self.dialect)?;
            }
        }
        let is_inherited =
            |def: &&ConstraintDef| with_checks && matches!(def.body, Body::Check { inherited: true, .. });
        table.constraints.extend(self[parent].constraints.iter().filter(is_inherited).cloned());
        Ok(())
    }

    fn table_elements(&self, elements: Vec<Cursor>, table: &mut TableDef) -> Result<()> {
        let inherited = table.columns.len();
        let mut constraints = Vec::new();
        for mut element in elements {
            if element.eat("like") {
                self.copy_table(element, table, &mut constraints)?;
            } else if starts_constraint(&element) {
                // SQLite needs no comma between table constraints.
                while !element.is_empty() {
                    constraints.extend(self.table_constraint(&mut element)?);
                }
            } else {
                let column = self.column_definition(&mut element, &mut constraints)?;
                element.expect_end()?;
                match table.position(&column.name, self.dialect).filter(|&position| position < inherited) {
                    Some(position) => {
                        table.columns[position].not_null = column.not_null.or(table.columns[position].not_null.take())
                    }
                    None => table.add_column(column, self.dialect)?,
                }
            }
        }
        if table.columns.is_empty() && self.dialect != Dialect::Postgres {
            return Err(table.origin.error("a table needs at least one column"));
        }
        for def in constraints {
            table.add(def, self.dialect)?;
        }
        Ok(())
    }

    /// `LIKE other`, which in MySQL brings the keys and CHECKs along and in PostgreSQL only when asked to.
    fn copy_table(&self, mut cursor: Cursor, table: &mut TableDef, constraints: &mut Vec<ConstraintDef>) -> Result<()> {
        let model = &self[self.existing(&mut cursor)?];
        let includes = |feature: &str| {
            let last_word =
                cursor.rest().chunks_exact(2).rfind(|option| is_any_keyword(&option[1], &format!("all {feature}")));
            last_word.map_or(self.dialect == Dialect::Mysql, |option| is_any_keyword(&option[0], "including"))
        };
        for mut column in model.columns.iter().cloned() {
            if !includes(if column.formula.is_some() { "generated" } else { "identity" }) {
                column.generation = Generation::Given;
                column.formula = None;
            }
            table.add_column(column, self.dialect)?;
        }
        table.collation.clone_from(&model.collation);
        for def in &model.constraints {
            match &def.body {
                Body::Check { .. } if includes("constraints") => constraints.push(def.clone()),
                Body::Pair(pair) if pair.kind != PairKind::Dependency && includes("indexes") => {
                    constraints.push(ConstraintDef {
                        name: def.name.clone().filter(|_| self.dialect == Dialect::Mysql),
                        ..def.clone()
                    });
                }
                Body::Unmodelled(_) if includes("indexes") => constraints.push(def.clone()),
                _ => {}
            }
        }
        Ok(())
    }

    /// The columns of `AS SELECT a, b FROM t`; `None` for any other query.
    fn copy_query_columns(&self, query: Cursor, table: &mut TableDef) -> Option<()> {
        let selection = Selection::read(query).ok()?;
        let model = &self[self.find(&selection.table)?];
        let mut columns = Vec::new();
        for item in &selection.items {
            match item.as_name() {
                Some(name) => columns.push(&model.columns[model.position(&name, self.dialect)?]),
                None if item.is_star() => columns.extend(&model.columns),
                None => return None,
            }
        }
        for column in columns {
            let not_null = column.not_null.clone().filter(|_| self.dialect == Dialect::Mysql);
            let copy = ColumnDef::new(column.name.clone(), column.ty.clone(), column.origin.clone());
            table.add_column(ColumnDef { not_null, ..copy }, self.dialect).ok()?;
        }
        (model.role == Role::Base).then_some(())
    }

    pub fn create_unique_index(&mut self, mut cursor: Cursor, whole: Cursor) -> Result<()> {
        let dialect = self.dialect;
        cursor.expect("index")?;
        cursor.eat("concurrently");
        let if_missing = cursor.eat("if not exists");
        let mut name = if cursor.sees("on") { None } else { Some(cursor.last_name()?) };
        while key_options(&mut cursor) {}
        cursor.expect("on")?;
        cursor.eat("only");
        let path = cursor.path()?;
        let body = key(&mut cursor, PairKind::Unique)?;
        while cursor.eat_any("algorithm lock") {
            cursor.eat_token(&Token::Eq);
            cursor.skip();
        }
        cursor.expect_end()?;
        if let (None, Body::Pair(pair)) = (&name, &body) {
            let columns: Vec<_> = pair.agree.iter().filter_map(|part| part.expr.as_name()).collect();
            name = path.last().map(|table| postgres_name(table, &columns, "idx", 0));
        }
        let def = ConstraintDef { name, body, origin: whole.origin() };
        match self.find(&path) {
            Some(id)
                if if_missing && def.name.as_ref().is_some_and(|name| self[id].constraint(name, dialect).is_some()) => {
            }
            Some(id) => self[id].add(def, dialect)?,
            None if self.views.iter().any(|view| Some(&view.name) == path.last()) => {}
            // A dump sorted by name lists some indexes before their tables.
            None => self.pending.push(Pending::Index(path, def)),
        }
        Ok(())
    }
}
