//! Puts into a write what its table's triggers, and MySQL's ON UPDATE, make of each row.

use super::recorder::Recorder;
use super::writes::{Followed, Written};
use crate::base::ids::ColumnId;
use crate::model::expr::{Comparison, Expr, Function};
use crate::model::migration::{Fill, OnConflict, Verb, Write, WriteQuery};
use crate::model::query::{Relation, Slot};
use crate::model::schema::{Dialect, Table, TriggerEvent};
use crate::sql::catalog::{Catalog, TriggerDef};
use crate::sql::lower::{TriggerRows, refusal_reason};

fn event_of(verb: &Verb) -> TriggerEvent {
    match verb {
        Verb::Insert(_) => TriggerEvent::Insert,
        Verb::Update => TriggerEvent::Update,
        Verb::Delete => TriggerEvent::Delete,
    }
}

fn items_of(query: &WriteQuery) -> &[Expr] {
    match &query.plan.root {
        Relation::Select(select) => &select.items,
        _ => &[],
    }
}

/// Adds an item to the query, and gives its position.
fn add_item(query: &mut WriteQuery, item: &Expr) -> usize {
    let now = Expr::Column(query.plan.slots.push_and_get_key(Slot::Clock));
    let item =
        item.rewritten(&|node| matches!(node, Expr::Call(Function::Clock, _)).then(|| now.clone()));
    let Relation::Select(select) = &mut query.plan.root else {
        unreachable!("the query of a write is a SELECT");
    };
    select.items.push(item);
    select.items.len() - 1
}

/// The row as the statement alone would write it.
fn rows_of(
    query: &WriteQuery,
    event: TriggerEvent,
    table: &Table,
    dialect: Dialect,
) -> TriggerRows {
    let mut rows = TriggerRows::new(event, table);
    let items = items_of(query);
    if event != TriggerEvent::Insert {
        rows.old.fill(None);
        for (column, item) in table.given_columns().zip(items) {
            rows.old[column] = Some(item.clone());
        }
    }
    if event == TriggerEvent::Update {
        rows.new = rows.old.clone();
    }
    for (column, definition) in table.columns.iter_enumerated() {
        if definition.is_computed() {
            rows.new[column] = None;
        }
    }
    for (column, fill, _) in &query.fills {
        rows.new[*column] = match fill {
            Fill::Item(position) => Some(items[*position].clone()),
            Fill::Computed(value, _) if !value.has_opaque_part() => Some(value.clone()),
            // MySQL and SQLite number a row after its BEFORE triggers.
            Fill::Counter | Fill::Uuid if dialect == Dialect::Postgres => {
                Some(rows.fresh(&table.columns[*column].ty.storage))
            }
            _ => None,
        };
    }
    rows
}

/// True of the rows that an UPDATE really changes. `None` if a new value is not known.
fn any_change(rows: &TriggerRows, table: &Table) -> Option<Expr> {
    let mut changes = Vec::new();
    for column in table
        .given_columns()
        .filter(|&own| rows.new[own] != rows.old[own])
    {
        let [new, old] = [rows.new[column].clone()?, rows.old[column].clone()?];
        changes.push(new.compare(Comparison::Same, old).negated());
    }
    Some(Expr::Or(changes))
}

impl Recorder {
    /// In the order in which they fire.
    fn triggers_of<'c>(
        &self,
        catalog: &'c Catalog,
        own: Written,
        write: &Write,
    ) -> Vec<&'c TriggerDef> {
        let table = &self.tables[own.id].table;
        let family = catalog.family(own.relation);
        let is_set = |name: &String| {
            table.find_column(name).map_or(true, |column| {
                let inputs = table.inputs(&[column]);
                write.queries[0]
                    .fills
                    .iter()
                    .any(|(set, ..)| inputs.contains(set))
            })
        };
        let mut triggers: Vec<&TriggerDef> = catalog.triggers.iter().collect();
        triggers.retain(|def| {
            def.may_be_on(&family) && def.trigger.events.contains(&event_of(&write.verb))
        });
        triggers.retain(|def| {
            write.verb != Verb::Update || def.columns.is_empty() || def.columns.iter().any(is_set)
        });
        if catalog.dialect == Dialect::Postgres {
            triggers.sort_by_key(|def| &def.name);
        }
        triggers.sort_by_key(|def| !def.trigger.is_before);
        triggers
    }

    /// MySQL sets such a column in the rows that really change, unless the statement sets it.
    fn apply_on_update(
        &self,
        catalog: &Catalog,
        own: Written,
        set: &[ColumnId],
        rows: &mut TriggerRows,
    ) -> Followed<()> {
        let table = &self.tables[own.id].table;
        let changed = any_change(rows, table);
        for (column, def) in table.columns.keys().zip(&catalog[own.relation].columns) {
            let Some(value) = def.on_update.as_ref().filter(|_| !set.contains(&column)) else {
                continue;
            };
            let fill = catalog.fill(value, &Table::default(), &table.columns[column]);
            let (Fill::Computed(value, _), Some(changed), Some(old)) =
                (fill, changed.clone(), rows.old[column].clone())
            else {
                return Err("what ON UPDATE sets is not followed".to_owned());
            };
            rows.new[column] = Some(Expr::Case(vec![changed, value, old]));
        }
        Ok(())
    }

    pub(super) fn apply_triggers(
        &self,
        catalog: &Catalog,
        own: Written,
        write: &mut Write,
    ) -> Followed<()> {
        let table = &self.tables[own.id].table;
        let triggers = self.triggers_of(catalog, own, write);
        let event = event_of(&write.verb);
        let has_on_update = event == TriggerEvent::Update
            && catalog[own.relation]
                .columns
                .iter()
                .any(|def| def.on_update.is_some());
        if event == TriggerEvent::Update && table.has_trigger_on_move() {
            return Err("a row that moves to another partition sets off a trigger".to_owned());
        }
        if triggers.is_empty() && !has_on_update {
            return Ok(());
        }
        let skips_rows =
            matches!(&write.verb, Verb::Insert(conflict) if *conflict != OnConflict::Fail);
        for query in &mut write.queries {
            let mut rows = rows_of(query, event, table, catalog.dialect);
            let written = rows.new.clone();
            if has_on_update {
                let set: Vec<ColumnId> = query.fills.iter().map(|(column, ..)| *column).collect();
                self.apply_on_update(catalog, own, &set, &mut rows)?;
            }
            for def in &triggers {
                let unmodelled = |why: &str| {
                    format!(
                        "the trigger at {} is not modelled: {why}",
                        def.trigger.origin.place()
                    )
                };
                let computed = rows.computed.len();
                if def.table() != Some(own.relation) {
                    return Err(unmodelled("it is not known which rows it is for"));
                }
                if has_on_update {
                    return Err(unmodelled("the table also has ON UPDATE"));
                }
                catalog
                    .fire(def, table, &mut rows)
                    .map_err(|refusal| unmodelled(refusal_reason(&refusal)))?;
                if skips_rows && !def.trigger.is_before && rows.computed.len() > computed {
                    return Err(unmodelled("it does not see the rows that are left out"));
                }
            }
            for (column, value) in rows
                .new
                .iter_enumerated()
                .filter(|(column, value)| **value != written[*column])
            {
                let position = add_item(query, value.as_ref().unwrap_or(&Expr::NULL));
                query.fills.retain(|(own, ..)| *own != column);
                query.fills.push((column, Fill::Item(position), None));
            }
            for item in &rows.computed {
                add_item(query, item);
            }
        }
        Ok(())
    }
}
