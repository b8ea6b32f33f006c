//! The clues in a column's name. The first that fits its type decides.

use super::Look;
use crate::guess::{has_clue, words};
use crate::model::schema::Column;
use crate::model::value::Kind;

const OF_TEXT: [(&str, Look); 33] = [
    ("*password passwd pwd", Look::Password),
    ("*uuid guid", Look::Uuid),
    (
        "*hash *token secret digest checksum salt nonce signature sha sha256 md5 fingerprint etag apikey sessionkey",
        Look::Token,
    ),
    ("useragent", Look::UserAgent),
    ("mime mimetype contenttype mediatype", Look::MediaType),
    ("*status", Look::Status),
    (
        "*type kind category role level mode *priority *segment gender label model",
        Look::Word,
    ),
    ("*email mail", Look::Email),
    (
        "avatar image photo picture logo icon thumbnail banner",
        Look::Image,
    ),
    (
        "*url uri website homepage link href endpoint webhook",
        Look::Url,
    ),
    ("ip ipaddress ipaddr", Look::Ip),
    ("domain host hostname", Look::Domain),
    ("firstname givenname forename middlename", Look::FirstName),
    ("lastname surname familyname", Look::LastName),
    ("username login handle nickname screenname", Look::Username),
    ("*phone mobile fax tel", Look::Phone),
    ("zip zipcode postcode postal postalcode", Look::Zip),
    ("city town", Look::City),
    ("countrycode", Look::CountryCode),
    ("country", Look::Country),
    ("timezone tz", Look::TimeZone),
    ("locale language lang", Look::Language),
    ("currency", Look::Currency),
    ("color colour", Look::Colour),
    ("*address street addr", Look::Address),
    ("slug codename", Look::Slug),
    ("path filename file", Look::Path),
    ("version", Look::Version),
    ("company organization organisation employer", Look::Company),
    ("job jobtitle occupation", Look::Job),
    ("fullname displayname author contact *clerk", Look::Name),
    (
        "json metadata settings config payload options properties",
        Look::Json,
    ),
    (
        "*description *comment body content text bio note notes summary message reason details about",
        Look::Prose,
    ),
];

const OF_NUMBERS: [(&str, Look); 12] = [
    ("id", Look::Id),
    ("lat latitude", Look::Latitude),
    ("lon lng longitude", Look::Longitude),
    (
        "*price *cost amount *total balance *bal fee salary revenue budget",
        Look::Price,
    ),
    ("percent pct percentage progress", Look::Percent),
    ("ratio *discount tax fraction probability", Look::Ratio),
    ("rating stars *priority level", Look::Rating),
    ("age", Look::Age),
    ("year", Look::Year),
    (
        "count *quantity *qty num size position rank attempts retries version status type kind state",
        Look::Count,
    ),
    (
        "at ts timestamp time date created updated modified expires",
        Look::Epoch,
    ),
    (
        "is has can flag enabled disabled active deleted",
        Look::Flag,
    ),
];

const PEOPLE: &str = "user person people customer employee author member contact staff student actor patient profile account";
const FIRMS: &str =
    "company companies organization organisation supplier vendor publisher tenant manufacturer";

/// Where in a row's life a time lies. Each comes after those before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Created,
    Started,
    Updated,
    Ended,
}

pub fn stage(name: &str) -> Stage {
    let words = words(name);
    let starts = |stems: &str| {
        stems
            .split(' ')
            .any(|stem| words.iter().any(|word| word.starts_with(stem)))
    };
    if starts("creat insert joined regist added placed order signup enqueued") {
        Stage::Created
    } else if starts(
        "end expir finish until due clos complet delet cancel receipt deliver return stop depart checkout revok",
    ) || has_clue(&words, "to")
    {
        Stage::Ended
    } else if starts("updat modif last chang edit") {
        Stage::Updated
    } else {
        Stage::Started
    }
}

fn of_text(words: &[String], table: &[String], longest: usize, default: &str) -> Look {
    let is_of = |nouns: &str| {
        table.last().is_some_and(|last| {
            nouns
                .split(' ')
                .any(|noun| last.trim_end_matches('s') == noun.trim_end_matches('s'))
        })
    };
    let last = words.last().map_or("", String::as_str);
    // The last word says what the value is, and those before it what it belongs to.
    let is_host = ["host", "hostname", "domain"].contains(&last);
    match OF_TEXT.iter().find(|(clues, _)| has_clue(words, clues)) {
        _ if ["'{}'", "'[]'"].contains(&default) => Look::Json,
        _ if last == "id" && !has_clue(words, "uuid") => {
            if longest == 36 {
                Look::Uuid
            } else {
                Look::Code
            }
        }
        _ if last == "at" && words.len() > 1 || last == "date" || last == "timestamp" => {
            Look::Moment
        }
        Some((_, Look::Email | Look::Url | Look::Image)) if is_host => Look::Domain,
        Some((_, Look::Country)) if longest <= 3 => Look::CountryCode,
        Some((
            _,
            Look::Password | Look::Token | Look::Status | Look::Word | Look::Email | Look::Prose,
        )) if longest <= 3 => Look::Code,
        Some((_, look)) => *look,
        None if has_clue(words, "state province") => {
            if is_of("address location customer store") || longest == 2 {
                Look::State
            } else {
                Look::Status
            }
        }
        None if longest <= 5
            || has_clue(words, "code sku key ref reference number no isbn serial") =>
        {
            Look::Code
        }
        None if last == "name" && is_of(PEOPLE) => Look::Name,
        None if last == "name" && is_of(FIRMS) => Look::Company,
        None if last == "name" && is_of("city cities") => Look::City,
        None if last == "name" && is_of("country countries nation") => Look::Country,
        None if has_clue(words, "*name title subject headline caption") => Look::Title,
        None if longest < 40 => Look::Word,
        None => Look::Title,
    }
}

/// `None` for a type whose values need no guess.
pub fn guess(column: &Column, table: &str) -> Option<Look> {
    let words = words(&column.name);
    let default = column.default.as_deref().unwrap_or("");
    let flag = match default {
        "1" => Look::UsualFlag,
        "0" => Look::RareFlag,
        _ if has_clue(
            &words,
            "deleted disabled banned admin superuser staff archived locked hidden",
        ) =>
        {
            Look::RareFlag
        }
        _ if has_clue(&words, "active enabled visible verified") => Look::UsualFlag,
        _ => Look::Flag,
    };
    let by_name = OF_NUMBERS
        .iter()
        .find(|(clues, _)| has_clue(&words, clues))
        .map(|(_, look)| *look);
    Some(match (&column.ty.kind, by_name) {
        (Kind::Boolean, _) => flag,
        (Kind::Integer { max, .. }, Some(Look::Epoch)) if *max < i32::MAX.into() => Look::Number,
        (Kind::Integer { .. }, Some(Look::Ratio)) => Look::Percent,
        (kind, Some(Look::Flag)) if kind.is_numeric() => flag,
        (kind, _) if kind.is_numeric() => by_name.unwrap_or(Look::Number),
        (Kind::Any, Some(look)) => look,
        (kind, _)
            if kind.is_calendar() && has_clue(&words, "birth birthday birthdate dob born") =>
        {
            Look::Birthday
        }
        (kind, _) if kind.is_calendar() => Look::Moment,
        (Kind::Text { .. }, _) if default.starts_with("CURRENT_") => Look::Moment,
        (Kind::Text { longest }, _) => of_text(
            &words,
            &self::words(table),
            longest.unwrap_or(usize::MAX),
            default,
        ),
        (Kind::Any, _) => of_text(&words, &self::words(table), usize::MAX, default),
        (Kind::Uuid, _) => Look::Uuid,
        (Kind::Json, _) => Look::Json,
        (Kind::Network { is_cidr: false }, _) => Look::Ip,
        (Kind::Blob { .. }, _) => Look::Token,
        _ => return None,
    })
}
