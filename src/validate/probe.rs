//! What is noted of each row of a table, for each of its constraints.

use std::borrow::Cow;

use typed_index_collections::ti_vec;

use super::log::Log;
use super::overlap::{Spanned, overlaps};
use super::pairs::{clashes, clashes_in_all, orphans};
use super::{Finding, Tally};
use crate::base::clash::Clash;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByColumn, ByTable, Cells, ColumnId, TableId};
use crate::base::text::counted;
use crate::base::watch::{Stop, Watch};
use crate::model::expr::{Expr, Halt};
use crate::model::schema::{Generation, PairKind, PairRule, Reference, RowRule, Rule, Schema, Table, Term};
use crate::model::value::{Kind, Value};

enum ProbedRule<'a> {
    NotNull(ColumnId),
    Row(&'a RowRule),
    /// With the key columns that no NOT NULL of their own guards.
    Pair(&'a PairRule, Vec<ColumnId>),
    /// With the parent's log of the columns referred to.
    Reference(&'a Reference, usize),
}

struct Probe<'a> {
    origin: &'a Origin,
    test: ProbedRule<'a>,
    /// The rows that break the constraint by themselves.
    tally: Tally,
    log: Log,
    /// Under a rule on overlaps, the rows with the values of their terms.
    spans: Vec<Spanned>,
}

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
    key: Vec<u8>,
    payload: Vec<u8>,
}

fn leaves(rule: &Rule) -> Vec<&Rule> {
    match rule {
        Rule::AnyOf(branches) => branches.iter().flatten().flat_map(leaves).collect(),
        single => vec![single],
    }
}

fn holds(condition: Option<&Expr>, row: &Cells<Value>) -> Result<bool, Halt> {
    condition.map_or(Ok(true), |condition| Ok(condition.truth(row)? == Some(true)))
}

/// Returns whether no term is NULL.
#[inline]
fn encode(terms: &[Term], row: &Cells<Value>, out: &mut Vec<u8>) -> Result<bool, Halt> {
    out.clear();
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

/// A foreign key's values as the parent's columns compare them. Returns whether none is NULL.
fn encode_reference(
    columns: &[ColumnId],
    parent: &Table,
    targets: &[ColumnId],
    row: &Cells<Value>,
    out: &mut Vec<u8>,
) -> bool {
    out.clear();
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
    columns.iter().all(|&column| !row[column].is_null())
}

impl<'a> Probes<'a> {
    pub fn for_schema(schema: &'a Schema, examples: usize) -> ByTable<Probes<'a>> {
        let empty = |table: &'a Table| {
            let computed = table.columns.keys().filter(|&column| table.columns[column].is_computed()).collect();
            Probes {
                schema,
                table,
                examples,
                probes: Vec::new(),
                misfits: ti_vec![Tally::default(); table.columns.len()],
                strays: ti_vec![0; table.columns.len()],
                computed,
                targets: Vec::new(),
                key: Vec::new(),
                payload: Vec::new(),
            }
        };
        let mut all: ByTable<Probes> = schema.tables.iter().map(empty).collect();
        for (index, table) in schema.tables.iter_enumerated() {
            let rules =
                table.constraints.iter().flat_map(|own| leaves(&own.rule).into_iter().map(|rule| (rule, &own.origin)));
            for (rule, origin) in rules {
                let test = match rule {
                    Rule::NotNull(column) => ProbedRule::NotNull(*column),
                    Rule::Row(row) => ProbedRule::Row(row),
                    Rule::Pair(pair) => {
                        let is_unguarded = |column: &ColumnId| {
                            pair.kind == PairKind::PrimaryKey
                                && !table.rules().any(|rule| *rule == Rule::NotNull(*column))
                        };
                        ProbedRule::Pair(pair, rule.columns().into_iter().filter(is_unguarded).collect())
                    }
                    Rule::Reference(reference) => {
                        let targets = &mut all[reference.table].targets;
                        let known = targets.iter().position(|(columns, _)| *columns == reference.targets);
                        targets.extend(known.is_none().then(|| (&reference.targets[..], Log::default())));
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
    pub fn see(&mut self, number: u64, row: &mut Cells<Value>) -> Result<()> {
        let failed = |origin: &Origin, reason: &str| {
            origin.error(format!("this cannot be evaluated on row {} of the data, because {reason}", number + 1))
        };
        for (index, column) in self.table.columns.iter_enumerated() {
            if !column.is_computed() && !column.ty.storage.store(&mut row[index]) {
                self.misfits[index].add_row(number, self.examples);
            } else if matches!(row[index], Value::Text(_)) && column.ty.kind.is_numeric() {
                self.strays[index] += 1;
            }
        }
        for &index in &self.computed {
            let Generation::Computed(Some(formula)) = &self.table.columns[index].generation else { continue };
            let value = formula.eval(&*row).map(|value| value.into_owned());
            match value {
                Err(Halt::Failed(reason)) => return Err(failed(&self.table.columns[index].origin, reason)),
                Err(_) => self.misfits[index].add_row(number, self.examples),
                Ok(_) => {}
            }
            row[index] = value.unwrap_or_default();
        }
        let row = &*row;
        let key = &mut self.key;
        let payload = &mut self.payload;
        for Probe { test, origin, tally, log, spans } in &mut self.probes {
            let mut passes = || -> Result<bool, Halt> {
                Ok(match test {
                    ProbedRule::NotNull(column) => !row[*column].is_null(),
                    ProbedRule::Row(rule) => rule.judge(row).map_err(Halt::Failed)?,
                    ProbedRule::Pair(rule, _) if matches!(rule.clash, Clash::IfOverlap { .. }) => {
                        let terms = rule.clash.compared();
                        if holds(rule.condition.as_ref(), row)?
                            && encode(&rule.agree, row, key)?
                            && encode(terms, row, payload)?
                        {
                            let values = terms
                                .iter()
                                .map(|term| term.expr.eval(row).map(Cow::into_owned))
                                .collect::<Result<_, Halt>>()?;
                            spans.push(Spanned { key: key.clone(), row: number, values });
                        }
                        true
                    }
                    ProbedRule::Pair(rule, required) => {
                        if holds(rule.condition.as_ref(), row)?
                            && (encode(&rule.agree, row, key)? & encode(rule.clash.compared(), row, payload)?
                                || rule.null_is_value)
                        {
                            log.add(number, key, payload);
                        }
                        required.iter().all(|&column| !row[column].is_null())
                    }
                    ProbedRule::Reference(reference, _) => {
                        let parent = &self.schema.tables[reference.table];
                        if holds(reference.condition.as_ref(), row)?
                            && encode_reference(&reference.columns, parent, &reference.targets, row, key)
                        {
                            log.add(number, key, &[]);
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
            if encode_reference(columns, self.table, columns, row, key) {
                log.add(number, key, &[]);
            }
        }
        Ok(())
    }

    /// SQLite lets a column of numbers hold text, which then compares above every number.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.table.columns.iter().zip(&self.strays).filter(|(_, count)| **count > 0).map(|(column, count)| {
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
    pub fn findings(all: &ByTable<Probes>, table: TableId, watch: &Watch) -> Result<Vec<Finding>, Stop> {
        let own = &all[table];
        let examples = all[table].examples;
        let conclude = |Probe { test, tally, log, spans, .. }: &Probe| {
            let mut whole = log.tally(examples, watch, |bucket, tally| match test {
                ProbedRule::Pair(PairRule { clash: Clash::IfAllDiffer(_), .. }, _) => {
                    clashes_in_all(log.bucket(bucket), examples, tally)
                }
                ProbedRule::Pair(rule, _) => clashes(log.bucket(bucket), rule.is_key(), examples, tally),
                ProbedRule::Reference(reference, target) => {
                    orphans(log.bucket(bucket), all[reference.table].targets[*target].1.bucket(bucket), examples, tally)
                }
                ProbedRule::NotNull(_) | ProbedRule::Row(_) => {}
            })?;
            if let ProbedRule::Pair(PairRule { clash: Clash::IfOverlap { terms, overlapping }, .. }, _) = test {
                whole.absorb(overlaps(spans, terms, *overlapping, examples, watch)?, examples);
            }
            whole.absorb(tally.clone(), examples);
            Ok(whole)
        };
        let mut tallies = own.probes.iter().map(conclude).collect::<Result<Vec<_>, Stop>>()?.into_iter();
        let of_types = own.table.columns.iter_enumerated().zip(&own.misfits).map(|((index, column), tally)| {
            let (kind, origin) = column.type_constraint();
            Finding { kind, origin, columns: own.table.expanded(&Expr::Column(index)).columns(), tally: tally.clone() }
        });
        let of_rules = own.table.constraints.iter().map(|constraint| Finding {
            kind: constraint.rule.kind(),
            origin: constraint.origin.clone(),
            columns: constraint.rule.columns(),
            tally: combined(&constraint.rule, &mut tallies, examples),
        });
        Ok(of_types.chain(of_rules).filter(|finding| finding.tally.count > 0).collect())
    }
}

/// A disjunction is broken if every branch is. Its count is that of the branch that comes closest to holding.
fn combined(rule: &Rule, leaves: &mut impl Iterator<Item = Tally>, examples: usize) -> Tally {
    let Rule::AnyOf(branches) = rule else { return leaves.next().unwrap_or_default() };
    let mut whole = Tally { count: u64::MAX, ..Tally::default() };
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
    if whole.count == 0 { Tally::default() } else { whole }
}
