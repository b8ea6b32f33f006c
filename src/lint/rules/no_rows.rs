//! A table can hold no row.

use super::Subject;
use crate::lint::suspicion::{Remedy, Suspicion, Trial};
use crate::model::situation::Situation;

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    // A table that others inherit from may be meant to stay empty.
    if subject.table.has_heirs {
        return Vec::new();
    }
    let text = format!("table {} can hold no row", subject.table.name);
    let trial = Trial::Impossible(Situation::of_row(subject.id, Vec::new()));
    let remedy = Remedy::new("loosen one of these constraints", None);
    vec![subject.suspicion(&[], &subject.own_origin(), text, trial, remedy)]
}
