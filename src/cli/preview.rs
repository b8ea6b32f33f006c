//! The first screen: all instances if they are few, and else a selection.

use super::Console;
use super::deliver::numbered;
use super::describe;
use super::input::Input;
use super::scope::describe_rows;
use crate::api::{Instance, Instances, Scoped, Total};
use crate::api::{LintLevel, LintRequest, TABLES_IN_A_QUICK_LOOK, Tour, TourStop};
use crate::base::error::Result;
use crate::base::parallel::both;
use crate::base::text::{abridged, paragraph, some_of};
use crate::base::text::{counted, line, readable};

pub const FEW_INSTANCES: u64 = 100;
const SCREEN_WIDTH: usize = 80;
/// It leaves a few of 80 lines to notes and the prompt.
const SCREEN_LINES: usize = 74;
const WHERE_NEXT: &str = "\
Next: fdenum lint      what it allows by mistake
      fdenum explore   a page with what each constraint allows and refuses
      fdenum seed      a lifelike database
More: --limit N or --all. Larger: --min-rows N. Random: fdenum sample.
";

pub fn describe_total(total: &Total) -> String {
    format!(
        "{}{}",
        if total.is_exact { "" } else { "at least " },
        counted(&total.instances, "instance")
    )
}

/// What ends a listing in tables.
pub fn summary(scoped: &Scoped, shown: u64, has_more: bool) -> Result<String> {
    let rows = describe_rows(scoped);
    if !has_more {
        let all = line(format!(
            "That is all: {} with {rows}.",
            counted(shown, "instance")
        ));
        return Ok(
            all + "Larger: --rows N. More values: --bits B or --nulls. Random: fdenum sample.\n"
        );
    }
    let some = line(format!(
        "Showing {} of {} with {rows}.",
        readable(shown),
        total_above(scoped, shown)?
    ));
    Ok(some + "More: --limit N or --all. Larger: --min-rows N. Random: fdenum sample.\n")
}

fn total_above(scoped: &Scoped, seen: u64) -> Result<String> {
    let mut total = scoped.total()?;
    total.instances = total.instances.max((seen + 1).into());
    Ok(describe_total(&total))
}

fn findings(input: &Input) -> Result<String> {
    let request = LintRequest {
        is_quick: true,
        cancellation: input.cancellation.clone(),
        ..LintRequest::default()
    };
    let report = input.schema.lint_with(&request)?;
    let count = |level| {
        report
            .findings
            .iter()
            .filter(|own| own.level == level)
            .count()
    };
    let found = format!(
        "{} and {}",
        counted(count(LintLevel::Error), "error"),
        counted(count(LintLevel::Warning), "warning")
    );
    Ok(if input.schema.tables().len() > TABLES_IN_A_QUICK_LOOK {
        format!("A quick lint finds {found} in the first {TABLES_IN_A_QUICK_LOOK} tables.")
    } else if report.undecided.is_empty() {
        format!("Lint finds {found}.")
    } else {
        format!(
            "A quick lint finds {found}, and leaves {} undecided.",
            report.undecided.len()
        )
    })
}

/// What was read, and which part of it is shown.
fn opening(input: &Input, tour: &Tour) -> Vec<String> {
    let schema = &input.schema;
    let mut sentences = vec![format!(
        "{}: {}.",
        describe::title(schema),
        describe::contents(schema)
    )];
    if !tour.tables.is_empty() && tour.tables.len() < schema.tables().len() {
        let names: Vec<_> = tour
            .tables
            .iter()
            .map(|&id| abridged(&schema.tables()[id].name, 40))
            .collect();
        let other = if schema.has_named_tables() {
            "What --table names has too many parents for a screen."
        } else {
            "--table NAME picks another."
        };
        sentences.push(format!(
            "One part of it is shown: {}. {other}",
            some_of(&names, 6)
        ));
    }
    if tour.hides_columns {
        sentences.push("A … stands for further columns, which --limit N shows.".to_owned());
    }
    sentences
}

fn caption(number: usize, stop: &TourStop) -> String {
    let mut told = stop.features.clone();
    if number == 1 {
        told.insert(
            0,
            format!("the first instance, with {}", counted(stop.rows, "row")),
        );
    }
    format!("{number}. {}", told.join("; "))
}

fn first_screen(
    input: &Input,
    scoped: &Scoped,
    listed: Vec<Instance>,
    width: usize,
) -> Result<String> {
    let tour = scoped.tour(listed, input.schema.has_named_tables(), width)?;
    let (total, findings) = both(|| total_above(scoped, FEW_INSTANCES), || findings(input));
    let (total, findings) = (total?, findings?);
    let ending = |shown: usize| {
        let rows = describe_rows(scoped);
        let lead = if shown == 0 {
            "None fits on a screen, but there are".to_owned()
        } else {
            format!("This is a selection: {shown} of")
        };
        format!(
            "\n{}{}{WHERE_NEXT}",
            paragraph(&format!("{lead} {total} with {rows}."), width),
            paragraph(&findings, width)
        )
    };
    let mut text: String = opening(input, &tour)
        .iter()
        .map(|own| paragraph(own, width))
        .collect();
    let mut shown = 0;
    for stop in &tour.stops {
        let longer = format!(
            "{text}\n{}{}",
            paragraph(&caption(shown + 1, stop), width),
            stop.text
        );
        if longer.lines().count() + ending(shown + 1).lines().count() > SCREEN_LINES {
            break;
        }
        (text, shown) = (longer, shown + 1);
    }
    Ok(text + &ending(shown))
}

/// Returns false if there is no instance.
pub fn show(
    input: &Input,
    scoped: &Scoped,
    instances: &mut Instances,
    console: &mut Console,
) -> Result<bool> {
    let mut listed = Vec::new();
    let mut outcome = Ok(());
    for instance in instances.take(FEW_INSTANCES as usize + 1) {
        outcome = instance.map(|instance| listed.push(instance));
    }
    if listed.len() as u64 > FEW_INSTANCES {
        let width = console
            .width
            .map_or(SCREEN_WIDTH, |own| own.min(SCREEN_WIDTH));
        let text = first_screen(input, scoped, listed, width)?;
        return console.print(&console.fitted(&text)).map(|()| true);
    }
    for (number, instance) in (1..).zip(&listed) {
        console.print(&numbered(number, instance, console.listing_layout()))?;
    }
    outcome?;
    if !listed.is_empty() {
        console.print(&console.fitted(&summary(scoped, listed.len() as u64, false)?))?;
    }
    Ok(!listed.is_empty())
}
