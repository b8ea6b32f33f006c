//! Groups that fit no formula, counted by listing them. Vast classes of values are listed by representatives.

use std::collections::{BTreeMap, HashMap};

use num_bigint::BigUint;
use num_traits::{ToPrimitive, Zero};
use rand::Rng;

use super::big::below;
use super::segments::Segments;
use crate::base::cancellation::{Budget, Cancellation, Stop};
use crate::base::graph::{parents_first, positions};
use crate::base::ids::{ByTable, ClassId, ColumnRef, Sizes, TableId};
use crate::search::{
    Code, CodedInstance, CodedInstances, Enumerator, Problem, SearchOptions, Symmetry,
};

/// What weighing one instance counts for in a budget.
const WEIGHING_COST: u64 = 8;

/// A class whose columns take representatives only.
struct ReducedProblem {
    segments: Segments,
    columns: Vec<ColumnRef>,
    /// Those of them that can hold a value which no parent has.
    sources: Vec<ColumnRef>,
}

pub struct Enumerated {
    /// For each of the problem's tables, which it is in the whole.
    tables: Vec<TableId>,
    problem: Problem,
    reduced: Vec<ReducedProblem>,
    by_sizes: HashMap<Vec<usize>, BigUint>,
}

/// Whether each of the column's values is also in a column that comes earlier.
fn copies_parent(problem: &Problem, ranks: &ByTable<usize>, id: ColumnRef) -> bool {
    let table = &problem.tables[id.table];
    table.references.iter().any(|reference| {
        let always_binds = reference
            .columns
            .iter()
            .all(|&other| other == id.column || !table.columns[other].nullable);
        let is_earlier = |position: usize| {
            (ranks[reference.table], reference.targets[position]) < (ranks[id.table], id.column)
        };
        always_binds
            && reference
                .columns
                .iter()
                .position(|&own| own == id.column)
                .is_some_and(is_earlier)
    })
}

fn reduce(problem: &mut Problem) -> Vec<ReducedProblem> {
    let ranks = positions(&parents_first(&problem.parents()).concat());
    let mut by_class = BTreeMap::<ClassId, Vec<ColumnRef>>::new();
    for (id, table) in problem.tables.iter_enumerated() {
        for column in table.given_columns() {
            if let Some(class) = table.columns[column].class {
                by_class
                    .entry(class)
                    .or_default()
                    .push(ColumnRef { table: id, column });
            }
        }
    }
    let mut reduced = Vec::new();
    for (class, columns) in by_class {
        let cuts = match &problem.classes[class].symmetry {
            Symmetry::None => continue,
            Symmetry::Order { cuts, .. } => cuts.clone(),
            Symmetry::Exchange => Vec::new(),
        };
        let sources: Vec<_> = columns
            .iter()
            .copied()
            .filter(|&id| !copies_parent(problem, &ranks, id))
            .collect();
        let codes = |id: &ColumnRef| &problem.tables[id.table].columns[id.column].codes;
        let cells = sources
            .iter()
            .map(|id| problem.tables[id.table].max_rows)
            .sum();
        let segments = Segments::new(cuts, columns.iter().map(|id| codes(id).count()), cells);
        if columns
            .iter()
            .any(|id| segments.representatives(codes(id)).count() < codes(id).count())
        {
            for id in &columns {
                let codes = &mut problem.tables[id.table].columns[id.column].codes;
                *codes = segments.representatives(codes);
            }
            reduced.push(ReducedProblem {
                segments,
                columns,
                sources,
            });
        }
    }
    reduced
}

impl ReducedProblem {
    fn used<'a>(&'a self, instance: &'a CodedInstance) -> impl Iterator<Item = Code> {
        self.sources
            .iter()
            .flat_map(|id| instance.rows(id.table).map(|row| row[id.column]))
    }
}

impl Enumerated {
    /// If `may_stop_short`, running out of effort leaves lower bounds rather than an error.
    pub fn new(
        tables: Vec<TableId>,
        mut problem: Problem,
        may_stop_short: bool,
        budget: &mut Budget,
        cancellation: &Cancellation,
    ) -> Result<Self, Stop> {
        let mut part = Enumerated {
            tables,
            reduced: reduce(&mut problem),
            problem,
            by_sizes: HashMap::new(),
        };
        let allowance = if may_stop_short {
            budget.left() / 2
        } else {
            budget.left()
        };
        let mut search = Enumerator::new(
            &part.problem,
            SearchOptions {
                allowance: Some(allowance),
                ..SearchOptions::default()
            },
            cancellation,
        )?;
        let mut weighing = cancellation.allowing(allowance);
        let mut sizes = Vec::new();
        let mut count = BigUint::ZERO;
        let mut list = || {
            while search.advance()? {
                if !search.instance().sizes().eq(sizes.iter().copied()) {
                    part.by_sizes.insert(
                        std::mem::replace(&mut sizes, search.instance().sizes().collect()),
                        std::mem::take(&mut count),
                    );
                }
                weighing.spend(WEIGHING_COST * part.reduced.len() as u64)?;
                count += part.weight(search.instance())
                    * (1 + part.skip_alike(&mut search, u64::MAX)?);
            }
            Ok(())
        };
        match list() {
            Err(Stop::Effort) if may_stop_short => {}
            outcome => outcome?,
        }
        part.by_sizes.insert(sizes, count);
        budget.spend(search.steps() / 4)?;
        Ok(part)
    }

    fn weight(&self, instance: &CodedInstance) -> BigUint {
        self.reduced
            .iter()
            .map(|class| class.segments.weight(class.used(instance)))
            .product()
    }

    /// Passes over up to `most` instances that weigh the same as the current one.
    fn skip_alike(&self, search: &mut Enumerator, most: u64) -> Result<u64, Stop> {
        let walked = search.walk().map(|walk| walk.table());
        let weighs = self
            .reduced
            .iter()
            .flat_map(|class| &class.sources)
            .any(|id| Some(id.table) == walked);
        if weighs { Ok(0) } else { search.skip(most) }
    }

    /// `sizes` are those of all tables in the whole.
    pub fn count(&self, sizes: &Sizes) -> BigUint {
        self.by_sizes
            .get(
                &self
                    .tables
                    .iter()
                    .map(|&table| sizes[table])
                    .collect::<Vec<_>>(),
            )
            .cloned()
            .unwrap_or_default()
    }

    pub fn draw(
        &self,
        sizes: &Sizes,
        instance: &mut CodedInstance,
        rng: &mut impl Rng,
        cancellation: &Cancellation,
    ) -> Result<(), Stop> {
        let mut problem = self.problem.clone();
        for (part, &table) in problem.tables.iter_mut().zip(&self.tables) {
            part.fix_rows(sizes[table]);
        }
        let mut search = Enumerator::new(&problem, SearchOptions::default(), cancellation)?;
        let mut to_pass = below(&self.count(sizes), rng);
        while search.advance()? {
            let weight = self.weight(search.instance());
            if to_pass < weight {
                break;
            }
            let most = if weight.is_zero() {
                None
            } else {
                (&to_pass / &weight - 1u8).to_u64()
            };
            to_pass -= weight * (1 + self.skip_alike(&mut search, most.unwrap_or(u64::MAX))?);
        }
        let mut drawn = search.instance().clone();
        for class in &self.reduced {
            let image = class
                .segments
                .random_image(class.used(search.instance()), rng);
            for &ColumnRef { table, column } in &class.columns {
                for (row, original) in drawn.rows_mut(table).zip(search.instance().rows(table)) {
                    row[column] = image[&original[column]];
                }
            }
        }
        for (&table, cells) in self.tables.iter().zip(drawn.cells) {
            instance.cells[table] = cells;
        }
        Ok(())
    }
}
