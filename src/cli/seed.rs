//! `fdenum seed`.

use super::args::{ExplainFormat, SeedArgs};
use super::console::Progress;
use super::{Console, Exit};
use crate::api::{
    Output, SchemaInput, Seed, SeedDestination, SeedObserver, SeedReport, SeedStage,
    dialect_of_database, recover,
};
use crate::base::error::Result;
use crate::base::text::{counted, line, printable, readable};
use crate::output::narrowed_grid;

struct Onlooker<'a> {
    console: &'a mut Console,
    writes_results: bool,
    may_ask: bool,
    progress: Option<(SeedStage, Progress)>,
    done: u64,
    /// The rows that are to be written, once that is known.
    total: Option<u64>,
}

impl SeedObserver for Onlooker<'_> {
    fn planned(&mut self, notes: &[String], rows: u64) {
        self.progress = None;
        self.total = Some(rows);
        for note in notes {
            self.console.note(note);
        }
    }

    fn can_ask(&self) -> bool {
        self.may_ask && self.console.answers.is_some()
    }

    fn confirm(&mut self, concern: &str) -> bool {
        self.console.ask(&format!(
            "{concern}. Add rows all the same (--yes skips this)?"
        ))
    }

    fn note(&mut self, note: &str) {
        self.progress = None;
        self.console.note(note);
    }

    fn advanced(&mut self, stage: SeedStage, rows: u64) {
        if self
            .progress
            .as_ref()
            .is_none_or(|(shown, _)| *shown != stage)
        {
            let progress = match stage {
                SeedStage::Reading => self.console.progress("rows read", None, false),
                SeedStage::Planning => self.console.progress("rows planned", None, false),
                SeedStage::Writing => {
                    self.console
                        .progress("rows", self.total, self.writes_results)
                }
            };
            self.progress = Some((stage, progress));
            self.done = 0;
        }
        self.done += rows;
        if let Some((_, progress)) = &mut self.progress {
            progress.show(self.done);
        }
    }
}

fn explanation(report: &SeedReport, width: usize) -> String {
    let mut text = String::new();
    for ((table, rows), choices) in report.rows.iter().zip(&report.choices) {
        text += &line(format!("{table}: {}", counted(rows, "row")));
        if !choices.is_empty() {
            text += &narrowed_grid(
                &["column", "type", "gets", "by"],
                choices.iter().map(|choice| choice.to_vec()).collect(),
                width,
            );
        }
        text.push('\n');
    }
    text
}

fn summary(report: &SeedReport, total: u64) -> String {
    let filled: Vec<_> = report.rows.iter().filter(|(_, rows)| *rows > 0).collect();
    let width = readable(total).len();
    let lines = filled
        .iter()
        .map(|(table, rows)| format!("  {:>width$}  {}\n", readable(rows), printable(table)));
    let place = report
        .server
        .as_ref()
        .map_or(String::new(), |server| format!(" of {}", printable(server)));
    format!(
        "seeded {} in {}{place}\n{}",
        counted(total, "row"),
        counted(filled.len(), "table"),
        lines.collect::<String>()
    )
}

pub fn run(args: &SeedArgs, console: &mut Console) -> Result<Exit> {
    let has_schema = !args.schema.paths.is_empty() || args.schema.formula.is_some();
    let cancellation = args.schema.cancellation(console);
    if let (Some(target), false) = (&args.into, args.explain) {
        recover(target);
    }
    let dialect = args.into.as_deref().and_then(dialect_of_database);
    let input = match &args.into {
        Some(target) if !has_schema => args.schema.read_input(
            SchemaInput::Target(target.clone()),
            dialect,
            cancellation,
            console,
        )?,
        _ => args
            .schema
            .read_for_data(&args.schema.paths, dialect, cancellation, console)?,
    };
    console.release_warnings();
    input.mention_guess(console);
    input.mention_stand_ins(console);
    let request = Seed {
        rows: args.rows.clone(),
        number: args.seed,
        null_rate: args.null_rate,
        now: args.now.clone(),
        config_file: args.config.clone(),
        config: Default::default(),
        keeps_going: args.keep_going,
        excluded: args.exclude.clone(),
        values: args.values.clone(),
        generators: args.generators.clone(),
        // They have been warned of, or refused, by now.
        allows_unmodelled: true,
        cancellation: input.cancellation.clone(),
    };
    let mut out = std::mem::replace(&mut console.out, Box::new(std::io::sink()));
    let destination = match (&args.into, &args.csv) {
        _ if args.explain => SeedDestination::Nowhere(args.into.as_deref()),
        (Some(target), _) => SeedDestination::Output(Output::Database(target)),
        (_, Some(folder)) => SeedDestination::Csv {
            folder,
            shard: args.shard,
            replaces: args.force,
        },
        _ => SeedDestination::Output(Output::Script(&mut *out)),
    };
    let writes_results = args.into.is_none() && args.csv.is_none();
    let outcome = input.schema.seed_to(
        &request,
        destination,
        &mut Onlooker {
            console,
            writes_results,
            may_ask: !args.yes,
            progress: None,
            done: 0,
            total: None,
        },
    );
    console.out = out;
    let report = outcome?;
    if args.format == Some(ExplainFormat::Toml) {
        return console.report(&report.settings_file, Exit::Yes);
    }
    if args.explain {
        return console.report(
            &explanation(&report, console.listing_layout().width),
            Exit::Yes,
        );
    }
    let total = report.rows.iter().map(|(_, rows)| rows).sum();
    console.aside(&summary(&report, total));
    Ok((total > 0 || report.notes.is_empty()).into())
}
