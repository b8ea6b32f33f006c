//! Finds digits for a key, so that it holds by construction.
//!
//! The first of these that the key allows is taken: a further digit of a parent that has lines already; one column with
//! room for all rows, which counts up or numbers the lines of a parent; or all its units together, as a mixed radix.

use super::link::{Link, LinkColumn, Reach};
use super::radix::{Digit, Radix, Reading};
use super::units::{Attempt, INDEXED_FOR_GUESSES, Planner};
use super::{Condition, Shortfall, Unit, UnitKind};
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::generate::rng::CounterRng;
use crate::generate::values::Basis;
use crate::generate::values::{Distribution, Source};
use crate::guess::is_mishap;
use crate::model::expr::Expr;
use crate::model::schema::{PairRule, Term};
use crate::model::value::Kind;

/// To which of a table's rows a key applies.
#[derive(Clone, Copy, PartialEq)]
pub enum Coverage {
    All,
    /// Such as those that are not deleted. It is treated as a whole key if there is room for all rows.
    Most,
    /// Such as each user's main address. The other rows are meant to repeat its values.
    Some,
}

/// A unit that could be a digit.
#[derive(Clone)]
struct Candidate {
    unit: usize,
    /// How many digits it has; for a striped link, in each stripe.
    size: u64,
    /// `None` for a link.
    source: Option<Source>,
}

/// The column in whose different values the term differs too, if they are numbered texts or anything but text.
fn carrier(term: &Term) -> Option<ColumnId> {
    match &term.expr {
        Expr::Call(function, arguments) if function.changes_case() => arguments[0].as_column(),
        other => other.as_column(),
    }
}

fn is_numbered_text(source: Option<&Source>) -> bool {
    source.is_some_and(|own| {
        matches!(
            own.distribution,
            Distribution::Text(_) | Distribution::Matching(_)
        )
    })
}

impl Planner<'_> {
    pub fn is_related(&self, unit: usize) -> bool {
        let own = &self.units[unit];
        let is_judged = |rule: &Condition| {
            rule.columns
                .iter()
                .any(|column| own.columns.contains(column))
                && (own.link().is_some() || rule.columns.len() > 1)
        };
        let is_bound = |link: &Link| {
            link.bound_columns()
                .iter()
                .any(|column| own.columns.contains(column))
        };
        self.conditions.iter().any(is_judged)
            || self.units.iter().filter_map(Unit::link).any(is_bound)
    }

    pub fn coverage(&self, rule: &PairRule) -> Coverage {
        let Some(condition) = &rule.condition else {
            return Coverage::All;
        };
        let is_usual = |part: &&Expr| {
            let is_presence = matches!(part, Expr::Not(inner) if inner.as_null_test().is_some());
            is_presence
                || part
                    .columns()
                    .iter()
                    .all(|&own| is_mishap(&self.table.columns[own].name))
        };
        if self.rows > INDEXED_FOR_GUESSES || condition.conjuncts().iter().all(is_usual) {
            Coverage::Most
        } else {
            Coverage::Some
        }
    }

    fn is_striped(&self, unit: usize) -> bool {
        self.units[unit]
            .link()
            .is_some_and(|link| link.reach != Reach::All)
    }

    /// How many digits the unit could spell, and the source for them if it is a column.
    pub fn range(&self, unit: usize, wanted: u64) -> Result<(u64, Option<Source>)> {
        let own = &self.units[unit];
        let Some(link) = own.link() else {
            let source = self.choosers[own.columns[0]].choose(Some(wanted))?;
            return Ok((
                if source.text_generator().is_some() {
                    wanted
                } else {
                    source.capacity()
                },
                Some(source),
            ));
        };
        let keeps_equality = |part: &LinkColumn| {
            part.free
                .is_some_and(|column| self.table.columns[column].collation == part.collation)
        };
        let is_usable = link.parent != self.id
            && link.is_to_key(self.plan)
            && link.parts.iter().all(keeps_equality)
            && !(link.is_deferred && own.may_be_null);
        Ok((
            if is_usable {
                link.size_in_stripe(self.plan)
            } else {
                0
            },
            None,
        ))
    }

    fn give_digit(&mut self, unit: usize, digit: Digit, numbered: Option<Source>) {
        let may_refuse = match (&numbered, self.units[unit].link()) {
            (Some(source), _) => self.choosers[self.units[unit].columns[0]].may_refuse(source),
            (None, Some(link)) => !link.is_sure(self.plan),
            _ => false,
        };
        if may_refuse || self.is_related(unit) {
            self.fragile.push(unit);
        }
        let is_striped = digit.stripes > 1 && self.is_striped(unit);
        self.units[unit].digit = Some(Digit {
            is_striped,
            ..digit
        });
        if let (UnitKind::Column { source, .. }, Some(numbered)) =
            (&mut self.units[unit].kind, numbered)
        {
            *source = numbered;
        }
    }

    pub fn give_digits(
        &mut self,
        radix: &Radix,
        stripes: u64,
        digits: Vec<(usize, Option<Source>)>,
    ) {
        self.constructions += 1;
        for (position, (unit, numbered)) in digits.into_iter().enumerate() {
            let digit = Digit {
                radix: radix.clone(),
                reading: Reading::Nth(position),
                key: self.constructions,
                stripes,
                is_striped: false,
            };
            self.give_digit(unit, digit, numbered);
        }
    }

    pub fn make_key(&mut self, radix: &Radix, stripes: u64, digits: Vec<(usize, Option<Source>)>) {
        self.keys
            .push(digits.iter().map(|(unit, _)| *unit).collect());
        self.give_digits(radix, stripes, digits);
    }

    /// The units whose values all show in the terms, each with whether they show exactly.
    pub fn units_within(&self, terms: &[Term]) -> Vec<(usize, bool)> {
        let exactness = |&column: &ColumnId| {
            terms
                .iter()
                .filter(|term| carrier(term) == Some(column))
                .map(|term| *term == self.table.term(column))
                .max()
        };
        let mut within = Vec::new();
        for (index, unit) in self.units.iter().enumerate() {
            if let Some(Some(is_exact)) = unit.columns.iter().map(exactness).min() {
                within.push((index, is_exact));
            }
        }
        within
    }

    /// A key of those so far that keeps all new rows apart in the rule's terms.
    pub fn covering_key(&self, rule: &PairRule) -> Option<&Vec<usize>> {
        let within = self.units_within(&rule.agree);
        let shows = |&unit: &usize| {
            let own = &self.units[unit];
            within.iter().any(|&(other, is_exact)| {
                other == unit && (is_exact || is_numbered_text(own.source()))
            }) && !(rule.null_is_value && own.may_be_null)
        };
        self.keys.iter().find(|key| key.iter().all(shows))
    }

    /// A digit takes each value equally often, so given weights are worth an index.
    fn keeps_its_weights(&self, unit: &Unit) -> bool {
        let Some(Source {
            distribution: Distribution::Weighted(values),
            basis: Basis::Setting,
            ..
        }) = unit.source()
        else {
            return false;
        };
        self.guesses()
            && self.rows <= INDEXED_FOR_GUESSES
            && values.iter().any(|(_, weight)| *weight != values[0].1)
    }

    fn candidates(&self, rule: &PairRule) -> Result<Vec<Candidate>> {
        let wanted = self.rows + self.settings.existing[self.id].len() as u64;
        let mut candidates = Vec::new();
        for (unit, is_exact) in self.units_within(&rule.agree) {
            let own = &self.units[unit];
            if own.digit.is_some()
                || own.derivation.is_some()
                || self.keeps_its_weights(own)
                || self.attempt == Attempt::Wary && self.is_related(unit)
                || rule.null_is_value && own.may_be_null
            {
                continue;
            }
            let (size, source) = self.range(unit, wanted)?;
            if size > 0 && (is_exact || is_numbered_text(source.as_ref())) {
                candidates.push(Candidate { unit, size, source });
            }
        }
        Ok(candidates)
    }

    /// Whether it could number the lines of a parent.
    fn is_line(&self, candidate: &Candidate) -> bool {
        let column = self.units[candidate.unit].columns[0];
        candidate.source.is_some()
            && matches!(self.table.columns[column].ty.kind, Kind::Integer { .. })
            && !self.counts_up(column)
    }

    fn line_numbers(&self, line: &Candidate, needed: u64) -> Result<Option<Source>> {
        let own = self.choosers[self.units[line.unit].columns[0]].choose_lines()?;
        Ok(own
            .filter(|own| own.capacity() >= needed)
            .or(line.source.clone()))
    }

    /// If the key has a parent whose rows are lines already: gives another of its units a different digit in each line.
    fn continue_lines(&mut self, rule: &PairRule, candidates: &[Candidate]) -> Result<bool> {
        for (parent, is_exact) in self.units_within(&rule.agree) {
            let own = &self.units[parent];
            let Some(
                digit @ Digit {
                    radix: Radix::Lines { most, .. },
                    reading: Reading::Nth(0),
                    ..
                },
            ) = own.digit.clone()
            else {
                continue;
            };
            let is_told_apart = is_exact
                && own.link().is_some_and(|link| link.is_to_key(self.plan))
                && !(rule.null_is_value && own.may_be_null);
            let fits = |other: &&Candidate| {
                other.size >= most
                    && !is_numbered_text(other.source.as_ref())
                    && (digit.stripes > 1 || !self.is_striped(other.unit))
            };
            let Some(other) = candidates
                .iter()
                .filter(fits)
                .min_by_key(|own| !self.is_line(own))
                .filter(|_| is_told_apart)
            else {
                continue;
            };
            let (reading, source) =
                if self.is_line(other) && self.settings.per_parent.contains_key(&self.id) {
                    (Reading::Nth(1), self.line_numbers(other, most)?)
                } else if other
                    .source
                    .as_ref()
                    .is_some_and(|_| other.size >= self.rows)
                {
                    continue;
                } else {
                    (Reading::Member(other.size), other.source.clone())
                };
            self.give_digit(other.unit, Digit { reading, ..digit }, source);
            self.keys.push(vec![parent, other.unit]);
            return Ok(true);
        }
        Ok(false)
    }

    fn key_rng(&self) -> CounterRng {
        self.units
            .first()
            .map_or(CounterRng::new(0), |unit| unit.rng)
            .of(self.keys.len() as u64)
    }

    /// The stripes that digits for these must keep to.
    fn stripes_of(&self, candidates: &[Candidate]) -> u64 {
        self.stripes
            .filter(|_| candidates.iter().any(|own| self.is_striped(own.unit)))
            .unwrap_or(1)
    }

    /// False unless some column has room for all the rows.
    fn count_in_one_column(
        &mut self,
        candidates: &[Candidate],
        coverage: Coverage,
    ) -> Result<bool> {
        let roomy = candidates
            .iter()
            .filter(|own| own.source.is_some() && own.size >= self.rows);
        let rank = |own: &&Candidate| {
            (
                !self.counts_up(self.units[own.unit].columns[0]),
                self.is_line(own),
                self.is_related(own.unit),
            )
        };
        let Some(column) = roomy.min_by_key(rank) else {
            return Ok(false);
        };
        let is_parent = |own: &&Candidate| {
            self.units[own.unit]
                .link()
                .is_some_and(|link| !matches!(link.reach, Reach::Tenant(_)))
        };
        if let [parent] = candidates.iter().filter(is_parent).collect::<Vec<_>>()[..]
            && self.is_line(column)
            && coverage != Coverage::Some
        {
            let stripes = self.stripes_of(std::slice::from_ref(parent));
            let usual = self.rows.div_ceil(stripes).div_ceil(parent.size);
            // Twice the usual number fit in a round, and a second round is for numbers that are passed over.
            if column.size >= 4 * usual {
                let radix = Radix::Lines {
                    parents: parent.size,
                    least: 0,
                    most: 2 * usual,
                    lines: column.size,
                    rng: self.key_rng(),
                };
                let lines = self.line_numbers(column, column.size)?;
                self.make_key(
                    &radix,
                    stripes,
                    vec![(parent.unit, None), (column.unit, lines)],
                );
                return Ok(true);
            }
        }
        self.make_key(
            &Radix::Counter { size: column.size },
            1,
            vec![(column.unit, column.source.clone())],
        );
        Ok(true)
    }

    /// Says so if the key has room for fewer rows than are asked for.
    pub fn construct_key(
        &mut self,
        rule: &PairRule,
        origin: &Origin,
        coverage: Coverage,
    ) -> Result<Option<Shortfall>> {
        let candidates = self.candidates(rule)?;
        if candidates.is_empty()
            || self.continue_lines(rule, &candidates)?
            || self.count_in_one_column(&candidates, coverage)?
            || coverage == Coverage::Some
        {
            return Ok(None);
        }
        let within = self.units_within(&rule.agree).len();
        let mut stripes = self.stripes_of(&candidates);
        let mut radix = Radix::Mixed {
            sizes: candidates.iter().map(|own| own.size).collect(),
            rng: self.key_rng(),
        };
        if let [only] = &candidates[..]
            && let Some(link) = self.units[only.unit].link()
        {
            let size = link.size(self.plan);
            if matches!(link.reach, Reach::Stripe(_)) {
                // A row and the parent with its own number are of one stripe.
                (radix, stripes) = (Radix::Counter { size }, 1);
            } else if link.reach == Reach::All
                && size >= self.rows
                && self.settings.existing[self.id].is_empty()
                && !self.is_related(only.unit)
                && within == 1
            {
                radix = Radix::Spread {
                    size,
                    rows: self.rows,
                };
            }
        }
        let capacity = radix.capacity().saturating_mul(stripes);
        let has = |column: ColumnId| {
            candidates
                .iter()
                .any(|own| self.units[own.unit].columns.contains(&column))
        };
        let is_whole = candidates.len() == rule.agree.len().min(within)
            && rule.agree.iter().all(|term| carrier(term).is_some_and(has));
        let has_nulls = candidates
            .iter()
            .any(|own| self.units[own.unit].may_be_null);
        let is_short = capacity < self.rows;
        if is_short && (coverage != Coverage::All || !is_whole || has_nulls) {
            return Ok(None);
        }
        let is_complete = |own: &Candidate| {
            own.source.is_none()
                || self.choosers[self.units[own.unit].columns[0]]
                    .has_no_other_values(own.source.as_ref())
        };
        let is_certain = candidates.iter().all(is_complete);
        self.make_key(
            &radix,
            stripes,
            candidates
                .into_iter()
                .map(|own| (own.unit, own.source))
                .collect(),
        );
        self.rows = self.rows.min(capacity);
        Ok(is_short.then(|| Shortfall {
            origin: origin.clone(),
            is_certain,
        }))
    }
}
