//! Sends instances where the output flags say.

use super::Console;
use super::args::{FileArgs, InstanceFormat};
use crate::base::error::Result;
use crate::base::text::counted;
use crate::base::watch::Watch;
use crate::output::{Database, Folder, LineFormat, Lines, Stream, instance_tables};
use crate::scope::ScopedSchema;
use crate::search::{Instances, Shard};

pub struct Delivery<'a> {
    pub scope: &'a ScopedSchema,
    pub watch: &'a Watch,
    pub format: InstanceFormat,
    pub files: &'a FileArgs,
    pub shard: Option<Shard>,
    pub limit: u64,
    /// For tables: no further instance is begun after this many lines.
    pub most_lines: usize,
    /// How many instances there will be, where that is known.
    pub expected: Option<u64>,
}

impl Delivery<'_> {
    /// Returns how many instances were written.
    pub fn send(&self, source: &mut dyn Instances, console: &mut Console) -> Result<u64> {
        let mut progress = console.progress("instances", self.expected, self.files.sqlite.is_none());
        if let Some(path) = &self.files.sqlite {
            let mut folder = Folder::new(path, self.shard, self.expected.unwrap_or(self.limit), self.files.force)?;
            let mut database = Database::new(&self.scope.schema)?;
            for origin in &database.not_in_force {
                console.warn(&format!("{origin} holds in every instance, but SQLite cannot enforce it in the files"));
            }
            let outcome =
                folder.fill(self.scope, &mut database, source, self.limit, self.watch, &mut |done| progress.show(done));
            drop(progress);
            report_files(&folder, console);
            return outcome.map(|()| folder.written);
        }
        let format = match self.format {
            InstanceFormat::Table => return self.tables(source, console, &mut |done| progress.show(done)),
            InstanceFormat::Jsonl => LineFormat::Jsonl,
            InstanceFormat::Sql => LineFormat::Sql,
            InstanceFormat::Bits => LineFormat::Bits,
        };
        let mut stream = Stream::new(Lines::new(self.scope, format), &mut *console.out);
        stream.copy(source, self.limit, &mut |done| progress.show(done))?;
        Ok(stream.written())
    }

    fn tables(&self, source: &mut dyn Instances, console: &mut Console, progress: &mut dyn FnMut(u64)) -> Result<u64> {
        let mut shown = 0;
        let mut lines = 0;
        while shown < self.limit && lines < self.most_lines && source.advance()? {
            shown += 1;
            let text = format!(
                "Instance {shown} ({})\n{}\n",
                counted(source.instance().size(), "row"),
                instance_tables(self.scope, source.instance())
            );
            lines += text.lines().count();
            console.print(&text)?;
            progress(shown);
        }
        Ok(shown)
    }
}

fn report_files(folder: &Folder, console: &mut Console) {
    match folder.written {
        0 => {}
        1 => console.note(&format!("wrote {}", folder.file(1).display())),
        last => console.note(&format!(
            "wrote {}, {} to {}",
            counted(last, "database"),
            folder.file(1).display(),
            folder.file(last).display()
        )),
    }
    if folder.written > 0 && folder.left_over() > 0 {
        console.warn(&format!("the folder also holds {} from an earlier run", counted(folder.left_over(), "database")));
    }
}
