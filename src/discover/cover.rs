//! Keeps of a table's FDs only those that neither the schema nor the others imply.
//!
//! Coarse left sides are taken first, so that `city -> state` is there when `zip -> state` comes up. Exact FDs are taken
//! before near ones, since only exact ones can vouch for an exact one.

use std::cmp::Reverse;

use super::claim::Claim;
use super::dependencies::Dependency;
use super::survey::Survey;
use crate::base::error::Origin;
use crate::base::ids::ColumnId;
use crate::model::schema::{Constraint, Table};
use crate::prove::Dependencies;

/// People want the few that matter.
pub const MOST_PER_TABLE: usize = 10;
/// Each costs a closure over those before it.
const MOST_CONSIDERED: usize = 2000;

fn assume(table: &mut Table, dependency: &Dependency, right: Vec<ColumnId>) {
    let rule = dependency.pattern(right).rule(table);
    table
        .constraints
        .push(Constraint::new(rule, Origin::setting("", "")));
}

/// Of FDs with one left side, those that `known` does not imply, nor `known` with the others.
fn needed<'a>(known: &Table, alike: &'a [Dependency]) -> Vec<&'a Dependency> {
    let closure = Dependencies::of(known, &[]).closure(&alike[0].left);
    let mut needed: Vec<&Dependency> = alike
        .iter()
        .filter(|own| !closure.includes(&[own.right]))
        .collect();
    let dependencies = Dependencies::of(known, &[]);
    for position in (0..needed.len()).rev() {
        let own = needed.remove(position);
        let others = needed.iter().map(|other| other.right);
        if !dependencies
            .closure(&Vec::from_iter(own.left.iter().copied().chain(others)))
            .includes(&[own.right])
        {
            needed.insert(position, own);
        }
    }
    needed
}

/// The ones that explain most, and how many more there are. `keys` are those that have been found.
pub fn cover(
    survey: &Survey,
    mut candidates: Vec<Dependency>,
    keys: &[Claim],
) -> (Vec<Claim>, usize) {
    candidates.retain(|own| {
        !keys.iter().any(|key| {
            key.pattern
                .columns()
                .iter()
                .all(|column| own.left.contains(column))
        })
    });
    let tier = |own: &Dependency| {
        (
            own.exceptions.rows > 0,
            own.skips_null,
            own.left.len(),
            own.groups,
            own.left.clone(),
        )
    };
    candidates.sort_by_key(|own| (tier(own), own.right));
    let mut left_out = candidates.len().saturating_sub(MOST_CONSIDERED);
    candidates.truncate(MOST_CONSIDERED);
    let mut known = survey.table.clone();
    let mut claims = Vec::new();
    for alike in candidates.chunk_by(|a, b| tier(a) == tier(b)) {
        let needed = needed(&known, alike);
        let Some(first) = needed.first() else {
            continue;
        };
        let right: Vec<ColumnId> = needed.iter().map(|own| own.right).collect();
        if first.exceptions.rows == 0 {
            claims.push(first.claim(survey, right.clone()));
        } else {
            claims.extend(needed.iter().map(|own| own.claim(survey, vec![own.right])));
        }
        assume(&mut known, first, right);
    }
    claims.sort_by_key(|own| (own.pattern.columns().len(), Reverse(own.weight)));
    left_out += claims.len().saturating_sub(MOST_PER_TABLE);
    claims.truncate(MOST_PER_TABLE);
    (claims, left_out)
}
