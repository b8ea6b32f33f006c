//! Foreign keys of one column.
//!
//! Any small counter lies within a larger one, so inclusion alone says little of integers. A name must point to the
//! parent, or the values must be such that chance would not have put them there. A column gets its one likeliest parent.

use super::claim::{Claim, Pattern};
use super::inclusion::{Translation, are_comparable, translate};
use super::keys;
use super::survey::{ENOUGH_ROWS, Exceptions, SURPRISE, Survey};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::ColumnId;
use crate::base::parallel::map_in_parallel;
use crate::base::text::{counted, readable};
use crate::data::encoded::NULL_CODE;
use crate::data::profile::Shape;
use crate::guess::{Likeness, is_amount, words};
use crate::model::schema::{Actions, Reference};
use std::cmp::Reverse;

/// Columns that a foreign key could refer to.
pub struct Target<'a> {
    pub parent: &'a Survey<'a>,
    pub columns: Vec<ColumnId>,
    /// False for a column that is unique, but not yet known to be a key.
    pub is_key: bool,
    /// The rows that break it as a key.
    pub broken: u64,
}

pub fn targets<'a>(surveys: &'a [Survey<'a>], claims: &[Claim]) -> Vec<Target<'a>> {
    let mut targets = Vec::new();
    for parent in surveys.iter().filter(|own| own.rows() > 0) {
        let mut keys: Vec<(Vec<ColumnId>, u64)> = keys::declared(parent)
            .into_iter()
            .map(|own| (own, 0))
            .collect();
        for claim in claims
            .iter()
            .filter(|own| own.table == parent.id && matches!(own.pattern, Pattern::Key { .. }))
        {
            keys.push((claim.pattern.columns().to_vec(), claim.broken));
        }
        for column in parent.table.given_columns() {
            let profile = &parent.profiles[column];
            let is_unique =
                profile.distinct == profile.rows && profile.rows > 1 && parent.can_identify(column);
            if is_unique && keys.iter().all(|(own, _)| *own != [column]) {
                targets.push(Target {
                    parent,
                    columns: vec![column],
                    is_key: false,
                    broken: 0,
                });
            }
        }
        keys.retain(|(columns, _)| {
            columns
                .iter()
                .all(|&own| !parent.table.columns[own].is_computed())
        });
        targets.extend(keys.into_iter().map(|(columns, broken)| Target {
            parent,
            columns,
            is_key: true,
            broken,
        }));
    }
    targets
}

struct Match<'a> {
    target: &'a Target<'a>,
    likeness: Likeness,
    translation: Translation,
}

impl Match<'_> {
    /// The share of the parent's rows that are referred to.
    fn coverage(&self) -> f64 {
        let found = self
            .translation
            .codes
            .iter()
            .filter(|&&code| code != NULL_CODE)
            .count();
        found as f64 / self.target.parent.profiles[self.target.columns[0]].distinct as f64
    }
}

struct Child<'a> {
    survey: &'a Survey<'a>,
    column: ColumnId,
    /// Whether it is its table's own key, which lies within that of many another table.
    is_own_key: bool,
}

impl Child<'_> {
    /// Whether chance would not have put its values among the key's.
    fn values_speak(&self, target: &Target) -> bool {
        let (own, theirs) = (
            &self.survey.profiles[self.column],
            &target.parent.profiles[target.columns[0]],
        );
        match (self.survey.shape(self.column), theirs.span()) {
            (Shape::Uuid, _) => true,
            (Shape::Integer, Some(span)) => {
                // Small numbers are in most tables, however sparse those are further on.
                let is_run = own
                    .span()
                    .is_some_and(|own_span| own_span < 2.0 * own.distinct as f64);
                !is_run
                    && own.distinct as f64 * (span / theirs.distinct as f64).ln() >= 3.0 * SURPRISE
                    && span >= 2.0 * theirs.distinct as f64
            }
            (Shape::Word | Shape::Prose, _) => {
                own.longest > 1 && own.distinct >= 5.min(theirs.distinct).max(3)
            }
            _ => false,
        }
    }

    /// Whether it repeats nearly all values of a counter, up to its very end.
    fn fills(&self, target: &Target) -> bool {
        let (own, theirs) = (
            &self.survey.profiles[self.column],
            &target.parent.profiles[target.columns[0]],
        );
        theirs.distinct >= ENOUGH_ROWS
            && own.distinct * 10 >= theirs.distinct * 9
            && own.repeats() >= own.distinct
    }

    /// If a foreign key to this target would be believed: how many rows may lack their parent.
    fn tolerated(&self, target: &Target, likeness: Likeness, best: Likeness) -> Option<u64> {
        let (survey, names) = (self.survey, self.survey.names);
        let (id, key) = (
            survey.column(self.column),
            target.parent.column(target.columns[0]),
        );
        let [own, theirs] = [
            &survey.profiles[self.column],
            &target.parent.profiles[key.column],
        ];
        let is_unique = own.repeats() == 0 && own.nulls == 0;
        let values_speak = self.values_speak(target);
        let is_believed = match likeness {
            _ if self.is_own_key => {
                values_speak && own.distinct < theirs.distinct && id.table != key.table
            }
            // `country` means `countries.name` rather than any other column that is unique there.
            _ if !target.is_key => {
                likeness >= Likeness::Named
                    && id.table != key.table
                    && survey.shape(self.column) != Shape::Integer
            }
            Likeness::Exact => true,
            _ if likeness < best.min(Likeness::Named) || names.is_polymorphic(id) => {
                values_speak && !is_unique
            }
            Likeness::Named => true,
            Likeness::Similar
                if !names.is_identifier(id) && survey.shape(self.column) == Shape::Integer =>
            {
                values_speak
            }
            Likeness::Similar | Likeness::Role => !is_unique || own.distinct < theirs.distinct,
            Likeness::None if is_unique => values_speak && own.distinct < theirs.distinct,
            Likeness::None => values_speak || names.is_identifier(id) && self.fills(target),
        };
        let is_sure = likeness > Likeness::None || values_speak;
        is_believed.then(|| {
            if is_sure {
                survey.tolerated_against(own.filled() as f64)
            } else {
                0
            }
        })
    }

    fn best_match<'a>(&self, surveys: &[Survey], targets: &'a [Target<'a>]) -> Option<Match<'a>> {
        let (survey, names, id) = (
            self.survey,
            self.survey.names,
            self.survey.column(self.column),
        );
        // A name that points to one table does not mean another, even if the data of that one does not fit.
        let best = surveys
            .iter()
            .map(|own| names.names_table(id, own.id))
            .max()?;
        let best = if best >= Likeness::Named {
            best
        } else {
            Likeness::None
        };
        let mut matches = Vec::new();
        for target in targets.iter().filter(|own| own.columns.len() == 1) {
            let (key, parent) = (
                target.parent.column(target.columns[0]),
                (target.parent, target.columns[0]),
            );
            if key == id || !are_comparable((survey, self.column), parent) {
                continue;
            }
            let likeness = names.likeness(id, key);
            if let Some(tolerated) = self.tolerated(target, likeness, best)
                && let Some(translation) = translate((survey, self.column), parent, tolerated)
            {
                matches.push(Match {
                    target,
                    likeness,
                    translation,
                });
            }
        }
        let is_by_range =
            |own: &Match| own.likeness == Likeness::None && !self.values_speak(own.target);
        if matches.len() > 1 {
            matches.retain(|own| !is_by_range(own));
        }
        let rank = |own: &Match| {
            let key = own.target.parent.column(own.target.columns[0]);
            let is_near = own.target.parent.table.namespace() == survey.table.namespace();
            let kinship = if own.likeness > Likeness::Role {
                names.kinship(id, key.table)
            } else {
                -(words(own.target.parent.table.bare_name()).len() as isize)
            };
            let fit = (
                own.translation.orphans == 0,
                is_near,
                names.is_own_id(key),
                own.target.is_key,
            );
            (
                own.likeness,
                fit,
                own.likeness == Likeness::Role && key.table == id.table,
                kinship,
                (10.0 * own.coverage()) as u8,
            )
        };
        matches.sort_by_cached_key(|own| Reverse(rank(own)));
        // Where a weak name and the values fit two counters equally, to pick one would be to guess.
        let is_open = matches!(&matches[..], [first, second, ..] if rank(first) == rank(second) && first.likeness == Likeness::Similar && !self.values_speak(first.target));
        if is_open {
            None
        } else {
            matches.into_iter().next()
        }
    }

    fn claims(&self, found: &Match) -> Vec<Claim> {
        let (
            survey,
            Match {
                target,
                translation,
                ..
            },
        ) = (self.survey, found);
        let reason = match found.likeness {
            Likeness::None => "chance would hardly give that",
            Likeness::Role => "its name is that of a role",
            _ => "the names agree",
        };
        let referring = survey.profiles[self.column].filled() - translation.orphans;
        let parents =
            (found.coverage() * target.parent.profiles[target.columns[0]].distinct as f64).round();
        let evidence = format!(
            "{} of the {} of {} {} referred to by {}, and {reason}",
            readable(parents),
            counted(target.parent.rows(), "row"),
            target.parent.table.name,
            if parents == 1.0 { "is" } else { "are" },
            counted(referring, "row")
        );
        let codes = survey.codes(self.column);
        let is_orphan = |row: usize| {
            codes[row] != NULL_CODE && translation.codes[codes[row] as usize] == NULL_CODE
        };
        let mut claims = vec![target.claim(
            survey,
            vec![self.column],
            evidence,
            translation.orphans,
            is_orphan,
        )];
        if !target.is_key {
            let reason = format!("{} refers to it", survey.table.name);
            claims.push(keys::key(
                target.parent,
                target.columns.clone(),
                Exceptions::default(),
                &reason,
            ));
        }
        claims
    }
}

impl Target<'_> {
    /// A foreign key cannot be declared until its target is a key, so the rows that break that count against it too.
    pub fn claim(
        &self,
        child: &Survey,
        columns: Vec<ColumnId>,
        mut evidence: String,
        orphans: u64,
        is_orphan: impl Fn(usize) -> bool,
    ) -> Claim {
        let reference = Reference {
            columns,
            table: self.parent.id,
            targets: self.columns.clone(),
            condition: None,
            actions: Actions::default(),
        };
        if self.broken > 0 {
            evidence += &format!(
                "; it needs the key of {}, and the count includes the {} that break that",
                self.parent.table.name,
                counted(self.broken, "row")
            );
        }
        Claim {
            broken: orphans + self.broken,
            examples: if orphans > 0 {
                child.examples(is_orphan)
            } else {
                Vec::new()
            },
            ..child.claim(Pattern::Reference(reference), evidence)
        }
    }
}

/// With the keys that they show to be keys.
pub fn claims(
    surveys: &[Survey],
    targets: &[Target],
    cancellation: &Cancellation,
) -> Result<Vec<Claim>, Stop> {
    let mut children = Vec::new();
    for survey in surveys.iter().filter(|own| own.rows() > 1) {
        for column in survey.table.given_columns() {
            let is_declared = survey.table.references().any(|own| own.columns == [column]);
            if survey.can_identify(column)
                && !is_declared
                && !is_amount(&survey.table.columns[column])
            {
                let is_unique = survey.profiles[column].repeats() <= survey.tolerated();
                children.push(Child {
                    survey,
                    column,
                    is_own_key: is_unique && survey.names.is_own_id(survey.column(column)),
                });
            }
        }
    }
    let of_child = |child: &Child| {
        cancellation.poll()?;
        Ok(child
            .best_match(surveys, targets)
            .map_or(Vec::new(), |found| child.claims(&found)))
    };
    let mut claims: Vec<Claim> = Vec::new();
    for found in map_in_parallel(&children, of_child) {
        for claim in found? {
            let repeats = |own: &Claim| {
                (own.table, &own.pattern) == (claim.table, &claim.pattern)
                    || is_reverse(own, &claim)
            };
            if !claims.iter().any(repeats) {
                claims.push(claim);
            }
        }
    }
    Ok(claims)
}

/// Two keys with the same values lie within each other, and one direction is enough.
pub fn is_reverse(a: &Claim, b: &Claim) -> bool {
    let (Pattern::Reference(there), Pattern::Reference(back)) = (&a.pattern, &b.pattern) else {
        return false;
    };
    (there.table, &there.targets) == (b.table, &back.columns)
        && (back.table, &back.targets) == (a.table, &there.columns)
}
