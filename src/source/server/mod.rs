//! A server's catalog as DDL, so that it reaches the model by the same way as a file.

mod mysql;
mod postgres;

use std::sync::Arc;

pub use postgres::tables_without_operators;

use crate::base::error::Result;
use crate::db::Server;
use crate::model::schema::Dialect;
use crate::sql::Script;

/// It leaves PostgreSQL with the search path that the text's names go by, on which every type has its operators.
pub fn server_schema(server: &Server) -> Result<Script> {
    let (statements, visibility) =
        if server.dialect == Dialect::Postgres { postgres::catalog(server)? } else { mysql::catalog(server)? };
    // Not decoded as a file is, because a carriage return in a constant is meant.
    let text = statements.join(";\n") + ";\n";
    Ok(Script {
        text,
        dialect: Some(server.dialect),
        visibility: Some(Arc::new(visibility)),
        ..Script::new(&server.name, "")
    })
}
