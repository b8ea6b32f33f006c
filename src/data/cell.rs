//! A value as a server sends it and a dump keeps it.

use crate::base::text::utf8_or_1252;
use crate::model::schema::{Column, Dialect};
use crate::model::value::{Kind, Notation, Value};

/// MySQL gives bytes and bits as they are. All else is text, for the column's type to read.
#[inline]
pub fn stored_bytes(bytes: &[u8], column: &Column, dialect: Dialect) -> Value {
    if dialect == Dialect::Mysql {
        let is_bit = column
            .ty
            .declared
            .get(..3)
            .is_some_and(|start| start.eq_ignore_ascii_case("bit"));
        match column.ty.kind {
            Kind::Blob { .. } => return Value::Blob(bytes.to_vec()),
            Kind::Written(Notation::Geometry { .. }) => {
                return Value::Text(Value::Blob(bytes.to_vec()).to_string());
            }
            _ if is_bit && bytes.len() <= 8 => {
                return Value::Int(
                    bytes
                        .iter()
                        .fold(0, |bits, &byte| bits << 8 | i128::from(byte)),
                );
            }
            _ => {}
        }
    }
    Value::text(utf8_or_1252(bytes))
}
