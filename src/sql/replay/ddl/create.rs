//! CREATE TABLE.

use super::clauses::starts_constraint;
use super::column::collation_name;
use super::constrain::merge_twin_keys;
use crate::base::error::Result;
use crate::model::schema::{Dialect, Generation};
use crate::sql::catalog::{
    Body, Catalog, ColumnDef, ConstraintDef, PartitionBound, Partitioning, RelationId, Role,
    TableDef,
};
use crate::sql::syntax::tokens::{Cursor, is_any_keyword};

/// The tables in which SQLite's full-text and R*Tree modules keep a virtual table's data.
const SHADOW_SUFFIXES: [&str; 11] = [
    "data", "idx", "content", "docsize", "config", "segments", "segdir", "stat", "node", "parent",
    "rowid",
];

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

/// The value of a MySQL table's option, such as `engine`.
pub fn table_option(mut options: Cursor, name: &str) -> Option<String> {
    options.until(|cursor| cursor.sees(name));
    options
        .eat(name)
        .then(|| collation_name(&mut options).ok())?
}

/// What a CREATE TABLE says that can be applied only once the table is there.
#[derive(Default)]
struct Contents {
    /// The tables that it inherits from or is a partition of.
    parents: Vec<RelationId>,
    constraints: Vec<ConstraintDef>,
    /// Those that LIKE brings, which come after its own.
    copied: Vec<ConstraintDef>,
}

impl Catalog {
    /// `cursor` stands after the name.
    pub fn create_table(&mut self, mut table: TableDef, cursor: Cursor) -> Result<RelationId> {
        if let Some(existing) = self.at(&table.name) {
            let message = format!(
                "table `{}` is already defined at {}",
                table.name.name,
                self[existing].origin.place()
            );
            return Err(table.origin.error(message).redundant());
        }
        if self.is_internal(&table.name.name) {
            table.role = Role::Ignored;
        }
        if self.dialect == Dialect::Mysql {
            table.collation = default_collation(cursor).or(self.database_collation.clone());
            table.engine = table_option(cursor, "engine").or(self.session.engine.clone());
            table.row_format = table_option(cursor, "row_format");
        }
        let mut contents = Contents::default();
        if table.role == Role::Base {
            self.table_body(cursor, &mut table, &mut contents)?;
        }
        let is_partition = table.partition_of.is_some();
        let id = self.insert(table)?;
        for parent in contents.parents {
            self[parent].heirs.push(id);
            for def in self[parent]
                .constraints
                .clone()
                .iter()
                .filter(|_| !is_partition)
            {
                self.pass_on(parent, id, def);
            }
        }
        if self.dialect == Dialect::Postgres {
            merge_twin_keys(&mut contents.constraints);
        }
        let outcome = self
            .constrain(&[id], contents.constraints)
            .and_then(|()| self.constrain(&[id], contents.copied));
        outcome.inspect_err(|_| self.remove(id)).map(|()| id)
    }

    fn is_internal(&self, name: &str) -> bool {
        let is_virtual = |owner: &str| {
            self.find(&[owner.to_owned()])
                .is_some_and(|id| self[id].role == Role::Ignored)
        };
        let is_shadow = name
            .rsplit_once('_')
            .is_some_and(|(owner, suffix)| SHADOW_SUFFIXES.contains(&suffix) && is_virtual(owner));
        self.dialect == Dialect::Sqlite && (name.starts_with("sqlite_") || is_shadow)
    }

    pub fn existing(&self, cursor: &mut Cursor) -> Result<RelationId> {
        let start = *cursor;
        let path = cursor.path()?;
        self.find(&path)
            .ok_or_else(|| start.error(self.no_such_table(&path)).redundant())
    }

    fn table_body(
        &self,
        mut cursor: Cursor,
        table: &mut TableDef,
        contents: &mut Contents,
    ) -> Result<()> {
        let mut elements = Vec::new();
        let is_partition = cursor.eat("partition of");
        if is_partition {
            contents.parents.push(self.existing(&mut cursor)?);
        }
        let mut query = cursor;
        let before_query = query.until(|cursor| cursor.sees_any("select as of"));
        if !query.is_empty() {
            query.eat("as");
            self.columns_from_query(before_query, query, table)
                .unwrap_or_else(|| table.role = Role::Opaque);
            return Ok(());
        }
        if cursor.sees("like") {
            elements.push(cursor.until(|_| false));
        } else if cursor.sees_group() || !is_partition {
            elements = cursor.group()?.list();
        }
        while !cursor.is_empty() {
            if cursor.eat("inherits") {
                contents.parents = cursor
                    .group()?
                    .list()
                    .iter_mut()
                    .map(|name| self.existing(name))
                    .collect::<Result<_>>()?;
            } else if is_partition && cursor.sees_any("for default") {
                table.partition_of =
                    Some((contents.parents[0], PartitionBound::read(&mut cursor)?));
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
        for &parent in &contents.parents {
            self.inherit_columns(parent, table)?;
        }
        self.table_elements(elements, table, contents)
    }

    fn partition_by(&self, cursor: &mut Cursor, table: &mut TableDef) -> Result<()> {
        if self.dialect == Dialect::Mysql {
            table.refuses_references = true;
            table
                .constraints
                .extend(Partitioning::mysql_rule(cursor.until(|_| false))?);
        } else {
            table.partitioning = Some(Partitioning::read(cursor)?);
            if cursor.sees_group() {
                return Err(
                    cursor.error("only MySQL lists a table's partitions after PARTITION BY")
                );
            }
        }
        Ok(())
    }

    fn inherit_columns(&self, parent: RelationId, table: &mut TableDef) -> Result<()> {
        for column in &self[parent].columns {
            match table.position(&column.name, self.dialect) {
                Some(position) => {
                    let own = &mut table.columns[position].not_null;
                    *own = own.take().or(column.clone().inherited().not_null);
                }
                None => {
                    let generation = if column.formula.is_some() {
                        column.generation.clone()
                    } else {
                        Generation::Given
                    };
                    table.add_column(
                        ColumnDef {
                            generation,
                            ..column.clone().inherited()
                        },
                        self.dialect,
                    )?;
                }
            }
        }
        Ok(())
    }

    fn table_elements(
        &self,
        elements: Vec<Cursor>,
        table: &mut TableDef,
        contents: &mut Contents,
    ) -> Result<()> {
        for mut element in elements {
            if element.eat("like") {
                self.copy_table(element, table, &mut contents.copied)?;
            } else if starts_constraint(&element) {
                // SQLite needs no comma between table constraints.
                while !element.is_empty() {
                    contents
                        .constraints
                        .extend(self.table_constraint(&mut element)?);
                }
            } else {
                let column = self.column_definition(&mut element, &mut contents.constraints)?;
                element.expect_end()?;
                self.add_or_merge(column, table)?;
            }
        }
        if table.columns.is_empty() && self.dialect != Dialect::Postgres {
            return Err(table.origin.error("a table needs at least one column"));
        }
        Ok(())
    }

    fn add_or_merge(&self, column: ColumnDef, table: &mut TableDef) -> Result<()> {
        let is_partition = table.partition_of.is_some();
        let Some(position) = table
            .position(&column.name, self.dialect)
            .filter(|&position| !table.columns[position].is_local)
        else {
            return table.add_column(column, self.dialect);
        };
        let inherited = &mut table.columns[position];
        if column.not_null.is_some() {
            inherited.not_null = column.not_null;
            inherited.not_null_name = column.not_null_name;
        }
        inherited.is_local = !is_partition;
        Ok(())
    }

    /// `LIKE other`, which in MySQL brings the keys and CHECKs along and in PostgreSQL only when asked to.
    fn copy_table(
        &self,
        mut cursor: Cursor,
        table: &mut TableDef,
        constraints: &mut Vec<ConstraintDef>,
    ) -> Result<()> {
        let model = &self[self.existing(&mut cursor)?];
        let is_mysql = self.dialect == Dialect::Mysql;
        let includes = |feature: &str| {
            let last_word = cursor
                .rest()
                .chunks_exact(2)
                .rfind(|option| is_any_keyword(&option[1], &format!("all {feature}")));
            last_word.map_or(is_mysql, |option| is_any_keyword(&option[0], "including"))
        };
        for mut column in model.columns.iter().cloned() {
            if !includes(if column.formula.is_some() {
                "generated"
            } else {
                "identity"
            }) {
                column.generation = Generation::Given;
                column.formula = None;
            }
            if !includes("indexes") {
                column.not_null = model.not_null(&column, self.dialect);
            }
            if let Some(not_null) = &mut column.not_null {
                not_null.is_local = true;
            }
            column.default = column.default.filter(|_| includes("defaults"));
            self.add_or_merge(
                ColumnDef {
                    is_local: true,
                    ..column
                },
                table,
            )?;
        }
        table.role = if model.role == Role::Base {
            Role::Base
        } else {
            Role::Opaque
        };
        table.is_doubted = model.is_doubted;
        table.collation.clone_from(&model.collation);
        table.engine.clone_from(&model.engine);
        table.row_format.clone_from(&model.row_format);
        for def in &model.constraints {
            let is_check = matches!(def.body, Body::Check { .. });
            let is_index = def.index().is_some() || matches!(def.body, Body::Unmodelled(_));
            if is_check && includes("constraints") || is_index && includes("indexes") {
                let name = def.name.clone().filter(|_| is_mysql || is_check);
                constraints.push(ConstraintDef {
                    name,
                    is_local: true,
                    ..def.clone()
                });
            }
        }
        Ok(())
    }

    /// `before` may hold new names for the query's first columns.
    fn columns_from_query(
        &self,
        mut before: Cursor,
        query: Cursor,
        table: &mut TableDef,
    ) -> Option<()> {
        let mut columns = self.query_columns(query, 0)?;
        if before.sees_group() {
            (self.dialect == Dialect::Postgres).then_some(())?;
            for (column, name) in columns.iter_mut().zip(before.names().ok()?) {
                column.name = name;
            }
        }
        columns
            .into_iter()
            .try_for_each(|column| table.add_column(column, self.dialect).ok())
    }
}
