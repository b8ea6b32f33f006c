//! What every other part builds on. Nothing here knows of schemas or searches.

pub mod bisect;
pub mod clash;
pub mod error;
pub mod graph;
pub mod limits;
pub mod sandbox;
pub mod text;
pub mod watch;
