//! MySQL's CAST, and what it does to a value that is stored in a column.

use super::types::is_whole;
use crate::model::expr::{Expr, Function, NumberFunction, TextFunction, TimeFunction};
use crate::model::value::{Checked, Kind, Storage};
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::typed::{
    Collated, Lowered, Param, Strength, Typed, of_number, of_text, rounded, stored, unsupported,
};

impl Lowerer<'_> {
    /// `None` for a cast that is not modelled.
    pub fn mysql_cast(
        &self,
        subject: Typed,
        spelling: &str,
        target: &Checked,
    ) -> Lowered<Option<Typed>> {
        let unsigned = spelling.starts_with("UNSIGNED");
        let store = |expr: Expr| Expr::Stored(Box::new(expr), Storage::Checked(target.clone()));
        let expr = match (spelling, &target.kind) {
            _ if unsigned || spelling.starts_with("SIGNED") => {
                let kind = Kind::integer(64, unsigned);
                let number = match subject.kind {
                    Kind::Text { .. } | Kind::Unknown if self.names.is_in_query() => Typed::new(
                        of_number(NumberFunction::Leading { is_whole: true }, [subject.expr]),
                        Kind::BIGINT,
                    ),
                    _ => self.mysql_number(subject)?,
                };
                return Ok(Some(match is_whole(&number) {
                    true => Typed::new(
                        of_number(NumberFunction::Wrap { bits: 64, unsigned }, [number.expr]),
                        kind,
                    ),
                    false => Typed::new(stored(rounded(number.expr), &kind, self.dialect), kind),
                }));
            }
            ("BINARY", _) => return self.argument(subject, Param::Bytes).map(Some),
            ("CHAR", _) => {
                let collated = Some(Collated {
                    locale: self.catalog.default_locale(),
                    strength: Strength::Column,
                });
                return Ok(Some(Typed {
                    collated,
                    ..self.mysql_text(subject)?
                }));
            }
            (
                _,
                Kind::Text {
                    longest: Some(length),
                },
            ) if self.names.is_in_query() => {
                let collated = Some(Collated {
                    locale: self.catalog.default_locale(),
                    strength: Strength::Column,
                });
                let cut = |text| {
                    of_text(
                        TextFunction::Left(self.dialect),
                        [text, Expr::int(*length as i128)],
                    )
                };
                return Ok(Some(Typed {
                    collated,
                    ..self.mysql_text(subject)?.map(cut)
                }));
            }
            (_, Kind::Decimal { .. } | Kind::Float { .. }) if subject.kind == Kind::Unknown => {
                store(subject.expr)
            }
            (_, Kind::Decimal { .. } | Kind::Float { .. }) => {
                store(self.mysql_number(subject)?.expr)
            }
            (_, Kind::Time) if subject.kind.is_calendar() => store(Expr::Call(
                Function::Time(TimeFunction::TimeOfDay),
                vec![subject.expr],
            )),
            // A typed literal keeps its fraction, and has no range of its own.
            ("TIMESTAMP", _) => return self.mysql_temporal(subject, &Kind::Date).map(Some),
            (_, Kind::Date | Kind::Timestamp { .. } | Kind::Time) => {
                store(self.mysql_temporal(subject, &target.kind)?.expr)
            }
            _ => return Ok(None),
        };
        Ok(Some(Typed {
            detail: target.detail,
            ..Typed::new(expr, target.kind.clone())
        }))
    }

    pub fn mysql_assigned(&self, typed: Typed, kind: &Kind) -> Lowered {
        match kind {
            Kind::Integer { .. } | Kind::Boolean if !is_whole(&typed) => {
                Ok(self.mysql_number(typed)?.map(rounded))
            }
            _ if kind.is_numeric() => self.mysql_number(typed),
            Kind::Date | Kind::Timestamp { .. } | Kind::Time => self.mysql_temporal(typed, kind),
            Kind::Blob { .. } => self.argument(typed, Param::Bytes),
            Kind::Enum(_) if typed.kind.is_numeric() => unsupported("storing a number in an ENUM"),
            Kind::Text { .. } | Kind::Enum(_) | Kind::Json => self.mysql_text(typed),
            _ => unsupported("storing an expression in this type"),
        }
    }
}
