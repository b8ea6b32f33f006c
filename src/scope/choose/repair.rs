//! Adds NULL, constants and their neighbours where a rule over several columns could not otherwise be met,
//! and holds columns at one valid value for `--vary`.

use std::collections::BTreeSet;

use super::chooser::Chooser;
use crate::base::graph::{components, parents_first};
use crate::base::watch::{Meter, Stop, unless_spent};
use crate::model::expr::{Expr, Function};
use crate::model::schema::{ColumnRef, RowRule, Rule};
use crate::model::value::{Collation, Value};
use crate::scope::values::{combinations, templates};
use crate::scope::{Sequence, ValueLimits, compared_constants, neighbours};
use crate::search::Codes;

/// Of a column's values, this many are tried.
const SAMPLE: usize = 24;
const EFFORT: u64 = 50_000;

/// How far a search for a row may go beyond the scope.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Reach {
    Scope,
    Constants,
    /// Also NULL in the columns that the rules test for it.
    TestedNulls,
    AnyNull,
}

/// Conditions that are connected by the columns they share.
struct Group {
    table: usize,
    columns: Vec<usize>,
    rules: Vec<RowRule>,
}

fn groups(table: usize, width: usize, rules: &[RowRule]) -> Vec<Group> {
    let mentioned: Vec<Vec<usize>> = rules.iter().map(|rule| rule.expr.columns()).collect();
    let group = |columns: Vec<usize>| {
        let own = rules
            .iter()
            .zip(&mentioned)
            .filter(|(_, its)| its.first().is_some_and(|first| columns.binary_search(first).is_ok()));
        Group { table, rules: own.map(|(rule, _)| rule.clone()).collect(), columns }
    };
    components(width, &mentioned).into_iter().map(group).collect()
}

impl Group {
    fn tests_for_null(&self, column: usize) -> bool {
        self.rules.iter().flat_map(|rule| rule.expr.nodes()).any(|node| match node {
            Expr::Call(Function::Coalesce, arguments) => arguments[0].as_column() == Some(column),
            _ => node.as_null_test().and_then(Expr::as_column) == Some(column),
        })
    }
}

impl Chooser<'_> {
    pub fn repair(&mut self) -> Result<(), Stop> {
        let cycles = parents_first(&self.schema.parents());
        for (table, cycle) in cycles.iter().flat_map(|cycle| cycle.iter().map(move |&table| (table, cycle))) {
            let definition = &self.schema.tables[table];
            let rules = self.joint_rules[table].clone();
            let width = definition.columns.len();
            for group in groups(table, width, &rules).iter().filter(|group| !group.rules.is_empty()) {
                self.satisfy(group)?;
            }
            // A condition that no row can meet would leave its rule with nothing to say.
            for condition in definition.pair_rules().filter_map(|pair| pair.condition.as_ref()) {
                let condition = RowRule::selection(definition.expanded(condition));
                let with_it = groups(table, width, &[&rules[..], std::slice::from_ref(&condition)].concat());
                for group in with_it.iter().filter(|group| group.rules.contains(&condition)) {
                    self.satisfy(group)?;
                }
            }
            for reference in definition.references() {
                for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
                    let child = ColumnRef { table, column };
                    let parent = ColumnRef { table: reference.table, column: target };
                    // Under a rule such as `parent < id`, a chain of references can only end in NULL.
                    if cycle.contains(&reference.table)
                        && rules.iter().any(|rule| rule.expr.columns().contains(&column))
                    {
                        self.add(child, &Value::Null)?;
                    }
                    self.share_computed(child, parent)?;
                    self.share_computed(parent, child)?;
                }
            }
        }
        Ok(())
    }

    /// Gives a column the values of the generated column that it is linked to.
    fn share_computed(&mut self, computed: ColumnRef, other: ColumnRef) -> Result<(), Stop> {
        if self.place(computed).is_some() {
            return Ok(());
        }
        let formula = self.schema.tables[computed.table].expanded(&Expr::Column(computed.column));
        let columns = &self.columns[computed.table];
        let inputs = formula.columns();
        let mut results = Vec::new();
        for codes in combinations(inputs.iter().map(|&input| &columns[input]).collect()).take(256) {
            let mut row = vec![Value::Null; columns.len()];
            for (&input, code) in inputs.iter().zip(codes) {
                row[input] = columns[input].value(code).into_owned();
            }
            results
                .extend(formula.eval(&row[..]).ok().map(|value| value.into_owned()).filter(|value| !value.is_null()));
        }
        for value in &results {
            self.add(other, value)?;
        }
        Ok(())
    }

    fn satisfy(&mut self, group: &Group) -> Result<(), Stop> {
        for reach in [Reach::Scope, Reach::Constants, Reach::TestedNulls, Reach::AnyNull] {
            let Some(row) = self.find_row(group, reach)? else { continue };
            for (&column, value) in group.columns.iter().zip(&row).filter(|_| reach > Reach::Scope) {
                let id = ColumnRef { table: group.table, column };
                self.add(id, value)?;
                // With `a IS NULL OR b IS NULL`, neither column has the better claim.
                if reach == Reach::TestedNulls && group.tests_for_null(column) {
                    self.add(id, &Value::Null)?;
                }
            }
            break;
        }
        Ok(())
    }

    fn add(&mut self, id: ColumnRef, value: &Value) -> Result<(), Stop> {
        let Some((class, member)) = self.place(id) else { return Ok(()) };
        if value.is_null() {
            self.classes[class].members[member].needs_null = true;
        } else if let Some(value) = self
            .admissible(id, value)
            .filter(|value| self.values(id).domain.code_of(value, Collation::BINARY).is_none())
        {
            self.classes[class].added.push(value);
        } else {
            return Ok(());
        }
        self.resolve(class)
    }

    /// Values for the group's columns that meet its rules.
    fn find_row(&self, group: &Group, reach: Reach) -> Result<Option<Vec<Value>>, Stop> {
        let fixed: Vec<Vec<Value>> =
            group.columns.iter().map(|&column| self.options_for(group, column, reach)).collect();
        let mut order: Vec<usize> = (0..fixed.len()).collect();
        // A column that a rule computes from others must come after them, and nothing says which that is.
        for _ in 0..if reach == Reach::Scope { 1 } else { order.len().min(4) } {
            let mut row = vec![None; self.columns[group.table].len()];
            if unless_spent(self.extend(group, &fixed, &order, reach, &mut row, &mut self.watch.allowing(EFFORT)))?
                == Some(true)
            {
                return Ok(Some(row.into_iter().flatten().collect()));
            }
            order.rotate_right(1);
        }
        Ok(None)
    }

    fn options_for(&self, group: &Group, column: usize, reach: Reach) -> Vec<Value> {
        let id = ColumnRef { table: group.table, column };
        let values = self.values(id);
        let kind = &self.schema.column(id).ty.kind;
        let last_few =
            values.codes.count().saturating_sub(SAMPLE as u128 / 2).max(SAMPLE as u128)..values.codes.count();
        let codes = values.codes.iter().take(SAMPLE).chain(last_few.map(|index| values.codes.nth(index)));
        let mut found: Vec<Value> = codes.map(|code| values.value(code).into_owned()).collect();
        if reach >= Reach::Constants {
            let constants = group.rules.iter().flat_map(|rule| compared_constants(&rule.expr, column));
            let further = found.last().into_iter().flat_map(|last| {
                std::iter::successors(Some(last.clone()), |value| neighbours(value, kind).into_iter().nth(1))
                    .take(group.columns.len().min(8) + 1)
            });
            let patterns = group.rules.iter().flat_map(|rule| rule.expr.nodes()).filter_map(|node| match node {
                Expr::Matches(subject, pattern) if subject.columns() == [column] => {
                    templates(pattern.source(), 0).into_iter().next()
                }
                _ => None,
            });
            let beyond: Vec<Value> = (constants.flat_map(|constant| neighbours(&constant, kind)).chain(further))
                .chain(patterns.flat_map(|slots| Sequence::of_slots(slots, 1).iter()))
                .chain(Sequence::new(kind, &ValueLimits::default(), 4).iter())
                .collect();
            for value in beyond.iter().filter_map(|value| self.admissible(id, value)) {
                if !found.contains(&value) {
                    found.push(value);
                }
            }
        }
        let may_be_null =
            self.place(id).is_some_and(|(class, member)| self.may_be_null(&self.classes[class].members[member]));
        if values.nullable
            || may_be_null && (reach == Reach::AnyNull || reach == Reach::TestedNulls && group.tests_for_null(column))
        {
            found.push(Value::Null);
        }
        found
    }

    /// What the rules compare a column with, given the columns chosen so far.
    fn computed_options(&self, group: &Group, column: usize, row: &[Option<Value>]) -> Vec<Value> {
        let id = ColumnRef { table: group.table, column };
        let mut found = Vec::new();
        for node in group.rules.iter().flat_map(|rule| rule.expr.nodes()) {
            let Expr::Compare(_, sides, _) = node else { continue };
            for (own, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
                if let (Some(target), None, Ok(value)) =
                    (solved_for(own, column), other.as_literal().filter(|_| own.as_column().is_some()), other.eval(row))
                {
                    let solution = target.substituted(&|index| {
                        if index == column { Expr::Literal(value.clone().into_owned()) } else { Expr::Column(index) }
                    });
                    found.extend(
                        solution.eval(row).iter().flat_map(|value| neighbours(value, &self.schema.column(id).ty.kind)),
                    );
                }
            }
        }
        found.iter().filter_map(|value| self.admissible(id, value)).collect()
    }

    fn extend(
        &self,
        group: &Group,
        fixed: &[Vec<Value>],
        order: &[usize],
        reach: Reach,
        row: &mut [Option<Value>],
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let Some((&next, rest)) = order.split_first() else { return Ok(true) };
        let column = group.columns[next];
        let computed = if reach == Reach::Scope { Vec::new() } else { self.computed_options(group, column, row) };
        for value in fixed[next].iter().chain(&computed) {
            meter.spend(group.rules.len() as u64)?;
            row[column] = Some(value.clone());
            if group.rules.iter().all(|rule| rule.allows(&*row))
                && self.extend(group, fixed, rest, reach, row, meter)?
            {
                return Ok(true);
            }
        }
        row[column] = None;
        Ok(false)
    }

    /// Keys, foreign keys, and whatever a rule connects with a varying column must vary too.
    pub fn hold_all_but(&mut self, varied: &BTreeSet<ColumnRef>) -> Result<(), Stop> {
        let mut varied: BTreeSet<ColumnRef> =
            varied.iter().copied().chain(self.schema.links().flat_map(|(child, parent)| [child, parent])).collect();
        for (table, definition) in self.schema.tables.iter().enumerate() {
            let given = |columns: Vec<usize>| {
                columns
                    .into_iter()
                    .flat_map(|column| definition.expanded(&Expr::Column(column)).columns())
                    .collect::<Vec<_>>()
            };
            let is_needed =
                |rule: &&Rule| matches!(rule, Rule::AnyOf(_)) || matches!(rule, Rule::Pair(pair) if pair.is_key());
            let named = varied.iter().filter(|id| id.table == table).map(|id| id.column).collect();
            let roots: Vec<usize> =
                definition.rules().filter(is_needed).map(Rule::columns).chain([named]).flat_map(given).collect();
            let pairs =
                definition.rules().filter(|rule| matches!(rule, Rule::Pair(_))).map(|rule| given(rule.columns()));
            let connected = components(
                definition.columns.len(),
                self.joint_rules[table].iter().map(|rule| rule.expr.columns()).chain(pairs),
            );
            let reached = connected.into_iter().filter(|columns| columns.iter().any(|column| roots.contains(column)));
            varied.extend(reached.flatten().map(|column| ColumnRef { table, column }));
            for group in groups(table, definition.columns.len(), &self.joint_rules[table]) {
                let ids: Vec<ColumnRef> = group.columns.iter().map(|&column| ColumnRef { table, column }).collect();
                if varied.contains(&ids[0]) || self.place(ids[0]).is_none() {
                    continue;
                }
                for (id, value) in ids.into_iter().zip(self.find_row(&group, Reach::Scope)?.unwrap_or_default()) {
                    let values = &mut self.columns[table][id.column];
                    values.codes =
                        Codes::listed(values.domain.code_of(&value, Collation::BINARY).into_iter().collect());
                    values.nullable = value.is_null();
                }
            }
        }
        Ok(())
    }
}

/// For `column`, `column + x` and the like: the column's value in terms of the whole, which stands in its place.
fn solved_for(expr: &Expr, column: usize) -> Option<Expr> {
    use crate::model::expr::Operator::{Add, DivideExactly, Multiply, Subtract};
    let has_column = |side: &Expr| side.nodes().any(|node| node.as_column() == Some(column));
    let (inner, undo) = match expr {
        Expr::Column(own) => return (*own == column).then(|| expr.clone()),
        Expr::Stored(inner, _) => return solved_for(inner, column),
        Expr::Arithmetic(operator, sides, numbers) => {
            let whole = Expr::Column(column);
            let [left, right] = &**sides;
            let apply = |operator, a, b| Expr::Arithmetic(operator, Box::new([a, b]), *numbers);
            match (operator, has_column(left), has_column(right)) {
                (Add, true, false) => (left, apply(Subtract, whole, right.clone())),
                (Add, false, true) => (right, apply(Subtract, whole, left.clone())),
                (Subtract, true, false) => (left, apply(Add, whole, right.clone())),
                (Subtract, false, true) => (right, apply(Subtract, left.clone(), whole)),
                (Multiply, true, false) => (left, apply(DivideExactly, whole, right.clone())),
                (Multiply, false, true) => (right, apply(DivideExactly, whole, left.clone())),
                _ => return None,
            }
        }
        _ => return None,
    };
    Some(
        solved_for(inner, column)?
            .substituted(&|index| if index == column { undo.clone() } else { Expr::Column(index) }),
    )
}
