//! Rows that put one part of a condition to the test: at a boundary, just beside it, further off, or one branch alone.
//!
//! Each probe also has the other parts stand aside, so that this part decides whether the row passes. In `a > 3 OR b = 1`
//! the probes of `a` have `b <> 1`.

use crate::base::ids::ColumnId;
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{RowRule, Table};
use crate::model::situation::not_null;
use crate::model::value::{Collation, Kind, Value};
use crate::scope::Grid;

#[derive(Clone, Copy, PartialEq)]
pub enum Distance {
    Exact,
    /// Anywhere past the probe before it in the list.
    Further,
}

pub struct BoundaryProbe {
    pub conditions: Vec<Expr>,
    pub text: String,
    pub passes: bool,
    pub distance: Distance,
}

/// Where a part stands in the whole.
#[derive(Clone)]
struct ProbePlace {
    /// What makes the other parts stand aside.
    context: Vec<Expr>,
    /// Whether the row passes if the part is true.
    is_positive: bool,
    /// Whether NULL has the effect of true.
    is_weak: bool,
}

struct Prober<'a> {
    table: &'a Table,
    probes: Vec<BoundaryProbe>,
}

fn is_not_true(expr: &Expr) -> Expr {
    expr.clone().truth_test().negated()
}

impl ProbePlace {
    fn with(&self, more: impl IntoIterator<Item = Expr>) -> ProbePlace {
        ProbePlace {
            context: self.context.iter().cloned().chain(more).collect(),
            ..*self
        }
    }

    /// The condition under which a part has the effect of this truth value.
    fn counts_as(&self, truth: bool, part: &Expr) -> Expr {
        match (truth, self.is_weak) {
            (true, true) => is_not_true(&part.clone().negated()),
            (true, false) => part.clone(),
            (false, true) => part.clone().negated(),
            (false, false) => is_not_true(part),
        }
    }
}

/// The subject and the members of an IN list.
fn in_list<'e>(options: &[&'e Expr]) -> Option<(&'e Expr, Vec<&'e Value>)> {
    let (subject, ..) = options.first()?.as_bound()?;
    let member = |option: &&'e Expr| match option.as_bound()? {
        (own, Comparison::Equal, value) if own == subject => Some(value),
        _ => None,
    };
    Some((subject, options.iter().map(member).collect::<Option<_>>()?))
}

impl Prober<'_> {
    fn name(&self, expr: &Expr) -> String {
        let column = |id: ColumnId| {
            (
                self.table.columns[id].name.clone(),
                self.table.columns[id].collation,
            )
        };
        if let Expr::Not(inner) = expr
            && let Some(subject) = inner.as_null_test()
        {
            return format!("{} IS NOT NULL", self.name(subject));
        }
        match expr {
            Expr::Stored(inner, _) => self.name(inner),
            Expr::Literal(value) => value.literal(),
            _ => {
                let names = self.table.column_names(expr.columns()).join(", ");
                let sql = expr
                    .to_sqlite(&column)
                    .filter(|sql| sql.len() <= 60)
                    .unwrap_or_else(|| format!("the test of {names}"));
                let bare = sql
                    .strip_prefix('(')
                    .and_then(|rest| rest.strip_suffix(')'))
                    .filter(|rest| !rest.contains('('));
                bare.unwrap_or(&sql).to_owned()
            }
        }
    }

    fn add(
        &mut self,
        place: &ProbePlace,
        truth: bool,
        condition: Expr,
        text: String,
        distance: Distance,
    ) {
        let conditions = place.with([condition]).context;
        if self
            .probes
            .iter()
            .all(|probe| probe.conditions != conditions)
        {
            self.probes.push(BoundaryProbe {
                conditions,
                text,
                passes: truth == place.is_positive,
                distance,
            });
        }
    }

    /// The values that an expression takes, if they are in an order with known steps.
    fn grid(&self, subject: &Expr) -> Option<Grid> {
        match subject {
            Expr::Column(column) => Grid::of(&self.table.columns[*column].ty.kind),
            Expr::Call(function, _) if function.measures_text() => {
                Grid::of(&Kind::integer(31, true))
            }
            _ => None,
        }
    }

    fn at(
        &mut self,
        place: &ProbePlace,
        truth: bool,
        subject: &Expr,
        value: &Value,
        collation: Collation,
    ) {
        let condition = Expr::Compare(
            Comparison::Equal,
            Box::new([subject.clone(), Expr::Literal(value.clone())]),
            collation,
        );
        self.add(
            place,
            truth,
            condition,
            format!("{} = {}", self.name(subject), value.literal()),
            Distance::Exact,
        );
    }

    fn bound(
        &mut self,
        place: &ProbePlace,
        subject: &Expr,
        comparison: Comparison,
        constant: &Value,
        grid: &Grid,
    ) {
        let truth =
            |value: &Value| comparison.holds(value, constant, Collation::BINARY) == Some(true);
        if grid.first_above(constant, true) < grid.first_above(constant, false) {
            self.at(place, truth(constant), subject, constant, Collation::BINARY);
        }
        for (value, (beyond, sign)) in grid
            .beside(constant)
            .into_iter()
            .zip([(Comparison::Less, '<'), (Comparison::Greater, '>')])
        {
            let Some(value) = value else { continue };
            self.at(place, truth(&value), subject, &value, Collation::BINARY);
            let text = format!("{} {sign} {}", self.name(subject), value.literal());
            self.add(
                place,
                truth(&value),
                subject.clone().compare(beyond, Expr::Literal(value)),
                text,
                Distance::Further,
            );
        }
    }

    fn list(
        &mut self,
        place: &ProbePlace,
        whole: &Expr,
        options: &[&Expr],
        subject: &Expr,
        members: &[&Value],
    ) {
        for (&option, member) in options
            .iter()
            .zip(members)
            .filter(|(_, member)| !member.is_null())
        {
            self.add(
                place,
                true,
                option.clone(),
                format!("{} = {}", self.name(subject), member.literal()),
                Distance::Exact,
            );
        }
        let Some(grid) = self.grid(subject) else {
            return self.add(
                place,
                false,
                whole.clone().negated(),
                format!("{} is not in the list", self.name(subject)),
                Distance::Exact,
            );
        };
        let is_member = |value: &Value| {
            members
                .iter()
                .any(|member| member.compare(value, Collation::BINARY).is_eq())
        };
        let beside = members
            .iter()
            .filter(|member| !member.is_null())
            .flat_map(|member| grid.beside(member))
            .flatten();
        for value in beside.filter(|value| !is_member(value)).take(4) {
            self.at(place, false, subject, &value, Collation::BINARY);
        }
    }

    fn test(&mut self, place: &ProbePlace, test: &Expr) {
        if let Some((subject, comparison, constant)) =
            test.as_bound().filter(|(.., constant)| !constant.is_null())
            && let Some(grid) = self.grid(subject)
        {
            return self.bound(place, subject, comparison, constant, &grid);
        }
        if let Expr::Compare(comparison, sides, collation) = test
            && test.as_null_test().is_none()
            && (comparison.is_ordering() || sides.iter().all(|side| self.grid(side).is_some()))
        {
            for (order, sign, example) in [
                (Comparison::Equal, '=', 0),
                (Comparison::Less, '<', -1),
                (Comparison::Greater, '>', 1),
            ] {
                let truth =
                    comparison.holds(&Value::Int(example), &Value::Int(0), Collation::BINARY)
                        == Some(true);
                let text = format!("{} {sign} {}", self.name(&sides[0]), self.name(&sides[1]));
                self.add(
                    place,
                    truth,
                    Expr::Compare(order, sides.clone(), *collation),
                    text,
                    Distance::Exact,
                );
            }
            return;
        }
        // Where such a test lets the row pass, the branch that it is in says as much.
        let truth = !place.is_positive;
        let (condition, text) = match test.as_null_test() {
            Some(subject) if truth => (test.clone(), format!("{} IS NULL", self.name(subject))),
            Some(subject) => (
                not_null(subject.clone()),
                format!("{} IS NOT NULL", self.name(subject)),
            ),
            None => (
                place.counts_as(truth, test),
                format!("{} is {truth}", self.name(test)),
            ),
        };
        self.add(place, truth, condition, text, Distance::Exact);
    }

    fn connective(&mut self, place: &ProbePlace, parts: &[&Expr], is_or: bool) {
        for (position, part) in parts
            .iter()
            .enumerate()
            .filter(|(_, part)| !part.is_constant())
        {
            let others = || parts[..position].iter().chain(&parts[position + 1..]);
            if is_or && place.is_positive {
                let alone = place.with(others().map(|other| is_not_true(other)));
                self.add(
                    &alone,
                    true,
                    (*part).clone(),
                    format!("only {} is true", self.name(part)),
                    Distance::Exact,
                );
            }
            self.walk(
                &place.with(others().map(|other| place.counts_as(!is_or, other))),
                part,
            );
        }
    }

    fn walk(&mut self, place: &ProbePlace, part: &Expr) {
        match part {
            Expr::Not(inner) => self.walk(
                &ProbePlace {
                    is_positive: !place.is_positive,
                    is_weak: !place.is_weak,
                    ..place.clone()
                },
                inner,
            ),
            Expr::And(_) => self.connective(place, &part.conjuncts(), false),
            Expr::Or(_) => match in_list(&part.disjuncts()) {
                Some((subject, members)) => {
                    self.list(place, part, &part.disjuncts(), subject, &members)
                }
                None => self.connective(place, &part.disjuncts(), true),
            },
            Expr::Case(parts) => {
                let mut reached = place.clone();
                for branch in parts.chunks(2) {
                    let taken = reached.with(branch.first().filter(|_| branch.len() == 2).cloned());
                    self.walk(&taken, &branch[branch.len() - 1]);
                    reached.context.push(is_not_true(&branch[0]));
                }
            }
            _ if part.is_constant() => {}
            _ => self.test(place, part),
        }
    }
}

/// Each probe repeats the rest of the rule, so a vast rule gets none.
const MOST_NODES: usize = 4000;

pub fn probes(table: &Table, rule: &RowRule) -> Vec<BoundaryProbe> {
    let expr = table.expanded(&rule.expr);
    let mut prober = Prober {
        table,
        probes: Vec::new(),
    };
    if expr.nodes().count() <= MOST_NODES || in_list(&expr.disjuncts()).is_some() {
        prober.walk(
            &ProbePlace {
                context: Vec::new(),
                is_positive: true,
                is_weak: rule.passes_null,
            },
            &expr,
        );
    }
    prober.probes
}
