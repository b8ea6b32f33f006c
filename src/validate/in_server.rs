//! Checks data where it is, by queries. Only counts and witnesses leave the server.

use super::queries::{Check, Queries, Test};
use super::report::{Example, Report, Unchecked, ViolationReport};
use crate::base::error::{Error, Result};
use crate::base::ids::{ByColumn, TableId};
use crate::data::{Place, stored_bytes};
use crate::db::{Server, ServerRow, text_of};
use crate::model::schema::Table;
use crate::model::value::Value;

/// Below the number of columns that a result may have.
const COUNTS_PER_SCAN: usize = 1000;

struct ServerRun<'a> {
    queries: &'a Queries<'a>,
    server: &'a Server,
    examples: usize,
}

fn example(record: &ServerRow, table: &Table, server: &Server) -> Example {
    let mut values = ByColumn::new();
    for (column, bytes) in table.columns.iter().zip(record.iter().skip(3)) {
        let mut value = bytes.as_ref().map_or(Value::Null, |bytes| {
            stored_bytes(bytes, column, server.dialect)
        });
        column.ty.storage.store(&mut value);
        values.push(value);
    }
    let ctid = text_of(record, 2);
    let place = ctid
        .trim_matches(['(', ')'])
        .split_once(',')
        .and_then(|(block, slot)| Some(Place::Ctid(block.parse().ok()?, slot.parse().ok()?)));
    Example {
        place: place.unwrap_or(Place::Unnumbered),
        values,
    }
}

impl ServerRun<'_> {
    fn number(&self, record: &ServerRow, position: usize) -> Result<u64> {
        text_of(record, position)
            .parse()
            .map_err(|_| self.server.error("the server's answer is not a count"))
    }

    /// The table's number of rows, and that of the rows with each fault, from as few scans as can be.
    fn count_rows(&self, table: TableId, faults: &[&String]) -> Result<Vec<u64>> {
        let mut sums = vec!["COUNT(*)".to_owned()];
        sums.extend(
            faults
                .iter()
                .map(|fault| format!("COUNT(CASE WHEN {fault} THEN 1 END)")),
        );
        let mut counts = Vec::new();
        for chunk in sums.chunks(COUNTS_PER_SCAN) {
            let sql = format!(
                "SELECT {} FROM {}",
                chunk.join(", "),
                self.queries.targets[table].from
            );
            let name = &self.queries.schema.tables[table].name;
            let records = self
                .server
                .attempt(&sql)?
                .map_err(|why| {
                    self.server.error(&format!(
                        "table `{name}` cannot be checked: {}",
                        why.message
                    ))
                })?
                .records;
            for position in 0..chunk.len() {
                counts.push(self.number(records.first().unwrap_or(&Vec::new()), position)?);
            }
        }
        Ok(counts)
    }

    fn apply(&self, test: &Test, violation: &mut ViolationReport) -> Result<()> {
        let table = &self.queries.schema.tables[violation.table];
        let most = self.examples.clamp(1, i32::MAX as usize);
        let sql = test.witnesses(
            &self.queries.targets[violation.table],
            self.server.dialect,
            most,
        );
        let failed = |cause: &str| -> Error {
            violation.origin.error(format!(
                "this cannot be checked in {}: {cause}",
                self.server.name
            ))
        };
        let records = self
            .server
            .attempt(&sql)?
            .map_err(|why| failed(&why.message))?
            .records;
        violation.count += records
            .first()
            .map_or(Ok(0), |first| self.number(first, 0))?;
        for witness in records.chunk_by(|a, b| a.get(1) == b.get(1)) {
            violation.examples.push(
                witness
                    .iter()
                    .map(|record| example(record, table, self.server))
                    .collect(),
            );
        }
        violation.examples.truncate(self.examples);
        Ok(())
    }

    fn table(&self, table: TableId, report: &mut Report) -> Result<()> {
        let checks = self.queries.checks(table);
        let tests = checks.iter().flat_map(|check| check.tests.iter().flatten());
        let faults: Vec<&String> = tests
            .filter_map(|test| {
                if let Test::Row(fault) = test {
                    Some(fault)
                } else {
                    None
                }
            })
            .collect();
        let mut counts = self.count_rows(table, &faults)?.into_iter();
        let rows = counts.next().unwrap_or(0);
        report.rows.push(rows);
        for Check {
            kind,
            origin,
            columns,
            tests,
            ..
        } in checks
        {
            let mut violation = ViolationReport {
                table,
                kind,
                origin,
                count: 0,
                columns,
                examples: Vec::new(),
            };
            for test in tests.iter().flatten() {
                let may_fail = if matches!(test, Test::Row(_)) {
                    counts.next() != Some(0)
                } else {
                    rows > 0
                };
                if may_fail {
                    self.apply(test, &mut violation)?;
                }
            }
            match tests {
                Err(reason) => report.unchecked.push(Unchecked {
                    table,
                    kind,
                    origin: violation.origin,
                    reason,
                }),
                Ok(_) if violation.count > 0 => report.violations.push(violation),
                Ok(_) => {}
            }
        }
        Ok(())
    }
}

/// The server is inside its snapshot.
pub fn validate_in_server(
    queries: &Queries,
    server: &Server,
    examples: usize,
    progress: &mut dyn FnMut(u64),
) -> Result<Report> {
    let run = ServerRun {
        queries,
        server,
        examples,
    };
    let mut report = Report::default();
    for table in queries.schema.tables.keys() {
        run.table(table, &mut report)?;
        progress(report.rows.iter().sum());
    }
    Ok(report)
}
