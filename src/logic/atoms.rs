//! A table's formula for people: each atom once, with the columns that it speaks of.

use super::formula::{Formula, runs};
use super::translate::Translation;
use crate::base::error::Origin;
use crate::base::ids::ColumnId;
use crate::base::text::joined;

/// A longer list of all other columns is not spelt out.
const MOST_NAMED: usize = 3;

pub struct Atom {
    pub formula: String,
    /// The same in the names of columns. Empty where the attributes have those names.
    pub columns: String,
    /// What is left of it without the attributes that literals fix, if that is less.
    pub reduced: Option<String>,
    pub from: Vec<Origin>,
}

impl Translation<'_> {
    fn columns_of(&self, attributes: &[usize]) -> Vec<ColumnId> {
        let has_one = |&column: &ColumnId| {
            attributes
                .iter()
                .any(|own| self.attributes[column].contains(own))
        };
        self.attributes.keys().filter(has_one).collect()
    }

    fn in_columns(&self, atom: &Formula) -> String {
        let names = |attributes: &[usize]| {
            self.definition()
                .column_names(self.columns_of(attributes))
                .join(", ")
        };
        match atom {
            Formula::Dependence(left, right) if right.is_empty() => {
                format!("{} is the whole row", names(left))
            }
            Formula::Dependence(left, right)
                if left.len() + right.len() == self.width()
                    && self.columns_of(right).len() > MOST_NAMED =>
            {
                format!("{} -> all other columns", names(left))
            }
            Formula::Dependence(left, right) => format!("{} -> {}", names(left), names(right))
                .trim_start()
                .to_owned(),
            Formula::Literal { variable, value } => format!("{} is {value}", names(&[*variable])),
            other => names(&other.variables()),
        }
    }

    /// Such as `x5…x13`.
    pub fn attributes_of(&self, column: ColumnId) -> String {
        let names: Vec<String> = self.attributes[column]
            .clone()
            .map(|own| self.name(own))
            .collect();
        joined(runs(&names), " ")
    }

    pub fn shown_atoms(&self) -> Vec<Atom> {
        let name = |attribute| self.name(attribute);
        let all = self
            .atoms
            .iter()
            .flat_map(|(formula, _)| formula.conjuncts());
        let literals: Vec<Formula> = all
            .filter(|own| matches!(own, Formula::Literal { .. }))
            .cloned()
            .collect();
        let mut atoms: Vec<Atom> = Vec::new();
        for (whole, constraint) in &self.atoms {
            for atom in whole.conjuncts() {
                let formula = atom.shortened(&name);
                if let Some(known) = atoms.iter_mut().find(|own| own.formula == formula) {
                    known.from.push(constraint.origin.clone());
                    continue;
                }
                let mut reduced = None;
                if matches!(atom, Formula::Dependence(..)) && !literals.is_empty() {
                    let beside = Formula::And([&literals[..], std::slice::from_ref(atom)].concat());
                    reduced =
                        Some(beside.simplified().shortened(&name)).filter(|own| *own != formula);
                }
                let columns = if self.has_own_names() {
                    String::new()
                } else {
                    self.in_columns(atom)
                };
                atoms.push(Atom {
                    formula,
                    columns,
                    reduced,
                    from: vec![constraint.origin.clone()],
                });
            }
        }
        atoms
    }
}
