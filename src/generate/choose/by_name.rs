//! The clues in a column's name. The first that fits its type decides.

use crate::generate::values::{Generator, Stage};
use crate::guess::{has_clue, words};
use crate::model::schema::Column;
use crate::model::value::Kind;

const OF_TEXT: [(&str, Generator); 33] = [
    ("*password passwd pwd", Generator::Password),
    ("*uuid guid", Generator::Uuid),
    (
        "*hash *token secret digest checksum salt nonce signature sha sha256 md5 fingerprint etag apikey sessionkey",
        Generator::Token,
    ),
    ("useragent", Generator::UserAgent),
    ("mime mimetype contenttype mediatype", Generator::MediaType),
    ("*status", Generator::Status),
    (
        "*type kind category role level mode *priority *segment gender label model",
        Generator::Word,
    ),
    ("*email mail", Generator::Email),
    (
        "avatar image photo picture logo icon thumbnail banner",
        Generator::Image,
    ),
    (
        "*url uri website homepage link href endpoint webhook",
        Generator::Url,
    ),
    ("ip ipaddress ipaddr", Generator::Ip),
    ("domain host hostname", Generator::Domain),
    (
        "firstname givenname forename middlename",
        Generator::FirstName,
    ),
    ("lastname surname familyname", Generator::LastName),
    (
        "username login handle nickname screenname",
        Generator::Username,
    ),
    ("*phone mobile fax tel", Generator::Phone),
    ("zip zipcode postcode postal postalcode", Generator::Zip),
    ("city town", Generator::City),
    ("countrycode", Generator::CountryCode),
    ("country", Generator::Country),
    ("timezone tz", Generator::TimeZone),
    ("locale language lang", Generator::Language),
    ("currency", Generator::Currency),
    ("color colour", Generator::Colour),
    ("*address street addr", Generator::Address),
    ("slug codename", Generator::Slug),
    ("path filename file", Generator::Path),
    ("version", Generator::Version),
    (
        "company organization organisation employer",
        Generator::Company,
    ),
    ("job jobtitle occupation", Generator::Job),
    (
        "fullname displayname author contact *clerk",
        Generator::Name,
    ),
    (
        "json metadata settings config payload options properties",
        Generator::Json,
    ),
    (
        "*description *comment body content text bio note notes summary message reason details about",
        Generator::Prose,
    ),
];

const OF_NUMBERS: [(&str, Generator); 12] = [
    ("id", Generator::Id),
    ("lat latitude", Generator::Latitude),
    ("lon lng longitude", Generator::Longitude),
    (
        "*price *cost amount *total balance *bal fee salary revenue budget",
        Generator::Price,
    ),
    ("percent pct percentage progress", Generator::Percent),
    ("ratio *discount tax fraction probability", Generator::Ratio),
    ("rating stars *priority level", Generator::Rating),
    ("age", Generator::Age),
    ("year", Generator::Year),
    (
        "count *quantity *qty num size position rank attempts retries version status type kind state",
        Generator::Count,
    ),
    (
        "at ts timestamp time date created updated modified expires",
        Generator::Epoch,
    ),
    (
        "is has can flag enabled disabled active deleted",
        Generator::Flag,
    ),
];

const PEOPLE: &str = "user person people customer employee author member contact staff student actor patient profile account";
const FIRMS: &str =
    "company companies organization organisation supplier vendor publisher tenant manufacturer";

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

fn of_text(words: &[String], table: &[String], longest: usize, default: &str) -> Generator {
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
        _ if ["'{}'", "'[]'"].contains(&default) => Generator::Json,
        _ if last == "id" && !has_clue(words, "uuid") => {
            if longest == 36 {
                Generator::Uuid
            } else {
                Generator::Code
            }
        }
        _ if last == "at" && words.len() > 1 || last == "date" || last == "timestamp" => {
            Generator::Moment
        }
        Some((_, Generator::Email | Generator::Url | Generator::Image)) if is_host => {
            Generator::Domain
        }
        Some((_, Generator::Country)) if longest <= 3 => Generator::CountryCode,
        Some((
            _,
            Generator::Password
            | Generator::Token
            | Generator::Status
            | Generator::Word
            | Generator::Email
            | Generator::Prose,
        )) if longest <= 3 => Generator::Code,
        Some((_, generator)) => *generator,
        None if has_clue(words, "state province") => {
            if is_of("address location customer store") || longest == 2 {
                Generator::State
            } else {
                Generator::Status
            }
        }
        None if longest <= 5
            || has_clue(words, "code sku key ref reference number no isbn serial") =>
        {
            Generator::Code
        }
        None if last == "name" && is_of(PEOPLE) => Generator::Name,
        None if last == "name" && is_of(FIRMS) => Generator::Company,
        None if last == "name" && is_of("city cities") => Generator::City,
        None if last == "name" && is_of("country countries nation") => Generator::Country,
        None if has_clue(words, "*name title subject headline caption") => Generator::Title,
        None if longest < 40 => Generator::Word,
        None => Generator::Title,
    }
}

/// `None` for a type whose values need no guess.
pub fn guess(column: &Column, table: &str) -> Option<Generator> {
    let words = words(&column.name);
    let default = column.default.as_deref().unwrap_or("");
    let flag = match default {
        "1" => Generator::UsualFlag,
        "0" => Generator::RareFlag,
        _ if has_clue(
            &words,
            "deleted disabled banned admin superuser staff archived locked hidden",
        ) =>
        {
            Generator::RareFlag
        }
        _ if has_clue(&words, "active enabled visible verified") => Generator::UsualFlag,
        _ => Generator::Flag,
    };
    let by_name = OF_NUMBERS
        .iter()
        .find(|(clues, _)| has_clue(&words, clues))
        .map(|(_, generator)| *generator);
    Some(match (&column.ty.kind, by_name) {
        (Kind::Boolean, _) => flag,
        (Kind::Integer { max, .. }, Some(Generator::Epoch)) if *max < i32::MAX.into() => {
            Generator::Number
        }
        (Kind::Integer { .. }, Some(Generator::Ratio)) => Generator::Percent,
        (kind, Some(Generator::Flag)) if kind.is_numeric() => flag,
        (kind, _) if kind.is_numeric() => by_name.unwrap_or(Generator::Number),
        (Kind::Any, Some(generator)) => generator,
        (kind, _)
            if kind.is_calendar() && has_clue(&words, "birth birthday birthdate dob born") =>
        {
            Generator::Birthday
        }
        (kind, _) if kind.is_calendar() => Generator::Moment,
        (Kind::Text { .. }, _) if default.starts_with("CURRENT_") => Generator::Moment,
        (Kind::Text { longest }, _) => of_text(
            &words,
            &self::words(table),
            longest.unwrap_or(usize::MAX),
            default,
        ),
        (Kind::Any, _) => of_text(&words, &self::words(table), usize::MAX, default),
        (Kind::Uuid, _) => Generator::Uuid,
        (Kind::Json, _) => Generator::Json,
        (Kind::Network { is_cidr: false }, _) => Generator::Ip,
        (Kind::Blob { .. }, _) => Generator::Token,
        _ => return None,
    })
}
