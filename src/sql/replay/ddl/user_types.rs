//! CREATE and ALTER of PostgreSQL's types, domains and collations.

use sqlparser::tokenizer::Token;

use crate::base::error::Result;
use crate::model::value::{CaseMap, Collation, Locale};
use crate::sql::catalog::{
    Catalog, ColumnDef, Definition, DomainDef, FullName, Renaming, UserType, postgres_name,
};
use crate::sql::syntax::tokens::Cursor;

impl Catalog {
    pub fn create_type(&mut self, mut cursor: Cursor) -> Result<()> {
        let name = self.full_name(&cursor.path()?);
        let definition = if cursor.eat("as enum") {
            Definition::Enum(
                cursor
                    .group()?
                    .list()
                    .iter_mut()
                    .map(Cursor::string)
                    .collect::<Result<_>>()?,
            )
        } else if cursor.eat("as range") {
            let subtype = cursor.group()?.list().into_iter().find_map(|mut item| {
                (item.eat("subtype") && item.eat_token(&Token::Eq)).then_some(item)
            });
            Definition::Range(
                self.type_name(&mut subtype.ok_or_else(|| cursor.expected("a subtype"))?)?,
            )
        } else {
            Definition::Other
        };
        self.add_type(name, definition, cursor)
    }

    fn add_type(&mut self, name: FullName, definition: Definition, at: Cursor) -> Result<()> {
        let is_rival = |ty: &UserType| {
            ty.name == name && !ty.is_dropped && !matches!(ty.definition, Definition::Other)
        };
        if self.types.iter().any(is_rival) {
            return Err(at
                .error(format!("type `{}` already exists", name.name))
                .redundant());
        }
        let since = at.occasion().step.unwrap_or(0);
        self.types.push(UserType {
            name,
            definition,
            since,
            is_dropped: false,
            renamings: Vec::new(),
            relabellings: Vec::new(),
        });
        Ok(())
    }

    pub fn create_domain(&mut self, mut cursor: Cursor) -> Result<()> {
        let origin = cursor.origin();
        let name = self.full_name(&cursor.path()?);
        cursor.eat("as");
        let mut domain = DomainDef {
            value: ColumnDef::new("VALUE".to_owned(), self.type_name(&mut cursor)?, origin),
            checks: Vec::new(),
        };
        self.column_clauses(&mut cursor, &mut domain.value, &mut domain.checks)?;
        name_checks(&mut domain, &name);
        self.add_type(name, Definition::Domain(Box::new(domain)), cursor)
    }

    pub fn alter_type(&mut self, mut cursor: Cursor) -> Result<()> {
        let start = cursor;
        let path = cursor.path()?;
        let Some(id) = self.find_type(&path, None) else {
            let message = format!("there is no type `{}`", path.join("."));
            return if cursor.sees("add") && !cursor.sees("add attribute") {
                Err(start.error(message))
            } else {
                Ok(())
            };
        };
        let step = cursor.occasion().step.unwrap_or(0);
        if cursor.eat("rename to") {
            let new = cursor.name()?;
            let old = std::mem::replace(&mut self.types[id].name.name, new.clone());
            self.types[id].renamings.push(Renaming { step, old, new });
        } else if cursor.eat("set schema") {
            self.types[id].name.namespace = cursor.name()?;
        } else {
            let mut definition =
                std::mem::replace(&mut self.types[id].definition, Definition::Other);
            let outcome = match &mut definition {
                Definition::Enum(labels) => alter_enum(labels, cursor)
                    .map(|renaming| self.types[id].relabellings.extend(renaming)),
                Definition::Domain(domain) => self
                    .alter_domain(domain, cursor)
                    .map(|()| name_checks(domain, &self.types[id].name)),
                Definition::Range(_) | Definition::Other => Ok(()),
            };
            self.types[id].definition = definition;
            outcome?;
        }
        Ok(())
    }

    fn alter_domain(&self, domain: &mut DomainDef, mut cursor: Cursor) -> Result<()> {
        if cursor.eat("drop not null") {
            domain.value.not_null = None;
        } else if cursor.eat("drop constraint") {
            cursor.eat("if exists");
            let name = Some(cursor.name()?);
            domain.checks.retain(|check| check.name != name);
        } else if cursor.eat("rename constraint") {
            let old = Some(cursor.name()?);
            cursor.expect("to")?;
            for check in domain.checks.iter_mut().filter(|check| check.name == old) {
                check.name = Some(cursor.name()?);
            }
        } else if cursor.eat_any("add set") {
            self.column_clauses(&mut cursor, &mut domain.value, &mut domain.checks)?;
        }
        Ok(())
    }

    pub fn create_collation(&mut self, mut cursor: Cursor) -> Result<()> {
        cursor.eat("if not exists");
        let name = cursor.last_name()?;
        let locale = if cursor.eat("from") {
            self.locale(&cursor.last_name()?)
        } else {
            let options = cursor.group()?.list();
            let option = |name: &str| {
                let mut value = *options.iter().find(|option| option.sees(name))?;
                value.skip();
                value.eat_token(&Token::Eq);
                Some(value.string().unwrap_or(value.source().to_owned()))
            };
            let is = |name: &str, values: &[&str]| {
                option(name).is_some_and(|value| values.contains(&value.to_lowercase().as_str()))
            };
            let is_deterministic = !is("deterministic", &["false", "off", "0", "no", "f"]);
            let is_icu = is("provider", &["icu"]);
            let known = match option("locale").or_else(|| option("lc_collate")) {
                _ if option("rules").is_some() => None,
                Some(tag) if is_icu => Self::icu_locale(&tag, is_deterministic),
                name => name.as_deref().and_then(Self::postgres_system_locale),
            };
            // Whatever its order, a deterministic collation takes only the same text for equal.
            let case = if is_icu {
                CaseMap::Full
            } else {
                self.default_locale().case
            };
            let unordered = Locale {
                is_order_known: false,
                case,
                ..Locale::of(Collation::BINARY)
            };
            known.or(is_deterministic.then_some(unordered))
        };
        // Columns remember a collation without its namespace, so namesakes that differ are both unknown.
        let differs = self
            .collations
            .get(&name)
            .is_some_and(|namesake| *namesake != locale);
        self.collations.insert(name, locale.filter(|_| !differs));
        Ok(())
    }
}

fn name_checks(domain: &mut DomainDef, name: &FullName) {
    for position in 0..domain.checks.len() {
        let is_free = |candidate: &String| {
            domain
                .checks
                .iter()
                .all(|check| check.name.as_ref() != Some(candidate))
        };
        let automatic = (0..)
            .map(|attempt| postgres_name(&name.name, &[], "check", attempt))
            .find(is_free);
        domain.checks[position].name = domain.checks[position].name.take().or(automatic);
    }
}

fn alter_enum(labels: &mut Vec<String>, mut cursor: Cursor) -> Result<Option<Renaming>> {
    let position = |cursor: &mut Cursor, labels: &[String]| {
        let start = *cursor;
        let label = cursor.string()?;
        labels
            .iter()
            .position(|known| *known == label)
            .ok_or_else(|| {
                start
                    .error(format!("the enum has no label '{label}'"))
                    .redundant()
            })
    };
    if cursor.eat("add value") {
        cursor.eat("if not exists");
        let label = cursor.string()?;
        let is_after = cursor.sees("after");
        let at = if cursor.eat_any("before after") {
            position(&mut cursor, labels)? + usize::from(is_after)
        } else {
            labels.len()
        };
        if !labels.contains(&label) {
            labels.insert(at, label);
        }
    } else if cursor.eat("rename value") {
        let at = position(&mut cursor, labels)?;
        cursor.expect("to")?;
        let new = cursor.string()?;
        let old = std::mem::replace(&mut labels[at], new.clone());
        return Ok(Some(Renaming {
            step: cursor.occasion().step.unwrap_or(0),
            old,
            new,
        }));
    }
    Ok(None)
}
