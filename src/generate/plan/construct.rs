//! Makes rules on pairs of rows hold by construction, and sets a guard on each that cannot be made to.

use super::guard::{Guard, expanded};
use super::radix::{Digit, Radix};
use super::units::Planner;
use super::{Shortfall, Stream, Unit, UnitKind};
use crate::base::clash::Clash;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::generate::rng::CounterRng;
use crate::generate::values::{Distribution, Source};
use crate::model::expr::{CollectionFunction, Expr, Function};
use crate::model::schema::{Generation, PairRule, Rule, Term};
use crate::model::value::Kind;

/// The column in whose different values the term differs too, if they are numbered texts or anything but text.
fn carrier(term: &Term) -> Option<(ColumnId, bool)> {
    match &term.expr {
        Expr::Column(column) => Some((*column, true)),
        Expr::Call(function, arguments) if function.changes_case() => {
            Some((arguments[0].as_column()?, false))
        }
        _ => None,
    }
}

fn range_ends(expr: &Expr) -> Option<[ColumnId; 2]> {
    match expr {
        Expr::Stored(inner, _) => range_ends(inner),
        Expr::Call(Function::Collection(CollectionFunction::MakeRange), arguments) => {
            Some([arguments[0].as_column()?, arguments[1].as_column()?])
                .filter(|[lower, upper]| lower != upper)
        }
        _ => None,
    }
}

impl<'a> Planner<'a> {
    pub fn is_related(&self, unit: usize) -> bool {
        let own = &self.units[unit].columns;
        let is_link = matches!(self.units[unit].kind, UnitKind::Reference(_));
        let is_bound = |other: &Unit| matches!(&other.kind, UnitKind::Reference(link) if link.bound_columns().iter().any(|column| own.contains(column)));
        self.conditions.iter().any(|rule| {
            rule.columns.iter().any(|column| own.contains(column))
                && (is_link || rule.columns.len() > 1)
        }) || self.units.iter().any(is_bound)
    }

    /// How many digits the unit could spell, and the source for them if it is a column.
    pub fn range(&self, unit: usize, wanted: u64) -> Result<(u64, Option<Source>)> {
        Ok(match &self.units[unit].kind {
            UnitKind::Reference(link) => (
                if link.is_free()
                    && link.parent != self.id
                    && link.is_to_key(self.plan)
                    && link.parts.iter().all(|part| {
                        part.free.is_some_and(|column| {
                            self.table.columns[column].collation == part.collation
                        })
                    })
                    && !(link.is_deferred && self.units[unit].may_be_null)
                {
                    link.size(self.plan)
                } else {
                    0
                },
                None,
            ),
            UnitKind::Column { .. } => {
                let source = self.choosers[self.units[unit].columns[0]].choose(Some(wanted))?;
                (
                    if matches!(source.distribution, Distribution::Text { .. }) {
                        wanted
                    } else {
                        source.capacity()
                    },
                    Some(source),
                )
            }
        })
    }

    pub fn assign(&mut self, radix: &Radix, digits: Vec<(usize, Option<Source>)>) {
        self.keys
            .push(digits.iter().map(|(unit, _)| *unit).collect());
        for (position, (unit, numbered)) in digits.into_iter().enumerate() {
            let may_refuse = match (&numbered, &self.units[unit].kind) {
                (Some(source), _) => self.choosers[self.units[unit].columns[0]].may_refuse(source),
                (None, UnitKind::Reference(link)) => !link.is_sure(self.plan),
                _ => false,
            };
            if may_refuse || self.is_related(unit) {
                self.fragile.push(unit);
            }
            self.units[unit].digit = Some(Digit {
                radix: radix.clone(),
                position,
                key: self.keys.len(),
            });
            if let (UnitKind::Column { source, .. }, Some(numbered)) =
                (&mut self.units[unit].kind, numbered)
            {
                *source = numbered;
            }
        }
    }

    /// Gives each column that has a sequence its ids, in order. Any key with such a column then holds.
    pub fn take_reserved_ids(&mut self) -> Option<Shortfall> {
        let mut shortfall = None;
        for column in self.table.given_columns() {
            let Some(source) = self.choosers[column].reserved() else {
                continue;
            };
            let unit = self.owner(column);
            let size = source.capacity();
            if size < self.rows {
                self.rows = size;
                let definition = &self.table.columns[column];
                let origin = definition
                    .origin
                    .with_text(format!("the ids that are left for {}", definition.name));
                shortfall = Some(Shortfall {
                    origin,
                    is_certain: true,
                });
            }
            self.units[unit].may_be_null = false;
            self.units[unit].is_often_null = false;
            self.assign(&Radix::Counter { size }, vec![(unit, Some(source))]);
        }
        shortfall
    }

    /// The units whose values all show in the terms, each with whether they show exactly.
    fn units_within(&self, terms: &[Term]) -> Vec<(usize, bool)> {
        let is_exact = |term: &Term, column: ColumnId| *term == self.table.term(column);
        let shown: Vec<(ColumnId, bool)> = terms
            .iter()
            .filter_map(|term| carrier(term).map(|(column, _)| (column, is_exact(term, column))))
            .collect();
        let exactness = |column: &ColumnId| {
            shown
                .iter()
                .filter(|(own, _)| own == column)
                .map(|(_, is_exact)| *is_exact)
                .max()
        };
        let within = |(index, unit): (usize, &Unit)| {
            Some((index, unit.columns.iter().map(exactness).min()??))
        };
        self.units.iter().enumerate().filter_map(within).collect()
    }

    /// A key of those so far that keeps all new rows apart in the rule's terms.
    fn covering_key(&self, rule: &PairRule) -> Option<&Vec<usize>> {
        let within = self.units_within(&rule.agree);
        let shows = |unit: &usize| {
            let is_numbered_text = matches!(
                &self.units[*unit].kind,
                UnitKind::Column {
                    source: Source {
                        distribution: Distribution::Text { .. },
                        ..
                    },
                    ..
                }
            );
            within
                .iter()
                .any(|(own, is_exact)| own == unit && (*is_exact || is_numbered_text))
                && !(rule.null_is_value && self.units[*unit].may_be_null)
        };
        self.keys
            .iter()
            .find(|key| !key.is_empty() && key.iter().all(shows))
    }

    fn construct_key(
        &mut self,
        rule: &PairRule,
        origin: &Origin,
        is_partial: bool,
    ) -> Result<Option<Shortfall>> {
        let wanted = self.rows + self.settings.existing[self.id].len() as u64;
        let within = self.units_within(&rule.agree);
        let mut options = Vec::new();
        for &(unit, is_exact) in &within {
            let is_usable = self.units[unit].digit.is_none()
                && (self.is_bold || !self.is_related(unit))
                && !(rule.null_is_value && self.units[unit].may_be_null);
            let (size, source) = if is_usable {
                self.range(unit, wanted)?
            } else {
                (0, None)
            };
            let is_text = matches!(
                source,
                Some(Source {
                    distribution: Distribution::Text { .. },
                    ..
                })
            );
            if size > 0 && (is_exact || is_text) {
                options.push((unit, size, source));
            }
        }
        let links: Vec<usize> = (0..options.len())
            .filter(|&option| options[option].2.is_none())
            .collect();
        let is_line = |unit: usize| {
            matches!(
                self.table.columns[self.units[unit].columns[0]].ty.kind,
                Kind::Integer { .. }
            ) && !self.counts_up(self.units[unit].columns[0])
        };
        let roomy = |(_, size, source): &&(usize, u64, Option<Source>)| {
            source.is_some() && *size >= self.rows
        };
        let rank = |(unit, ..): &&(usize, u64, Option<Source>)| {
            (
                !self.counts_up(self.units[*unit].columns[0]),
                is_line(*unit),
                self.is_related(*unit),
            )
        };
        let rng = self
            .units
            .first()
            .map_or(CounterRng::new(0), |unit| unit.rng)
            .of(self.keys.len() as u64);
        if let Some((unit, size, source)) = options.iter().filter(roomy).min_by_key(rank).cloned() {
            match links[..] {
                [link]
                    if is_line(unit)
                        && !is_partial
                        && size / 4 >= self.rows.div_ceil(options[link].1) =>
                {
                    let (parent, parents, _) = options[link];
                    let lines = self.choosers[self.units[unit].columns[0]]
                        .choose_lines()?
                        .filter(|lines| lines.capacity() >= size)
                        .or(source);
                    self.assign(
                        &Radix::Lines {
                            parents,
                            usual: self.rows.div_ceil(parents),
                            lines: size,
                            rng,
                        },
                        vec![(parent, None), (unit, lines)],
                    );
                }
                _ => self.assign(&Radix::Counter { size }, vec![(unit, source)]),
            }
            return Ok(None);
        }
        let radix = match options[..] {
            [] => return Ok(None),
            [(unit, size, None)]
                if size >= self.rows
                    && wanted == self.rows
                    && !self.is_related(unit)
                    && within.len() == 1 =>
            {
                Radix::Spread {
                    size,
                    rows: self.rows,
                }
            }
            _ => Radix::Mixed {
                sizes: options.iter().map(|(_, size, _)| *size).collect(),
                rng,
            },
        };
        let is_whole = options.len() == rule.agree.len().min(within.len())
            && rule.agree.iter().all(|term| {
                carrier(term).is_some_and(|(column, _)| {
                    options
                        .iter()
                        .any(|(unit, ..)| self.units[*unit].columns.contains(&column))
                })
            });
        let has_nulls = options
            .iter()
            .any(|(unit, ..)| self.units[*unit].may_be_null);
        let is_short = radix.capacity() < self.rows;
        if is_partial || is_short && (!is_whole || has_nulls) {
            return Ok(None);
        }
        let is_certain = options.iter().all(|(unit, _, source)| {
            source.is_none()
                || self.choosers[self.units[*unit].columns[0]].has_no_other_values(source.as_ref())
        });
        self.assign(
            &radix,
            options
                .into_iter()
                .map(|(unit, _, source)| (unit, source))
                .collect(),
        );
        if is_short {
            self.rows = radix.capacity();
        }
        Ok(is_short.then(|| Shortfall {
            origin: origin.clone(),
            is_certain,
        }))
    }

    pub fn counts_up(&self, column: ColumnId) -> bool {
        let column = &self.table.columns[column];
        matches!(
            column.generation,
            Generation::AutoIncrement | Generation::Identity
        ) || column.ty.declared.to_lowercase().contains("serial")
            || column.name.eq_ignore_ascii_case("id")
    }

    /// Gives each row a stretch of time of its own.
    fn construct_stretches(&mut self, term: &Term) -> bool {
        let columns = range_ends(&term.expr)
            .map(|[lower, upper]| vec![(lower, Some(false)), (upper, Some(true))])
            .or_else(|| Some(vec![(term.expr.as_column()?, None)]));
        let mut digits = Vec::new();
        for &(column, edge) in columns.iter().flatten() {
            let unit = self.owner(column);
            let is_usable = self.units[unit].digit.is_none()
                && matches!(
                    self.units[unit].kind,
                    UnitKind::Column { hints: Some(_), .. }
                )
                && (self.is_bold || !self.is_related(unit));
            match self.choosers[column]
                .stretches(self.rows, edge)
                .filter(|source| is_usable && source.capacity() >= self.rows)
            {
                Some(source)
                    if self.table.columns[column].ty.kind
                        == self.table.columns[columns
                            .iter()
                            .flatten()
                            .next()
                            .map_or(column, |first| first.0)]
                        .ty
                        .kind =>
                {
                    digits.push((unit, source))
                }
                _ => return false,
            }
        }
        for (unit, source) in &digits {
            // An end that is NULL would reach over all the others.
            self.units[*unit].may_be_null &= digits.len() == 1;
            self.units[*unit].is_often_null &= digits.len() == 1;
            if self
                .conditions
                .iter()
                .any(|rule| rule.columns.contains(&self.units[*unit].columns[0]))
            {
                self.fragile.push(*unit);
            }
            self.assign(
                &Radix::Counter {
                    size: source.capacity(),
                },
                vec![(*unit, Some(source.clone()))],
            );
            self.keys.pop();
        }
        // The ends are digits of one number, but no key: a rule on them alone is not known to hold.
        self.keys.push(Vec::new());
        !digits.is_empty()
    }

    /// Makes the right side a function of the left. False if that alone cannot keep the FD.
    fn construct_dependency(&mut self, rule: &PairRule) -> bool {
        let left = Rule::Pair(PairRule {
            clash: Clash::Always,
            condition: None,
            ..rule.clone()
        })
        .columns();
        let mut is_kept = rule.agree.iter().all(|term| {
            term.expr
                .as_column()
                .is_some_and(|column| *term == self.table.term(column))
        });
        let pool = (
            self.units[self.owner(left.first().copied().unwrap_or_default())]
                .rng
                .of(1),
            (self.rows / 8).max(2),
        );
        for &column in &left {
            let unit = self.owner(column);
            if matches!(
                self.units[unit],
                Unit {
                    stream: Stream::Row,
                    digit: None,
                    kind: UnitKind::Column { .. },
                    ..
                }
            ) {
                self.units[unit].stream = Stream::Pool(pool.0, pool.1);
            }
        }
        let right = rule
            .clash
            .compared()
            .iter()
            .flat_map(|term| term.expr.columns())
            .filter(|column| !left.contains(column));
        let mut right_units: Vec<usize> = right.map(|column| self.owner(column)).collect();
        right_units.dedup();
        for unit in right_units {
            let is_plain = matches!(&self.units[unit].kind, UnitKind::Column { .. })
                || matches!(&self.units[unit].kind, UnitKind::Reference(link) if link.is_free() && !link.is_deferred && link.parent != self.id);
            let is_own = self.units[unit].digit.is_none()
                && !matches!(self.units[unit].stream, Stream::Columns(_))
                && !left
                    .iter()
                    .any(|&column| self.follows(self.owner(column), unit));
            if is_own && is_plain {
                self.units[unit].stream = Stream::Columns(left.clone());
            }
            is_kept &= is_own && is_plain && !self.is_related(unit);
        }
        is_kept
    }

    fn is_guarded(&self, terms: &[Term]) -> bool {
        let mut columns = terms
            .iter()
            .flat_map(|term| term.expr.columns())
            .flat_map(|column| &self.units[self.owner(column)].columns);
        columns.any(|column| {
            self.guards
                .iter()
                .any(|guard| guard.columns.contains(column))
        })
    }

    /// Whether a unit's values depend on another's.
    fn follows(&self, unit: usize, leader: usize) -> bool {
        let leaders = match (&self.units[unit].stream, &self.units[unit].kind) {
            (Stream::Columns(left), _) => left.clone(),
            (_, UnitKind::Reference(link)) => link.bound_columns(),
            _ => Vec::new(),
        };
        unit == leader
            || leaders
                .into_iter()
                .any(|column| self.follows(self.owner(column), leader))
    }

    /// Where a child's key is only a part of its foreign key, each of its rows needs a parent that differs in that part.
    fn keys_of_children(&self) -> Vec<(PairRule, &'a Origin)> {
        let mut wishes = Vec::new();
        for (id, child) in self
            .plan
            .schema
            .tables
            .iter_enumerated()
            .filter(|(id, _)| self.settings.rows[*id] > 0)
        {
            for reference in child
                .references()
                .filter(|reference| reference.table == self.id && id != self.id)
            {
                let target = |term: &Term| {
                    Some(
                        reference.targets[reference
                            .columns
                            .iter()
                            .position(|&own| term.expr.as_column() == Some(own))?],
                    )
                };
                for constraint in &child.constraints {
                    let Rule::Pair(key) = &constraint.rule else {
                        continue;
                    };
                    let agree: Option<Vec<Term>> = key
                        .agree
                        .iter()
                        .map(|term| Some(self.table.term(target(term)?)))
                        .collect();
                    let is_part = key.is_key()
                        && key.condition.is_none()
                        && key.agree.len() < reference.columns.len();
                    wishes.extend(agree.filter(|_| is_part).map(|agree| {
                        (
                            PairRule {
                                agree,
                                ..key.clone()
                            },
                            &constraint.origin,
                        )
                    }));
                }
            }
        }
        wishes
    }

    /// Keys first, the narrowest first, since a wider one may then hold already.
    pub fn keep_pair_rules(&mut self) -> Result<Option<Shortfall>> {
        let mut rules = Vec::new();
        for constraint in &self.table.constraints {
            let pairs = constraint.rule.sufficient().into_iter().filter_map(|rule| {
                if let Rule::Pair(pair) = rule {
                    Some(pair)
                } else {
                    None
                }
            });
            rules.extend(pairs.map(|pair| (expanded(pair, self.table), &constraint.origin)));
        }
        rules.sort_by_key(|(rule, _)| (!rule.is_key(), rule.condition.is_some(), rule.agree.len()));
        let has_existing = !self.settings.existing[self.id].is_empty();
        let mut shortfall = None;
        let mut dependencies = Vec::new();
        for (wish, origin) in self.keys_of_children() {
            if self.covering_key(&wish).is_none() {
                self.construct_key(&wish, origin, true)?;
            }
        }
        for (rule, origin) in rules {
            if rule.is_key() && self.covering_key(&rule).is_none() {
                shortfall = self
                    .construct_key(&rule, origin, rule.condition.is_some())?
                    .or(shortfall);
            }
            let key = self.covering_key(&rule).cloned();
            for &unit in key.iter().flatten() {
                self.units[unit]
                    .key_origin
                    .get_or_insert_with(|| origin.clone());
            }
            let is_new = |&unit: &usize| matches!(&self.units[unit].kind, UnitKind::Column { source, .. } if self.choosers[self.units[unit].columns[0]].is_past_existing(source));
            let is_past_existing = !has_existing || key.iter().flatten().any(is_new);
            let is_kept = key.is_some()
                || match &rule.clash {
                    Clash::IfOverlap { terms, overlapping } => {
                        !has_existing
                            && terms[..*overlapping]
                                .iter()
                                .any(|term| self.construct_stretches(term))
                    }
                    Clash::IfAnyDiffers(_) => {
                        !self.units.is_empty() && self.construct_dependency(&rule) && !has_existing
                    }
                    _ => false,
                };
            if !is_kept || !is_past_existing {
                self.fragile.extend(key.into_iter().flatten());
                self.guards.push(Guard::new(rule, origin.clone(), !is_kept));
            } else if key.is_none() && matches!(rule.clash, Clash::IfAnyDiffers(_)) {
                dependencies.push(Guard::new(rule, origin.clone(), true));
            }
        }
        // Another guard may refuse the value that the left side decides.
        while let Some(position) = dependencies
            .iter()
            .position(|own| self.is_guarded(own.rule.clash.compared()))
        {
            self.guards.push(dependencies.remove(position));
        }
        Ok(shortfall)
    }
}
