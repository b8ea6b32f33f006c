//! Chooses the values of each class of columns that foreign keys link.

use std::collections::HashSet;
use std::sync::Arc;

use super::list::List;
use crate::base::graph::components;
use crate::base::watch::{Stop, Watch};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{ColumnRef, Generation, RowRule, Rule, Schema};
use crate::model::value::{Collation, Kind, Value};
use crate::scope::values::Domain;
use crate::scope::{ColumnValues, ScopeSettings, Sequence, ValueLimits, row_conditions};
use crate::search::{Code, Codes};

const MOST_LISTED: u128 = 1 << 16;
/// A class with many rules lists fewer values, since each is tried on all of them.
const MOST_EVALUATIONS: u128 = 1 << 19;

pub struct Member {
    pub id: ColumnRef,
    /// The conditions on this column alone.
    pub rules: Vec<RowRule>,
    /// Constants that other rules test it for.
    pub tested_for: Vec<Value>,
    /// The members it refers to.
    parents: Vec<usize>,
    is_not_null: bool,
    pub needs_null: bool,
}

pub struct Class {
    /// The first refers to no other, unless they all do.
    pub members: Vec<Member>,
    pub bits: u32,
    /// Values that some rule needs.
    pub added: Vec<Value>,
    is_cut_short: bool,
}

/// The scope while it is being worked out.
pub struct Chooser<'a> {
    pub schema: &'a Schema,
    pub options: &'a ScopeSettings,
    pub watch: &'a Watch,
    pub classes: Vec<Class>,
    /// By table and column: the class and the member, or `None` for a generated column.
    pub places: Vec<Vec<Option<(usize, usize)>>>,
    pub columns: Vec<Vec<ColumnValues>>,
    /// By table: the conditions on no column or on several.
    pub joint_rules: Vec<Vec<RowRule>>,
}

impl<'a> Chooser<'a> {
    pub fn new(schema: &'a Schema, options: &'a ScopeSettings, watch: &'a Watch) -> Result<Self, Stop> {
        let ids: Vec<ColumnRef> = schema.column_refs().filter(|&id| !schema.column(id).is_computed()).collect();
        let number = |id: ColumnRef| ids.binary_search(&id).ok();
        let not_null: Vec<_> = schema.tables.iter().map(|table| table.not_null()).collect();
        let member = |&id: &ColumnRef| Member {
            id,
            rules: Vec::new(),
            tested_for: Vec::new(),
            parents: Vec::new(),
            is_not_null: not_null[id.table][id.column],
            needs_null: false,
        };
        let mut members: Vec<Member> = ids.iter().map(member).collect();
        let mut joint_rules = Vec::new();
        for (table, definition) in schema.tables.iter().enumerate() {
            let (own, joint): (Vec<_>, Vec<_>) =
                row_conditions(definition).into_iter().partition(|rule| rule.expr.columns().len() == 1);
            for rule in own {
                if let Some(member) = number(ColumnRef { table, column: rule.expr.columns()[0] }) {
                    members[member].rules.push(rule.clone());
                }
            }
            let conditions =
                definition.rules().filter(|rule| matches!(rule, Rule::Pair(_))).flat_map(Rule::expressions);
            for bound in
                joint.iter().map(|rule| &rule.expr).chain(conditions).flat_map(Expr::nodes).filter_map(Expr::as_bound)
            {
                if let (&Expr::Column(column), Comparison::Equal | Comparison::Unequal, constant) = bound {
                    if let Some(member) = number(ColumnRef { table, column }) {
                        members[member].tested_for.push(constant.clone());
                    }
                }
            }
            joint_rules.push(joint);
        }
        let links: Vec<[usize; 2]> =
            schema.links().filter_map(|(child, parent)| Some([number(child)?, number(parent)?])).collect();
        for &[child, parent] in links.iter().filter(|[child, parent]| child != parent) {
            members[child].parents.push(parent);
        }
        let mut chooser = Chooser {
            schema,
            options,
            watch,
            classes: Vec::new(),
            places: schema.tables.iter().map(|table| vec![None; table.columns.len()]).collect(),
            columns: schema.tables.iter().map(|table| vec![ColumnValues::placeholder(); table.columns.len()]).collect(),
            joint_rules,
        };
        let mut unplaced: Vec<Option<Member>> = members.into_iter().map(Some).collect();
        for mut numbers in components(ids.len(), &links) {
            numbers.sort_by_key(|&member| unplaced[member].as_ref().is_some_and(|member| !member.parents.is_empty()));
            for (position, &member) in numbers.iter().enumerate() {
                chooser.places[ids[member].table][ids[member].column] = Some((chooser.classes.len(), position));
            }
            let mut members: Vec<Member> = numbers.iter().filter_map(|&member| unplaced[member].take()).collect();
            for parent in members.iter_mut().flat_map(|member| &mut member.parents) {
                *parent = chooser.place(ids[*parent]).map_or(0, |(_, position)| position);
            }
            let added = members.iter().flat_map(|member| options.extra.get(&member.id)).flatten().cloned().collect();
            chooser.classes.push(Class { members, bits: options.bits.unwrap_or(1), added, is_cut_short: false });
            chooser.resolve(chooser.classes.len() - 1)?;
        }
        Ok(chooser)
    }

    pub fn place(&self, id: ColumnRef) -> Option<(usize, usize)> {
        self.places[id.table][id.column]
    }

    pub fn values(&self, id: ColumnRef) -> &ColumnValues {
        &self.columns[id.table][id.column]
    }

    pub fn widened(&self) -> Vec<(ColumnRef, u32)> {
        let widened = self.classes.iter().filter(|class| class.bits > self.options.bits.unwrap_or(1));
        widened.map(|class| (class.members[0].id, class.bits)).collect()
    }

    pub fn cut_short(&self) -> Vec<ColumnRef> {
        self.classes.iter().filter(|class| class.is_cut_short).map(|class| class.members[0].id).collect()
    }

    /// Whether NULL would be valid in the column, in scope or not.
    pub fn may_be_null(&self, member: &Member) -> bool {
        let is_offered = self.options.values.get(&member.id).is_none_or(|values| values.contains(&Value::Null));
        is_offered && !member.is_not_null && member.rules.iter().all(|rule| rule.allows(&Value::Null))
    }

    /// The value in the form that the class keeps, if it can be added for this column.
    pub fn admissible(&self, id: ColumnRef, value: &Value) -> Option<Value> {
        let (class, position) = self.place(id)?;
        let class = &self.classes[class];
        let value = self.admit(class, value.clone())?;
        let is_open =
            |member: &Member| !self.options.values.contains_key(&member.id) && self.accepts(class, member, &value);
        lineage(class, position).into_iter().all(|member| is_open(&class.members[member])).then_some(value)
    }

    pub fn admit(&self, class: &Class, value: Value) -> Option<Value> {
        self.schema.column(class.members[0].id).ty.admit(value).filter(|value| !value.is_null())
    }

    /// Whether the database would take a value of the class in this column, and find it equal to itself in the parent.
    pub fn accepts(&self, class: &Class, member: &Member, value: &Value) -> bool {
        let column = self.schema.column(member.id);
        let root = self.schema.column(class.members[0].id);
        let Some(stored) = column.ty.storage.stored(value.clone()) else { return false };
        let comes_back = column.ty.storage == root.ty.storage
            || root
                .ty
                .storage
                .stored(stored.clone())
                .is_some_and(|back| back.compare(value, Collation::BINARY).is_eq());
        comes_back
            && !(column.generation == Generation::AutoIncrement && stored == Value::Int(0))
            && member.rules.iter().all(|rule| rule.allows(&stored))
    }

    pub fn limits(&self, class: &Class, members: &[usize]) -> ValueLimits {
        let mut limits = ValueLimits::default();
        let root_kind = &self.schema.column(class.members[0].id).ty.kind;
        for member in members.iter().map(|&member| &class.members[member]) {
            let column = self.schema.column(member.id);
            for rule in &member.rules {
                limits.learn(&rule.expr);
            }
            match (&column.ty.kind, root_kind) {
                (own, root) if own == root => {}
                (own @ Kind::Integer { .. }, Kind::Integer { .. }) | (own @ Kind::Text { .. }, Kind::Text { .. }) => {
                    limits.fit(own)
                }
                _ => limits.has_more = true,
            }
            if column.generation == Generation::AutoIncrement {
                limits.lower.push((Value::Int(1), true));
            }
        }
        limits
    }

    /// Works out a class's values anew, after its bits or its added values have changed.
    pub fn resolve(&mut self, index: usize) -> Result<(), Stop> {
        self.watch.poll()?;
        let class = &self.classes[index];
        let (domain, is_cut_short) = self.domain(class)?;
        let domain = Arc::new(domain);
        let mut allowed: Vec<Vec<bool>> =
            class.members.iter().map(|member| self.listed_for(class, member, &domain)).collect();
        for position in 0..class.members.len() {
            if !self.options.values.contains_key(&class.members[position].id) {
                for ancestor in lineage(class, position) {
                    let inherited = allowed[ancestor].clone();
                    for (own, inherited) in allowed[position].iter_mut().zip(inherited) {
                        *own &= inherited;
                    }
                }
            }
        }
        let root_storage = &self.schema.column(class.members[0].id).ty.storage;
        for (member, allowed) in class.members.iter().zip(allowed) {
            let codes = match domain.sequence {
                Some(_) => Codes::Below(domain.len().min(1 << 64)),
                None => Codes::listed((0..allowed.len() as Code).filter(|&code| allowed[code as usize]).collect()),
            };
            let is_wanted = self.options.nulls
                || member.needs_null
                || codes.count() == 0
                || self.options.values.contains_key(&member.id);
            let storage = &self.schema.column(member.id).ty.storage;
            let conversion = (storage != root_storage).then(|| storage.clone());
            let nullable = is_wanted && self.may_be_null(member);
            self.columns[member.id.table][member.id.column] =
                ColumnValues { domain: domain.clone(), conversion, codes, nullable };
        }
        self.classes[index].is_cut_short = is_cut_short;
        Ok(())
    }

    fn listed_for(&self, class: &Class, member: &Member, domain: &Domain) -> Vec<bool> {
        let in_class = |value: &Value| self.in_class_form(class, value).key(Collation::BINARY);
        let given: Option<HashSet<_>> =
            self.options.values.get(&member.id).map(|values| values.iter().map(in_class).collect());
        let is_given = |value: &Value| given.as_ref().is_none_or(|given| given.contains(&value.key(Collation::BINARY)));
        domain.listed.iter().map(|value| is_given(value) && self.accepts(class, member, value)).collect()
    }

    fn in_class_form(&self, class: &Class, value: &Value) -> Value {
        self.schema.column(class.members[0].id).ty.storage.stored(value.clone()).unwrap_or_else(|| value.clone())
    }

    /// Also says whether there are fewer values than asked for although the type has more.
    fn domain(&self, class: &Class) -> Result<(Domain, bool), Stop> {
        let root = self.schema.column(class.members[0].id);
        let wanted = 1u128 << class.bits;
        let everyone: Vec<usize> = (0..class.members.len()).collect();
        let collations = class.members.iter().map(|member| self.schema.column(member.id).collation);
        let collation = collations
            .max_by_key(|collation| (collation.case as u8, collation.ignores_trailing_spaces))
            .unwrap_or(root.collation);
        let mut list = List {
            chooser: self,
            class,
            values: Vec::new(),
            seen: HashSet::new(),
            collation,
            meter: self.watch.meter(),
        };
        let given: Vec<&Value> =
            class.members.iter().flat_map(|member| self.options.values.get(&member.id)).flatten().collect();
        let mut spellings = HashSet::new();
        for value in given.iter().filter(|value| !value.is_null()).map(|value| self.in_class_form(class, value)) {
            list.seen.insert(value.key(collation));
            list.values.extend(spellings.insert(value.key(Collation::BINARY)).then_some(value));
        }
        if class
            .members
            .iter()
            .filter(|member| member.parents.is_empty())
            .chain(&class.members[..1])
            .all(|member| self.options.values.contains_key(&member.id))
        {
            return Ok((Domain { sequence: None, listed: list.values }, false));
        }
        let limits = self.limits(class, &everyone);
        let sequence = Sequence::new(&root.ty.kind, &limits, wanted);
        // The two truth values keep their codes even where one is ruled out, so that the bit of `true` is 1.
        if matches!(root.ty.kind, Kind::Boolean | Kind::Enum(_)) {
            let all = Sequence::new(&root.ty.kind, &ValueLimits::default(), MOST_LISTED).iter();
            list.values.extend(
                all.filter_map(|value| self.admit(class, value)).filter(|value| list.seen.insert(value.key(collation))),
            );
            return Ok((Domain { sequence: None, listed: list.values }, false));
        }
        let is_stored_as_built = sequence.len() > 0 && self.admit(class, sequence.nth(0)) == Some(sequence.nth(0));
        // A few values are always listed, which leaves room for the constants that rules mention.
        if sequence.len() > Codes::FEW && given.is_empty() && is_stored_as_built && sequence.meets(&limits) {
            list.take(Box::new(class.added.clone().into_iter()), &everyone, usize::MAX, usize::MAX)?;
            list.values.retain(|value| sequence.position(value, collation).is_none());
            return Ok((Domain { sequence: Some(sequence), listed: list.values }, false));
        }
        let rules: usize = class.members.iter().map(|member| member.rules.len()).sum();
        let most = wanted.min(MOST_LISTED).min((MOST_EVALUATIONS / rules.max(1) as u128).max(1024)) as usize;
        list.fill(&everyone, most)?;
        let is_cut_short = wanted > most as u128 && list.values.len() >= most;
        Ok((Domain { sequence: None, listed: list.sorted(spellings.len()) }, is_cut_short))
    }
}

/// A member and all that it refers to, directly or not.
pub fn lineage(class: &Class, position: usize) -> Vec<usize> {
    let mut found = vec![position];
    for next in 0.. {
        let Some(&member) = found.get(next) else { break };
        for &parent in &class.members[member].parents {
            if !found.contains(&parent) {
                found.push(parent);
            }
        }
    }
    found
}
