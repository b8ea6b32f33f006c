//! The values that the queries can tell apart, for each column.

use std::collections::BTreeMap;

use super::clues::Clues;
use crate::base::ids::ColumnRef;
use crate::model::expr::Expr;
use crate::model::schema::Column;
use crate::model::value::{DAY, Decimal, HOUR, Kind, Moment, Value};
use crate::scope::{Grid, ValueSequence, neighbours, templates};
use crate::witness::CompiledConstraints;

const MOST_SPECIAL: usize = 160;
const MOST_CONSTANTS: usize = 24;

pub type ValuesByColumn = BTreeMap<ColumnRef, Vec<Value>>;

/// The values that the queries' text suggests, without their plans.
pub struct TextValues {
    pub all: ValuesByColumn,
    /// The JSON documents and the times near now among them, which no constant of a plan leads to.
    pub made: ValuesByColumn,
}

#[derive(Default)]
pub struct Pool {
    /// Different values that meet the column's own CHECKs, the plainest first.
    pub plain: Vec<Value>,
    /// From the queries' constants.
    pub special: Vec<Value>,
    /// What most queries forget: negative numbers, fractions, capitals, other months.
    pub odd: Vec<Value>,
}

/// What the conditions on a column mention.
#[derive(Default)]
struct Mentions {
    constants: Vec<Value>,
    patterns: Vec<String>,
}

/// The shortest text that starts with one and ends with the other.
fn overlapped(start: &str, end: &str) -> String {
    let shared = (1..=end.len())
        .rev()
        .find(|&length| end.get(..length).is_some_and(|own| start.ends_with(own)))
        .unwrap_or(0);
    format!("{start}{}", &end[shared..])
}

/// Texts that match each pattern, and texts that match several.
fn matching(patterns: &[String]) -> Vec<String> {
    let examples = |pattern: &String, length| {
        templates(pattern, length)
            .into_iter()
            .take(3)
            .flat_map(|slots| ValueSequence::of_slots(slots, 1).iter())
            .map(|text| text.to_string())
    };
    let shortest: Vec<String> = patterns
        .iter()
        .filter_map(|pattern| examples(pattern, 0).min_by_key(String::len))
        .take(6)
        .collect();
    let mut found: Vec<String> = Vec::new();
    for (pattern, text) in patterns.iter().zip(&shortest) {
        found.extend(examples(pattern, 0).chain(examples(pattern, text.len() + 2)));
        found.extend([
            format!("z{text}"),
            format!("{text}z"),
            format!("z{text}z"),
            text.to_uppercase(),
            text.to_lowercase(),
        ]);
        found.extend(
            shortest
                .iter()
                .filter(|other| *other != text)
                .flat_map(|other| [overlapped(text, other), format!("{text}{other}")]),
        );
    }
    found.extend(
        [shortest.concat(), shortest.iter().rev().cloned().collect()]
            .into_iter()
            .filter(|_| shortest.len() > 2),
    );
    found
}

/// The dates that are mentioned or plain, those in the years and months mentioned, and those at the distances mentioned.
fn dates(constants: &[Value], kind: &Kind, plain: Option<&Value>) -> Vec<Value> {
    let as_moment = |value: &Value| {
        let mut own = value.clone();
        (own.as_real().is_none() && Kind::TIMESTAMP.convert(&mut own)).then(|| own.as_moment())?
    };
    let numbers = constants
        .iter()
        .filter_map(|own| own.as_integer().or_else(|| own.as_text()?.parse().ok()));
    let numbers: Vec<i64> = numbers
        .filter(|number| (1..10_000).contains(&number.abs()))
        .map(|number| number as i64)
        .collect();
    let mut anchors: Vec<Moment> = constants.iter().filter_map(as_moment).collect();
    anchors.extend(
        constants
            .iter()
            .filter_map(|own| as_moment(&Value::Text(format!("{}-01", own.as_text()?)))),
    );
    let mut years: Vec<i64> = numbers
        .iter()
        .copied()
        .filter(|number| *number >= 1900)
        .collect();
    anchors.extend(
        years
            .iter()
            .flat_map(|&year| {
                [
                    (year, 1, 1),
                    (year, 12, 31),
                    (year - 1, 12, 31),
                    (year + 1, 1, 1),
                ]
            })
            .filter_map(|(y, m, d)| Moment::on(y, m, d)),
    );
    years.extend(years.is_empty().then_some(2000));
    for (&year, &small) in years
        .iter()
        .flat_map(|year| numbers.iter().map(move |small| (year, small)))
        .filter(|(_, small)| (1..=31).contains(*small))
    {
        anchors.extend(
            [small - 1, small, small + 1]
                .into_iter()
                .filter_map(|month| Moment::on(year, month, 15))
                .chain(Moment::on(year, 1, small)),
        );
    }
    let mut found = anchors.clone();
    for start in constants.iter().chain(plain).filter_map(as_moment).take(4) {
        let days = numbers
            .iter()
            .filter(|number| number.abs() < 1900)
            .flat_map(|&days| [days - 1, days, days + 1]);
        found.extend(
            days.flat_map(|days| [days, -days])
                .map(|days| Moment(start.0.saturating_add(days * DAY))),
        );
    }
    found.extend(
        anchors
            .iter()
            .filter(|_| *kind != Kind::Date)
            .take(8)
            .map(|day| Moment(day.0.saturating_add(12 * HOUR))),
    );
    found.into_iter().map(Value::Timestamp).collect()
}

/// Numbers that add up to a bound, and one that is far above it.
fn addends(bound: &Decimal) -> impl Iterator<Item = Value> {
    let parts = [2, 3].into_iter().flat_map(|count| {
        let part = bound.over(&Decimal::new(count, 0), bound.scale());
        [
            bound.plus(&part.times(&Decimal::new(count - 1, 0)).negated()),
            part,
        ]
    });
    parts.chain([bound.plus(bound)]).map(Value::Decimal)
}

/// A number between each two of the bounds that are next to each other.
fn midpoints(constants: &[Value]) -> Vec<Value> {
    let mut bounds: Vec<f64> = constants.iter().filter_map(Value::as_real).collect();
    bounds.sort_by(f64::total_cmp);
    bounds
        .windows(2)
        .filter_map(|pair| Value::number(&format!("{:.6}", pair[0].midpoint(pair[1]))))
        .collect()
}

fn special(mentions: &Mentions, column: &Column, plain: Option<&Value>) -> Vec<Value> {
    let kind = &column.ty.kind;
    let constants = &mentions.constants[..mentions.constants.len().min(MOST_CONSTANTS)];
    let mut found: Vec<Value> = Vec::new();
    for constant in constants
        .iter()
        .filter(|own| !kind.is_calendar() || own.as_real().is_none())
    {
        let own = column.ty.admit(constant.clone());
        let near = own
            .as_ref()
            .filter(|_| !kind.is_numeric() || constant.as_real().is_none())
            .unwrap_or(constant);
        found.extend(
            neighbours(near, kind).into_iter().chain(
                Grid::of(kind)
                    .into_iter()
                    .flat_map(|grid| grid.beside(near))
                    .flatten(),
            ),
        );
        found.extend(
            constant
                .as_text()
                .iter()
                .flat_map(|text| [text.to_uppercase(), text.to_lowercase()])
                .map(Value::Text),
        );
        found.extend(
            neighbours(constant, kind)
                .into_iter()
                .filter(|_| kind.is_textual()),
        );
    }
    found.extend(matching(&mentions.patterns).into_iter().map(Value::Text));
    if kind.is_calendar()
        || kind.is_textual()
            && constants.iter().any(|own| {
                own.as_text()
                    .is_some_and(|text| text.contains("%Y") || Moment::parse(text).is_some())
            })
    {
        let dates = dates(constants, kind, plain).into_iter();
        found.extend(dates.map(|date| {
            if kind.is_textual() {
                Value::text(&date.to_string()[..10])
            } else {
                date
            }
        }));
    }
    found.extend(
        constants
            .iter()
            .filter_map(Value::as_decimal)
            .filter(|_| kind.is_numeric())
            .flat_map(|bound| addends(&bound).collect::<Vec<_>>()),
    );
    if kind.is_numeric() || *kind == Kind::Any {
        found.extend(midpoints(constants));
    }
    found
}

fn odd(kind: &Kind) -> Vec<Value> {
    let texts: &[&str] = match kind {
        _ if kind.is_numeric() || *kind == Kind::Any => &[
            "0", "-1", "-2", "-7", "7", "10", "100", "0.5", "1.5", "2.5", "-1.5", "0.25", "1.26",
        ],
        Kind::Text { .. } => &[
            "", "A", "a ", " a", "ab", "Ba", "a b", "1", "2", "10", "abcdefgh",
        ],
        Kind::Date => &[
            "2000-02-01",
            "2000-12-31",
            "2001-01-01",
            "2001-01-02",
            "2024-02-29",
            "1999-06-15",
        ],
        Kind::Timestamp { .. } => &[
            "2000-01-01 10:30:00",
            "2000-01-01 23:59:59",
            "2000-02-01",
            "2001-01-01",
            "2024-02-29 12:00:00",
        ],
        _ => &[],
    };
    texts
        .iter()
        .map(|&text| {
            Value::number(text)
                .filter(|_| !kind.is_textual())
                .unwrap_or_else(|| Value::text(text))
        })
        .collect()
}

/// A column gets `depth` plain values.
pub fn pools(
    compiled: &CompiledConstraints,
    columns: impl Iterator<Item = ColumnRef>,
    clues: &[Clues],
    from_text: &TextValues,
    depth: usize,
) -> BTreeMap<ColumnRef, Pool> {
    let mut mentions: BTreeMap<ColumnRef, Mentions> = BTreeMap::new();
    for (clues, target) in clues
        .iter()
        .flat_map(|own| own.targets.iter().map(move |target| (own, target)))
    {
        for test in target
            .condition
            .nodes()
            .filter(|node| matches!(node, Expr::Compare(..) | Expr::Matches(..)))
        {
            for (_, id) in test
                .columns()
                .into_iter()
                .filter_map(|cell| clues.locate(cell))
            {
                let own = mentions.entry(id).or_default();
                for node in test.nodes() {
                    match node {
                        Expr::Literal(value)
                            if !value.is_null() && !own.constants.contains(value) =>
                        {
                            own.constants.push(value.clone())
                        }
                        Expr::Matches(_, pattern)
                            if !own.patterns.iter().any(|known| known == pattern.source()) =>
                        {
                            own.patterns.push(pattern.source().to_owned())
                        }
                        _ => {}
                    }
                }
            }
        }
    }
    let pool = |id: ColumnRef| {
        let column = compiled.schema.column(id);
        let fitting = |values: Vec<Value>| {
            let mut kept: Vec<Value> = Vec::new();
            for value in values
                .into_iter()
                .filter_map(|value| column.ty.admit(value))
                .filter(|value| !value.is_null())
            {
                kept.extend((kept.len() < MOST_SPECIAL && !kept.contains(&value)).then_some(value));
            }
            kept
        };
        let mut plain: Vec<Value> = Vec::new();
        for value in compiled.plain(id).take(depth) {
            plain.extend((!plain.contains(&value)).then_some(value));
        }
        let special = match mentions
            .get(&id)
            .filter(|own| !own.constants.is_empty() || !own.patterns.is_empty())
        {
            Some(mentions) => {
                let made = from_text.made.get(&id).into_iter().flatten().cloned();
                special(mentions, column, plain.first())
                    .into_iter()
                    .chain(made)
                    .collect()
            }
            None => from_text.all.get(&id).cloned().unwrap_or_default(),
        };
        (
            id,
            Pool {
                special: fitting(special),
                odd: fitting(odd(&column.ty.kind)),
                plain,
            },
        )
    };
    columns.map(pool).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_meets_a_prefix_and_a_suffix_that_overlap() {
        let texts = matching(&["^KX-.*$".to_owned(), "^.*-77$".to_owned()]);
        assert!(
            texts.contains(&"KX-77".to_owned()) && texts.contains(&"KX--77".to_owned()),
            "{texts:?}"
        );
    }
}
