//! A situation that the suite is to show, and the list of those that it cannot.

use crate::analysis::ask::Asker;
use crate::analysis::verdict::Decision;
use crate::base::cancellation::Stop;
use crate::base::ids::{ColumnId, TableId};
use crate::model::situation::Situation;
use crate::prove::Cited;
use crate::witness::Witness;

#[derive(Clone)]
pub struct Goal {
    pub(super) situation: Situation,
    pub text: String,
    /// What it is where it cannot be shown, if `text` alone would then say too much.
    pub narrow_text: Option<String>,
    /// The columns whose values it is about. A row takes on one goal for each column.
    pub(super) claims: Vec<ColumnId>,
    /// What to show if it cannot be.
    pub(super) instead: Vec<Goal>,
    /// Whether to say so then.
    pub(super) is_missed: bool,
}

#[derive(Default)]
pub struct Ledger {
    pub impossible: Vec<(Goal, Vec<Cited>)>,
    pub undecided: Vec<(Goal, String)>,
    /// Those that no values of the declared types show, though others that SQLite stores may.
    pub undeclared: Vec<Goal>,
    /// The tables that have more keys and FDs to break than are shown.
    pub cut_short: Vec<TableId>,
}

impl Goal {
    pub(super) fn new(situation: Situation, text: String) -> Goal {
        Goal {
            claims: situation.cells(),
            situation,
            text,
            instead: Vec::new(),
            is_missed: true,
            narrow_text: None,
        }
    }

    pub fn table(&self) -> TableId {
        self.situation.table
    }
}

impl Ledger {
    pub(super) fn absorb(&mut self, other: Ledger) {
        self.impossible.extend(other.impossible);
        self.undecided.extend(other.undecided);
        self.undeclared.extend(other.undeclared);
        self.cut_short.extend(other.cut_short);
    }

    /// Returns the witness, or else enters the goal.
    pub(super) fn enter(
        &mut self,
        asker: &Asker,
        goal: &Goal,
        decision: Decision,
    ) -> Result<Option<Witness>, Stop> {
        match decision {
            Decision::Satisfiable(witness) | Decision::Unknown(_, Some(witness)) => {
                return Ok(Some(witness));
            }
            _ if !goal.is_missed => {}
            Decision::Unsatisfiable(cited) => {
                match asker.beyond_declared_types(&goal.situation, cited)? {
                    Some(cited) => self.impossible.push((goal.clone(), cited)),
                    None => self.undeclared.push(goal.clone()),
                }
            }
            Decision::Unknown(reason, None) => self.undecided.push((goal.clone(), reason)),
        }
        Ok(None)
    }
}
