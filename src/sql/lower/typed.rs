//! An expression on its way from SQL to the model, and why it may not get there.

use crate::model::expr::Expr;
use crate::model::value::{Affinity, Collation, Kind, Storage, Value};

pub enum Refusal {
    /// Valid SQL that fdenum cannot evaluate.
    Unsupported(String),
    Invalid(String),
}

pub type Lowered<T = Typed> = Result<T, Refusal>;

pub fn unsupported<T>(what: impl std::fmt::Display) -> Lowered<T> {
    Err(Refusal::Unsupported(format!("{} is not supported", crate::base::text::abridged(&what.to_string(), 60))))
}

/// An expression with what is known of its values.
#[derive(Clone)]
pub struct Typed {
    pub expr: Expr,
    /// `Unknown` for a string or NULL literal, which takes the type of what it meets.
    pub kind: Kind,
    pub collation: Option<Collation>,
    /// Whether a COLLATE clause set the collation, which then wins over a column's.
    pub is_collated: bool,
    pub affinity: Option<Affinity>,
    /// Whether it is an interval written in months or years.
    pub counts_months: bool,
}

impl Typed {
    pub fn new(expr: Expr, kind: Kind) -> Self {
        Typed { expr, kind, collation: None, is_collated: false, affinity: None, counts_months: false }
    }

    pub fn truth(expr: Expr) -> Self {
        Typed::new(expr, Kind::Boolean)
    }

    pub fn negated_if(self, negated: bool) -> Self {
        if negated { Typed::truth(self.expr.negated()) } else { self }
    }
}

pub fn stored(expr: Expr, kind: &Kind) -> Expr {
    Expr::Stored(Box::new(expr), Storage::Checked(kind.clone()))
}

/// Computes an operation on literals now, so that later stages see a plain constant.
pub fn folded(expr: Expr) -> Lowered<Expr> {
    if expr.children().is_empty() || !expr.nodes().all(|node| node.as_column().is_none()) {
        return Ok(expr);
    }
    match expr.eval(&Value::Null) {
        Ok(value) => Ok(Expr::Literal(value.into_owned())),
        Err(_) => unsupported("a constant of this form"),
    }
}
