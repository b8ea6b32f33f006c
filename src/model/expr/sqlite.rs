//! Writes expressions in SQLite's SQL, for the databases that fdenum creates.

use super::{Comparison, Expr, Numbers, Operator};
use crate::base::ids::ColumnId;
use crate::model::value::{Collation, Kind, Storage, Value};

impl Expr {
    /// `column` gives a column's name in SQL and its collation. `None` if plain SQLite cannot compute the expression.
    pub fn to_sqlite(&self, column: &impl Fn(ColumnId) -> (String, Collation)) -> Option<String> {
        let parts = self
            .children()
            .iter()
            .map(|child| child.to_sqlite(column))
            .collect::<Option<Vec<_>>>()?;
        Some(match self {
            Expr::Column(index) => column(*index).0,
            Expr::Literal(value) => value.literal(),
            Expr::Not(_) => format!("(NOT {})", parts[0]),
            Expr::And(_) => balanced(&parts, " AND ", "1"),
            Expr::Or(_) => balanced(&parts, " OR ", "0"),
            Expr::Compare(comparison, sides, collation) => {
                let implied = sides
                    .iter()
                    .find_map(Expr::as_column)
                    .map_or(Collation::BINARY, |index| column(index).1);
                let may_be_text = sides
                    .iter()
                    .filter_map(Expr::as_literal)
                    .all(|value| value.as_text().is_some());
                let collate = if implied == *collation || !may_be_text {
                    String::new()
                } else {
                    format!(" COLLATE {}", collation.sqlite_name())
                };
                format!(
                    "({} {} {}{collate})",
                    parts[0],
                    symbol(*comparison),
                    parts[1]
                )
            }
            // SQLite would have a month as 30 days.
            Expr::Arithmetic(_, sides, Numbers::Shift)
                if !sides[1].as_literal().is_some_and(is_of_fixed_length) =>
            {
                return None;
            }
            Expr::Arithmetic(operator, _, numbers) => {
                arithmetic(*operator, &parts[0], &parts[1], *numbers)?
            }
            Expr::Case(_) => {
                let branch = |branch: &[String]| match branch {
                    [condition, result] => format!(" WHEN {condition} THEN {result}"),
                    otherwise => format!(" ELSE {}", otherwise[0]),
                };
                format!(
                    "CASE{} END",
                    parts.chunks(2).map(branch).collect::<String>()
                )
            }
            Expr::Call(function, _) => function.sqlite_call(&parts)?,
            Expr::Matches(_, pattern) => format!(
                "({} GLOB {})",
                parts[0],
                Value::text(pattern.as_glob()?).literal()
            ),
            Expr::Stored(_, Storage::Checked(checked)) => conversion(&checked.kind, &parts[0]),
            Expr::Stored(_, Storage::Lax(_)) => parts[0].clone(),
        })
    }
}

/// Nests long lists in halves, because SQLite limits the depth of an expression.
fn balanced(parts: &[String], connective: &str, empty: &str) -> String {
    match parts {
        [] => empty.to_owned(),
        [only] => only.clone(),
        _ if parts.len() <= 16 => format!("({})", parts.join(connective)),
        _ => {
            let (first, second) = parts.split_at(parts.len() / 2);
            format!(
                "({}{connective}{})",
                balanced(first, connective, empty),
                balanced(second, connective, empty)
            )
        }
    }
}

fn symbol(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "=",
        Comparison::Unequal => "<>",
        Comparison::Less => "<",
        Comparison::AtMost => "<=",
        Comparison::Greater => ">",
        Comparison::AtLeast => ">=",
        Comparison::Same => "IS",
    }
}

fn is_of_fixed_length(value: &Value) -> bool {
    matches!(value, Value::Interval(interval) if interval.months == 0)
}

fn arithmetic(operator: Operator, left: &str, right: &str, numbers: Numbers) -> Option<String> {
    let sign = if operator == Operator::Add { '+' } else { '-' };
    let seconds = |moment: &str| format!("strftime('%s', {moment})");
    Some(match numbers {
        Numbers::Shift => format!("datetime({} {sign} {right}, 'unixepoch')", seconds(left)),
        Numbers::DayShift => format!(
            "date({} {sign} {right} * 86400, 'unixepoch')",
            seconds(left)
        ),
        Numbers::Dates => format!("(({} - {}) / 86400)", seconds(left), seconds(right)),
        Numbers::Moments => format!("({} - {})", seconds(left), seconds(right)),
        Numbers::Clock => return None,
        Numbers::Sqlite | Numbers::Integer | Numbers::Float | Numbers::Decimal(_) => {
            on_numbers(operator, left, right, numbers)
        }
    })
}

fn on_numbers(operator: Operator, left: &str, right: &str, numbers: Numbers) -> String {
    let result = match operator {
        Operator::Add => format!("({left} + {right})"),
        Operator::Subtract => format!("({left} - {right})"),
        Operator::Multiply => format!("({left} * {right})"),
        Operator::Divide => format!("({left} / {right})"),
        Operator::DivideExactly => format!("(1.0 * {left} / {right})"),
        Operator::Remainder if numbers == Numbers::Sqlite => format!("({left} % {right})"),
        Operator::Remainder => {
            format!("({left} - {right} * CAST(round(1.0 * {left} / {right}, 10) AS INTEGER))")
        }
    };
    let is_exact = matches!(numbers, Numbers::Decimal(_)) && operator != Operator::DivideExactly;
    if is_exact {
        format!("round({result}, 10)")
    } else {
        result
    }
}

fn conversion(kind: &Kind, value: &str) -> String {
    match kind {
        Kind::Integer { .. } => format!("CAST({value} AS INTEGER)"),
        Kind::Decimal {
            digits: Some((_, scale)),
            ..
        } => format!("round({value}, {scale})"),
        Kind::Decimal { .. } => format!("CAST({value} AS NUMERIC)"),
        Kind::Float { .. } => format!("CAST({value} AS REAL)"),
        Kind::Text { .. } => format!("CAST({value} AS TEXT)"),
        Kind::Date => format!("date({value})"),
        Kind::Timestamp { .. } => format!("datetime({value})"),
        _ => value.to_owned(),
    }
}
