//! SQLite's rules: affinities, and its own functions, which it evaluates itself.

use sqlparser::ast::BinaryOperator as Op;

use super::expression::Lowerer;
use super::typed::{
    Comparable, Lowered, Refusal, Strength, Typed, arithmetic_of, of_number, stored, unsupported,
};
use crate::model::expr::{Expr, Function, NumberFunction, Numbers, Operator, TimeFunction};
use crate::model::value::{Affinity, Kind, Rounding, Storage, Unit};

/// SQLite's own functions that give the same result every time, by the type they return.
const TEXT: &str = "lower upper trim ltrim rtrim substr substring replace hex quote typeof char printf format concat \
    concat_ws date time datetime strftime json json_type json_quote json_array json_object unhex soundex";
const NUMBER: &str = "abs round sign instr unicode octet_length julianday unixepoch json_valid json_array_length \
    json_error_position like";
const ANY: &str = "json_extract likely unlikely zeroblob";

impl Lowerer<'_> {
    pub fn sqlite_unified(&self, alternatives: Vec<Typed>) -> Vec<Typed> {
        let kinds: Vec<&Kind> = alternatives
            .iter()
            .filter(|typed| !typed.is_null())
            .map(|typed| &typed.kind)
            .collect();
        let kind = if kinds.iter().all(|kind| kind.is_numeric()) {
            Kind::NUMERIC
        } else {
            Kind::Any
        };
        alternatives
            .into_iter()
            .map(|typed| Typed::new(typed.expr, kind.clone()))
            .collect()
    }

    pub fn sqlite_cast(&self, subject: Typed, declared: &str) -> Typed {
        let affinity = Affinity::of(declared);
        let (template, kind) = match affinity {
            Affinity::Numeric if declared.to_uppercase().contains("INT") => {
                ("CAST(# AS INTEGER)", Kind::BIGINT)
            }
            Affinity::Numeric => ("CAST(# AS NUMERIC)", Kind::NUMERIC),
            Affinity::Real => ("CAST(# AS REAL)", Kind::DOUBLE),
            Affinity::Text => ("CAST(# AS TEXT)", Kind::TEXT),
            Affinity::None => ("CAST(# AS BLOB)", Kind::BLOB),
        };
        Typed {
            expr: Expr::call(template, [subject.expr]),
            kind,
            affinity: Some(affinity),
            ..subject
        }
    }

    pub fn sqlite_comparable(&self, left: Typed, right: Typed) -> Lowered<Comparable> {
        let is_numeric = |affinity| matches!(affinity, Some(Affinity::Numeric | Affinity::Real));
        let converted = |side: &Typed, other: &Typed| {
            let affinity = match (side.affinity, other.affinity) {
                (own, theirs)
                    if is_numeric(theirs) && !is_numeric(own) && !side.kind.is_numeric() =>
                {
                    Affinity::Numeric
                }
                (None, Some(Affinity::Text)) if !side.kind.is_textual() => Affinity::Text,
                _ => return side.expr.clone(),
            };
            Expr::Stored(Box::new(side.expr.clone()), Storage::Lax(affinity))
        };
        Ok(Comparable {
            collation: self.locale([&left, &right])?.order,
            sides: [converted(&left, &right), converted(&right, &left)],
        })
    }

    pub fn sqlite_operator(&self, left: Typed, op: &Op, right: Typed) -> Lowered {
        if let Some(operator) = arithmetic_of(op) {
            let operator = if operator == Operator::DivideExactly {
                Operator::Divide
            } else {
                operator
            };
            return Ok(Typed::new(
                Expr::Arithmetic(operator, Box::new([left.expr, right.expr]), Numbers::Sqlite),
                Kind::NUMERIC,
            ));
        }
        let (template, kind) = match op {
            Op::Regexp => return self.regex(left, right, false),
            Op::Glob => return self.glob(left, right),
            Op::StringConcat => ("(# || #)", Kind::TEXT),
            Op::BitwiseAnd => ("(# & #)", Kind::BIGINT),
            Op::BitwiseOr => ("(# | #)", Kind::BIGINT),
            Op::PGBitwiseShiftLeft => ("(# << #)", Kind::BIGINT),
            Op::PGBitwiseShiftRight => ("(# >> #)", Kind::BIGINT),
            Op::Arrow => ("(# -> #)", Kind::TEXT),
            Op::LongArrow => ("(# ->> #)", Kind::Any),
            _ => return unsupported(format!("the operator {op}")),
        };
        let collated = self
            .collated([&left, &right])?
            .filter(|collated| collated.strength == Strength::Clause);
        Ok(Typed {
            collated,
            ..Typed::new(Expr::call(template, [left.expr, right.expr]), kind)
        })
    }

    pub fn sqlite_call(&self, name: &str, arguments: Vec<Typed>) -> Lowered {
        let clock_as = |kind: Kind| {
            let now = Expr::Call(
                Function::Time(TimeFunction::Truncate(Unit::SECOND)),
                vec![Expr::Call(Function::Clock, Vec::new())],
            );
            let text = Expr::Stored(
                Box::new(stored(now, &kind, self.dialect)),
                Storage::Lax(Affinity::Text),
            );
            Ok(Typed::new(text, Kind::TEXT))
        };
        let times = usize::from(name == "strftime");
        let is_of_time = matches!(
            name,
            "date" | "time" | "datetime" | "julianday" | "unixepoch" | "strftime"
        );
        let is_unsteady = |typed: &Typed| {
            typed.as_string().is_some_and(|text| {
                ["now", "localtime", "utc"].contains(&text.to_lowercase().as_str())
            })
        };
        let collation = self.locale(&arguments)?.order;
        let exprs = || arguments.iter().map(|typed| typed.expr.clone()).collect();
        match (name, &arguments[..]) {
            ("current_timestamp", []) => clock_as(Kind::TIMESTAMP),
            ("current_date", []) => clock_as(Kind::Date),
            _ if is_of_time && (arguments.len() == times || arguments.iter().any(is_unsteady)) => {
                Err(Refusal::Unsupported(
                    "it depends on the current time or zone, and in a constraint SQLite refuses every row for that"
                        .to_owned(),
                ))
            }
            ("glob", [pattern, subject]) => self.glob(subject.clone(), pattern.clone()),
            ("length", [_]) => Ok(Typed::new(
                Expr::Call(Function::LENGTH, exprs()),
                Kind::BIGINT,
            )),
            ("floor" | "ceil" | "ceiling", [number]) if number.kind.is_numeric() => {
                let rounding = if name == "floor" {
                    Rounding::Floor
                } else {
                    Rounding::Ceiling
                };
                let as_number = Expr::Arithmetic(
                    Operator::Add,
                    Box::new([number.expr.clone(), Expr::int(0)]),
                    Numbers::Sqlite,
                );
                Ok(Typed::new(
                    of_number(NumberFunction::Round(rounding), [as_number]),
                    Kind::NUMERIC,
                ))
            }
            ("min" | "max", [_, _, ..]) => Ok(Typed::new(
                Expr::Call(
                    Function::Extreme {
                        is_greatest: name == "max",
                        skips_null: false,
                        collation,
                    },
                    exprs(),
                ),
                Kind::Any,
            )),
            _ => {
                let listed = |(names, kind): (&'static str, Kind)| {
                    Some((names.split(' ').find(|&own| own == name)?, kind))
                };
                match [
                    (TEXT, Kind::TEXT),
                    (NUMBER, Kind::NUMERIC),
                    (ANY, Kind::Any),
                ]
                .into_iter()
                .find_map(listed)
                {
                    Some((name, kind)) if Function::is_in_sqlite(name, arguments.len()) => Ok(
                        Typed::new(Expr::Call(Function::Sqlite(name), exprs()), kind),
                    ),
                    _ => unsupported(format!("{name}()")),
                }
            }
        }
    }
}
