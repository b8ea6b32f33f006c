//! The time that seeded rows lead up to, and the conditions that speak of it.

use super::config::Located;
use crate::base::error::Result;
use crate::model::expr::STEADY_PERIOD;
use crate::model::schema::{ConstraintKind, Exactness, Schema};
use crate::model::value::{DAY, HOUR, Moment, SECOND};

/// `now`, `today`, or an offset such as `-30d`.
pub fn relative_time(text: &str, now: Moment) -> Option<Moment> {
    if text == "now" || text == "today" {
        return Some(now);
    }
    let units = [("h", HOUR), ("d", DAY), ("w", 7 * DAY), ("y", 365 * DAY)];
    let (number, size) = units
        .iter()
        .find_map(|(mark, size)| Some((text.strip_suffix(mark)?, size)))?;
    let number: i16 = number
        .parse()
        .ok()
        .filter(|_| text.starts_with(['-', '+']))?;
    now.0
        .checked_add(i64::from(number).checked_mul(*size)?)
        .map(Moment)
}

/// The first and the last moment of a day, or one moment twice.
pub fn period_of(now: &Located<String>) -> Result<[Moment; 2]> {
    let start = match &*now.value {
        "today" => Some(Moment::now().midnight()),
        text => Moment::parse(text).map(|own| Moment(own.local.0 - own.offset.unwrap_or(0))),
    };
    let years = [1980, 9000].map(|year| Moment::on(year, 1, 1).map_or(0, |own| own.0));
    let start = start.filter(|own| (years[0]..years[1]).contains(&own.0));
    let start = start.ok_or_else(|| {
        now.origin
            .error("expected a date from 1980 on, such as 2026-06-01, or today")
    })?;
    Ok([
        start,
        if now.value.contains(':') {
            start
        } else {
            Moment(start.0 + DAY - SECOND)
        },
    ])
}

pub fn has_selection_on_clock(schema: &Schema) -> bool {
    let mut constraints = schema.tables.iter().flat_map(|table| &table.constraints);
    constraints.any(|own| {
        matches!(own.exactness, Exactness::Clock(_)) && own.rule.kind() == ConstraintKind::Selection
    })
}

/// A selection on the clock is to hold in this period. A CHECK must hold whenever the rows are loaded, so from then on.
pub fn set_clock(schema: &mut Schema, period: [Moment; 2]) {
    let from = period[0]
        .0
        .min(Moment::now().midnight().0)
        .max(STEADY_PERIOD[0].0);
    for (rule, condition) in schema.rules_on_clock() {
        let period = if rule.passes_null {
            [Moment(from), STEADY_PERIOD[1]]
        } else {
            period
        };
        if let Some(steady) = condition.steady_over(period) {
            rule.expr = steady;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_has_a_sign_and_a_unit() {
        let days = |text| relative_time(text, Moment(0)).map(|own| own.0 / DAY);
        assert_eq!(
            ["now", "-30d", "+2w", "30d", "2026-01-01"].map(days),
            [Some(0), Some(-30), Some(14), None, None]
        );
    }
}
