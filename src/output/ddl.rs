//! Names and constraints as a statement that changes a schema has them.

use crate::base::ids::{ColumnId, TableId};
use crate::base::text::joined;
use crate::model::schema::{Constraint, Dialect, Reference, Rule, Schema, Timing};

fn name(schema: &Schema, name: &str) -> String {
    // Where the dialect is a guess, only the text's own spelling is sure to be understood.
    if schema.guess.is_some() {
        schema.spelled(name)
    } else {
        schema.dialect.name(name)
    }
}

pub fn table(schema: &Schema, id: TableId) -> String {
    joined(
        schema.tables[id]
            .full_path()
            .iter()
            .map(|part| name(schema, part)),
        ".",
    )
}

pub fn column(schema: &Schema, id: TableId, column: ColumnId) -> String {
    name(schema, &schema.tables[id].columns[column].name)
}

pub fn columns(schema: &Schema, id: TableId, columns: &[ColumnId]) -> String {
    joined(columns.iter().map(|&own| column(schema, id, own)), ", ")
}

pub fn alter(schema: &Schema, id: TableId, action: &str) -> String {
    format!("ALTER TABLE {} {action};", table(schema, id))
}

pub fn reference(schema: &Schema, id: TableId, reference: &Reference) -> String {
    let own = columns(schema, id, &reference.columns);
    let targets = columns(schema, reference.table, &reference.targets);
    format!(
        "FOREIGN KEY ({own}) REFERENCES {} ({targets}){}",
        table(schema, reference.table),
        reference.actions
    )
}

/// Whether the database takes a foreign key between these two.
pub fn can_refer(schema: &Schema, id: TableId, reference: &Reference) -> bool {
    let [child, parent] = [&schema.tables[id], &schema.tables[reference.table]];
    let is_alike = |(&own, &target): (&ColumnId, &ColumnId)| {
        let [own, target] = [&child.columns[own], &parent.columns[target]];
        own.ty.storage == target.ty.storage && own.collation_name == target.collation_name
    };
    let is_deferrable = |own: &Constraint| {
        own.enforcement.timing != Timing::Immediate
            && matches!(own.rule, Rule::Pair(_))
            && own.rule.columns() == reference.targets
    };
    if child.refuses_references
        || parent.refuses_references
        || parent.constraints.iter().any(is_deferrable)
    {
        return false;
    }
    schema.dialect != Dialect::Mysql
        || reference
            .columns
            .iter()
            .zip(&reference.targets)
            .all(is_alike)
}
