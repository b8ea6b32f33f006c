//! Random instances that are likely to matter to the queries.
//!
//! An instance is made in rounds. A round has one row for each occurrence of a table in one of the queries: a new row, a
//! near copy of the last round's, or that same row. Its cells are then changed until the query's conditions hold, or most
//! of them. The constraints have the last word, since the rows are only a sketch.

mod dates;
mod drawing;
mod local_search;
mod rounds;
mod sketcher;
mod swarm;
mod twins;

pub use dates::distances;
pub use rounds::sketch;
pub use sketcher::{MOST_ROUNDS, Sketcher};
