//! Keys, of one column and of several.
//!
//! Columns may be unique by accident. If they were independent of each other, a certain number of pairs of rows would
//! agree in all of them, and none would with a chance of `e` to the minus that number. So a key needs that number to be
//! large, or a name that vouches for it.
//!
//! Example: 12 rows have 66 pairs. Ages from 20 to 69 would agree in 1.3 of them, so 12 different ones prove nothing.

use super::claim::{Claim, Pattern};
use super::partition::{Grouper, Partition};
use super::survey::{ENOUGH_ROWS, Exceptions, SURPRISE, Survey};
use crate::base::cancellation::Stop;
use crate::base::ids::{ColumnId, Id};
use crate::base::parallel::map_in_parallel;
use crate::base::text::{counted, readable};
use crate::data::encoded::{Code, NULL_CODE};
use crate::data::profile::Shape;
use crate::guess::{is_amount, words};
use crate::model::schema::Rule;
use crate::prove::plain_columns;

/// For keys of two, three and four columns: among how many of the table's first eligible columns they are sought.
const BREADTH: [(usize, usize); 3] = [(2, 48), (3, 20), (4, 8)];
const MOST_COMPOSITE: usize = 2;

/// The unconditional keys on plain columns that the schema declares.
pub fn declared(survey: &Survey) -> Vec<Vec<ColumnId>> {
    let keys = survey
        .table
        .pair_rules()
        .filter(|rule| rule.is_key() && rule.condition.is_none());
    keys.filter_map(|rule| plain_columns(survey.table, &rule.agree))
        .collect()
}

fn pairs(rows: u64) -> f64 {
    rows as f64 * (rows as f64 - 1.0) / 2.0
}

/// A table of ids and names, with perhaps the times at which they were written.
fn is_list_of_names(survey: &Survey, column: ColumnId) -> bool {
    let is_aside = |own: ColumnId| {
        own == column || survey.shape(own).is_moment() || survey.names.is_own_id(survey.column(own))
    };
    words(&survey.table.columns[column].name)
        .last()
        .is_some_and(|last| last == "name")
        && survey.table.given_columns().all(is_aside)
}

/// If a column would be a key were it unique: how many rows may repeat a value, and what speaks for it.
fn standing(survey: &Survey, column: ColumnId) -> Option<(u64, String)> {
    let (id, names, profile) = (
        survey.column(column),
        survey.names,
        &survey.profiles[column],
    );
    let (shape, filled) = (survey.shape(column), profile.filled());
    let by_name = |reason: &str| Some((survey.tolerated_against(filled as f64), reason.to_owned()));
    if !survey.can_identify(column) || filled < 2 || is_amount(&survey.table.columns[column]) {
        return None;
    }
    if names.is_own_id(id) {
        return by_name("it is named as the table's key");
    }
    let is_reference = names.names_another_table(id);
    if filled >= ENOUGH_ROWS && !is_reference && names.is_unique_by_nature(id) {
        return by_name("its name suggests a key");
    }
    if let Some(span) = profile.span() {
        let expected = pairs(filled) / span;
        let needed = if column == ColumnId::first() || names.is_identifier(id) {
            SURPRISE
        } else {
            3.0 * SURPRISE
        };
        return (expected >= needed)
            .then(|| (survey.tolerated_against(expected), by_chance(expected)));
    }
    let least = match shape {
        _ if names.is_identifier(id) && !shape.is_moment() => 5 * ENOUGH_ROWS,
        Shape::Uuid => ENOUGH_ROWS,
        Shape::Word | Shape::Date if column == ColumnId::first() && !is_reference => {
            2 * ENOUGH_ROWS
        }
        _ if is_list_of_names(survey, column) => {
            return (filled >= ENOUGH_ROWS).then(|| (0, "the table is a list of names".to_owned()));
        }
        _ => return None,
    };
    // A reference to a large table repeats seldom, so only a column that never does counts.
    let tolerated = if is_reference || names.is_identifier(id) {
        0
    } else {
        survey.tolerated_against(filled as f64)
    };
    (filled >= least).then(|| (tolerated, "its values look like identifiers".to_owned()))
}

/// `None` if more rows than tolerated repeat the codes of an earlier row.
fn repeats(partition: &Partition, others: &[&[Code]], tolerated: u64) -> Option<Exceptions> {
    let (mut exceptions, mut grouper) = (Exceptions::default(), Grouper::default());
    let mut seen = 0;
    for cluster in partition.scattered() {
        grouper.split(cluster, others, |group| {
            exceptions.add(group.len(), group[0], group[1..].iter().copied())
        });
        seen += cluster.len();
        if exceptions.are_too_many(tolerated, seen as f64 / partition.rows.len() as f64) {
            return None;
        }
    }
    Some(exceptions)
}

pub fn key(survey: &Survey, columns: Vec<ColumnId>, exceptions: Exceptions, reason: &str) -> Claim {
    let filled = columns
        .iter()
        .map(|&own| survey.profiles[own].filled())
        .min()
        .unwrap_or(0);
    let evidence = format!(
        "{} different values in {}, and {reason}",
        readable(filled - exceptions.rows),
        counted(filled, "row")
    );
    Claim {
        broken: exceptions.rows,
        examples: survey.pairs_of_examples(exceptions.pairs),
        ..survey.claim(
            Pattern::Key {
                columns,
                is_primary: false,
            },
            evidence,
        )
    }
}

fn single(survey: &Survey, column: ColumnId) -> Option<Claim> {
    let repeated = survey.profiles[column].repeats();
    if repeated > survey.tolerated() {
        return None;
    }
    let (tolerated, reason) = standing(survey, column)?;
    let mut exceptions = Exceptions::default();
    if repeated > 0 {
        exceptions = repeats(
            &Partition::of(&survey.data.columns[column], NULL_CODE + 1),
            &[],
            tolerated,
        )?;
    }
    Some(key(survey, vec![column], exceptions, &reason))
}

struct Candidate {
    columns: Vec<ColumnId>,
    /// The pairs of rows that would agree by chance.
    expected: f64,
    is_named: bool,
}

fn subsets(columns: &[ColumnId], size: usize) -> Vec<Vec<ColumnId>> {
    if size == 0 {
        return vec![Vec::new()];
    }
    let mut all = Vec::new();
    for (position, &first) in columns.iter().enumerate() {
        all.extend(
            subsets(&columns[position + 1..], size - 1)
                .into_iter()
                .map(|rest| [vec![first], rest].concat()),
        );
    }
    all
}

/// The table's first columns, if they are those of a table that links others or numbers the parts of one.
fn is_named_key(survey: &Survey, columns: &[ColumnId]) -> bool {
    let (names, last) = (survey.names, survey.column(columns[columns.len() - 1]));
    let is_link = survey
        .table
        .given_columns()
        .filter(|&own| !survey.shape(own).is_moment())
        .count()
        <= columns.len();
    let is_in_table_name = |&own: &ColumnId| names.is_in_table_name(survey.column(own));
    columns
        .iter()
        .copied()
        .eq(ColumnId::range(0..columns.len()))
        && columns[..columns.len() - 1]
            .iter()
            .all(|&own| names.is_identifier(survey.column(own)))
        && (names.is_ordinal(last) && !names.names_another_table(last)
            || names.is_identifier(last) && (is_link || columns.iter().all(is_in_table_name)))
}

/// Few sets are all identifiers, and fewer still lead their table, so less must speak for those.
fn needed_by_names(survey: &Survey, columns: &[ColumnId]) -> f64 {
    let identifies = |&own: &ColumnId| {
        survey.names.is_identifier(survey.column(own))
            || survey.names.is_unique_by_nature(survey.column(own))
    };
    let leads = columns
        .iter()
        .copied()
        .eq(ColumnId::range(0..columns.len()));
    match (leads, columns.iter().all(identifies)) {
        (true, true) => SURPRISE / 3.0,
        (true, false) => SURPRISE * 2.0 / 3.0,
        (false, true) if columns.len() == 2 => SURPRISE,
        _ => f64::INFINITY,
    }
}

/// Smallest first.
fn candidates(survey: &Survey, known: &[Vec<ColumnId>]) -> Vec<Candidate> {
    let is_eligible = |&own: &ColumnId| {
        let profile = &survey.profiles[own];
        survey.can_identify(own)
            && profile.nulls == 0
            && profile.distinct > 1
            && !is_amount(&survey.table.columns[own])
            && !known.contains(&vec![own])
    };
    let eligible: Vec<ColumnId> = survey.table.given_columns().filter(is_eligible).collect();
    let mut candidates = Vec::new();
    for (size, breadth) in BREADTH {
        let sets = subsets(&eligible[..eligible.len().min(breadth)], size);
        // The more sets are tried, the more of them are unique by accident.
        let needed = SURPRISE + (sets.len() as f64).ln();
        for columns in sets {
            let profiles = || columns.iter().map(|&own| &survey.profiles[own]);
            let room: f64 = profiles().map(|own| own.distinct as f64).product();
            let expected =
                pairs(survey.rows()) * profiles().map(|own| own.agreement).product::<f64>();
            let is_named = is_named_key(survey, &columns);
            let identifies = |&own: &ColumnId| {
                own == eligible[0] || survey.names.is_identifier(survey.column(own))
            };
            if room >= (survey.rows() - survey.tolerated()) as f64
                && (is_named
                    || expected >= needed.min(needed_by_names(survey, &columns))
                        && columns.iter().any(identifies))
            {
                candidates.push(Candidate {
                    columns,
                    expected,
                    is_named,
                });
            }
        }
    }
    candidates
}

fn includes_any(columns: &[ColumnId], keys: &[Vec<ColumnId>]) -> bool {
    keys.iter()
        .any(|key| key.iter().all(|own| columns.contains(own)))
}

/// Tries the candidates in which this column has the most values, on its partition.
fn composite_around(
    survey: &Survey,
    pivot: ColumnId,
    candidates: &[Candidate],
    known: &[Vec<ColumnId>],
) -> Result<Vec<Claim>, Stop> {
    let mut partition = None;
    let (mut known, mut found) = (known.to_vec(), Vec::new());
    for Candidate {
        columns,
        expected,
        is_named,
    } in candidates
    {
        if columns
            .iter()
            .max_by_key(|&&own| survey.profiles[own].distinct)
            != Some(&pivot)
            || includes_any(columns, &known)
        {
            continue;
        }
        survey.cancellation.poll()?;
        let partition =
            partition.get_or_insert_with(|| Partition::of(&survey.data.columns[pivot], NULL_CODE));
        let others: Vec<&[Code]> = columns
            .iter()
            .filter(|&&own| own != pivot)
            .map(|&own| survey.codes(own))
            .collect();
        let tolerated = survey.tolerated_against(if *is_named {
            survey.rows() as f64
        } else {
            *expected
        });
        if let Some(exceptions) = repeats(partition, &others, tolerated) {
            let reason = if *is_named {
                "their names suggest a key".to_owned()
            } else {
                by_chance(*expected)
            };
            found.push(key(survey, columns.clone(), exceptions, &reason));
            known.push(columns.clone());
        }
    }
    Ok(found)
}

fn by_chance(expected: f64) -> String {
    format!(
        "chance would make {} pairs of rows agree",
        readable(expected as u64)
    )
}

/// None of them is primary yet.
pub fn claims(survey: &Survey) -> Result<Vec<Claim>, Stop> {
    let mut known = declared(survey);
    let mut claims = Vec::new();
    for column in survey.table.given_columns() {
        if !known.contains(&vec![column])
            && let Some(claim) = single(survey, column)
        {
            known.push(vec![column]);
            claims.push(claim);
        }
    }
    let candidates = candidates(survey, &known);
    let pivots: Vec<ColumnId> = survey.table.given_columns().collect();
    let mut composite = Vec::new();
    for found in map_in_parallel(&pivots, |&pivot| {
        composite_around(survey, pivot, &candidates, &known)
    }) {
        composite.extend(found?);
    }
    composite.sort_by_key(|own| (own.pattern.columns().len(), own.pattern.columns().to_vec()));
    let mut minimal = Vec::new();
    for claim in composite {
        if !includes_any(claim.pattern.columns(), &known) {
            known.push(claim.pattern.columns().to_vec());
            minimal.push(claim);
        }
    }
    // Keys are declared early in a table.
    minimal.sort_by_key(|own| own.pattern.columns().last().copied());
    claims.extend(minimal.into_iter().take(MOST_COMPOSITE));
    Ok(claims)
}

/// Makes the likeliest of a table's keys its primary key, unless it has one.
pub fn choose_primary(survey: &Survey, claims: &mut [Claim]) {
    if survey.table.rules().any(Rule::is_primary_key) {
        return;
    }
    let is_own_id = |claim: &Claim| matches!(claim.pattern.columns(), &[only] if survey.names.is_own_id(survey.column(only)));
    let can_be = |claim: &&mut Claim| {
        claim.table == survey.id
            && matches!(claim.pattern, Pattern::Key { .. })
            && claim
                .pattern
                .columns()
                .iter()
                .all(|&own| survey.profiles[own].nulls == 0)
    };
    let best = claims.iter_mut().filter(can_be).min_by_key(|own| {
        (
            !is_own_id(own),
            !own.is_exact(),
            own.pattern.columns().last().copied(),
        )
    });
    if let Some(Claim {
        pattern: Pattern::Key { is_primary, .. },
        ..
    }) = best
    {
        *is_primary = true;
    }
}
