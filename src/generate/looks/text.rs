//! Lifelike text, all in ASCII. Hosts, addresses and phone numbers are from the ranges reserved for examples.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use fake::locales::{Data, EN};

use super::Look;
use crate::generate::chance::Chance;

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
    let mut chance = Chance::new(0);
    let mut book = String::new();
    let mut starts = Vec::new();
    while book.len() < 1 << 16 {
        let start = book.len();
        starts.push(start);
        for _ in 0..4 + chance.below(8) {
            book += *chance.pick(EN::LOREM_WORD);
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
fn push(out: &mut String, words: &[&str], chance: &mut Chance) {
    let word = chance.pick(words);
    if word.is_ascii() {
        out.push_str(word)
    } else {
        out.extend(word.chars().filter(char::is_ascii))
    }
}

/// In lower case, and only its letters.
fn push_plain(out: &mut String, words: &[&str], chance: &mut Chance) {
    out.extend(
        chance
            .pick(words)
            .chars()
            .filter(char::is_ascii_alphabetic)
            .map(|letter| letter.to_ascii_lowercase()),
    );
}

#[inline]
fn push_random(out: &mut String, alphabet: &[u8], length: usize, chance: &mut Chance) {
    for _ in 0..length {
        out.push(char::from(*chance.pick(alphabet) & 0x7f));
    }
}

fn push_words(out: &mut String, lists: &[&[&str]], chance: &mut Chance) {
    for (position, list) in lists.iter().enumerate() {
        out.extend((position > 0).then_some(' '));
        push(out, list, chance);
    }
}

fn push_slug(out: &mut String, chance: &mut Chance) {
    push_plain(out, EN::COMPANY_BS_ADJ, chance);
    out.push('-');
    push_plain(out, EN::COMPANY_BS_NOUNS, chance);
}

fn push_prose(out: &mut String, longest: usize, chance: &mut Chance) {
    let (book, starts, ends) = &*BOOK;
    let longest = longest.min(LONGEST_PROSE);
    let length = longest - chance.below(longest as u64 / 2) as usize;
    let start = *chance.pick(starts);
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
    look: Look,
    length: &RangeInclusive<usize>,
    chance: &mut Chance,
    out: &mut String,
) -> (&'static str, [&'static str; 2]) {
    let longest = *length.end();
    let usually = |usual: usize| usual.max(*length.start()).min(longest);
    match look {
        Look::Email | Look::Username => {
            push_plain(out, EN::NAME_FIRST_NAME, chance);
            out.push(if look == Look::Email { '.' } else { '_' });
            push_plain(out, EN::NAME_LAST_NAME, chance);
            return (
                "",
                if look == Look::Email {
                    ["@", *chance.pick(&DOMAINS)]
                } else {
                    ["", ""]
                },
            );
        }
        Look::Url | Look::Image => {
            _ = write!(
                out,
                "https://{}.{}/",
                if look == Look::Url { "www" } else { "cdn" },
                chance.pick(&DOMAINS)
            );
            push_slug(out, chance);
            return ("-", [if look == Look::Url { "" } else { ".png" }, ""]);
        }
        Look::Domain => {
            push_plain(out, EN::NAME_LAST_NAME, chance);
            return ("", [".", *chance.pick(&DOMAINS)]);
        }
        Look::Path => {
            *out += "files/";
            push_slug(out, chance);
            return ("-", [*chance.pick(&[".pdf", ".png", ".txt"]), ""]);
        }
        Look::Json => {
            *out += "{\"tag\": \"";
            push_plain(out, EN::COMPANY_BS_NOUNS, chance);
            return ("-", ["\"}", ""]);
        }
        Look::Slug => push_slug(out, chance),
        Look::FirstName => push(out, EN::NAME_FIRST_NAME, chance),
        Look::LastName => push(out, EN::NAME_LAST_NAME, chance),
        Look::Name => push_words(out, &[EN::NAME_FIRST_NAME, EN::NAME_LAST_NAME], chance),
        Look::Company => push_words(out, &[EN::NAME_LAST_NAME, EN::COMPANY_SUFFIX], chance),
        Look::Job => push_words(
            out,
            &[EN::JOB_SENIORITY, EN::JOB_FIELD, EN::JOB_POSITION],
            chance,
        ),
        Look::Title => push_words(
            out,
            &[
                EN::COMPANY_BUZZWORD_HEAD,
                EN::COMPANY_BUZZWORD_MIDDLE,
                EN::COMPANY_BUZZWORD_TAIL,
            ],
            chance,
        ),
        Look::Address => {
            _ = write!(out, "{} ", 1 + chance.skewed_below(2000));
            push_words(
                out,
                &[EN::NAME_LAST_NAME, EN::ADDRESS_STREET_SUFFIX],
                chance,
            );
        }
        Look::City => {
            push(out, EN::NAME_LAST_NAME, chance);
            push(out, EN::ADDRESS_CITY_SUFFIX, chance);
        }
        Look::State => push(
            out,
            if longest < 14 {
                EN::ADDRESS_STATE_ABBR
            } else {
                EN::ADDRESS_STATE
            },
            chance,
        ),
        Look::Country => push(out, EN::ADDRESS_COUNTRY, chance),
        Look::CountryCode => push(out, EN::ADDRESS_COUNTRY_CODE, chance),
        Look::TimeZone => push(out, EN::ADDRESS_TIME_ZONE, chance),
        Look::UserAgent => push(out, EN::INTERNET_USER_AGENT, chance),
        Look::Language => push(out, &LANGUAGES, chance),
        Look::Currency => push(out, &CURRENCIES, chance),
        Look::MediaType => push(out, &MEDIA_TYPES, chance),
        Look::Status => push(out, &STATUSES, chance),
        Look::Word => push(out, &LABELS, chance),
        Look::Prose => push_prose(out, longest, chance),
        Look::Zip => _ = write!(out, "{:05}", 1000 + chance.below(98_000)),
        Look::Phone => {
            _ = write!(
                out,
                "{}{}-555-01{:02}",
                if longest < 15 { "" } else { "+1-" },
                201 + chance.below(780),
                chance.below(100)
            );
            return (" x", ["", ""]);
        }
        Look::Ip => _ = write!(out, "{}.{}", chance.pick(&NETWORKS), 1 + chance.below(254)),
        Look::Version => {
            _ = write!(
                out,
                "{}.{}.{}",
                chance.below(4),
                chance.below(12),
                chance.below(20)
            )
        }
        Look::Colour => {
            _ = write!(
                out,
                "{}{:06x}",
                if longest < 7 { "" } else { "#" },
                chance.below(1 << 24)
            )
        }
        Look::Token => push_random(
            out,
            HEX,
            usually(if [40, 64].contains(&longest) {
                longest
            } else {
                32
            }),
            chance,
        ),
        // No hash starts with `!`, so nobody can log in with one.
        Look::Password => {
            out.push('!');
            push_random(out, HEX, usually(41).saturating_sub(1), chance);
        }
        _ => push_random(out, CODE, usually(8), chance),
    }
    (
        if matches!(
            look,
            Look::Name
                | Look::Company
                | Look::Job
                | Look::Title
                | Look::Address
                | Look::City
                | Look::Country
                | Look::Prose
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
    scramble: Chance,
    chance: &mut Chance,
    out: &mut String,
) -> bool {
    let bits = alphabet.len().ilog2() as usize;
    let digits = length.min(60 / bits);
    let size = 1u64 << (digits * bits);
    push_random(out, alphabet, length - digits, chance);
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
    look: Look,
    length: &RangeInclusive<usize>,
    number: Option<u64>,
    scramble: Chance,
    chance: &mut Chance,
    out: &mut String,
) -> bool {
    let longest = *length.end();
    out.clear();
    // The commonest looks, where nothing can be too long or too short.
    match look {
        _ if number.is_some() || *length.start() > 1 => {
            return write_fitted(look, length, number, scramble, chance, out);
        }
        Look::Prose if longest >= 8 => push_prose(out, longest, chance),
        Look::Code => push_random(out, CODE, longest.min(8), chance),
        Look::Word if longest >= 10 => out.push_str(chance.pick::<&str>(&LABELS)),
        _ => return write_fitted(look, length, number, scramble, chance, out),
    }
    true
}

fn write_fitted(
    look: Look,
    length: &RangeInclusive<usize>,
    number: Option<u64>,
    scramble: Chance,
    chance: &mut Chance,
    out: &mut String,
) -> bool {
    let longest = *length.end();
    match (look, number) {
        (Look::Uuid, _) => {
            let number = number.unwrap_or_else(|| chance.bits() >> 4);
            write_coded(HEX, 30, number, scramble, &mut scramble.of(number), out);
            for (position, mark) in [(8, "-"), (13, "-4"), (18, "-a"), (23, "-")] {
                out.insert_str(position, mark);
            }
            return length.contains(&36);
        }
        (Look::Code, Some(number)) => {
            return write_coded(
                CODE,
                8.max(*length.start()).min(longest),
                number,
                scramble,
                chance,
                out,
            );
        }
        (Look::Token, Some(number)) => {
            return write_coded(
                HEX,
                32.max(*length.start()).min(longest),
                number,
                scramble,
                chance,
                out,
            );
        }
        (Look::Ip | Look::Zip | Look::Colour | Look::CountryCode | Look::Currency, Some(_)) => {
            return false;
        }
        _ => {}
    }
    let (mark, ending) = write_stem(look, length, chance, out);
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
        let is_cut_in_host =
            matches!(look, Look::Url | Look::Image) && room < "https://www.example.com/".len();
        if is_cut_in_host || room == 0 || look == Look::Json && room < 10 {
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
