//! Triggers and rules. They restrict no instance, but a migration's writes set them off.

use super::RelationId;
use crate::model::schema::Trigger;
use crate::sql::syntax::fragment::Fragment;

#[derive(Clone)]
pub struct TriggerDef {
    pub name: String,
    pub subject: TriggerSubject,
    pub trigger: Trigger,
    /// Those of UPDATE OF.
    pub columns: Vec<String>,
    pub condition: Option<Fragment>,
    pub is_for_each_row: bool,
    pub body: TriggerBody,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TriggerSubject {
    Table(RelationId),
    /// A view, or a table that the schema does not have.
    Other,
    /// SQL that is built at run time has made it, on any table.
    Unknown,
}

#[derive(Clone)]
pub enum TriggerBody {
    /// PostgreSQL's function, by its path, and the words that it is given.
    Function(Vec<String>, Vec<String>),
    Statements(String),
    /// That of a rule or a constraint trigger, or of one that may have been changed, disabled or dropped.
    Unknown,
}

impl TriggerDef {
    pub fn table(&self) -> Option<RelationId> {
        match self.subject {
            TriggerSubject::Table(id) => Some(id),
            _ => None,
        }
    }

    pub fn may_be_on(&self, tables: &[RelationId]) -> bool {
        self.subject == TriggerSubject::Unknown
            || self.table().is_some_and(|id| tables.contains(&id))
    }
}
