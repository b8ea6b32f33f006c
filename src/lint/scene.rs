//! Finds the rows of a scene.
//!
//! A borrowed column becomes one more column of the scene's table, tied to the parent's by one more foreign key. So
//! "an order's user has another org" is a situation of one row, which the witness search and the prover both take.

use std::sync::Arc;

use super::statement::{path_of, rows_on_path};
use super::suspicion::{Scene, Suspicion, Trial};
use crate::analysis::{Asker, Decision};
use crate::base::cancellation::Stop;
use crate::base::error::Origin;
use crate::base::ids::{ColumnId, TableId};
use crate::model::dataset::{Dataset, Marked};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{Column, Constraint, Generation, Reference, Rule, Schema};
use crate::model::situation::Situation;
use crate::witness::{Effort, Start, Witness};

/// The part of the schema that a scene needs, as the scene takes it to be.
struct Excerpt {
    schema: Arc<Schema>,
    /// The tables of the whole schema that it has.
    tables: Vec<TableId>,
}

impl Excerpt {
    fn place(tables: &[TableId], table: TableId) -> TableId {
        tables.partition_point(|&own| own < table).into()
    }

    fn new(whole: &Schema, scene: &Scene) -> Excerpt {
        let tables = whole.with_ancestors(&[scene.situation.table]);
        let mut schema = whole.restricted(&tables);
        let own = &mut schema.tables[Excerpt::place(&tables, scene.situation.table)];
        for (reference, column) in &scene.borrowed {
            let like = whole.tables[reference.table].columns[*column].clone();
            let copy = own.columns.push_and_get_key(Column {
                generation: Generation::Given,
                ..like
            });
            let tie = Reference {
                columns: [&reference.columns[..], &[copy]].concat(),
                targets: [&reference.targets[..], &[*column]].concat(),
                table: Excerpt::place(&tables, reference.table),
                ..reference.clone()
            };
            // It comes first, so that the parent is made with the borrowed value.
            own.constraints.insert(
                0.into(),
                Constraint::new(Rule::Reference(tie), Origin::setting("", "")),
            );
        }
        if let Some((column, like)) = &scene.retyped {
            own.columns[*column].ty = like.ty.clone();
        }
        Excerpt {
            schema: Arc::new(schema),
            tables,
        }
    }

    fn in_whole(&self, whole: &Schema, mut witness: Witness) -> Witness {
        let data = witness.data.in_whole(whole, &self.tables);
        if let Some(marked) = &mut witness.marked {
            marked.table = self.tables[usize::from(marked.table)];
        }
        Witness { data, ..witness }
    }
}

fn seek(asker: &Asker, situation: &Situation, wishes: &[Situation]) -> Result<Decision, Stop> {
    if !wishes.is_empty()
        && let Some(witness) = asker.build(situation, &Vec::from_iter(wishes))?
    {
        return Ok(Decision::Satisfiable(witness));
    }
    asker.ask(situation)
}

/// The situation a second time, with other values in these cells. Its other foreign keys then share the parents of the
/// first, and leave these parents to it alone.
fn seek_beside_another(
    asker: &Asker,
    situation: &Situation,
    cells: &[ColumnId],
) -> Result<Option<Witness>, Stop> {
    let mut builder = asker.builder()?;
    let Some(first) = builder.place(situation, Effort::Thorough, Start::Afresh)? else {
        return Ok(None);
    };
    let taken = &builder.data.tables[first.table][first.rows[0]];
    let mut second = situation.clone();
    for &cell in cells {
        second.conditions.push(
            Expr::Column(cell).compare(Comparison::Unequal, Expr::Literal(taken[cell].clone())),
        );
    }
    let marked = builder.place(&second, Effort::Thorough, Start::Afresh)?;
    Ok(marked.map(|marked| Witness {
        data: builder.data,
        marked: Some(marked),
        is_lax: false,
    }))
}

/// With only the marked rows and those that they need.
fn pruned(schema: &Schema, witness: Witness) -> Witness {
    let Some(marked) = &witness.marked else {
        return witness;
    };
    let mut kept: Vec<(TableId, usize)> =
        marked.rows.iter().map(|&row| (marked.table, row)).collect();
    let mut next = 0;
    while let Some(&child) = kept.get(next) {
        for reference in schema.tables[child.0].references() {
            let parent = witness.data.parent_row(schema, child, reference);
            kept.extend(parent.filter(|parent| !kept.contains(parent)));
        }
        next += 1;
    }
    let mut data = Dataset::empty(schema);
    for (table, row) in kept {
        data.tables[table].push(witness.data.tables[table][row].clone());
    }
    let marked = Marked {
        table: marked.table,
        rows: (0..marked.rows.len()).collect(),
    };
    Witness {
        data,
        marked: Some(marked),
        ..witness
    }
}

/// Whether the scene can occur. Where its statement is on a parent, no other row refers to that one if that can be.
pub fn stage(asker: &Asker, scene: &Scene) -> Result<Decision, Stop> {
    let whole = asker.schema;
    let excerpt =
        (!scene.borrowed.is_empty() || scene.retyped.is_some()).then(|| Excerpt::new(whole, scene));
    let own_asker = excerpt.as_ref().map(|own| asker.about(&own.schema));
    let asker = own_asker.as_ref().unwrap_or(asker);
    let mut situation = scene.situation.clone();
    if let Some(excerpt) = &excerpt {
        situation.table = Excerpt::place(&excerpt.tables, situation.table);
    }
    let in_whole = |witness| match &excerpt {
        Some(excerpt) => excerpt.in_whole(whole, witness),
        None => witness,
    };
    let witness = match seek(asker, &situation, &scene.wishes)? {
        Decision::Satisfiable(witness) | Decision::Unknown(_, Some(witness)) => in_whole(witness),
        other => return Ok(other),
    };
    let path = path_of(scene);
    let is_alone =
        |witness: &Witness| rows_on_path(whole, witness, path).is_some_and(|rows| rows.are_alone);
    if let Some(first) = path
        .first()
        .filter(|_| situation.rows == 1 && !is_alone(&witness))
    {
        let width = whole.tables[scene.situation.table].columns.len();
        let borrowed = (width..width + scene.borrowed.len()).map(ColumnId::from);
        let cells: Vec<ColumnId> = first
            .columns
            .last()
            .copied()
            .into_iter()
            .chain(borrowed)
            .collect();
        let other =
            seek_beside_another(asker, &situation, &cells)?.map(|own| pruned(whole, in_whole(own)));
        if let Some(other) = other.filter(is_alone) {
            return Ok(Decision::Satisfiable(other));
        }
    }
    Ok(Decision::Satisfiable(witness))
}

/// The few rows of a witness that show a suspicion, each with the columns that matter.
pub fn shown_rows(
    schema: &Schema,
    suspicion: &Suspicion,
    witness: &Witness,
) -> Vec<(TableId, usize, Vec<ColumnId>)> {
    let (Some(marked), Trial::Occurs(scene)) = (&witness.marked, &suspicion.trial) else {
        return Vec::new();
    };
    let mut shown: Vec<(TableId, usize, Vec<ColumnId>)> = Vec::new();
    let mut show = |(table, row): (TableId, usize), columns: &[ColumnId]| {
        let position = shown
            .iter()
            .position(|own| (own.0, own.1) == (table, row))
            .unwrap_or_else(|| {
                shown.push((
                    table,
                    row,
                    schema.tables[table].primary_key().unwrap_or_default(),
                ));
                shown.len() - 1
            });
        let own = &mut shown[position].2;
        own.extend(columns);
        own.sort_unstable();
        own.dedup();
    };
    for &row in &marked.rows {
        show((marked.table, row), &suspicion.columns);
    }
    for (reference, column) in &scene.borrowed {
        if let Some(parent) =
            witness
                .data
                .parent_row(schema, (marked.table, marked.rows[0]), reference)
        {
            show(parent, &[&reference.targets[..], &[*column]].concat());
        }
    }
    shown
}
