//! The closed table of functions that a migration may call although fdenum does not compute them.
//!
//! Each is known to raise no error, to give a value of one type, and to give NULL just in the cases listed. That is
//! enough to prove a backfill safe. A constraint that calls one stays unmodelled.

use super::expression::{Lowerer, Notes};
use super::typed::{Lowered, Typed, stored};
use crate::model::expr::{Comparison, Expr, Function, JsonFunction};
use crate::model::schema::Dialect;
use crate::model::value::{Detail, Kind, Notation};

const DIGESTS: [&str; 6] = ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"];
const ENCODINGS: [&str; 3] = ["base64", "escape", "hex"];
const UUID_TEXT: Kind = Kind::Text { longest: Some(36) };

/// Which NULL arguments make the result NULL.
#[derive(Clone, Copy)]
enum Strictness {
    All,
    First,
    None,
}

fn is_among(argument: &Typed, words: &[&str]) -> bool {
    argument
        .as_string()
        .is_some_and(|word| words.contains(&word))
}

/// Names and values in turn. A name that is NULL would be an error.
fn has_fixed_names(arguments: &[Typed]) -> bool {
    arguments.len().is_multiple_of(2)
        && arguments
            .iter()
            .step_by(2)
            .all(|name| name.as_string().is_some())
}

fn of_postgres(name: &str, arguments: &[Typed]) -> Option<(Kind, Strictness)> {
    // `json` takes some documents that `jsonb` refuses, and a type that is not known may have a cast of its own.
    let become_json = arguments.iter().all(|own| {
        own.detail != Detail::Verbatim && !matches!(own.kind, Kind::Written(_) | Kind::Array(_))
    });
    Some(match (name, arguments) {
        ("gen_random_uuid" | "uuid_generate_v1" | "uuid_generate_v4" | "uuidv4" | "uuidv7", []) => {
            (Kind::Uuid, Strictness::None)
        }
        ("txid_current", []) => (Kind::BIGINT, Strictness::None),
        ("to_json" | "to_jsonb", [_]) if become_json => (Kind::Json, Strictness::All),
        ("json_build_array" | "jsonb_build_array", _) if become_json => {
            (Kind::Json, Strictness::None)
        }
        ("json_build_object" | "jsonb_build_object", _)
            if become_json && has_fixed_names(arguments) =>
        {
            (Kind::Json, Strictness::None)
        }
        ("to_tsvector", [text] | [_, text])
            if text.kind.is_textual()
                && arguments[..arguments.len() - 1]
                    .iter()
                    .all(|own| own.expr.is_constant()) =>
        {
            (Kind::Written(Notation::Word), Strictness::All)
        }
        ("jsonb_concat", [_, _]) | ("jsonb_strip_nulls", [_]) if become_json => {
            (Kind::Json, Strictness::All)
        }
        ("string_to_array", [_, _]) => (Kind::Array(Box::new(Kind::TEXT)), Strictness::First),
        ("array_to_string", [_, _]) | ("initcap" | "quote_ident" | "unaccent", [_]) => {
            (Kind::TEXT, Strictness::All)
        }
        ("encode", [_, encoding]) if is_among(encoding, &ENCODINGS) => {
            (Kind::TEXT, Strictness::All)
        }
        ("digest", [_, method]) if is_among(method, &DIGESTS) => (Kind::BLOB, Strictness::All),
        ("sha224" | "sha256" | "sha384" | "sha512", [_]) => (Kind::BLOB, Strictness::All),
        _ => return None,
    })
}

fn of_mysql(name: &str, arguments: &[Typed]) -> Option<(Kind, Strictness)> {
    Some(match (name, arguments) {
        ("uuid", []) => (UUID_TEXT, Strictness::None),
        ("sha" | "sha1", [_]) => (Kind::Text { longest: Some(40) }, Strictness::All),
        _ => return None,
    })
}

impl Notes {
    pub fn opaque(&self, arguments: Vec<Expr>) -> Expr {
        let number = self.opaque_calls.replace(self.opaque_calls.get() + 1);
        Expr::Call(Function::Opaque(number), arguments)
    }
}

impl Lowerer<'_> {
    /// `jsonb_set` at one name. It raises an error for a document that is no object.
    fn set_member(&self, arguments: &[Typed]) -> Option<Lowered> {
        let [document, path, rest @ ..] = arguments else {
            return None;
        };
        let name = path.as_string()?.strip_prefix('{')?.strip_suffix('}')?;
        let is_name = name.starts_with(|c: char| c.is_alphabetic())
            && name.chars().all(|c| c.is_alphanumeric() || c == '_')
            && !name.eq_ignore_ascii_case("null");
        if !is_name || document.kind != Kind::Json || rest.is_empty() {
            return None;
        }
        let exprs: Vec<Expr> = arguments.iter().map(|own| own.expr.clone()).collect();
        let has_null = Expr::Or(exprs.iter().cloned().map(Expr::null_test).collect());
        let sort = Expr::Call(
            Function::Json(JsonFunction::TypeName(Dialect::Postgres)),
            vec![document.expr.clone()],
        );
        let is_object = sort.compare(Comparison::Equal, Expr::text("object"));
        let value = stored(self.notes.opaque(exprs), &Kind::Json, self.dialect);
        let result = Expr::Case(vec![has_null, Expr::NULL, is_object, value, Expr::RAISE]);
        Some(self.repeat(&Typed::new(result, Kind::Json)))
    }

    /// `None` outside a migration, and for a call that is not in the table.
    pub(super) fn opaque_call(&self, name: &str, arguments: &[Typed]) -> Option<Lowered> {
        let (kind, strictness) = match self.dialect {
            _ if !self.notes.is_in_migration => return None,
            Dialect::Postgres if name == "jsonb_set" => return self.set_member(arguments),
            Dialect::Postgres => of_postgres(name, arguments)?,
            Dialect::Mysql => of_mysql(name, arguments)?,
            Dialect::Sqlite => return None,
        };
        let exprs: Vec<Expr> = arguments.iter().map(|own| own.expr.clone()).collect();
        let deciding = match strictness {
            Strictness::All => &exprs[..],
            Strictness::First => &exprs[..1],
            Strictness::None => &[],
        };
        let tests: Vec<Expr> = deciding.iter().cloned().map(Expr::null_test).collect();
        let mut value = stored(self.notes.opaque(exprs), &kind, self.dialect);
        if !tests.is_empty() {
            value = Expr::Case(vec![Expr::Or(tests), Expr::NULL, value]);
        }
        let typed = Typed::new(value, kind);
        Some(self.repeat(&typed))
    }
}
