//! Columns that are chosen together within a row: one column, a foreign key, or the columns of connected CHECKs.

use num_bigint::BigUint;
use rand::{Rng, RngExt};
use typed_index_collections::ti_vec;

use super::big::{below, pick};
use super::segments::Segments;
use crate::base::ids::{ByColumn, Cells, ColumnId, Sizes, TableId};
use crate::base::watch::{Meter, Stop, Watch};
use crate::search::{
    Code, Codes, Enumerator, Instances, NULL, PairRule, Problem, SearchOptions, TRUE, Table, projected,
};

const MOST_TUPLES: usize = 1 << 21;

/// Codes for a bundle's columns. For a foreign key, each is the number of the parent row.
pub type Tuple = Vec<Code>;

pub struct Bundle {
    pub columns: Vec<ColumnId>,
    pub values: BundleValues,
    /// Whether NULL in all its columns is a further choice.
    pub nullable: bool,
}

pub enum BundleValues {
    Values(Codes),
    Parent(TableId),
    Listed(Vec<Tuple>),
    Shapes(Shapes),
}

/// The valid tuples of representatives, for columns that are only compared.
pub struct Shapes {
    /// Positions in the tuple.
    vast: Vec<usize>,
    segments: Segments,
    /// With the number of tuples that it and those before it stand for.
    shapes: Vec<(Tuple, BigUint)>,
}

fn valid_tuples(
    problem: &Problem,
    table: &Table,
    columns: &[ColumnId],
    meter: &mut Meter,
    watch: &Watch,
) -> Result<Vec<Tuple>, Stop> {
    let mut rows = Enumerator::new(
        &problem.rows_of(table),
        SearchOptions { wants_few: true, allowance: Some(meter.left() / 4), ..SearchOptions::default() },
        watch,
    )?;
    let mut tuples = Vec::new();
    while rows.advance()? {
        if tuples.len() == MOST_TUPLES {
            return Err(Stop::Effort);
        }
        tuples.push(projected(rows.instance().only_row(), columns));
    }
    meter.spend(4 * rows.steps())?;
    Ok(tuples)
}

impl Bundle {
    #[cfg(test)]
    pub fn of_column(column: usize, values: u128) -> Bundle {
        Bundle { columns: vec![column.into()], values: BundleValues::Values(Codes::Below(values)), nullable: false }
    }

    /// `rules` are the pair rules that mention some of the columns.
    pub fn new(
        problem: &Problem,
        table: &Table,
        columns: Vec<ColumnId>,
        rules: &[PairRule],
        meter: &mut Meter,
        watch: &Watch,
    ) -> Result<Bundle, Stop> {
        if let Some(reference) = table.references.iter().find(|reference| reference.columns.contains(&columns[0])) {
            return Ok(Bundle {
                values: BundleValues::Parent(reference.table),
                nullable: table.columns[columns[0]].nullable,
                columns,
            });
        }
        if let [only] = columns[..]
            && table.columns[only].derived.is_none()
        {
            return Ok(Bundle {
                values: BundleValues::Values(table.columns[only].codes.clone()),
                nullable: table.columns[only].nullable,
                columns,
            });
        }
        let mut focused = table.focused(&columns);
        let shapes = if rules.iter().all(|rule| sees_all_or_none(rule, table, &columns)) {
            Shapes::new(problem, &focused, &columns)
        } else {
            None
        };
        let values = match shapes {
            Some(mut shapes) => {
                for &position in &shapes.vast {
                    let codes = &mut focused.columns[columns[position]].codes;
                    *codes = shapes.segments.representatives(codes);
                }
                shapes.weigh(valid_tuples(problem, &focused, &columns, meter, watch)?);
                BundleValues::Shapes(shapes)
            }
            None => BundleValues::Listed(valid_tuples(problem, &focused, &columns, meter, watch)?),
        };
        Ok(Bundle { columns, values, nullable: false })
    }

    /// The choices other than NULL, given the size of each table.
    pub fn count(&self, sizes: &Sizes) -> BigUint {
        match &self.values {
            BundleValues::Values(codes) => codes.count().into(),
            BundleValues::Parent(table) => sizes[*table].into(),
            BundleValues::Listed(tuples) => tuples.len().into(),
            BundleValues::Shapes(shapes) => shapes.shapes.last().map(|(_, total)| total.clone()).unwrap_or_default(),
        }
    }

    pub fn null(&self) -> Tuple {
        vec![NULL; self.columns.len()]
    }

    /// Uniform among the choices other than NULL.
    pub fn draw(&self, sizes: &Sizes, rng: &mut impl Rng) -> Tuple {
        match &self.values {
            BundleValues::Values(codes) => vec![codes.random(rng)],
            BundleValues::Parent(table) => vec![rng.random_range(0..sizes[*table] as Code); self.columns.len()],
            BundleValues::Listed(tuples) => pick(tuples, rng).clone(),
            BundleValues::Shapes(shapes) => shapes.draw(rng),
        }
    }

    pub fn write(&self, tuple: &[Code], row: &mut Cells<Code>) {
        for (&column, &code) in self.columns.iter().zip(tuple) {
            row[column] = code;
        }
    }

    /// A tuple as a row whose other columns say nothing against being covered by a rule.
    pub fn as_row(&self, tuple: &[Code], width: usize) -> ByColumn<Code> {
        let mut row = ti_vec![TRUE; width];
        self.write(tuple, &mut row);
        row
    }

    pub fn is_in(&self, columns: &[ColumnId]) -> bool {
        self.columns.iter().any(|column| columns.contains(column))
    }
}

/// Whether a rule treats the columns as one: it asks only whether two rows are the same in all of them.
pub fn sees_all_or_none(rule: &PairRule, table: &Table, columns: &[ColumnId]) -> bool {
    let is_plain = |&column: &ColumnId| {
        table.columns[column].derived.is_none() && (rule.null_is_value || !table.columns[column].nullable)
    };
    let is_whole = |side: &[ColumnId]| {
        let seen = columns.iter().filter(|column| side.contains(column)).count();
        seen == 0 || seen == columns.len() && (columns.len() == 1 || columns.iter().all(is_plain))
    };
    is_whole(&rule.agree)
        && is_whole(rule.clash.compared())
        && rule.condition.is_none_or(|condition| !columns.contains(&condition))
}

impl Shapes {
    fn new(problem: &Problem, table: &Table, columns: &[ColumnId]) -> Option<Shapes> {
        let is_vast = |column: ColumnId| table.columns[column].codes.is_vast();
        let vast: Vec<usize> = (0..columns.len()).filter(|&position| is_vast(columns[position])).collect();
        if vast.is_empty() || columns.iter().any(|&column| table.columns[column].derived.is_some()) {
            return None;
        }
        let cuts =
            table.row_rules.iter().map(|rule| problem.oracle.cuts(rule.rule, &|input| is_vast(rule.inputs[input])));
        let sizes = vast.iter().map(|&position| table.columns[columns[position]].codes.count());
        let segments = Segments::new(cuts.collect::<Option<Vec<_>>>()?.concat(), sizes, vast.len());
        Some(Shapes { vast, segments, shapes: Vec::new() })
    }

    fn weigh(&mut self, tuples: Vec<Tuple>) {
        let mut total = BigUint::ZERO;
        for tuple in tuples {
            total += self.segments.weight(self.vast.iter().map(|&position| tuple[position]));
            self.shapes.push((tuple, total.clone()));
        }
    }

    fn draw(&self, rng: &mut impl Rng) -> Tuple {
        let drawn = below(&self.shapes[self.shapes.len() - 1].1, rng);
        let mut tuple = self.shapes[self.shapes.partition_point(|(_, total)| *total <= drawn)].0.clone();
        let image = self.segments.random_image(self.vast.iter().map(|&position| tuple[position]), rng);
        for &position in &self.vast {
            tuple[position] = image[&tuple[position]];
        }
        tuple
    }
}
