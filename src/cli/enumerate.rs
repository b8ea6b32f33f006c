//! `fdenum enumerate`.

use num_traits::ToPrimitive;

use super::args::{AlgorithmName, Enumerate, InstanceFormat, OrderFlag};
use super::deliver::Delivery;
use super::preview::{FEW_INSTANCES, describe_total, summary};
use super::scope::none_in_scope;
use super::scope::{note_bits, note_limits};
use super::{Console, Exit, preview};
use crate::api::{Algorithm, Method, Scoped, Statistics};
use crate::base::error::{Error, Result};
use crate::base::text::readable;

const MOST_FILES: u64 = 10_000;
/// Terabytes of output.
const ENDLESS: u64 = 100_000_000_000;

impl Enumerate {
    fn is_unbounded(&self) -> bool {
        self.limit.is_none() && !self.all
    }

    fn shows_tables(&self) -> bool {
        self.format == InstanceFormat::Table && self.files.sqlite.is_none()
    }

    fn is_preview(&self) -> bool {
        self.shows_tables() && self.is_unbounded()
    }

    fn method(&self) -> Result<Method> {
        match (self.algorithm, self.order) {
            (AlgorithmName::Auto, OrderFlag::Size) => Ok(Method::SmallestFirst),
            (AlgorithmName::Auto, OrderFlag::Lex) => Ok(Method::Lexicographic),
            (_, OrderFlag::Lex) => Err(Error::new("--order lex needs --algorithm auto")),
            (AlgorithmName::Orbit, _) => Ok(Method::Paper(Algorithm::Orbit)),
            (AlgorithmName::Polyspace, _) => Ok(Method::Paper(Algorithm::Polyspace)),
        }
    }
}

/// Says what is coming where that matters, and returns the number of instances if it is known.
fn look_ahead(args: &Enumerate, scoped: &Scoped, console: &mut Console) -> Result<Option<u64>> {
    let writes_files = args.files.sqlite.is_some();
    let may_be_endless = args.is_unbounded() && scoped.may_exceed(ENDLESS);
    let may_show_progress =
        console.shows_progress && args.limit.is_none_or(|limit| limit > FEW_INSTANCES);
    if args.is_preview() || !(writes_files || may_be_endless || may_show_progress) {
        return Ok(None);
    }
    let is_capped = args.is_unbounded() && writes_files;
    let total = if is_capped {
        scoped.total_up_to(MOST_FILES)?
    } else {
        scoped.total()?
    };
    let there_are = format!("there are {}", describe_total(&total));
    if is_capped && total.instances > MOST_FILES.into() {
        let most = readable(MOST_FILES);
        return Err(Error::new(format!(
            "{there_are}, and --sqlite writes at most {most} unasked; give --limit N or --all"
        )));
    }
    if args.is_unbounded() && total.instances > ENDLESS.into() {
        console.note(&format!("{there_are}, so this run will not end in practice; --limit N stops it, and `fdenum sample` draws random ones"));
    }
    let limit = args.limit.filter(|&limit| total.instances >= limit.into());
    Ok(limit.or(total.instances.to_u64().filter(|_| total.is_exact)))
}

fn statistics_text(statistics: &Statistics) -> String {
    let mut text = format!(
        "instances: {}\n",
        readable(statistics.by_size.values().sum::<u64>())
    );
    for (size, count) in &statistics.by_size {
        text += &format!("  size {size}: {}\n", readable(count));
    }
    text += &format!("search steps: {}\n", readable(statistics.steps));
    let milliseconds = statistics.longest_time.as_secs_f64() * 1e3;
    text + &format!(
        "longest delay: {} steps, {milliseconds:.3} ms\n",
        readable(statistics.longest_steps)
    )
}

pub fn run(args: &Enumerate, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    let scoped = input
        .schema
        .scoped(&args.scope.shared_scope(&args.share, &input))?;
    if !args.is_preview() || args.stats {
        note_bits(&scoped, console);
    }
    note_limits(&input, &args.scope.values, &scoped, console);
    let delivery = Delivery {
        input: &input,
        format: args.format,
        files: &args.files,
        limit: args.limit.unwrap_or(u64::MAX),
        expected: look_ahead(args, &scoped, console)?,
    };
    let mut instances = scoped.instances(args.method()?)?;
    if args.stats {
        instances.measure();
    }
    let written = if args.is_preview() {
        preview::show(&input, &scoped, &mut instances, console).map(u64::from)
    } else {
        delivery.send(&mut instances, console)
    };
    if let Some(statistics) = instances.statistics() {
        console.aside(&statistics_text(statistics));
    }
    let written = written?;
    if written == 0 {
        if args.shows_tables() {
            console.answer("0 instances within this scope.\n", Exit::No)?;
        }
        console.note(&none_in_scope(&scoped)?);
        return Ok(Exit::No);
    }
    if !args.shows_tables() || args.is_preview() {
        return Ok(Exit::Yes);
    }
    let has_more = instances.next().transpose()?.is_some();
    console.report(&summary(&scoped, written, has_more)?, Exit::Yes)
}
