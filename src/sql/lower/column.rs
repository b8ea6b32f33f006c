//! Builds the columns of a table, with the constraints that their types bring.

use super::expression::{Lowerer, Notes};
use super::names::Columns;
use super::rules::timeless;
use super::table::Builder;
use super::typed::{Lowered, Refusal, unsupported};
use crate::base::error::Result;
use crate::base::graph::parents_first;
use crate::base::ids::{ByColumn, Cells, ColumnId};
use crate::base::vocabulary::Setting;
use crate::model::expr::Expr;
use crate::model::expr::Halt;
use crate::model::schema::{Column, Constraint, Dialect, Generation, Rule, Table};
use crate::model::schema::{DefaultValue, Handle};
use crate::model::value::{Checked, Collation, Kind, Letters, Locale, Storage, TextStyle, Value};
use crate::sql::catalog::ColumnDef;
use crate::sql::syntax::fragment::Fragment;

const LARGEST_FORMULA: usize = 10_000;

impl<'a> Builder<'a> {
    pub(super) fn columns(&mut self) -> Result<()> {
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
                "fdenum does not know this type and gives it words, or in seeded rows its default or NULL if it can; choose the values of {}.{} with {values}",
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

    pub(super) fn default(&self, default: &Fragment, storage: &Storage) -> Option<String> {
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
}
