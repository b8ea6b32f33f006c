//! Triggers and rules. What they do is not followed, but it is known which statements set them off.

use super::RelationId;
use crate::model::schema::Trigger;

#[derive(Clone)]
pub struct TriggerDef {
    pub name: String,
    /// `None` if it is on a view, or on a table that is not known.
    pub table: Option<RelationId>,
    pub trigger: Trigger,
}
