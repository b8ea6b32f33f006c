//! Something that must not occur in the old data if a statement is to succeed.

use crate::base::ids::{ColumnRef, TableId};
use crate::model::migration::Concern;
use crate::model::situation::Situation;

pub struct Obligation {
    pub concern: Concern,
    /// Situations of the base schema. It is met if none of them can occur.
    pub breaches: Vec<Situation>,
    /// Why even that would not show it.
    pub doubt: Option<String>,
    /// Whether it concerns values that an earlier obligation has left unknown.
    pub is_echo: bool,
    /// Whether it comes out the same on all old data, so that one run decides it.
    pub is_fixed: bool,
    /// Whether it must also be met in a run on no old data, in which the new rows meet only each other.
    pub needs_run: bool,
    /// The old tables and columns that it depends on.
    pub tables: Vec<TableId>,
    pub columns: Vec<ColumnRef>,
}
