//! Every small database that a SQL schema allows, each once, straight from the DDL.
//!
//! A test can run on all of them, or on a seeded random sample:
//!
//! ```
//! use fdenum::{Schema, Scope};
//!
//! let schema = Schema::parse(
//!     "CREATE TABLE author (id INTEGER PRIMARY KEY);
//!      CREATE TABLE book (id INTEGER PRIMARY KEY, author INTEGER NOT NULL REFERENCES author);",
//! )?;
//! let scope = Scope::new().rows(0..=2);
//! for instance in schema.instances(&scope)?.chain(schema.sample(&scope.clone().rows(1..=50), 7)?.take(3)) {
//!     let db = instance?.to_sqlite()?;
//!     let count = |sql| db.query_row(sql, [], |row| row.get::<_, i64>(0));
//!     assert_eq!(count("SELECT count(*) FROM book")?, count("SELECT count(*) FROM book JOIN author a ON a.id = author")?);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Schema`] reads SQLite, PostgreSQL and MySQL DDL, [`Scope`] bounds the rows and values, and an [`Instance`] becomes
//! a SQLite connection, an INSERT script or JSON. A schema can also be [checked](Schema::check) for contradictions,
//! its instances [counted](Schema::count), and existing data [validated](Schema::validate) against it. For tests it gives
//! the [few instances that matter](Schema::cover), those that [break one constraint](Schema::violate), and a
//! [lifelike database](Schema::seed). [`Schema::diff`] says whether a migration can fail,
//! [`Schema::lint`] what the schema allows that its author hardly meant, and [`Schema::discover`] which constraints
//! its data obeys beside those it declares. [`Schema::keys`] and [`Schema::implies`] reason about dependencies, and
//! [`Schema::find`] looks for rows on which two queries disagree. [`Instance::rows`] gives an instance's values, and
//! [`Schema::with_timeout`] bounds the time of every call.

mod analysis;
mod api;
mod base;
mod count;
mod data;
mod db;
mod discover;
mod find;
mod generate;
mod guess;
mod lint;
mod logic;
mod model;
mod output;
mod prove;
mod scope;
mod search;
mod source;
mod sql;
mod validate;
mod witness;

/// The program's entry point. It is no part of the library's promise.
#[doc(hidden)]
pub mod cli;

pub use api::{
    Breach, Cell, CheckReport, Constraint, Count, CountReport, CoverReport, Covering, Data,
    Dependency, DiffReport, Discover, DiscoverReport, Discovery, Find, FindOutcome, Finding,
    Implication, Instance, Instances, Lint, LintLevel, LintReport, NormalForm, Output, Row, Schema,
    Scope, Seed, SeedReport, Situation, TableKeys, Unbroken, ValidationReport, Verdict,
    ViolateReport, Violation,
};
pub use base::error::Error;
pub use model::schema::{ConstraintKind, Dialect};
/// The version of rusqlite whose connections [`Instance::to_sqlite`] returns.
pub use rusqlite;
