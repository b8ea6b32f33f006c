//! Packs goals into few instances.
//!
//! Each instance gives each table a few turns. A turn adds a row that takes on one open goal for each column, or a pair.
//! A goal that does not fit is asked about by itself, and is then either ruled out or left for a later instance. Such a
//! goal opens the next instance, so that each one closes at least one goal.

use std::collections::VecDeque;

use super::goal::{Goal, Ledger};
use crate::analysis::ask::Asker;
use crate::base::cancellation::Stop;
use crate::base::graph::parents_first;
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::model::dataset::Dataset;
use crate::model::situation::Situation;
use crate::model::value::Value;
use crate::witness::{Effort, Witness};
use crate::witness::{InstanceBuilder, Start};

/// Tables with many goals get more turns, so that this many instances are about enough.
const USUAL_INSTANCES: usize = 12;
const FEWEST_TURNS: usize = 3;

struct Open {
    goal: Goal,
    /// Set once it has been asked about by itself.
    witness: Option<Witness>,
}

struct Packer<'a> {
    asker: &'a Asker<'a>,
    ledger: &'a mut Ledger,
    open: ByTable<VecDeque<Open>>,
    builder: InstanceBuilder<'a>,
    shown: Vec<Goal>,
}

/// About how many turns the goals take.
fn turns_needed(goals: &[Goal]) -> usize {
    let mut claims: Vec<ColumnId> = goals
        .iter()
        .filter(|goal| goal.situation.rows == 1)
        .flat_map(|goal| goal.claims.clone())
        .collect();
    claims.sort_unstable();
    let busiest = claims
        .chunk_by(PartialEq::eq)
        .map(<[_]>::len)
        .max()
        .unwrap_or(0);
    busiest + goals.iter().filter(|goal| goal.situation.rows == 2).count()
}

impl Packer<'_> {
    /// The goal if it can be shown, and else those that take its place.
    fn vetted(&mut self, mut open: Open) -> Result<Vec<Open>, Stop> {
        if open.witness.is_none() {
            open.witness = self.ledger.enter(
                self.asker,
                &open.goal,
                self.asker.ask(&open.goal.situation)?,
            )?;
        }
        Ok(match open.witness {
            Some(_) => vec![open],
            None => open
                .goal
                .instead
                .into_iter()
                .map(|goal| Open {
                    goal,
                    witness: None,
                })
                .collect(),
        })
    }

    /// Closes the goals that some row shows by the way. One with an absence needs a ban to stay shown.
    fn close_shown(&mut self, table: TableId) {
        let rows = &self.builder.data.tables[table];
        let is_shown = |Situation {
                            rows: count,
                            conditions,
                            absences,
                            ..
                        }: &Situation| {
            let meets = |row: &ByColumn<Value>| {
                conditions
                    .iter()
                    .all(|own| own.truth(row.as_slice()) == Ok(Some(true)))
            };
            *count == 1 && absences.is_empty() && rows.iter().any(meets)
        };
        let (shown, open) = std::mem::take(&mut self.open[table])
            .into_iter()
            .partition(|open| is_shown(&open.goal.situation));
        self.open[table] = open;
        self.shown
            .extend(VecDeque::into_iter(shown).map(|open| open.goal));
    }

    /// Takes out the open goals that claim none of the columns that the first or an earlier one does.
    fn companions(&mut self, first: &Goal) -> Vec<Open> {
        let mut claimed = first.claims.clone();
        let mut companions = Vec::new();
        for open in std::mem::take(&mut self.open[first.table()]) {
            if open.goal.situation.rows == 1
                && !open
                    .goal
                    .claims
                    .iter()
                    .any(|column| claimed.contains(column))
            {
                claimed.extend(&open.goal.claims);
                companions.push(open);
            } else {
                self.open[first.table()].push_back(open);
            }
        }
        companions
    }

    /// False if the goal does not fit.
    fn add_row(&mut self, first: &Goal) -> Result<bool, Stop> {
        let companions = self.companions(first);
        let wishes: Vec<&Situation> = companions.iter().map(|open| &open.goal.situation).collect();
        let placed = self.builder.place_with(&first.situation, &wishes)?;
        for (position, open) in companions.into_iter().enumerate().rev() {
            let kept = match &placed {
                Some(placed) if placed.granted[position] => {
                    self.shown.push(open.goal);
                    continue;
                }
                Some(_) => self.vetted(open)?,
                None => vec![open],
            };
            kept.into_iter()
                .for_each(|open| self.open[first.table()].push_front(open));
        }
        Ok(placed.is_some())
    }

    /// `anchor` is a row that pairs may share.
    fn add_pair(
        &mut self,
        situation: &Situation,
        anchor: &mut Option<usize>,
    ) -> Result<bool, Stop> {
        if let Some(row) = anchor.filter(|_| situation.absences.is_empty())
            && self
                .builder
                .place(situation, Effort::Quick, Start::Beside(row))?
                .is_some()
        {
            return Ok(true);
        }
        let marked = self
            .builder
            .place(situation, Effort::Thorough, Start::Afresh)?;
        *anchor = marked
            .as_ref()
            .filter(|_| situation.absences.is_empty())
            .map(|marked| marked.rows[0])
            .or(*anchor);
        Ok(marked.is_some())
    }

    fn take_turns(&mut self, table: TableId, turns: usize) -> Result<(), Stop> {
        let mut anchor = None;
        let mut postponed = Vec::new();
        let mut taken = 0;
        self.close_shown(table);
        while taken < turns
            && postponed.len() < 2 * turns
            && let Some(open) = self.open[table].pop_front()
        {
            let situation = &open.goal.situation;
            if if situation.rows == 1 {
                self.add_row(&open.goal)?
            } else {
                self.add_pair(situation, &mut anchor)?
            } {
                self.shown.push(open.goal);
                self.close_shown(table);
                taken += 1;
                continue;
            }
            for open in self.vetted(open)? {
                if open.witness.is_some() {
                    postponed.push(open)
                } else {
                    self.open[table].push_back(open)
                }
            }
        }
        postponed
            .into_iter()
            .rev()
            .for_each(|open| self.open[table].push_front(open));
        Ok(())
    }

    /// Starts an instance from the witness of a goal that has had to wait.
    fn open_with_witness(&mut self, order: &[TableId]) {
        let waiting = order.iter().find(|&&table| {
            self.open[table]
                .front()
                .is_some_and(|open| open.witness.is_some())
        });
        if let Some(Open {
            goal,
            witness:
                Some(Witness {
                    data,
                    marked: Some(marked),
                    ..
                }),
        }) = waiting.and_then(|&table| self.open[table].pop_front())
        {
            self.builder.adopt(&goal.situation, data, &marked);
            self.shown.push(goal);
        }
    }
}

/// Each instance with the goals that it shows. The first has no rows.
pub fn pack(
    asker: &Asker,
    goals: ByTable<Vec<Goal>>,
    ledger: &mut Ledger,
) -> Result<Vec<(Dataset, Vec<Goal>)>, Stop> {
    let turns: ByTable<usize> = goals
        .iter()
        .map(|goals| {
            turns_needed(goals)
                .div_ceil(USUAL_INSTANCES)
                .max(FEWEST_TURNS)
        })
        .collect();
    let queue = |goals: Vec<Goal>| {
        goals
            .into_iter()
            .map(|goal| Open {
                goal,
                witness: None,
            })
            .collect()
    };
    let open = goals.into_iter().map(queue).collect();
    let mut packer = Packer {
        asker,
        ledger,
        open,
        builder: asker.builder()?,
        shown: Vec::new(),
    };
    let order = parents_first(&asker.schema.parents()).concat();
    let mut instances = vec![(Dataset::empty(asker.schema), Vec::new())];
    while packer.open.iter().any(|open| !open.is_empty()) {
        packer.open_with_witness(&order);
        for &table in &order {
            packer.take_turns(table, turns[table])?;
        }
        let data = std::mem::replace(&mut packer.builder, asker.builder()?).data;
        let mut shown = std::mem::take(&mut packer.shown);
        shown.sort_by_key(|goal| {
            (
                goal.table(),
                goal.situation.rows,
                goal.claims.first().copied(),
            )
        });
        instances.extend((!shown.is_empty()).then_some((data, shown)));
    }
    Ok(instances)
}
