//! Columns that are chosen together within a row: one column, a foreign key, or the columns of connected CHECKs.

use std::borrow::Cow;

use num_bigint::BigUint;
use rand::{Rng, RngExt};
use typed_index_collections::ti_vec;

use super::big::{below, pick};
use super::demands::Demands;
use super::segments::Segments;
use super::split::Split;
use super::structure::{ColumnRole, CountedForeignKey, Structure};
use super::tuples::{CodeTuple, sees_all_or_none, valid_tuples};
use crate::base::cancellation::{Budget, Cancellation, Stop};
use crate::base::ids::{ByColumn, Cells, ColumnId, Sizes, TableId};
use crate::search::{Code, CodedPairRule, CodedTable, Codes, NULL, Problem, TRUE};

pub struct Bundle {
    pub columns: Vec<ColumnId>,
    pub values: BundleValues,
    /// Whether NULL in all its columns is a further choice.
    pub nullable: bool,
}

pub enum BundleValues {
    Values(Codes),
    Parent(TableId),
    /// The columns that are seen hold the number of the parent row's block instead.
    SplitParent {
        split: Split,
        seen: Vec<ColumnId>,
    },
    Demanding(Demands),
    Listed(Vec<CodeTuple>),
    Shapes(Shapes),
}

/// The valid tuples of representatives, for columns that are only compared.
pub struct Shapes {
    /// Positions in the tuple.
    vast: Vec<usize>,
    segments: Segments,
    /// With the number of tuples that it and those before it stand for.
    shapes: Vec<(CodeTuple, BigUint)>,
}

impl Bundle {
    #[cfg(test)]
    pub fn of_column(column: usize, values: u128) -> Bundle {
        Bundle {
            columns: vec![column.into()],
            values: BundleValues::Values(Codes::Below(values)),
            nullable: false,
        }
    }

    /// It is no more than effort that fails where the parents' sizes do not decide how many tuples there are.
    fn of_references(
        structure: &Structure,
        keys: &[&CountedForeignKey],
        rules: &[CodedPairRule],
        budget: &mut Budget,
        cancellation: &Cancellation,
    ) -> Result<Bundle, Stop> {
        let CountedForeignKey {
            child,
            reference,
            role,
            bundle: columns,
        } = keys[0];
        let problem = &structure.problem;
        let table = &problem.tables[*child];
        let values = match (role, structure.split_of_parent(reference)) {
            (ColumnRole::Plain, _) => BundleValues::Parent(reference.table),
            (ColumnRole::Split(seen), Some(split)) => BundleValues::SplitParent {
                split: split.clone(),
                seen: seen.clone(),
            },
            _ => {
                let is_whole = rules
                    .iter()
                    .all(|rule| sees_all_or_none(rule, table, columns));
                let seen: Vec<ColumnId> = rules
                    .iter()
                    .flat_map(CodedPairRule::columns)
                    .filter(|own| !is_whole && columns.contains(own))
                    .collect();
                let tuples = valid_tuples(
                    problem,
                    &table.focused(columns),
                    columns,
                    budget,
                    cancellation,
                )?;
                let references: Vec<_> = keys.iter().map(|key| &key.reference).collect();
                BundleValues::Demanding(
                    Demands::new(problem, &references, columns, &seen, tuples)
                        .ok_or(Stop::Effort)?,
                )
            }
        };
        Ok(Bundle {
            values,
            nullable: *role == ColumnRole::Plain && table.columns[columns[0]].nullable,
            columns: columns.clone(),
        })
    }

    /// `rules` are the pair rules that mention some of the columns.
    pub fn new(
        structure: &Structure,
        table: TableId,
        columns: Vec<ColumnId>,
        rules: &[CodedPairRule],
        budget: &mut Budget,
        cancellation: &Cancellation,
    ) -> Result<Bundle, Stop> {
        let keys = structure.foreign_keys_in(table, &columns);
        if !keys.is_empty() {
            return Bundle::of_references(structure, &keys, rules, budget, cancellation);
        }
        let problem = &structure.problem;
        let table = &problem.tables[table];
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
        let shapes = if rules
            .iter()
            .all(|rule| sees_all_or_none(rule, table, &columns))
        {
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
                shapes.weigh(valid_tuples(
                    problem,
                    &focused,
                    &columns,
                    budget,
                    cancellation,
                )?);
                BundleValues::Shapes(shapes)
            }
            None => BundleValues::Listed(valid_tuples(
                problem,
                &focused,
                &columns,
                budget,
                cancellation,
            )?),
        };
        Ok(Bundle {
            columns,
            values,
            nullable: false,
        })
    }

    /// The choices other than NULL, given the size of each table.
    pub fn count(&self, sizes: &Sizes) -> BigUint {
        match &self.values {
            BundleValues::Values(codes) => codes.count().into(),
            BundleValues::Parent(table) => sizes[*table].into(),
            BundleValues::SplitParent { split, .. } => split.block_numbers(sizes).count().into(),
            BundleValues::Demanding(demands) => demands.allowed(sizes).count().into(),
            BundleValues::Listed(tuples) => tuples.len().into(),
            BundleValues::Shapes(shapes) => shapes
                .shapes
                .last()
                .map(|(_, total)| total.clone())
                .unwrap_or_default(),
        }
    }

    /// Whether the pair rules can tell more of two tuples than whether they are equal.
    pub fn is_partly_seen(&self) -> bool {
        match &self.values {
            BundleValues::Listed(_) | BundleValues::SplitParent { .. } => true,
            BundleValues::Demanding(demands) => demands.is_partly_seen,
            _ => false,
        }
    }

    /// Empty for a bundle whose tuples are not listed.
    pub fn tuples(&self, sizes: &Sizes) -> Cow<'_, [CodeTuple]> {
        match &self.values {
            BundleValues::Listed(tuples) => tuples.into(),
            BundleValues::Demanding(demands) => demands.allowed(sizes).cloned().collect(),
            BundleValues::SplitParent { split, seen } => {
                let tuple = |(block, row)| {
                    self.columns
                        .iter()
                        .map(|column| if seen.contains(column) { block } else { row })
                        .collect()
                };
                split.block_numbers(sizes).zip(0..).map(tuple).collect()
            }
            _ => Cow::default(),
        }
    }

    /// The sizes and splits that its choices depend on.
    pub fn variables(&self) -> Vec<TableId> {
        match &self.values {
            BundleValues::Parent(table) => vec![*table],
            BundleValues::SplitParent { split, .. } => vec![split.variable],
            BundleValues::Demanding(demands) => demands.parents().collect(),
            _ => Vec::new(),
        }
    }

    /// What counting its choices once counts for in a budget.
    pub fn cost(&self) -> u64 {
        if let BundleValues::Demanding(demands) = &self.values {
            demands.cost()
        } else {
            0
        }
    }

    pub fn null(&self) -> CodeTuple {
        vec![NULL; self.columns.len()]
    }

    /// Uniform among the choices other than NULL.
    pub fn draw(&self, sizes: &Sizes, rng: &mut impl Rng) -> CodeTuple {
        match &self.values {
            BundleValues::Values(codes) => vec![codes.random(rng)],
            BundleValues::Parent(table) => {
                vec![rng.random_range(0..sizes[*table] as Code); self.columns.len()]
            }
            BundleValues::Listed(_)
            | BundleValues::SplitParent { .. }
            | BundleValues::Demanding(_) => pick(&self.tuples(sizes), rng).clone(),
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

impl Shapes {
    fn new(problem: &Problem, table: &CodedTable, columns: &[ColumnId]) -> Option<Shapes> {
        let is_vast = |column: ColumnId| table.columns[column].codes.is_vast();
        let vast: Vec<usize> = (0..columns.len())
            .filter(|&position| is_vast(columns[position]))
            .collect();
        if vast.is_empty()
            || columns
                .iter()
                .any(|&column| table.columns[column].derived.is_some())
        {
            return None;
        }
        let cuts = table.row_rules.iter().map(|rule| {
            problem
                .oracle
                .cuts(rule.rule, &|input| is_vast(rule.inputs[input]))
        });
        let sizes = vast
            .iter()
            .map(|&position| table.columns[columns[position]].codes.count());
        let segments = Segments::new(
            cuts.collect::<Option<Vec<_>>>()?.concat(),
            sizes,
            vast.len(),
        );
        Some(Shapes {
            vast,
            segments,
            shapes: Vec::new(),
        })
    }

    fn weigh(&mut self, tuples: Vec<CodeTuple>) {
        let mut total = BigUint::ZERO;
        for tuple in tuples {
            total += self
                .segments
                .weight(self.vast.iter().map(|&position| tuple[position]));
            self.shapes.push((tuple, total.clone()));
        }
    }

    fn draw(&self, rng: &mut impl Rng) -> CodeTuple {
        let drawn = below(&self.shapes[self.shapes.len() - 1].1, rng);
        let mut tuple = self.shapes[self.shapes.partition_point(|(_, total)| *total <= drawn)]
            .0
            .clone();
        let image = self
            .segments
            .random_image(self.vast.iter().map(|&position| tuple[position]), rng);
        for &position in &self.vast {
            tuple[position] = image[&tuple[position]];
        }
        tuple
    }
}
