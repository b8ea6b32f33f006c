//! Opens the data that a command is given.

use std::path::Path;
use std::sync::Arc;

use super::data_paths::is_dump;
use super::{Data, Schema};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::data::dump::Dump;
use crate::data::{ServerTable, TableData};
use crate::db::{Access, Server, is_url};
use crate::model::schema::{self as model, Dialect};
use crate::source::dump::{self, Parted};
use crate::source::server_schema;
use crate::sql::{Definitions, Script};

/// The rows of each of a schema's tables.
pub struct OpenData {
    pub rows: TableData,
    /// If they are on a server: its one snapshot, and the tables as it has them.
    pub server: Option<(Arc<Server>, model::Schema)>,
}

impl Schema {
    pub(super) fn open_data(&self, data: &Data) -> Result<OpenData> {
        match &data.paths[..] {
            [url] if is_url(url) => self.open_server(url, &data.cancellation),
            paths if paths.iter().any(|path| is_url(path)) => Err(Error::new(
                "a URL must be the only data, since the server does the checking",
            )),
            _ => self.open_files(data),
        }
    }

    fn open_files(&self, data: &Data) -> Result<OpenData> {
        let schema = &*self.model;
        let mut dumps = Vec::new();
        let mut notes = Vec::new();
        for path in &data.paths {
            if is_dump(path, &data.cancellation)? {
                let Parted {
                    file,
                    dialect,
                    definitions,
                    runs,
                } = dump::part(path, schema.dialect, &data.cancellation)?;
                notes.extend(
                    definitions
                        .cut_short()
                        .filter(|warning| !self.warnings().contains(warning)),
                );
                // One with only data may still alter tables, to switch their checks off.
                let defines_tables = definitions
                    .text
                    .to_ascii_lowercase()
                    .split("create ")
                    .skip(1)
                    .any(|rest| {
                        rest.split('(')
                            .next()
                            .is_some_and(|head| head.contains("table "))
                    });
                let own = if defines_tables {
                    self.model_of(definitions, dialect, &data.cancellation)?
                } else {
                    model::Schema::default()
                };
                dumps.push(Dump {
                    path: path.clone(),
                    file,
                    dialect,
                    runs,
                    schema: own,
                });
            }
        }
        let mut rows = TableData::open(
            schema,
            &data.paths,
            dumps,
            &self.named,
            &data.null,
            self.vocabulary(),
        )?;
        rows.notes.splice(..0, notes);
        Ok(OpenData { rows, server: None })
    }

    fn open_server(&self, url: &Path, cancellation: &Cancellation) -> Result<OpenData> {
        if self.model.is_formula {
            return Err(Error::new("a formula is checked on files only"));
        }
        let server = Arc::new(Server::connect(
            &url.to_string_lossy(),
            Access::Read,
            cancellation,
        )?);
        server.demand_all_rows()?;
        let database = self.model_of(server_schema(&server)?, server.dialect, cancellation)?;
        let mut rows = TableData {
            tables: Default::default(),
            notes: Vec::new(),
        };
        for table in &self.model.tables {
            let held = database
                .counterpart(table)
                .map_err(|missing| server.error(&missing))?;
            rows.tables.push(Box::new(ServerTable::open(
                &server,
                table,
                &database.tables[held],
            )?));
        }
        Ok(OpenData {
            rows,
            server: Some((server, database)),
        })
    }

    /// The tables as the data has them, which need not be as the schema has them.
    pub(super) fn model_of(
        &self,
        script: Script,
        dialect: Dialect,
        cancellation: &Cancellation,
    ) -> Result<model::Schema> {
        Definitions::read(&[script], Some(dialect), self.vocabulary(), cancellation)?
            .schema(cancellation)
    }
}
