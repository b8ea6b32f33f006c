//! The parts that JSON reports share.

use serde_json::{Value as Json, json};

use crate::base::error::Origin;

/// The first object's keys, then the second's.
pub fn with_keys(mut first: Json, second: Json) -> Json {
    if let (Json::Object(members), Json::Object(more)) = (&mut first, second) {
        members.extend(more);
    }
    first
}

pub fn origin_json(origin: &Origin) -> Json {
    json!({ "text": origin.text, "file": &*origin.file, "line": origin.line })
}

pub fn origins_json(origins: &[Origin]) -> Json {
    origins.iter().map(origin_json).collect()
}

pub fn constraint_json(constraint: &crate::api::Constraint) -> Json {
    with_keys(
        json!({ "table": constraint.table }),
        origin_json(&constraint.origin),
    )
}

pub fn constraints_json(constraints: &[crate::api::Constraint]) -> Json {
    constraints.iter().map(constraint_json).collect()
}
