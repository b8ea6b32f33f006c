//! Says where each row and value of a schema comes from, given the schema before it.

use super::expression::{Lowerer, Notes};
use super::names::Columns;
use super::rules::timeless;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::{Cells, ColumnId, TableId};
use crate::model::expr::{Expr, Function};
use crate::model::migration::{Change, Fill, Formula, Inflow, Opaque, Stage};
use crate::model::schema::{Column, Dialect, Generation, Schema, Table};
use crate::model::value::{Kind, Value};
use crate::sql::catalog::{Catalog, ColumnDef, RelationId, RowChange};
use crate::sql::syntax::fragment::Fragment;

const MAKE_UNIQUE_VALUES: [&str; 7] = [
    "nextval",
    "gen_random_uuid",
    "uuid_generate_v4",
    "uuid_generate_v1",
    "uuidv4",
    "uuidv7",
    "uuid",
];

/// What MySQL puts into the rows that are there when a NOT NULL column without a default is added.
fn implicit_default(kind: &Kind) -> Option<&str> {
    match kind {
        Kind::Enum(labels) => labels.first().map(String::as_str),
        _ if kind.is_numeric() => Some("0"),
        _ => kind.is_textual().then_some(""),
    }
}

impl Catalog {
    fn listed(&self) -> Vec<RelationId> {
        self.ids().filter(|&id| self.is_listed(id)).collect()
    }

    /// `None` unless it is modelled, the same at any time, and rests on no assumption.
    fn formula(
        &self,
        value: &Fragment,
        over: &Cells<Column>,
        target: Option<&Column>,
        origin: &Origin,
    ) -> Option<Formula> {
        let notes = Notes::default();
        let columns = Columns {
            columns: over,
            dialect: self.dialect,
        };
        let lowerer = Lowerer::new(self, &columns, &notes);
        let typed = timeless(value, &lowerer).ok()?;
        let expr = match target {
            Some(column) => lowerer.assigned(typed, &column.ty.storage).ok()?,
            None => lowerer.as_condition(typed).ok()?,
        };
        let constant = expr
            .is_constant()
            .then(|| expr.eval(&Value::Null).ok().map(|value| value.into_owned()))
            .flatten();
        let expr = constant.map_or(expr, Expr::Literal);
        notes.assumptions.borrow().is_empty().then(|| Formula {
            expr,
            sql: value.rewritten(),
            origin: origin.clone(),
        })
    }

    /// What the rows that are there get in a new column.
    fn first_value(&self, def: &ColumnDef, default: Option<&Fragment>, column: &Column) -> Change {
        let default = default.or_else(|| {
            self.domains(&def.ty)
                .find_map(|domain| domain.value.default.as_ref())
        });
        let is_identity = column.origin.text.to_lowercase().contains(" as identity");
        let is_counter = column.generation != Generation::Given
            || is_identity
            || def.ty.is_serial() && self.dialect != Dialect::Sqlite;
        let constant = |value: Value| {
            let sql = Some(
                value
                    .as_text()
                    .map_or_else(|| value.literal(), |text| self.dialect.text(text)),
            );
            Change::Computed(Formula {
                expr: Expr::Literal(value),
                sql,
                origin: column.origin.clone(),
            })
        };
        let opaque = |is_never_null, is_unique| {
            Change::Opaque(Opaque {
                origin: column.origin.clone(),
                is_never_null,
                is_unique,
            })
        };
        match default {
            _ if is_counter => opaque(true, true),
            None if self.dialect == Dialect::Mysql && def.not_null.is_some() => {
                implicit_default(&column.ty.kind)
                    .and_then(|text| column.ty.admit(Value::text(text)))
                    .map_or(opaque(true, false), constant)
            }
            None => constant(Value::Null),
            Some(default)
                if MAKE_UNIQUE_VALUES
                    .iter()
                    .any(|function| default.calls(function)) =>
            {
                opaque(true, true)
            }
            Some(default) => self
                .formula(default, Default::default(), Some(column), &column.origin)
                .map_or_else(
                    || {
                        let typed =
                            Lowerer::new(self, &Columns::none(self.dialect), &Notes::default())
                                .fragment(default);
                        let is_clock = |node: &Expr| matches!(node, Expr::Call(Function::Clock, _));
                        opaque(
                            typed.is_ok_and(|typed| typed.expr.nodes().any(is_clock)),
                            false,
                        )
                    },
                    Change::Computed,
                ),
        }
    }

    /// The fill of a column that a statement sets, for the rows that meet `condition`.
    fn assigned_fill(
        &self,
        def: &ColumnDef,
        column: &Column,
        source: &Table,
        condition: Option<Option<&Formula>>,
    ) -> Option<Fill> {
        let (value, origin) = def.past.assigned.as_ref()?;
        let former = def.past.position.map(ColumnId::from);
        let formula = self.formula(value, &source.columns, Some(column), origin);
        let formula = match (formula, condition, former) {
            (Some(formula), None, _) => {
                let inner = if let Expr::Stored(inner, _) = &formula.expr {
                    inner
                } else {
                    &formula.expr
                };
                if let Some(copied) = inner.as_column() {
                    return Some(Fill {
                        former: Some(copied),
                        change: None,
                    });
                }
                Some(formula)
            }
            (Some(value), Some(Some(condition)), Some(former)) => {
                let sql = condition
                    .sql
                    .as_ref()
                    .zip(value.sql)
                    .map(|(condition, value)| {
                        format!(
                            "CASE WHEN {condition} THEN {value} ELSE {} END",
                            self.dialect.name(&def.name)
                        )
                    });
                let expr = Expr::Case(vec![
                    condition.expr.clone(),
                    value.expr,
                    Expr::Column(former),
                ]);
                Some(Formula {
                    expr,
                    sql,
                    origin: origin.clone(),
                })
            }
            _ => None,
        };
        Some(Fill {
            former,
            change: Some(formula.map_or_else(
                || Change::Opaque(Opaque::anything(origin)),
                Change::Computed,
            )),
        })
    }

    fn inflow(
        &self,
        id: RelationId,
        table: &Table,
        before: &Schema,
        place: &dyn Fn(RelationId) -> Option<TableId>,
    ) -> Inflow {
        let past = &self[id].past;
        let mut inflow = Inflow {
            source: place(id),
            refilled: past.refilled.clone(),
            thinned: past.thinned.clone(),
            ..Inflow::default()
        };
        let change = past.change.as_ref().map(|(change, _)| *change);
        if let Some((RowChange::CopyFrom(other), origin)) = &past.change {
            inflow.adds_to = inflow.source.map(|own| (own, origin.clone()));
            inflow.source = place(*other);
            inflow.refilled = inflow.source.is_none().then(|| origin.clone());
        }
        let nothing = Table::default();
        let source = inflow
            .source
            .map_or(&nothing, |source| &before.tables[source]);
        let condition = past.condition.as_ref().zip(past.change.as_ref());
        let condition = condition
            .map(|(condition, (_, origin))| self.formula(condition, &source.columns, None, origin));
        match (&past.change, condition.clone()) {
            (Some((RowChange::Update, _)) | None, _)
            | (Some((RowChange::CopyFrom(_), _)), None) => {}
            (Some((_, origin)), Some(None)) => inflow.thinned = Some(origin.clone()),
            (Some((RowChange::CopyFrom(_), _)), Some(filter)) => inflow.filter = filter,
            (Some((RowChange::Delete, origin)), condition) => {
                let Formula { expr, sql, .. } = condition.flatten().unwrap_or(Formula {
                    expr: Expr::int(1),
                    sql: Some("1 = 1".to_owned()),
                    origin: origin.clone(),
                });
                let sql = sql.map(|sql| format!("({sql}) IS NOT TRUE"));
                inflow.filter = Some(Formula {
                    expr: expr.truth_test().negated(),
                    sql,
                    origin: origin.clone(),
                });
            }
        }
        let is_copy = matches!(change, Some(RowChange::CopyFrom(_)));
        let condition = condition.as_ref().map(Option::as_ref).filter(|_| !is_copy);
        for (def, column) in self[id].columns.iter().zip(&table.columns) {
            let former = def
                .past
                .position
                .filter(|_| !is_copy && inflow.source.is_some())
                .map(ColumnId::from);
            let default = if is_copy {
                &def.default
            } else {
                &def.past.first_default
            };
            let mut fill = self
                .assigned_fill(def, column, source, condition)
                .unwrap_or_else(|| Fill {
                    former,
                    change: (former.is_none() && !column.is_computed())
                        .then(|| self.first_value(def, default.as_ref(), column)),
                });
            fill.former = fill.former.filter(|_| !is_copy || fill.change.is_none());
            // What a changed key does to the rows that refer to it depends on the foreign keys' actions.
            let is_referred_to = || {
                before.links().any(|(_, parent)| {
                    Some(parent.table) == inflow.source && Some(parent.column) == former
                })
            };
            let updated = def
                .past
                .assigned
                .as_ref()
                .filter(|_| change == Some(RowChange::Update) && is_referred_to());
            fill.change = def
                .past
                .overwritten
                .as_ref()
                .or(updated.map(|(_, origin)| origin))
                .map(|origin| Change::Opaque(Opaque::anything(origin)))
                .or(fill.change);
            inflow.columns.push(fill);
        }
        inflow
    }

    /// The states in the journal after the first, which is `old`.
    pub fn stages(&self, old: &Schema, cancellation: &Cancellation) -> Result<Vec<Stage>> {
        let mut stages: Vec<Stage> = Vec::new();
        for pair in self.journal.as_deref().unwrap_or_default().windows(2) {
            let before = stages.last().map_or(old, |stage| &stage.schema);
            let earlier = pair[0].listed();
            let place =
                |id: RelationId| earlier.iter().position(|&own| own == id).map(TableId::from);
            let schema = pair[1].finish(cancellation)?;
            let inflow = |(id, table)| pair[1].inflow(id, table, before, &place);
            stages.push(Stage {
                tables: pair[1]
                    .listed()
                    .into_iter()
                    .zip(&schema.tables)
                    .map(inflow)
                    .collect(),
                schema,
            });
        }
        Ok(stages)
    }

    /// `schema`, which is of this catalog, as the successor of `old`. Tables and columns go by their names.
    pub fn stage_after(&self, old: &Schema, schema: &Schema) -> Stage {
        let inflow = |table: &Table| {
            let source = old.counterpart(table).ok();
            let id = self
                .listed()
                .into_iter()
                .find(|&id| self.display_name(id) == table.name);
            let fill = |(def, column): (&ColumnDef, &Column)| {
                let former =
                    source.and_then(|source| old.tables[source].find_column(&column.name).ok());
                let is_added = former.is_none() && !column.is_computed();
                Fill {
                    former,
                    change: is_added.then(|| self.first_value(def, def.default.as_ref(), column)),
                }
            };
            let columns = id
                .iter()
                .flat_map(|&id| &self[id].columns)
                .zip(&table.columns)
                .map(fill)
                .collect();
            Inflow {
                source,
                columns,
                ..Inflow::default()
            }
        };
        Stage {
            tables: schema.tables.iter().map(inflow).collect(),
            schema: schema.clone(),
        }
    }
}
