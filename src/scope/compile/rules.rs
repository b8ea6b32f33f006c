//! Writes the schema's rules in terms of codes.
//!
//! A rule on one column is gone by now: the column only has values that meet it. Whatever a pair rule or a foreign key
//! needs beyond comparing codes becomes a derived column.

use std::collections::HashSet;
use std::sync::Arc;

use super::oracle::{CodedRule, CodedTerm, Evaluator, Numbering};
use super::symmetry::classes;
use crate::base::watch::Stop;
use crate::model::expr::Expr;
use crate::model::schema;
use crate::model::schema::{ColumnRef, Rule};
use crate::model::value::{Collation, Value};
use crate::scope::ColumnValues;
use crate::scope::choose::Chooser;
use crate::scope::values::combinations;
use crate::search::{Class, Codes, Column, Derivation, Disjunct, NULL, PairRule, Problem, Reference, RowRule, Table};

/// A derived column is tried on all its inputs if they have no more combinations than this.
const MOST_TABULATED: u128 = 1 << 15;

struct Compiler<'a> {
    chooser: &'a Chooser<'a>,
    evaluator: Evaluator,
}

/// What a derived column turned out to be, within the scope.
enum Derived {
    /// It tells the values of its one input apart, no more and no less.
    Input(usize),
    AlwaysTrue,
    NeverTrue,
    Column(usize),
}

pub fn problem(chooser: &Chooser) -> Result<Problem, Stop> {
    let mut compiler = Compiler { chooser, evaluator: Evaluator::default() };
    let mut tables =
        (0..chooser.schema.tables.len()).map(|table| compiler.table(table)).collect::<Result<Vec<_>, _>>()?;
    for (child, definition) in chooser.schema.tables.iter().enumerate() {
        for reference in definition.references() {
            if !compiler.compares_codes(child, reference) {
                compiler.derive_reference(child, reference, &mut tables);
            }
        }
    }
    let classes = classes(chooser, &mut tables, &compiler.evaluator);
    Ok(Problem { tables, classes, oracle: Arc::new(compiler.evaluator) })
}

/// One table by itself. Its references still name tables of the whole schema.
pub fn table_alone(chooser: &Chooser, table: usize) -> Result<Problem, Stop> {
    let mut compiler = Compiler { chooser, evaluator: Evaluator::default() };
    let mut table = compiler.table(table)?;
    for column in &mut table.columns {
        column.class = Problem::FIXED_CLASS;
    }
    Ok(Problem { tables: vec![table], classes: vec![Class::default()], oracle: Arc::new(compiler.evaluator) })
}

impl Compiler<'_> {
    fn table(&mut self, index: usize) -> Result<Table, Stop> {
        self.chooser.watch.poll()?;
        let definition = &self.chooser.schema.tables[index];
        let rows = &self.chooser.options.rows[index];
        let column = |(values, place): (&ColumnValues, &Option<(usize, usize)>)| Column {
            codes: values.codes.clone(),
            nullable: values.nullable,
            class: place.map_or(Problem::FIXED_CLASS, |(class, _)| class + 1),
            derived: None,
        };
        let mut columns: Vec<Column> =
            self.chooser.columns[index].iter().zip(&self.chooser.places[index]).map(column).collect();
        if columns.is_empty() {
            columns.push(column((&ColumnValues::placeholder(), &None)));
        }
        let mut table = Table { columns, min_rows: *rows.start(), max_rows: *rows.end(), ..Table::default() };
        for rule in &self.chooser.joint_rules[index] {
            if !rule.expr.columns().is_empty() {
                table.row_rules.push(self.row_rule(index, rule));
            } else if !rule.allows(&Value::Null) {
                table.columns[0].codes = Codes::Below(0);
                table.columns[0].nullable = false;
            }
        }
        for (constraint, rule) in definition.rules().enumerate() {
            match rule {
                Rule::Pair(pair) => {
                    let compiled = self.pair_rule(index, pair, constraint, &mut table);
                    table.pair_rules.extend(compiled);
                }
                Rule::Reference(reference) if self.compares_codes(index, reference) => {
                    table.references.push(Reference {
                        columns: reference.columns.clone(),
                        table: reference.table,
                        targets: reference.targets.clone(),
                    });
                }
                Rule::AnyOf(_) => {
                    let choice = self.disjunct(index, rule, constraint, &mut table);
                    table.disjunctions.extend(choice);
                }
                _ => {}
            }
        }
        table.forbid_duplicates();
        Ok(table)
    }

    /// The expression over its inputs alone, the inputs, and their values.
    fn localised(&self, table: usize, expr: &Expr) -> (Expr, Vec<usize>, Vec<ColumnValues>) {
        let expanded = self.chooser.schema.tables[table].expanded(expr);
        let inputs = expanded.columns();
        let values = inputs.iter().map(|&input| self.chooser.columns[table][input].clone()).collect();
        (expanded.substituted(&|column| Expr::Column(inputs.partition_point(|&input| input < column))), inputs, values)
    }

    fn row_rule(&mut self, table: usize, rule: &schema::RowRule) -> RowRule {
        let (expr, inputs, values) = self.localised(table, &rule.expr);
        self.evaluator.tests.push(CodedRule { rule: schema::RowRule { expr, ..*rule }, inputs: values });
        RowRule { rule: self.evaluator.tests.len() - 1, inputs }
    }

    /// `None` if the rule binds no row in this scope.
    fn pair_rule(
        &mut self,
        index: usize,
        rule: &schema::PairRule,
        constraint: usize,
        table: &mut Table,
    ) -> Option<PairRule> {
        let condition = match rule
            .condition
            .as_ref()
            .map(|condition| self.derive(index, condition, Collation::BINARY, None, true, table))
        {
            Some(Derived::NeverTrue) => return None,
            Some(Derived::Column(column)) => Some(column),
            _ => None,
        };
        let mut column = |term: &schema::Term| match term
            .expr
            .as_column()
            .filter(|&column| self.has_plain_codes(ColumnRef { table: index, column }, term.collation))
        {
            Some(column) => column,
            None => match self.derive(index, &term.expr, term.collation, Some(Numbering::default()), true, table) {
                Derived::Input(column) | Derived::Column(column) => column,
                Derived::AlwaysTrue | Derived::NeverTrue => unreachable!("only conditions are true or not"),
            },
        };
        let agree = rule.agree.iter().map(&mut column).collect();
        let clash = rule.clash.map(&mut column);
        Some(PairRule { agree, clash, null_is_value: rule.null_is_value, condition, constraint: Some(constraint) })
    }

    fn disjunct(&mut self, index: usize, rule: &Rule, constraint: usize, table: &mut Table) -> Option<Disjunct> {
        match rule {
            Rule::Row(row) => Some(Disjunct::Row(self.row_rule(index, row))),
            Rule::Pair(pair) => self.pair_rule(index, pair, constraint, table).map(Disjunct::Pair),
            Rule::AnyOf(branches) => {
                let mut branch = |parts: &Vec<Rule>| {
                    parts.iter().filter_map(|part| self.disjunct(index, part, constraint, table)).collect()
                };
                Some(Disjunct::AnyOf(branches.iter().map(&mut branch).collect()))
            }
            Rule::NotNull(_) | Rule::Reference(_) => None,
        }
    }

    /// Whether two of the column's values are equal under the collation only if their codes are.
    fn has_plain_codes(&self, id: ColumnRef, collation: Collation) -> bool {
        self.chooser.place(id).is_some() && self.chooser.values(id).domain.is_distinct_under(collation)
    }

    fn compares_codes(&self, child: usize, reference: &schema::Reference) -> bool {
        reference.condition.is_none()
            && reference.columns.iter().zip(&reference.targets).all(|(&column, &target)| {
                let target = ColumnRef { table: reference.table, column: target };
                self.chooser.place(ColumnRef { table: child, column }).is_some()
                    && self.has_plain_codes(target, self.chooser.schema.column(target).collation)
            })
    }

    fn derive_reference(&mut self, child: usize, reference: &schema::Reference, tables: &mut [Table]) {
        let mut compiled = Reference { columns: Vec::new(), table: reference.table, targets: Vec::new() };
        for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
            let collation = self.chooser.schema.tables[reference.table].columns[target].collation;
            // NULL, which refers to nothing, in the rows that the foreign key does not bind.
            let referring = reference
                .condition
                .clone()
                .map_or(Expr::Column(column), |condition| Expr::Case(vec![condition, Expr::Column(column)]));
            let numbering = Numbering::default();
            for (table, expr, columns) in [
                (child, referring, &mut compiled.columns),
                (reference.table, Expr::Column(target), &mut compiled.targets),
            ] {
                self.derive(table, &expr, collation, Some(numbering.clone()), false, &mut tables[table]);
                columns.push(tables[table].columns.len() - 1);
            }
        }
        tables[child].references.push(compiled);
    }

    fn derive(
        &mut self,
        index: usize,
        expr: &Expr,
        collation: Collation,
        numbering: Option<Numbering>,
        may_simplify: bool,
        table: &mut Table,
    ) -> Derived {
        let (expr, inputs, values) = self.localised(index, expr);
        let term = CodedTerm { expr, inputs: values, collation, numbering };
        let mut column = Column {
            codes: Codes::Below(1 << 64),
            nullable: term.numbering.is_some(),
            class: Problem::FIXED_CLASS,
            derived: None,
        };
        if term.inputs.iter().fold(1u128, |product, input| product.saturating_mul(input.size())) <= MOST_TABULATED {
            let results: Vec<_> =
                combinations(term.inputs.iter().collect()).map(|codes| (term.code(&codes), codes)).collect();
            let different: HashSet<_> = results.iter().map(|(result, _)| *result).collect();
            let keeps_null = |(result, codes): &(Option<u64>, Vec<u64>)| {
                result.is_some_and(|result| (result == NULL) == (codes[0] == NULL))
            };
            match (&term.numbering, &inputs[..]) {
                _ if !may_simplify => {}
                (None, _) if different.iter().all(|&result| result == Some(1)) => return Derived::AlwaysTrue,
                (None, _) if different.iter().all(|&result| result == Some(0)) => return Derived::NeverTrue,
                (Some(_), &[input]) if different.len() == results.len() && results.iter().all(keeps_null) => {
                    return Derived::Input(input);
                }
                _ => {}
            }
            column.nullable = different.contains(&Some(NULL));
            column.codes = Codes::Below(different.iter().flatten().filter(|&&result| result != NULL).count() as u128);
        }
        self.evaluator.terms.push(term);
        table
            .columns
            .push(Column { derived: Some(Derivation { term: self.evaluator.terms.len() - 1, inputs }), ..column });
        Derived::Column(table.columns.len() - 1)
    }
}
