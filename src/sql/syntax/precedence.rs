//! How tightly SQLite's and MySQL's operators bind.
//!
//! sqlparser's tables for these two are generic: it reads `a = 1 XOR b = 2` as `a = (1 XOR b) = 2`. Its table for
//! PostgreSQL is right.

use std::any::TypeId;

use sqlparser::ast::{DataType, Expr};
use sqlparser::dialect::{Dialect as Grammar, Precedence};
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

use super::tokens::{grammar, is_keyword};
use crate::model::schema::Dialect;

/// sqlparser's grammar of a dialect's expressions, but for the order of operations.
#[derive(Debug)]
struct Corrected(Dialect);

pub fn expression_grammar(dialect: Dialect) -> &'static dyn Grammar {
    match dialect {
        Dialect::Sqlite => &Corrected(Dialect::Sqlite),
        Dialect::Mysql => &Corrected(Dialect::Mysql),
        Dialect::Postgres => grammar(dialect),
    }
}

macro_rules! forward {
    ($($flag:ident)*) => {
        $(fn $flag(&self) -> bool {
            grammar(self.0).$flag()
        })*
    };
}

impl Grammar for Corrected {
    fn dialect(&self) -> TypeId {
        grammar(self.0).dialect()
    }

    fn is_identifier_start(&self, character: char) -> bool {
        grammar(self.0).is_identifier_start(character)
    }

    fn is_identifier_part(&self, character: char) -> bool {
        grammar(self.0).is_identifier_part(character)
    }

    fn parse_infix(
        &self,
        parser: &mut Parser,
        left: &Expr,
        precedence: u8,
    ) -> Option<Result<Expr, ParserError>> {
        grammar(self.0).parse_infix(parser, left, precedence)
    }

    fn parse_data_type(&self, parser: &mut Parser) -> Option<Result<DataType, ParserError>> {
        grammar(self.0).parse_data_type(parser)
    }

    fn between_low_bound_precedence(&self) -> u8 {
        self.prec_value(Precedence::And)
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        let is_mysql = self.0 == Dialect::Mysql;
        Some(Ok(match &parser.peek_token_ref().token {
            Token::Arrow | Token::LongArrow if is_mysql => 60,
            Token::StringConcat if is_mysql => self.prec_value(Precedence::Or),
            Token::Overlap => self.prec_value(Precedence::And),
            Token::Arrow | Token::LongArrow | Token::StringConcat | Token::Caret => 45,
            Token::Mul | Token::Div | Token::Mod => 40,
            word if is_keyword(word, "div") => 40,
            Token::ShiftLeft | Token::ShiftRight if is_mysql => 26,
            Token::Ampersand if is_mysql => 25,
            Token::ShiftLeft | Token::ShiftRight | Token::Ampersand | Token::Pipe => 24,
            Token::Lt | Token::LtEq | Token::Gt | Token::GtEq if !is_mysql => 21,
            Token::Colon => self.prec_unknown(),
            _ => return None,
        }))
    }

    fn prec_value(&self, precedence: Precedence) -> u8 {
        match precedence {
            // With the binary operators settled above, this is asked only for the operand of a sign.
            Precedence::MulDivModOp => 48,
            Precedence::Like | Precedence::Is => grammar(self.0).prec_value(Precedence::Eq),
            Precedence::Xor => 7,
            other => grammar(self.0).prec_value(other),
        }
    }

    forward! {
        supports_in_empty_list supports_notnull_operator supports_is_operator supports_comma_separated_trim
        supports_double_eq_assignment supports_bitwise_shift_operators supports_filter_during_aggregation
        supports_limit_comma supports_string_literal_concatenation require_interval_qualifier
        supports_data_type_signed_suffix supports_double_ampersand_operator supports_binary_kw_as_cast
        supports_group_by_with_modifier supports_table_hints supports_select_modifiers supports_cross_join_constraint
    }
}
