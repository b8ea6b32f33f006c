//! The clues in a column's name. The first that fits its type decides.

use crate::generate::values::{Generator, Sort, Stage, Theme};
use crate::guess::{has_clue, is_among, is_mishap, words};
use crate::model::schema::{Column, Table};
use crate::model::value::Kind;

const OF_TEXT: [(&str, Generator); 39] = [
    ("*password passwd pwd", Generator::Password),
    ("*uuid guid", Generator::Uuid),
    (
        "*hash *token secret digest checksum *salt uid nonce signature sha sha256 md5 fingerprint etag apikey sessionkey",
        Generator::Token,
    ),
    ("useragent", Generator::UserAgent),
    ("mime mimetype contenttype mediatype", Generator::MediaType),
    ("*status", Generator::Status),
    ("role", Generator::Role),
    ("*priority severity", Generator::Priority),
    ("plan tier", Generator::Tier),
    ("gender sex", Generator::Gender),
    (
        "*type kind category level mode *segment model visibility provider method action",
        Generator::Word,
    ),
    ("*email mail", Generator::Email),
    (
        "avatar image photo picture logo icon thumbnail banner",
        Generator::Image,
    ),
    (
        "*url uri website webpage homepage link href endpoint webhook repository documentation",
        Generator::Url,
    ),
    ("ip ipaddress ipaddr ipv4", Generator::Ip),
    ("ipv6", Generator::Ipv6),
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
    (
        "address2 addressline2 line2 street2 apartment suite",
        Generator::Apartment,
    ),
    (
        "*address street addr line1 addressline1 street1",
        Generator::Address,
    ),
    ("slug codename", Generator::Slug),
    ("path filename file", Generator::Path),
    ("version", Generator::Version),
    (
        "company organization organisation employer",
        Generator::Company,
    ),
    ("job jobtitle occupation", Generator::Job),
    (
        "fullname displayname shipname author composer creator createdby contact *clerk",
        Generator::Name,
    ),
    (
        "json metadata settings preferences config payload options properties",
        Generator::Json,
    ),
    (
        "*description *comment comments body content text bio note notes *summary message reason details about excerpt readme information",
        Generator::Prose,
    ),
];

const OF_NUMBERS: [(&str, Generator); 24] = [
    ("id", Generator::Id),
    ("cents", Generator::Cents),
    ("month expmonth", Generator::Month),
    ("day", Generator::DayOfMonth),
    ("hour", Generator::Hour),
    ("port", Generator::Port),
    ("width height", Generator::Pixels),
    ("*quantity *qty", Generator::Quantity),
    ("lat latitude", Generator::Latitude),
    ("lon lng longitude", Generator::Longitude),
    ("bytes filesize bytesize uploadsize", Generator::Bytes),
    ("milliseconds", Generator::Milliseconds),
    (
        "fee freight shipping taxes taxamount taxamt tip commission",
        Generator::Fee,
    ),
    (
        "amount *total balance *bal salary revenue budget bonus ytd",
        Generator::Amount,
    ),
    ("*price *cost", Generator::Price),
    ("percent pct percentage progress", Generator::Percent),
    ("*discount tax taxrate", Generator::Discount),
    ("ratio fraction probability", Generator::Ratio),
    ("*rating stars *priority level", Generator::Rating),
    ("age", Generator::Age),
    ("year expyear", Generator::Year),
    (
        "count cnt num score length size order sort days hours minutes duration position index rank attempt attempts retries perpage weight rate version revision status type kind state category role theme",
        Generator::Count,
    ),
    (
        "at ts timestamp time date created updated modified expires expiry mtime lastseen",
        Generator::Epoch,
    ),
    (
        "is has can flag enabled disabled active deleted admin deactivated",
        Generator::Flag,
    ),
];

const LONGEST_LABEL: usize = 60;

/// Whether a text reads as a word of a program, such as `in_progress` or `USD`.
pub fn is_label(text: &str) -> bool {
    text.len() <= LONGEST_LABEL
        && text
            .chars()
            .all(|own| own.is_ascii_alphanumeric() || "_-./:\\".contains(own))
        && text.chars().filter(char::is_ascii_digit).count() < 4
}

/// Nouns for a column whose values are people, however few.
const OF_PEOPLE: &str = "by owner assignee author creator editor reviewer manager user person who agent rep name nick alias mrn ssn diagnosis";

pub fn names_people(name: &str) -> bool {
    has_clue(&words(name), OF_PEOPLE)
}

/// A capital before small letters makes it a name.
pub fn is_plain_label(text: &str) -> bool {
    is_label(text) && !(text.starts_with(char::is_uppercase) && text.contains(char::is_lowercase))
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
        "end expir finish until due clos complet delet cancel receipt deliver return stop depart checkout revok resolv refund archiv",
    ) || has_clue(&words, "to")
    {
        Stage::Ended
    } else if starts("updat modif last chang edit") {
        Stage::Updated
    } else if starts("ship sent publish dispatch") {
        Stage::Sent
    } else {
        Stage::Started
    }
}

fn has_column(table: &Table, clues: &str) -> bool {
    table
        .columns
        .iter()
        .any(|own| has_clue(&words(&own.name), clues))
}

fn of_text(words: &[String], table: &Table, theme: &Theme, longest: usize) -> Option<Generator> {
    // The last word says what the value is, and those before it what it belongs to.
    let last = words.last().map_or("", String::as_str);
    let is_host = is_among(last, "host hostname domain");
    let is_name = last == "name" || last == "title" && theme.sort != Sort::Person;
    let is_iso = has_clue(words, "code iso iso2 iso3 alpha2 alpha3 abbreviation");
    Some(
        match OF_TEXT
            .iter()
            .find(|(clues, _)| has_clue(words, clues))
            .map(|(_, own)| *own)
        {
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
            Some(Generator::Email | Generator::Url | Generator::Image) if is_host => {
                Generator::Domain
            }
            Some(Generator::Url | Generator::Path)
                if last == "path" && has_clue(words, "url referrer page request") =>
            {
                Generator::Route
            }
            Some(Generator::Image) if last == "size" => Generator::Word,
            Some(Generator::Country) if longest <= 3 => Generator::CountryCode,
            Some(Generator::Name)
                if has_clue(words, "displayname fullname") && theme.sort != Sort::Person =>
            {
                Generator::Title
            }
            Some(
                Generator::Word
                | Generator::Prose
                | Generator::Image
                | Generator::Url
                | Generator::Email,
            ) if is_name => Generator::Title,
            Some(
                Generator::Password
                | Generator::Token
                | Generator::Status
                | Generator::Word
                | Generator::Email
                | Generator::Prose,
            ) if longest <= 3 => Generator::Code,
            Some(generator) => generator,
            None if last == "first" && theme.sort == Sort::Person => Generator::FirstName,
            None if last == "last" && theme.sort == Sort::Person => Generator::LastName,
            None if has_clue(words, "state province region district subdivision1")
                && (longest == 2 || has_column(table, "city town zip postcode postal")) =>
            {
                Generator::State
            }
            None if has_clue(words, "state") => Generator::Status,
            None if theme.sort == Sort::Country && (is_iso || longest <= 3) => {
                Generator::CountryCode
            }
            None if longest == 32 && last == "key" => Generator::Uuid,
            None if longest <= 5
                || has_clue(
                    words,
                    "code identifier sku key ref reference *number no isbn serial",
                ) =>
            {
                Generator::Code
            }
            None if last == "title" && theme.sort == Sort::Person => Generator::Job,
            None if has_clue(words, "*name") => match theme.sort {
                Sort::Person => Generator::Name,
                Sort::Firm => Generator::Company,
                Sort::Country => Generator::Country,
                Sort::City => Generator::City,
                Sort::Thing => Generator::Title,
            },
            None if has_clue(words, "title subject headline caption label") => Generator::Title,
            None => return None,
        },
    )
}

fn of_flag(column: &Column, words: &[String]) -> Generator {
    match column.default.as_deref() {
        Some("1") => Generator::UsualFlag,
        _ if is_mishap(&column.name) || has_clue(words, "admin superuser staff") => {
            Generator::VeryRareFlag
        }
        Some("0") => Generator::RareFlag,
        _ if has_clue(
            words,
            "active enabled visible verified public published live",
        ) =>
        {
            Generator::UsualFlag
        }
        _ => Generator::Flag,
    }
}

/// What a column's name and type suggest. `None` if its name says nothing, or its type needs no guess.
pub fn by_name(column: &Column, table: &Table, theme: &Theme) -> Option<Generator> {
    let words = words(&column.name);
    let of_number = OF_NUMBERS
        .iter()
        .find(|(clues, _)| has_clue(&words, clues))
        .map(|(_, own)| *own);
    let is_time_by_default = column
        .default
        .as_ref()
        .is_some_and(|own| own.starts_with("CURRENT_"));
    Some(match (&column.ty.kind, of_number) {
        (Kind::Boolean, _) => of_flag(column, &words),
        _ if column.ty.declared.eq_ignore_ascii_case("year") => Generator::Year,
        (Kind::Integer { max, .. }, Some(Generator::Epoch)) if *max < i32::MAX.into() => {
            Generator::Number
        }
        (Kind::Integer { .. }, Some(Generator::Ratio)) => Generator::Percent,
        (Kind::Integer { .. }, Some(Generator::Discount)) => Generator::Fee,
        (kind, Some(Generator::Flag)) if kind.is_numeric() => of_flag(column, &words),
        (kind, _) if kind.is_numeric() => of_number?,
        (Kind::Any, Some(generator)) => generator,
        (kind, _)
            if kind.is_calendar() && has_clue(&words, "birth birthday birthdate dob born") =>
        {
            Generator::Birthday
        }
        (kind, _) if kind.is_calendar() => Generator::Moment,
        (Kind::Text { .. }, _) if is_time_by_default => Generator::Moment,
        (Kind::Text { longest }, _) => {
            of_text(&words, table, theme, longest.unwrap_or(usize::MAX))?
        }
        (Kind::Any, _) => of_text(&words, table, theme, usize::MAX)?,
        _ => return None,
    })
}

/// For a column whose name says nothing.
pub fn by_type(kind: &Kind) -> Option<Generator> {
    Some(match kind {
        Kind::Text { .. } | Kind::Any => Generator::Word,
        Kind::Uuid => Generator::Uuid,
        Kind::Json => Generator::Json,
        Kind::Network { is_cidr: false } => Generator::Ip,
        Kind::Blob { .. } => Generator::Token,
        _ if kind.is_numeric() => Generator::Number,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::super::subjects::theme_of;
    use super::*;
    use crate::base::ids::ColumnRef;

    #[test]
    fn the_table_says_what_a_name_is() {
        let schema = crate::sql::example(
            "CREATE TABLE suppliers (name text, contact_name text, state text, city text); CREATE TABLE list (name text, email text, state text)",
        );
        let guess = |id: ColumnRef| {
            let (column, table) = (schema.column(id), &schema.tables[id.table]);
            by_name(column, table, &theme_of(column, table))
                .unwrap()
                .name()
        };
        let guesses: Vec<_> = schema.column_refs().map(guess).collect();
        assert_eq!(
            guesses,
            [
                "company", "name", "state", "city", "name", "email", "status"
            ]
        );
    }
}
