//! Sends instances where the output flags say.

use super::Console;
use super::args::{FileArgs, InstanceFormat};
use super::input::Input;
use crate::api::Instance;
use crate::api::{DatabaseFiles, Instances};
use crate::base::error::Result;
use crate::base::text::counted;
use crate::output::{Layout, LineFormat};

pub struct Delivery<'a> {
    pub format: InstanceFormat,
    pub files: &'a FileArgs,
    pub input: &'a Input,
    pub limit: u64,
    /// How many instances there will be, where that is known.
    pub expected: Option<u64>,
}

impl Delivery<'_> {
    /// Returns how many instances were written.
    pub fn send(&self, instances: &mut Instances, console: &mut Console) -> Result<u64> {
        if self.limit > 1 || self.format != InstanceFormat::Table {
            console.release_warnings();
        }
        let mut progress =
            console.progress("instances", self.expected, self.files.sqlite.is_none());
        if let Some(path) = &self.files.sqlite {
            let mut files = instances.prepare_files(
                path,
                self.expected.unwrap_or(self.limit),
                self.files.force,
            )?;
            warn_of_unenforced(&files, console);
            let outcome =
                instances.write_files(&mut files, self.limit, &mut |done| progress.show(done));
            drop(progress);
            report_files(&files, console);
            return outcome.map(|()| files.folder.written);
        }
        let format = match self.format {
            InstanceFormat::Table => {
                return self.tables(instances, console, &mut |done| progress.show(done));
            }
            InstanceFormat::Jsonl => LineFormat::Jsonl,
            InstanceFormat::Sql => LineFormat::Sql,
            InstanceFormat::Bits => LineFormat::Bits,
        };
        // Each database has its own way to load rows that refer to one another.
        if self.format == InstanceFormat::Sql && self.input.schema.has_cycle() {
            self.input.mention_guess(console);
        }
        instances.write_lines(format, &mut *console.out, self.limit, &mut |done| {
            progress.show(done)
        })
    }

    fn tables(
        &self,
        instances: &mut Instances,
        console: &mut Console,
        progress: &mut dyn FnMut(u64),
    ) -> Result<u64> {
        let mut shown = 0;
        while shown < self.limit
            && let Some(instance) = instances.next().transpose()?
        {
            shown += 1;
            console.print(&numbered(shown, &instance, console.listing_layout()))?;
            progress(shown);
        }
        Ok(shown)
    }
}

pub fn numbered(number: u64, instance: &Instance, layout: Layout) -> String {
    format!(
        "Instance {number} ({})\n{}\n",
        counted(instance.size(), "row"),
        instance.tables(layout)
    )
}

pub fn warn_of_unenforced(files: &DatabaseFiles, console: &mut Console) {
    for origin in files.not_in_force() {
        console.warn(&format!(
            "{origin} holds in every instance, but SQLite cannot enforce it in the files"
        ));
    }
}

pub fn report_files(DatabaseFiles { folder, .. }: &DatabaseFiles, console: &mut Console) {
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
        console.warn(&format!(
            "the folder also holds {} from an earlier run",
            counted(folder.left_over(), "database")
        ));
    }
}
