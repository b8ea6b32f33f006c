//! The situations of a table's columns, CHECKs and foreign keys.

use crate::model::schema::row_conditions;
use typed_index_collections::ti_vec;

use super::goal::Goal;
use crate::analysis::probes::{Distance, probes};
use crate::base::ids::{ByColumn, ColumnId, ColumnRef, TableId};
use crate::base::text::abridged;
use crate::model::expr::{Comparison, Expr, Function};
use crate::model::schema::{
    Constraint, Exactness, Generation, Reference, RowRule, Rule, Schema, Table,
};
use crate::model::situation::{Lookup, Manner, Situation, not_null};
use crate::model::value::{Checked, Kind, Value};
use crate::scope::{Grid, ValueLimits, streams};

/// A column that takes more is not filled to its end.
const LONGEST_TEXT: usize = 10_000;

/// A column is kept apart from the keys of so many tables: those that its name mentions, and then the nearest. With
/// all of them, the work would grow with the square of the schema.
const MOST_RIVAL_KEYS: usize = 12;

struct Lister<'a> {
    schema: &'a Schema,
    id: TableId,
    table: &'a Table,
    not_null: ByColumn<bool>,
    conditions: Vec<RowRule>,
    goals: Vec<Goal>,
}

/// The least and the greatest number of a type.
fn extremes(kind: &Kind) -> Option<[Value; 2]> {
    match kind {
        Kind::Float { single } => {
            Some([-1.0, 1.0].map(|sign| Value::Real(sign * if *single { 1e38 } else { 1e308 })))
        }
        _ => Grid::of(kind).map(|grid| {
            [grid.positions.start(), grid.positions.end()].map(|&position| grid.value(position))
        }),
    }
}

fn list(table: &Table, columns: &[ColumnId]) -> String {
    match &table.column_names(columns.iter().copied())[..] {
        [only] => (*only).to_owned(),
        several => format!("({})", several.join(", ")),
    }
}

/// The column by which a table's rows are most likely referred to.
fn single_key(table: &Table) -> Option<ColumnId> {
    let keys = table
        .pair_rules()
        .filter(|rule| rule.is_key() && rule.condition.is_none() && rule.agree.len() == 1);
    let columns: Vec<ColumnId> = keys
        .filter_map(|rule| rule.agree[0].expr.as_column())
        .collect();
    let primary = table
        .primary_key()
        .filter(|key| key.len() == 1)
        .map(|key| key[0]);
    primary.or(columns.first().copied())
}

impl Lister<'_> {
    fn add(&mut self, conditions: Vec<Expr>, text: String) {
        self.goals
            .push(Goal::new(Situation::of_row(self.id, conditions), text));
    }

    fn add_value(&mut self, column: ColumnId, value: Value, text: String) {
        let text = format!("{} {text}", self.table.columns[column].name);
        self.add(vec![self.table.has_value(column, value)], text);
    }

    fn own_rules(&self, column: ColumnId) -> impl Iterator<Item = &RowRule> {
        self.conditions
            .iter()
            .filter(move |rule| rule.expr.columns() == [column])
    }

    /// The value as stored, unless the column's type or its own CHECKs plainly refuse it.
    fn allowed(&self, column: ColumnId, value: Value) -> Option<Value> {
        let definition = &self.table.columns[column];
        let is_replaced =
            definition.generation == Generation::AutoIncrement && value == Value::Int(0);
        definition
            .ty
            .admit(value)
            .filter(|value| !is_replaced && self.own_rules(column).all(|rule| rule.allows(value)))
    }

    fn numbers(&mut self, column: ColumnId, kind: &Kind) {
        let negative = [-1, -2, -5, -10, -100]
            .into_iter()
            .find_map(|number| self.allowed(column, Value::Int(number)));
        let further = self.table.columns[column]
            .ty
            .storage
            .checked()
            .into_iter()
            .flat_map(Checked::further_bounds);
        let others = [Value::Int(0)]
            .into_iter()
            .chain(further.flatten())
            .chain(extremes(kind).into_iter().flatten());
        let mut values: Vec<Value> = negative
            .into_iter()
            .chain(others.filter_map(|value| self.allowed(column, value)))
            .collect();
        values.dedup();
        for value in values {
            self.add_value(column, value.clone(), format!("= {}", value.text_as(kind)));
        }
    }

    fn texts(&mut self, column: ColumnId, kind: &Kind, longest: Option<usize>) {
        if let Some(empty) = self.allowed(column, Value::text("")) {
            self.add_value(column, empty, "= ''".to_owned());
        }
        let Some(length) = longest.filter(|length| (1..=LONGEST_TEXT).contains(length)) else {
            return;
        };
        let rules: Vec<&Expr> = self.own_rules(column).map(|rule| &rule.expr).collect();
        let limits = ValueLimits {
            shortest: length,
            longest,
            ..ValueLimits::default()
        };
        let candidates = streams(kind, &limits, &rules, 1)
            .into_iter()
            .filter_map(|mut stream| stream.next());
        let mut full = candidates
            .filter_map(|value| self.allowed(column, value))
            .filter(|value| value.to_text().chars().count() == length);
        if let Some(example) = full.next() {
            let is_full = Expr::Call(Function::LENGTH, vec![Expr::Column(column)])
                .compare(Comparison::Equal, Expr::int(length as i128));
            let text = format!("has all its {length} characters");
            let any = Goal::new(
                Situation::of_row(self.id, vec![is_full]),
                format!("{} {text}", self.table.columns[column].name),
            );
            self.add_value(column, example, text);
            self.fall_back_on(any, false);
        }
    }

    /// Has the last goal give way to another if it cannot be shown.
    fn fall_back_on(&mut self, other: Goal, is_missed: bool) {
        if let Some(last) = self.goals.last_mut() {
            last.instead.push(other);
            last.is_missed = is_missed;
        }
    }

    fn values(&mut self, column: ColumnId) {
        let kind = &self.table.columns[column].ty.kind;
        match kind {
            // MySQL and SQLite take any number but 0 as true.
            Kind::Boolean => {
                let name = &self.table.columns[column].name;
                self.add(vec![Expr::Column(column)], format!("{name} is true"));
                self.add(
                    vec![Expr::Column(column).negated()],
                    format!("{name} is false"),
                );
            }
            Kind::Enum(labels) => {
                for label in labels.iter().map(Value::text) {
                    self.add_value(column, label.clone(), format!("= {}", label.literal()));
                }
            }
            // A foreign key's values are its parent's affair.
            _ if self.refers(column) => {}
            Kind::Text { longest } => self.texts(column, kind, *longest),
            _ if kind.is_numeric() => self.numbers(column, kind),
            _ => {}
        }
    }

    fn refers(&self, column: ColumnId) -> bool {
        self.table
            .references()
            .any(|reference| reference.columns.contains(&column))
    }

    fn check(&mut self, rule: &RowRule, text: &str) {
        let text = abridged(text, 50);
        for probe in probes(self.table, rule)
            .into_iter()
            .filter(|probe| probe.passes)
        {
            // The value may well occur, but not so that this comparison alone decides.
            let is_in_context = probe.conditions.len() > 1 && !probe.text.starts_with("only ");
            let goal = Goal {
                narrow_text: is_in_context.then(|| format!("{} deciding {text}", probe.text)),
                ..Goal::new(
                    Situation::of_row(self.id, probe.conditions),
                    format!("{} in {text}", probe.text),
                )
            };
            match probe.distance {
                Distance::Exact => self.goals.push(goal),
                Distance::Further => self.fall_back_on(
                    Goal {
                        is_missed: false,
                        ..goal
                    },
                    true,
                ),
            }
        }
        let expr = self.table.expanded(&rule.expr);
        let can_make_it_null = |column: &ColumnId| {
            let mut row: ByColumn<Option<Value>> = ti_vec![None; self.table.columns.len()];
            row[*column] = Some(Value::Null);
            !self.not_null[*column]
                && !matches!(expr.truth(row.as_slice()), Ok(Some(_)))
                && !only_tests_for_null(&expr, *column)
        };
        if rule.passes_null && expr.columns().iter().any(can_make_it_null) {
            self.add(
                vec![expr.null_test()],
                format!("{text} passes through NULL"),
            );
        }
    }

    fn reference(&mut self, reference: &Reference) {
        let columns = &reference.columns;
        let name = list(self.table, columns);
        let parent = &self.schema.tables[reference.table].name;
        let bound = Vec::from_iter(
            reference
                .condition
                .as_ref()
                .map(|condition| self.table.expanded(condition)),
        );
        let siblings = Lookup::between(self.schema, (self.id, columns), (self.id, columns));
        let width = self.table.columns.len();
        let one =
            Situation::of_row(self.id, bound.clone()).lacking(siblings.clone(), Manner::Elsewhere);
        let mut two = Situation {
            rows: 2,
            ..one.clone()
        };
        two.conditions
            .extend(bound.iter().map(|condition| condition.shifted(width)));
        for term in &siblings.terms {
            let sides = Box::new([term.expr.clone(), term.expr.shifted(width)]);
            two.conditions
                .push(Expr::Compare(Comparison::Equal, sides, term.collation));
        }
        self.goals.push(Goal::new(
            one,
            format!("one row refers to a row of {parent} by {name}"),
        ));
        self.goals.push(Goal::new(
            two,
            format!("two rows refer to one row of {parent} by {name}"),
        ));
        if reference.table == self.id {
            let itself = Lookup::of_parent(self.schema, self.id, reference);
            let equals = itself.terms.into_iter().zip(itself.values);
            let equals = equals.map(|(term, value)| {
                Expr::Compare(
                    Comparison::Equal,
                    Box::new([value, term.expr]),
                    term.collation,
                )
            });
            self.add(
                equals.collect(),
                format!("a row refers to itself by {name}"),
            );
        }
    }

    fn childless(&mut self) {
        for (child, definition) in self.schema.tables.iter_enumerated() {
            for reference in definition
                .references()
                .filter(|reference| reference.table == self.id)
            {
                let children = Lookup::between(
                    self.schema,
                    (self.id, &reference.targets),
                    (child, &reference.columns),
                );
                let situation =
                    Situation::of_row(self.id, Vec::new()).lacking(children, Manner::Plain);
                let text = format!(
                    "a row that no {}.{} refers to",
                    definition.name,
                    list(definition, &reference.columns)
                );
                self.goals.push(Goal {
                    claims: Vec::new(),
                    ..Goal::new(situation, text)
                });
            }
        }
    }

    /// A value that is in no other table's key, which shows that no foreign key ties the column to it.
    fn stray(&mut self, column: ColumnId, keys: &[ColumnRef]) {
        let definition = &self.table.columns[column];
        let is_alike = |key: &&ColumnRef| {
            let kinds = (&definition.ty.kind, &self.schema.column(**key).ty.kind);
            key.table != self.id
                && matches!(
                    kinds,
                    (Kind::Integer { .. }, Kind::Integer { .. })
                        | (Kind::Text { .. }, Kind::Text { .. })
                        | (Kind::Uuid, Kind::Uuid)
                )
        };
        let lacking = |keys: &[&ColumnRef], text: String| {
            let lookup = |key: &ColumnRef| {
                Lookup::between(
                    self.schema,
                    (self.id, &[column]),
                    (key.table, &[key.column]),
                )
            };
            let situation = keys
                .iter()
                .fold(Situation::of_row(self.id, Vec::new()), |own, key| {
                    own.lacking(lookup(key), Manner::Stray)
                });
            Goal::new(
                situation,
                format!("{} has a value that {text}", definition.name),
            )
        };
        let mut keys: Vec<&ColumnRef> = keys.iter().filter(is_alike).collect();
        let mut others = "other table".to_owned();
        if keys.len() > MOST_RIVAL_KEYS {
            let name = definition.name.to_lowercase();
            let unlikeliness = |key: &&ColumnRef| {
                let table = self.schema.tables[key.table].bare_name();
                let is_named = name.contains(table.to_lowercase().trim_end_matches('s'));
                (!is_named, usize::from(key.table).abs_diff(self.id.into()))
            };
            keys.sort_by_cached_key(unlikeliness);
            keys.truncate(MOST_RIVAL_KEYS);
            others = "likely parent".to_owned();
        }
        let mut each: Vec<Goal> = keys
            .iter()
            .map(|key| lacking(&[key], format!("is not in {}", self.schema.label(**key))))
            .collect();
        if each.len() > 1 {
            each = vec![Goal {
                instead: each,
                is_missed: false,
                ..lacking(
                    &keys,
                    format!("no {others} has as its key, so a join on it finds nothing"),
                )
            }];
        }
        self.goals.extend(each);
    }
}

/// Whether NULL in the column can never make the expression NULL.
fn only_tests_for_null(expr: &Expr, column: ColumnId) -> bool {
    match expr {
        Expr::Column(own) => *own != column,
        Expr::Compare(Comparison::Same, ..) => true,
        _ => expr
            .children()
            .iter()
            .all(|child| only_tests_for_null(child, column)),
    }
}

/// Those that are hardest to meet by the way come first.
pub fn of_table(schema: &Schema, id: TableId) -> Vec<Goal> {
    let table = &schema.tables[id];
    let mut lister = Lister {
        schema,
        id,
        table,
        not_null: table.not_null(),
        conditions: row_conditions(table),
        goals: Vec::new(),
    };
    for Constraint {
        rule,
        origin,
        exactness,
        ..
    } in &table.constraints
    {
        match rule {
            Rule::Row(row) if !matches!(exactness, Exactness::Clock(_)) => {
                lister.check(row, &origin.text)
            }
            Rule::Reference(reference) => lister.reference(reference),
            _ => {}
        }
    }
    lister.childless();
    let key_of = |(table, definition)| {
        Some(ColumnRef {
            table,
            column: single_key(definition)?,
        })
    };
    let keys: Vec<ColumnRef> = schema.tables.iter_enumerated().filter_map(key_of).collect();
    for column in table.given_columns() {
        lister.values(column);
        if !lister.refers(column) {
            lister.stray(column, &keys);
        }
        if !lister.not_null[column] {
            let name = &table.columns[column].name;
            lister.add(
                vec![Expr::Column(column).null_test()],
                format!("{name} is NULL"),
            );
            lister.add(
                vec![not_null(Expr::Column(column))],
                format!("{name} is not NULL"),
            );
        }
    }
    lister.add(Vec::new(), "has a row".to_owned());
    lister.goals
}
