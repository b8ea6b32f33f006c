//! Foreign keys of several columns.
//!
//! Each column of a key gets the few columns of the child whose values lie within it. Their combinations are then tried
//! on the rows. One is believed if the names agree, or if the key has few of the combinations that it could have.

use super::claim::Claim;
use super::inclusion::{Translation, Tuples, are_comparable, translate};
use super::references::{Target, is_reverse};
use super::survey::{ENOUGH_ROWS, Survey};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::ColumnId;
use crate::base::parallel::map_in_parallel;
use crate::base::text::counted;
use crate::guess::Likeness;

/// For each column of a key, so many of the child's are tried.
const MOST_PARTNERS: usize = 3;
/// Without names, a key may have at most this share of the combinations of its values.
const SPARSE: f64 = 0.25;

struct Partner {
    column: ColumnId,
    is_named: bool,
    translation: Translation,
}

/// Those with a fitting name first.
fn partners(child: &Survey, parent: &Survey, key: ColumnId) -> Vec<Partner> {
    let (names, target) = (child.names, parent.column(key));
    let mut found = Vec::new();
    for column in child.table.given_columns() {
        if !child.can_identify(column) || !are_comparable((child, column), (parent, key)) {
            continue;
        }
        let id = child.column(column);
        let is_own_id = names.is_own_id(id) && child.profiles[column].repeats() == 0;
        let is_generic = names.is_own_id(target)
            && names.names_table(target, parent.id) == Likeness::None
            && child.id != parent.id
            && names.is_own_id(id);
        let is_named = names.are_namesakes(id, target) && !is_generic
            || names.likeness(id, target) > Likeness::None;
        if !is_own_id
            && !is_generic
            && (is_named || names.is_identifier(id) || child.shape(column).is_text())
            && let Some(translation) = translate((child, column), (parent, key), child.tolerated())
        {
            found.push(Partner {
                column,
                is_named,
                translation,
            });
        }
    }
    found.sort_by_key(|own| !own.is_named);
    found.truncate(MOST_PARTNERS);
    found
}

fn combinations(partners: &[Vec<Partner>]) -> Vec<Vec<&Partner>> {
    let mut all: Vec<Vec<&Partner>> = vec![Vec::new()];
    for options in partners {
        let mut longer = Vec::new();
        for start in &all {
            for partner in options
                .iter()
                .filter(|own| start.iter().all(|other| other.column != own.column))
            {
                longer.push([&start[..], &[partner]].concat());
            }
        }
        all = longer;
    }
    all
}

fn is_believable(child: &Survey, target: &Target, chosen: &[&Partner]) -> bool {
    let parent = target.parent;
    let room: f64 = target
        .columns
        .iter()
        .map(|&own| parent.profiles[own].distinct as f64)
        .product();
    let varies = chosen
        .iter()
        .all(|own| child.profiles[own.column].distinct >= 3)
        && chosen
            .iter()
            .any(|own| child.profiles[own.column].distinct >= ENOUGH_ROWS);
    chosen.iter().all(|own| own.is_named) || varies && parent.rows() as f64 <= SPARSE * room
}

fn tried(child: &Survey, target: &Target, tuples: &Tuples, chosen: &[&Partner]) -> Option<Claim> {
    let columns: Vec<_> = chosen
        .iter()
        .map(|own| (own.column, &own.translation))
        .collect();
    let (mut referring, mut orphans) = (0, 0);
    for row in 0..child.data.rows() {
        match tuples.has_parent_of(child, &columns, row) {
            Some(true) => referring += 1,
            Some(false) if orphans == child.tolerated() => return None,
            Some(false) => orphans += 1,
            None => {}
        }
    }
    if referring == 0 || orphans > child.tolerated_against(referring as f64) {
        return None;
    }
    let reason = if chosen.iter().all(|own| own.is_named) {
        "the names agree"
    } else {
        "chance would hardly give that"
    };
    let evidence = format!(
        "{} is referred to by {}, and {reason}",
        target.parent.table.name,
        counted(referring, "row")
    );
    let is_orphan = |row| tuples.has_parent_of(child, &columns, row) == Some(false);
    Some(target.claim(
        child,
        columns.iter().map(|(own, _)| *own).collect(),
        evidence,
        orphans,
        is_orphan,
    ))
}

fn of_target(
    surveys: &[Survey],
    target: &Target,
    cancellation: &Cancellation,
) -> Result<Vec<Claim>, Stop> {
    let mut tuples = None;
    let mut claims = Vec::new();
    for child in surveys.iter().filter(|own| own.rows() > 1) {
        cancellation.poll()?;
        let mut options = Vec::new();
        for &key in &target.columns {
            options.push(partners(child, target.parent, key));
            if options.iter().any(Vec::is_empty) {
                break;
            }
        }
        for chosen in combinations(&options) {
            let columns: Vec<ColumnId> = chosen.iter().map(|own| own.column).collect();
            let is_itself = child.id == target.parent.id
                && columns.iter().all(|own| target.columns.contains(own));
            let is_declared = child
                .table
                .references()
                .any(|own| columns.iter().all(|column| own.columns.contains(column)));
            if !is_itself && !is_declared && is_believable(child, target, &chosen) {
                let tuples =
                    tuples.get_or_insert_with(|| Tuples::of(target.parent, &target.columns));
                claims.extend(tried(child, target, tuples, &chosen));
            }
        }
    }
    Ok(claims)
}

pub fn claims(
    surveys: &[Survey],
    targets: &[Target],
    cancellation: &Cancellation,
) -> Result<Vec<Claim>, Stop> {
    let mut targets: Vec<&Target> = targets
        .iter()
        .filter(|own| (2..=4).contains(&own.columns.len()))
        .collect();
    // Of two tables with one key, the one with the shorter name is the parent.
    targets.sort_by_key(|own| own.parent.table.name.len());
    let mut claims: Vec<Claim> = Vec::new();
    for found in map_in_parallel(&targets, |target| of_target(surveys, target, cancellation)) {
        for claim in found? {
            let rivals = |own: &Claim| {
                own.table == claim.table && own.pattern.columns() == claim.pattern.columns()
                    || is_reverse(own, &claim)
            };
            if !claims.iter().any(rivals) {
                claims.push(claim);
            }
        }
    }
    Ok(claims)
}
