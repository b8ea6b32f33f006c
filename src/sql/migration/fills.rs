//! What a default or a conversion puts into a column.

use crate::model::expr::Expr;
use crate::model::migration::Fill;
use crate::model::schema::{Column, Dialect, Generation, Table};
use crate::model::value::{Kind, Storage, Value};
use crate::sql::catalog::{Catalog, ColumnDef};
use crate::sql::lower::refusal_reason;
use crate::sql::syntax::fragment::Fragment;

const MAKE_UUIDS: [&str; 6] = [
    "gen_random_uuid",
    "uuid_generate_v4",
    "uuid_generate_v1",
    "uuidv4",
    "uuidv7",
    "uuid",
];

/// What MySQL puts into the rows that are there when a NOT NULL column without a default is added.
fn implicit_default(kind: &Kind) -> Option<&str> {
    match kind {
        Kind::Enum(labels) => labels.first().map(String::as_str),
        Kind::Blob { .. } => Some(""),
        _ if kind.is_numeric() => Some("0"),
        _ => kind.is_textual().then_some(""),
    }
}

impl Catalog {
    /// For an expression that is nothing but a call that gives a new value each time.
    pub(super) fn fresh_fill(&self, value: &Fragment, column: &Column) -> Option<Fill> {
        let function = value.sole_call()?;
        match &column.ty.kind {
            Kind::Uuid | Kind::Text { .. } if MAKE_UUIDS.contains(&function.as_str()) => {
                Some(Fill::Uuid)
            }
            Kind::Integer { .. } if function == "nextval" && self.has_short_sequence => Some(
                Fill::Unknown("its sequence may come round or run out".to_owned()),
            ),
            Kind::Integer { .. } if function == "nextval" => Some(Fill::Counter),
            _ => None,
        }
    }

    /// `value` is over the columns of `table`.
    pub(super) fn fill(&self, value: &Fragment, table: &Table, column: &Column) -> Fill {
        self.fresh_fill(value, column).unwrap_or_else(|| {
            match self.row_expression(value, table, Some(&column.ty.storage)) {
                Ok(expr) => Fill::Computed(expr, value.rewritten()),
                Err(refusal) => Fill::Unknown(format!(
                    "its value is not modelled: {}",
                    refusal_reason(&refusal)
                )),
            }
        })
    }

    /// What a row gets that is inserted without a value for the column.
    pub(super) fn default_fill(
        &self,
        def: &ColumnDef,
        default: Option<&Fragment>,
        column: &Column,
    ) -> Fill {
        let is_serial = def.ty.is_serial() && self.dialect != Dialect::Sqlite;
        match default.or_else(|| {
            self.domains(&def.ty)
                .find_map(|domain| domain.value.default.as_ref())
        }) {
            _ if column.is_computed() => Fill::NULL,
            _ if def.is_identity || is_serial || column.generation == Generation::AutoIncrement => {
                Fill::Counter
            }
            Some(default) => self.fill(default, &Table::default(), column),
            None => Fill::Computed(Expr::NULL, Some("NULL".to_owned())),
        }
    }

    /// What the rows that are there get in a new column.
    pub(super) fn first_fill(
        &self,
        def: &ColumnDef,
        default: Option<&Fragment>,
        column: &Column,
    ) -> Fill {
        let is_implicit = self.dialect == Dialect::Mysql
            && def.not_null.is_some()
            && default.is_none()
            && column.generation == Generation::Given;
        if !is_implicit {
            let is_narrow =
                matches!(column.ty.kind, Kind::Integer { max, .. } if max < i32::MAX.into());
            return match self.default_fill(def, default, column) {
                Fill::Counter if is_narrow => Fill::Unknown(
                    "the table may have more rows than this type has numbers".to_owned(),
                ),
                fill => fill,
            };
        }
        match implicit_default(&column.ty.kind).and_then(|text| column.ty.admit(Value::text(text)))
        {
            Some(value) => {
                let sql = value
                    .as_text()
                    .map_or_else(|| value.literal(), |text| self.dialect.text(text));
                Fill::Computed(Expr::Literal(value), Some(sql))
            }
            None => {
                Fill::Unknown("MySQL and MariaDB differ in the value that they give it".to_owned())
            }
        }
    }

    /// What a column of `table` becomes under a new type, by `using` if that is given.
    pub(super) fn converted_fill(
        &self,
        table: &Table,
        former: &Column,
        to: &Column,
        using: Option<&Fragment>,
    ) -> Fill {
        let own = Fragment::column(&former.name, self.dialect);
        let is_plain = using.is_none_or(|using| using.casts_to(&former.name, &to.ty.declared));
        let fill = self.fill(using.unwrap_or(&own), table, to);
        let has_text_form = self.dialect == Dialect::Postgres
            && to
                .ty
                .storage
                .checked()
                .is_some_and(|ty| ty.kind == Kind::TEXT);
        let is_widened = |from: &Kind, to: &Kind| matches!((from, to), (Kind::Enum(old), Kind::Enum(new)) if old.iter().all(|label| new.contains(label)));
        match (&fill, &former.ty.kind, &to.ty.kind) {
            (Fill::Unknown(_), ..) if is_plain && has_text_form => Fill::Converted,
            (Fill::Unknown(_), from, to)
                if is_plain
                    && from.is_calendar()
                    && to.is_calendar()
                    && self.dialect == Dialect::Postgres =>
            {
                Fill::Converted
            }
            (Fill::Unknown(_), Kind::Array(from), Kind::Array(to))
                if is_plain && is_widened(from, to) =>
            {
                Fill::Converted
            }
            (Fill::Computed(expr, _), ..) if using.is_none() => Fill::Computed(expr.clone(), None),
            _ => fill,
        }
    }
}

/// What a column becomes when the labels of its enum are added to or renamed.
pub(super) fn relabelled(value: Expr, from: &Storage, to: &Storage) -> Fill {
    let kind = |storage: &Storage| storage.checked().map(|ty| ty.kind.clone());
    let (Some(Kind::Enum(old)), Some(Kind::Enum(new))) = (kind(from), kind(to)) else {
        return Fill::Converted;
    };
    let mut parts = Vec::new();
    for (old, new) in old
        .iter()
        .zip(new.iter())
        .filter(|(own, _)| !new.contains(own))
    {
        parts.extend([
            value
                .clone()
                .compare(crate::model::expr::Comparison::Equal, Expr::text(old)),
            Expr::text(new),
        ]);
    }
    Fill::Computed(
        if parts.is_empty() {
            value
        } else {
            Expr::Case(parts.into_iter().chain([value]).collect())
        },
        None,
    )
}
