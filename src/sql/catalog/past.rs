//! What a column remembers, so that a migration can be followed.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::base::error::Origin;
use crate::sql::syntax::fragment::Fragment;

#[derive(Clone, Debug)]
pub struct ColumnPast {
    /// It stays when the column is renamed, moved or redefined.
    pub identity: u64,
    /// The default with which it was added.
    pub first_default: Option<Fragment>,
    /// The USING of its last change of type.
    pub using: Option<(Fragment, Origin)>,
}

impl Default for ColumnPast {
    fn default() -> Self {
        static COLUMNS: AtomicU64 = AtomicU64::new(0);
        ColumnPast {
            identity: COLUMNS.fetch_add(1, Ordering::Relaxed),
            first_default: None,
            using: None,
        }
    }
}
