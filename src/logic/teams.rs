//! Runs one of the paper's algorithms on a table.

use super::orbit::Orbits;
use super::polyspace::Polyspace;
use super::reduced::{Assignment, Reduced, Teams};
use super::{Formula, Translation};
use crate::base::cancellation::{Budget, Cancellation, Stop};
use crate::base::error::Result;
use crate::base::ids::{ColumnId, Id, TableId};
use crate::scope::ScopedSchema;
use crate::search::{CodedInstance, CodedInstances, NULL};

/// Both algorithms walk all 2^n assignments.
const WIDEST: usize = 24;
/// Assignments that `orbit` may keep in two neighbouring levels; about 400 MB.
const MOST_STORED: u64 = 12_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    Orbit,
    Polyspace,
}

pub struct PaperSearch {
    teams: Option<Box<dyn Teams>>,
    min_rows: usize,
    owes_empty_team: bool,
    /// For each column: its code where a literal fixes it, or else where its bits are and which code stands for NULL.
    columns: Vec<CodeSource>,
    instance: CodedInstance,
    budget: Budget,
}

enum CodeSource {
    Fixed(u64),
    Bits {
        shift: usize,
        mask: u64,
        null: Option<u64>,
    },
}

/// Why one of the paper's algorithms cannot take a schema.
pub enum Unsuited {
    SeveralTables,
    /// With the reason, as the end of a sentence about the algorithm.
    BeyondTheLogic(String),
    /// A level would hold more than this many assignments.
    TooLarge(u64),
}

fn check_fit(scope: &ScopedSchema, translation: &Translation) -> Result<(), Unsuited> {
    let table = scope.problem.only_table();
    let why = if let Some(rule) = translation.further_rules.first() {
        format!(
            "works on keys, FDs and boolean selections only, not on {}",
            rule.origin
        )
    } else if !table.row_rules.is_empty() || !table.disjunctions.is_empty() {
        "works on conjunctions of dependence atoms and literals only".to_owned()
    } else if let Some(&column) = translation
        .uneven_columns
        .iter()
        .find(|&&column| table.columns[column].size() > 1)
    {
        let name = &scope.schema.tables[TableId::first()].columns[column].name;
        format!(
            "needs 2, 4, 8, ... values in each column, and `{name}` has {}",
            table.columns[column].size()
        )
    } else {
        return Ok(());
    };
    Err(Unsuited::BeyondTheLogic(why))
}

/// The formula over the attributes that no literal fixes, and where each column is in its assignments.
fn reduce(scope: &ScopedSchema) -> Result<(Reduced, Vec<CodeSource>), Unsuited> {
    if scope.schema.tables.len() != 1 {
        return Err(Unsuited::SeveralTables);
    }
    let translation = Translation::new(scope, TableId::first());
    check_fit(scope, &translation)?;
    let table = scope.problem.only_table();
    let free_bits = |column: ColumnId| {
        translation
            .attributes
            .get(column)
            .filter(|_| table.columns[column].size() > 1)
    };
    let free: Vec<usize> = table
        .columns
        .keys()
        .filter_map(free_bits)
        .flat_map(Clone::clone)
        .collect();
    if free.len() > WIDEST {
        let why = format!(
            "walks all 2^n assignments and takes at most {WIDEST} free attributes, not {}",
            free.len()
        );
        return Err(Unsuited::BeyondTheLogic(why));
    }
    let shift_of = |attribute: &usize| {
        free.binary_search(attribute)
            .ok()
            .map(|position| free.len() - 1 - position)
    };
    let mask = |attributes: &[usize]| {
        attributes
            .iter()
            .filter_map(shift_of)
            .fold(0, |mask, shift| mask | 1 << shift)
    };
    let mut reduced = Reduced {
        variables: free.len(),
        atoms: Vec::new(),
    };
    for part in translation.formula().simplified().conjuncts() {
        if let Formula::Dependence(left, right) = part {
            reduced.atoms.push((mask(left), mask(right)));
        }
    }
    let mut sources = Vec::new();
    for (id, column) in table.columns.iter_enumerated() {
        sources.push(match free_bits(id) {
            Some(bits) => CodeSource::Bits {
                shift: shift_of(&(bits.end - 1)).unwrap_or(0),
                mask: (1 << bits.len()) - 1,
                null: column.nullable.then_some(column.codes.count() as u64),
            },
            None => CodeSource::Fixed(column.first_from(0).unwrap_or(0)),
        });
    }
    Ok((reduced, sources))
}

impl PaperSearch {
    pub fn new(
        scope: &ScopedSchema,
        algorithm: Algorithm,
        cancellation: &Cancellation,
    ) -> Result<Result<Self, Unsuited>, Stop> {
        let (reduced, columns) = match reduce(scope) {
            Ok(reduction) => reduction,
            Err(unsuited) => return Ok(Err(unsuited)),
        };
        let table = scope.problem.only_table();
        let has_rows = table.max_rows > 0 && table.columns.iter().all(|column| column.size() > 0);
        let teams: Option<Box<dyn Teams>> = match algorithm {
            _ if !has_rows => None,
            Algorithm::Polyspace => Some(Box::new(Polyspace::new(
                reduced,
                table.min_rows.max(1)..=table.max_rows,
            ))),
            Algorithm::Orbit
                if Orbits::fits(
                    &reduced,
                    table.max_rows,
                    MOST_STORED,
                    &mut cancellation.budget(),
                )? =>
            {
                Some(Box::new(Orbits::new(reduced, table.max_rows)))
            }
            Algorithm::Orbit => return Ok(Err(Unsuited::TooLarge(MOST_STORED))),
        };
        Ok(Ok(PaperSearch {
            teams,
            min_rows: table.min_rows,
            owes_empty_team: table.min_rows == 0,
            columns,
            instance: CodedInstance::empty(&scope.problem),
            budget: cancellation.budget(),
        }))
    }
}

impl CodedInstances for PaperSearch {
    fn advance(&mut self) -> Result<bool, Stop> {
        if std::mem::take(&mut self.owes_empty_team) {
            return Ok(true);
        }
        while let Some(teams) = &mut self.teams
            && let Some(team) = teams.next(&mut self.budget)?
        {
            if team.len() >= self.min_rows {
                let code = |assignment: Assignment, source: &CodeSource| match *source {
                    CodeSource::Fixed(code) => code,
                    CodeSource::Bits { shift, mask, null } => Some(assignment >> shift & mask)
                        .filter(|&code| Some(code) != null)
                        .unwrap_or(NULL),
                };
                self.instance.cells[TableId::first()].clear();
                self.instance.cells[TableId::first()].extend(team.iter().flat_map(|&assignment| {
                    self.columns
                        .iter()
                        .map(move |source| code(assignment, source))
                }));
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn instance(&self) -> &CodedInstance {
        &self.instance
    }

    fn steps(&self) -> u64 {
        self.budget.steps()
    }
}
