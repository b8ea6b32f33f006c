//! What is noted while a migration is replayed, so that its rows can be followed.

use std::sync::Arc;

use super::RelationId;
use crate::base::error::Origin;
use crate::sql::syntax::fragment::Fragment;

/// A column since the last checkpoint.
#[derive(Clone, Debug, Default)]
pub struct ColumnPast {
    /// Its position then. `None` if it has been added since.
    pub position: Option<usize>,
    /// The default with which it was added.
    pub first_default: Option<Fragment>,
    /// What it has been set to, over the columns as they were then.
    pub assigned: Option<(Fragment, Origin)>,
    /// A statement that has changed it in a way that is not followed.
    pub overwritten: Option<Origin>,
}

/// A table since the last checkpoint.
#[derive(Clone, Debug, Default)]
pub struct TablePast {
    pub change: Option<(RowChange, Origin)>,
    /// The WHERE of that change.
    pub condition: Option<Fragment>,
    pub refilled: Option<Origin>,
    pub thinned: Option<Origin>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RowChange {
    Update,
    Delete,
    /// INSERT with a SELECT from this one table.
    CopyFrom(RelationId),
}

/// The states passed through so far, or `None` where no migration is being followed.
pub type Journal<State> = Option<Vec<Arc<State>>>;
