//! The SQL that loads a witness into an empty database, also past what a database lets no new row do.

use super::Instance;
use crate::model::schema::{Dialect, Schema, Table, TriggerEvent};

/// PostgreSQL checks new rows against a NOT VALID constraint, so it is dropped for the while and then added as it was.
fn lift_unvalidated(dialect: Dialect, table: &Table, statements: &mut Vec<String>) {
    let mut names: Vec<&String> = table
        .constraints
        .iter()
        .flat_map(|own| &own.enforcement.unvalidated)
        .collect();
    names.sort_unstable();
    names.dedup();
    let path = dialect.quoted_path(&table.full_path());
    for name in names {
        let found = format!(
            "conrelid = {}::regclass AND conname = {}",
            dialect.text(&path),
            dialect.text(name)
        );
        let name = dialect.quoted(name);
        let kept = format!("fdenum_constraint_{}", statements.len());
        statements.insert(0, format!(
            "CREATE TEMP TABLE {kept} AS SELECT {} || pg_get_constraintdef(oid) AS statement FROM pg_constraint WHERE {found};\nALTER TABLE {path} DROP CONSTRAINT {name};",
            dialect.text(&format!("ALTER TABLE {path} ADD CONSTRAINT {name} "))
        ));
        statements.push(format!(
            "DO $$BEGIN EXECUTE (SELECT statement FROM {kept}); END$$;\nDROP TABLE {kept};"
        ));
    }
}

/// Only PostgreSQL can switch a trigger off.
fn lift_triggers(dialect: Dialect, table: &Table, statements: &mut Vec<String>) {
    if dialect == Dialect::Postgres {
        let path = dialect.quoted_path(&table.full_path());
        statements.insert(0, format!("ALTER TABLE {path} DISABLE TRIGGER USER;"));
        statements.push(format!("ALTER TABLE {path} ENABLE TRIGGER USER;"));
    } else {
        statements.insert(
            0,
            "-- A trigger on INSERT may change or refuse these rows.".to_owned(),
        );
    }
}

pub(super) fn witness_script(schema: &Schema, instance: &Instance) -> String {
    let mut statements = vec![instance.to_checked_sql()];
    for (table, rows) in schema.tables.iter().zip(&instance.data.tables) {
        if rows.is_empty() {
            continue;
        }
        lift_unvalidated(schema.dialect, table, &mut statements);
        if table.has_trigger_on(TriggerEvent::Insert) {
            lift_triggers(schema.dialect, table, &mut statements);
        }
    }
    statements.dedup();
    statements.join("\n")
}
