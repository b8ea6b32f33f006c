//! Comparisons, arithmetic and pattern tests under each dialect's rules.

use sqlparser::ast;
use sqlparser::ast::BinaryOperator as Op;

use super::expression::Lowerer;
use super::typed::{Lowered, Refusal, Typed, folded, stored, unsupported};
use crate::model::expr::{Comparison, Expr, Numbers, Operator, Pattern};
use crate::model::schema::Dialect;
use crate::model::value::{Affinity, Case, Collation, DAY, Kind, Storage, Value};

fn comparison_of(op: &Op) -> Option<Comparison> {
    Some(match op {
        Op::Eq => Comparison::Equal,
        Op::NotEq => Comparison::Unequal,
        Op::Lt => Comparison::Less,
        Op::LtEq => Comparison::AtMost,
        Op::Gt => Comparison::Greater,
        Op::GtEq => Comparison::AtLeast,
        Op::Spaceship | Op::Is => Comparison::Same,
        _ => return None,
    })
}

/// The collation under which two operands compare.
fn collation_of(left: &Typed, right: &Typed) -> Option<Collation> {
    if right.is_collated && !left.is_collated { right.collation } else { left.collation.or(right.collation) }
}

fn seconds(moment: Expr) -> Expr {
    Expr::call("CAST(strftime('%s', #) AS INTEGER)", [moment])
}

fn integer_arithmetic(left: Expr, operator: Operator, right: Expr) -> Expr {
    Expr::Arithmetic(operator, Box::new([left, right]), Numbers::Binary)
}

impl Lowerer<'_> {
    pub fn binary(&self, left: &ast::Expr, op: &Op, right: &ast::Expr) -> Lowered {
        if let Some(comparison) = comparison_of(op) {
            return self.compare_syntax(left, comparison, right);
        }
        if *op == Op::IsNot {
            return Ok(self.compare_syntax(left, Comparison::Same, right)?.negated_if(true));
        }
        self.apply(self.lower(left)?, op, self.lower(right)?)
    }

    fn apply(&self, left: Typed, op: &Op, right: Typed) -> Lowered {
        let bitwise = |template, left: Typed, right: Typed| match left.kind {
            Kind::Bits { .. } | Kind::Written(_) | Kind::Range { .. } => {
                unsupported(format!("the operator {op} on this type"))
            }
            _ => Ok(Typed::new(Expr::call(template, [left.expr, right.expr]), Kind::BIGINT)),
        };
        match op {
            Op::Plus => self.arithmetic(left, Operator::Add, right),
            Op::Minus => self.arithmetic(left, Operator::Subtract, right),
            Op::Multiply => self.arithmetic(left, Operator::Multiply, right),
            Op::Divide => self.arithmetic(left, Operator::Divide, right),
            Op::Modulo => self.arithmetic(left, Operator::Remainder, right),
            Op::MyIntegerDivide => {
                let quotient = self.arithmetic(left, Operator::Divide, right)?.expr;
                Ok(Typed::new(Expr::call("CAST(# AS INTEGER)", [quotient]), Kind::BIGINT))
            }
            Op::StringConcat if self.dialect == Dialect::Mysql => {
                Ok(Typed::truth(Expr::Or(vec![left.expr, right.expr])))
            }
            Op::StringConcat if !matches!(left.kind, Kind::Array(_) | Kind::Json | Kind::Written(_)) => {
                Ok(Typed::new(folded(Expr::call("(# || #)", [left.expr, right.expr]))?, Kind::TEXT))
            }
            Op::Xor => Ok(Typed::truth(left.expr.negated().compare(Comparison::Unequal, right.expr.negated()))),
            Op::BitwiseAnd => bitwise("(# & #)", left, right),
            Op::BitwiseOr => bitwise("(# | #)", left, right),
            Op::PGBitwiseShiftLeft => bitwise("(# << #)", left, right),
            Op::PGBitwiseShiftRight => bitwise("(# >> #)", left, right),
            Op::Arrow | Op::LongArrow | Op::Question if !matches!(left.kind, Kind::Written(_)) => {
                self.json_member(left, op, right)
            }
            Op::PGLikeMatch | Op::PGNotLikeMatch => {
                Ok(self.like(left, right, Some('\\'), None)?.negated_if(*op == Op::PGNotLikeMatch))
            }
            Op::PGILikeMatch | Op::PGNotILikeMatch => {
                Ok(self.like(left, right, Some('\\'), Some(Case::Fold))?.negated_if(*op == Op::PGNotILikeMatch))
            }
            Op::PGRegexMatch | Op::PGRegexNotMatch | Op::Regexp => {
                Ok(self.regex(left, right, false)?.negated_if(*op == Op::PGRegexNotMatch))
            }
            Op::PGRegexIMatch | Op::PGRegexNotIMatch => {
                Ok(self.regex(left, right, true)?.negated_if(*op == Op::PGRegexNotIMatch))
            }
            // pg_dump spells an operator of an extension, such as citext's, in full.
            Op::PGCustomBinaryOperator(path) => match path.last().map(String::as_str) {
                Some("=") => self.compare(left, Comparison::Equal, right),
                Some("<>") => self.compare(left, Comparison::Unequal, right),
                Some("~") => self.apply(left, &Op::PGRegexMatch, right),
                Some("~*") => self.apply(left, &Op::PGRegexIMatch, right),
                Some("~~") => self.apply(left, &Op::PGLikeMatch, right),
                _ => unsupported(op),
            },
            _ => unsupported(format!("the operator {op}")),
        }
    }

    /// Also for rows such as `(a, b) < (c, d)`.
    pub fn compare_syntax(&self, left: &ast::Expr, comparison: Comparison, right: &ast::Expr) -> Lowered {
        let (ast::Expr::Tuple(lefts), ast::Expr::Tuple(rights)) = (left, right) else {
            return self.compare(self.lower(left)?, comparison, self.lower(right)?);
        };
        if lefts.len() != rights.len() || lefts.len() > 32 {
            return unsupported("a comparison of these rows");
        }
        let mut result: Option<Expr> = None;
        for (left, right) in lefts.iter().zip(rights).rev() {
            let left = self.lower(left)?;
            let right = self.lower(right)?;
            let test = |comparison| {
                Ok::<_, Refusal>(self.compare(self.repeat(&left)?, comparison, self.repeat(&right)?)?.expr)
            };
            result = Some(match (result, comparison) {
                (None, _) => test(comparison)?,
                (Some(rest), Comparison::Equal | Comparison::Same) => Expr::And(vec![test(comparison)?, rest]),
                (Some(rest), Comparison::Unequal) => Expr::Or(vec![test(comparison)?, rest]),
                (Some(rest), _) => {
                    let strictly = if matches!(comparison, Comparison::Less | Comparison::AtMost) {
                        Comparison::Less
                    } else {
                        Comparison::Greater
                    };
                    Expr::Or(vec![test(strictly)?, Expr::And(vec![test(Comparison::Equal)?, rest])])
                }
            });
        }
        Ok(Typed::truth(result.unwrap_or(Expr::NULL)))
    }

    pub fn compare(&self, left: Typed, comparison: Comparison, right: Typed) -> Lowered {
        let collation = collation_of(&left, &right).unwrap_or(Collation::BINARY);
        let sides = [self.comparable(left.clone(), comparison, &right)?, self.comparable(right, comparison, &left)?];
        Ok(Typed::truth(Expr::Compare(comparison, Box::new(sides), collation)))
    }

    /// One side of a comparison, converted as the other side demands.
    fn comparable(&self, side: Typed, comparison: Comparison, other: &Typed) -> Lowered<Expr> {
        let is_numeric = |affinity| matches!(affinity, Some(Affinity::Numeric | Affinity::Real));
        let lax = |side: Typed, affinity| folded(Expr::Stored(Box::new(side.expr), Storage::Lax(affinity)));
        if self.dialect == Dialect::Sqlite {
            return match (side.affinity, other.affinity) {
                (own, theirs) if is_numeric(theirs) && !is_numeric(own) && !side.kind.is_numeric() => {
                    lax(side, Affinity::Numeric)
                }
                (None, Some(Affinity::Text)) if !side.kind.is_textual() => lax(side, Affinity::Text),
                _ => Ok(side.expr),
            };
        }
        let side = self.read_as(side, &other.kind)?;
        match (&side.kind, &other.kind) {
            (Kind::Enum(labels), _) | (_, Kind::Enum(labels))
                if comparison.is_ordering() && self.dialect == Dialect::Postgres =>
            {
                let mut ranks = Vec::new();
                for (rank, label) in labels.iter().enumerate() {
                    ranks.extend([
                        self.repeat(&side)?.expr.compare(Comparison::Equal, Expr::text(label)),
                        Expr::int(rank as i128),
                    ]);
                }
                folded(Expr::Case(ranks))
            }
            (Kind::Array(_) | Kind::Range { .. } | Kind::Json | Kind::Written(_), _) if comparison.is_ordering() => {
                unsupported("the order of this type")
            }
            (Kind::Json, other) if other.is_numeric() => unsupported("comparing JSON with a number"),
            (Kind::Date, Kind::Timestamp { .. }) => folded(stored(side.expr, &Kind::TIMESTAMP)),
            (Kind::Text { .. }, other) if other.is_numeric() => Ok(Expr::call("CAST(# AS REAL)", [side.expr])),
            _ => Ok(side.expr),
        }
    }

    /// The subject compared with each member, joined by OR or AND.
    pub fn quantified(
        &self,
        subject: &ast::Expr,
        comparison: Comparison,
        members: &[ast::Expr],
        join: fn(Vec<Expr>) -> Expr,
    ) -> Lowered {
        let tests: Lowered<Vec<Typed>> = if matches!(subject, ast::Expr::Tuple(_)) {
            members.iter().map(|member| self.repeat(&self.compare_syntax(subject, comparison, member)?)).collect()
        } else {
            let subject = self.lower(subject)?;
            members.iter().map(|member| self.compare(self.repeat(&subject)?, comparison, self.lower(member)?)).collect()
        };
        Ok(Typed::truth(join(tests?.into_iter().map(|test| test.expr).collect())))
    }

    /// `x = ANY (ARRAY[...])`, which is how pg_dump writes IN.
    pub fn over_array(&self, left: &ast::Expr, op: &Op, mut array: &ast::Expr, join: fn(Vec<Expr>) -> Expr) -> Lowered {
        while let ast::Expr::Nested(inner) | ast::Expr::Cast { expr: inner, .. } = array {
            array = inner;
        }
        let spelled_out: Vec<ast::Expr>;
        let members = match array {
            ast::Expr::Array(array) => &array.elem,
            ast::Expr::Value(literal) => {
                let Some(text) = literal.value.clone().into_string().filter(|text| !text.contains(['"', '\\'])) else {
                    return unsupported("an array in this form");
                };
                let members =
                    text.trim_matches(['{', '}']).split(',').map(str::trim).filter(|member| !member.is_empty());
                spelled_out =
                    members.map(|member| ast::Expr::value(ast::Value::SingleQuotedString(member.to_owned()))).collect();
                &spelled_out
            }
            _ => return unsupported("ANY or ALL over a computed array"),
        };
        if let Some(comparison) = comparison_of(op) {
            return self.quantified(left, comparison, members, join);
        }
        let subject = self.lower(left)?;
        let tests = members.iter().map(|member| Ok(self.apply(self.repeat(&subject)?, op, self.lower(member)?)?.expr));
        Ok(Typed::truth(join(tests.collect::<Lowered<_>>()?)))
    }

    pub fn arithmetic(&self, left: Typed, operator: Operator, right: Typed) -> Lowered {
        if self.dialect == Dialect::Sqlite {
            return Ok(Typed::new(
                folded(Expr::Arithmetic(operator, Box::new([left.expr, right.expr]), Numbers::Sqlite))?,
                Kind::NUMERIC,
            ));
        }
        if !left.kind.is_numeric() && left.kind != Kind::Unknown
            || !right.kind.is_numeric() && right.kind != Kind::Unknown
        {
            return self.calendar_arithmetic(left, operator, right);
        }
        let left = self.read_as(left, &Kind::NUMERIC)?;
        let right = self.read_as(right, &Kind::NUMERIC)?;
        let range = |kind: &Kind| match kind {
            Kind::Boolean => Some((-1, 1)),
            Kind::Integer { min, max } => Some((*min, *max)),
            _ => None,
        };
        let is_mysql = self.dialect == Dialect::Mysql;
        let kind = match range(&left.kind).zip(range(&right.kind)) {
            Some((a, b)) if is_mysql && operator != Operator::Divide => Kind::integer(64, a.0 >= 0 || b.0 >= 0),
            Some((a, b)) if !is_mysql => Kind::Integer { min: a.0.min(b.0), max: a.1.max(b.1) },
            _ if [&left, &right].iter().any(|side| matches!(side.kind, Kind::Float { .. })) => Kind::DOUBLE,
            _ => Kind::NUMERIC,
        };
        let is_whole = matches!(kind, Kind::Integer { .. });
        let operator = if operator == Operator::Divide && !is_whole { Operator::DivideExactly } else { operator };
        let numbers = if kind == Kind::NUMERIC { Numbers::Decimal } else { Numbers::Binary };
        let result = Expr::Arithmetic(operator, Box::new([left.expr, right.expr]), numbers);
        // Both databases refuse a row on which integer arithmetic overflows.
        Ok(Typed::new(folded(if is_whole { stored(result, &kind) } else { result })?, kind))
    }

    fn calendar_arithmetic(&self, left: Typed, operator: Operator, right: Typed) -> Lowered {
        let right = if left.kind == Kind::Date { right } else { self.read_as(right, &Kind::Interval)? };
        let shifted = |moment: Expr, by: Expr, template| {
            Expr::call(template, [integer_arithmetic(seconds(moment), operator, by)])
        };
        let is_shift = matches!(operator, Operator::Add | Operator::Subtract);
        let (expr, kind) = match (&left.kind, &right.kind) {
            (Kind::Interval, Kind::Interval) if is_shift => {
                (integer_arithmetic(left.expr, operator, right.expr), Kind::Interval)
            }
            (Kind::Interval, factor) | (factor, Kind::Interval)
                if factor.is_numeric() && operator == Operator::Multiply =>
            {
                (integer_arithmetic(left.expr, operator, right.expr), Kind::Interval)
            }
            // Months differ in length, so a whole number of them is not a number of seconds.
            (Kind::Date | Kind::Timestamp { .. }, Kind::Interval) if is_shift && !right.counts_months => {
                (shifted(left.expr, right.expr, "datetime(#, 'unixepoch')"), Kind::TIMESTAMP)
            }
            (Kind::Date, Kind::Integer { .. }) if is_shift && self.dialect == Dialect::Postgres => {
                let by = integer_arithmetic(right.expr, Operator::Multiply, Expr::int(DAY));
                (shifted(left.expr, by, "date(#, 'unixepoch')"), Kind::Date)
            }
            (Kind::Date, Kind::Date) if operator == Operator::Subtract && self.dialect == Dialect::Postgres => {
                (days_between(left.expr, right.expr), Kind::BIGINT)
            }
            (Kind::Date | Kind::Timestamp { .. }, Kind::Date | Kind::Timestamp { .. }) | (Kind::Time, Kind::Time)
                if operator == Operator::Subtract && self.dialect == Dialect::Postgres =>
            {
                (integer_arithmetic(seconds(left.expr), operator, seconds(right.expr)), Kind::Interval)
            }
            _ => return unsupported("arithmetic on these types"),
        };
        Ok(Typed { counts_months: left.counts_months || right.counts_months, ..Typed::new(folded(expr)?, kind) })
    }

    fn json_member(&self, document: Typed, op: &Op, member: Typed) -> Lowered {
        let arguments = || Ok::<_, Refusal>([self.repeat(&document)?.expr, self.repeat(&member)?.expr]);
        let element = Expr::call("(# -> #)", arguments()?);
        let content = Expr::call("(# ->> #)", arguments()?);
        Ok(match op {
            Op::Question => {
                let is_present = element.null_test().negated();
                Typed::truth(Expr::Case(vec![document.expr.null_test().negated(), is_present]))
            }
            Op::Arrow if self.dialect == Dialect::Sqlite => Typed::new(element, Kind::TEXT),
            Op::Arrow => Typed::new(stored(element, &Kind::Json), Kind::Json),
            _ if self.dialect == Dialect::Sqlite => Typed::new(content, Kind::Any),
            _ if self.dialect == Dialect::Mysql => {
                self.unquoted(Typed::new(stored(element, &Kind::Json), Kind::Json))?
            }
            // SQLite gives numbers and booleans their own types; PostgreSQL gives text.
            _ => Typed::new(
                Expr::call(
                    "CASE WHEN typeof(#) IN ('integer', 'real') THEN # ELSE # END",
                    [content.clone(), element, content],
                ),
                Kind::TEXT,
            ),
        })
    }

    /// MySQL's JSON_UNQUOTE: a string's text, and anything else as it is written.
    pub fn unquoted(&self, json: Typed) -> Lowered {
        let thrice = [self.repeat(&json)?.expr, self.repeat(&json)?.expr, json.expr];
        Ok(Typed::new(Expr::call("CASE json_type(#) WHEN 'text' THEN # ->> '$' ELSE # END", thrice), Kind::TEXT))
    }

    pub fn pattern_test(&self, expr: &ast::Expr) -> Lowered {
        let (ast::Expr::Like { negated, expr: subject, pattern, .. }
        | ast::Expr::ILike { negated, expr: subject, pattern, .. }
        | ast::Expr::SimilarTo { negated, expr: subject, pattern, .. }
        | ast::Expr::RLike { negated, expr: subject, pattern, .. }) = expr
        else {
            return unsupported(expr);
        };
        let subject = self.lower(subject)?;
        let pattern = self.lower(pattern)?;
        let escape = |written: &Option<Box<ast::Expr>>| match written {
            Some(escape) => Ok::<_, Refusal>(
                self.lower(escape)?.expr.as_literal().and_then(|value| value.as_text()?.chars().next()),
            ),
            None => Ok((self.dialect != Dialect::Sqlite).then_some('\\')),
        };
        let test = match expr {
            ast::Expr::ILike { .. } if self.dialect == Dialect::Sqlite => self.glob(subject, pattern),
            ast::Expr::ILike { escape_char, .. } => self.like(subject, pattern, escape(escape_char)?, Some(Case::Fold)),
            ast::Expr::Like { escape_char, .. } => self.like(subject, pattern, escape(escape_char)?, None),
            ast::Expr::SimilarTo { escape_char: None, .. } => {
                matching(self.padded(subject), &pattern, Pattern::similar)
            }
            ast::Expr::RLike { .. } => self.regex(subject, pattern, false),
            _ => unsupported("SIMILAR TO with ESCAPE"),
        };
        Ok(test?.negated_if(*negated))
    }

    pub fn glob(&self, subject: Typed, pattern: Typed) -> Lowered {
        if pattern.expr.as_literal().is_none() {
            return Ok(Typed::truth(Expr::call("(# GLOB #)", [subject.expr, pattern.expr])));
        }
        matching(subject, &pattern, Pattern::glob)
    }

    fn like(&self, subject: Typed, pattern: Typed, escape: Option<char>, case: Option<Case>) -> Lowered {
        let collated = collation_of(&subject, &pattern).map_or(Case::Sensitive, |collation| collation.case);
        let case = case.unwrap_or(if self.dialect == Dialect::Sqlite { Case::FoldAscii } else { collated });
        if pattern.expr.as_literal().is_some() {
            return matching(self.padded(subject), &pattern, |text| Pattern::like(text, escape, case));
        }
        Ok(Typed::truth(match escape {
            _ if case == Case::Sensitive => {
                const AS_GLOB: &str = "(# GLOB replace(replace(replace(replace(replace(#, '[', '[[]'), '*', '[*]'), '?', '[?]'), '%', '*'), '_', '?'))";
                Expr::call(AS_GLOB, [subject.expr, pattern.expr])
            }
            Some(escape) => {
                Expr::call("(# LIKE # ESCAPE #)", [subject.expr, pattern.expr, Expr::text(&escape.to_string())])
            }
            None => Expr::call("(# LIKE #)", [subject.expr, pattern.expr]),
        }))
    }

    pub fn regex(&self, subject: Typed, pattern: Typed, ignore_case: bool) -> Lowered {
        let collated = self.dialect != Dialect::Sqlite
            && collation_of(&subject, &pattern).is_some_and(|collation| collation.case != Case::Sensitive);
        matching(self.padded(subject), &pattern, |text| Pattern::regex(text, ignore_case || collated))
    }
}

pub fn days_between(later: Expr, earlier: Expr) -> Expr {
    Expr::call("CAST(julianday(date(#)) - julianday(date(#)) AS INTEGER)", [later, earlier])
}

fn matching(subject: Typed, pattern: &Typed, compile: impl Fn(&str) -> Option<Pattern>) -> Lowered {
    match pattern.expr.as_literal() {
        Some(Value::Null) => Ok(Typed::truth(Expr::NULL)),
        Some(text) => match compile(&text.to_string()) {
            Some(pattern) => Ok(Typed::truth(Expr::Matches(Box::new(subject.expr), pattern))),
            None => unsupported(format!("the pattern {}", text.literal())),
        },
        None => unsupported("a computed pattern"),
    }
}
