//! The one way into fdenum, for the library's users and for the command line alike.
//!
//! Each command has a file, which takes a request and gives a typed report. Nothing here words an answer.

mod check;
mod constraint;
mod count;
mod cover;
mod data_paths;
mod diff;
mod discover;
mod enumerate;
mod explore;
mod find;
mod formula;
mod implies;
mod instance;
mod instances;
mod keys;
mod lint;
mod open_data;
mod remedy;
mod resolve;
mod rows;
mod sample;
mod schema;
mod scope;
mod scoped;
mod seed;
mod statistics;
mod tour;
mod validate;
mod violate;
mod witness_script;

pub use check::{CheckReport, Verdict};
pub use constraint::Constraint;
pub use count::{Count, CountReport};
pub use cover::{CoverReport, Covering, Situation};
pub use data_paths::{SortedPaths, dialect_of_database, sort_paths};
pub use diff::{DiffReport, Finding, Successor};
pub use discover::{
    DEFAULT_MEGABYTES, Discover, DiscoverReport, Discoverer, Discovery, are_bare_files,
};
pub use enumerate::Method;
pub use explore::{Exploration, INSTANCES_OF_A_SIZE, Part};
pub use find::{Find, FindOutcome, FindReport, FindRequest};
pub use formula::TableFormula;
pub use implies::{Dependency, Implication, ImplicationReport};
pub use instance::Instance;
pub use instances::{DatabaseFiles, Instances};
pub use keys::TableKeys;
pub use lint::{Lint, LintReport, LintRequest, lint_rule};
pub use remedy::Remedy;
pub use rows::{Cell, Row};
pub use schema::{Schema, SchemaInput, SchemaRequest};
pub use scope::{DEFAULT_TIMEOUT, RowBound, Scope};
pub use scoped::{Cap, Scoped};
pub use seed::{
    Destination as SeedDestination, Output, Seed, SeedObserver, SeedReport, Stage as SeedStage,
};
pub use statistics::Statistics;
pub use tour::{Stop as TourStop, Tour};
pub use validate::{Data, ValidationReport, Violation};
pub use violate::{Breach, Unbroken, ViolateReport};

// The parts of requests and reports that lower layers define.
pub use crate::analysis::{NormalForm, term_name};
pub use crate::count::Total;
pub use crate::db::{recover, without_sqlite_scheme};
pub use crate::discover::LeftSides;
pub use crate::find::{ResultRows as QueryResult, Venue};
pub use crate::lint::{LintLevel, TABLES_IN_A_QUICK_LOOK};
pub use crate::logic::Algorithm;
pub use crate::prove::Step;
pub use crate::scope::ColumnValues;
pub use crate::search::Shard;
pub use crate::validate::Example;
