//! Every instance within a scope.

use std::time::Instant;

use super::{Algorithm, Instances, Schema, Scope, Scoped};
use crate::base::error::{Error, Result};
use crate::base::text::readable;
use crate::base::vocabulary::Setting;
use crate::count::{Total, quick_total, rough_ceiling};
use crate::logic::{PaperSearch, Unsuited};
use crate::search;
use crate::search::{CodedInstances as _, Enumerator, Lexicographic};

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    SmallestFirst,
    /// The paper's order, for one table.
    Lexicographic,
    /// Smallest first, for one table within the logic. It knows nothing of renamings and shards.
    Paper(Algorithm),
}

impl Schema {
    /// Every instance within the scope, each once, smallest first.
    pub fn instances(&self, scope: &Scope) -> Result<Instances> {
        self.scoped(scope)?.instances(Method::SmallestFirst)
    }
}

impl Scoped {
    pub fn instances(&self, method: Method) -> Result<Instances> {
        let start = Instant::now();
        let problem = &self.inner.problem;
        let source: Box<dyn search::CodedInstances + Send> = match method {
            Method::SmallestFirst => {
                Box::new(Enumerator::new(problem, self.search, &self.cancellation)?)
            }
            Method::Lexicographic if problem.tables.len() > 1 => {
                let table = self.vocabulary.name(Setting::Table);
                return Err(Error::new(format!(
                    "the lexicographic order is defined for one table, which {table} can name"
                )));
            }
            Method::Lexicographic => {
                Box::new(Lexicographic::new(problem, self.search, &self.cancellation))
            }
            Method::Paper(algorithm) => Box::new(self.paper_search(algorithm)?),
        };
        Ok(Instances::new(self, source, start.elapsed()))
    }

    fn paper_search(&self, algorithm: Algorithm) -> Result<PaperSearch> {
        let name = |setting| self.vocabulary.name(setting);
        let why = match PaperSearch::new(&self.inner, algorithm, &self.cancellation)? {
            Ok(_) if self.search.distinct || self.search.shard.is_some() => {
                "knows nothing of renamings and shards".to_owned()
            }
            Ok(search) => return Ok(search),
            Err(Unsuited::SeveralTables) => format!(
                "works on one table, which {} can name",
                name(Setting::Table)
            ),
            Err(Unsuited::BeyondTheLogic(why)) => why,
            Err(Unsuited::TooLarge(most)) => format!(
                "stores whole levels, and these would hold more than {} assignments; lower {}",
                readable(most),
                name(Setting::Rows)
            ),
        };
        let setting = name(Setting::Algorithm);
        let chosen = if algorithm == Algorithm::Orbit {
            "orbit"
        } else {
            "polyspace"
        };
        Err(Error::new(format!(
            "{setting} {chosen} {why}; use {setting} auto"
        )))
    }

    /// False only if there are certainly no more instances than this. It takes no search.
    pub fn may_exceed(&self, instances: u64) -> bool {
        rough_ceiling(&self.inner.problem) > instances as f64
    }

    /// What a short and fixed amount of work shows.
    pub fn total(&self) -> Result<Total> {
        Ok(quick_total(
            &self.inner.problem,
            self.search,
            &self.cancellation,
        )?)
    }

    /// A total that is exact unless it is above `most`.
    pub fn total_up_to(&self, most: u64) -> Result<Total> {
        let total = self.total()?;
        if total.is_exact || total.instances > most.into() {
            return Ok(total);
        }
        let mut search = Enumerator::new(&self.inner.problem, self.search, &self.cancellation)?;
        let mut found = 0;
        while found <= most && search.advance()? {
            found += 1;
        }
        Ok(Total {
            instances: found.into(),
            is_exact: found <= most,
        })
    }
}
