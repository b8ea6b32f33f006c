//! Builds one table of the model, and collects what it has to leave out or warn of.

use super::expression::{Lowerer, Notes};
use super::names::Columns;
use super::rules::{all_of, conjunction, pair_rule, stand_in};
use super::typed::{Assumption, Lowered, Refusal};
use super::wording::wording;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ColumnId, ConstraintId};
use crate::model::expr::{Expr, Function, STEADY_PERIOD};
use crate::model::schema::{
    Constraint, Dialect, Exactness, PairKind, RowRule, Rule, Schema, Table, Unmodelled,
};
use crate::model::value::{Checked, Kind, Storage, Value};
use crate::sql::catalog::{Body, Catalog, ConstraintDef, RelationId, TableDef};

pub struct Builder<'a> {
    pub(super) catalog: &'a Catalog,
    pub(super) def: &'a TableDef,
    pub(super) table: Table,
    schema: &'a mut Schema,
    /// The constraints whose times give no zone, and whether any other's do.
    in_unknown_zone: Vec<ConstraintId>,
    has_offsets: bool,
}

impl<'a> Builder<'a> {
    /// With the table's columns, and the constraints that their types bring.
    pub fn new(
        catalog: &'a Catalog,
        id: RelationId,
        table: Table,
        schema: &'a mut Schema,
    ) -> Result<Self> {
        let mut builder = Builder {
            catalog,
            def: &catalog[id],
            table,
            schema,
            in_unknown_zone: Vec::new(),
            has_offsets: false,
        };
        if catalog.lacks_partitions(id) {
            builder.warn(
                &catalog[id].origin,
                "it is partitioned but has no partition yet, so its rows load only once they have one",
            );
        }
        builder.columns()?;
        Ok(builder)
    }

    pub(super) fn lowering<T>(&self, notes: &Notes, lower: impl FnOnce(&Lowerer) -> T) -> T {
        lower(&Lowerer::new(
            self.catalog,
            &Columns {
                columns: &self.table.columns,
                dialect: self.catalog.dialect,
            },
            notes,
        ))
    }

    pub fn warn(&mut self, origin: &Origin, message: &str) {
        self.schema.warnings.push((
            Some(self.table.name.clone()),
            format!("{origin}: {message}"),
        ));
    }

    /// The value, or `None` with the constraint noted as unmodelled.
    pub(super) fn accept<T>(&mut self, lowered: Lowered<T>, origin: &Origin) -> Result<Option<T>> {
        match lowered {
            Ok(value) => return Ok(Some(value)),
            Err(Refusal::Invalid(message)) => return Err(origin.error(message)),
            Err(Refusal::Unsupported(reason)) => {
                self.schema.unmodelled.push(Unmodelled {
                    origin: origin.clone(),
                    reason,
                    table: Some(self.table.name.clone()),
                    stand_in: None,
                });
            }
        }
        Ok(None)
    }

    /// A value of a composite type IS NULL if all its fields are, which fdenum does not model.
    fn may_test_row_for_null(&self, rule: &Rule) -> bool {
        let tested = rule
            .expressions()
            .into_iter()
            .flat_map(Expr::nodes)
            .filter_map(Expr::as_null_test);
        tested
            .filter_map(Expr::as_column)
            .any(|column| self.table.columns[column].ty.kind == Kind::Unknown)
    }

    /// MySQL gives a TIMESTAMP to a function as the session's clock shows it.
    fn reads_local_time(&self, rule: &Rule) -> bool {
        let is_timestamp = |column: ColumnId| {
            matches!(
                self.table.columns[column].ty.kind,
                Kind::Timestamp { narrow: true, .. }
            )
        };
        let nodes = rule.expressions().into_iter().flat_map(Expr::nodes);
        let calls = nodes
            .filter(|node| matches!(node, Expr::Call(Function::Time(_), _) | Expr::Stored(..)));
        calls.flat_map(Expr::columns).any(is_timestamp)
    }

    /// Returns whether a proof must do without what the notes are of.
    pub(super) fn say_assumptions(&mut self, notes: &Notes, origin: &Origin) -> bool {
        let assumptions = notes.assumptions.take();
        for assumption in &assumptions {
            self.warn(origin, match assumption {
                Assumption::SessionZone => "this depends on the session's time zone, which is taken to be UTC",
                Assumption::LiteralZone => "a time here gives no zone, and is taken to be in UTC; SET TIME ZONE before it says otherwise",
                Assumption::TextOrder => "the order of text depends on the database's locale, which is not known; it is taken to be that of COLLATE \"C\"",
            });
        }
        self.schema.needs_utc |= assumptions.contains(&Assumption::SessionZone);
        self.has_offsets |= notes.has_offsets.get();
        if assumptions.contains(&Assumption::LiteralZone) {
            self.in_unknown_zone.push(self.table.constraints.next_key());
        }
        assumptions
            .iter()
            .any(|&assumption| assumption != Assumption::LiteralZone)
    }

    pub fn constraint(&mut self, def: &ConstraintDef) -> Result<()> {
        let notes = Notes::default();
        let mut exactness = Exactness::Exact;
        let mut substitute = None;
        let (rule, refusal) = match &def.body {
            Body::Pair(pair) => match self.lowering(&notes, |lowerer| pair_rule(pair, lowerer)) {
                Ok(rule) => (Some(Rule::Pair(rule)), None),
                Err(refusal) => {
                    substitute = self.lowering(&notes, |lowerer| stand_in(pair, lowerer));
                    (None, Some(refusal))
                }
            },
            Body::Check { test, .. } | Body::Selection(test) => {
                let found = self.lowering(&notes, |lowerer| conjunction(test, lowerer));
                exactness = all_of(found.as_written)
                    .filter(Expr::reads_clock)
                    .map_or(Exactness::Exact, Exactness::Clock);
                let passes_null = matches!(def.body, Body::Check { .. });
                (
                    all_of(found.steady).map(|expr| Rule::Row(RowRule { expr, passes_null })),
                    found.refusal,
                )
            }
            Body::PlainIndex(_) => return Ok(()),
            Body::Unmodelled(reason) => (None, Some(Refusal::Unsupported(reason.clone()))),
            Body::Reference(_) => (
                None,
                Some(Refusal::Invalid(
                    "a domain cannot have a foreign key".to_owned(),
                )),
            ),
        };
        let mut wording = self.lowering(&Notes::default(), |lowerer| {
            wording(&def.body, refusal.is_none(), lowerer)
        });
        wording.functions = notes.functions.take();
        let is_name = |text: &String| {
            text.chars().all(|c| c.is_alphanumeric() || c == '_') && !text.is_empty()
        };
        if let Some(name) = notes.names_read_as_text.take().into_iter().find(is_name) {
            self.warn(
                &def.origin,
                &format!("there is no column \"{name}\", so SQLite reads it as the text '{name}'"),
            );
        }
        if self
            .accept(refusal.map_or(Ok(()), Err), &def.origin)?
            .is_none()
            && let Some(last) = self.schema.unmodelled.last_mut()
        {
            last.stand_in = substitute;
        }
        let Some(rule) = rule else { return Ok(()) };
        if self.reads_local_time(&rule) {
            notes.assumptions.borrow_mut().push(Assumption::SessionZone);
        }
        if (self.say_assumptions(&notes, &def.origin)
            || def.is_assumed
            || self.may_test_row_for_null(&rule))
            && exactness == Exactness::Exact
        {
            exactness = Exactness::Assumed;
        }
        if matches!(exactness, Exactness::Clock(_)) {
            let [from, to] = STEADY_PERIOD.map(Value::Date);
            let rows = if matches!(def.body, Body::Selection(_)) {
                "seeded rows meet it on one day, and other"
            } else {
                "generated"
            };
            self.warn(&def.origin, &format!("this depends on the clock; {rows} rows meet it on every day from {from} to {to}"));
        }
        self.table.constraints.push(Constraint {
            rule,
            origin: def.origin.clone(),
            exactness,
            wording,
            enforcement: def.named_enforcement(),
            handle: def.handle(),
        });
        Ok(())
    }

    pub fn finish(mut self) -> Table {
        // Times without a zone all move together, so only beside times with one does the zone decide anything.
        for &id in self.in_unknown_zone.iter().filter(|_| self.has_offsets) {
            if let Some(constraint) = self
                .table
                .constraints
                .get_mut(id)
                .filter(|own| own.exactness == Exactness::Exact)
            {
                constraint.exactness = Exactness::Assumed;
            }
        }
        let mut counters = Vec::new();
        for (subject, _, constant) in self
            .table
            .rules()
            .flat_map(Rule::expressions)
            .flat_map(Expr::nodes)
            .filter_map(Expr::as_bound)
        {
            counters.extend(
                subject
                    .as_column()
                    .filter(|_| matches!(constant, Value::Int(..0 | 2..))),
            );
        }
        for rule in self.table.rules() {
            if let (Rule::Row(row), [only]) = (rule, &rule.columns()[..])
                && self.table.columns[*only].ty.kind == Kind::Boolean
            {
                counters.extend(
                    (!row.allows(&Value::from(false)) && !row.allows(&Value::from(true)))
                        .then_some(*only),
                );
            }
        }
        // MySQL's TINYINT(1) is a boolean by custom only. A comparison with 2, or a rule against 0 and 1, shows that this one is not.
        for column in counters {
            let ty = &mut self.table.columns[column].ty;
            if let (Kind::Boolean, Storage::Checked(stored)) = (&ty.kind, &ty.storage) {
                ty.kind = stored.kind.clone();
            }
        }
        // SQLite's rowid is the one column whose type it enforces in every table.
        let key = self
            .table
            .pair_rules()
            .find(|pair| pair.kind == PairKind::PrimaryKey && pair.agree.len() == 1);
        if let Some(column) = key
            .and_then(|key| key.agree[0].expr.as_column())
            .filter(|_| !self.table.options.contains(&"WITHOUT ROWID"))
        {
            let ty = &mut self.table.columns[column].ty;
            if self.catalog.dialect == Dialect::Sqlite
                && ty.declared.eq_ignore_ascii_case("integer")
            {
                ty.storage = Storage::Checked(Checked::new(Kind::BIGINT, Dialect::Sqlite));
            }
        }
        self.table
    }
}
