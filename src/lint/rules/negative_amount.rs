//! A price or a quantity can be below 0.

use super::Subject;
use crate::base::ids::ColumnId;
use crate::guess::is_amount;
use crate::lint::suspicion::Suspicion;
use crate::model::expr::{Comparison, Expr};
use crate::model::value::Detail;

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let suspicion = |column: ColumnId| {
        let is_positive = Expr::Column(column).compare(Comparison::AtLeast, Expr::int(0));
        let text = format!("{} can be negative", subject.label(column));
        let storage = subject.table.columns[column].ty.storage.checked();
        let zero = if storage.is_some_and(|ty| ty.detail == Detail::Money) {
            "0::money"
        } else {
            "0"
        };
        let sql = format!("{} >= {zero}", subject.sql(column));
        subject.lacks_check(is_positive, sql, subject.origin(column), text)
    };
    let amounts = subject
        .table
        .given_columns()
        .filter(|&own| is_amount(&subject.table.columns[own]) && !subject.refers(own));
    amounts.map(suspicion).collect()
}
