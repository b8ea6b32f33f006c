//! Builds one table of the model, and collects what it has to leave out or warn of.

use super::expression::{Lowerer, Notes};
use super::names::Columns;
use super::rules::{all_of, conjunction, pair_rule, stand_in, timeless};
use super::typed::{Assumption, Lowered, Refusal, unsupported};
use super::wording::wording;
use crate::base::error::{Origin, Result};
use crate::base::graph::parents_first;
use crate::base::ids::{ByColumn, Cells, ColumnId, ConstraintId};
use crate::base::vocabulary::Setting;
use crate::model::expr::Halt;
use crate::model::expr::{Expr, Function, STEADY_PERIOD};
use crate::model::schema::{
    Column, Constraint, Dialect, Exactness, Generation, PairKind, RowRule, Rule, Schema, Table,
    Unmodelled,
};
use crate::model::schema::{DefaultValue, Handle};
use crate::model::value::{Checked, Collation, Kind, Letters, Locale, Storage, TextStyle, Value};
use crate::sql::catalog::{Body, Catalog, ColumnDef, ConstraintDef, RelationId, TableDef};
use crate::sql::syntax::fragment::Fragment;

const LARGEST_FORMULA: usize = 10_000;

pub struct Builder<'a> {
    catalog: &'a Catalog,
    def: &'a TableDef,
    table: Table,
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

    fn lowering<T>(&self, notes: &Notes, lower: impl FnOnce(&Lowerer) -> T) -> T {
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
    fn accept<T>(&mut self, lowered: Lowered<T>, origin: &Origin) -> Result<Option<T>> {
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

    fn columns(&mut self) -> Result<()> {
        let catalog = self.catalog;
        let columns: &Cells<ColumnDef> = Cells::from_ref(&self.def.columns);
        for def in columns {
            let column = self.column(def)?;
            self.table.columns.push(column);
        }
        self.generated_columns()?;
        for (index, def) in columns.iter_enumerated() {
            let by_domain = catalog
                .domains(&def.ty)
                .find_map(|domain| domain.value.not_null.as_ref());
            let own = def.not_null.as_ref().map(|own| own.origin.clone());
            let not_null = own.or(by_domain.map(|inherited| {
                inherited
                    .origin
                    .with_text(format!("{} {} NOT NULL", def.name, def.ty.declared))
            }));
            if let Some(origin) = not_null
                .filter(|_| self.table.columns[index].generation != Generation::Computed(None))
            {
                let mut constraint = Constraint::new(Rule::NotNull(index), origin);
                constraint.enforcement.resolves_conflicts = def
                    .not_null
                    .as_ref()
                    .is_some_and(|own| own.resolves_conflicts);
                // An identity cannot lose its NOT NULL.
                if by_domain.is_none() && !def.is_identity {
                    constraint.handle = Handle::Column;
                }
                self.table.constraints.push(constraint);
            }
            for mut check in catalog
                .domains(&def.ty)
                .flat_map(|domain| domain.checks.iter().cloned())
            {
                check.rename_column("value", &def.name, catalog.dialect);
                check.origin.text =
                    format!("{} {} {}", def.name, def.ty.declared, check.origin.text);
                self.constraint(&check)?;
            }
            if catalog.has_rules_for_elements(&def.ty) {
                self.accept::<()>(
                    unsupported("a domain's constraint on the elements of an array"),
                    &def.origin,
                )?;
            }
        }
        Ok(())
    }

    fn column(&mut self, def: &ColumnDef) -> Result<Column> {
        let catalog = self.catalog;
        let locale = self.locale(def);
        let locale = self
            .accept(locale, &def.origin)?
            .unwrap_or(Locale::of(Collation::BINARY));
        let mut ty = catalog.column_type(&def.ty, locale, self.table.options.contains(&"STRICT"));
        // In MySQL, text in the character set `binary` is bytes.
        if let (Kind::Text { longest }, Dialect::Mysql, Some("binary")) = (
            &ty.kind,
            catalog.dialect,
            self.collation_name(def).as_deref(),
        ) {
            ty.kind = Kind::Blob {
                longest: *longest,
                padded: def.ty.text_style() == TextStyle::Fixed,
            };
            ty.storage = Storage::Checked(Checked::new(ty.kind.clone(), catalog.dialect));
        }
        if ty.kind == Kind::Unknown && def.formula.is_none() {
            let values = catalog.vocabulary.name(Setting::Values);
            let message = format!(
                "fdenum does not know this type and gives it words; choose the values of {}.{} with {values}",
                self.table.name, def.name
            );
            self.warn(&def.origin, &message);
        }
        let element = if let Kind::Array(element) = &ty.kind {
            element
        } else {
            &ty.kind
        };
        let collation = match catalog.dialect {
            Dialect::Postgres if catalog.base_type(&def.ty).text_style() == TextStyle::Citext => {
                Collation::of(Letters::Lower)
            }
            Dialect::Postgres if !matches!(element, Kind::Text { .. }) => Collation::BINARY,
            Dialect::Mysql if !element.is_textual() => Collation::BINARY,
            _ => locale.order.for_equality(),
        };
        let default = def
            .default
            .as_ref()
            .and_then(|default| self.default(default, &ty.storage));
        let default_value = self.default_value(def, &ty.storage);
        Ok(Column {
            default_value,
            name: def.name.clone(),
            ty,
            collation,
            locale,
            collation_name: self.collation_name(def),
            generation: def.generation.clone(),
            default,
            sequence: def.default.as_ref().and_then(Fragment::sequence),
            generator: def.generator.clone(),
            is_invisible: def.is_invisible,
            origin: def.origin.clone(),
        })
    }

    fn default_value(&self, def: &ColumnDef, storage: &Storage) -> DefaultValue {
        let of_domain = || {
            self.catalog
                .domains(&def.ty)
                .find_map(|domain| domain.value.default.as_ref())
        };
        let Some(default) = def.default.as_ref().or_else(of_domain) else {
            let is_numbered =
                def.is_identity || def.ty.is_serial() || def.generation != Generation::Given;
            return if is_numbered {
                DefaultValue::Unknown
            } else {
                DefaultValue::Constant(Value::Null)
            };
        };
        let constant = self
            .catalog
            .row_expression(default, &Table::default(), Some(storage))
            .ok()
            .filter(Expr::is_constant);
        match constant.as_ref().map(|expr| expr.eval(&Value::Null)) {
            Some(Ok(value)) => DefaultValue::Constant(value.into_owned()),
            // MySQL refuses the table itself, unless its mode lets the value pass.
            Some(Err(Halt::Fault)) if self.catalog.dialect != Dialect::Mysql => {
                DefaultValue::Misfit
            }
            _ => DefaultValue::Unknown,
        }
    }

    fn collation_name(&self, def: &ColumnDef) -> Option<String> {
        let of_table = if def.ty.is_national() && self.catalog.dialect == Dialect::Mysql {
            Some("utf8mb3")
        } else {
            self.def.collation.as_deref()
        };
        let own = [def]
            .into_iter()
            .chain(self.catalog.domains(&def.ty).map(|domain| &domain.value))
            .find_map(|column| column.collation.as_deref());
        match own {
            Some(suffix) if suffix.starts_with('_') => Some(format!(
                "{}{suffix}",
                of_table.unwrap_or("utf8mb4").split('_').next()?
            )),
            own => own.or(of_table).map(str::to_owned),
        }
    }

    fn locale(&self, def: &ColumnDef) -> Lowered<Locale> {
        let has_text =
            self.catalog.dialect != Dialect::Mysql || self.catalog.kind(&def.ty, 0).is_textual();
        match self.collation_name(def).filter(|_| has_text) {
            None => Ok(self.catalog.default_locale()),
            Some(name) if name == "binary" => Ok(Locale::of(Collation::BINARY)),
            Some(name) => self.catalog.locale(&name).ok_or_else(|| {
                Refusal::Unsupported(format!("the rules of collation {name} are not known"))
            }),
        }
    }

    fn default(&self, default: &Fragment, storage: &Storage) -> Option<String> {
        if let Some(clock) = ["CURRENT_TIMESTAMP", "CURRENT_DATE", "CURRENT_TIME"]
            .into_iter()
            .find(|clock| default.is_keyword(clock))
        {
            return Some(clock.to_owned());
        }
        let lowered = Lowerer::new(
            self.catalog,
            &Columns::none(self.catalog.dialect),
            &Notes::default(),
        )
        .fragment(default);
        match lowered.map(|typed| typed.expr) {
            Ok(Expr::Literal(value)) => Some(storage.stored(value)?.literal()),
            _ if self.catalog.dialect == Dialect::Sqlite => Some(default.to_sql()),
            _ => default
                .to_sql()
                .eq_ignore_ascii_case("now ( )")
                .then(|| "CURRENT_TIMESTAMP".to_owned()),
        }
    }

    /// Each after those it is computed from.
    fn generated_columns(&mut self) -> Result<()> {
        let columns: &Cells<ColumnDef> = Cells::from_ref(&self.def.columns);
        if columns.iter().all(|def| def.formula.is_none()) {
            return Ok(());
        }
        let position = |name: String| {
            self.def
                .position(&name, self.catalog.dialect)
                .map(ColumnId::from)
        };
        let inputs = |def: &ColumnDef| {
            def.formula
                .iter()
                .flat_map(Fragment::names)
                .filter_map(position)
                .collect()
        };
        for index in parents_first(&columns.iter().map(inputs).collect::<ByColumn<_>>()).concat() {
            let Some(formula) = &columns[index].formula else {
                continue;
            };
            let notes = Notes::default();
            let lowered = self.lowering(&notes, |lowerer| {
                let typed = timeless(formula, lowerer)?.map(|expr| self.table.expanded(&expr));
                if typed.expr.nodes().count() > LARGEST_FORMULA {
                    return unsupported("an expression this large");
                }
                lowerer.assigned(typed, &self.table.columns[index].ty.storage)
            });
            self.table.columns[index].generation =
                Generation::Computed(self.accept(lowered, &columns[index].origin)?);
            self.say_assumptions(&notes, &columns[index].origin);
        }
        Ok(())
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
    fn say_assumptions(&mut self, notes: &Notes, origin: &Origin) -> bool {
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
            self.warn(
                &def.origin,
                &format!("this depends on the clock; generated rows meet it on every day from {from} to {to}"),
            );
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
