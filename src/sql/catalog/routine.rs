//! The functions and procedures that a schema defines.

use super::TypeName;
use crate::base::error::Origin;
use crate::sql::syntax::fragment::Fragment;

#[derive(Clone)]
pub struct Parameter {
    pub name: Option<String>,
    pub ty: TypeName,
}

#[derive(Clone)]
pub struct Routine {
    pub namespace: String,
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub returns: TypeName,
    /// Whether a NULL argument makes it NULL.
    pub is_strict: bool,
    pub body: String,
    /// Where the body starts.
    pub origin: Origin,
    /// Set if all it does is return this.
    pub expression: Option<Fragment>,
    /// Whether a guard that is not decided may have kept it from being defined so.
    pub is_doubted: bool,
}
