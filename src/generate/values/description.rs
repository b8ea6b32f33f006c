//! A source in words, for `seed --explain`.

use super::generator::Generator;
use super::source::{Distribution, Source};
use crate::base::text::abridged;
use std::fmt::Write;

impl Source {
    /// For `seed --explain`.
    pub fn description(&self, generator: Option<Generator>, is_numbered: bool) -> String {
        let mut text = generator.map_or("", Generator::name).to_owned();
        match &self.distribution {
            Distribution::Steps { grain, low, .. } if is_numbered => {
                text = format!("counts up from {}", grain.value(*low))
            }
            Distribution::Steps {
                grain, low, high, ..
            } => {
                _ = write!(
                    text,
                    " from {} to {}",
                    grain.value(*low),
                    grain.value(*high)
                )
            }
            Distribution::Text(source) => text = source.generator.name().to_owned(),
            Distribution::Coordinate { .. } => {}
            Distribution::Matching(pattern) => text = format!("text like {}", pattern.source),
            Distribution::Tree(_) => text = "its place in a tree".to_owned(),
            Distribution::Weighted(values) if is_numbered => {
                let values: Vec<_> = values.iter().map(|(value, _)| value).collect();
                text = format!("one of {}, evenly", crate::base::text::some_of(&values, 5));
            }
            Distribution::Weighted(values) => {
                let shown: Vec<String> = values
                    .iter()
                    .map(|(value, share)| {
                        format!("{} ({:.0}%)", abridged(&value.to_text(), 40), 100.0 * share)
                    })
                    .collect();
                text = crate::base::text::some_of(&shown, 5);
            }
            Distribution::Time { stage, .. } => {
                _ = write!(text, " ({})", format!("{stage:?}").to_lowercase())
            }
            Distribution::Flag(share) => text = format!("true in {share}% of rows"),
            Distribution::Stretch { .. } => text = "stretches of time".to_owned(),
            Distribution::Reserved(_) => text = "ids from the database".to_owned(),
            Distribution::Words => text = "words".to_owned(),
            Distribution::Listed(values) => {
                text = format!("one of {}", crate::base::text::some_of(values, 5))
            }
            Distribution::Pattern(_) => text = "text that matches its CHECK".to_owned(),
            Distribution::Plain(_) => text = "plain values that fit its type and CHECKs".to_owned(),
        }
        text.trim().to_owned()
    }
}
