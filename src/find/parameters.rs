//! Values for the queries' parameters. Each choice gives queries without parameters, which are searched as any others.
//!
//! A parameter has few values of its own, since the search then tries the rows' values on both sides of each.

use std::fmt;
use std::sync::Arc;

use super::focus::near;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnRef;
use crate::base::text::joined;
use crate::model::schema::{Column, Dialect, Schema};
use crate::model::value::{Kind, Value};
use crate::output::sql_value;
use crate::sql::{Definitions, Fidelity, Placeholder, QueryShape, Template};
use crate::witness::CompiledConstraints;

const MOST_CHOICES: usize = 40;
const PLAIN_VALUES: usize = 2;
const NULL: &str = "NULL";

/// For a parameter whose type no column shows. The dialect's rules leave those that can stand in its place.
fn of_any_type(dialect: Dialect) -> impl Iterator<Item = String> {
    let special: &[&str] = match dialect {
        Dialect::Postgres => &["TRUE", "'1 day'", "'day'", "'{}'", "'{1}'", "'{1,2}'"],
        Dialect::Sqlite => &["'-1 day'", "'+1 day'"],
        _ => &[],
    };
    let common = [
        "1",
        "2",
        "'a'",
        "0",
        "'A'",
        "'%'",
        "'2000-01-01'",
        "'2000-01'",
    ];
    common
        .into_iter()
        .chain(special.iter().copied())
        .map(String::from)
}

#[derive(Clone, Default)]
pub struct Choice {
    /// Each parameter's name with a SQL literal.
    pub literals: Vec<(String, String)>,
    pub has_null: bool,
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let equations = self
            .literals
            .iter()
            .map(|(name, literal)| format!("{name} = {literal}"));
        f.write_str(&joined(equations, ", "))
    }
}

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

struct Parameter {
    name: String,
    /// The likeliest first. NULL is last.
    literals: Vec<String>,
    /// PostgreSQL gives a parameter one type wherever it stands, so where that is twice the literal has to say which.
    is_typed: bool,
    ty: Option<String>,
    /// Whether it stands for the whole list of an IN.
    is_list: bool,
}

impl Parameter {
    fn spelt(&self, literal: &str) -> String {
        let of_literal = literal.parse::<i32>().is_ok().then_some("integer");
        let value = match self.ty.as_deref().or(of_literal).filter(|_| self.is_typed) {
            Some(ty) => format!("CAST({literal} AS {ty})"),
            None => literal.to_owned(),
        };
        if self.is_list {
            format!("({value})")
        } else {
            value
        }
    }
}

pub struct Parameters {
    templates: Vec<Template>,
    parameters: Vec<Parameter>,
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
        Kind::Json => values.push(Value::text(r#"{"a":1}"#)),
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

/// What a parameter's values are taken from.
struct Surroundings<'a> {
    templates: &'a [Template],
    shapes: Vec<QueryShape>,
    dialect: Dialect,
    definitions: &'a Definitions,
    schema: &'a Schema,
    compiled: CompiledConstraints,
}

fn places<'a>(template: &'a Template, name: &'a str) -> impl Iterator<Item = &'a Placeholder> {
    template
        .placeholders
        .iter()
        .filter(move |own| own.name == name)
}

impl Surroundings<'_> {
    /// Of several columns of that name, one whose table the queries name.
    fn compared_column(&self, place: &Placeholder) -> Option<ColumnRef> {
        let name = place.column.as_ref()?;
        let is_read = |id: &ColumnRef| {
            let table = self.schema.tables[id.table].bare_name().to_lowercase();
            self.shapes.iter().any(|shape| shape.names.contains(&table))
        };
        self.schema
            .column_refs()
            .filter(|&id| name.eq_ignore_ascii_case(&self.schema.column(id).name))
            .min_by_key(|id| !is_read(id))
    }

    fn can_stand(&self, parameter: &Parameter, literal: &str) -> bool {
        let alone = |name: &str| {
            if name == parameter.name {
                parameter.spelt(literal)
            } else {
                NULL.to_owned()
            }
        };
        self.templates.iter().all(|own| {
            self.definitions
                .plan(&own.filled(&alone).text, self.schema, Fidelity::Exact)
                .is_ok()
        })
    }

    fn parameter(&self, name: &str) -> Parameter {
        let mut parameter = Parameter {
            name: name.to_owned(),
            literals: Vec::new(),
            is_typed: self.dialect == Dialect::Postgres
                && self
                    .templates
                    .iter()
                    .any(|own| places(own, name).count() > 1),
            ty: None,
            is_list: self
                .templates
                .iter()
                .flat_map(|own| places(own, name))
                .all(|own| own.is_list),
        };
        let mut candidates = Vec::new();
        for place in self.templates.iter().flat_map(|own| places(own, name)) {
            if place.is_pattern {
                candidates.extend(["'a%'", "'%'"].map(String::from));
            }
            if let Some(id) = self.compared_column(place) {
                candidates.extend(of_column(id, &self.compiled, &self.shapes));
                parameter.ty = parameter
                    .ty
                    .or_else(|| postgres_type(self.schema.column(id)));
            }
        }
        if candidates.is_empty() {
            candidates.extend(of_any_type(self.dialect));
        }
        // Where the queries are not modelled, what runs them has to tell.
        let is_modelled = candidates.iter().any(|own| self.can_stand(&parameter, own));
        candidates.push(NULL.to_owned());
        for literal in candidates {
            if !parameter.literals.contains(&literal)
                && (!is_modelled || self.can_stand(&parameter, &literal))
            {
                parameter.literals.push(literal);
            }
        }
        parameter
    }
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
        let mut parameters: Vec<Parameter> = Vec::new();
        if templates.iter().any(|own| !own.placeholders.is_empty()) {
            let shape =
                |own: &Template| QueryShape::of(&own.filled(&|_| NULL.to_owned()).text, dialect);
            let surroundings = Surroundings {
                templates: &templates,
                shapes: templates.iter().map(shape).collect(),
                dialect,
                definitions,
                schema,
                compiled: CompiledConstraints::new(Arc::new(schema.cautious()), cancellation)?,
            };
            for place in templates.iter().flat_map(|own| &own.placeholders) {
                if parameters.iter().all(|known| known.name != place.name) {
                    parameters.push(surroundings.parameter(&place.name));
                }
            }
        }
        Ok(Parameters {
            templates,
            parameters,
        })
    }

    /// Those with likelier literals first. Queries without parameters have one choice, which is empty.
    pub fn choices(&self) -> Vec<Choice> {
        let mut choices = vec![(0, Choice::default())];
        for parameter in &self.parameters {
            let mut longer = Vec::new();
            for (position, literal) in parameter.literals.iter().enumerate() {
                // NULL is last, but worth an early try.
                let is_null = literal == NULL;
                let rank = if is_null {
                    position.min(PLAIN_VALUES)
                } else {
                    position
                };
                for (cost, choice) in &choices {
                    let mut choice = choice.clone();
                    choice
                        .literals
                        .push((parameter.name.clone(), parameter.spelt(literal)));
                    choice.has_null |= is_null;
                    longer.push((cost + rank, choice));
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
            let chosen = choice.literals.iter().find(|(own, _)| own == name);
            chosen.map_or(NULL, |(_, literal)| literal).to_owned()
        };
        self.templates
            .iter()
            .map(|own| own.filled(&literal))
            .collect()
    }
}
