//! A schema within its scope, with every value replaced by its number.

use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::{Code, Codes, NULL, TRUE};
use crate::base::cancellation::Stop;
use crate::base::clash::Clash;
use crate::base::ids::{
    ByClass, ByColumn, ByTable, Cells, ClassId, ColumnId, ConstraintId, Id, TableId,
};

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

    /// Whether two results of a term overlap, as ranges can.
    fn overlaps(&self, _term: usize, _a: Code, _b: Code) -> bool {
        false
    }

    /// An error once something could not be evaluated. Its row was left out, so no answer is whole after that.
    fn soundness(&self) -> Result<(), Stop> {
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub struct Derivation {
    pub term: usize,
    pub inputs: Vec<ColumnId>,
}

#[derive(Clone, Debug)]
pub struct CodedColumn {
    /// For a derived column, only their number counts, as an upper bound.
    pub codes: Codes,
    pub nullable: bool,
    /// `None` for a column whose values are not chosen, or whose symmetry is not to be used.
    pub class: Option<ClassId>,
    /// Set for a column that holds a key's expression or a rule's condition.
    pub derived: Option<Derivation>,
}

#[derive(Clone, Debug)]
pub struct CodedRowRule {
    pub rule: usize,
    pub inputs: Vec<ColumnId>,
}

#[derive(Clone, Debug)]
pub struct CodedPairRule {
    pub agree: Vec<ColumnId>,
    pub clash: Clash<ColumnId>,
    pub null_is_value: bool,
    pub condition: Option<ColumnId>,
    /// The table's constraint that it stands for; `None` for the rule that an instance has no duplicate rows.
    pub constraint: Option<ConstraintId>,
}

#[derive(Clone, Debug)]
pub struct CodedReference {
    pub columns: Vec<ColumnId>,
    pub table: TableId,
    pub targets: Vec<ColumnId>,
}

/// A part of a classical disjunction.
#[derive(Clone, Debug)]
pub enum Disjunct {
    Row(CodedRowRule),
    Pair(CodedPairRule),
    AnyOf(Vec<Vec<Disjunct>>),
}

/// It has at least one column that is not derived, and at least one total key.
#[derive(Clone, Debug, Default)]
pub struct CodedTable {
    pub columns: ByColumn<CodedColumn>,
    pub row_rules: Vec<CodedRowRule>,
    pub pair_rules: Vec<CodedPairRule>,
    pub references: Vec<CodedReference>,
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
    /// Whether instances that differ by an exchange are renamings of each other.
    pub is_renamed: bool,
}

#[derive(Clone)]
pub struct Problem {
    pub tables: ByTable<CodedTable>,
    pub classes: ByClass<Class>,
    pub oracle: Arc<dyn Oracle>,
}

impl CodedColumn {
    /// The position of one of its codes among them. NULL is last.
    pub fn rank(&self, code: Code) -> u128 {
        if code == NULL {
            self.codes.count()
        } else {
            self.codes.rank(code)
        }
    }

    pub fn size(&self) -> u128 {
        self.codes.count() + u128::from(self.nullable)
    }

    /// NULL is the last.
    pub fn nth(&self, index: u128) -> Code {
        if index < self.codes.count() {
            self.codes.nth(index)
        } else {
            NULL
        }
    }

    pub fn first_from(&self, code: Code) -> Option<Code> {
        self.codes
            .first_from(code)
            .or(self.nullable.then_some(NULL))
    }
}

impl Disjunct {
    fn columns(&self) -> Vec<ColumnId> {
        match self {
            Disjunct::Row(rule) => rule.inputs.clone(),
            Disjunct::Pair(rule) => rule.columns(),
            Disjunct::AnyOf(branches) => branches
                .iter()
                .flatten()
                .flat_map(Disjunct::columns)
                .collect(),
        }
    }
}

impl CodedPairRule {
    pub fn columns(&self) -> Vec<ColumnId> {
        self.agree
            .iter()
            .chain(self.clash.compared())
            .chain(&self.condition)
            .copied()
            .collect()
    }

    /// Whether the rule binds this row at all.
    pub fn covers(&self, row: &Cells<Code>) -> bool {
        self.condition
            .is_none_or(|condition| row[condition] == TRUE)
            && (self.null_is_value
                || self
                    .agree
                    .iter()
                    .chain(self.clash.compared())
                    .all(|&column| row[column] != NULL))
    }

    /// For two covered rows that agree.
    #[inline]
    pub fn clashes(
        &self,
        a: &Cells<Code>,
        b: &Cells<Code>,
        table: &CodedTable,
        oracle: &dyn Oracle,
    ) -> bool {
        match &self.clash {
            Clash::Always => true,
            Clash::IfAnyDiffers(columns) => columns.iter().any(|&column| a[column] != b[column]),
            Clash::IfAllDiffer(columns) => columns.iter().all(|&column| a[column] != b[column]),
            Clash::IfOverlap { terms, overlapping } => {
                let overlap = |&column: &ColumnId| {
                    table.columns[column]
                        .derived
                        .as_ref()
                        .is_some_and(|derived| oracle.overlaps(derived.term, a[column], b[column]))
                };
                terms[*overlapping..]
                    .iter()
                    .all(|&column| a[column] != b[column])
                    && terms[..*overlapping].iter().all(overlap)
            }
        }
    }
}

impl CodedTable {
    pub fn given_columns(&self) -> impl Iterator<Item = ColumnId> {
        self.columns
            .keys()
            .filter(|&column| self.columns[column].derived.is_none())
    }

    /// In how many ways these columns can be filled, rules aside.
    pub fn combinations(&self, columns: impl IntoIterator<Item = ColumnId>) -> u128 {
        columns.into_iter().fold(1, |product, column| {
            product.saturating_mul(self.columns[column].size())
        })
    }

    /// Each derived column together with its inputs.
    pub fn derivations(&self) -> impl Iterator<Item = Vec<ColumnId>> {
        self.columns
            .iter_enumerated()
            .filter_map(|(id, column)| Some([&column.derived.as_ref()?.inputs[..], &[id]].concat()))
    }

    pub fn fix_rows(&mut self, rows: usize) {
        self.min_rows = rows;
        self.max_rows = rows;
    }

    /// Leaves a key only as many values as there are rows, and other columns at least two. References keep all theirs.
    pub fn keep_first_values(&mut self) {
        for id in self.given_columns().collect::<Vec<_>>() {
            let is_key = self.total_keys().any(|key| key.agree == [id]);
            let refers = self.references.iter().any(|own| own.columns.contains(&id));
            let column = &mut self.columns[id];
            column.class = None;
            if !refers {
                let kept = if is_key {
                    self.max_rows
                } else {
                    self.max_rows.max(2)
                };
                column.codes = Codes::listed(column.codes.iter().take(kept).collect());
            }
        }
    }

    /// Whether the rule binds every row.
    pub fn is_universal(&self, rule: &CodedPairRule) -> bool {
        rule.condition.is_none()
            && (rule.null_is_value
                || rule
                    .columns()
                    .iter()
                    .all(|&column| !self.columns[column].nullable))
    }

    /// The keys on given columns that tell any two rows apart.
    pub fn total_keys(&self) -> impl Iterator<Item = &CodedPairRule> {
        let is_given = |&column: &ColumnId| self.columns[column].derived.is_none();
        self.pair_rules.iter().filter(move |rule| {
            rule.clash == Clash::Always
                && self.is_universal(rule)
                && rule.agree.iter().all(is_given)
        })
    }

    /// Makes all given columns a key, unless some of them are one.
    pub fn forbid_duplicates(&mut self) {
        if self.total_keys().next().is_none() {
            let agree = self.given_columns().collect();
            self.pair_rules.push(CodedPairRule {
                agree,
                clash: Clash::Always,
                null_is_value: true,
                condition: None,
                constraint: None,
            });
        }
    }

    /// The table with each other column held at one value, and without the rules that mention those.
    pub fn focused(&self, kept: &[ColumnId]) -> CodedTable {
        let mut is_kept: ByColumn<bool> = ti_vec![false; self.columns.len()];
        for &column in kept.iter() {
            is_kept[column] = true;
        }
        let within = |columns: &[ColumnId]| columns.iter().all(|&column| is_kept[column]);
        let held = CodedColumn {
            codes: Codes::Below(1),
            nullable: false,
            class: None,
            derived: None,
        };
        let mut table = CodedTable {
            columns: self
                .columns
                .iter()
                .zip(&is_kept)
                .map(|(column, &is_kept)| if is_kept { column } else { &held }.clone())
                .collect(),
            row_rules: self
                .row_rules
                .iter()
                .filter(|rule| within(&rule.inputs))
                .cloned()
                .collect(),
            pair_rules: self
                .pair_rules
                .iter()
                .filter(|rule| within(&rule.columns()))
                .cloned()
                .collect(),
            references: self
                .references
                .iter()
                .filter(|reference| within(&reference.columns))
                .cloned()
                .collect(),
            disjunctions: if kept.len() == self.columns.len() {
                self.disjunctions.clone()
            } else {
                Vec::new()
            },
            ..*self
        };
        table.forbid_duplicates();
        table
    }
}

impl Problem {
    pub fn with_tables(&self, tables: ByTable<CodedTable>) -> Problem {
        Problem {
            tables,
            classes: self.classes.clone(),
            oracle: self.oracle.clone(),
        }
    }

    /// The problem of just these tables, in this order. They include all that they refer to.
    pub fn restricted(&self, kept: &[TableId]) -> Problem {
        let mut tables: ByTable<CodedTable> =
            kept.iter().map(|&id| self.tables[id].clone()).collect();
        for reference in tables.iter_mut().flat_map(|table| &mut table.references) {
            let position = kept.iter().position(|&own| own == reference.table);
            debug_assert!(position.is_some());
            reference.table = position.unwrap_or(0).into();
        }
        self.with_tables(tables)
    }

    /// The problem whose instances are a table's single rows, whatever they refer to.
    pub fn rows_of(&self, table: &CodedTable) -> Problem {
        self.with_tables(ti_vec![CodedTable {
            references: Vec::new(),
            min_rows: 1,
            max_rows: 1,
            ..table.clone()
        }])
    }

    pub fn only_table(&self) -> &CodedTable {
        debug_assert_eq!(self.tables.len(), 1);
        &self.tables[TableId::first()]
    }

    /// For each column, whether it has a choice of values that no rule looks at, except to tell whole rows apart.
    pub fn free_columns(&self) -> ByTable<ByColumn<bool>> {
        let has_choice = |column: &CodedColumn| column.derived.is_none() && column.size() > 1;
        let mut is_free: ByTable<ByColumn<bool>> = self
            .tables
            .iter()
            .map(|table| table.columns.iter().map(has_choice).collect())
            .collect();
        for (id, table) in self.tables.iter_enumerated() {
            let is_of_whole_rows = |rule: &&CodedPairRule| {
                table.total_keys().any(|key| std::ptr::eq(key, *rule))
                    && table
                        .given_columns()
                        .all(|column| rule.agree.contains(&column))
            };
            let mut mentioned: Vec<ColumnId> = table.derivations().flatten().collect();
            mentioned.extend(table.row_rules.iter().flat_map(|rule| &rule.inputs));
            mentioned.extend(
                table
                    .pair_rules
                    .iter()
                    .filter(|rule| !is_of_whole_rows(rule))
                    .flat_map(CodedPairRule::columns),
            );
            mentioned.extend(table.disjunctions.iter().flat_map(Disjunct::columns));
            for reference in &table.references {
                mentioned.extend(&reference.columns);
                reference
                    .targets
                    .iter()
                    .for_each(|&target| is_free[reference.table][target] = false);
            }
            mentioned
                .into_iter()
                .for_each(|column| is_free[id][column] = false);
        }
        is_free
    }

    pub fn parents(&self) -> ByTable<Vec<TableId>> {
        self.tables
            .iter()
            .map(|table| {
                table
                    .references
                    .iter()
                    .map(|reference| reference.table)
                    .collect()
            })
            .collect()
    }
}
