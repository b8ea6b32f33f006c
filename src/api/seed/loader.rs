//! Sends rows to a database, and keeps count of what it says it has stored.

use typed_index_collections::ti_vec;

use super::target::Target;
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::text::{abridged, counted, joined, some_of};
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::db::{
    Complaint, Fault, Feed, Reply, Rollback, Sequence, Supply, WritableDatabase, text_of,
};
use crate::model::schema::Dialect;
use crate::output::{Loader, with_parts};

pub struct IntoDatabase<'a> {
    target: &'a Target,
    sequences: Vec<Sequence>,
    vocabulary: Vocabulary,
    /// What the database said when it last refused rows.
    pub complaint: Option<String>,
    pub stored: ByTable<u64>,
    /// The tables that a statement has been sent for, whatever came of it.
    touched: Vec<TableId>,
    /// While MySQL's checks are off: how many rows broke each foreign key before.
    orphans: Vec<(String, u64)>,
}

impl<'a> IntoDatabase<'a> {
    pub fn new(target: &'a Target, sequences: Vec<Sequence>, vocabulary: Vocabulary) -> Self {
        let stored = ti_vec![0; target.schema.tables.len()];
        IntoDatabase {
            target,
            sequences,
            vocabulary,
            stored,
            touched: Vec::new(),
            complaint: None,
            orphans: Vec::new(),
        }
    }

    pub fn refusal(&self, tables: &[TableId], complaint: &str) -> Error {
        let names = joined(
            tables
                .iter()
                .map(|&table| format!("`{}`", self.target.schema.tables[table].name)),
            " or ",
        );
        let subject = if names.is_empty() {
            "the rows were refused".to_owned()
        } else {
            format!("table {names} refused its rows")
        };
        let [exclude, values] =
            [Setting::Exclude, Setting::Values].map(|setting| self.vocabulary.name(setting));
        let is_unread = |sequence: &&Sequence| {
            let is_postgres = self.target.schema.dialect == Dialect::Postgres;
            is_postgres
                && sequence.supply == Supply::OnInsert
                && tables.contains(&sequence.column.table)
                && complaint.contains("unique")
        };
        let remedy = if tables
            .iter()
            .any(|&table| self.target.traits[table].has_row_security)
        {
            format!(". If a policy wants certain values, give them with {values}")
        } else if let Some(sequence) = self.sequences.iter().find(is_unread) {
            format!(
                ". If {} is behind the table's rows, a login with USAGE on it can move it on",
                sequence.name
            )
        } else if !self.target.triggers.is_empty() {
            format!(". If a trigger guards or fills a table, leave that table out with {exclude}")
        } else {
            String::new()
        };
        self.target
            .database
            .error(&format!("{subject}: {}{remedy}", abridged(complaint, 400)))
    }

    fn refused(&mut self, tables: &[TableId], complaint: &str) -> Error {
        self.complaint = Some(complaint.to_owned());
        self.refusal(tables, complaint)
    }

    fn failure(&mut self, tables: &[TableId], complaint: &Complaint) -> Error {
        match complaint.fault {
            Fault::Lost => self
                .target
                .database
                .error(&abridged(&complaint.message, 400)),
            _ => self.refused(tables, &complaint.message),
        }
    }

    fn touch(&mut self, tables: &[TableId]) {
        if !self.touched.ends_with(tables) {
            self.touched.extend(tables);
        }
    }

    fn send(&mut self, tables: &[TableId], sql: &str) -> Result<Reply> {
        self.touch(tables);
        match &self.target.database {
            WritableDatabase::File(file) => {
                let affected = file
                    .attempt(sql)?
                    .map_err(|complaint| self.refused(tables, &complaint))?;
                Ok(Reply {
                    affected,
                    ..Reply::default()
                })
            }
            WritableDatabase::Server(server) => server
                .attempt(sql)?
                .map_err(|complaint| self.failure(tables, &complaint)),
        }
    }

    fn count(&mut self, table: TableId, rows: u64) {
        // It says that it has stored them.
        if self.target.traits[table].lasting_engine.as_deref() != Some("BLACKHOLE") {
            self.stored[table] += rows;
        }
    }

    /// Undoes the transaction, and says what is left of it.
    pub fn undo(&self) -> String {
        let rollback = self.target.database.roll_back();
        let mut lasting = Vec::new();
        for &table in &self.touched {
            if let Some(engine) = &self.target.traits[table].lasting_engine {
                let rows = counted(self.stored[table], "row");
                lasting.push(format!(
                    "{} ({engine}, at least {rows})",
                    self.target.schema.tables[table].name
                ));
            }
        }
        if !lasting.is_empty() {
            format!(
                "Rows stay in the tables that have no transactions: {}",
                some_of(&lasting, 5)
            )
        } else if rollback == Rollback::Unanswered {
            "Nothing is committed, but the server has not confirmed the ROLLBACK. It may hold locks until its statement ends, and what a trigger wrote to a table without transactions stays".to_owned()
        } else if rollback == Rollback::Partial {
            "A trigger has written to a table that has no transactions, as MyISAM and Aria have none, and that stays"
                .to_owned()
        } else {
            "The transaction was rolled back".to_owned()
        }
    }
}

impl Loader for IntoDatabase<'_> {
    fn run(&mut self, sql: &str) -> Result<()> {
        self.send(&[], sql).map(drop)
    }

    fn insert(&mut self, table: TableId, sql: &str, _rows: u64) -> Result<()> {
        let reply = self.send(&[table], sql)?;
        self.count(table, reply.affected);
        Ok(())
    }

    fn insert_numbered(
        &mut self,
        table: TableId,
        sql: &str,
        rows: u64,
        wanted: &[ColumnId],
    ) -> Result<Vec<Vec<i128>>> {
        if wanted.is_empty() {
            return self.insert(table, sql, rows).map(|()| Vec::new());
        }
        let dialect = self.target.schema.dialect;
        let definition = &self.target.schema.tables[table];
        let names = joined(
            wanted
                .iter()
                .map(|&column| dialect.quoted(&definition.columns[column].name)),
            ", ",
        );
        let ids: Vec<Vec<i128>> = if dialect == Dialect::Postgres {
            let reply = self.send(&[table], &format!("{sql} RETURNING {names}"))?;
            let ids = |record| {
                (0..wanted.len())
                    .map(|position| text_of(record, position).parse().ok())
                    .collect::<Option<_>>()
            };
            reply.records.iter().filter_map(ids).collect()
        } else {
            // MySQL sets aside the ids of a plain INSERT all at once.
            let reply = self.send(&[table], sql)?;
            let own = self
                .sequences
                .iter()
                .find(|own| own.column.table == table && own.column.column == wanted[0]);
            let step = own.map_or(1, |sequence| sequence.step);
            let first = reply.first_id.filter(|_| reply.affected == rows);
            first
                .iter()
                .flat_map(|&first| {
                    (0..rows).map(move |row| vec![i128::from(first) + i128::from(row) * step])
                })
                .collect()
        };
        if ids.len() as u64 != rows {
            return Err(self.refused(
                &[table],
                "it did not give each row an id, and other rows need those",
            ));
        }
        self.count(table, rows);
        Ok(ids)
    }

    fn insert_together(&mut self, inserts: &[(TableId, String)]) -> Result<()> {
        let tables: Vec<TableId> = inserts.iter().map(|(table, _)| *table).collect();
        let counts = joined(
            (1..=tables.len()).map(|number| format!("(SELECT count(*) FROM part_{number})")),
            ", ",
        );
        let reply = self.send(
            &tables,
            &format!("{}SELECT {counts}", with_parts(inserts, " RETURNING 1")),
        )?;
        for record in &reply.records {
            for (position, &table) in tables.iter().enumerate() {
                self.count(table, text_of(record, position).parse().unwrap_or(0));
            }
        }
        Ok(())
    }

    fn may_copy(&self, table: TableId) -> bool {
        !self.target.traits[table].has_row_security
    }

    fn copy(&mut self, table: TableId, sql: &str, feed: &mut Feed) -> Result<()> {
        let server = self
            .target
            .database
            .server()
            .ok_or_else(|| Error::new("only PostgreSQL has COPY"))?;
        self.touch(&[table]);
        let rows = server
            .copy(sql, feed)?
            .map_err(|complaint| self.failure(&[table], &complaint))?;
        self.count(table, rows);
        Ok(())
    }

    /// The database may have foreign keys that the schema lacks, so all of its own are checked afterwards.
    fn watch_orphans(&mut self, tables: &[TableId], is_after: bool) -> Result<()> {
        let mut orphans = Vec::new();
        for &table in tables {
            orphans.extend(
                self.target
                    .database
                    .orphans(&self.target.schema.tables[table])?,
            );
        }
        let before = std::mem::replace(&mut self.orphans, orphans);
        match self
            .orphans
            .iter()
            .zip(&before)
            .find(|(now, before)| now.1 > before.1)
        {
            Some(((name, _), _)) if is_after => Err(self.refusal(
                tables,
                &format!("some would break its foreign key `{name}`"),
            )),
            _ => Ok(()),
        }
    }
}
