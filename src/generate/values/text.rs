//! Lifelike text, all in ASCII. Hosts, addresses and phone numbers are from the ranges reserved for examples.
//!
//! The columns of a row share its subject, so they describe one person, firm, thing or place. Texts with different
//! numbers differ under every collation: each is a name that no other number has, or ends its stem with the number.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::generator::Generator;
use super::people::Person;
use super::places::{COUNTRIES, PLACES, Place};
use super::prose::push_prose;
use super::theme::{Sort, Theme};
use crate::generate::rng::CounterRng;

const DOMAINS: [&str; 3] = ["example.com", "example.org", "example.net"];
const NETWORKS: [&str; 3] = ["192.0.2", "198.51.100", "203.0.113"];
const HOSTS_IN_NETWORK: u64 = 254;
const STREETS: [&str; 16] = [
    "Cedar", "Church", "Elm", "Forest", "Garden", "High", "Hill", "Lake", "Main", "Maple",
    "Market", "Mill", "Oak", "Park", "River", "Station",
];
const USER_AGENTS: [&str; 3] = [
    "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/138.0.0.0 Safari/537.36",
    "Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148",
];
const HEX: &[u8] = b"0123456789abcdef";
const CODE: &[u8] = b"BCDFGHJKLMNPQRSTVWXZ0123456789YE";
const DIGITS: &[u8] = b"0123456789";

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

/// The start of a text, as far as a number would come after it.
struct Stem {
    /// What parts it from a number.
    mark: &'static str,
    ending: [&'static str; 2],
    /// Whether no other number has this stem.
    is_own: bool,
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

#[inline]
fn push_random(out: &mut String, alphabet: &[u8], length: usize, rng: &mut CounterRng) {
    for _ in 0..length {
        out.push(char::from(*rng.pick(alphabet) & 0x7f));
    }
}

/// Puts what lies after `start` in lower case, with this mark between its words.
fn join_words(out: &mut String, start: usize, mark: &str) {
    let joined = out.split_off(start).to_ascii_lowercase().replace(' ', mark);
    *out += &joined;
}

/// Characters of which the last few spell the number, scrambled.
fn write_coded(
    alphabet: &[u8],
    length: usize,
    number: u64,
    scramble: CounterRng,
    rng: &mut CounterRng,
    out: &mut String,
) -> bool {
    let bits = alphabet.len().ilog2() as usize;
    let digits = length.min(60 / bits);
    let size = 1u64 << (digits * bits);
    push_random(out, alphabet, length - digits, rng);
    let coded = scramble.permuted(number % size, size);
    out.extend(
        (0..digits)
            .map(|digit| char::from(alphabet[(coded >> (digit * bits)) as usize % alphabet.len()])),
    );
    number < size
}

/// Those of IPv4 as long as they last.
fn write_ip(number: u64, scramble: CounterRng, out: &mut String) {
    let count = HOSTS_IN_NETWORK * NETWORKS.len() as u64;
    if number < count {
        let position = scramble.permuted(number, count);
        _ = write!(
            out,
            "{}.{}",
            NETWORKS[(position / HOSTS_IN_NETWORK) as usize],
            1 + position % HOSTS_IN_NETWORK
        );
    } else {
        _ = write!(
            out,
            "{}",
            std::net::Ipv6Addr::from(0x2001_0db8 << 96 | u128::from(number))
        );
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

    fn usually(&self, usual: usize) -> usize {
        usual.max(*self.length.start()).min(*self.length.end())
    }

    fn token_length(&self) -> usize {
        self.usually(if [40, 64].contains(self.length.end()) {
            *self.length.end()
        } else {
            32
        })
    }

    /// The name of the person, firm or thing. True if no other number has it.
    fn push_name(&self, sort: Sort, row: u64, number: Option<u64>, out: &mut String) -> bool {
        if sort == Sort::Person {
            let person = Person::new(self.subjects.at(row));
            _ = write!(out, "{} {}", person.first_name, person.last_name);
            return false;
        }
        self.theme
            .push_name(number.unwrap_or(row), self.subjects, out);
        number.is_some_and(|number| number < self.theme.len())
    }

    fn push_joined_name(
        &self,
        sort: Sort,
        mark: &str,
        row: u64,
        number: Option<u64>,
        out: &mut String,
    ) -> bool {
        let start = out.len();
        let is_own = self.push_name(sort, row, number, out);
        join_words(out, start, mark);
        is_own
    }

    /// True if no other number has this text.
    fn push_place(
        &self,
        subject: Subject,
        number: Option<u64>,
        rng: &mut CounterRng,
        out: &mut String,
    ) -> bool {
        let longest = *self.length.end();
        let place = number
            .map_or(subject, Subject::Row)
            .place(self.subjects, rng);
        let count = COUNTRIES.len() as u64;
        let country = match (number, subject) {
            (Some(row), _) => &COUNTRIES[self.subjects.permuted(row % count, count) as usize],
            (_, Subject::Row(row)) if self.theme.sort == Sort::Country => {
                &COUNTRIES[self.subjects.permuted(row % count, count) as usize]
            }
            _ => place.country,
        };
        let text = match self.generator {
            Generator::City => place.city,
            Generator::State if longest < 14 => place.state_code,
            Generator::State => place.state,
            Generator::Country => country.name,
            Generator::CountryCode if longest == 3 => country.long_code,
            Generator::CountryCode => country.code,
            Generator::Currency => country.currency,
            Generator::TimeZone => place.time_zone,
            _ => {
                let digit = char::from(b'1' + rng.below(8) as u8);
                out.extend(
                    place
                        .zip
                        .chars()
                        .map(|own| if own == '#' { digit } else { own }),
                );
                ""
            }
        };
        *out += text;
        match self.generator {
            Generator::City => number.is_some_and(|number| number < PLACES.len() as u64),
            Generator::Country | Generator::CountryCode => {
                number.is_some_and(|number| number < count)
            }
            _ => false,
        }
    }

    /// An address on the web, or a file's.
    fn web_stem(
        &self,
        row: u64,
        number: Option<u64>,
        rng: &mut CounterRng,
        out: &mut String,
    ) -> Stem {
        let sort = self.theme.sort;
        let domain = *self.subjects.of(row).pick(&DOMAINS);
        let (opening, ending) = match self.generator {
            Generator::Email if sort == Sort::Firm => ("info@".to_owned(), [".", domain]),
            Generator::Email => {
                self.push_joined_name(Sort::Person, ".", row, None, out);
                return Stem {
                    mark: "",
                    ending: ["@", domain],
                    is_own: false,
                };
            }
            Generator::Url if sort == Sort::Firm => ("https://".to_owned(), [".", domain]),
            Generator::Url => (format!("https://www.{domain}/"), ["", ""]),
            Generator::Image => (format!("https://cdn.{domain}/"), [".png", ""]),
            Generator::Domain => (String::new(), [".", domain]),
            Generator::Path => (
                "files/".to_owned(),
                [*rng.pick(&[".pdf", ".png", ".txt"]), ""],
            ),
            _ => (String::new(), ["", ""]),
        };
        *out += &opening;
        Stem {
            mark: "-",
            ending,
            is_own: self.push_joined_name(sort, "-", row, number, out),
        }
    }

    /// `number` is set if the stem is to be the one for that number.
    fn stem(
        &self,
        subject: Subject,
        number: Option<u64>,
        rng: &mut CounterRng,
        out: &mut String,
    ) -> Stem {
        let longest = *self.length.end();
        let row = match subject {
            Subject::Row(row) => row,
            _ => rng.bits() >> 16,
        };
        let person = || Person::new(self.subjects.at(row));
        let mut stem = Stem {
            mark: " ",
            ending: ["", ""],
            is_own: false,
        };
        match self.generator {
            Generator::Email
            | Generator::Url
            | Generator::Image
            | Generator::Domain
            | Generator::Path
            | Generator::Slug => return self.web_stem(row, number, rng, out),
            Generator::Username => {
                self.push_joined_name(Sort::Person, "_", row, None, out);
                stem.mark = "";
            }
            Generator::FirstName => *out += person().first_name,
            Generator::LastName => *out += person().last_name,
            Generator::Gender if longest < 6 => *out += if person().is_woman { "F" } else { "M" },
            Generator::Gender => *out += if person().is_woman { "female" } else { "male" },
            Generator::Name => _ = self.push_name(Sort::Person, row, None, out),
            Generator::Company | Generator::Job | Generator::Title => {
                stem.is_own = self.push_name(Sort::Thing, row, number, out)
            }
            Generator::Currency if self.theme.sort == Sort::Country => {
                _ = self.push_place(subject, None, rng, out)
            }
            generator if generator.is_of_place() => {
                stem.is_own = self.push_place(subject, number, rng, out)
            }
            Generator::Address => {
                _ = write!(
                    out,
                    "{} {} {}",
                    1 + rng.skewed_below(2000),
                    rng.pick(&STREETS),
                    rng.pick(&["Street", "Avenue", "Road", "Lane"])
                )
            }
            Generator::Apartment => {
                _ = write!(
                    out,
                    "{} {}",
                    rng.pick(&["Apt", "Suite", "Unit"]),
                    1 + rng.skewed_below(400)
                )
            }
            Generator::Prose => push_prose(out, longest, rng),
            Generator::UserAgent => *out += *rng.pick(&USER_AGENTS),
            Generator::Phone => {
                _ = write!(
                    out,
                    "{}{}-555-01",
                    if longest < 15 { "" } else { "+1-" },
                    201 + rng.below(780)
                );
                push_random(out, DIGITS, 2, rng);
                stem.mark = " x";
            }
            Generator::Json => {
                _ = write!(
                    out,
                    "{{\"tag\": \"{}",
                    rng.pick(&STREETS).to_ascii_lowercase()
                );
                stem = Stem {
                    mark: "-",
                    ending: ["\"}", ""],
                    is_own: false,
                };
            }
            _ => {
                stem.mark = "-";
                stem.is_own = self.push_code(number, rng, out);
            }
        }
        stem
    }

    /// A label or a code. True if no other number has it.
    fn push_code(&self, number: Option<u64>, rng: &mut CounterRng, out: &mut String) -> bool {
        if let Some(labels) = self.generator.labels() {
            let count = labels.len() as u64;
            *out += labels
                [number.map_or_else(|| rng.skewed_below(count), |number| number % count) as usize];
            return number.is_some_and(|number| number < count);
        }
        match self.generator {
            Generator::Version => {
                _ = write!(out, "{}.{}.{}", rng.below(4), rng.below(12), rng.below(20))
            }
            Generator::Token => push_random(out, HEX, self.token_length(), rng),
            // No hash starts with `!`, so nobody can log in with one.
            Generator::Password => {
                out.push('!');
                push_random(out, HEX, self.usually(41).saturating_sub(1), rng);
            }
            _ => push_random(out, CODE, self.usually(8), rng),
        }
        false
    }

    /// For the generators whose whole text spells a number. `None` for the others.
    fn write_spelt(
        &self,
        number: Option<u64>,
        scramble: CounterRng,
        rng: &mut CounterRng,
        out: &mut String,
    ) -> Option<bool> {
        let is_spelt = match (self.generator, number) {
            (Generator::Uuid, _) => {
                let number = number.unwrap_or_else(|| rng.bits() >> 4);
                write_coded(HEX, 30, number, scramble, &mut scramble.of(number), out);
                let marks = if self.length.contains(&36) {
                    [(8, "-"), (13, "-4"), (18, "-a"), (23, "-")]
                } else {
                    [(0, ""), (12, "4"), (16, "a"), (0, "")]
                };
                for (position, mark) in marks {
                    out.insert_str(position, mark);
                }
                true
            }
            (Generator::Ip, _) => {
                write_ip(
                    number.unwrap_or_else(|| rng.below(HOSTS_IN_NETWORK * NETWORKS.len() as u64)),
                    scramble,
                    out,
                );
                true
            }
            (Generator::Colour, _) => {
                *out += if *self.length.end() < 7 { "" } else { "#" };
                write_coded(
                    HEX,
                    6,
                    number.unwrap_or_else(|| rng.below(1 << 24)),
                    scramble,
                    rng,
                    out,
                )
            }
            (Generator::Zip, Some(number)) => {
                _ = write!(
                    out,
                    "{}",
                    10_000 + scramble.permuted(number % 90_000, 90_000)
                );
                number < 90_000
            }
            (Generator::Code, Some(number)) => {
                write_coded(CODE, self.usually(8), number, scramble, rng, out)
            }
            (Generator::Token, Some(number)) => {
                write_coded(HEX, self.token_length(), number, scramble, rng, out)
            }
            _ => return None,
        };
        Some(is_spelt && self.length.contains(&out.len()))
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
            Generator::Code => push_random(out, CODE, longest.min(8), rng),
            Generator::Word if longest >= 8 => {
                out.push_str(rng.pick::<&str>(Generator::Word.labels().unwrap_or_default()))
            }
            _ => return self.write_fitted(number, subject, scramble, rng, out),
        }
        true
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
