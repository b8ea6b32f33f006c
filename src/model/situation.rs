//! Something that one or two rows of a table can show.

use crate::base::ids::{Cells, ColumnId, ConstraintId, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::conditions_of;
use crate::model::schema::{Dialect, Reference, Rule, Schema, Table, Term};
use crate::model::value::Value;

/// With two rows, the second's columns are numbered on from the first's. Generated columns do not occur.
#[derive(Clone, Debug, PartialEq)]
pub struct Situation {
    pub table: TableId,
    pub rows: usize,
    /// Each is true.
    pub conditions: Vec<Expr>,
    pub absences: Vec<Absence>,
    /// A constraint of the table that these rows need not meet.
    pub waived: Option<ConstraintId>,
}

/// The rows of a table in which some terms have the values that some expressions have elsewhere.
#[derive(Clone, Debug, PartialEq)]
pub struct Lookup {
    pub table: TableId,
    pub terms: Vec<Term>,
    pub values: Vec<Expr>,
}

/// A lookup that finds nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct Absence {
    pub lookup: Lookup,
    pub manner: Manner,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Manner {
    Plain,
    /// The situation's own rows may be found.
    Elsewhere,
    /// As `Plain`, but best with a value that other rows are unlikely to want.
    Stray,
}

impl Lookup {
    /// From a child's row to its parent.
    pub fn of_parent(schema: &Schema, child: TableId, reference: &Reference) -> Lookup {
        Lookup::between(
            schema,
            (child, &reference.columns),
            (reference.table, &reference.targets),
        )
    }

    pub fn between(
        schema: &Schema,
        from: (TableId, &[ColumnId]),
        to: (TableId, &[ColumnId]),
    ) -> Lookup {
        let value = |table: TableId, column| schema.tables[table].expanded(&Expr::Column(column));
        let term = |&column: &ColumnId| Term {
            expr: value(to.0, column),
            ..schema.tables[to.0].term(column)
        };
        Lookup {
            table: to.0,
            terms: to.1.iter().map(term).collect(),
            values: from.1.iter().map(|&column| value(from.0, column)).collect(),
        }
    }

    /// The values as they are looked for. SQLite first converts them as their columns would.
    pub fn sought(&self, schema: &Schema, mut values: Vec<Value>) -> Vec<Value> {
        for (value, term) in values
            .iter_mut()
            .zip(&self.terms)
            .filter(|_| schema.dialect == Dialect::Sqlite)
        {
            if let Some(column) = term.expr.as_column() {
                schema.tables[self.table].columns[column]
                    .ty
                    .storage
                    .store(value);
            }
        }
        values
    }

    /// Conditions that are true of a row that has these values.
    pub fn conditions(&self, sought: &[Value]) -> Vec<Expr> {
        let equals = |(term, value): (&Term, &Value)| {
            Expr::Compare(
                Comparison::Equal,
                Box::new([term.expr.clone(), Expr::Literal(value.clone())]),
                term.collation,
            )
        };
        self.terms.iter().zip(sought).map(equals).collect()
    }

    pub fn finds(&self, sought: &[Value], row: &Cells<Value>) -> bool {
        self.terms.iter().zip(sought).all(|(term, value)| {
            term.expr
                .eval(row)
                .is_ok_and(|own| Comparison::Equal.holds(&own, value, term.collation) == Some(true))
        })
    }
}

pub fn not_null(expr: Expr) -> Expr {
    expr.null_test().negated()
}

/// Whether two rows of the table have the same value in a given column. NULL is a value like any other.
pub fn agreement(table: &Table, column: ColumnId) -> Expr {
    let own = Expr::Column(column);
    let sides = Box::new([own.clone(), own.shifted(table.columns.len())]);
    Expr::Compare(Comparison::Same, sides, table.columns[column].collation)
}

impl Situation {
    pub fn of_row(table: TableId, conditions: Vec<Expr>) -> Situation {
        Situation {
            table,
            rows: 1,
            conditions,
            absences: Vec::new(),
            waived: None,
        }
    }

    pub fn of_pair(table: TableId, conditions: Vec<Expr>) -> Situation {
        Situation {
            rows: 2,
            ..Situation::of_row(table, conditions)
        }
    }

    /// With the lookup's values not NULL, and finding nothing.
    pub fn lacking(mut self, lookup: Lookup, manner: Manner) -> Situation {
        for condition in lookup.values.iter().cloned().map(not_null) {
            if !self.conditions.contains(&condition) {
                self.conditions.push(condition);
            }
        }
        self.absences.push(Absence { lookup, manner });
        self
    }

    /// What this one and the others show, on the same rows.
    pub fn with(&self, others: &[&Situation]) -> Situation {
        let mut all = self.clone();
        for other in others {
            debug_assert!(other.table == self.table && other.rows <= self.rows);
            all.conditions.extend(other.conditions.iter().cloned());
            all.absences.extend(other.absences.iter().cloned());
        }
        all
    }

    /// The cells that it says something of, ascending.
    pub fn cells(&self) -> Vec<ColumnId> {
        let mut cells: Vec<ColumnId> = self.conditions.iter().flat_map(Expr::columns).collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    }

    /// Those of which one occurs just if the rule is broken. A primary key counts as UNIQUE, and a disjunction has none.
    pub fn breaches(schema: &Schema, id: TableId, rule: &Rule) -> Vec<Situation> {
        let table = &schema.tables[id];
        let of_row = |condition| Situation::of_row(id, vec![condition]);
        let mut found = match rule {
            Rule::NotNull(column) => {
                vec![of_row(table.expanded(&Expr::Column(*column)).null_test())]
            }
            Rule::Row(_) => conditions_of(table, rule)
                .iter()
                .map(|part| of_row(part.breach()))
                .collect(),
            Rule::Pair(pair) => vec![Situation::of_pair(id, table.breach(pair))],
            Rule::Reference(reference) => {
                let bound = reference
                    .condition
                    .iter()
                    .map(|condition| table.expanded(condition))
                    .collect();
                vec![
                    Situation::of_row(id, bound)
                        .lacking(Lookup::of_parent(schema, id, reference), Manner::Plain),
                ]
            }
            Rule::AnyOf(_) => return Vec::new(),
        };
        let fallible = rule
            .expressions()
            .into_iter()
            .flat_map(Expr::conjuncts)
            .filter(|part| part.can_fail());
        found.extend(fallible.map(|part| of_row(table.expanded(part).refusal_test())));
        found
    }
}
