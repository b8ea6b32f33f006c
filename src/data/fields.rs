//! Reads the text of a CSV field as a value of its column, however spreadsheets and people write such values.

use unicode_normalization::UnicodeNormalization;

use crate::model::value::{Kind, Moment, Value};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The habits of one file, learnt from the values that can be read in one way only.
#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    decimal_mark: Option<char>,
    is_day_first: Option<bool>,
}

enum FieldReading<T> {
    /// With the habit that it shows, if any.
    Sure(String, Option<T>),
    /// The value under each of two habits.
    Either([(T, String); 2]),
    Unreadable,
}

impl<T: PartialEq + Copy> FieldReading<T> {
    fn habit(&self) -> Option<T> {
        if let FieldReading::Sure(_, habit) = self {
            *habit
        } else {
            None
        }
    }

    /// `Err` holds the two readings.
    fn under(self, habit: Option<T>) -> Result<Option<String>, [String; 2]> {
        match self {
            FieldReading::Sure(text, _) => Ok(Some(text)),
            FieldReading::Unreadable => Ok(None),
            FieldReading::Either([(first, a), (_, b)]) => habit
                .map(|habit| Some(if habit == first { a.clone() } else { b.clone() }))
                .ok_or([a, b]),
        }
    }
}

/// A number with a decimal point or comma, and perhaps with its thousands set apart.
fn number(text: &str) -> FieldReading<char> {
    let text = text.nfkc().collect::<String>().replace('\u{2212}', "-");
    // Accounts write a negative number in brackets, or with its sign last.
    let negated = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
        .or(text.strip_suffix('-'));
    let text = negated.map_or(text.clone(), |magnitude| format!("-{magnitude}"));
    let under = |mark: char| {
        let (whole, fraction) = text
            .split_once(mark)
            .map_or((&text[..], None), |(whole, fraction)| {
                (whole, Some(fraction))
            });
        let mut groups = whole.split([',', '.', ' ', '\'', '’']);
        let first = groups.next()?;
        let rest: Vec<&str> = groups.collect();
        let digits = first.trim_start_matches(['-', '+']);
        let is_grouped = rest.is_empty()
            || (1..=3).contains(&digits.len())
                && !digits.starts_with('0')
                && rest.iter().all(|group| group.len() == 3);
        let numeral = format!(
            "{first}{}{}",
            rest.concat(),
            fraction.map_or(String::new(), |fraction| format!(".{fraction}"))
        );
        (is_grouped && Value::number(&numeral).is_some()).then_some(numeral)
    };
    match (under('.'), under(',')) {
        (Some(a), Some(b)) if a == b => FieldReading::Sure(a, None),
        (Some(a), Some(b)) => FieldReading::Either([('.', a), (',', b)]),
        (Some(a), None) => FieldReading::Sure(a, Some('.')),
        (None, Some(b)) => FieldReading::Sure(b, Some(',')),
        (None, None) => FieldReading::Unreadable,
    }
}

/// `7:05 PM` and the like as `19:05`.
fn clock(text: &str) -> String {
    let lower = text.trim().to_lowercase();
    let half = [("am", 0), ("pm", 12)]
        .into_iter()
        .find_map(|(suffix, hours)| Some((lower.strip_suffix(suffix)?.trim_end(), hours)));
    let (hour, rest) = half
        .map_or(text.trim(), |(time, _)| time)
        .split_once(':')
        .unwrap_or(("", ""));
    match hour.parse::<u32>() {
        Ok(hour) => format!(
            "{:02}:{rest}",
            half.map_or(hour, |(_, hours)| hour % 12 + hours)
        ),
        Err(_) => text.to_owned(),
    }
}

/// A date in any order of day, month and year, with a time or not. The habit is whether the day comes first.
fn date(text: &str) -> FieldReading<bool> {
    let time_start = text
        .find(':')
        .and_then(|colon| text[..colon].rfind([' ', 'T']));
    let (day, time) = time_start.map_or((text, String::new()), |space| {
        (&text[..space], format!(" {}", clock(&text[space + 1..])))
    });
    let parts: Vec<String> = day
        .split(['/', '.', '-', ' ', ','])
        .filter(|part| !part.is_empty())
        .map(str::to_lowercase)
        .collect();
    let named = |part: &str| {
        MONTHS
            .iter()
            .position(|month| part.len() >= 3 && month.starts_with(part))
            .map(|index| (index + 1).to_string())
    };
    let iso = |year: &str, month: &str, day: &str| {
        let year = if year.len() == 2 {
            format!("{}{year}", if year < "69" { 20 } else { 19 })
        } else {
            year.to_owned()
        };
        Some(format!(
            "{year}-{:0>2}-{day:0>2}{time}",
            named(month).as_deref().unwrap_or(month)
        ))
        .filter(|iso| Moment::parse(iso).is_some())
    };
    let [a, b, c] = &parts[..] else {
        return FieldReading::Unreadable;
    };
    let is_numeric = named(a).is_none() && named(b).is_none();
    match (iso(c, b, a), iso(c, a, b)) {
        _ if a.len() == 4 && is_numeric => iso(a, b, c).map_or(FieldReading::Unreadable, |iso| {
            FieldReading::Sure(iso, None)
        }),
        // With dots, the day is always first.
        (Some(day_first), Some(month_first)) if day_first == month_first || day.contains('.') => {
            FieldReading::Sure(day_first, None)
        }
        (Some(day_first), Some(month_first)) => {
            FieldReading::Either([(true, day_first), (false, month_first)])
        }
        (Some(day_first), None) => FieldReading::Sure(day_first, is_numeric.then_some(true)),
        (None, Some(month_first)) => FieldReading::Sure(month_first, is_numeric.then_some(false)),
        (None, None) => FieldReading::Unreadable,
    }
}

fn is_calendar(kind: &Kind) -> bool {
    matches!(kind, Kind::Date | Kind::Timestamp { .. })
}

impl Habits {
    pub fn learn(&mut self, text: &str, kind: &Kind) {
        if kind.is_numeric() && text.contains(['.', ',']) {
            self.decimal_mark = self.decimal_mark.or(number(text.trim()).habit());
        } else if is_calendar(kind) && Moment::parse(text).is_none() {
            self.is_day_first = self.is_day_first.or(date(text.trim()).habit());
        }
    }

    /// What cannot be read as its kind stays text, for the column's type to judge. An error is an ambiguity.
    #[inline]
    pub fn read(&self, text: &str, kind: &Kind, value: &mut Value) -> Result<(), String> {
        if matches!(kind, Kind::Text { .. } | Kind::Enum(_)) {
            value.set_text(text);
        } else if let Some(integer) = (kind.is_numeric() || *kind == Kind::Any)
            .then(|| text.parse::<i64>().ok())
            .flatten()
        {
            *value = Value::Int(integer.into());
        } else {
            self.read_spelled(text, kind, value)?;
        }
        Ok(())
    }

    fn read_spelled(&self, text: &str, kind: &Kind, value: &mut Value) -> Result<(), String> {
        let trimmed = text.trim();
        let ambiguous = |[a, b]: [String; 2], remedy: &str| {
            format!(
                "`{trimmed}` could be {a} or {b}, and nothing in the file's first rows says which; write {remedy}"
            )
        };
        value.set_text(
            if kind.is_textual() || matches!(kind, Kind::Any | Kind::Unknown | Kind::Blob { .. }) {
                text
            } else {
                trimmed
            },
        );
        match kind {
            Kind::Boolean if kind.convert(value) => {}
            Kind::Any => *value = Value::number(trimmed).unwrap_or(std::mem::take(value)),
            Kind::Time => value.set_text(&clock(trimmed)),
            Kind::Float { .. }
                if self.decimal_mark != Some(',')
                    && trimmed.ends_with(|c: char| c.is_ascii_digit())
                    && kind.convert(value) => {}
            Kind::Blob { .. } if trimmed.starts_with("\\x") => _ = Kind::BLOB.convert(value),
            _ if kind.is_numeric() => {
                let is_whole = matches!(kind, Kind::Integer { .. });
                let numeral = match Value::number(trimmed) {
                    Some(plain) if self.decimal_mark != Some(',') => {
                        *value = plain;
                        return Ok(());
                    }
                    // `1,234` in a column of whole numbers is no fraction.
                    _ => number(trimmed).under(self.decimal_mark.or(is_whole.then_some('.'))),
                };
                let numeral = numeral.map_err(|readings| {
                    ambiguous(
                        readings,
                        "numbers without thousands separators and with a decimal point",
                    )
                })?;
                // Spreadsheets and people write flags as words, also where the schema keeps them as 0 and 1.
                if let Some(number) = numeral.and_then(|numeral| Value::number(&numeral)) {
                    *value = number;
                } else if is_whole
                    && ["true", "false"]
                        .iter()
                        .any(|word| trimmed.eq_ignore_ascii_case(word))
                {
                    Kind::Boolean.convert(value);
                }
            }
            _ if is_calendar(kind) && Moment::parse(trimmed).is_none() => {
                let iso = date(trimmed)
                    .under(self.is_day_first)
                    .map_err(|readings| ambiguous(readings, "dates as YYYY-MM-DD"))?;
                if let Some(iso) = iso {
                    value.set_text(&iso);
                    kind.convert(value);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Where commas separate neither fields nor thousands, a comma in a number is its decimal mark.
    pub fn assume_decimal_comma(&mut self, text: &str, kind: &Kind) {
        if kind.is_numeric() && !matches!(kind, Kind::Integer { .. }) && text.contains(',') {
            self.decimal_mark.get_or_insert(',');
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(others: &[&str], text: &str, kind: &Kind) -> Result<String, String> {
        let mut habits = Habits::default();
        let mut value = Value::Null;
        for other in others.iter() {
            habits.learn(other, kind);
        }
        habits
            .read(text, kind, &mut value)
            .map(|()| value.to_string())
    }

    #[test]
    fn numbers_follow_the_files_habit_or_are_refused() {
        assert_eq!(read(&[], "1.234,5", &Kind::NUMERIC).unwrap(), "1234.5");
        assert_eq!(read(&[], "(1 234.5)", &Kind::NUMERIC).unwrap(), "-1234.5");
        assert_eq!(read(&["2,5"], "1,234", &Kind::NUMERIC).unwrap(), "1.234");
        assert_eq!(read(&["2,5"], "1.234", &Kind::NUMERIC).unwrap(), "1234");
        assert_eq!(read(&["2.5"], "1,234", &Kind::NUMERIC).unwrap(), "1234");
        assert!(
            read(&[], "1,234", &Kind::NUMERIC)
                .unwrap_err()
                .contains("could be 1234 or 1.234")
        );
    }

    #[test]
    fn dates_follow_the_files_habit_or_are_refused() {
        assert_eq!(
            read(&["25/12/2024"], "01/02/2024", &Kind::Date).unwrap(),
            "2024-02-01"
        );
        assert_eq!(
            read(&[], "Feb 1, 2024 7:05 PM", &Kind::TIMESTAMP).unwrap(),
            "2024-02-01 19:05:00"
        );
        assert!(
            read(&[], "01/02/2024", &Kind::Date)
                .unwrap_err()
                .contains("could be 2024-02-01 or 2024-01-02")
        );
    }
}
