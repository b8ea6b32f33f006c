//! The one transaction in which a session does all its work, and what the login means by a name.
//!
//! A pool may hand the connection to another client as soon as the transaction ends. So the transaction is opened
//! before anything else, and each of PostgreSQL's settings is local to it. MySQL has no such settings, and its session
//! is reset at the end.

use super::Server;
use super::address::Address;
use super::driver::text_of;
use crate::base::error::Result;
use crate::base::text::joined;
use crate::model::schema::Dialect;

/// The settings under which fdenum reads and writes values. Compiling its queries takes longer than running them.
const POSTGRES_SETTINGS: &str = "SET LOCAL TIME ZONE 'UTC'; SET LOCAL DateStyle = 'ISO, MDY'; \
    SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = hex; \
    SET LOCAL lc_monetary = 'C'; SET LOCAL standard_conforming_strings = on; SET LOCAL constraint_exclusion = off; \
    SET LOCAL jit = off";

/// The server groups long texts by their first `max_sort_length` bytes only.
const MYSQL_SETTINGS: &str = "SET NAMES utf8mb4, sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO', \
    time_zone = '+00:00', sql_quote_show_create = 1, sql_select_limit = DEFAULT, max_sort_length = 65536, \
    sort_buffer_size = 16777216, foreign_key_checks = 1";

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// It sees the data as they are when it begins, and can change nothing.
    Read,
    Write,
}

/// Where a session has ended up.
#[derive(Clone, Default)]
pub struct Login {
    pub database: String,
    /// The path of a socket, or a host with its port.
    pub place: String,
    pub is_local: bool,
    /// PostgreSQL's schemas in which an unqualified name is looked for, in order.
    pub search_path: Vec<String>,
    /// Whether the URL has chosen those.
    pub is_path_named: bool,
    /// The server's number for the session.
    pub(super) session: u64,
}

impl Server {
    pub(super) fn begin(&self, access: Access, address: &Address, host: usize) -> Result<Login> {
        let mut login = Login {
            place: address.place(host),
            is_local: address.is_local(host),
            is_path_named: address.names_schemas(),
            ..Login::default()
        };
        let identity = if self.dialect == Dialect::Postgres {
            // Under the server's default, which may be SERIALIZABLE, a long write would make others fail.
            let mode = if access == Access::Read {
                "REPEATABLE READ READ ONLY"
            } else {
                "READ COMMITTED"
            };
            self.query(&format!(
                "BEGIN ISOLATION LEVEL {mode}; {POSTGRES_SETTINGS}"
            ))?;
            login.search_path = self.take_search_path(address)?;
            "SELECT current_database(), pg_backend_pid()"
        } else {
            self.query(MYSQL_SETTINGS)?;
            self.query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")?;
            let mode = if access == Access::Read {
                " WITH CONSISTENT SNAPSHOT, READ ONLY"
            } else {
                ""
            };
            self.query(&format!("START TRANSACTION{mode}"))?;
            "SELECT database(), connection_id()"
        };
        for record in self.query(identity)? {
            login.database = text_of(&record, 0);
            login.session = text_of(&record, 1).parse().unwrap_or(0);
        }
        Ok(login)
    }

    /// Prisma's `schema` is one name, and the parameters of other drivers are lists.
    fn take_search_path(&self, address: &Address) -> Result<Vec<String>> {
        let of_prisma = address
            .setting("schema")
            .map(|name| self.dialect.quoted(name));
        let named = of_prisma.as_deref().or(address.setting("search_path"));
        if let Some(list) = named {
            self.set_search_path(list)?;
        }
        let schemas = self.texts(
            "SELECT name FROM unnest(current_schemas(false)) name WHERE name !~ '^pg_temp_'",
        )?;
        match named {
            Some(list) if schemas.is_empty() => Err(self.error(&format!(
                "there is no schema {list}, or this login may not use it"
            ))),
            _ => Ok(schemas),
        }
    }

    fn set_search_path(&self, list: &str) -> Result<()> {
        self.query(&format!(
            "SELECT pg_catalog.set_config('search_path', {}, true)",
            self.dialect.text(list)
        ))
        .map(drop)
    }

    /// Until the transaction ends, PostgreSQL looks for names in these schemas.
    pub fn search_in(&self, schemas: &[String]) -> Result<()> {
        self.set_search_path(&joined(
            schemas.iter().map(|schema| self.dialect.quoted(schema)),
            ", ",
        ))
    }

    /// From here on, a policy that would hide rows is an error and not a smaller table.
    pub fn demand_all_rows(&self) -> Result<()> {
        if self.dialect == Dialect::Postgres {
            self.query("SET LOCAL row_security = off")?;
        }
        Ok(())
    }
}
