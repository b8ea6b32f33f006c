//! A server's catalog as DDL, so that it reaches the model by the same way as a file.

mod mysql;
mod postgres;

use std::sync::Arc;

pub use postgres::tables_without_operators;

use crate::base::error::Result;
use crate::db::Server;
use crate::model::schema::Dialect;
use crate::sql::Script;

const HIDDEN: &str =
    "this user lacks SELECT on the whole database, so some of its tables may be hidden";

/// All of the catalog, or an error.
pub fn server_schema(server: &Server) -> Result<Script> {
    if server.dialect == Dialect::Mysql && mysql::hides_tables(server)? {
        return Err(server.error(HIDDEN));
    }
    script(server)
}

/// The tables that the login can see, which are all that it could add rows to.
pub fn visible_schema(server: &Server) -> Result<Script> {
    let mut script = script(server)?;
    if server.dialect == Dialect::Mysql && mysql::hides_tables(server)? {
        script.notes.push(format!("{}: {HIDDEN}", server.name));
    }
    Ok(script)
}

/// Those, and the tables of other databases that they refer to.
pub fn target_schema(server: &Server) -> Result<Script> {
    let mut script = script(server)?;
    if server.dialect == Dialect::Mysql {
        script.text.extend(
            mysql::outside_parents(server)?
                .into_iter()
                .map(|statement| statement + ";\n"),
        );
    }
    Ok(script)
}

/// It leaves PostgreSQL with the search path that the text's names go by, on which every type has its operators.
fn script(server: &Server) -> Result<Script> {
    let (statements, visibility) = if server.dialect == Dialect::Postgres {
        postgres::catalog(server)?
    } else {
        mysql::catalog(server)?
    };
    // Not decoded as a file is, because a carriage return in a constant is meant.
    let text = statements.join(";\n") + ";\n";
    Ok(Script {
        text,
        notes: if server.dialect == Dialect::Postgres {
            postgres::notes(server)?
        } else {
            Vec::new()
        },
        dialect: Some(server.dialect),
        visibility: Some(Arc::new(visibility)),
        ..Script::new(&server.name, "")
    })
}
