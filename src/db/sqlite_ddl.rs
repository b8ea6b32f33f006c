//! Any dialect's schema as SQLite DDL that keeps its constraints in force.
//!
//! FDs go in as comments, where fdenum reads them back. Selections are queries, not constraints, and stay out.

use crate::base::clash::Clash;
use crate::base::error::Origin;
use crate::base::ids::{ByTable, ColumnId};
use crate::base::text::joined;
use crate::model::expr::Expr;
use crate::model::schema::{
    Column, Dialect, Generation, PairKind, PairRule, Reference, Rule, Schema, Table, Term,
};
use crate::model::value::{Checked, Collation, Detail, Kind, Storage, Value};

#[derive(Default)]
pub struct Ddl {
    pub tables: Vec<String>,
    /// Indexes and triggers.
    pub extras: Vec<String>,
    /// For each table, the columns that an INSERT gives.
    pub inserted: ByTable<Vec<ColumnId>>,
    /// The constraints that plain SQLite cannot express.
    pub not_in_force: Vec<Origin>,
}

struct Writer<'a> {
    schema: &'a Schema,
    table: &'a Table,
    clauses: Vec<String>,
    comments: String,
    ddl: &'a mut Ddl,
}

impl Ddl {
    pub fn of(schema: &Schema) -> Ddl {
        let mut ddl = Ddl::default();
        for table in &schema.tables {
            Writer {
                schema,
                table,
                clauses: Vec::new(),
                comments: String::new(),
                ddl: &mut ddl,
            }
            .write();
        }
        ddl
    }
}

/// A type name with the right affinity, and the test that stands in for the original's limits.
fn translated_type(column: &Column) -> (&'static str, Option<String>) {
    let name = Dialect::Sqlite.quoted(&column.name);
    let Storage::Checked(Checked { kind, detail, .. }) = &column.ty.storage else {
        return ("", None);
    };
    let limit = |longest: &Option<usize>| longest.map(|most| format!("length({name}) <= {most}"));
    match kind {
        Kind::Boolean => ("BOOLEAN", Some(format!("{name} IN (0, 1)"))),
        Kind::Integer { .. } if *detail == Detail::Year => (
            "INTEGER",
            Some(format!("{name} = 0 OR {name} BETWEEN 1901 AND 2155")),
        ),
        Kind::Integer { min, max } => {
            let type_name = if column.ty.kind == Kind::Boolean {
                "BOOLEAN"
            } else if *max > i64::MAX.into() {
                "BIGINT"
            } else {
                "INTEGER"
            };
            (
                type_name,
                (*kind != Kind::BIGINT).then(|| format!("{name} BETWEEN {min} AND {max}")),
            )
        }
        Kind::Decimal { digits, .. } => (
            "NUMERIC",
            digits.map(|(precision, scale)| {
                format!("abs({name}) <= 1e{}", precision as i32 - scale as i32)
            }),
        ),
        Kind::Interval => ("INTEGER", None),
        Kind::Float { .. } => ("REAL", None),
        Kind::Text { longest } => ("TEXT", limit(longest)),

        Kind::Blob { longest, .. } => ("BLOB", limit(longest)),
        Kind::Date => ("DATE", None),
        Kind::Time => ("TIME", None),
        Kind::Timestamp { .. } => ("TIMESTAMP", None),
        Kind::Json => (
            "TEXT",
            Some(format!("{name} IS NULL OR json_valid({name})")),
        ),
        Kind::Enum(labels) => (
            "TEXT",
            Some(format!(
                "{name} IN ({})",
                joined(
                    labels.iter().map(|label| Value::text(label).literal()),
                    ", "
                )
            )),
        ),
        Kind::Unknown | Kind::Any => ("", None),
        _ => ("TEXT", None),
    }
}

impl Writer<'_> {
    /// `row` qualifies the columns, as in `NEW.`.
    fn sql(&self, expr: &Expr, row: &str) -> Option<String> {
        expr.to_sqlite(&|index| {
            (
                format!(
                    "{row}{}",
                    Dialect::Sqlite.quoted(&self.table.columns[index].name)
                ),
                self.table.columns[index].collation,
            )
        })
    }

    fn term(&self, term: &Term, row: &str) -> Option<String> {
        let implied = term.expr.as_column().map_or(Collation::BINARY, |column| {
            self.table.columns[column].collation
        });
        let collate = if implied == term.collation {
            String::new()
        } else {
            format!(" COLLATE {}", term.collation.sqlite_name())
        };
        Some(self.sql(&term.expr, row)? + &collate)
    }

    fn write(mut self) {
        let not_null = self.table.not_null();
        let mut inserted = Vec::new();
        for (index, column) in self.table.columns.iter_enumerated() {
            let (declared, limits) = if self.schema.dialect == Dialect::Sqlite {
                (column.ty.declared.as_str(), None)
            } else {
                translated_type(column)
            };
            let formula = if let Generation::Computed(Some(formula)) = &column.generation {
                self.sql(formula, "")
            } else {
                None
            };
            inserted.extend(formula.is_none().then_some(index));
            let parts = [
                Some(Dialect::Sqlite.quoted(&column.name)),
                Some(declared.to_owned()).filter(|declared| !declared.is_empty()),
                (column.collation != Collation::BINARY)
                    .then(|| format!("COLLATE {}", column.collation.sqlite_name())),
                not_null[index].then(|| "NOT NULL".to_owned()),
                column
                    .default
                    .as_ref()
                    .filter(|_| !column.is_computed())
                    .map(|default| format!("DEFAULT ({default})")),
                formula.map(|formula| format!("GENERATED ALWAYS AS ({formula}) STORED")),
                limits.map(|limits| format!("CHECK ({limits})")),
            ];
            self.clauses.push(joined(parts.into_iter().flatten(), " "));
        }
        for constraint in &self.table.constraints {
            let written = match &constraint.rule {
                Rule::Row(row) if row.passes_null => self.checks(&row.expr),
                Rule::Pair(pair) if pair.kind == PairKind::Dependency => {
                    self.dependency(pair).or(Some(()))
                }
                Rule::Pair(pair) if pair.is_key() => self.key(pair),
                Rule::Pair(pair) => self.exclusion(pair),
                Rule::Reference(reference) => self.reference(reference),
                Rule::NotNull(_) | Rule::Row(_) | Rule::AnyOf(_) => Some(()),
            };
            self.ddl
                .not_in_force
                .extend(written.is_none().then(|| constraint.origin.clone()));
        }
        let name = Dialect::Sqlite.quoted(&self.table.name);
        let options = self.table.options.join(", ");
        self.ddl.tables.push(
            format!(
                "CREATE TABLE {name} (\n  {}{}\n) {options}",
                self.clauses.join(",\n  "),
                self.comments
            )
            .trim_end()
            .to_owned(),
        );
        self.ddl.inserted.push(inserted);
    }

    fn checks(&mut self, test: &Expr) -> Option<()> {
        let parts: Vec<Option<String>> = test
            .conjuncts()
            .into_iter()
            .map(|part| self.sql(part, ""))
            .collect();
        self.clauses
            .extend(parts.iter().flatten().map(|part| format!("CHECK ({part})")));
        parts.iter().all(Option::is_some).then_some(())
    }

    fn dependency(&mut self, rule: &PairRule) -> Option<()> {
        let side = |terms: &[Term]| {
            Some(
                terms
                    .iter()
                    .map(|term| self.sql(&term.expr, ""))
                    .collect::<Option<Vec<_>>>()?
                    .join(", "),
            )
        };
        let condition = rule
            .condition
            .as_ref()
            .map_or(Some(String::new()), |condition| {
                Some(format!(" where {}", self.sql(condition, "")?))
            })?;
        let text = format!(
            "{} -> {}{condition}",
            side(&rule.agree)?,
            side(rule.clash.compared())?
        );
        // A line break in a name would end the comment and let the rest be read as SQL.
        (!text.contains(char::is_control)).then(|| self.comments += &format!("\n  -- fd: {text}"))
    }

    fn extra_name(&self, what: &str) -> String {
        Dialect::Sqlite.quoted(&format!("fdenum_{what}_{}", self.ddl.extras.len() + 1))
    }

    fn key(&mut self, rule: &PairRule) -> Option<()> {
        let mut terms = rule
            .agree
            .iter()
            .map(|term| self.term(term, ""))
            .collect::<Option<Vec<_>>>()?;
        let is_plain = rule.condition.is_none()
            && rule
                .agree
                .iter()
                .all(|term| term.expr.as_column().is_some());
        let is_primary = rule.kind == PairKind::PrimaryKey
            && rule
                .agree
                .iter()
                .flat_map(|term| term.expr.columns())
                .all(|column| !self.table.columns[column].is_computed());
        if is_plain {
            self.clauses.push(format!(
                "{} ({})",
                if is_primary { "PRIMARY KEY" } else { "UNIQUE" },
                terms.join(", ")
            ));
        }
        if rule.null_is_value {
            let with_nulls = |(text, term): (&String, &Term)| {
                format!(
                    "({text}) IS NULL, coalesce({text}, 0) COLLATE {}",
                    term.collation.sqlite_name()
                )
            };
            terms = terms.iter().zip(&rule.agree).map(with_nulls).collect();
        }
        if !is_plain || rule.null_is_value {
            let condition = rule
                .condition
                .as_ref()
                .map_or(Some(String::new()), |condition| {
                    Some(format!(" WHERE {}", self.sql(condition, "")?))
                })?;
            let index = format!(
                "CREATE UNIQUE INDEX {} ON {} ({}){condition}",
                self.extra_name("unique"),
                Dialect::Sqlite.quoted(&self.table.name),
                terms.join(", ")
            );
            self.ddl.extras.push(index);
        }
        Some(())
    }

    fn refuse_rows(&mut self, when: &str, what: &str) {
        for event in ["INSERT", "UPDATE"] {
            let name = self.extra_name("guard");
            let table = Dialect::Sqlite.quoted(&self.table.name);
            self.ddl.extras.push(format!("CREATE TRIGGER {name} AFTER {event} ON {table} WHEN {when} BEGIN SELECT RAISE(ABORT, '{what} constraint failed'); END"));
        }
    }

    fn exclusion(&mut self, rule: &PairRule) -> Option<()> {
        let against = |term: &Term, operator: &str| {
            Some(format!(
                "{} {operator} {}",
                self.term(term, "other.")?,
                self.sql(&term.expr, "NEW.")?
            ))
        };
        let (Clash::IfAnyDiffers(unequal) | Clash::IfAllDiffer(unequal)) = &rule.clash else {
            return None;
        };
        let conditions = rule
            .condition
            .iter()
            .flat_map(|condition| ["NEW.", "other."].map(|row| self.sql(condition, row)));
        let tests = rule
            .agree
            .iter()
            .map(|term| against(term, "="))
            .chain(unequal.iter().map(|term| against(term, "<>")))
            .chain(conditions);
        let when = format!(
            "EXISTS (SELECT 1 FROM {} AS other WHERE {})",
            Dialect::Sqlite.quoted(&self.table.name),
            tests.collect::<Option<Vec<_>>>()?.join(" AND ")
        );
        self.refuse_rows(&when, "EXCLUDE");
        Some(())
    }

    fn reference(&mut self, reference: &Reference) -> Option<()> {
        let parent = &self.schema.tables[reference.table];
        let names = |table: &Table, columns: &[ColumnId]| {
            table
                .column_names(columns.iter().copied())
                .into_iter()
                .map(|name| Dialect::Sqlite.quoted(name))
                .collect::<Vec<_>>()
        };
        let columns = names(self.table, &reference.columns);
        let targets = names(parent, &reference.targets);
        let is_target = |key: &PairRule| {
            key.is_key()
                && key.condition.is_none()
                && key.agree.len() == targets.len()
                && reference
                    .targets
                    .iter()
                    .all(|&target| key.agree.contains(&parent.term(target)))
        };
        if reference.condition.is_none() && parent.pair_rules().any(is_target) {
            self.clauses.push(format!(
                "FOREIGN KEY ({}) REFERENCES {} ({}){}",
                columns.join(", "),
                Dialect::Sqlite.quoted(&parent.name),
                targets.join(", "),
                reference.actions
            ));
            return Some(());
        }
        // SQLite's own foreign keys need a unique parent key, and bind every row.
        let condition = reference
            .condition
            .as_ref()
            .map_or(Some("1".to_owned()), |condition| {
                self.sql(condition, "NEW.")
            })?;
        let given = joined(
            columns
                .iter()
                .map(|column| format!("NEW.{column} IS NOT NULL")),
            " AND ",
        );
        let matches = joined(
            columns
                .iter()
                .zip(&targets)
                .map(|(column, target)| format!("other.{target} = NEW.{column}")),
            " AND ",
        );
        self.refuse_rows(
            &format!(
                "{condition} AND {given} AND NOT EXISTS (SELECT 1 FROM {} AS other WHERE {matches})",
                Dialect::Sqlite.quoted(&parent.name)
            ),
            "FOREIGN KEY",
        );
        Some(())
    }
}
