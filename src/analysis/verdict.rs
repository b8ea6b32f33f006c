//! The order in which a witness and a proof are sought, for any question.

use std::sync::Arc;

use crate::base::cancellation::Stop;
use crate::base::text::counted;
use crate::model::schema::Exactness;
use crate::prove::{Cited, Proof};
use crate::witness::{Effort, Witness};

use crate::model::schema::{Column, Dialect, Schema, Table, Unmodelled};
use crate::model::value::{Affinity, Kind, Storage};

pub enum Decision {
    Satisfiable(Witness),
    Unsatisfiable(Vec<Cited>),
    /// With the reason, and with an instance of what is modelled if there is one.
    Unknown(String, Option<Witness>),
}

/// Is there such an instance? Both methods are also asked of the schema with wider types.
pub trait Question {
    /// `None` proves nothing.
    fn seek(&self, schema: &Arc<Schema>, effort: Effort) -> Result<Option<Witness>, Stop>;

    fn refute(&self, schema: &Schema) -> Result<Option<Proof>, Stop>;
}

impl Witness {
    /// The unmodelled constraints that might forbid it.
    pub fn doubts<'a>(&self, schema: &'a Schema) -> Vec<&'a Unmodelled> {
        let has_rows = |name: &String| {
            schema
                .tables
                .position(|table| table.name == *name)
                .is_none_or(|table| !self.data.tables[table].is_empty())
        };
        schema
            .unmodelled
            .iter()
            .filter(|entry| entry.table.as_ref().is_none_or(has_rows))
            .collect()
    }
}

impl Decision {
    /// What an instance of all that is modelled shows.
    pub fn of(witness: Witness, schema: &Schema) -> Decision {
        let doubts = witness.doubts(schema);
        let Some(first) = doubts.first() else {
            return Decision::Satisfiable(witness);
        };
        let count = counted(doubts.len(), "unmodelled constraint");
        let reason = format!(
            "an instance meets all that is modelled, but rests on {count}; the first is {}",
            first.origin
        );
        Decision::Unknown(reason, Some(witness))
    }
}

/// With what SQLite lets into a column besides: text of any length, and values of the kind `numbers` among integers.
///
/// For a proof a rowid is widened too, so that it has the type of the columns that refer to it.
fn as_sqlite_stores(schema: &Schema, numbers: Kind, is_for_proof: bool) -> Schema {
    let mut schema = schema.clone();
    for Column { ty, .. } in schema
        .tables
        .iter_mut()
        .flat_map(|table| &mut table.columns)
    {
        if is_for_proof && ty.kind.is_numeric() {
            ty.storage = Storage::Lax(Affinity::Numeric);
        }
        if ty.storage.checked().is_none() && ty.kind != Kind::Any {
            ty.kind = if ty.kind.is_numeric() {
                numbers.clone()
            } else {
                Kind::TEXT
            };
        }
    }
    schema
        .tables
        .iter_mut()
        .for_each(Table::let_sqlite_key_be_null);
    schema
}

/// With MySQL's TINYINT(1) as the integer that it is.
fn with_wide_flags(schema: &Arc<Schema>) -> Arc<Schema> {
    let mut schema = schema.clone();
    for id in schema.column_refs().collect::<Vec<_>>() {
        let ty = &schema.column(id).ty;
        if let Some(kind) = ty.storage.checked().map(|checked| checked.kind.clone())
            && ty.kind == Kind::Boolean
            && kind != ty.kind
        {
            Arc::make_mut(&mut schema).tables[id.table].columns[id.column]
                .ty
                .kind = kind;
        }
    }
    schema
}

/// With all that its columns can store, for a proof that does not go through `decide`.
pub fn as_stored(schema: &Arc<Schema>) -> Arc<Schema> {
    if !enforces_types(schema) {
        return Arc::new(as_sqlite_stores(schema, Kind::DOUBLE, false));
    }
    with_wide_flags(schema)
}

/// With all that its columns can store, and only the constraints that are read exactly: what FDs are derived from.
pub fn as_known(schema: &Arc<Schema>) -> Schema {
    let mut known = Arc::unwrap_or_clone(as_stored(schema));
    for table in &mut known.tables {
        table
            .constraints
            .retain(|constraint| constraint.exactness == Exactness::Exact);
    }
    known
}

/// Whether a column of the schema is sure to hold only values of its type. Where SQLite is only a guess, the databases
/// that enforce types are as likely to be meant.
pub fn enforces_types(schema: &Schema) -> bool {
    schema.dialect != Dialect::Sqlite || schema.guess.is_some()
}

/// The proof, or another that also covers what SQLite lets into a column besides values of its type.
pub fn for_all_storable(
    question: &dyn Question,
    schema: &Schema,
    proof: Proof,
) -> Result<Option<Proof>, Stop> {
    if enforces_types(schema) || !proof.trusts_declared_types {
        return Ok(Some(proof));
    }
    question.refute(&as_sqlite_stores(schema, Kind::DOUBLE, true))
}

/// Which values a question ranges over where SQLite does not enforce a column's type.
#[derive(Clone, Copy, PartialEq)]
pub enum Values {
    Storable,
    Declared,
}

fn attempt(
    question: &dyn Question,
    schema: &Arc<Schema>,
    values: Values,
) -> Result<Decision, Stop> {
    if let Some(found) = question.seek(schema, Effort::Quick)? {
        return Ok(Decision::of(found, schema));
    }
    let types_hold = values == Values::Declared || enforces_types(schema);
    let mut found = match question.refute(schema)? {
        Some(proof) if types_hold => return Ok(Decision::Unsatisfiable(proof.cited)),
        Some(proof) => match for_all_storable(question, schema, proof)? {
            Some(proof) => return Ok(Decision::Unsatisfiable(proof.cited)),
            None => None,
        },
        None => question.seek(&with_wide_flags(schema), Effort::Thorough)?,
    };
    for numbers in [Kind::DOUBLE, Kind::TEXT]
        .into_iter()
        .filter(|_| !types_hold)
    {
        if found.is_none() {
            let lax = question.seek(
                &Arc::new(as_sqlite_stores(schema, numbers, false)),
                Effort::Thorough,
            )?;
            found = lax.map(|witness| Witness {
                is_lax: true,
                ..witness
            });
        }
    }
    let reason = "there is no instance among the values and sizes tried, and no proof that there is none at all";
    Ok(found.map_or_else(
        || Decision::Unknown(reason.to_owned(), None),
        |found| Decision::of(found, schema),
    ))
}

/// Only an interruption is an error.
pub fn decide(
    question: &dyn Question,
    schema: &Arc<Schema>,
    values: Values,
) -> Result<Decision, Stop> {
    match attempt(question, schema, values) {
        Err(stop @ Stop::Failure(_)) => Ok(Decision::Unknown(stop.to_string(), None)),
        Err(stop @ (Stop::Timeout | Stop::Effort)) => Ok(Decision::Unknown(
            format!("{stop} before an instance or a proof was found"),
            None,
        )),
        outcome => outcome,
    }
}
