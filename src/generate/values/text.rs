//! Lifelike text, all in ASCII. Hosts, addresses and phone numbers are from the ranges reserved for examples.
//!
//! The columns of a row share its subject, so they describe one person, firm, thing or place. Texts with different
//! numbers differ under every collation: each is a name that no other number has, or ends its stem with the number.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::generator::Generator;
use super::places::{PLACES, Place};
use super::prose::push_prose;
use super::theme::Theme;
use crate::generate::rng::CounterRng;
use crate::model::value::Value;

/// Whom or what a text is about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    /// That of the row with this number.
    Row(u64),
    /// By its position in `PLACES`.
    Place(usize),
    /// Any, as when the row's own has been refused.
    Random,
}

#[derive(Clone, Debug)]
pub struct TextSource {
    pub generator: Generator,
    pub length: RangeInclusive<usize>,
    pub theme: Arc<Theme>,
    /// The same for all columns that describe one subject.
    pub subjects: CounterRng,
}

impl Subject {
    pub fn place(self, subjects: CounterRng, rng: &mut CounterRng) -> &'static Place {
        let count = PLACES.len() as u64;
        &PLACES[match self {
            Subject::Row(row) => subjects.of(row / count).permuted(row % count, count) as usize,
            Subject::Place(position) => position,
            Subject::Random => rng.below(count) as usize,
        }]
    }
}

impl TextSource {
    /// Of no subject in particular.
    pub fn alone(generator: Generator) -> TextSource {
        TextSource {
            generator,
            length: 0..=200,
            theme: Arc::new(Theme::of_any("")),
            subjects: CounterRng::new(0),
        }
    }

    pub(super) fn usually(&self, usual: usize) -> usize {
        usual.max(*self.length.start()).min(*self.length.end())
    }

    /// False if the text does not fit the lengths. `scramble` is the same for all rows of a column.
    #[inline(always)]
    pub fn write(
        &self,
        number: Option<u64>,
        subject: Subject,
        scramble: CounterRng,
        rng: &mut CounterRng,
        out: &mut String,
    ) -> bool {
        let longest = *self.length.end();
        out.clear();
        // The commonest generators, where nothing can be too long or too short.
        match self.generator {
            _ if number.is_some() || *self.length.start() > 1 => {
                return self.write_fitted(number, subject, scramble, rng, out);
            }
            Generator::Prose if longest >= 8 => push_prose(out, longest, rng),
            Generator::Code => self.push_random_code(rng, out),
            Generator::Word if longest >= 8 => {
                out.push_str(rng.pick::<&str>(Generator::Word.labels().unwrap_or_default()))
            }
            _ => return self.write_fitted(number, subject, scramble, rng, out),
        }
        true
    }

    /// As `write`, into the room of a text that the value has already.
    #[inline(always)]
    pub fn write_value(
        &self,
        number: Option<u64>,
        subject: Subject,
        scramble: CounterRng,
        rng: &mut CounterRng,
        out: &mut Value,
    ) -> bool {
        if !matches!(out, Value::Text(_)) {
            *out = Value::Text(String::new());
        }
        let Value::Text(text) = out else { return false };
        self.write(number, subject, scramble, rng, text)
    }

    fn write_fitted(
        &self,
        number: Option<u64>,
        subject: Subject,
        scramble: CounterRng,
        rng: &mut CounterRng,
        out: &mut String,
    ) -> bool {
        if let Some(fits) = self.write_spelt(number, scramble, rng, out) {
            return fits;
        }
        let stem = self.stem(
            subject,
            number.filter(|_| subject != Subject::Random),
            rng,
            out,
        );
        let ending_length = stem.ending[0].len() + stem.ending[1].len();
        if (number.is_none() || stem.is_own) && self.length.contains(&(out.len() + ending_length)) {
            out.extend(stem.ending);
            return true;
        }
        let mut digits = itoa::Buffer::new();
        let numeral = number.map_or(["", ""], |number| [stem.mark, digits.format(number + 1)]);
        let Some(room) = self
            .length
            .end()
            .checked_sub(numeral[0].len() + numeral[1].len() + ending_length)
        else {
            return false;
        };
        if out.len() > room {
            let least = match self.generator {
                Generator::Url | Generator::Image => "https://www.example.com/".len(),
                Generator::Json => "{\"tag\": \"a".len(),
                Generator::Email => "info@a".len(),
                Generator::CountryCode | Generator::Currency | Generator::TimeZone => return false,
                _ => 1,
            };
            if room < least {
                return false;
            }
            let end = out.as_bytes()[..=room]
                .iter()
                .rposition(|&byte| byte == b' ')
                .unwrap_or(room);
            out.truncate(out[..end].trim_end_matches([' ', '.', '-', '_']).len());
        }
        out.extend(numeral);
        out.extend(stem.ending);
        out.len() >= *self.length.start()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(
        generator: Generator,
        longest: usize,
        number: Option<u64>,
        subject: Subject,
    ) -> Option<String> {
        let source = TextSource {
            length: 0..=longest,
            ..TextSource::alone(generator)
        };
        let (mut text, mut rng) = (String::new(), CounterRng::new(number.unwrap_or(0)));
        source
            .write(number, subject, CounterRng::new(0), &mut rng, &mut text)
            .then_some(text)
    }

    #[test]
    fn the_columns_of_a_row_describe_one_person_in_one_place() {
        let text = |generator| written(generator, 80, None, Subject::Row(7)).unwrap();
        let [first, last] = [Generator::FirstName, Generator::LastName].map(text);
        assert_eq!(text(Generator::Name), format!("{first} {last}"));
        assert!(text(Generator::Email).starts_with(&format!("{first}.{last}@").to_lowercase()));
        assert_eq!(
            Place::find(Generator::Zip, &text(Generator::Zip)),
            Place::find(Generator::City, &text(Generator::City))
        );
    }

    #[test]
    fn texts_with_different_numbers_differ_at_any_length() {
        for generator in Generator::all() {
            for longest in [2, 6, 14, 30, 80] {
                let mut owners = std::collections::HashMap::new();
                for number in 0..900 {
                    for subject in [Subject::Row(number), Subject::Random] {
                        if let Some(text) = written(generator, longest, Some(number), subject) {
                            assert!(text.len() <= longest, "{text}");
                            assert_eq!(
                                *owners.entry(text.to_lowercase()).or_insert(number),
                                number,
                                "{text}"
                            );
                        }
                    }
                }
            }
        }
    }
}
