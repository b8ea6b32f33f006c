//! CREATE and ALTER of PostgreSQL's types, domains and collations.

use sqlparser::tokenizer::Token;

use crate::base::error::Result;
use crate::model::value::{Case, Collation};
use crate::sql::catalog::{Catalog, ColumnDef, Definition, Domain, FullName, UserType, postgres_name};
use crate::sql::syntax::tokens::{Cursor, string_of};

impl Catalog {
    pub fn create_type(&mut self, mut cursor: Cursor) -> Result<()> {
        let name = self.full_name(&cursor.path()?);
        let definition = if cursor.eat("as enum") {
            Definition::Enum(cursor.group()?.list().iter_mut().map(Cursor::string).collect::<Result<_>>()?)
        } else if cursor.eat("as range") {
            let subtype = cursor
                .group()?
                .list()
                .into_iter()
                .find_map(|mut item| (item.eat("subtype") && item.eat_token(&Token::Eq)).then_some(item));
            Definition::Range(self.type_name(&mut subtype.ok_or_else(|| cursor.expected("a subtype"))?)?)
        } else {
            Definition::Other
        };
        self.types.push(UserType { name, definition });
        Ok(())
    }

    pub fn create_domain(&mut self, mut cursor: Cursor) -> Result<()> {
        let origin = cursor.origin();
        let name = self.full_name(&cursor.path()?);
        cursor.eat("as");
        let mut domain = Domain {
            value: ColumnDef::new("VALUE".to_owned(), self.type_name(&mut cursor)?, origin),
            checks: Vec::new(),
        };
        self.column_clauses(&mut cursor, &mut domain.value, &mut domain.checks)?;
        name_checks(&mut domain, &name);
        self.types.push(UserType { name, definition: Definition::Domain(Box::new(domain)) });
        Ok(())
    }

    pub fn alter_type(&mut self, mut cursor: Cursor) -> Result<()> {
        let start = cursor;
        let path = cursor.path()?;
        let Some(id) = self.find_type(&path) else {
            let message = format!("there is no type `{}`", path.join("."));
            return if cursor.sees("add") && !cursor.sees("add attribute") {
                Err(start.error(message))
            } else {
                Ok(())
            };
        };
        if cursor.eat("rename to") {
            self.types[id].name.name = cursor.name()?;
        } else if cursor.eat("set schema") {
            self.types[id].name.namespace = cursor.name()?;
        } else {
            let mut definition = std::mem::replace(&mut self.types[id].definition, Definition::Other);
            let outcome = match &mut definition {
                Definition::Enum(labels) => alter_enum(labels, cursor),
                Definition::Domain(domain) => {
                    self.alter_domain(domain, cursor).map(|()| name_checks(domain, &self.types[id].name))
                }
                Definition::Range(_) | Definition::Other => Ok(()),
            };
            self.types[id].definition = definition;
            outcome?;
        }
        Ok(())
    }

    fn alter_domain(&self, domain: &mut Domain, mut cursor: Cursor) -> Result<()> {
        if cursor.eat("drop not null") {
            domain.value.not_null = None;
        } else if cursor.eat("drop constraint") {
            cursor.eat("if exists");
            let name = Some(cursor.name()?);
            domain.checks.retain(|check| check.name != name);
        } else if cursor.eat_any("add set") {
            self.column_clauses(&mut cursor, &mut domain.value, &mut domain.checks)?;
        }
        Ok(())
    }

    /// Only a collation that is not deterministic changes which texts are equal.
    pub fn create_collation(&mut self, mut cursor: Cursor) -> Result<()> {
        cursor.eat("if not exists");
        let name = cursor.last_name()?;
        let options = if cursor.sees_group() { cursor.group()?.list() } else { Vec::new() };
        if options.iter().any(|option| option.sees("deterministic") && option.source().to_lowercase().contains("false"))
        {
            let locale = |part: &str| {
                options.iter().flat_map(Cursor::rest).filter_map(string_of).any(|text| text.contains(part))
            };
            let case = if locale("level1") || locale("primary") { Case::FoldWithAccents } else { Case::Fold };
            self.collations.insert(name, Collation::of(case));
        }
        Ok(())
    }
}

fn name_checks(domain: &mut Domain, name: &FullName) {
    for (attempt, check) in domain.checks.iter_mut().enumerate() {
        check.name.get_or_insert_with(|| postgres_name(&name.name, &[], "check", attempt));
    }
}

fn alter_enum(labels: &mut Vec<String>, mut cursor: Cursor) -> Result<()> {
    let position = |cursor: &mut Cursor, labels: &[String]| {
        let start = *cursor;
        let label = cursor.string()?;
        labels
            .iter()
            .position(|known| *known == label)
            .ok_or_else(|| start.error(format!("the enum has no label '{label}'")).redundant())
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
        labels[at] = cursor.string()?;
    }
    Ok(())
}
