//! The state in which a table is planned, and its division into units.

use super::guard::Guard;
use super::link::Link;
use super::tenancy::Tenant;
use super::{Condition, Plan, Stream, Unit, UnitKind};
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByColumn, ColumnId, ColumnRef, TableId};
use crate::generate::choose::{Chooser, hints};
use crate::generate::rng::CounterRng;
use crate::generate::settings::SeedSettings;
use crate::generate::values::{Basis, Generator};
use crate::model::schema::{ConstraintKind, Reference, Rule, Table};
use crate::model::value::Value;

/// Beyond so many rows, no index is built in memory for the sake of a guess.
pub const INDEXED_FOR_GUESSES: u64 = 200_000;

/// How much a plan ventures. A table that comes out short is planned again with less.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Attempt {
    /// Its rows are dealt out to the tenants.
    Striped,
    /// Names and existing rows are followed.
    Lifelike,
    /// Only the constraints and the settings count.
    Declared,
    /// No digit goes to a column that a rule relates to another.
    Wary,
}

pub struct Planner<'a> {
    pub plan: &'a Plan,
    pub settings: &'a SeedSettings,
    pub id: TableId,
    pub table: &'a Table,
    pub attempt: Attempt,
    pub choosers: ByColumn<Chooser<'a>>,
    pub conditions: &'a [Condition],
    pub rows: u64,
    pub units: Vec<Unit>,
    pub guards: Vec<Guard>,
    /// Sets of units in which no two new rows agree.
    pub keys: Vec<Vec<usize>>,
    /// How many constructions have given out digits.
    pub constructions: usize,
    /// The units whose digits some rule may refuse, so that numbers must be passed over.
    pub fragile: Vec<usize>,
    pub stripes: Option<u64>,
    pub tenants: Vec<(ColumnId, Tenant)>,
}

impl Planner<'_> {
    pub fn column_ref(&self, column: ColumnId) -> ColumnRef {
        ColumnRef {
            table: self.id,
            column,
        }
    }

    pub fn guesses(&self) -> bool {
        self.attempt <= Attempt::Lifelike && self.settings.is_lifelike()
    }

    pub fn unit(&self, kind: UnitKind, columns: Vec<ColumnId>, origin: &Origin) -> Unit {
        let not_null = self.table.not_null();
        let given_rate = columns
            .iter()
            .find_map(|&own| self.settings.columns.get(&self.column_ref(own))?.null_rate);
        let allows_null = |&column: &ColumnId| {
            let id = self.column_ref(column);
            let is_listed = self
                .settings
                .values(id)
                .is_none_or(|values| values.contains(&Value::Null));
            !not_null[column]
                && given_rate.map_or(is_listed, |rate| rate > 0.0)
                && self
                    .settings
                    .domains
                    .get(&id)
                    .is_none_or(|values| values.nullable)
        };
        let may_be_null = columns.iter().any(allows_null);
        let label = format!(
            "{}.{}",
            self.table.name,
            self.table.column_names(columns.iter().copied()).join(",")
        );
        let mut fixed = Vec::new();
        if columns
            .iter()
            .any(|&own| self.settings.is_fixed(self.column_ref(own)))
        {
            for row in self.settings.fixed_rows(self.id) {
                fixed.push(
                    row.cells
                        .iter()
                        .filter(|(own, _)| columns.contains(own))
                        .cloned()
                        .collect(),
                );
            }
        }
        let prefers_hints = match &kind {
            UnitKind::Column {
                hints: Some(hints),
                generator: Some(generator),
                source,
            } => {
                !hints.is_empty()
                    && source.basis != Basis::Setting
                    && (generator.labels().is_some() || *generator == Generator::Title)
            }
            _ => false,
        };
        Unit {
            prefers_hints,
            key_origin: None,
            kind,
            rng: CounterRng::new(self.settings.seed)
                .of_bytes(label.as_bytes())
                .of(self.settings.existing[self.id].len() as u64),
            digit: None,
            stream: Stream::Row,
            place: None,
            may_be_null,
            null_rate: if may_be_null {
                given_rate.unwrap_or(self.settings.null_rate)
            } else {
                0.0
            },
            null_basis: given_rate.map(|_| Basis::Setting),
            derivation: None,
            fixed,
            conditions: Vec::new(),
            guards: Vec::new(),
            columns,
            origin: origin.clone(),
        }
    }

    pub fn owner(&self, column: ColumnId) -> usize {
        self.units
            .iter()
            .position(|unit| unit.columns.contains(&column))
            .unwrap_or_default()
    }

    /// Whether the user has said which parents are meant. Those may be rows from before.
    fn is_pinned(&self, reference: &Reference) -> bool {
        let is_selected = |own: &ColumnId| {
            self.table.rules().any(|rule| {
                rule.kind() == ConstraintKind::Selection && rule.columns().contains(own)
            })
        };
        reference
            .columns
            .iter()
            .any(|own| self.settings.draw(self.column_ref(*own)).is_some() || is_selected(own))
    }

    pub fn link(&self, reference: &Reference, free: &[ColumnId]) -> Link {
        let mut link = Link::new(self.plan, self.id, reference, free);
        let parent = &self.plan.tables[reference.table];
        let has_new_rows = if self.plan.is_final[reference.table] {
            parent.rows
        } else {
            self.settings.rows[reference.table]
        } > 0;
        // One that only checks what another has chosen takes any row.
        if has_new_rows && !free.is_empty() && !self.is_pinned(reference) {
            link.first = self.settings.existing[reference.table].len() as u64;
        }
        // With 1.5 such rows for each parent, and the others at random, about four parents in five get one.
        let parents = u128::from(if has_new_rows {
            parent.rows
        } else {
            parent.existing.len() as u64
        });
        link.peer_share = (384 * parents / u128::from(self.rows.max(1))).min(180) as u64;
        link
    }

    /// The foreign keys to follow, the widest first, since that gets the columns that several share.
    fn references(&self, ignored: &[Origin]) -> Vec<(Reference, Origin)> {
        let mut references = Vec::new();
        for own in &self.table.constraints {
            let is_given_up = !self.guesses() && self.settings.guessed.contains(&own.origin);
            if let Rule::Reference(reference) = &own.rule
                && !ignored.contains(&own.origin)
                && !is_given_up
            {
                references.push((reference.clone(), own.origin.clone()));
            }
        }
        if self.attempt == Attempt::Lifelike && self.guesses() {
            references
                .iter_mut()
                .for_each(|(own, _)| self.widen_by_tenant(own));
        }
        references
            .sort_by_key(|(own, _)| (own.table == self.id, std::cmp::Reverse(own.columns.len())));
        references
    }

    /// False if the attempt is striped and the table cannot be.
    pub fn make_units(&mut self, ignored: &[Origin]) -> Result<bool> {
        let mut references = self.references(ignored);
        let mut links = Vec::new();
        if self.attempt == Attempt::Striped {
            let Some(of_tenants) = self.tenant_units(&mut references) else {
                return Ok(false);
            };
            links = of_tenants;
        }
        let mut is_taken: ByColumn<bool> = self
            .table
            .columns
            .iter_enumerated()
            .map(|(id, own)| own.is_computed() || self.choosers[id].is_listed())
            .collect();
        for (column, _) in &self.tenants {
            is_taken[*column] = true;
        }
        for (reference, origin) in references {
            let mut free = Vec::new();
            for &column in &reference.columns {
                // A row's own key is never taken from an earlier row.
                let is_own_key = reference.table == self.id && reference.targets.contains(&column);
                if !is_own_key && !std::mem::replace(&mut is_taken[column], true) {
                    free.push(column);
                }
            }
            let mut link = self.link(&reference, &free);
            link.rank = links
                .iter()
                .filter_map(Unit::link)
                .filter(|own| own.parent == link.parent)
                .count() as u64;
            let mut unit = self.unit(UnitKind::Reference(link), free, &origin);
            if self.stripes.is_some() && !self.keep_to_stripe(&mut unit) {
                return Ok(false);
            }
            links.push(unit);
        }
        for column in self
            .table
            .given_columns()
            .filter(|own| !links.iter().any(|link| link.columns.contains(own)))
        {
            let (chooser, definition) = (&self.choosers[column], &self.table.columns[column]);
            let rules = self
                .conditions
                .iter()
                .filter(|own| own.columns.contains(&column))
                .map(|own| &own.rule.expr);
            let hints = chooser
                .takes_hints()
                .then(|| hints(rules, column, definition));
            let kind = UnitKind::Column {
                source: chooser.choose(None)?,
                generator: chooser.generator,
                hints,
            };
            self.units
                .push(self.unit(kind, vec![column], &definition.origin));
        }
        self.units.extend(links);
        Ok(true)
    }
}
