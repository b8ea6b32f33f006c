//! Columns that foreign keys link. They share one list of values, so that equal values have equal codes.

use crate::base::ids::ColumnRef;
use crate::model::schema::{Column, Generation, RowRule};
use crate::model::value::{Checked, Collation, Detail, Kind, Value};
use crate::scope::ValueLimits;

pub struct Member<'a> {
    pub id: ColumnRef,
    pub column: &'a Column,
    /// The conditions on this column alone.
    pub rules: Vec<RowRule>,
    /// Constants that other rules test it for.
    pub tested_for: Vec<Value>,
    /// The values that it was told to take, if it was.
    pub given: Option<&'a [Value]>,
    /// The positions of the members that it refers to.
    pub parents: Vec<usize>,
    pub is_not_null: bool,
    pub needs_null: bool,
}

pub struct LinkedClass<'a> {
    /// The first refers to no other, unless they all do.
    pub members: Vec<Member<'a>>,
    pub bits: u32,
    /// Values that some rule needs.
    pub added: Vec<Value>,
    /// Where its values should start and end, to leave room under rules that it shares with other columns.
    pub window: [Option<Value>; 2],
    /// Whether it has fewer values than its bits ask for, although its type has more.
    pub is_cut_short: bool,
}

impl Member<'_> {
    /// Whether NULL would be valid in the column, in scope or not.
    pub fn may_be_null(&self) -> bool {
        let is_offered = self
            .given
            .is_none_or(|values| values.contains(&Value::Null));
        is_offered && !self.is_not_null && self.rules.iter().all(|rule| rule.allows(&Value::Null))
    }
}

impl LinkedClass<'_> {
    /// The column in whose form the class keeps its values.
    pub fn root(&self) -> &Column {
        self.members[0].column
    }

    pub fn everyone(&self) -> Vec<usize> {
        (0..self.members.len()).collect()
    }

    /// A member and all that it refers to, directly or not.
    pub fn lineage(&self, member: usize) -> Vec<usize> {
        let mut found = vec![member];
        let mut next = 0;
        while let Some(&member) = found.get(next) {
            for &parent in &self.members[member].parents {
                if !found.contains(&parent) {
                    found.push(parent);
                }
            }
            next += 1;
        }
        found
    }

    pub fn admit(&self, value: Value) -> Option<Value> {
        self.root().ty.admit(value).filter(|value| !value.is_null())
    }

    pub fn in_own_form(&self, value: &Value) -> Value {
        self.root()
            .ty
            .storage
            .stored(value.clone())
            .unwrap_or_else(|| value.clone())
    }

    /// Whether the database would take a value of the class in this column, and find it equal to itself in the parent.
    pub fn accepts(&self, member: &Member, value: &Value) -> bool {
        let storage = &member.column.ty.storage;
        let root_storage = &self.root().ty.storage;
        let Some(stored) = storage.stored(value.clone()) else {
            return false;
        };
        let comes_back = storage == root_storage
            || root_storage
                .stored(stored.clone())
                .is_some_and(|back| back.compare(value, Collation::BINARY).is_eq());
        comes_back
            && !(member.column.generation == Generation::AutoIncrement && stored == Value::Int(0))
            && member.rules.iter().all(|rule| rule.allows(&stored))
    }

    pub fn all_accept(&self, members: &[usize], value: &Value) -> bool {
        members
            .iter()
            .all(|&member| self.accepts(&self.members[member], value))
    }

    /// The value in the form that the class keeps, if it can be added for this member.
    pub fn admissible(&self, member: usize, value: &Value) -> Option<Value> {
        let value = self.admit(value.clone())?;
        let lineage = self.lineage(member);
        let is_open = lineage
            .iter()
            .all(|&member| self.members[member].given.is_none());
        (is_open && self.all_accept(&lineage, &value)).then_some(value)
    }

    /// What a value must meet to suit all of these members.
    pub fn limits(&self, members: &[usize]) -> ValueLimits {
        let [lower, upper] = self
            .window
            .clone()
            .map(|bound| Vec::from_iter(bound.map(|bound| (bound, true))));
        let mut limits = ValueLimits {
            lower,
            upper,
            ..ValueLimits::default()
        };
        for member in members.iter().map(|&member| &self.members[member]) {
            for rule in &member.rules {
                limits.learn(&rule.expr);
            }
            match (&member.column.ty.kind, &self.root().ty.kind) {
                (own, root) if own == root => {}
                (own @ Kind::Integer { .. }, Kind::Integer { .. })
                | (own @ Kind::Text { .. }, Kind::Text { .. }) => limits.fit(own),
                _ => limits.has_more = true,
            }
            if let Some(checked @ Checked { detail, .. }) = member.column.ty.storage.checked() {
                let [least, greatest] = checked.further_bounds();
                limits.lower.extend(least.map(|bound| (bound, true)));
                limits.upper.extend(greatest.map(|bound| (bound, true)));
                // These can store two different values as one.
                limits.has_more |= matches!(detail, Detail::Float { .. } | Detail::Unit(_));
            }
            if member.column.generation == Generation::AutoIncrement {
                limits.lower.push((Value::Int(1), true));
            }
        }
        limits
    }

    /// The collation that takes most texts for equal. Values that differ under it differ for every member.
    pub fn coarsest_collation(&self) -> Collation {
        let collations = self.members.iter().map(|member| member.column.collation);
        let coarsest = collations.max_by_key(|collation| collation.coarseness());
        coarsest.unwrap_or(Collation::BINARY)
    }
}
