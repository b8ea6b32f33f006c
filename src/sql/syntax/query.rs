//! What a user's query does with the columns it reads, as far as its text shows.

use std::collections::HashSet;
use std::ops::ControlFlow;

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, Expr as Sql, Visit, Visitor};
use sqlparser::tokenizer::Token;

use super::fragment::{check_size, parser};
use super::json_tests::documents;
use super::respell::respelled;
use super::tokens::{Statement, is_any_keyword, is_keyword, name_of, string_of};
use crate::base::error::Origin;
use crate::model::schema::Dialect;
use crate::model::value::Value;

/// With one of these, a value can reach a place that the text does not show, or the order of rows can matter.
const HIDES_USES: &str = "with union intersect except limit offset fetch rollup cube grouping lateral over natural group_concat string_agg json_group_array rowid";

/// A column as the query names it.
#[derive(Clone, Debug)]
pub struct Mention {
    /// A table or an alias.
    pub qualifier: Option<String>,
    pub column: String,
}

#[derive(Debug, Default)]
pub struct QueryShape {
    /// Whether any column it reads may be used in any way.
    pub is_opaque: bool,
    /// Every use but being shown as a column of the result.
    pub used: Vec<Mention>,
    /// Uses that can tell a value from its renaming. Showing, counting, grouping and testing for NULL cannot.
    pub inspected: Vec<Mention>,
    /// Columns compared with each other, each pair with whether only equality is asked.
    pub compared: Vec<([Mention; 2], bool)>,
    /// Constants, with the columns that they meet; with none if that is not known.
    pub constants: Vec<(Vec<Mention>, Vec<Value>)>,
    /// JSON texts with the keys and values that it tests a column for.
    pub documents: Vec<(Mention, Vec<Value>)>,
    /// Each table in a FROM clause, as often as it is there.
    pub tables: Vec<String>,
    /// Each alias with its table.
    pub aliases: Vec<(String, String)>,
    /// Every name in the text, in lower case.
    pub names: HashSet<String>,
    /// SQLite does not report the columns that NATURAL and USING read.
    pub has_natural_join: bool,
    pub has_using: bool,
    /// `->` or `->>`.
    pub has_arrow: bool,
}

#[derive(Default)]
struct ShapeReader {
    shape: QueryShape,
    /// The mentions, by address, that their surroundings have shown to be harmless.
    harmless: HashSet<*const Sql>,
    shown: HashSet<*const Sql>,
    depth: usize,
    /// Every mention and constant met so far.
    mentions: Vec<Mention>,
    constants: Vec<Value>,
    /// For each expression that is being visited, how many of each had been met before it.
    starts: Vec<(usize, usize)>,
    is_negated: bool,
}

fn mention(expr: &Sql) -> Option<Mention> {
    match expr {
        Sql::Identifier(name) => Some(Mention {
            qualifier: None,
            column: name.value.clone(),
        }),
        Sql::CompoundIdentifier(path) => {
            let mut names = path.iter().rev().map(|name| name.value.clone());
            Some(Mention {
                column: names.next()?,
                qualifier: names.next(),
            })
        }
        _ => None,
    }
}

fn projection(query: &ast::Query) -> Vec<&Sql> {
    let items = query
        .body
        .as_select()
        .into_iter()
        .flat_map(|select| &select.projection);
    items
        .filter_map(|item| {
            if let ast::SelectItem::UnnamedExpr(expr)
            | ast::SelectItem::ExprWithAlias { expr, .. } = item
            {
                Some(expr)
            } else {
                None
            }
        })
        .collect()
}

/// A constant, and for a pattern some texts that it matches.
fn readings(text: &str) -> Vec<Value> {
    let mut values = vec![Value::text(text)];
    if text.contains(['%', '_', '*', '?']) {
        let filled = |run: &str| text.replace(['%', '*'], run).replace(['_', '?'], "a");
        values.extend([filled(""), filled("a"), filled("a").to_uppercase()].map(Value::Text));
    }
    values
}

impl ShapeReader {
    fn compare(&mut self, left: &Sql, right: &Sql, is_equality: bool) {
        if let Some((a, b)) = mention(left).zip(mention(right)) {
            self.shape.compared.push(([a, b], is_equality));
            self.harmless.extend([left, right].map(std::ptr::from_ref));
        }
    }

    fn note_leaf(&mut self, expr: &Sql) {
        self.starts
            .push((self.mentions.len(), self.constants.len()));
        self.mentions.extend(mention(expr));
        match expr {
            Sql::Value(ast::ValueWithSpan {
                value: ast::Value::Number(digits, _),
                ..
            }) => {
                self.constants.extend(Value::number(&format!(
                    "{}{digits}",
                    if self.is_negated { "-" } else { "" }
                )));
            }
            Sql::Value(literal) => self.constants.extend(
                literal
                    .value
                    .clone()
                    .into_string()
                    .iter()
                    .flat_map(|text| readings(text)),
            ),
            _ => {}
        }
        self.is_negated = matches!(
            expr,
            Sql::UnaryOp {
                op: ast::UnaryOperator::Minus,
                ..
            }
        );
    }
}

impl Visitor for ShapeReader {
    type Break = ();

    fn pre_visit_query(&mut self, query: &ast::Query) -> ControlFlow<()> {
        if self.depth == 0 {
            self.shown
                .extend(projection(query).into_iter().map(std::ptr::from_ref));
        }
        if let Some(ast::GroupByExpr::Expressions(terms, _)) =
            query.body.as_select().map(|select| &select.group_by)
        {
            self.harmless.extend(terms.iter().map(std::ptr::from_ref));
            // `GROUP BY 2` uses a column without naming it.
            self.shape.is_opaque |= terms.iter().any(|term| matches!(term, Sql::Value(_)));
        }
        self.depth += 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &ast::TableFactor) -> ControlFlow<()> {
        match factor {
            ast::TableFactor::Table {
                name,
                alias,
                args: None,
                ..
            } => {
                let table = name
                    .0
                    .last()
                    .and_then(|part| part.as_ident())
                    .map(|name| name.value.clone());
                self.shape.tables.extend(table.clone());
                self.shape.aliases.extend(
                    alias
                        .as_ref()
                        .map(|alias| alias.name.value.clone())
                        .zip(table),
                );
            }
            _ => self.shape.is_opaque = true,
        }
        ControlFlow::Continue(())
    }

    /// The constants in an expression meet its columns, unless it only joins conditions.
    fn post_visit_expr(&mut self, expr: &Sql) -> ControlFlow<()> {
        let (mentions, constants) = self.starts.pop().unwrap_or_default();
        let joins_conditions = matches!(
            expr,
            Sql::BinaryOp {
                op: BinaryOperator::And | BinaryOperator::Or,
                ..
            } | Sql::Nested(_)
                | Sql::Exists { .. }
                | Sql::UnaryOp { .. }
                | Sql::Subquery(_)
        );
        if !joins_conditions && mentions < self.mentions.len() && constants < self.constants.len() {
            self.shape.constants.push((
                self.mentions[mentions..].to_vec(),
                self.constants[constants..].to_vec(),
            ));
        }
        // What a subquery tests for concerns its own columns only.
        if matches!(expr, Sql::Exists { .. }) {
            self.constants.truncate(constants);
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Sql) -> ControlFlow<()> {
        self.note_leaf(expr);
        if self.shown.contains(&std::ptr::from_ref(expr)) && mention(expr).is_some() {
            return ControlFlow::Continue(());
        }
        self.shape.used.extend(mention(expr));
        match expr {
            Sql::IsNull(subject) | Sql::IsNotNull(subject) => _ = self.harmless.insert(&**subject),
            Sql::BinaryOp { left, op, right } => {
                self.compare(
                    left,
                    right,
                    matches!(
                        op,
                        BinaryOperator::Eq
                            | BinaryOperator::NotEq
                            | BinaryOperator::Is
                            | BinaryOperator::IsNot
                    ),
                );
            }
            Sql::In {
                expr: subject,
                target: ast::InTarget::Subquery(query),
                ..
            } => match projection(query)[..] {
                [only] => self.compare(subject, only, true),
                _ => self.shape.is_opaque = true,
            },
            Sql::Function(function) if function.name.to_string().eq_ignore_ascii_case("count") => {
                if let ast::FunctionArguments::List(list) = &function.args
                    && let [ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(counted))] =
                        &list.args[..]
                {
                    self.harmless.insert(counted);
                }
            }
            Sql::Subquery(query) => self.shape.is_opaque |= projection(query).is_empty(),
            _ if self.harmless.contains(&std::ptr::from_ref(expr)) => {}
            _ => self.shape.inspected.extend(mention(expr)),
        }
        ControlFlow::Continue(())
    }
}

impl QueryShape {
    /// Where sqlparser cannot read the query, the shape assumes the worst.
    pub fn of(sql: &str, dialect: Dialect) -> QueryShape {
        let Ok(statement) = Statement::new(sql.to_owned(), &Origin::setting("", ""), dialect)
        else {
            return QueryShape {
                is_opaque: true,
                has_natural_join: true,
                ..QueryShape::default()
            };
        };
        let tokens = statement.cursor().rest();
        let mut reader = ShapeReader::default();
        match check_size(tokens).ok().and_then(|()| {
            parser(respelled(tokens, dialect), dialect)
                .parse_statement()
                .ok()
        }) {
            Some(parsed) => _ = parsed.visit(&mut reader),
            None => {
                let constants = tokens.iter().flat_map(|token| {
                    string_of(token).map_or_else(
                        || Value::number(&token.to_string()).into_iter().collect(),
                        readings,
                    )
                });
                reader.shape = QueryShape {
                    is_opaque: true,
                    constants: vec![(Vec::new(), constants.collect())],
                    ..QueryShape::default()
                };
            }
        }
        let has = |keyword: &str| tokens.iter().any(|token| is_keyword(token, keyword));
        for after_using in tokens.split(|token| is_keyword(token, "using")).skip(1) {
            let list = after_using
                .iter()
                .take_while(|token| **token != Token::RParen);
            for column in list.filter_map(|token| {
                name_of(token, dialect).or_else(|| string_of(token).map(Into::into))
            }) {
                let every = Mention {
                    qualifier: None,
                    column,
                };
                reader.shape.used.push(every.clone());
                reader.shape.compared.push(([every.clone(), every], true));
            }
        }
        for (column, texts) in documents(tokens) {
            reader.shape.documents.push((
                Mention {
                    qualifier: None,
                    column,
                },
                texts,
            ));
        }
        // There a shared column is shown from either table.
        reader.shape.is_opaque |= has("using") && (has("right") || has("full"));

        QueryShape {
            is_opaque: reader.shape.is_opaque
                || tokens.iter().any(|token| is_any_keyword(token, HIDES_USES)),
            names: tokens
                .iter()
                .filter_map(|token| name_of(token, dialect))
                .map(|name| name.to_lowercase())
                .collect(),
            has_natural_join: has("natural"),
            has_using: has("using"),
            has_arrow: tokens
                .iter()
                .any(|token| matches!(token, Token::Arrow | Token::LongArrow)),
            ..reader.shape
        }
    }
}
