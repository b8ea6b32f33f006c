//! What a type name stands for, given the types and collations that the schema has defined.

use sqlparser::tokenizer::Token;

use super::type_name::{common_kind, guess_from_affinity, mysql_kind, postgres_kind, sqlite_kind};
use super::{Catalog, Definition, Domain, TypeName};
use crate::base::error::Result;
use crate::model::schema::Dialect;
use crate::model::value::{Affinity, Case, Collation, Kind, Storage, Type};
use crate::sql::syntax::tokens::{Cursor, string_of};

const ENDS_TYPE: &str = "constraint primary not null unique check default collate references generated as";

/// The words that can continue a type's name outside SQLite, where any word can.
const CONTINUES_TYPE: &str =
    "precision varying with without time zone char character varchar varbinary year month day hour minute second to";

const DEEPEST_DOMAIN: usize = 32;

impl Catalog {
    pub fn type_name(&self, cursor: &mut Cursor) -> Result<TypeName> {
        let start = *cursor;
        let is_sqlite = self.dialect == Dialect::Sqlite;
        let mut ty = TypeName::default();
        loop {
            let is_word = matches!(cursor.peek(0), Token::Word(_))
                && !cursor.sees_any(ENDS_TYPE)
                && !cursor.sees("character set");
            if cursor.eat_any("unsigned zerofill") {
                ty.unsigned = true;
            } else if !ty.words.is_empty() && cursor.eat("signed") {
            } else if is_word && ty.words.is_empty() {
                let path = cursor.path()?;
                ty.user_type = self.find_type(&path);
                ty.words = path[path.len() - 1].to_lowercase();
            } else if is_word && (is_sqlite || cursor.sees_any(CONTINUES_TYPE)) {
                ty.words += &format!(" {}", cursor.name()?.to_lowercase());
            } else if cursor.sees_group() && !ty.words.is_empty() {
                let argument =
                    |item: Cursor| item.rest().last().and_then(string_of).unwrap_or(item.source()).to_owned();
                ty.arguments = cursor.group()?.list().into_iter().map(argument).collect();
            } else if *cursor.peek(0) == Token::LBracket || cursor.sees("array") {
                ty.is_array = true;
                cursor.skip();
            } else {
                ty.declared = cursor.since(start).origin().text;
                return Ok(ty);
            }
        }
    }

    /// A column's type in a table that is STRICT or not.
    pub fn column_type(&self, name: &TypeName, is_strict: bool) -> Type {
        let mut kind = self.kind(name, 0);
        let storage = match (self.dialect, &kind) {
            (Dialect::Sqlite, _) if is_strict => Storage::Checked(kind.clone()),
            (Dialect::Sqlite, _) => {
                let affinity = Affinity::of(&name.declared);
                if kind == Kind::Unknown {
                    kind = guess_from_affinity(&name.words, affinity);
                }
                Storage::Lax(affinity)
            }
            (_, Kind::Text { longest: Some(length) }) if name.is_fixed_length() => {
                Storage::Checked(Kind::Char(*length))
            }
            (Dialect::Mysql, Kind::Boolean) if name.words != "bit" => Storage::Checked(Kind::integer(8, name.unsigned)),
            _ => Storage::Checked(kind.clone()),
        };
        Type { declared: name.declared.clone(), kind, storage }
    }

    /// `depth` counts the domains passed on the way.
    pub fn kind(&self, name: &TypeName, depth: usize) -> Kind {
        let built_in = || match self.dialect {
            Dialect::Sqlite => sqlite_kind(name),
            Dialect::Postgres => postgres_kind(name),
            Dialect::Mysql => mysql_kind(name),
        };
        let element = match name.user_type {
            Some(user_type) => self.user_kind(user_type, depth),
            None => built_in()
                .or_else(|| common_kind(name))
                .or_else(|| Some(self.user_kind(self.find_type(std::slice::from_ref(&name.words))?, depth)))
                .unwrap_or(Kind::Unknown),
        };
        if name.is_array { Kind::Array(Box::new(element)) } else { element }
    }

    /// How a type compares text when no collation is named.
    pub fn implied_collation(&self, name: &TypeName) -> Collation {
        match (self.dialect, name.words.as_str()) {
            (Dialect::Postgres, "citext") => Collation::of(Case::Fold),
            (Dialect::Postgres, "char" | "character" | "bpchar") => Collation::padded(Case::Sensitive),
            (Dialect::Mysql, _) => Collation::padded(Case::FoldWithAccents),
            _ => Collation::BINARY,
        }
    }

    /// `None` for a collation that an application defines.
    pub fn collation(&self, name: &str) -> Option<Collation> {
        let lower = name.to_lowercase();
        Some(match (self.dialect, lower.as_str()) {
            (_, "binary") => Collation::BINARY,
            (Dialect::Sqlite, "nocase") => Collation::of(Case::FoldAscii),
            (Dialect::Sqlite, "rtrim") => Collation::padded(Case::Sensitive),
            (Dialect::Sqlite, _) => return None,
            (Dialect::Postgres, _) => self.collations.get(name).copied().unwrap_or(Collation::BINARY),
            (Dialect::Mysql, _) => Collation {
                case: match lower.rsplit('_').next() {
                    Some("bin" | "cs" | "ks") => Case::Sensitive,
                    _ if lower.contains("_as_") => Case::Fold,
                    _ => Case::FoldWithAccents,
                },
                ignores_trailing_spaces: !lower.contains("_0900_") && !lower.contains("nopad"),
            },
        })
    }

    /// The newest type of this name, since dropping a type only frees its name.
    pub fn find_type(&self, path: &[String]) -> Option<usize> {
        let name = self.full_name(path);
        let exact = self.types.iter().rposition(|ty| ty.name == name);
        exact.or_else(|| self.types.iter().rposition(|ty| ty.name.name == name.name && path.len() == 1))
    }

    pub fn user_kind(&self, user_type: usize, depth: usize) -> Kind {
        match &self.types[user_type].definition {
            _ if depth > DEEPEST_DOMAIN => Kind::Unknown,
            Definition::Enum(labels) => Kind::Enum(labels.clone().into()),
            Definition::Domain(domain) => self.kind(&domain.value.ty, depth + 1),
            Definition::Range(of) => Kind::Range { of: Box::new(self.kind(of, depth + 1)), multi: false },
            Definition::Other => Kind::Unknown,
        }
    }

    /// The domain that a type is, the domain that one is based on, and so on.
    pub fn domains<'a>(&'a self, name: &'a TypeName) -> impl Iterator<Item = &'a Domain> {
        let domain_of = |name: &TypeName| match &self.types[name.user_type.filter(|_| !name.is_array)?].definition {
            Definition::Domain(domain) => Some(&**domain),
            _ => None,
        };
        std::iter::successors(domain_of(name), move |domain| domain_of(&domain.value.ty))
    }
}
