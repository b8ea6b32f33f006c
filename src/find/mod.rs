//! Runs users' queries on instances, smallest first, until one returns a row or two disagree.

mod focus;
mod query;

use std::sync::Arc;

pub use query::{Query, Rows};

use crate::base::error::Result;
use crate::base::watch::Watch;
use crate::db::Database;
use crate::model::schema::Schema;
use crate::scope::{ScopeSettings, ScopedSchema};
use crate::search;
use crate::search::{Enumerator, Instance, Instances, Shard};

pub struct Found {
    pub instance: Instance,
    /// One for each query.
    pub results: Vec<Rows>,
}

pub struct Finder {
    pub scope: Arc<ScopedSchema>,
    pub database: Database,
    queries: Vec<Query>,
    /// How many instances the queries have run on.
    pub tried: u64,
}

impl Finder {
    /// One query is to return a row; two are to differ. `options` is narrowed to what they can see.
    pub fn new(
        schema: Arc<Schema>,
        mut options: ScopeSettings,
        mut queries: Vec<Query>,
        watch: &Watch,
    ) -> Result<Finder> {
        let mut database = Database::new(&schema)?;
        for query in queries.iter_mut() {
            query.prepare(&schema, database.connection())?;
        }
        focus::on_queries(&schema, &queries, &mut options);
        let own_watch = watch.clone();
        database.connection().progress_handler(10_000, Some(move || own_watch.poll().is_err()))?;
        Ok(Finder { scope: Arc::new(ScopedSchema::new(schema, &options, watch)?), database, queries, tried: 0 })
    }

    pub fn find(
        &mut self,
        shard: Option<Shard>,
        watch: &Watch,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Option<Found>> {
        let mut instances = Enumerator::new(
            &self.scope.problem,
            search::SearchOptions { distinct: true, shard, ..Default::default() },
            watch,
        )?;
        while instances.advance()? {
            let run_all = |connection: &mut rusqlite::Connection| {
                self.queries.iter().map(|query| query.run(connection, self.queries.len() == 1)).collect()
            };
            // SQLite reports the progress handler's interruption as an error of its own.
            let results: Result<Vec<Rows>> = self.database.with(self.scope.decoded_rows(instances.instance()), run_all);
            let results = watch.poll().map_or_else(|stop| Err(stop.into()), |()| results)?;
            self.tried += 1;
            progress(self.tried);
            let is_wanted = match &results[..] {
                [first, second] => first.multiset() != second.multiset(),
                _ => results.iter().any(|result| !result.rows.is_empty()),
            };
            if is_wanted {
                return Ok(Some(Found { instance: instances.instance().clone(), results }));
            }
        }
        Ok(None)
    }
}
