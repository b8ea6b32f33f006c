//! Small problems for the worked examples beside the algorithms.

use std::sync::Arc;

use super::codes::{Code, Codes};
use super::problem::{CodedColumn, CodedPairRule, CodedTable, Oracle, Problem};
use crate::base::clash::Clash;
use crate::base::ids::{ByClass, ColumnId};

/// Reads every row rule as "the first input is less than the second".
struct LessThan;

impl Oracle for LessThan {
    fn allows(&self, _: usize, inputs: &[Option<Code>]) -> bool {
        inputs[0]
            .zip(inputs[1])
            .is_none_or(|(first, second)| first < second)
    }

    fn next_change(&self, _: usize, inputs: &[Option<Code>], varying: usize) -> Code {
        inputs[varying].map_or(0, |code| code + 1)
    }

    fn cuts(&self, _: usize, _: &dyn Fn(usize) -> bool) -> Option<Vec<Code>> {
        None
    }

    fn derive(&self, _: usize, _: &[Code]) -> Option<Code> {
        None
    }
}

pub fn ids(positions: &[usize]) -> Vec<ColumnId> {
    positions.iter().map(|&position| position.into()).collect()
}

/// A table whose columns have this many values each.
pub fn table(values: &[u128]) -> CodedTable {
    let column = |&count: &u128| CodedColumn {
        codes: Codes::Below(count),
        nullable: false,
        class: None,
        derived: None,
    };
    CodedTable {
        columns: values.iter().map(column).collect(),
        max_rows: 3,
        ..CodedTable::default()
    }
}

pub fn key(columns: &[usize]) -> CodedPairRule {
    CodedPairRule {
        agree: ids(columns),
        clash: Clash::Always,
        null_is_value: true,
        condition: None,
        constraint: None,
    }
}

pub fn dependency(left: &[usize], right: &[usize]) -> CodedPairRule {
    CodedPairRule {
        clash: Clash::IfAnyDiffers(ids(right)),
        ..key(left)
    }
}

pub fn problem(mut tables: Vec<CodedTable>) -> Problem {
    for table in &mut tables {
        table.forbid_duplicates();
    }
    Problem {
        tables: tables.into(),
        classes: ByClass::new(),
        oracle: Arc::new(LessThan),
    }
}
