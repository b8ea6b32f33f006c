//! One SELECT, with the ORDER BY and LIMIT that belong to it.

use sqlparser::ast::{self, Expr as Sql, SelectItem};

use super::binder::{Binder, BoundRelation, Named, invalid};
use crate::base::ids::{ColumnId, SourceId};
use crate::model::expr::{Expr, NumberFunction};
use crate::model::query::{Grouping, PlanInput, Relation, Select, Slot};
use crate::model::schema::{Dialect, Term};
use crate::model::value::{Kind, Rounding, Value};
use crate::sql::lower::typed::{Lowered, Typed, of_number, unsupported};

const MOST_CUBED: usize = 8;

/// The clause that a name or a position stands in.
#[derive(Clone, Copy, PartialEq)]
enum Clause {
    Group,
    Order,
}

/// Gives a condition to the earliest inner join that has all the sources that it needs, or else gives it back.
fn push_down(input: &mut PlanInput, condition: Expr, needed: &[SourceId]) -> Option<Expr> {
    let PlanInput::Join {
        sides,
        keeps: [false, false],
        conditions,
    } = input
    else {
        return Some(condition);
    };
    let is_of_right = sides[1]
        .sources()
        .iter()
        .any(|source| needed.contains(source));
    let left = if is_of_right {
        Some(condition)
    } else {
        push_down(&mut sides[0], condition, needed)
    };
    conditions.extend(left);
    None
}

/// Each way to take one option from each list, joined.
fn products(lists: Vec<Vec<Vec<usize>>>) -> Vec<Vec<usize>> {
    lists.into_iter().fold(vec![Vec::new()], |all, options| {
        all.iter()
            .flat_map(|before| {
                options
                    .iter()
                    .map(move |option| [&before[..], option].concat())
            })
            .collect()
    })
}

fn prefixes(units: &[Vec<usize>]) -> Vec<Vec<usize>> {
    (0..=units.len())
        .rev()
        .map(|length| units[..length].concat())
        .collect()
}

impl Binder<'_> {
    fn title(&self, expr: &Sql) -> String {
        match expr {
            Sql::Identifier(name) => self.name(name),
            Sql::CompoundIdentifier(path) => {
                path.last().map_or(String::new(), |name| self.name(name))
            }
            Sql::Nested(inner) => self.title(inner),
            Sql::Cast { expr, .. } if self.dialect == Dialect::Postgres => self.title(expr),
            Sql::Function(call) if self.dialect == Dialect::Postgres => {
                call.name.to_string().to_lowercase()
            }
            _ if self.dialect == Dialect::Postgres => "?column?".to_owned(),
            other => other.to_string(),
        }
    }

    fn items(&self, projection: &[SelectItem]) -> Lowered<Vec<Named>> {
        let mut items = Vec::new();
        for item in projection {
            match item {
                SelectItem::UnnamedExpr(expr) => {
                    items.push(Named::new(self.title(expr), self.lowerer().lower(expr)?))
                }
                SelectItem::ExprWithAlias { expr, alias } => {
                    items.push(Named::new(self.name(alias), self.lowerer().lower(expr)?))
                }
                SelectItem::Wildcard(_) => items.extend(
                    self.scope()
                        .columns
                        .iter()
                        .filter(|own| !own.is_merged)
                        .cloned(),
                ),
                SelectItem::QualifiedWildcard(
                    ast::SelectItemQualifiedWildcardKind::ObjectName(path),
                    _,
                ) => {
                    let name = path
                        .0
                        .last()
                        .and_then(|part| part.as_ident())
                        .map_or(String::new(), |name| self.name(name));
                    let count = items.len();
                    let is_its = |own: &&Named| {
                        own.qualifier
                            .as_deref()
                            .is_some_and(|qualifier| self.is_same(qualifier, &name))
                    };
                    items.extend(self.scope().columns.iter().filter(is_its).cloned());
                    if items.len() == count {
                        return invalid(format!("there is no table `{name}` in FROM"));
                    }
                }
                other => return unsupported(other),
            }
        }
        items.retain(|item| !item.is_invisible);
        Ok(items)
    }

    /// An expression that may also be the position or the name of a column of the result.
    fn result_or_expression(&self, expr: &Sql, items: &[Named], clause: Clause) -> Lowered {
        match expr {
            Sql::Value(ast::ValueWithSpan {
                value: ast::Value::Number(digits, _),
                ..
            }) => {
                let Ok(number) = digits.parse::<usize>() else {
                    return self.lowerer().lower(expr);
                };
                let item = number
                    .checked_sub(1)
                    .and_then(|position| items.get(position));
                item.map_or_else(
                    || invalid(format!("the result has no column {number}")),
                    |item| Ok(item.typed.clone()),
                )
            }
            Sql::Identifier(name) => {
                let name = self.name(name);
                let is_input =
                    clause == Clause::Group && self.matches(&self.scope(), None, &name).len() == 1;
                let item = items
                    .iter()
                    .find(|item| !is_input && self.is_same(&item.name, &name));
                item.map_or_else(|| self.lowerer().lower(expr), |item| Ok(item.typed.clone()))
            }
            _ => self.lowerer().lower(expr),
        }
    }

    /// The keys, and the grouping sets by their positions.
    fn keys(
        &self,
        group_by: &ast::GroupByExpr,
        items: &[Named],
    ) -> Lowered<(Vec<Typed>, Vec<Vec<usize>>)> {
        let ast::GroupByExpr::Expressions(list, modifiers) = group_by else {
            return unsupported("GROUP BY ALL");
        };
        let mut keys: Vec<Typed> = Vec::new();
        let mut units = |lists: &[Vec<Sql>]| {
            let mut position = |expr: &Sql| {
                let key = self.result_or_expression(expr, items, Clause::Group)?;
                let position = keys
                    .iter()
                    .position(|known| known.expr == key.expr)
                    .unwrap_or(keys.len());
                keys.extend((position == keys.len()).then_some(key));
                Ok(position)
            };
            lists
                .iter()
                .map(|list| list.iter().map(&mut position).collect())
                .collect::<Lowered<Vec<Vec<usize>>>>()
        };
        let mut options = Vec::new();
        for element in list {
            options.push(match element {
                Sql::GroupingSets(sets) => units(sets)?,
                Sql::Rollup(parts) => prefixes(&units(parts)?),
                Sql::Cube(parts) if parts.len() <= MOST_CUBED => products(
                    units(parts)?
                        .into_iter()
                        .map(|unit| vec![unit, Vec::new()])
                        .collect(),
                ),
                Sql::Tuple(parts) => units(std::slice::from_ref(parts))?,
                single => units(&[vec![single.clone()]])?,
            });
        }
        if options
            .iter()
            .fold(1usize, |count, own| count.saturating_mul(own.len()))
            > 1 << MOST_CUBED
        {
            return unsupported("so many grouping sets");
        }
        match modifiers[..] {
            [] => Ok((keys, products(options))),
            [ast::GroupByWithModifier::Rollup] => Ok((keys, prefixes(&options.concat()))),
            _ => unsupported("this form of GROUP BY"),
        }
    }

    /// PostgreSQL lets a group show only its keys, and the columns of a table whose primary key is among them.
    fn check_is_grouped(&self, expr: &Expr, keys: &[Expr]) -> Lowered<()> {
        let scope = self.scope();
        let slots = self.slots.borrow();
        let field = |slot: ColumnId| {
            if let Slot::Field { source, index } = slots[slot] {
                Some((source, index))
            } else {
                None
            }
        };
        let grouped: Vec<_> = keys
            .iter()
            .filter_map(|key| field(key.as_column()?))
            .collect();
        let is_determined = |source: SourceId| {
            let key = scope
                .tables
                .iter()
                .find(|(own, _)| *own == source)
                .and_then(|(_, table)| self.schema.tables[*table].primary_key());
            key.is_some_and(|key| {
                key.into_iter()
                    .all(|column| grouped.contains(&(source, column.into())))
            })
        };
        for slot in expr
            .rewritten(&|node| keys.contains(node).then_some(Expr::NULL))
            .columns()
        {
            let column = scope
                .columns
                .iter()
                .find(|own| own.typed.expr.as_column() == Some(slot));
            if let Some(column) =
                column.filter(|_| !field(slot).is_some_and(|(source, _)| is_determined(source)))
            {
                return invalid(format!(
                    "column `{}` must be in GROUP BY or in an aggregate",
                    column.name
                ));
            }
        }
        Ok(())
    }

    fn group(&self, select: &mut Select, keys: &[Typed], sets: Vec<Vec<usize>>) -> Lowered<()> {
        let values: Vec<Expr> = keys.iter().map(|key| self.runnable(&key.expr)).collect();
        let key_source = self.new_source();
        let fields = (0..keys.len())
            .map(|index| {
                self.slot(Slot::Field {
                    source: key_source,
                    index,
                })
            })
            .collect::<Lowered<Vec<_>>>()?;
        let terms = select
            .order
            .iter_mut()
            .map(|order| &mut order.term)
            .chain(select.distinct.iter_mut().flatten());
        for expr in select
            .items
            .iter_mut()
            .chain(&mut select.having)
            .chain(terms.map(|term| &mut term.expr))
        {
            if self.dialect == Dialect::Postgres {
                self.check_is_grouped(expr, &values)?;
            }
            if sets.len() > 1 {
                *expr = expr.rewritten(&|node| {
                    Some(fields[values.iter().position(|value| value == node)?].clone())
                });
            }
        }
        if sets.len() > 1 && (!select.windows.is_empty() || values.iter().any(Expr::is_constant)) {
            return unsupported("a window or a constant key over grouping sets");
        }
        let keys = keys
            .iter()
            .map(|key| self.identity(key))
            .collect::<Lowered<_>>()?;
        let mut scope = self.scope();
        let aggregates = std::mem::take(&mut scope.aggregates);
        select.grouping = Some(Grouping {
            keys,
            values,
            sets,
            aggregates,
            key_source,
            aggregate_source: scope.aggregate_source,
        });
        Ok(())
    }

    fn filter(&self, select: &mut Select, condition: &Sql) -> Lowered<()> {
        for part in self.condition(condition)?.conjuncts() {
            let source = |slot| {
                if let Slot::Field { source, .. } = self.slots.borrow()[slot] {
                    Some(source)
                } else {
                    None
                }
            };
            let needed: Option<Vec<SourceId>> = part.columns().into_iter().map(source).collect();
            select
                .conditions
                .extend(match select.input.as_mut().zip(needed) {
                    Some((input, needed)) => push_down(input, part.clone(), &needed),
                    None => Some(part.clone()),
                });
        }
        Ok(())
    }

    /// MySQL computes a quotient to more digits than it shows.
    pub(super) fn shown(&self, typed: &Typed) -> Expr {
        let expr = self.runnable(&typed.expr);
        let has_hidden_digits = self.dialect == Dialect::Mysql
            && matches!(typed.kind, Kind::Decimal { .. })
            && expr.nodes().any(|node| {
                matches!(
                    node,
                    Expr::Arithmetic(..) | Expr::Literal(Value::Decimal(_))
                )
            });
        if has_hidden_digits {
            of_number(
                NumberFunction::Round(Rounding::Nearest),
                [expr, Expr::int(typed.scale().into())],
            )
        } else {
            expr
        }
    }

    /// Gives a SELECT the ORDER BY, LIMIT and FETCH of its query.
    pub(super) fn arrange(
        &self,
        select: &mut Select,
        query: &ast::Query,
        items: &[Named],
    ) -> Lowered<()> {
        match query.order_by.as_ref().map(|order| &order.kind) {
            Some(ast::OrderByKind::Expressions(list)) => {
                for own in list {
                    select.order.push(self.order(
                        &self.result_or_expression(&own.expr, items, Clause::Order)?,
                        &own.options,
                    )?);
                }
            }
            Some(_) => return unsupported("ORDER BY ALL"),
            None => {}
        }
        let (limit, offset) = match &query.limit_clause {
            Some(ast::LimitClause::LimitOffset { limit, offset, .. }) => {
                (limit.as_ref(), offset.as_ref().map(|own| &own.value))
            }
            Some(ast::LimitClause::OffsetCommaLimit { offset, limit }) => {
                (Some(limit), Some(offset))
            }
            None => (None, None),
        };
        select.offset = offset.map_or(Ok(0), |offset| self.amount(offset))?;
        select.limit = limit.map(|limit| self.amount(limit)).transpose()?;
        match &query.fetch {
            Some(fetch) if fetch.percent => return unsupported("FETCH with PERCENT"),
            Some(fetch) => {
                select.limit = Some(
                    fetch
                        .quantity
                        .as_ref()
                        .map_or(Ok(1), |rows| self.amount(rows))?,
                );
                select.with_ties = fetch.with_ties;
            }
            None => {}
        }
        Ok(())
    }

    fn distinct(
        &self,
        distinct: Option<&ast::Distinct>,
        items: &[Named],
    ) -> Lowered<Option<Vec<Term>>> {
        let of_item =
            |item: &Named| self.identity(&item.typed.clone().map(|_| self.shown(&item.typed)));
        let of_expression =
            |expr| self.identity(&self.result_or_expression(expr, items, Clause::Order)?);
        match distinct {
            None | Some(ast::Distinct::All) => Ok(None),
            Some(ast::Distinct::Distinct) => {
                items.iter().map(of_item).collect::<Lowered<_>>().map(Some)
            }
            Some(ast::Distinct::On(list)) => list
                .iter()
                .map(of_expression)
                .collect::<Lowered<_>>()
                .map(Some),
        }
    }

    /// In a scope of its own. `query` is set if its ORDER BY and LIMIT are this SELECT's.
    pub(super) fn select(
        &self,
        syntax: &ast::Select,
        query: Option<&ast::Query>,
    ) -> Lowered<BoundRelation> {
        if syntax.into.is_some()
            || syntax.top.is_some()
            || syntax.qualify.is_some()
            || !syntax.lateral_views.is_empty()
        {
            return unsupported("this form of SELECT");
        }
        let mut select = Select {
            input: self.input(&syntax.from)?,
            ..Select::default()
        };
        self.scope().named_windows.clone_from(&syntax.named_window);
        if let Some(condition) = &syntax.selection {
            self.filter(&mut select, condition)?;
        }
        self.scope().allows_aggregates = true;
        let items = self.items(&syntax.projection)?;
        if self.dialect != Dialect::Postgres {
            self.scope().aliases.clone_from(&items);
        }
        let (keys, sets) = self.keys(&syntax.group_by, &items)?;
        if let Some(condition) = &syntax.having {
            // In MySQL a name there is that of the result's column, unless a column that is grouped by has it.
            let is_key = |name: &str| {
                self.matches(&self.scope(), None, name)
                    .iter()
                    .any(|own| keys.iter().any(|key| key.expr == own.expr))
            };
            let mut aliases = std::mem::take(&mut self.scope().aliases);
            aliases.retain(|alias| {
                !is_key(&alias.name) || keys.iter().any(|key| key.expr == alias.typed.expr)
            });
            self.scope().aliases = aliases;
            self.scope().prefers_aliases = self.dialect == Dialect::Mysql;
            select.having = Some(self.condition(condition)?);
            self.scope().prefers_aliases = false;
        }
        select.distinct = self.distinct(syntax.distinct.as_ref(), &items)?;
        query.map_or(Ok(()), |query| self.arrange(&mut select, query, &items))?;
        select.items = items.iter().map(|item| self.shown(&item.typed)).collect();
        select.windows = std::mem::take(&mut self.scope().windows);
        select.window_source = self.scope().window_source;
        let has_groups =
            !matches!(&syntax.group_by, ast::GroupByExpr::Expressions(list, _) if list.is_empty());
        if has_groups
            || !self.scope().aggregates.is_empty()
            || select.having.is_some() && self.dialect == Dialect::Postgres
        {
            self.group(&mut select, &keys, sets)?;
        }
        Ok(BoundRelation {
            relation: Relation::Select(Box::new(select)),
            columns: items,
        })
    }
}
