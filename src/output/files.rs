//! A folder of database files, each of which appears whole or not at all.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::mpsc::sync_channel;

use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::db::Database;
use crate::scope::ScopedSchema;
use crate::search::{CodedInstances, Shard};

pub struct Folder {
    path: PathBuf,
    prefix: String,
    overwrites: bool,
    /// The numbers of the files that were there before.
    earlier: Vec<u64>,
    pub written: u64,
}

/// A file that goes away unless it is given its name, and has the permissions of any new file.
pub fn unnamed_file(folder: &Path) -> std::io::Result<tempfile::NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".fdenum-").suffix(".tmp");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.tempfile_in(folder)
}

impl Folder {
    pub fn new(path: &Path, shard: Option<Shard>, overwrites: bool) -> Result<Folder> {
        let prefix = shard.map_or(String::new(), |shard| {
            format!("shard-{}-of-{}-", shard.number, shard.of)
        });
        let number = |name: &str| {
            name.strip_prefix(&prefix)?
                .strip_suffix(".db")
                .filter(|digits| digits.len() >= 6)?
                .parse()
                .ok()
        };
        let earlier: Vec<u64> = match fs::read_dir(path) {
            Ok(entries) => entries
                .flatten()
                .filter_map(|entry| number(entry.file_name().to_str()?))
                .collect(),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Vec::new(),
            Err(error) => return Err(Error::file(path, error)),
        };
        Ok(Folder {
            path: path.to_owned(),
            prefix,
            overwrites,
            earlier,
            written: 0,
        })
    }

    /// The first of the first `most` files that exists and may not be replaced.
    pub fn obstacle(&self, most: u64) -> Option<PathBuf> {
        let first = self
            .earlier
            .iter()
            .filter(|&&number| number <= most)
            .min()?;
        (!self.overwrites).then(|| self.file(*first))
    }

    pub fn file(&self, number: u64) -> PathBuf {
        self.path.join(format!("{}{number:06}.db", self.prefix))
    }

    /// How many files of an earlier run are still there.
    pub fn left_over(&self) -> usize {
        self.earlier
            .iter()
            .filter(|&&number| number > self.written)
            .count()
    }

    fn save(&self, number: u64, image: &[u8]) -> Result<()> {
        let path = self.file(number);
        let write = || {
            if number == 1 {
                fs::create_dir_all(&self.path)?;
            }
            let mut file = unnamed_file(&self.path)?;
            file.as_file_mut().write_all(image)?;
            // SQLite would apply the journal or log of the file that is being replaced to the new one.
            for suffix in ["-journal", "-wal", "-shm"]
                .into_iter()
                .filter(|_| self.overwrites && !self.earlier.is_empty())
            {
                _ = fs::remove_file(path.with_extension(format!("db{suffix}")));
            }
            if self.overwrites {
                file.persist(&path)
            } else {
                file.persist_noclobber(&path)
            }
            .map(drop)
            .map_err(|error| error.error)
        };
        write().map_err(|error| Error::file(&path, error))
    }

    pub fn add(&mut self, image: &[u8]) -> Result<()> {
        self.save(self.written + 1, image)?;
        self.written += 1;
        Ok(())
    }

    /// One thread builds the databases while another writes them.
    pub fn fill(
        &mut self,
        scope: &ScopedSchema,
        database: &mut Database,
        source: &mut dyn CodedInstances,
        limit: u64,
        cancellation: &Cancellation,
        progress: &mut dyn FnMut(u64),
    ) -> Result<()> {
        let (sender, receiver) = sync_channel::<Vec<u8>>(8);
        let folder = &*self;
        let mut written = 0;
        let outcome = std::thread::scope(|threads| {
            let save_all = || {
                for image in receiver {
                    folder.save(written + 1, &image)?;
                    written += 1;
                }
                Ok(())
            };
            let writer = std::thread::Builder::new().spawn_scoped(threads, save_all)?;
            let mut build_all = move || {
                for built in 1..=limit {
                    if !source.advance()?
                        || sender
                            .send(database.image(scope.decoded_rows(source.instance()))?)
                            .is_err()
                    {
                        break;
                    }
                    progress(built);
                    // A file takes far longer than a step of the search, which looks for a cancellation only now and then.
                    if built < limit {
                        cancellation.poll()?;
                    }
                }
                Ok(())
            };
            let built = build_all();
            drop(build_all);
            writer
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                .and(built)
        });
        self.written = written;
        outcome
    }
}
