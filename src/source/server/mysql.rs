//! The statements that would make a MySQL database again.

use crate::base::error::Result;
use crate::db::{Server, text_of};
use crate::model::schema::Dialect::Mysql;
use crate::model::schema::Visibility;

const NO_SUCH_TABLE: u16 = 1146;

/// The catalog hides the tables that a user may not read. Only one who may read all is told that a table is missing.
pub fn hides_tables(server: &Server) -> Result<bool> {
    let answer = server.attempt("SELECT 1 FROM `fdenum asks for no table`")?;
    Ok(answer.is_err_and(|complaint| {
        complaint
            .number
            .is_some_and(|number| number != NO_SUCH_TABLE)
    }))
}

/// The tables of other databases that foreign keys refer to, as far as the user may see them.
pub fn outside_parents(server: &Server) -> Result<Vec<String>> {
    let query = "SELECT DISTINCT referenced_table_schema, referenced_table_name FROM information_schema.key_column_usage \
        WHERE table_schema = database() AND referenced_table_schema <> database() ORDER BY 1, 2";
    let mut statements = Vec::new();
    for path in server.rows::<2>(query)? {
        let shown = server
            .attempt(&format!("SHOW CREATE TABLE {}", Mysql.quoted_path(&path)))?
            .unwrap_or_default();
        statements.push(format!("USE {}", Mysql.quoted(&path[0])));
        statements.extend(shown.records.iter().map(|row| text_of(row, 1)));
    }
    Ok(statements)
}

pub fn catalog(server: &Server) -> Result<(Vec<String>, Visibility)> {
    let version = server
        .query("SELECT version()")?
        .first()
        .map(|row| text_of(row, 0))
        .unwrap_or_default();
    let mut statements = vec![format!(
        "-- Server version\t{}\n",
        version.replace(char::is_control, " ")
    )];
    let mut visibility = Visibility::default();
    let own = "table_schema = database()";
    for row in server.query(&format!("SELECT table_name, table_type FROM information_schema.tables WHERE {own} AND table_type <> 'SEQUENCE' ORDER BY table_type LIKE '%VIEW', BINARY table_name"))? {
        visibility.found.push([String::new(), text_of(&row, 0)]);
        let show = format!("SHOW CREATE TABLE {}", Mysql.quoted(&text_of(&row, 0)));
        // A view that may not be shown restricts no rows.
        let shown = if text_of(&row, 1).ends_with("VIEW") { server.attempt(&show)?.unwrap_or_default().records } else { server.query(&show)? };
        statements.extend(shown.iter().map(|row| text_of(row, 1)));
    }
    let triggers = "SELECT trigger_name, action_timing, event_manipulation, event_object_table FROM information_schema.triggers \
        WHERE trigger_schema = database() ORDER BY 1";
    for row in server.query(triggers)? {
        let [name, timing, event, table] = [0, 1, 2, 3].map(|position| text_of(&row, position));
        statements.push(format!(
            "CREATE TRIGGER {} {timing} {event} ON {} FOR EACH ROW DO 0",
            Mysql.quoted(&name),
            Mysql.quoted(&table)
        ));
    }
    Ok((statements, visibility))
}
