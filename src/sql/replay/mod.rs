//! Runs a script against the catalog: its definitions (`ddl`) and its blocks (`procedural`). Changes to rows are left
//! to an observer.

mod ddl;
mod observer;
mod procedural;
mod script;
mod settings;

pub use observer::{Observer, Reach};
