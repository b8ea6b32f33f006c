//! How MySQL converts between numbers, text, bytes and times, and which collation prevails.

use sqlparser::ast;

use crate::model::expr::{
    Comparison, Expr, Function, JsonFunction, NumberFunction, Numbers, Operator, TextFunction,
    TimeFunction,
};
use crate::model::value::{
    Charset, Checked, Collation, Decimal, Detail, Kind, Letters, Locale, Rounding, Value,
};
use crate::sql::lower::date_format::formatted;
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::typed::{
    Collated, Comparable, Lowered, Param, Strength, Typed, folded, mysql_decimal, of_number,
    of_text, stored, unsupported,
};

pub fn is_unsigned(typed: &Typed) -> bool {
    matches!(typed.kind, Kind::Integer { min: 0.., .. })
}

pub fn is_whole(typed: &Typed) -> bool {
    matches!(typed.kind, Kind::Boolean | Kind::Integer { .. })
}

fn is_temporal(typed: &Typed) -> bool {
    typed.kind.is_calendar() || typed.kind == Kind::Time
}

fn is_bytes(typed: &Typed) -> bool {
    matches!(typed.kind, Kind::Blob { .. })
}

fn has_own_scale(typed: &Typed) -> bool {
    matches!(
        typed.detail,
        Detail::Float {
            digits: Some(_),
            ..
        }
    )
}

/// Whether it can have more digits than its type shows.
fn divides(typed: &Typed) -> bool {
    matches!(typed.kind, Kind::Decimal { .. })
        && typed
            .expr
            .nodes()
            .any(|node| matches!(node, Expr::Arithmetic(Operator::DivideExactly, ..)))
        || matches!(typed.expr.as_literal(), Some(Value::Decimal(exact)) if exact.scale() > typed.scale())
}

fn fraction_digits(typed: &Typed) -> u32 {
    if let Detail::Fraction { digits, .. } = typed.detail {
        digits
    } else {
        0
    }
}

impl Lowerer<'_> {
    /// Of two collations of equal strength; `None` for an illegal mix.
    pub fn mysql_prevailing(a: Locale, b: Locale) -> Option<Locale> {
        let reach = |locale: Locale| match locale.charset {
            Charset::Ascii => 0,
            Charset::Legacy(_) => 1,
            Charset::Utf8 => 3,
            _ => 2,
        };
        let rank = |locale: Locale| {
            (
                reach(locale),
                a.charset == b.charset && locale.order.letters == Letters::Exact,
            )
        };
        (rank(a) != rank(b)).then(|| if rank(a) > rank(b) { a } else { b })
    }

    /// A literal after the name of a character set.
    pub fn mysql_introduced(&self, introducer: &str, literal: Typed) -> Lowered {
        match introducer.to_lowercase().trim_start_matches('_') {
            "binary" => self.argument(literal, Param::Bytes),
            "utf8mb4" | "utf8mb3" | "utf8" => Ok(Typed::new(
                folded(stored(literal.expr, &Kind::TEXT, self.dialect))?,
                Kind::Unknown,
            )),
            _ if literal.as_string().is_some_and(str::is_ascii) => Ok(literal),
            other => unsupported(format!("this text in {other}")),
        }
    }

    /// `CONVERT(text USING charset)`.
    pub fn mysql_recoded(&self, text: Typed, charset: &str) -> Lowered {
        let locale = self
            .catalog
            .locale(charset)
            .filter(|locale| locale.charset == Charset::Utf8);
        let Some(locale) = locale else {
            return unsupported(format!("a conversion to {charset}"));
        };
        Ok(Typed {
            collated: Some(Collated {
                locale,
                strength: Strength::Column,
            }),
            ..self.argument(text, Param::Text)?
        })
    }

    pub fn mysql_number(&self, typed: Typed) -> Lowered {
        let numeral = |text: &str| self.literal(&ast::Value::Number(text.trim().to_owned(), false));
        match (&typed.kind, typed.expr.as_literal()) {
            _ if has_own_scale(&typed) => unsupported("computing with a FLOAT(M,D)"),
            (kind, _) if kind.is_numeric() => Ok(Typed::new(typed.expr, typed.kind)),
            (_, Some(Value::Null)) => Ok(Typed::new(Expr::NULL, Kind::INTEGER)),
            (Kind::Unknown, Some(Value::Text(text))) if Decimal::parse(text.trim()).is_some() => {
                Ok(Typed::new(
                    folded(stored(numeral(text)?.expr, &Kind::DOUBLE, self.dialect))?,
                    Kind::DOUBLE,
                ))
            }
            (_, Some(Value::Blob(bytes))) if bytes.len() <= 8 => numeral(
                &bytes
                    .iter()
                    .fold(0, |number, &byte| number << 8 | u64::from(byte))
                    .to_string(),
            ),
            // Only a part of a document. MariaDB takes a JSON column for text.
            (Kind::Json, _) if typed.expr.as_column().is_none() => Ok(Typed::new(
                Expr::Call(Function::Json(JsonFunction::AsNumber), vec![typed.expr]),
                mysql_decimal(30),
            )),
            (Kind::Enum(labels), _) => {
                Ok(Typed::new(self.enum_rank(&typed, labels)?, Kind::INTEGER))
            }
            (Kind::Set(labels), _) if labels.len() < 63 => {
                let members = of_text(
                    TextFunction::Concat,
                    [Expr::text(","), typed.expr, Expr::text(",")],
                );
                let mut sum = Expr::int(0);
                for (bit, label) in labels.iter().enumerate() {
                    let place = of_text(
                        TextFunction::Position(Letters::Exact, Charset::Utf8),
                        [members.clone(), Expr::text(&format!(",{label},"))],
                    );
                    let has_it = place.compare(Comparison::Greater, Expr::int(0));
                    let worth = Expr::Arithmetic(
                        Operator::Multiply,
                        Box::new([has_it, Expr::int(1 << bit)]),
                        Numbers::Integer,
                    );
                    sum = Expr::Arithmetic(Operator::Add, Box::new([sum, worth]), Numbers::Integer);
                }
                Ok(Typed::new(sum, Kind::BIGINT))
            }
            (Kind::Text { .. } | Kind::Unknown, _) if self.names.is_in_query() => Ok(Typed::new(
                of_number(NumberFunction::Leading { is_whole: false }, [typed.expr]),
                Kind::DOUBLE,
            )),
            (Kind::Date, _) if self.names.is_in_query() => {
                let digits = formatted(typed.expr, Some("%Y%m%d"), self.dialect)?.expr;
                Ok(Typed::new(
                    of_number(NumberFunction::Leading { is_whole: true }, [digits]),
                    Kind::BIGINT,
                ))
            }
            _ => unsupported("this type as a number"),
        }
    }

    pub(super) fn mysql_text(&self, typed: Typed) -> Lowered {
        let expr = match &typed.kind {
            Kind::Text { .. } | Kind::Enum(_) | Kind::Set(_) | Kind::Unknown => typed.expr,
            _ if matches!(typed.detail, Detail::Year | Detail::ZeroFilled) || divides(&typed) => {
                return unsupported("the text of this value");
            }
            Kind::Boolean | Kind::Integer { .. } | Kind::Json => {
                stored(typed.expr, &Kind::TEXT, self.dialect)
            }
            Kind::Decimal { .. } => stored(
                stored(typed.expr, &typed.kind, self.dialect),
                &Kind::TEXT,
                self.dialect,
            ),
            _ if is_temporal(&typed) => Expr::Call(
                Function::Time(TimeFunction::Spell(fraction_digits(&typed))),
                vec![typed.expr],
            ),
            _ => return unsupported("the text of this type"),
        };
        Ok(Typed {
            collated: typed.collated,
            ..Typed::new(folded(expr)?, Kind::TEXT)
        })
    }

    /// A literal beside a date or time is read as one.
    pub(super) fn mysql_temporal(&self, typed: Typed, like: &Kind) -> Lowered {
        let is_alike = is_temporal(&typed) && typed.kind.is_calendar() == like.is_calendar();
        let Some(literal) = typed.expr.as_literal().filter(|_| !is_alike) else {
            return match typed.kind {
                _ if is_alike => Ok(typed),
                Kind::Text { .. } if like.is_calendar() => Ok(Typed::new(
                    stored(typed.expr, &Kind::TIMESTAMP, self.dialect),
                    Kind::TIMESTAMP,
                )),
                _ => unsupported("this type as a date or time"),
            };
        };
        let kind = match literal {
            _ if *like == Kind::Time => Kind::Time,
            Value::Text(text) if text.contains(':') => Kind::TIMESTAMP,
            _ => Kind::Date,
        };
        let digits = literal
            .as_text()
            .and_then(|text| text.split_once('.'))
            .map_or(0, |(_, fraction)| fraction.len().min(6) as u32);
        match Checked::new(kind.clone(), self.dialect).stored(literal.clone()) {
            Some(value) => Ok(Typed {
                detail: Detail::Fraction {
                    digits,
                    rounds: false,
                },
                ..Typed::new(Expr::Literal(value), kind)
            }),
            None => unsupported(format!("{} as a date or time", literal.literal())),
        }
    }

    pub fn mysql_with_dates_read(&self, arguments: Vec<Typed>) -> Lowered<Vec<Typed>> {
        let Some(like) = arguments
            .iter()
            .find(|typed| is_temporal(typed))
            .map(|typed| typed.kind.clone())
        else {
            return Ok(arguments);
        };
        arguments
            .into_iter()
            .map(|typed| self.mysql_temporal(typed, &like))
            .collect()
    }

    pub fn mysql_argument(&self, typed: Typed, param: Param) -> Lowered {
        match param {
            Param::Text => self.mysql_text(typed),
            Param::Bytes if is_bytes(&typed) => Ok(typed),
            Param::Bytes => {
                let encode = TextFunction::Encode(self.locale([&typed])?.charset);
                Ok(Typed::new(
                    folded(of_text(encode, [self.mysql_text(typed)?.expr]))?,
                    Kind::BLOB,
                ))
            }
            Param::Integer if is_whole(&typed) => Ok(typed),
            Param::Float => Ok(Typed::new(
                stored(self.mysql_number(typed)?.expr, &Kind::DOUBLE, self.dialect),
                Kind::DOUBLE,
            )),
            Param::Moment => self.mysql_temporal(typed, &Kind::Date),
            Param::Json if matches!(typed.kind, Kind::Json | Kind::Text { .. } | Kind::Unknown) => {
                Ok(typed)
            }
            _ => unsupported("a value of this type here"),
        }
    }

    /// The operators compare decimals rounded to the digits that their types show, and so they do a FLOAT(M,D).
    pub fn mysql_to_own_scales(&self, left: Typed, right: Typed) -> Lowered<[Typed; 2]> {
        let settled = |side: &Typed, other: &Typed| match (
            other.detail,
            side.expr.as_literal().and_then(Value::as_decimal),
        ) {
            (
                Detail::Float {
                    digits: Some((_, scale)),
                    ..
                },
                Some(exact),
            ) if exact.scale() <= scale => Ok(Typed::new(
                folded(stored(side.expr.clone(), &other.kind, self.dialect))?,
                other.kind.clone(),
            )),
            (
                Detail::Float {
                    digits: Some(_), ..
                },
                _,
            ) if side.detail != other.detail || side.kind != other.kind => {
                if side.is_float() && !has_own_scale(side) || side.is_null() {
                    Ok(side.clone())
                } else {
                    unsupported("this comparison with a FLOAT(M,D)")
                }
            }
            _ if divides(side) && !other.is_float() => Ok(side.clone().map(|expr| {
                of_number(
                    NumberFunction::Round(Rounding::Nearest),
                    [expr, Expr::int(side.scale().into())],
                )
            })),
            _ => Ok(side.clone()),
        };
        Ok([settled(&left, &right)?, settled(&right, &left)?])
    }

    pub fn mysql_comparable(&self, left: Typed, right: Typed) -> Lowered<Comparable> {
        let either = |test: &dyn Fn(&Typed) -> bool| {
            [&left, &right].into_iter().find(|side| test(side)).cloned()
        };
        let convert: Box<dyn Fn(Typed) -> Lowered> = if let Some(like) = either(&is_temporal) {
            Box::new(move |side| self.mysql_temporal(side, &like.kind))
        } else if let Some(like) = either(&|side| {
            matches!(
                side.kind,
                Kind::Uuid | Kind::Network { .. } | Kind::Written(_) | Kind::Json
            )
        }) && either(&|side| side.kind.is_numeric()).is_none()
        {
            // MariaDB compares JSON as text and MySQL as documents, and each orders UUIDs in its own way.
            return unsupported(if like.kind == Kind::Json {
                "comparing JSON"
            } else {
                "comparing this type"
            });
        } else if let Some(number) = either(&|side| side.kind.is_numeric()) {
            let year =
                either(&|side| side.detail == Detail::Year && side.expr.as_column().is_some());
            let is_float = either(&Typed::is_float).is_some();
            Box::new(move |side| {
                let as_year = Checked {
                    kind: Kind::INTEGER,
                    detail: Detail::Year,
                    dialect: self.dialect,
                };
                let literal = side.expr.as_literal().cloned();
                let exact = literal
                    .clone()
                    .and_then(|literal| Value::number(literal.as_text()?.trim()))
                    .filter(|_| !number.is_float());
                match (
                    literal
                        .filter(|_| year.is_some())
                        .and_then(|literal| as_year.stored(literal)),
                    exact,
                ) {
                    (Some(value), _) | (None, Some(value)) => {
                        Ok(side.map(|_| Expr::Literal(value)))
                    }
                    _ if side.is_float() => Ok(side),
                    _ if is_float && side.expr.is_constant() => self.argument(side, Param::Float),
                    _ => self.mysql_number(side),
                }
            })
        } else if either(&is_bytes).is_some() {
            Box::new(|side| self.argument(side, Param::Bytes))
        } else {
            let locale = self.locale([&left, &right])?;
            if either(&|side| {
                side.as_string()
                    .is_some_and(|text| !locale.charset.holds(text))
            })
            .is_some()
            {
                return unsupported("a text outside the column's character set");
            }
            return Ok(Comparable {
                sides: [self.mysql_text(left)?.expr, self.mysql_text(right)?.expr],
                collation: locale.order,
            });
        };
        Ok(Comparable {
            sides: [convert(left)?.expr, convert(right)?.expr],
            collation: Collation::BINARY,
        })
    }

    pub fn mysql_unified(&self, alternatives: Vec<Typed>) -> Lowered<Vec<Typed>> {
        let known: Vec<Typed> = alternatives
            .iter()
            .filter(|typed| !typed.is_null())
            .cloned()
            .collect();
        let all = |test: &dyn Fn(&Typed) -> bool| !known.is_empty() && known.iter().all(test);
        let fraction = Detail::Fraction {
            digits: known.iter().map(fraction_digits).max().unwrap_or(0),
            rounds: false,
        };
        let as_kind = |kind: Kind, detail: Detail, converts: bool| {
            let one = |typed: Typed| {
                let expr = if converts && typed.kind != kind {
                    folded(stored(typed.expr, &kind, self.dialect))?
                } else {
                    typed.expr
                };
                Ok(Typed {
                    detail,
                    ..Typed::new(expr, kind.clone())
                })
            };
            alternatives.iter().cloned().map(one).collect()
        };
        if known.iter().any(has_own_scale) {
            unsupported("computing with a FLOAT(M,D)")
        } else if all(&|typed| is_whole(typed) && is_unsigned(typed)) {
            as_kind(Kind::integer(64, true), Detail::None, false)
        } else if all(&|typed| is_whole(typed) && typed.kind != Kind::integer(64, true)) {
            as_kind(Kind::BIGINT, Detail::None, false)
        } else if all(&|typed| typed.kind.is_numeric() && !typed.is_float()) {
            as_kind(
                mysql_decimal(known.iter().map(Typed::scale).max().unwrap_or(0)),
                Detail::None,
                false,
            )
        } else if all(&|typed| typed.kind.is_numeric()) {
            as_kind(Kind::DOUBLE, Detail::None, true)
        } else if all(&|typed| {
            typed.kind == known[0].kind
                && matches!(typed.kind, Kind::Date | Kind::Time | Kind::Json)
        }) {
            as_kind(known[0].kind.clone(), fraction, false)
        } else if all(&|typed| typed.kind.is_calendar()) {
            as_kind(Kind::TIMESTAMP, fraction, true)
        } else {
            let param = if known.iter().any(is_bytes) {
                Param::Bytes
            } else {
                Param::Text
            };
            let collated = self.collated(&known)?.filter(|_| param == Param::Text);
            alternatives
                .into_iter()
                .map(|typed| {
                    Ok(Typed {
                        collated,
                        ..self.argument(typed, param)?
                    })
                })
                .collect()
        }
    }
}
