//! PostgreSQL's functions of dates and times.

use super::types::is_zoned;
use crate::model::expr::Function::Time;
use crate::model::expr::{Expr, Field, Function, TimeFunction};
use crate::model::schema::Dialect::Postgres;
use crate::model::value::{Checked, Kind, MINUTE, Unit, zone};
use crate::sql::lower::date_format::formatted;
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::typed::{Assumption, Lowered, Typed, field_named, unsupported};

/// Whether `extract` or `date_part` takes this field from a value of this kind.
fn has_field(name: &str, kind: &Kind, field: &Field) -> bool {
    match kind {
        Kind::Timestamp { .. } => true,
        Kind::Date => {
            name == "date_part" || !matches!(field, Field::Hour | Field::Minute | Field::Second)
        }
        Kind::Time => matches!(
            field,
            Field::Hour | Field::Minute | Field::Second | Field::Epoch
        ),
        Kind::Interval => matches!(
            field,
            Field::Year
                | Field::Month
                | Field::Day
                | Field::Hour
                | Field::Minute
                | Field::Second
                | Field::Epoch
        ),
        _ => false,
    }
}

impl Lowerer<'_> {
    /// `None` for a function of another sort.
    pub(super) fn of_time(&self, name: &str, arguments: &[Typed]) -> Lowered<Option<Typed>> {
        let now = Typed::new(
            Expr::Call(Function::Clock, Vec::new()),
            Kind::ZONED_TIMESTAMP,
        );
        let cast =
            |typed: Typed, kind: Kind| self.postgres_cast(typed, &Checked::new(kind, self.dialect));
        let word = arguments.first().and_then(Typed::as_string).unwrap_or("");
        let in_session_zone = |moment: &Typed| {
            if is_zoned(&moment.kind) && !moment.expr.reads_clock() {
                self.assume(Assumption::SessionZone);
            }
        };
        Ok(Some(match (name, arguments) {
            (
                "now"
                | "current_timestamp"
                | "transaction_timestamp"
                | "statement_timestamp"
                | "clock_timestamp",
                [],
            ) => now,
            ("localtimestamp", []) => Typed {
                kind: Kind::TIMESTAMP,
                ..now
            },
            ("current_date", []) => return cast(now, Kind::Date),
            ("date", [moment]) => return cast(moment.clone(), Kind::Date),
            ("age", [moment]) => self.call(
                name,
                vec![self.call("current_date", Vec::new())?, moment.clone()],
            )?,
            ("extract" | "date_part", [_, subject]) => {
                let field = field_named(word).filter(|field| has_field(name, &subject.kind, field));
                let Some(field) = field else {
                    return unsupported(format!("the field {word} of this type"));
                };
                if !matches!(field, Field::Epoch | Field::Second) {
                    in_session_zone(subject);
                }
                let exact = Typed::new(
                    Expr::Call(
                        Time(TimeFunction::Extract(field, Postgres)),
                        vec![subject.expr.clone()],
                    ),
                    Kind::NUMERIC,
                );
                return if name == "extract" {
                    Ok(Some(exact))
                } else {
                    cast(exact, Kind::DOUBLE)
                };
            }
            ("to_char", [moment, pattern]) if moment.kind.is_calendar() => {
                in_session_zone(moment);
                formatted(moment.expr.clone(), pattern.as_string(), Postgres)?
            }
            ("date_trunc", [_, moment]) if moment.kind.is_calendar() => {
                let Some(unit) =
                    Unit::named(word).filter(|unit| !matches!(unit, Unit::Months(13..)))
                else {
                    return unsupported(format!("the field {word}"));
                };
                if !matches!(unit, Unit::Micros(..=MINUTE)) {
                    in_session_zone(moment);
                }
                // A date goes to the session's zone and mostly comes straight back, so it is left without one.
                let kind = Kind::Timestamp {
                    zoned: is_zoned(&moment.kind),
                    narrow: false,
                };
                Typed::new(
                    Expr::Call(
                        Time(TimeFunction::Truncate(unit)),
                        vec![moment.expr.clone()],
                    ),
                    kind,
                )
            }
            (
                "timezone",
                [
                    _,
                    Typed {
                        expr,
                        kind: Kind::Timestamp { zoned, .. },
                        ..
                    },
                ],
            ) if zone(word).is_some() => {
                let function = Time(if *zoned {
                    TimeFunction::ToLocal
                } else {
                    TimeFunction::ToUtc
                });
                let is_utc = zone(word) == zone("UTC");
                let expr = if is_utc {
                    expr.clone()
                } else {
                    Expr::Call(function, vec![expr.clone(), Expr::text(word)])
                };
                Typed::new(
                    expr,
                    Kind::Timestamp {
                        zoned: !zoned,
                        narrow: false,
                    },
                )
            }
            _ => return Ok(None),
        }))
    }
}
