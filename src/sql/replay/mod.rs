//! Runs a script against the catalog: its definitions (`ddl`), its blocks (`procedural`) and its changes to `rows`.

mod ddl;
mod procedural;
mod rows;
mod script;
mod settings;
