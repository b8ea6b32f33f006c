//! `fdenum enumerate` and `fdenum sample`.

use std::time::Instant;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::args::{AlgorithmName, Enumerate, InstanceFormat, Order, Sample};
use super::deliver::Delivery;
use super::input::{describe_rows, none_in_scope};
use super::stats::Watched;
use super::{Console, Exit};
use crate::base::error::{Error, Result};
use crate::base::text::{counted, line, readable};
use crate::base::watch::Watch;
use crate::count::{Sampler, quick_total, rough_ceiling};
use crate::logic::{Algorithm, PaperSearch};
use crate::scope::ScopedSchema;
use crate::search::{Enumerator, Instances, Lexicographic, SearchOptions};

const PREVIEW_INSTANCES: u64 = 100;
const PREVIEW_LINES: usize = 2000;
const MOST_FILES: u64 = 10_000;
/// Terabytes of output.
const ENDLESS: u64 = 100_000_000_000;

/// How many instances there are, or at least are.
struct Total {
    instances: BigUint,
    is_exact: bool,
}

impl Total {
    fn of(scope: &ScopedSchema, options: SearchOptions, watch: &Watch) -> Result<Total> {
        let crate::count::Total { instances, is_exact } = quick_total(&scope.problem, options, watch)?;
        Ok(Total { instances, is_exact })
    }

    fn exact(&self) -> Option<u64> {
        self.instances.to_u64().filter(|_| self.is_exact)
    }
}

impl std::fmt::Display for Total {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.is_exact { "" } else { "at least " }, counted(&self.instances, "instance"))
    }
}

fn search(args: &Enumerate, scope: &ScopedSchema, watch: &Watch) -> Result<Box<dyn Instances>> {
    let options = args.share.options();
    Ok(match (args.algorithm, args.order) {
        (AlgorithmName::Auto, Order::Size) => Box::new(Enumerator::new(&scope.problem, options, watch)?),
        (AlgorithmName::Auto, Order::Lex) if scope.schema.tables.len() == 1 => {
            Box::new(Lexicographic::new(&scope.problem, options, watch))
        }
        (AlgorithmName::Auto, Order::Lex) => {
            return Err(Error::new("--order lex is defined for one table, which --table can name"));
        }
        _ if args.order == Order::Lex || options.distinct || options.shard.is_some() => {
            return Err(Error::new("--order lex, --distinct and --shard need --algorithm auto"));
        }
        (AlgorithmName::Orbit, _) => Box::new(PaperSearch::new(scope, Algorithm::Orbit, watch)?),
        (AlgorithmName::Polyspace, _) => Box::new(PaperSearch::new(scope, Algorithm::Polyspace, watch)?),
    })
}

/// Says what is coming where that matters, and returns the number of instances if it is known.
fn look_ahead(args: &Enumerate, scope: &ScopedSchema, watch: &Watch, console: &mut Console) -> Result<Option<u64>> {
    let is_unbounded = args.limit.is_none() && !args.all;
    let writes_files = args.files.sqlite.is_some();
    let is_preview = is_unbounded && !writes_files && args.format == InstanceFormat::Table;
    let may_be_endless = is_unbounded && rough_ceiling(&scope.problem) > ENDLESS as f64;
    let may_show_progress = console.shows_progress && args.limit.is_none_or(|limit| limit > PREVIEW_INSTANCES);
    if is_preview || !(writes_files || may_be_endless || may_show_progress) {
        return Ok(None);
    }
    let mut total = Total::of(scope, args.share.options(), watch)?;
    if is_unbounded && writes_files && !total.is_exact && total.instances <= MOST_FILES.into() {
        let mut trial = Enumerator::new(&scope.problem, args.share.options(), watch)?;
        let mut found = 0;
        while found <= MOST_FILES && trial.advance()? {
            found += 1;
        }
        total = Total { instances: found.into(), is_exact: found <= MOST_FILES };
    }
    if is_unbounded && writes_files && total.instances > MOST_FILES.into() {
        return Err(Error::new(format!(
            "there are {total}, and --sqlite writes at most {} unasked; give --limit N or --all",
            readable(MOST_FILES)
        )));
    }
    if is_unbounded && total.instances > ENDLESS.into() {
        console.note(&format!("there are {total}, so this run will not end in practice; --limit N stops it, and `fdenum sample` draws random ones"));
    }
    let limit = args.limit.filter(|&limit| total.instances >= limit.into());
    Ok(limit.or(total.exact()))
}

pub fn list(args: &Enumerate, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    let scope = &args.scope.scope(&input, console)?;
    let watch = &input.watch;
    let expected = look_ahead(args, scope, watch, console)?;
    let is_table = args.format == InstanceFormat::Table && args.files.sqlite.is_none();
    let is_preview = is_table && args.limit.is_none() && !args.all;
    let (limit, most_lines) =
        if is_preview { (PREVIEW_INSTANCES, PREVIEW_LINES) } else { (args.limit.unwrap_or(u64::MAX), usize::MAX) };
    let delivery = Delivery {
        watch: &input.watch,
        scope,
        format: args.format,
        files: &args.files,
        shard: args.share.shard,
        limit,
        most_lines,
        expected,
    };
    let start = Instant::now();
    let mut source = search(args, scope, watch)?;
    let written = if args.stats {
        let mut watched = Watched::new(&mut *source, start);
        let written = delivery.send(&mut watched, console);
        console.aside(&watched.report());
        written?
    } else {
        delivery.send(&mut *source, console)?
    };
    if written == 0 {
        console.note(&none_in_scope(scope, args.share.shard));
        return if is_table { console.answer("0 instances within this scope.\n", Exit::No) } else { Ok(Exit::No) };
    }
    if !is_table {
        return Ok(Exit::Yes);
    }
    let (summary, advice) = if source.advance()? {
        let mut total = Total::of(scope, args.share.options(), watch)?;
        total.instances = total.instances.max((written + 1).into());
        (
            format!("Showing {} of {total}", readable(written)),
            "More: --limit N or --all. Larger: --min-rows N. Random: fdenum sample.",
        )
    } else {
        (
            format!("That is all: {}", counted(written, "instance")),
            "Larger: --rows N. More values: --bits B or --nulls. Random: fdenum sample.",
        )
    };
    console.answer(&(line(format!("{summary} with {}.", describe_rows(scope))) + &line(advice)), Exit::Yes)
}

pub fn sample(args: &Sample, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    let scope = &args.scope.scope(&input, console)?;
    let mut sampler = Sampler::new(&scope.problem, args.seed, &input.watch)?;
    if !sampler.is_uniform() {
        console.note("the sample is not uniform, because the instances cannot be counted quickly: each table is filled with random rows as far as it goes");
    }
    let delivery = Delivery {
        watch: &input.watch,
        scope,
        format: args.format,
        files: &args.files,
        shard: None,
        limit: args.limit,
        most_lines: usize::MAX,
        expected: Some(args.limit),
    };
    let has_any = delivery.send(&mut sampler, console)? > 0;
    if !has_any {
        console.note(&none_in_scope(scope, None));
    }
    Ok(has_any.into())
}
