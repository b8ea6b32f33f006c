//! Pairs of rows that between them break every key and FD that does not follow.
//!
//! If X does not determine A, then X lies within a maximal set that does not, and two rows that agree on that set and
//! differ in A break them all. The maximal sets come from the declared dependencies. Where a CHECK or a foreign key
//! leaves no such pair, the dependency behind that is worked out and added, and the sets are found again.

use std::collections::BTreeSet;

use super::goal::{Goal, Ledger};
use crate::analysis::ask::Asker;
use crate::analysis::verdict::Decision;
use crate::base::cancellation::Stop;
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::Expr;
use crate::model::schema::{Rule, Schema, Table};
use crate::model::situation::{Situation, agreement, not_null};
use crate::prove::{Dependencies, Step};

/// For each table.
pub const MOST_PAIRS: usize = 100;
const MOST_LESSONS: usize = 40;
/// Sets looked at on the way to the maximal ones.
const MOST_VISITS: usize = 20_000;

/// Two rows that have the same values in some columns.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    agree: Vec<ColumnId>,
    /// With a column, it breaks an FD, in which NULL is a value. Without, it breaks UNIQUE, so none of those is NULL.
    differs: Option<ColumnId>,
}

struct Breaker<'a> {
    asker: &'a Asker<'a>,
    id: TableId,
    table: &'a Table,
    columns: Vec<ColumnId>,
    visits: usize,
}

fn without(columns: &[ColumnId], gone: ColumnId) -> Vec<ColumnId> {
    columns
        .iter()
        .copied()
        .filter(|&column| column != gone)
        .collect()
}

fn is_within(some: &[ColumnId], all: &[ColumnId]) -> bool {
    some.iter().all(|column| all.binary_search(column).is_ok())
}

fn only_maximal(sets: BTreeSet<Vec<ColumnId>>) -> Vec<Vec<ColumnId>> {
    let is_maximal = |set: &&Vec<ColumnId>| {
        !sets
            .iter()
            .any(|other| other.len() > set.len() && is_within(set, other))
    };
    sets.iter().filter(is_maximal).cloned().collect()
}

impl Breaker<'_> {
    /// A set that determines the targets loses, in turn, each of the columns that it does so by.
    fn maximal_sets(
        &mut self,
        dependencies: &Dependencies,
        targets: &[ColumnId],
    ) -> Vec<Vec<ColumnId>> {
        let mut pending = vec![self.columns.clone()];
        let mut seen = BTreeSet::new();
        let mut found = BTreeSet::new();
        while let Some(set) = pending.pop().filter(|_| self.visits < MOST_VISITS) {
            self.visits += 1;
            let is_enough = |step: &&Step| {
                is_within(&step.left, &set)
                    && targets.iter().all(|target| step.right.contains(target))
            };
            let used: Vec<ColumnId> = match dependencies
                .steps
                .iter()
                .filter(is_enough)
                .min_by_key(|step| step.left.len())
            {
                Some(step) => step.left.clone(),
                None => match dependencies.derivation(&set, targets) {
                    Some(steps) => steps
                        .into_iter()
                        .flat_map(|step| step.left)
                        .chain(targets.iter().copied())
                        .collect(),
                    None => {
                        found.insert(set);
                        continue;
                    }
                },
            };
            let smaller = used
                .into_iter()
                .filter(|column| set.contains(column))
                .map(|column| without(&set, column));
            pending.extend(smaller.filter(|smaller| seen.insert(smaller.clone())));
        }
        only_maximal(found)
    }

    /// Those that break keys come first, and then those that break an FD with one column on its left.
    fn pairs(&mut self, of_keys: &Dependencies, of_fds: &Dependencies) -> Vec<Pair> {
        self.visits = 0;
        let columns = self.columns.clone();
        let non_keys = self
            .maximal_sets(of_keys, &columns)
            .into_iter()
            .filter(|agree| !agree.is_empty());
        let mut pairs: Vec<Pair> = non_keys
            .map(|agree| Pair {
                agree,
                differs: None,
            })
            .collect();
        let mut later = Vec::new();
        for &target in &columns {
            let mut broken = BTreeSet::new();
            for agree in self.maximal_sets(of_fds, &[target]) {
                let count = broken.len();
                broken.extend(agree.iter().copied());
                let list = if broken.len() > count || count == 0 {
                    &mut pairs
                } else {
                    &mut later
                };
                list.push(Pair {
                    agree,
                    differs: Some(target),
                });
            }
        }
        // Agreeing on a maximal set, two rows differ in every column for which it is one.
        let mut seen = BTreeSet::new();
        let is_implied =
            |pair: &Pair| pair.differs.is_some() || pair.agree.len() + 1 == columns.len();
        pairs
            .into_iter()
            .chain(later)
            .filter(|pair| !is_implied(pair) || seen.insert(pair.agree.clone()))
            .collect()
    }

    fn situation(&self, pair: &Pair) -> Situation {
        let mut conditions: Vec<Expr> = pair
            .agree
            .iter()
            .map(|&column| agreement(self.table, column))
            .collect();
        match pair.differs {
            Some(column) => conditions.push(agreement(self.table, column).negated()),
            None => conditions.extend(
                pair.agree
                    .iter()
                    .map(|&column| not_null(Expr::Column(column))),
            ),
        }
        Situation::of_pair(self.id, conditions)
    }

    fn goal(&self, pair: &Pair) -> Goal {
        let names =
            |columns: &[ColumnId]| self.table.column_names(columns.iter().copied()).join(", ");
        let others: Vec<ColumnId> = self
            .columns
            .iter()
            .copied()
            .filter(|column| !pair.agree.contains(column))
            .collect();
        let subject = match pair.agree.len() {
            0 => "two rows".to_owned(),
            count if count > others.len() + 1 => {
                format!("two rows with the same values outside ({})", names(&others))
            }
            _ => format!("two rows with the same ({})", names(&pair.agree)),
        };
        let ending = pair.differs.map_or(String::new(), |column| {
            format!(" that differ in {}", names(&[column]))
        });
        Goal::new(self.situation(pair), subject + &ending)
    }

    /// With as few agreeing columns as leave it hard to build.
    fn core(&self, pair: &Pair) -> Result<Pair, Stop> {
        let is_tied = |rule: &&Rule| !matches!(rule, Rule::NotNull(_));
        let tied: Vec<ColumnId> = self
            .table
            .rules()
            .filter(is_tied)
            .flat_map(|rule| self.table.inputs(&rule.columns()))
            .collect();
        let mut core = Pair {
            agree: pair
                .agree
                .iter()
                .copied()
                .filter(|column| tied.contains(column))
                .collect(),
            ..*pair
        };
        if self.asker.is_easy(&self.situation(&core))? {
            core = pair.clone();
        }
        for column in core.agree.clone() {
            let smaller = Pair {
                agree: without(&core.agree, column),
                ..core
            };
            if self.asker.build(&self.situation(&smaller), &[])?.is_none() {
                core = smaller;
            }
        }
        Ok(core)
    }
}

/// `schema` is the asker's without the rules that make rows differ.
pub fn goals(
    asker: &Asker,
    schema: &Schema,
    id: TableId,
    ledger: &mut Ledger,
) -> Result<Vec<Goal>, Stop> {
    let table = &schema.tables[id];
    let mut breaker = Breaker {
        asker,
        id,
        table,
        columns: table.given_columns().collect(),
        visits: 0,
    };
    let any_two = breaker.goal(&Pair {
        agree: Vec::new(),
        differs: None,
    });
    if ledger
        .enter(asker, &any_two, asker.ask(&any_two.situation)?)?
        .is_none()
    {
        return Ok(Vec::new());
    }
    let is_required = table.not_null();
    let nullable = breaker
        .columns
        .iter()
        .filter(|&&column| !is_required[column]);
    let mut of_keys = Dependencies::of(
        table,
        &nullable
            .map(|&column| not_null(Expr::Column(column)))
            .collect::<Vec<_>>(),
    );
    let mut of_fds = Dependencies::of(table, &[]);
    // The premise that a column is not NULL says nothing of the rows in which others are, so only keys are taken from it.
    of_keys
        .steps
        .retain(|step| step.right.len() == table.columns.len());
    of_keys.steps.extend(of_fds.steps.clone());
    let mut tested = BTreeSet::new();
    for lesson in 0.. {
        let mut pairs = breaker.pairs(&of_keys, &of_fds);
        let is_cut_short = pairs.len() > MOST_PAIRS || breaker.visits == MOST_VISITS;
        pairs.truncate(MOST_PAIRS);
        let mut learnt = None;
        for pair in pairs
            .iter()
            .filter(|pair| lesson < MOST_LESSONS && tested.insert((*pair).clone()))
        {
            if asker.build(&breaker.situation(pair), &[])?.is_none() {
                let core = breaker.core(pair)?;
                let goal = breaker.goal(&core);
                let verdict = asker.ask(&goal.situation)?;
                let is_undecided = matches!(verdict, Decision::Unknown(..));
                if ledger.enter(asker, &goal, verdict)?.is_none() {
                    learnt = Some((core, is_undecided));
                    break;
                }
            }
        }
        let Some((Pair { agree, differs }, is_undecided)) = learnt else {
            ledger.cut_short.extend(is_cut_short.then_some(id));
            return Ok(pairs.iter().map(|pair| breaker.goal(pair)).collect());
        };
        let right = differs.map_or_else(|| table.columns.keys().collect(), |column| vec![column]);
        // A key that stays undecided would be so again, at the same cost, for each column that it determines.
        let is_fd =
            differs.is_some() || is_undecided && agree.iter().all(|&column| is_required[column]);
        let step = Step {
            left: agree,
            right,
            because: Vec::new(),
        };
        of_fds.steps.extend(is_fd.then(|| step.clone()));
        of_keys.steps.push(step);
    }
    Ok(Vec::new())
}
