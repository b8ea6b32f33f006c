//! The form in which the paper's algorithms take a formula: assignments are bit vectors, with the first variable highest.

use crate::base::cancellation::{Budget, Stop};

pub type Assignment = u64;

/// A conjunction of dependence atoms, each as the masks of its two sides.
#[derive(Clone, Debug)]
pub struct Reduced {
    pub variables: usize,
    pub atoms: Vec<(Assignment, Assignment)>,
}

impl Reduced {
    /// Whether two assignments that differ in just these bits can be in one team.
    pub fn allows(&self, difference: Assignment) -> bool {
        self.atoms
            .iter()
            .all(|&(left, right)| difference & left != 0 || difference & right == 0)
    }
}

/// Gives the satisfying teams of one row or more, smallest first, each in ascending order.
pub trait Teams: Send {
    fn next(&mut self, budget: &mut Budget) -> Result<Option<&[Assignment]>, Stop>;
}
