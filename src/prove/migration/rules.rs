//! What it takes for a table's rules to hold after an operation.

use super::failure::{Cases, guarded};
use super::lineage::holds;
use super::lineage::{Inclusion, Lineage, SECOND_ROW, always, is_given, not_all};
use super::obligation::Obligation;
use super::trace::Tracer;
use crate::base::ids::{ColumnId, ColumnRef, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::migration::{Concern, TableVersion};
use crate::model::schema::{Constraint, ConstraintKind, Exactness, Reference, Rule, Table, Term};
use crate::model::situation::{Absence, Lookup, Manner, Situation};
use crate::model::value::Collation;

/// Conditions on one or two base rows that are all true where something goes wrong.
#[derive(Clone, PartialEq)]
pub struct RuleBreach {
    pub rows: usize,
    pub conditions: Vec<Expr>,
    pub absence: Option<Lookup>,
}

/// The rows of a table before and after an operation, over one base table.
#[derive(Clone, Copy)]
pub struct Transition<'a> {
    pub id: TableId,
    pub before: (&'a TableVersion, &'a Lineage),
    pub after: (&'a TableVersion, &'a Lineage),
    /// True of the rows that are written. `None` where the definition changes.
    pub written: Option<&'a Expr>,
}

impl Tracer<'_> {
    /// `cases` are over the present columns of one row.
    pub(super) fn violations_of_row(&self, lineage: &Lineage, cases: Cases) -> Vec<RuleBreach> {
        cases
            .iter()
            .filter_map(|case| {
                self.violation(
                    lineage,
                    1,
                    case.iter().map(|own| lineage.in_base(own)).collect(),
                )
            })
            .collect()
    }

    pub(super) fn violation(
        &self,
        lineage: &Lineage,
        rows: usize,
        conditions: Vec<Expr>,
    ) -> Option<RuleBreach> {
        let conditions =
            self.with_base_types(lineage.base?, |types| types.conjunction(&conditions))?;
        Some(RuleBreach {
            rows,
            conditions,
            absence: None,
        })
    }

    pub(super) fn failures(&self, table: &Table, lineage: &Lineage, expr: &Expr) -> Cases {
        self.with_types(table, lineage, |types| types.failures(expr))
    }

    /// Those of any rule but a foreign key.
    pub(super) fn violations(
        &self,
        table: &Table,
        lineage: &Lineage,
        rule: &Rule,
    ) -> Vec<RuleBreach> {
        let mut cases: Cases = rule
            .required_columns()
            .into_iter()
            .map(|column| vec![Expr::Column(column).null_test()])
            .collect();
        let mut pairs = None;
        match rule {
            Rule::Row(row) => cases.push(vec![row.breach()]),
            Rule::Pair(pair) => {
                let breach = pair.breach([&|expr| lineage.in_base(expr), &|expr| {
                    lineage.in_base(expr).shifted(SECOND_ROW)
                }]);
                pairs = self.violation(lineage, 2, breach);
            }
            _ => {}
        }
        // A partial index computes its terms only for the rows that it takes.
        let guard = if let Rule::Pair(pair) = rule {
            pair.condition.as_slice()
        } else {
            &[]
        };
        for expr in rule.expressions() {
            let own_guard = if guard.contains(expr) { &[] } else { guard };
            cases.extend(guarded(own_guard, self.failures(table, lineage, expr)));
        }
        pairs
            .into_iter()
            .chain(self.violations_of_row(lineage, cases))
            .collect()
    }

    /// What is known to have a parent, the table's own foreign keys included.
    pub(super) fn inclusions(&self, id: TableId) -> Vec<Inclusion> {
        let lineage = &self.lineages[id];
        let mut all = lineage.inclusions.clone();
        for constraint in self.tables[id]
            .table
            .constraints
            .iter()
            .filter(|own| holds(own, lineage))
        {
            let Rule::Reference(reference) = &constraint.rule else {
                continue;
            };
            let own = Inclusion {
                when: reference
                    .condition
                    .as_ref()
                    .map_or_else(always, |condition| lineage.in_base(condition)),
                values: lineage.values(&reference.columns),
                keys: self.lineages[reference.table].keys(&reference.targets),
            };
            if !all.contains(&own) {
                all.push(own);
            }
        }
        all
    }

    /// A row without its parent: its values are none of those that are known to have one.
    fn orphan(&self, child: &Lineage, reference: &Reference) -> Option<RuleBreach> {
        let base = child.base?;
        let parent = &self.lineages[reference.table];
        let keys = parent.keys(&reference.targets);
        let compared = |values: &[Expr]| -> Vec<Expr> {
            self.with_base_types(base, |types| {
                values.iter().map(|value| types.compared(value)).collect()
            })
        };
        let values = compared(&child.values(&reference.columns));
        let mut conditions: Vec<Expr> = values.iter().map(is_given).collect();
        conditions.extend(
            reference
                .condition
                .iter()
                .map(|condition| child.in_base(condition)),
        );
        let mut known: Vec<(Expr, Vec<Expr>)> = Vec::new();
        known.extend(
            child
                .inclusions
                .iter()
                .filter(|own| own.keys == keys)
                .map(|own| (own.when.clone(), compared(&own.values))),
        );
        for row in &parent.present {
            let value = |column| {
                row.iter()
                    .find(|(own, _)| own == column)
                    .map(|(_, value)| value.clone())
            };
            known.extend(
                keys.columns
                    .iter()
                    .map(value)
                    .collect::<Option<_>>()
                    .map(|values| (always(), values)),
            );
        }
        for (when, others) in known {
            let differing = values
                .iter()
                .zip(others)
                .filter(|(own, other)| *own != other);
            let equal = differing.map(|(own, other)| own.clone().compare(Comparison::Equal, other));
            conditions.push(not_all(equal.chain([when]).collect()));
        }
        let mut violation = self.violation(child, 1, conditions)?;
        if let Some(table) = parent.base
            && !parent.has_gaps
        {
            violation.absence = Some(self.lookup(table, reference, values, base));
        }
        Some(violation)
    }

    fn lookup(
        &self,
        table: TableId,
        reference: &Reference,
        values: Vec<Expr>,
        child: TableId,
    ) -> Lookup {
        let mut lookup = Lookup {
            table,
            terms: Vec::new(),
            values: Vec::new(),
        };
        for (&target, value) in reference.targets.iter().zip(values) {
            let key = &self.lineages[reference.table].cells[target].value;
            let key = self.with_base_types(table, |types| types.compared(key));
            let source = |base, expr: &Expr| {
                self.with_base_types(base, |types| {
                    types
                        .sources([expr; 2])
                        .map(|[own, _]| (types.of(&own).map(|ty| ty.kind.is_numeric()), own))
                })
            };
            let (expr, value, collation) = match (source(table, &key), source(child, &value)) {
                (Some((kind, key)), Some((other, value))) if kind == other => {
                    (key, value, Collation::BINARY)
                }
                _ => (
                    key,
                    value,
                    self.tables[reference.table].table.columns[target].collation,
                ),
            };
            lookup.terms.push(Term { expr, collation });
            lookup.values.push(value);
        }
        lookup
    }

    /// Records an obligation about some columns of a table, unless it is plainly met.
    pub(super) fn demand(
        &mut self,
        concern: Concern,
        lineage: &Lineage,
        columns: &[ColumnId],
        violations: Vec<RuleBreach>,
        doubt: Option<String>,
    ) {
        let Some(table) = lineage.base else { return };
        if violations.is_empty() && doubt.is_none() {
            return;
        }
        let position = self.obligation(concern);
        let mut breaches = Vec::new();
        for RuleBreach {
            rows,
            mut conditions,
            absence,
        } in violations
        {
            conditions.extend(lineage.knowledge(rows, &conditions));
            let Some(conditions) =
                self.with_base_types(table, |types| types.consequences(&conditions))
            else {
                continue;
            };
            let absences = Vec::from_iter(absence.map(|lookup| Absence {
                lookup,
                manner: Manner::Plain,
            }));
            breaches.push(Situation {
                table,
                rows,
                conditions,
                absences,
                waived: None,
            });
        }
        let own = &mut self.obligations[position];
        own.breaches.extend(breaches);
        own.doubt = own.doubt.take().or(doubt);
        own.is_echo |= columns
            .iter()
            .any(|&column| lineage.cells[column].is_unknown);
        own.is_fixed &=
            lineage.is_fixed && self.read.iter().all(|&table| self.lineages[table].is_fixed);
        own.tables.extend(
            lineage.inputs.iter().chain(
                self.read
                    .iter()
                    .flat_map(|&table| &self.lineages[table].inputs),
            ),
        );
        for &column in columns
            .iter()
            .flat_map(|&column| &lineage.cells[column].stems)
        {
            own.columns
                .extend(lineage.old.map(|table| ColumnRef { table, column }));
        }
    }

    /// The position of the one obligation that there is for a concern.
    pub(super) fn obligation(&mut self, concern: Concern) -> usize {
        let recent = self
            .obligations
            .iter()
            .rev()
            .take_while(|own| own.concern.operation == concern.operation);
        if let Some(distance) = recent.into_iter().position(|own| own.concern == concern) {
            return self.obligations.len() - 1 - distance;
        }
        self.obligations.push(Obligation {
            concern,
            breaches: Vec::new(),
            doubt: None,
            is_echo: false,
            is_fixed: true,
            needs_run: false,
            tables: Vec::new(),
            columns: Vec::new(),
        });
        self.obligations.len() - 1
    }

    /// The violations that a table is known not to have by its conditions, or else by its other rules. One of a sort
    /// that follows from the other sort gets a proof, so that the report can say what implies it.
    fn excluded(
        &self,
        version: &TableVersion,
        lineage: &Lineage,
        by_conditions: bool,
    ) -> Vec<RuleBreach> {
        let mut all = Vec::new();
        for constraint in version
            .table
            .constraints
            .iter()
            .filter(|own| holds(own, lineage))
        {
            if matches!(constraint.rule, Rule::Row(_)) == by_conditions {
                all.extend(self.violations(&version.table, lineage, &constraint.rule));
            }
        }
        for (_, expr) in &version.indexed {
            all.extend(
                self.violations_of_row(lineage, self.failures(&version.table, lineage, expr)),
            );
        }
        all
    }

    /// Demands each rule that the operation checks and that is not known to hold. Returns the lineage with what is
    /// known once those demands are met.
    pub(super) fn demand_rules(
        &mut self,
        transition: Transition,
        is_checked: &dyn Fn(&Constraint) -> bool,
    ) -> Lineage {
        let Transition {
            id,
            before,
            after: (version, lineage),
            written,
        } = transition;
        let table = &version.table;
        let [by_conditions, excluded] =
            [true, false].map(|sort| self.excluded(before.0, before.1, sort));
        let mut outcome = lineage.clone();
        for constraint in &table.constraints {
            let mut violations = self.violations(table, lineage, &constraint.rule);
            let is_timed = matches!(constraint.exactness, Exactness::Clock(_));
            if !(is_timed && written.is_some()) {
                let known = if matches!(constraint.rule, Rule::Row(_)) {
                    &by_conditions
                } else {
                    &excluded
                };
                violations.retain(|own| !known.contains(own));
            }
            if let Rule::Reference(reference) = &constraint.rule {
                // A row whose key stays is not checked again.
                let is_same = written.is_some()
                    && !before.1.cells.is_empty()
                    && before.1.values(&reference.columns) == lineage.values(&reference.columns);
                violations.extend(self.orphan(lineage, reference).filter(|_| !is_same));
            }
            if violations.is_empty() {
                continue;
            }
            let is_reference = constraint.rule.kind() == ConstraintKind::ForeignKey;
            if !is_checked(constraint) || is_reference && !self.operation().checks_references {
                outcome.unchecked.push(constraint.origin.clone());
                continue;
            }
            for violation in violations.iter_mut().filter(|own| own.rows == 1) {
                violation.conditions.extend(written.cloned());
            }
            let is_exact = constraint.exactness == Exactness::Exact;
            for violation in violations
                .iter()
                .filter(|own| is_exact && own.absence.is_none() && !is_reference)
            {
                match violation.rows {
                    1 => outcome.facts.push(not_all(violation.conditions.clone())),
                    _ => outcome.apart.push(violation.conditions.clone()),
                }
            }
            let doubt = (!is_exact)
                .then(|| "what it means rests on the clock or on an assumption".to_owned());
            let parents = Vec::from_iter(if let Rule::Reference(reference) = &constraint.rule {
                Some(reference.table)
            } else {
                None
            });
            let read = self.read.len();
            self.read.extend(parents);
            let concern = self.concern(id, constraint.rule.kind(), &constraint.origin);
            self.demand(
                concern,
                lineage,
                &constraint.rule.columns(),
                violations,
                doubt,
            );
            self.read.truncate(read);
        }
        for (origin, expr) in &version.indexed {
            let mut violations =
                self.violations_of_row(lineage, self.failures(table, lineage, expr));
            violations.retain(|own| !excluded.contains(own));
            self.demand(
                self.concern(id, ConstraintKind::Generated, origin),
                lineage,
                &expr.columns(),
                violations,
                None,
            );
        }
        outcome
    }

    /// A rule that is not modelled is known to hold only if it did, and its columns are as they were.
    pub(super) fn demand_unread_rules(&mut self, transition: Transition) {
        let Transition {
            id,
            before,
            after: (version, lineage),
            written,
        } = transition;
        for rule in &version.unread {
            let is_kept = before.0.unread.iter().any(|old| {
                old.origin.text == rule.origin.text
                    && old.is_validated
                    && before.1.values(&old.columns) == lineage.values(&rule.columns)
            });
            if !is_kept && (rule.is_validated || written.is_some()) {
                let doubt = format!("it is not modelled: {}", rule.reason);
                self.demand(
                    self.concern(id, ConstraintKind::Unmodelled, &rule.origin),
                    lineage,
                    &[],
                    Vec::new(),
                    Some(doubt),
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::prove::migration::is_proved;

    const OLD: &str = "CREATE TABLE t (id int PRIMARY KEY, a int, b int NOT NULL)";

    #[test]
    fn a_key_holds_if_an_old_one_is_part_of_it() {
        assert!(is_proved(OLD, "ALTER TABLE t ADD UNIQUE (id, a)"));
        assert!(!is_proved(OLD, "ALTER TABLE t ADD UNIQUE (b, a)"));
    }

    #[test]
    fn fresh_values_differ_and_constants_do_not() {
        assert!(is_proved(
            OLD,
            "ALTER TABLE t ADD u uuid UNIQUE DEFAULT gen_random_uuid()"
        ));
        assert!(!is_proved(OLD, "ALTER TABLE t ADD u int UNIQUE DEFAULT 1"));
    }
}
