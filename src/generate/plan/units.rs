//! The state in which a table is planned, and its division into units.

use super::guard::Guard;
use super::link::Link;
use super::{Condition, Plan, Stream, Unit, UnitKind};
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByColumn, ColumnId, ColumnRef, TableId};
use crate::generate::choose::{Chooser, hints};
use crate::generate::rng::CounterRng;
use crate::generate::settings::SeedSettings;
use crate::generate::values::Generator;
use crate::model::schema::{Rule, Table};
use crate::model::value::Value;

pub struct Planner<'a> {
    pub plan: &'a Plan,
    pub settings: &'a SeedSettings,
    pub id: TableId,
    pub table: &'a Table,
    pub choosers: ByColumn<Chooser<'a>>,
    pub conditions: &'a [Condition],
    pub rows: u64,
    pub units: Vec<Unit>,
    pub guards: Vec<Guard>,
    /// Sets of units in which no two new rows agree.
    pub keys: Vec<Vec<usize>>,
    /// The units whose digits some rule may refuse, so that numbers must be passed over.
    pub fragile: Vec<usize>,
    /// Whether a digit may go to a column that a rule relates to another.
    pub is_bold: bool,
}

impl Planner<'_> {
    fn unit(&self, kind: UnitKind, columns: Vec<ColumnId>, origin: &Origin) -> Unit {
        let not_null = self.table.not_null();
        let given = |column: ColumnId| {
            self.settings.values.get(&ColumnRef {
                table: self.id,
                column,
            })
        };
        let allows_null = |&column: &ColumnId| {
            !not_null[column] && given(column).is_none_or(|values| values.contains(&Value::Null))
        };
        let has_null_in_scope = |&column: &ColumnId| {
            self.settings
                .domains
                .get(&ColumnRef {
                    table: self.id,
                    column,
                })
                .is_none_or(|values| values.nullable)
        };
        let may_be_null = columns
            .iter()
            .any(|column| allows_null(column) && has_null_in_scope(column));
        let label = format!(
            "{}.{}",
            self.table.name,
            self.table.column_names(columns.iter().copied()).join(",")
        );
        Unit {
            prefers_hints: matches!(&kind, UnitKind::Column { hints: Some(hints), generator: Some(Generator::Status | Generator::Word | Generator::Title), .. } if !hints.is_empty()),
            key_origin: None,
            kind,
            rng: CounterRng::new(self.settings.seed)
                .of_bytes(label.as_bytes())
                .of(self.settings.existing[self.id].len() as u64),
            digit: None,
            stream: Stream::Row,
            may_be_null,
            is_often_null: may_be_null,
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

    /// The widest foreign key gets the columns that several share.
    pub fn make_units(&mut self, ignored: &[Origin]) -> Result<()> {
        let mut references: Vec<_> = self
            .table
            .constraints
            .iter()
            .filter_map(|own| {
                if let Rule::Reference(reference) = &own.rule {
                    Some((reference, &own.origin))
                } else {
                    None
                }
            })
            .collect();
        references.retain(|(_, origin)| !ignored.contains(origin));
        references.sort_by_key(|(reference, _)| {
            (
                reference.table == self.id,
                std::cmp::Reverse(reference.columns.len()),
            )
        });
        let mut is_taken: ByColumn<bool> = self
            .table
            .columns
            .iter_enumerated()
            .map(|(index, column)| column.is_computed() || self.choosers[index].is_listed())
            .collect();
        let mut links = Vec::new();
        for (reference, origin) in references {
            // A row's own key is never taken from an earlier row.
            let is_free = |column: &ColumnId| {
                let is_own_key = reference.table == self.id && reference.targets.contains(column);
                !is_own_key && !std::mem::replace(&mut is_taken[*column], true)
            };
            let free: Vec<ColumnId> = reference.columns.iter().copied().filter(is_free).collect();
            links.push(self.unit(
                UnitKind::Reference(Link::new(self.plan, self.id, reference, &free)),
                free,
                origin,
            ));
        }
        for column in self
            .table
            .given_columns()
            .filter(|column| !links.iter().any(|link| link.columns.contains(column)))
        {
            let chooser = &self.choosers[column];
            let definition = &self.table.columns[column];
            let hints = (!chooser.is_listed() && !chooser.is_in_scope()).then(|| {
                hints(
                    self.conditions
                        .iter()
                        .filter(|own| own.columns.contains(&column))
                        .map(|own| &own.rule.expr),
                    column,
                    definition,
                )
            });
            let kind = UnitKind::Column {
                source: chooser.choose(None)?,
                generator: chooser.generator,
                hints,
            };
            self.units
                .push(self.unit(kind, vec![column], &definition.origin));
        }
        self.units.extend(links);
        Ok(())
    }
}
