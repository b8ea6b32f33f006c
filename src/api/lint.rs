//! What a schema allows or forbids that its author hardly meant.

use std::cmp::Reverse;

use super::open_data::OpenData;
use super::witness_script::witness_script;
use super::{Constraint, Data, Instance, Schema};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::TableId;
use crate::base::text::{abridged, joined, suggestion};
use crate::lint::{
    Case, Confirmation, LintLevel, LintRule, RULES, Ruling, Suspicion, lint, shown_rows,
};
use crate::model::schema as model;
use crate::output::sql_value;
use crate::validate::{count_breaches, count_occurrences};
use crate::witness::Effort;
use crate::witness::Witness;

/// A finding of [`Schema::lint`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lint {
    /// The name of its rule, such as `delete-fails`.
    pub rule: &'static str,
    /// That of its rule, but at most a warning if there is a doubt.
    pub level: LintLevel,
    /// The table, column or constraint at fault, as the schema writes it.
    pub place: Constraint,
    /// The columns that it concerns.
    pub columns: Vec<String>,
    /// One sentence that says what is wrong.
    pub text: String,
    /// Rows that show it.
    pub witness: Option<Instance>,
    /// SQL that loads the witness into empty tables.
    pub script: Option<String>,
    /// A statement that the database then refuses.
    pub fails: Option<String>,
    /// The constraints that prove it, where it says that something cannot be.
    pub because: Vec<Constraint>,
    /// What to do about it, in words.
    pub advice: String,
    /// SQL that ends the finding.
    pub fix: Option<String>,
    /// A query that counts the rows which show it.
    pub query: Option<String>,
    /// That count, in the data of [`Schema::lint_data`].
    pub rows: Option<u64>,
    /// The trigger or unmodelled constraint that might prevent it. If it is undecided: why.
    pub doubt: Option<String>,
    /// The few rows and columns of the witness that matter, a line each.
    pub(crate) shown: Vec<String>,
}

/// The answer of [`Schema::lint`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LintReport {
    /// Errors first. With data, those that it shows most often come first in each level.
    pub findings: Vec<Lint>,
    /// The suspicions with neither a witness nor a proof.
    pub undecided: Vec<Lint>,
    /// What the reader should know, such as a `-- lint:` comment that names no rule.
    pub notes: Vec<String>,
}

#[derive(Default)]
pub struct LintRequest {
    /// If not empty, only these rules are tried.
    pub rules: Vec<&'static str>,
    /// Rules that are not tried, in one table or in all.
    pub allowed: Vec<(&'static str, Option<String>)>,
    pub data: Option<Data>,
    /// With a fixed, small effort, and without hints.
    pub is_quick: bool,
    pub cancellation: Cancellation,
}

/// The error says that there is none, and which may be meant.
pub fn lint_rule(name: &str) -> Result<&'static str, String> {
    let names = || RULES.iter().map(|rule| rule.name);
    names()
        .find(|own| own.eq_ignore_ascii_case(name))
        .ok_or_else(|| {
            format!(
                "there is no rule `{}`{}",
                abridged(name, 60),
                suggestion(name, names())
            )
        })
}

/// The rules that comments allow, each with its comment.
fn allowed_by_comments(
    schema: &model::Schema,
    notes: &mut Vec<String>,
) -> Vec<(&'static str, Origin)> {
    let mut allowed = Vec::new();
    for comment in schema.lint_comments.iter() {
        let (verb, list) = comment
            .text
            .split_once(char::is_whitespace)
            .unwrap_or(("", ""));
        if !verb.eq_ignore_ascii_case("allow") {
            notes.push(format!(
                "{}: write this comment as `lint: allow RULE`",
                comment.place()
            ));
            continue;
        }
        // A reason may follow each name.
        for name in list
            .split(',')
            .filter_map(|item| item.split([' ', ':', ';']).find(|word| !word.is_empty()))
        {
            match lint_rule(name) {
                Ok(rule) => allowed.push((rule, comment.clone())),
                Err(message) => notes.push(format!("{}: {message}", comment.place())),
            }
        }
    }
    allowed
}

fn covers(comment: &Origin, place: &Origin) -> bool {
    comment.file == place.file
        && comment
            .line
            .zip(place.line)
            .is_some_and(|(own, line)| own == line || own + 1 == line)
}

fn shown(schema: &model::Schema, suspicion: &Suspicion, witness: &Witness) -> Vec<String> {
    const MOST_COLUMNS: usize = 6;
    let mut lines = Vec::new();
    for (id, row, columns) in shown_rows(schema, suspicion, witness) {
        let table = &schema.tables[id];
        let cells = columns.iter().take(MOST_COLUMNS).map(|&column| {
            let value = sql_value(
                &witness.data.tables[id][row][column],
                &table.columns[column].ty.kind,
                schema,
            );
            format!("{} = {}", table.columns[column].name, abridged(&value, 40))
        });
        let more = if columns.len() > MOST_COLUMNS {
            ", …"
        } else {
            ""
        };
        lines.push(format!("{} ({}{more})", table.name, joined(cells, ", ")));
    }
    lines
}

impl Schema {
    /// What the schema allows or forbids that its author hardly meant, each with rows that show it or with a proof.
    ///
    /// ```
    /// let schema = fdenum::Schema::parse("CREATE TABLE t (id INT PRIMARY KEY, size INT DEFAULT 0 CHECK (size > 0))")?;
    /// let finding = &schema.lint()?.findings[0];
    /// assert_eq!((finding.rule, finding.level), ("bad-default", fdenum::LintLevel::Error));
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn lint(&self) -> Result<LintReport> {
        self.lint_with(&LintRequest {
            cancellation: self.timed(&Cancellation::default()),
            ..LintRequest::default()
        })
    }

    /// As [`Schema::lint`], and counts the rows of existing data that show each finding.
    pub fn lint_data(&self, data: &Data) -> Result<LintReport> {
        let data = data.timed(self);
        self.lint_with(&LintRequest {
            cancellation: data.cancellation.clone(),
            data: Some(data),
            ..LintRequest::default()
        })
    }

    pub(crate) fn lint_with(&self, request: &LintRequest) -> Result<LintReport> {
        let schema = &self.model;
        let mut report = LintReport::default();
        let by_comments = allowed_by_comments(schema, &mut report.notes);
        let mut by_request: Vec<(&str, Option<TableId>)> = Vec::new();
        for (rule, table) in &request.allowed {
            let table = table
                .as_ref()
                .map(|name| schema.find_table(name))
                .transpose();
            by_request.push((rule, table.map_err(crate::Error::new)?));
        }
        let is_wanted = |rule: &LintRule, suspicion: &Suspicion| {
            let table = &schema.tables[suspicion.table];
            let first_column = suspicion
                .columns
                .first()
                .map(|&own| &table.columns[own].origin);
            let mut comments = by_comments.iter().filter(|(own, _)| *own == rule.name);
            (request.rules.is_empty() || request.rules.contains(&rule.name))
                && !(request.is_quick && rule.level == LintLevel::Hint)
                && (self.named.is_empty() || self.named.contains(&suspicion.table))
                && !by_request.iter().any(|(own, table)| {
                    *own == rule.name && table.is_none_or(|id| id == suspicion.table)
                })
                && !comments.any(|(_, comment)| {
                    covers(comment, &suspicion.origin)
                        || first_column
                            .filter(|_| suspicion.columns.len() == 1)
                            .is_some_and(|own| covers(comment, own))
                })
        };
        let effort = if request.is_quick {
            Effort::Quick
        } else {
            Effort::Thorough
        };
        let cases = lint(schema, &is_wanted, effort, &request.cancellation)?;
        let counts = match &request.data {
            Some(data) => self.count_in_each_reading(data, &cases, &mut report.notes)?,
            None => vec![None; cases.len()],
        };
        for (case, rows) in cases.into_iter().zip(counts) {
            let list = match case.ruling {
                Ruling::Confirmed(_) => &mut report.findings,
                Ruling::Undecided(_) => &mut report.undecided,
            };
            list.push(Lint {
                rows,
                ..self.worded(case)
            });
        }
        let rank = |own: &Lint| RULES.iter().position(|rule| rule.name == own.rule);
        report.findings.sort_by_key(|own| {
            (
                own.level,
                Reverse(own.rows.unwrap_or(0)),
                rank(own),
                own.doubt.is_some(),
            )
        });
        Ok(report)
    }

    fn count_in_each_reading(
        &self,
        data: &Data,
        cases: &[Case],
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<u64>>> {
        let mut open = self.open_data(data)?;
        let counts = self.count_in(&mut open, data, cases, notes)?;
        if let Some(ambiguity) = open.rows.read_the_other_way()
            && self
                .count_in(&mut open, data, cases, &mut Vec::new())
                .is_ok_and(|other| other != counts)
        {
            return Err(ambiguity.error("the counts depend on which"));
        }
        Ok(counts)
    }

    /// Validates the data against a schema that has only the constraints which the findings lack. Where no constraint
    /// says it, the rows of the finding's scene are counted.
    fn count_in(
        &self,
        open: &mut OpenData,
        data: &Data,
        cases: &[Case],
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<u64>>> {
        let mut lacking = model::Schema {
            unmodelled: Vec::new(),
            ..(*self.model).clone()
        };
        lacking
            .tables
            .iter_mut()
            .for_each(|table| table.constraints.clear());
        let mut origins = Vec::new();
        for case in cases {
            let counted = case
                .suspicion
                .counted_by
                .clone()
                .filter(|_| matches!(case.ruling, Ruling::Confirmed(_)));
            origins.push(counted.map(|(table, constraint)| {
                // The position tells apart two findings of one text.
                let origin = Origin {
                    line: Some(origins.len()),
                    ..Origin::setting(case.rule.name, &case.suspicion.text)
                };
                lacking.tables[table].constraints.push(model::Constraint {
                    origin: origin.clone(),
                    ..constraint
                });
                origin
            }));
        }
        let mut by_scenes = Vec::new();
        for case in cases {
            by_scenes.push(match case.scene_to_count() {
                Some(scene) => Some(count_occurrences(
                    &self.model,
                    &mut open.rows,
                    scene.counted(),
                    &scene.borrowed,
                    &data.cancellation,
                )?),
                None => None,
            });
        }
        let report = self
            .with_model(lacking)
            .validate_open(open, data, &mut |_| {})?;
        notes.extend(report.notes);
        let count = |origin: Option<Origin>| {
            let origin =
                origin.filter(|origin| report.unchecked.iter().all(|own| own.origin != *origin))?;
            let broken = report
                .violations
                .iter()
                .find(|own| own.constraint.origin == origin);
            Some(broken.map_or(0, |own| own.count))
        };
        let counts = origins.into_iter().map(count).zip(by_scenes);
        Ok(counts
            .map(|(by_constraint, by_scene)| by_constraint.or(by_scene))
            .collect())
    }

    fn worded(
        &self,
        Case {
            rule,
            suspicion,
            ruling,
        }: Case,
    ) -> Lint {
        let schema = &self.model;
        let table = &schema.tables[suspicion.table];
        let Confirmation {
            witness,
            fails,
            fix,
            because,
            doubt,
        } = match ruling {
            Ruling::Confirmed(confirmation) => confirmation,
            Ruling::Undecided(reason) => Confirmation {
                doubt: Some(reason),
                ..Confirmation::default()
            },
        };
        let shown = witness
            .as_ref()
            .map(|own| shown(schema, &suspicion, own))
            .unwrap_or_default();
        let witness = witness.map(|own| Instance::of_witness(schema, own));
        let counting = || {
            suspicion
                .counted_by
                .as_ref()
                .and_then(|(table, own)| count_breaches(schema, *table, own))
        };
        Lint {
            rule: rule.name,
            level: if doubt.is_some() {
                rule.level.max(LintLevel::Warning)
            } else {
                rule.level
            },
            place: Constraint::new(table, &suspicion.origin),
            columns: suspicion
                .columns
                .iter()
                .map(|&own| table.columns[own].name.clone())
                .collect(),
            script: witness.as_ref().map(|own| witness_script(schema, own)),
            query: suspicion.query.clone().or_else(counting),
            because: Constraint::cited(schema, &because),
            text: suspicion.text,
            advice: suspicion.remedy.advice,
            witness,
            fails,
            fix,
            rows: None,
            doubt,
            shown,
        }
    }
}
