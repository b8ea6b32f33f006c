//! Reads the constraints of a table: keys, CHECKs, foreign keys and EXCLUDE.

use sqlparser::tokenizer::Token;

use crate::base::error::Result;
use crate::model::schema::SomeColumns;
use crate::model::schema::{Action, Actions, Dialect, Enforcement, PairKind, Timing};
use crate::sql::catalog::Form;
use crate::sql::catalog::{Body, Catalog, ConstraintDef, Match, PairDef, Part, ReferenceDef};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::{Cursor, is_any_keyword, is_keyword, name_of};

/// Whether a table constraint or an index comes next, rather than a column.
pub fn starts_constraint(cursor: &Cursor) -> bool {
    match cursor.dialect() {
        _ if cursor.sees_any("constraint unique check")
            || cursor.sees("primary key")
            || cursor.sees("foreign key") =>
        {
            true
        }
        Dialect::Mysql => {
            cursor.sees_any("key index fulltext spatial")
                || cursor.sees("period for")
                || cursor.sees("vector index")
        }
        Dialect::Postgres => {
            cursor.sees("not null")
                || cursor.sees("exclude using")
                || cursor.sees("exclude") && *cursor.peek(1) == Token::LParen
        }
        Dialect::Sqlite => false,
    }
}

pub fn constraint_name(cursor: &mut Cursor) -> Result<Option<String>> {
    if !cursor.eat("constraint") {
        return Ok(None);
    }
    cursor.eat("if not exists");
    if cursor.sees_any("primary unique foreign check") {
        Ok(None)
    } else {
        cursor.name().map(Some)
    }
}

/// Passes one clause that says how a constraint is stored or when it is checked. False if none comes next.
pub fn key_options(cursor: &mut Cursor) -> bool {
    let with_argument = [
        "on conflict",
        "using index tablespace",
        "using",
        "with parser",
        "with",
        "initially",
        "comment",
        "key_block_size",
        "tablespace",
    ];
    if with_argument.iter().any(|phrase| cursor.eat(phrase)) {
        cursor.eat_token(&Token::Eq);
        cursor.skip();
        return true;
    }
    let alone = [
        "deferrable",
        "not deferrable",
        "not valid",
        "nulls distinct",
        "no inherit",
        "enforced",
        "visible",
        "invisible",
    ];
    alone.iter().any(|phrase| cursor.eat(phrase))
}

/// Takes from some clauses of a constraint what they say of when it is checked.
pub fn read_enforcement(mut clauses: Cursor, enforcement: &mut Enforcement) {
    while !clauses.is_empty() {
        if clauses.eat("initially deferred") {
            enforcement.timing = Timing::Deferred;
        } else if clauses.eat("deferrable") {
            if enforcement.timing == Timing::Immediate {
                enforcement.timing = Timing::Deferrable;
            }
        } else if clauses.eat("not valid") {
            enforcement.unvalidated = Some(String::new());
        } else if clauses.eat("on conflict") {
            enforcement.resolves_conflicts = clauses.sees_any("ignore replace");
        } else if !clauses.eat("not deferrable") {
            clauses.skip();
        }
    }
}

/// One element of an index, without its ordering and operator class.
fn part(mut cursor: Cursor) -> Result<Part> {
    let start = cursor;
    let dialect = cursor.dialect();
    if let [
        name,
        Token::LParen,
        Token::Number(length, _),
        Token::RParen,
        ..,
    ] = cursor.rest()
        && let Some(name) = name_of(name, dialect).filter(|_| dialect == Dialect::Mysql)
    {
        return Ok(Part {
            prefix: length.parse().ok(),
            ..Part::column(&name, dialect)
        });
    }
    if cursor.is_empty() {
        return Err(cursor.expected("a column"));
    }
    cursor.skip();
    if dialect == Dialect::Postgres {
        while cursor.eat_token(&Token::Period) {
            cursor.skip();
        }
        cursor.until(|cursor| !cursor.sees_group());
        if cursor.eat("collate") {
            cursor.path()?;
        }
    } else {
        cursor.until(|cursor| cursor.sees_any("asc desc autoincrement"));
    }
    let expr = Fragment::of(cursor.since(start));
    // Quoted, a name that no column has is an error rather than a constant.
    let expr = expr
        .as_name()
        .map_or(expr, |name| Fragment::column(&name, dialect));
    let has_class = !cursor.is_empty() && !cursor.sees_any("asc desc nulls autoincrement");
    Ok(Part {
        expr,
        prefix: None,
        matching: Match::Equal,
        has_class,
    })
}

/// The elements of a key with what follows them, up to and including a WHERE.
pub fn key(cursor: &mut Cursor, kind: PairKind) -> Result<Body> {
    let mut null_is_value = cursor.eat("nulls not distinct");
    while key_options(cursor) {}
    let opening = *cursor;
    let elements = cursor.group()?.list();
    if elements.is_empty() {
        return Err(opening.error("a key needs at least one column"));
    }
    let included = if cursor.eat("include") {
        cursor.names()?
    } else {
        Vec::new()
    };
    let included = included
        .iter()
        .map(|name| Part::column(name, cursor.dialect()))
        .collect();
    while key_options(cursor)
        || cursor
            .eat("nulls not distinct")
            .then(|| null_is_value = true)
            .is_some()
    {}
    let condition = cursor.eat("where").then(|| {
        Fragment::of(cursor.until(|cursor| {
            cursor.sees_any("deferrable initially") || cursor.sees("not deferrable")
        }))
    });
    let mut pair = PairDef {
        null_is_value,
        condition,
        included,
        ..PairDef::key(kind, Vec::new())
    };
    for mut element in elements {
        if element
            .rest()
            .last()
            .is_some_and(|last| is_keyword(last, "overlaps"))
        {
            return Ok(Body::Unmodelled(
                "WITHOUT OVERLAPS is not supported".to_owned(),
            ));
        }
        let subject = part(element.until(|cursor| cursor.sees("with")))?;
        let operator = element
            .rest()
            .iter()
            .rfind(|token| **token != Token::RParen);
        let matching = match operator {
            None | Some(Token::Eq) => Match::Equal,
            Some(Token::Neq) => Match::Unequal,
            Some(Token::Overlap) => Match::Overlap,
            Some(_) => Match::Other,
        };
        pair.agree.push(Part {
            matching,
            ..subject
        });
    }
    Ok(Body::Pair(pair))
}

impl Catalog {
    /// `None` for a period.
    pub fn table_constraint(&self, cursor: &mut Cursor) -> Result<Option<ConstraintDef>> {
        let mut not_null = None;
        let start = *cursor;
        let mut name = constraint_name(cursor)?;
        let body = if cursor.sees_any("primary unique") {
            let kind = if cursor.eat("unique") {
                PairKind::Unique
            } else {
                PairKind::PrimaryKey
            };
            cursor.eat("primary");
            cursor.eat_any("key index");
            cursor.eat("if not exists");
            if !cursor.sees_group() && !cursor.sees_any("nulls using") {
                name = Some(cursor.name()?);
            }
            Some(key(cursor, kind)?)
        } else if cursor.eat("exclude") {
            Some(key(cursor, PairKind::Exclusion)?)
        } else if cursor.sees("check") {
            Some(self.check(cursor)?)
        } else if cursor.eat("foreign key") {
            cursor.until(|cursor| cursor.sees_group());
            let is_temporal = { *cursor }
                .group()?
                .list()
                .iter()
                .any(|item| item.sees("period") && item.rest().len() > 1);
            let columns = cursor.names()?;
            let body = self.reference(cursor, columns)?;
            Some(if is_temporal {
                Body::Unmodelled("PERIOD is not supported".to_owned())
            } else {
                body
            })
        } else if cursor.eat("not null") {
            let column = not_null.insert(cursor.name()?);
            let test = Fragment::compose(
                "# IS NOT NULL",
                &[&Fragment::column(column, self.dialect)],
                self.dialect,
            );
            Some(Body::Check {
                test,
                inherited: true,
            })
        } else if starts_constraint(cursor) {
            let mut index = cursor.until(|_| false);
            index.eat_any("fulltext spatial vector");
            _ = index.eat_any("key index") | index.eat("if not exists");
            if !index.sees_group() && !index.sees("using") {
                name = index.name().ok();
            }
            match key(&mut index, PairKind::Unique) {
                Ok(Body::Pair(index)) if !start.sees("period") => Some(Body::PlainIndex(index)),
                _ => None,
            }
        } else {
            return Err(cursor.expected("PRIMARY KEY, UNIQUE, CHECK or FOREIGN KEY"));
        };
        let origin = cursor.since(start).origin();
        while key_options(cursor) {}
        let is_enforced = !cursor.eat("not enforced");
        while key_options(cursor) {}
        let mut enforcement = Enforcement::default();
        read_enforcement(cursor.since(start), &mut enforcement);
        Ok(body.map(|body| ConstraintDef {
            is_enforced,
            enforcement,
            form: if not_null.is_some() {
                Form::NotNull
            } else {
                Form::Constraint
            },
            column: not_null,
            ..ConstraintDef::new(name, body, origin)
        }))
    }

    pub fn check(&self, cursor: &mut Cursor) -> Result<Body> {
        cursor.expect("check")?;
        let test = Fragment::of(cursor.group()?);
        let inherited = !cursor.eat("no inherit");
        Ok(Body::Check { test, inherited })
    }

    pub fn reference(&self, cursor: &mut Cursor, columns: Vec<String>) -> Result<Body> {
        cursor.expect("references")?;
        let table = cursor.path()?;
        let targets = if cursor.sees_group() {
            cursor.names()?
        } else {
            Vec::new()
        };
        let mut match_full = false;
        let mut actions = Actions::default();
        loop {
            if cursor.eat("match") {
                // SQLite reads MATCH and ignores it, and so does InnoDB.
                match_full = cursor.sees("full") && self.dialect == Dialect::Postgres;
                cursor.skip();
            } else if cursor.sees("on") && is_any_keyword(cursor.peek(1), "delete update") {
                let is_deletion = is_keyword(cursor.peek(1), "delete");
                cursor.skip();
                cursor.skip();
                let known = [
                    ("cascade", Action::Cascade),
                    ("restrict", Action::Restrict),
                    ("no action", Action::Refuse),
                    ("set null", Action::SetNull),
                    ("set default", Action::SetDefault),
                ];
                let (_, mut action) = known
                    .into_iter()
                    .find(|(words, _)| cursor.eat(words))
                    .ok_or_else(|| cursor.expected("an action such as CASCADE"))?;
                if matches!(action, Action::SetNull | Action::SetDefault) && cursor.sees_group() {
                    let listed = cursor.names()?;
                    action = Action::SetSome(SomeColumns::new(
                        columns.iter().map(|own| listed.contains(own)),
                        action == Action::SetDefault,
                    ));
                }
                if is_deletion {
                    actions.on_delete = action
                } else {
                    actions.on_update = action
                }
                cursor.until(|cursor| !cursor.sees_group());
            } else if cursor.eat("deferrable initially deferred") {
                actions.is_deferred = true;
                break;
            } else {
                break;
            }
        }

        Ok(Body::Reference(ReferenceDef {
            columns,
            table,
            key: None,
            targets,
            match_full,
            actions,
            condition: None,
        }))
    }
}
