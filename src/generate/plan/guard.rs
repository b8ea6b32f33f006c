//! A rule on pairs of rows, with an index of the rows so far.

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use crate::base::clash::Clash;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::model::existing::ExistingRows;
use crate::model::expr::{Halt, Row};
use crate::model::schema::{PairRule, Table, Term};
use crate::model::value::Value;

#[derive(Clone)]
pub struct Guard {
    /// Over given columns only.
    pub rule: PairRule,
    pub origin: Origin,
    pub columns: Vec<ColumnId>,
    /// False if new rows cannot clash with each other, so that only those from before need be known.
    pub learns: bool,
    /// For a key: the hashes of the rows from before, ascending. Two that collide only cost a new row another draw.
    taken: Vec<u64>,
    /// By the terms that rows agree on, their other terms.
    seen: HashMap<Vec<u8>, Vec<Vec<Value>>>,
}

/// The terms that rows agree on, as a key, and the other terms.
type Entry = (Vec<u8>, Vec<Value>);

fn hash(key: &[u8]) -> u64 {
    FixedState::default().hash_one(key)
}

/// The rule in terms of given columns.
pub fn expanded(rule: &PairRule, table: &Table) -> PairRule {
    let term = |term: &Term| Term {
        expr: table.expanded(&term.expr),
        collation: term.collation,
    };
    PairRule {
        agree: rule.agree.iter().map(term).collect(),
        clash: rule.clash.map(term),
        condition: rule
            .condition
            .as_ref()
            .map(|condition| table.expanded(condition)),
        ..*rule
    }
}

impl Guard {
    pub fn new(rule: PairRule, origin: Origin, learns: bool) -> Self {
        let columns = crate::model::schema::Rule::Pair(rule.clone()).columns();
        Guard {
            rule,
            origin,
            columns,
            learns,
            taken: Vec::new(),
            seen: HashMap::default(),
        }
    }

    /// `None` for a row that is exempt.
    fn key(&self, row: &(impl Row + ?Sized)) -> Result<Option<Vec<u8>>, Halt> {
        let mut key = Vec::new();
        for term in &self.rule.agree {
            let value = term.expr.eval(row)?;
            if value.is_null() && !self.rule.null_is_value {
                return Ok(None);
            }
            value.write_key(term.collation, &mut key);
        }
        Ok(Some(key))
    }

    fn entry(&self, row: &(impl Row + ?Sized)) -> Result<Option<Entry>, Halt> {
        if let Some(condition) = &self.rule.condition
            && condition.truth(row)? != Some(true)
        {
            return Ok(None);
        }
        let Some(key) = self.key(row)? else {
            return Ok(None);
        };
        let others = self
            .rule
            .clash
            .compared()
            .iter()
            .map(|term| term.expr.eval(row).map(Cow::into_owned))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(
            (self.rule.null_is_value || !others.iter().any(Value::is_null))
                .then_some((key, others)),
        )
    }

    fn clash(&self, own: &[Value], other: &[Value]) -> bool {
        let terms = self.rule.clash.compared();
        let differs = |position: usize| {
            own[position].key(terms[position].collation)
                != other[position].key(terms[position].collation)
        };
        match self.rule.clash {
            Clash::Always => true,
            Clash::IfAnyDiffers(_) => (0..terms.len()).any(differs),
            Clash::IfAllDiffer(_) => (0..terms.len()).all(differs),
            Clash::IfOverlap { overlapping, .. } => {
                (0..overlapping).all(|position| own[position].overlaps(&other[position]))
                    && (overlapping..terms.len()).all(differs)
            }
        }
    }

    /// On a partly made row: false only if no way of completing it can pass.
    pub fn admits(&self, row: &(impl Row + ?Sized)) -> bool {
        match self.entry(row) {
            Ok(Some((key, _)))
                if !self.taken.is_empty() && self.taken.binary_search(&hash(&key)).is_ok() =>
            {
                false
            }
            Ok(Some((key, own))) => self
                .seen
                .get(&key)
                .is_none_or(|others| !others.iter().rev().any(|other| self.clash(&own, other))),
            Ok(None) | Err(Halt::Open) => true,
            Err(_) => false,
        }
    }

    pub fn learn_existing(&mut self, rows: &ExistingRows) {
        if !self.rule.is_key() {
            return rows.for_each(|row| self.learn(row));
        }
        let mut taken = Vec::with_capacity(rows.len());
        rows.for_each(|row| {
            taken.extend(self.entry(row).ok().flatten().map(|(key, _)| hash(&key)))
        });
        taken.sort_unstable();
        self.taken = taken;
    }

    pub fn learn(&mut self, row: &(impl Row + ?Sized)) {
        if let Ok(Some((key, own))) = self.entry(row) {
            let others = self.seen.entry(key).or_default();
            if others.is_empty() || !self.rule.clash.is_transitive() {
                others.push(own);
            }
        }
    }

    /// The value that an earlier row with the same left side has in this column.
    pub fn precedent(&self, column: ColumnId, row: &(impl Row + ?Sized)) -> Option<&Value> {
        let position = self
            .rule
            .clash
            .compared()
            .iter()
            .position(|term| term.expr.as_column() == Some(column))?;
        Some(&self.seen.get(&self.key(row).ok()??)?.first()?[position])
    }
}
