//! FDs that explain redundancy: those of one column, and exact ones of two.
//!
//! Nearly all FDs that hold are accidents of left sides that seldom repeat. Each row that repeats a left side could have
//! differed on the right, with the chance that any two rows do. The evidence for an FD is how unlikely it is that none did.
//!
//! Rows that repeat one customer are one observation of what belongs to customers. So where a finer column determines
//! both sides, only its different values count.
//!
//! Example: 20 customers have 1,000 orders. If they live in 18 cities, `city -> tier` rests on two repeats, not on 982.

use std::cmp::Reverse;

use super::claim::{Claim, Pattern};
use super::partition::{Grouper, Partition};
use super::survey::{Exceptions, SURPRISE, Survey};
use crate::base::cancellation::Stop;
use crate::base::ids::ColumnId;
use crate::base::parallel::map_in_parallel;
use crate::base::text::{counted, printable, readable};
use crate::data::encoded::{Code, NULL_CODE, RowNumber};
use crate::data::profile::Shape;
use crate::guess::is_amount;

/// The least share of the rows that must repeat a left side of one column, and one of two.
const REDUNDANCY: [f64; 2] = [0.05, 0.3];
/// Left sides of two are sought among so many columns.
const BREADTH: usize = 48;
/// The first look at a candidate takes so many rows of a cluster, and so many in all.
const GLANCE: (usize, usize) = (128, 8192);

/// An FD with one column on its right.
pub struct Dependency {
    pub left: Vec<ColumnId>,
    pub right: ColumnId,
    pub skips_null: bool,
    /// How many rows it speaks of, and how many different left sides those have.
    pub rows: u64,
    pub groups: u64,
    pub exceptions: Exceptions,
}

/// The right columns that have not been refuted, and how many rows repeat the left side.
struct Trial {
    alive: Vec<(ColumnId, Exceptions)>,
    repeats: u64,
}

/// Notes the rows of a group that lack its most frequent code.
fn note_minority(group: &[RowNumber], codes: &[Code], exceptions: &mut Exceptions) {
    let code = |row: &RowNumber| codes[*row as usize];
    if group.iter().all(|row| code(row) == code(&group[0])) {
        return;
    }
    let mut sorted = group.to_vec();
    sorted.sort_by_key(code);
    let runs = sorted.chunk_by(|a, b| code(a) == code(b));
    let usual = runs
        .max_by_key(|run| (run.len(), Reverse(run[0])))
        .unwrap_or(group);
    let odd = group
        .iter()
        .copied()
        .filter(|row| code(row) != code(&usual[0]));
    exceptions.add(group.len(), usual[0], odd);
}

impl Trial {
    fn run<'a>(
        survey: &Survey,
        clusters: impl Iterator<Item = &'a [RowNumber]>,
        others: &[&[Code]],
        rights: Vec<ColumnId>,
    ) -> Trial {
        let tolerated = if others.is_empty() {
            survey.tolerated()
        } else {
            0
        };
        let mut trial = Trial {
            alive: rights
                .into_iter()
                .map(|own| (own, Exceptions::default()))
                .collect(),
            repeats: 0,
        };
        let mut grouper = Grouper::default();
        let mut seen = 0;
        for cluster in clusters {
            grouper.split(cluster, others, |group| {
                trial.repeats += group.len() as u64 - 1;
                for (right, exceptions) in &mut trial.alive {
                    note_minority(group, survey.codes(*right), exceptions);
                }
            });
            seen += cluster.len();
            let share = seen as f64 / survey.rows() as f64;
            trial
                .alive
                .retain(|(_, own)| !own.are_too_many(tolerated, share));
            let is_nearly_key =
                seen > 4 * GLANCE.1 && (trial.repeats as f64) < REDUNDANCY[0] * seen as f64;
            if is_nearly_key || trial.alive.is_empty() {
                trial.alive.clear();
                break;
            }
        }
        trial
    }

    /// A glance refutes most candidates, which spares sorting large clusters for them.
    fn of(
        survey: &Survey,
        partition: &Partition,
        others: &[&[Code]],
        mut rights: Vec<ColumnId>,
    ) -> Trial {
        if partition.rows.len() > GLANCE.1 {
            let mut seen = 0;
            let starts = partition
                .scattered()
                .map(|cluster| &cluster[..cluster.len().min(GLANCE.0)])
                .take_while(|start| {
                    seen += start.len();
                    seen <= GLANCE.1
                });
            rights = Trial::run(survey, starts, others, rights)
                .alive
                .into_iter()
                .map(|(own, _)| own)
                .collect();
        }
        if rights.is_empty() {
            return Trial {
                alive: Vec::new(),
                repeats: 0,
            };
        }
        Trial::run(survey, partition.scattered(), others, rights)
    }
}

/// It must vary, and have a name that fits in a comment of one line.
fn can_take_part(survey: &Survey, column: ColumnId) -> bool {
    let name = &survey.table.columns[column].name;
    survey.profiles[column].most_frequent < survey.rows() && printable(name) == *name
}

fn of_column(survey: &Survey, left: ColumnId) -> Result<Vec<Dependency>, Stop> {
    survey.cancellation.poll()?;
    let profile = &survey.profiles[left];
    let rights = survey
        .table
        .given_columns()
        .filter(|&own| own != left && can_take_part(survey, own));
    let partition = Partition::of(&survey.data.columns[left], NULL_CODE + 1);
    let nulls: Vec<usize> = (0..survey.data.rows())
        .filter(|&row| profile.nulls > 1 && survey.codes(left)[row] == NULL_CODE)
        .collect();
    let mut found = Vec::new();
    for (right, exceptions) in Trial::of(survey, &partition, &[], rights.collect()).alive {
        let codes = survey.codes(right);
        let skips_null = nulls.iter().any(|&row| codes[row] != codes[nulls[0]]);
        found.push(Dependency {
            left: vec![left],
            right,
            skips_null,
            rows: profile.filled(),
            groups: profile.distinct,
            exceptions,
        });
    }
    Ok(found)
}

struct Singles<'a> {
    survey: &'a Survey<'a>,
    /// Those of one column, whether they are accidents or not.
    all: Vec<Dependency>,
}

impl Singles<'_> {
    fn determines(&self, left: ColumnId, right: ColumnId) -> bool {
        left == right
            || self
                .all
                .binary_search_by_key(&(left, right), |own| (own.left[0], own.right))
                .is_ok()
    }

    /// Of columns that determine each other, the first that is named as an identifier stands for all.
    fn is_finer(&self, own: ColumnId, other: ColumnId) -> bool {
        let rank = |column| {
            (
                !self.survey.names.is_identifier(self.survey.column(column)),
                column,
            )
        };
        own != other
            && self.determines(own, other)
            && (!self.determines(other, own) || rank(own) < rank(other))
    }

    /// The rows that repeat its left side, if those that repeat a finer column count once.
    fn independent_repeats(&self, dependency: &Dependency) -> u64 {
        let mut rows = dependency.rows;
        // A second identifier of the same things determines the first by design.
        if let [left] = dependency.left[..]
            && self
                .survey
                .names
                .is_unique_by_nature(self.survey.column(left))
            && self.is_finer(dependency.right, left)
            && self
                .survey
                .names
                .is_identifier(self.survey.column(dependency.right))
        {
            return rows - dependency.groups;
        }
        for own in self.survey.table.given_columns() {
            if dependency.left.iter().all(|&left| self.is_finer(own, left))
                && self.determines(own, dependency.right)
            {
                rows = rows.min(self.survey.profiles[own].distinct);
            }
        }
        rows.saturating_sub(dependency.groups)
    }

    fn is_no_accident(&self, dependency: &Dependency) -> bool {
        let (survey, broken) = (self.survey, dependency.exceptions.rows);
        let right = &survey.profiles[dependency.right];
        let repeats = self.independent_repeats(dependency) as f64;
        let by_chance = repeats * (1.0 - right.most_frequent as f64 / right.rows as f64);
        // Chance agrees at least once in as many rows as there are.
        let surprise =
            -(repeats - broken as f64) * right.agreement.max(1.0 / right.rows as f64).ln();
        let candidates = (survey.table.columns.len() as f64).powi(1 + dependency.left.len() as i32);
        // Near the day on which something changed, rows differ without any being wrong.
        let is_threshold = broken > 0 && survey.shape(dependency.left[0]).is_moment();
        // A flag that mostly follows a column is a tendency more often than a rule.
        let strictness = if right.distinct <= 2 { 0.2 } else { 1.0 };
        let expected = (dependency.rows - dependency.groups) as f64 * by_chance / repeats.max(1.0);
        broken <= survey.tolerated_against(strictness * expected)
            && surprise.min(4.0 * by_chance) >= SURPRISE + candidates.ln()
            && !is_threshold
    }

    /// Those of this column and another with fewer values.
    fn of_pairs(&self, pivot: ColumnId, lefts: &[ColumnId]) -> Result<Vec<Dependency>, Stop> {
        let survey = self.survey;
        let size = |column: ColumnId| (survey.profiles[column].distinct, column);
        let mut partition = None;
        let mut found = Vec::new();
        for &other in lefts
            .iter()
            .filter(|&&own| size(own) < size(pivot) && !self.determines(pivot, own))
        {
            survey.cancellation.poll()?;
            let partition = partition
                .get_or_insert_with(|| Partition::of(&survey.data.columns[pivot], NULL_CODE));
            let is_open = |&own: &ColumnId| {
                can_take_part(survey, own)
                    && !self.determines(pivot, own)
                    && !self.determines(other, own)
            };
            let trial = Trial::of(
                survey,
                partition,
                &[survey.codes(other)],
                survey.table.given_columns().filter(is_open).collect(),
            );
            if trial.repeats as f64 >= REDUNDANCY[1] * survey.rows() as f64 {
                for (right, exceptions) in trial.alive {
                    let (left, rows) = (vec![pivot.min(other), pivot.max(other)], survey.rows());
                    found.push(Dependency {
                        left,
                        right,
                        skips_null: false,
                        rows,
                        groups: rows - trial.repeats,
                        exceptions,
                    });
                }
            }
        }
        Ok(found)
    }
}

/// Some of them may imply others.
pub fn candidates(survey: &Survey) -> Result<Vec<Dependency>, Stop> {
    let can_determine = |&own: &ColumnId| {
        let profile = &survey.profiles[own];
        survey.can_identify(own)
            && can_take_part(survey, own)
            && !is_amount(&survey.table.columns[own])
            && profile.distinct > 1
            && profile.repeats() as f64 >= REDUNDANCY[0] * profile.filled() as f64
    };
    let mut lefts: Vec<ColumnId> = survey.table.given_columns().filter(can_determine).collect();
    let mut singles = Singles {
        survey,
        all: Vec::new(),
    };
    for found in map_in_parallel(&lefts, |&left| of_column(survey, left)) {
        singles.all.extend(found?);
    }
    let stands_for = |own: ColumnId, other: ColumnId| {
        singles.is_finer(own, other) && singles.determines(other, own)
    };
    let all = lefts.clone();
    lefts.retain(|&own| {
        survey.shape(own) != Shape::Timestamp && !all.iter().any(|&other| stands_for(other, own))
    });
    lefts.truncate(BREADTH);
    let mut found = Vec::new();
    for more in map_in_parallel(&lefts, |&pivot| singles.of_pairs(pivot, &lefts)) {
        found.extend(more?.into_iter().filter(|own| singles.is_no_accident(own)));
    }
    let are_real: Vec<bool> = singles
        .all
        .iter()
        .map(|own| singles.is_no_accident(own))
        .collect();
    found.extend(
        singles
            .all
            .into_iter()
            .zip(are_real)
            .filter(|(_, is_real)| *is_real)
            .map(|(own, _)| own),
    );
    Ok(found)
}

impl Dependency {
    pub fn pattern(&self, right: Vec<ColumnId>) -> Pattern {
        Pattern::Dependency {
            left: self.left.clone(),
            right,
            skips_null: self.skips_null,
        }
    }

    /// With these columns on its right, which the same rows break.
    pub fn claim(&self, survey: &Survey, right: Vec<ColumnId>) -> Claim {
        let repeats = self.rows - self.groups - self.exceptions.rows;
        let evidence = format!(
            "{} share {} values, so {} repeat what another row says",
            counted(self.rows, "row"),
            readable(self.groups),
            readable(repeats)
        );
        Claim {
            broken: self.exceptions.rows,
            examples: survey.pairs_of_examples(self.exceptions.pairs.clone()),
            weight: repeats * right.len() as u64,
            ..survey.claim(self.pattern(right), evidence)
        }
    }
}
