//! MySQL's functions.

use super::types::{is_unsigned, is_whole};
use crate::model::expr::Function::{Json, Number, Text, Time};
use crate::model::expr::{
    Comparison, Ends, Expr, Field, Function, JsonFunction, NumberFunction, Numbers, Operator,
    TextFunction, TimeFunction,
};
use crate::model::schema::Dialect::Mysql;
use crate::model::value::{CaseMap, Kind, Rounding, Unit, Value};
use crate::sql::catalog::MysqlServer;
use crate::sql::lower::date_format::formatted;
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::signature::{Signature, signature};
use crate::sql::lower::typed::{
    Collated, Lowered, Param, Strength, Typed, field_named, mysql_decimal, of_number, stored,
    unsupported,
};

const T: Param = Param::Text;
const I: Param = Param::Integer;
const B: Param = Param::Bytes;

#[rustfmt::skip]
static SIGNATURES: &[Signature] = &[
    signature("char_length character_length", &[T], Kind::BIGINT, |_| Function::LENGTH),
    signature("length octet_length", &[T], Kind::BIGINT, |locale| Text(TextFunction::Bytes(locale.charset))),
    signature("length octet_length char_length character_length", &[B], Kind::BIGINT, |_| Function::LENGTH),
    signature("lower lcase", &[T], Kind::TEXT, |_| Text(TextFunction::Lower(CaseMap::Simple))),
    signature("upper ucase", &[T], Kind::TEXT, |_| Text(TextFunction::Upper(CaseMap::Simple))),
    signature("trim", &[T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::Both))),
    signature("ltrim", &[T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::Start))),
    signature("rtrim", &[T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::End))),
    signature("trim", &[T, T], Kind::TEXT, |_| Text(TextFunction::TrimText(Ends::Both))),
    signature("ltrim", &[T, T], Kind::TEXT, |_| Text(TextFunction::TrimText(Ends::Start))),
    signature("rtrim", &[T, T], Kind::TEXT, |_| Text(TextFunction::TrimText(Ends::End))),
    signature("substr substring mid", &[T, I], Kind::TEXT, |_| Text(TextFunction::Substring(Mysql))),
    signature("substr substring mid", &[T, I, I], Kind::TEXT, |_| Text(TextFunction::Substring(Mysql))),
    signature("substr substring mid", &[B, I, I], Kind::BLOB, |_| Text(TextFunction::Substring(Mysql))),
    signature("left", &[T, I], Kind::TEXT, |_| Text(TextFunction::Left(Mysql))),
    signature("left", &[B, I], Kind::BLOB, |_| Text(TextFunction::Left(Mysql))),
    signature("right", &[T, I], Kind::TEXT, |_| Text(TextFunction::Right(Mysql))),
    signature("replace", &[T, T, T], Kind::TEXT, |_| Text(TextFunction::Replace)),
    signature("lpad", &[T, I, T], Kind::TEXT, |_| Text(TextFunction::Pad(Ends::Start))),
    signature("rpad", &[T, I, T], Kind::TEXT, |_| Text(TextFunction::Pad(Ends::End))),
    signature("substring_index", &[T, T, I], Kind::TEXT, |_| Text(TextFunction::SplitPart)),
    signature("reverse", &[T], Kind::TEXT, |_| Text(TextFunction::Reverse)),
    signature("repeat", &[T, I], Kind::TEXT, |_| Text(TextFunction::Repeat)),
    signature("instr position", &[T, T], Kind::BIGINT, |locale| Text(TextFunction::Position(locale.order.letters, locale.charset))),
    signature("md5", &[B], Kind::TEXT, |_| Text(TextFunction::Md5)),
    signature("power pow", &[Param::Float, Param::Float], Kind::DOUBLE, |_| Number(NumberFunction::Power)),
    signature("sign", &[Param::Float], Kind::BIGINT, |_| Number(NumberFunction::Sign)),
    signature("last_day", &[Param::Moment], Kind::Date, |_| Time(TimeFunction::LastDayOfMonth)),
    signature("convert_tz", &[Param::Moment, T, T], Kind::TIMESTAMP, |_| Time(TimeFunction::MoveOffset)),
    signature("json_valid", &[Param::Json], Kind::Boolean, |_| Json(JsonFunction::IsValid)),
    signature("json_type", &[Param::Json], Kind::TEXT, |_| Json(JsonFunction::TypeName(Mysql))),
    signature("json_length", &[Param::Json], Kind::BIGINT, |_| Json(JsonFunction::Length)),
    signature("json_extract", &[Param::Json, T], Kind::Json, |_| Json(JsonFunction::Extract)),
];

const OF_MARIADB: &[Signature] = &[signature(
    "json_extract",
    &[Param::Json, T],
    Kind::Json,
    |_| Json(JsonFunction::ExtractAsWritten),
)];

/// The field that a function of this name takes from a date or time, and what it adds to it.
fn field_of(name: &str) -> Option<(Field, i128)> {
    Some(match name {
        "year" | "quarter" | "month" | "day" | "hour" | "minute" | "second" => {
            (field_named(name)?, 0)
        }
        "dayofmonth" => (Field::Day, 0),
        "dayofyear" => (Field::DayOfYear, 0),
        "dayofweek" => (Field::DayOfWeek, 1),
        "weekday" => (Field::IsoDayOfWeek, -1),
        "to_days" => (Field::DayNumber, 0),
        _ => return None,
    })
}

impl Lowerer<'_> {
    pub fn mysql_call(&self, name: &str, arguments: Vec<Typed>) -> Lowered {
        match (name, &arguments[..]) {
            ("isnull", [value]) => Ok(Typed::truth(value.expr.clone().null_test())),
            ("mod", [a, b]) => self.mysql_arithmetic(a.clone(), Operator::Remainder, b.clone()),
            ("abs" | "floor" | "ceil" | "ceiling" | "round", [number]) => {
                self.mysql_of_number(name, number.clone(), 0)
            }
            (
                "round" | "truncate",
                [
                    number,
                    Typed {
                        expr: Expr::Literal(Value::Int(digits @ -30..=30)),
                        ..
                    },
                ],
            ) => self.mysql_of_number(name, number.clone(), *digits),
            ("sqrt", [number]) => {
                let number = self.argument(number.clone(), Param::Float)?.expr;
                let has_root = number.clone().compare(Comparison::AtLeast, Expr::int(0));
                Ok(Typed::new(
                    Expr::Case(vec![
                        has_root,
                        of_number(NumberFunction::SquareRoot, [number]),
                    ]),
                    Kind::DOUBLE,
                ))
            }
            // With other arguments MySQL and MariaDB differ, or count overlapping separators.
            ("lpad" | "rpad", [_, length, filling])
                if !matches!(length.expr, Expr::Literal(Value::Int(1..=1000)))
                    || filling.as_string().is_none_or(str::is_empty) =>
            {
                unsupported(format!("{name}() in this form"))
            }
            ("substring_index", [_, separator, count])
                if !matches!(count.expr, Expr::Literal(Value::Int(1 | -1)))
                    || separator.as_string().is_none_or(|text| text.len() != 1) =>
            {
                unsupported(format!("{name}() in this form"))
            }
            ("locate", [sought, text]) => self.call("instr", vec![text.clone(), sought.clone()]),
            ("regexp_like", [subject, pattern]) => {
                self.regex(subject.clone(), pattern.clone(), false)
            }
            ("regexp_replace", [subject, pattern, replacement]) => {
                self.replace_matches(subject.clone(), pattern.clone(), replacement, true)
            }
            ("concat" | "concat_ws", [_, ..]) => {
                let parts = arguments
                    .into_iter()
                    .map(|part| self.argument(part, T))
                    .collect::<Lowered<Vec<_>>>()?;
                let function = Text(if name == "concat" {
                    TextFunction::Concat
                } else {
                    TextFunction::Join
                });
                let collated = self.collated(&parts)?;
                Ok(Typed {
                    collated,
                    ..Typed::new(
                        Expr::Call(function, parts.into_iter().map(|part| part.expr).collect()),
                        Kind::TEXT,
                    )
                })
            }
            ("json_extract", [_, path])
                if path.as_string().and_then(JsonFunction::steps).is_none() =>
            {
                unsupported("this JSON path")
            }
            ("json_extract", [_, _]) if self.catalog.mysql_server != MysqlServer::Mysql8 => {
                self.call_listed(OF_MARIADB, name, &arguments)
            }
            ("json_unquote", [json]) if json.kind == Kind::Json => {
                let collated = self.catalog.locale("utf8mb4_bin").map(|locale| Collated {
                    locale,
                    strength: Strength::Column,
                });
                Ok(Typed {
                    collated,
                    ..Typed::new(
                        Expr::Call(Json(JsonFunction::Unquote(Mysql)), vec![json.expr.clone()]),
                        Kind::TEXT,
                    )
                })
            }
            _ => match self.mysql_of_time(name, &arguments)? {
                Some(result) => Ok(result),
                None => self.call_listed(SIGNATURES, name, &arguments),
            },
        }
    }

    fn mysql_of_number(&self, name: &str, number: Typed, digits: i128) -> Lowered {
        let number = self.mysql_number(number)?;
        let kind = match name {
            _ if number.is_float() => Kind::DOUBLE,
            _ if is_whole(&number) => Kind::integer(64, is_unsigned(&number)),
            "abs" => mysql_decimal(number.scale()),
            _ => mysql_decimal(digits.max(0) as u32),
        };
        let rounding = match name {
            "abs" => {
                return Ok(Typed::new(
                    of_number(NumberFunction::Abs, [number.expr]),
                    kind,
                ));
            }
            _ if is_whole(&number) && digits >= 0 => return Ok(Typed::new(number.expr, kind)),
            "round" => Rounding::Nearest,
            "truncate" => Rounding::TowardsZero,
            "floor" => Rounding::Floor,
            _ => Rounding::Ceiling,
        };
        let function = NumberFunction::Round(rounding);
        Ok(Typed::new(
            if digits == 0 {
                of_number(function, [number.expr])
            } else {
                of_number(function, [number.expr, Expr::int(digits)])
            },
            kind,
        ))
    }

    fn mysql_formatted(&self, moment: Typed, pattern: Option<&str>) -> Lowered {
        let collated = Some(Collated {
            locale: self.catalog.default_locale(),
            strength: Strength::Column,
        });
        Ok(Typed {
            collated,
            ..formatted(moment.expr, pattern, Mysql)?
        })
    }

    /// `None` for a function of another sort.
    fn mysql_of_time(&self, name: &str, arguments: &[Typed]) -> Lowered<Option<Typed>> {
        let now = Expr::Call(
            Time(TimeFunction::Truncate(Unit::SECOND)),
            vec![Expr::Call(Function::Clock, Vec::new())],
        );
        let moment = |typed: &Typed| self.argument(typed.clone(), Param::Moment);
        let word = arguments.first().and_then(Typed::as_string).unwrap_or("");
        let extract = |field: Field, subject: &Typed| {
            let is_of_clock = subject.kind == Kind::Time
                && matches!(field, Field::Hour | Field::Minute | Field::Second);
            let subject = if is_of_clock {
                subject.clone()
            } else {
                moment(subject)?
            };
            Ok(Typed::new(
                Expr::Call(
                    Time(TimeFunction::Extract(field, Mysql)),
                    vec![subject.expr],
                ),
                Kind::BIGINT,
            ))
        };
        Ok(Some(
            match (name, arguments, field_of(name), Unit::named(word)) {
                (
                    "now" | "sysdate" | "current_timestamp" | "localtime" | "localtimestamp"
                    | "utc_timestamp",
                    [],
                    ..,
                ) => Typed::new(now, Kind::TIMESTAMP),
                ("curdate" | "current_date" | "utc_date", [], ..) => {
                    Typed::new(stored(now, &Kind::Date, self.dialect), Kind::Date)
                }
                ("date", [subject], ..) => Typed::new(
                    stored(moment(subject)?.expr, &Kind::Date, self.dialect),
                    Kind::Date,
                ),
                ("extract", [_, subject], ..) => match field_of(&word.to_lowercase()) {
                    // MariaDB takes the hours of a long time modulo 24 here, and MySQL does not.
                    Some((field, 0)) if subject.kind != Kind::Time || field != Field::Hour => {
                        extract(field, subject)?
                    }
                    _ => return unsupported(format!("the field {word}")),
                },
                // These leave out the sign of a negative time.
                (_, [subject], Some((field, 0)), _) if subject.kind == Kind::Time => {
                    extract(field, subject)?.map(|part| of_number(NumberFunction::Abs, [part]))
                }
                (_, [subject], Some((field, 0)), _) => extract(field, subject)?,
                (_, [subject], Some((field, added)), _) => extract(field, subject)?.map(|part| {
                    Expr::Arithmetic(
                        Operator::Add,
                        Box::new([part, Expr::int(added)]),
                        Numbers::Integer,
                    )
                }),
                ("date_format", [subject, pattern], ..) => {
                    self.mysql_formatted(moment(subject)?, pattern.as_string())?
                }
                ("dayname", [subject], ..) => self.mysql_formatted(moment(subject)?, Some("%W"))?,
                ("monthname", [subject], ..) => {
                    self.mysql_formatted(moment(subject)?, Some("%M"))?
                }
                ("datediff", [later, earlier], ..) => self.mysql_arithmetic(
                    extract(Field::DayNumber, later)?,
                    Operator::Subtract,
                    extract(Field::DayNumber, earlier)?,
                )?,
                ("date_add" | "adddate" | "date_sub" | "subdate", [start, by], ..) => {
                    let by = if by.kind == Kind::Interval {
                        by.clone()
                    } else {
                        self.mysql_interval(by.clone(), Unit::Days(1))?
                    };
                    self.mysql_shift(
                        start.clone(),
                        if name.contains("add") {
                            Operator::Add
                        } else {
                            Operator::Subtract
                        },
                        by,
                    )?
                }
                ("timestampadd", [_, amount, start], _, Some(unit)) => self.mysql_shift(
                    start.clone(),
                    Operator::Add,
                    self.mysql_interval(amount.clone(), unit)?,
                )?,
                ("timestampdiff", [_, from, to], _, Some(unit)) => Typed::new(
                    Expr::Call(
                        Time(TimeFunction::Difference(unit)),
                        vec![moment(from)?.expr, moment(to)?.expr],
                    ),
                    Kind::BIGINT,
                ),
                _ => return Ok(None),
            },
        ))
    }
}
