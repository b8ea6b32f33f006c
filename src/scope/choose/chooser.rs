//! The scope while it is being worked out.

use crate::model::schema::row_conditions;
use std::collections::HashSet;
use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::class::{LinkedClass, Member};
use super::list::gather;
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::graph::components;
use crate::base::ids::{ByClass, ByColumn, ByTable, ClassId, ColumnRef, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{RowRule, Rule, Schema, Table};
use crate::model::value::Value;
use crate::scope::{ColumnValues, ScopeSettings};
use crate::search::{Code, Codes};

/// Where a column is among the classes.
#[derive(Clone, Copy)]
pub struct Membership {
    pub class: ClassId,
    pub member: usize,
}

pub struct ValueChooser<'a> {
    pub schema: &'a Schema,
    pub settings: &'a ScopeSettings,
    pub cancellation: &'a Cancellation,
    pub classes: ByClass<LinkedClass<'a>>,
    /// `None` for a generated column.
    memberships: ByTable<ByColumn<Option<Membership>>>,
    pub columns: ByTable<ByColumn<ColumnValues>>,
    /// The conditions on no column or on several.
    pub joint_rules: ByTable<Vec<RowRule>>,
}

/// The given columns in classes, each with those that refer to no other first.
fn linked_classes<'a>(schema: &'a Schema, settings: &'a ScopeSettings) -> ByClass<LinkedClass<'a>> {
    let ids: Vec<ColumnRef> = schema
        .column_refs()
        .filter(|&id| !schema.column(id).is_computed())
        .collect();
    let number = |id: ColumnRef| ids.binary_search(&id).ok();
    let links: Vec<[usize; 2]> = schema
        .links()
        .filter_map(|(child, parent)| Some([number(child)?, number(parent)?]))
        .collect();
    let mut parents = vec![Vec::new(); ids.len()];
    for &[child, parent] in links.iter().filter(|[child, parent]| child != parent) {
        parents[child].push(parent);
    }
    let not_null: ByTable<_> = schema.tables.iter().map(Table::not_null).collect();
    let mut position_in_class = vec![0; ids.len()];
    let mut classes = ByClass::new();
    for mut numbers in components(ids.len(), &links) {
        numbers.sort_by_key(|&number| !parents[number].is_empty());
        for (position, &number) in numbers.iter().enumerate() {
            position_in_class[number] = position;
        }
        let mut class = LinkedClass {
            members: Vec::new(),
            bits: settings.bits.unwrap_or(1),
            added: Vec::new(),
            window: [None, None],
            is_cut_short: false,
        };
        for number in numbers {
            let id = ids[number];
            class
                .added
                .extend(settings.extra.get(&id).into_iter().flatten().cloned());
            class.members.push(Member {
                id,
                column: schema.column(id),
                rules: Vec::new(),
                tested_for: Vec::new(),
                given: settings.values.get(&id).map(Vec::as_slice),
                parents: parents[number]
                    .iter()
                    .map(|&parent| position_in_class[parent])
                    .collect(),
                is_not_null: not_null[id.table][id.column],
                needs_null: false,
            });
        }
        classes.push(class);
    }
    classes
}

impl<'a> ValueChooser<'a> {
    pub fn new(
        schema: &'a Schema,
        settings: &'a ScopeSettings,
        cancellation: &'a Cancellation,
    ) -> Result<Self, Stop> {
        let mut chooser = ValueChooser {
            schema,
            settings,
            cancellation,
            classes: linked_classes(schema, settings),
            memberships: schema
                .tables
                .iter()
                .map(|table| ti_vec![None; table.columns.len()])
                .collect(),
            columns: schema
                .tables
                .iter()
                .map(|table| ti_vec![ColumnValues::placeholder(); table.columns.len()])
                .collect(),
            joint_rules: ByTable::new(),
        };
        for (class, linked) in chooser.classes.iter_enumerated() {
            for (member, Member { id, .. }) in linked.members.iter().enumerate() {
                chooser.memberships[id.table][id.column] = Some(Membership { class, member });
            }
        }
        for table in schema.tables.keys() {
            let joint = chooser.hand_out_rules(table);
            chooser.joint_rules.push(joint);
        }
        for class in chooser.classes.keys() {
            chooser.resolve(class)?;
        }
        Ok(chooser)
    }

    /// Tells each column its own conditions and the constants it is tested for. Returns the other conditions.
    fn hand_out_rules(&mut self, table: TableId) -> Vec<RowRule> {
        let definition = &self.schema.tables[table];
        let mut joint = Vec::new();
        for rule in row_conditions(definition) {
            let [column] = rule.expr.columns()[..] else {
                joint.push(rule);
                continue;
            };
            if let Some(member) = self.member_mut(ColumnRef { table, column }) {
                member.rules.push(rule);
            }
        }
        let conditions = definition
            .rules()
            .filter(|rule| matches!(rule, Rule::Pair(_)))
            .flat_map(Rule::expressions);
        for node in joint
            .iter()
            .map(|rule| &rule.expr)
            .chain(conditions)
            .flat_map(Expr::nodes)
        {
            if let Some((&Expr::Column(column), Comparison::Equal | Comparison::Unequal, constant)) =
                node.as_bound()
                && let Some(member) = self.member_mut(ColumnRef { table, column })
            {
                member.tested_for.push(constant.clone());
            }
        }
        joint
    }

    pub fn membership(&self, id: ColumnRef) -> Option<Membership> {
        self.memberships[id.table][id.column]
    }

    pub fn member(&self, id: ColumnRef) -> Option<&Member<'a>> {
        let Membership { class, member } = self.membership(id)?;
        Some(&self.classes[class].members[member])
    }

    pub fn member_mut(&mut self, id: ColumnRef) -> Option<&mut Member<'a>> {
        let Membership { class, member } = self.membership(id)?;
        Some(&mut self.classes[class].members[member])
    }

    pub fn values(&self, id: ColumnRef) -> &ColumnValues {
        &self.columns[id.table][id.column]
    }

    /// The value in the form that the column's class keeps, if it can be added for this column.
    pub fn admissible(&self, id: ColumnRef, value: &Value) -> Option<Value> {
        let Membership { class, member } = self.membership(id)?;
        self.classes[class].admissible(member, value)
    }

    pub fn widened(&self) -> Vec<(ColumnRef, u32)> {
        let widened = self
            .classes
            .iter()
            .filter(|class| class.bits > self.settings.bits.unwrap_or(1));
        widened
            .map(|class| (class.members[0].id, class.bits))
            .collect()
    }

    pub fn cut_short(&self) -> Vec<ColumnRef> {
        self.classes
            .iter()
            .filter(|class| class.is_cut_short)
            .map(|class| class.members[0].id)
            .collect()
    }

    /// Works out a class's values anew, after its bits or its added values have changed.
    pub fn resolve(&mut self, id: ClassId) -> Result<(), Stop> {
        self.cancellation.poll()?;
        let class = &self.classes[id];
        let gathered = gather(class, self.cancellation)?;
        let domain = Arc::new(gathered.domain);
        let is_raw = domain
            .sequence
            .as_ref()
            .is_some_and(|sequence| class.in_own_form(&sequence.nth(0)) != sequence.nth(0));
        for (member, allowed) in class
            .members
            .iter()
            .zip(allowed_values(class, &domain.listed))
        {
            let codes = match domain.sequence {
                Some(_) => Codes::Below(domain.len().min(1 << 64)),
                None => Codes::listed(
                    (0..allowed.len() as Code)
                        .filter(|&code| allowed[code as usize])
                        .collect(),
                ),
            };
            let wants_null = self.settings.nulls
                || member.needs_null
                || codes.count() == 0
                || member.given.is_some();
            let storage = &member.column.ty.storage;
            self.columns[member.id.table][member.id.column] = ColumnValues {
                domain: domain.clone(),
                conversion: (is_raw || *storage != class.root().ty.storage)
                    .then(|| storage.clone()),
                codes,
                nullable: wants_null && member.may_be_null(),
            };
        }
        self.classes[id].is_cut_short = gathered.is_cut_short;
        Ok(())
    }
}

/// For each member and listed value: whether the member takes it. It must also suit what the member refers to.
fn allowed_values(class: &LinkedClass, listed: &[Value]) -> Vec<Vec<bool>> {
    let mut allowed: Vec<Vec<bool>> = Vec::new();
    for member in &class.members {
        let key = |value: &Value| class.in_own_form(value).spelling();
        let given: Option<HashSet<_>> = member.given.map(|values| values.iter().map(key).collect());
        let is_given = |value: &Value| {
            given
                .as_ref()
                .is_none_or(|given| given.contains(&value.spelling()))
        };
        allowed.push(
            listed
                .iter()
                .map(|value| is_given(value) && class.accepts(member, value))
                .collect(),
        );
    }
    for member in (0..class.members.len()).filter(|&member| class.members[member].given.is_none()) {
        let lineage = class.lineage(member);
        allowed[member] = (0..listed.len())
            .map(|value| lineage.iter().all(|&ancestor| allowed[ancestor][value]))
            .collect();
    }
    allowed
}
