//! `fdenum seed`.

use super::args::SeedArgs;
use super::console::Progress;
use super::{Console, Exit};
use crate::api::{Output, Seed, SeedDestination, SeedObserver, SeedReport, dialect_of_database, recover};
use crate::base::error::Result;
use crate::base::text::{counted, line, printable, readable};
use crate::output::narrowed_grid;

struct Onlooker<'a> {
    console: &'a mut Console,
    writes_results: bool,
    progress: Option<Progress>,
    done: u64,
}

impl SeedObserver for Onlooker<'_> {
    fn planned(&mut self, notes: &[String], rows: u64) {
        for note in notes {
            self.console.note(note);
        }
        self.progress = Some(self.console.progress("rows", Some(rows), self.writes_results));
    }

    fn written(&mut self, rows: u64) {
        self.done += rows;
        if let Some(progress) = &mut self.progress {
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
                &["column", "type", "gets"],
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
    let lines = filled.iter().map(|(table, rows)| format!("  {:>width$}  {}\n", readable(rows), printable(table)));
    format!("seeded {} in {}\n{}", counted(total, "row"), counted(filled.len(), "table"), lines.collect::<String>())
}

pub fn run(args: &SeedArgs, console: &mut Console) -> Result<Exit> {
    let has_schema = !args.schema.paths.is_empty() || args.schema.formula.is_some();
    let paths = if has_schema { args.schema.paths.clone() } else { Vec::from_iter(args.into.clone()) };
    let watch = args.schema.watch(console);
    if let (Some(target), false) = (&args.into, args.explain) {
        recover(target);
    }
    let input =
        args.schema.read_for_data(&paths, args.into.as_deref().and_then(dialect_of_database), watch, console)?;
    console.release_warnings();
    input.mention_guess(console);
    input.mention_stand_ins(console);
    let request = Seed {
        rows: args.rows.clone(),
        number: args.seed,
        null_rate: args.null_rate,
        excluded: args.exclude.clone(),
        values: args.values.clone(),
        generators: args.generators.clone(),
        // They have been warned of, or refused, by now.
        allows_unmodelled: true,
        watch: input.watch.clone(),
    };
    let mut out = std::mem::replace(&mut console.out, Box::new(std::io::sink()));
    let destination = match (&args.into, &args.csv) {
        _ if args.explain => SeedDestination::Nowhere(args.into.as_deref()),
        (Some(target), _) => SeedDestination::Output(Output::Database(target)),
        (_, Some(folder)) => SeedDestination::Csv { folder, shard: args.shard, replaces: args.force },
        _ => SeedDestination::Output(Output::Script(&mut *out)),
    };
    let writes_results = args.into.is_none() && args.csv.is_none();
    let outcome =
        input.schema.seed_to(&request, destination, &mut Onlooker { console, writes_results, progress: None, done: 0 });
    console.out = out;
    let report = outcome?;
    if args.explain {
        return console.report(&explanation(&report, console.listing_layout().width), Exit::Yes);
    }
    let total = report.rows.iter().map(|(_, rows)| rows).sum();
    console.aside(&summary(&report, total));
    Ok((total > 0 || report.notes.is_empty()).into())
}
