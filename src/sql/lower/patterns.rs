//! LIKE, GLOB, SIMILAR TO and regular expressions.

use sqlparser::ast;

use super::expression::Lowerer;
use super::typed::{Lowered, Param, Refusal, Typed, folded, of_text, unsupported};
use crate::model::expr::{Expr, Like, Pattern, RegexRules, TextFunction};
use crate::model::schema::Dialect;
use crate::model::value::{CaseMap, Kind, Letters, TextStyle, Value};

/// The two sides of a pattern test, as text.
struct Operands {
    subject: Expr,
    pattern: Expr,
    letters: Letters,
    case: CaseMap,
}

impl Operands {
    fn matching(self, compile: impl Fn(&str) -> Option<Pattern>) -> Lowered {
        match self.pattern.as_literal() {
            Some(Value::Null) => Ok(Typed::truth(Expr::NULL)),
            Some(text) => match compile(&text.to_text()) {
                Some(pattern) => Ok(Typed::truth(Expr::Matches(Box::new(self.subject), pattern))),
                None => unsupported(format!("the pattern {}", text.literal())),
            },
            None => unsupported("a computed pattern"),
        }
    }
}

impl Lowerer<'_> {
    pub fn pattern_test(&self, expr: &ast::Expr) -> Lowered {
        let (ast::Expr::Like {
            negated,
            expr: subject,
            pattern,
            ..
        }
        | ast::Expr::ILike {
            negated,
            expr: subject,
            pattern,
            ..
        }
        | ast::Expr::SimilarTo {
            negated,
            expr: subject,
            pattern,
            ..
        }
        | ast::Expr::RLike {
            negated,
            expr: subject,
            pattern,
            ..
        }) = expr
        else {
            return unsupported(expr);
        };
        let subject = self.lower(subject)?;
        let pattern = self.lower(pattern)?;
        let escape = |written: &Option<Box<ast::Expr>>| match written {
            Some(escape) => self.lower(escape)?.as_string().map_or_else(
                || unsupported("a computed ESCAPE"),
                |text| Ok(text.chars().next()),
            ),
            None => Ok::<_, Refusal>((self.dialect != Dialect::Sqlite).then_some('\\')),
        };
        let test = match expr {
            ast::Expr::Like { any: true, .. } | ast::Expr::ILike { any: true, .. } => {
                let is_like = matches!(expr, ast::Expr::Like { .. });
                let op = if is_like {
                    ast::BinaryOperator::PGLikeMatch
                } else {
                    ast::BinaryOperator::PGILikeMatch
                };
                if *negated {
                    unsupported("NOT LIKE ANY")
                } else {
                    self.over_array(subject, &op, pattern, false)
                }
            }
            ast::Expr::ILike { .. } if self.dialect == Dialect::Sqlite => {
                self.glob(subject, pattern)
            }
            ast::Expr::ILike { escape_char, .. } => {
                self.like(subject, pattern, escape(escape_char)?, true)
            }
            ast::Expr::Like { escape_char, .. } => {
                self.like(subject, pattern, escape(escape_char)?, false)
            }
            ast::Expr::SimilarTo {
                escape_char: None, ..
            } => {
                let operands = self.pattern_operands(subject, pattern)?;
                let rules = RegexRules {
                    dialect: self.dialect,
                    case: operands.case,
                    ignores_case: operands.letters.ignores_case(),
                };
                operands.matching(|text| Pattern::similar(text, rules))
            }
            ast::Expr::RLike { .. } => self.regex(subject, pattern, false),
            _ => unsupported("SIMILAR TO with ESCAPE"),
        };
        Ok(test?.negated_if(*negated))
    }

    fn pattern_operands(&self, subject: Typed, pattern: Typed) -> Lowered<Operands> {
        let is_bytes = |typed: &Typed| matches!(typed.kind, Kind::Blob { .. });
        // MySQL's LIKE BINARY. A byte is a character only in ASCII, which `%` and plain letters cannot tell.
        if self.dialect == Dialect::Mysql && (is_bytes(&subject) || is_bytes(&pattern)) {
            let bytes = self.argument(pattern, Param::Bytes)?.expr;
            let Ok(Expr::Literal(Value::Blob(bytes))) = folded(bytes) else {
                return unsupported("a computed pattern on bytes");
            };
            let counts_characters = bytes.iter().any(|byte| b"_.".contains(byte))
                || bytes.windows(2).any(|pair| pair == b"[^");
            if !bytes.is_ascii() || counts_characters {
                return unsupported("this pattern on bytes");
            }
            let subject = if is_bytes(&subject) {
                subject
            } else {
                self.argument(subject, Param::Text)?
            }
            .expr;
            let pattern = Expr::text(&String::from_utf8_lossy(&bytes));
            return Ok(Operands {
                subject,
                pattern,
                letters: Letters::Exact,
                case: CaseMap::Ascii,
            });
        }
        let is_citext = subject.style() == TextStyle::Citext;
        let subject = if self.dialect == Dialect::Postgres {
            self.postgres_padded(subject)?
        } else {
            subject
        };
        let [subject, pattern] = [
            self.argument(subject, Param::Text)?,
            self.argument(pattern, Param::Text)?,
        ];
        let locale = self.locale([&subject, &pattern])?;
        let letters = match (self.dialect, locale.order.for_equality().letters) {
            (Dialect::Sqlite, _) => Letters::AsciiLower,
            (Dialect::Postgres, Letters::Icu(_)) => {
                return unsupported("a pattern under a nondeterministic collation");
            }
            _ if is_citext => Letters::Lower,
            (_, letters) => letters,
        };
        Ok(Operands {
            subject: subject.expr,
            pattern: pattern.expr,
            letters,
            case: locale.case,
        })
    }

    pub fn glob(&self, subject: Typed, pattern: Typed) -> Lowered {
        if pattern.expr.as_literal().is_none() {
            return Ok(Typed::truth(Expr::call(
                "(# GLOB #)",
                [subject.expr, pattern.expr],
            )));
        }
        self.pattern_operands(subject, pattern)?
            .matching(Pattern::glob)
    }

    pub fn like(
        &self,
        subject: Typed,
        pattern: Typed,
        escape: Option<char>,
        ignores_case: bool,
    ) -> Lowered {
        let operands = self.pattern_operands(subject, pattern)?;
        let letters = match operands.case {
            _ if !ignores_case => operands.letters,
            CaseMap::Ascii => Letters::AsciiLower,
            _ => Letters::Lower,
        };
        if operands.pattern.as_literal().is_some() {
            return operands.matching(|text| Pattern::like(Like::new(text, escape, letters)?));
        }
        let Operands {
            subject, pattern, ..
        } = operands;
        Ok(Typed::truth(match (self.dialect, escape) {
            (Dialect::Sqlite, None) => Expr::call("(# LIKE #)", [subject, pattern]),
            (Dialect::Sqlite, Some(escape)) => Expr::call(
                "(# LIKE # ESCAPE #)",
                [subject, pattern, Expr::text(&escape.to_string())],
            ),
            _ => of_text(TextFunction::Like { escape, letters }, [subject, pattern]),
        }))
    }

    /// With a constant replacement that refers to no group. PostgreSQL takes the longest alternative, so it gets none.
    pub fn replace_matches(
        &self,
        subject: Typed,
        pattern: Typed,
        replacement: &Typed,
        is_global: bool,
    ) -> Lowered {
        let collated = subject.collated;
        let operands = self.pattern_operands(self.argument(subject, Param::Text)?, pattern)?;
        let rules = RegexRules {
            dialect: self.dialect,
            case: operands.case,
            ignores_case: operands.letters.ignores_case(),
        };
        let written = operands
            .pattern
            .as_literal()
            .and_then(Value::as_text)
            .filter(|text| self.dialect == Dialect::Mysql || !text.contains('|'));
        let source = written
            .filter(|text| Pattern::regex(text, rules).is_some())
            .and_then(|text| rules.translate(text));
        let (Some(source), Some(replacement)) = (
            source,
            replacement
                .as_string()
                .filter(|text| !text.contains(['\\', '$'])),
        ) else {
            return unsupported("regexp_replace() in this form");
        };
        let expr = of_text(
            TextFunction::ReplaceMatches { is_global },
            [
                operands.subject,
                Expr::text(&source),
                Expr::text(replacement),
            ],
        );
        Ok(Typed {
            collated,
            ..Typed::new(expr, Kind::TEXT)
        })
    }

    /// SQLite has no REGEXP of its own. It is read as the usual extensions have it, which is as MySQL does.
    pub fn regex(&self, subject: Typed, pattern: Typed, ignores_case: bool) -> Lowered {
        let operands = self.pattern_operands(subject, pattern)?;
        let ignores_case =
            ignores_case || self.dialect != Dialect::Sqlite && operands.letters.ignores_case();
        let rules = RegexRules {
            dialect: self.dialect,
            case: operands.case,
            ignores_case,
        };
        operands.matching(|text| Pattern::regex(text, rules))
    }
}
