//! Looks up the names of a file of settings, and gives the schema the rules that it asks for.

use std::sync::Arc;

use super::clock::relative_time;
use super::config::{ColumnConfig, Config, Located, TableConfig, Wish};
use super::counts::Say;
use super::preparation::Preparation;
use crate::api::resolve::fitted;
use crate::base::error::Error;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ColumnRef, TableId};
use crate::generate::{Basis, ColumnSetting, Draw, FixedRow, PerParent, TextPattern, USUAL_NOW};
use crate::guess::Tree;
use crate::guess::are_alike;
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{DefaultValue, Generation, RowRule, Rule};
use crate::model::value::Array;
use crate::model::value::DAY;
use crate::model::value::{Collation, Kind, Moment, SECOND, Value};
use serde_json::Value as Json;

impl Config {
    /// Whether some range is relative to the current time.
    pub fn reads_clock(&self) -> bool {
        let is_relative = |end: &Value| {
            end.as_text()
                .is_some_and(|own| relative_time(own, Moment(0)).is_some())
        };
        let mut columns = self.tables.iter().flat_map(|own| &own.value.columns);
        columns.any(|own| matches!(&own.value.wish, Some(Wish::Range(ends)) if ends.iter().any(is_relative)))
    }
}

impl Preparation {
    fn given_column(&self, table: TableId, name: &str, origin: &Origin) -> Result<ColumnRef> {
        let column = self.schema.tables[table]
            .find_column(name)
            .map_err(|message| origin.error(message))?;
        let id = ColumnRef { table, column };
        if self.schema.column(id).is_computed() {
            return Err(origin.error(format!(
                "{} gets its values from the database",
                self.schema.label(id)
            )));
        }
        Ok(id)
    }

    /// A list of the file is JSON by now, which an array takes element by element.
    fn stored(&self, value: &Value, id: ColumnRef, origin: &Origin) -> Result<Value> {
        if matches!(self.schema.column(id).ty.kind, Kind::Array(_))
            && let Some(Ok(Json::Array(items))) = value.as_text().map(serde_json::from_str)
            && !items.iter().any(Json::is_array)
        {
            let element = |item: &Json| {
                item.as_str()
                    .map_or_else(|| Value::Text(item.to_string()), Value::text)
            };
            let array = Value::Array(Box::new(Array::of(items.iter().map(element).collect())));
            return fitted(&Value::Text(array.to_string()), id, &self.schema, origin);
        }
        fitted(value, id, &self.schema, origin)
    }

    fn range(&mut self, id: ColumnRef, ends: &[Value; 2], origin: &Origin) -> Result<Draw> {
        let now = self.settings.now.unwrap_or(USUAL_NOW);
        let column = self.schema.column(id);
        let end = |written: &Value| {
            let time = written
                .as_text()
                .and_then(|own| relative_time(own, now))
                .map(|time| match column.ty.kind {
                    Kind::Date => Value::Date(time.midnight()),
                    Kind::Integer { .. } => Value::Int((time.0 / SECOND).into()),
                    _ => Value::Timestamp(time),
                });
            let value = time.unwrap_or_else(|| written.clone());
            let stored = column
                .ty
                .admit(value.clone())
                .map_or_else(|| fitted(&value, id, &self.schema, origin), Ok)?;
            // Rounding an end as the column does could put it outside the range.
            let is_rounded = matches!(column.ty.kind, Kind::Decimal { .. } | Kind::Integer { .. });
            Ok::<_, Error>(
                Value::number(&value.to_text())
                    .filter(|_| is_rounded)
                    .unwrap_or(stored),
            )
        };
        let is_day = ends[1]
            .as_text()
            .is_some_and(|own| Moment::parse(own).is_some() && !own.contains(':'));
        let mut ends = [end(&ends[0])?, end(&ends[1])?];
        if let Value::Timestamp(time) = &mut ends[1]
            && is_day
        {
            time.0 += DAY - SECOND;
        }
        if ends[0].compare(&ends[1], Collation::BINARY).is_gt() {
            return Err(origin.error("a range has its lower end first"));
        }
        let bound = |comparison, end: &Value| {
            Expr::Column(id.column).compare(comparison, Expr::Literal(end.clone()))
        };
        let rule = RowRule::check(Expr::And(vec![
            bound(Comparison::AtLeast, &ends[0]),
            bound(Comparison::AtMost, &ends[1]),
        ]));
        self.add_rule(id.table, Rule::Row(rule), origin);
        Ok(Draw::Range)
    }

    fn refer(&mut self, id: ColumnRef, target: &str, origin: &Origin) -> Result<()> {
        let key = self
            .schema
            .find_column(target)
            .map_err(|message| origin.error(message))?;
        let [own, theirs] = [id, key].map(|own| self.schema.column(own));
        let are_numbers = own.ty.kind.is_numeric() && theirs.ty.kind.is_numeric();
        if !(are_alike(own, theirs) || are_numbers || own.ty.kind.is_textual()) {
            return Err(origin.error(format!(
                "{} is {}, and {target} is {}",
                self.schema.label(id),
                own.ty.declared,
                theirs.ty.declared
            )));
        }
        if !self.schema.links().any(|link| link == (id, key)) {
            self.add_reference(id, key, origin);
        }
        Ok(())
    }

    fn by_default(&mut self, id: ColumnRef, setting: &mut ColumnSetting) -> Result<()> {
        let column = self.schema.column(id);
        let is_numbered = column.generation != Generation::Given
            || column.ty.declared.to_lowercase().contains("serial")
            || self.schema.tables[id.table].rowid() == Some(id.column);
        match column.default_value.clone() {
            _ if is_numbered || setting.null_rate == Some(1.0) => {}
            DefaultValue::Constant(Value::Null) if setting.null_rate == Some(0.0) => {
                return Err(setting
                    .origin
                    .error("the default is NULL, which `null = 0` rules out"));
            }
            DefaultValue::Unknown if setting.null_rate > Some(0.0) => {
                return Err(setting
                    .origin
                    .error("only the database can compute this default, so its `null` is 0 or 1"));
            }
            DefaultValue::Constant(Value::Null) => setting.null_rate = Some(1.0),
            DefaultValue::Constant(value) => setting.draw = Some(Draw::Values(vec![(value, 1.0)])),
            DefaultValue::Misfit => {
                return Err(setting.origin.error("the default does not fit its column"));
            }
            DefaultValue::Unknown => self.leave_to_database(id).map_err(|why| {
                setting.origin.error(format!(
                    "only the database can compute this default, and {why}"
                ))
            })?,
        }
        Ok(())
    }

    fn apply_column(
        &mut self,
        table: TableId,
        Located { value: own, origin }: &Located<ColumnConfig>,
    ) -> Result<()> {
        let id = self.given_column(table, &own.name, origin)?;
        let definition = &self.schema.tables[table];
        let is_parent = Tree::is_parent(definition, table, id.column);
        if is_parent && matches!(Tree::of(definition), Some(Tree::Known(_))) {
            return Err(origin.error("the other columns of this tree decide a row's parent"));
        }
        // A flag has spoken.
        if self
            .settings
            .columns
            .get(&id)
            .is_some_and(|own| own.origin.line.is_none())
        {
            return Ok(());
        }
        let mut setting = ColumnSetting {
            draw: None,
            null_rate: own.null_rate,
            origin: origin.clone(),
            basis: Basis::Setting,
        };
        match &own.wish {
            None => setting.draw = self.settings.draw(id).cloned(),
            Some(Wish::Values(values)) => {
                let stored = values
                    .iter()
                    .map(|(value, weight)| Ok((self.stored(value, id, origin)?, *weight)));
                setting.draw = Some(Draw::Values(stored.collect::<Result<_>>()?));
            }
            Some(Wish::Range(ends)) => setting.draw = Some(self.range(id, ends, origin)?),
            Some(Wish::Generator(name)) => {
                setting.draw = Some(Draw::Generator(self.generator(id, name, origin)?))
            }
            Some(Wish::Pattern(_)) if self.schema.links().any(|(child, _)| child == id) => {
                return Err(origin.error("a foreign key has the values of its parent"));
            }
            Some(Wish::Pattern(source)) => {
                let pattern = TextPattern::new(source, self.schema.column(id).collation);
                setting.draw = Some(Draw::Pattern(Arc::new(pattern.map_err(|why| {
                    origin.error(format!("this is no usable pattern: {why}"))
                })?)));
            }
            Some(Wish::Default) => self.by_default(id, &mut setting)?,
            Some(Wish::References(target)) => self.refer(id, target, origin)?,
        }
        self.binding.push(origin.clone());
        self.settings.columns.insert(id, setting);
        Ok(())
    }

    pub fn apply_table(&mut self, id: TableId, table: &TableConfig) -> Result<()> {
        for column in &table.columns {
            self.apply_column(id, column)?;
        }
        for Located { value: row, origin } in table
            .fixed
            .iter()
            .take(self.settings.rows[id].try_into().unwrap_or(usize::MAX))
        {
            let mut cells = Vec::new();
            for (name, value) in row {
                let column = self.given_column(id, name, origin)?;
                cells.push((
                    column.column,
                    self.stored(value, column, origin).map_err(|_| {
                        origin.error(format!(
                            "the value does not fit {}, which is {}",
                            self.schema.label(column),
                            self.schema.column(column).ty.declared
                        ))
                    })?,
                ));
            }
            self.settings.fixed.entry(id).or_default().push(FixedRow {
                cells,
                origin: origin.clone(),
            });
        }
        if let Some(Located {
            value: (name, [least, most]),
            origin,
        }) = &table.per
        {
            let column = self.given_column(id, name, origin)?.column;
            if self.counts[id].say != Say::Flag && self.settings.rows[id] > 0 {
                self.settings.per_parent.insert(
                    id,
                    PerParent {
                        column,
                        least: *least,
                        most: *most,
                        origin: origin.clone(),
                    },
                );
            }
        }
        Ok(())
    }
}
