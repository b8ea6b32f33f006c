//! A stream of instances, and the ways to write it out.

use std::fmt;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use super::statistics::Measured;
use super::{Instance, Schema, Scoped, Statistics};
use crate::base::error::{Error, Origin, Result};
use crate::base::vocabulary::Setting;
use crate::base::vocabulary::Vocabulary;
use crate::db::Database;
use crate::model::schema as model;
use crate::output::{Folder, LineFormat, Lines, Stream};
use crate::search;
use crate::search::CodedInstances as _;

/// An iterator over instances. It ends after its first error.
pub struct Instances {
    scoped: Scoped,
    search: Measured,
    has_ended: bool,
    pub(super) is_uniform: bool,
}

/// A folder that is ready to take one database file for each instance.
pub struct DatabaseFiles {
    pub folder: Folder,
    database: Database,
}

impl Schema {
    pub(crate) fn prepare_files(
        &self,
        path: &Path,
        most: u64,
        overwrites: bool,
    ) -> Result<DatabaseFiles> {
        DatabaseFiles::new(
            Folder::new(path, None, overwrites)?,
            most,
            &self.model,
            self.vocabulary(),
        )
    }
}

impl DatabaseFiles {
    /// Refuses, before anything is written, if one of the first `most` files exists and may not be replaced.
    fn new(
        folder: Folder,
        most: u64,
        schema: &model::Schema,
        vocabulary: Vocabulary,
    ) -> Result<Self> {
        if let Some(file) = folder.obstacle(most) {
            let overwrite = vocabulary.name(Setting::Overwrite);
            return Err(Error::file(
                &file,
                format!("this file exists; choose another folder, or replace it with {overwrite}"),
            ));
        }
        Ok(DatabaseFiles {
            folder,
            database: Database::new(schema)?,
        })
    }

    pub fn add(&mut self, instance: &Instance) -> Result<()> {
        let mut own = instance.broken.map(|_| instance.database()).transpose()?;
        self.folder.add(
            &own.as_mut()
                .unwrap_or(&mut self.database)
                .image(instance.data.rows())?,
        )
    }
    /// The constraints that hold of the rows, but that the files cannot enforce.
    pub fn not_in_force(&self) -> &[Origin] {
        &self.database.not_in_force
    }
}

impl Instances {
    pub(super) fn new(
        scoped: &Scoped,
        source: Box<dyn search::CodedInstances + Send>,
        preparation: Duration,
    ) -> Self {
        let search = Measured {
            source,
            statistics: None,
            preparation,
        };
        Instances {
            scoped: scoped.clone(),
            search,
            has_ended: false,
            is_uniform: false,
        }
    }

    /// Whether this is a sample in which every instance of the scope is equally likely.
    pub fn is_uniform(&self) -> bool {
        self.is_uniform
    }

    /// From now on every instance is timed, which slows the search.
    pub(crate) fn measure(&mut self) {
        self.search.statistics = Some(Statistics::default());
    }

    pub(crate) fn statistics(&self) -> Option<&Statistics> {
        self.search.statistics.as_ref()
    }

    /// Writes up to `limit` instances, and returns how many.
    pub(crate) fn write_lines(
        &mut self,
        format: LineFormat,
        out: &mut dyn Write,
        limit: u64,
        progress: &mut dyn FnMut(u64),
    ) -> Result<u64> {
        let mut stream = Stream::new(Lines::new(&self.scoped.inner, format), out);
        stream.copy(&mut self.search, limit, progress)?;
        Ok(stream.written())
    }

    pub(crate) fn prepare_files(
        &self,
        path: &Path,
        most: u64,
        overwrites: bool,
    ) -> Result<DatabaseFiles> {
        DatabaseFiles::new(
            Folder::new(path, self.scoped.shard(), overwrites)?,
            most,
            self.scoped.schema(),
            self.scoped.vocabulary,
        )
    }

    pub(crate) fn write_files(
        &mut self,
        files: &mut DatabaseFiles,
        limit: u64,
        progress: &mut dyn FnMut(u64),
    ) -> Result<()> {
        files.folder.fill(
            &self.scoped.inner,
            &mut files.database,
            &mut self.search,
            limit,
            &self.scoped.cancellation,
            progress,
        )
    }
}

impl Iterator for Instances {
    type Item = Result<Instance>;

    fn next(&mut self) -> Option<Result<Instance>> {
        if self.has_ended {
            return None;
        }
        let outcome = self.search.advance();
        self.has_ended = outcome != Ok(true);
        match outcome {
            Ok(true) => Some(Ok(self.scoped.decoded(self.search.instance()))),
            Ok(false) => None,
            Err(stop) => Some(Err(stop.into())),
        }
    }
}

impl fmt::Debug for Instances {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Instances")
            .field("is_uniform", &self.is_uniform)
            .finish_non_exhaustive()
    }
}
