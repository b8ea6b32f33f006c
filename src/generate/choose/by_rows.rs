//! What the rows that exist say of a column. Free text and personal values are not copied.

use std::sync::Arc;

use super::by_name::is_label;
use super::by_name::{is_plain_label, names_people};
use super::chooser::Chooser;
use super::json::documents_like;
use crate::data::profile::{ColumnSample, Shape};
use crate::generate::values::{Distribution, Generator, TextPattern};
use crate::guess::is_category;
use crate::model::value::{Kind, Value};

/// Fewer rows, such as one administrator's, outweigh no name.
const ENOUGH_ROWS: u64 = 4;
const MOST_REUSED: u64 = 20;

/// A regular expression for texts that all have one evident form, such as `INV-20417` or 32 hexadecimal digits.
fn common_form(texts: &[&str], rows: u64) -> Option<String> {
    let first = texts.first()?.as_bytes();
    if !texts
        .iter()
        .all(|own| own.len() == first.len() && own.is_ascii())
        || first.len() > 128
    {
        return None;
    }
    let all_are = |place: usize, test: &dyn Fn(u8) -> bool| {
        texts.iter().all(|own| test(own.as_bytes()[place]))
    };
    let is_hex = |byte: u8| byte.is_ascii_digit() || (b'a'..=b'f').contains(&byte);
    let is_long_hex = first.len() >= 16
        && (0..first.len())
            .all(|place| all_are(place, &is_hex) || all_are(place, &|byte| byte == b'-'));
    if !is_long_hex && (rows < ENOUGH_ROWS || texts.len() < 2)
        || !texts.concat().contains(char::is_numeric)
    {
        return None;
    }
    let prefix = first
        .iter()
        .take_while(|byte| byte.is_ascii_alphabetic())
        .count();
    let has_prefix = !is_long_hex
        && prefix <= 5
        && texts
            .iter()
            .all(|own| own.as_bytes()[..prefix] == first[..prefix]);
    let mut classes = Vec::new();
    for (place, &own) in first.iter().enumerate() {
        let is_literal = all_are(place, &|byte| byte == own)
            && (own.is_ascii_punctuation() || has_prefix && place < prefix);
        classes.push(match () {
            _ if is_literal => regex::escape(&char::from(own).to_string()),
            _ if is_long_hex && !texts.concat().bytes().all(|byte| byte.is_ascii_digit()) => {
                "[0-9a-f]".to_owned()
            }
            _ if all_are(place, &|byte| byte.is_ascii_digit()) => "[0-9]".to_owned(),
            _ if all_are(place, &|byte| byte.is_ascii_uppercase()) => "[A-Z]".to_owned(),
            _ if all_are(place, &|byte| {
                byte.is_ascii_digit() || byte.is_ascii_uppercase()
            }) =>
            {
                "[0-9A-Z]".to_owned()
            }
            _ if all_are(place, &is_hex) => "[0-9a-f]".to_owned(),
            _ if all_are(place, &|byte| {
                byte.is_ascii_digit() || byte.is_ascii_lowercase()
            }) =>
            {
                "[0-9a-z]".to_owned()
            }
            _ if all_are(place, &|byte| byte.is_ascii_alphanumeric()) => "[0-9A-Za-z]".to_owned(),
            _ => return None,
        });
    }
    let run = |same: &[String]| {
        if same.len() > 1 {
            format!("{}{{{}}}", same[0], same.len())
        } else {
            same[0].clone()
        }
    };
    Some(classes.chunk_by(|a, b| a == b).map(run).collect())
}

/// Whether new rows are to leave the column NULL, as the others do. `is_named` if its name says what it holds.
pub fn is_always_null(sample: &ColumnSample, is_named: bool) -> bool {
    sample.profile.filled() == 0 && (sample.profile.rows >= ENOUGH_ROWS || !is_named)
}

impl Chooser<'_> {
    fn values_recur(&self) -> bool {
        let profile = self.settings.sample(self.id).map(|own| &own.profile);
        profile.is_some_and(|own| own.filled() >= ENOUGH_ROWS && 2 * own.distinct <= own.filled())
    }

    /// The few values that the column has, each with its rows.
    pub(super) fn reused_values(&self) -> Option<Vec<(Value, f64)>> {
        let profile = &self.settings.sample(self.id)?.profile;
        let is_category = is_category(self.column)
            || self.members().is_some()
            || self.named.is_some_and(|own| own.labels().is_some());
        let is_plain = match self.named {
            None => !names_people(&self.column.name),
            Some(generator) => {
                generator.share_of_true().is_some()
                    || matches!(
                        generator,
                        Generator::Count | Generator::Rating | Generator::Version
                    )
            }
        };
        let may_copy = |value: &Value| match value {
            Value::Int(number) => is_category || number.abs() < 100,
            Value::Text(text) if is_category => {
                self.members().is_some()
                    || text.split(' ').count() <= 3 && text.split(' ').all(is_label)
            }
            Value::Text(text) => is_plain_label(text),
            _ => false,
        };
        let recur = self.values_recur();
        // The one label that the application is known to take is better than a made-up one.
        let is_open_label = self.members().is_none()
            && self.generator.is_some_and(|own| own.labels().is_some())
            && profile.filled() < ENOUGH_ROWS
            && self.constant_default().is_none();
        let is_reused = (1..=MOST_REUSED).contains(&profile.distinct)
            && (is_category || is_plain)
            && (recur || is_open_label)
            && profile.listed.iter().all(|(value, _)| may_copy(value));
        is_reused.then(|| {
            profile
                .listed
                .iter()
                .map(|(value, rows)| (value.clone(), *rows as f64))
                .collect()
        })
    }

    /// `count` as for `choose`.
    pub(super) fn by_rows(&self, count: Option<u64>) -> Option<Distribution> {
        let sample = self
            .settings
            .sample(self.id)
            .filter(|own| !own.values.is_empty())?;
        if count.is_none() {
            if let Some(documents) =
                documents_like(&sample.values, self.values_recur(), self.scramble)
            {
                return Some(self.weighted(documents.into_iter().map(|own| (own, 1.0)).collect()));
            }
            if let Some(values) = self.reused_values() {
                return Some(self.weighted(values));
            }
        }
        let is_code = matches!(self.column.ty.kind, Kind::Text { .. } | Kind::Any)
            && self.named.is_none_or(|own| {
                matches!(own, Generator::Code | Generator::Token | Generator::Uuid)
            });
        if !is_code || sample.profile.shape.is_some_and(Shape::is_moment) {
            return None;
        }
        if sample.profile.shape == Some(Shape::Uuid) {
            return Some(self.text(Generator::Uuid));
        }
        let texts: Vec<&str> = sample
            .values
            .iter()
            .map(Value::as_text)
            .collect::<Option<_>>()?;
        let pattern = TextPattern::new(
            &common_form(&texts, sample.profile.filled())?,
            self.column.collation,
        )
        .ok()?;
        Some(Distribution::Matching(Arc::new(pattern)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_form_keeps_marks_and_a_prefix_and_no_value() {
        assert_eq!(
            common_form(&["INV-20417", "INV-20001"], 9).unwrap(),
            r"INV\-[0-9]{5}"
        );
        assert_eq!(
            common_form(&["0123456789abcdef"], 1).unwrap(),
            "[0-9a-f]{16}"
        );
        assert_eq!(common_form(&["Anna", "Bert"], 9), None);
    }
}
