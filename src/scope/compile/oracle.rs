//! Evaluates SQL expressions for the search, which knows their inputs only by code.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::base::cancellation::Stop;
use crate::base::ids::{ByColumn, Cells, ColumnId, Id};
use crate::model::expr::{Expr, Halt, Row};
use crate::model::schema::RowRule;
use crate::model::value::{Collation, Value};
use crate::scope::{ColumnValues, ValueSequence};
use crate::search::{Code, NULL, Oracle};

/// Numbers the results of expressions, so that equal results have equal codes.
#[derive(Clone, Default)]
pub struct Numbering(Arc<Mutex<NumberedValues>>);

#[derive(Default)]
struct NumberedValues {
    codes: HashMap<Vec<u8>, Code>,
    /// By code, where overlaps are asked for.
    values: Option<Vec<Value>>,
}

impl Numbering {
    pub fn keeping_values() -> Self {
        Numbering(Arc::new(Mutex::new(NumberedValues {
            values: Some(Vec::new()),
            ..NumberedValues::default()
        })))
    }

    fn lock(&self) -> MutexGuard<'_, NumberedValues> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn code(&self, value: &Value, collation: Collation) -> Code {
        let NumberedValues { codes, values } = &mut *self.lock();
        let next = codes.len() as Code;
        *codes.entry(value.key(collation)).or_insert_with(|| {
            if let Some(values) = values {
                values.push(value.clone());
            }
            next
        })
    }
}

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
    /// Why the first evaluation that failed did so.
    pub failure: OnceLock<&'static str>,
}

struct Coded<'a, C> {
    columns: &'a Cells<ColumnValues>,
    codes: &'a [C],
}

impl<C: Copy + Into<Option<Code>>> Row for Coded<'_, C> {
    fn cell(&self, column: ColumnId) -> Option<Cow<'_, Value>> {
        self.codes[column.index()]
            .into()
            .map(|code| self.columns[column].value(code))
    }
}

impl CodedTerm {
    pub fn code(&self, codes: &[Code]) -> Result<Code, Halt> {
        let row = Coded {
            columns: &self.inputs,
            codes,
        };
        let Some(numbering) = &self.numbering else {
            return Ok((self.expr.truth(&row)? == Some(true)).into());
        };
        let value = self.expr.eval(&row)?;
        Ok(if value.is_null() {
            NULL
        } else {
            numbering.code(&value, self.collation)
        })
    }
}

impl Evaluator {
    /// `None` also where the evaluation fails, which is noted.
    pub fn code(&self, term: &CodedTerm, codes: &[Code]) -> Option<Code> {
        let code = term.code(codes);
        if let Err(Halt::Failed(reason)) = code {
            _ = self.failure.set(reason);
        }
        code.ok()
    }
}

impl CodedRule {
    fn sorted_sequence(&self, input: ColumnId) -> Option<&ValueSequence> {
        self.inputs[input]
            .domain
            .sequence
            .as_ref()
            .filter(|sequence| sequence.is_sorted())
    }

    /// What an input is compared with, if it takes part in nothing but comparisons.
    fn counterparts(&self, input: ColumnId) -> Option<Vec<(&Expr, Collation)>> {
        let mut found = Vec::new();
        for node in self.rule.expr.nodes() {
            if let Expr::Compare(_, sides, collation) = node
                && collation.keeps_plain_order()
            {
                let own = sides
                    .iter()
                    .position(|side| side.as_column() == Some(input));
                found.extend(own.map(|own| (&sides[1 - own], *collation)));
            }
        }
        (found.len()
            == self
                .rule
                .expr
                .nodes()
                .filter(|node| node.as_column() == Some(input))
                .count())
        .then_some(found)
    }
}

/// The first code that is not below the value, and the first that is above it.
fn around(sequence: &ValueSequence, value: &Value, collation: Collation) -> [Code; 2] {
    [true, false].map(|inclusive| {
        sequence
            .first_above(value, inclusive, collation)
            .min(NULL.into()) as Code
    })
}

impl Oracle for Evaluator {
    fn allows(&self, rule: usize, codes: &[Option<Code>]) -> bool {
        let verdict = self.rules[rule].rule.judge(&Coded {
            columns: &self.rules[rule].inputs,
            codes,
        });
        verdict.unwrap_or_else(|reason| {
            _ = self.failure.set(reason);
            false
        })
    }

    fn next_change(&self, rule: usize, codes: &[Option<Code>], varying: usize) -> Code {
        let test = &self.rules[rule];
        let current = codes[varying].unwrap_or(0);
        let sequence = test
            .sorted_sequence(varying.into())
            .filter(|sequence| u128::from(current) < sequence.len());
        let Some((sequence, counterparts)) =
            sequence.and_then(|sequence| Some((sequence, test.counterparts(varying.into())?)))
        else {
            return current + 1;
        };
        let row = Coded {
            columns: &test.inputs,
            codes,
        };
        let changes = counterparts
            .iter()
            .filter_map(|(other, collation)| {
                Some(around(sequence, &*other.eval(&row).ok()?, *collation))
            })
            .flatten();
        changes
            .filter(|&code| code > current)
            .fold(sequence.len().min(NULL.into()) as Code, Code::min)
    }

    fn cuts(&self, rule: usize, is_vast: &dyn Fn(usize) -> bool) -> Option<Vec<Code>> {
        let test = &self.rules[rule];
        let mut cuts = Vec::new();
        for input in test.inputs.keys().filter(|input| is_vast(input.index())) {
            let sequence = test
                .sorted_sequence(input)
                .filter(|_| test.inputs[input].domain.listed.is_empty())?;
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
        self.code(&self.terms[term], codes)
    }

    fn overlaps(&self, term: usize, a: Code, b: Code) -> bool {
        let Some(numbering) = &self.terms[term].numbering else {
            return false;
        };
        numbering
            .lock()
            .values
            .as_ref()
            .is_some_and(|values| values[a as usize].overlaps(&values[b as usize]))
    }

    fn soundness(&self) -> Result<(), Stop> {
        self.failure
            .get()
            .map_or(Ok(()), |reason| Err(Stop::Failure(reason)))
    }
}
