//! `fdenum implies`.

use serde_json::{Value as Json, json};

use super::args::{QuestionArgs, ReportFormat};
use super::json::{origin_json, with_keys};
use super::{Console, Exit};
use crate::api::{Constraint, Dependency, Implication, ImplicationReport};
use crate::base::error::{Error, Result};
use crate::base::text::{line, lines_after};
use crate::output::Layout;

pub fn run(args: &QuestionArgs, console: &mut Console) -> Result<Exit> {
    let Some((dependency, paths)) = args
        .schema
        .paths
        .split_last()
        .filter(|(last, _)| !last.exists())
    else {
        return Err(Error::new(
            "give the FD last, as in: fdenum implies schema.sql 'address: zip -> city'",
        ));
    };
    let input = args.schema.read_paths(paths, console)?;
    args.schema.announce_default_timeout(console);
    let report = input
        .schema
        .implies_within(&dependency.to_string_lossy(), &input.cancellation)?;
    let exit = match report.implication {
        Implication::Derived(_) | Implication::Forced(_) => Exit::Yes,
        Implication::Refuted(_) => Exit::No,
        Implication::Unknown(_) => Exit::Undecided,
    };
    match args.format {
        ReportFormat::Json => console.answer_json(&report_json(&report.implication), exit),
        ReportFormat::Text => console.report(&report_text(&report, console.report_layout()), exit),
    }
}

fn report_json(implication: &Implication) -> Json {
    let cited = |constraints: &[Constraint]| {
        constraints
            .iter()
            .map(|own| origin_json(&own.origin))
            .collect::<Json>()
    };
    let step = |step: &Dependency| json!({ "left": step.left, "right": step.right, "because": cited(&step.because) });
    let details = match implication {
        Implication::Derived(steps) => {
            json!({ "implied": true, "derivation": steps.iter().map(step).collect::<Json>() })
        }
        Implication::Forced(origins) => {
            json!({ "implied": true, "derivation": [{ "because": cited(origins) }] })
        }
        Implication::Refuted(instance) => {
            json!({ "implied": false, "counterexample": instance.json() })
        }
        Implication::Unknown(reason) => json!({ "reason": reason }),
    };
    with_keys(json!({ "implied": null, "counterexample": null }), details)
}

fn report_text(
    ImplicationReport { table, implication }: &ImplicationReport,
    layout: Layout,
) -> String {
    match implication {
        Implication::Derived(steps) if steps.is_empty() => {
            line("implied: its right side is part of its left")
        }
        Implication::Derived(steps) => {
            let mut text = String::new();
            for step in steps {
                text += &line(format!(
                    "{} -> {}",
                    step.left.join(", "),
                    step.right.join(", ")
                ));
                text += &lines_after("    by ", &step.because);
            }
            text + "implied: it follows by these steps\n"
        }
        Implication::Forced(origins) => {
            let what = if origins.is_empty() {
                "the columns' types"
            } else {
                "these constraints"
            };
            lines_after("", origins)
                + &line(format!("implied: no two rows can break it under {what}"))
        }
        Implication::Refuted(instance) => {
            let verdict = line(format!(
                "not implied: this instance is valid, and the marked rows of {} break it",
                table.name
            ));
            format!(
                "{}\n{verdict}",
                instance.tables(Layout {
                    names_empty_tables: false,
                    ..layout
                })
            )
        }
        Implication::Unknown(reason) => line(format!("unknown: {reason}")),
    }
}
