//! Takes turns at listing and at random tries.
//!
//! Try number n is the same instance on any number of threads, and the least number that succeeds is taken, so the
//! answer does not depend on which thread is quicker.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::engine::{FailureKind, QueryFailure, ResultRows};
use super::focus;
use super::oracle::{QueryOracle, Ruling};
use super::pool::TextValues;
use super::prepare::{Factory, Prepared};
use super::random::{MOST_ROUNDS, Sketcher, distances, sketch};
use super::shrink::Shrinker;
use crate::base::cancellation::{Cancellation, Stop, unless_spent};
use crate::base::error::{Cause, Error, Result};
use crate::base::ids::{ByTable, ColumnRef};
use crate::base::parallel::map_in_parallel;
use crate::model::dataset::Dataset;
use crate::scope::{ScopeSettings, ScopedSchema};
use crate::search::{CodedInstances, Enumerator, SearchOptions, Shard};
use crate::witness::CompiledConstraints;

const FIRST_LISTED: u64 = 120;
const FIRST_TRIES: u64 = 1000;
/// Of a scope that was not asked for, so many instances are listed at most.
const MOST_LISTED: u64 = 6000;
const STEPS_OF_LISTING: u64 = 3_000_000;
const USUAL_TRIES: u64 = 20_000;
/// A server takes some ten times as long for an instance.
const SERVER_SHARE: u64 = 8;
const TRIES_IN_A_JOB: u64 = 16;

pub struct FindSettings {
    pub scope: ScopeSettings,
    /// For each table: the most rows that random instances may have, where that was asked for.
    pub most_rows: ByTable<usize>,
    /// Whether the whole scope is to be listed, however long that takes.
    pub lists_all: bool,
    pub shard: Option<Shard>,
    pub seed: u64,
    pub tries: Option<u64>,
    /// So many searches share the usual effort.
    pub searches: u64,
}

pub struct Found {
    pub data: Dataset,
    /// One for each query.
    pub results: Vec<ResultRows>,
    /// Whether the listing has shown that the scope has no smaller one.
    pub is_smallest: bool,
}

/// What the search has seen so far.
#[derive(Clone, Default)]
pub struct Findings {
    pub listed: u64,
    /// Every instance of the scope with fewer rows in all has been listed.
    pub next_size: usize,
    pub is_all_listed: bool,
    /// Whether no more is going to be listed.
    pub is_listing_over: bool,
    pub tried: u64,
    pub most_rows_tried: usize,
    pub differs_by_order: bool,
    pub differs_by_rounding: bool,
    pub failures: u64,
    pub first_failure: Option<Error>,
    /// Set if a server has given no answer on some instance, which may be just the one that is looked for.
    pub first_refusal: Option<Error>,
}

pub struct Finder {
    pub scope: Arc<ScopedSchema>,
    pub findings: Findings,
    prepared: Prepared,
    settings: FindSettings,
    from_text: TextValues,
    listing: Enumerator,
    /// Whether a listed instance gets all the time that it takes.
    is_patient: bool,
    /// The listed instance that took too long. The listing waits there until the random tries are over.
    put_aside: Option<Dataset>,
    oracles: Mutex<Vec<QueryOracle>>,
    cancellation: Cancellation,
}

/// A random instance that was tried.
struct Tried {
    number: u64,
    most_rows: usize,
    ruling: Ruling,
    /// If it will do.
    data: Option<Dataset>,
}

struct Dice<'a> {
    compiled: &'a CompiledConstraints,
    sketcher: Sketcher<'a>,
    min_rows: ByTable<usize>,
    factory: Factory,
}

impl Dice<'_> {
    fn try_one(
        &self,
        number: u64,
        settings: &FindSettings,
        oracle: &mut QueryOracle,
    ) -> Result<Tried> {
        let Shard { number: own, of } = settings.shard.unwrap_or(Shard { number: 1, of: 1 });
        let sketch = sketch(
            &self.sketcher,
            settings.seed,
            number.wrapping_mul(of).wrapping_add(own - 1),
        );
        let data = self.compiled.realise(&sketch, &self.min_rows)?;
        let bounds = self.min_rows.iter().zip(&settings.most_rows);
        let fits = data
            .tables
            .iter()
            .zip(bounds)
            .all(|(rows, (least, most))| (*least..=*most).contains(&rows.len()));
        let ruling = if fits {
            oracle.judge(&data, true)?
        } else {
            Ruling::No
        };
        let most_rows = data
            .tables
            .iter()
            .map(Vec::len)
            .max()
            .filter(|_| fits)
            .unwrap_or(0);
        Ok(Tried {
            number,
            most_rows,
            data: matches!(ruling, Ruling::Yes(_)).then_some(data),
            ruling,
        })
    }

    /// Stops at the first that will do, or once an earlier one has.
    fn try_some(
        &self,
        numbers: Range<u64>,
        settings: &FindSettings,
        idle: &Mutex<Vec<QueryOracle>>,
        first_found: &AtomicU64,
    ) -> Result<Vec<Tried>> {
        let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let oracle = idle().pop();
        let mut oracle = oracle.map_or_else(|| self.factory.oracle(), Ok)?;
        let try_one = |number| {
            let tried = self.try_one(number, settings, &mut oracle)?;
            first_found.fetch_min(
                if tried.data.is_some() {
                    number
                } else {
                    u64::MAX
                },
                Ordering::Relaxed,
            );
            Ok(tried)
        };
        let tried = numbers
            .take_while(|&number| number <= first_found.load(Ordering::Relaxed))
            .map(try_one)
            .collect();
        idle().push(oracle);
        tried
    }
}

impl Findings {
    fn enter(&mut self, ruling: Ruling) -> Option<Vec<ResultRows>> {
        match ruling {
            Ruling::Yes(results) => return Some(results),
            Ruling::No => {}
            Ruling::OnlyByOrder => self.differs_by_order = true,
            Ruling::OnlyByRounding => self.differs_by_rounding = true,
            Ruling::Failed(QueryFailure { error, kind }) => {
                if kind == FailureKind::Refused {
                    self.first_refusal.get_or_insert(error.clone());
                }
                self.failures += 1;
                self.first_failure.get_or_insert(error);
            }
        }
        None
    }
}

impl Finder {
    /// The scope is narrowed to what the queries can see.
    pub fn new(
        mut prepared: Prepared,
        mut settings: FindSettings,
        cancellation: &Cancellation,
    ) -> Result<Finder> {
        let from_text = focus::on_queries(&prepared, &mut settings.scope);
        let scope = Arc::new(ScopedSchema::new(
            prepared.schema.clone(),
            &settings.scope,
            cancellation,
        )?);
        let allowance = (!settings.lists_all).then_some(STEPS_OF_LISTING);
        let options = SearchOptions {
            distinct: true,
            shard: settings.shard,
            allowance,
            wants_few: true,
            ..SearchOptions::default()
        };
        Ok(Finder {
            listing: Enumerator::new(&scope.problem, options, cancellation)?,
            oracles: Mutex::new(vec![prepared.first_oracle()?]),
            findings: Findings::default(),
            is_patient: false,
            put_aside: None,
            cancellation: cancellation.clone(),
            scope,
            prepared,
            settings,
            from_text,
        })
    }

    fn oracle(&mut self) -> &mut QueryOracle {
        &mut self
            .oracles
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)[0]
    }

    fn next_listed(&mut self) -> Result<Option<Dataset>> {
        if self.put_aside.is_some() {
            return Ok(self.put_aside.take_if(|_| self.is_patient));
        }
        let has_next = unless_spent(self.listing.advance())?;
        if has_next != Some(true) {
            self.findings.is_all_listed = has_next.is_some();
            self.findings.is_listing_over = true;
            return Ok(None);
        }
        Ok(Some(self.scope.dataset(self.listing.instance())))
    }

    /// Lists up to so many instances in all, as long as they have fewer rows than `below`.
    fn list(
        &mut self,
        most: u64,
        below: usize,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Option<Found>> {
        while !self.findings.is_listing_over
            && self.findings.listed < most
            && self.findings.next_size < below
        {
            let Some(data) = self.next_listed()? else {
                break;
            };
            self.findings.next_size = data.size();
            let is_bounded = !self.is_patient;
            let ruling = self.oracle().judge(&data, is_bounded)?;
            if let Ruling::Failed(QueryFailure { error, kind }) = &ruling {
                match kind {
                    FailureKind::Slow => {
                        // If the very first is slow, so are the random ones.
                        self.is_patient = self.findings.listed == 0;
                        self.put_aside = Some(data);
                        continue;
                    }
                    // What fails on no rows at all is no matter of their values.
                    _ if data.size() == 0 && !error.message().contains("by zero") => {
                        return Err(error.clone());
                    }
                    FailureKind::Unknown => self.findings.is_listing_over = true,
                    FailureKind::Raises | FailureKind::Refused => {}
                }
            }
            self.findings.listed += 1;
            progress(self.findings.listed + self.findings.tried);
            if let Some(results) = self.findings.enter(ruling) {
                return Ok(Some(Found {
                    data,
                    results,
                    is_smallest: self.settings.shard.is_none(),
                }));
            }
        }
        Ok(None)
    }

    /// Tries up to so many in all.
    fn try_at_random(
        &mut self,
        dice: &Dice,
        most: u64,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Option<Found>> {
        while self.findings.tried < most {
            let start = self.findings.tried;
            let end = most.min(start + start.clamp(TRIES_IN_A_JOB, 64 * TRIES_IN_A_JOB));
            let length = if self.prepared.is_on_server {
                end - start
            } else {
                TRIES_IN_A_JOB
            };
            let jobs: Vec<Range<u64>> = (start..end)
                .step_by(length as usize)
                .map(|first| first..end.min(first + length))
                .collect();
            let first_found = AtomicU64::new(u64::MAX);
            let Finder {
                settings, oracles, ..
            } = &*self;
            let outcomes = map_in_parallel(&jobs, |numbers| {
                dice.try_some(numbers.clone(), settings, oracles, &first_found)
            });
            for outcome in outcomes {
                for Tried {
                    number,
                    most_rows,
                    ruling,
                    data,
                } in outcome?
                {
                    self.findings.tried = number + 1;
                    self.findings.most_rows_tried = self.findings.most_rows_tried.max(most_rows);
                    if let Some((results, data)) = self.findings.enter(ruling).zip(data) {
                        return self.shrunk(dice, data, results, progress).map(Some);
                    }
                }
            }
            progress(self.findings.listed + self.findings.tried);
        }
        Ok(None)
    }

    fn shrunk(
        &mut self,
        dice: &Dice,
        data: Dataset,
        results: Vec<ResultRows>,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Found> {
        let mut shrinker = Shrinker {
            compiled: dice.compiled,
            oracle: self.oracle(),
            min_rows: &dice.min_rows,
            data,
            results,
            spent: 0,
        };
        // What has been found stands, even if time runs out.
        let outcome = shrinker.shrink();
        let Shrinker { data, results, .. } = shrinker;
        let listed = outcome
            .and_then(|()| self.list(self.findings.listed + FIRST_LISTED, data.size(), progress));
        match listed {
            Ok(Some(smaller)) if smaller.data.size() <= data.size() => Ok(smaller),
            Err(error) if error.cause() != Cause::Stopped(Stop::Timeout) => Err(error),
            _ => Ok(Found {
                is_smallest: self.settings.shard.is_none()
                    && data.size() == self.findings.next_size,
                data,
                results,
            }),
        }
    }

    pub fn find(&mut self, progress: &mut dyn FnMut(u64)) -> Result<Option<Found>> {
        if let Some(found) = self.list(FIRST_LISTED, usize::MAX, progress)? {
            return Ok(Some(found));
        }
        let compiled = CompiledConstraints::new(
            Arc::new(self.prepared.schema.cautious()),
            &self.cancellation,
        )?;
        let read: BTreeSet<ColumnRef> = self
            .prepared
            .reads
            .iter()
            .flat_map(|reads| &reads.columns)
            .copied()
            .collect();
        let most_rounds = self
            .settings
            .most_rows
            .iter()
            .copied()
            .max()
            .unwrap_or(0)
            .min(MOST_ROUNDS);
        let dice = Dice {
            compiled: &compiled,
            sketcher: Sketcher::new(
                &compiled,
                std::mem::take(&mut self.prepared.clues),
                &read,
                &self.from_text,
                distances(&self.prepared.queries),
                most_rounds,
            ),
            min_rows: self
                .settings
                .scope
                .rows
                .iter()
                .map(|rows| *rows.start())
                .collect(),
            factory: self.prepared.factory(),
        };
        let share = self.settings.searches
            * if self.prepared.is_on_server {
                SERVER_SHARE
            } else {
                1
            };
        let tries = self
            .settings
            .tries
            .map_or(USUAL_TRIES / share, |all| all / self.settings.searches);
        if let Some(found) = self.try_at_random(&dice, tries.min(FIRST_TRIES), progress)? {
            return Ok(Some(found));
        }
        let most = if self.settings.lists_all {
            u64::MAX
        } else {
            MOST_LISTED / share
        };
        if let Some(found) = self.list(most, usize::MAX, progress)? {
            return Ok(Some(found));
        }
        self.findings.is_listing_over |= self.put_aside.is_none();
        if let Some(found) = self.try_at_random(&dice, tries, progress)? {
            return Ok(Some(found));
        }
        self.is_patient = true;
        self.list(most, usize::MAX, progress)
    }
}
