//! `fdenum keys`.

use serde_json::{Value as Json, json};

use super::args::{QuestionArgs, ReportFormat};
use super::json::{origin_json, origins_json, with_keys};
use super::{Console, Exit};
use crate::api::{NormalForm, Step, TableKeys};
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::base::text::{counted, joined, line, lines_after};

pub fn run(args: &QuestionArgs, console: &mut Console) -> Result<Exit> {
    let input = args.schema.read(console)?;
    let tables = input.schema.keys_within(&input.cancellation)?;
    let exit = if tables.iter().any(|table| table.keys.has_more_candidates) {
        Exit::Undecided
    } else {
        Exit::Yes
    };
    match args.format {
        ReportFormat::Json => console.answer_json(
            &json!({ "tables": tables.iter().map(table_json).collect::<Json>() }),
            exit,
        ),
        ReportFormat::Text => console.report(&joined(tables.iter().map(table_text), "\n"), exit),
    }
}

pub fn normal_form_json(form: NormalForm) -> Json {
    match form {
        NormalForm::BoyceCodd => json!("BCNF"),
        NormalForm::Third => json!("3NF"),
        NormalForm::Lower => Json::Null,
    }
}

fn table_json(TableKeys { table, keys }: &TableKeys) -> Json {
    let redundant = |(origin, because): &(Origin, Vec<Origin>)| {
        with_keys(
            origin_json(origin),
            json!({ "because": origins_json(because) }),
        )
    };
    let names = |columns: &[ColumnId]| table.column_names(columns.iter().copied());
    let dependency =
        |step: &Step| json!({ "left": names(&step.left), "right": names(&step.right) });
    let needless = |(origin, columns): &(Origin, Vec<ColumnId>)| {
        with_keys(origin_json(origin), json!({ "columns": names(columns) }))
    };
    json!({
        "name": table.name,
        "keys": keys.candidates.iter().map(|key| table.column_names(key.clone())).collect::<Json>(),
        "complete": !keys.has_more_candidates,
        "redundant": keys.redundant.iter().map(redundant).collect::<Json>(),
        "bcnf_violations": origins_json(&keys.bcnf_violations),
        "3nf_violations": origins_json(&keys.third_violations),
        "normal_form": normal_form_json(keys.normal_form()),
        "minimal_cover": keys.minimal_cover.iter().map(dependency).collect::<Json>(),
        "needless": keys.needless.iter().map(needless).collect::<Json>(),
    })
}

fn table_text(TableKeys { table, keys }: &TableKeys) -> String {
    let mut text = line(format!("Table {}", table.name));
    for key in &keys.candidates {
        let remark = match key.len() {
            0 => "  (the table holds at most one row)",
            length
                if length == table.columns.len()
                    && !table.pair_rules().any(|rule| rule.is_key()) =>
            {
                "  (all columns; no key is declared)"
            }
            _ => "",
        };
        text += &line(format!(
            "  candidate key: ({}){remark}",
            table.column_names(key.clone()).join(", ")
        ));
    }
    if keys.has_more_candidates {
        text += &line(format!(
            "  and more: the list stops at {}",
            counted(keys.candidates.len(), "key")
        ));
    }
    let names = |columns: &[ColumnId]| table.column_names(columns.iter().copied()).join(", ");
    for Step { left, right, .. } in &keys.minimal_cover {
        let is_all = right.len() > 3 && left.len() + right.len() == table.columns.len();
        let right = if is_all {
            "all other columns".to_owned()
        } else {
            names(right)
        };
        text += &line(format!(
            "  minimal cover: {}",
            format!("{} -> {right}", names(left)).trim_start()
        ));
    }
    for (origin, columns) in &keys.needless {
        text += &line(format!(
            "  needless on the left: {} in {origin}",
            names(columns)
        ));
    }
    for (origin, because) in &keys.redundant {
        text += &line(format!("  redundant: {origin}"));
        text += &lines_after("      given ", because);
    }
    for origin in &keys.bcnf_violations {
        let forms = if keys.third_violations.contains(origin) {
            "BCNF and 3NF"
        } else {
            "BCNF"
        };
        text += &line(format!("  breaks {forms}: {origin}"));
    }
    text + match keys.normal_form() {
        NormalForm::BoyceCodd => "  in BCNF\n",
        NormalForm::Third => "  in 3NF, but not in BCNF\n",
        NormalForm::Lower if keys.has_more_candidates => {
            "  not in BCNF; the keys listed do not make it 3NF\n"
        }
        NormalForm::Lower => "  not in 3NF\n",
    }
}
