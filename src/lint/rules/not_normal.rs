//! An FD breaks BCNF: two rows can share its left side, and then repeat its right.

use super::Subject;
use super::subject::proposed;
use crate::base::clash::Clash;
use crate::lint::suspicion::{Remedy, Suspicion};
use crate::model::schema::{PairKind, PairRule, Rule, Term, Wording};

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let mut suspicions = Vec::new();
    for constraint in &subject.table.constraints {
        let Rule::Pair(
            fd @ PairRule {
                kind: PairKind::Dependency,
                condition: None,
                ..
            },
        ) = &constraint.rule
        else {
            continue;
        };
        let columns = |terms: &[Term]| {
            terms
                .iter()
                .flat_map(|term| term.expr.columns())
                .collect::<Vec<_>>()
        };
        let (left, mut right) = (columns(&fd.agree), columns(fd.clash.compared()));
        right.retain(|own| !left.contains(own));
        let rest: Vec<Term> = subject
            .table
            .given_columns()
            .filter(|own| !left.contains(own) && !right.contains(own))
            .map(|own| subject.table.term(own))
            .collect();
        if right.is_empty() || rest.is_empty() {
            continue;
        }
        let as_key = PairRule {
            clash: Clash::IfAnyDiffers(rest),
            ..fd.clone()
        };
        let [left, right] = [left, right].map(|side| subject.names(&side));
        let text = format!(
            "{} repeats {right} in all rows that share ({left})",
            subject.table.name
        );
        let remedy = Remedy::new(
            format!("move {right} to a table whose key is ({left})"),
            None,
        );
        let suspicion = subject.lacks(
            proposed(Rule::Pair(as_key), Wording::default()),
            &constraint.origin,
            text,
            remedy,
        );
        suspicions.push(Suspicion {
            columns: constraint.rule.columns(),
            ..suspicion
        });
    }
    suspicions
}
