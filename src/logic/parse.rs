//! Reads `--formula` as the schema of one table, `team`, with a boolean column for each variable.

use super::Formula;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ColumnId, Id, TableId};
use crate::base::limits::{COLUMNS, NESTING};
use crate::base::text::{joined, natural_order, readable};
use crate::base::watch::Watch;
use crate::model::expr::{Expr, quoted};
use crate::model::schema::{Constraint, Dialect, PairRule, RowRule, Rule, Schema, Table};
use crate::sql;
use crate::sql::{Additions, Script};

const FLAG: &str = "--formula";

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    /// In the order they are met.
    names: Vec<&'a str>,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, marks: &[&str]) -> bool {
        self.rest = self.rest.trim_start();
        marks.iter().find_map(|mark| self.rest.strip_prefix(mark)).map(|rest| self.rest = rest).is_some()
    }

    fn fail<T>(&self, message: &str) -> Result<T> {
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Err(Origin::flag(FLAG, self.text).error(format!("at character {column}: {message}")))
    }

    fn expect(&mut self, mark: &str) -> Result<()> {
        if self.eat(&[mark]) { Ok(()) } else { self.fail(&format!("expected `{mark}`")) }
    }

    fn disjunction(&mut self, depth: usize) -> Result<Formula> {
        if depth > NESTING {
            return self.fail(&format!("a formula may be nested at most {NESTING} deep"));
        }
        let mut branches = Vec::new();
        while branches.is_empty() || self.eat(&["||", "⩔"]) {
            let mut parts = Vec::new();
            while parts.is_empty() || self.eat(&["&&", "&", "∧"]) {
                parts.push(self.atom(depth)?);
            }
            branches.push(if parts.len() == 1 { parts.remove(0) } else { Formula::And(parts) });
        }
        if self.eat(&["|", "∨"]) {
            return self.fail("the splitting disjunction is not part of the logic; the classical one is `||`");
        }
        Ok(if branches.len() == 1 { branches.remove(0) } else { Formula::Or(branches) })
    }

    fn atom(&mut self, depth: usize) -> Result<Formula> {
        if self.eat(&["("]) {
            let inner = self.disjunction(depth + 1)?;
            self.expect(")").map(|()| inner)
        } else if self.eat(&["="]) {
            self.dependence()
        } else if self.eat(&["!", "¬"]) {
            Ok(Formula::Literal {
                variable: self.variable("a variable, the only thing that can be negated")?,
                value: false,
            })
        } else if self.eat(&["0"]) {
            Ok(Formula::Constant(false))
        } else if self.eat(&["1"]) {
            Ok(Formula::Constant(true))
        } else {
            Ok(Formula::Literal { variable: self.variable("a variable, `!`, `0`, `1`, `=(` or `(`")?, value: true })
        }
    }

    fn dependence(&mut self) -> Result<Formula> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        while arguments.is_empty() || self.eat(&[","]) {
            let is_set = self.eat(&["{"]);
            let mut members = Vec::new();
            if !is_set || !self.eat(&["}"]) {
                while members.is_empty() || is_set && self.eat(&[","]) {
                    members.push(self.variable("a variable")?);
                }
                if is_set {
                    self.expect("}")?;
                }
            }
            arguments.push(members);
        }
        self.expect(")")?;
        let right = arguments.pop().unwrap_or_default();
        Ok(Formula::Dependence(arguments.concat(), right))
    }

    fn variable(&mut self, expected: &str) -> Result<usize> {
        self.rest = self.rest.trim_start();
        let (name, rest) =
            self.rest.split_at(self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len()));
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return self.fail(&format!("expected {expected}"));
        }
        self.rest = rest;
        if !self.names.contains(&name) {
            self.names.push(name);
        }
        if self.names.len() > COLUMNS {
            return self.fail(&format!("a formula may have at most {} variables", readable(COLUMNS)));
        }
        Ok(self.names.iter().position(|&known| known == name).unwrap_or(0))
    }
}

/// The rules that say the same as a formula.
fn rules(formula: &Formula, columns: &[ColumnId], table: &Table) -> Vec<Rule> {
    let terms = |variables: &[usize]| variables.iter().map(|&variable| table.term(columns[variable])).collect();
    let selection = |expr| vec![Rule::Row(RowRule::selection(expr))];
    match formula {
        Formula::Constant(true) => Vec::new(),
        Formula::Constant(false) => selection(Expr::int(0)),
        Formula::Literal { variable, value: true } => selection(Expr::Column(columns[*variable])),
        Formula::Literal { variable, value: false } => selection(Expr::Column(columns[*variable]).negated()),
        Formula::Dependence(_, right) if right.is_empty() => Vec::new(),
        Formula::Dependence(left, right) => vec![Rule::Pair(PairRule::dependency(terms(left), terms(right), None))],
        Formula::And(parts) => parts.iter().flat_map(|part| rules(part, columns, table)).collect(),
        Formula::Or(branches) => {
            vec![Rule::AnyOf(branches.iter().map(|branch| rules(branch, columns, table)).collect())]
        }
    }
}

pub fn schema_of(text: &str, additions: &Additions, watch: &Watch) -> Result<Schema> {
    let mut parser = Parser { text, rest: text, names: Vec::new() };
    let formula = parser.disjunction(0)?;
    if !parser.rest.is_empty() {
        return parser.fail("expected `&`, `||` or the end");
    }
    let mut sorted = parser.names.clone();
    sorted.sort_by(|a, b| natural_order(a, b));
    if let Some(long) = sorted.iter().find(|name| name.len() > 63) {
        return Err(Origin::flag(FLAG, long).error("a variable's name may be at most 63 bytes long"));
    }
    // PostgreSQL is the dialect that tells `x` from `X` and allows a table without columns.
    let ddl = format!(
        "CREATE TABLE team ({})",
        joined(sorted.iter().map(|name| format!("{} BOOLEAN NOT NULL", quoted(name))), ", ")
    );
    let mut schema = sql::read(
        &[Script::new(FLAG, &ddl)],
        &Additions { dialect: Some(Dialect::Postgres), ..additions.clone() },
        watch,
    )?;
    schema.dialect = additions.dialect.unwrap_or_default();
    schema.is_formula = true;
    let columns: Vec<ColumnId> = parser
        .names
        .iter()
        .map(|name| sorted.partition_point(|other| natural_order(other, name).is_lt()).into())
        .collect();
    for part in formula.conjuncts() {
        let origin = Origin::flag(FLAG, &part.display(&|variable| parser.names[variable].to_owned()));
        let table = &mut schema.tables[TableId::first()];
        let constraints: Vec<_> =
            rules(part, &columns, table).into_iter().map(|rule| Constraint { rule, origin: origin.clone() }).collect();
        table.constraints.extend(constraints);
    }
    Ok(schema)
}
