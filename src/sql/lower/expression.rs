//! Translates sqlparser's expressions into fdenum's, settling what each dialect means by them.

use std::cell::{Cell, RefCell};

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, UnaryOperator};

use super::typed::{Lowered, Refusal, Typed, folded, stored, unsupported};
use crate::base::error::{Origin, Result};
use crate::base::ids::{Cells, ColumnId};
use crate::base::limits::NESTING;
use crate::base::text::{suggestion, unhex};
use crate::model::expr::{Comparison, Expr, Operator};
use crate::model::schema::{Column, Dialect, Generation};
use crate::model::value::{Affinity, Collation, Kind, Storage, Value};
use crate::sql::catalog::Catalog;
use crate::sql::syntax::fragment::{Fragment, same_name, too_deep};
use crate::sql::syntax::tokens::Statement;

/// BETWEEN and IN repeat their subject, so nesting them multiplies the size.
const MOST_NODES: usize = 1_000_000;

pub struct Lowerer<'a> {
    pub catalog: &'a Catalog,
    pub dialect: Dialect,
    columns: &'a Cells<Column>,
    depth: Cell<usize>,
    nodes: Cell<usize>,
    /// Quoted names that SQLite reads as strings because no column has them.
    pub names_read_as_text: RefCell<Vec<String>>,
}

/// The values of comma-separated SQL literals.
pub fn literals(text: &str, origin: &Origin, dialect: Dialect) -> Result<Vec<Value>> {
    let statement = Statement::new(text.to_owned(), origin, dialect)?;
    let catalog = Catalog::new(dialect);
    let value = |item| {
        let lowered = Lowerer::new(&catalog, Default::default()).fragment(&Fragment::of(item)).ok();
        let constant = lowered.and_then(|typed| typed.expr.eval(&Value::Null).ok().map(|value| value.into_owned()));
        constant
            .ok_or_else(|| origin.error(format!("`{}` is no SQL literal; text goes in single quotes", item.source())))
    };
    statement.cursor().list().into_iter().map(value).collect()
}

impl<'a> Lowerer<'a> {
    pub fn new(catalog: &'a Catalog, columns: &'a Cells<Column>) -> Self {
        Lowerer {
            catalog,
            dialect: catalog.dialect,
            columns,
            depth: Cell::new(0),
            nodes: Cell::new(0),
            names_read_as_text: RefCell::default(),
        }
    }

    pub fn position(&self, name: &str) -> Option<ColumnId> {
        self.columns.position(|column| same_name(self.dialect, &column.name, name))
    }

    pub fn parse(&self, fragment: &Fragment) -> Lowered<ast::Expr> {
        let mut bound = fragment.clone();
        bound.bind(|name| Some(self.columns[self.position(name)?].name.as_str()));
        bound.parse().map_err(|message| Refusal::Invalid(format!("cannot read this expression: {message}")))
    }

    pub fn fragment(&self, fragment: &Fragment) -> Lowered {
        self.lower(&self.parse(fragment)?)
    }

    pub fn lower(&self, expr: &ast::Expr) -> Lowered {
        let mut expr = expr;
        while let ast::Expr::Nested(inner) = expr {
            expr = inner;
        }
        if self.depth.replace(self.depth.get() + 1) > NESTING + 1 {
            return Err(Refusal::Invalid(too_deep()));
        }
        let lowered = self.lower_node(expr);
        self.depth.set(self.depth.get() - 1);
        lowered
    }

    pub fn repeat(&self, typed: &Typed) -> Lowered {
        self.nodes.set(self.nodes.get() + typed.expr.nodes().count());
        if self.nodes.get() > MOST_NODES { unsupported("an expression this large") } else { Ok(typed.clone()) }
    }

    fn lower_node(&self, expr: &ast::Expr) -> Lowered {
        use ast::Expr as Sql;
        let is =
            |subject: &Sql, truth: bool| Ok(Typed::truth(self.lower(subject)?.negated_if(!truth).expr.truth_test()));
        match expr {
            Sql::Identifier(name) => self.name(name),
            Sql::CompoundIdentifier(path) => self.name(&path[path.len() - 1]),
            Sql::Value(literal) => self.literal(&literal.value),
            Sql::Prefixed { value, .. } => self.lower(value),
            Sql::IsNull(subject) | Sql::IsUnknown(subject) => Ok(Typed::truth(self.lower(subject)?.expr.null_test())),
            Sql::IsNotNull(subject) | Sql::IsNotUnknown(subject) => {
                Ok(Typed::truth(self.lower(subject)?.expr.null_test().negated()))
            }
            Sql::IsTrue(subject) => is(subject, true),
            Sql::IsFalse(subject) => is(subject, false),
            Sql::IsNotTrue(subject) => Ok(is(subject, true)?.negated_if(true)),
            Sql::IsNotFalse(subject) => Ok(is(subject, false)?.negated_if(true)),
            Sql::IsNotDistinctFrom(left, right) => self.compare_syntax(left, Comparison::Same, right),
            Sql::IsDistinctFrom(left, right) => {
                Ok(self.compare_syntax(left, Comparison::Same, right)?.negated_if(true))
            }
            Sql::In { expr, target: ast::InTarget::List(members), negated, .. } => {
                Ok(self.quantified(expr, Comparison::Equal, members, Expr::Or)?.negated_if(*negated))
            }
            Sql::Between { expr, negated, low, high } => {
                let subject = self.lower(expr)?;
                let low = self.compare(self.repeat(&subject)?, Comparison::AtLeast, self.lower(low)?)?;
                let high = self.compare(subject, Comparison::AtMost, self.lower(high)?)?;
                Ok(Typed::truth(Expr::And(vec![low.expr, high.expr])).negated_if(*negated))
            }
            Sql::AnyOp { left, compare_op, right, .. } => self.over_array(left, compare_op, right, Expr::Or),
            Sql::AllOp { left, compare_op, right } => self.over_array(left, compare_op, right, Expr::And),
            Sql::BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
                let parts =
                    operands(expr, op).into_iter().map(|part| Ok(self.lower(part)?.expr)).collect::<Lowered<_>>()?;
                Ok(Typed::truth(if *op == BinaryOperator::And { Expr::And(parts) } else { Expr::Or(parts) }))
            }
            Sql::BinaryOp { left, op, right } => self.binary(left, op, right),
            Sql::UnaryOp { op, expr } => self.unary(op, self.lower(expr)?),
            Sql::Like { .. } | Sql::ILike { .. } | Sql::SimilarTo { .. } | Sql::RLike { .. } => self.pattern_test(expr),
            Sql::Cast { expr, data_type, .. } | Sql::Convert { expr, data_type: Some(data_type), .. } => {
                self.cast(self.lower(expr)?, data_type)
            }
            Sql::Convert { expr, .. } => self.lower(expr),
            Sql::TypedString(typed) => self.cast(self.literal(&typed.value.value)?, &typed.data_type),
            Sql::Collate { expr, collation } => {
                let name = collation.0.last().and_then(|part| part.as_ident()).map_or("", |name| &name.value);
                let Some(collation) = self.catalog.collation(name) else {
                    return unsupported(format!("collation {name}"));
                };
                Ok(Typed { collation: Some(collation), is_collated: true, ..self.lower(expr)? })
            }
            Sql::Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref())
            }
            Sql::Subquery(_) | Sql::Exists { .. } | Sql::In { .. } => unsupported("a subquery"),
            other => self.function_syntax(other),
        }
    }

    fn name(&self, name: &ast::Ident) -> Lowered {
        let Some(index) = self.position(&name.value) else {
            let lower = name.value.to_lowercase();
            return match name.quote_style {
                Some('"') if self.dialect == Dialect::Sqlite => {
                    self.names_read_as_text.borrow_mut().push(name.value.clone());
                    Ok(Typed::new(Expr::text(&name.value), Kind::Unknown))
                }
                None if lower.starts_with("current_")
                    || ["rowid", "oid", "tableoid", "localtime", "localtimestamp"].contains(&lower.as_str()) =>
                {
                    unsupported(name)
                }
                _ => {
                    let hint = suggestion(&name.value, self.columns.iter().map(|column| column.name.as_str()));
                    Err(Refusal::Invalid(format!("there is no column `{}`{hint}", name.value)))
                }
            };
        };
        let column = &self.columns[index];
        if column.generation == Generation::Computed(None) {
            return Err(Refusal::Unsupported(format!("it depends on `{}`, which is not computed", column.name)));
        }
        let affinity = (self.dialect == Dialect::Sqlite).then(|| Affinity::of(&column.ty.declared));
        Ok(Typed {
            collation: Some(column.collation),
            affinity,
            ..Typed::new(Expr::Column(index), column.ty.kind.clone())
        })
    }

    /// PostgreSQL matches a pattern against a CHAR(n) column with its padding.
    pub fn padded(&self, subject: Typed) -> Typed {
        match subject.expr.as_column().map(|column| &self.columns[column].ty.storage) {
            Some(&Storage::Checked(Kind::Char(length))) if self.dialect == Dialect::Postgres => {
                let spaces = Expr::text(&" ".repeat(length.min(MOST_NODES)));
                Typed {
                    expr: Expr::call("substr(# || #, 1, #)", [subject.expr, spaces, Expr::int(length as i128)]),
                    ..subject
                }
            }
            _ => subject,
        }
    }

    pub fn literal(&self, literal: &ast::Value) -> Lowered {
        use ast::Value as Sql;
        let (value, kind) = match literal {
            Sql::Null => (Value::Null, Kind::Unknown),
            Sql::Boolean(truth) => ((*truth).into(), Kind::Boolean),
            Sql::Number(digits, _) => match Value::number(digits) {
                Some(integer @ Value::Int(small)) => {
                    (integer, Kind::integer(if i32::try_from(small).is_ok() { 32 } else { 64 }, false))
                }
                Some(Value::Digits(digits)) if self.dialect == Dialect::Sqlite => {
                    (Value::Real(digits.parse().unwrap_or(0.0)), Kind::NUMERIC)
                }
                Some(number) => (number, Kind::NUMERIC),
                None => return unsupported(literal),
            },
            Sql::HexStringLiteral(digits) if self.dialect != Dialect::Postgres => match unhex(digits) {
                Some(bytes) => (Value::Blob(bytes), Kind::BLOB),
                None => return unsupported(literal),
            },
            Sql::SingleQuotedByteStringLiteral(bits) if self.dialect == Dialect::Mysql => {
                match i128::from_str_radix(bits, 2) {
                    Ok(integer) => (Value::Int(integer), Kind::BIGINT),
                    Err(_) => return unsupported(literal),
                }
            }
            Sql::HexStringLiteral(_) | Sql::Placeholder(_) => return unsupported(literal),
            text => (Value::Text(text.clone().into_string().unwrap_or_default()), Kind::Unknown),
        };
        Ok(Typed::new(Expr::Literal(value), kind))
    }

    fn unary(&self, op: &UnaryOperator, operand: Typed) -> Lowered {
        match op {
            UnaryOperator::Not | UnaryOperator::BangNot => Ok(operand.negated_if(true)),
            UnaryOperator::Plus => Ok(Typed { affinity: None, ..operand }),
            UnaryOperator::Minus => match &operand.expr {
                Expr::Literal(number @ (Value::Int(_) | Value::Real(_) | Value::Digits(_))) => {
                    let negative = Value::number(format!("-{number}").trim_start_matches("--")).unwrap_or_default();
                    Ok(Typed { expr: Expr::Literal(negative), ..operand })
                }
                _ => self.arithmetic(Typed::new(Expr::int(0), operand.kind.clone()), Operator::Subtract, operand),
            },
            UnaryOperator::BitwiseNot if self.dialect != Dialect::Mysql => {
                Ok(Typed::new(Expr::call("(~#)", [operand.expr]), operand.kind))
            }
            other => unsupported(format!("the operator {other}")),
        }
    }

    fn case(&self, operand: Option<&ast::Expr>, branches: &[ast::CaseWhen], otherwise: Option<&ast::Expr>) -> Lowered {
        let operand = operand.map(|operand| self.lower(operand)).transpose()?;
        let mut conditions = Vec::new();
        let mut results = Vec::new();
        for branch in branches {
            let when = self.lower(&branch.condition)?;
            conditions.push(match &operand {
                Some(operand) => self.compare(self.repeat(operand)?, Comparison::Equal, when)?.expr,
                None => when.expr,
            });
            results.push(self.lower(&branch.result)?);
        }
        results.extend(otherwise.map(|otherwise| self.lower(otherwise)).transpose()?);
        let mut conditions = conditions.into_iter();
        self.unified(results, |results| {
            Expr::Case(results.into_iter().flat_map(|result| conditions.next().into_iter().chain([result])).collect())
        })
    }

    /// An expression whose value is one of the alternatives, with string literals among them read as the others' type.
    pub fn unified(&self, alternatives: Vec<Typed>, build: impl FnOnce(Vec<Expr>) -> Expr) -> Lowered {
        let kinds = || alternatives.iter().map(|typed| &typed.kind).filter(|&kind| *kind != Kind::Unknown);
        let fractional = kinds().find(|kind| matches!(kind, Kind::Decimal { .. } | Kind::Float { .. }));
        let kind = fractional.or(kinds().next()).cloned().unwrap_or(Kind::TEXT);
        let collation =
            alternatives.iter().find_map(|typed| typed.collation).filter(|_| self.dialect != Dialect::Sqlite);
        let parts =
            alternatives.into_iter().map(|typed| Ok(self.read_as(typed, &kind)?.expr)).collect::<Lowered<_>>()?;
        Ok(Typed { collation, ..Typed::new(build(parts), kind) })
    }

    /// Gives a string literal the type of what it meets, as PostgreSQL and MySQL do.
    pub fn read_as(&self, typed: Typed, kind: &Kind) -> Lowered {
        let target = match kind {
            _ if self.dialect == Dialect::Sqlite || typed.kind != Kind::Unknown => return Ok(typed),
            Kind::Text { .. } | Kind::Enum(_) | Kind::Set(_) | Kind::Bits { .. } => return Ok(typed),
            Kind::Integer { .. } | Kind::Decimal { .. } => Kind::NUMERIC,
            Kind::Blob { .. } => Kind::BLOB,
            Kind::Timestamp { zoned, .. } => Kind::Timestamp { zoned: *zoned, narrow: false },
            other => other.clone(),
        };
        let Expr::Literal(value) = &typed.expr else { return Ok(typed) };
        match Storage::Checked(target).stored(value.clone()) {
            Some(converted) => Ok(Typed {
                counts_months: counts_months(&typed.expr),
                ..Typed::new(Expr::Literal(converted), kind.clone())
            }),
            None => unsupported(format!("{} as a value of this type", value.literal())),
        }
    }

    pub fn cast_kind(&self, data_type: &ast::DataType) -> Lowered<(Kind, Collation)> {
        let spelling = data_type.to_string();
        let name = Statement::new(spelling.clone(), &Origin::setting("", ""), self.dialect)
            .and_then(|statement| self.catalog.type_name(&mut statement.cursor()));
        let Ok(name) = name else { return unsupported(format!("a cast to {spelling}")) };
        let kind = match self.dialect {
            Dialect::Mysql if spelling.contains("SIGNED") => Kind::BIGINT,
            Dialect::Mysql if spelling == "CHAR" => Kind::TEXT,
            Dialect::Mysql if spelling == "BINARY" => Kind::BLOB,
            _ => self.catalog.kind(&name, 0),
        };
        Ok((kind, self.catalog.implied_collation(&name)))
    }

    fn cast(&self, subject: Typed, data_type: &ast::DataType) -> Lowered {
        if self.dialect == Dialect::Sqlite {
            let declared = data_type.to_string().to_uppercase();
            let affinity = Affinity::of(&declared);
            let (template, kind) = match affinity {
                Affinity::Numeric if declared.contains("INT") => ("CAST(# AS INTEGER)", Kind::BIGINT),
                Affinity::Numeric => ("CAST(# AS NUMERIC)", Kind::NUMERIC),
                Affinity::Real => ("CAST(# AS REAL)", Kind::DOUBLE),
                Affinity::Text => ("CAST(# AS TEXT)", Kind::TEXT),
                Affinity::None => ("CAST(# AS BLOB)", Kind::BLOB),
            };
            return Ok(Typed { expr: Expr::call(template, [subject.expr]), kind, affinity: Some(affinity), ..subject });
        }
        let (kind, collation) = self.cast_kind(data_type)?;
        let counts_months = counts_months(&subject.expr);
        let expr = match (&subject.kind, &kind) {
            (from, to) if from == to || *to == Kind::Unknown && subject.expr.as_literal().is_some() => subject.expr,
            // The text of these depends on a scale or a setting, and floats round to even.
            (_, Kind::Unknown)
            | (
                Kind::Timestamp { zoned: true, .. } | Kind::Interval | Kind::Decimal { .. } | Kind::Float { .. },
                Kind::Text { .. },
            )
            | (Kind::Float { .. }, Kind::Integer { .. })
            | (Kind::Boolean, Kind::Blob { .. }) => {
                return unsupported(format!("this cast to {data_type}"));
            }
            (
                Kind::Text { .. } | Kind::Enum(_) | Kind::Uuid | Kind::Date | Kind::Json,
                Kind::Text { longest: None },
            ) => subject.expr,
            (
                Kind::Integer { .. } | Kind::Decimal { .. },
                Kind::Decimal { digits: None, .. } | Kind::Float { single: false },
            ) => subject.expr,
            (Kind::Integer { min, max }, Kind::Integer { min: low, max: high }) if low <= min && max <= high => {
                subject.expr
            }
            (Kind::Boolean, Kind::Text { .. }) if self.dialect == Dialect::Postgres => {
                Expr::call("CASE # WHEN 1 THEN 'true' WHEN 0 THEN 'false' END", [subject.expr])
            }
            (_, Kind::Text { longest: Some(most) }) => {
                Expr::call("substr", [subject.expr, Expr::int(1), Expr::int(*most as i128)])
            }
            (Kind::Decimal { .. }, Kind::Integer { .. }) => stored(Expr::call("round", [subject.expr]), &kind),
            _ => stored(subject.expr, &kind),
        };
        let collation = subject.collation.filter(|_| self.dialect == Dialect::Mysql).unwrap_or(collation);
        Ok(Typed {
            collation: Some(collation).filter(|&collation| collation != Collation::BINARY),
            counts_months,
            ..Typed::new(folded(expr)?, kind)
        })
    }
}

fn counts_months(interval: &Expr) -> bool {
    interval
        .as_literal()
        .and_then(Value::as_text)
        .is_some_and(|text| ["mon", "year", "yr"].iter().any(|unit| text.to_lowercase().contains(unit)))
}

/// The operands of a chain such as `a OR b OR c`, without recursion.
pub fn operands<'e>(expr: &'e ast::Expr, connective: &BinaryOperator) -> Vec<&'e ast::Expr> {
    let mut found = Vec::new();
    let mut pending = vec![expr];
    while let Some(next) = pending.pop() {
        match next {
            ast::Expr::Nested(inner) => pending.push(inner),
            ast::Expr::BinaryOp { left, op, right } if op == connective => pending.extend([&**right, &**left]),
            operand => found.push(operand),
        }
    }
    found
}
