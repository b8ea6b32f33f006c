//! Reads a formula as the schema of one table, `team`, with a boolean column for each variable.

use super::Formula;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::base::limits::{COLUMNS, NESTING};
use crate::base::text::{joined, natural_order, readable};
use crate::model::expr::Expr;
use crate::model::schema::{Constraint, Dialect, PairRule, RowRule, Rule, Table};

/// What PostgreSQL keeps of a name.
const LONGEST_NAME: usize = 63;

#[derive(Clone, Debug)]
pub struct ParsedFormula {
    formula: Formula,
    /// In the order they are met.
    names: Vec<String>,
    origin: Origin,
}

struct FormulaParser<'a> {
    origin: &'a Origin,
    rest: &'a str,
    /// In the order they are met.
    names: Vec<&'a str>,
}

impl<'a> FormulaParser<'a> {
    fn eat(&mut self, marks: &[&str]) -> bool {
        self.rest = self.rest.trim_start();
        marks
            .iter()
            .find_map(|mark| self.rest.strip_prefix(mark))
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn fail<T>(&self, message: &str) -> Result<T> {
        let text = &self.origin.text;
        let column = text[..text.len() - self.rest.len()].chars().count() + 1;
        Err(self
            .origin
            .error(format!("at character {column}: {message}")))
    }

    fn expect(&mut self, mark: &str) -> Result<()> {
        if self.eat(&[mark]) {
            Ok(())
        } else {
            self.fail(&format!("expected `{mark}`"))
        }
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
            branches.push(if parts.len() == 1 {
                parts.remove(0)
            } else {
                Formula::And(parts)
            });
        }
        if self.eat(&["|", "∨"]) {
            return self.fail(
                "the splitting disjunction is not part of the logic; the classical one is `||`",
            );
        }
        Ok(if branches.len() == 1 {
            branches.remove(0)
        } else {
            Formula::Or(branches)
        })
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
            Ok(Formula::Literal {
                variable: self.variable("a variable, `!`, `0`, `1`, `=(` or `(`")?,
                value: true,
            })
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
        let (name, rest) = self.rest.split_at(
            self.rest
                .find(|c: char| !c.is_alphanumeric() && c != '_')
                .unwrap_or(self.rest.len()),
        );
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return self.fail(&format!("expected {expected}"));
        }
        self.rest = rest;
        if !self.names.contains(&name) {
            self.names.push(name);
        }
        if self.names.len() > COLUMNS {
            return self.fail(&format!(
                "a formula may have at most {} variables",
                readable(COLUMNS)
            ));
        }
        Ok(self
            .names
            .iter()
            .position(|&known| known == name)
            .unwrap_or(0))
    }
}

/// The rules that say the same as a formula.
fn rules(formula: &Formula, columns: &[ColumnId], table: &Table) -> Vec<Rule> {
    let terms = |variables: &[usize]| {
        variables
            .iter()
            .map(|&variable| table.term(columns[variable]))
            .collect()
    };
    let selection = |expr| vec![Rule::Row(RowRule::selection(expr))];
    match formula {
        Formula::Constant(true) => Vec::new(),
        Formula::Constant(false) => selection(Expr::int(0)),
        Formula::Literal {
            variable,
            value: true,
        } => selection(Expr::Column(columns[*variable])),
        Formula::Literal {
            variable,
            value: false,
        } => selection(Expr::Column(columns[*variable]).negated()),
        Formula::Dependence(_, right) if right.is_empty() => Vec::new(),
        Formula::Dependence(left, right) => vec![Rule::Pair(PairRule::dependency(
            terms(left),
            terms(right),
            None,
        ))],
        Formula::And(parts) => parts
            .iter()
            .flat_map(|part| rules(part, columns, table))
            .collect(),
        Formula::Or(branches) => {
            vec![Rule::AnyOf(
                branches
                    .iter()
                    .map(|branch| rules(branch, columns, table))
                    .collect(),
            )]
        }
    }
}

impl ParsedFormula {
    /// The origin's text is the formula.
    pub fn parse(origin: &Origin) -> Result<Self> {
        let mut parser = FormulaParser {
            origin,
            rest: &origin.text,
            names: Vec::new(),
        };
        let formula = parser.disjunction(0)?;
        if !parser.rest.is_empty() {
            return parser.fail("expected `&`, `||` or the end");
        }
        if let Some(&long) = parser.names.iter().find(|name| name.len() > LONGEST_NAME) {
            return Err(origin.with_text(long.to_owned()).error(format!(
                "a variable's name may be at most {LONGEST_NAME} bytes long"
            )));
        }
        Ok(ParsedFormula {
            formula,
            names: parser.names.into_iter().map(str::to_owned).collect(),
            origin: origin.clone(),
        })
    }

    /// In PostgreSQL's dialect, which tells `x` from `X` and allows a table without columns.
    pub fn table_definition(&self) -> String {
        let mut sorted = self.names.clone();
        sorted.sort_by(|a, b| natural_order(a, b));
        format!(
            "CREATE TABLE team ({})",
            joined(
                sorted
                    .iter()
                    .map(|name| format!("{} BOOLEAN NOT NULL", Dialect::Postgres.quoted(name))),
                ", "
            )
        )
    }

    /// Adds the formula's rules to the table of [`Self::table_definition`].
    pub fn constrain(&self, table: &mut Table) {
        let column = |name: &String| table.columns.position(|column| column.name == *name);
        let columns: Vec<ColumnId> = self.names.iter().filter_map(column).collect();
        for part in self.formula.conjuncts() {
            let origin = self
                .origin
                .with_text(part.display(&|variable| self.names[variable].clone()));
            for rule in rules(part, &columns, table) {
                table
                    .constraints
                    .push(Constraint::new(rule, origin.clone()));
            }
        }
    }
}
