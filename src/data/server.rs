//! A table on a server, which is only ever read.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::cell::stored_bytes;
use super::rows::{Place, Rows, Sink};
use crate::base::error::Result;
use crate::base::ids::ByColumn;
use crate::db::Server;
use crate::model::schema::{Dialect, Table};
use crate::model::value::{Kind, Value};

pub struct ServerTable {
    /// Inside its snapshot, so that all tables are seen as they were at one moment.
    server: Arc<Server>,
    table: Table,
    query: String,
}

impl ServerTable {
    /// `held` is the table as the server has it.
    pub fn open(server: &Arc<Server>, table: &Table, held: &Table) -> Result<ServerTable> {
        let dialect = server.dialect;
        let mut selected = Vec::new();
        for column in table.given_columns() {
            let found = held.find_column(&table.columns[column].name);
            let found = &held.columns[found.map_err(|missing| server.error(&missing))?];
            let name = dialect.quoted(&found.name);
            // MySQL writes only six digits of a FLOAT, and all those of a DOUBLE.
            let is_rounded =
                dialect == Dialect::Mysql && found.ty.kind == Kind::Float { single: true };
            selected.push(if is_rounded {
                format!("{name} + 0e0")
            } else {
                name
            });
        }
        // A table may have no column to read.
        selected.push("1".to_owned());
        let only = if held.has_heirs { "ONLY " } else { "" };
        let query = format!(
            "SELECT {} FROM {only}{}",
            selected.join(", "),
            dialect.quoted_path(&held.full_path())
        );
        Ok(ServerTable {
            server: server.clone(),
            table: table.clone(),
            query,
        })
    }
}

impl Rows for ServerTable {
    fn file(&self) -> &Path {
        Path::new(&self.server.name)
    }

    fn scan(&mut self, is_wanted: &dyn Fn(u64) -> bool, sink: &mut Sink) -> Result<()> {
        let mut values: ByColumn<Value> = ti_vec![Value::Null; self.table.columns.len()];
        let mut number = 0;
        // To cancel the query would end the snapshot, so the rows after a break are passed over.
        let mut flow = ControlFlow::Continue(());
        self.server.for_each_row(&self.query, &mut |record| {
            if flow.is_continue() && is_wanted(number) {
                for (column, bytes) in self.table.given_columns().zip(record) {
                    let read = |bytes: Vec<u8>| {
                        stored_bytes(&bytes, &self.table.columns[column], self.server.dialect)
                    };
                    values[column] = bytes.map_or(Value::Null, read);
                }
                flow = sink(Place::Unnumbered, &mut values);
            }
            number += 1;
            Ok(())
        })
    }
}
