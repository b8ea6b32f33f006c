//! Parts a table's units into groups that no rule connects, each in an order in which it can be drawn.
//!
//! Whatever a unit reads or a rule judges lies in one group, so a group can be made without the others. In
//! `(id, low, high, note, CHECK (low < high))` the groups are `id`, `low high` and `note`.

use std::collections::BTreeMap;

use super::guard::Guard;
use super::{ColumnGroup, Condition, Stream, Unit, UnitKind};
use crate::base::graph::components;
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::Table;

impl Unit {
    /// The columns that must have their values before it is drawn.
    fn inputs(&self) -> Vec<ColumnId> {
        let mut columns = Vec::new();
        if let Stream::Columns(left) = &self.stream {
            columns.extend(left);
        }
        if let Some(link) = self.link() {
            columns.extend(link.bound_columns());
        }
        if let Some(derivation) = &self.derivation {
            columns.extend(derivation.inputs());
        }
        columns
    }

    /// The columns that it refers to, if it leads to its own table.
    fn own_targets(&self, table: TableId) -> Vec<ColumnId> {
        match self.link() {
            Some(link) if link.parent == table => link.target_columns(),
            _ => Vec::new(),
        }
    }

    /// The columns that must be in its group.
    fn reach(&self, table: TableId) -> Vec<ColumnId> {
        let mut columns = [self.columns.clone(), self.inputs()].concat();
        // A tree may stay apart from its key, which it can compute. A row that must have a parent may need itself.
        if !self.may_be_null {
            columns.extend(self.own_targets(table));
        }
        columns
    }

    /// Whether one draw gives it its values, unless a rule refuses them.
    fn needs_no_search(&self, table: TableId) -> bool {
        let is_simple = self.link().is_none_or(|link| {
            link.is_free()
                && link.parent != table
                && !link.is_deferred
                && (self.columns.len() == 1 || self.null_rate == 0.0)
        });
        is_simple && matches!(self.stream, Stream::Row)
    }
}

/// Whether a rule says how to compute the column from others.
fn is_result(column: ColumnId, conditions: &[Condition]) -> bool {
    for node in conditions
        .iter()
        .flat_map(|condition| condition.rule.expr.nodes())
    {
        if let Expr::Compare(Comparison::Equal, sides, _) = node {
            let [left, right] = [sides[0].columns(), sides[1].columns()];
            if left == [column] && right.len() > 1 || right == [column] && left.len() > 1 {
                return true;
            }
        }
    }
    false
}

/// Digits come first, since nothing can change them, and results last.
fn in_drawing_order(mut units: Vec<Unit>, conditions: &[Condition], table: TableId) -> Vec<Unit> {
    units.sort_by_key(|unit| {
        let is_listed = matches!(unit.kind, UnitKind::Column { hints: None, .. });
        let is_computed = unit
            .columns
            .iter()
            .any(|&column| is_result(column, conditions));
        (
            unit.digit.is_none(),
            !unit.own_targets(table).is_empty(),
            is_computed,
            !is_listed,
        )
    });
    let mut ordered = Vec::new();
    while !units.is_empty() {
        let is_ready = |unit: &Unit| {
            !units
                .iter()
                .any(|other| overlap(&other.columns, &unit.inputs()))
        };
        // A foreign key that only checks is best asked at once.
        let check = units
            .iter()
            .position(|unit| unit.columns.is_empty() && is_ready(unit));
        let next = check.or_else(|| units.iter().position(is_ready));
        ordered.push(units.remove(next.unwrap_or(0)));
    }
    ordered
}

fn overlap(some: &[ColumnId], others: &[ColumnId]) -> bool {
    some.iter().any(|column| others.contains(column))
}

/// The sets of columns that must each lie within one group.
fn ties(
    table: &Table,
    id: TableId,
    units: &[Unit],
    conditions: &[Condition],
    guards: &[Guard],
) -> Vec<Vec<ColumnId>> {
    let mut sets: Vec<Vec<ColumnId>> = units.iter().map(|unit| unit.reach(id)).collect();
    sets.extend(conditions.iter().map(|condition| condition.columns.clone()));
    sets.extend(guards.iter().map(|guard| guard.columns.clone()));

    // A number that is passed over must be passed over in all its digits.
    let mut by_key: BTreeMap<usize, Vec<ColumnId>> = BTreeMap::new();
    for unit in units {
        if let Some(digit) = &unit.digit {
            by_key.entry(digit.key).or_default().extend(&unit.columns);
        }
    }
    sets.extend(by_key.into_values());

    // Trees that need each other's columns cannot be made one after the other.
    let (mut keys, mut trees) = (Vec::new(), Vec::new());
    for unit in units {
        let targets = unit.own_targets(id);
        if !targets.is_empty() {
            keys.extend(targets);
            trees.extend(unit.reach(id));
        }
    }
    let parts = components(table.columns.len(), &sets);
    if parts
        .iter()
        .any(|part| overlap(part, &keys) && overlap(part, &trees))
    {
        sets.push([keys, trees].concat());
    }
    sets
}

/// The group that has these columns. What has no column goes to the first.
fn home<'a>(groups: &'a mut [ColumnGroup], columns: &[ColumnId]) -> &'a mut ColumnGroup {
    let position = groups
        .iter()
        .position(|group| overlap(&group.columns, columns));
    &mut groups[position.unwrap_or(0)]
}

impl ColumnGroup {
    /// Orders the units, and tells each which rules to ask.
    fn arrange(&mut self, table: TableId) {
        self.units = in_drawing_order(std::mem::take(&mut self.units), &self.conditions, table);
        self.is_free = self.conditions.is_empty()
            && self.guards.is_empty()
            && self.units.iter().all(|unit| unit.needs_no_search(table));
        for (position, unit) in self.units.iter_mut().enumerate() {
            if unit.digit.is_some()
                || unit.link().is_some()
                || matches!(unit.stream, Stream::Columns(_))
            {
                self.first_movable = position + 1;
            }
            // The first unit also asks the rules that mention no column.
            let concerns = |columns: &[ColumnId]| {
                overlap(columns, &unit.columns) || position == 0 && !overlap(columns, &self.columns)
            };
            for (index, condition) in self.conditions.iter().enumerate() {
                if concerns(&condition.columns) {
                    unit.conditions.push(index);
                }
            }
            for (index, guard) in self.guards.iter().enumerate() {
                if concerns(&guard.columns) {
                    unit.guards.push(index);
                }
            }
        }
    }
}

/// `fragile` are the positions of the units whose digits a rule may refuse.
pub fn grouped(
    table: &Table,
    id: TableId,
    units: Vec<Unit>,
    conditions: Vec<Condition>,
    guards: Vec<Guard>,
    fragile: &[usize],
) -> Vec<ColumnGroup> {
    let mut groups = Vec::new();
    for columns in components(
        table.columns.len(),
        ties(table, id, &units, &conditions, &guards),
    ) {
        if !table.columns[columns[0]].is_computed() {
            groups.push(ColumnGroup {
                columns,
                ..ColumnGroup::default()
            });
        }
    }
    if groups.is_empty() {
        groups.push(ColumnGroup::default());
    }
    for (position, unit) in units.into_iter().enumerate() {
        let group = home(&mut groups, &unit.reach(id));
        group.is_materialised |=
            fragile.contains(&position) || overlap(&unit.own_targets(id), &group.columns);
        group.units.push(unit);
    }
    for condition in conditions {
        home(&mut groups, &condition.columns)
            .conditions
            .push(condition);
    }
    for guard in guards {
        let group = home(&mut groups, &guard.columns);
        group.is_materialised |= guard.learns;
        group.guards.push(guard);
    }
    for group in &mut groups {
        group.arrange(id);
    }
    groups
}
