//! How PostgreSQL gives literals a type, and which type and collation two expressions meet in.

use crate::model::expr::{Comparison, Ends, Expr, TextFunction};
use crate::model::value::{
    Array, Checked, Collation, Cut, Detail, Kind, Letters, Moment, Notation, Range, TextStyle,
    Value, zone,
};
use crate::sql::catalog::{Definition, UserType};
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::typed::{
    Assumption, Comparable, Lowered, Param, Typed, folded, of_text, stored, unbounded,
    unbounded_detail, unsupported,
};

pub fn is_zoned(kind: &Kind) -> bool {
    matches!(kind, Kind::Timestamp { zoned: true, .. })
}

/// The place of a number's type among those that PostgreSQL converts upwards unasked.
pub fn number_rank(typed: &Typed) -> Option<u32> {
    match typed.kind {
        _ if typed.detail == Detail::Money => None,
        Kind::Integer { max, .. } => Some(max.ilog2()),
        Kind::Decimal { .. } => Some(100),
        Kind::Float { single } => Some(102 - u32::from(single)),
        _ => None,
    }
}

pub fn without_padding(text: Expr) -> Expr {
    of_text(
        TextFunction::TrimCharacters(Ends::End),
        [text, Expr::text(" ")],
    )
}

impl Lowerer<'_> {
    /// Gives a string literal the type of what it meets. Anything else stays as it is.
    pub fn read_as(&self, typed: Typed, kind: &Kind, detail: Detail) -> Lowered {
        let (Kind::Unknown, Expr::Literal(literal)) = (&typed.kind, &typed.expr) else {
            return Ok(typed);
        };
        let kind = if detail == Detail::Money {
            kind.clone()
        } else {
            unbounded(kind)
        };
        let mut value = literal.clone();
        let is_known = !matches!(
            kind,
            Kind::Written(
                Notation::Word
                    | Notation::Xml
                    | Notation::Hstore
                    | Notation::Vector(_)
                    | Notation::Template(_)
                    | Notation::Geometry { .. }
            )
        );
        if let Some(text) = literal.as_text() {
            value = self.as_it_was_meant(text, &kind)?;
        }
        match (Checked {
            kind: kind.clone(),
            detail,
            dialect: self.dialect,
        })
        .stored(value)
        .filter(|value| is_known || value.is_null())
        {
            Some(value) => Ok(Typed {
                expr: Expr::Literal(value),
                kind,
                detail,
                ..typed
            }),
            None => unsupported(format!("{} as a value of this type", literal.literal())),
        }
    }

    /// A literal is read once, with the labels and the time zone of its own time.
    fn as_it_was_meant(&self, text: &str, kind: &Kind) -> Lowered<Value> {
        let each = |items: &mut dyn Iterator<Item = &mut Value>, kind: &Kind| {
            for item in items.filter(|item| !item.is_null()) {
                *item = self.as_it_was_meant(&item.to_text(), kind)?;
            }
            Ok(())
        };
        match (kind, Moment::parse(text)) {
            (Kind::Date, _) if text.eq_ignore_ascii_case("epoch") => {
                return Ok(Value::Date(Moment(0)));
            }
            (Kind::Timestamp { .. }, _) if text.eq_ignore_ascii_case("epoch") => {
                return Ok(Value::Timestamp(Moment(0)));
            }
            (Kind::Enum(labels), _) => {
                let is_it = |ty: &&UserType| {
                    !ty.is_dropped
                        && matches!(&ty.definition, Definition::Enum(own) if own[..] == labels[..])
                };
                let ty = self
                    .catalog
                    .types
                    .iter()
                    .find(is_it)
                    .zip(self.occasion.step);
                return Ok(Value::text(
                    ty.map_or(text, |(ty, step)| ty.final_label(text, step)),
                ));
            }
            (Kind::Array(element), _) => {
                if let Some(mut array) = Array::parse(text) {
                    each(&mut array.items.iter_mut(), element)?;
                    return Ok(Value::Array(Box::new(array)));
                }
            }
            (Kind::Range { of, multi }, _) => {
                if let Some(mut range) = Range::parse(text, *multi) {
                    let cuts = range
                        .spans
                        .iter_mut()
                        .flat_map(|span| [&mut span.start, &mut span.end]);
                    each(
                        &mut cuts.filter_map(|cut| {
                            if let Cut::Before(bound) | Cut::After(bound) = cut {
                                Some(bound)
                            } else {
                                None
                            }
                        }),
                        of,
                    )?;
                    return Ok(Value::Range(Box::new(range)));
                }
            }
            (_, Some(spelled)) if is_zoned(kind) && spelled.local.is_finite() => {
                match &self.occasion.zone {
                    _ if spelled.offset.is_some() => self.notes.has_offsets.set(true),
                    None => self.assume(Assumption::LiteralZone),
                    Some(name) => {
                        let moment = zone(name).and_then(|zone| spelled.local.local_to_utc(&zone));
                        return moment.map_or_else(
                            || unsupported(format!("a time in {name}")),
                            |moment| Ok(Value::Timestamp(moment)),
                        );
                    }
                }
            }
            _ => {}
        }
        Ok(Value::text(text))
    }

    /// Each as the other's type if it is a literal, and as text if both are.
    pub fn read_as_each_other(&self, left: Typed, right: Typed) -> Lowered<[Typed; 2]> {
        let left = match right.kind {
            Kind::Unknown => self.read_as(left, &Kind::TEXT, Detail::None)?,
            _ => self.read_as(left, &right.kind, unbounded_detail(right.detail))?,
        };
        let right = self.read_as(right, &left.kind, unbounded_detail(left.detail))?;
        Ok([left, right])
    }

    pub fn postgres_argument(&self, typed: Typed, param: Param) -> Lowered {
        let kind = match param {
            Param::Truth => Kind::Boolean,
            Param::Text => Kind::TEXT,
            Param::Bytes => Kind::BLOB,
            Param::Integer => Kind::INTEGER,
            Param::Exact => Kind::NUMERIC,
            Param::Float => Kind::DOUBLE,
            Param::Moment => Kind::ZONED_TIMESTAMP,

            Param::Json => Kind::Json,
            Param::Network => Kind::Network { is_cidr: false },
            Param::Array | Param::Range => Kind::Written(Notation::Word),
        };
        let typed = self.read_as(typed, &kind, Detail::None)?;
        match (param, &typed.kind) {
            _ if typed.detail == Detail::Money => unsupported("money here"),
            (Param::Text, Kind::Text { .. }) => Ok(Typed {
                kind,
                detail: Detail::None,
                ..typed
            }),
            (Param::Float, Kind::Integer { .. } | Kind::Decimal { .. }) => Ok(Typed::new(
                folded(stored(typed.expr, &kind, self.dialect))?,
                kind,
            )),
            (Param::Truth, Kind::Boolean)
            | (Param::Bytes, Kind::Blob { .. })
            | (Param::Integer | Param::Exact, Kind::Integer { .. })
            | (Param::Exact, Kind::Decimal { .. })
            | (Param::Float, Kind::Float { .. })
            | (Param::Moment, Kind::Date | Kind::Timestamp { .. })
            | (Param::Json, Kind::Json)
            | (Param::Array, Kind::Array(_))
            | (Param::Range, Kind::Range { .. })
            | (Param::Network, Kind::Network { .. }) => Ok(typed),
            _ => unsupported("a value of this type here"),
        }
    }

    /// A CHAR(n) with its padding, which patterns and a few functions see.
    pub fn postgres_padded(&self, typed: Typed) -> Lowered {
        match typed.kind {
            _ if typed.style() != TextStyle::Fixed => Ok(typed),
            Kind::Text {
                longest: Some(length),
            } => Ok(typed.map(|text| {
                of_text(
                    TextFunction::Pad(Ends::End),
                    [text, Expr::int(length as i128)],
                )
            })),
            _ => unsupported("the padding of a computed CHAR(n)"),
        }
    }

    pub fn postgres_unified(&self, alternatives: Vec<Typed>) -> Lowered<Vec<Typed>> {
        let typed = || {
            alternatives
                .iter()
                .filter(|typed| typed.kind != Kind::Unknown)
        };
        let rank = |typed: &Typed| match typed.kind {
            Kind::Timestamp { zoned, .. } => 1 + u32::from(zoned),
            Kind::Text { .. } => u32::from(typed.style() != TextStyle::Citext),
            _ => number_rank(typed).unwrap_or(0),
        };
        let widest = typed().rev().max_by_key(|typed| rank(typed));
        let kind = widest.map_or(Kind::TEXT, |widest| {
            if widest.detail == Detail::Money {
                widest.kind.clone()
            } else {
                unbounded(&widest.kind)
            }
        });
        let target = Checked {
            kind,
            detail: widest.map_or(Detail::None, |widest| unbounded_detail(widest.detail)),
            dialect: self.dialect,
        };
        let collated = self.collated(&alternatives)?;
        let is_number = widest.is_some_and(|widest| number_rank(widest).is_some());
        let mut unified = Vec::new();
        for typed in alternatives {
            let is_kin = typed.kind == Kind::Unknown
                || is_number && number_rank(&typed).is_some()
                || typed.kind.is_calendar() && target.kind.is_calendar()
                || std::mem::discriminant(&typed.kind) == std::mem::discriminant(&target.kind);
            let Some(converted) = self.postgres_cast(typed, &target)?.filter(|_| is_kin) else {
                return unsupported("a choice among these types");
            };
            unified.push(Typed {
                collated,
                expr: folded(converted.expr)?,
                ..converted
            });
        }
        Ok(unified)
    }

    /// NULLIF gives its first argument as the comparison has converted it.
    pub fn postgres_nullif_result(&self, value: Typed, other: &Typed) -> Lowered {
        let [value, other] = self.read_as_each_other(value, other.clone())?;
        Ok(match (&value.kind, &other.kind) {
            (Kind::Integer { .. }, Kind::Decimal { .. }) => Typed::new(value.expr, Kind::NUMERIC),
            (Kind::Integer { .. } | Kind::Decimal { .. }, Kind::Float { .. }) => {
                self.argument(value, Param::Float)?
            }
            (Kind::Text { .. }, _) if value.style() != other.style() => {
                self.argument(value, Param::Text)?
            }
            _ => value,
        })
    }

    /// The collation under which values of this type are compared.
    pub fn postgres_collation(&self, sides: [&Typed; 2], is_ordering: bool) -> Lowered<Collation> {
        let locale = self.locale(sides)?;
        if is_ordering && !locale.is_order_known {
            self.assume(Assumption::TextOrder);
        }
        if sides.iter().any(|side| side.style() != TextStyle::Citext) {
            return Ok(locale.order);
        }
        if locale.order == Collation::BINARY {
            Ok(Collation::of(Letters::Lower))
        } else {
            unsupported("citext under this collation")
        }
    }

    pub fn postgres_comparable(
        &self,
        left: Typed,
        comparison: Comparison,
        right: Typed,
    ) -> Lowered<Comparable> {
        let [left, right] = self.read_as_each_other(left, right)?;
        let is_ordering = comparison.is_ordering();
        let mut collation = Collation::BINARY;
        let is_fit = match (&left.kind, &right.kind) {
            _ if number_rank(&left).is_some() && number_rank(&right).is_some() => {
                let as_float = |side: Typed| {
                    if side.expr.is_constant() {
                        self.argument(side, Param::Float)
                    } else {
                        Ok(side)
                    }
                };
                let [left, right] = if left.is_float() || right.is_float() {
                    [as_float(left)?, as_float(right)?]
                } else {
                    [left, right]
                };
                return Ok(Comparable {
                    sides: [left.expr, right.expr],
                    collation,
                });
            }
            (Kind::Text { .. }, Kind::Text { .. }) => {
                collation = self.postgres_collation([&left, &right], is_ordering)?;
                // Beside a CHAR(n), a VARCHAR is taken for one too.
                let converted = |side: &Typed, other: &Typed| match [side.style(), other.style()] {
                    [TextStyle::Varchar, TextStyle::Fixed] => without_padding(side.expr.clone()),
                    _ => side.expr.clone(),
                };
                return Ok(Comparable {
                    sides: [converted(&left, &right), converted(&right, &left)],
                    collation,
                });
            }
            (Kind::Enum(labels), Kind::Enum(_)) if is_ordering => {
                return Ok(Comparable {
                    sides: [
                        self.enum_rank(&left, labels)?,
                        self.enum_rank(&right, labels)?,
                    ],
                    collation,
                });
            }
            (a, b) if a.is_calendar() && b.is_calendar() => {
                if is_zoned(a) != is_zoned(b)
                    && !left.expr.reads_clock()
                    && !right.expr.reads_clock()
                {
                    self.assume(Assumption::SessionZone);
                }
                true
            }
            (Kind::Array(a), Kind::Array(b)) if a.is_textual() && unbounded(a) == unbounded(b) => {
                collation = self.postgres_collation([&left, &right], is_ordering)?;
                !is_ordering || matches!(**a, Kind::Text { .. })
            }
            (Kind::Array(a), Kind::Array(b)) => {
                unbounded(a) == unbounded(b)
                    && !matches!(**a, Kind::Written(_) | Kind::Unknown | Kind::Json)
            }
            (Kind::Range { of, .. }, other) => left.kind == *other && !of.is_textual(),
            // Only `jsonb` has equality.
            (Kind::Json, Kind::Json) => {
                !is_ordering && ![left.detail, right.detail].contains(&Detail::Verbatim)
            }
            (Kind::Written(Notation::Mac | Notation::ZonedTime), Kind::Written(_)) => !is_ordering,
            (Kind::Written(_), _) => false,
            (Kind::Network { .. }, Kind::Network { .. }) => true,
            (a, b) => {
                unbounded(a) == unbounded(b)
                    && (left.detail == Detail::Money) == (right.detail == Detail::Money)
            }
        };
        if is_fit {
            Ok(Comparable {
                sides: [left.expr, right.expr],
                collation,
            })
        } else {
            unsupported("this comparison of these types")
        }
    }
}
