//! PostgreSQL's functions.

use super::types::number_rank;
use crate::model::expr::Function::{Collection, Json, Number, Text, Time};
use crate::model::expr::{
    CollectionFunction as Of, Comparison, Ends, Expr, Function, JsonFunction, NumberFunction,
    Numbers, Operator, TextFunction, TimeFunction,
};
use crate::model::schema::Dialect::Postgres;
use crate::model::value::Value;
use crate::model::value::{Charset, Checked, Collation, Kind, Letters, Rounding, TextStyle};
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::signature::{Signature, signature};
use crate::sql::lower::typed::{
    Lowered, Param, Typed, of_number, of_text, stored, unbounded, unsupported,
};

const T: Param = Param::Text;
const I: Param = Param::Integer;

#[rustfmt::skip]
static SIGNATURES: &[Signature] = &[
    signature("length char_length character_length", &[T], Kind::INTEGER, |_| Function::LENGTH),
    signature("length", &[Param::Bytes], Kind::INTEGER, |_| Function::LENGTH),
    signature("octet_length", &[T], Kind::INTEGER, |_| Text(TextFunction::Bytes(Charset::Utf8))),
    signature("octet_length", &[Param::Bytes], Kind::INTEGER, |_| Function::LENGTH),
    signature("lower", &[T], Kind::TEXT, |locale| Text(TextFunction::Lower(locale.case))),
    signature("upper", &[T], Kind::TEXT, |locale| Text(TextFunction::Upper(locale.case))),
    signature("trim btrim", &[T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::Both))),
    signature("trim btrim", &[T, T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::Both))),
    signature("ltrim", &[T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::Start))),
    signature("ltrim", &[T, T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::Start))),
    signature("rtrim", &[T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::End))),
    signature("rtrim", &[T, T], Kind::TEXT, |_| Text(TextFunction::TrimCharacters(Ends::End))),
    signature("substr substring", &[T, I], Kind::TEXT, |_| Text(TextFunction::Substring(Postgres))),
    signature("substr substring", &[T, I, I], Kind::TEXT, |_| Text(TextFunction::Substring(Postgres))),
    signature("substr substring", &[Param::Bytes, I, I], Kind::BLOB, |_| Text(TextFunction::Substring(Postgres))),
    signature("left", &[T, I], Kind::TEXT, |_| Text(TextFunction::Left(Postgres))),
    signature("right", &[T, I], Kind::TEXT, |_| Text(TextFunction::Right(Postgres))),
    signature("replace", &[T, T, T], Kind::TEXT, |_| Text(TextFunction::Replace)),
    signature("translate", &[T, T, T], Kind::TEXT, |_| Text(TextFunction::Translate)),
    signature("reverse", &[T], Kind::TEXT, |_| Text(TextFunction::Reverse)),
    signature("repeat", &[T, I], Kind::TEXT, |_| Text(TextFunction::Repeat)),
    signature("split_part", &[T, T, I], Kind::TEXT, |_| Text(TextFunction::SplitPart)),
    signature("lpad", &[T, I, T], Kind::TEXT, |_| Text(TextFunction::Pad(Ends::Start))),
    signature("rpad", &[T, I, T], Kind::TEXT, |_| Text(TextFunction::Pad(Ends::End))),
    signature("strpos position", &[T, T], Kind::INTEGER, |_| Text(TextFunction::Position(Letters::Exact, Charset::Utf8))),
    signature("md5", &[T], Kind::TEXT, |_| Text(TextFunction::Md5)),
    signature("md5", &[Param::Bytes], Kind::TEXT, |_| Text(TextFunction::Md5)),
    signature("round", &[Param::Exact, I], Kind::NUMERIC, |_| Number(NumberFunction::Round(Rounding::Nearest))),
    signature("trunc", &[Param::Exact, I], Kind::NUMERIC, |_| Number(NumberFunction::Round(Rounding::TowardsZero))),
    signature("scale", &[Param::Exact], Kind::INTEGER, |_| Number(NumberFunction::Scale)),
    signature("sqrt", &[Param::Float], Kind::DOUBLE, |_| Number(NumberFunction::SquareRoot)),
    signature("power pow", &[Param::Float, Param::Float], Kind::DOUBLE, |_| Number(NumberFunction::Power)),
    signature("isfinite", &[Param::Moment], Kind::Boolean, |_| Time(TimeFunction::IsFinite)),
    signature("age", &[Param::Moment, Param::Moment], Kind::Interval, |_| Time(TimeFunction::Age)),
    signature("json_typeof jsonb_typeof", &[Param::Json], Kind::TEXT, |_| Json(JsonFunction::TypeName(Postgres))),
    signature("json_array_length jsonb_array_length", &[Param::Json], Kind::INTEGER, |_| Json(JsonFunction::ArrayLength)),
    signature("jsonb_exists", &[Param::Json, T], Kind::Boolean, |_| Json(JsonFunction::HasName)),
    signature("cardinality", &[Param::Array], Kind::INTEGER, |_| Collection(Of::Cardinality)),
    signature("array_ndims", &[Param::Array], Kind::INTEGER, |_| Collection(Of::Dimensions)),
    signature("array_length", &[Param::Array, I], Kind::INTEGER, |_| Collection(Of::ArrayLength)),
    signature("isempty", &[Param::Range], Kind::Boolean, |_| Collection(Of::IsEmpty)),
    signature("lower_inc", &[Param::Range], Kind::Boolean, |_| Collection(Of::IncludesBound { is_upper: false })),
    signature("upper_inc", &[Param::Range], Kind::Boolean, |_| Collection(Of::IncludesBound { is_upper: true })),
    signature("lower_inf", &[Param::Range], Kind::Boolean, |_| Collection(Of::LacksBound { is_upper: false })),
    signature("upper_inf", &[Param::Range], Kind::Boolean, |_| Collection(Of::LacksBound { is_upper: true })),
    signature("family", &[Param::Network], Kind::INTEGER, |_| Collection(Of::Family)),
    signature("masklen", &[Param::Network], Kind::INTEGER, |_| Collection(Of::PrefixLength)),
    signature("host", &[Param::Network], Kind::TEXT, |_| Collection(Of::Host)),
    signature("lpad", &[T, I], Kind::TEXT, |_| Text(TextFunction::Pad(Ends::Start))),
    signature("rpad", &[T, I], Kind::TEXT, |_| Text(TextFunction::Pad(Ends::End))),
    signature("substr substring", &[Param::Bytes, I], Kind::BLOB, |_| Text(TextFunction::Substring(Postgres))),
];

fn range_of(name: &str) -> Option<Kind> {
    Some(match name {
        "int4range" => Kind::INTEGER,
        "int8range" => Kind::BIGINT,
        "numrange" => Kind::NUMERIC,
        "daterange" => Kind::Date,
        "tsrange" => Kind::TIMESTAMP,
        "tstzrange" => Kind::ZONED_TIMESTAMP,
        _ => return None,
    })
}

impl Lowerer<'_> {
    pub fn postgres_call(&self, name: &str, arguments: Vec<Typed>) -> Lowered {
        let first = arguments
            .first()
            .map_or(&Kind::Unknown, |first| &first.kind);
        let exprs = || {
            arguments
                .iter()
                .map(|typed| typed.expr.clone())
                .collect::<Vec<_>>()
        };
        match (name, &arguments[..], first) {
            ("num_nulls" | "num_nonnulls", [_, ..], _) if arguments.len() <= 100 => {
                let counted = exprs().into_iter().map(|value| {
                    Typed::truth(value.null_test())
                        .negated_if(name == "num_nonnulls")
                        .expr
                });
                let sum = counted.reduce(|a, b| {
                    Expr::Arithmetic(Operator::Add, Box::new([a, b]), Numbers::Integer)
                });
                Ok(Typed::new(sum.unwrap_or(Expr::int(0)), Kind::INTEGER))
            }
            ("mod", [a, b], _) => {
                self.postgres_arithmetic(a.clone(), Operator::Remainder, b.clone())
            }
            ("abs" | "sign" | "round" | "trunc" | "floor" | "ceil" | "ceiling", [number], _) => {
                self.of_one_number(name, number.clone())
            }
            // Those of decimals are computed in decimal.
            ("sqrt" | "power" | "pow", ..)
                if arguments
                    .iter()
                    .any(|typed| matches!(typed.kind, Kind::Decimal { .. }))
                    && !arguments.iter().any(Typed::is_float) =>
            {
                unsupported(format!("{name}() of a decimal"))
            }
            ("length", [_], Kind::Bits { .. }) => Ok(Typed::new(
                Expr::Call(Function::LENGTH, exprs()),
                Kind::INTEGER,
            )),
            ("get_bit", [bits, place], Kind::Bits { .. }) => {
                let from = Expr::Arithmetic(
                    Operator::Add,
                    Box::new([self.argument(place.clone(), I)?.expr, Expr::int(1)]),
                    Numbers::Integer,
                );
                let digit = of_text(
                    TextFunction::Substring(Postgres),
                    [bits.expr.clone(), from, Expr::int(1)],
                );
                Ok(Typed::new(
                    stored(digit, &Kind::INTEGER, self.dialect),
                    Kind::INTEGER,
                ))
            }
            ("lower" | "upper", [_], Kind::Range { of, .. }) => Ok(Typed::new(
                Expr::Call(
                    Collection(Of::Bound {
                        is_upper: name == "upper",
                    }),
                    exprs(),
                ),
                (**of).clone(),
            )),
            ("array" | "[]" | "array_position", ..) => self.of_arrays(name, arguments),
            (_, [_, _] | [_, _, _], _) if range_of(name).is_some() => {
                self.make_range(range_of(name).unwrap_or(Kind::Unknown), arguments)
            }
            _ => match self.of_time(name, &arguments)? {
                Some(result) => Ok(result),
                None => self.of_texts(name, arguments),
            },
        }
    }

    fn of_one_number(&self, name: &str, number: Typed) -> Lowered {
        let function = match name {
            "abs" => NumberFunction::Abs,
            "sign" => NumberFunction::Sign,
            "round" => NumberFunction::Round(Rounding::Nearest),
            "trunc" => NumberFunction::Round(Rounding::TowardsZero),
            "floor" => NumberFunction::Round(Rounding::Floor),
            _ => NumberFunction::Round(Rounding::Ceiling),
        };
        // Only `abs` is defined on integers; the others take them as doubles.
        let number = match number.kind {
            Kind::Decimal { .. } if number_rank(&number).is_some() => number,
            Kind::Integer { .. } | Kind::Float { .. } if name == "abs" => number,
            _ => Typed {
                kind: Kind::DOUBLE,
                ..self.argument(number, Param::Float)?
            },
        };
        let kind = unbounded(&number.kind);
        let result = of_number(function, [number.expr]);
        let is_kept = name != "sign" && !matches!(kind, Kind::Integer { .. });
        Ok(Typed::new(
            if is_kept {
                result
            } else {
                stored(result, &kind, self.dialect)
            },
            kind,
        ))
    }

    fn of_texts(&self, name: &str, mut arguments: Vec<Typed>) -> Lowered {
        let is_citext = arguments
            .first()
            .is_some_and(|first| first.style() == TextStyle::Citext);
        let searches = matches!(
            name,
            "strpos" | "position" | "replace" | "split_part" | "starts_with" | "translate"
        );
        if searches && self.locale(&arguments)?.order.for_equality() != Collation::BINARY {
            return unsupported(format!("{name}() under a nondeterministic collation"));
        }
        match (name, &arguments[..]) {
            ("strpos", [text, sought]) if is_citext && sought.kind == Kind::Unknown => {
                let lower = |typed: &Typed| self.call("lower", vec![typed.clone()]);
                self.call(name, vec![lower(text)?, lower(sought)?])
            }
            // citext has its own, which ignore case.
            _ if searches && is_citext && name != "position" => {
                unsupported(format!("{name}() on citext"))
            }
            ("substring", [_, pattern, ..]) if !matches!(pattern.kind, Kind::Integer { .. }) => {
                unsupported("substring() by a pattern")
            }
            // Above 127 it depends on the database's encoding.
            ("chr", [code]) => match code.expr.as_literal().and_then(Value::as_integer) {
                Some(code @ 1..128) => Ok(Typed::new(
                    Expr::text(&char::from(code as u8).to_string()),
                    Kind::TEXT,
                )),
                _ => unsupported("chr() of this number"),
            },
            ("starts_with", [_, _]) => {
                let place = self.call("position", arguments)?.expr;
                Ok(Typed::truth(place.compare(Comparison::Equal, Expr::int(1))))
            }
            ("regexp_like", [subject, pattern]) if !is_citext => {
                self.regex(subject.clone(), pattern.clone(), false)
            }
            ("regexp_replace", [subject, pattern, replacement, flags @ ..])
                if !is_citext && flags.iter().all(|flags| flags.as_string() == Some("g")) =>
            {
                self.replace_matches(
                    subject.clone(),
                    pattern.clone(),
                    replacement,
                    !flags.is_empty(),
                )
            }
            ("concat" | "concat_ws", [_, ..]) => {
                let collated = self.collated(&arguments)?;
                let mut parts = if name == "concat" {
                    vec![Expr::text("")]
                } else {
                    Vec::new()
                };
                for part in arguments {
                    if part.kind == Kind::Boolean {
                        return unsupported("concat() of a boolean");
                    }
                    parts.push(self.postgres_text(self.postgres_padded(part)?)?);
                }
                Ok(Typed {
                    collated,
                    ..Typed::new(Expr::Call(Text(TextFunction::Join), parts), Kind::TEXT)
                })
            }
            ("octet_length", [_]) => self.call_listed(
                SIGNATURES,
                name,
                &[self.postgres_padded(arguments.remove(0))?],
            ),
            _ => self.call_listed(SIGNATURES, name, &arguments),
        }
    }

    fn of_arrays(&self, name: &str, arguments: Vec<Typed>) -> Lowered {
        match (
            name,
            &arguments[..],
            arguments.first().map(|first| &first.kind),
        ) {
            ("array", [], _) => Ok(Typed::new(Expr::text("{}"), Kind::Unknown)),
            ("array", _, Some(Kind::Array(_))) => unsupported("an array of arrays"),
            ("array", ..) => {
                let array = self.one_of(arguments, |parts| {
                    Expr::Call(Collection(Of::MakeArray), parts)
                })?;
                Ok(Typed {
                    kind: Kind::Array(Box::new(array.kind.clone())),
                    ..array
                })
            }
            ("[]", [array, index], Some(Kind::Array(element))) => {
                let parts = vec![array.expr.clone(), self.argument(index.clone(), I)?.expr];
                Ok(Typed {
                    expr: Expr::Call(Collection(Of::Element), parts),
                    kind: (**element).clone(),
                    ..*array
                })
            }
            ("array_position", [array, sought], Some(Kind::Array(element))) => {
                let as_element = Typed {
                    expr: array.expr.clone(),
                    kind: (**element).clone(),
                    ..*array
                };
                let comparable = self.comparable(as_element, Comparison::Equal, sought.clone())?;
                Ok(Typed::new(
                    Expr::Call(
                        Collection(Of::Find(comparable.collation)),
                        comparable.sides.into(),
                    ),
                    Kind::INTEGER,
                ))
            }
            _ => unsupported("this operation on this type"),
        }
    }

    fn make_range(&self, of: Kind, mut arguments: Vec<Typed>) -> Lowered {
        let brackets = arguments
            .split_off(2)
            .pop()
            .map_or(Ok(Expr::text("[)")), |text| {
                self.argument(text, T).map(|text| text.expr)
            })?;
        let mut parts = Vec::new();
        for bound in arguments {
            let Some(bound) = self.postgres_cast(bound, &Checked::new(of.clone(), self.dialect))?
            else {
                return unsupported("a range of this type");
            };
            parts.push(bound.expr);
        }
        parts.push(brackets);
        let kind = Kind::Range {
            of: Box::new(of),
            multi: false,
        };
        Ok(Typed::new(
            stored(
                Expr::Call(Collection(Of::MakeRange), parts),
                &kind,
                self.dialect,
            ),
            kind,
        ))
    }
}
