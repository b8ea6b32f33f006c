//! Row rules and pair rules from their definitions.

use sqlparser::ast::BinaryOperator;

use super::expression::{Lowerer, operands};
use super::typed::{Lowered, Refusal, of_text, unsupported};
use crate::base::clash::Clash;
use crate::model::expr::{Expr, TextFunction};
use crate::model::schema::{Dialect, PairKind, PairRule, Term};
use crate::model::value::{Collation, Kind};
use crate::model::value::{Detail, TextStyle};
use crate::sql::catalog::{Match, PairDef, Part};
use crate::sql::syntax::fragment::Fragment;

/// As much of a conjunction as can be modelled.
#[derive(Default)]
pub struct Conjunction {
    /// With each part on the clock made steady.
    pub steady: Vec<Expr>,
    pub as_written: Vec<Expr>,
    /// Why the rest cannot be modelled.
    pub refusal: Option<Refusal>,
}

pub fn all_of(mut parts: Vec<Expr>) -> Option<Expr> {
    if parts.len() > 1 {
        Some(Expr::And(parts))
    } else {
        parts.pop()
    }
}

pub fn conjunction(test: &Fragment, lowerer: &Lowerer) -> Conjunction {
    let refused = |refusal| Conjunction {
        refusal: Some(refusal),
        ..Conjunction::default()
    };
    let parsed = match lowerer.parse(test) {
        Ok(parsed) => parsed,
        Err(refusal) => return refused(refusal),
    };
    let lowerer = Lowerer {
        occasion: &test.occasion,
        ..*lowerer
    };
    let mut found = Conjunction::default();
    for operand in operands(&parsed, &BinaryOperator::And) {
        match lowerer.condition(operand).map(|expr| (expr.steady(), expr)) {
            Ok((Some(steady), expr)) => {
                found.steady.push(steady);
                found.as_written.push(expr);
            }
            Ok((None, _)) => found.refusal = Some(on_the_clock()),
            Err(invalid @ Refusal::Invalid(_)) => return refused(invalid),
            Err(unsupported) => found.refusal = Some(unsupported),
        }
    }
    found
}

fn on_the_clock() -> Refusal {
    Refusal::Unsupported(
        "it depends on the current time in a way that no fixed rows can follow".to_owned(),
    )
}

pub fn timeless(fragment: &Fragment, lowerer: &Lowerer) -> Lowered {
    let typed = lowerer.fragment(fragment)?;
    if typed.expr.reads_clock() {
        Err(on_the_clock())
    } else {
        Ok(typed)
    }
}

fn term(part: &Part, lowerer: &Lowerer) -> Lowered<Term> {
    let typed = timeless(&part.expr, lowerer)?;
    if part.has_class
        && matches!(
            typed.detail,
            Detail::Text {
                style: TextStyle::Citext,
                ..
            }
        )
    {
        return unsupported("an operator class on citext");
    }
    let collation = match lowerer.dialect {
        Dialect::Postgres => lowerer.postgres_collation([&typed; 2], false)?,
        _ => typed
            .collated
            .map_or(Collation::BINARY, |collated| collated.locale.order),
    };
    let can_overlap = matches!(typed.kind, Kind::Range { .. } | Kind::Network { .. })
        || matches!(typed.kind, Kind::Array(_)) && collation == Collation::BINARY;
    if part.matching == Match::Other || part.matching == Match::Overlap && !can_overlap {
        return unsupported("EXCLUDE with this operator");
    }
    let longest = match typed.kind {
        Kind::Text { longest } | Kind::Blob { longest, .. } => longest,
        _ => None,
    };
    let expr = match part
        .prefix
        .filter(|&length| longest.is_none_or(|longest| length < longest))
    {
        Some(length) => of_text(
            TextFunction::Left(lowerer.dialect),
            [typed.expr, Expr::int(length as i128)],
        ),
        None => typed.expr,
    };
    Ok(Term {
        expr,
        collation: collation.for_equality(),
    })
}

fn condition(def: &PairDef, lowerer: &Lowerer) -> Lowered<Option<Expr>> {
    def.condition
        .as_ref()
        .map(|test| lowerer.as_condition(timeless(test, lowerer)?))
        .transpose()
}

pub fn pair_rule(def: &PairDef, lowerer: &Lowerer) -> Lowered<PairRule> {
    let terms = |wanted: &[Match]| {
        let parts = def
            .agree
            .iter()
            .filter(|part| wanted.contains(&part.matching));
        parts
            .map(|part| term(part, lowerer))
            .collect::<Lowered<Vec<Term>>>()
    };
    let right = def
        .compared
        .iter()
        .map(|part| term(part, lowerer))
        .collect::<Lowered<Vec<_>>>()?;
    let overlapping = terms(&[Match::Overlap, Match::Other])?;
    let unequal = terms(&[Match::Unequal])?;
    let clash = match (overlapping.len(), unequal.len()) {
        _ if !right.is_empty() => Clash::IfAnyDiffers(right),
        (0, 0) => Clash::Always,
        (0, 1) => Clash::IfAnyDiffers(unequal),
        (0, _) => Clash::IfAllDiffer(unequal),
        (count, _) => Clash::IfOverlap {
            terms: [overlapping, unequal].concat(),
            overlapping: count,
        },
    };
    Ok(PairRule {
        kind: def.kind,
        agree: terms(&[Match::Equal])?,
        clash,
        null_is_value: def.null_is_value,
        condition: condition(def, lowerer)?,
    })
}

/// A key that makes it unlikely that an unmodelled unique index or EXCLUDE is broken.
///
/// An unknown condition is taken as true. Rows must differ in the terms of equality that are known, or else in the
/// columns that the others are computed from.
pub fn stand_in(def: &PairDef, lowerer: &Lowerer) -> Option<PairRule> {
    let known = |part: &Part| {
        term(part, lowerer)
            .ok()
            .filter(|_| part.matching == Match::Equal)
    };
    let is_exclusion =
        def.kind == PairKind::Exclusion && def.agree.iter().any(|part| known(part).is_some());
    let mut agree = Vec::new();
    for part in &def.agree {
        match known(part) {
            Some(term) => agree.push(term),
            None if is_exclusion => {}
            None => agree.extend(
                part.expr
                    .names()
                    .filter_map(|name| known(&Part::column(&name, lowerer.dialect))),
            ),
        }
    }
    let is_of_database = def.kind != PairKind::Dependency && !agree.is_empty();
    let condition = condition(def, lowerer).ok().flatten();
    is_of_database.then_some(PairRule {
        kind: PairKind::Unique,
        agree,
        clash: Clash::Always,
        null_is_value: true,
        condition,
    })
}
