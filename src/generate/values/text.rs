//! Lifelike text, all in ASCII. Hosts, addresses and phone numbers are from the ranges reserved for examples.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use fake::locales::{Data, EN};

use super::generator::Generator;
use crate::generate::rng::CounterRng;

const DOMAINS: [&str; 3] = ["example.com", "example.org", "example.net"];
const NETWORKS: [&str; 3] = ["192.0.2", "198.51.100", "203.0.113"];
const STATUSES: [&str; 6] = ["active", "active", "active", "pending", "done", "archived"];
const LANGUAGES: [&str; 8] = ["en", "en", "en", "de", "es", "fr", "ja", "pt"];
const CURRENCIES: [&str; 6] = ["USD", "USD", "EUR", "EUR", "GBP", "JPY"];
const MEDIA_TYPES: [&str; 5] = [
    "image/png",
    "image/jpeg",
    "application/pdf",
    "application/json",
    "text/plain",
];
const HEX: &[u8] = b"0123456789abcdef";
const CODE: &[u8] = b"ABCDEFGHJKLMNPQRSTUVWXYZ23456789";
const LONGEST_PROSE: usize = 160;

/// Few, so that they recur as the values of a type or a category do.
static LABELS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    EN::LOREM_WORD
        .iter()
        .copied()
        .filter(|word| (6..=10).contains(&word.len()))
        .take(24)
        .collect()
});

/// Sentences, where each starts, and for each place how far back the last word ends. Prose is cut from it by one copy.
static BOOK: LazyLock<(String, Vec<usize>, Vec<u8>)> = LazyLock::new(|| {
    let mut rng = CounterRng::new(0);
    let mut book = String::new();
    let mut starts = Vec::new();
    while book.len() < 1 << 16 {
        let start = book.len();
        starts.push(start);
        for _ in 0..4 + rng.below(8) {
            book += *rng.pick(EN::LOREM_WORD);
            book.push(' ');
        }
        book.pop();
        book += ". ";
        book[start..=start].make_ascii_uppercase();
    }
    starts.truncate(starts.len() - 20);
    let mut ends = vec![0u8];
    for pair in book.as_bytes().windows(2) {
        let is_end = pair[0].is_ascii_alphabetic() && !pair[1].is_ascii_alphabetic();
        ends.push(if is_end { 0 } else { ends[ends.len() - 1] + 1 });
    }
    (book, starts, ends)
});

#[inline]
fn push(out: &mut String, words: &[&str], rng: &mut CounterRng) {
    let word = rng.pick(words);
    if word.is_ascii() {
        out.push_str(word)
    } else {
        out.extend(word.chars().filter(char::is_ascii))
    }
}

/// In lower case, and only its letters.
fn push_plain(out: &mut String, words: &[&str], rng: &mut CounterRng) {
    out.extend(
        rng.pick(words)
            .chars()
            .filter(char::is_ascii_alphabetic)
            .map(|letter| letter.to_ascii_lowercase()),
    );
}

#[inline]
fn push_random(out: &mut String, alphabet: &[u8], length: usize, rng: &mut CounterRng) {
    for _ in 0..length {
        out.push(char::from(*rng.pick(alphabet) & 0x7f));
    }
}

fn push_words(out: &mut String, lists: &[&[&str]], rng: &mut CounterRng) {
    for (position, list) in lists.iter().enumerate() {
        out.extend((position > 0).then_some(' '));
        push(out, list, rng);
    }
}

fn push_slug(out: &mut String, rng: &mut CounterRng) {
    push_plain(out, EN::COMPANY_BS_ADJ, rng);
    out.push('-');
    push_plain(out, EN::COMPANY_BS_NOUNS, rng);
}

fn push_prose(out: &mut String, longest: usize, rng: &mut CounterRng) {
    let (book, starts, ends) = &*BOOK;
    let longest = longest.min(LONGEST_PROSE);
    let length = longest - rng.below(longest as u64 / 2) as usize;
    let start = *rng.pick(starts);
    let end = start + length.saturating_sub(1);
    *out += &book[start..if end - usize::from(ends[end]) > start {
        end - usize::from(ends[end])
    } else {
        end
    }];
    out.push('.');
}

/// Writes the part before a row's number, and returns the mark that comes before that number and the text after it.
fn write_stem(
    generator: Generator,
    length: &RangeInclusive<usize>,
    rng: &mut CounterRng,
    out: &mut String,
) -> (&'static str, [&'static str; 2]) {
    let longest = *length.end();
    let usually = |usual: usize| usual.max(*length.start()).min(longest);
    match generator {
        Generator::Email | Generator::Username => {
            push_plain(out, EN::NAME_FIRST_NAME, rng);
            out.push(if generator == Generator::Email {
                '.'
            } else {
                '_'
            });
            push_plain(out, EN::NAME_LAST_NAME, rng);
            return (
                "",
                if generator == Generator::Email {
                    ["@", *rng.pick(&DOMAINS)]
                } else {
                    ["", ""]
                },
            );
        }
        Generator::Url | Generator::Image => {
            _ = write!(
                out,
                "https://{}.{}/",
                if generator == Generator::Url {
                    "www"
                } else {
                    "cdn"
                },
                rng.pick(&DOMAINS)
            );
            push_slug(out, rng);
            return (
                "-",
                [
                    if generator == Generator::Url {
                        ""
                    } else {
                        ".png"
                    },
                    "",
                ],
            );
        }
        Generator::Domain => {
            push_plain(out, EN::NAME_LAST_NAME, rng);
            return ("", [".", *rng.pick(&DOMAINS)]);
        }
        Generator::Path => {
            *out += "files/";
            push_slug(out, rng);
            return ("-", [*rng.pick(&[".pdf", ".png", ".txt"]), ""]);
        }
        Generator::Json => {
            *out += "{\"tag\": \"";
            push_plain(out, EN::COMPANY_BS_NOUNS, rng);
            return ("-", ["\"}", ""]);
        }
        Generator::Slug => push_slug(out, rng),
        Generator::FirstName => push(out, EN::NAME_FIRST_NAME, rng),
        Generator::LastName => push(out, EN::NAME_LAST_NAME, rng),
        Generator::Name => push_words(out, &[EN::NAME_FIRST_NAME, EN::NAME_LAST_NAME], rng),
        Generator::Company => push_words(out, &[EN::NAME_LAST_NAME, EN::COMPANY_SUFFIX], rng),
        Generator::Job => push_words(
            out,
            &[EN::JOB_SENIORITY, EN::JOB_FIELD, EN::JOB_POSITION],
            rng,
        ),
        Generator::Title => push_words(
            out,
            &[
                EN::COMPANY_BUZZWORD_HEAD,
                EN::COMPANY_BUZZWORD_MIDDLE,
                EN::COMPANY_BUZZWORD_TAIL,
            ],
            rng,
        ),
        Generator::Address => {
            _ = write!(out, "{} ", 1 + rng.skewed_below(2000));
            push_words(out, &[EN::NAME_LAST_NAME, EN::ADDRESS_STREET_SUFFIX], rng);
        }
        Generator::City => {
            push(out, EN::NAME_LAST_NAME, rng);
            push(out, EN::ADDRESS_CITY_SUFFIX, rng);
        }
        Generator::State => push(
            out,
            if longest < 14 {
                EN::ADDRESS_STATE_ABBR
            } else {
                EN::ADDRESS_STATE
            },
            rng,
        ),
        Generator::Country => push(out, EN::ADDRESS_COUNTRY, rng),
        Generator::CountryCode => push(out, EN::ADDRESS_COUNTRY_CODE, rng),
        Generator::TimeZone => push(out, EN::ADDRESS_TIME_ZONE, rng),
        Generator::UserAgent => push(out, EN::INTERNET_USER_AGENT, rng),
        Generator::Language => push(out, &LANGUAGES, rng),
        Generator::Currency => push(out, &CURRENCIES, rng),
        Generator::MediaType => push(out, &MEDIA_TYPES, rng),
        Generator::Status => push(out, &STATUSES, rng),
        Generator::Word => push(out, &LABELS, rng),
        Generator::Prose => push_prose(out, longest, rng),
        Generator::Zip => _ = write!(out, "{:05}", 1000 + rng.below(98_000)),
        Generator::Phone => {
            _ = write!(
                out,
                "{}{}-555-01{:02}",
                if longest < 15 { "" } else { "+1-" },
                201 + rng.below(780),
                rng.below(100)
            );
            return (" x", ["", ""]);
        }
        Generator::Ip => _ = write!(out, "{}.{}", rng.pick(&NETWORKS), 1 + rng.below(254)),
        Generator::Version => {
            _ = write!(out, "{}.{}.{}", rng.below(4), rng.below(12), rng.below(20))
        }
        Generator::Colour => {
            _ = write!(
                out,
                "{}{:06x}",
                if longest < 7 { "" } else { "#" },
                rng.below(1 << 24)
            )
        }
        Generator::Token => push_random(
            out,
            HEX,
            usually(if [40, 64].contains(&longest) {
                longest
            } else {
                32
            }),
            rng,
        ),
        // No hash starts with `!`, so nobody can log in with one.
        Generator::Password => {
            out.push('!');
            push_random(out, HEX, usually(41).saturating_sub(1), rng);
        }
        _ => push_random(out, CODE, usually(8), rng),
    }
    (
        if matches!(
            generator,
            Generator::Name
                | Generator::Company
                | Generator::Job
                | Generator::Title
                | Generator::Address
                | Generator::City
                | Generator::Country
                | Generator::Prose
        ) {
            " "
        } else {
            "-"
        },
        ["", ""],
    )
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

/// Texts with different numbers differ under every collation. False if the text does not fit the lengths.
///
/// `scramble` is the same for all rows of a column.
#[inline]
pub fn write_text(
    generator: Generator,
    length: &RangeInclusive<usize>,
    number: Option<u64>,
    scramble: CounterRng,
    rng: &mut CounterRng,
    out: &mut String,
) -> bool {
    let longest = *length.end();
    out.clear();
    // The commonest looks, where nothing can be too long or too short.
    match generator {
        _ if number.is_some() || *length.start() > 1 => {
            return write_fitted(generator, length, number, scramble, rng, out);
        }
        Generator::Prose if longest >= 8 => push_prose(out, longest, rng),
        Generator::Code => push_random(out, CODE, longest.min(8), rng),
        Generator::Word if longest >= 10 => out.push_str(rng.pick::<&str>(&LABELS)),
        _ => return write_fitted(generator, length, number, scramble, rng, out),
    }
    true
}

fn write_fitted(
    generator: Generator,
    length: &RangeInclusive<usize>,
    number: Option<u64>,
    scramble: CounterRng,
    rng: &mut CounterRng,
    out: &mut String,
) -> bool {
    let longest = *length.end();
    match (generator, number) {
        (Generator::Uuid, _) => {
            let number = number.unwrap_or_else(|| rng.bits() >> 4);
            write_coded(HEX, 30, number, scramble, &mut scramble.of(number), out);
            for (position, mark) in [(8, "-"), (13, "-4"), (18, "-a"), (23, "-")] {
                out.insert_str(position, mark);
            }
            return length.contains(&36);
        }
        (Generator::Code, Some(number)) => {
            return write_coded(
                CODE,
                8.max(*length.start()).min(longest),
                number,
                scramble,
                rng,
                out,
            );
        }
        (Generator::Token, Some(number)) => {
            return write_coded(
                HEX,
                32.max(*length.start()).min(longest),
                number,
                scramble,
                rng,
                out,
            );
        }
        (
            Generator::Ip
            | Generator::Zip
            | Generator::Colour
            | Generator::CountryCode
            | Generator::Currency,
            Some(_),
        ) => {
            return false;
        }
        _ => {}
    }
    let (mark, ending) = write_stem(generator, length, rng, out);
    if number.is_none() && ending[0].is_empty() && length.contains(&out.len()) {
        return true;
    }
    let mut digits = itoa::Buffer::new();
    let numeral = number.map_or(["", ""], |number| [mark, digits.format(number + 1)]);
    let rest = [numeral[0], numeral[1], ending[0], ending[1]];
    let Some(room) = longest.checked_sub(rest.iter().map(|part| part.len()).sum()) else {
        return false;
    };
    if out.len() > room {
        let is_cut_in_host = matches!(generator, Generator::Url | Generator::Image)
            && room < "https://www.example.com/".len();
        if is_cut_in_host || room == 0 || generator == Generator::Json && room < 10 {
            return false;
        }
        let end = out.as_bytes()[..=room]
            .iter()
            .rposition(|&byte| byte == b' ')
            .unwrap_or(room);
        out.truncate(out[..end].trim_end_matches([' ', '.', '-', '_']).len());
    }
    out.extend(rest);
    out.len() >= *length.start()
}
