//! Chooses a column's source: the most lifelike one whose values meet the column's own CHECKs.

use std::sync::Arc;

use super::by_name::{by_name, by_type};
use super::subjects::{owner_of, theme_of};
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::ids::ColumnRef;
use crate::generate::rng::CounterRng;
use crate::generate::settings::{Draw, SeedSettings};
use crate::generate::values::{
    Basis, Distribution, Generator, Grain, Occasion, PERIOD, Source, TextSource, Theme, Window,
};
use crate::guess::TreePart;
use crate::model::schema::{Column, RowRule, Schema, Table};
use crate::model::value::Notation;
use crate::model::value::{Collation, Kind, Value};
use crate::scope::ValueLimits;

/// A source is tried on so many rows. It suits if two in three pass, since the others are drawn again.
const PROBES: u64 = 24;

pub struct Chooser<'a> {
    pub(super) schema: &'a Schema,
    pub(super) settings: &'a SeedSettings,
    pub(super) id: ColumnRef,
    pub(super) column: &'a Column,
    pub(super) rules: Vec<&'a RowRule>,
    pub(super) limits: ValueLimits,
    pub generator: Option<Generator>,
    /// What its name suggests.
    pub named: Option<Generator>,
    theme: Arc<Theme>,
    /// Where its table's times lie.
    pub window: Window,
    /// Whether it may have a few usual values only, which can leave a table short.
    pub takes_usual_values: bool,
    pub(super) scramble: CounterRng,
    pub(super) cancellation: &'a Cancellation,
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
        let theme = Arc::new(theme_of(column, table));
        let named = by_name(column, table, &theme);
        let generator = match settings.draw(id) {
            Some(Draw::Generator(generator)) => Some(*generator),
            _ => named.or(by_type(&column.ty.kind)),
        };
        let scramble = CounterRng::new(settings.seed).of_bytes(schema.label(id).as_bytes());
        Chooser {
            schema,
            settings,
            id,
            column,
            rules,
            limits,
            generator,
            named,
            theme,
            window: settings.window(),
            takes_usual_values: true,
            scramble,
            cancellation,
        }
    }

    pub(super) fn table(&self) -> &'a Table {
        &self.schema.tables[self.id.table]
    }

    /// The same for all columns that describe one subject.
    pub(super) fn subjects(&self) -> CounterRng {
        let label = format!(
            "{} {}",
            self.table().name,
            owner_of(self.column, self.table()).join(" ")
        );
        CounterRng::new(self.settings.seed).of_bytes(label.as_bytes())
    }

    pub(super) fn text(&self, generator: Generator) -> Distribution {
        let theme = match generator {
            Generator::Company => Arc::new(Theme::of_firms()),
            Generator::Job => Arc::new(Theme::of_jobs()),
            _ => self.theme.clone(),
        };
        let length = match self.column.ty.kind {
            Kind::Blob {
                longest: Some(longest),
                padded: true,
            } => longest..=longest,
            _ => self.limits.shortest..=self.limits.longest.unwrap_or(usize::MAX / 2),
        };
        Distribution::Text(TextSource {
            generator,
            length,
            theme,
            subjects: self.subjects(),
        })
    }

    pub(super) fn existing(&self) -> impl Iterator<Item = Value> {
        self.settings.existing[self.id.table].values(self.id.column)
    }

    pub(super) fn source(&self, distribution: Distribution, basis: Basis) -> Source {
        let offset = self.settings.existing[self.id.table].len() as u64;
        let mut source = Source {
            distribution,
            conversion: None,
            scramble: self.scramble,
            offset,
            basis,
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
            source.distribution,
            Distribution::Pattern(_)
                | Distribution::Matching(_)
                | Distribution::Coordinate { .. }
                | Distribution::Words
                | Distribution::Steps {
                    grain: Grain::Real(_),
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
            let occasion = Occasion {
                birth: PERIOD / PROBES as i64 * probe as i64,
                ..Occasion::of_row(probe)
            };
            source
                .draw(number, occasion, &mut self.scramble.of(probe), &mut value)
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

    fn lifelike(&self, count: Option<u64>) -> Vec<Distribution> {
        let kind = &self.column.ty.kind;
        let Some(generator) = self.generator else {
            return Vec::from_iter(match kind {
                Kind::Time => Some(Distribution::Steps {
                    grain: Grain::TimeOfDay,
                    low: 7 * 60,
                    high: 20 * 60,
                    last: 24 * 60 - 1,
                    is_skewed: false,
                }),
                Kind::Array(of) if matches!(**of, Kind::Text { .. }) => Some(Distribution::Words),
                Kind::Written(Notation::Word) => Some(self.text(Generator::Word)),
                Kind::Range { .. } => self
                    .stretches(count.unwrap_or(100), None)
                    .map(|source| source.distribution),
                _ => None,
            });
        };
        if let Some(share) = generator.share_of_true()
            && count.is_none_or(|count| count <= 2)
        {
            vec![Distribution::Flag(share)]
        } else if count.is_some() && (generator == Generator::Epoch || generator.span().is_some()) {
            Vec::from_iter(self.numbers(Generator::Id, count))
        } else if generator.is_of_time() {
            Vec::from_iter(self.times(generator, count))
        } else if generator.span().is_some() {
            self.coordinates(generator)
                .into_iter()
                .chain(self.numbers(generator, count))
                .collect()
        } else if matches!(kind, Kind::Text { .. } | Kind::Any)
            && self.settings.draw(self.id).is_none()
        {
            // A few labels cannot be numbered without looking it.
            let own = if count.is_some() && self.named.is_none() {
                Generator::Slug
            } else {
                generator
            };
            let second = if generator.is_of_place() {
                Generator::Code
            } else {
                Generator::Slug
            };
            [own, second, Generator::Code, Generator::Token]
                .map(|own| self.text(own))
                .into()
        } else {
            vec![self.text(generator)]
        }
    }

    /// Without those that the column refuses, and with each once.
    fn admitted(&self, values: Vec<(Value, f64)>, collation: Collation) -> Vec<(Value, f64)> {
        let mut admitted: Vec<(Value, f64)> = Vec::new();
        let mut positions = std::collections::HashMap::new();
        for (value, weight) in values {
            let Some(value) = self.column.ty.storage.stored(value) else {
                continue;
            };
            if value.is_null() || !self.rules.iter().all(|rule| rule.allows(&value)) {
                continue;
            }
            let position = *positions
                .entry(value.key(collation))
                .or_insert(admitted.len());
            match admitted.get_mut(position) {
                Some((_, total)) => *total += weight,
                None => admitted.push((value, weight)),
            }
        }
        admitted
    }

    pub(super) fn listed(&self, values: impl Iterator<Item = Value>) -> Distribution {
        Distribution::Listed(
            self.admitted(
                values.map(|own| (own, 1.0)).collect(),
                self.column.collation,
            )
            .into_iter()
            .map(|(own, _)| own)
            .collect(),
        )
    }

    pub(super) fn weighted(&self, values: Vec<(Value, f64)>) -> Distribution {
        if values.len() > 1 && values.iter().all(|(_, weight)| *weight == values[0].1) {
            return self.listed(values.into_iter().map(|(own, _)| own));
        }
        Distribution::weighted(self.admitted(values, self.column.collation))
    }

    pub fn is_in_scope(&self) -> bool {
        self.settings.domains.contains_key(&self.id)
    }

    /// Whether it may take only some values that are spelt out.
    pub fn is_listed(&self) -> bool {
        matches!(self.settings.draw(self.id), Some(Draw::Values(_)))
            || self.limits.members.is_some()
    }

    /// Whether a search may give it other values than its source has.
    pub fn takes_hints(&self) -> bool {
        !self.is_listed()
            && !self.is_in_scope()
            && !matches!(self.settings.draw(self.id), Some(Draw::Pattern(_)))
    }

    /// For a column of its table's tree.
    pub fn tree(&self, part: TreePart) -> Source {
        self.source(Distribution::Tree(part), Basis::Name)
    }

    /// Just these values, in this order.
    pub fn one_of(&self, values: Vec<Value>) -> Source {
        self.source(Distribution::Listed(values), Basis::Name)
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
            distribution: Distribution::Reserved(ids.clone()),
            conversion,
            scramble: self.scramble,
            offset: 0,
            basis: Basis::Schema,
        })
    }

    /// What a setting asks for, whether or not it suits.
    pub fn by_setting(&self, count: Option<u64>) -> Option<Source> {
        let setting = self.settings.columns.get(&self.id)?;
        let distribution = match setting.draw.as_ref()? {
            // Only a key needs values that differ under the column's collation.
            Draw::Values(values) if count.is_none() => {
                Distribution::weighted(self.admitted(values.clone(), Collation::BINARY))
            }
            Draw::Values(values) => self.weighted(values.clone()),
            Draw::Pattern(pattern) => Distribution::Matching(pattern.clone()),
            Draw::Range => self.whole_range(count)?,
            Draw::Generator(_) => self
                .lifelike(count)
                .into_iter()
                .find(|own| self.suits(&self.source(own.clone(), setting.basis), count))?,
        };
        Some(self.source(distribution, setting.basis))
    }

    /// Whether some of the source's values fit the column.
    pub fn admits_some(&self, source: &Source) -> bool {
        self.probes(source, None)
            .flatten()
            .any(|value| self.rules.iter().all(|rule| rule.allows(&value)))
    }

    fn among_members(&self, members: Vec<Value>, count: Option<u64>) -> Source {
        if count.is_some() || !self.takes_usual_values {
            return self.source(self.listed(members.into_iter()), Basis::Schema);
        }
        if let Some(mut values) = self.reused_values() {
            // The others stay within reach of a search, and are as good as never drawn.
            values.extend(members.into_iter().map(|own| (own, f64::MIN_POSITIVE)));
            return self.source(self.weighted(values), Basis::Rows);
        }
        let (distribution, basis) = self.lifelike_weights(members);
        self.source(distribution, basis)
    }

    /// With `count`, one that has values for so many numbers if any has, and else for as many as can be.
    pub fn choose(&self, count: Option<u64>) -> Result<Source> {
        if let Some(values) = self.settings.domains.get(&self.id) {
            return Ok(Source {
                distribution: Distribution::Plain(values.clone()),
                conversion: None,
                scramble: self.scramble,
                offset: 0,
                basis: Basis::Setting,
            });
        }
        if let Some(source) = self.by_setting(count) {
            return Ok(source);
        }
        if let Some(members) = self.members() {
            return Ok(self.among_members(members, count));
        }
        let mut candidates = Vec::new();
        if self.takes_usual_values && self.settings.draw(self.id).is_none() {
            candidates.extend(self.by_rows(count).map(|own| (own, Basis::Rows)));
            if count.is_none() {
                candidates.extend(self.by_default().map(|own| (own, Basis::Default)));
                candidates.extend(self.labels_by_name().map(|own| (own, Basis::Name)));
            }
        }
        let is_flag = self
            .generator
            .is_some_and(|own| own.share_of_true().is_some());
        let basis = match self.named {
            _ if is_flag && self.constant_default().is_some() => Basis::Default,
            Some(_) => Basis::Name,
            None => Basis::Schema,
        };
        candidates.extend(self.lifelike(count).into_iter().map(|own| (own, basis)));
        let suitable = |(distribution, basis)| {
            Some(self.source(distribution, basis)).filter(|own| self.suits(own, count))
        };
        if let Some(source) = candidates.into_iter().find_map(suitable) {
            return Ok(source);
        }
        match self
            .patterns()
            .into_iter()
            .find_map(|own| suitable((own, Basis::Schema)))
        {
            Some(source) => Ok(source),
            None => Ok(self.source(self.plain(count)?, Basis::Schema)),
        }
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
        if let Distribution::Reserved(ids) = &source.distribution {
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
        let is_checked = matches!(
            source.distribution,
            Distribution::Listed(_) | Distribution::Weighted(_) | Distribution::Text(_)
        );
        let is_unchecked = matches!(source.distribution, Distribution::Matching(_))
            && (source.conversion.is_some() && self.limits.longest.is_some()
                || !self.rules.is_empty());
        is_unchecked && !self.suits(source, Some(source.capacity()))
            || !is_checked && (self.limits.has_more || !self.limits.excluded.is_empty())
    }

    /// Whether the source's values for numbers are sure to differ from those that are there.
    pub fn is_past_existing(&self, source: &Source) -> bool {
        let Distribution::Steps { grain, low, .. } = source.distribution else {
            return matches!(source.distribution, Distribution::Reserved(_))
                || self.existing().next().is_none();
        };
        self.existing().all(|value| {
            value.compare(&grain.value(low), Collation::BINARY).is_lt() && value.as_text().is_none()
        })
    }
}
