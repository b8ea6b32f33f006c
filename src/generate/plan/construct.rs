//! Makes rules on pairs of rows hold by construction, and sets a guard on each that cannot be made to.

use super::guard::{Guard, expanded};
use super::keys::Coverage;
use super::link::{Link, Reach};
use super::radix::Radix;
use super::units::{Attempt, Planner};
use super::{Shortfall, Stream, Unit, UnitKind};
use crate::base::clash::Clash;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::model::expr::{CollectionFunction, Expr, Function};
use crate::model::schema::{Generation, PairRule, Rule, Term};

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
            self.units[unit].keep_from_null();
            self.make_key(&Radix::Counter { size }, 1, vec![(unit, Some(source))]);
        }
        shortfall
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
                && (self.attempt != Attempt::Wary || !self.is_related(unit));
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
            if digits.len() > 1 {
                self.units[*unit].keep_from_null();
            }
            if self
                .conditions
                .iter()
                .any(|rule| rule.columns.contains(&self.units[*unit].columns[0]))
            {
                self.fragile.push(*unit);
            }
            // The ends are digits of one number, but no key: a rule on them alone is not known to hold.
            self.give_digits(
                &Radix::Counter {
                    size: source.capacity(),
                },
                1,
                vec![(*unit, Some(source.clone()))],
            );
        }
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
        // Places recur by themselves, and the right side is then that of the same place.
        let place = left.iter().find_map(|&column| {
            let generator = self.units[self.owner(column)].source()?.text_generator()?;
            let is_plain = !self
                .conditions
                .iter()
                .any(|own| own.columns.contains(&column))
                && !self.settings.is_fixed(self.column_ref(column));
            (generator.is_of_place() && is_plain).then_some((column, generator))
        });
        for &column in &left {
            let unit = self.owner(column);
            if place.is_none_or(|(own, _)| own != column || left.len() > 1)
                && matches!(
                    self.units[unit],
                    Unit {
                        stream: Stream::Row,
                        digit: None,
                        kind: UnitKind::Column { .. },
                        ..
                    }
                )
            {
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
                || matches!(&self.units[unit].kind, UnitKind::Reference(link) if link.is_free() && !link.is_deferred && link.parent != self.id && link.reach == Reach::All);
            let is_own = self.units[unit].digit.is_none()
                && !matches!(self.units[unit].stream, Stream::Columns(_))
                && !left
                    .iter()
                    .any(|&column| self.follows(self.owner(column), unit));
            if is_own && is_plain {
                self.units[unit].stream = Stream::Columns(left.clone());
                self.units[unit].place = place;
            }
            is_kept &= is_own && is_plain && !self.is_related(unit);
        }
        is_kept
    }

    /// Whether the rule is on a foreign key that leads only to new rows, which no row from before can refer to.
    fn has_only_new_parents(&self, rule: &PairRule) -> bool {
        self.units_within(&rule.agree)
            .into_iter()
            .any(|(unit, is_exact)| {
                let unit = &self.units[unit];
                let is_new = |link: &Link| {
                    link.old_rows(self.plan) == 0
                        && link.is_free()
                        && link.is_to_key(self.plan)
                        && link.shared_targets.is_empty()
                };
                is_exact
                    && !(rule.null_is_value && unit.may_be_null)
                    && unit.fixed.is_empty()
                    && !self.settings.guessed.contains(&unit.origin)
                    && unit.link().is_some_and(|link| {
                        link.parent != self.id && !link.is_deferred && is_new(link)
                    })
            })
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
                self.construct_key(&wish, origin, Coverage::Some)?;
            }
        }
        for (rule, origin) in rules {
            if rule.is_key() && self.covering_key(&rule).is_none() {
                shortfall = self
                    .construct_key(&rule, origin, self.coverage(&rule))?
                    .or(shortfall);
            }
            let key = self.covering_key(&rule).cloned();
            for &unit in key.iter().flatten() {
                self.units[unit]
                    .key_origin
                    .get_or_insert_with(|| origin.clone());
            }
            let is_new = |&unit: &usize| matches!(&self.units[unit].kind, UnitKind::Column { source, .. } if self.choosers[self.units[unit].columns[0]].is_past_existing(source));
            let is_past_existing = !has_existing
                || key.iter().flatten().any(is_new)
                || self.has_only_new_parents(&rule);
            let is_fixed = Rule::Pair(rule.clone())
                .columns()
                .into_iter()
                .any(|own| self.settings.is_fixed(self.column_ref(own)));
            let is_constructed = key.is_some()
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
            let is_kept = is_constructed && !is_fixed;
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
