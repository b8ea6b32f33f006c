//! What follows where the text does not settle the dialect: which constraints mean something else in another.

use std::collections::{HashMap, HashSet};

use super::catalog::{Body, Catalog, ConstraintDef};
use crate::base::ids::Id;
use crate::model::expr::Expr;
use crate::model::schema::{Constraint, Dialect, Exactness, Guess, Schema, Table};
use crate::model::value::{Collation, Kind, Value};

/// Whether the database has the schema's types, and needs no table before it is made.
pub fn would_load(catalog: &Catalog) -> bool {
    catalog.ids().all(|id| {
        let refers_ahead = |def: &ConstraintDef| match &def.body {
            Body::Reference(reference) => {
                reference.targets.is_empty() && catalog.find(&reference.table).is_some()
            }
            _ => false,
        };
        let table = &catalog[id];
        table
            .columns
            .iter()
            .all(|column| column.ty.exists_in(catalog.dialect))
            && (catalog.dialect == Dialect::Sqlite || !table.constraints.iter().any(refers_ahead))
    })
}

/// The rule's expressions in one spelling, without the collations and the bounds of types.
fn meaning(constraint: &Constraint) -> Vec<Option<String>> {
    fn plain(expr: &Expr) -> Expr {
        expr.rewritten(&|node| match node {
            Expr::Stored(inner, storage)
                if storage
                    .checked()
                    .is_none_or(|to| matches!(to.kind, Kind::Integer { .. })) =>
            {
                Some(plain(inner))
            }
            Expr::Compare(comparison, sides, _) => {
                Some(side(&sides[0]).compare(*comparison, side(&sides[1])))
            }
            _ => None,
        })
    }
    /// A small whole number compares alike as a float and as an integer.
    fn side(expr: &Expr) -> Expr {
        match expr.as_literal().and_then(Value::as_integer) {
            Some(whole) if whole.unsigned_abs() < 1 << 24 => Expr::int(whole),
            _ => plain(expr),
        }
    }
    let spelled = |expr: &Expr| {
        plain(expr).to_sqlite(&|column| (format!("c{}", column.index()), Collation::BINARY))
    };
    constraint
        .rule
        .expressions()
        .into_iter()
        .map(spelled)
        .collect()
}

/// Whether a collation of the table takes two of its constants for the same text.
fn confuses_constants(table: &Table) -> bool {
    let constants: HashSet<&str> = table
        .expressions()
        .flat_map(Expr::nodes)
        .filter_map(|node| node.as_literal()?.as_text())
        .collect();
    let compares_columns = |collation: Collation| {
        let is_of_text = |side: &Expr| {
            side.as_literal().is_none()
                && side
                    .columns()
                    .iter()
                    .any(|&column| table.columns[column].collation == collation)
        };
        let mut nodes = table.expressions().flat_map(Expr::nodes);
        nodes.any(
            |node| matches!(node, Expr::Compare(_, sides, own) if *own == collation && sides.iter().all(is_of_text)),
        )
    };
    let mut collations = table
        .columns
        .iter()
        .map(|column| column.collation)
        .filter(|&collation| collation != Collation::BINARY);
    collations.next().is_some_and(|collation| {
        constants
            .iter()
            .map(|text| collation.key(text))
            .collect::<HashSet<_>>()
            .len()
            < constants.len()
            || compares_columns(collation)
    })
}

/// A constraint that a rival reads in another way is no ground for a proof.
pub fn carry_doubt(schema: &mut Schema, rivals: &[Schema], quoted: &HashMap<String, Dialect>) {
    let mut changes_rules = false;
    let mut unfolded = HashMap::new();
    for rival in rivals {
        changes_rules |= rival.unmodelled.len() != schema.unmodelled.len()
            || rival.tables.len() != schema.tables.len();
        for (table, theirs) in schema.tables.iter_mut().zip(&rival.tables) {
            for (own, other) in table.path.iter().zip(&theirs.path) {
                if own != other && *own == other.to_ascii_lowercase() {
                    unfolded.insert(own.clone(), other.clone());
                }
            }
            let is_confused = confuses_constants(theirs);
            let by_origin: HashMap<_, _> = theirs
                .constraints
                .iter()
                .map(|other| ((other.origin.line, other.origin.text.to_lowercase()), other))
                .collect();
            for own in table
                .constraints
                .iter_mut()
                .filter(|own| !own.rule.expressions().is_empty())
            {
                let other = by_origin.get(&(own.origin.line, own.origin.text.to_lowercase()));
                if is_confused || other.is_none_or(|other| meaning(other) != meaning(own)) {
                    changes_rules = true;
                    own.exactness = if own.exactness == Exactness::Exact {
                        Exactness::Assumed
                    } else {
                        own.exactness.clone()
                    };
                }
            }
        }
    }
    if !rivals.is_empty() {
        schema.guess = Some(Guess {
            rivals: rivals.iter().map(|rival| rival.dialect).collect(),
            changes_rules,
            quoted: quoted.clone(),
            unfolded,
        });
    }
}
