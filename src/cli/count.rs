//! `fdenum count`.

use serde_json::json;

use super::args::{Count, ReportFormat};
use super::input::{describe_rows, none_in_scope};
use super::{Console, Exit};
use crate::base::error::Result;
use crate::base::text::{counted, line, readable};
use crate::base::watch::Stop;
use crate::count::count;
use crate::output::grid;

pub fn run(args: &Count, console: &mut Console) -> Result<Exit> {
    let input = args.question.schema.read(console)?;
    let scope = args.scope.scope(&input, console)?;
    let found = count(&scope.problem, args.share.options(), &args.question.schema.bounded(&input.watch, console));
    let exit = match found.stopped {
        Some(Stop::Interrupt) => return Err(Stop::Interrupt.into()),
        Some(stop) => {
            let why = if stop == Stop::Timeout {
                "the time limit ran out (--timeout sets it)"
            } else {
                "an exact count would take too much memory"
            };
            console.warn(&format!("{why}; the figures are lower bounds"));
            Exit::Undecided
        }
        None if found.by_size.is_empty() => {
            console.note(&none_in_scope(&scope, args.share.shard));
            Exit::No
        }
        None => Exit::Yes,
    };
    if args.question.format == ReportFormat::Json {
        let by_size: serde_json::Value =
            found.by_size.iter().map(|(size, count)| (size.to_string(), count.to_string())).collect();
        return console.answer_json(
            &json!({ "exact": found.stopped.is_none(), "total": found.total().to_string(), "by_size": by_size }),
            exit,
        );
    }
    let header = ["rows", if found.stopped.is_none() { "instances" } else { "instances, at least" }];
    let sizes = if found.by_size.is_empty() {
        String::new()
    } else {
        grid(&header, found.by_size.iter().map(|(size, count)| vec![size.to_string(), readable(count)]))
    };
    let lead = if found.stopped.is_none() { "" } else { "At least " };
    console.answer(
        &(sizes + &line(format!("{lead}{} with {}.", counted(found.total(), "instance"), describe_rows(&scope)))),
        exit,
    )
}
