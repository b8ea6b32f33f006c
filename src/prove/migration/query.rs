//! Reads a statement's query as expressions over one row of its table.
//!
//! The other tables of a join or subquery become ghosts, which hold one combination of rows that matches, and a flag
//! that says whether there is one. All that is known of those ghosts is known only where the flag is true.

use std::collections::HashMap;

use super::failure::{Cases, guarded};
use super::lineage::{IN_BASE, Inclusion, Lineage, always, is_given};
use super::trace::Tracer;
use crate::base::ids::{ColumnId, ColumnRef, SourceId, TableId};
use crate::model::expr::{Expr, Function};
use crate::model::query::{Fold, Plan, PlanInput, Relation, Select, Slot};
use crate::model::schema::{Column, Rule, Table};
use crate::model::value::Kind;

#[derive(Clone)]
enum Provenance {
    /// The statement's own table.
    Own,
    /// With the flag under which its row is a real one.
    Table(TableId, Expr),
    Items(Vec<Expr>),
}

pub(super) struct QueryReader<'a, 'm> {
    pub tracer: &'a mut Tracer<'m>,
    pub plan: &'a Plan,
    /// The statement's table. It is `None` where the rows are made from several.
    pub own: Option<TableId>,
    pub table: &'a Table,
    pub lineage: &'a mut Lineage,
    pub base: TableId,
    sources: HashMap<SourceId, Provenance>,
    slots: HashMap<ColumnId, Expr>,
    /// The sources whose row an outer join may make up.
    optional: Vec<SourceId>,
    /// Each ghost for a column of another table.
    pub fields: Vec<(Expr, SourceId, ColumnRef)>,
    /// The ghosts that are not NULL where their row is a real one.
    pub given: Vec<Expr>,
    pub failures: Cases,
    pub doubt: Option<String>,
}

/// The rows of a SELECT.
pub(super) struct Matches {
    pub conditions: Vec<Expr>,
    pub items: Vec<Expr>,
}

/// Its sources, each with whether an outer join may make its row up, and the conditions that every row meets.
fn flattened<'q>(
    input: &'q PlanInput,
    is_optional: bool,
    sources: &mut Vec<(SourceId, &'q Relation, bool)>,
    conditions: &mut Vec<(&'q Expr, bool)>,
) {
    match input {
        PlanInput::Source {
            source, relation, ..
        } => sources.push((*source, relation, is_optional)),
        PlanInput::Join {
            sides,
            keeps,
            conditions: own,
        } => {
            flattened(&sides[0], is_optional || keeps[1], sources, conditions);
            flattened(&sides[1], is_optional || keeps[0], sources, conditions);
            conditions.extend(
                own.iter()
                    .map(|condition| (condition, !is_optional && *keeps == [false; 2])),
            );
        }
    }
}

pub(super) fn sources_of(select: &Select) -> Vec<(SourceId, &Relation, bool)> {
    let mut sources = Vec::new();
    select
        .input
        .iter()
        .for_each(|input| flattened(input, false, &mut sources, &mut Vec::new()));
    sources
}

/// Whether each combination of rows that meets its conditions gives a row.
pub(super) fn is_plain(select: &Select) -> bool {
    select.grouping.is_none()
        && select.having.is_none()
        && select.limit.is_none()
        && select.offset == 0
}

impl<'a, 'm> QueryReader<'a, 'm> {
    pub fn new(
        tracer: &'a mut Tracer<'m>,
        plan: &'a Plan,
        own: Option<TableId>,
        table: &'a Table,
        lineage: &'a mut Lineage,
        base: TableId,
    ) -> Self {
        let (sources, slots) = Default::default();
        QueryReader {
            tracer,
            plan,
            own,
            table,
            lineage,
            base,
            sources,
            slots,
            optional: Vec::new(),
            fields: Vec::new(),
            given: Vec::new(),
            failures: Vec::new(),
            doubt: None,
        }
    }

    pub fn flag(&mut self) -> Expr {
        self.tracer.flag(self.base).shifted(IN_BASE)
    }

    fn ghost(&mut self, like: &Column) -> Expr {
        self.tracer.ghost(self.base, like).shifted(IN_BASE)
    }

    /// A ghost of the same type.
    pub fn ghost_like(&mut self, expr: &Expr) -> Expr {
        let ty = self
            .tracer
            .with_types(self.table, self.lineage, |types| types.of(expr));
        self.ghost(&ty.map_or_else(
            || Column::helper(Kind::Unknown),
            |ty| Column::storing(&crate::model::value::Storage::Checked(ty)),
        ))
    }

    pub fn note(&mut self, when: &Expr, fact: Expr) {
        let implication = Expr::Or(vec![when.clone().truth_test().negated(), fact]);
        self.lineage.facts.push(self.lineage.in_base(&implication));
    }

    pub fn set_items(&mut self, source: SourceId, items: Vec<Expr>) {
        self.sources.insert(source, Provenance::Items(items));
    }

    fn field(&mut self, source: SourceId, index: usize) -> Expr {
        let column = ColumnId::from(index);
        let (table, is_real) = match self.sources.get(&source).cloned() {
            Some(Provenance::Own) => return Expr::Column(column),
            Some(Provenance::Items(items)) if index < items.len() => return items[index].clone(),
            Some(Provenance::Table(table, is_real)) => (table, is_real),
            _ => return self.ghost(&Column::helper(Kind::Unknown)),
        };
        let id = ColumnRef { table, column };
        if let Some((known, ..)) = self
            .fields
            .iter()
            .find(|(_, own, field)| *own == source && *field == id)
        {
            return known.clone();
        }
        let version = self.tracer.tables[table].clone();
        let other = self.tracer.lineages[table].clone();
        let ghost = self.ghost(&version.table.columns[column]);
        let mut keys = vec![other.keys(&[column])];
        for constraint in version
            .table
            .constraints
            .iter()
            .filter(|own| super::lineage::holds(own, &other))
        {
            match &constraint.rule {
                Rule::Reference(own) if own.columns == [column] && own.condition.is_none() => {
                    keys.push(self.tracer.lineages[own.table].keys(&own.targets))
                }
                rule if rule.required_columns().contains(&column)
                    && !self.given.contains(&ghost) =>
                {
                    self.note(&is_real, is_given(&ghost));
                    self.given
                        .extend((!self.optional.contains(&source)).then(|| ghost.clone()));
                }
                _ => {}
            }
        }
        let [when, value] = [&is_real, &ghost].map(|expr| self.lineage.in_base(expr));
        self.lineage
            .inclusions
            .extend(keys.into_iter().map(|keys| Inclusion {
                when: when.clone(),
                values: vec![value.clone()],
                keys,
            }));
        self.fields.push((ghost.clone(), source, id));
        ghost
    }

    /// Over the table's present columns and its ghosts.
    pub fn read(&mut self, expr: &Expr) -> Expr {
        let plan = self.plan;
        for slot in expr.columns() {
            if !self.slots.contains_key(&slot) {
                let value = match &plan.slots[slot] {
                    Slot::Clock => Expr::Call(Function::Clock, Vec::new()),
                    Slot::Field { source, index } => self.field(*source, *index),
                    Slot::Subquery {
                        relation,
                        source,
                        test,
                    } => self.subquery(relation, *source, test),
                };
                self.slots.insert(slot, value);
            }
        }
        let read = expr.substituted(&|slot| self.slots[&slot].clone());
        self.tracer.with_ghosts(self.lineage, self.base, &read)
    }

    /// As `read`, for an expression that is computed wherever `guard` is true.
    pub fn compute(&mut self, expr: &Expr, guard: &[Expr]) -> Expr {
        let read = self.read(expr);
        let failures = self.tracer.failures(self.table, self.lineage, &read);
        self.failures.extend(guarded(guard, failures));
        read
    }

    /// The items of one of its rows, which is a real one where `is_real` is true.
    pub fn items(&mut self, relation: &Relation, is_real: &Expr) -> Vec<Expr> {
        match relation {
            Relation::Select(select) => {
                let matches = self.select(select, is_real, false);
                matches
                    .conditions
                    .into_iter()
                    .for_each(|condition| self.note(is_real, condition));
                matches.items
            }
            Relation::Values(rows) => {
                let mut columns: Vec<Vec<Expr>> =
                    vec![Vec::new(); rows.first().map_or(0, Vec::len)];
                for row in rows {
                    let is_this = self.flag();
                    for (choice, cell) in columns.iter_mut().zip(row) {
                        choice.extend([is_this.clone(), self.compute(cell, &[])]);
                    }
                }
                columns
                    .iter_mut()
                    .for_each(|choice| _ = choice.remove(choice.len() - 2));
                columns.into_iter().map(Expr::Case).collect()
            }
            Relation::Combined(combination) => {
                let is_left = self.flag();
                let sides = [is_left.clone(), is_left.clone().negated()]
                    .map(|side| Expr::And(vec![is_real.clone(), side]));
                let [left, right] =
                    [0, 1].map(|side| self.items(&combination.sides[side], &sides[side]));
                left.into_iter()
                    .zip(right)
                    .map(|(left, right)| Expr::Case(vec![is_left.clone(), left, right]))
                    .collect()
            }
            Relation::Table(_) | Relation::Working(_) => {
                self.doubt = Some("a recursive query is not known to end".to_owned());
                Vec::new()
            }
        }
    }

    fn aggregates(&mut self, select: &Select, is_real: &Expr) {
        let Some(grouping) = &select.grouping else {
            return;
        };
        let mut values = Vec::new();
        for aggregate in &grouping.aggregates {
            let value = self.compute(&aggregate.value, &[]);
            for expr in aggregate
                .filter
                .iter()
                .chain(aggregate.order.iter().map(|order| &order.term.expr))
            {
                self.compute(expr, &[]);
            }
            let result = match aggregate.fold {
                // No table has more rows than this.
                Fold::Count => self.ghost(&Column::helper(Kind::Integer {
                    min: 0,
                    max: i32::MAX.into(),
                })),
                Fold::First => self.ghost_like(&value),
                _ => self.ghost(&Column::helper(Kind::Unknown)),
            };
            let has_rows =
                grouping.sets.iter().all(|keys| !keys.is_empty()) && aggregate.filter.is_none();
            if aggregate.fold == Fold::Count
                || aggregate.fold == Fold::First && has_rows && self.is_never_null(&value)
            {
                self.note(is_real, is_given(&result));
                self.given.push(result.clone());
            }
            values.push(result);
        }
        self.set_items(grouping.aggregate_source, values);
    }

    pub fn is_never_null(&self, value: &Expr) -> bool {
        self.given.contains(value) || value.as_literal().is_some_and(|value| !value.is_null())
    }

    /// With `starts_with_own`, its first source is the statement's table.
    pub fn select(&mut self, select: &Select, is_real: &Expr, starts_with_own: bool) -> Matches {
        let mut sources = Vec::new();
        let mut conditions: Vec<(&Expr, bool)> = select
            .conditions
            .iter()
            .map(|condition| (condition, true))
            .collect();
        select
            .input
            .iter()
            .for_each(|input| flattened(input, false, &mut sources, &mut conditions));
        // An aggregate without keys gives a row even if its sources have none.
        let may_be_empty = select
            .grouping
            .as_ref()
            .is_some_and(|grouping| grouping.sets.iter().any(Vec::is_empty));
        for (position, (source, relation, is_optional)) in sources.into_iter().enumerate() {
            let is_optional = is_optional || may_be_empty;
            let is_real = if is_optional {
                self.flag()
            } else {
                is_real.clone()
            };
            let known = self.given.len();
            let origin = match relation {
                _ if position == 0 && starts_with_own => Provenance::Own,
                Relation::Table(table) => {
                    self.tracer.read.push(*table);
                    if self.tracer.lineages[*table].base.is_none() {
                        self.note(&is_real, always().negated());
                    }
                    Provenance::Table(*table, is_real)
                }
                derived if is_optional => Provenance::Items(
                    self.items(derived, &is_real)
                        .iter()
                        .map(|item| self.ghost_like(item))
                        .collect(),
                ),
                derived => Provenance::Items(self.items(derived, &is_real)),
            };
            if is_optional {
                self.given.truncate(known);
                self.optional.push(source);
            }
            self.sources.insert(source, origin);
        }
        let mut met = Vec::new();
        for (condition, is_met) in conditions {
            let read = self.compute(condition, &[]);
            met.extend((is_met && !may_be_empty).then_some(read));
        }
        self.aggregates(select, is_real);
        if !select.windows.is_empty() {
            self.windows(select, is_real);
        }
        let keys = select.grouping.iter().flat_map(|grouping| &grouping.values);
        let terms = select
            .order
            .iter()
            .map(|order| &order.term)
            .chain(select.distinct.iter().flatten());
        for expr in keys
            .chain(&select.having)
            .chain(terms.map(|term| &term.expr))
        {
            self.compute(expr, &met);
        }
        let guard = [&met[..], std::slice::from_ref(is_real)].concat();
        Matches {
            items: select
                .items
                .iter()
                .map(|item| self.compute(item, &guard))
                .collect(),
            conditions: met,
        }
    }

    fn windows(&mut self, select: &Select, is_real: &Expr) {
        use crate::model::query::WindowFunction::{DenseRank, Rank, RowNumber};
        let mut values = Vec::new();
        for window in &select.windows {
            for term in window
                .partition
                .iter()
                .chain(window.order.iter().map(|order| &order.term))
            {
                self.compute(&term.expr, &[]);
            }
            if matches!(window.function, RowNumber | Rank | DenseRank) {
                let number = self.ghost(&Column::helper(Kind::Integer {
                    min: 1,
                    max: i32::MAX.into(),
                }));
                self.note(is_real, is_given(&number));
                values.push(number);
            } else {
                self.doubt = Some("this window function is not followed".to_owned());
                values.push(self.ghost(&Column::helper(Kind::Unknown)));
            }
        }
        self.set_items(select.window_source, values);
    }
}

#[cfg(test)]
mod tests {
    use crate::prove::migration::is_proved;

    const OLD: &str = "CREATE TABLE p (id int PRIMARY KEY, n int NOT NULL);
        CREATE TABLE c (id int PRIMARY KEY, p int NOT NULL REFERENCES p, q int, n int)";

    #[test]
    fn a_value_from_a_join_is_known_only_where_there_is_a_match() {
        assert!(is_proved(
            OLD,
            "UPDATE c SET n = 0; UPDATE c SET n = p.n FROM p WHERE p.id = c.q; ALTER TABLE c ALTER n SET NOT NULL"
        ));
        assert!(!is_proved(
            OLD,
            "UPDATE c SET n = p.n FROM p WHERE p.id = c.q; ALTER TABLE c ALTER n SET NOT NULL"
        ));
    }
}
