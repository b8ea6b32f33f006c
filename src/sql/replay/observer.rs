//! Lets a reader of migrations see each statement once it has run, also those inside blocks.

use crate::base::error::{Origin, Result};
use crate::sql::catalog::Catalog;
use crate::sql::syntax::tokens::Cursor;

/// When a statement runs.
#[derive(Clone)]
pub struct Reach {
    /// The SQL of conditions that are true whenever it starts.
    pub conditions: Vec<String>,
    /// Whether it runs just once if they are true, with nothing to catch its errors.
    pub is_exact: bool,
}

impl Reach {
    pub const SURE: Reach = Reach {
        conditions: Vec::new(),
        is_exact: true,
    };

    pub fn is_sure(&self) -> bool {
        self.is_exact && self.conditions.is_empty()
    }
}

pub trait Observer {
    /// `statement` is `None` if it cannot be cut into tokens.
    fn ran(
        &mut self,
        catalog: &mut Catalog,
        statement: Option<Cursor>,
        origin: &Origin,
        reach: &Reach,
    ) -> Result<()>;

    /// A block has given a variable this value.
    fn assigned(&mut self, catalog: &Catalog, value: Cursor, origin: &Origin, reach: &Reach);

    /// A block has computed a condition, or the query of a loop, that the catalog does not decide.
    fn tested(&mut self, catalog: &Catalog, test: Cursor, reach: &Reach);
}
