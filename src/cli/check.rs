//! `fdenum check`.

use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::args::{Check, ReportFormat};
use super::formula::with_keys;
use super::{Console, Exit};
use crate::analysis::{Verdict, Witness, check, nearly_dead};
use crate::base::error::{Origin, Result};
use crate::base::ids::ConstraintRef;
use crate::base::text::{counted, joined, line};
use crate::base::watch::{Stop, Watch};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{Constraint, RowRule, Rule, Schema};
use crate::model::value::Value;
use crate::output::{instance_tables, json_instance};
use crate::scope::ScopeSettings;

/// `check` has no scope for `--values` to change, so each list becomes a constraint that can be in a conflict.
fn with_given_values(schema: &Schema, options: &ScopeSettings) -> Schema {
    let mut schema = schema.clone();
    for (&id, values) in &options.values {
        let is = |value: &Value| {
            Expr::Compare(
                Comparison::Same,
                Box::new([Expr::Column(id.column), Expr::Literal(value.clone())]),
                schema.column(id).collation,
            )
        };
        let rule = Rule::Row(RowRule::selection(Expr::Or(values.iter().map(is).collect())));
        let origin = Origin::flag(
            "--values",
            &format!("{}={}", schema.label(id), joined(values.iter().map(Value::literal), ",")),
        );
        schema.tables[id.table].constraints.push(Constraint { rule, origin });
    }
    schema
}

fn warnings_for(witness: &Witness, watch: &Watch) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    match nearly_dead(witness, &mut warnings, watch) {
        Err(Stop::Interrupt) => return Err(Stop::Interrupt.into()),
        Err(stop) => warnings.push(format!("{stop} before every column was examined for values that cannot occur")),
        Ok(()) => {}
    }
    Ok(warnings)
}

pub fn run(args: &Check, console: &mut Console) -> Result<Exit> {
    let input = args.question.schema.read(console)?;
    let options = args.scope.request().resolve(&input.schema, 1..=usize::MAX)?;
    if options.bits.is_some() || options.vary.is_some() {
        console.note("check considers all values of each column's type, so --bits and --vary change nothing");
    }
    let schema = Arc::new(with_given_values(&input.schema, &options));
    let watch = args.question.schema.bounded(&input.watch, console);
    let verdict = check(&schema, &options.rows, &watch)?;
    let (word, exit, witness, mut conflict, reason) = match &verdict {
        Verdict::Satisfiable(witness) => ("satisfiable", Exit::Yes, Some(witness), Vec::new(), None),
        Verdict::Unsatisfiable(conflict) => ("unsatisfiable", Exit::No, None, conflict.clone(), None),
        Verdict::Unknown(reason, witness) => ("unknown", Exit::Undecided, witness.as_ref(), Vec::new(), Some(reason)),
    };
    let origin = |id: &ConstraintRef| &schema.constraint(*id).origin;
    conflict.sort_by_key(|id| (origin(id).file.clone(), origin(id).line));
    conflict.dedup_by_key(|id| (id.table, origin(id)));
    let warnings = witness.map_or(Ok(Vec::new()), |witness| warnings_for(witness, &watch))?;
    let exit = if args.question.format == ReportFormat::Json {
        let member =
            |id: &ConstraintRef| with_keys(json!({ "table": schema.tables[id.table].name }), origin(id).to_json());
        let witness = witness.map(|witness| json_instance(&witness.scope, &witness.instance));
        let report = json!({ "verdict": word, "witness": witness, "conflict": conflict.iter().map(member).collect::<Json>(), "reason": reason, "warnings": warnings });
        console.answer_json(&report, exit)?
    } else {
        let most = options.rows.iter().map(|rows| *rows.start()).max().unwrap_or(0);
        let asked = if most > 1 {
            format!("with the {} asked for", counted(most, "row"))
        } else {
            "with a row in each table".to_owned()
        };
        let mut text = line(match (reason, witness) {
            (Some(reason), _) => format!("unknown: {reason}"),
            (None, Some(witness)) => {
                format!("satisfiable: the smallest instance found has {}", counted(witness.instance.size(), "row"))
            }
            (None, None) if conflict.is_empty() => {
                format!("unsatisfiable: the columns' types alone leave no instance {asked}")
            }
            (None, None) => format!("unsatisfiable: whatever the values, these constraints leave no instance {asked}"),
        });
        text.extend(
            conflict.iter().map(|id| line(format!("  {}  (table {})", origin(id), schema.tables[id.table].name))),
        );
        text.extend(witness.map(|witness| format!("\n{}", instance_tables(&witness.scope, &witness.instance))));
        console.answer(&text, exit)?
    };
    for warning in warnings.iter() {
        console.warn(warning);
    }
    Ok(exit)
}
