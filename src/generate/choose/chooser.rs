//! Chooses a column's source: the most lifelike one whose values meet the column's own CHECKs.

use super::by_name::guess;
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::ids::ColumnRef;
use crate::generate::rng::CounterRng;
use crate::generate::settings::SeedSettings;
use crate::generate::values::{Distribution, FIRST_DAY, Generator, Grain, PERIOD, Source};
use crate::model::schema::{Column, RowRule, Schema};
use crate::model::value::{Collation, Kind, Value};
use crate::scope::ValueLimits;

const PROBES: u64 = 24;

pub struct Chooser<'a> {
    pub(super) schema: &'a Schema,
    pub(super) settings: &'a SeedSettings,
    pub(super) id: ColumnRef,
    pub(super) column: &'a Column,
    pub(super) rules: Vec<&'a RowRule>,
    pub(super) limits: ValueLimits,
    pub generator: Option<Generator>,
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
        let generator = settings
            .generators
            .get(&id)
            .copied()
            .or_else(|| guess(column, &table.name));
        let scramble = CounterRng::new(settings.seed).of_bytes(schema.label(id).as_bytes());
        Chooser {
            schema,
            settings,
            id,
            column,
            rules,
            limits,
            generator,
            scramble,
            cancellation,
        }
    }

    pub(super) fn existing(&self) -> impl Iterator<Item = Value> {
        self.settings.existing[self.id.table].values(self.id.column)
    }

    pub(super) fn source(&self, distribution: Distribution) -> Source {
        let offset = self.settings.existing[self.id.table].len() as u64;
        let mut source = Source {
            distribution,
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
            source.distribution,
            Distribution::Pattern(_)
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

    fn lifelike(&self, count: Option<u64>) -> Vec<Distribution> {
        let kind = &self.column.ty.kind;
        let length = self.limits.shortest..=self.limits.longest.unwrap_or(usize::MAX / 2);
        let text = |generator| Distribution::Text {
            generator,
            length: length.clone(),
        };
        match (self.generator, kind) {
            (_, Kind::Enum(labels)) => {
                vec![Distribution::Listed(
                    labels.iter().map(Value::text).collect(),
                )]
            }
            (None, Kind::Time) => vec![Distribution::Steps {
                grain: Grain::TimeOfDay,
                low: 7 * 60,
                high: 20 * 60,
                last: 24 * 60 - 1,
                is_skewed: false,
            }],
            (None, Kind::Array(of)) if matches!(**of, Kind::Text { .. }) => {
                vec![Distribution::Words]
            }
            (None, Kind::Range { .. }) => self
                .stretches(count.unwrap_or(100), None)
                .map(|source| source.distribution)
                .into_iter()
                .collect(),
            (None, _) => Vec::new(),
            (
                Some(generator @ (Generator::Flag | Generator::RareFlag | Generator::UsualFlag)),
                _,
            ) if count.is_none_or(|count| count <= 2) => {
                vec![Distribution::Flag(match generator {
                    Generator::RareFlag => 15,
                    Generator::UsualFlag => 85,
                    _ => 50,
                })]
            }
            (Some(Generator::Epoch), _) if count.is_some() => {
                self.numbers(Generator::Id, count).into_iter().collect()
            }
            (Some(generator), _) if generator.is_of_time() => {
                self.times(generator, count).into_iter().collect()
            }
            (Some(generator), _) if generator.span().is_some() => self
                .numbers(
                    if count.is_some() {
                        Generator::Id
                    } else {
                        generator
                    },
                    count,
                )
                .into_iter()
                .collect(),
            (
                Some(_),
                Kind::Blob {
                    longest: Some(longest),
                    padded: true,
                },
            ) => {
                vec![Distribution::Text {
                    generator: Generator::Token,
                    length: *longest..=*longest,
                }]
            }
            (Some(generator), Kind::Text { .. } | Kind::Any)
                if !self.settings.generators.contains_key(&self.id) =>
            {
                [
                    generator,
                    Generator::Slug,
                    Generator::Code,
                    Generator::Token,
                ]
                .map(text)
                .into()
            }
            (Some(generator), _) => vec![text(generator)],
        }
    }

    pub(super) fn listed(&self, values: impl Iterator<Item = Value>) -> Distribution {
        let mut seen = std::collections::HashSet::new();
        let stored = values.filter_map(|value| self.column.ty.storage.stored(value));
        let is_allowed =
            |value: &Value| !value.is_null() && self.rules.iter().all(|rule| rule.allows(value));
        Distribution::Listed(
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
            distribution: Distribution::Reserved(ids.clone()),
            conversion,
            scramble: self.scramble,
            offset: 0,
        })
    }

    /// With `count`, one that has values for so many numbers if any has, and else for as many as can be.
    pub fn choose(&self, count: Option<u64>) -> Result<Source> {
        if let Some(values) = self.settings.domains.get(&self.id) {
            return Ok(Source {
                distribution: Distribution::Plain(values.clone()),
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
            .map(|distribution| self.source(distribution));
        if let Some(source) = lifelike.find(|source| self.suits(source, count)) {
            return Ok(source);
        }
        let mut patterns = self
            .patterns()
            .into_iter()
            .map(|distribution| self.source(distribution));
        match patterns.find(|source| self.suits(source, count)) {
            Some(source) => Ok(source),
            None => Ok(self.source(self.plain(count)?)),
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
            Distribution::Listed(_) | Distribution::Text { .. }
        );
        !is_checked && (self.limits.has_more || !self.limits.excluded.is_empty())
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
