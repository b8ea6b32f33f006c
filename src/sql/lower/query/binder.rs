//! The names that are visible at a place in a query, and the slots made so far.

use std::cell::{Cell, RefCell, RefMut};

use sqlparser::ast;

use super::Fidelity;
use crate::base::ids::{ByColumn, SourceId, TableId};
use crate::base::text::suggestion;
use crate::model::expr::{Comparison, Expr, Function};
use crate::model::query::{Aggregate, Order, Relation, Slot, Window};
use crate::model::schema::{Dialect, Schema, Term};
use crate::model::value::Kind;
use crate::sql::catalog::Catalog;
use crate::sql::lower::expression::{Lowerer, Notes};
use crate::sql::lower::names::Names;
use crate::sql::lower::typed::{Comparable, Lowered, Refusal, Typed, unsupported};
use crate::sql::syntax::fragment::same_name;

/// Views that name each other twice double with each step.
const MOST_SLOTS: usize = 200_000;

#[derive(Clone)]
pub struct Named {
    pub qualifier: Option<String>,
    pub name: String,
    pub typed: Typed,
    /// Set once USING has merged it with another, so that only its qualified name finds it.
    pub is_merged: bool,
    /// Whether `*` leaves it out.
    pub is_invisible: bool,
}

/// A relation with its columns, whose types count and whose expressions do not.
pub struct BoundRelation {
    pub relation: Relation,
    pub columns: Vec<Named>,
}

/// One SELECT.
#[derive(Default)]
pub struct NameScope {
    pub columns: Vec<Named>,
    /// The sources that are tables.
    pub tables: Vec<(SourceId, TableId)>,
    /// The names of its result, where they are visible.
    pub aliases: Vec<Named>,
    pub prefers_aliases: bool,
    pub allows_aggregates: bool,
    pub aggregates: Vec<Aggregate>,
    pub aggregate_source: SourceId,
    pub windows: Vec<Window>,
    pub window_source: SourceId,
    pub named_windows: Vec<ast::NamedWindowDefinition>,
}

/// A query that WITH has named.
#[derive(Clone)]
pub struct Common {
    pub name: String,
    pub columns: Vec<String>,
    pub body: CommonBody,
    /// How many scopes were open where it was named.
    pub scopes: usize,
}

#[derive(Clone)]
pub enum CommonBody {
    Query {
        query: std::rc::Rc<ast::Query>,
        is_recursive: bool,
    },
    /// Within its own recursion.
    Working(SourceId, Vec<Named>),
}

pub struct Binder<'a> {
    pub catalog: &'a Catalog,
    pub schema: &'a Schema,
    pub dialect: Dialect,
    pub notes: Notes,
    fidelity: Fidelity,
    pub slots: RefCell<ByColumn<Slot>>,
    pub sources: Cell<usize>,
    pub scopes: RefCell<Vec<NameScope>>,
    pub commons: RefCell<Vec<Common>>,
    /// That of the view that is being read, or else the session's.
    pub search_path: RefCell<Vec<String>>,
    /// How many queries are open.
    pub depth: Cell<usize>,
}

pub fn invalid<T>(message: impl Into<String>) -> Lowered<T> {
    Err(Refusal::Invalid(message.into()))
}

impl Named {
    pub fn new(name: String, typed: Typed) -> Named {
        Named {
            qualifier: None,
            name,
            typed,
            is_merged: false,
            is_invisible: false,
        }
    }
}

impl<'a> Binder<'a> {
    pub fn new(catalog: &'a Catalog, schema: &'a Schema, fidelity: Fidelity) -> Self {
        Binder {
            catalog,
            schema,
            dialect: catalog.dialect,
            notes: if fidelity == Fidelity::Writing {
                Notes::of_migration()
            } else {
                Notes::default()
            },
            fidelity,
            slots: RefCell::default(),
            sources: Cell::new(0),
            scopes: RefCell::default(),
            commons: RefCell::default(),
            search_path: RefCell::new(catalog.query_search_path()),
            depth: Cell::new(0),
        }
    }

    pub fn lowerer(&self) -> Lowerer<'_> {
        Lowerer::new(self.catalog, self, &self.notes)
    }

    /// The innermost. It must not be held while anything is lowered.
    pub fn scope(&self) -> RefMut<'_, NameScope> {
        RefMut::map(self.scopes.borrow_mut(), |scopes| {
            scopes.last_mut().expect("an expression is within a SELECT")
        })
    }

    /// Runs `bind` in a new scope.
    pub fn in_scope<T>(&self, bind: impl FnOnce() -> Lowered<T>) -> Lowered<T> {
        let scope = NameScope {
            aggregate_source: self.new_source(),
            window_source: self.new_source(),
            ..NameScope::default()
        };
        self.scopes.borrow_mut().push(scope);
        let bound = bind();
        self.scopes.borrow_mut().pop();
        bound
    }

    pub fn new_source(&self) -> SourceId {
        self.sources.replace(self.sources.get() + 1).into()
    }

    pub fn slot(&self, slot: Slot) -> Lowered<Expr> {
        let id = self.slots.borrow_mut().push_and_get_key(slot);
        if usize::from(id) < MOST_SLOTS {
            Ok(Expr::Column(id))
        } else {
            unsupported("a query this large")
        }
    }

    /// The columns as the fields of a source.
    pub fn fields(&self, source: SourceId, columns: &[Named]) -> Lowered<Vec<Named>> {
        let field = |(index, column): (usize, &Named)| {
            let expr = self.slot(Slot::Field { source, index })?;
            // A string that nothing has given a type is text from here on.
            let is_text = column.typed.kind == Kind::Unknown
                && !column.typed.is_null()
                && self.dialect != Dialect::Sqlite;
            let kind = if is_text {
                Kind::TEXT
            } else {
                column.typed.kind.clone()
            };
            let expr = if column.typed.is_null() {
                Expr::NULL
            } else {
                expr
            };
            Ok(Named {
                is_invisible: column.is_invisible,
                ..Named::new(
                    column.name.clone(),
                    Typed {
                        expr,
                        kind,
                        ..column.typed
                    },
                )
            })
        };
        columns.iter().enumerate().map(field).collect()
    }

    pub fn name(&self, name: &ast::Ident) -> String {
        if self.dialect == Dialect::Postgres {
            self.lowerer().folded_name(name)
        } else {
            name.value.clone()
        }
    }

    pub fn is_same(&self, a: &str, b: &str) -> bool {
        same_name(self.dialect, a, b)
    }

    /// As a query computes it: in MySQL's queries a division by zero is NULL, and the clock is a slot.
    pub fn runnable(&self, expr: &Expr) -> Expr {
        expr.rewritten(&|node| match node {
            Expr::Call(Function::Clock, _) => self.slot(Slot::Clock).ok(),
            Expr::Arithmetic(operator, sides, numbers)
                if operator.divides() && self.dialect == Dialect::Mysql && self.is_in_query() =>
            {
                let sides = Box::new([self.runnable(&sides[0]), self.runnable(&sides[1])]);
                let is_by_zero = sides[1].clone().compare(Comparison::Equal, Expr::int(0));
                let is_safe =
                    matches!(&sides[1], Expr::Literal(value) if value.as_integer() != Some(0));
                let quotient = Expr::Arithmetic(*operator, sides, *numbers);
                Some(if is_safe {
                    quotient
                } else {
                    Expr::Case(vec![is_by_zero, Expr::NULL, quotient])
                })
            }
            _ => None,
        })
    }

    pub fn condition(&self, expr: &ast::Expr) -> Lowered<Expr> {
        let condition = self
            .lowerer()
            .condition(expr)
            .or_else(|refusal| self.excuse(refusal).map(|typed| typed.expr))?;
        Ok(self.runnable(&condition))
    }

    fn term(&self, typed: &Typed, comparison: Comparison) -> Lowered<Term> {
        let comparable = self
            .lowerer()
            .comparable(typed.clone(), comparison, typed.clone());
        let Comparable {
            sides: [expr, _],
            collation,
        } = match comparable {
            Err(_) if self.fidelity == Fidelity::Rough => {
                return Ok(Term {
                    expr: Expr::NULL,
                    collation: crate::model::value::Collation::BINARY,
                });
            }
            other => other?,
        };
        Ok(Term {
            expr: self.runnable(&expr),
            collation,
        })
    }

    /// What says whether two rows have the same value.
    pub fn identity(&self, typed: &Typed) -> Lowered<Term> {
        self.term(typed, Comparison::Equal)
    }

    /// As MIN and MAX compare.
    pub fn ranking(&self, typed: &Typed) -> Lowered<Term> {
        self.term(typed, Comparison::Less)
    }

    pub fn order(&self, typed: &Typed, options: &ast::OrderByOptions) -> Lowered<Order> {
        let is_descending = match options.sort {
            Some(ast::OrderBySort::Using(_)) => return unsupported("ORDER BY with USING"),
            ref sort => *sort == Some(ast::OrderBySort::Desc),
        };
        if options.nulls_first.is_some() && self.dialect == Dialect::Mysql {
            return invalid("MySQL has no NULLS FIRST or NULLS LAST");
        }
        let term = match &typed.kind {
            Kind::Enum(labels) => self.ranking(&Typed::new(
                self.lowerer().enum_rank(typed, labels)?,
                Kind::INTEGER,
            ))?,
            Kind::Set(_) => return unsupported("the order of a SET"),
            _ => self.ranking(typed)?,
        };
        // NULL is above all values in PostgreSQL, and below them in the others.
        let has_nulls_first = options
            .nulls_first
            .unwrap_or(is_descending == (self.dialect == Dialect::Postgres));
        Ok(Order {
            term,
            is_descending,
            has_nulls_first,
        })
    }

    /// A whole number that is not negative.
    pub fn amount(&self, expr: &ast::Expr) -> Lowered<usize> {
        let typed = self.in_scope(|| self.lowerer().lower(expr))?;
        let number = typed
            .expr
            .as_literal()
            .and_then(|value| usize::try_from(value.as_integer()?).ok());
        number.map_or_else(|| unsupported(format!("the amount {expr}")), Ok)
    }

    /// The columns of a scope that a name may stand for.
    pub fn matches(&self, scope: &NameScope, qualifier: Option<&str>, name: &str) -> Vec<Typed> {
        let is_meant = |column: &&Named| match qualifier {
            Some(qualifier) => column
                .qualifier
                .as_deref()
                .is_some_and(|own| self.is_same(own, qualifier)),
            None => !column.is_merged,
        };
        scope
            .columns
            .iter()
            .filter(is_meant)
            .filter(|own| self.is_same(&own.name, name))
            .map(|own| own.typed.clone())
            .collect()
    }
}

impl Names for Binder<'_> {
    fn spelling(&self, _name: &str) -> Option<&str> {
        None
    }

    fn resolve(&self, path: &[ast::Ident]) -> Option<Lowered> {
        let mut names = path.iter().rev().map(|name| self.name(name));
        let name = names.next()?;
        let qualifier = names.next();
        for scope in self.scopes.borrow().iter().rev() {
            let alias = scope
                .aliases
                .iter()
                .find(|own| qualifier.is_none() && self.is_same(&own.name, &name));
            return Some(
                match (&self.matches(scope, qualifier.as_deref(), &name)[..], alias) {
                    (_, Some(alias)) if scope.prefers_aliases => Ok(alias.typed.clone()),
                    ([only], _) => Ok(only.clone()),
                    (_, Some(alias)) => Ok(alias.typed.clone()),
                    ([], None) => continue,
                    (_, None) => invalid(format!("column `{name}` is ambiguous")),
                },
            );
        }
        None
    }

    fn complaint(&self, name: &str) -> Refusal {
        let scopes = self.scopes.borrow();
        let hint = suggestion(
            name,
            scopes
                .iter()
                .flat_map(|scope| &scope.columns)
                .map(|column| column.name.as_str())
                .filter(|own| *own != name),
        );
        Refusal::Invalid(format!("there is no column `{name}`{hint}"))
    }

    fn of_query(&self, expr: &ast::Expr) -> Option<Lowered> {
        match expr {
            ast::Expr::Function(call) => self.over_rows(call),
            _ => self.subquery(expr),
        }
    }

    fn is_in_query(&self) -> bool {
        self.fidelity != Fidelity::Writing
    }

    fn excuse(&self, refusal: Refusal) -> Lowered {
        if self.fidelity == Fidelity::Rough {
            Ok(Typed::new(Expr::NULL, Kind::Unknown))
        } else {
            Err(refusal)
        }
    }
}
