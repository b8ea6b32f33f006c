//! SQL text with the name that messages give it.

use std::sync::Arc;

use crate::base::text::decode;
use crate::model::schema::Dialect;

pub struct Script {
    pub name: Arc<str>,
    /// With `\n` line ends.
    pub text: String,
    /// Set where the source leaves no doubt.
    pub dialect: Option<Dialect>,
    /// What the user should know of how it was found.
    pub notes: Vec<String>,
}

impl Script {
    pub fn new(name: &str, text: &str) -> Self {
        Script { name: name.into(), text: decode(text.into()), dialect: None, notes: Vec::new() }
    }
}
