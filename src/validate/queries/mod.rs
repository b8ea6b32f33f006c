//! Constraints as queries, for data that stays in its database.
//!
//! The counts are those that the check of files gives: the rows that have a part in breaking the constraint.

mod migrated;
mod target;
mod witnesses;

pub use migrated::count_before;
pub use target::{QueriedTable, targets, targets_on_server};

use crate::base::clash::Clash;
use crate::base::error::Origin;
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::text::joined;
use crate::model::schema::{
    Constraint, ConstraintKind, Dialect, PairKind, PairRule, Reference, Rule, Schema, Term,
};
use crate::model::value::Kind;

/// One constraint, and how to find the rows that break it.
pub struct Check {
    pub table: TableId,
    pub kind: ConstraintKind,
    pub origin: Origin,
    pub columns: Vec<ColumnId>,
    /// Or why it cannot be checked. A row fails at most one of them.
    pub tests: Result<Vec<Test>, String>,
}

pub enum Test {
    /// The rows for which this is true.
    Row(String),
    /// The rows whose keys are not among those of the parent.
    Orphans {
        rows: Selection,
        parent: String,
        targets: Vec<String>,
    },
    /// The rows that share their keys with another, in a group that differs in its payload if it has one.
    Groups {
        rows: Selection,
        keys: usize,
        null_is_value: bool,
    },
    /// The rows with another for which each operator holds.
    Pairs {
        rows: Selection,
        operators: Vec<&'static str>,
    },
}

/// Some values of the rows that meet some conditions. In a query they are `v1`, `v2` and so on.
pub struct Selection {
    values: Vec<String>,
    conditions: Vec<String>,
}

pub struct Queries<'a> {
    pub schema: &'a Schema,
    /// That of the database, which need not be the schema's.
    pub dialect: Dialect,
    pub targets: ByTable<QueriedTable>,
    /// The functions of one expression that the database has. A schema could give its own the name of any other, such
    /// as `pg_terminate_backend`, and the database would run that.
    pub functions: &'a [String],
}

/// `prefix` and each number of the range, from 1.
fn numbered(prefix: &str, range: std::ops::Range<usize>) -> Vec<String> {
    range
        .map(|index| format!("{prefix}{}", index + 1))
        .collect()
}

fn clause(keyword: &str, parts: &[String], separator: &str) -> String {
    if parts.is_empty() {
        String::new()
    } else {
        format!(" {keyword} {}", parts.join(separator))
    }
}

impl Selection {
    /// With further columns in front.
    fn sql(&self, from: &str, further: &[String]) -> String {
        let values = self
            .values
            .iter()
            .zip(1..)
            .map(|(value, number)| format!("{value} AS v{number}"));
        let mut selected: Vec<String> = further.iter().cloned().chain(values).collect();
        selected.extend(selected.is_empty().then(|| "1 AS one".to_owned()));
        format!(
            "SELECT {} FROM {from}{}",
            selected.join(", "),
            clause("WHERE", &self.conditions, " AND ")
        )
    }
}

/// What stands for the identity of a row in PostgreSQL, the only one with EXCLUDE.
fn identity() -> [String; 2] {
    ["tableoid AS part".to_owned(), "ctid AS place".to_owned()]
}

fn are_partners(operators: &[&str]) -> String {
    let terms = operators
        .iter()
        .zip(1..)
        .map(|(operator, number)| format!("a.v{number} {operator} b.v{number}"));
    format!(
        "{} AND (a.part, a.place) <> (b.part, b.place)",
        joined(terms, " AND ")
    )
}

fn lacks_parent(parent: &str, targets: &[String]) -> String {
    let selection = Selection {
        values: targets.to_vec(),
        conditions: Vec::new(),
    };
    let matches = (1..=targets.len()).map(|number| format!("p.v{number} = c.v{number}"));
    format!(
        "NOT EXISTS (SELECT 1 FROM ({}) p WHERE {})",
        selection.sql(parent, &[]),
        joined(matches, " AND ")
    )
}

/// The keys of each broken group, and its number of rows as `n`.
fn broken_groups(rows: &Selection, keys: usize, from: &str) -> String {
    let grouped = |what: &str, source: &str, by: usize| {
        let selected = [numbered("v", 0..keys), vec![format!("{what} AS n")]]
            .concat()
            .join(", ");
        format!(
            "SELECT {selected} FROM ({source}) s{}",
            clause("GROUP BY", &numbered("v", 0..by), ", ")
        )
    };
    let by_all = grouped("COUNT(*)", &rows.sql(from, &[]), rows.values.len());
    let groups = if keys == rows.values.len() {
        by_all
    } else {
        grouped("SUM(n)", &by_all, keys)
    };
    format!("{groups} HAVING COUNT(*) > 1")
}

impl Test {
    /// A query for one number.
    pub fn count(&self, from: &str) -> String {
        match self {
            Test::Row(fault) => format!("SELECT COUNT(*) AS broken FROM {from} WHERE {fault}"),
            Test::Orphans {
                rows,
                parent,
                targets,
            } => {
                format!(
                    "SELECT COUNT(*) AS broken FROM ({}) c WHERE {}",
                    rows.sql(from, &[]),
                    lacks_parent(parent, targets)
                )
            }
            Test::Groups { rows, keys, .. } => {
                format!(
                    "SELECT COALESCE(SUM(n), 0) AS broken FROM ({}) g",
                    broken_groups(rows, *keys, from)
                )
            }
            Test::Pairs { rows, operators } => {
                let rows = rows.sql(from, &identity());
                format!(
                    "SELECT COUNT(*) AS broken FROM ({rows}) a WHERE EXISTS (SELECT 1 FROM ({rows}) b WHERE {})",
                    are_partners(operators)
                )
            }
        }
    }
}

impl Queries<'_> {
    /// In the order of the report.
    pub fn checks(&self, id: TableId) -> Vec<Check> {
        let table = &self.schema.tables[id];
        let mut checks = Vec::new();
        for (index, column) in table.columns.iter_enumerated() {
            if let Some(fault) = self.targets[id].columns[index].misfit.clone() {
                let (kind, origin) = column.type_constraint();
                checks.push(Check {
                    table: id,
                    kind,
                    origin,
                    columns: vec![index],
                    tests: fault.map(|fault| vec![Test::Row(fault)]),
                });
            }
        }
        for constraint in &table.constraints {
            checks.push(Check {
                table: id,
                kind: constraint.rule.kind(),
                origin: constraint.origin.clone(),
                columns: constraint.rule.columns(),
                tests: self.tests(id, constraint),
            });
        }
        checks
    }

    /// One query, whose one number is the count of the report.
    pub fn count(&self, table: TableId, tests: &[Test]) -> String {
        let from = &self.targets[table].from;
        match tests {
            [only] => only.count(from),
            _ => format!(
                "SELECT {} AS broken",
                joined(
                    tests.iter().map(|test| format!("({})", test.count(from))),
                    " + "
                )
            ),
        }
    }

    fn tests(&self, id: TableId, constraint: &Constraint) -> Result<Vec<Test>, String> {
        let target = &self.targets[id];
        for column in constraint.rule.columns() {
            target.columns[column]
                .obstacle
                .clone()
                .map_or(Ok(()), Err)?;
        }
        if let Some(name) = constraint
            .wording
            .functions
            .iter()
            .find(|name| !self.functions.contains(name))
        {
            return Err(format!(
                "the database has no function {name}() like the schema's"
            ));
        }
        Ok(match &constraint.rule {
            Rule::NotNull(column) => {
                // A row of NULLs IS NULL, although NOT NULL takes it.
                let may_be_row = self.dialect == Dialect::Postgres
                    && self.schema.tables[id].columns[*column].ty.kind == Kind::Unknown;
                let test = if may_be_row {
                    "IS NOT DISTINCT FROM NULL"
                } else {
                    "IS NULL"
                };
                vec![Test::Row(format!(
                    "{} {test}",
                    target.columns[*column].value
                ))]
            }
            Rule::Row(rule) => {
                let test = self.expression(&constraint.wording.condition)?;
                vec![Test::Row(if rule.passes_null {
                    format!("NOT {test}")
                } else {
                    format!("{test} IS NOT TRUE")
                })]
            }
            Rule::Pair(pair) => self.pair_tests(id, pair, constraint)?,
            Rule::Reference(reference) => vec![self.reference_test(id, reference, constraint)?],
            Rule::AnyOf(_) => return Err("a disjunction has no query".to_owned()),
        })
    }

    fn expression(&self, wording: &Option<String>) -> Result<String, String> {
        if self.schema.dialect != self.dialect {
            return Err(format!(
                "it is written for {}, and may mean something else here",
                self.schema.dialect.title()
            ));
        }
        wording
            .as_ref()
            .map(|sql| format!("({sql})"))
            .ok_or_else(|| "its expression cannot be written as a query".to_owned())
    }

    fn reference_test(
        &self,
        id: TableId,
        reference: &Reference,
        constraint: &Constraint,
    ) -> Result<Test, String> {
        let parent = &self.targets[reference.table];
        let mut rows = Selection {
            values: Vec::new(),
            conditions: Vec::new(),
        };
        let mut targets = Vec::new();
        for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
            parent.columns[target]
                .obstacle
                .clone()
                .map_or(Ok(()), Err)?;
            let own = &self.targets[id].columns[column];
            rows.conditions.push(format!("{} IS NOT NULL", own.value));
            // PostgreSQL compares as the parent's type, in which spaces at the end of a CHAR count for nothing.
            let is_cut = self.dialect == Dialect::Postgres
                && self.schema.tables[reference.table].columns[target].is_padded()
                && !self.schema.tables[id].columns[column].is_padded();
            rows.values.push(if is_cut {
                format!("rtrim({})", own.key)
            } else {
                own.key.clone()
            });
            targets.push(parent.columns[target].key.clone());
        }
        if reference.condition.is_some() {
            rows.conditions
                .push(self.expression(&constraint.wording.condition)?);
        }
        if parent.from.is_empty() {
            return Ok(Test::Row(rows.conditions.join(" AND ")));
        }
        Ok(Test::Orphans {
            rows,
            parent: parent.from.clone(),
            targets,
        })
    }

    fn pair_tests(
        &self,
        id: TableId,
        pair: &PairRule,
        constraint: &Constraint,
    ) -> Result<Vec<Test>, String> {
        let table = &self.schema.tables[id];
        let target = &self.targets[id];
        let term = |(position, term): (usize, &Term)| match (
            term.expr.as_column(),
            constraint.wording.terms.get(position).unwrap_or(&None),
        ) {
            (Some(column), wording) if wording.is_none() || *term == table.term(column) => {
                Ok(target.columns[column].key.clone())
            }
            (_, wording) => self.expression(wording),
        };
        let values = pair
            .terms()
            .enumerate()
            .map(term)
            .collect::<Result<Vec<_>, String>>()?;
        let mut conditions: Vec<String> = values
            .iter()
            .filter(|_| !pair.null_is_value)
            .map(|value| format!("{value} IS NOT NULL"))
            .collect();
        if pair.condition.is_some() {
            conditions.push(self.expression(&constraint.wording.condition)?);
        }
        let keys = pair.agree.len();
        let operator = |position: usize, overlapping: usize| match position.checked_sub(keys) {
            None => "=",
            Some(index) if index < overlapping => "&&",
            Some(_) => "<>",
        };
        let operators = |overlapping| {
            (0..pair.terms().count())
                .map(|position| operator(position, overlapping))
                .collect()
        };
        let rows = Selection { values, conditions };
        let mut tests = vec![match pair.clash {
            Clash::Always | Clash::IfAnyDiffers(_) => Test::Groups {
                rows,
                keys,
                null_is_value: pair.null_is_value,
            },
            _ if self.dialect != Dialect::Postgres => {
                return Err("only PostgreSQL has its operators".to_owned());
            }
            Clash::IfAllDiffer(_) => Test::Pairs {
                rows,
                operators: operators(0),
            },
            Clash::IfOverlap { overlapping, .. } => Test::Pairs {
                rows,
                operators: operators(overlapping),
            },
        }];
        if pair.kind == PairKind::PrimaryKey {
            let is_unguarded =
                |column: &ColumnId| !table.rules().any(|rule| *rule == Rule::NotNull(*column));
            let nulls: Vec<String> = constraint
                .rule
                .columns()
                .into_iter()
                .filter(is_unguarded)
                .map(|column| format!("{} IS NULL", target.columns[column].value))
                .collect();
            tests.extend((!nulls.is_empty()).then(|| Test::Row(nulls.join(" OR "))));
        }
        Ok(tests)
    }
}

/// The query that counts the rows which break a constraint that the schema need not have.
pub fn count_breaches(schema: &Schema, table: TableId, constraint: &Constraint) -> Option<String> {
    let mut constraint = constraint.clone();
    let mut tables = vec![table];
    if let Rule::Reference(reference) = &mut constraint.rule {
        tables.push(std::mem::replace(&mut reference.table, 1.into()));
    }
    let part = Schema {
        dialect: schema.dialect,
        tables: tables
            .into_iter()
            .map(|own| schema.tables[own].clone())
            .collect(),
        ..Schema::default()
    };
    let queries = Queries {
        schema: &part,
        dialect: schema.dialect,
        targets: targets(&part).ok()?,
        functions: &schema.functions,
    };
    let first = TableId::default();
    Some(queries.count(first, &queries.tests(first, &constraint).ok()?))
}
