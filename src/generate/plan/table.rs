//! Plans one table.

use typed_index_collections::ti_vec;

use super::groups::grouped;
use super::radix::Radix;
use super::units::Planner;
use super::{Condition, Plan, Stream, TablePlan, Unit, UnitKind};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByColumn, ColumnRef, TableId};
use crate::generate::choose::Chooser;
use crate::generate::settings::SeedSettings;
use crate::generate::values::{Distribution, Generator, Source};
use crate::model::schema::{Constraint, RowRule, Table, conditions_of, formula_condition};

fn conditions(table: &Table) -> Vec<Condition> {
    let mut found = Vec::new();
    for Constraint { rule, origin, .. } in &table.constraints {
        found.extend(
            rule.sufficient()
                .into_iter()
                .flat_map(|rule| conditions_of(table, rule))
                .map(|rule| (rule, origin)),
        );
    }
    found.extend(
        table
            .columns
            .iter()
            .filter_map(|column| Some((formula_condition(column)?, &column.origin))),
    );
    let condition = |(rule, origin): (RowRule, &Origin)| Condition {
        columns: rule.expr.columns(),
        rule,
        origin: origin.clone(),
    };
    found.into_iter().map(condition).collect()
}

/// The tables before it in the order of filling are planned. The foreign keys in `ignored` are left to chance.
pub fn plan_table(
    plan: &Plan,
    settings: &SeedSettings,
    id: TableId,
    is_bold: bool,
    ignored: &[Origin],
    cancellation: &Cancellation,
) -> Result<TablePlan> {
    let schema = &*plan.schema;
    let table = &schema.tables[id];
    let conditions = conditions(table);
    let chooser = |column| {
        Chooser::new(
            schema,
            settings,
            ColumnRef { table: id, column },
            conditions.iter().map(|condition| &condition.rule),
            cancellation,
        )
    };
    let mut planner = Planner {
        plan,
        settings,
        id,
        table,
        choosers: table.columns.keys().map(chooser).collect(),
        conditions: &conditions,
        rows: settings.rows[id],
        units: Vec::new(),
        guards: Vec::new(),
        keys: Vec::new(),
        fragile: Vec::new(),
        is_bold,
    };
    planner.make_units(ignored)?;
    let lack_of_ids = planner.take_reserved_ids();
    let shortfall = planner.keep_pair_rules()?.or(lack_of_ids);
    for column in table
        .given_columns()
        .filter(|&column| {
            planner.counts_up(column) && planner.choosers[column].generator == Some(Generator::Id)
        })
        .collect::<Vec<_>>()
    {
        let unit = planner.owner(column);
        let is_idle = matches!(
            planner.units[unit],
            Unit {
                digit: None,
                stream: Stream::Row,
                ..
            }
        ) && !planner.is_related(unit)
            && !planner
                .guards
                .iter()
                .any(|guard| guard.columns.contains(&column));
        if let (size, Some(source)) = planner.range(unit, planner.rows)?
            && is_idle
            && size >= planner.rows
        {
            planner.assign(&Radix::Counter { size }, vec![(unit, Some(source))]);
        }
    }
    let Planner {
        mut units,
        mut guards,
        fragile,
        rows,
        ..
    } = planner;
    // A column that others refer to is of no use to them when it is NULL.
    for (_, target) in schema.links().filter(|(_, target)| target.table == id) {
        for unit in units
            .iter_mut()
            .filter(|unit| unit.columns.contains(&target.column))
        {
            unit.is_often_null = false;
        }
    }
    for guard in &mut guards {
        guard.learn_existing(&settings.existing[id]);
    }
    let links = || {
        units
            .iter()
            .filter_map(|unit| {
                if let UnitKind::Reference(link) = &unit.kind {
                    Some((link, unit))
                } else {
                    None
                }
            })
            .filter(|(link, _)| link.parent != id && !link.is_deferred)
    };
    let depth = links()
        .map(|(link, _)| plan.tables[link.parent].depth + 1)
        .max()
        .unwrap_or(0)
        .min(48);
    let has_times = units.iter().any(|unit| {
        matches!(
            &unit.kind,
            UnitKind::Column {
                source: Source {
                    distribution: Distribution::Time { .. } | Distribution::Stretch { .. },
                    ..
                },
                ..
            }
        )
    });
    let is_dated = has_times || links().any(|(link, _)| plan.tables[link.parent].is_dated);
    let groups = grouped(table, id, units, conditions, guards, &fragile);
    let mut group_of: ByColumn<usize> = ti_vec![usize::MAX; table.columns.len()];
    for (index, group) in groups.iter().enumerate() {
        for column in &group.columns {
            group_of[*column] = index;
        }
    }
    let mut age_bearers = Vec::new();
    for (index, group) in groups.iter().enumerate() {
        for (position, unit) in group.units.iter().enumerate() {
            if let UnitKind::Reference(link) = &unit.kind
                && link.parent != id
                && !link.is_deferred
                && link.is_free()
                && plan.tables[link.parent].is_dated
                && (unit.digit.is_some() || !plan.tables[link.parent].is_in_order_of_age)
            {
                age_bearers.push((index, position));
            }
        }
    }
    let is_in_order_of_age = age_bearers.is_empty();
    Ok(TablePlan {
        age_bearers,
        is_dated,
        rows,
        numbers: 0,
        shortfall,
        groups,
        group_of,
        existing: Default::default(),
        is_solved: false,
        wanted: rows,
        has_times,
        is_in_order_of_age,
        depth,
    })
}
