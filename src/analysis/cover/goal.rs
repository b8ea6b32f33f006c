//! A situation that the suite is to show, and the list of those that it cannot.

use crate::analysis::verdict::Decision;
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
        self.cut_short.extend(other.cut_short);
    }

    /// Returns the witness, or else enters the goal.
    pub(super) fn enter(&mut self, goal: &Goal, verdict: Decision) -> Option<Witness> {
        match verdict {
            Decision::Satisfiable(witness) | Decision::Unknown(_, Some(witness)) => {
                return Some(witness);
            }
            _ if !goal.is_missed => {}
            Decision::Unsatisfiable(cited) => self.impossible.push((goal.clone(), cited)),
            Decision::Unknown(reason, None) => self.undecided.push((goal.clone(), reason)),
        }
        None
    }
}
