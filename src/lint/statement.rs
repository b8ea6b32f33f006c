//! The statement that the database refuses once it has a witness.

use super::sql;
use super::suspicion::{FailingStatement, Scene};
use crate::analysis::Asker;
use crate::base::cancellation::Stop;
use crate::base::ids::{ByColumn, ColumnRef};
use crate::model::dataset::RowAt;
use crate::model::schema::DefaultValue;
use crate::model::schema::{Reference, Schema};
use crate::model::value::Value;
use crate::witness::Witness;

pub struct Failure {
    pub sql: String,
    /// Whether nothing but the suspected constraint makes it fail, so that mending that one lets it pass.
    pub has_one_cause: bool,
}

pub struct RowsOnPath {
    pub last: RowAt,
    /// Whether each has no child but the one before it.
    pub are_alone: bool,
}

/// The foreign keys that lead from a scene's row to the one that its statement is on.
pub fn path_of(scene: &Scene) -> &[Reference] {
    scene.then.as_ref().map_or(&[], FailingStatement::path)
}

impl FailingStatement {
    fn path(&self) -> &[Reference] {
        match self {
            FailingStatement::Delete(path) => path,
            FailingStatement::Update(reference) => std::slice::from_ref(reference),
            FailingStatement::Insert => &[],
        }
    }
}

pub fn rows_on_path(schema: &Schema, witness: &Witness, path: &[Reference]) -> Option<RowsOnPath> {
    let marked = witness.marked.as_ref()?;
    let mut rows = RowsOnPath {
        last: (marked.table, marked.rows[0]),
        are_alone: true,
    };
    for reference in path {
        rows.last = witness.data.parent_row(schema, rows.last, reference)?;
        rows.are_alone &= witness.data.children(schema, rows.last) == 1;
    }
    Some(rows)
}

/// Leaves the witness with the rows that the marked one needs.
pub fn take_own_row(witness: &mut Witness) -> ByColumn<Value> {
    let marked = witness.marked.take().expect("a situation marks its rows");
    witness.data.tables[marked.table].remove(marked.rows[0])
}

/// `None` if the witness does not make sure that it fails.
pub fn failure(
    asker: &Asker,
    statement: &FailingStatement,
    witness: &mut Witness,
) -> Result<Option<Failure>, Stop> {
    let schema = &**asker.schema;
    let (Some(own), Some(rows)) = (
        witness.marked.as_ref().map(|own| own.table),
        rows_on_path(schema, witness, statement.path()),
    ) else {
        return Ok(None);
    };
    let (table, position) = rows.last;
    let row = witness.data.tables[table][position].clone();
    let sql = match statement {
        FailingStatement::Insert => Some(sql::insert(schema, own, &take_own_row(witness), None)),
        // Another cascade may take the row that is in the way.
        FailingStatement::Delete(_) if !rows.are_alone && schema.cascade_reaches(table, own) => {
            None
        }
        FailingStatement::Delete(path) => path.last().map(|last| sql::delete(schema, last, &row)),
        FailingStatement::Update(reference) => {
            let column = reference.targets[0];
            // Under SET DEFAULT, a new key that is the default would keep the child in place.
            let default = &schema.tables[own].columns[reference.columns[0]].default_value;
            let is_free = |value: &Value| {
                *default != DefaultValue::Constant(value.clone())
                    && witness.data.tables[table]
                        .iter()
                        .all(|own| own[column] != *value)
            };
            let value = asker
                .compiled()?
                .plain(ColumnRef { table, column })
                .find(is_free);
            value.map(|value| sql::update(schema, reference, &row, &value))
        }
    };
    // A new key may also need a parent of its own.
    let needs_parent = matches!(statement, FailingStatement::Update(reference)
        if schema.tables[table].references().any(|own| own.columns.contains(&reference.targets[0])));
    Ok(sql.map(|sql| Failure {
        sql,
        has_one_cause: rows.are_alone && !needs_parent,
    }))
}
