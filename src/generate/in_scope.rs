//! Seeded rows as an instance of a scope, for samples that cannot be uniform.

use std::collections::{BTreeSet, HashMap};

use typed_index_collections::ti_vec;

use super::plan::Plan;
use super::rows::Draft;
use super::settings::SeedSettings;
use crate::base::cancellation::Cancellation;
use crate::base::ids::{ColumnRef, TableId};
use crate::model::value::Value;
use crate::scope::{ColumnValues, ScopedSchema};
use crate::search::{Code, CodedInstance, NULL};

/// Up to this many rows in each table, the solver is as quick, and finds more kinds of instance.
const SMALL: usize = 64;
const NULL_RATE: f64 = 0.25;

/// Finds a column's code for a value.
struct Encoder<'a> {
    values: &'a ColumnValues,
    listed: HashMap<Vec<u8>, Code>,
}

impl<'a> Encoder<'a> {
    fn new(values: &'a ColumnValues) -> Self {
        let first = values.domain.sequence_length();
        let codes = (first..values.domain.len()).map(|code| code as Code);
        Encoder {
            values,
            listed: codes
                .map(|code| (values.value(code).spelling(), code))
                .collect(),
        }
    }

    fn code(&self, value: &Value) -> Option<Code> {
        if value.is_null() {
            return self.values.nullable.then_some(NULL);
        }
        let in_sequence = || {
            Some(
                self.values
                    .domain
                    .sequence
                    .as_ref()?
                    .position(value, crate::model::value::Collation::BINARY)?
                    as Code,
            )
        };
        let code = self
            .listed
            .get(&value.spelling())
            .copied()
            .or_else(in_sequence)?;
        (self.values.codes.first_from(code) == Some(code)
            && self.values.value(code).spelling() == value.spelling())
        .then_some(code)
    }
}

fn encoded(scope: &ScopedSchema, plan: &Plan, id: TableId) -> Option<BTreeSet<Vec<Code>>> {
    let encoders: Vec<Encoder> = scope.columns[id].iter().map(Encoder::new).collect();
    let mut draft = Draft::default();
    let mut rows = BTreeSet::new();
    for row in 0..plan.tables[id].rows {
        plan.fill(id, row, std::slice::from_mut(&mut draft)).ok()?;
        let mut codes = vec![0; scope.problem.tables[id].columns.len()];
        for column in scope.schema.tables[id].given_columns() {
            codes[usize::from(column)] =
                encoders[usize::from(column)].code(&draft.values[column])?;
        }
        rows.insert(codes);
    }
    Some(rows)
}

/// With as many rows as the scope allows. `None` where the solver must do it: the tables are small or too entangled.
pub fn seeded_instance(
    scope: &ScopedSchema,
    seed: u64,
    cancellation: &Cancellation,
) -> Option<CodedInstance> {
    let schema = &scope.schema;
    if schema.is_formula || scope.rows.iter().all(|rows| *rows.end() <= SMALL) {
        return None;
    }
    let domain = |id: ColumnRef| (id, scope.columns[id.table][id.column].clone());
    let settings = SeedSettings {
        seed,
        rows: scope.rows.iter().map(|rows| *rows.end() as u64).collect(),
        null_rate: NULL_RATE,
        domains: schema.column_refs().map(domain).collect(),
        existing: ti_vec![Default::default(); schema.tables.len()],
        ..SeedSettings::default()
    };
    let plan = Plan::new(schema.clone(), settings, cancellation, &mut |_| {}).ok()?;
    let mut instance = CodedInstance::empty(&scope.problem);
    for (id, table) in plan.tables.iter_enumerated() {
        let rows = encoded(scope, &plan, id)?;
        let is_full = rows.len() as u64 == table.rows
            && table
                .shortfall
                .as_ref()
                .is_none_or(|shortfall| shortfall.is_certain);
        (is_full && scope.rows[id].contains(&rows.len())).then_some(())?;
        instance.cells[id] = rows.into_iter().flatten().collect();
    }
    Some(instance)
}
