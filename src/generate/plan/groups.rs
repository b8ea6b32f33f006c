//! Parts a table's units into groups that no rule connects, each in an order in which it can be drawn.

use super::{Condition, Group, Stream, Unit, UnitKind};
use crate::base::graph::components;
use crate::base::ids::{ColumnId, TableId};
use crate::generate::guard::Guard;
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::Table;

/// The columns that must have their values before the unit is drawn.
fn inputs(unit: &Unit) -> Vec<ColumnId> {
    let mut columns = if let Stream::Columns(left) = &unit.stream {
        left.clone()
    } else {
        Vec::new()
    };
    if let UnitKind::Reference(link) = &unit.kind {
        columns.extend(link.bound_columns());
    }
    columns
}

/// Whether a rule says how to compute the column from others.
fn is_result(column: ColumnId, conditions: &[Condition]) -> bool {
    conditions
        .iter()
        .flat_map(|condition| condition.rule.expr.nodes())
        .any(|node| {
            let Expr::Compare(Comparison::Equal, sides, _) = node else {
                return false;
            };
            [[0, 1], [1, 0]].iter().any(|&[own, other]| {
                sides[own].columns() == [column] && sides[other].columns().len() > 1
            })
        })
}

/// Digits come first, since nothing can change them, and results last.
fn in_drawing_order(mut units: Vec<Unit>, conditions: &[Condition], table: TableId) -> Vec<Unit> {
    let is_on_itself =
        |unit: &Unit| matches!(&unit.kind, UnitKind::Reference(link) if link.parent == table);
    let is_listed = |unit: &Unit| matches!(unit.kind, UnitKind::Column { hints: None, .. });
    units.sort_by_key(|unit| {
        (
            unit.digit.is_none(),
            is_on_itself(unit),
            unit.columns
                .iter()
                .any(|&column| is_result(column, conditions)),
            !is_listed(unit),
        )
    });
    let mut ordered = Vec::new();
    while !units.is_empty() {
        let is_ready = |unit: &Unit| {
            !inputs(unit)
                .iter()
                .any(|column| units.iter().any(|other| other.columns.contains(column)))
        };
        // A foreign key that only checks is best asked at once.
        let next = units
            .iter()
            .position(|unit| unit.columns.is_empty() && is_ready(unit))
            .or_else(|| units.iter().position(is_ready));
        ordered.push(units.remove(next.unwrap_or(0)));
    }
    ordered
}

/// `fragile` are the positions of the units whose digits a rule may refuse.
pub fn grouped(
    table: &Table,
    id: TableId,
    units: Vec<Unit>,
    conditions: Vec<Condition>,
    guards: Vec<Guard>,
    fragile: &[usize],
) -> Vec<Group> {
    let reach = |unit: &Unit| {
        let own_key = if let UnitKind::Reference(link) = &unit.kind
            && link.parent == id
        {
            link.target_columns()
        } else {
            Vec::new()
        };
        // A tree may stay apart from its key, which it can compute. A row that must have a parent may need itself.
        [
            unit.columns.clone(),
            inputs(unit),
            if unit.may_be_null {
                Vec::new()
            } else {
                own_key
            },
        ]
        .concat()
    };
    let mut sets: Vec<Vec<ColumnId>> = units.iter().map(reach).collect();
    sets.extend(
        conditions
            .iter()
            .map(|condition| condition.columns.clone())
            .chain(guards.iter().map(|guard| guard.columns.clone())),
    );
    // A number that is passed over must be passed over in all its digits.
    for unit in units.iter().filter(|unit| unit.digit.is_some()) {
        let shares_radix = |other: &&Unit| {
            other
                .digit
                .as_ref()
                .zip(unit.digit.as_ref())
                .is_some_and(|(a, b)| a.key == b.key)
        };
        sets.push(
            units
                .iter()
                .filter(shares_radix)
                .flat_map(|other| other.columns.clone())
                .collect(),
        );
    }
    // Trees that need each other's columns cannot be made one after the other.
    let own_keys = |unit: &Unit| {
        if let UnitKind::Reference(link) = &unit.kind
            && link.parent == id
        {
            link.target_columns()
        } else {
            Vec::new()
        }
    };
    let keys: Vec<ColumnId> = units.iter().flat_map(own_keys).collect();
    let trees: Vec<ColumnId> = units
        .iter()
        .filter(|unit| !own_keys(unit).is_empty())
        .flat_map(reach)
        .collect();
    let has_both = |columns: &Vec<ColumnId>| {
        [&keys, &trees]
            .iter()
            .all(|some| some.iter().any(|column| columns.contains(column)))
    };
    if components(table.columns.len(), &sets).iter().any(has_both) {
        sets.push([keys, trees].concat());
    }
    let is_given = |columns: &Vec<ColumnId>| !table.columns[columns[0]].is_computed();
    let mut groups: Vec<Group> = components(table.columns.len(), &sets)
        .into_iter()
        .filter(is_given)
        .map(|columns| Group {
            columns,
            ..Group::default()
        })
        .collect();
    groups.extend(groups.is_empty().then(Group::default));
    let home = |groups: &[Group], columns: &[ColumnId]| {
        groups
            .iter()
            .position(|group| columns.iter().any(|column| group.columns.contains(column)))
            .unwrap_or(0)
    };
    for (position, unit) in units.into_iter().enumerate() {
        let index = home(&groups, &reach(&unit));
        let group = &mut groups[index];
        let is_entangled = matches!(&unit.kind, UnitKind::Reference(link) if link.parent == id && link.target_columns().iter().any(|column| group.columns.contains(column)));
        group.is_held |= fragile.contains(&position) || is_entangled;
        group.units.push(unit);
    }
    for condition in conditions {
        let index = home(&groups, &condition.columns);
        groups[index].conditions.push(condition);
    }
    for guard in guards {
        let index = home(&groups, &guard.columns);
        groups[index].is_held |= guard.learns;
        groups[index].guards.push(guard);
    }
    for group in &mut groups {
        group.units = in_drawing_order(std::mem::take(&mut group.units), &group.conditions, id);
        let needs_no_search = |unit: &Unit| match &unit.kind {
            UnitKind::Reference(link) => {
                link.is_free()
                    && link.parent != id
                    && !link.is_deferred
                    && (unit.columns.len() == 1 || !unit.is_often_null)
            }
            UnitKind::Column { .. } => true,
        };
        group.is_free = group.conditions.is_empty()
            && group.guards.is_empty()
            && group
                .units
                .iter()
                .all(|unit| matches!(unit.stream, Stream::Row) && needs_no_search(unit));
        let is_fixed = |unit: &Unit| {
            unit.digit.is_some()
                || matches!(unit.kind, UnitKind::Reference(_))
                || matches!(unit.stream, Stream::Columns(_))
        };
        group.first_movable = group
            .units
            .iter()
            .rposition(is_fixed)
            .map_or(0, |last| last + 1);
        for (position, unit) in group.units.iter_mut().enumerate() {
            let concerns = |columns: &[ColumnId]| {
                columns.iter().any(|column| unit.columns.contains(column))
                    || position == 0 && !columns.iter().any(|column| group.columns.contains(column))
            };
            unit.conditions = (0..group.conditions.len())
                .filter(|&index| concerns(&group.conditions[index].columns))
                .collect();
            unit.guards = (0..group.guards.len())
                .filter(|&index| concerns(&group.guards[index].columns))
                .collect();
        }
    }
    groups
}
