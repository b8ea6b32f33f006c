//! An end can lie before its start.

use super::Subject;
use crate::base::ids::ColumnId;
use crate::guess::ranges;
use crate::lint::suspicion::Suspicion;
use crate::model::expr::{Comparison, Expr};

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let suspicion = |[start, end]: [ColumnId; 2]| {
        let sides = Box::new([Expr::Column(end), Expr::Column(start)]);
        let is_ordered = Expr::Compare(
            Comparison::AtLeast,
            sides,
            subject.table.columns[end].collation,
        );
        let relation = if subject.table.columns[end].ty.kind.is_numeric() {
            "less than"
        } else {
            "before"
        };
        let text = format!(
            "{} can be {relation} {}",
            subject.label(end),
            subject.names(&[start])
        );
        subject.lacks_check(
            is_ordered,
            format!("{} >= {}", subject.sql(end), subject.sql(start)),
            subject.origin(end),
            text,
        )
    };
    let mut ranges = ranges(subject.table);
    ranges.retain(|pair| !pair.iter().any(|&own| subject.refers(own)));
    ranges.into_iter().map(suspicion).collect()
}
