//! What every other part builds on. Nothing here knows of schemas or searches.

pub mod bisect;
pub mod cancellation;
pub mod clash;
pub mod closure;
pub mod error;
pub mod graph;
pub mod ids;
pub mod limits;
pub mod names;
pub mod parallel;
pub mod quotes;
pub mod runs;
pub mod sandbox;
pub mod secrets;
pub mod text;
pub mod vocabulary;
