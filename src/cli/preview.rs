//! The first screen: all instances if they are few, and else a selection.

use super::Console;
use super::deliver::numbered;
use super::scope::describe_rows;
use crate::api::{Instance, Instances, Scoped, Total};
use crate::base::error::Result;
use crate::base::text::{counted, line, readable};
use crate::output::Layout;

pub const FEW_INSTANCES: u64 = 100;
/// For the instances of a selection, which leaves room for its ending and for notes.
const SELECTION_LINES: usize = 170;
const SELECTED: usize = 5;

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

/// The first, then larger ones. Where only some may be shown, as in a shard, they are all from the start of the listing.
fn selection(scoped: &Scoped, listed: Vec<Instance>, may_draw: bool) -> Result<Vec<Instance>> {
    let drawn = if may_draw {
        scoped.spread()?
    } else {
        Vec::new()
    };
    let fillers = SELECTED
        .saturating_sub(drawn.len())
        .max(1)
        .min(if drawn.len() > 1 { 1 } else { SELECTED });
    let mut chosen: Vec<Instance> = Vec::new();
    for instance in listed
        .into_iter()
        .step_by(FEW_INSTANCES as usize / fillers)
        .take(fillers)
        .chain(drawn)
    {
        if chosen
            .iter()
            .all(|other| other.to_json() != instance.to_json())
        {
            chosen.push(instance);
        }
    }
    chosen[1..].sort_by_key(Instance::size);
    Ok(chosen)
}

fn selection_text(scoped: &Scoped, chosen: &[Instance], layout: Layout) -> Result<String> {
    let mut text = String::new();
    let tables = scoped.schema().tables.len();
    for (position, instance) in chosen.iter().enumerate() {
        let left = SELECTION_LINES.saturating_sub(text.lines().count());
        let lines = (left / (chosen.len() - position)).saturating_sub(4);
        let title = if position == 0 {
            "The first instance"
        } else {
            "Another"
        };
        let shown = instance.tables(Layout {
            lines,
            first_table: position * tables / chosen.len(),
            ..layout
        });
        text += &format!("{title} ({})\n{shown}\n", counted(instance.size(), "row"));
    }
    let total = total_above(scoped, FEW_INSTANCES)?;
    text += &line(format!(
        "This is only a selection: {} of {total} with {}.",
        chosen.len(),
        describe_rows(scoped)
    ));
    Ok(text
        + "  More, in order:        --limit N or --all\n"
        + "  Larger ones:           --min-rows N\n"
        + "  Random ones:           fdenum sample\n"
        + "  The few that matter:   fdenum cover\n"
        + "  A lifelike database:   fdenum seed\n")
}

/// Returns false if there is no instance.
pub fn show(
    scoped: &Scoped,
    instances: &mut Instances,
    may_draw: bool,
    console: &mut Console,
) -> Result<bool> {
    let mut listed = Vec::new();
    let mut outcome = Ok(());
    for instance in instances.take(FEW_INSTANCES as usize + 1) {
        outcome = instance.map(|instance| listed.push(instance));
    }
    if listed.len() as u64 > FEW_INSTANCES {
        let text = selection_text(
            scoped,
            &selection(scoped, listed, may_draw)?,
            console.report_layout(),
        )?;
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
