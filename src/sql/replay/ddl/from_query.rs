//! The columns of a table that is made from a query, where they can be worked out.

use sqlparser::ast;
use sqlparser::tokenizer::Token;

use crate::model::schema::Dialect;
use crate::model::value::Kind;
use crate::sql::catalog::{Catalog, ColumnDef, RelationId, Role};
use crate::sql::syntax::fragment::{Fragment, same_name};
use crate::sql::syntax::tokens::{Cursor, Statement, is_any_keyword, name_of};

const ENDS_FROM: &str =
    "where group having order limit offset fetch window for with union intersect except";
const JOINS: &str = "join inner left right full cross natural straight_join";
const DEEPEST_QUERY: usize = 8;

/// A table or subquery in FROM.
struct QuerySource {
    alias: String,
    columns: Vec<ColumnDef>,
}

impl Catalog {
    /// Only MySQL keeps NOT NULL, and only SQLite drops the collation.
    pub fn query_columns(&self, mut query: Cursor, depth: usize) -> Option<Vec<ColumnDef>> {
        if query.sees_group() && depth < DEEPEST_QUERY {
            return self.query_columns(query.group().ok()?, depth + 1);
        }
        if query.eat("table") {
            return self.copied_columns(self.find(&query.path().ok()?)?);
        }
        query.eat("select").then_some(())?;
        if query.eat("distinct on") {
            query.skip();
        }
        query.eat_any("distinct all");
        let items = query
            .until(|cursor| cursor.sees_any("from into") || cursor.sees_any(ENDS_FROM))
            .list();
        query.until(|cursor| cursor.sees("from") || cursor.sees_any(ENDS_FROM));
        query.eat("from");
        let from = query.until(|cursor| cursor.sees_any(ENDS_FROM));
        // The other queries of a UNION have a say in the types.
        query.until(|cursor| cursor.sees_any("union intersect except"));
        query.is_empty().then_some(())?;
        let sources = self.sources(from, depth)?;
        let has = |words: &str| from.rest().iter().any(|token| is_any_keyword(token, words));
        let mut columns = Vec::new();
        for item in items {
            match item.rest() {
                [Token::Mul] if has("using natural") => return None,
                [Token::Mul] => {
                    columns.extend(sources.iter().flat_map(|source| source.columns.clone()))
                }
                [_, Token::Period, Token::Mul] => columns.extend(
                    self.source(&sources, &{ item }.name().ok()?)?
                        .columns
                        .clone(),
                ),
                _ => columns.push(self.item_column(item, &sources)?),
            }
        }
        for column in columns.iter_mut().filter(|_| has("left right full")) {
            // Which side a column is from decides this, and MySQL would keep the NOT NULL of one side.
            column.not_null.is_none().then_some(())?;
        }
        Some(columns)
    }

    fn copied_columns(&self, id: RelationId) -> Option<Vec<ColumnDef>> {
        let table = Some(&self[id]).filter(|table| table.role == Role::Base)?;
        let copy = |column: &ColumnDef| ColumnDef {
            not_null: table
                .not_null(column, self.dialect)
                .filter(|_| self.dialect == Dialect::Mysql),
            collation: column
                .collation
                .clone()
                .or(table.collation.clone())
                .filter(|_| self.dialect != Dialect::Sqlite),
            ..ColumnDef::new(
                column.name.clone(),
                column.ty.clone(),
                column.origin.clone(),
            )
        };
        Some(table.columns.iter().map(copy).collect())
    }

    fn source<'s>(&self, sources: &'s [QuerySource], alias: &str) -> Option<&'s QuerySource> {
        sources
            .iter()
            .find(|source| source.alias.eq_ignore_ascii_case(alias))
    }

    fn sources(&self, mut from: Cursor, depth: usize) -> Option<Vec<QuerySource>> {
        let mut sources = Vec::new();
        while !from.is_empty() {
            from.eat("only");
            let mut source = if from.sees_group() && depth < DEEPEST_QUERY {
                QuerySource {
                    alias: String::new(),
                    columns: self.query_columns(from.group().ok()?, depth + 1)?,
                }
            } else {
                let mut path = from.path().ok()?;
                QuerySource {
                    columns: self.copied_columns(self.find(&path)?)?,
                    alias: path.pop()?,
                }
            };
            from.eat("as");
            if !from.sees_any(JOINS) && !from.sees_any("on using") {
                source.alias = from.name().unwrap_or(source.alias);
            }
            (!from.sees_group()).then_some(())?;
            sources.push(source);
            from.until(|cursor| {
                cursor.sees_any("join straight_join") || *cursor.peek(0) == Token::Comma
            });
            from.skip();
        }
        Some(sources)
    }

    fn item_column(&self, mut item: Cursor, sources: &[QuerySource]) -> Option<ColumnDef> {
        let origin = item.origin();
        let whole = item;
        let mut expression = item.until(|cursor| cursor.sees("as"));
        if !item.eat("as") && Fragment::of(whole).parse().is_err() {
            item = whole;
            expression = item.until(|cursor| cursor.rest().len() == 1);
        }
        let fragment = Fragment::of(expression);
        let parsed = fragment.parse().ok()?;
        let is_column = matches!(
            parsed,
            ast::Expr::Identifier(_) | ast::Expr::CompoundIdentifier(_)
        );
        let name = item.name().ok().or(fragment
            .label()
            .filter(|_| is_column || self.dialect == Dialect::Postgres))?;
        let column = self.column_like(&parsed, sources, whole)?;
        // What MySQL makes NOT NULL among computed columns is not followed.
        (is_column || self.dialect != Dialect::Mysql).then_some(ColumnDef {
            name,
            origin,
            ..column
        })
    }

    /// A column with the type of the expression.
    fn column_like(
        &self,
        expr: &ast::Expr,
        sources: &[QuerySource],
        at: Cursor,
    ) -> Option<ColumnDef> {
        let typed = |spelling: &str| {
            let statement = Statement::new(spelling.to_owned(), &at.origin(), self.dialect).ok()?;
            Some(ColumnDef::new(
                String::new(),
                self.type_name(&mut statement.cursor()).ok()?,
                at.origin(),
            ))
        };
        let named = |column: &&ColumnDef, name: &ast::Ident| {
            name_of(
                &Token::make_word(&name.value, name.quote_style),
                self.dialect,
            )
            .is_some_and(|name| same_name(self.dialect, &column.name, &name))
        };
        match expr {
            ast::Expr::Identifier(name) => sources
                .iter()
                .flat_map(|source| &source.columns)
                .find(|column| named(column, name))
                .cloned(),
            ast::Expr::CompoundIdentifier(path) => {
                let [.., table, name] = &path[..] else {
                    return None;
                };
                self.source(sources, &table.value)?
                    .columns
                    .iter()
                    .find(|column| named(column, name))
                    .cloned()
            }
            ast::Expr::Nested(inner) => self.column_like(inner, sources, at),
            ast::Expr::Cast { data_type, .. } => typed(&data_type.to_string()),
            _ if self.dialect == Dialect::Sqlite => typed(""),
            ast::Expr::Value(literal) => match &literal.value {
                ast::Value::Number(digits, _) => typed(if digits.parse::<i32>().is_ok() {
                    "integer"
                } else {
                    "numeric"
                }),
                ast::Value::Boolean(_) => typed("boolean"),
                _ => typed("text"),
            },
            ast::Expr::IsNull(_) | ast::Expr::IsNotNull(_) | ast::Expr::Exists { .. } => {
                typed("boolean")
            }
            ast::Expr::Function(function) => {
                let mut arguments = Vec::new();
                if let ast::FunctionArguments::List(list) = &function.args {
                    for argument in &list.args {
                        if let ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(argument)) =
                            argument
                        {
                            arguments.push(self.column_like(argument, sources, at));
                        }
                    }
                }
                let kinds: Vec<_> = arguments
                    .iter()
                    .map(|column| Some(self.kind(&column.as_ref()?.ty, 0)))
                    .collect();
                match (
                    function.name.to_string().to_lowercase().as_str(),
                    &kinds[..],
                ) {
                    ("count" | "row_number" | "rank" | "dense_rank", _) => typed("bigint"),
                    ("now" | "current_timestamp", _) => typed("timestamptz"),
                    ("current_date", _) => typed("date"),
                    ("gen_random_uuid", _) => typed("uuid"),
                    ("bool_and" | "bool_or", _) => typed("boolean"),
                    (
                        "lower" | "upper" | "md5" | "concat" | "string_agg" | "min" | "max",
                        [Some(Kind::Text { .. }), ..],
                    ) => typed("text"),
                    ("sum", [Some(Kind::Integer { max, .. })]) if *max <= i32::MAX.into() => {
                        typed("bigint")
                    }
                    ("sum" | "avg", [Some(Kind::Integer { .. })])
                    | ("sum" | "avg" | "min" | "max", [Some(Kind::Decimal { .. })]) => {
                        typed("numeric")
                    }
                    ("min" | "max" | "coalesce" | "greatest" | "least", [first, rest @ ..])
                        if rest.iter().all(|kind| kind == first) =>
                    {
                        arguments.swap_remove(0)
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
