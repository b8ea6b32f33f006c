//! Evaluates SQL expressions for the search, which knows their inputs only by code.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::base::ids::{ByColumn, Cells, ColumnId, Id};
use crate::model::expr::{Expr, Row};
use crate::model::schema::RowRule;
use crate::model::value::{Collation, Value};
use crate::scope::{ColumnValues, Sequence};
use crate::search::{Code, NULL, Oracle};

/// Numbers the results of expressions, so that equal results have equal codes.
pub type Numbering = Arc<Mutex<HashMap<Vec<u8>, Code>>>;

/// In both, column `i` of the expression is input `i`.
pub struct CodedRule {
    pub rule: RowRule,
    pub inputs: ByColumn<ColumnValues>,
}

pub struct CodedTerm {
    pub expr: Expr,
    pub inputs: ByColumn<ColumnValues>,
    pub collation: Collation,
    /// `None` for a condition, whose code is 1 where it is true.
    pub numbering: Option<Numbering>,
}

#[derive(Default)]
pub struct Evaluator {
    pub rules: Vec<CodedRule>,
    pub terms: Vec<CodedTerm>,
}

struct Coded<'a, C> {
    columns: &'a Cells<ColumnValues>,
    codes: &'a [C],
}

impl<C: Copy + Into<Option<Code>>> Row for Coded<'_, C> {
    fn cell(&self, column: ColumnId) -> Option<Cow<'_, Value>> {
        self.codes[column.index()].into().map(|code| self.columns[column].value(code))
    }
}

impl CodedTerm {
    pub fn code(&self, codes: &[Code]) -> Option<Code> {
        let row = Coded { columns: &self.inputs, codes };
        let Some(numbering) = &self.numbering else { return Some((self.expr.truth(&row).ok()? == Some(true)).into()) };
        let value = self.expr.eval(&row).ok()?;
        let mut numbering = numbering.lock().unwrap_or_else(PoisonError::into_inner);
        let next = numbering.len() as Code;
        Some(if value.is_null() { NULL } else { *numbering.entry(value.key(self.collation)).or_insert(next) })
    }
}

impl CodedRule {
    fn sorted_sequence(&self, input: ColumnId) -> Option<&Sequence> {
        self.inputs[input].domain.sequence.as_ref().filter(|sequence| sequence.is_sorted())
    }

    /// What an input is compared with, if it takes part in nothing but comparisons.
    fn counterparts(&self, input: ColumnId) -> Option<Vec<(&Expr, Collation)>> {
        let mut found = Vec::new();
        for node in self.rule.expr.nodes() {
            if let Expr::Compare(_, sides, collation) = node {
                let own = sides.iter().position(|side| side.as_column() == Some(input));
                found.extend(own.map(|own| (&sides[1 - own], *collation)));
            }
        }
        (found.len() == self.rule.expr.nodes().filter(|node| node.as_column() == Some(input)).count()).then_some(found)
    }
}

/// The first code that is not below the value, and the first that is above it.
fn around(sequence: &Sequence, value: &Value, collation: Collation) -> [Code; 2] {
    [true, false].map(|inclusive| sequence.first_above(value, inclusive, collation).min(NULL.into()) as Code)
}

impl Oracle for Evaluator {
    fn allows(&self, rule: usize, codes: &[Option<Code>]) -> bool {
        self.rules[rule].rule.allows(&Coded { columns: &self.rules[rule].inputs, codes })
    }

    fn next_change(&self, rule: usize, codes: &[Option<Code>], varying: usize) -> Code {
        let test = &self.rules[rule];
        let current = codes[varying].unwrap_or(0);
        let sequence = test.sorted_sequence(varying.into()).filter(|sequence| u128::from(current) < sequence.len());
        let Some((sequence, counterparts)) =
            sequence.and_then(|sequence| Some((sequence, test.counterparts(varying.into())?)))
        else {
            return current + 1;
        };
        let row = Coded { columns: &test.inputs, codes };
        let changes = counterparts
            .iter()
            .filter_map(|(other, collation)| Some(around(sequence, &*other.eval(&row).ok()?, *collation)))
            .flatten();
        changes.filter(|&code| code > current).fold(sequence.len().min(NULL.into()) as Code, Code::min)
    }

    fn cuts(&self, rule: usize, is_vast: &dyn Fn(usize) -> bool) -> Option<Vec<Code>> {
        let test = &self.rules[rule];
        let mut cuts = Vec::new();
        for input in test.inputs.keys().filter(|input| is_vast(input.index())) {
            let sequence = test.sorted_sequence(input).filter(|_| test.inputs[input].domain.listed.is_empty())?;
            for (other, collation) in test.counterparts(input)? {
                match other {
                    Expr::Literal(constant) => cuts.extend(around(sequence, constant, collation)),
                    Expr::Column(other) if test.sorted_sequence(*other) == Some(sequence) => {}
                    _ => return None,
                }
            }
        }
        Some(cuts)
    }

    fn derive(&self, term: usize, codes: &[Code]) -> Option<Code> {
        self.terms[term].code(codes)
    }
}
