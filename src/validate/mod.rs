//! Checks existing data against a schema. It shares the schema model with the search, and nothing else.
//!
//! By 2-coherence a violation within a table shows in one row or in two. One pass judges each row by itself and logs
//! its keys; the logs then give the pairs, and the rows whose parent is missing.

mod blocks;
mod in_server;
mod log;
mod occurrences;
mod overlap;
mod pairs;
mod probe;
mod queries;
mod report;
mod scan;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use typed_index_collections::ti_vec;

pub use in_server::validate_in_server;
pub use occurrences::count_occurrences;
pub use queries::{Check, Queries, count_before, count_breaches, targets, targets_on_server};
pub use report::{Example, Report, Unchecked, ViolationReport};

use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::graph::parents_first;
use crate::base::ids::{ByColumn, ByTable, Cells, ColumnId};
use crate::data::{Block, Place, Rows, TableData};
use crate::model::schema::{ConstraintKind, Schema, Table};
use crate::model::value::Value;
use probe::Probes;

/// How often a constraint is broken, and the earliest witnesses, by row number or line.
#[derive(Clone, Debug, Default)]
struct Tally {
    count: u64,
    witnesses: BTreeSet<Vec<u64>>,
}

impl Tally {
    /// `rows` has the later row first, so that the witnesses kept are those that end earliest.
    fn witness(&mut self, rows: &[u64], most: usize) {
        if self.witnesses.len() < most || self.witnesses.last().is_some_and(|last| rows < &last[..])
        {
            self.witnesses.insert(rows.to_vec());
            if self.witnesses.len() > most {
                self.witnesses.pop_last();
            }
        }
    }

    fn add_row(&mut self, row: u64, most: usize) {
        self.count += 1;
        self.witness(&[row], most);
    }

    fn absorb(&mut self, other: Tally, most: usize) {
        self.count += other.count;
        for rows in &other.witnesses {
            self.witness(rows, most);
        }
    }
}

/// A broken constraint whose witnesses are still only row numbers.
struct BrokenRule {
    kind: ConstraintKind,
    origin: Origin,
    columns: Vec<ColumnId>,
    tally: Tally,
}

/// An error if some file can be read in two ways that give different verdicts.
pub fn validate(
    schema: &Schema,
    data: &mut TableData,
    examples: usize,
    cancellation: &Cancellation,
    progress: &mut dyn FnMut(u64),
) -> Result<Report> {
    let report = validate_as_read(schema, data, examples, cancellation, progress)?;
    let notes = data.notes.clone();
    if let Some(ambiguity) = data.read_the_other_way() {
        let other = validate_as_read(schema, data, 0, cancellation, &mut |_| {});
        data.read_the_other_way();
        if other.is_ok_and(|other| other.violations.is_empty() != report.violations.is_empty()) {
            return Err(ambiguity.error("is valid in only one of these ways"));
        }
    }
    cancellation.poll()?;
    data.notes = notes;
    Ok(report)
}

/// With each file in the one way that it is being read.
pub fn validate_as_read(
    schema: &Schema,
    data: &mut TableData,
    examples: usize,
    cancellation: &Cancellation,
    progress: &mut dyn FnMut(u64),
) -> Result<Report> {
    let mut probes = Probes::for_schema(schema, examples);
    let mut rows: ByTable<u64> = ti_vec![0; schema.tables.len()];
    let mut findings: ByTable<Vec<BrokenRule>> = schema.tables.iter().map(|_| Vec::new()).collect();
    for cycle in parents_first(&schema.parents()) {
        for &table in &cycle {
            let before: u64 = rows.iter().sum();
            let progress = &mut |done| progress(before + done);
            rows[table] = match data.tables[table].in_blocks() {
                Some(file) => {
                    blocks::scan_blocks(file, &mut probes[table], cancellation, progress)?
                }
                None => scan::scan(
                    &mut *data.tables[table],
                    &mut probes[table],
                    cancellation,
                    progress,
                )?,
            };
        }
        for &table in &cycle {
            findings[table] = Probes::findings(&probes, table, cancellation)?;
            data.notes.extend(probes[table].notes());
            probes[table].forget_own_logs();
        }
    }
    let mut violations = Vec::new();
    for (table, findings) in findings.into_iter_enumerated() {
        let wanted = findings
            .iter()
            .flat_map(|finding| &finding.tally.witnesses)
            .flatten()
            .copied()
            .collect();
        let fetched = fetch(
            &mut *data.tables[table],
            &schema.tables[table],
            &wanted,
            cancellation,
        )?;
        let example = |row: &u64| {
            fetched.get(row).map(|(place, values)| Example {
                place: *place,
                values: values.clone(),
            })
        };
        for BrokenRule {
            kind,
            origin,
            columns,
            tally,
        } in findings
        {
            let examples = tally
                .witnesses
                .iter()
                .map(|rows| rows.iter().rev().filter_map(example).collect())
                .collect();
            violations.push(ViolationReport {
                table,
                kind,
                origin,
                count: tally.count,
                columns,
                examples,
            });
        }
        data.notes.extend(data.tables[table].notes());
    }
    Ok(Report {
        violations,
        rows,
        unchecked: Vec::new(),
    })
}

/// Reads the witnesses again, which costs less than having kept every row.
fn fetch(
    rows: &mut dyn Rows,
    table: &Table,
    wanted: &BTreeSet<u64>,
    cancellation: &Cancellation,
) -> Result<BTreeMap<u64, (Place, ByColumn<Value>)>> {
    let mut fetched = BTreeMap::new();
    let mut numbers = wanted.iter();
    let mut keep = |place, values: &mut Cells<Value>| {
        table.store(values);
        fetched.extend(
            numbers
                .next()
                .map(|&number| (number, (place, values.to_vec()))),
        );
        if fetched.len() == wanted.len() || cancellation.poll().is_err() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    match (rows.in_blocks(), wanted.last()) {
        (_, None) => {}
        (Some(file), Some(last)) => {
            let mut next_block = file.blocks()?;
            let mut block = Block::default();
            while block.lines.end <= *last && next_block(&mut block)? {
                cancellation.poll()?;
                if wanted.range(block.lines.clone()).next().is_some() {
                    _ = file.read(
                        &block,
                        &mut |line| wanted.contains(&line),
                        &mut |line, values| Ok(keep(Place::Line(line), values)),
                    )?;
                }
            }
        }
        (None, _) => {
            let must_stop =
                |number: u64| number.is_multiple_of(1 << 16) && cancellation.poll().is_err();
            rows.scan(
                &|number| wanted.contains(&number) || must_stop(number),
                &mut keep,
            )?;
        }
    }
    Ok(cancellation.poll().map(|()| fetched)?)
}
