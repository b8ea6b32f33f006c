//! Gathers values for a class by trying candidates against its columns' CHECKs.

use std::collections::HashSet;

use super::chooser::{Chooser, Class, lineage};
use crate::base::watch::{Meter, Stop};
use crate::model::expr::Expr;
use crate::model::value::{Collation, Value};
use crate::scope::values::{Stream, streams};

/// Misses in a row after which a stream of candidates is given up.
const PATIENCE: usize = 400;

/// The listed values of a class as they are gathered.
pub struct List<'a> {
    pub chooser: &'a Chooser<'a>,
    pub class: &'a Class,
    pub values: Vec<Value>,
    pub seen: HashSet<Vec<u8>>,
    pub collation: Collation,
    pub meter: Meter,
}

impl List<'_> {
    fn suits(&self, members: &[usize], value: &Value) -> bool {
        members.iter().all(|&member| self.chooser.accepts(self.class, &self.class.members[member], value))
    }

    /// Takes the candidates that suit these members, until there are `most` values.
    pub fn take(&mut self, stream: Stream, members: &[usize], most: usize, patience: usize) -> Result<(), Stop> {
        let mut misses = 0;
        let mut repeats = 0;
        for candidate in stream {
            if self.values.len() >= most || misses >= patience {
                break;
            }
            self.meter.spend(16)?;
            misses += 1;
            if let Some(value) = self.chooser.admit(self.class, candidate).filter(|value| self.suits(members, value)) {
                if self.seen.insert(value.key(self.collation)) {
                    self.values.push(value);
                    misses = 0;
                } else if repeats < self.values.len() {
                    // Streams overlap, so meeting each known value once says nothing against this one.
                    repeats += 1;
                    misses = 0;
                }
            }
        }
        Ok(())
    }

    fn search(&mut self, members: &[usize], most: usize) -> Result<(), Stop> {
        let class = self.class;
        let limits = self.chooser.limits(self.class, members);
        if limits.members.is_some() || limits.spellings.is_some() {
            return Ok(());
        }
        let rules: Vec<&Expr> =
            members.iter().flat_map(|&member| &class.members[member].rules).map(|rule| &rule.expr).collect();
        let mut kinds = Vec::new();
        for kind in members.iter().map(|&member| &self.chooser.schema.column(class.members[member].id).ty.kind) {
            if self.values.len() < most && !kinds.contains(&kind) {
                kinds.push(kind);
                for stream in streams(kind, &limits, &rules, most as u128) {
                    self.take(stream, members, most, PATIENCE)?;
                }
            }
        }
        Ok(())
    }

    /// Prefers values that every column of the class can take.
    pub fn fill(&mut self, everyone: &[usize], most: usize) -> Result<(), Stop> {
        let class = self.class;
        let all = |values: Vec<Value>| Box::new(values.into_iter()) as Stream;
        for position in 0..class.members.len() {
            let limits = self.chooser.limits(class, &[position]);
            self.take(
                all(limits.members.or(limits.spellings).unwrap_or_default()),
                &lineage(class, position),
                usize::MAX,
                usize::MAX,
            )?;
        }
        let tested_for = class.members.iter().flat_map(|member| member.tested_for.clone()).collect();
        self.take(all(tested_for), everyone, most / 2, usize::MAX)?;
        self.search(everyone, most)?;
        if everyone.len() > 1 {
            self.search(&[0], most)?;
            for position in 0..class.members.len() {
                let needed = lineage(class, position);
                if !self.values.iter().any(|value| self.suits(&needed, value)) {
                    self.search(&needed, self.values.len() + most)?;
                }
            }
        }
        self.take(all(class.added.clone()), &[], usize::MAX, usize::MAX)
    }

    /// Ascending, apart from the first `given`, which keep the user's order.
    pub fn sorted(mut self, given: usize) -> Vec<Value> {
        self.values[given..].sort_by(|a, b| a.compare(b, Collation::BINARY));
        self.values
    }
}
