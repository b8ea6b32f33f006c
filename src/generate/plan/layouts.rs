//! Layouts that a whole table follows: stripes of tenants, children for each parent, and trees.

use super::derivation::Derivation;
use super::link::{Link, LinkColumn, Reach};
use super::radix::{Digit, Radix, Reading};
use super::tenancy::Tenant;
use super::units::{INDEXED_FOR_GUESSES, Planner};
use super::{Unit, UnitKind};
use crate::base::error::Origin;
use crate::base::ids::{ColumnId, TableId};
use crate::generate::values::VAST;
use crate::guess::{Tree, TreePart};
use crate::model::expr::Expr;
use crate::model::schema::Reference;

impl Planner<'_> {
    fn is_judged(&self, columns: &[ColumnId]) -> bool {
        self.conditions
            .iter()
            .any(|own| own.columns.iter().any(|column| columns.contains(column)))
    }

    fn is_striped_parent(&self, parent: TableId) -> bool {
        let own = &self.plan.tables[parent];
        self.plan.is_final[parent] && own.stripes.is_some_and(|stripes| own.rows >= stripes)
    }

    /// Makes a foreign key include the tenant, if both tables name one. That takes an index of the parent.
    pub fn widen_by_tenant(&self, reference: &mut Reference) {
        let parent = &self.plan.tables[reference.table];
        let is_optional = || {
            reference
                .columns
                .iter()
                .all(|&own| !self.table.not_null()[own])
        };
        let is_known = if reference.table == self.id {
            is_optional() && Tree::of(self.table).is_none()
        } else {
            self.plan.is_final[reference.table]
        };
        if !is_known
            || self.rows.max(parent.rows + parent.existing.len() as u64) > INDEXED_FOR_GUESSES
        {
            return;
        }
        for (column, tenant) in self.plan.tenancy.of_table(self.id) {
            let theirs = self
                .plan
                .tenancy
                .of_table(reference.table)
                .into_iter()
                .find(|(_, other)| *other == tenant);
            if let Some((target, _)) = theirs
                && !reference.columns.contains(&column)
                && !reference.targets.contains(&target)
                && !self.is_in_composite(column)
            {
                reference.columns.push(column);
                reference.targets.push(target);
            }
        }
    }

    fn is_in_composite(&self, column: ColumnId) -> bool {
        self.table
            .references()
            .any(|own| own.columns.len() > 1 && own.columns.contains(&column))
    }

    /// With `per`, each stripe must have as many parents.
    fn can_share_in_stripes(&self, tenants: &[(ColumnId, Tenant)]) -> bool {
        let Some(per) = self.settings.per_parent.get(&self.id) else {
            return true;
        };
        let Some((parent, _)) = per.parent(&self.plan.schema, self.id) else {
            return false;
        };
        let is_tenant = tenants.iter().any(|(own, _)| *own == per.column);
        !is_tenant && per.divides_into(self.plan.tables[parent].rows, self.plan.tenancy.stripes)
    }

    /// The units of the tenant columns, which take the place of their own foreign keys. `None` if the table cannot be striped.
    pub fn tenant_units(&mut self, references: &mut Vec<(Reference, Origin)>) -> Option<Vec<Unit>> {
        let tenancy = &self.plan.tenancy;
        let tenants = tenancy.of_table(self.id);
        let belongs = !tenants.is_empty()
            || tenancy.is_table_of_tenants(self.id)
            || references.iter().any(|(own, _)| {
                self.is_striped_parent(own.table) && !self.plan.tables[own.table].belongs_to_none
            });
        let mut steered = references
            .iter()
            .flat_map(|(own, _)| &own.columns)
            .chain(tenants.iter().map(|(own, _)| own));
        let is_steered = steered.any(|&own| {
            self.settings.decides(self.column_ref(own))
                || self.choosers[own].is_listed()
                || self.table.columns[own].is_computed()
        });
        if !belongs
            || is_steered
            || !self.can_share_in_stripes(&tenants)
            || matches!(Tree::of(self.table), Some(Tree::Known(_)))
        {
            return None;
        }
        let stripes = tenancy.stripes;
        let mut units = Vec::new();
        for (column, tenant) in &tenants {
            if self.is_judged(&[*column]) {
                return None;
            }
            let mut origin = self.table.columns[*column].origin.clone();
            let kind = match tenant {
                Tenant::Key(key) => {
                    let reference = Reference {
                        columns: vec![*column],
                        table: key.table,
                        targets: vec![key.column],
                        condition: None,
                        actions: Default::default(),
                    };
                    let is_it = |own: &Reference| {
                        (&own.columns, own.table, &own.targets)
                            == (&reference.columns, key.table, &reference.targets)
                    };
                    if let Some(position) = references.iter().position(|(own, _)| is_it(own)) {
                        origin = references.remove(position).1;
                    }
                    let link = Link {
                        reach: Reach::Tenant(stripes),
                        ..self.link(&reference, &[*column])
                    };
                    if !self.plan.is_final[key.table] || link.size(self.plan) < stripes {
                        return None;
                    }
                    UnitKind::Reference(link)
                }
                Tenant::Listed(values) => UnitKind::Column {
                    source: self.choosers[*column].one_of(values.clone()),
                    generator: None,
                    hints: None,
                },
            };
            let mut unit = self.unit(kind, vec![*column], &origin);
            unit.keep_from_null();
            if unit.source().is_some() {
                self.constructions += 1;
                unit.digit = Some(Digit {
                    radix: Radix::Mixed {
                        sizes: vec![1, VAST],
                        rng: unit.rng,
                    },
                    reading: Reading::Nth(0),
                    key: self.constructions,
                    stripes,
                    is_striped: true,
                });
            }
            units.push(unit);
        }
        self.stripes = Some(stripes);
        self.tenants = tenants;
        Some(units)
    }

    /// Keeps a link within the row's stripe. False if its parents may be of other tenants, or none may suit.
    pub fn keep_to_stripe(&self, unit: &mut Unit) -> bool {
        let is_judged = self.is_judged(&unit.columns);
        let UnitKind::Reference(link) = &mut unit.kind else {
            return true;
        };
        let parent = &self.plan.tables[link.parent];
        let is_own = link.parent == self.id;
        if !is_own && (parent.belongs_to_none || !self.is_striped_parent(link.parent)) {
            let has_tenant = self
                .plan
                .tenancy
                .of_table(link.parent)
                .iter()
                .any(|(_, theirs)| self.tenants.iter().any(|(_, own)| own == theirs));
            return link.is_deferred && unit.may_be_null || link.is_free() && !has_tenant;
        }
        if link.first != self.settings.existing[link.parent].len() as u64
            || is_judged && self.rows > INDEXED_FOR_GUESSES
        {
            return false;
        }
        let theirs = if is_own {
            &self.tenants
        } else {
            &parent.tenants
        };
        let tenant_in = |tenants: &[(ColumnId, Tenant)], expr: &Expr| {
            tenants
                .iter()
                .find(|(own, _)| expr.as_column() == Some(*own))
                .map(|(_, tenant)| tenant.clone())
        };
        let is_shared = |part: &mut LinkColumn| {
            tenant_in(&self.tenants, &part.own)
                .is_some_and(|own| Some(own) == tenant_in(theirs, &part.target))
        };
        link.shared_targets = link
            .parts
            .extract_if(.., is_shared)
            .filter_map(|part| part.target.as_column())
            .collect();
        link.reach = Reach::Stripe(self.plan.tenancy.stripes);
        link.is_free() && !link.parts.is_empty()
    }

    /// Gives each parent as many rows as a setting says.
    pub fn give_each_parent_its_rows(&mut self) {
        let Some(per) = self.settings.per_parent.get(&self.id) else {
            return;
        };
        let unit = self.owner(per.column);
        let link = self.units[unit].link();
        let parents = link.map_or(0, |link| link.size_in_stripe(self.plan));
        let stripes = match link.map(|own| own.reach) {
            Some(Reach::Stripe(stripes)) => stripes,
            _ => 1,
        };
        let radix = Radix::Lines {
            parents,
            least: per.least,
            most: per.most,
            lines: per.most,
            rng: self.units[unit].rng,
        };
        self.rows = radix.capacity() * stripes;
        self.units[unit].keep_from_null();
        self.units[unit].key_origin = Some(per.origin.clone());
        self.give_digits(&radix, stripes, vec![(unit, None)]);
    }

    /// Fills the columns that spell out a tree, unless that has rows already.
    pub fn build_tree(&mut self) {
        let Some(Tree::Known(parts)) = Tree::of(self.table) else {
            return;
        };
        let is_free = |column: ColumnId| {
            self.units[self.owner(column)].source().is_some()
                && self.choosers[column].takes_hints()
                && !self.settings.decides(self.column_ref(column))
        };
        if self.settings.samples.contains_key(&self.id)
            || !parts.iter().all(|(own, _)| is_free(*own))
        {
            return;
        }
        for (column, part) in parts {
            let (unit, source) = (self.owner(column), self.choosers[column].tree(part));
            self.units[unit].keep_from_null();
            self.give_digits(
                &Radix::Counter {
                    size: source.capacity(),
                },
                1,
                vec![(unit, Some(source))],
            );
            if matches!(
                part,
                TreePart::Path
                    | TreePart::Left { is_per_tree: false }
                    | TreePart::Right { is_per_tree: false }
            ) {
                self.keys.push(vec![unit]);
            }
        }
        for unit in &mut self.units {
            if let [column] = unit.columns[..]
                && unit.may_be_null
                && unit.link().is_some()
                && Tree::is_parent(self.table, self.id, column)
            {
                unit.derivation = Some(Derivation::TreeParent);
            }
        }
    }
}
