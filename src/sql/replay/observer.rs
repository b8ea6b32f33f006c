//! Lets a reader of migrations see each statement once it has run, also those inside blocks.

use crate::base::error::{Origin, Result};
use crate::sql::catalog::Catalog;
use crate::sql::syntax::tokens::Cursor;

#[derive(Clone, Copy, PartialEq)]
pub enum Certainty {
    Sure,
    /// It may not be reached, or its errors may be caught.
    Unsure,
}

pub trait Observer {
    /// `statement` is `None` if it cannot be cut into tokens.
    fn ran(
        &mut self,
        catalog: &mut Catalog,
        statement: Option<Cursor>,
        origin: &Origin,
        certainty: Certainty,
    ) -> Result<()>;
}
