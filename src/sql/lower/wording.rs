//! The modelled part of a constraint as SQL for its own database. What has not been understood is never sent there.

use super::expression::Lowerer;
use super::rules::conjunction;
use crate::model::schema::{Dialect, Wording};
use crate::sql::catalog::{Body, Match, PairDef, Part, ReferenceDef};
use crate::sql::syntax::fragment::Fragment;

fn term(part: &Part) -> Option<String> {
    match part.prefix {
        Some(length) => Some(format!("LEFT({}, {length})", part.expr.rewritten()?)),
        None => part
            .expr
            .as_name()
            .is_none()
            .then(|| part.expr.rewritten())?,
    }
}

/// With its terms in the order of the rule's.
fn of_pair(def: &PairDef) -> Wording {
    let matching = |wanted: Match| def.agree.iter().filter(move |part| part.matching == wanted);
    let parts = matching(Match::Equal)
        .chain(&def.compared)
        .chain(matching(Match::Overlap))
        .chain(matching(Match::Unequal));
    Wording {
        terms: parts.map(term).collect(),
        condition: def.condition.as_ref().and_then(Fragment::rewritten),
        ..Wording::default()
    }
}

/// `is_whole` says whether all of it is modelled.
pub fn wording(body: &Body, is_whole: bool, lowerer: &Lowerer) -> Wording {
    let condition = match body {
        Body::Pair(pair) => return of_pair(pair),
        Body::Check { test, .. } | Body::Selection(test) if is_whole => test.rewritten(),
        Body::Check { test, .. } | Body::Selection(test) => {
            let mut parts = test.conjuncts();
            parts.retain(|part| conjunction(part, lowerer).refusal.is_none());
            (!parts.is_empty())
                .then(|| Fragment::joined(&parts, "AND", "TRUE", lowerer.dialect).rewritten())
                .flatten()
        }
        _ => None,
    };
    Wording {
        condition,
        ..Wording::default()
    }
}

/// For the foreign key itself, and for the rule of its MATCH FULL.
pub fn of_reference(def: &ReferenceDef, dialect: Dialect) -> [Wording; 2] {
    let nulls: Vec<String> = def
        .columns
        .iter()
        .map(|name| format!("{} IS NULL", dialect.name(name)))
        .collect();
    let all_or_none = format!("{} OR NOT ({})", nulls.join(" AND "), nulls.join(" OR "));
    [
        def.condition.as_ref().and_then(Fragment::rewritten),
        Some(all_or_none),
    ]
    .map(|condition| Wording {
        condition,
        ..Wording::default()
    })
}
