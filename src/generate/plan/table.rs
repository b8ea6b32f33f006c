//! Plans one table.

use typed_index_collections::ti_vec;

use super::groups::grouped;
use super::link::Reach;
use super::radix::Radix;
use super::units::{Attempt, Planner};
use super::{Condition, Plan, Shortfall, Stream, TablePlan, Unit};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByColumn, ColumnRef, TableId};
use crate::generate::choose::Chooser;
use crate::generate::settings::Draw;
use crate::generate::settings::SeedSettings;
use crate::generate::values::{Generator, Source, Window};
use crate::model::schema::{Constraint, RowRule, Schema, Table, conditions_of, formula_condition};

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

/// A chain of tables is at most so deep for the purpose of times, so that those stay within the window.
const DEEPEST: i64 = 48;

/// When the rows that refer to this table are made, where a setting says so. Its own rows must be there by then.
fn windows_of_descendants(
    plan: &Plan,
    settings: &SeedSettings,
    id: TableId,
    cancellation: &Cancellation,
) -> Vec<Window> {
    let mut windows = Vec::new();
    for (&column, setting) in &settings.columns {
        if matches!(setting.draw, Some(Draw::Range))
            && column.table != id
            && plan.schema.with_ancestors(&[column.table]).contains(&id)
        {
            let rules = conditions(&plan.schema.tables[column.table]);
            let chooser = Chooser::new(
                &plan.schema,
                settings,
                column,
                rules.iter().map(|own| &own.rule),
                cancellation,
            );
            windows.extend(chooser.window_of_making());
        }
    }
    windows
}

/// The choosers of a table's columns, with the window that its parents and its own bounds leave to its times.
fn choosers<'a>(
    plan: &'a Plan,
    settings: &'a SeedSettings,
    id: TableId,
    conditions: &'a [Condition],
    cancellation: &'a Cancellation,
) -> (ByColumn<Chooser<'a>>, Window) {
    let table = &plan.schema.tables[id];
    let mut window = settings.window();
    for parent in table
        .references()
        .filter(|own| plan.is_final[own.table])
        .map(|own| &plan.tables[own.table])
    {
        if parent.rows > 0 && parent.is_dated {
            window = Window {
                start: window.start.max(parent.window.start),
                end: window.end.max(parent.window.end),
            };
        }
    }
    for later in windows_of_descendants(plan, settings, id, cancellation) {
        window = Window {
            start: window.start.min(later.start),
            end: window.end.min(later.end),
        };
    }
    let mut choosers = ByColumn::new();
    for column in table.columns.keys() {
        let rules = conditions.iter().map(|condition| &condition.rule);
        let mut chooser = Chooser::new(
            &plan.schema,
            settings,
            ColumnRef { table: id, column },
            rules,
            cancellation,
        );
        chooser.window = window;
        window = chooser.window_of_making().unwrap_or(window);
        choosers.push(chooser);
    }
    for chooser in &mut choosers {
        chooser.window = window;
    }
    (choosers, window)
}

/// The constraint or the type that leaves a column none of the values that its setting asks for.
pub fn obstacle_to_setting(
    schema: &Schema,
    settings: &SeedSettings,
    id: ColumnRef,
) -> Option<Origin> {
    let (all, cancellation) = (
        conditions(&schema.tables[id.table]),
        Cancellation::default(),
    );
    let setting = settings.columns.get(&id).filter(|own| own.draw.is_some())?;
    let (own, others): (Vec<_>, Vec<_>) = all
        .iter()
        .filter(|own| own.columns == [id.column])
        .partition(|own| own.origin == setting.origin);
    let is_possible = |further: &[&Condition]| {
        let chooser = Chooser::new(
            schema,
            settings,
            id,
            own.iter().chain(further).map(|own| &own.rule),
            &cancellation,
        );
        chooser
            .by_setting(None)
            .is_some_and(|source| chooser.admits_some(&source))
    };
    if !is_possible(&[]) {
        return Some(schema.column(id).type_constraint().1);
    }
    let last = (0..others.len()).find(|&last| !is_possible(&others[..=last]))?;
    Some(others[last].origin.clone())
}

impl Planner<'_> {
    /// An id that no key needs counts up all the same.
    fn count_idle_ids(&mut self) -> Result<()> {
        for column in self.table.given_columns() {
            let unit = self.owner(column);
            let is_id =
                self.counts_up(column) && self.choosers[column].generator == Some(Generator::Id);
            let is_idle = matches!(
                self.units[unit],
                Unit {
                    digit: None,
                    stream: Stream::Row,
                    ..
                }
            ) && !self.is_related(unit)
                && !self
                    .guards
                    .iter()
                    .any(|guard| guard.columns.contains(&column));
            if is_id
                && is_idle
                && let (size, Some(source)) = self.range(unit, self.rows)?
                && size >= self.rows
            {
                self.make_key(&Radix::Counter { size }, 1, vec![(unit, Some(source))]);
            }
        }
        Ok(())
    }

    fn finish(mut self, shortfall: Option<Shortfall>, window: Window) -> TablePlan {
        let (plan, id) = (self.plan, self.id);
        // A column that others refer to is of no use to them when it is NULL.
        for (_, target) in plan.schema.links().filter(|(_, target)| target.table == id) {
            for unit in self
                .units
                .iter_mut()
                .filter(|unit| unit.columns.contains(&target.column))
            {
                unit.null_rate = 0.0;
            }
        }
        for guard in &mut self.guards {
            guard.learn_existing(&self.settings.existing[id]);
        }
        // Some stripes may have no parent that a rule allows, and a few trials would not show that.
        for unit in 0..self.units.len() {
            if self.units[unit]
                .link()
                .is_some_and(|link| link.reach != Reach::All)
                && self.is_related(unit)
            {
                self.fragile.push(unit);
            }
        }
        let has_times = self
            .units
            .iter()
            .filter_map(Unit::source)
            .any(Source::is_by_age);
        let belongs_to_none = self.tenants.is_empty()
            && self
                .units
                .iter()
                .filter_map(Unit::link)
                .all(|link| link.reach == Reach::All || link.parent == id);
        let groups = grouped(
            self.table,
            id,
            self.units,
            self.conditions.to_vec(),
            self.guards,
            &self.fragile,
        );
        let mut own = TablePlan {
            rows: self.rows,
            wanted: self.rows,
            shortfall,
            group_of: ti_vec![usize::MAX; self.table.columns.len()],
            has_times,
            is_dated: has_times,
            window,
            stripes: self.stripes,
            tenants: self.tenants,
            belongs_to_none,
            fixed_rows: self.settings.fixed_rows(id).len() as u64,
            ..TablePlan::default()
        };
        for (index, group) in groups.iter().enumerate() {
            for &column in &group.columns {
                own.group_of[column] = index;
            }
            for (position, unit) in group.units.iter().enumerate() {
                let Some(link) = unit
                    .link()
                    .filter(|link| link.parent != id && !link.is_deferred)
                else {
                    continue;
                };
                let parent = &plan.tables[link.parent];
                own.depth = own.depth.max(DEEPEST.min(parent.depth + 1));
                own.is_dated |= parent.is_dated;
                if link.is_free()
                    && parent.is_dated
                    && (unit.digit.is_some() || !link.finds_older_parents(plan))
                {
                    own.age_bearers.push((index, position));
                }
            }
        }
        TablePlan { groups, ..own }
    }
}

/// The tables before it in the order of filling are planned. The foreign keys in `ignored` are left to chance. `None` if
/// the attempt is one that does not apply to it.
pub fn plan_table(
    plan: &Plan,
    settings: &SeedSettings,
    id: TableId,
    attempt: Attempt,
    ignored: &[Origin],
    cancellation: &Cancellation,
) -> Result<Option<TablePlan>> {
    let table = &plan.schema.tables[id];
    if attempt == Attempt::Striped && plan.tenancy.columns.is_empty() {
        return Ok(None);
    }
    let conditions = conditions(table);
    let (mut choosers, window) = choosers(plan, settings, id, &conditions, cancellation);
    for chooser in &mut choosers {
        chooser.takes_usual_values = attempt <= Attempt::Lifelike;
    }
    let mut planner = Planner {
        plan,
        settings,
        id,
        table,
        attempt,
        choosers,
        conditions: &conditions,
        rows: settings.rows[id],
        units: Vec::new(),
        guards: Vec::new(),
        keys: Vec::new(),
        constructions: 0,
        fragile: Vec::new(),
        stripes: None,
        tenants: Vec::new(),
    };
    if !planner.make_units(ignored)? {
        return Ok(None);
    }
    if settings.is_lifelike() {
        planner.set_usual_null_rates();
        planner.give_each_parent_its_rows();
        planner.build_tree();
    }
    let lack_of_ids = planner.take_reserved_ids();
    let shortfall = planner.keep_pair_rules()?.or(lack_of_ids);
    planner.count_idle_ids()?;
    if planner.guesses() {
        planner.make_columns_agree();
    }
    Ok(Some(planner.finish(shortfall, window)))
}
