//! How queries name a schema's tables and columns, and what follows where the database declares them otherwise.

use std::mem::discriminant;

use crate::base::ids::{ByColumn, ByTable, Id};
use crate::base::text::joined;
use crate::model::schema::{Column, Dialect, Schema, Table};
use crate::model::value::TextStyle;
use crate::model::value::{Checked, Collation, Detail, Kind, Letters, Notation, Storage};

pub struct QueriedTable {
    /// As it stands after FROM. Empty for a table that is not there yet.
    pub from: String,
    pub columns: ByColumn<TargetColumn>,
    /// The positions of the columns that put rows in a fixed order.
    pub order: Vec<usize>,
    pub notes: Vec<String>,
}

pub struct TargetColumn {
    pub value: String,
    /// Equal for two rows just if the schema takes their values as equal.
    pub key: String,
    /// If the database can hold what the schema's type refuses: the condition for that, or why there is none.
    pub misfit: Option<Result<String, String>>,
    /// Why no constraint on it can be checked.
    pub obstacle: Option<String>,
}

fn is_number(kind: &Kind) -> bool {
    matches!(
        kind,
        Kind::Integer { .. } | Kind::Decimal { .. } | Kind::Float { .. }
    )
}

fn is_alike(wanted: &Checked, held: &Kind) -> bool {
    let held_is_text = held.is_textual();
    discriminant(&wanted.kind) == discriminant(held)
        || is_number(&wanted.kind) && is_number(held)
        || wanted.kind.is_textual() && held_is_text
        || wanted.dialect == Dialect::Mysql && wanted.kind.is_numeric() && held.is_numeric()
}

/// `Ok(None)` if every value that the database holds fits.
fn misfit(
    value: &str,
    wanted: &Checked,
    held: &Checked,
    dialect: Dialect,
) -> Result<Option<String>, ()> {
    let as_text = if dialect == Dialect::Postgres {
        format!("CAST({value} AS text)")
    } else {
        value.to_owned()
    };
    let narrows_charset = matches!((wanted.detail, held.detail), (Detail::Text { charset, .. }, Detail::Text { charset: other, .. }) if charset != other && !charset.holds("😀") && (!charset.is_unicode() || other.holds("😀")));
    let is_varchar = |ty: &Checked| {
        matches!(
            ty.detail,
            Detail::Text {
                style: TextStyle::Varchar,
                ..
            }
        )
    };
    Ok(Some(match &wanted.kind {
        // Outside its strict mode, MySQL stores these in place of what it cannot take.
        Kind::Enum(labels) if wanted != held || dialect == Dialect::Mysql => {
            format!(
                "{as_text} NOT IN ({})",
                joined(labels.iter().map(|label| dialect.text(label)), ", ")
            )
        }
        kind if kind.is_calendar() && dialect == Dialect::Mysql && *kind == held.kind => {
            format!("(MONTH({value}) = 0 OR DAYOFMONTH({value}) = 0) AND {value} <> 0")
        }
        _ if wanted == held => return Ok(None),
        _ if narrows_charset => return Err(()),
        Kind::Integer { min, max } if is_number(&held.kind) => {
            format!("{value} NOT BETWEEN {min} AND {max}")
        }
        Kind::Decimal {
            digits: Some((precision, scale)),
            unsigned,
        } if is_number(&held.kind) => {
            let sign = if *unsigned {
                format!(" OR {value} < 0")
            } else {
                String::new()
            };
            format!(
                "ABS(ROUND(CAST({value} AS DECIMAL(65, 30)), {scale})) >= 1e{}{sign}",
                i64::from(*precision) - i64::from(*scale)
            )
        }
        Kind::Text {
            longest: Some(longest),
        } if matches!(
            wanted.detail,
            Detail::Text {
                most_bytes: Some(_),
                ..
            }
        ) =>
        {
            format!("OCTET_LENGTH(RTRIM({as_text})) > {longest}")
        }
        // MySQL does not cut the spaces off when it shortens a VARCHAR.
        Kind::Text {
            longest: Some(longest),
        } if dialect == Dialect::Mysql && is_varchar(wanted) && is_varchar(held) => {
            format!("CHAR_LENGTH({value}) > {longest}")
        }
        Kind::Text {
            longest: Some(longest),
        } => format!("CHAR_LENGTH(RTRIM({as_text})) > {longest}"),
        Kind::Text { longest: None }
        | Kind::Decimal { digits: None, .. }
        | Kind::Float { single: false } => {
            return Ok(None);
        }
        kind if *kind == held.kind => return Ok(None),
        _ => return Err(()),
    }))
}

/// `None` where the database's own comparison has to do.
fn compared_as(value: &str, wanted: Collation, dialect: Dialect) -> Option<String> {
    match (wanted.letters, dialect) {
        (Letters::Exact, Dialect::Postgres) => Some(format!("CAST({value} AS text) COLLATE \"C\"")),
        (Letters::Lower, Dialect::Postgres) => Some(format!("lower({value})")),
        (Letters::AsciiLower, Dialect::Postgres) => Some(format!("lower({value} COLLATE \"C\")")),
        (Letters::Exact, Dialect::Mysql) if wanted.ignores_trailing_spaces => Some(format!(
            "CONVERT({value} USING utf8mb4) COLLATE utf8mb4_bin"
        )),
        (Letters::Exact, Dialect::Mysql) => {
            Some(format!("CAST(CONVERT({value} USING utf8mb4) AS BINARY)"))
        }
        _ => None,
    }
}

fn field(
    column: &Column,
    held: &Column,
    value: String,
    dialect: Dialect,
    notes: &mut Vec<String>,
) -> TargetColumn {
    let has_no_equality = match held.ty.kind {
        Kind::Written(Notation::Xml | Notation::Template(_)) => Some("text"),
        Kind::Json => Some("jsonb"),
        _ => None,
    };
    let key = has_no_equality
        .filter(|_| dialect == Dialect::Postgres)
        .map_or(value.clone(), |ty| format!("CAST({value} AS {ty})"));
    let mut field = TargetColumn {
        value,
        key,
        misfit: None,
        obstacle: None,
    };
    let differs = format!(
        "the database declares {} as {}",
        held.name, held.ty.declared
    );
    if let (Storage::Checked(wanted), Storage::Checked(stored)) =
        (&column.ty.storage, &held.ty.storage)
    {
        field.obstacle = (!is_alike(wanted, &stored.kind)).then(|| differs.clone());
        let fault = if field.obstacle.is_some() {
            Err(())
        } else {
            misfit(&field.value, wanted, stored, dialect)
        };
        field.misfit = fault.map_err(|()| differs).transpose();
    }
    if column.collation != held.collation && matches!(held.ty.kind, Kind::Text { .. }) {
        let key = compared_as(&field.value, column.collation, dialect);
        let extent = if key.is_some() {
            "expressions"
        } else {
            "keys and expressions"
        };
        notes.push(format!(
            "{} has another collation in the database, and {extent} follow that one",
            field.value
        ));
        field.key = key.unwrap_or(field.key);
    }
    field
}

pub(super) fn target(
    table: &Table,
    held: &Table,
    dialect: Dialect,
) -> Result<QueriedTable, String> {
    // A warehouse has no `public`, so that is written only to tell namesakes apart.
    let path = if held.name == held.bare_name() {
        held.path.clone()
    } else {
        held.full_path()
    };
    target_at(&path, table, held, dialect)
}

fn target_at(
    path: &[String],
    table: &Table,
    held: &Table,
    dialect: Dialect,
) -> Result<QueriedTable, String> {
    let path: Vec<String> = path.iter().map(|part| dialect.name(part)).collect();
    let own_name = path.last().cloned().unwrap_or_default();
    let mut notes = Vec::new();
    let mut columns = ByColumn::new();
    for column in &table.columns {
        columns.push(
            match held
                .find_column(&column.name)
                .map(|found| &held.columns[found])
            {
                Ok(found) => field(
                    column,
                    found,
                    format!("{own_name}.{}", dialect.name(&found.name)),
                    dialect,
                    &mut notes,
                ),
                Err(missing) if column.is_computed() => TargetColumn {
                    value: "NULL".to_owned(),
                    key: String::new(),
                    misfit: None,
                    obstacle: Some(missing),
                },
                Err(missing) => return Err(missing),
            },
        );
    }
    let order = table
        .primary_key()
        .unwrap_or_else(|| table.columns.keys().take(16).collect());
    Ok(QueriedTable {
        from: format!(
            "{}{}",
            if held.has_heirs { "ONLY " } else { "" },
            path.join(".")
        ),
        columns,
        order: order.iter().map(|column| column.index()).collect(),
        notes,
    })
}

/// For queries that the user is to run.
pub fn targets(schema: &Schema) -> Result<ByTable<QueriedTable>, String> {
    schema
        .tables
        .iter()
        .map(|table| target(table, table, schema.dialect))
        .collect()
}

/// `database` is the schema as the server has it.
pub fn targets_on_server(
    schema: &Schema,
    database: &Schema,
) -> Result<ByTable<QueriedTable>, String> {
    let of_table = |table: &Table| {
        let held = &database.tables[database.counterpart(table)?];
        target_at(&held.full_path(), table, held, database.dialect)
    };
    schema.tables.iter().map(of_table).collect()
}
