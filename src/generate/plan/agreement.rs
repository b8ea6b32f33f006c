//! Makes the columns of a row agree with each other: times with a status, totals with prices, ends with starts.

use super::derivation::Derivation;
use super::units::Planner;
use super::{Stream, Unit};
use crate::base::ids::{ColumnId, ColumnRef};
use crate::generate::choose::is_always_null;
use crate::generate::settings::Draw;
use crate::generate::values::Basis;
use crate::generate::values::Generator;
use crate::guess::{
    event_of, has_clue, is_among, is_mishap, is_same_event, names_code, optional_times, ranges,
    step_of, words,
};
use crate::model::schema::Column;
use crate::model::value::{Kind, Value};

/// How often a column such as `deleted_at` is NULL, and how often a row of a tree is a root.
const MISHAP_NULL_RATE: f64 = 0.95;
const ROOT_RATE: f64 = 0.6;

/// The statuses of a row to which this has happened. None if no status tells of it.
fn statuses_after(event: &str, statuses: &[Value]) -> Vec<Value> {
    let text = |value: &Value| value.as_text().unwrap_or_default().to_owned();
    let is_later = |status: &str| step_of(event).is_some() && step_of(status) > step_of(event);
    statuses
        .iter()
        .filter(|own| is_same_event(&text(own), event) || is_later(&text(own)))
        .cloned()
        .collect()
}

/// Whether each of the statuses says that a row has not come as far as this.
fn are_all_before(event: &str, statuses: &[Value]) -> bool {
    let is_before = |status: &str| {
        is_among(&status.to_lowercase(), "new draft pending open")
            || step_of(status).is_some_and(|step| Some(step) < step_of(event))
    };
    step_of(event).is_some()
        && !statuses.is_empty()
        && statuses
            .iter()
            .all(|own| own.as_text().is_some_and(is_before))
}

/// Frameworks set these times in every row, although they leave them nullable.
fn is_stamp(column: &Column) -> bool {
    is_among(
        &words(&column.name).concat(),
        "createdat updatedat insertedat createdon updatedon",
    )
}

impl Planner<'_> {
    fn column_like(&self, test: impl Fn(&[String], &Column) -> bool) -> Option<ColumnId> {
        self.table.given_columns().find(|&own| {
            test(
                &words(&self.table.columns[own].name),
                &self.table.columns[own],
            )
        })
    }

    /// Nothing happens if a key, an FD or a setting has a say in the column, or an FD in its inputs.
    fn derive(&mut self, column: ColumnId, derivation: Derivation) {
        let is_plain = |unit: &Unit| matches!(unit.stream, Stream::Row) && unit.columns.len() == 1;
        let are_inputs_plain = derivation
            .inputs()
            .iter()
            .all(|&own| own != column && is_plain(&self.units[self.owner(own)]));
        let setting = self.settings.columns.get(&ColumnRef {
            table: self.id,
            column,
        });
        let is_allowed = match derivation {
            Derivation::Product(..) | Derivation::AtLeast(_) => {
                setting.is_none_or(|own| own.draw.is_none()) && self.choosers[column].takes_hints()
            }
            _ => {
                setting.is_none_or(|own| own.null_rate.is_none())
                    && self.units[self.owner(column)].null_rate > 0.0
            }
        };
        let owner = self.owner(column);
        let unit = &mut self.units[owner];
        if is_allowed
            && are_inputs_plain
            && is_plain(unit)
            && unit.digit.is_none()
            && unit.derivation.is_none()
            && unit.null_rate < 1.0
        {
            // A total is there whenever its factors are, unless a setting asks for NULL.
            if matches!(derivation, Derivation::Product(..)) && setting.is_none() {
                unit.null_rate = 0.0;
            }
            unit.derivation = Some(derivation);
        }
    }

    fn match_times(&mut self) {
        let status = self.column_like(|name, _| {
            name.last()
                .is_some_and(|last| is_among(last, "status state"))
        });
        let mut statuses = Vec::new();
        if let Some(source) = status.and_then(|own| self.units[self.owner(own)].source()) {
            statuses = source.few_values();
        }
        for (time, event) in optional_times(self.table) {
            let flag = self
                .column_like(|_, own| own.ty.kind == Kind::Boolean && event_of(&own.name) == event);
            let after = statuses_after(&event, &statuses);
            match (status, flag) {
                (Some(status), _) if !after.is_empty() || are_all_before(&event, &statuses) => {
                    self.derive(time, Derivation::PresentIf(status, after))
                }
                (_, Some(flag)) => {
                    self.derive(time, Derivation::PresentIf(flag, vec![true.into()]))
                }
                _ => {}
            }
            for other in self.table.given_columns() {
                let name = &self.table.columns[other].name;
                if event_of(name) == event && has_clue(&words(name), "by reason") {
                    self.derive(other, Derivation::PresentWith(time));
                }
            }
        }
    }

    fn match_totals(&mut self) {
        let amount = |clues: &str, others: &str| {
            self.column_like(|name, own| {
                own.ty.kind.is_numeric() && has_clue(name, clues) && !has_clue(name, others)
            })
        };
        let quantity = amount("*quantity *qty", "id");
        let price = amount("price unitprice unitcost", "id total line");
        let total = amount(
            "total subtotal linetotal amount lineprice",
            "id tax discount unit quantity qty",
        );
        if let (Some(quantity), Some(price), Some(total)) = (quantity, price, total)
            && quantity != price
        {
            let storage = self.table.columns[total].ty.storage.clone();
            self.derive(total, Derivation::Product([quantity, price], storage));
        }
    }

    /// Rows that are deleted, banned or replies are the exception, and a column that is always NULL stays so.
    pub fn set_usual_null_rates(&mut self) {
        for unit in self.units.iter_mut().filter(|unit| {
            unit.null_rate > 0.0 && unit.null_rate < 1.0 && unit.null_basis.is_none()
        }) {
            let [column] = unit.columns[..] else { continue };
            let (definition, chooser) = (&self.table.columns[column], &self.choosers[column]);
            let id = ColumnRef {
                table: self.id,
                column,
            };
            let (sample, draw) = (self.settings.sample(id), self.settings.draw(id));
            let is_named = chooser.named.is_some() || unit.link().is_some();
            let is_optional = definition.ty.kind != Kind::Boolean
                && unit.source().is_none_or(|own| own.basis != Basis::Default);
            let is_parent = unit.link().is_some_and(|link| link.parent == self.id)
                && has_clue(&words(&definition.name), "parent reply");
            let (rate, basis) = match sample {
                _ if draw.is_some_and(|own| !matches!(own, Draw::Values(_)))
                    && is_stamp(definition) =>
                {
                    (0.0, Basis::Name)
                }
                _ if draw.is_some() => continue,
                Some(sample) if is_always_null(sample, is_named) => (1.0, Basis::Rows),
                _ if !is_optional => (0.0, Basis::Default),
                _ if definition.ty.kind == Kind::Unknown => (1.0, Basis::Schema),
                _ if names_code(definition)
                    && unit
                        .source()
                        .is_some_and(|own| own.text_generator().is_some()) =>
                {
                    (1.0, Basis::Name)
                }
                _ if is_stamp(definition) => (0.0, Basis::Name),
                _ if is_mishap(&definition.name) => (MISHAP_NULL_RATE, Basis::Name),
                _ if is_parent => (ROOT_RATE, Basis::Name),
                _ => continue,
            };
            if rate > 0.0 || definition.ty.kind != Kind::Boolean {
                unit.null_rate = rate;
            }
            unit.null_basis = Some(basis).filter(|_| rate > 0.0);
        }
    }

    /// A fixed row is there to be used, as a known login is, so it is not deleted or banned by chance.
    fn spare_fixed_rows(&mut self) {
        let count = self.settings.fixed_rows(self.id).len();
        for column in self.table.given_columns().filter(|_| count > 0) {
            let (owner, definition) = (self.owner(column), &self.table.columns[column]);
            let unit = &self.units[owner];
            let value = match self.choosers[column].generator {
                Some(Generator::VeryRareFlag) if is_mishap(&definition.name) => false.into(),
                Some(Generator::UsualFlag) => true.into(),
                _ if is_mishap(&definition.name) && unit.may_be_null => Value::Null,
                _ => continue,
            };
            let is_free = unit.source().is_some()
                && unit.digit.is_none()
                && unit.derivation.is_none()
                && matches!(unit.stream, Stream::Row)
                && !self.is_related(owner);
            let id = self.column_ref(column);
            if is_free && self.settings.values(id).is_none() && !self.settings.is_fixed(id) {
                self.units[owner].fixed = vec![vec![(column, value)]; count];
            }
        }
    }

    pub fn make_columns_agree(&mut self) {
        self.match_times();
        self.match_totals();
        self.spare_fixed_rows();
        for [start, end] in ranges(self.table) {
            if self.table.columns[start].ty.storage == self.table.columns[end].ty.storage {
                self.derive(end, Derivation::AtLeast(start));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delivered_order_has_been_shipped_and_a_cancelled_one_has_not() {
        let statuses = ["new", "paid", "shipped", "delivered", "cancelled"].map(Value::text);
        assert_eq!(statuses_after("shipped", &statuses), statuses[2..4]);
        assert_eq!(statuses_after("canceled", &statuses), statuses[4..]);
        assert_eq!(statuses_after("shipped", &statuses[3..]), statuses[3..4]);
        assert_eq!(statuses_after("reviewed", &statuses), []);
    }
}
