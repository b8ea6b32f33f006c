//! What a plan gives each column, for people to read and for a file of settings.

use super::derivation::Derivation;
use super::link::Reach;
use super::{Plan, Stream, Unit, UnitKind};
use crate::base::ids::{ByColumn, ColumnId, TableId};
use crate::base::text::joined;
use crate::generate::settings::{Draw, SeedSettings};
use crate::generate::values::{Basis, Distribution, Generator, Source};

/// What one column gets.
#[derive(Clone, Debug)]
pub struct Choice {
    pub text: String,
    pub basis: Basis,
    /// A setting that asks for the same.
    pub draw: Option<Draw>,
    /// If it is not the usual one.
    pub null_rate: Option<f64>,
}

fn as_setting(source: &Source, generator: Option<Generator>) -> Option<Draw> {
    Some(match &source.distribution {
        Distribution::Text(text) => Draw::Generator(text.generator),
        Distribution::Matching(pattern) => Draw::Pattern(pattern.clone()),
        Distribution::Weighted(values) => Draw::Values(values.clone()),
        Distribution::Listed(values) if (1..=32).contains(&values.len()) => {
            Draw::Values(values.iter().map(|own| (own.clone(), 1.0)).collect())
        }
        Distribution::Steps { .. }
        | Distribution::Flag(_)
        | Distribution::Time { .. }
        | Distribution::Coordinate { .. } => Draw::Generator(generator?),
        _ => return None,
    })
}

impl Plan {
    fn describe(&self, table: TableId, unit: &Unit, is_required: bool) -> String {
        let definition = &self.schema.tables[table];
        let name = |column: &ColumnId| &definition.columns[*column].name;
        let mut text = match &unit.kind {
            _ if unit.null_rate >= 1.0 && !is_required => return "NULL".to_owned(),
            UnitKind::Column {
                source, generator, ..
            } => source.description(*generator, unit.digit.is_some()),
            UnitKind::Reference(link) => {
                match (&self.schema.tables[link.parent].name, link.reach) {
                    (parent, _) if link.is_deferred && unit.may_be_null && !is_required => {
                        return format!("NULL, because {parent} is filled later");
                    }
                    _ if link.parent == table => "an earlier row of this table".to_owned(),
                    (parent, Reach::Stripe(_)) => format!("a row of {parent} with the same tenant"),
                    (parent, _) => format!("a row of {parent}"),
                }
            }
        };
        if unit.key_origin.is_some() && unit.digit.is_some() {
            text += ", for a key";
        }
        if let Stream::Columns(left) = &unit.stream {
            text += &format!(", decided by ({})", joined(left.iter().map(name), ", "));
        }
        match &unit.derivation {
            Some(Derivation::Product([quantity, price], _)) => {
                format!("{} times {}", name(quantity), name(price))
            }
            Some(Derivation::PresentIf(column, _) | Derivation::PresentWith(column)) => {
                format!("{text}, or NULL as {} says", name(column))
            }
            _ if is_required => text,
            _ if unit.null_rate > 0.5 => format!("{text}, but mostly NULL"),
            _ if unit.null_rate > 0.0 => format!("{text}, or NULL"),
            _ => text,
        }
    }

    pub fn explain(&self, table: TableId, settings: &SeedSettings) -> ByColumn<Choice> {
        let mut choices = ByColumn::new();
        for column in &self.schema.tables[table].columns {
            let text = if column.is_computed() {
                "left to the database"
            } else {
                "plain values that the solver chooses"
            };
            choices.push(Choice {
                text: text.to_owned(),
                basis: Basis::Schema,
                draw: None,
                null_rate: None,
            });
        }
        let is_required = self.schema.tables[table].not_null();
        for unit in self.tables[table].units() {
            let mut choice = Choice {
                text: self.describe(table, unit, false),
                basis: Basis::Schema,
                draw: None,
                null_rate: None,
            };
            if let UnitKind::Column {
                source, generator, ..
            } = &unit.kind
            {
                choice.basis = source.basis;
                let is_plain = unit.derivation.is_none()
                    && (unit.digit.is_none() || source.varies() || source.basis == Basis::Setting);
                choice.draw = as_setting(source, *generator).filter(|_| {
                    is_plain
                        && (unit.conditions.is_empty()
                            || source.varies()
                            || !source.few_values().is_empty())
                });
            } else if settings.guessed.contains(&unit.origin) {
                choice.basis = Basis::Name;
            }
            if unit.null_basis.is_some() && unit.derivation.is_none()
                || unit.null_rate > 0.0 && matches!(choice.draw, Some(Draw::Values(_)))
            {
                choice.null_rate = Some(unit.null_rate);
            }
            if unit.null_rate >= 1.0 {
                choice = Choice {
                    basis: unit.null_basis.unwrap_or(Basis::Setting),
                    draw: None,
                    ..choice
                };
            }
            for &column in &unit.columns {
                choices[column] = choice.clone();
                // A foreign key that is NULL still gives values to those of its columns that cannot be.
                if is_required[column] && unit.may_be_null {
                    choices[column] = Choice {
                        text: self.describe(table, unit, true),
                        null_rate: None,
                        ..choice.clone()
                    };
                }
            }
        }
        choices
    }
}
