//! Reads the definition of a column.

use sqlparser::tokenizer::Token;

use super::clauses::{constraint_name, key_options, read_enforcement};
use crate::base::error::Result;
use crate::model::schema::{Dialect, Generation, PairKind};
use crate::sql::catalog::NotNullDef;
use crate::sql::catalog::{Body, Catalog, ColumnDef, ConstraintDef, Form, PairDef, Part};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::{Cursor, string_of};

impl Catalog {
    /// Reads up to the end of the cursor, or up to MySQL's FIRST or AFTER.
    pub fn column_definition(
        &self,
        cursor: &mut Cursor,
        constraints: &mut Vec<ConstraintDef>,
    ) -> Result<ColumnDef> {
        let origin = cursor.origin();
        let name = cursor.name()?;
        cursor.eat("with options");
        let ty = self.type_name(cursor)?;
        let mut column = ColumnDef::new(name, ty, origin);
        if column.ty.is_serial() && self.dialect != Dialect::Sqlite {
            make_serial(&mut column, self.dialect, constraints);
        }
        self.column_clauses(cursor, &mut column, constraints)?;
        Ok(column)
    }

    pub fn column_clauses(
        &self,
        cursor: &mut Cursor,
        column: &mut ColumnDef,
        constraints: &mut Vec<ConstraintDef>,
    ) -> Result<()> {
        let earlier = constraints.len();
        while !cursor.is_empty() && !cursor.sees_any("first after") {
            let start = *cursor;
            let name = constraint_name(cursor)?;
            let labelled = |cursor: &Cursor, column: &ColumnDef| {
                let origin = cursor.since(start).origin();
                origin.with_text(format!("{} {}", column.name, origin.text))
            };
            if cursor.eat("not null") {
                let resolves_conflicts =
                    cursor.sees("on conflict ignore") || cursor.sees("on conflict replace");
                column.not_null = Some(NotNullDef {
                    resolves_conflicts,
                    ..labelled(cursor, column).into()
                });
                column.not_null_name = name;
            } else if cursor.sees_any("primary unique key") {
                let kind = if cursor.eat("unique") {
                    PairKind::Unique
                } else {
                    PairKind::PrimaryKey
                };
                cursor.eat("primary");
                cursor.eat("key");
                let null_is_value = cursor.eat("nulls not distinct");
                let key = PairDef {
                    null_is_value,
                    ..PairDef::key(kind, vec![Part::column(&column.name, self.dialect)])
                };
                constraints.push(ConstraintDef::new(
                    name,
                    Body::Pair(key),
                    labelled(cursor, column),
                ));
            } else if cursor.sees("check") {
                let body = self.check(cursor)?;
                let form = if self.dialect == Dialect::Postgres {
                    Form::Constraint
                } else {
                    Form::ColumnCheck
                };
                constraints.push(ConstraintDef {
                    form,
                    ..ConstraintDef::new(name, body, cursor.since(start).origin())
                });
            } else if let Some(last) = constraints[earlier..].last_mut()
                && cursor.eat("not enforced")
            {
                last.is_enforced = false;
            } else if cursor.sees("references") {
                let body = self.reference(cursor, vec![column.name.clone()])?;
                constraints.push(ConstraintDef::new(name, body, labelled(cursor, column)));
            } else if cursor.eat("serial default value") {
                make_serial(column, self.dialect, constraints);
            } else if !attribute(cursor, column)? && !key_options(cursor) && !cursor.is_empty() {
                return Err(cursor.expected("a constraint, or a comma before the next column"));
            }
            if let Some(last) = constraints[earlier..].last_mut() {
                read_enforcement(cursor.since(start), &mut last.enforcement);
            }
        }
        for def in &mut constraints[earlier..] {
            def.column = Some(column.name.clone());
        }
        Ok(())
    }
}

fn make_serial(column: &mut ColumnDef, dialect: Dialect, constraints: &mut Vec<ConstraintDef>) {
    column.not_null = Some(column.origin.clone().into());
    if dialect == Dialect::Mysql {
        column.generation = Generation::AutoIncrement;
        let key = PairDef::key(PairKind::Unique, vec![Part::column(&column.name, dialect)]);
        constraints.push(ConstraintDef::unnamed(
            Body::Pair(key),
            column.origin.clone(),
        ));
    }
}

/// Reads one clause that is no constraint. False if none comes next.
pub fn attribute(cursor: &mut Cursor, column: &mut ColumnDef) -> Result<bool> {
    if cursor.eat("default") {
        column.default = Some(Fragment::of(loose_expression(cursor)));
    } else if cursor.eat("on update") {
 column.on_update = Some(Fragment::of(loose_expression(cursor)));
    } else if cursor.eat("collate") {
        column.collation = Some(collation_name(cursor)?);
    } else if cursor.eat("character set") || cursor.eat("charset") {
        let character_set = collation_name(cursor)?;
        // BINARY may have come before it, and stands for the character set's own binary collation.
        let collation = column.collation.get_or_insert_default();
        if collation.is_empty() || collation.starts_with('_') {
            collation.insert_str(0, &character_set);
        }
    } else if cursor.eat("binary") {
        column.collation.get_or_insert_default().push_str("_bin");
    } else if cursor.sees_any("invisible visible") {
        column.is_invisible = cursor.sees("invisible");
        cursor.skip();
    } else if cursor.eat("auto_increment") {
        column.generation = Generation::AutoIncrement;
        column.not_null.get_or_insert(column.origin.clone().into());
    } else if cursor.sees_any("generated as") {
        generation(cursor, column)?;
    } else if cursor.eat("srid") {
        column.ty.srid =
            cursor.peek(0).to_string().parse().map_err(|_| cursor.expected("the number of a reference system"))?;
        cursor.skip();
    } else if cursor
        .eat_any("comment column_format storage compression ref_system_id engine_attribute secondary_engine_attribute")
    {
        cursor.eat_token(&Token::Eq);
        cursor.skip();
    } else {
        return Ok(cursor.eat_any("null autoincrement asc desc stored virtual persistent compressed ascii unicode"));
    }
    Ok(true)
}

pub fn collation_name(cursor: &mut Cursor) -> Result<String> {
    cursor.eat_token(&Token::Eq);
    cursor.last_name().or_else(|_| cursor.string())
}

fn generation(cursor: &mut Cursor, column: &mut ColumnDef) -> Result<()> {
    cursor.eat("generated");
    let always = cursor.eat("always");
    cursor.eat("by default");
    cursor.expect("as")?;
    if cursor.eat("identity") {
        column.is_identity = true;
        column.generation = if always {
            Generation::Identity
        } else {
            Generation::Given
        };
        column.not_null.get_or_insert(column.origin.clone().into());
        if cursor.sees_group() {
            cursor.skip();
        }
    } else {
        column.formula = Some(Fragment::of(cursor.group()?));
        column.generation = Generation::Computed(None);
    }
    Ok(())
}

/// An expression without parentheses around it, which ends where the next clause starts.
fn loose_expression<'a>(cursor: &mut Cursor<'a>) -> Cursor<'a> {
    let start = *cursor;
    loop {
        // An operand, which may well be a word that could start a clause, such as NULL.
        while matches!(cursor.peek(0), Token::Minus | Token::Plus) {
            cursor.skip();
        }
        cursor.eat("next value for");
        let is_case = cursor.sees("case");
        cursor.skip();
        if is_case {
            cursor.until(|cursor| cursor.sees("end"));
            cursor.skip();
        }
        // What belongs to it: arguments, the text after a type or a character set, and the rest of a type's name.
        let is_suffix = |cursor: &Cursor| match cursor.peek(0) {
            Token::Word(_) => cursor.sees_any(
                "with without at time zone varying precision year month day hour minute second",
            ),
            token => matches!(token, Token::LParen | Token::LBracket) || string_of(token).is_some(),
        };
        cursor.until(|cursor| !is_suffix(cursor));
        if cursor.is_empty() || matches!(cursor.peek(0), Token::Word(_)) {
            return cursor.since(start);
        }
        cursor.skip();
    }
}
