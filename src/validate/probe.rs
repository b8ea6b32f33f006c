//! What is noted of each row of a table, for each of its constraints.

use std::borrow::Cow;

use typed_index_collections::ti_vec;

use super::log::Log;
use super::overlap::{Spanned, overlaps};
use super::pairs::{clashes, clashes_in_all, duplicates, orphans};
use super::{BrokenRule, Tally};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::clash::Clash;
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::{ByColumn, ByTable, Cells, ColumnId, TableId};
use crate::base::text::counted;
use crate::data::Place;
use crate::model::expr::{Expr, Halt};
use crate::model::schema::{
    Generation, PairKind, PairRule, Reference, RowRule, Rule, Schema, Table, Term,
};
use crate::model::value::{Kind, Value};

#[derive(Clone)]
enum ProbedRule<'a> {
    NotNull(ColumnId),
    Row(&'a RowRule),
    /// With the key columns that no NOT NULL of their own guards.
    Pair(&'a PairRule, Vec<ColumnId>),
    /// With the parent's log of the columns referred to.
    Reference(&'a Reference, usize),
}

#[derive(Clone)]
struct Probe<'a> {
    origin: &'a Origin,
    test: ProbedRule<'a>,
    /// The rows that break the constraint by themselves.
    tally: Tally,
    log: Log,
    /// Under a rule on overlaps, the rows with the values of their terms.
    spans: Vec<Spanned>,
}

#[derive(Clone)]
pub struct Probes<'a> {
    schema: &'a Schema,
    table: &'a Table,
    examples: usize,
    /// One for each rule, with a disjunction replaced by the rules in it.
    probes: Vec<Probe<'a>>,
    /// The values that a column's type refuses, or the rows for which it cannot be computed.
    misfits: ByColumn<Tally>,
    /// The rows that have text in place of a number, and are valid all the same.
    strays: ByColumn<u64>,
    computed: Vec<ColumnId>,
    /// The columns that other tables refer to, and their values.
    targets: Vec<(&'a [ColumnId], Log)>,
}

fn leaves(rule: &Rule) -> Vec<&Rule> {
    match rule {
        Rule::AnyOf(branches) => branches.iter().flatten().flat_map(leaves).collect(),
        single => vec![single],
    }
}

fn holds(condition: Option<&Expr>, row: &Cells<Value>) -> Result<bool, Halt> {
    condition.map_or(
        Ok(true),
        |condition| Ok(condition.truth(row)? == Some(true)),
    )
}

/// Returns whether no term is NULL.
#[inline(always)]
fn encode(terms: &[Term], row: &Cells<Value>, out: &mut Vec<u8>) -> Result<bool, Halt> {
    let mut is_whole = true;
    for term in terms {
        let computed;
        let value = match term.expr {
            Expr::Column(column) => &row[column],
            _ => {
                computed = term.expr.eval(row)?;
                &computed
            }
        };
        is_whole &= !value.is_null();
        value.write_key(term.collation, out);
    }
    Ok(is_whole)
}

/// A foreign key's values as the parent's columns compare them. Returns where they end, unless one is NULL.
fn encode_reference(
    columns: &[ColumnId],
    parent: &Table,
    targets: &[ColumnId],
    row: &Cells<Value>,
    out: &mut Vec<u8>,
) -> Option<usize> {
    for (&column, &target) in columns.iter().zip(targets) {
        let value = &row[column];
        let target = &parent.columns[target];
        let is_alike = matches!(
            (value, &target.ty.kind),
            (Value::Int(_), Kind::Integer { .. }) | (Value::Text(_), Kind::Text { .. })
        );
        (!is_alike)
            .then(|| target.ty.storage.stored(value.clone()))
            .flatten()
            .as_ref()
            .unwrap_or(value)
            .write_key(target.collation, out);
    }
    columns
        .iter()
        .all(|&column| !row[column].is_null())
        .then_some(out.len())
}

impl<'a> Probes<'a> {
    pub fn for_schema(schema: &'a Schema, examples: usize) -> ByTable<Probes<'a>> {
        let empty = |table: &'a Table| {
            let computed = table
                .columns
                .keys()
                .filter(|&column| table.columns[column].is_computed())
                .collect();
            Probes {
                schema,
                table,
                examples,
                probes: Vec::new(),
                misfits: ti_vec![Tally::default(); table.columns.len()],
                strays: ti_vec![0; table.columns.len()],
                computed,
                targets: Vec::new(),
            }
        };
        let mut all: ByTable<Probes> = schema.tables.iter().map(empty).collect();
        for (index, table) in schema.tables.iter_enumerated() {
            let rules = table.constraints.iter().flat_map(|own| {
                leaves(&own.rule)
                    .into_iter()
                    .map(|rule| (rule, &own.origin))
            });
            for (rule, origin) in rules {
                let test = match rule {
                    Rule::NotNull(column) => ProbedRule::NotNull(*column),
                    Rule::Row(row) => ProbedRule::Row(row),
                    Rule::Pair(pair) => {
                        let is_unguarded = |column: &ColumnId| {
                            pair.kind == PairKind::PrimaryKey
                                && !table.rules().any(|rule| *rule == Rule::NotNull(*column))
                        };
                        ProbedRule::Pair(
                            pair,
                            rule.columns().into_iter().filter(is_unguarded).collect(),
                        )
                    }
                    Rule::Reference(reference) => {
                        let targets = &mut all[reference.table].targets;
                        let known = targets
                            .iter()
                            .position(|(columns, _)| *columns == reference.targets);
                        targets.extend(
                            known
                                .is_none()
                                .then(|| (&reference.targets[..], Log::default())),
                        );
                        ProbedRule::Reference(reference, known.unwrap_or(targets.len() - 1))
                    }
                    Rule::AnyOf(_) => continue,
                };
                all[index].probes.push(Probe {
                    origin,
                    test,
                    tally: Tally::default(),
                    log: Log::default(),
                    spans: Vec::new(),
                });
            }
        }
        all
    }

    pub fn width(&self) -> usize {
        self.table.columns.len()
    }

    /// An error is one of the evaluator, and says nothing about the row.
    pub fn see(&mut self, number: u64, place: Place, row: &mut Cells<Value>) -> Result<()> {
        let failed = |origin: &Origin, reason: &str| {
            origin.error(format!(
                "this cannot be evaluated on {place} of the data, because {reason}"
            ))
        };
        for (index, column) in self.table.columns.iter_enumerated() {
            if !column.is_computed() && !column.ty.storage.store(&mut row[index]) {
                self.misfits[index].add_row(number, self.examples);
            } else if matches!(row[index], Value::Text(_)) && column.ty.kind.is_numeric() {
                self.strays[index] += 1;
            }
        }
        for &index in &self.computed {
            let Generation::Computed(Some(formula)) = &self.table.columns[index].generation else {
                continue;
            };
            let value = formula.eval(&*row).map(|value| value.into_owned());
            match value {
                Err(Halt::Failed(reason)) => {
                    return Err(failed(&self.table.columns[index].origin, reason));
                }
                Err(_) => self.misfits[index].add_row(number, self.examples),
                Ok(_) => {}
            }
            row[index] = value.unwrap_or_default();
        }
        let row = &*row;

        for Probe {
            test,
            origin,
            tally,
            log,
            spans,
        } in &mut self.probes
        {
            let mut passes = || -> Result<bool, Halt> {
                Ok(match test {
                    ProbedRule::NotNull(column) => !row[*column].is_null(),
                    ProbedRule::Row(rule) => rule.judge(row).map_err(Halt::Failed)?,
                    ProbedRule::Pair(rule, _) if matches!(rule.clash, Clash::IfOverlap { .. }) => {
                        let terms = rule.clash.compared();
                        let mut key = Vec::new();
                        if holds(rule.condition.as_ref(), row)?
                            && encode(&rule.agree, row, &mut key)?
                            && encode(terms, row, &mut Vec::new())?
                        {
                            let values = terms
                                .iter()
                                .map(|term| term.expr.eval(row).map(Cow::into_owned))
                                .collect::<Result<_, Halt>>()?;
                            spans.push(Spanned {
                                key,
                                row: number,
                                values,
                            });
                        }
                        true
                    }
                    ProbedRule::Pair(rule, required) => {
                        if holds(rule.condition.as_ref(), row)? {
                            log.add(number, |out| {
                                let has_key = encode(&rule.agree, row, out)?;
                                let key_end = out.len();
                                let has_payload = encode(rule.clash.compared(), row, out)?;
                                Ok((has_key && has_payload || rule.null_is_value)
                                    .then_some(key_end))
                            })?;
                        }
                        required.iter().all(|&column| !row[column].is_null())
                    }
                    ProbedRule::Reference(reference, _) => {
                        let parent = &self.schema.tables[reference.table];
                        let Reference {
                            columns,
                            targets,
                            condition,
                            ..
                        } = reference;
                        if holds(condition.as_ref(), row)? {
                            log.add(number, |out| {
                                Ok(encode_reference(columns, parent, targets, row, out))
                            })?;
                        }
                        true
                    }
                })
            };
            match passes() {
                Ok(true) => {}
                Err(Halt::Failed(reason)) => return Err(failed(origin, reason)),
                _ => tally.add_row(number, self.examples),
            }
        }
        for (columns, log) in &mut self.targets {
            log.add(number, |out| {
                Ok::<_, Error>(encode_reference(columns, self.table, columns, row, out))
            })?;
        }
        Ok(())
    }

    /// Is due after the last row, and before rows that another thread sees.
    pub fn pause(&mut self) {
        self.probes.iter_mut().for_each(|probe| probe.log.end_run());
        self.targets.iter_mut().for_each(|(_, log)| log.end_run());
    }

    /// Takes over what another thread has seen of the same table.
    pub fn absorb(&mut self, other: Probes) {
        for (own, other) in self.probes.iter_mut().zip(other.probes) {
            own.tally.absorb(other.tally, self.examples);
            own.log.absorb(other.log);
            own.spans.extend(other.spans);
            own.spans.sort_by_key(|span| span.row);
        }
        self.misfits
            .iter_mut()
            .zip(other.misfits)
            .for_each(|(own, other)| own.absorb(other, self.examples));
        self.strays
            .iter_mut()
            .zip(other.strays)
            .for_each(|(own, other)| *own += other);
        self.targets
            .iter_mut()
            .zip(other.targets)
            .for_each(|((_, own), (_, other))| own.absorb(other));
    }

    /// SQLite lets a column of numbers hold text, which then compares above every number.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.table
            .columns
            .iter()
            .zip(&self.strays)
            .filter(|(_, count)| **count > 0)
            .map(|(column, count)| {
                format!(
                    "{}.{} is {}, but holds text in {}; SQLite allows that",
                    self.table.name,
                    column.name,
                    column.ty.declared,
                    counted(count, "row")
                )
            })
    }

    pub fn forget_own_logs(&mut self) {
        self.probes.clear();
    }

    /// Once the table and all that it refers to have been seen.
    pub fn findings(
        all: &ByTable<Probes>,
        table: TableId,
        cancellation: &Cancellation,
    ) -> Result<Vec<BrokenRule>, Stop> {
        let own = &all[table];
        let examples = all[table].examples;
        let conclude = |Probe {
                            test,
                            tally,
                            log,
                            spans,
                            ..
                        }: &Probe| {
            let mut whole = log.tally(examples, cancellation, |bucket, tally| match test {
                ProbedRule::Pair(
                    PairRule {
                        clash: Clash::IfAllDiffer(_),
                        ..
                    },
                    _,
                ) => clashes_in_all(log.bucket(bucket), examples, tally),
                ProbedRule::Pair(rule, _) if rule.is_key() => {
                    duplicates(log.bucket(bucket), log.usual_bucket(), examples, tally)
                }
                ProbedRule::Pair(..) => clashes(log.bucket(bucket), examples, tally),
                ProbedRule::Reference(reference, target) => orphans(
                    log.bucket(bucket),
                    all[reference.table].targets[*target].1.bucket(bucket),
                    examples,
                    tally,
                ),
                ProbedRule::NotNull(_) | ProbedRule::Row(_) => {}
            })?;
            if let ProbedRule::Pair(
                PairRule {
                    clash: Clash::IfOverlap { terms, overlapping },
                    ..
                },
                _,
            ) = test
            {
                whole.absorb(
                    overlaps(spans, terms, *overlapping, examples, cancellation)?,
                    examples,
                );
            }
            whole.absorb(tally.clone(), examples);
            Ok(whole)
        };
        let mut tallies = own
            .probes
            .iter()
            .map(conclude)
            .collect::<Result<Vec<_>, Stop>>()?
            .into_iter();
        let of_types = own.table.columns.iter_enumerated().zip(&own.misfits).map(
            |((index, column), tally)| {
                let (kind, origin) = column.type_constraint();
                BrokenRule {
                    kind,
                    origin,
                    columns: own.table.expanded(&Expr::Column(index)).columns(),
                    tally: tally.clone(),
                }
            },
        );
        let of_rules = own.table.constraints.iter().map(|constraint| BrokenRule {
            kind: constraint.rule.kind(),
            origin: constraint.origin.clone(),
            columns: constraint.rule.columns(),
            tally: combined(&constraint.rule, &mut tallies, examples),
        });
        Ok(of_types
            .chain(of_rules)
            .filter(|finding| finding.tally.count > 0)
            .collect())
    }
}

/// A disjunction is broken if every branch is. Its count is that of the branch that comes closest to holding.
fn combined(rule: &Rule, leaves: &mut impl Iterator<Item = Tally>, examples: usize) -> Tally {
    let Rule::AnyOf(branches) = rule else {
        return leaves.next().unwrap_or_default();
    };
    let mut whole = Tally {
        count: u64::MAX,
        ..Tally::default()
    };
    for branch in branches {
        let mut own = Tally::default();
        for part in branch.iter() {
            own.absorb(combined(part, leaves, examples), 1);
        }
        whole.count = whole.count.min(own.count);
        for rows in &own.witnesses {
            whole.witness(rows, examples);
        }
    }
    if whole.count == 0 {
        Tally::default()
    } else {
        whole
    }
}
