//! Runs one of the paper's algorithms on a table: assignments are bit vectors, with the first variable highest.

use super::orbit::Orbits;
use super::polyspace::Polyspace;
use super::{Formula, Translation};
use crate::base::error::{Error, Result};
use crate::base::ids::{ColumnId, Id, TableId};
use crate::base::text::readable;
use crate::base::watch::{Meter, Stop, Watch};
use crate::scope::ScopedSchema;
use crate::search::{Instance, Instances, NULL};

pub type Assignment = u64;

/// Both algorithms walk all 2^n assignments.
const WIDEST: usize = 24;
/// Assignments that `orbit` may keep in two neighbouring levels; about 400 MB.
const MOST_STORED: u64 = 12_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    Orbit,
    Polyspace,
}

/// A conjunction of dependence atoms, each as the masks of its two sides.
#[derive(Clone, Debug)]
pub struct Reduced {
    pub variables: usize,
    pub atoms: Vec<(Assignment, Assignment)>,
}

/// Gives the satisfying teams of one row or more, smallest first, each in ascending order.
pub trait Teams {
    fn next(&mut self, meter: &mut Meter) -> Result<Option<&[Assignment]>, Stop>;
}

impl Reduced {
    /// Whether two assignments that differ in just these bits can be in one team.
    pub fn allows(&self, difference: Assignment) -> bool {
        self.atoms.iter().all(|&(left, right)| difference & left != 0 || difference & right == 0)
    }
}

pub struct PaperSearch {
    teams: Option<Box<dyn Teams>>,
    min_rows: usize,
    owes_empty_team: bool,
    /// For each column: its code where a literal fixes it, or else where its bits are and which code stands for NULL.
    columns: Vec<CodeSource>,
    instance: Instance,
    meter: Meter,
}

enum CodeSource {
    Fixed(u64),
    Bits { shift: usize, mask: u64, null: Option<u64> },
}

impl PaperSearch {
    pub fn new(scope: &ScopedSchema, algorithm: Algorithm, watch: &Watch) -> Result<Self> {
        let name = if algorithm == Algorithm::Orbit { "orbit" } else { "polyspace" };
        let refuse = |why: String| Error::new(format!("--algorithm {name} {why}; use --algorithm auto"));
        let [definition] = &scope.schema.tables.raw[..] else {
            return Err(refuse("works on one table, which --table can name".into()));
        };
        let translation = Translation::new(scope, TableId::first());
        if let Some(rule) = translation.further_rules.first() {
            return Err(refuse(format!("works on keys, FDs and boolean selections only, not on {}", rule.origin)));
        }
        let table = scope.problem.only_table();
        let simplified = translation.formula().simplified();
        if !table.row_rules.is_empty() || !table.disjunctions.is_empty() {
            return Err(refuse("works on conjunctions of dependence atoms and literals only".into()));
        }
        if let Some(&column) = translation.uneven_columns.iter().find(|&&column| table.columns[column].size() > 1) {
            let size = table.columns[column].size();
            let column = &definition.columns[column].name;
            return Err(refuse(format!("needs 2, 4, 8, ... values in each column, and `{column}` has {size}")));
        }
        let is_free = |&column: &ColumnId| table.columns[column].size() > 1;
        let free: Vec<usize> = translation
            .attributes
            .keys()
            .filter(is_free)
            .flat_map(|column| translation.attributes[column].clone())
            .collect();
        if free.len() > WIDEST {
            return Err(refuse(format!(
                "walks all 2^n assignments and takes at most {WIDEST} free attributes, not {}",
                free.len()
            )));
        }
        let shift_of = |attribute: &usize| free.binary_search(attribute).ok().map(|position| free.len() - 1 - position);
        let mask =
            |attributes: &[usize]| attributes.iter().filter_map(shift_of).fold(0, |mask, shift| mask | 1 << shift);
        let atom = |part: &Formula| {
            if let Formula::Dependence(left, right) = part { Some((mask(left), mask(right))) } else { None }
        };
        let reduced =
            Reduced { variables: free.len(), atoms: simplified.conjuncts().into_iter().filter_map(atom).collect() };
        let source = |(index, column): (ColumnId, &crate::search::Column)| match translation
            .attributes
            .get(index)
            .filter(|_| is_free(&index))
        {
            Some(bits) => CodeSource::Bits {
                shift: shift_of(&(bits.end - 1)).unwrap_or(0),
                mask: (1 << bits.len()) - 1,
                null: column.nullable.then_some(column.codes.count() as u64),
            },
            None => CodeSource::Fixed(column.first_from(0).unwrap_or(0)),
        };
        let has_rows = table.max_rows > 0 && table.columns.iter().all(|column| column.size() > 0);
        let teams: Option<Box<dyn Teams>> = match algorithm {
            _ if !has_rows => None,
            Algorithm::Polyspace => Some(Box::new(Polyspace::new(reduced, table.min_rows.max(1)..=table.max_rows))),
            Algorithm::Orbit if Orbits::fits(&reduced, table.max_rows, MOST_STORED, &mut watch.meter())? => {
                Some(Box::new(Orbits::new(reduced, table.max_rows)))
            }
            Algorithm::Orbit => {
                return Err(refuse(format!(
                    "stores whole levels, and these would hold more than {} assignments; lower --rows",
                    readable(MOST_STORED)
                )));
            }
        };
        let columns = table.columns.iter_enumerated().map(source).collect();
        let instance = Instance::empty(&scope.problem);
        Ok(PaperSearch {
            teams,
            min_rows: table.min_rows,
            owes_empty_team: table.min_rows == 0,
            columns,
            instance,
            meter: watch.meter(),
        })
    }
}

impl Instances for PaperSearch {
    fn advance(&mut self) -> Result<bool, Stop> {
        if std::mem::take(&mut self.owes_empty_team) {
            return Ok(true);
        }
        while let Some(teams) = &mut self.teams
            && let Some(team) = teams.next(&mut self.meter)?
        {
            if team.len() >= self.min_rows {
                let code = |assignment: Assignment, source: &CodeSource| match *source {
                    CodeSource::Fixed(code) => code,
                    CodeSource::Bits { shift, mask, null } => {
                        Some(assignment >> shift & mask).filter(|&code| Some(code) != null).unwrap_or(NULL)
                    }
                };
                self.instance.cells[TableId::first()].clear();
                self.instance.cells[TableId::first()].extend(
                    team.iter().flat_map(|&assignment| self.columns.iter().map(move |source| code(assignment, source))),
                );
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn instance(&self) -> &Instance {
        &self.instance
    }

    fn steps(&self) -> u64 {
        self.meter.steps()
    }
}
