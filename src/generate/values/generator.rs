//! The generators: each is one sort of lifelike value, with the name that users give it.

use crate::base::error::Result;
use crate::model::value::Kind;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Generator {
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
    Role,
    Priority,
    Tier,
    Gender,
    Apartment,
    Month,
    DayOfMonth,
    Hour,
    Port,
    Pixels,
    Quantity,
    Cents,
    VeryRareFlag,
    Amount,
    Fee,
    Discount,
    Bytes,
    Milliseconds,
    Route,
    Ipv6,
}

/// By the names that users give them.
const NAMES: [(&str, Generator); 73] = [
    ("email", Generator::Email),
    ("first_name", Generator::FirstName),
    ("last_name", Generator::LastName),
    ("name", Generator::Name),
    ("username", Generator::Username),
    ("company", Generator::Company),
    ("job", Generator::Job),
    ("url", Generator::Url),
    ("image", Generator::Image),
    ("domain", Generator::Domain),
    ("path", Generator::Path),
    ("ip", Generator::Ip),
    ("user_agent", Generator::UserAgent),
    ("media_type", Generator::MediaType),
    ("phone", Generator::Phone),
    ("address", Generator::Address),
    ("city", Generator::City),
    ("state", Generator::State),
    ("country", Generator::Country),
    ("country_code", Generator::CountryCode),
    ("zip", Generator::Zip),
    ("time_zone", Generator::TimeZone),
    ("language", Generator::Language),
    ("currency", Generator::Currency),
    ("colour", Generator::Colour),
    ("slug", Generator::Slug),
    ("title", Generator::Title),
    ("prose", Generator::Prose),
    ("word", Generator::Word),
    ("status", Generator::Status),
    ("code", Generator::Code),
    ("version", Generator::Version),
    ("token", Generator::Token),
    ("password", Generator::Password),
    ("uuid", Generator::Uuid),
    ("json", Generator::Json),
    ("id", Generator::Id),
    ("price", Generator::Price),
    ("count", Generator::Count),
    ("number", Generator::Number),
    ("ratio", Generator::Ratio),
    ("percent", Generator::Percent),
    ("rating", Generator::Rating),
    ("age", Generator::Age),
    ("year", Generator::Year),
    ("latitude", Generator::Latitude),
    ("longitude", Generator::Longitude),
    ("flag", Generator::Flag),
    ("rare_flag", Generator::RareFlag),
    ("usual_flag", Generator::UsualFlag),
    ("moment", Generator::Moment),
    ("birthday", Generator::Birthday),
    ("epoch", Generator::Epoch),
    ("role", Generator::Role),
    ("priority", Generator::Priority),
    ("plan", Generator::Tier),
    ("gender", Generator::Gender),
    ("apartment", Generator::Apartment),
    ("month", Generator::Month),
    ("day", Generator::DayOfMonth),
    ("hour", Generator::Hour),
    ("port", Generator::Port),
    ("pixels", Generator::Pixels),
    ("quantity", Generator::Quantity),
    ("cents", Generator::Cents),
    ("very_rare_flag", Generator::VeryRareFlag),
    ("amount", Generator::Amount),
    ("fee", Generator::Fee),
    ("discount", Generator::Discount),
    ("bytes", Generator::Bytes),
    ("milliseconds", Generator::Milliseconds),
    ("route", Generator::Route),
    ("ipv6", Generator::Ipv6),
];

impl Generator {
    pub fn named(name: &str) -> Result<Generator, String> {
        let found = NAMES
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name.trim()));
        let all = || NAMES.map(|(own, _)| own).join(", ");
        found
            .map(|(_, generator)| *generator)
            .ok_or_else(|| format!("there is no generator `{name}`; there are {}", all()))
    }

    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Generator> {
        NAMES.into_iter().map(|(_, own)| own)
    }

    pub fn name(self) -> &'static str {
        NAMES
            .iter()
            .find(|(_, own)| *own == self)
            .map_or("", |(name, _)| name)
    }

    /// For numbers: the usual bounds, and the usual digits after the point.
    pub fn span(self) -> Option<(f64, f64, u32)> {
        Some(match self {
            Generator::Id | Generator::Number => (1.0, 1000.0, 2),
            Generator::Price => (2.0, 200.0, 2),
            Generator::Amount => (5.0, 1000.0, 2),
            Generator::Fee => (1.0, 30.0, 2),
            Generator::Count => (1.0, 50.0, 0),
            Generator::Ratio => (0.0, 1.0, 2),
            Generator::Discount => (0.0, 0.25, 2),
            Generator::Percent => (0.0, 100.0, 1),
            Generator::Rating => (1.0, 5.0, 1),
            Generator::Age => (18.0, 85.0, 0),
            Generator::Year => (1990.0, 2025.0, 0),
            Generator::Latitude => (-60.0, 70.0, 5),
            Generator::Longitude => (-179.0, 179.0, 5),
            Generator::Month => (1.0, 12.0, 0),
            Generator::DayOfMonth => (1.0, 28.0, 0),
            Generator::Hour => (0.0, 23.0, 0),
            Generator::Port => (1024.0, 32_000.0, 0),
            Generator::Pixels => (200.0, 1600.0, 0),
            Generator::Quantity => (1.0, 12.0, 0),
            Generator::Cents => (100.0, 50_000.0, 0),
            Generator::Bytes => (2000.0, 9_000_000.0, 0),
            Generator::Milliseconds => (1000.0, 400_000.0, 0),
            _ if self.share_of_true().is_some() => (0.0, 1.0, 0),
            _ => return None,
        })
    }

    /// Whether a column of this kind can hold its values.
    pub fn fits(self, kind: &Kind) -> bool {
        match kind {
            Kind::Text { .. } | Kind::Any | Kind::Unknown => true,
            Kind::Uuid => self == Generator::Uuid,
            Kind::Json => self == Generator::Json,
            Kind::Network { .. } => matches!(self, Generator::Ip | Generator::Ipv6),
            _ if kind.is_calendar() => self.is_of_time(),
            _ => kind.is_numeric() && (self.span().is_some() || self == Generator::Epoch),
        }
    }

    /// For a flag: in how many of 100 rows it is true.
    pub fn share_of_true(self) -> Option<u64> {
        match self {
            Generator::VeryRareFlag => Some(4),
            Generator::RareFlag => Some(15),
            Generator::Flag => Some(50),
            Generator::UsualFlag => Some(85),
            _ => None,
        }
    }

    /// For a label: its few values, the most usual first.
    pub fn labels(self) -> Option<&'static [&'static str]> {
        Some(match self {
            Generator::Word => &[
                "standard", "basic", "general", "custom", "internal", "external", "manual",
                "special",
            ],
            Generator::Status => &["active", "pending", "done", "archived"],
            Generator::Role => &["member", "editor", "viewer", "admin"],
            Generator::Priority => &["medium", "low", "high", "urgent"],
            Generator::Tier => &["free", "starter", "pro", "business"],
            Generator::Language => &["en", "de", "es", "fr", "ja", "pt"],
            Generator::Currency => &["USD", "EUR", "GBP", "CAD", "JPY"],
            Generator::MediaType => &[
                "image/png",
                "image/jpeg",
                "application/pdf",
                "application/json",
                "text/plain",
            ],
            _ => return None,
        })
    }

    pub fn is_of_place(self) -> bool {
        matches!(
            self,
            Generator::Zip
                | Generator::City
                | Generator::State
                | Generator::Country
                | Generator::CountryCode
                | Generator::TimeZone
        )
    }

    pub fn is_of_time(self) -> bool {
        matches!(
            self,
            Generator::Moment | Generator::Birthday | Generator::Epoch
        )
    }
}
