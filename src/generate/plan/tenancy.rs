//! Keeps each row with the tenant of its parents, without an index.
//!
//! The rows of a table that belongs to tenants are dealt out to `stripes` tenants in turn: row `r` belongs to tenant
//! `r % stripes`, and refers only to rows of that stripe. With 3 stripes, task 7 may be of project 1, 4 or 7, and all
//! are of tenant 1. So the tenant's part of a composite foreign key holds by construction.

use std::collections::{BTreeMap, BTreeSet};

use typed_index_collections::ti_vec;

use super::order::filling_order;
use crate::base::ids::{ByTable, ColumnId, ColumnRef, TableId};
use crate::generate::rng::CounterRng;
use crate::generate::settings::SeedSettings;
use crate::generate::values::{Generator, Subject, TextSource};
use crate::guess::Tenants;
use crate::model::schema::{Column, Reference, Schema};
use crate::model::value::Value;

/// So many tenants are made up where no table has them.
const MOST_UNLISTED: u64 = 12;
/// With `per`, the number of tenants must divide that of the parents, and is sought downwards from this.
const MOST_FOR_SHARES: u64 = 1_000_000;

/// Where the tenants that a column names are.
#[derive(Clone, Debug, PartialEq)]
pub enum Tenant {
    /// The key of their table.
    Key(ColumnRef),
    /// Nowhere, so they get these values.
    Listed(Vec<Value>),
}

#[derive(Default)]
pub struct Tenancy {
    pub stripes: u64,
    pub columns: BTreeMap<ColumnRef, Tenant>,
    /// The tables whose rows belong to a tenant, at once or through their parents.
    pub owned: BTreeSet<TableId>,
}

fn is_sole_key(schema: &Schema, id: ColumnRef) -> bool {
    schema.tables[id.table].pair_rules().any(|rule| {
        rule.is_key()
            && rule.condition.is_none()
            && matches!(&rule.agree[..], [only] if only.expr.as_column() == Some(id.column))
    })
}

/// Those that are named as tenants, and those that two composite foreign keys share.
pub fn tenant_columns(schema: &Schema) -> BTreeSet<ColumnRef> {
    let names = Tenants::new(schema);
    let mut found = BTreeSet::new();
    for (table, definition) in schema.tables.iter_enumerated() {
        found.extend(
            names
                .columns(table)
                .map(|column| ColumnRef { table, column }),
        );
        for column in definition.given_columns() {
            if definition
                .references()
                .filter(|own| own.columns.len() > 1 && own.columns[0] == column)
                .count()
                > 1
            {
                found.insert(ColumnRef { table, column });
            }
        }
    }
    // So is what they refer to, short of the tenants' own key.
    let links: Vec<_> = schema.links().collect();
    let mut pending: Vec<ColumnRef> = found.iter().copied().collect();
    while let Some(own) = pending.pop() {
        for &(_, target) in links.iter().filter(|(child, _)| *child == own) {
            if !is_sole_key(schema, target) && found.insert(target) {
                pending.push(target);
            }
        }
    }
    found
}

/// The key that a column leads to, through any number of foreign keys.
fn key_of(schema: &Schema, mut id: ColumnRef) -> Option<ColumnRef> {
    for _ in 0..schema.tables.len() {
        let target_of = |own: &Reference| {
            let position = own.columns.iter().position(|&column| column == id.column)?;
            Some(ColumnRef {
                table: own.table,
                column: own.targets[position],
            })
        };
        let targets: Vec<ColumnRef> = schema.tables[id.table]
            .references()
            .filter_map(target_of)
            .filter(|own| own.table != id.table)
            .collect();
        if let Some(&key) = targets.iter().find(|&&own| is_sole_key(schema, own)) {
            return Some(key);
        }
        id = *targets.first()?;
    }
    None
}

fn made_up(column: &Column, count: u64) -> Option<Vec<Value>> {
    let value = |number: u64| {
        let mut text = String::new();
        let mut rng = CounterRng::new(0);
        TextSource::alone(Generator::Uuid).write(
            Some(number),
            Subject::Random,
            rng,
            &mut rng,
            &mut text,
        );
        let candidates = [Value::Text(text), Value::Int((number + 1).into())];
        candidates
            .into_iter()
            .skip(column.ty.kind.is_numeric().into())
            .find_map(|own| column.ty.admit(own))
    };
    (0..count).map(value).collect()
}

/// Over how many tenants a table can be spread, if those of its parents that belong to tenants have these sizes.
fn most_stripes(schema: &Schema, settings: &SeedSettings, id: TableId, mut sizes: Vec<u64>) -> u64 {
    sizes.sort_unstable();
    // With two rows of each parent for each tenant, a child has a choice.
    let needed = settings
        .per_parent
        .get(&id)
        .filter(|_| sizes.len() > 1)
        .map_or(2, |own| own.most.max(2));
    let mut most = sizes.first().map_or(u64::MAX, |least| least / needed);
    // A table that links two parents needs a pair of them for each row, and sizes are rounded down.
    if let [.., first, second] = sizes[..]
        && schema.tables[id]
            .pair_rules()
            .any(|own| own.agree.len() > 1)
    {
        most = most.min((first as f64 * second as f64 / (2 * settings.rows[id]) as f64) as u64);
    }
    most.max(1)
}

impl Tenancy {
    pub fn new(schema: &Schema, settings: &SeedSettings) -> Tenancy {
        let keys: Vec<(ColumnRef, Option<ColumnRef>)> = tenant_columns(schema)
            .into_iter()
            .map(|own| (own, key_of(schema, own)))
            .collect();
        let mut stripes = u64::MAX;
        let mut is_owned: ByTable<bool> = ti_vec![false; schema.tables.len()];
        for (column, key) in keys.iter().filter(|(own, _)| settings.rows[own.table] > 0) {
            is_owned[column.table] = true;
            let tenants = match key {
                Some(key) => settings.referable_rows(key.table),
                None => MOST_UNLISTED,
            };
            stripes = if tenants > 0 {
                stripes.min(tenants)
            } else {
                stripes
            };
        }
        for id in filling_order(schema)
            .concat()
            .into_iter()
            .filter(|&own| settings.rows[own] > 0)
        {
            let parents = schema.tables[id]
                .references()
                .map(|own| own.table)
                .filter(|&own| is_owned[own]);
            let sizes: Vec<u64> = parents.map(|own| settings.rows[own]).collect();
            is_owned[id] |= !sizes.is_empty();
            stripes = stripes.min(most_stripes(schema, settings, id, sizes));
        }
        let mut shares = Vec::new();
        for (&id, per) in &settings.per_parent {
            let Some((parent, _)) = per.parent(schema, id).filter(|&(own, _)| is_owned[own]) else {
                continue;
            };
            shares.push((per, settings.rows[parent]));
        }
        if !shares.is_empty() {
            let divides = |count: &u64| {
                shares
                    .iter()
                    .all(|(per, parents)| per.divides_into(*parents, *count))
            };
            stripes = (1..=stripes.min(MOST_FOR_SHARES))
                .rfind(divides)
                .unwrap_or(1);
        }
        let mut tenancy = Tenancy {
            stripes,
            columns: BTreeMap::new(),
            owned: keys.iter().map(|(own, _)| own.table).collect(),
        };
        for id in filling_order(schema).concat() {
            if schema.tables[id]
                .references()
                .any(|own| tenancy.owned.contains(&own.table))
            {
                tenancy.owned.insert(id);
            }
        }
        for (id, key) in keys.into_iter().filter(|_| stripes < u64::MAX) {
            let tenant = key
                .map(Tenant::Key)
                .or_else(|| Some(Tenant::Listed(made_up(schema.column(id), stripes)?)));
            tenancy.columns.extend(tenant.map(|own| (id, own)));
        }
        tenancy
    }

    pub fn of_table(&self, table: TableId) -> Vec<(ColumnId, Tenant)> {
        let own = self.columns.iter().filter(|(id, _)| id.table == table);
        own.map(|(id, tenant)| (id.column, tenant.clone()))
            .collect()
    }

    pub fn is_table_of_tenants(&self, table: TableId) -> bool {
        self.columns
            .values()
            .any(|own| matches!(own, Tenant::Key(key) if key.table == table))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shared_first_column_is_a_tenant_whatever_its_name() {
        let schema = crate::sql::example(
            "CREATE TABLE w (id int PRIMARY KEY); CREATE TABLE a (x int REFERENCES w, id int, PRIMARY KEY (x, id));
             CREATE TABLE b (y int, one int, two int, FOREIGN KEY (y, one) REFERENCES a, FOREIGN KEY (y, two) REFERENCES a)",
        );
        let settings = SeedSettings {
            rows: ti_vec![9, 12, 100],
            existing: ti_vec![Default::default(); 3],
            ..SeedSettings::default()
        };
        let tenancy = Tenancy::new(&schema, &settings);
        let names: Vec<_> = tenancy
            .columns
            .keys()
            .map(|&own| schema.label(own))
            .collect();
        assert_eq!(
            (tenancy.stripes, names.join(" ")),
            (6, "a.x b.y".to_owned())
        );
    }
}
