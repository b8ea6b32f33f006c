//! The functions of each dialect, in terms of those that fdenum can evaluate.

use sqlparser::ast;

use super::expression::Lowerer;
use super::operators::days_between;
use super::typed::{Lowered, Refusal, Typed, folded, stored, unsupported};
use crate::model::expr::{Comparison, Expr, Function, Numbers, Operator};
use crate::model::schema::Dialect;
use crate::model::value::{Kind, Value};

/// SQLite's own functions that give the same result every time, by the type they return.
const SQLITE_TEXT: &str = "lower upper trim ltrim rtrim substr substring replace hex quote typeof char printf format concat \
    concat_ws date time datetime strftime json json_type json_quote json_array json_object unhex soundex";
const SQLITE_NUMBER: &str = "abs round sign instr unicode octet_length julianday unixepoch json_valid json_array_length \
    json_error_position like";
const SQLITE_ANY: &str = "min max json_extract likely unlikely zeroblob";
const CLOCK: &str =
    "now sysdate curdate curtime current_date current_time current_timestamp localtime localtimestamp utc_timestamp";

/// SQLite has these only when it is built with its mathematical functions.
const FLOOR: &str = "(CAST(# AS INTEGER) - (# < CAST(# AS INTEGER)))";
const CEILING: &str = "(CAST(# AS INTEGER) + (# > CAST(# AS INTEGER)))";

const POSTGRES_JSON_TYPE: &str = "CASE json_type(#) WHEN 'object' THEN 'object' WHEN 'array' THEN 'array' WHEN 'text' THEN 'string' \
    WHEN 'integer' THEN 'number' WHEN 'real' THEN 'number' WHEN 'true' THEN 'boolean' WHEN 'false' THEN 'boolean' WHEN 'null' THEN 'null' END";
const MYSQL_JSON_TYPE: &str = "CASE json_type(#) WHEN 'object' THEN 'OBJECT' WHEN 'array' THEN 'ARRAY' WHEN 'text' THEN 'STRING' \
    WHEN 'integer' THEN 'INTEGER' WHEN 'real' THEN 'DOUBLE' WHEN 'true' THEN 'BOOLEAN' WHEN 'false' THEN 'BOOLEAN' WHEN 'null' THEN 'NULL' END";

fn listed(name: &str, names: &'static str) -> Option<&'static str> {
    names.split(' ').find(|&candidate| candidate == name)
}

fn date_part(field: &str) -> Option<&'static str> {
    Some(match field.to_lowercase().as_str() {
        "year" => "CAST(strftime('%Y', #) AS INTEGER)",
        "month" => "CAST(strftime('%m', #) AS INTEGER)",
        "day" | "dayofmonth" => "CAST(strftime('%d', #) AS INTEGER)",
        "hour" => "CAST(strftime('%H', #) AS INTEGER)",
        "minute" => "CAST(strftime('%M', #) AS INTEGER)",
        "second" => "CAST(strftime('%S', #) AS INTEGER)",
        "dow" => "CAST(strftime('%w', #) AS INTEGER)",
        "isodow" => "((strftime('%w', #) + 6) % 7 + 1)",
        "doy" | "dayofyear" => "CAST(strftime('%j', #) AS INTEGER)",
        "epoch" => "CAST(strftime('%s', #) AS INTEGER)",
        "to_days" => "CAST(julianday(date(#)) - 1721059.5 AS INTEGER)",
        _ => return None,
    })
}

fn truncation(field: &str) -> Option<&'static str> {
    Some(match field.to_lowercase().as_str() {
        "year" => "datetime(#, 'start of year')",
        "month" => "datetime(#, 'start of month')",
        "day" => "datetime(#, 'start of day')",
        "hour" => "strftime('%Y-%m-%d %H:00:00', #)",
        "minute" => "strftime('%Y-%m-%d %H:%M:00', #)",
        "second" => "datetime(#)",
        _ => return None,
    })
}

fn sum(parts: impl Iterator<Item = Expr>) -> Expr {
    parts.reduce(|a, b| Expr::Arithmetic(Operator::Add, Box::new([a, b]), Numbers::Binary)).unwrap_or(Expr::int(0))
}

impl Lowerer<'_> {
    /// Calls, and the functions that SQL writes with keywords.
    pub fn function_syntax(&self, expr: &ast::Expr) -> Lowered {
        use ast::Expr as Sql;
        let call = |name: &str, arguments: Vec<&Sql>| {
            self.call(name, arguments.into_iter().map(|argument| self.lower(argument)).collect::<Lowered<_>>()?)
        };
        match expr {
            Sql::Function(function) => {
                let name = function
                    .name
                    .0
                    .last()
                    .and_then(|part| part.as_ident())
                    .map_or(String::new(), |name| name.value.to_lowercase());
                let mut arguments = Vec::new();
                if let ast::FunctionArguments::List(list) = &function.args {
                    for argument in &list.args {
                        let ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(argument)) = argument else {
                            return unsupported(format!("{name}()"));
                        };
                        arguments.push(argument);
                    }
                }
                if listed(&name, CLOCK).is_some() { Err(on_the_clock()) } else { call(&name, arguments) }
            }
            Sql::Substring { expr, substring_from: Some(from), substring_for, .. } => {
                call("substr", [&**expr, from].into_iter().chain(substring_for.as_deref()).collect())
            }
            Sql::Trim { trim_where, trim_what, expr, trim_characters } => {
                let name = match trim_where {
                    Some(ast::TrimWhereField::Leading) => "ltrim",
                    Some(ast::TrimWhereField::Trailing) => "rtrim",
                    _ => "trim",
                };
                call(
                    name,
                    [&**expr].into_iter().chain(trim_what.as_deref()).chain(trim_characters.iter().flatten()).collect(),
                )
            }
            Sql::Position { expr, r#in } => call("instr", vec![r#in, expr]),
            Sql::Floor { expr, .. } => call("floor", vec![expr]),
            Sql::Ceil { expr, .. } => call("ceil", vec![expr]),
            Sql::Extract { field, expr, .. } => self.extract(&field.to_string(), self.lower(expr)?),
            Sql::AtTimeZone { timestamp, time_zone } if self.lower(time_zone)?.expr == Expr::text("UTC") => {
                self.lower(timestamp)
            }
            Sql::Interval(interval) => {
                let unit = interval.leading_field.as_ref().map_or(String::new(), |field| format!(" {field}"));
                match self.lower(&interval.value)?.expr {
                    Expr::Literal(amount) => {
                        self.read_as(Typed::new(Expr::text(&format!("{amount}{unit}")), Kind::Unknown), &Kind::Interval)
                    }
                    _ => unsupported("a computed interval"),
                }
            }
            Sql::Array(array) if array.elem.is_empty() => Ok(Typed::new(Expr::text("{}"), Kind::Unknown)),
            Sql::Array(_) => unsupported("ARRAY outside ANY and ALL"),
            Sql::Tuple(_) => unsupported("a row value here"),
            _ => unsupported("this form of expression"),
        }
    }

    fn extract(&self, field: &str, moment: Typed) -> Lowered {
        match (date_part(field.trim_matches('\'')), &moment.kind) {
            (Some(_), Kind::Interval) if field.eq_ignore_ascii_case("epoch") => {
                Ok(Typed::new(moment.expr, Kind::NUMERIC))
            }
            (Some(template), Kind::Date | Kind::Time | Kind::Timestamp { .. } | Kind::Unknown) => {
                Ok(Typed::new(folded(Expr::call(template, [moment.expr]))?, Kind::BIGINT))
            }
            _ => unsupported(format!("the field {field}")),
        }
    }

    fn call(&self, name: &str, mut arguments: Vec<Typed>) -> Lowered {
        let text_at = |index: usize| {
            arguments.get(index).and_then(|argument| argument.expr.as_literal()?.as_text()).unwrap_or("").to_owned()
        };
        let first_text = text_at(0);
        let is_sqlite = self.dialect == Dialect::Sqlite;
        match (name, &arguments[..]) {
            (_, [_, ..]) if first_text == "now" || text_at(1) == "now" => Err(on_the_clock()),
            ("date" | "time" | "datetime" | "julianday" | "unixepoch", []) | ("strftime", [_]) => Err(on_the_clock()),
            ("coalesce" | "ifnull", [_]) => Ok(arguments.remove(0)),
            ("coalesce" | "ifnull", [_, ..]) => self.unified(arguments, |parts| Expr::Call(Function::Coalesce, parts)),
            ("nullif", [value, other]) => {
                let is_equal = self.compare(self.repeat(value)?, Comparison::Equal, other.clone())?.expr;
                self.unified(vec![value.clone()], |mut parts| Expr::Case(vec![is_equal, Expr::NULL, parts.remove(0)]))
            }
            ("if" | "iif", [_, _, _]) => {
                let condition = arguments.remove(0).expr;
                self.unified(arguments, |results| Expr::Case([vec![condition], results].concat()))
            }
            ("isnull", [value]) => Ok(Typed::truth(value.expr.clone().null_test())),
            ("num_nulls" | "num_nonnulls", _) if arguments.len() <= 100 => {
                let counted = arguments
                    .into_iter()
                    .map(|value| Typed::truth(value.expr.null_test()).negated_if(name == "num_nonnulls").expr);
                Ok(Typed::new(sum(counted), Kind::BIGINT))
            }
            ("least" | "greatest", [_, _, ..]) if !is_sqlite && arguments.len() <= 16 => self.extreme(name, arguments),
            ("json_unquote", [json]) if json.kind == Kind::Json => self.unquoted(json.clone()),
            ("round", [number, places @ ..]) if !is_sqlite && !matches!(number.kind, Kind::Float { .. }) => {
                let scale = match places.first().map(|places| &places.expr) {
                    None => 0,
                    Some(&Expr::Literal(Value::Int(scale @ 0..=30))) => scale as u32,
                    Some(_) => return unsupported("round() to a computed or negative scale"),
                };
                Ok(Typed::new(
                    stored(number.expr.clone(), &Kind::Decimal { digits: Some((1000, scale)), unsigned: false }),
                    Kind::NUMERIC,
                ))
            }
            ("mod", [a, b]) => self.arithmetic(a.clone(), Operator::Remainder, b.clone()),
            ("floor" | "ceil" | "ceiling", [value]) => {
                let thrice = [self.repeat(value)?.expr, self.repeat(value)?.expr, value.expr.clone()];
                Ok(Typed::new(Expr::call(if name == "floor" { FLOOR } else { CEILING }, thrice), Kind::NUMERIC))
            }
            ("glob", [pattern, subject]) => self.glob(subject.clone(), pattern.clone()),
            ("regexp_like", [subject, pattern]) => self.regex(subject.clone(), pattern.clone(), false),
            ("date_part", [_, moment]) => self.extract(&first_text, moment.clone()),
            (_, [moment]) if self.dialect == Dialect::Mysql && date_part(name).is_some() => {
                self.extract(name, moment.clone())
            }
            ("datediff", [later, earlier]) => {
                Ok(Typed::new(days_between(later.expr.clone(), earlier.expr.clone()), Kind::BIGINT))
            }
            ("date_trunc", [_, moment]) => match truncation(&first_text) {
                Some(template) => Ok(Typed::new(Expr::call(template, [moment.expr.clone()]), Kind::TIMESTAMP)),
                None => unsupported(format!("the field {first_text}")),
            },
            ("array_length", [array, dimension]) if dimension.expr == Expr::int(1) => {
                // An empty array has no dimensions, so its length is NULL.
                let count = Expr::Call(Function::Cardinality, vec![array.expr.clone()]);
                Ok(Typed::new(Expr::call("nullif", [count, Expr::int(0)]), Kind::BIGINT))
            }
            ("json_extract", [document, path]) if self.dialect == Dialect::Mysql => Ok(Typed::new(
                stored(Expr::call("(# -> #)", [document.expr.clone(), path.expr.clone()]), &Kind::Json),
                Kind::Json,
            )),
            ("starts_with", [subject, prefix]) => {
                Ok(Typed::truth(Expr::call("(instr(#, #) = 1)", [subject.expr.clone(), prefix.expr.clone()])))
            }
            ("concat", [_, ..]) if !is_sqlite && arguments.len() <= 100 => {
                let part = |part: Typed| {
                    if self.dialect == Dialect::Mysql {
                        part.expr
                    } else {
                        Expr::Call(Function::Coalesce, vec![part.expr, Expr::text("")])
                    }
                };
                let collation =
                    arguments.iter().find_map(|part| part.collation).filter(|_| self.dialect == Dialect::Mysql);
                let joined =
                    arguments.into_iter().map(part).fold(Expr::text(""), |a, b| Expr::call("(# || #)", [a, b]));
                Ok(Typed { collation, ..Typed::new(joined, Kind::TEXT) })
            }
            _ => self.plain_call(name, arguments),
        }
    }

    /// PostgreSQL's LEAST and GREATEST pass over NULL; MySQL's, like SQLite's min and max, do not.
    fn extreme(&self, name: &str, arguments: Vec<Typed>) -> Lowered {
        let function = Function::Sqlite(if name == "least" { "min" } else { "max" });
        for argument in arguments.iter().cycle().take(arguments.len().pow(2)) {
            self.repeat(argument).map(drop)?;
        }
        self.unified(arguments, |parts| {
            let or_another =
                |part: &Expr| Expr::Call(Function::Coalesce, [std::slice::from_ref(part), &parts].concat());
            Expr::Call(
                function,
                if self.dialect == Dialect::Postgres { parts.iter().map(or_another).collect() } else { parts.clone() },
            )
        })
    }

    fn plain_call(&self, name: &str, arguments: Vec<Typed>) -> Lowered {
        let first = arguments.first().map_or(&Kind::Unknown, |first| &first.kind);
        let found = if self.dialect == Dialect::Sqlite {
            sqlite_function(name)
        } else {
            self.server_function(name, &arguments, first)
        };
        let Some((function, kind)) = found.filter(|(function, _)| function.takes(arguments.len())) else {
            return unsupported(format!("{name}()"));
        };
        let inherits = self.dialect == Dialect::Mysql && kind.is_textual();
        let collation = arguments.iter().find_map(|argument| argument.collation).filter(|_| inherits);
        let expr = folded(Expr::Call(function, arguments.into_iter().map(|argument| argument.expr).collect()))?;
        Ok(Typed { collation, ..Typed::new(expr, kind) })
    }

    fn server_function(&self, name: &str, arguments: &[Typed], first: &Kind) -> Option<(Function, Kind)> {
        let is_mysql = self.dialect == Dialect::Mysql;
        let number = |template| (Function::Sqlite(template), Kind::BIGINT);
        let text = |template| (Function::Sqlite(template), Kind::TEXT);
        let is_count = |index: usize| {
            arguments.get(index).is_some_and(|count| matches!(count.expr, Expr::Literal(Value::Int(1..))))
        };
        let folds_case = is_mysql && first.is_textual();
        Some(match name {
            _ if matches!(first, Kind::Range { .. } | Kind::Written(_) | Kind::Interval) => return None,
            "length" | "octet_length" if (is_mysql || name != "length") && !matches!(first, Kind::Blob { .. }) => {
                (Function::Bytes, Kind::BIGINT)
            }
            "length" | "octet_length" | "char_length" | "character_length" => (Function::Length, Kind::BIGINT),
            "lower" | "lcase" => (Function::Lower, Kind::TEXT),
            "upper" | "ucase" => (Function::Upper, Kind::TEXT),
            "md5" => (Function::Md5, Kind::TEXT),
            "cardinality" => (Function::Cardinality, Kind::BIGINT),
            "trim" | "btrim" => text("trim"),
            "ltrim" => text("ltrim"),
            "rtrim" => text("rtrim"),
            "replace" => text("replace"),
            // The three databases count differently from before the first character.
            "substr" | "substring" | "mid" if matches!(arguments.get(1)?.expr, Expr::Literal(Value::Int(..=0))) => {
                return None;
            }
            "substr" | "substring" | "mid" if matches!(first, Kind::Blob { .. }) => {
                (Function::Sqlite("substr"), Kind::BLOB)
            }
            "substr" | "substring" | "mid" if arguments.get(1)?.kind.is_numeric() => text("substr"),
            "left" if is_count(1) => text("substr(#, 1, #)"),
            "right" if is_count(1) => text("substr(#, -#)"),
            "instr" if folds_case => number("instr(lower(#), lower(#))"),
            "instr" | "strpos" => number("instr"),
            "abs" => (Function::Sqlite("abs"), first.clone()),
            "sign" => number("sign"),
            "trunc" => (Function::Sqlite("CAST(# AS INTEGER)"), Kind::NUMERIC),
            "date" => (Function::Sqlite("date(#)"), Kind::Date),
            "json_valid" => (Function::Sqlite("json_valid(#)"), Kind::Boolean),
            "json_typeof" | "jsonb_typeof" => text(POSTGRES_JSON_TYPE),
            "json_type" => text(MYSQL_JSON_TYPE),
            "json_array_length" | "jsonb_array_length" => number("json_array_length(#)"),
            _ => return None,
        })
    }
}

fn sqlite_function(name: &str) -> Option<(Function, Kind)> {
    let of_kind = |names, kind| Some((Function::Sqlite(listed(name, names)?), kind));
    let length = (name == "length").then_some((Function::Length, Kind::BIGINT));
    length
        .or(of_kind(SQLITE_TEXT, Kind::TEXT))
        .or(of_kind(SQLITE_NUMBER, Kind::NUMERIC))
        .or(of_kind(SQLITE_ANY, Kind::Any))
}

fn on_the_clock() -> Refusal {
    Refusal::Unsupported("it depends on the current time".to_owned())
}
