//! What a type name stands for, given the types and collations that the schema has defined.

use sqlparser::tokenizer::Token;

use super::type_name::{common_kind, guess_from_affinity, mysql_kind, postgres_kind, sqlite_kind};
use super::{Catalog, Definition, DomainDef, MysqlServer, TypeName, UserType};
use crate::base::error::Result;
use crate::model::schema::Dialect;
use crate::model::value::{Affinity, Checked, Detail, Kind, Locale, Storage, Type, Unit};
use crate::sql::syntax::tokens::{Cursor, string_of};

const ENDS_TYPE: &str =
    "constraint primary not null unique check default collate references generated as";

/// The words that can continue a type's name outside SQLite, where any word can.
const CONTINUES_TYPE: &str = "precision varying with without time zone char character varchar varbinary year month day hour minute second to";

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
            ty.is_zero_filled |= cursor.sees("zerofill");
            if cursor.eat_any("unsigned zerofill") {
                ty.unsigned = true;
            } else if !ty.words.is_empty() && cursor.eat("signed") {
            } else if is_word && ty.words.is_empty() {
                let path = cursor.path()?;
                ty.user_type = self.find_type(&path, cursor.occasion().step);
                ty.words = path[path.len() - 1].to_lowercase();
            } else if is_word && (is_sqlite || cursor.sees_any(CONTINUES_TYPE)) {
                ty.words += &format!(" {}", cursor.name()?.to_lowercase());
            } else if cursor.sees_group() && !ty.words.is_empty() {
                let argument = |item: Cursor| {
                    item.rest()
                        .last()
                        .and_then(string_of)
                        .unwrap_or(item.source())
                        .to_owned()
                };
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
    pub fn column_type(&self, name: &TypeName, locale: Locale, is_strict: bool) -> Type {
        let mut kind = self.kind(name, 0);
        let storage = if self.dialect != Dialect::Sqlite || is_strict {
            Storage::Checked(self.checked(name, locale))
        } else {
            let affinity = Affinity::of(&name.declared);
            if kind == Kind::Unknown {
                kind = guess_from_affinity(&name.words, affinity);
            }
            Storage::Lax(affinity)
        };
        Type {
            declared: name.declared.clone(),
            kind,
            storage,
        }
    }

    /// The built-in type or enum under any domains, and under the array if it is one.
    pub fn base_type<'a>(&'a self, name: &'a TypeName) -> &'a TypeName {
        let inner = |name: &TypeName| match &self.types[name.user_type?].definition {
            Definition::Domain(domain) => Some(&domain.value.ty),
            _ => None,
        };
        std::iter::successors(Some(name), |name| inner(name))
            .take(DEEPEST_DOMAIN)
            .last()
            .unwrap_or(name)
    }

    /// What the database enforces of a type.
    pub fn checked(&self, name: &TypeName, locale: Locale) -> Checked {
        let mut kind = self.kind(name, 0);
        let name = self.base_type(name);
        let is_mysql = self.dialect == Dialect::Mysql;
        let words = name.words.as_str();
        let is_float = ["float", "double", "real"]
            .iter()
            .any(|start| words.starts_with(start));
        let detail = match if let Kind::Array(element) = &kind {
            (**element).clone()
        } else {
            kind.clone()
        } {
            Kind::Text { longest } => {
                let most_bytes = longest.filter(|_| words.ends_with("text") || words == "name");
                Detail::Text {
                    style: name.text_style(),
                    charset: locale.charset,
                    most_bytes,
                }
            }
            Kind::Enum(_) | Kind::Set(_) if is_mysql => Detail::Labels(locale.order),
            Kind::Boolean if is_mysql && words != "bit" => {
                kind = Kind::integer(8, name.unsigned);
                Detail::None
            }
            Kind::Integer { .. } if words == "year" => Detail::Year,
            Kind::Decimal { digits, unsigned } if is_float => {
                kind = Kind::Float {
                    single: words == "float",
                };
                Detail::Float { digits, unsigned }
            }
            Kind::Float { .. } if name.unsigned => Detail::Float {
                digits: None,
                unsigned: true,
            },
            Kind::Integer { .. } | Kind::Decimal { .. } if is_mysql && name.is_zero_filled => {
                Detail::ZeroFilled
            }
            Kind::Decimal { .. } if words == "money" => Detail::Money,
            Kind::Json if words == "json" && self.mysql_server != MysqlServer::Mysql8 => {
                Detail::Verbatim
            }
            Kind::Interval if !words.ends_with("interval") && !words.ends_with("second") => words
                .rsplit(' ')
                .next()
                .and_then(Unit::named)
                .map_or(Detail::None, Detail::Unit),
            Kind::Time | Kind::Timestamp { .. } | Kind::Interval => {
                let rounds = !is_mysql || self.mysql_server == MysqlServer::Mysql8;
                let digits = name.number(0).or(is_mysql.then_some(0));
                digits.map_or(Detail::None, |digits| Detail::Fraction {
                    digits: digits.min(6) as u32,
                    rounds,
                })
            }
            _ => Detail::None,
        };
        Checked {
            kind,
            detail,
            dialect: self.dialect,
        }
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
                .or_else(|| {
                    Some(self.user_kind(
                        self.find_type(std::slice::from_ref(&name.words), None)?,
                        depth,
                    ))
                })
                .unwrap_or(Kind::Unknown),
        };
        if name.is_array {
            Kind::Array(Box::new(element))
        } else {
            element
        }
    }

    /// The type that had this name at a step, or that has it now.
    pub fn find_type(&self, path: &[String], step: Option<usize>) -> Option<usize> {
        let name = self.full_name(path);
        let step = step.unwrap_or(usize::MAX);
        let had_name =
            |ty: &UserType| !ty.is_dropped && ty.since <= step && ty.name_at(step) == name.name;
        let within = |namespace: &String| {
            self.types
                .iter()
                .rposition(|ty| had_name(ty) && ty.name.namespace == *namespace)
        };
        let on_path = || self.session.search_path.iter().find_map(within);
        let exact = if path.len() > 1 {
            within(&name.namespace)
        } else {
            on_path()
        };
        // It may have moved since, or be on a search path that the script does not state.
        exact.or_else(|| {
            self.types
                .iter()
                .rposition(had_name)
                .filter(|_| name.namespace != "pg_catalog")
        })
    }

    pub fn user_kind(&self, user_type: usize, depth: usize) -> Kind {
        match &self.types[user_type].definition {
            _ if depth > DEEPEST_DOMAIN => Kind::Unknown,
            Definition::Enum(labels) => Kind::Enum(labels.clone().into()),
            Definition::Domain(domain) => self.kind(&domain.value.ty, depth + 1),
            Definition::Range(of) => Kind::Range {
                of: Box::new(self.kind(of, depth + 1)),
                multi: false,
            },
            Definition::Other => Kind::Unknown,
        }
    }

    /// Whether it is an array of a domain that has constraints, or a domain over one.
    pub fn has_rules_for_elements(&self, name: &TypeName) -> bool {
        let mut types = [name]
            .into_iter()
            .chain(self.domains(name).map(|domain| &domain.value.ty));
        let Some(array) = types.find(|ty| ty.is_array) else {
            return false;
        };
        let element = TypeName {
            is_array: false,
            ..array.clone()
        };
        self.domains(&element)
            .any(|domain| !domain.checks.is_empty())
    }

    /// The domain that a type is, the domain that one is based on, and so on.
    pub fn domains<'a>(&'a self, name: &'a TypeName) -> impl Iterator<Item = &'a DomainDef> {
        let domain_of = |name: &TypeName| match &self.types
            [name.user_type.filter(|_| !name.is_array)?]
        .definition
        {
            Definition::Domain(domain) => Some(&**domain),
            _ => None,
        };
        std::iter::successors(domain_of(name), move |domain| domain_of(&domain.value.ty))
    }
}
