//! Goes through the operations in order, and keeps the base schema and each table's lineage.

use super::failure::Types;
use super::lineage::holds;
use super::lineage::{Edition, IN_BASE, Lineage, SECOND_ROW, TracedCell, is_given};
use super::obligation::Obligation;
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::Origin;
use crate::base::ids::{ByTable, ColumnId, Id, TableId};
use crate::model::expr::Expr;
use crate::model::migration::{Concern, Effect, Migration, Operation, TableVersion, Tables};
use crate::model::schema::{
    Column, Constraint, ConstraintKind, Generation, Reference, RowRule, Rule, Schema, Table,
};
use crate::model::value::{Kind, Storage};

pub struct Trace {
    /// The old tables come first, and their columns come before their ghosts.
    pub base: Schema,
    pub obligations: Vec<Obligation>,
    /// As the migration leaves them.
    pub tables: Tables,
    pub lineages: ByTable<Lineage>,
}

pub(super) struct Tracer<'a> {
    migration: &'a Migration,
    position: usize,
    editions: usize,
    pub base: Schema,
    pub tables: Tables,
    pub lineages: ByTable<Lineage>,
    pub obligations: Vec<Obligation>,
    /// The other tables that the present operation looks at.
    pub read: Vec<TableId>,
}

/// With the constraints that its rows are known to meet.
fn as_base(version: &TableVersion, lineage: &Lineage) -> Table {
    let mut table = version.table.clone();
    table
        .constraints
        .retain(|constraint| holds(constraint, lineage));
    for (origin, expr) in version
        .indexed
        .iter()
        .filter(|(_, expr)| !expr.has_opaque_part())
    {
        let computable = RowRule::selection(expr.clone().refusal_test().negated());
        table
            .constraints
            .push(Constraint::new(Rule::Row(computable), origin.clone()));
    }
    table
}

impl<'a> Tracer<'a> {
    pub fn operation(&self) -> &'a Operation {
        &self.migration.operations[self.position]
    }

    pub fn concern(&self, table: TableId, kind: ConstraintKind, origin: &Origin) -> Concern {
        Concern {
            operation: self.position,
            table: Some(table),
            column: None,
            kind,
            origin: origin.clone(),
        }
    }

    pub fn edition(&mut self) -> Edition {
        self.editions += 1;
        Edition(self.editions)
    }

    pub fn new_cell(&mut self, value: Expr) -> TracedCell {
        TracedCell {
            value,
            edition: self.edition(),
            former: None,
            stems: Vec::new(),
            is_rounded: false,
            is_unknown: false,
        }
    }

    fn base_storage(&self, base: TableId, index: usize) -> Storage {
        self.base.tables[base].columns.raw[index % SECOND_ROW]
            .ty
            .storage
            .clone()
    }

    pub fn with_base_types<T>(&self, base: TableId, work: impl FnOnce(Types) -> T) -> T {
        work(Types {
            dialect: self.base.dialect,
            of_column: &|column| self.base_storage(base, column.index()),
        })
    }

    /// For an expression over a table's present columns and its ghosts.
    pub fn with_types<T>(
        &self,
        table: &Table,
        lineage: &Lineage,
        work: impl FnOnce(Types) -> T,
    ) -> T {
        let of_column = |column: ColumnId| match (column.index().checked_sub(IN_BASE), lineage.base)
        {
            (Some(index), Some(base)) => self.base_storage(base, index),
            _ => table.columns[column].ty.storage.clone(),
        };
        work(Types {
            dialect: self.base.dialect,
            of_column: &of_column,
        })
    }

    /// A new column of a base table, which may hold any value of this one's type, or NULL.
    pub fn ghost(&mut self, base: TableId, like: &Column) -> Expr {
        let columns = &mut self.base.tables[base].columns;
        let name = format!("ghost {}", columns.len());
        Expr::Column(columns.push_and_get_key(Column {
            name,
            generation: Generation::Given,
            ..like.clone()
        }))
    }

    /// A condition of which nothing is known.
    pub fn flag(&mut self, base: TableId) -> Expr {
        self.ghost(base, &Column::helper(Kind::Boolean))
            .truth_test()
    }

    /// Says that where these values of a base row are not NULL, some row of another base table has those.
    pub fn link(&mut self, base: TableId, values: &[Expr], other: TableId, targets: &[Expr]) {
        let plain = |exprs: &[Expr]| {
            exprs
                .iter()
                .map(Expr::as_column)
                .collect::<Option<Vec<_>>>()
        };
        let (Some(columns), Some(targets)) = (plain(values), plain(targets)) else {
            return;
        };
        let is_alike = |(&own, &target): (&ColumnId, &ColumnId)| {
            let [own, target] = [
                &self.base.tables[base].columns[own],
                &self.base.tables[other].columns[target],
            ];
            own.ty.kind == target.ty.kind && own.collation == target.collation
        };
        let has_repeats = |list: &[ColumnId]| {
            (1..list.len()).any(|position| list[..position].contains(&list[position]))
        };
        if base != other
            && columns.iter().zip(&targets).all(is_alike)
            && !has_repeats(&columns)
            && !has_repeats(&targets)
        {
            let reference = Reference {
                columns,
                table: other,
                targets,
                condition: None,
                actions: Default::default(),
            };
            self.base.tables[base].constraints.push(Constraint::new(
                Rule::Reference(reference),
                Origin::setting("", ""),
            ));
        }
    }

    /// Any number of rows with nothing in them yet.
    pub fn blank_rows(&mut self) -> Lineage {
        let table = Table {
            columns: [Column::helper(Kind::Boolean)].into_iter().collect(),
            ..Table::default()
        };
        Lineage {
            base: Some(self.base.tables.push_and_get_key(table)),
            is_fixed: true,
            ..Lineage::default()
        }
    }

    /// Forgets all about a table's rows but that they meet its constraints, and that those it had are still there.
    pub fn rebase(&mut self, id: TableId) {
        let mut table = Table {
            name: String::new(),
            ..as_base(&self.tables[id], &self.lineages[id])
        };
        table
            .constraints
            .retain(|constraint| !matches!(constraint.rule, Rule::Reference(_)));
        let lineage = &mut self.lineages[id];
        for (column, cell) in lineage.cells.iter_mut_enumerated() {
            cell.value = table.expanded(&Expr::Column(column));
            if table.columns[column].generation == Generation::Computed(None) {
                cell.value = Expr::Column(column);
                table.columns[column].generation = Generation::Given;
            }
        }
        lineage.base = Some(self.base.tables.push_and_get_key(table));
        lineage.filter.clear();
        lineage.facts.clear();
        lineage.apart.clear();
        lineage.inclusions.clear();
        lineage.lookups.clear();
        lineage.has_gaps = false;
    }

    /// Keeps the rows of which a condition is not true.
    pub fn remove(&mut self, id: TableId, condition: &Expr) {
        let Some(base) = self.lineages[id].base else {
            return;
        };
        let Some(conditions) = self.with_base_types(base, |types| {
            types.conjunction(std::slice::from_ref(condition))
        }) else {
            return;
        };
        let rows = self.edition();
        let origin = &self.operation().origin;
        let lineage = &mut self.lineages[id];
        lineage.rows = rows;
        lineage.has_gaps = true;
        lineage.present.clear();
        lineage.deleted_by.get_or_insert_with(|| origin.clone());
        if conditions.is_empty() {
            lineage.base = None;
            lineage.is_fixed = true;
        }
        lineage.filter.push(super::lineage::not_all(conditions));
    }

    fn replace(&mut self, id: TableId) {
        self.rebase(id);
        self.lineages[id].rows = self.edition();
        for column in self.lineages[id].cells.keys() {
            self.lineages[id].cells[column].edition = self.edition();
            self.lineages[id].cells[column].is_unknown = true;
        }
        self.lineages[id].present.clear();
        self.lineages[id].is_fixed = false;
    }

    /// A ghost that is not NULL in any row.
    pub fn given_ghost(&mut self, lineage: &mut Lineage, base: TableId, like: &Column) -> Expr {
        let ghost = self.ghost(base, like);
        lineage.facts.push(is_given(&ghost));
        ghost
    }

    fn apply(&mut self) {
        let Operation { origin, effect, .. } = self.operation();
        self.read.clear();
        match effect {
            Effect::Redefine(tables, verification) => self.redefine(tables, *verification),
            Effect::Write(write) => self.write(write),
            Effect::Evaluate(plan, _) => self.evaluate(plan),
            &Effect::Remove(id, is_all) => {
                if let Some(base) = self.lineages[id].base {
                    let condition = if is_all {
                        super::lineage::always()
                    } else {
                        self.flag(base)
                    };
                    self.remove(id, &condition);
                }
            }
            &Effect::NeedEmpty(id) => {
                let lineage = self.lineages[id].clone();
                let any_row = self.violations_of_row(&lineage, vec![Vec::new()]);
                self.demand(
                    self.concern(id, ConstraintKind::Statement, origin),
                    &lineage,
                    &[],
                    any_row,
                    None,
                );
            }
            Effect::Replace(tables) => tables.iter().for_each(|&id| self.replace(id)),
            Effect::Unknown(reason) => {
                let concern = self.concern(TableId::first(), ConstraintKind::Statement, origin);
                let position = self.obligation(Concern {
                    table: None,
                    ..concern
                });
                self.obligations[position].doubt = Some(reason.clone());
                self.obligations[position].is_fixed = false;
            }
        }
    }

    fn start(&mut self, id: TableId) {
        let version = self.tables[id].clone();
        let mut lineage = Lineage {
            base: Some(id),
            old: Some(id),
            inputs: vec![id],
            rows: self.edition(),
            ..Lineage::default()
        };
        self.base.tables.push(as_base(&version, &lineage));
        for (column, definition) in version.table.columns.iter_enumerated() {
            let value = match definition.generation {
                Generation::Computed(None) => self.ghost(id, definition),
                _ => version.table.expanded(&Expr::Column(column)),
            };
            let cell = TracedCell {
                former: Some(column),
                stems: vec![column],
                ..self.new_cell(value)
            };
            lineage.cells.push(cell);
        }
        self.lineages.push(lineage);
    }
}

/// `old` gives the base schema all but its tables.
pub fn trace(
    migration: &Migration,
    old: &Schema,
    cancellation: &Cancellation,
) -> Result<Trace, Stop> {
    let mut tracer = Tracer {
        migration,
        position: 0,
        editions: 0,
        base: Schema {
            dialect: old.dialect,
            guess: old.guess.clone(),
            unmodelled: old.unmodelled.clone(),
            ..Schema::default()
        },
        tables: migration.start.clone(),
        lineages: ByTable::new(),
        obligations: Vec::new(),
        read: Vec::new(),
    };
    migration.start.keys().for_each(|id| tracer.start(id));
    for position in 0..migration.operations.len() {
        cancellation.poll()?;
        tracer.position = position;
        tracer.apply();
    }
    let Tracer {
        base,
        mut obligations,
        tables,
        lineages,
        ..
    } = tracer;
    for situation in obligations.iter_mut().flat_map(|own| &mut own.breaches) {
        let width = base.tables[situation.table].columns.len();
        let closed_up = |column: ColumnId| {
            Expr::Column((column.index() % SECOND_ROW + column.index() / SECOND_ROW * width).into())
        };
        situation.conditions = situation
            .conditions
            .iter()
            .map(|condition| condition.substituted(&closed_up))
            .collect();
    }
    Ok(Trace {
        base,
        obligations,
        tables,
        lineages,
    })
}

#[cfg(test)]
mod tests {
    use crate::prove::migration::is_proved;

    const OLD: &str = "CREATE TABLE t (id int PRIMARY KEY, a int, b int NOT NULL)";

    #[test]
    fn a_statement_sees_only_what_came_before_it() {
        assert!(is_proved(
            OLD,
            "UPDATE t SET a = 0; ALTER TABLE t ALTER a SET NOT NULL"
        ));
        assert!(!is_proved(
            OLD,
            "ALTER TABLE t ALTER a SET NOT NULL; UPDATE t SET a = 0"
        ));
    }
}
