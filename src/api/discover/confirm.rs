//! A second opinion on what is to be declared.

use crate::api::open_data::OpenData;
use crate::api::{Data, Schema};
use crate::base::error::{Origin, Result};
use crate::base::text::counted;
use crate::discover::{Claim, Discovered, Writer};
use crate::model::schema::{self as model, Wording};
use crate::validate::validate_as_read;

/// Has `validate` check the exact claims, and drops those that it refuses. It can differ where a server compares by
/// rules of its own, and where a file can be read in two ways. `schema` has the tables of the claims, in their order.
pub fn confirm(
    schema: &Schema,
    open: &mut OpenData,
    data: &Data,
    writer: &Writer,
    found: &mut Discovered,
    progress: &mut dyn FnMut(u64),
) -> Result<()> {
    let claimed = schema.with_model(with_only(&schema.model, writer, &found.claims));
    let data = Data {
        examples: 0,
        ..data.clone()
    };
    let mut refused: Vec<Origin> = Vec::new();
    if open.server.is_some() {
        let report = claimed.validate_open(open, &data, progress)?;
        refused.extend(
            report
                .violations
                .into_iter()
                .map(|own| own.constraint.origin),
        );
    } else {
        let mut check = |rows: &mut _| {
            validate_as_read(&claimed.model, rows, 0, &data.cancellation, progress)
                .map(|report| report.violations)
        };
        let notes = open.rows.notes.clone();
        refused.extend(check(&mut open.rows)?.into_iter().map(|own| own.origin));
        if open.rows.read_the_other_way().is_some() {
            refused.extend(
                check(&mut open.rows)
                    .into_iter()
                    .flatten()
                    .map(|own| own.origin),
            );
        }
        data.cancellation.poll()?;
        open.rows.notes = notes;
    }
    let mut dropped = Vec::new();
    for (position, claim) in std::mem::take(&mut found.claims).into_iter().enumerate() {
        if refused.contains(&mark(position)) {
            dropped.push(claim)
        } else {
            found.claims.push(claim)
        }
    }
    drop_with_dependents(found, writer, dropped);
    Ok(())
}

fn mark(position: usize) -> Origin {
    Origin {
        line: Some(position),
        ..Origin::setting("discover", "")
    }
}

/// The schema with the exact claims in place of its own constraints.
fn with_only(schema: &model::Schema, writer: &Writer, claims: &[Claim]) -> model::Schema {
    let mut schema = model::Schema {
        unmodelled: Vec::new(),
        ..schema.clone()
    };
    schema
        .tables
        .iter_mut()
        .for_each(|table| table.constraints.clear());
    for (position, claim) in claims.iter().enumerate().filter(|(_, own)| own.is_exact()) {
        let table = &mut schema.tables[claim.table];
        let wording = Wording {
            condition: writer.condition(claim),
            ..Wording::default()
        };
        table.constraints.push(model::Constraint {
            wording,
            ..model::Constraint::new(claim.pattern.rule(table), mark(position))
        });
    }
    schema
}

/// A foreign key goes with the key that it refers to.
fn drop_with_dependents(found: &mut Discovered, writer: &Writer, mut dropped: Vec<Claim>) {
    let dependents: Vec<Claim> = found
        .claims
        .extract_if(.., |own| dropped.iter().any(|key| own.needs(key)))
        .collect();
    dropped.extend(dependents);
    if let Some(first) = dropped.first() {
        found.notes.push(format!(
            "left out {} that only one way to read the data bears out, such as {} of {}",
            counted(dropped.len(), "constraint"),
            writer.text(first),
            writer.schema.tables[first.table].name
        ));
    }
}
