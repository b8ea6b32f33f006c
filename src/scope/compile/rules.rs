//! Writes the schema's rules in terms of codes.
//!
//! A rule on one column is gone by now: the column only has values that meet it. Whatever a pair rule or a foreign key
//! needs beyond comparing codes becomes a derived column.

use std::collections::HashSet;
use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::oracle::{CodedRule, CodedTerm, Evaluator, Numbering};
use super::symmetry::classes;
use crate::base::cancellation::Stop;
use crate::base::clash::Clash;
use crate::base::ids::{
    ByClass, ByColumn, ByTable, ColumnId, ColumnRef, ConstraintRef, Id, TableId,
};
use crate::model::expr::Expr;
use crate::model::schema;
use crate::model::schema::Rule;
use crate::model::value::{Collation, Value};
use crate::scope::ColumnValues;
use crate::scope::choose::ValueChooser;
use crate::scope::values::combinations;
use crate::search::{
    Code, CodedColumn, CodedPairRule, CodedReference, CodedRowRule, CodedTable, Codes, Derivation,
    Disjunct, NULL, Problem, TRUE,
};

/// A derived column is tried on all its inputs if they have no more combinations than this.
const MOST_TABULATED: u128 = 1 << 15;

struct Compiler<'a> {
    chooser: &'a ValueChooser<'a>,
    evaluator: Evaluator,
}

/// An expression over its inputs alone, with the columns that those are.
struct Localised {
    expr: Expr,
    inputs: Vec<ColumnId>,
    values: ByColumn<ColumnValues>,
}

/// A term that is not yet a column, with its code for every combination of its inputs if those are few.
struct Tabulated {
    term: CodedTerm,
    inputs: Vec<ColumnId>,
    results: Option<Vec<Option<Code>>>,
}

pub fn problem(chooser: &ValueChooser) -> Result<Problem, Stop> {
    let mut compiler = Compiler {
        chooser,
        evaluator: Evaluator::default(),
    };
    let mut tables = chooser
        .schema
        .tables
        .keys()
        .map(|table| compiler.table(table))
        .collect::<Result<ByTable<_>, _>>()?;
    for (child, definition) in chooser.schema.tables.iter_enumerated() {
        for reference in definition.references() {
            if !compiler.compares_codes(child, reference) {
                compiler.derive_reference(child, reference, &mut tables);
            }
        }
    }
    let classes = classes(chooser, &mut tables, &compiler.evaluator);
    Ok(Problem {
        tables,
        classes,
        oracle: Arc::new(compiler.evaluator),
    })
}

/// One table by itself. Its references still name tables of the whole schema.
pub fn table_alone(chooser: &ValueChooser, table: TableId) -> Result<Problem, Stop> {
    let mut compiler = Compiler {
        chooser,
        evaluator: Evaluator::default(),
    };
    let mut table = compiler.table(table)?;
    for column in &mut table.columns {
        column.class = None;
    }
    Ok(Problem {
        tables: ti_vec![table],
        classes: ByClass::new(),
        oracle: Arc::new(compiler.evaluator),
    })
}

impl Tabulated {
    fn is_always(&self, code: Code) -> bool {
        self.results
            .as_ref()
            .is_some_and(|results| results.iter().all(|&result| result == Some(code)))
    }

    /// The one input, if the term tells its values apart no more and no less than they are.
    fn as_input(&self) -> Option<ColumnId> {
        let [input] = self.inputs[..] else {
            return None;
        };
        let results = self.results.as_ref()?;
        let codes = self.term.inputs[ColumnId::first()].all_codes();
        let keeps_null = results
            .iter()
            .zip(codes)
            .all(|(result, code)| result.is_some_and(|result| (result == NULL) == (code == NULL)));
        (keeps_null && results.iter().collect::<HashSet<_>>().len() == results.len())
            .then_some(input)
    }
}

impl Compiler<'_> {
    fn table(&mut self, id: TableId) -> Result<CodedTable, Stop> {
        self.chooser.cancellation.poll()?;
        let rows = &self.chooser.settings.rows[id];
        let mut table = CodedTable {
            min_rows: *rows.start(),
            max_rows: *rows.end(),
            ..CodedTable::default()
        };
        for (column, values) in self.chooser.columns[id].iter_enumerated() {
            let class = self
                .chooser
                .membership(ColumnRef { table: id, column })
                .map(|membership| membership.class);
            table.columns.push(CodedColumn {
                codes: values.codes.clone(),
                nullable: values.nullable,
                class,
                derived: None,
            });
        }
        if table.columns.is_empty() {
            table.columns.push(CodedColumn {
                codes: Codes::Below(1),
                nullable: false,
                class: None,
                derived: None,
            });
        }
        for rule in &self.chooser.joint_rules[id] {
            if !rule.expr.columns().is_empty() {
                table.row_rules.push(self.row_rule(id, rule));
            } else if !rule.allows(&Value::Null) {
                table.columns[ColumnId::first()].codes = Codes::Below(0);
                table.columns[ColumnId::first()].nullable = false;
            }
        }
        for (constraint, schema::Constraint { rule, .. }) in
            self.chooser.schema.tables[id].constraints.iter_enumerated()
        {
            let source = ConstraintRef {
                table: id,
                constraint,
            };
            match rule {
                Rule::Pair(pair) => {
                    let compiled = self.pair_rule(source, pair, &mut table);
                    table.pair_rules.extend(compiled);
                }
                Rule::Reference(reference) if self.compares_codes(id, reference) => {
                    table.references.push(CodedReference {
                        columns: reference.columns.clone(),
                        table: reference.table,
                        targets: reference.targets.clone(),
                    });
                }
                Rule::AnyOf(_) => {
                    let disjunction = self.disjunct(source, rule, &mut table);
                    table.disjunctions.extend(disjunction);
                }
                _ => {}
            }
        }
        table.forbid_duplicates();
        Ok(table)
    }

    fn localised(&self, table: TableId, expr: &Expr) -> Localised {
        let expanded = self.chooser.schema.tables[table].expanded(expr);
        let inputs = expanded.columns();
        Localised {
            expr: expanded.substituted(&|column| {
                Expr::Column(inputs.partition_point(|&input| input < column).into())
            }),
            values: inputs
                .iter()
                .map(|&input| self.chooser.columns[table][input].clone())
                .collect(),
            inputs,
        }
    }

    fn row_rule(&mut self, table: TableId, rule: &schema::RowRule) -> CodedRowRule {
        let Localised {
            expr,
            inputs,
            values,
        } = self.localised(table, &rule.expr);
        self.evaluator.rules.push(CodedRule {
            rule: schema::RowRule { expr, ..*rule },
            inputs: values,
        });
        CodedRowRule {
            rule: self.evaluator.rules.len() - 1,
            inputs,
        }
    }

    /// `None` if the rule binds no row in this scope.
    fn pair_rule(
        &mut self,
        source: ConstraintRef,
        rule: &schema::PairRule,
        table: &mut CodedTable,
    ) -> Option<CodedPairRule> {
        let mut condition = None;
        if let Some(test) = &rule.condition {
            let test = self.tabulated(source.table, test, Collation::BINARY, None);
            if !test.is_always(TRUE) {
                if test.is_always(0) {
                    return None;
                }
                condition = Some(self.add_derived(test, table));
            }
        }
        let mut agree: Vec<ColumnId> = rule
            .agree
            .iter()
            .map(|term| self.term_column(source.table, term, table))
            .collect();
        let clash = match &rule.clash {
            // Values that overlap only themselves make it a key, which is quicker to list and can be counted.
            Clash::IfOverlap { terms, overlapping }
                if terms.len() == *overlapping
                    && terms
                        .iter()
                        .all(|term| self.is_disjoint(source.table, term)) =>
            {
                agree.extend(terms.iter().filter_map(|term| term.expr.as_column()));
                Clash::Always
            }
            Clash::IfOverlap { terms, overlapping } => {
                let mut columns = Vec::new();
                for term in terms {
                    let tabulated = self.tabulated(
                        source.table,
                        &term.expr,
                        term.collation,
                        Some(Numbering::keeping_values()),
                    );
                    columns.push(self.add_derived(tabulated, table));
                }
                Clash::IfOverlap {
                    terms: columns,
                    overlapping: *overlapping,
                }
            }
            other => other.map(|term| self.term_column(source.table, term, table)),
        };
        Some(CodedPairRule {
            agree,
            clash,
            null_is_value: rule.null_is_value,
            condition,
            constraint: Some(source.constraint),
        })
    }

    fn is_disjoint(&self, table: TableId, term: &schema::Term) -> bool {
        let column = term
            .expr
            .as_column()
            .map(|column| ColumnRef { table, column });
        column.is_some_and(|id| {
            self.chooser.membership(id).is_some() && self.chooser.values(id).domain.is_disjoint()
        })
    }

    /// A column whose codes are equal in two rows exactly if the term is.
    fn term_column(
        &mut self,
        id: TableId,
        term: &schema::Term,
        table: &mut CodedTable,
    ) -> ColumnId {
        if let Some(column) = term.expr.as_column()
            && self.has_plain_codes(ColumnRef { table: id, column }, term.collation)
        {
            return column;
        }
        let term = self.tabulated(id, &term.expr, term.collation, Some(Numbering::default()));
        term.as_input()
            .unwrap_or_else(|| self.add_derived(term, table))
    }

    fn disjunct(
        &mut self,
        source: ConstraintRef,
        rule: &Rule,
        table: &mut CodedTable,
    ) -> Option<Disjunct> {
        match rule {
            Rule::Row(row) => Some(Disjunct::Row(self.row_rule(source.table, row))),
            Rule::Pair(pair) => self.pair_rule(source, pair, table).map(Disjunct::Pair),
            Rule::AnyOf(branches) => {
                let mut compiled = Vec::new();
                for branch in branches {
                    compiled.push(
                        branch
                            .iter()
                            .filter_map(|part| self.disjunct(source, part, table))
                            .collect(),
                    );
                }
                Some(Disjunct::AnyOf(compiled))
            }
            Rule::NotNull(_) | Rule::Reference(_) => None,
        }
    }

    /// Whether two of the column's values are equal under the collation only if their codes are.
    fn has_plain_codes(&self, id: ColumnRef, collation: Collation) -> bool {
        self.chooser.membership(id).is_some()
            && self.chooser.values(id).domain.is_distinct_under(collation)
    }

    fn compares_codes(&self, child: TableId, reference: &schema::Reference) -> bool {
        reference.condition.is_none()
            && reference
                .columns
                .iter()
                .zip(&reference.targets)
                .all(|(&column, &target)| {
                    let target = ColumnRef {
                        table: reference.table,
                        column: target,
                    };
                    self.chooser
                        .membership(ColumnRef {
                            table: child,
                            column,
                        })
                        .is_some()
                        && self
                            .has_plain_codes(target, self.chooser.schema.column(target).collation)
                })
    }

    fn derive_reference(
        &mut self,
        child: TableId,
        reference: &schema::Reference,
        tables: &mut ByTable<CodedTable>,
    ) {
        let parent = reference.table;
        let mut compiled = CodedReference {
            columns: Vec::new(),
            table: parent,
            targets: Vec::new(),
        };
        for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
            let collation = self.chooser.schema.tables[parent].columns[target].collation;
            let referring = match &reference.condition {
                // NULL, which refers to nothing, in the rows that the foreign key does not bind.
                Some(condition) => Expr::Case(vec![condition.clone(), Expr::Column(column)]),
                None => Expr::Column(column),
            };
            let numbering = Numbering::default();
            let referring = self.tabulated(child, &referring, collation, Some(numbering.clone()));
            compiled
                .columns
                .push(self.add_derived(referring, &mut tables[child]));
            let referred =
                self.tabulated(parent, &Expr::Column(target), collation, Some(numbering));
            compiled
                .targets
                .push(self.add_derived(referred, &mut tables[parent]));
        }
        tables[child].references.push(compiled);
    }

    fn tabulated(
        &self,
        table: TableId,
        expr: &Expr,
        collation: Collation,
        numbering: Option<Numbering>,
    ) -> Tabulated {
        let Localised {
            expr,
            inputs,
            values,
        } = self.localised(table, expr);
        let term = CodedTerm {
            expr,
            inputs: values,
            collation,
            numbering,
        };
        let are_few = term
            .inputs
            .iter()
            .fold(1u128, |product, input| product.saturating_mul(input.size()))
            <= MOST_TABULATED;
        let results = are_few.then(|| {
            combinations(term.inputs.iter().collect())
                .map(|codes| self.evaluator.code(&term, &codes))
                .collect()
        });
        Tabulated {
            term,
            inputs,
            results,
        }
    }

    fn add_derived(
        &mut self,
        Tabulated {
            term,
            inputs,
            results,
        }: Tabulated,
        table: &mut CodedTable,
    ) -> ColumnId {
        let derived = Some(Derivation {
            term: self.evaluator.terms.len(),
            inputs,
        });
        let mut column = CodedColumn {
            codes: Codes::Below(1 << 64),
            nullable: term.numbering.is_some(),
            class: None,
            derived,
        };
        if let Some(results) = results {
            let mut different: HashSet<Code> = results.into_iter().flatten().collect();
            column.nullable = different.remove(&NULL);
            column.codes = Codes::Below(different.len() as u128);
        }
        self.evaluator.terms.push(term);
        table.columns.push_and_get_key(column)
    }
}
