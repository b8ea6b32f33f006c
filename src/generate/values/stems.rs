//! The words of a text: the name, the address or the place of the row's subject.

use super::codes::push_random;
use super::generator::Generator;
use super::people::Person;
use super::places::{COUNTRIES, PLACES};
use super::prose::push_prose;
use super::text::{Subject, TextSource};
use super::theme::Sort;
use crate::generate::rng::CounterRng;
use std::fmt::Write;

const DOMAINS: [&str; 3] = ["example.com", "example.org", "example.net"];

const STREETS: [&str; 16] = [
    "Cedar", "Church", "Elm", "Forest", "Garden", "High", "Hill", "Lake", "Main", "Maple",
    "Market", "Mill", "Oak", "Park", "River", "Station",
];

const USER_AGENTS: [&str; 3] = [
    "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/138.0.0.0 Safari/537.36",
    "Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148",
];

const DIGITS: &[u8] = b"0123456789";

/// The start of a text, as far as a number would come after it.
pub(super) struct Stem {
    /// What parts it from a number.
    pub(super) mark: &'static str,
    pub(super) ending: [&'static str; 2],
    /// Whether no other number has this stem.
    pub(super) is_own: bool,
}

/// Puts what lies after `start` in lower case, with this mark between its words.
fn join_words(out: &mut String, start: usize, mark: &str) {
    let joined = out.split_off(start).to_ascii_lowercase().replace(' ', mark);
    *out += &joined;
}

impl TextSource {
    /// The name of the person, firm or thing. True if no other number has it.
    fn push_name(&self, sort: Sort, row: u64, number: Option<u64>, out: &mut String) -> bool {
        if sort == Sort::Person {
            let person = Person::nth(row, self.subjects);
            _ = write!(out, "{} {}", person.first_name, person.last_name);
            return number == Some(row) && row < Person::count();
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
                return Stem {
                    mark: "",
                    ending: ["@", domain],
                    is_own: self.push_joined_name(Sort::Person, ".", row, number, out),
                };
            }
            Generator::Url if sort == Sort::Firm => ("https://".to_owned(), [".", domain]),
            Generator::Url => (format!("https://www.{domain}/"), ["", ""]),
            Generator::Image => (format!("https://cdn.{domain}/"), [".png", ""]),
            Generator::Domain => (String::new(), [".", domain]),
            Generator::Route => ("/".to_owned(), ["", ""]),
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
    pub(super) fn stem(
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
        let person = || Person::nth(row, self.subjects);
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
            | Generator::Route
            | Generator::Slug => return self.web_stem(row, number, rng, out),
            Generator::Username => {
                stem.is_own = self.push_joined_name(Sort::Person, "_", row, number, out);
                stem.mark = "";
            }
            Generator::FirstName => *out += person().first_name,
            Generator::LastName => *out += person().last_name,
            Generator::Gender if longest < 6 => *out += if person().is_woman { "F" } else { "M" },
            Generator::Gender => *out += if person().is_woman { "female" } else { "male" },
            Generator::Name => stem.is_own = self.push_name(Sort::Person, row, number, out),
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
                    if longest < 15 || number.is_some() && longest < 24 {
                        ""
                    } else {
                        "+1-"
                    },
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
}
