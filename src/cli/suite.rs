//! Sends the instances of `cover` and `violate` where the output flags say.

use super::args::{Suite, SuiteFormat};
use super::deliver::{report_files, warn_of_unenforced};
use super::input::Input;
use super::{Console, Exit};
use crate::api::{Constraint, Instance};
use crate::base::error::Result;
use crate::base::text::{line, lines_after};
use crate::output::Layout;

/// An instance with what is to be said of it.
pub struct Exhibit<'a> {
    pub instance: &'a Instance,
    pub title: String,
    pub remarks: Vec<String>,
}

pub fn reasons(because: &[Constraint]) -> String {
    if because.is_empty() {
        line("    by the columns' types")
    } else {
        lines_after("    by ", because)
    }
}

/// A semicolon in a comment would mislead the many runners that split a script on them.
pub fn sql_comment(text: &str) -> String {
    line(format!("-- {text}").replace(';', ","))
}

fn exhibit_text(exhibit: &Exhibit, format: SuiteFormat, console: &Console) -> String {
    let Exhibit {
        instance,
        title,
        remarks,
    } = exhibit;
    match format {
        SuiteFormat::Sql => {
            let comments: String = [title]
                .into_iter()
                .chain(remarks)
                .map(|text| sql_comment(text))
                .collect();
            format!("{comments}{}\n\n", instance.to_sql())
        }
        SuiteFormat::Table => {
            let tables = instance.tables(Layout {
                names_empty_tables: false,
                ..console.report_layout()
            });
            console.fitted(&format!(
                "{}{}{tables}\n",
                line(title),
                lines_after("  ", remarks)
            ))
        }
        _ => instance.to_json() + "\n",
    }
}

/// `ending` is the rest of the report, which goes beside the results unless they are tables.
pub fn deliver(
    args: &Suite,
    input: &Input,
    exhibits: &[Exhibit],
    ending: &str,
    exit: Exit,
    console: &mut Console,
) -> Result<Exit> {
    if let Some(path) = &args.files.sqlite {
        let mut files =
            input
                .schema
                .prepare_files(path, exhibits.len() as u64, args.files.force)?;
        warn_of_unenforced(&files, console);
        for exhibit in exhibits {
            input.cancellation.poll()?;
            files.add(exhibit.instance)?;
            let name = files.folder.file(files.folder.written);
            console.answer(
                &(line(format!("{}: {}", name.display(), exhibit.title))
                    + &lines_after("  ", &exhibit.remarks)),
                exit,
            )?;
        }
        report_files(&files, console);
    } else {
        for exhibit in exhibits {
            console.answer(&exhibit_text(exhibit, args.format, console), exit)?;
        }
    }
    if args.format == SuiteFormat::Table {
        return console.report(ending, exit);
    }
    if args.format == SuiteFormat::Sql {
        input.mention_guess(console);
    }
    console.aside(ending);
    Ok(exit)
}
