//! The catalog as the rows of the system tables that migrations look into.
//!
//! Only columns whose values fdenum knows are here, so a query for any other fails, and its guard stays undecided.

use crate::model::schema::{Dialect, PairKind};
use crate::model::value::{Kind, Value};
use crate::sql::catalog::{
    Body, Catalog, ConstraintDef, Definition, Form, RelationId, TEMPORARY, TableDef,
};

/// Each table with its columns. Those of the information schema have `is_` in front.
pub const SYSTEM_TABLES: [(&str, &str); 14] = [
    ("pg_namespace", "oid nspname"),
    ("pg_class", "oid relname relnamespace relkind"),
    (
        "pg_attribute",
        "attrelid attname attnotnull attisdropped attnum",
    ),
    (
        "pg_constraint",
        "oid conname connamespace contype conrelid confrelid",
    ),
    ("pg_type", "oid typname typnamespace typtype"),
    ("pg_enum", "enumtypid enumlabel"),
    ("pg_tables", "schemaname tablename"),
    ("pg_indexes", "schemaname tablename indexname"),
    ("is_schemata", "schema_name"),
    ("is_tables", "table_schema table_name table_type"),
    (
        "is_columns",
        "table_schema table_name column_name is_nullable udt_name data_type character_maximum_length",
    ),
    (
        "is_table_constraints",
        "constraint_schema table_schema table_name constraint_name constraint_type",
    ),
    (
        "is_key_column_usage",
        "constraint_schema table_schema table_name constraint_name column_name referenced_table_name",
    ),
    (
        "is_statistics",
        "table_schema table_name index_name column_name non_unique",
    ),
];

/// Object ids are made up: a number within a class of objects.
#[derive(Clone, Copy)]
enum CatalogClass {
    Namespace,
    Table,
    Constraint,
    Type,
    View,
    Sequence,
    NotNull,
}

fn oid(class: CatalogClass, number: usize) -> Value {
    Value::Int(8 * (number as i128 + 1) + class as i128)
}

fn text(text: &str) -> Value {
    Value::text(text)
}

/// Its letter in `pg_constraint` and its name in the information schema.
fn constraint_type(def: &ConstraintDef, dialect: Dialect) -> Option<[&'static str; 2]> {
    match (&def.body, def.pair_kind()) {
        _ if def.form == Form::Index && dialect == Dialect::Postgres => None,
        (_, Some(PairKind::PrimaryKey)) => Some(["p", "PRIMARY KEY"]),
        (_, Some(PairKind::Unique)) => Some(["u", "UNIQUE"]),
        (_, Some(PairKind::Exclusion)) => Some(["x", "EXCLUDE"]),
        (Body::Reference(_), _) => Some(["f", "FOREIGN KEY"]),
        (Body::Check { .. }, _) => Some(["c", "CHECK"]),
        _ => None,
    }
}

impl Catalog {
    fn namespace_oid(&self, name: &str) -> Value {
        self.all_namespaces()
            .iter()
            .position(|own| *own == name)
            .map_or(Value::Null, |number| oid(CatalogClass::Namespace, number))
    }

    fn all_namespaces(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.namespaces.iter().map(String::as_str).collect();
        names.extend(self.ids().map(|id| self[id].name.namespace.as_str()));
        names.sort_unstable();
        names.dedup();
        names
    }

    /// What `to_regclass`, `to_regtype` or `to_regnamespace` gives.
    pub fn registered(&self, class: &str, path: &[String]) -> Option<Value> {
        let name = self.full_name(path);
        let index = || {
            self.find_index(path).map(|(id, position)| {
                oid(
                    CatalogClass::Constraint,
                    self[id].constraints[position].serial,
                )
            })
        };
        let view = || {
            self.views
                .iter()
                .position(|view| view.name == name)
                .map(|number| oid(CatalogClass::View, number))
        };
        let sequence = || {
            self.sequences
                .iter()
                .position(|own| *own == name)
                .map(|number| oid(CatalogClass::Sequence, number))
        };
        let found = match class {
            "regclass" => self
                .find_exactly(path)
                .map(|id| oid(CatalogClass::Table, id.number()))
                .or_else(index)
                .or_else(view)
                .or_else(sequence),
            "regtype" => self
                .find_type(path, None)
                .map(|number| oid(CatalogClass::Type, number)),
            "regnamespace" => Some(self.namespace_oid(&name.name)),
            _ => return None,
        };
        Some(found.unwrap_or_default())
    }

    pub fn system_rows(&self, table: &str) -> Vec<Vec<Value>> {
        let home = Self::default_namespace(self.dialect);
        let mut rows = Vec::new();
        match table {
            "pg_namespace" => rows.extend(
                self.all_namespaces()
                    .into_iter()
                    .map(|name| vec![self.namespace_oid(name), text(name)]),
            ),
            "is_schemata" => rows.extend(
                self.all_namespaces()
                    .into_iter()
                    .map(|name| vec![text(name)]),
            ),
            "is_tables" => rows.extend(
                self.views
                    .iter()
                    .map(|view| vec![text(home), text(&view.name.name), text("VIEW")]),
            ),
            "pg_class" => {
                for (number, view) in self.views.iter().enumerate() {
                    rows.push(vec![
                        oid(CatalogClass::View, number),
                        text(&view.name.name),
                        self.namespace_oid(home),
                        text("v"),
                    ]);
                }
                for (number, name) in self.sequences.iter().enumerate() {
                    rows.push(vec![
                        oid(CatalogClass::Sequence, number),
                        text(&name.name),
                        self.namespace_oid(&name.namespace),
                        text("S"),
                    ]);
                }
            }
            _ => {}
        }
        for (number, ty) in self
            .types
            .iter()
            .enumerate()
            .filter(|(_, ty)| !ty.is_dropped)
        {
            let id = oid(CatalogClass::Type, number);
            let letter = match &ty.definition {
                Definition::Enum(labels) if table == "pg_enum" => {
                    rows.extend(labels.iter().map(|label| vec![id.clone(), text(label)]));
                    continue;
                }
                Definition::Enum(_) => "e",
                Definition::Domain(_) => "d",
                Definition::Range(_) => "r",
                Definition::Other => "c",
            };
            rows.extend((table == "pg_type").then(|| {
                vec![
                    id,
                    text(&ty.name.name),
                    self.namespace_oid(&ty.name.namespace),
                    text(letter),
                ]
            }));
        }
        for id in self
            .ids()
            .filter(|&id| self[id].name.namespace != TEMPORARY)
        {
            self.rows_of_table(table, id, &mut rows);
            for def in &self[id].constraints {
                self.rows_of_constraint(table, id, def, &mut rows);
            }
        }
        rows
    }

    /// The rows that PostgreSQL has from version 18 on, where a NOT NULL is a constraint with a name.
    pub fn not_null_rows(&self, table: &str) -> Vec<Vec<Value>> {
        let mut rows = Vec::new();
        for id in self.ids() {
            let home = &self[id].name;
            for name in self[id]
                .columns
                .iter()
                .flat_map(|column| &column.not_null_name)
            {
                let namespace = text(&home.namespace);
                match table {
                    "pg_constraint" => rows.push(vec![
                        oid(CatalogClass::NotNull, rows.len()),
                        text(name),
                        self.namespace_oid(&home.namespace),
                        text("n"),
                        oid(CatalogClass::Table, id.number()),
                        Value::Int(0),
                    ]),
                    "is_table_constraints" => rows.push(vec![
                        namespace.clone(),
                        namespace,
                        text(&home.name),
                        text(name),
                        text("CHECK"),
                    ]),
                    _ => {}
                }
            }
        }
        rows
    }

    fn rows_of_table(&self, table: &str, id: RelationId, rows: &mut Vec<Vec<Value>>) {
        let def: &TableDef = &self[id];
        let own_oid = oid(CatalogClass::Table, id.number());
        let [namespace, name] = [&def.name.namespace, &def.name.name].map(|name| text(name));
        match table {
            "pg_tables" => rows.push(vec![namespace, name]),
            "is_tables" => rows.push(vec![namespace, name, text("BASE TABLE")]),
            "pg_type" => rows.push(vec![
                own_oid,
                name,
                self.namespace_oid(&def.name.namespace),
                text("c"),
            ]),
            "pg_class" => {
                let letter = if def.partitioning.is_some() { "p" } else { "r" };
                rows.push(vec![
                    own_oid,
                    name,
                    self.namespace_oid(&def.name.namespace),
                    text(letter),
                ]);
            }
            "pg_attribute" | "is_columns" => {
                for (number, column) in (1..).zip(&def.columns) {
                    let is_not_null = def.not_null(column, self.dialect).is_some();
                    let [short, long] = column.ty.catalog_names(self.dialect);
                    let types = if column.ty.is_array {
                        [text(&format!("_{short}")), text("ARRAY")]
                    } else {
                        [text(short), text(long)]
                    };
                    let length = match self.kind(&column.ty, 0) {
                        Kind::Text {
                            longest: Some(most),
                        } => Value::Int(most as i128),
                        _ => Value::Null,
                    };
                    rows.push(if table == "pg_attribute" {
                        vec![
                            own_oid.clone(),
                            text(&column.name),
                            is_not_null.into(),
                            false.into(),
                            Value::Int(number),
                        ]
                    } else {
                        let nullable = text(if is_not_null { "NO" } else { "YES" });
                        [
                            &[
                                namespace.clone(),
                                name.clone(),
                                text(&column.name),
                                nullable,
                            ][..],
                            &types,
                            &[length],
                        ]
                        .concat()
                    });
                }
            }
            _ => {}
        }
    }

    fn rows_of_constraint(
        &self,
        table: &str,
        id: RelationId,
        def: &ConstraintDef,
        rows: &mut Vec<Vec<Value>>,
    ) {
        let Some(own_name) = def.name.as_deref().map(text) else {
            return;
        };
        let home = &self[id].name;
        let [namespace, name] = [&home.namespace, &home.name].map(|name| text(name));
        let own_oid = oid(CatalogClass::Constraint, def.serial);
        let reference = if let Body::Reference(reference) = &def.body {
            Some(reference)
        } else {
            None
        };
        let parent = reference.and_then(|reference| self.find(&reference.table));
        let mut columns: Vec<String> = reference
            .map(|reference| reference.columns.clone())
            .unwrap_or_default();
        columns.extend(
            def.index()
                .iter()
                .flat_map(|index| &index.agree)
                .filter_map(|part| part.expr.as_name()),
        );
        match (table, constraint_type(def, self.dialect), def.index()) {
            ("pg_class", _, Some(_)) => rows.push(vec![
                own_oid,
                own_name,
                self.namespace_oid(&home.namespace),
                text("i"),
            ]),
            ("pg_indexes", _, Some(_)) => rows.push(vec![namespace, name, own_name]),
            ("is_statistics", _, Some(_)) => {
                let repeats = Value::from(def.pair_kind().is_none());
                rows.extend(columns.iter().map(|column| {
                    vec![
                        namespace.clone(),
                        name.clone(),
                        own_name.clone(),
                        text(column),
                        repeats.clone(),
                    ]
                }));
            }
            ("pg_constraint", Some([letter, _]), _) => {
                let [child, parent] = [Some(id), parent]
                    .map(|id| id.map_or(Value::Int(0), |id| oid(CatalogClass::Table, id.number())));
                rows.push(vec![
                    own_oid,
                    own_name,
                    self.namespace_oid(&home.namespace),
                    text(letter),
                    child,
                    parent,
                ]);
            }
            ("is_table_constraints", Some([_, kind]), _) => rows.push(vec![
                namespace.clone(),
                namespace,
                name,
                own_name,
                text(kind),
            ]),
            ("is_key_column_usage", Some(_), _) => {
                let parent = parent.map_or(Value::Null, |id| text(&self[id].name.name));
                for column in &columns {
                    rows.push(vec![
                        namespace.clone(),
                        namespace.clone(),
                        name.clone(),
                        own_name.clone(),
                        text(column),
                        parent.clone(),
                    ]);
                }
            }
            _ => {}
        }
    }
}
