//! CAST, COLLATE and the conversions that a database applies by itself.

use super::expression::Lowerer;
use super::typed::{Collated, Lowered, Typed, folded, unsupported};
use crate::base::error::Origin;
use crate::model::expr::Expr;
use crate::model::schema::Dialect;
use crate::model::value::{Checked, Kind, Locale, Storage};
use crate::sql::syntax::tokens::Statement;
use sqlparser::ast;

impl<'a> Lowerer<'a> {
    /// The alternatives, converted to the one type that they all can take.
    pub fn unified(&self, alternatives: Vec<Typed>) -> Lowered<Vec<Typed>> {
        match self.dialect {
            Dialect::Sqlite => Ok(self.sqlite_unified(alternatives)),
            Dialect::Postgres => self.postgres_unified(alternatives),
            Dialect::Mysql => self.mysql_unified(alternatives),
        }
    }

    /// The collation that texts have when they meet.
    pub fn collated<'t>(
        &self,
        parts: impl IntoIterator<Item = &'t Typed>,
    ) -> Lowered<Option<Collated>> {
        let mut winner: Option<Collated> = None;
        for next in parts.into_iter().filter_map(|part| part.collated) {
            winner = Some(match winner {
                Some(own)
                    if own.strength > next.strength
                        || own.strength == next.strength && own.locale == next.locale =>
                {
                    own
                }
                Some(own) if own.strength == next.strength => {
                    let locale = match self.dialect {
                        Dialect::Sqlite => Some(own.locale),
                        Dialect::Postgres if own.locale.is_default => Some(next.locale),
                        Dialect::Postgres => next.locale.is_default.then_some(own.locale),
                        Dialect::Mysql => Self::mysql_prevailing(own.locale, next.locale),
                    };
                    let Some(locale) = locale else {
                        return unsupported("this mix of collations");
                    };
                    Collated { locale, ..own }
                }
                _ => next,
            });
        }
        Ok(winner)
    }

    pub fn locale<'t>(&self, parts: impl IntoIterator<Item = &'t Typed>) -> Lowered<Locale> {
        Ok(self
            .collated(parts)?
            .map_or_else(|| self.catalog.default_locale(), |collated| collated.locale))
    }

    pub(super) fn cast(&self, subject: Typed, data_type: &ast::DataType) -> Lowered {
        let spelling = data_type.to_string();
        if self.dialect == Dialect::Sqlite {
            return Ok(self.sqlite_cast(subject, &spelling));
        }
        let name = Statement::new(spelling.clone(), &Origin::setting("", ""), self.dialect)
            .and_then(|mut statement| {
                statement.occasion = self.occasion.clone();
                self.catalog.type_name(&mut statement.cursor())
            });
        let Ok(name) = name else {
            return unsupported(format!("a cast to {spelling}"));
        };
        let target = self.catalog.checked(&name, self.catalog.default_locale());
        let has_rules = self
            .catalog
            .domains(&name)
            .any(|domain| !domain.checks.is_empty() || domain.value.not_null.is_some());
        let cast = match self.dialect {
            _ if has_rules && !subject.expr.is_constant() => None,
            Dialect::Postgres => self.postgres_cast(subject, &target)?,
            _ => self.mysql_cast(subject, &spelling, &target)?,
        };
        let Some(cast) = cast else {
            return unsupported(format!("this cast to {spelling}"));
        };
        Ok(Typed {
            expr: folded(cast.expr)?,
            ..cast
        })
    }

    /// The value as a generated column of this type gets it.
    pub fn assigned(&self, typed: Typed, storage: &Storage) -> Lowered<Expr> {
        let Some(target) = storage
            .checked()
            .filter(|_| self.dialect != Dialect::Sqlite)
        else {
            return Ok(Expr::Stored(Box::new(typed.expr), storage.clone()));
        };
        // Unlike a cast, it cuts no text short.
        let kind = if matches!(target.kind, Kind::Text { .. }) {
            Kind::TEXT
        } else {
            target.kind.clone()
        };
        let converted = match self.dialect {
            Dialect::Postgres => self.postgres_cast(typed, &Checked { kind, ..*target })?,
            _ => Some(self.mysql_assigned(typed, &kind)?),
        };
        let Some(converted) = converted else {
            return unsupported("storing this expression in this type");
        };
        Ok(match converted.expr {
            Expr::Stored(inner, own) if own == *storage => Expr::Stored(inner, own),
            other => Expr::Stored(Box::new(other), storage.clone()),
        })
    }
}
