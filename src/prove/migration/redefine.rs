//! New definitions of tables: the values that their columns get, and the rules that those must meet.

use super::conversion::rounds;
use super::lineage::{IN_BASE, Lineage, SECOND_ROW, TracedCell};
use super::rules::Transition;
use super::trace::Tracer;
use crate::base::ids::{ByColumn, Id, TableId};
use crate::model::expr::{Comparison, Expr, Function, STEADY_PERIOD, TextFunction};
use crate::model::migration::{Concern, Fill, Filling, Redefinition, TableVersion, Verification};
use crate::model::schema::{Column, Constraint, Generation, Table};
use crate::model::value::{Kind, Storage, Value};

/// How much earlier statements may put into a value. Each `UPDATE ... WHERE` of a column doubles it.
const MOST_NODES: usize = 300;

impl Tracer<'_> {
    /// With a ghost for each value that is known only in part.
    pub(super) fn with_ghosts(
        &mut self,
        lineage: &mut Lineage,
        base: TableId,
        expr: &Expr,
    ) -> Expr {
        let mut expr = expr.clone();
        loop {
            let Some((part, (arguments, storage))) = expr
                .nodes()
                .find_map(|node| Some((node, node.as_opaque()?)))
            else {
                return self.without_clock(lineage, base, &expr);
            };
            let ghost = self
                .given_ghost(lineage, base, &Column::storing(storage))
                .shifted(IN_BASE);
            // The arguments stay in it, since computing them may fail.
            let tests = arguments.iter().cloned().map(Expr::null_test).collect();
            let value = Expr::Case(vec![Expr::Or(tests), ghost.clone(), ghost]);
            expr = expr.rewritten(&|node| (node == part).then(|| value.clone()));
        }
    }

    /// With a ghost for each part that depends on nothing but the clock. It is taken to be NULL, or to fail, at any
    /// time just if it does at one.
    fn without_clock(&mut self, lineage: &mut Lineage, base: TableId, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        loop {
            let is_timed = |node: &&Expr| {
                node.reads_clock()
                    && node.columns().is_empty()
                    && !node.nodes().any(|part| *part == Expr::RAISE)
            };
            let Some(part) = expr.nodes().find(is_timed).cloned() else {
                return expr;
            };
            let sample = part.at_time(STEADY_PERIOD[0]);
            let like = match (&part, sample.eval(&Value::Null).as_deref()) {
                (_, Err(_)) => None,
                (Expr::Stored(_, storage), _) => Some(Column::storing(storage)),
                (_, Ok(Value::Timestamp(_) | Value::Date(_))) => {
                    Some(Column::helper(Kind::Timestamp {
                        zoned: false,
                        narrow: true,
                    }))
                }
                _ => Some(Column::helper(Kind::Unknown)),
            };
            let value = match like {
                Some(like) if sample.eval(&Value::Null).is_ok_and(|value| value.is_null()) => {
                    self.ghost(base, &like).shifted(IN_BASE)
                }
                Some(like) => self.given_ghost(lineage, base, &like).shifted(IN_BASE),
                None => sample,
            };
            expr = expr.rewritten(&|node| (*node == part).then(|| value.clone()));
        }
    }

    /// What a column gets, over the present columns and the ghosts. `items` are those of the statement's query.
    pub(super) fn filled(
        &mut self,
        lineage: &mut Lineage,
        column: &Column,
        fill: &Fill,
        items: &[Expr],
    ) -> Expr {
        let Some(base) = lineage.base else {
            return Expr::NULL;
        };
        match fill {
            Fill::Computed(expr, _) => self.with_ghosts(lineage, base, expr),
            Fill::Item(position) => items[*position].clone(),
            Fill::Counter | Fill::Uuid => {
                let like = match fill {
                    Fill::Uuid if column.ty.storage.checked().is_some() => {
                        Column::helper(Kind::Uuid)
                    }
                    _ => column.clone(),
                };
                let ghost = self.given_ghost(lineage, base, &like);
                let twins = Box::new([ghost.clone(), ghost.shifted(SECOND_ROW)]);
                lineage.apart.push(vec![Expr::Compare(
                    Comparison::Equal,
                    twins,
                    like.collation,
                )]);
                Expr::Stored(Box::new(ghost.shifted(IN_BASE)), column.ty.storage.clone())
            }
            Fill::Converted | Fill::Unknown(_) => self.ghost(base, column).shifted(IN_BASE),
        }
    }

    /// The cell for a value over the present columns. `former` is the cell that it takes the place of.
    pub(super) fn cell(
        &mut self,
        lineage: &Lineage,
        column: &Column,
        value: &Expr,
        former: Option<&TracedCell>,
    ) -> TracedCell {
        let Some(base) = lineage.base else {
            return self.new_cell(Expr::NULL);
        };
        let inputs: Vec<&TracedCell> = value
            .columns()
            .into_iter()
            .filter(|own| own.index() < IN_BASE)
            .map(|own| &lineage.cells[own])
            .collect();
        let mut cell = self.new_cell(lineage.in_base(value));
        if cell.value.nodes().nth(MOST_NODES).is_some() {
            cell.value = self.ghost(base, column);
        }
        cell.stems = inputs
            .iter()
            .copied()
            .chain(former)
            .flat_map(|own| own.stems.clone())
            .collect();
        cell.is_unknown = inputs.iter().any(|own| own.is_unknown);
        cell.stems.sort_unstable();
        cell.stems.dedup();
        let copied = if let [only] = inputs[..] {
            Some(only)
        } else {
            None
        };
        let compared = |value: &Expr| self.with_base_types(base, |types| types.compared(value));
        if let Some(copied) = copied
            && compared(&copied.value) == compared(&cell.value)
        {
            return TracedCell {
                value: cell.value,
                stems: cell.stems,
                ..copied.clone()
            };
        }
        cell.former = former
            .or(copied.filter(|_| matches!(value, Expr::Stored(..))))
            .and_then(|own| own.former);
        cell.is_rounded = former.is_some_and(|own| own.is_rounded);
        cell
    }

    /// Gives the generated columns their cells, and demands that those which are not as in `before` can be computed.
    pub(super) fn generate(
        &mut self,
        id: TableId,
        table: &Table,
        lineage: &mut Lineage,
        before: &ByColumn<TracedCell>,
    ) {
        let Some(base) = lineage.base else { return };
        for (column, definition) in table.columns.iter_enumerated() {
            match &definition.generation {
                Generation::Computed(Some(formula)) => {
                    let value = lineage.in_base(formula);
                    if let Some(same) = before.iter().find(|cell| cell.value == value) {
                        lineage.cells[column] = same.clone();
                        continue;
                    }
                    let violations =
                        self.violations_of_row(lineage, self.failures(table, lineage, formula));
                    let (kind, origin) = definition.type_constraint();
                    let concern = Concern {
                        column: Some(column),
                        ..self.concern(id, kind, &origin)
                    };
                    self.demand(concern, lineage, &formula.columns(), violations, None);
                    lineage.cells[column] = self.new_cell(value);
                }
                Generation::Computed(None) if lineage.cells[column].value == Expr::NULL => {
                    lineage.cells[column].value = self.ghost(base, definition);
                }
                _ => {}
            }
        }
    }

    fn refill(
        &mut self,
        own: &Redefinition,
        before: &TableVersion,
        source: &mut Lineage,
    ) -> ByColumn<TracedCell> {
        let mut cells = ByColumn::new();
        for (
            (column, definition),
            Filling {
                former,
                fill,
                origin,
            },
        ) in own
            .version
            .table
            .columns
            .iter_enumerated()
            .zip(&own.columns)
        {
            let former_cell = former.map(|former| source.cells[former].clone());
            if let (Fill::Computed(Expr::Column(kept), _), Some(cell)) = (fill, &former_cell)
                && Some(*kept) == *former
            {
                cells.push(cell.clone());
                continue;
            }
            let mut value = self.filled(source, definition, fill, &[]);
            if let (Fill::Converted, Some(former), Some(_)) = (fill, former, source.base) {
                source
                    .facts
                    .push(super::lineage::is_given(&source.in_base(&value)));
                value = Expr::Case(vec![Expr::Column(*former).null_test(), Expr::NULL, value]);
            }
            let violations =
                self.violations_of_row(source, self.failures(&before.table, source, &value));
            let doubt = if let Fill::Unknown(reason) = fill {
                Some(reason.clone())
            } else {
                None
            };
            let concern = Concern {
                column: Some(column),
                ..self.concern(own.id, definition.type_constraint().0, origin)
            };
            let inputs: Vec<_> = value
                .columns()
                .into_iter()
                .filter(|own| own.index() < IN_BASE)
                .collect();
            self.demand(concern, source, &inputs, violations, doubt);
            let mut cell = self.cell(source, definition, &value, former_cell.as_ref());
            if matches!(fill, Fill::Computed(..)) && inputs.is_empty() && !definition.is_computed()
            {
                cell.stems.clear();
            }
            cell.is_rounded |= former.is_some()
                && value.nodes().any(|node| {
                    matches!(
                        node,
                        Expr::Call(
                            Function::Text(TextFunction::Left(_) | TextFunction::Substring(_)),
                            _
                        )
                    )
                });
            cell.is_unknown |= matches!(fill, Fill::Unknown(_));
            let from = former.map(|former| &before.table.columns[former].ty.storage);
            if let (Some(Storage::Checked(from)), Storage::Checked(to)) =
                (from, &definition.ty.storage)
            {
                cell.is_rounded |= rounds(from, to);
            }
            cells.push(cell);
        }
        cells
    }

    pub(super) fn redefine(&mut self, tables: &[Redefinition], verification: Verification) {
        let mut changes = Vec::new();
        for own in tables {
            let (before, mut source) = match own.source {
                Some(id) => (
                    self.tables[id].clone(),
                    Lineage {
                        inclusions: self.inclusions(id),
                        ..self.lineages[id].clone()
                    },
                ),
                None => (
                    Default::default(),
                    Lineage {
                        is_fixed: true,
                        rows: self.edition(),
                        ..Lineage::default()
                    },
                ),
            };
            let cells = self.refill(own, &before, &mut source);
            let mut lineage = Lineage {
                cells,
                ..source.clone()
            };
            self.generate(own.id, &own.version.table, &mut lineage, &source.cells);
            changes.push((before, source, lineage));
        }
        for (own, (.., lineage)) in tables.iter().zip(&changes) {
            let count = self.tables.len().max(own.id.index() + 1);
            self.tables.resize(count, Default::default());
            self.lineages.resize(count, Lineage::default());
            self.tables[own.id] = own.version.clone();
            self.lineages[own.id] = lineage.clone();
        }
        for (own, (before, source, lineage)) in tables.iter().zip(&changes) {
            if lineage.base.is_none() || verification == Verification::Implied {
                continue;
            }
            let transition = Transition {
                id: own.id,
                before: (before, source),
                after: (&own.version, lineage),
                written: None,
            };
            let is_checked = |constraint: &Constraint| {
                verification == Verification::Checked
                    && constraint.enforcement.unvalidated.is_none()
                    && !source.unchecked.contains(&constraint.origin)
            };
            let mut outcome = self.demand_rules(transition, &is_checked);
            // What is NOT VALID says so itself, until it is validated.
            let is_pending = |origin| {
                own.version
                    .table
                    .constraints
                    .iter()
                    .any(|own| own.origin == origin && own.enforcement.unvalidated.is_some())
            };
            outcome
                .unchecked
                .retain(|origin| !is_pending(origin.clone()));
            self.lineages[own.id] = outcome;
            if verification == Verification::Checked {
                self.demand_unread_rules(transition);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::prove::migration::is_proved;

    const OLD: &str = "CREATE TABLE t (id int PRIMARY KEY, a int, b int NOT NULL)";

    #[test]
    fn a_new_column_has_its_default() {
        assert!(is_proved(OLD, "ALTER TABLE t ADD c int NOT NULL DEFAULT 0"));
        assert!(!is_proved(OLD, "ALTER TABLE t ADD c int NOT NULL"));
    }

    #[test]
    fn a_constraint_that_is_not_valid_is_checked_by_validate() {
        assert!(is_proved(
            OLD,
            "ALTER TABLE t ADD CONSTRAINT k CHECK (a > 0) NOT VALID"
        ));
        assert!(!is_proved(
            OLD,
            "ALTER TABLE t ADD CONSTRAINT k CHECK (a > 0) NOT VALID; ALTER TABLE t VALIDATE CONSTRAINT k"
        ));
    }
}
