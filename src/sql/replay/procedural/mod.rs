//! Runs DO blocks, routines and prepared statements, as far as the catalog decides what they do.

mod conditions;
mod control;
mod program;
mod system_tables;

pub use program::Program;
