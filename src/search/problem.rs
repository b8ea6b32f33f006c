//! A schema within its scope, with every value replaced by its number.

use std::sync::Arc;

use rand::{Rng, RngExt};

use crate::base::clash::Clash;

/// A value's position among those of its class. Columns linked by foreign keys form one class.
pub type Code = u64;

/// Sorts after every value. It displaces the last of 2^64 values, which no run can reach.
pub const NULL: Code = Code::MAX;

/// The values other than NULL that a column may take.
#[derive(Clone, Debug, PartialEq)]
pub enum Codes {
    Below(u128),
    /// Ascending.
    Only(Vec<Code>),
}

/// Evaluates what the search cannot: the rules and terms that are SQL expressions.
pub trait Oracle: Send + Sync {
    /// False only if no values for the missing inputs can satisfy the rule.
    fn allows(&self, rule: usize, inputs: &[Option<Code>]) -> bool;

    /// A code above that of input `varying`, below which the answer of `allows` stays as it is.
    fn next_change(&self, rule: usize, inputs: &[Option<Code>], varying: usize) -> Code;

    /// If the vast inputs are only compared with constants and with each other, and their codes are in the order of
    /// their values: the codes at which a comparison with a constant can change.
    fn cuts(&self, rule: usize, is_vast: &dyn Fn(usize) -> bool) -> Option<Vec<Code>>;

    /// `None` if computing the term refuses the row.
    fn derive(&self, term: usize, inputs: &[Code]) -> Option<Code>;
}

#[derive(Clone, Debug)]
pub struct Derivation {
    pub term: usize,
    pub inputs: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Column {
    /// For a derived column, only their number counts, as an upper bound.
    pub codes: Codes,
    pub nullable: bool,
    pub class: usize,
    /// Set for a column that holds a key's expression or a rule's condition, 1 for true.
    pub derived: Option<Derivation>,
}

#[derive(Clone, Debug)]
pub struct RowRule {
    pub rule: usize,
    pub inputs: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct PairRule {
    pub agree: Vec<usize>,
    pub clash: Clash<usize>,
    pub null_is_value: bool,
    pub condition: Option<usize>,
    /// The table's constraint that it stands for; `None` for the rule that an instance has no duplicate rows.
    pub constraint: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Reference {
    pub columns: Vec<usize>,
    pub table: usize,
    pub targets: Vec<usize>,
}

/// A part of a classical disjunction.
#[derive(Clone, Debug)]
pub enum Disjunct {
    Row(RowRule),
    Pair(PairRule),
    AnyOf(Vec<Vec<Disjunct>>),
}

/// It has at least one column that is not derived, and at least one total key.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub columns: Vec<Column>,
    pub row_rules: Vec<RowRule>,
    pub pair_rules: Vec<PairRule>,
    pub references: Vec<Reference>,
    pub disjunctions: Vec<Disjunct>,
    pub min_rows: usize,
    pub max_rows: usize,
}

/// Which changes to a class's values turn every instance into an instance.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Symmetry {
    #[default]
    None,
    /// Any that keep their order and do not cross these codes. An instance has at most `cells` values of the class.
    Order { cuts: Vec<Code>, cells: Code },
    /// Any exchange of two.
    Exchange,
}

#[derive(Clone, Debug, Default)]
pub struct Class {
    pub symmetry: Symmetry,
    /// Whether `--distinct` regards instances that differ by an exchange as one.
    pub is_renamed: bool,
}

#[derive(Clone)]
pub struct Problem {
    pub tables: Vec<Table>,
    pub classes: Vec<Class>,
    pub oracle: Arc<dyn Oracle>,
}

/// The rows of each table, one after another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Instance {
    widths: Vec<usize>,
    pub cells: Vec<Vec<Code>>,
}

impl Codes {
    /// From ascending codes.
    pub fn listed(codes: Vec<Code>) -> Self {
        if codes.last().is_none_or(|&last| last as usize + 1 == codes.len()) {
            Codes::Below(codes.len() as u128)
        } else {
            Codes::Only(codes)
        }
    }

    pub fn count(&self) -> u128 {
        match self {
            Codes::Below(count) => *count,
            Codes::Only(codes) => codes.len() as u128,
        }
    }

    /// With no more values than this, trying them all costs less than reasoning about their order.
    pub const FEW: u128 = 16;

    pub fn is_vast(&self) -> bool {
        self.count() > Self::FEW
    }

    pub fn nth(&self, index: u128) -> Code {
        match self {
            Codes::Below(_) => (index as Code).min(NULL - 1),
            Codes::Only(codes) => codes[index as usize],
        }
    }

    /// How many are less than `code`.
    pub fn rank(&self, code: Code) -> u128 {
        match self {
            Codes::Below(count) => u128::from(code).min(*count),
            Codes::Only(codes) => codes.partition_point(|&own| own < code) as u128,
        }
    }

    pub fn first_from(&self, code: Code) -> Option<Code> {
        let rank = self.rank(code);
        (code != NULL && rank < self.count()).then(|| self.nth(rank))
    }

    pub fn iter(&self) -> impl Iterator<Item = Code> + Clone {
        (0..self.count()).map(|index| self.nth(index))
    }

    pub fn includes(&self, other: &Codes) -> bool {
        match (self, other) {
            (Codes::Below(own), Codes::Below(theirs)) => own >= theirs,
            _ => self.count() >= other.count() && other.iter().all(|code| self.first_from(code) == Some(code)),
        }
    }

    /// There must be one.
    pub fn random(&self, rng: &mut impl Rng) -> Code {
        self.nth(rng.random_range(0..self.count()))
    }
}

impl Column {
    pub fn size(&self) -> u128 {
        self.codes.count() + u128::from(self.nullable)
    }

    pub fn first_from(&self, code: Code) -> Option<Code> {
        self.codes.first_from(code).or(self.nullable.then_some(NULL))
    }
}

impl PairRule {
    pub fn columns(&self) -> Vec<usize> {
        self.agree.iter().chain(self.clash.compared()).chain(&self.condition).copied().collect()
    }

    /// Whether the rule binds this row at all.
    pub fn covers(&self, row: &[Code]) -> bool {
        self.condition.is_none_or(|condition| row[condition] == 1)
            && (self.null_is_value || self.agree.iter().chain(self.clash.compared()).all(|&column| row[column] != NULL))
    }

    /// For two covered rows that agree.
    pub fn clashes(&self, a: &[Code], b: &[Code]) -> bool {
        match &self.clash {
            Clash::Always => true,
            Clash::IfAnyDiffers(columns) => columns.iter().any(|&column| a[column] != b[column]),
            Clash::IfAllDiffer(columns) => columns.iter().all(|&column| a[column] != b[column]),
        }
    }
}

impl Table {
    pub fn given_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&column| self.columns[column].derived.is_none())
    }

    /// Whether the rule binds every row.
    pub fn is_universal(&self, rule: &PairRule) -> bool {
        rule.condition.is_none()
            && (rule.null_is_value || rule.columns().iter().all(|&column| !self.columns[column].nullable))
    }

    /// The keys on given columns that tell any two rows apart.
    pub fn total_keys(&self) -> impl Iterator<Item = &PairRule> {
        let is_given = |&column: &usize| self.columns[column].derived.is_none();
        self.pair_rules.iter().filter(move |rule| {
            rule.clash == Clash::Always && self.is_universal(rule) && rule.agree.iter().all(is_given)
        })
    }

    /// Makes all given columns a key, unless some of them are one.
    pub fn forbid_duplicates(&mut self) {
        if self.total_keys().next().is_none() {
            let agree = self.given_columns().collect();
            self.pair_rules.push(PairRule {
                agree,
                clash: Clash::Always,
                null_is_value: true,
                condition: None,
                constraint: None,
            });
        }
    }

    /// The table with each other column held at one value, and without the rules that mention those.
    pub fn focused(&self, kept: &[usize]) -> Table {
        let mut is_kept = vec![false; self.columns.len()];
        for &column in kept.iter() {
            is_kept[column] = true;
        }
        let within = |columns: &[usize]| columns.iter().all(|&column| is_kept[column]);
        let held = Column { codes: Codes::Below(1), nullable: false, class: Problem::FIXED_CLASS, derived: None };
        let mut table = Table {
            columns: self
                .columns
                .iter()
                .zip(&is_kept)
                .map(|(column, &is_kept)| if is_kept { column } else { &held }.clone())
                .collect(),
            row_rules: self.row_rules.iter().filter(|rule| within(&rule.inputs)).cloned().collect(),
            pair_rules: self.pair_rules.iter().filter(|rule| within(&rule.columns())).cloned().collect(),
            references: self.references.iter().filter(|reference| within(&reference.columns)).cloned().collect(),
            disjunctions: if kept.len() == self.columns.len() { self.disjunctions.clone() } else { Vec::new() },
            ..*self
        };
        table.forbid_duplicates();
        table
    }
}

impl Problem {
    /// The first class is never symmetric. It serves the columns that are not chosen.
    pub const FIXED_CLASS: usize = 0;

    pub fn with_tables(&self, tables: Vec<Table>) -> Problem {
        Problem { tables, classes: self.classes.clone(), oracle: self.oracle.clone() }
    }

    /// The problem whose instances are a table's single rows, whatever they refer to.
    pub fn rows_of(&self, table: &Table) -> Problem {
        self.with_tables(vec![Table { references: Vec::new(), min_rows: 1, max_rows: 1, ..table.clone() }])
    }

    pub fn parents(&self) -> Vec<Vec<usize>> {
        self.tables.iter().map(|table| table.references.iter().map(|reference| reference.table).collect()).collect()
    }
}

impl Instance {
    pub fn empty(problem: &Problem) -> Self {
        Instance {
            widths: problem.tables.iter().map(|table| table.columns.len()).collect(),
            cells: vec![Vec::new(); problem.tables.len()],
        }
    }

    pub fn len(&self, table: usize) -> usize {
        self.cells[table].len() / self.widths[table]
    }

    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).map(|table| self.len(table))
    }

    pub fn resize(&mut self, table: usize, rows: usize) {
        self.cells[table].resize(rows * self.widths[table], 0);
    }

    #[inline]
    pub fn row(&self, table: usize, row: usize) -> &[Code] {
        &self.cells[table][row * self.widths[table]..][..self.widths[table]]
    }

    #[inline]
    pub fn row_mut(&mut self, table: usize, row: usize) -> &mut [Code] {
        &mut self.cells[table][row * self.widths[table]..][..self.widths[table]]
    }

    pub fn rows(&self, table: usize) -> std::slice::ChunksExact<'_, Code> {
        self.cells[table].chunks_exact(self.widths[table])
    }
}
