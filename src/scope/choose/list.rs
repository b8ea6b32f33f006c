//! Gathers the values of a class: as a sequence where that meets its CHECKs, and else by trying candidates.

use std::collections::HashSet;

use super::class::LinkedClass;
use crate::base::cancellation::{Budget, Cancellation, Stop};
use crate::model::expr::Expr;
use crate::model::value::{Collation, Kind, Value};
use crate::scope::values::{Domain, ValueStream, streams};
use crate::scope::{ValueLimits, ValueSequence};
use crate::search::Codes;

/// Misses in a row after which a stream of candidates is given up.
const PATIENCE: usize = 400;
const MOST_LISTED: u128 = 1 << 16;
/// A class with many rules lists fewer values, since each is tried on all of them.
const MOST_EVALUATIONS: u128 = 1 << 19;

pub struct Gathered {
    pub domain: Domain,
    /// Whether there are fewer values than asked for although the type has more.
    pub is_cut_short: bool,
}

/// The listed values of a class as they are gathered.
struct List<'a> {
    class: &'a LinkedClass<'a>,
    values: Vec<Value>,
    seen: HashSet<Vec<u8>>,
    collation: Collation,
    budget: Budget,
}

pub fn gather(class: &LinkedClass, cancellation: &Cancellation) -> Result<Gathered, Stop> {
    let kind = &class.root().ty.kind;
    let collation = class.coarsest_collation();
    let whole = |sequence, listed| {
        Ok(Gathered {
            domain: Domain { sequence, listed },
            is_cut_short: false,
        })
    };
    let mut list = List {
        class,
        values: Vec::new(),
        seen: HashSet::new(),
        collation,
        budget: cancellation.budget(),
    };
    list.take_given()?;
    let given = list.values.len();
    let mut roots = class
        .members
        .iter()
        .filter(|member| member.parents.is_empty())
        .chain(&class.members[..1]);
    if roots.all(|member| member.given.is_some()) {
        return whole(None, list.values);
    }
    // The two truth values keep their codes even where one is ruled out, so that the bit of `true` is 1.
    if matches!(kind, Kind::Boolean | Kind::Enum(_)) {
        let all = ValueSequence::new(kind, &ValueLimits::default(), MOST_LISTED).iter();
        list.take(Box::new(all), &[], usize::MAX, usize::MAX)?;
        return whole(None, list.values);
    }
    let wanted = 1u128 << class.bits;
    let limits = class.limits(&class.everyone());
    let sequence = ValueSequence::new(kind, &limits, wanted);
    // A few values are always listed, which leaves room for the constants that rules mention.
    if sequence.len() > Codes::FEW
        && class.members.iter().all(|member| member.given.is_none())
        && class
            .admit(sequence.nth(0))
            .is_some_and(|stored| stored.compare(&sequence.nth(0), Collation::BINARY).is_eq())
        && sequence.meets(&limits)
    {
        list.take_all(class.added.clone(), &class.everyone(), usize::MAX)?;
        list.values
            .retain(|value| sequence.position(value, collation).is_none());
        return whole(Some(sequence), list.values);
    }
    let rules: usize = class.members.iter().map(|member| member.rules.len()).sum();
    let most = wanted
        .min(MOST_LISTED)
        .min((MOST_EVALUATIONS / rules.max(1) as u128).max(1024)) as usize;
    list.fill(most)?;
    // The given values keep the user's order.
    list.values[given..].sort_by(|a, b| a.compare(b, Collation::BINARY));
    let is_cut_short = wanted > most as u128 && list.values.len() >= most;
    Ok(Gathered {
        domain: Domain {
            sequence: None,
            listed: list.values,
        },
        is_cut_short,
    })
}

impl List<'_> {
    /// Every spelling that was given counts, also where the collation takes two for one.
    fn take_given(&mut self) -> Result<(), Stop> {
        for member in &self.class.members {
            for value in member.given.unwrap_or_default() {
                member
                    .rules
                    .iter()
                    .try_for_each(|rule| rule.judge(value).map(drop))
                    .map_err(Stop::Failure)?;
            }
        }
        let mut spellings = HashSet::new();
        for value in self
            .class
            .members
            .iter()
            .flat_map(|member| member.given)
            .flatten()
        {
            let value = self.class.in_own_form(value);
            if !value.is_null() && spellings.insert(value.spelling()) {
                self.seen.insert(value.key(self.collation));
                self.values.push(value);
            }
        }
        Ok(())
    }

    /// Takes the candidates that suit these members, until there are `most` values.
    fn take(
        &mut self,
        stream: ValueStream,
        members: &[usize],
        most: usize,
        patience: usize,
    ) -> Result<(), Stop> {
        let mut misses = 0;
        let mut repeats = 0;
        for candidate in stream {
            if self.values.len() >= most || misses >= patience {
                break;
            }
            self.budget.spend(16)?;
            misses += 1;
            let Some(value) = self
                .class
                .admit(candidate)
                .filter(|value| self.class.all_accept(members, value))
            else {
                continue;
            };
            if self.seen.insert(value.key(self.collation)) {
                self.values.push(value);
                misses = 0;
            } else if repeats < self.values.len() {
                // Streams overlap, so meeting each known value once says nothing against this one.
                repeats += 1;
                misses = 0;
            }
        }
        Ok(())
    }

    fn take_all(&mut self, values: Vec<Value>, members: &[usize], most: usize) -> Result<(), Stop> {
        self.take(Box::new(values.into_iter()), members, most, usize::MAX)
    }

    fn search(&mut self, members: &[usize], most: usize) -> Result<(), Stop> {
        let class = self.class;
        let limits = class.limits(members);
        if limits.members.is_some() || limits.spellings.is_some() {
            return Ok(());
        }
        let rules: Vec<&Expr> = members
            .iter()
            .flat_map(|&member| &class.members[member].rules)
            .map(|rule| &rule.expr)
            .collect();
        let mut kinds = Vec::new();
        for kind in members
            .iter()
            .map(|&member| &class.members[member].column.ty.kind)
        {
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
    fn fill(&mut self, most: usize) -> Result<(), Stop> {
        let class = self.class;
        let everyone = class.everyone();
        for &member in &everyone {
            let limits = class.limits(&[member]);
            self.take_all(
                limits.members.or(limits.spellings).unwrap_or_default(),
                &class.lineage(member),
                usize::MAX,
            )?;
        }
        let tested_for = class
            .members
            .iter()
            .flat_map(|member| member.tested_for.clone())
            .collect();
        self.take_all(tested_for, &everyone, most / 2)?;
        self.search(&everyone, most)?;
        if everyone.len() > 1 {
            self.search(&[0], most)?;
            for &member in &everyone {
                let needed = class.lineage(member);
                if !self
                    .values
                    .iter()
                    .any(|value| class.all_accept(&needed, value))
                {
                    self.search(&needed, self.values.len() + most)?;
                }
            }
        }
        self.take_all(class.added.clone(), &[], usize::MAX)
    }
}
