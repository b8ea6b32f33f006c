//! Aggregates and window functions.

use sqlparser::ast::{self, BinaryOperator};

use super::binder::{Binder, invalid};
use crate::model::expr::Expr;
use crate::model::query::{Aggregate, Fold, Order, Slot, Window, WindowFunction};
use crate::model::schema::Dialect;
use crate::model::value::{Detail, Kind, Value};
use crate::sql::lower::typed::{Lowered, Param, Typed, mysql_decimal, unbounded, unsupported};

const AGGREGATES: [&str; 11] = [
    "count",
    "sum",
    "avg",
    "min",
    "max",
    "bool_and",
    "bool_or",
    "every",
    "string_agg",
    "group_concat",
    "array_agg",
];

/// What is between a call's parentheses.
struct CallArguments<'q> {
    /// Without a `*`.
    values: Vec<&'q ast::Expr>,
    is_distinct: bool,
    order: &'q [ast::OrderByExpr],
    separator: Option<String>,
}

fn arguments(call: &ast::Function) -> Lowered<CallArguments<'_>> {
    let odd = || unsupported(format!("{}() in this form", call.name));
    let ast::FunctionArguments::List(list) = &call.args else {
        return odd();
    };
    let is_distinct = list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct);
    let mut found = CallArguments {
        values: Vec::new(),
        is_distinct,
        order: &[],
        separator: None,
    };
    for argument in &list.args {
        match argument {
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(value)) => {
                found.values.push(value)
            }
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard) => {}
            _ => return odd(),
        }
    }
    for clause in &list.clauses {
        match clause {
            ast::FunctionArgumentClause::OrderBy(order) => found.order = order,
            ast::FunctionArgumentClause::Separator(text) => {
                found.separator = text.value.clone().into_string()
            }
            _ => return odd(),
        }
    }
    if call.within_group.is_empty() && call.null_treatment.is_none() {
        Ok(found)
    } else {
        odd()
    }
}

impl Binder<'_> {
    pub(super) fn orders(&self, list: &[ast::OrderByExpr]) -> Lowered<Vec<Order>> {
        list.iter()
            .map(|own| self.order(&self.lowerer().lower(&own.expr)?, &own.options))
            .collect()
    }

    fn frame(&self, frame: Option<&ast::WindowFrame>) -> Lowered<([Option<i64>; 2], bool)> {
        let Some(frame) = frame else {
            return Ok(([None, Some(0)], true));
        };
        let counts_rows = frame.units == ast::WindowFrameUnits::Rows;
        let end = |bound: &ast::WindowFrameBound| match bound {
            ast::WindowFrameBound::CurrentRow => Ok(Some(0)),
            ast::WindowFrameBound::Preceding(None) | ast::WindowFrameBound::Following(None) => {
                Ok(None)
            }
            _ if !counts_rows => unsupported("a RANGE or GROUPS frame with a distance"),
            ast::WindowFrameBound::Preceding(Some(rows)) => {
                Ok(Some(-(self.amount(rows)?.min(1 << 40) as i64)))
            }
            ast::WindowFrameBound::Following(Some(rows)) => {
                Ok(Some(self.amount(rows)?.min(1 << 40) as i64))
            }
        };
        Ok((
            [
                end(&frame.start_bound)?,
                frame.end_bound.as_ref().map_or(Ok(Some(0)), end)?,
            ],
            !counts_rows,
        ))
    }

    /// With what it takes from the window that it names.
    fn window_spec(&self, over: &ast::WindowType) -> Lowered<ast::WindowSpec> {
        let mut spec = match over {
            ast::WindowType::WindowSpec(spec) => spec.clone(),
            ast::WindowType::NamedWindow(name) => ast::WindowSpec {
                window_name: Some(name.clone()),
                partition_by: Vec::new(),
                order_by: Vec::new(),
                window_frame: None,
            },
        };
        let mut earlier = self.scope().named_windows.clone();
        while let Some(name) = spec.window_name.take() {
            let position = earlier
                .iter()
                .position(|own| self.is_same(&self.name(&own.0), &self.name(&name)));
            let Some(ast::NamedWindowExpr::WindowSpec(base)) =
                position.map(|position| earlier.remove(position).1)
            else {
                return invalid(format!("there is no window `{}`", name.value));
            };
            let order_by = if spec.order_by.is_empty() {
                base.order_by
            } else {
                spec.order_by
            };
            spec = ast::WindowSpec {
                order_by,
                window_frame: spec.window_frame.or(base.window_frame),
                ..base
            };
        }
        Ok(spec)
    }

    fn window_slot(&self, function: WindowFunction, over: &ast::WindowType) -> Lowered<Expr> {
        let spec = self.window_spec(over)?;
        let partition = spec
            .partition_by
            .iter()
            .map(|own| self.identity(&self.lowerer().lower(own)?))
            .collect::<Lowered<_>>()?;
        let (frame, includes_peers) = self.frame(spec.window_frame.as_ref())?;
        let window = Window {
            function,
            partition,
            order: self.orders(&spec.order_by)?,
            frame,
            includes_peers,
        };
        let mut scope = self.scope();
        scope.windows.push(window);
        self.slot(Slot::Field {
            source: scope.window_source,
            index: scope.windows.len() - 1,
        })
    }

    fn window_function(&self, name: &str, call: &ast::Function, over: &ast::WindowType) -> Lowered {
        let lowerer = self.lowerer();
        let count = Typed::new(Expr::NULL, Kind::BIGINT);
        let in_frame = |value: &ast::Expr, position| {
            let typed = lowerer.lower(value)?;
            Ok((
                WindowFunction::InFrame {
                    value: self.runnable(&typed.expr),
                    position,
                },
                typed,
            ))
        };
        let (function, shape) = match (name, &arguments(call)?.values[..]) {
            ("row_number", []) => (WindowFunction::RowNumber, count),
            ("rank", []) => (WindowFunction::Rank, count),
            ("dense_rank", []) => (WindowFunction::DenseRank, count),
            ("percent_rank", []) => (
                WindowFunction::PercentRank,
                Typed::new(Expr::NULL, Kind::DOUBLE),
            ),
            ("cume_dist", []) => (
                WindowFunction::Distribution,
                Typed::new(Expr::NULL, Kind::DOUBLE),
            ),
            ("ntile", [tiles]) if self.amount(tiles)? > 0 => {
                (WindowFunction::Tile(self.amount(tiles)?), count)
            }
            ("first_value", [value]) => in_frame(value, Some(0))?,
            ("last_value", [value]) => in_frame(value, None)?,
            ("nth_value", [value, number]) if self.amount(number)? > 0 => {
                in_frame(value, Some(self.amount(number)? - 1))?
            }
            ("lag" | "lead", [value, rest @ ..]) if rest.len() <= 2 => {
                let distance = rest
                    .first()
                    .map_or(Ok(1), |rows| self.amount(rows))?
                    .min(1 << 40) as i64;
                let options = [value]
                    .into_iter()
                    .chain(rest.get(1))
                    .map(|own| lowerer.lower(own))
                    .collect::<Lowered<_>>()?;
                let options = lowerer.unified(options)?;
                let default = options
                    .get(1)
                    .map_or(Expr::NULL, |default| self.runnable(&default.expr));
                let rows = if name == "lag" { -distance } else { distance };
                (
                    WindowFunction::Shifted {
                        value: self.runnable(&options[0].expr),
                        rows,
                        default,
                    },
                    options[0].clone(),
                )
            }
            _ => return unsupported(format!("the window function {name}()")),
        };
        let slot = self.window_slot(function, over)?;
        Ok(shape.map(|_| slot))
    }

    fn aggregate_slot(&self, aggregate: Aggregate, call: &ast::Function) -> Lowered<Expr> {
        if let Some(over) = &call.over {
            return self.window_slot(WindowFunction::Aggregate(aggregate), over);
        }
        let mut scope = self.scope();
        let slots = aggregate.value.columns();
        let is_own = |slot: &_| {
            scope
                .columns
                .iter()
                .any(|own| own.typed.expr.columns().contains(slot))
                || !matches!(self.slots.borrow()[*slot], Slot::Field { .. })
        };
        if !slots.is_empty() && !slots.iter().any(is_own) {
            return unsupported("an aggregate of an outer query's columns");
        }
        if !scope.allows_aggregates {
            return invalid(format!("{}() is not allowed here", call.name));
        }
        let index = scope
            .aggregates
            .iter()
            .position(|known| *known == aggregate)
            .unwrap_or(scope.aggregates.len());
        if index == scope.aggregates.len() {
            scope.aggregates.push(aggregate);
        }
        let source = scope.aggregate_source;
        let known = self
            .slots
            .borrow()
            .position(|slot| matches!(slot, Slot::Field { source: own, index: at } if (*own, *at) == (source, index)));
        known.map_or_else(
            || self.slot(Slot::Field { source, index }),
            |slot| Ok(Expr::Column(slot)),
        )
    }

    /// The number as it is added, and the type of the sum.
    fn summand(&self, value: Typed) -> Lowered<(Typed, Kind)> {
        let value = if self.dialect == Dialect::Mysql {
            self.lowerer().mysql_number(value)?
        } else {
            value
        };
        let kind = match (&value.kind, self.dialect) {
            (_, Dialect::Sqlite) => Kind::Any,
            _ if value.detail == Detail::Money => return unsupported("a sum of money"),
            (Kind::Float { .. }, Dialect::Mysql) => Kind::DOUBLE,
            (Kind::Float { .. }, _) => value.kind.clone(),
            (_, Dialect::Mysql) => mysql_decimal(value.scale()),
            (Kind::Integer { max, .. }, _) if *max <= i32::MAX.into() => Kind::BIGINT,
            (Kind::Integer { .. } | Kind::Decimal { .. }, _) => Kind::NUMERIC,
            _ => return unsupported("a sum of this type"),
        };
        Ok((value, kind))
    }

    fn average(&self, sum: Typed, count: Typed) -> Lowered {
        let lowerer = self.lowerer();
        let dividend = match self.dialect {
            Dialect::Sqlite => lowerer.operate(
                sum,
                &BinaryOperator::Multiply,
                Typed::new(Expr::Literal(Value::Real(1.0)), Kind::DOUBLE),
            )?,
            Dialect::Postgres => Typed {
                kind: if sum.is_float() {
                    Kind::DOUBLE
                } else {
                    Kind::NUMERIC
                },
                ..sum
            },
            Dialect::Mysql => sum,
        };
        lowerer.operate(dividend, &BinaryOperator::Divide, count)
    }

    fn aggregate(&self, name: &str, call: &ast::Function) -> Lowered {
        let lowerer = self.lowerer();
        let given = arguments(call)?;
        let mut values = given
            .values
            .iter()
            .map(|value| lowerer.lower(value))
            .collect::<Lowered<Vec<_>>>()?;
        let separator = match (name, &values[..]) {
            ("string_agg", [_, _]) | ("group_concat", [_, _]) if self.dialect != Dialect::Mysql => {
                let Some(text) = values
                    .pop()
                    .and_then(|last| last.as_string().map(str::to_owned))
                else {
                    return unsupported("a separator that is computed");
                };
                text
            }
            _ => given.separator.unwrap_or_else(|| ",".to_owned()),
        };
        let distinct = given
            .is_distinct
            .then(|| {
                values
                    .iter()
                    .map(|value| self.identity(value))
                    .collect::<Lowered<_>>()
            })
            .transpose()?;
        let filter = call
            .filter
            .as_ref()
            .map(|filter| self.condition(filter))
            .transpose()?;
        let folded = |fold: Fold, value: &Expr, order: Vec<Order>| {
            let aggregate = Aggregate {
                fold,
                value: self.runnable(value),
                distinct: distinct.clone(),
                filter: filter.clone(),
                order,
            };
            self.aggregate_slot(aggregate, call)
        };
        let count = |value: &Expr| {
            Ok(Typed::new(
                folded(Fold::Count, value, Vec::new())?,
                Kind::BIGINT,
            ))
        };
        let is_postgres = self.dialect == Dialect::Postgres;
        match (name, &values[..]) {
            ("count", []) => count(&Expr::int(1)),
            ("count", [value]) => count(&value.expr),
            ("count", several) if given.is_distinct && !is_postgres => {
                let has_null = Expr::Or(
                    several
                        .iter()
                        .map(|value| value.expr.clone().null_test())
                        .collect(),
                );
                count(&Expr::Case(vec![has_null.negated(), Expr::int(1)]))
            }
            ("sum", _) if self.dialect == Dialect::Sqlite && self.notes.is_in_migration => {
                unsupported("sum(), which can overflow")
            }
            ("sum" | "avg", [value]) => {
                let (value, kind) = self.summand(value.clone())?;
                let sum = Typed::new(folded(Fold::Sum, &value.expr, Vec::new())?, kind);
                if name == "sum" {
                    return Ok(sum);
                }
                self.average(sum, count(&value.expr)?)
            }
            ("min" | "max", [value])
                if is_postgres && matches!(value.kind, Kind::Boolean | Kind::Uuid) =>
            {
                invalid(format!("PostgreSQL has no {name}() of this type"))
            }
            ("min" | "max" | "bool_and" | "bool_or" | "every", [value])
                if is_postgres || name.starts_with('m') =>
            {
                let is_descending = matches!(name, "max" | "bool_or");
                let order = Order {
                    term: self.ranking(value)?,
                    is_descending,
                    has_nulls_first: false,
                };
                let slot = folded(Fold::First, &value.expr, vec![order])?;
                let kind = match &value.kind {
                    Kind::Unknown | Kind::Enum(_) if !is_postgres => Kind::TEXT,
                    kind if is_postgres => unbounded(kind),
                    kind => kind.clone(),
                };
                Ok(Typed {
                    kind,
                    ..value.clone().map(|_| slot)
                })
            }
            ("array_agg", [value])
                if is_postgres && !matches!(value.kind, Kind::Array(_) | Kind::Unknown) =>
            {
                let slot = folded(Fold::Collect, &value.expr, self.orders(given.order)?)?;
                Ok(Typed {
                    kind: Kind::Array(Box::new(unbounded(&value.kind))),
                    ..value.clone().map(|_| slot)
                })
            }
            ("string_agg" | "group_concat", [_, ..]) if is_postgres == (name == "string_agg") => {
                let text = match self.dialect {
                    Dialect::Mysql => lowerer.call("concat", values)?,
                    Dialect::Postgres => lowerer.argument(values.remove(0), Param::Text)?,
                    Dialect::Sqlite => values.remove(0),
                };
                let slot = folded(Fold::Join(separator), &text.expr, self.orders(given.order)?)?;
                Ok(Typed {
                    kind: Kind::TEXT,
                    ..text.map(|_| slot)
                })
            }
            _ => unsupported(format!("{name}() in this form")),
        }
    }

    /// `None` for a function of one row.
    pub(super) fn over_rows(&self, call: &ast::Function) -> Option<Lowered> {
        let name = call.name.0.last()?.as_ident()?.value.to_lowercase();
        // SQLite's min and max of several arguments are plain functions.
        let is_plain =
            name.starts_with('m') && arguments(call).is_ok_and(|given| given.values.len() > 1);
        if !AGGREGATES.contains(&name.as_str()) || is_plain {
            return call
                .over
                .as_ref()
                .map(|over| self.window_function(&name, call, over));
        }
        let preferred_aliases = std::mem::take(&mut self.scope().prefers_aliases);
        let lowered = self.aggregate(&name, call);
        self.scope().prefers_aliases = preferred_aliases;
        Some(lowered)
    }
}
