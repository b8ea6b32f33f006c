//! Runs a search on open data, and words what it finds.

use super::bare_files::BareFiles;
use super::confirm::confirm;
use crate::api::open_data::OpenData;
use crate::api::{Data, Schema};
use crate::base::cancellation::Stop;
use crate::base::error::{Cause, Result};
use crate::base::ids::ByTable;
use crate::base::ids::{ColumnId, TableId};
use crate::data::encoded::{Allowance, EncodedTable};
use crate::discover::{
    self, Claim, Discovered, LeftSides, Limits, Pattern, Writer, minimal_dependencies,
    unless_limited,
};
use crate::model::schema::{self as model, Dialect, Generation};
use crate::output::ddl;
use crate::output::json_row;
use crate::validate::Example;
use std::sync::Arc;

use super::{Discover, DiscoverReport, Discovery};

/// Is given a table, its number of rows, and the left sides for each of its columns.
type TakeDependencies<'a> = dyn FnMut(&Discoverer, TableId, u64, &[LeftSides]) -> Result<()> + 'a;

/// A schema with its data, or files that are to get one.
pub struct Discoverer {
    pub(super) schema: Arc<model::Schema>,
    pub(super) open: OpenData,
    pub(super) data: Data,
    /// `None` for files without a schema.
    pub(super) declared: Option<Schema>,
}

impl Discoverer {
    pub fn with_schema(schema: &Schema, data: &Data) -> Result<Discoverer> {
        Ok(Discoverer {
            schema: schema.model.clone(),
            open: schema.open_data(data)?,
            data: data.clone(),
            declared: Some(schema.clone()),
        })
    }

    /// With `tables`, only the files of these names.
    pub fn bare(data: &Data, dialect: Dialect, tables: &[String]) -> Result<Discoverer> {
        let BareFiles { schema, rows } = BareFiles::open(data, dialect, tables)?;
        Ok(Discoverer {
            schema: schema.into(),
            open: OpenData { rows, server: None },
            data: data.clone(),
            declared: None,
        })
    }

    pub fn tables(&self) -> &ByTable<model::Table> {
        &self.schema.tables
    }

    fn report(&self, incomplete: &[(TableId, Stop)], notes: Vec<String>) -> DiscoverReport {
        let name = |id: TableId| self.schema.tables[id].name.clone();
        DiscoverReport {
            complete: self
                .schema
                .tables
                .keys()
                .filter(|id| incomplete.iter().all(|(own, _)| own != id))
                .map(name)
                .collect(),
            incomplete: incomplete
                .iter()
                .map(|(id, stop)| (name(*id), stop.to_string()))
                .collect(),
            notes: [self.open.rows.notes.clone(), notes].concat(),
            ..DiscoverReport::default()
        }
    }

    /// The name of a table and those of its columns, as an FD has them.
    pub fn spelt(&self, table: TableId) -> (String, Vec<String>) {
        let columns = self.schema.tables[table].columns.keys();
        let names = columns.map(|own| ddl::column(&self.schema, table, own));
        (ddl::table(&self.schema, table), names.collect())
    }

    /// Gives `take` every minimal FD, a table at a time, with its number of rows. The report has no constraints.
    pub fn all(
        &mut self,
        settings: &Discover,
        progress: &mut dyn FnMut(u64),
        take: &mut TakeDependencies,
    ) -> Result<DiscoverReport> {
        let (schema, cancellation) = (self.schema.clone(), self.data.cancellation.clone());
        let (mut incomplete, mut notes, mut before) = (Vec::new(), Vec::new(), 0);
        for (id, table) in schema.tables.iter_enumerated() {
            let (known, unknown): (Vec<ColumnId>, Vec<_>) = table
                .columns
                .keys()
                .partition(|&own| table.columns[own].generation != Generation::Computed(None));
            notes.extend(unknown.iter().map(|&own| {
                format!(
                    "{}.{} is left out, since fdenum cannot compute it",
                    table.name, table.columns[own].name
                )
            }));
            let allowance = Allowance {
                bytes: settings.bytes(),
                cancellation: &cancellation,
            };
            let mut search = || {
                cancellation.poll()?;
                let encoded = EncodedTable::read(
                    &mut *self.open.rows.tables[id],
                    table,
                    &allowance,
                    &mut |rows| progress(before + rows),
                )?;
                let room = settings.bytes().saturating_sub(encoded.bytes());
                Ok((
                    encoded.rows() as u64,
                    minimal_dependencies(&encoded, &known, room, &cancellation)?,
                ))
            };
            match unless_limited(search())? {
                Ok((rows, found)) => {
                    before += rows;
                    take(self, id, rows, &found)?;
                }
                Err(stop) => incomplete.push((id, stop)),
            }
            notes.extend(self.open.rows.tables[id].notes());
        }
        if let Some(ambiguity) = self.open.rows.read_the_other_way() {
            notes.push(format!(
                "{} can be read {}, and was read in the first of these ways",
                ambiguity.file.display(),
                ambiguity.readings
            ));
        }
        Ok(self.report(&incomplete, notes))
    }

    /// Files without a schema are read again, as the types that they are given have them.
    fn confirm(&mut self, found: &mut Discovered, progress: &mut dyn FnMut(u64)) -> Result<()> {
        let writer = Writer {
            schema: &self.schema,
        };
        if let Some(declared) = &self.declared {
            return confirm(
                declared,
                &mut self.open,
                &self.data,
                &writer,
                found,
                progress,
            );
        }
        let ddl = found
            .types
            .as_ref()
            .map(|types| writer.whole_schema(types, &[]));
        let typed = Schema::parse_as(&ddl.unwrap_or_default(), self.schema.dialect)?;
        let files = self
            .open
            .rows
            .tables
            .iter()
            .map(|own| own.file().to_owned());
        let data = Data {
            paths: files.collect(),
            ..self.data.clone()
        };
        confirm(
            &typed,
            &mut typed.open_data(&data)?,
            &data,
            &writer,
            found,
            progress,
        )
    }

    pub fn ranked(
        &mut self,
        settings: &Discover,
        progress: &mut dyn FnMut(u64),
    ) -> Result<DiscoverReport> {
        let limits = Limits {
            tolerance: settings.tolerance,
            bytes: settings.bytes(),
            cancellation: &self.data.cancellation,
        };
        let mut found = discover::discover(
            &self.schema,
            &mut self.open.rows,
            self.declared.is_none(),
            &limits,
            progress,
        )?;
        let schema = self.schema.clone();
        let writer = Writer { schema: &schema };
        found.claims.retain(|own| writer.can_write(own));
        if found.incomplete.is_empty() {
            match self.confirm(&mut found, progress) {
                Err(error) if error.cause() == Cause::Stopped(Stop::Timeout) => {
                    found.notes.push(
                        "the time limit ran out before a second check, as `validate` makes it"
                            .to_owned(),
                    );
                }
                outcome => outcome?,
            }
        }
        let mut report = self.report(&found.incomplete, found.notes);
        report.constraints = found
            .claims
            .iter()
            .map(|own| worded(&writer, own))
            .collect();
        report.sql = match &found.types {
            Some(types) => writer.whole_schema(types, &found.claims),
            None => writer.additions(&found.claims),
        };
        Ok(report)
    }
}

fn worded(writer: &Writer, claim: &Claim) -> Discovery {
    let names = |table: TableId, columns: &[ColumnId]| -> Vec<String> {
        columns
            .iter()
            .map(|&own| writer.schema.tables[table].columns[own].name.clone())
            .collect()
    };
    let table = &writer.schema.tables[claim.table];
    let rows = |rows: &Vec<Example>| {
        rows.iter()
            .map(|row| json_row(table, &row.values))
            .collect::<serde_json::Value>()
    };
    Discovery {
        table: table.name.clone(),
        kind: claim.pattern.rule(table).kind(),
        columns: names(claim.table, claim.pattern.columns()),
        determines: match &claim.pattern {
            Pattern::Dependency { right, .. } => names(claim.table, right),
            _ => Vec::new(),
        },
        references: match &claim.pattern {
            Pattern::Reference(own) => Some((
                writer.schema.tables[own.table].name.clone(),
                names(own.table, &own.targets),
            )),
            _ => None,
        },
        text: writer.statement(claim),
        rows: claim.rows,
        broken: claim.broken,
        evidence: claim.evidence.clone(),
        places: claim
            .examples
            .iter()
            .map(|rows| rows.iter().map(|row| row.place.to_string()).collect())
            .collect(),
        examples: claim.examples.iter().map(rows).collect(),
    }
}
