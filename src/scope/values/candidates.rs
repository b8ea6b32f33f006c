//! Values worth trying on a column whose CHECKs the plain sequence of its type does not meet.

use super::ValueStream;
use super::containers::{array_streams, network_streams, parts, range_streams};
use super::sequence::{LETTERS, LONGEST_VALUE, Slots, slot};
use super::templates::templates;
use crate::base::ids::ColumnId;
use crate::model::expr::Expr;
use crate::model::value::{Kind, Unit, Value};
use crate::scope::{Grid, ValueLimits, ValueSequence};

/// The constants that share a comparison with this column.
pub fn compared_constants(expr: &Expr, column: ColumnId) -> Vec<Value> {
    let comparisons = expr.nodes().filter(|node| {
        matches!(node, Expr::Compare(..))
            && node.nodes().any(|inner| inner.as_column() == Some(column))
    });
    let mut constants: Vec<Value> = comparisons
        .flat_map(Expr::nodes)
        .filter_map(Expr::as_literal)
        .filter(|value| !value.is_null())
        .cloned()
        .collect();
    constants.dedup();
    constants
}

/// The constant itself, and values of the kind just beside it.
pub fn neighbours(constant: &Value, kind: &Kind) -> Vec<Value> {
    let mut found = vec![constant.clone()];
    match (Grid::of(kind), constant) {
        (Some(grid), _) => {
            let at = grid.first_above(constant, true);
            let after = grid.first_above(constant, false);
            let stride = grid.strides[0];
            let positions = [
                (after + stride - 1).div_euclid(stride) * stride,
                (at - 1).div_euclid(stride) * stride,
            ];
            found.extend(
                positions
                    .into_iter()
                    .filter(|position| grid.positions.contains(position))
                    .map(|position| grid.value(position)),
            );
        }
        (None, Value::Text(text)) if kind.is_textual() => {
            found.push(Value::Text(format!("{text}a")));
            found.extend(
                text.char_indices()
                    .last()
                    .map(|(last, _)| Value::text(&text[..last])),
            );
        }
        // A number beside text is a length.
        (None, Value::Int(length)) => {
            found.clear();
            for length in
                (length - 1..=length + 1).filter_map(|length| usize::try_from(length).ok())
            {
                found.extend(
                    ValueSequence::new(
                        kind,
                        &ValueLimits {
                            shortest: length,
                            longest: Some(length),
                            ..ValueLimits::default()
                        },
                        1,
                    )
                    .iter(),
                );
            }
        }
        _ => {}
    }
    found
}

/// `rules` are the conditions on the column.
pub fn streams(
    kind: &Kind,
    limits: &ValueLimits,
    rules: &[&Expr],
    wanted: u128,
) -> Vec<ValueStream> {
    let nodes = || rules.iter().flat_map(|rule| rule.nodes());
    let mut constants: Vec<Value> = nodes()
        .filter_map(Expr::as_literal)
        .filter(|value| !value.is_null())
        .take(512)
        .cloned()
        .collect();
    constants.dedup();
    let sequence = ValueSequence::new(kind, limits, wanted);
    let mut streams: Vec<ValueStream> = vec![Box::new(sequence.clone().iter())];
    for months in [1, 12]
        .into_iter()
        .filter(|_| *kind == Kind::Interval && rules.is_empty())
    {
        streams.push(whole_months(months));
    }
    if rules.is_empty() {
        return streams;
    }
    let reads_json = *kind == Kind::Json
        || nodes().any(|node| matches!(node, Expr::Call(function, _) if function.reads_json()));
    if reads_json {
        streams.extend(json_streams(&constants));
    }
    match (Grid::of(kind), kind) {
        (Some(grid), _) => streams.extend(grid_streams(&grid, limits, &sequence, &constants)),
        (None, Kind::Array(element)) => streams.extend(array_streams(element, &constants)),
        (None, Kind::Range { of, multi }) => streams.extend(range_streams(of, *multi, &constants)),
        (None, Kind::Network { .. }) => streams.extend(network_streams(&constants)),
        (None, Kind::Text { .. } | Kind::Blob { .. } | Kind::Unknown) => {
            let patterns: Vec<&str> = nodes()
                .filter_map(|node| {
                    if let Expr::Matches(_, pattern) = node {
                        Some(pattern.source())
                    } else {
                        None
                    }
                })
                .collect();
            streams.extend(
                text_templates(limits, &patterns, &constants)
                    .into_iter()
                    .map(|slots| {
                        Box::new(ValueSequence::of_slots(slots, u64::MAX.into()).iter())
                            as ValueStream
                    }),
            );
            // Text columns often hold what SQLite has no type for.
            let others = [
                Kind::BIGINT,
                Kind::Date,
                Kind::TIMESTAMP,
                Kind::Time,
                Kind::Uuid,
                Kind::Network { is_cidr: false },
            ];
            streams.extend(others.iter().map(|other| {
                Box::new(ValueSequence::new(other, &ValueLimits::default(), wanted).iter())
                    as ValueStream
            }));
        }
        _ => streams.push(Box::new(ValueSequence::new(kind, limits, 1 << 16).iter())),
    }
    streams.extend(
        [1, 12]
            .into_iter()
            .filter(|_| *kind == Kind::Interval)
            .map(whole_months),
    );
    // Bounds can be closer together than the finest stride.
    let mut numbers: Vec<f64> = constants
        .iter()
        .filter_map(Value::as_real)
        .filter(|_| matches!(kind, Kind::Decimal { .. } | Kind::Float { .. }))
        .collect();
    numbers.sort_by(f64::total_cmp);
    for (low, high) in numbers.windows(2).map(|pair| (pair[0], pair[1])) {
        let steps = wanted.min(1 << 16) as u32 + 1;
        streams.push(Box::new((1..steps).map(move |step| {
            Value::Real(low + (high - low) * f64::from(step) / f64::from(steps))
        })));
    }
    let beside: Vec<Value> = constants
        .iter()
        .flat_map(|constant| neighbours(constant, kind))
        .collect();
    streams.push(Box::new(beside.into_iter()));
    streams
}

/// An interval type may keep nothing smaller.
fn whole_months(step: i32) -> ValueStream {
    Box::new((1..10_000).map(move |count| Value::Interval(Unit::Months(step * count).once())))
}

/// Up and down from the usual values and from each constant, at ever finer strides; and the multiples of each constant.
fn grid_streams(
    grid: &Grid,
    limits: &ValueLimits,
    sequence: &ValueSequence,
    constants: &[Value],
) -> Vec<ValueStream> {
    let range = grid.within(limits);
    let walk = |start: i128, step: i128| {
        let grid = grid.clone();
        let range = range.clone();
        let positions =
            std::iter::successors(Some(start), move |position| position.checked_add(step));
        Box::new(
            positions
                .take_while(move |position| range.contains(position))
                .map(move |position| grid.value(position)),
        ) as ValueStream
    };
    let mut anchors: Vec<i128> = sequence
        .clone()
        .iter()
        .take(1)
        .chain(constants.iter().cloned())
        .map(|value| grid.first_above(&value, true))
        .collect();
    // A number beside a date is likely a year.
    let years = constants
        .iter()
        .filter_map(Value::as_integer)
        .filter(|year| (1000..9999).contains(year));
    let is_calendar = matches!(
        grid.value(grid.origin),
        Value::Date(_) | Value::Timestamp(_) | Value::Time(_)
    );
    anchors.extend(
        years
            .filter(|_| is_calendar)
            .flat_map(|year| [year, year + 1])
            .map(|year| grid.first_above(&Value::Text(format!("{year}-")), true)),
    );
    let mut streams = Vec::new();
    for &stride in &grid.strides {
        let aligned = |anchor: &i128| (anchor + stride - 1).div_euclid(stride) * stride;
        streams.extend(anchors.iter().map(|anchor| walk(aligned(anchor), stride)));
        streams.extend(
            anchors
                .iter()
                .map(|anchor| walk(aligned(anchor) - stride, -stride)),
        );
        if stride == grid.strides[0] && !is_calendar {
            streams.extend(
                anchors
                    .iter()
                    .filter(|&&anchor| anchor > 1)
                    .map(|&anchor| walk(anchor * (range.start() / anchor + 1).max(1), anchor)),
            );
            streams.extend(
                (1..18).map(|digits| walk(stride.saturating_mul(10i128.pow(digits)), stride)),
            );
        }
    }
    streams
}

fn text_templates(limits: &ValueLimits, patterns: &[&str], constants: &[Value]) -> Vec<Slots> {
    let fixed = |text: &str| -> Slots { text.chars().map(|c| [c].into()).collect() };
    let filler = |alphabet: &str, length: usize| vec![slot(alphabet); length.min(LONGEST_VALUE)];
    let numbers = constants
        .iter()
        .filter_map(|constant| usize::try_from(constant.as_integer()?).ok());
    let mut lengths: Vec<usize> = [limits.shortest]
        .into_iter()
        .chain(numbers.flat_map(|length| [length, length.saturating_add(1)]))
        .filter(|&length| length <= LONGEST_VALUE)
        .take(16)
        .collect();
    lengths.dedup();
    let mut found: Vec<Slots> = Vec::new();
    for &length in &lengths {
        let by_pattern: Vec<Vec<Slots>> = patterns
            .iter()
            .take(32)
            .map(|pattern| templates(pattern, length))
            .collect();
        found.extend(by_pattern.iter().flatten().cloned());
        // Several patterns at once, such as a prefix and a suffix.
        let firsts: Vec<Slots> = by_pattern
            .into_iter()
            .filter_map(|templates| templates.into_iter().next())
            .collect();
        if firsts.len() > 1 {
            found.extend([
                firsts.concat(),
                firsts.into_iter().rev().flatten().collect(),
            ]);
        }
    }
    for extra in [0, 2] {
        for alphabet in [LETTERS, &LETTERS.to_uppercase(), "123456789"] {
            found.extend(
                lengths
                    .iter()
                    .map(|&length| filler(alphabet, length.max(1) + extra)),
            );
        }
        for text in constants.iter().filter_map(Value::as_text).take(64) {
            let rest = filler(
                LETTERS,
                limits.shortest.saturating_sub(text.chars().count()).max(1) + extra,
            );
            found.extend([
                [fixed(text), rest.clone()].concat(),
                [rest.clone(), fixed(text), rest.clone()].concat(),
                [rest, fixed(text)].concat(),
            ]);
        }
    }
    found.extend(
        constants
            .iter()
            .filter_map(Value::as_text)
            .flat_map(|text| {
                [
                    fixed(text),
                    fixed(&text.to_lowercase()),
                    fixed(&text.to_uppercase()),
                ]
            }),
    );
    found
}

/// Objects with every member that the rules name, then the other kinds of document.
fn json_streams(constants: &[Value]) -> Vec<ValueStream> {
    let documents = |template: String| {
        Box::new(
            (1..).map(move |number: u64| Value::Text(template.replace('\0', &number.to_string()))),
        ) as ValueStream
    };
    let mut names: Vec<&str> = constants
        .iter()
        .flat_map(parts)
        .filter_map(Value::as_text)
        .map(|path| path.trim_start_matches(['$', '.']))
        .take(32)
        .collect();
    names.sort_unstable();
    names.dedup();
    let quoted = |text: &str| serde_json::json!(text).to_string();
    let contents = constants.iter().take(32).map(|constant| {
        constant
            .as_text()
            .map_or_else(|| constant.to_string(), quoted)
    });
    let mut streams = vec![documents("{\"n\": \0}".to_owned())];
    // What a document must contain, with one member more.
    for constant in constants
        .iter()
        .filter(|constant| matches!(constant, Value::Json(_)))
        .take(32)
    {
        let text = constant.to_string();
        streams.extend(
            text.strip_suffix('}')
                .map(|members| documents(format!("{members}, \"n\": \0}}"))),
        );
        streams.extend(
            text.strip_suffix(']')
                .map(|items| documents(format!("{items}, \0]"))),
        );
    }
    for content in ["\0", "\"a\0\"", "[\0]", "{}", "true"]
        .map(String::from)
        .into_iter()
        .chain(contents)
    {
        let members: String = names
            .iter()
            .map(|name| format!("{}: {content}, ", quoted(name)))
            .collect();
        streams.push(documents(format!("{{{members}\"n\": \0}}")));
    }
    let lengths = constants
        .iter()
        .filter_map(Value::as_integer)
        .filter(|length| (1..1000).contains(length))
        .flat_map(|length| [length - 1, length]);
    streams.extend(
        [0].into_iter()
            .chain(lengths)
            .map(|more| documents(format!("[\0{}]", ", 0".repeat(more as usize)))),
    );
    streams.extend(["\"a\0\"", "\0"].map(|template| documents(template.to_owned())));
    streams
}
