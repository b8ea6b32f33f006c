//! Sources for a column of a few cases: a role, a status, a flag, or a document that has a default.

use super::chooser::Chooser;
use super::json::document;
use crate::generate::values::{Basis, Distribution, Generator};
use crate::guess::{is_among, is_category, is_mishap, statuses_by_times, value_types, words};
use crate::model::schema::DefaultValue;
use crate::model::value::{Kind, Value};

/// A default is so much more usual than all other values together.
const DEFAULT_ODDS: f64 = 2.0;
/// The weight of a value such as `banned`, where an ordinary one has 1.
const MISHAP_WEIGHT: f64 = 0.12;
/// Plurals that name an object and not a list.
const OBJECTS: &str = "settings options preferences prefs details attributes attrs properties props params parameters headers \
    claims credentials metrics stats values changes variables extras status address";

/// The usual values of a column whose name ends in one of the clues in `vocabulary.txt`.
fn vocabulary(name: &str) -> Option<Vec<Value>> {
    let words = words(name);
    let endings = [2, 1].map(|count| words[words.len().saturating_sub(count)..].concat());
    for ending in endings {
        for line in include_str!("vocabulary.txt").lines() {
            if let Some((clues, values)) = line.split_once('|')
                && is_among(&ending, clues)
            {
                return Some(values.split(", ").map(Value::text).collect());
            }
        }
    }
    None
}

impl Chooser<'_> {
    /// The values that its type or its CHECK lists.
    pub(super) fn members(&self) -> Option<Vec<Value>> {
        match &self.column.ty.kind {
            Kind::Enum(labels) if self.limits.members.is_none() => {
                Some(labels.iter().map(Value::text).collect())
            }
            _ => self.limits.members.clone(),
        }
    }

    pub(super) fn constant_default(&self) -> Option<&Value> {
        match &self.column.default_value {
            DefaultValue::Constant(value) if !value.is_null() => Some(value),
            _ => None,
        }
    }

    /// With the default as the usual one, and mishaps rare.
    pub(super) fn lifelike_weights(&self, values: Vec<Value>) -> (Distribution, Basis) {
        let weight = |value: &Value| {
            if value.as_text().is_some_and(is_mishap) {
                MISHAP_WEIGHT
            } else {
                1.0
            }
        };
        let mut weighted: Vec<(Value, f64)> = values
            .into_iter()
            .map(|own| (own.clone(), weight(&own)))
            .collect();
        let total: f64 = weighted.iter().map(|(_, weight)| weight).sum();
        let is_default = |value: &Value| {
            self.constant_default()
                .is_some_and(|own| own.compare(value, self.column.collation).is_eq())
        };
        let mut basis = Basis::Schema;
        if let Some((_, weight)) = weighted.iter_mut().find(|(own, _)| is_default(own)) {
            *weight = (DEFAULT_ODDS * (total - *weight)).max(1.0);
            basis = Basis::Default;
        }
        (self.weighted(weighted), basis)
    }

    /// A first status, and those that the table has times for.
    fn statuses_from(&self, first: Value) -> Vec<Value> {
        let mut later = if self.named == Some(Generator::Status) {
            statuses_by_times(self.table())
        } else {
            Vec::new()
        };
        if first.as_text().is_some_and(|own| {
            own.contains(char::is_uppercase) && !own.contains(char::is_lowercase)
        }) {
            later.iter_mut().for_each(|own| own.make_ascii_uppercase());
        }
        [first]
            .into_iter()
            .chain(later.into_iter().map(Value::Text))
            .collect()
    }

    pub(super) fn by_default(&self) -> Option<Distribution> {
        let default = self.constant_default()?.clone();
        let is_label = match self.generator {
            Some(generator) if generator.share_of_true().is_some() => false,
            Some(generator) if generator.labels().is_some() => true,
            Some(Generator::TimeZone | Generator::Json | Generator::Version) => true,
            Some(Generator::Number) => {
                self.named.is_none() && default.as_integer().is_some_and(|own| own != 0)
                    || is_category(self.column)
            }
            _ => {
                is_category(self.column) && self.named != Some(Generator::Rating)
                    || matches!(self.column.ty.kind, Kind::Unknown | Kind::Array(_))
            }
        };
        (is_label || document(&default).is_some())
            .then(|| self.lifelike_weights(self.statuses_from(default)).0)
    }

    /// For a label or a document that has neither rows nor a default.
    pub(super) fn labels_by_name(&self) -> Option<Distribution> {
        if self.generator == Some(Generator::Status) {
            let statuses = self.statuses_from(Value::text("pending"));
            return (statuses.len() > 1).then(|| self.lifelike_weights(statuses).0);
        }
        if words(&self.column.name)
            .last()
            .is_some_and(|last| last == "type")
        {
            // An attribute's type says which column of its values' table is meant.
            let children = self
                .schema
                .tables
                .iter()
                .filter(|own| own.references().any(|to| to.table == self.id.table));
            if let Some(types) = children.map(value_types).find(|own| own.len() > 1) {
                return Some(self.listed(types.into_iter().map(Value::Text)));
            }
        }
        if self.generator == Some(Generator::Word)
            && !self.needs_json()
            && let Some(values) = vocabulary(&self.column.name)
        {
            // The earlier, the more usual.
            let weights = (2..).map(|rank| 1.0 / f64::from(rank));
            return Some(self.weighted(values.into_iter().zip(weights).collect()));
        }
        let is_list = words(&self.column.name)
            .last()
            .is_some_and(|last| last.ends_with('s') && !is_among(last, OBJECTS));
        let empty = Value::text(if is_list { "[]" } else { "{}" });
        (self.generator == Some(Generator::Json) || self.needs_json())
            .then(|| self.weighted(vec![(empty, 1.0)]))
    }

    /// Whether its CHECKs take JSON and no other text.
    pub(super) fn needs_json(&self) -> bool {
        let allows = |text| {
            self.rules
                .iter()
                .all(|rule| rule.allows(&Value::text(text)))
        };
        allows("{}") && !allows("{x") && !allows("ab")
    }
}
