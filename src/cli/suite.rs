//! Sends the instances of `cover` and `violate` where the output flags say.

use super::args::{Suite, SuiteFormat};
use super::deliver::{report_files, warn_of_unenforced};
use super::input::Input;
use super::{Console, Exit};
use crate::api::{Constraint, Instance};
use crate::base::error::Result;
use crate::base::text::counted;
use crate::base::text::{line, lines_after};
use crate::output::Layout;

/// A report of more than twice as many is cut to these.
const LINES_ON_A_TERMINAL: usize = 100;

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

/// What is said of the instances as a whole.
pub struct Findings {
    /// One sentence with the figures.
    pub summary: String,
    /// What has no instance, and why.
    pub details: String,
}

/// On a terminal it ends with the last instance that fits.
fn tables_report(exhibits: &[Exhibit], findings: &Findings, console: &Console) -> String {
    let mut parts: Vec<String> = exhibits
        .iter()
        .map(|own| exhibit_text(own, SuiteFormat::Table, console))
        .collect();
    parts.push(console.fitted(&findings.details));
    let mut text = console.fitted(&findings.summary) + "\n";
    let length = |part: &String| part.lines().count();
    let mut left: usize = parts.iter().map(length).sum();
    if !console.out_is_terminal || left <= 2 * LINES_ON_A_TERMINAL {
        return text + &parts.concat();
    }
    for part in &parts {
        if length(&text) + length(part) > LINES_ON_A_TERMINAL {
            break;
        }
        text += part;
        left -= length(part);
    }
    let rest = format!(
        "The report goes on for {}. Pipe it, as to `less`, to see them all, or narrow it with --table NAME.\n",
        counted(left, "line")
    );
    text + &console.fitted(&rest)
}

/// The findings go beside the results unless those are tables.
pub fn deliver(
    args: &Suite,
    input: &Input,
    exhibits: &[Exhibit],
    findings: &Findings,
    exit: Exit,
    console: &mut Console,
) -> Result<Exit> {
    if args.format == SuiteFormat::Table && args.files.sqlite.is_none() {
        return console.answer(&tables_report(exhibits, findings, console), exit);
    }
    let ending = &format!("{}{}", findings.details, findings.summary);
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
