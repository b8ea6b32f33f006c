//! FROM: tables, views, WITH queries, subqueries and their joins.

use sqlparser::ast::{self, JoinConstraint, JoinOperator, TableFactor};

use super::binder::{Binder, BoundRelation, Common, CommonBody, Named, invalid};
use crate::base::ids::TableId;
use crate::base::text::suggestion;
use crate::model::expr::{Comparison, Expr};
use crate::model::query::{PlanInput, Relation};
use crate::model::schema::{Dialect, Generation, TableOrView, View};
use crate::sql::lower::names::typed_column;
use crate::sql::lower::typed::{Lowered, Refusal, unsupported};
use crate::sql::syntax::statement::{parse_query, view_definition};

impl Binder<'_> {
    pub(super) fn renamed(
        &self,
        mut bound: BoundRelation,
        names: &[String],
    ) -> Lowered<BoundRelation> {
        if names.len() > bound.columns.len() {
            return invalid("more names are given than there are columns");
        }
        bound
            .columns
            .iter_mut()
            .zip(names)
            .for_each(|(column, name)| column.name.clone_from(name));
        Ok(bound)
    }

    /// Runs `bind` with only the first scopes and WITH queries visible.
    fn with_first<T>(
        &self,
        scopes: usize,
        commons: usize,
        bind: impl FnOnce() -> Lowered<T>,
    ) -> Lowered<T> {
        let hidden_scopes = self.scopes.borrow_mut().split_off(scopes);
        let hidden_commons = self.commons.borrow_mut().split_off(commons);
        let bound = bind();
        self.scopes.borrow_mut().extend(hidden_scopes);
        self.commons.borrow_mut().truncate(commons);
        self.commons.borrow_mut().extend(hidden_commons);
        bound
    }

    fn common(&self, position: usize) -> Lowered<BoundRelation> {
        let common: Common = self.commons.borrow()[position].clone();
        let bound = match &common.body {
            CommonBody::Working(source, columns) => BoundRelation {
                relation: Relation::Working(*source),
                columns: columns.clone(),
            },
            CommonBody::Query {
                query,
                is_recursive,
            } => self.with_first(common.scopes, position, || {
                if *is_recursive {
                    self.recursion(&common, query)
                } else {
                    self.query(query)
                }
            })?,
        };
        self.renamed(bound, &common.columns)
    }

    fn view(&self, view: &View) -> Lowered<BoundRelation> {
        let name = &view.name;
        let in_view = |message: String| {
            if message.starts_with("in view") {
                message
            } else {
                format!("in view `{name}`: {message}")
            }
        };
        view.check_is_current().or_else(unsupported)?;
        let Some((names, query)) = view_definition(&view.sql, self.dialect) else {
            return unsupported(format!("view `{name}`"));
        };
        let query = parse_query(&query, self.dialect)
            .map_err(|message| Refusal::Unsupported(in_view(message)))?;
        let outer_path = self.search_path.replace(view.search_path.clone());
        let bound = self.with_first(0, 0, || self.query(&query));
        self.search_path.replace(outer_path);
        self.renamed(
            bound.map_err(
                |(Refusal::Invalid(message) | Refusal::Unsupported(message))| {
                    Refusal::Unsupported(in_view(message))
                },
            )?,
            &names,
        )
    }

    fn named(&self, path: &[String]) -> Lowered<BoundRelation> {
        let name = &path[path.len() - 1];
        let common = self
            .commons
            .borrow()
            .iter()
            .rposition(|own| path.len() == 1 && self.is_same(&own.name, name));
        if let Some(position) = common {
            return self.common(position);
        }
        let search_path = self.search_path.borrow().clone();
        // Files need not agree with queries on the name of a MySQL database, or on SQLite's `main`.
        let named_database = path
            .first()
            .filter(|_| path.len() > 1 && self.dialect != Dialect::Postgres)
            .cloned();
        let search_path: Vec<String> = search_path.into_iter().chain(named_database).collect();
        match self.schema.table_or_view(path, &search_path) {
            Some(TableOrView::Table(id)) => self.table(id),
            Some(TableOrView::View(view)) => self.view(view),
            None if self.catalog.find(path).is_some() => unsupported(format!(
                "`{name}`, a partition or a table that is left out,"
            )),
            None => {
                let others = self
                    .schema
                    .tables
                    .iter()
                    .map(|own| own.name.as_str())
                    .filter(|own| own != name);
                invalid(format!(
                    "there is no table `{}`{}",
                    path.join("."),
                    suggestion(name, others)
                ))
            }
        }
    }

    fn table(&self, id: TableId) -> Lowered<BoundRelation> {
        let table = &self.schema.tables[id];
        if table.has_heirs {
            return unsupported("a table that others inherit from");
        }
        let column = |column: &crate::model::schema::Column| {
            let is_unknown = column.generation == Generation::Computed(None);
            let typed = typed_column(Expr::int(0), column, self.dialect);
            if is_unknown {
                unsupported(format!("the generated column `{}`", column.name))
            } else {
                Ok(Named {
                    is_invisible: column.is_invisible,
                    ..Named::new(column.name.clone(), typed)
                })
            }
        };
        Ok(BoundRelation {
            relation: Relation::Table(id),
            columns: table.columns.iter().map(column).collect::<Lowered<_>>()?,
        })
    }

    /// Adds its columns to the scope.
    pub(super) fn source(
        &self,
        bound: BoundRelation,
        qualifier: Option<String>,
        is_lateral: bool,
    ) -> Lowered<PlanInput> {
        let source = self.new_source();
        let columns = self.fields(source, &bound.columns)?;
        let mut scope = self.scope();
        scope
            .columns
            .extend(columns.into_iter().map(|column| Named {
                qualifier: qualifier.clone(),
                ..column
            }));
        if let Relation::Table(table) = bound.relation {
            scope.tables.push((source, table));
        }
        Ok(PlanInput::Source {
            source,
            relation: bound.relation,
            is_lateral,
        })
    }

    fn factor(&self, factor: &TableFactor) -> Lowered<PlanInput> {
        let (bound, name, alias, is_lateral) = match factor {
            TableFactor::Table {
                name,
                alias,
                args: None,
                sample: None,
                partitions,
                version: None,
                ..
            } if partitions.is_empty() => {
                let path: Vec<String> = name
                    .0
                    .iter()
                    .filter_map(|part| part.as_ident())
                    .map(|part| self.name(part))
                    .collect();
                (self.named(&path)?, path.last().cloned(), alias, false)
            }
            TableFactor::Derived {
                lateral: true,
                subquery,
                alias,
                sample: None,
            } => (self.query(subquery)?, None, alias, true),
            TableFactor::Derived {
                subquery,
                alias,
                sample: None,
                ..
            } => {
                let [scopes, commons] =
                    [self.scopes.borrow().len() - 1, self.commons.borrow().len()];
                (
                    self.with_first(scopes, commons, || self.query(subquery))?,
                    None,
                    alias,
                    false,
                )
            }
            TableFactor::NestedJoin {
                table_with_joins,
                alias: None,
            } => return self.joined(table_with_joins),
            other => return unsupported(format!("{other} in FROM")),
        };
        let names: Vec<String> = alias
            .iter()
            .flat_map(|alias| &alias.columns)
            .map(|column| self.name(&column.name))
            .collect();
        self.source(
            self.renamed(bound, &names)?,
            alias.as_ref().map(|alias| self.name(&alias.name)).or(name),
            is_lateral,
        )
    }

    /// Compares the columns of these names on both sides, and puts one for each before the others.
    fn merge(&self, names: &[String], starts: [usize; 2], keeps: [bool; 2]) -> Lowered<Vec<Expr>> {
        let mut conditions = Vec::new();
        let mut merged = Vec::new();
        for name in names {
            let take = |side: std::ops::Range<usize>| {
                let mut scope = self.scope();
                let column = scope.columns[side]
                    .iter_mut()
                    .find(|own| !own.is_merged && self.is_same(&own.name, name));
                let Some(column) = column else {
                    return invalid(format!(
                        "`{name}` is not a column of both sides of its join"
                    ));
                };
                column.is_merged = true;
                Ok(column.typed.clone())
            };
            let end = self.scope().columns.len();
            let [left, right] = [take(starts[0]..starts[1])?, take(starts[1]..end)?];
            conditions.push(
                self.runnable(
                    &self
                        .lowerer()
                        .compare(left.clone(), Comparison::Equal, right.clone())?
                        .expr,
                ),
            );
            merged.push(Named::new(
                name.clone(),
                match keeps {
                    [true, true] => self.lowerer().call("coalesce", vec![left, right])?,
                    [false, true] => right,
                    _ => left,
                },
            ));
        }
        self.scope().columns.splice(starts[0]..starts[0], merged);
        Ok(conditions)
    }

    fn joined(&self, item: &ast::TableWithJoins) -> Lowered<PlanInput> {
        let start = self.scope().columns.len();
        let mut input = self.factor(&item.relation)?;
        for join in &item.joins {
            let (keeps, constraint) = match &join.join_operator {
                JoinOperator::Join(on)
                | JoinOperator::Inner(on)
                | JoinOperator::CrossJoin(on)
                | JoinOperator::StraightJoin(on) => ([false; 2], on),
                JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => ([true, false], on),
                JoinOperator::Right(on) | JoinOperator::RightOuter(on) => ([false, true], on),
                JoinOperator::FullOuter(_) if self.dialect == Dialect::Mysql => {
                    return invalid("MySQL has no FULL JOIN");
                }
                JoinOperator::FullOuter(on) => ([true; 2], on),
                _ => return unsupported("this kind of join"),
            };
            let middle = self.scope().columns.len();
            let right = self.factor(&join.relation)?;
            let conditions = match constraint {
                JoinConstraint::None => Vec::new(),
                JoinConstraint::On(condition) => self
                    .condition(condition)?
                    .conjuncts()
                    .into_iter()
                    .cloned()
                    .collect(),
                JoinConstraint::Using(names) => {
                    let names: Vec<String> = names
                        .iter()
                        .filter_map(|name| name.0.last()?.as_ident())
                        .map(|name| self.name(name))
                        .collect();
                    self.merge(&names, [start, middle], keeps)?
                }
                JoinConstraint::Natural => {
                    let columns = self.scope().columns.clone();
                    let is_shared = |own: &&Named| {
                        !own.is_merged
                            && columns[middle..]
                                .iter()
                                .any(|other| self.is_same(&own.name, &other.name))
                    };
                    let names: Vec<String> = columns[start..middle]
                        .iter()
                        .filter(is_shared)
                        .map(|own| own.name.clone())
                        .collect();
                    self.merge(&names, [start, middle], keeps)?
                }
                JoinConstraint::UsingAlias(..) => return unsupported("USING with an alias"),
            };
            input = PlanInput::Join {
                sides: Box::new([input, right]),
                keeps,
                conditions,
            };
        }
        Ok(input)
    }

    pub(super) fn input(&self, items: &[ast::TableWithJoins]) -> Lowered<Option<PlanInput>> {
        let is_dual = |item: &ast::TableWithJoins| {
            self.dialect == Dialect::Mysql && item.to_string().eq_ignore_ascii_case("dual")
        };
        let mut input = None;
        for item in items.iter().filter(|item| !is_dual(item)) {
            let next = self.joined(item)?;
            input = Some(match input {
                Some(before) => PlanInput::Join {
                    sides: Box::new([before, next]),
                    keeps: [false; 2],
                    conditions: Vec::new(),
                },
                None => next,
            });
        }
        Ok(input)
    }
}
