//! Calls, the functions that SQL writes with keywords, and those that all dialects have.

use sqlparser::ast;

use super::expression::Lowerer;
use super::typed::{Lowered, Typed, folded, plain_arguments, unsupported};
use crate::base::ids::{ColumnId, Id};
use crate::model::expr::{CollectionFunction, Comparison, Expr, Function};
use crate::model::schema::Dialect;
use crate::model::value::{Array, Detail, Kind, Unit, Value};

impl Lowerer<'_> {
    fn interval(&self, interval: &ast::Interval) -> Lowered {
        let unit = interval
            .leading_field
            .as_ref()
            .map(|field| Unit::named(&field.to_string()));
        match (self.lower(&interval.value)?, unit) {
            (amount, Some(Some(unit))) if self.dialect == Dialect::Mysql => {
                self.mysql_interval(amount, unit)
            }
            (text, None | Some(Some(_)))
                if self.dialect == Dialect::Postgres && text.kind == Kind::Unknown =>
            {
                let detail = unit
                    .flatten()
                    .filter(|&unit| unit != Unit::SECOND)
                    .map_or(Detail::None, Detail::Unit);
                self.read_as(text, &Kind::Interval, detail)
            }
            _ => unsupported("an interval in this form"),
        }
    }

    pub fn function_syntax(&self, expr: &ast::Expr) -> Lowered {
        use ast::Expr as Sql;
        let lowered = |arguments: Vec<&Sql>| {
            arguments
                .into_iter()
                .map(|argument| self.lower(argument))
                .collect::<Lowered<Vec<_>>>()
        };
        let call = |name: &str, arguments: Vec<&Sql>| self.call(name, lowered(arguments)?);
        let is_whole = |field: &ast::CeilFloorKind| {
            *field == ast::CeilFloorKind::DateTimeField(ast::DateTimeField::NoDateTime)
        };
        match expr {
            Sql::Function(function) => {
                let path: Vec<String> = function
                    .name
                    .0
                    .iter()
                    .filter_map(|part| part.as_ident())
                    .map(|name| self.folded_name(name))
                    .collect();
                let arguments = plain_arguments(function)?;
                match (path.last().map_or("", String::as_str), &arguments[..]) {
                    ("timestampdiff" | "timestampadd", [unit, a, b])
                        if self.dialect == Dialect::Mysql =>
                    {
                        let unit = Typed::new(
                            Expr::text(unit.to_string().trim_matches('`')),
                            Kind::Unknown,
                        );
                        self.call(
                            &path[path.len() - 1],
                            vec![unit, self.lower(a)?, self.lower(b)?],
                        )
                    }
                    _ => self.call_by_path(&path, lowered(arguments)?),
                }
            }
            Sql::Substring {
                expr,
                substring_from: Some(from),
                substring_for,
                ..
            } => call(
                "substring",
                [&**expr, from]
                    .into_iter()
                    .chain(substring_for.as_deref())
                    .collect(),
            ),
            Sql::Trim {
                trim_where,
                trim_what,
                expr,
                trim_characters,
            } => {
                let name = match trim_where {
                    Some(ast::TrimWhereField::Leading) => "ltrim",
                    Some(ast::TrimWhereField::Trailing) => "rtrim",
                    _ => "trim",
                };
                call(
                    name,
                    [&**expr]
                        .into_iter()
                        .chain(trim_what.as_deref())
                        .chain(trim_characters.iter().flatten())
                        .collect(),
                )
            }
            Sql::Position { expr, r#in } => call("position", vec![r#in, expr]),
            Sql::Floor { expr, field } if is_whole(field) => call("floor", vec![expr]),
            Sql::Ceil { expr, field } if is_whole(field) => call("ceil", vec![expr]),
            Sql::Extract { field, expr, .. } => {
                let field = Typed::new(
                    Expr::text(field.to_string().trim_matches('\'')),
                    Kind::Unknown,
                );
                self.call("extract", vec![field, self.lower(expr)?])
            }
            Sql::AtTimeZone {
                timestamp,
                time_zone,
            } => call("timezone", vec![time_zone, timestamp]),
            Sql::Interval(interval)
                if interval.last_field.is_none() && self.dialect != Dialect::Sqlite =>
            {
                self.interval(interval)
            }
            Sql::Array(array) if self.dialect == Dialect::Postgres => {
                self.call("array", lowered(array.elem.iter().collect())?)
            }
            Sql::CompoundFieldAccess { root, access_chain }
                if self.dialect == Dialect::Postgres =>
            {
                match &access_chain[..] {
                    [ast::AccessExpr::Subscript(ast::Subscript::Index { index })] => {
                        call("[]", vec![root, index])
                    }
                    _ => unsupported("this form of subscript"),
                }
            }
            Sql::Tuple(_) => unsupported("a row value here"),
            _ => unsupported("this form of expression"),
        }
    }

    pub fn folded_name(&self, name: &ast::Ident) -> String {
        if name.quote_style.is_some() && self.dialect == Dialect::Postgres {
            name.value.clone()
        } else {
            name.value.to_lowercase()
        }
    }

    /// A built-in function.
    pub fn call(&self, name: &str, mut arguments: Vec<Typed>) -> Lowered {
        if let Some(opaque) = self.opaque_call(name, &arguments) {
            return opaque;
        }
        let has_if = self.dialect != Dialect::Postgres;
        let result = match (name, &arguments[..]) {
            ("coalesce", [_]) => arguments.remove(0),
            ("coalesce", [_, ..]) => {
                self.one_of(arguments, |parts| Expr::Call(Function::Coalesce, parts))?
            }
            ("ifnull", [_, _]) if has_if => return self.call("coalesce", arguments),
            ("nullif", [value, other]) => {
                let is_equal = self
                    .compare(self.repeat(value)?, Comparison::Equal, other.clone())?
                    .expr;
                let value = match self.dialect {
                    Dialect::Sqlite => Typed::new(value.expr.clone(), value.kind.clone()),
                    Dialect::Postgres => self.postgres_nullif_result(value.clone(), other)?,
                    Dialect::Mysql => value.clone(),
                };
                value.map(|value| Expr::Case(vec![is_equal, Expr::NULL, value]))
            }
            ("if" | "iif", [_, _, _]) if has_if => {
                let condition = self.as_condition(arguments.remove(0))?;
                self.one_of(arguments, |results| {
                    Expr::Case([vec![condition], results].concat())
                })?
            }
            ("least" | "greatest", [_, ..]) if self.dialect != Dialect::Sqlite => {
                self.extreme(name == "greatest", arguments)?
            }
            _ => match self.dialect {
                Dialect::Sqlite => self.sqlite_call(name, arguments)?,
                Dialect::Postgres => self.postgres_call(name, arguments)?,
                Dialect::Mysql => self.mysql_call(name, arguments)?,
            },
        };
        Ok(Typed {
            expr: folded(result.expr)?,
            ..result
        })
    }

    /// PostgreSQL's LEAST and GREATEST pass over NULL; MySQL's do not.
    fn extreme(&self, is_greatest: bool, arguments: Vec<Typed>) -> Lowered {
        let skips_null = self.dialect == Dialect::Postgres;
        let arguments = if skips_null {
            arguments
        } else {
            self.mysql_with_dates_read(arguments)?
        };
        let arguments = self.unified(arguments)?;
        let shape = Typed {
            expr: Expr::Column(ColumnId::first()),
            kind: arguments[0].kind.clone(),
            ..arguments[0]
        };
        let collation = self
            .comparable(shape.clone(), Comparison::Less, shape.clone())?
            .collation;
        let function = Function::Extreme {
            is_greatest,
            skips_null,
            collation,
        };
        let Kind::Enum(labels) = shape.kind.clone() else {
            return Ok(shape.map(|_| {
                Expr::Call(
                    function,
                    arguments.into_iter().map(|typed| typed.expr).collect(),
                )
            }));
        };
        let ranks = arguments
            .iter()
            .map(|typed| self.enum_rank(typed, &labels))
            .collect::<Lowered<_>>()?;
        let all = Value::Array(Box::new(Array::of(
            labels.iter().map(Value::text).collect(),
        )));
        Ok(shape.map(|_| {
            Expr::Call(
                Function::Collection(CollectionFunction::Element),
                vec![Expr::Literal(all), Expr::Call(function, ranks)],
            )
        }))
    }

    /// The place of an enum's label, from 1.
    pub fn enum_rank(&self, typed: &Typed, labels: &[String]) -> Lowered<Expr> {
        let mut branches = Vec::new();
        for (rank, label) in (1..).zip(labels) {
            branches.extend([
                self.repeat(typed)?
                    .expr
                    .compare(Comparison::Equal, Expr::text(label)),
                Expr::int(rank),
            ]);
        }
        folded(Expr::Case(branches))
    }
}
