//! What a column's values look like, guessed from its name, type, length and default.

mod guess;
mod text;

pub use guess::{Stage, guess, stage};
pub use text::write_text;

use crate::model::value::Kind;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Look {
    Email,
    FirstName,
    LastName,
    Name,
    Username,
    Company,
    Job,
    Url,
    Image,
    Domain,
    Path,
    Ip,
    UserAgent,
    MediaType,
    Phone,
    Address,
    City,
    State,
    Country,
    CountryCode,
    Zip,
    TimeZone,
    Language,
    Currency,
    Colour,
    Slug,
    Title,
    Prose,
    Word,
    Status,
    Code,
    Version,
    Token,
    Password,
    Uuid,
    Json,
    Id,
    Price,
    Count,
    Number,
    Ratio,
    Percent,
    Rating,
    Age,
    Year,
    Latitude,
    Longitude,
    Flag,
    RareFlag,
    UsualFlag,
    Moment,
    Birthday,
    Epoch,
}

/// By the names that users give them.
const NAMES: [(&str, Look); 53] = [
    ("email", Look::Email),
    ("first_name", Look::FirstName),
    ("last_name", Look::LastName),
    ("name", Look::Name),
    ("username", Look::Username),
    ("company", Look::Company),
    ("job", Look::Job),
    ("url", Look::Url),
    ("image", Look::Image),
    ("domain", Look::Domain),
    ("path", Look::Path),
    ("ip", Look::Ip),
    ("user_agent", Look::UserAgent),
    ("media_type", Look::MediaType),
    ("phone", Look::Phone),
    ("address", Look::Address),
    ("city", Look::City),
    ("state", Look::State),
    ("country", Look::Country),
    ("country_code", Look::CountryCode),
    ("zip", Look::Zip),
    ("time_zone", Look::TimeZone),
    ("language", Look::Language),
    ("currency", Look::Currency),
    ("colour", Look::Colour),
    ("slug", Look::Slug),
    ("title", Look::Title),
    ("prose", Look::Prose),
    ("word", Look::Word),
    ("status", Look::Status),
    ("code", Look::Code),
    ("version", Look::Version),
    ("token", Look::Token),
    ("password", Look::Password),
    ("uuid", Look::Uuid),
    ("json", Look::Json),
    ("id", Look::Id),
    ("price", Look::Price),
    ("count", Look::Count),
    ("number", Look::Number),
    ("ratio", Look::Ratio),
    ("percent", Look::Percent),
    ("rating", Look::Rating),
    ("age", Look::Age),
    ("year", Look::Year),
    ("latitude", Look::Latitude),
    ("longitude", Look::Longitude),
    ("flag", Look::Flag),
    ("rare_flag", Look::RareFlag),
    ("usual_flag", Look::UsualFlag),
    ("moment", Look::Moment),
    ("birthday", Look::Birthday),
    ("epoch", Look::Epoch),
];

impl Look {
    pub fn named(name: &str) -> Result<Look, String> {
        let found = NAMES
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name.trim()));
        let all = || NAMES.map(|(own, _)| own).join(", ");
        found
            .map(|(_, look)| *look)
            .ok_or_else(|| format!("there is no generator `{name}`; there are {}", all()))
    }

    pub fn name(self) -> &'static str {
        NAMES
            .iter()
            .find(|(_, own)| *own == self)
            .map_or("", |(name, _)| name)
    }

    /// For numbers: the usual bounds, and the usual digits after the point.
    pub fn span(self) -> Option<(i64, i64, u32)> {
        Some(match self {
            Look::Id | Look::Number => (1, 1000, 2),
            Look::Price => (1, 1000, 2),
            Look::Count => (1, 50, 0),
            Look::Ratio => (0, 1, 2),
            Look::Percent => (0, 100, 1),
            Look::Rating => (1, 5, 1),
            Look::Age => (18, 85, 0),
            Look::Year => (1990, 2025, 0),
            Look::Latitude => (-60, 70, 5),
            Look::Longitude => (-179, 179, 5),
            Look::Flag | Look::RareFlag | Look::UsualFlag => (0, 1, 0),
            _ => return None,
        })
    }

    /// Whether a column of this kind can hold its values.
    pub fn fits(self, kind: &Kind) -> bool {
        match kind {
            Kind::Text { .. } | Kind::Any | Kind::Unknown => true,
            Kind::Uuid => self == Look::Uuid,
            Kind::Json => self == Look::Json,
            Kind::Network { .. } => self == Look::Ip,
            _ if kind.is_calendar() => self.is_of_time(),
            _ => kind.is_numeric() && (self.span().is_some() || self == Look::Epoch),
        }
    }

    pub fn is_of_time(self) -> bool {
        matches!(self, Look::Moment | Look::Birthday | Look::Epoch)
    }
}
