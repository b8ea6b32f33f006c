//! Constants, with the type that each dialect gives them.

use super::expression::{Lowerer, Notes};
use super::names::Columns;
use super::typed::{Lowered, Typed, mysql_decimal, unsupported};
use crate::base::error::{Origin, Result};
use crate::base::text::unhex;
use crate::model::expr::Expr;
use crate::model::schema::Dialect;
use crate::model::value::{Decimal, Kind, Value};
use crate::sql::catalog::Catalog;
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::Statement;
use sqlparser::ast;

/// The values of comma-separated SQL literals.
pub fn literals(text: &str, origin: &Origin, dialect: Dialect) -> Result<Vec<Value>> {
    let statement = Statement::new(text.to_owned(), origin, dialect)?;
    let catalog = Catalog::new(dialect);
    let value = |item| {
        let lowered = Lowerer::new(&catalog, &Columns::none(dialect), &Notes::default())
            .fragment(&Fragment::of(item))
            .ok();
        let constant = lowered.and_then(|typed| {
            typed
                .expr
                .eval(&Value::Null)
                .ok()
                .map(|value| value.into_owned())
        });
        constant.ok_or_else(|| {
            origin.error(format!(
                "`{}` is no SQL literal; text goes in single quotes",
                item.source()
            ))
        })
    };
    statement.cursor().list().into_iter().map(value).collect()
}

impl<'a> Lowerer<'a> {
    pub fn literal(&self, literal: &ast::Value) -> Lowered {
        use ast::Value as Sql;
        let (value, kind) = match literal {
            Sql::Null => (Value::Null, Kind::Unknown),
            Sql::Boolean(truth) => ((*truth).into(), Kind::Boolean),
            Sql::Number(digits, _) => return self.numeral(digits),
            Sql::Placeholder(name) => {
                return self
                    .names
                    .resolve(&[ast::Ident::new(name)])
                    .unwrap_or_else(|| unsupported(name));
            }
            Sql::HexStringLiteral(digits) if self.dialect != Dialect::Postgres => {
                match unhex(digits) {
                    Some(bytes) => (Value::Blob(bytes), Kind::BLOB),
                    None => return unsupported(literal),
                }
            }
            Sql::SingleQuotedByteStringLiteral(bits) if self.dialect == Dialect::Mysql => {
                match u64::from_str_radix(bits, 2) {
                    Ok(integer) => return self.numeral(&integer.to_string()),
                    Err(_) => return unsupported(literal),
                }
            }
            Sql::HexStringLiteral(_) => return unsupported(literal),
            text => (
                Value::Text(text.clone().into_string().unwrap_or_default()),
                Kind::Unknown,
            ),
        };
        Ok(Typed::new(Expr::Literal(value), kind))
    }

    pub(super) fn numeral(&self, digits: &str) -> Lowered {
        let is_float = self.dialect == Dialect::Sqlite
            || self.dialect == Dialect::Mysql && digits.contains(['e', 'E']);
        let widths = [
            Kind::INTEGER,
            Kind::BIGINT,
            Kind::integer(64, self.dialect == Dialect::Mysql),
        ];
        let whole = digits.parse().ok().map(Value::Int);
        if let Some((whole, kind)) = whole.and_then(|whole| {
            Some((
                whole.clone(),
                widths
                    .into_iter()
                    .find(|kind| kind.convert(&mut whole.clone()))?,
            ))
        }) {
            return Ok(Typed::new(Expr::Literal(whole), kind));
        }
        match (digits.parse(), Decimal::parse(digits)) {
            (Ok(real), _) if is_float => {
                Ok(Typed::new(Expr::Literal(Value::Real(real)), Kind::DOUBLE))
            }
            (_, Some(exact)) => {
                let kind = if self.dialect == Dialect::Mysql {
                    mysql_decimal(exact.scale())
                } else {
                    Kind::NUMERIC
                };
                Ok(Typed::new(Expr::Literal(Value::Decimal(exact)), kind))
            }
            _ => unsupported(format!("the number {digits}")),
        }
    }
}
