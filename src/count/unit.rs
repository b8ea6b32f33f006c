//! Columns that are chosen together within a row: one column, a foreign key, or the columns of connected CHECKs.

use std::collections::BTreeSet;

use num_bigint::BigUint;
use rand::{Rng, RngExt};

use super::big::{below, factorial, falling};
use crate::search::{Code, Codes, Enumerator, Instances, NULL, Options, PairRule, Problem, Table};
use crate::watch::{Meter, Stop, Watch};

/// A column with more values than this is counted by the shapes of its comparisons where it can be.
const VAST: u128 = 16;
const MOST_TUPLES: usize = 1 << 21;

/// Codes for a unit's columns. For a foreign key, each is the number of the parent row.
pub type Tuple = Vec<Code>;

pub struct Unit {
    pub columns: Vec<usize>,
    pub source: Source,
    /// Whether NULL in all its columns is a further choice.
    pub nullable: bool,
}

pub enum Source {
    Values(Codes),
    Parent(usize),
    Listed(Vec<Tuple>),
    Shapes(Shapes),
}

/// The valid tuples of columns that are only compared, by the order of their values.
///
/// The constants cut the values into segments. A tuple that uses the first j values of a segment stands for all that
/// use any j of them in the same order.
pub struct Shapes {
    /// Positions in the tuple.
    vast: Vec<usize>,
    /// Where each segment starts, and where the last ends.
    cuts: Vec<u128>,
    /// With the number of tuples that it and those before it stand for.
    shapes: Vec<(Tuple, BigUint)>,
}

fn valid_tuples(
    problem: &Problem,
    table: &Table,
    columns: &[usize],
    meter: &mut Meter,
    watch: &Watch,
) -> Result<Vec<Tuple>, Stop> {
    let mut rows = Enumerator::new(
        &problem.rows_of(table),
        Options { wants_few: true, allowance: Some(meter.left() / 4), ..Options::default() },
        watch,
    )?;
    let mut tuples = Vec::new();
    while rows.advance()? {
        if tuples.len() == MOST_TUPLES {
            return Err(Stop::Effort);
        }
        tuples.push(columns.iter().map(|&column| rows.instance().row(0, 0)[column]).collect());
    }
    meter.spend(4 * rows.steps())?;
    Ok(tuples)
}

impl Unit {
    /// `rules` are the pair rules that mention some of the columns.
    pub fn new(
        problem: &Problem,
        table: &Table,
        columns: Vec<usize>,
        rules: &[PairRule],
        meter: &mut Meter,
        watch: &Watch,
    ) -> Result<Unit, Stop> {
        if let Some(reference) = table.references.iter().find(|reference| reference.columns.contains(&columns[0])) {
            return Ok(Unit {
                source: Source::Parent(reference.table),
                nullable: table.columns[columns[0]].nullable,
                columns,
            });
        }
        if let [only] = columns[..]
            && table.columns[only].derived.is_none()
        {
            return Ok(Unit {
                source: Source::Values(table.columns[only].codes.clone()),
                nullable: table.columns[only].nullable,
                columns,
            });
        }
        let mut focused = table.focused(&columns);
        let shapes = if rules.iter().all(|rule| sees_all_or_none(rule, table, &columns)) {
            Shapes::cuts(problem, &focused, &columns)
        } else {
            None
        };
        let source = match shapes {
            Some(mut shapes) => {
                shapes
                    .vast
                    .iter()
                    .for_each(|&position| shapes.keep_representatives(&mut focused.columns[columns[position]].codes));
                shapes.weigh(valid_tuples(problem, &focused, &columns, meter, watch)?);
                Source::Shapes(shapes)
            }
            None => Source::Listed(valid_tuples(problem, &focused, &columns, meter, watch)?),
        };
        Ok(Unit { columns, source, nullable: false })
    }

    /// The choices other than NULL, given the size of each table.
    pub fn count(&self, sizes: &[usize]) -> BigUint {
        match &self.source {
            Source::Values(codes) => codes.count().into(),
            Source::Parent(table) => sizes[*table].into(),
            Source::Listed(tuples) => tuples.len().into(),
            Source::Shapes(shapes) => shapes.shapes.last().map(|(_, total)| total.clone()).unwrap_or_default(),
        }
    }

    pub fn null(&self) -> Tuple {
        vec![NULL; self.columns.len()]
    }

    /// Uniform among the choices other than NULL.
    pub fn draw(&self, sizes: &[usize], rng: &mut impl Rng) -> Tuple {
        match &self.source {
            Source::Values(codes) => vec![codes.random(rng)],
            Source::Parent(table) => vec![rng.random_range(0..sizes[*table] as Code); self.columns.len()],
            Source::Listed(tuples) => tuples[rng.random_range(0..tuples.len() as u64) as usize].clone(),
            Source::Shapes(shapes) => shapes.draw(rng),
        }
    }

    pub fn write(&self, tuple: &[Code], row: &mut [Code]) {
        self.columns.iter().zip(tuple).for_each(|(&column, &code)| row[column] = code);
    }

    /// A tuple as a row whose other columns say nothing against being covered by a rule.
    pub fn as_row(&self, tuple: &[Code], width: usize) -> Vec<Code> {
        let mut row = vec![1; width];
        self.write(tuple, &mut row);
        row
    }

    pub fn is_in(&self, columns: &[usize]) -> bool {
        self.columns.iter().any(|column| columns.contains(column))
    }
}

/// Whether a rule treats the columns as one: it asks only whether two rows are the same in all of them.
pub fn sees_all_or_none(rule: &PairRule, table: &Table, columns: &[usize]) -> bool {
    let is_plain = |&column: &usize| {
        table.columns[column].derived.is_none() && (rule.null_is_value || !table.columns[column].nullable)
    };
    let is_whole = |side: &[usize]| {
        let seen = columns.iter().filter(|column| side.contains(column)).count();
        seen == 0 || seen == columns.len() && (columns.len() == 1 || columns.iter().all(is_plain))
    };
    is_whole(&rule.agree)
        && is_whole(rule.clash.compared())
        && rule.condition.is_none_or(|condition| !columns.contains(&condition))
}

impl Shapes {
    fn cuts(problem: &Problem, table: &Table, columns: &[usize]) -> Option<Shapes> {
        let is_vast = |column: usize| table.columns[column].codes.count() > VAST;
        let vast: Vec<usize> = (0..columns.len()).filter(|&position| is_vast(columns[position])).collect();
        if vast.is_empty() || columns.iter().any(|&column| table.columns[column].derived.is_some()) {
            return None;
        }
        let mut cuts: BTreeSet<u128> =
            vast.iter().map(|&position| table.columns[columns[position]].codes.count()).chain([0]).collect();
        for rule in &table.row_rules {
            // The last code of all stands in for 2^64, which is one more.
            let own = problem.oracle.cuts(rule.rule, &|input| is_vast(rule.inputs[input]))?;
            cuts.extend(own.into_iter().filter(|&cut| cut != NULL).map(u128::from));
        }
        Some(Shapes { vast, cuts: cuts.into_iter().collect(), shapes: Vec::new() })
    }

    fn keep_representatives(&self, codes: &mut Codes) {
        let firsts = self.cuts.windows(2).flat_map(|segment| (segment[0]..segment[1]).take(self.vast.len()));
        *codes = Codes::listed(firsts.filter(|&code| code < codes.count()).map(|code| code as Code).collect());
    }

    /// For each segment that a tuple uses: its bounds, and the codes used, ascending.
    fn used(&self, tuple: &[Code]) -> Vec<(u128, u128, Vec<Code>)> {
        let codes: BTreeSet<Code> =
            self.vast.iter().map(|&position| tuple[position]).filter(|&code| code != NULL).collect();
        let within = |segment: &[u128]| {
            (
                segment[0],
                segment[1],
                codes
                    .iter()
                    .copied()
                    .filter(|&code| (segment[0]..segment[1]).contains(&code.into()))
                    .collect::<Vec<_>>(),
            )
        };
        self.cuts.windows(2).map(within).filter(|(.., codes)| !codes.is_empty()).collect()
    }

    fn weigh(&mut self, tuples: Vec<Tuple>) {
        let mut total = BigUint::ZERO;
        for tuple in tuples {
            let used = self.used(&tuple);
            if used
                .iter()
                .all(|(start, _, codes)| u128::from(codes[codes.len() - 1]) + 1 == start + codes.len() as u128)
            {
                total += used
                    .iter()
                    .map(|(start, end, codes)| falling(&(end - start).into(), codes.len()) / factorial(codes.len()))
                    .product::<BigUint>();
                self.shapes.push((tuple, total.clone()));
            }
        }
    }

    fn draw(&self, rng: &mut impl Rng) -> Tuple {
        let drawn = below(&self.shapes[self.shapes.len() - 1].1, rng);
        let shape = &self.shapes[self.shapes.partition_point(|(_, total)| *total <= drawn)].0;
        let mut tuple = shape.clone();
        for (start, end, codes) in self.used(shape) {
            let mut chosen = BTreeSet::new();
            while chosen.len() < codes.len() {
                chosen.insert((rng.random_range(start..end) as Code).min(NULL - 1));
            }
            for (old, new) in codes.into_iter().zip(chosen) {
                self.vast
                    .iter()
                    .filter(|&&position| shape[position] == old)
                    .for_each(|&position| tuple[position] = new);
            }
        }
        tuple
    }
}
