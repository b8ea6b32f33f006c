//! Translates sqlparser's expressions into fdenum's. What the dialects share is here; each has a module for the rest.

use std::cell::{Cell, RefCell};

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, UnaryOperator};

use super::names::Names;
use super::typed::{
    Assumption, Collated, Lowered, Param, Refusal, Strength, Typed, comparison_of, folded,
    unsupported,
};
use crate::base::limits::NESTING;
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::Dialect;
use crate::model::value::{Kind, Value};
use crate::sql::catalog::Catalog;
use crate::sql::syntax::fragment::{Fragment, too_deep};
use crate::sql::syntax::tokens::Occasion;

/// BETWEEN and IN repeat their subject, so nesting them multiplies the size.
const MOST_NODES: usize = 1_000_000;

/// What is learnt on the way through an expression.
#[derive(Default)]
pub struct Notes {
    /// The schema's own functions that were put in.
    pub functions: RefCell<Vec<String>>,
    /// Whether it is enough to know what a function's values are like.
    pub is_in_migration: bool,
    pub opaque_calls: Cell<usize>,
    depth: Cell<usize>,
    nodes: Cell<usize>,
    pub assumptions: RefCell<Vec<Assumption>>,
    /// Whether some literal gives its time zone.
    pub has_offsets: Cell<bool>,
    /// Quoted names that SQLite reads as strings because no column has them.
    pub names_read_as_text: RefCell<Vec<String>>,
}

impl Notes {
    pub fn of_migration() -> Notes {
        Notes {
            is_in_migration: true,
            ..Notes::default()
        }
    }
}

#[derive(Clone, Copy)]
pub struct Lowerer<'a> {
    pub catalog: &'a Catalog,
    pub dialect: Dialect,
    pub names: &'a dyn Names,
    pub notes: &'a Notes,
    pub occasion: &'a Occasion,
}

impl<'a> Lowerer<'a> {
    pub fn new(catalog: &'a Catalog, names: &'a dyn Names, notes: &'a Notes) -> Self {
        static AT_THE_END: Occasion = Occasion {
            step: None,
            zone: None,
        };
        Lowerer {
            catalog,
            dialect: catalog.dialect,
            names,
            notes,
            occasion: &AT_THE_END,
        }
    }

    pub fn assume(&self, assumption: Assumption) {
        let mut assumptions = self.notes.assumptions.borrow_mut();
        if !assumptions.contains(&assumption) {
            assumptions.push(assumption);
        }
    }

    pub fn parse(&self, fragment: &Fragment) -> Lowered<ast::Expr> {
        let mut bound = fragment.clone();
        bound.bind(|name| self.names.spelling(name));
        bound
            .parse()
            .map_err(|message| Refusal::Invalid(format!("cannot read this expression: {message}")))
    }

    pub fn fragment(&self, fragment: &Fragment) -> Lowered {
        Lowerer {
            occasion: &fragment.occasion,
            ..*self
        }
        .lower(&self.parse(fragment)?)
    }

    pub fn lower(&self, expr: &ast::Expr) -> Lowered {
        let mut expr = expr;
        while let ast::Expr::Nested(inner) = expr {
            expr = inner;
        }
        let depth = self.notes.depth.get();
        if depth > NESTING + 1 {
            return Err(Refusal::Invalid(too_deep()));
        }
        self.notes.depth.set(depth + 1);
        let lowered = self
            .names
            .of_query(expr)
            .unwrap_or_else(|| self.lower_node(expr));
        self.notes.depth.set(depth);
        lowered.or_else(|refusal| self.names.excuse(refusal))
    }

    pub fn repeat(&self, typed: &Typed) -> Lowered {
        self.notes
            .nodes
            .set(self.notes.nodes.get() + typed.expr.nodes().count());
        if self.notes.nodes.get() > MOST_NODES {
            unsupported("an expression this large")
        } else {
            Ok(typed.clone())
        }
    }

    /// The expression where a truth value is wanted.
    pub fn as_condition(&self, typed: Typed) -> Lowered<Expr> {
        match self.dialect {
            Dialect::Sqlite => Ok(typed.expr),
            Dialect::Postgres => Ok(self.argument(typed, Param::Truth)?.expr),
            Dialect::Mysql => Ok(self.mysql_number(typed)?.expr),
        }
    }

    pub fn condition(&self, expr: &ast::Expr) -> Lowered<Expr> {
        self.as_condition(self.lower(expr)?)
    }

    fn collate(&self, expr: &ast::Expr, collation: &ast::ObjectName) -> Lowered {
        let name = collation
            .0
            .last()
            .and_then(|part| part.as_ident())
            .map_or("", |name| &name.value);
        let Some(locale) = self.catalog.locale(name) else {
            return unsupported(format!("collation {name}"));
        };
        Ok(Typed {
            collated: Some(Collated {
                locale,
                strength: Strength::Clause,
            }),
            ..self.lower(expr)?
        })
    }

    fn lower_node(&self, expr: &ast::Expr) -> Lowered {
        use ast::Expr as Sql;
        let is = |subject: &Sql, truth: bool| {
            Ok(Typed::truth(
                Typed::truth(self.condition(subject)?)
                    .negated_if(!truth)
                    .expr
                    .truth_test(),
            ))
        };
        match expr {
            Sql::Identifier(name) => self.name(std::slice::from_ref(name)),
            Sql::CompoundIdentifier(path) => self.name(path),
            Sql::Value(literal) => self.literal(&literal.value),
            Sql::Prefixed { prefix, value } => {
                self.mysql_introduced(&prefix.value, self.lower(value)?)
            }
            Sql::IsNull(subject) | Sql::IsUnknown(subject) => {
                Ok(Typed::truth(self.lower(subject)?.expr.null_test()))
            }
            Sql::IsNotNull(subject) | Sql::IsNotUnknown(subject) => Ok(Typed::truth(
                self.lower(subject)?.expr.null_test().negated(),
            )),
            Sql::IsTrue(subject) => is(subject, true),
            Sql::IsFalse(subject) => is(subject, false),
            Sql::IsNotTrue(subject) => Ok(is(subject, true)?.negated_if(true)),
            Sql::IsNotFalse(subject) => Ok(is(subject, false)?.negated_if(true)),
            Sql::IsNotDistinctFrom(left, right) => {
                self.compare_syntax(left, Comparison::Same, right)
            }
            Sql::IsDistinctFrom(left, right) => Ok(self
                .compare_syntax(left, Comparison::Same, right)?
                .negated_if(true)),
            Sql::In {
                expr,
                target: ast::InTarget::List(members),
                negated,
                ..
            } => Ok(self.in_list(expr, members)?.negated_if(*negated)),
            Sql::Between {
                expr,
                negated,
                low,
                high,
            } => Ok(self
                .between(self.lower(expr)?, low, high)?
                .negated_if(*negated)),
            Sql::AnyOp {
                left,
                compare_op,
                right,
                ..
            } => self.over_array(self.lower(left)?, compare_op, self.lower(right)?, false),
            Sql::AllOp {
                left,
                compare_op,
                right,
            } => self.over_array(self.lower(left)?, compare_op, self.lower(right)?, true),
            Sql::BinaryOp {
                op: op @ (BinaryOperator::And | BinaryOperator::Or),
                ..
            } => {
                let parts = operands(expr, op)
                    .into_iter()
                    .map(|part| self.condition(part))
                    .collect::<Lowered<_>>()?;
                Ok(Typed::truth(if *op == BinaryOperator::And {
                    Expr::And(parts)
                } else {
                    Expr::Or(parts)
                }))
            }
            Sql::BinaryOp { left, op, right } => self.binary(left, op, right),
            Sql::UnaryOp { op, expr } => self.unary(op, self.lower(expr)?),
            Sql::Like { .. } | Sql::ILike { .. } | Sql::SimilarTo { .. } | Sql::RLike { .. } => {
                self.pattern_test(expr)
            }
            Sql::Cast {
                expr, data_type, ..
            }
            | Sql::Convert {
                expr,
                data_type: Some(data_type),
                charset: None,
                ..
            } => self.cast(self.lower(expr)?, data_type),
            Sql::Convert {
                expr,
                data_type: None,
                charset: Some(charset),
                ..
            } => self.mysql_recoded(self.lower(expr)?, &charset.to_string()),
            Sql::TypedString(typed) => {
                self.cast(self.literal(&typed.value.value)?, &typed.data_type)
            }
            Sql::Collate { expr, collation } => self.collate(expr, collation),
            Sql::Case {
                operand,
                conditions,
                else_result,
                ..
            } => self.case(operand.as_deref(), conditions, else_result.as_deref()),
            Sql::Subquery(_) | Sql::Exists { .. } | Sql::In { .. } => unsupported("a subquery"),
            other => self.function_syntax(other),
        }
    }

    fn name(&self, path: &[ast::Ident]) -> Lowered {
        if let Some(found) = self.names.resolve(path) {
            return found;
        }
        let name = &path[path.len() - 1];
        let lower = name.value.to_lowercase();
        match name.quote_style {
            Some('"') if self.dialect == Dialect::Sqlite => {
                self.notes
                    .names_read_as_text
                    .borrow_mut()
                    .push(name.value.clone());
                Ok(Typed::new(Expr::text(&name.value), Kind::Unknown))
            }
            None if ["current_", "localtime", "utc_"]
                .iter()
                .any(|start| lower.starts_with(start)) =>
            {
                self.call(&lower, Vec::new())
            }
            None if ["rowid", "oid", "tableoid"].contains(&lower.as_str()) => unsupported(name),
            _ => Err(self.names.complaint(&name.value)),
        }
    }

    fn binary(&self, left: &ast::Expr, op: &BinaryOperator, right: &ast::Expr) -> Lowered {
        match comparison_of(op) {
            Some(comparison) => self.compare_syntax(left, comparison, right),
            None if *op == BinaryOperator::IsNot => Ok(self
                .compare_syntax(left, Comparison::Same, right)?
                .negated_if(true)),
            None => self.operate(self.lower(left)?, op, self.lower(right)?),
        }
    }

    pub fn operate(&self, left: Typed, op: &BinaryOperator, right: Typed) -> Lowered {
        let sides = [&left, &right];
        let joins_documents = *op == BinaryOperator::StringConcat
            && sides.iter().any(|side| side.kind == Kind::Json)
            && sides
                .iter()
                .all(|side| side.kind == Kind::Json || side.as_string().is_some());
        if joins_documents
            && let Some(joined) = self.opaque_call("jsonb_concat", &[left.clone(), right.clone()])
        {
            return joined;
        }
        let result = match (comparison_of(op), self.dialect) {
            (Some(comparison), _) => return self.compare(left, comparison, right),
            (None, Dialect::Sqlite) => self.sqlite_operator(left, op, right)?,
            (None, Dialect::Postgres) => self.postgres_operator(left, op, right)?,
            (None, Dialect::Mysql) => self.mysql_operator(left, op, right)?,
        };
        Ok(Typed {
            expr: folded(result.expr)?,
            ..result
        })
    }

    fn unary(&self, op: &UnaryOperator, operand: Typed) -> Lowered {
        let zero = Typed::new(Expr::int(0), Kind::integer(16, false));
        match (op, operand.expr.as_literal()) {
            (UnaryOperator::Not | UnaryOperator::BangNot, _) => {
                Ok(Typed::truth(self.as_condition(operand)?.negated()))
            }
            (UnaryOperator::Plus, _) => Ok(Typed {
                affinity: None,
                ..operand
            }),
            (UnaryOperator::Minus, Some(Value::Int(whole))) if operand.kind != Kind::Boolean => {
                self.numeral(&(-whole).to_string())
            }
            (UnaryOperator::Minus, Some(&Value::Real(real))) => {
                Ok(operand.map(|_| Expr::Literal(Value::Real(-real))))
            }
            (UnaryOperator::Minus, _) if operand.is_float() || operand.kind == Kind::Interval => {
                let kind = operand.kind.clone();
                Ok(Typed {
                    kind,
                    ..self.operate(
                        operand,
                        &BinaryOperator::Multiply,
                        zero.map(|_| Expr::int(-1)),
                    )?
                })
            }
            // MySQL negates an unsigned number as a signed one.
            (UnaryOperator::Minus, _)
                if self.dialect == Dialect::Mysql
                    && matches!(operand.kind, Kind::Integer { .. }) =>
            {
                self.operate(
                    zero,
                    &BinaryOperator::Minus,
                    Typed {
                        kind: Kind::BIGINT,
                        ..operand
                    },
                )
            }
            (UnaryOperator::Minus, _) => self.operate(zero, &BinaryOperator::Minus, operand),
            (UnaryOperator::BitwiseNot, _) => match self.dialect {
                Dialect::Sqlite => Ok(Typed::new(Expr::call("(~#)", [operand.expr]), Kind::BIGINT)),
                Dialect::Postgres => self.operate(
                    operand,
                    &BinaryOperator::PGBitwiseXor,
                    zero.map(|_| Expr::int(-1)),
                ),
                Dialect::Mysql => self.operate(
                    operand,
                    &BinaryOperator::BitwiseXor,
                    zero.map(|_| Expr::int(-1)),
                ),
            },
            (other, _) => unsupported(format!("the operator {other}")),
        }
    }

    fn case(
        &self,
        operand: Option<&ast::Expr>,
        branches: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
    ) -> Lowered {
        let operand = operand.map(|operand| self.lower(operand)).transpose()?;
        let mut conditions = Vec::new();
        // PostgreSQL looks at ELSE first when it chooses the type.
        let mut results = Vec::from_iter(
            otherwise
                .map(|otherwise| self.lower(otherwise))
                .transpose()?,
        );
        for branch in branches {
            let when = self.lower(&branch.condition)?;
            conditions.push(match &operand {
                Some(operand) => {
                    self.compare_in_list(self.repeat(operand)?, Comparison::Equal, when)?
                }
                None => self.as_condition(when)?,
            });
            results.push(self.lower(&branch.result)?);
        }
        let mut conditions = conditions.into_iter();
        self.one_of(results, |mut results| {
            results.rotate_left(usize::from(otherwise.is_some()));
            Expr::Case(
                results
                    .into_iter()
                    .flat_map(|result| conditions.next().into_iter().chain([result]))
                    .collect(),
            )
        })
    }

    /// An expression whose value is one of the alternatives.
    pub fn one_of(
        &self,
        alternatives: Vec<Typed>,
        build: impl FnOnce(Vec<Expr>) -> Expr,
    ) -> Lowered {
        let alternatives = self.unified(alternatives)?;
        let Some(first) = alternatives.first() else {
            return unsupported("a choice among nothing");
        };
        let shape = Typed {
            expr: Expr::NULL,
            kind: first.kind.clone(),
            ..*first
        };
        Ok(shape.map(|_| build(alternatives.into_iter().map(|typed| typed.expr).collect())))
    }
}

/// The operands of a chain such as `a OR b OR c`, without recursion.
pub fn operands<'e>(expr: &'e ast::Expr, connective: &BinaryOperator) -> Vec<&'e ast::Expr> {
    let mut found = Vec::new();
    let mut pending = vec![expr];
    while let Some(next) = pending.pop() {
        match next {
            ast::Expr::Nested(inner) => pending.push(inner),
            ast::Expr::BinaryOp { left, op, right } if op == connective => {
                pending.extend([&**right, &**left])
            }
            operand => found.push(operand),
        }
    }
    found
}
