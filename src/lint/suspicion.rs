//! What a rule proposes: a fault, the way to confirm it, and its remedy.

use crate::base::error::Origin;
use crate::base::ids::{ColumnId, TableId};
use crate::model::schema::{Column, Constraint, Reference};
use crate::model::situation::Situation;

pub struct Suspicion {
    pub table: TableId,
    pub columns: Vec<ColumnId>,
    pub origin: Origin,
    /// One plain sentence.
    pub text: String,
    pub trial: Trial,
    pub remedy: Remedy,
    /// A constraint that just the rows which show the fault would break, and its table.
    pub counted_by: Option<(TableId, Constraint)>,
    /// Counts those rows, where no constraint does.
    pub query: Option<String>,
    /// Of a rule's suspicions that have one cause, only the first to be confirmed counts.
    pub cause: Option<String>,
}

pub struct Remedy {
    pub advice: String,
    /// SQL that ends the finding, where one statement or two can.
    pub fix: Option<String>,
}

pub enum Trial {
    /// It is a fault if this can occur.
    Occurs(Box<Scene>),
    /// It is a fault if this cannot.
    Impossible(Situation),
    /// As `Impossible` for each, but a doubt is not worth a word.
    Implied(Vec<Situation>),
    /// It is a fault if no row is in this situation, in which the column has its default.
    DefaultRefused(ColumnId, Situation),
}

/// A situation that may also speak of its row's parents.
pub struct Scene {
    pub situation: Situation,
    /// If there are other ways to the same fault: all whose rows count.
    pub all_ways: Vec<Situation>,
    /// What makes its rows easier to read.
    pub wishes: Vec<Situation>,
    /// Columns of parents, each by way of a foreign key. The situation numbers them on from its own.
    pub borrowed: Vec<(Reference, ColumnId)>,
    /// A column that is taken to be like this one.
    pub retyped: Option<(ColumnId, Column)>,
    pub then: Option<FailingStatement>,
}

/// What the database refuses once a scene has occurred.
pub enum FailingStatement {
    /// To delete the row that these foreign keys lead to, one after the other.
    Delete(Vec<Reference>),
    /// To change the key of the parent.
    Update(Reference),
    /// To insert the scene's own row.
    Insert,
}

impl From<Situation> for Scene {
    fn from(situation: Situation) -> Self {
        Scene {
            situation,
            all_ways: Vec::new(),
            wishes: Vec::new(),
            borrowed: Vec::new(),
            retyped: None,
            then: None,
        }
    }
}

impl Scene {
    pub fn counted(&self) -> &[Situation] {
        if self.all_ways.is_empty() {
            std::slice::from_ref(&self.situation)
        } else {
            &self.all_ways
        }
    }
}

impl From<Scene> for Trial {
    fn from(scene: Scene) -> Self {
        Trial::Occurs(Box::new(scene))
    }
}

impl Remedy {
    pub fn new(advice: impl Into<String>, fix: Option<String>) -> Remedy {
        Remedy {
            advice: advice.into(),
            fix,
        }
    }
}
