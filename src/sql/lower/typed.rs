//! An expression on its way from SQL to the model, and why it may not get there.

use sqlparser::ast;
use sqlparser::ast::BinaryOperator;

use crate::model::expr::{
    BitOperator, Comparison, Expr, Field, Function, Halt, NumberFunction, Operator, TextFunction,
};
use crate::model::schema::Dialect;
use crate::model::value::{
    Affinity, Checked, Collation, Detail, Kind, Locale, Rounding, Storage, TextStyle, Value,
};

pub enum Refusal {
    /// Valid SQL that fdenum cannot evaluate.
    Unsupported(String),
    Invalid(String),
}

pub type Lowered<T = Typed> = Result<T, Refusal>;

pub fn unsupported<T>(what: impl std::fmt::Display) -> Lowered<T> {
    Err(Refusal::Unsupported(format!(
        "{} is not supported",
        crate::base::text::abridged(&what.to_string(), 60)
    )))
}

/// Something that an expression's meaning depends on, and that the schema does not say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Assumption {
    /// The zone of the session that inserts a row.
    SessionZone,
    /// The zone of the session that made the constraint.
    LiteralZone,
    TextOrder,
}

/// Of two collations that meet, the stronger one wins.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Strength {
    Column,
    Clause,
}

#[derive(Clone, Copy)]
pub struct Collated {
    pub locale: Locale,
    pub strength: Strength,
}

/// An expression with what is known of its values.
#[derive(Clone)]
pub struct Typed {
    pub expr: Expr,
    /// `Unknown` for a string or NULL literal, which takes the type of what it meets.
    pub kind: Kind,
    pub detail: Detail,
    pub collated: Option<Collated>,
    pub affinity: Option<Affinity>,
}

impl Typed {
    pub fn new(expr: Expr, kind: Kind) -> Self {
        Typed {
            expr,
            kind,
            detail: Detail::None,
            collated: None,
            affinity: None,
        }
    }

    pub fn truth(expr: Expr) -> Self {
        Typed::new(expr, Kind::Boolean)
    }

    pub fn negated_if(self, negated: bool) -> Self {
        if negated {
            Typed::truth(self.expr.negated())
        } else {
            self
        }
    }

    /// The same type for something computed from it.
    pub fn map(self, compute: impl FnOnce(Expr) -> Expr) -> Self {
        Typed {
            expr: compute(self.expr),
            ..self
        }
    }

    pub fn is_null(&self) -> bool {
        self.expr == Expr::NULL
    }

    pub fn is_float(&self) -> bool {
        matches!(self.kind, Kind::Float { .. })
    }

    pub fn as_string(&self) -> Option<&str> {
        self.expr.as_literal()?.as_text()
    }

    pub fn style(&self) -> TextStyle {
        if let Detail::Text { style, .. } = self.detail {
            style
        } else {
            TextStyle::Text
        }
    }

    /// The digits after the point, as far as the type says.
    pub fn scale(&self) -> u32 {
        if let Kind::Decimal {
            digits: Some((_, scale)),
            ..
        } = self.kind
        {
            scale
        } else {
            0
        }
    }
}

pub fn stored(expr: Expr, kind: &Kind, dialect: Dialect) -> Expr {
    Expr::Stored(
        Box::new(expr),
        Storage::Checked(Checked::new(kind.clone(), dialect)),
    )
}

pub fn of_number<const N: usize>(function: NumberFunction, arguments: [Expr; N]) -> Expr {
    Expr::Call(Function::Number(function), arguments.into())
}

pub fn of_text<const N: usize>(function: TextFunction, arguments: [Expr; N]) -> Expr {
    Expr::Call(Function::Text(function), arguments.into())
}

pub fn rounded(number: Expr) -> Expr {
    of_number(NumberFunction::Round(Rounding::Nearest), [number])
}

/// Computes an operation on literals now, so that later stages see a plain constant. One that fails stays as it is.
pub fn folded(expr: Expr) -> Lowered<Expr> {
    if expr.children().is_empty() || !expr.is_constant() {
        return Ok(expr);
    }
    match expr.eval(&Value::Null) {
        Ok(value) => Ok(Expr::Literal(value.into_owned())),
        Err(Halt::Failed(reason)) => Err(Refusal::Unsupported(reason.to_owned())),
        Err(_) => unsupported("a constant of this form"),
    }
}

pub fn comparison_of(op: &BinaryOperator) -> Option<Comparison> {
    use BinaryOperator as Op;
    Some(match op {
        Op::Eq => Comparison::Equal,
        Op::NotEq => Comparison::Unequal,
        Op::Lt => Comparison::Less,
        Op::LtEq => Comparison::AtMost,
        Op::Gt => Comparison::Greater,
        Op::GtEq => Comparison::AtLeast,
        Op::Spaceship | Op::Is => Comparison::Same,
        _ => return None,
    })
}

/// MySQL's decimal with this many digits after the point.
pub fn mysql_decimal(scale: u32) -> Kind {
    Kind::Decimal {
        digits: Some((65, scale.min(38))),
        unsigned: false,
    }
}

/// Two expressions that can be compared as they are.
pub struct Comparable {
    pub sides: [Expr; 2],
    pub collation: Collation,
}

pub fn plain_arguments(call: &ast::Function) -> Lowered<Vec<&ast::Expr>> {
    let mut arguments = Vec::new();
    match &call.args {
        ast::FunctionArguments::List(list)
            if call.over.is_none()
                && call.filter.is_none()
                && list.duplicate_treatment.is_none() =>
        {
            for argument in &list.args {
                let ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(argument)) = argument
                else {
                    return unsupported(format!("{}() in this form", call.name));
                };
                arguments.push(argument);
            }
        }
        ast::FunctionArguments::None => {}
        _ => return unsupported(format!("{}() in this form", call.name)),
    }
    Ok(arguments)
}

/// What a function takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Param {
    Truth,
    Text,
    Bytes,
    Integer,
    /// An integer or a decimal.
    Exact,
    /// Any number, as a double.
    Float,
    /// A date or a timestamp.
    Moment,
    Json,
    Array,
    Range,
    Network,
}

/// The kind without the length or scale that a column adds to it.
pub fn unbounded(kind: &Kind) -> Kind {
    match kind {
        Kind::Text { .. } => Kind::TEXT,
        Kind::Decimal { .. } => Kind::NUMERIC,
        Kind::Blob { .. } => Kind::BLOB,
        Kind::Bits { .. } => Kind::Bits {
            length: None,
            varying: true,
        },
        Kind::Timestamp { zoned, .. } => Kind::Timestamp {
            zoned: *zoned,
            narrow: false,
        },
        Kind::Array(element) => Kind::Array(Box::new(unbounded(element))),
        other => other.clone(),
    }
}

pub fn unbounded_detail(detail: Detail) -> Detail {
    match detail {
        Detail::Text { style, charset, .. } => Detail::Text {
            style,
            charset,
            most_bytes: None,
        },
        Detail::Money | Detail::Verbatim => detail,
        _ => Detail::None,
    }
}

pub fn arithmetic_of(op: &BinaryOperator) -> Option<Operator> {
    Some(match op {
        BinaryOperator::Plus => Operator::Add,
        BinaryOperator::Minus => Operator::Subtract,
        BinaryOperator::Multiply => Operator::Multiply,
        BinaryOperator::Divide => Operator::DivideExactly,
        BinaryOperator::Modulo => Operator::Remainder,
        _ => return None,
    })
}

pub fn bit_operator_of(op: &BinaryOperator) -> Option<BitOperator> {
    Some(match op {
        BinaryOperator::BitwiseAnd => BitOperator::And,
        BinaryOperator::BitwiseOr => BitOperator::Or,
        BinaryOperator::BitwiseXor | BinaryOperator::PGBitwiseXor => BitOperator::Xor,
        BinaryOperator::PGBitwiseShiftLeft => BitOperator::ShiftLeft,
        BinaryOperator::PGBitwiseShiftRight => BitOperator::ShiftRight,
        _ => return None,
    })
}

pub fn field_named(name: &str) -> Option<Field> {
    Some(match name.to_lowercase().trim_end_matches('s') {
        "year" => Field::Year,
        "quarter" => Field::Quarter,
        "month" => Field::Month,
        "week" => Field::IsoWeek,
        "day" => Field::Day,
        "doy" => Field::DayOfYear,
        "dow" => Field::DayOfWeek,
        "isodow" => Field::IsoDayOfWeek,
        "hour" => Field::Hour,
        "minute" => Field::Minute,
        "second" => Field::Second,
        "epoch" => Field::Epoch,
        _ => return None,
    })
}
