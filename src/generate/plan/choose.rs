//! Chooses a column's source: the most lifelike one whose values meet the column's own CHECKs.

use std::sync::Arc;

use typed_index_collections::ti_vec;

use crate::base::bisect::first_where;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::ids::{ColumnId, ColumnRef, Id, TableId};
use crate::generate::chance::Chance;
use crate::generate::looks::{Look, Stage, guess, stage};
use crate::generate::request::SeedSettings;
use crate::generate::source::{FIRST_DAY, PERIOD, Shape, Source, Unit, VAST};
use crate::model::expr::Expr;
use crate::model::schema::{Column, Constraint, Generation, RowRule, Rule, Schema, Table};
use crate::model::value::{Collation, DAY, Kind, SECOND, Value};
use crate::scope::{ScopeSettings, ScopedSchema, ValueLimits, ValueSequence, templates};

const PROBES: u64 = 24;

pub struct Chooser<'a> {
    schema: &'a Schema,
    settings: &'a SeedSettings,
    id: ColumnRef,
    column: &'a Column,
    rules: Vec<&'a RowRule>,
    limits: ValueLimits,
    pub look: Option<Look>,
    scramble: Chance,
    cancellation: &'a Cancellation,
}

impl<'a> Chooser<'a> {
    /// `conditions` are those on the table's rows.
    pub fn new(
        schema: &'a Schema,
        settings: &'a SeedSettings,
        id: ColumnRef,
        conditions: impl Iterator<Item = &'a RowRule>,
        cancellation: &'a Cancellation,
    ) -> Self {
        let column = schema.column(id);
        let table = &schema.tables[id.table];
        let rules: Vec<&RowRule> = conditions
            .filter(|rule| rule.expr.columns() == [id.column])
            .collect();
        let mut limits = ValueLimits::default();
        for rule in &rules {
            limits.learn(&rule.expr);
        }
        limits.fit(&column.ty.kind);
        // A key's values must also fit the columns that refer to it.
        for (child, _) in schema.links().filter(|(_, parent)| *parent == id) {
            let kind = &schema.column(child).ty.kind;
            if std::mem::discriminant(kind) == std::mem::discriminant(&column.ty.kind)
                && settings.rows[child.table] > 0
                && matches!(kind, Kind::Text { .. })
            {
                limits.fit(kind);
            }
        }
        let look = settings
            .looks
            .get(&id)
            .copied()
            .or_else(|| guess(column, &table.name));
        let scramble = Chance::new(settings.seed).of_bytes(schema.label(id).as_bytes());
        Chooser {
            schema,
            settings,
            id,
            column,
            rules,
            limits,
            look,
            scramble,
            cancellation,
        }
    }

    fn existing(&self) -> impl Iterator<Item = Value> {
        self.settings.existing[self.id.table].values(self.id.column)
    }

    fn source(&self, shape: Shape) -> Source {
        let offset = self.settings.existing[self.id.table].len() as u64;
        let mut source = Source {
            shape,
            conversion: None,
            scramble: self.scramble,
            offset,
        };
        let is_kept = |value: &Value| {
            self.column
                .ty
                .storage
                .stored(value.clone())
                .is_some_and(|stored| {
                    stored.compare(value, Collation::BINARY).is_eq()
                        && std::mem::discriminant(&stored) == std::mem::discriminant(value)
                })
        };
        let is_free = matches!(
            source.shape,
            Shape::Pattern(_)
                | Shape::Words
                | Shape::Steps {
                    unit: Unit::Real(_),
                    ..
                }
        );
        if is_free
            || !self
                .probes(&source, None)
                .all(|value| value.is_none_or(|value| is_kept(&value)))
        {
            source.conversion = Some(self.column.ty.storage.clone());
        }
        source
    }

    /// With `count`, values for numbers spread up to the last one.
    fn probes(&self, source: &Source, count: Option<u64>) -> impl Iterator<Item = Option<Value>> {
        (0..PROBES).map(move |probe| {
            let number = count.map(|count| {
                (u128::from(count.max(1) - 1) * u128::from(probe) / u128::from(PROBES - 1)) as u64
            });
            let mut value = Value::Null;
            let birth = FIRST_DAY + PERIOD / PROBES as i64 * probe as i64;
            source
                .draw(number, birth, &mut self.scramble.of(probe), &mut value)
                .then_some(value)
        })
    }

    fn suits(&self, source: &Source, count: Option<u64>) -> bool {
        let passes = |value: &Option<Value>| {
            value
                .as_ref()
                .is_some_and(|value| self.rules.iter().all(|rule| rule.allows(value)))
        };
        let least = if count.is_some() {
            PROBES
        } else {
            PROBES * 2 / 3
        };
        count.is_none_or(|count| source.capacity() >= count)
            && self.probes(source, count).filter(passes).count() as u64 >= least
    }

    /// The steps of a unit that the type and the CHECKs' bounds allow.
    fn allowed(&self, unit: Unit, whole: (i64, i64)) -> Option<(i64, i64)> {
        let stored = |steps: i128| {
            self.column
                .ty
                .storage
                .stored(unit.value(steps as i64))
                .unwrap_or_else(|| unit.value(steps as i64))
        };
        let first_above = |bound: &Value, inclusive: bool| {
            first_where(i128::from(whole.0)..i128::from(whole.1) + 1, |steps| {
                stored(steps).is_above(bound, inclusive, Collation::BINARY)
            }) as i64
        };
        let low = self
            .limits
            .lower
            .iter()
            .map(|(bound, inclusive)| first_above(bound, *inclusive))
            .fold(whole.0, i64::max);
        let high = self
            .limits
            .upper
            .iter()
            .map(|(bound, inclusive)| first_above(bound, !inclusive) - 1)
            .fold(whole.1, i64::min);
        (low <= high).then_some((low, high))
    }

    fn numbers(&self, look: Look, count: Option<u64>) -> Option<Shape> {
        let (usual_low, usual_high, usual_scale) = look.span()?;
        let most = 10i64.pow(15);
        let (unit, scale, whole) = match self.column.ty.kind {
            Kind::Decimal { digits, unsigned } => {
                let (precision, held) = digits.unwrap_or((15, usual_scale));
                let scale = held.min(if count.is_some() { 0 } else { usual_scale });
                let top = 10i64.pow((precision + scale).saturating_sub(held).min(15)) - 1;
                (
                    Unit::Decimal(scale),
                    scale,
                    (if unsigned { 0 } else { -top }, top),
                )
            }
            Kind::Float { single } => {
                let scale = if count.is_some() { 0 } else { usual_scale };
                (
                    Unit::Real(scale),
                    scale,
                    if single {
                        (-(1 << 23), 1 << 23)
                    } else {
                        (-most, most)
                    },
                )
            }
            Kind::Boolean => (Unit::Integer, 0, (0, 1)),
            _ => (Unit::Integer, 0, (-(VAST as i64), VAST as i64 * 4)),
        };
        let (first, last) = self.allowed(unit, whole)?;
        let one = 10i64.pow(scale);
        let width = (usual_high - usual_low) * one;
        let mut low = (usual_low * one).max(first);
        if low > last {
            low = last.saturating_sub(width).max(first);
        }
        if let Some(count) = count {
            let past = self
                .existing()
                .filter_map(|value| value.as_integer())
                .max()
                .map_or(1, |top| {
                    top.saturating_add(1).clamp(1, last.max(1).into()) as i64
                });
            low = past
                .max(first)
                .min((last - count.min(VAST) as i64 + 1).max(first));
            if self.column.generation == Generation::AutoIncrement {
                low = low.max(1);
            }
        }
        let is_skewed = matches!(look, Look::Price | Look::Count | Look::Number);
        (low <= last).then_some(Shape::Steps {
            unit,
            low,
            high: low.saturating_add(width).min(last),
            last,
            is_skewed,
        })
    }

    fn times(&self, look: Look, count: Option<u64>) -> Option<Shape> {
        let is_text_date = matches!(self.column.ty.kind, Kind::Text { .. })
            && self.column.name.to_lowercase().ends_with("date");
        let unit = if is_text_date {
            Unit::Day
        } else {
            Unit::of_time(&self.column.ty.kind)
        };
        let size = unit.microseconds();
        let is_narrow = unit == Unit::Epoch
            || matches!(self.column.ty.kind, Kind::Timestamp { narrow: true, .. });
        let whole = if is_narrow {
            (86_400, i64::from(i32::MAX) - 86_400)
        } else {
            (
                -30_000_000_000 * SECOND / size,
                250_000_000_000 * SECOND / size,
            )
        };
        let (first, last) = self.allowed(unit, whole)?;
        let (from, width) = if look == Look::Birthday {
            (-7300 * DAY, 20_000 * DAY)
        } else {
            (FIRST_DAY, PERIOD + 100 * DAY)
        };
        let low = (from / size).min(last - width / size).max(first);
        let high = (low + width / size).min(last);
        let overlap = (first.max(from / size), last.min((from + width) / size));
        let (low, high) = if overlap.1 - overlap.0 > width / size / 8 {
            overlap
        } else {
            (low, high)
        };
        Some(match count {
            Some(count) if unit == Unit::Day || (high - low) as u64 <= 2 * count => {
                let low = (high - count.min(VAST) as i64).min(low).max(first);
                Shape::Steps {
                    unit,
                    low,
                    high,
                    last,
                    is_skewed: false,
                }
            }
            Some(count) => Shape::Spell {
                unit,
                step: (high - low) / count.max(1) as i64,
                first: low + (self.settings.existing[self.id.table].len() as i64).min(59),
                edge: Some(false),
            },
            None if look == Look::Birthday => Shape::Steps {
                unit,
                low,
                high,
                last,
                is_skewed: false,
            },
            None => Shape::Time {
                unit,
                stage: self.stage(),
                bounds: low * size..=high * size,
            },
        })
    }

    /// A table's one time is that of its making, whatever it is called.
    fn stage(&self) -> Stage {
        let times = self.schema.tables[self.id.table]
            .columns
            .iter()
            .filter(|column| column.ty.kind.is_calendar());
        if times.count() == 1 && self.column.ty.kind.is_calendar() {
            Stage::Created
        } else {
            stage(&self.column.name)
        }
    }

    /// Stretches of time for so many rows, after those that are there. `edge` says which end, if not both.
    pub fn spell(&self, count: u64, edge: Option<bool>) -> Option<Source> {
        let kind = if let Kind::Range { of, multi: false } = &self.column.ty.kind {
            of
        } else {
            &self.column.ty.kind
        };
        let unit = Some(Unit::of_time(kind))
            .filter(|_| kind.is_calendar() && edge.is_some() == (*kind == self.column.ty.kind))?;
        let size = unit.microseconds();
        let step =
            (PERIOD / size / count.max(1) as i64).max(if unit == Unit::Day { 3 } else { 3600 });
        Some(self.source(Shape::Spell {
            unit,
            step,
            first: FIRST_DAY / size,
            edge,
        }))
    }

    fn lifelike(&self, count: Option<u64>) -> Vec<Shape> {
        let kind = &self.column.ty.kind;
        let length = self.limits.shortest..=self.limits.longest.unwrap_or(usize::MAX / 2);
        let text = |look| Shape::Text {
            look,
            length: length.clone(),
        };
        match (self.look, kind) {
            (_, Kind::Enum(labels)) => {
                vec![Shape::Listed(labels.iter().map(Value::text).collect())]
            }
            (None, Kind::Time) => vec![Shape::Steps {
                unit: Unit::TimeOfDay,
                low: 7 * 60,
                high: 20 * 60,
                last: 24 * 60 - 1,
                is_skewed: false,
            }],
            (None, Kind::Array(of)) if matches!(**of, Kind::Text { .. }) => vec![Shape::Words],
            (None, Kind::Range { .. }) => self
                .spell(count.unwrap_or(100), None)
                .map(|source| source.shape)
                .into_iter()
                .collect(),
            (None, _) => Vec::new(),
            (Some(look @ (Look::Flag | Look::RareFlag | Look::UsualFlag)), _)
                if count.is_none_or(|count| count <= 2) =>
            {
                vec![Shape::Flag(match look {
                    Look::RareFlag => 15,
                    Look::UsualFlag => 85,
                    _ => 50,
                })]
            }
            (Some(Look::Epoch), _) if count.is_some() => {
                self.numbers(Look::Id, count).into_iter().collect()
            }
            (Some(look), _) if look.is_of_time() => self.times(look, count).into_iter().collect(),
            (Some(look), _) if look.span().is_some() => self
                .numbers(if count.is_some() { Look::Id } else { look }, count)
                .into_iter()
                .collect(),
            (
                Some(_),
                Kind::Blob {
                    longest: Some(longest),
                    padded: true,
                },
            ) => {
                vec![Shape::Text {
                    look: Look::Token,
                    length: *longest..=*longest,
                }]
            }
            (Some(look), Kind::Text { .. } | Kind::Any)
                if !self.settings.looks.contains_key(&self.id) =>
            {
                [look, Look::Slug, Look::Code, Look::Token].map(text).into()
            }
            (Some(look), _) => vec![text(look)],
        }
    }

    /// Without those that the column's collation, or a unique index on `lower()`, takes for an earlier one.
    fn distinct_letters(&self, slot: &[char]) -> Arc<[char]> {
        let mut seen = std::collections::HashSet::new();
        slot.iter()
            .copied()
            .filter(|letter| {
                seen.insert(
                    self.column
                        .collation
                        .key(&letter.to_lowercase().to_string())
                        .into_owned(),
                )
            })
            .collect()
    }

    fn patterns(&self) -> Vec<Shape> {
        let mut found = Vec::new();
        for node in self.rules.iter().flat_map(|rule| rule.expr.nodes()) {
            if let Expr::Matches(_, pattern) = node {
                let all = templates(
                    pattern.source(),
                    8.max(self.limits.shortest)
                        .min(self.limits.longest.unwrap_or(usize::MAX)),
                );
                found.extend(all.into_iter().map(|slots| {
                    ValueSequence::of_slots(
                        slots
                            .iter()
                            .map(|slot| self.distinct_letters(slot))
                            .collect(),
                        VAST.into(),
                    )
                }));
            }
        }
        found.sort_by_key(|sequence| std::cmp::Reverse(sequence.len().min(1 << 30)));
        found.into_iter().take(16).map(Shape::Pattern).collect()
    }

    /// The values that the search would give the column if it were alone in its table.
    fn plain(&self, count: Option<u64>) -> Result<Shape> {
        let alone = |rule: &&RowRule| RowRule {
            expr: rule.expr.substituted(&|_| Expr::Column(ColumnId::first())),
            ..**rule
        };
        let rules = self
            .rules
            .iter()
            .map(|rule| Rule::Row(alone(rule)))
            .chain([Rule::NotNull(ColumnId::first())]);
        let table = Table {
            columns: ti_vec![self.column.clone()],
            constraints: rules
                .map(|rule| Constraint::new(rule, self.column.origin.clone()))
                .collect(),
            ..Table::default()
        };
        let schema = Schema {
            dialect: self.schema.dialect,
            tables: ti_vec![table],
            ..Schema::default()
        };
        let wanted = count.map_or(256, |count| count + self.existing().count() as u64);
        let settings = ScopeSettings {
            bits: Some(wanted.max(2).next_power_of_two().ilog2() + 1),
            ..ScopeSettings::with_rows(&schema, 1..=1)
        };
        let scoped = ScopedSchema::new(Arc::new(schema), &settings, self.cancellation)
            .map_err(Error::from)?;
        let values = scoped.columns[TableId::first()][ColumnId::first()].clone();
        let is_allowed = |value: &Value| self.rules.iter().all(|rule| rule.allows(value));
        Ok(if values.codes.count() <= 1024 {
            self.listed(
                values
                    .first_values(1024)
                    .map(|value| value.into_owned())
                    .filter(is_allowed),
            )
        } else {
            Shape::Plain(values)
        })
    }

    fn listed(&self, values: impl Iterator<Item = Value>) -> Shape {
        let mut seen = std::collections::HashSet::new();
        let stored = values.filter_map(|value| self.column.ty.storage.stored(value));
        let is_allowed =
            |value: &Value| !value.is_null() && self.rules.iter().all(|rule| rule.allows(value));
        Shape::Listed(
            stored
                .filter(|value| is_allowed(value) && seen.insert(value.key(self.column.collation)))
                .collect(),
        )
    }

    pub fn is_in_scope(&self) -> bool {
        self.settings.domains.contains_key(&self.id)
    }

    /// Whether it may take only some values that are spelt out.
    pub fn is_listed(&self) -> bool {
        self.settings.values.contains_key(&self.id) || self.limits.members.is_some()
    }

    /// The source of the ids that the database has for it, unless a list of values rules them out.
    pub fn reserved(&self) -> Option<Source> {
        let ids = self
            .settings
            .reserved
            .get(&self.id)
            .filter(|_| !self.is_listed())?;
        let is_whole = matches!(self.column.ty.kind, Kind::Integer { .. });
        let conversion = (!is_whole).then(|| self.column.ty.storage.clone());
        Some(Source {
            shape: Shape::Reserved(ids.clone()),
            conversion,
            scramble: self.scramble,
            offset: 0,
        })
    }

    /// With `count`, one that has values for so many numbers if any has, and else for as many as can be.
    pub fn choose(&self, count: Option<u64>) -> Result<Source> {
        if let Some(values) = self.settings.domains.get(&self.id) {
            return Ok(Source {
                shape: Shape::Plain(values.clone()),
                conversion: None,
                scramble: self.scramble,
                offset: 0,
            });
        }
        if let Some(values) = self
            .settings
            .values
            .get(&self.id)
            .or(self.limits.members.as_ref())
        {
            return Ok(self.source(self.listed(values.iter().cloned())));
        }
        let mut lifelike = self
            .lifelike(count)
            .into_iter()
            .map(|shape| self.source(shape));
        if let Some(source) = lifelike.find(|source| self.suits(source, count)) {
            return Ok(source);
        }
        let mut patterns = self.patterns().into_iter().map(|shape| self.source(shape));
        match patterns.find(|source| self.suits(source, count)) {
            Some(source) => Ok(source),
            None => Ok(self.source(self.plain(count)?)),
        }
    }

    /// For line numbers, which start again in each parent.
    pub fn choose_lines(&self) -> Result<Option<Source>> {
        let mut source = self.choose(Some(1))?;
        let Shape::Steps {
            unit: Unit::Integer,
            low,
            last,
            ..
        } = &mut source.shape
        else {
            return Ok(None);
        };
        *low = self
            .allowed(Unit::Integer, (1, *last))
            .map_or(*low, |(first, _)| first);
        Ok(Some(source))
    }

    /// Whether the source has every value that the column may take.
    pub fn has_no_other_values(&self, source: Option<&Source>) -> bool {
        let is_finite = matches!(self.column.ty.kind, Kind::Boolean | Kind::Enum(_));
        let is_all_integers =
            matches!(self.column.ty.kind, Kind::Integer { .. }) && !self.limits.has_more;
        source.is_some() && (self.is_listed() || self.is_in_scope() || is_finite || is_all_integers)
    }

    /// Whether some rule may refuse a value that the source gives for a number.
    pub fn may_refuse(&self, source: &Source) -> bool {
        if let Shape::Reserved(ids) = &source.shape {
            // Bounds hold of all the ids if they hold of the first and the last.
            let last = ids
                .len()
                .min(self.settings.rows[self.id.table])
                .saturating_sub(1);
            let passes = |position| {
                self.rules
                    .iter()
                    .all(|rule| rule.allows(&Value::Int(ids.nth(position))))
            };
            if ids.len() > 0 && !(passes(0) && passes(last)) {
                return true;
            }
        }
        let is_checked = matches!(source.shape, Shape::Listed(_) | Shape::Text { .. });
        !is_checked && (self.limits.has_more || !self.limits.excluded.is_empty())
    }

    /// Whether the source's values for numbers are sure to differ from those that are there.
    pub fn is_past_existing(&self, source: &Source) -> bool {
        let Shape::Steps { unit, low, .. } = source.shape else {
            return matches!(source.shape, Shape::Reserved(_)) || self.existing().next().is_none();
        };
        self.existing().all(|value| {
            value.compare(&unit.value(low), Collation::BINARY).is_lt() && value.as_text().is_none()
        })
    }
}
