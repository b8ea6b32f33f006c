//! Whole queries: WITH, VALUES and the set operations.

use std::rc::Rc;

use sqlparser::ast::{self, SetExpr, SetQuantifier};

use super::binder::{Binder, BoundRelation, Common, CommonBody, Named, invalid};
use crate::model::expr::Expr;
use crate::model::query::{Combination, PlanInput, Relation, Select, SetOperator};
use crate::model::schema::Dialect;
use crate::sql::lower::typed::{Lowered, Typed, unsupported};

/// Views may name each other in a circle.
const DEEPEST: usize = 64;

impl Binder<'_> {
    fn values(&self, values: &ast::Values) -> Lowered<BoundRelation> {
        let width = values.rows.first().map_or(0, |row| row.len());
        if values.rows.iter().any(|row| row.len() != width) {
            return invalid("the rows of VALUES differ in length");
        }
        let mut rows = vec![Vec::new(); values.rows.len()];
        let mut columns = Vec::new();
        for position in 0..width {
            let cells = values
                .rows
                .iter()
                .map(|row| self.lowerer().lower(&row[position]))
                .collect::<Lowered<_>>()?;
            let cells = self.lowerer().unified(cells)?;
            rows.iter_mut()
                .zip(&cells)
                .for_each(|(row, cell)| row.push(self.runnable(&cell.expr)));
            columns.push(Named::new(
                format!("column{}", position + 1),
                cells[0].clone().map(|_| Expr::int(0)),
            ));
        }
        Ok(BoundRelation {
            relation: Relation::Values(rows),
            columns,
        })
    }

    /// Both sides with the types that they share, and the columns of their combination.
    fn aligned(&self, sides: [BoundRelation; 2]) -> Lowered<([Relation; 2], Vec<Named>)> {
        if sides[0].columns.len() != sides[1].columns.len() {
            return invalid("the sides of a set operation differ in their number of columns");
        }
        let sources = [self.new_source(), self.new_source()];
        let mut fields = [
            self.fields(sources[0], &sides[0].columns)?,
            self.fields(sources[1], &sides[1].columns)?,
        ];
        // A string that has no type yet takes that of the other side.
        for (field, column) in fields
            .iter_mut()
            .flatten()
            .zip(sides.iter().flat_map(|side| &side.columns))
        {
            if column.typed.kind == crate::model::value::Kind::Unknown
                && column.typed.expr.is_constant()
            {
                field.typed = column.typed.clone();
            }
        }
        let mut items: [Vec<Expr>; 2] = Default::default();
        let mut columns = Vec::new();
        for (left, right) in fields[0].iter().zip(&fields[1]) {
            let unified: Vec<Typed> = self
                .lowerer()
                .unified(vec![left.typed.clone(), right.typed.clone()])?;
            items
                .iter_mut()
                .zip(&unified)
                .for_each(|(own, typed)| own.push(self.runnable(&typed.expr)));
            columns.push(Named::new(
                left.name.clone(),
                unified[0].clone().map(|_| Expr::int(0)),
            ));
        }
        let mut parts = sources.into_iter().zip(items);
        let converted = sides.map(|side| {
            let (source, items) = parts.next().unwrap_or_default();
            let input = Some(PlanInput::Source {
                source,
                relation: side.relation,
                is_lateral: false,
            });
            Relation::Select(Box::new(Select {
                input,
                items,
                ..Select::default()
            }))
        });
        Ok((converted, columns))
    }

    fn combined(
        &self,
        operator: SetOperator,
        quantifier: SetQuantifier,
        sides: [BoundRelation; 2],
    ) -> Lowered<BoundRelation> {
        let keeps_duplicates = match quantifier {
            SetQuantifier::All => true,
            SetQuantifier::None | SetQuantifier::Distinct => false,
            _ => return unsupported("a set operation BY NAME"),
        };
        let (sides, columns) = self.aligned(sides)?;
        let source = self.new_source();
        let compares_rows =
            !keeps_duplicates || matches!(operator, SetOperator::Intersect | SetOperator::Except);
        let fields = if compares_rows {
            self.fields(source, &columns)?
        } else {
            Vec::new()
        };
        let identity = fields
            .iter()
            .map(|field| self.identity(&field.typed))
            .collect::<Lowered<_>>()?;
        let combination = Combination {
            operator,
            keeps_duplicates,
            sides,
            identity,
            source,
        };
        Ok(BoundRelation {
            relation: Relation::Combined(Box::new(combination)),
            columns,
        })
    }

    fn body(&self, body: &SetExpr) -> Lowered<BoundRelation> {
        match body {
            SetExpr::Select(select) => self.in_scope(|| self.select(select, None)),
            SetExpr::Query(query) => self.query(query),
            SetExpr::Values(values) => self.in_scope(|| self.values(values)),
            SetExpr::SetOperation {
                left,
                op,
                set_quantifier,
                right,
            } => {
                let operator = match op {
                    ast::SetOperator::Union => SetOperator::Union,

                    ast::SetOperator::Intersect => SetOperator::Intersect,
                    _ => SetOperator::Except,
                };
                self.combined(
                    operator,
                    *set_quantifier,
                    [
                        self.nested(|| self.body(left))?,
                        self.nested(|| self.body(right))?,
                    ],
                )
            }
            SetExpr::Table(_) => unsupported("TABLE as a query"),
            _ => invalid("only a query that reads can be run"),
        }
    }

    fn nested(&self, bind: impl FnOnce() -> Lowered<BoundRelation>) -> Lowered<BoundRelation> {
        let depth = self.depth.replace(self.depth.get() + 1);
        let bound = if depth < DEEPEST {
            bind()
        } else {
            unsupported("a query nested this deep")
        };
        self.depth.set(depth);
        bound
    }

    /// A query of WITH RECURSIVE, which need not name itself.
    pub(super) fn recursion(&self, common: &Common, query: &ast::Query) -> Lowered<BoundRelation> {
        let SetExpr::SetOperation {
            left,
            op: ast::SetOperator::Union,
            set_quantifier,
            right,
        } = &*query.body
        else {
            return self.query(query);
        };
        let names_itself = right
            .to_string()
            .to_lowercase()
            .contains(&common.name.to_lowercase());
        if !names_itself
            || query.with.is_some()
            || query.order_by.is_some()
            || query.limit_clause.is_some()
        {
            return self.query(query);
        }
        let start = self.renamed(self.body(left)?, &common.columns)?;
        let working = self.new_source();
        let columns = start.columns.iter().map(|own| Named {
            typed: own.typed.clone().map(|_| Expr::int(0)),
            ..own.clone()
        });
        self.commons.borrow_mut().push(Common {
            body: CommonBody::Working(working, columns.collect()),
            ..common.clone()
        });
        let step = self.body(right);
        self.commons.borrow_mut().pop();
        self.combined(
            SetOperator::Recursion(working),
            *set_quantifier,
            [start, step?],
        )
    }

    fn arranged(&self, query: &ast::Query) -> Lowered<BoundRelation> {
        if let SetExpr::Select(select) = &*query.body {
            return self.in_scope(|| self.select(select, Some(query)));
        }
        let bound = self.body(&query.body)?;
        if query.order_by.is_none() && query.limit_clause.is_none() && query.fetch.is_none() {
            return Ok(bound);
        }
        self.in_scope(|| {
            let input = Some(self.source(bound, None, false)?);
            let columns = self.scope().columns.clone();
            let mut select = Select {
                input,
                items: columns.iter().map(|own| own.typed.expr.clone()).collect(),
                ..Select::default()
            };
            self.arrange(&mut select, query, &columns)?;
            Ok(BoundRelation {
                relation: Relation::Select(Box::new(select)),
                columns,
            })
        })
    }

    pub fn query(&self, query: &ast::Query) -> Lowered<BoundRelation> {
        if !query.locks.is_empty() || query.for_clause.is_some() {
            return unsupported("a query that locks rows");
        }
        let count = self.commons.borrow().len();
        if let Some(with) = &query.with {
            for common in &with.cte_tables {
                self.commons.borrow_mut().push(Common {
                    name: self.name(&common.alias.name),
                    columns: common
                        .alias
                        .columns
                        .iter()
                        .map(|column| self.name(&column.name))
                        .collect(),
                    body: CommonBody::Query {
                        query: Rc::new((*common.query).clone()),
                        is_recursive: with.recursive || self.dialect == Dialect::Sqlite,
                    },
                    scopes: self.scopes.borrow().len(),
                });
            }
        }
        let bound = self.nested(|| self.arranged(query));
        self.commons.borrow_mut().truncate(count);
        bound
    }
}
