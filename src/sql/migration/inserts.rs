//! Reads INSERT as a query that gives the new rows.

use super::recorder::Recorder;
use super::writes::{Context, Followed, MOST_ROWS, Written, odd, until_clause};
use crate::base::ids::ColumnId;
use crate::model::expr::Expr;
use crate::model::migration::{Fill, OnConflict, Verb, Write, WriteQuery};
use crate::model::schema::Dialect;
use crate::sql::catalog::Catalog;
use crate::sql::syntax::tokens::{Cursor, is_any_keyword};
use sqlparser::tokenizer::Token;

impl Recorder {
    fn conflict(&self, own: Written, mut cursor: Cursor) -> Followed<OnConflict> {
        if cursor.is_empty() {
            return Ok(OnConflict::Fail);
        }
        cursor.expect("on conflict").map_err(odd)?;
        let names = if cursor.sees_group() {
            cursor.names().map_err(odd)?
        } else {
            Vec::new()
        };
        let mut columns = names
            .iter()
            .map(|name| self.column(own, name))
            .collect::<Followed<Vec<_>>>()?;
        columns.sort_unstable();
        if cursor.eat("do nothing") && cursor.is_empty() {
            Ok(OnConflict::Skip(columns))
        } else {
            Err(odd(()))
        }
    }

    /// For the columns that the statement leaves out.
    fn add_defaults(&self, catalog: &Catalog, own: Written, query: &mut WriteQuery) {
        for column in self.tables[own.id].table.given_columns() {
            if query.fills.iter().all(|(own, ..)| *own != column) {
                let fill = self.default_fill(catalog, own, column);
                let sql = if let Fill::Computed(Expr::Literal(_) | Expr::Stored(..), sql) = &fill {
                    sql.clone()
                } else {
                    None
                };
                query.fills.push((column, fill, sql));
            }
        }
    }

    pub(super) fn insert(
        &self,
        catalog: &Catalog,
        context: Context,
        mut cursor: Cursor,
    ) -> Followed<Write> {
        let ignores = cursor.eat("ignore") || cursor.eat("or ignore");
        cursor.expect("into").map_err(odd)?;
        let own = self.written(catalog, cursor)?;
        cursor.path().map_err(odd)?;
        let table = &self.tables[own.id].table;
        let mut columns: Vec<ColumnId> = table
            .columns
            .keys()
            .filter(|&own| {
                !(table.columns[own].is_invisible
                    || catalog.dialect == Dialect::Sqlite && table.columns[own].is_computed())
            })
            .collect();
        if cursor.sees_group() && !is_any_keyword(cursor.peek(1), "select with") {
            columns = cursor
                .names()
                .map_err(odd)?
                .iter()
                .map(|name| self.column(own, name))
                .collect::<Followed<_>>()?;
        }
        let mut source = cursor.until(|cursor| {
            cursor.sees("on conflict") || cursor.sees("on duplicate") || cursor.sees("returning")
        });
        let conflict = self.conflict(own, cursor)?;
        let mut queries = Vec::new();
        if source.eat_any("values value") {
            let rows = source.list();
            if rows.len() > MOST_ROWS {
                return Err(format!(
                    "more than {MOST_ROWS} rows in one statement are not followed"
                ));
            }
            for mut row in rows {
                let values: Vec<_> = columns
                    .iter()
                    .copied()
                    .zip(row.group().map_err(odd)?.list())
                    .collect();
                row.expect_end().map_err(odd)?;
                queries.push(self.query(
                    catalog,
                    own,
                    [context.lead, &context.filter(None)],
                    Vec::new(),
                    &values,
                )?);
            }
        } else if let Some(query) = self.simple_select(catalog, own, context, source, &columns) {
            queries.push(query?);
        } else {
            let targets: Vec<_> = columns.iter().copied().map(Some).collect();
            let plan = self.plan(
                catalog,
                &format!("{} {}", context.lead, source.source()),
                own.id,
                &targets,
            )?;
            let names = |position: usize| {
                source
                    .rest()
                    .get(1)
                    .filter(|token| **token == Token::Mul)
                    .map(|_| catalog.dialect.name(&plan.columns[position].0))
            };
            let fills = columns
                .iter()
                .take(plan.columns.len())
                .enumerate()
                .map(|(position, &column)| (column, Fill::Item(position), names(position)))
                .collect();
            queries.push(WriteQuery { plan, fills });
        }
        for query in &mut queries {
            self.add_defaults(catalog, own, query);
        }
        let is_whole = queries.iter().all(|query| {
            query.plan.selects().iter().all(|own| {
                own.conditions.is_empty()
                    && own.distinct.is_none()
                    && own.limit.is_none()
                    && own.grouping.is_none()
            })
        });
        let condition = is_whole.then(|| "1 = 1".to_owned());
        Ok(Write {
            table: own.id,
            verb: Verb::Insert(if ignores {
                OnConflict::Ignore
            } else {
                conflict
            }),
            queries,
            condition,
        })
    }

    /// A SELECT whose items can be taken apart, so that new ids and UUIDs among them are known for what they are.
    fn simple_select(
        &self,
        catalog: &Catalog,
        own: Written,
        context: Context,
        mut source: Cursor,
        columns: &[ColumnId],
    ) -> Option<Followed<WriteQuery>> {
        let is_whole = |token: &Token| {
            is_any_keyword(token, "distinct union intersect except group order")
                || *token == Token::Mul
        };
        if !source.eat("select") || source.rest().iter().any(is_whole) {
            return None;
        }
        let items = until_clause(&mut source, "from where").list();
        let values: Vec<_> = columns
            .iter()
            .copied()
            .zip(
                items
                    .into_iter()
                    .map(|mut item| item.until(|cursor| cursor.sees("as"))),
            )
            .collect();
        Some(self.query(
            catalog,
            own,
            [context.lead, source.source()],
            Vec::new(),
            &values,
        ))
    }
}
