//! `fdenum discover`.

use std::io::Write;

use serde_json::{Value as Json, json};

use super::args::{DiscoverArgs, DiscoverFormat};
use super::{Console, Exit};
use crate::api::{
    Data, Discover, DiscoverReport, Discoverer, Discovery, LeftSides, are_bare_files, sort_paths,
};
use crate::base::error::{Error, Result};
use crate::base::ids::{Id, TableId};
use crate::base::text::{counted, line, printable, some_of};
use crate::model::schema::{ConstraintKind, Dialect};

/// Output is written whenever there is this much.
const BUFFER_BYTES: usize = 1 << 16;

fn open(args: &DiscoverArgs, console: &mut Console) -> Result<(Discoverer, bool)> {
    let given = &args.schema;
    let cancellation = given.cancellation(console);
    let data = |paths| Data {
        paths,
        null: args.csv.null.clone(),
        examples: 0,
        cancellation: cancellation.clone(),
    };
    if are_bare_files(&given.paths) {
        if !given.fd.is_empty() || !given.selections.is_empty() || given.formula.is_some() {
            return Err(Error::new(
                "--fd and --where add to a schema, and these files have none",
            ));
        }
        let dialect = given.dialect.map(Dialect::from).unwrap_or_default();
        return Ok((
            Discoverer::bare(&data(given.paths.clone()), dialect, &given.tables)?,
            true,
        ));
    }
    let paths = sort_paths(&given.paths, &cancellation)?;
    let input = given.read_for_data(
        &paths.schema,
        paths.dialect_of_data(),
        cancellation.clone(),
        console,
    )?;
    input.mention_guess(console);
    Ok((
        Discoverer::with_schema(&input.schema, &data(paths.data))?,
        false,
    ))
}

fn discovery_json(own: &Discovery) -> Json {
    json!({
        "table": own.table,
        "kind": own.kind.name(),
        "columns": own.columns,
        "determines": (own.kind == ConstraintKind::Dependency).then_some(&own.determines),
        "references": own.references.as_ref().map(|(table, columns)| json!({ "table": table, "columns": columns })),
        "text": own.text,
        "rows": own.rows,
        "broken": own.broken,
        "evidence": own.evidence,
        "examples": own.examples,
        "places": own.places,
    })
}

/// Writes the FDs of `--all`. There can be millions, so each name is rendered once.
struct Listing<'a> {
    out: &'a mut dyn Write,
    format: DiscoverFormat,
    count: u64,
}

impl Listing<'_> {
    fn write(
        &mut self,
        source: &Discoverer,
        id: TableId,
        rows: u64,
        found: &[LeftSides],
    ) -> Result<()> {
        let table = &source.tables()[id];
        let quoted: Vec<String> = table
            .columns
            .iter()
            .map(|own| json!(own.name).to_string())
            .collect();
        let (spelt_table, spelt) = source.spelt(id);
        if self.format == DiscoverFormat::Sql
            && let Some(name) = spelt
                .iter()
                .chain([&spelt_table])
                .find(|own| printable(own) != **own)
        {
            return Err(Error::new(format!(
                "a comment cannot have the name {name}; --format jsonl can"
            )));
        }
        let start = match self.format {
            DiscoverFormat::Sql => format!("-- fd: {spelt_table}:"),
            _ => format!("{{\"table\":{},\"left\":[", json!(table.name)),
        };
        let mut text = String::new();
        for (left, right) in found
            .iter()
            .flat_map(|own| own.iter().map(|left| (left, own.right.index())))
        {
            let list = |text: &mut String, names: &[String], space: &str| {
                for (position, column) in left.iter().enumerate() {
                    text.extend([
                        if position > 0 { "," } else { "" },
                        space,
                        &names[column.index()],
                    ]);
                }
            };
            match self.format {
                DiscoverFormat::Sql => {
                    text += &start;
                    list(&mut text, &spelt, " ");
                    text.extend([" -> ", &spelt[right], "\n"]);
                }
                DiscoverFormat::Jsonl => {
                    text += &start;
                    list(&mut text, &quoted, "");
                    text.extend(["],\"right\":", &quoted[right], "}\n"]);
                }
                DiscoverFormat::Json => {
                    let mut declaration = format!("-- fd: {spelt_table}:");
                    list(&mut declaration, &spelt, " ");
                    let own = json!({
                        "table": table.name,
                        "kind": ConstraintKind::Dependency.name(),
                        "columns": table.column_names(left.iter().copied()),
                        "determines": [table.columns.raw[right].name],
                        "references": null,
                        "text": format!("{declaration} -> {}", spelt[right]),
                        "rows": rows,
                        "broken": 0,
                    });
                    text += &format!(
                        "{}{own}",
                        if self.count > 0 {
                            ","
                        } else {
                            "{\"constraints\":["
                        }
                    );
                }
            }
            self.count += 1;
            if text.len() >= BUFFER_BYTES {
                self.out.write_all(text.as_bytes())?;
                text.clear();
            }
        }
        Ok(self.out.write_all(text.as_bytes())?)
    }
}

fn incomplete_json(report: &DiscoverReport) -> Json {
    report
        .incomplete
        .iter()
        .map(|(table, reason)| json!({ "table": table, "reason": reason }))
        .collect()
}

/// Says which tables are complete, if not all are.
fn shortfall(report: &DiscoverReport) -> Option<String> {
    let (_, reason) = report.incomplete.first()?;
    let missing: Vec<&String> = report.incomplete.iter().map(|(table, _)| table).collect();
    let complete = if report.complete.is_empty() {
        "none".to_owned()
    } else {
        report.complete.join(", ")
    };
    Some(format!(
        "{reason}, so nothing is said of {}. Complete tables: {complete}",
        some_of(&missing, 20)
    ))
}

pub fn run(args: &DiscoverArgs, console: &mut Console) -> Result<Exit> {
    let (mut source, is_bare) = open(args, console)?;
    let settings = Discover::new()
        .tolerance(args.tolerance)
        .megabytes(args.memory);
    let mut progress = console.progress("rows", None, args.all);
    let mut listing = Listing {
        out: &mut console.out,
        format: args.format,
        count: 0,
    };
    let report = if args.all {
        source.all(
            &settings,
            &mut |rows| progress.show(rows),
            &mut |source, table, rows, found| listing.write(source, table, rows, found),
        )?
    } else {
        source.ranked(&settings, &mut |rows| progress.show(rows))?
    };
    drop(progress);
    let count = listing.count + report.constraints.len() as u64;
    for note in &report.notes {
        console.note(note);
    }
    let shortfall = shortfall(&report);
    let exit = match &shortfall {
        Some(text) => {
            console.warn_at_end(format!("{text} (--timeout and --memory set the limits)"));
            Exit::Undecided
        }
        None => Exit::from(count > 0 || is_bare && !args.all),
    };
    if exit == Exit::No {
        console.note(&format!(
            "nothing was found in {}",
            counted(report.complete.len(), "table")
        ));
    }
    let constraints = || report.constraints.iter().map(discovery_json);
    let text = match args.format {
        DiscoverFormat::Sql => {
            report.sql.clone()
                + &shortfall.map_or(String::new(), |text| line(format!("-- Incomplete: {text}")))
        }
        DiscoverFormat::Jsonl => constraints().map(|own| format!("{own}\n")).collect(),
        DiscoverFormat::Json if args.all && count > 0 => {
            format!("],\"incomplete\":{}}}\n", incomplete_json(&report))
        }
        DiscoverFormat::Json => format!(
            "{}\n",
            json!({ "constraints": constraints().collect::<Json>(), "incomplete": incomplete_json(&report) })
        ),
    };
    console.answer(&text, exit)
}
