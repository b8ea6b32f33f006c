//! The table that a rule looks at, and the words and suspicions that rules share.

use crate::base::error::Origin;
use crate::base::ids::{ColumnId, TableId};
use crate::base::text::joined;
use crate::guess::are_alike;
use crate::guess::{NamedParents, Tenants};
use crate::lint::sql;
use crate::lint::suspicion::{Remedy, Scene, Suspicion, Trial};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{Column, Dialect};
use crate::model::schema::{
    Constraint, PairRule, Reference, RowRule, Rule, Schema, Table, Wording,
};
use crate::model::situation::{Situation, not_null};

pub struct Subject<'a> {
    pub schema: &'a Schema,
    pub id: TableId,
    pub table: &'a Table,
    pub parents: &'a NamedParents<'a>,
    pub tenants: &'a Tenants,
}

/// One that the schema lacks, with the SQL of its expressions.
pub fn proposed(rule: Rule, wording: Wording) -> Constraint {
    Constraint {
        wording,
        ..Constraint::new(rule, Origin::setting("", ""))
    }
}

pub fn proposed_check(expr: Expr, sql: String) -> Constraint {
    proposed(
        Rule::Row(RowRule::check(expr)),
        Wording {
            condition: Some(sql),
            ..Wording::default()
        },
    )
}

impl Subject<'_> {
    /// A column as a sentence names it.
    pub fn label(&self, column: ColumnId) -> String {
        format!("{}.{}", self.table.name, self.table.columns[column].name)
    }

    pub fn names(&self, columns: &[ColumnId]) -> String {
        self.table.column_names(columns.iter().copied()).join(", ")
    }

    pub fn sql(&self, column: ColumnId) -> String {
        sql::column(self.schema, self.id, column)
    }

    pub fn value(&self, column: ColumnId) -> Expr {
        self.table.expanded(&Expr::Column(column))
    }

    pub fn origin(&self, column: ColumnId) -> &Origin {
        &self.table.columns[column].origin
    }

    pub fn own_origin(&self) -> Origin {
        self.table
            .origin
            .clone()
            .unwrap_or_else(|| Origin::setting("", ""))
    }

    pub fn references(&self) -> impl Iterator<Item = (&Constraint, &Reference)> {
        self.table
            .constraints
            .iter()
            .filter_map(|own| match &own.rule {
                Rule::Reference(reference) => Some((own, reference)),
                _ => None,
            })
    }

    pub fn keys(&self) -> impl Iterator<Item = (&Constraint, &PairRule)> {
        self.table
            .constraints
            .iter()
            .filter_map(|own| match &own.rule {
                Rule::Pair(key) if key.is_key() => Some((own, key)),
                _ => None,
            })
    }

    pub fn refers(&self, column: ColumnId) -> bool {
        self.table
            .references()
            .any(|own| own.columns.contains(&column))
    }

    /// Where they do not, the engines have rules of their own for which values differ.
    pub fn compare_alike(&self, a: &Column, b: &Column) -> bool {
        are_alike(a, b)
            && a.is_padded() == b.is_padded()
            && (a.collation == b.collation || self.schema.dialect == Dialect::Sqlite)
    }

    /// True of a row that is its own parent.
    pub fn is_own_parent(&self, reference: &Reference) -> Expr {
        let equals = |(&own, &target): (&ColumnId, &ColumnId)| {
            let sides = Box::new([self.value(own), self.value(target)]);
            Expr::Compare(
                Comparison::Equal,
                sides,
                self.table.columns[target].collation,
            )
        };
        Expr::And(
            reference
                .columns
                .iter()
                .zip(&reference.targets)
                .map(equals)
                .collect(),
        )
    }

    /// The conditions under which a row has a parent other than itself.
    pub fn has_parent(&self, reference: &Reference) -> Vec<Expr> {
        let mut conditions: Vec<Expr> = reference
            .columns
            .iter()
            .map(|&own| not_null(self.value(own)))
            .collect();
        conditions.extend(
            reference
                .condition
                .iter()
                .map(|own| self.table.expanded(own)),
        );
        if reference.table == self.id {
            conditions.push(self.is_own_parent(reference).truth_test().negated());
        }
        conditions
    }

    /// The join from the row, as `c`, to a parent.
    pub fn join(&self, reference: &Reference, alias: &str) -> String {
        let equals = |(&own, &target): (&ColumnId, &ColumnId)| {
            format!(
                "{alias}.{} = c.{}",
                sql::column(self.schema, reference.table, target),
                self.sql(own)
            )
        };
        let condition = joined(
            reference.columns.iter().zip(&reference.targets).map(equals),
            " AND ",
        );
        format!(
            "JOIN {} {alias} ON {condition}",
            sql::table(self.schema, reference.table)
        )
    }

    /// A constraint that the rows break which have a parent other than themselves.
    pub fn counting_children(&self, reference: &Reference) -> Option<(TableId, Constraint)> {
        let (mut tests, mut sql) = (Vec::new(), Vec::new());
        for &own in &reference.columns {
            tests.push(Expr::Column(own).null_test());
            sql.push(format!("{} IS NULL", self.sql(own)));
        }
        if reference.table == self.id {
            let pairs = reference.columns.iter().zip(&reference.targets);
            let equals =
                pairs.map(|(&own, &target)| format!("{} = {}", self.sql(target), self.sql(own)));
            tests.push(self.is_own_parent(reference));
            sql.push(joined(equals, " AND "));
        }
        let check = proposed_check(Expr::Or(tests), sql.join(" OR "));
        reference.condition.is_none().then_some((self.id, check))
    }

    pub fn suspicion(
        &self,
        columns: &[ColumnId],
        origin: &Origin,
        text: String,
        trial: Trial,
        remedy: Remedy,
    ) -> Suspicion {
        Suspicion {
            table: self.id,
            columns: columns.to_vec(),
            origin: origin.clone(),
            text,
            trial,
            remedy,
            counted_by: None,
            query: None,
            cause: None,
        }
    }

    /// That rows can break a constraint which the schema lacks.
    pub fn lacks(
        &self,
        constraint: Constraint,
        origin: &Origin,
        text: String,
        remedy: Remedy,
    ) -> Suspicion {
        let breach = Situation::breaches(self.schema, self.id, &constraint.rule).swap_remove(0);
        let suspicion = self.suspicion(
            &constraint.rule.columns(),
            origin,
            text,
            Scene::from(breach).into(),
            remedy,
        );
        Suspicion {
            counted_by: Some((self.id, constraint)),
            ..suspicion
        }
    }

    /// The same for a CHECK, which is its own fix.
    pub fn lacks_check(&self, expr: Expr, sql: String, origin: &Origin, text: String) -> Suspicion {
        let remedy = Remedy::new(
            "add a CHECK",
            Some(sql::add_check(self.schema, self.id, &sql)),
        );
        self.lacks(proposed_check(expr, sql), origin, text, remedy)
    }
}
