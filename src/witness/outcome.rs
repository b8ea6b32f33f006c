//! What a search for an instance is given, and what it gives.

use crate::model::dataset::{Dataset, Marked};

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Quick,
    Thorough,
}

#[derive(Clone, Debug)]
pub struct Witness {
    pub data: Dataset,
    /// The rows that show the situation asked for, if one was.
    pub marked: Option<Marked>,
    /// Whether it has values that do not fit their declared types, which SQLite stores all the same.
    pub is_lax: bool,
}
