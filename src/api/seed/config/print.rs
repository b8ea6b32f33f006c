//! The present choices as a file of settings.

use super::{Config, TableConfig, Wish};
use crate::base::ids::{ColumnId, ColumnRef, TableId};
use crate::base::names::Leniency;
use crate::base::text::{joined, line};
use crate::generate::{Basis, Draw, Plan, SeedSettings};
use crate::model::schema::Column;
use crate::model::schema::ConstraintKind;
use crate::model::value::{Kind, Value};

fn quoted(text: &str) -> String {
    serde_json::Value::from(text)
        .to_string()
        .replace('\u{7f}', "\\u007f")
}

fn key(name: &str) -> String {
    let is_bare = !name.is_empty()
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_bare {
        name.to_owned()
    } else {
        quoted(name)
    }
}

fn literal(value: &Value, kind: &Kind) -> String {
    match value {
        Value::Int(own @ (0 | 1)) if *kind == Kind::Boolean => (*own == 1).to_string(),
        Value::Int(own) if i64::try_from(*own).is_ok() => own.to_string(),
        other => quoted(&other.text_as(kind)),
    }
}

fn draw_fields(draw: &Draw, kind: &Kind) -> Vec<String> {
    match draw {
        Draw::Generator(generator) if generator.fits(kind) => {
            vec![format!("as = {}", quoted(generator.name()))]
        }
        Draw::Pattern(pattern) => vec![format!("pattern = {}", quoted(&pattern.source))],
        Draw::Values(values) => {
            let values: Vec<_> = values
                .iter()
                .filter(|(own, weight)| !own.is_null() && *weight > 1e-9)
                .collect();
            let total: f64 = values.iter().map(|(_, weight)| weight).sum();
            let mut fields = vec![format!(
                "values = [{}]",
                joined(values.iter().map(|(own, _)| literal(own, kind)), ", ")
            )];
            if values.iter().any(|(_, weight)| *weight != values[0].1) {
                fields.push(format!(
                    "weights = [{}]",
                    joined(
                        values
                            .iter()
                            .map(|(_, weight)| (1e4 * weight / total).round().max(1.0) / 100.0),
                        ", "
                    )
                ));
            }
            if values.is_empty() {
                Vec::new()
            } else {
                fields
            }
        }
        _ => Vec::new(),
    }
}

/// What the plan cannot give back as it was written.
fn written_fields(table: Option<&TableConfig>, column: &Column) -> Option<String> {
    let own = table?
        .columns
        .iter()
        .find(|own| Leniency::Case.same(&own.value.name, &column.name))?;
    Some(match own.value.wish.as_ref()? {
        Wish::Range([low, high]) => format!(
            "range = [{}, {}]",
            literal(low, &Kind::Any),
            literal(high, &Kind::Any)
        ),
        Wish::Default => "default = true".to_owned(),
        Wish::References(target) => format!("references = {}", quoted(target)),
        _ => return None,
    })
}

fn table_lines(
    plan: &Plan,
    settings: &SeedSettings,
    id: TableId,
    written: Option<&TableConfig>,
) -> String {
    let table = &plan.schema.tables[id];
    let mut text = String::new();
    let mut conditions =
        Vec::from_iter(written.and_then(|own| Some(&own.condition.as_ref()?.value)));
    for own in &table.constraints {
        // One without a line was given beside the schema.
        if own.rule.kind() == ConstraintKind::Selection && own.origin.line.is_none() {
            conditions.extend(&own.wording.condition);
        }
    }
    match conditions[..] {
        [] => {}
        [only] => text += &format!("where = {}\n", quoted(only)),
        _ => {
            text += &format!(
                "where = {}\n",
                quoted(&format!("({})", joined(conditions, ") AND (")))
            )
        }
    }
    let cell = |(column, value): &(ColumnId, Value)| {
        format!(
            "{} = {}",
            key(&table.columns[*column].name),
            literal(value, &table.columns[*column].ty.kind)
        )
    };
    if let Some(rows) = settings.fixed.get(&id) {
        text += &format!(
            "fixed = [\n{}]\n",
            joined(
                rows.iter()
                    .map(|row| format!("  {{ {} }},\n", joined(row.cells.iter().map(cell), ", "))),
                ""
            )
        );
    }
    text += &format!("\n[tables.{}.columns]\n", key(&table.name));
    for (column, choice) in plan.explain(id, settings).into_iter_enumerated() {
        let (definition, id) = (&table.columns[column], ColumnRef { table: id, column });
        let is_guessed = settings
            .columns
            .get(&id)
            .is_some_and(|own| own.basis != Basis::Setting);
        let mut fields = Vec::from_iter(written_fields(written, definition));
        if fields.is_empty() && !is_guessed {
            fields.extend(
                choice
                    .draw
                    .iter()
                    .flat_map(|own| draw_fields(own, &definition.ty.kind)),
            );
        }
        fields.extend(choice.null_rate.map(|rate| format!("null = {rate:?}")));
        text += &line(match &fields[..] {
            [] => format!("# {}: {}", definition.name, choice.text),
            _ => format!(
                "{} = {{ {} }} # by {}",
                key(&definition.name),
                fields.join(", "),
                choice.basis.name()
            ),
        });
    }
    text
}

/// `usual` is how many rows a table gets that is not named.
pub fn settings_file(
    plan: &Plan,
    settings: &SeedSettings,
    config: &Config,
    usual: u64,
    now: Option<&str>,
    is_named: &dyn Fn(TableId) -> bool,
) -> String {
    let mut text = format!(
        "rows = {usual}\nseed = {}\nnull_rate = {:?}\n",
        settings.seed, settings.null_rate
    );
    text.extend(now.map(|own| format!("now = {}\n", quoted(own))));
    for (id, table) in plan.schema.tables.iter_enumerated() {
        if settings.rows[id] == 0 && !is_named(id) {
            text += &format!("\n{}", line(format!("# {} gets no rows.", table.name)));
            continue;
        }
        text += &format!("\n[tables.{}]\n", key(&table.name));
        match settings.per_parent.get(&id) {
            Some(per) => {
                text += &format!(
                    "per = {{ {} = [{}, {}] }}\n",
                    key(&table.columns[per.column].name),
                    per.least,
                    per.most
                )
            }
            None if is_named(id) => text += &format!("rows = {}\n", settings.rows[id]),
            None => {}
        }
        if settings.rows[id] > 0 {
            let written = config
                .tables
                .iter()
                .map(|own| &own.value)
                .find(|own| plan.schema.find_table(&own.name) == Ok(id));
            text += &table_lines(plan, settings, id, written);
        }
    }
    text
}
