//! Values for the queries' parameters. Each choice gives queries without parameters, which are searched as any others.
//!
//! A parameter has few values of its own, since the search then tries the rows' values on both sides of each.

use std::sync::Arc;

use super::focus::near;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnRef;
use crate::model::schema::{Column, Dialect, Schema};
use crate::model::value::{Kind, Value};
use crate::output::sql_value;
use crate::sql::{Definitions, Fidelity, Placeholder, QueryShape, Template};
use crate::witness::CompiledConstraints;

const MOST_CHOICES: usize = 40;
const PLAIN_VALUES: usize = 2;
const NULL: &str = "NULL";
/// For a parameter whose type no column shows. The dialect's rules leave those that can stand in its place.
const OF_ANY_TYPE: [&str; 6] = ["1", "2", "'a'", "0", "'A'", "'2000-01-01'"];
const OF_POSTGRES_TYPES: [&str; 6] = ["TRUE", "'1 day'", "'day'", "'{}'", "'{1}'", "'{1,2}'"];

/// Each parameter's name with a SQL literal.
pub type Choice = Vec<(String, String)>;

/// That of a parameter which is compared with the column: the column's own, without its length or precision.
fn postgres_type(column: &Column) -> Option<String> {
    let declared = column.ty.declared.to_lowercase();
    Some(
        match column.ty.kind {
            Kind::Integer { max, .. } if max <= i16::MAX.into() => "smallint",
            Kind::Integer { max, .. } if max <= i32::MAX.into() => "integer",
            Kind::Integer { .. } => "bigint",
            Kind::Decimal { .. } => "numeric",
            Kind::Text { .. } if declared.contains("citext") => &column.ty.declared,
            Kind::Text { .. } if declared.contains("char") && !declared.contains("var") => "bpchar",
            Kind::Text { .. } => "text",
            Kind::Timestamp { zoned: true, .. } => "timestamptz",
            Kind::Timestamp { .. } => "timestamp",
            Kind::Time => "time",
            _ if column.ty.declared.contains('(') => return None,
            _ => &column.ty.declared,
        }
        .to_owned(),
    )
}

/// PostgreSQL gives a parameter one type wherever it stands, so the literal has to say which.
fn typed(literal: String, ty: Option<&str>) -> String {
    match ty.or(literal.parse::<i32>().is_ok().then_some("integer")) {
        Some(ty) if literal != NULL => format!("CAST({literal} AS {ty})"),
        _ => literal,
    }
}

pub struct Parameters {
    templates: Vec<Template>,
    /// Each name with its literals, the likeliest first.
    literals: Vec<(String, Vec<String>)>,
}

fn of_column(id: ColumnRef, compiled: &CompiledConstraints, shapes: &[QueryShape]) -> Vec<String> {
    let column = compiled.schema.column(id);
    let mut values: Vec<Value> = compiled.plain(id).take(PLAIN_VALUES).collect();
    for (mentions, constants) in shapes.iter().flat_map(|shape| &shape.constants) {
        if mentions
            .iter()
            .any(|own| own.column.eq_ignore_ascii_case(&column.name))
        {
            values.extend(constants.iter().flat_map(|own| near(own, &column.ty.kind)));
        }
    }
    match column.ty.kind {
        Kind::Text { .. } => values.extend(["A", ""].map(Value::text)),
        Kind::Timestamp { .. } => values.push(Value::text("2000-01-01 10:30:00")),
        _ if column.ty.kind.is_numeric() => values.extend([0, -1].map(Value::Int)),
        _ => {}
    }
    let fitting = values
        .into_iter()
        .filter_map(|value| column.ty.admit(value));
    fitting
        .map(|value| sql_value(&value, &column.ty.kind, &compiled.schema))
        .collect()
}

impl Parameters {
    /// `schema` came from `definitions`, and the queries are in `dialect`.
    pub fn of(
        queries: &[Origin],
        dialect: Dialect,
        definitions: &Definitions,
        schema: &Schema,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let templates: Vec<Template> = queries
            .iter()
            .map(|query| Template::of(query, dialect))
            .collect::<Result<_>>()?;
        let placeholders: Vec<&Placeholder> =
            templates.iter().flat_map(|own| &own.placeholders).collect();
        let mut literals: Vec<(String, Vec<String>)> = Vec::new();
        if placeholders.is_empty() {
            return Ok(Parameters {
                templates,
                literals,
            });
        }
        let shapes: Vec<QueryShape> = templates
            .iter()
            .map(|own| QueryShape::of(&own.filled(&|_| NULL.to_owned()).text, dialect))
            .collect();
        let is_read = |id: &ColumnRef| {
            shapes.iter().any(|shape| {
                shape
                    .names
                    .contains(&schema.tables[id.table].bare_name().to_lowercase())
            })
        };
        let compared = |own: &Placeholder| {
            let name = own.column.as_ref()?;
            schema
                .column_refs()
                .filter(|&id| name.eq_ignore_ascii_case(&schema.column(id).name))
                .min_by_key(|id| !is_read(id))
        };
        let compiled = CompiledConstraints::new(Arc::new(schema.cautious()), cancellation)?;
        for Placeholder { name, .. } in &placeholders {
            if literals.iter().any(|(known, _)| known == name) {
                continue;
            }
            let mut tried = Vec::new();
            for own in placeholders.iter().filter(|own| own.name == *name) {
                tried.extend(
                    ["'a%'", "'%'"]
                        .into_iter()
                        .filter(|_| own.is_pattern)
                        .map(String::from),
                );
                if let Some(id) = compared(own) {
                    tried.extend(of_column(id, &compiled, &shapes));
                }
            }
            if tried.is_empty() {
                tried.extend(OF_ANY_TYPE.map(String::from));
                tried.extend(
                    OF_POSTGRES_TYPES
                        .into_iter()
                        .filter(|_| dialect == Dialect::Postgres)
                        .map(String::from),
                );
            }
            tried.push(NULL.to_owned());
            let stands_twice = |own: &Template| {
                own.placeholders
                    .iter()
                    .filter(|own| own.name == *name)
                    .count()
                    > 1
            };
            if dialect == Dialect::Postgres && templates.iter().any(stands_twice) {
                let column = placeholders
                    .iter()
                    .filter(|own| own.name == *name)
                    .find_map(|own| compared(own));
                let ty = column.and_then(|id| postgres_type(schema.column(id)));
                tried = tried
                    .into_iter()
                    .map(|own| typed(own, ty.as_deref()))
                    .collect();
            }
            let can_stand = |literal: &String| {
                let alone = |other: &str| {
                    if other == name {
                        literal.clone()
                    } else {
                        NULL.to_owned()
                    }
                };
                templates.iter().all(|own| {
                    definitions
                        .plan(&own.filled(&alone).text, schema, Fidelity::Exact)
                        .is_ok()
                })
            };
            // Where the queries are not modelled, what runs them has to tell.
            let is_modelled = tried.iter().any(|own| own != NULL && can_stand(own));
            let mut kept = Vec::new();
            for literal in tried {
                if !kept.contains(&literal) && (!is_modelled || can_stand(&literal)) {
                    kept.push(literal);
                }
            }
            literals.push((name.clone(), kept));
        }
        Ok(Parameters {
            templates,
            literals,
        })
    }

    /// Those with likelier literals first. Queries without parameters have one choice, which is empty.
    pub fn choices(&self) -> Vec<Choice> {
        let mut choices: Vec<(usize, Choice)> = vec![(0, Vec::new())];
        for (name, literals) in &self.literals {
            let mut longer = Vec::new();
            for (position, literal) in literals.iter().enumerate() {
                // NULL is last, but worth an early try.
                let rank = if literal == NULL {
                    position.min(PLAIN_VALUES)
                } else {
                    position
                };
                for (cost, choice) in &choices {
                    longer.push((
                        cost + rank,
                        [&choice[..], &[(name.clone(), literal.clone())]].concat(),
                    ));
                }
            }
            longer.sort_by_key(|(cost, _)| *cost);
            longer.truncate(MOST_CHOICES);
            choices = longer;
        }
        choices.into_iter().map(|(_, choice)| choice).collect()
    }

    pub fn queries(&self, choice: &Choice) -> Vec<Origin> {
        let literal = |name: &str| {
            choice
                .iter()
                .find(|(own, _)| own == name)
                .map_or(NULL, |(_, literal)| literal)
                .to_owned()
        };
        self.templates
            .iter()
            .map(|own| own.filled(&literal))
            .collect()
    }
}
