//! A server's catalog as DDL, so that it reaches the model by the same way as a file.

mod mysql;
mod postgres;

use crate::base::error::Result;
use crate::db::Server;
use crate::model::schema::Dialect;
use crate::sql::Script;

pub fn server_schema(server: &Server) -> Result<Script> {
    let statements =
        if server.dialect == Dialect::Postgres { postgres::statements(server)? } else { mysql::statements(server)? };
    // Not decoded as a file is, because a carriage return in a constant is meant.
    let text = statements.join(";\n") + ";\n";
    Ok(Script { text, dialect: Some(server.dialect), has_lines: false, ..Script::new(&server.name, "") })
}
