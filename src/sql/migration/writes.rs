//! Reads the statements that change rows as queries that give the rows to be written.

use sqlparser::tokenizer::Token;

use super::recorder::Recorder;
use crate::base::ids::{ColumnId, TableId};
use crate::base::text::joined;
use crate::model::migration::{Effect, Fill, Verb, Write, WriteQuery};
use crate::model::query::Plan;
use crate::model::schema::{Dialect, Generation};
use crate::sql::catalog::{Catalog, RelationId};
use crate::sql::replay::Reach;
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::{Cursor, is_any_keyword};

/// The error says why a statement is not followed.
pub(super) type Followed<T> = Result<T, String>;

const ODD_FORM: &str = "this form of the statement is not followed";
/// Each row of VALUES is judged by itself, and against each other.
pub(super) const MOST_ROWS: usize = 500;

pub(super) fn odd<T>(_: T) -> String {
    ODD_FORM.to_owned()
}

/// A table that is written to.
#[derive(Clone, Copy)]
pub(super) struct Written {
    pub relation: RelationId,
    pub id: TableId,
}

/// What a write stands in.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    /// Its WITH clause.
    pub(super) lead: &'a str,
    /// The conditions under which a block runs it.
    guards: &'a [String],
}

impl Context<'_> {
    /// A WHERE of the guards and of the statement's own condition.
    pub(super) fn filter(self, own: Option<Cursor>) -> String {
        let own = own.map(|own| format!("({}\n)", own.source()));
        let all = joined(self.guards.iter().chain(&own), " AND ");
        if all.is_empty() {
            all
        } else {
            format!("WHERE {all}")
        }
    }
}

/// What follows the tables of an UPDATE or DELETE, which may be a WHERE and no more.
pub(super) fn condition(mut cursor: Cursor) -> Followed<Option<Cursor>> {
    let condition = cursor
        .eat("where")
        .then(|| cursor.until(|cursor| cursor.sees_any("order limit returning")));
    if cursor.is_empty() {
        Ok(condition)
    } else {
        Err(odd(()))
    }
}

/// The name by which a statement's first table goes.
fn alias(mut tables: Cursor) -> Followed<String> {
    let name = tables.last_name().map_err(odd)?;
    tables.eat("as");
    let has_alias = matches!(tables.peek(0), Token::Word(_))
        && !tables.sees_any("join inner left right cross natural straight_join");
    if has_alias {
        tables.name().map_err(odd)
    } else {
        Ok(name)
    }
}

impl Recorder {
    pub(super) fn written(&self, catalog: &Catalog, mut cursor: Cursor) -> Followed<Written> {
        let path = cursor.path().map_err(odd)?;
        let found = catalog.find(&path).and_then(|relation| {
            Some(Written {
                relation,
                id: *self.ids.get(&relation)?,
            })
        });
        let own = found.ok_or(format!("the rows of `{}` are not followed", path.join(".")))?;
        let table = &self.tables[own.id].table;
        if table.has_heirs
            || table
                .constraints
                .iter()
                .any(|own| own.enforcement.resolves_conflicts)
        {
            return Err(
                "a table with heirs or with an ON CONFLICT clause is not followed".to_owned(),
            );
        }
        self.upset.clone().map_or(Ok(own), Err)
    }

    pub(super) fn plan(
        &self,
        catalog: &Catalog,
        sql: &str,
        id: TableId,
        columns: &[Option<ColumnId>],
    ) -> Followed<Plan> {
        let storages: Vec<_> = columns
            .iter()
            .map(|column| column.map(|own| &self.tables[id].table.columns[own].ty.storage))
            .collect();
        catalog
            .plan_to_write(sql, &self.schema, &storages)
            .map_err(|reason| format!("it is not modelled: {reason}"))
    }

    pub(super) fn query_plan(&self, catalog: &Catalog, sql: &str) -> Followed<Plan> {
        self.plan(catalog, sql, TableId::default(), &[])
    }

    pub(super) fn evaluate(&mut self, plan: Plan, is_sure: bool) {
        self.record(Effect::Evaluate(Box::new(plan), is_sure));
    }

    pub(super) fn default_fill(&self, catalog: &Catalog, own: Written, column: ColumnId) -> Fill {
        let table = &self.tables[own.id].table;
        let def = &catalog[own.relation].columns[usize::from(column)];
        if table.rowid() == Some(column) {
            Fill::Counter
        } else {
            catalog.default_fill(def, def.default.as_ref(), &table.columns[column])
        }
    }

    /// The query `lead SELECT items, values rest`. A value that needs no query is left out of it.
    pub(super) fn query(
        &self,
        catalog: &Catalog,
        own: Written,
        [lead, rest]: [&str; 2],
        mut items: Vec<String>,
        values: &[(ColumnId, Cursor)],
    ) -> Followed<WriteQuery> {
        let mut columns = vec![None; items.len()];
        let mut fills = Vec::new();
        for &(column, value) in values {
            let fragment = Fragment::of(value);
            let fresh = catalog.fresh_fill(&fragment, &self.tables[own.id].table.columns[column]);
            let fill = fresh
                .or_else(|| {
                    fragment
                        .is_keyword("default")
                        .then(|| self.default_fill(catalog, own, column))
                })
                .unwrap_or_else(|| {
                    items.push(format!("({})", value.source()));
                    columns.push(Some(column));
                    Fill::Item(items.len() - 1)
                });
            fills.push((column, fill, fragment.rewritten()));
        }
        let list = if items.is_empty() {
            "1".to_owned()
        } else {
            items.join(", ")
        };
        Ok(WriteQuery {
            plan: self.plan(
                catalog,
                &format!("{lead} SELECT {list} {rest}"),
                own.id,
                &columns,
            )?,
            fills,
        })
    }

    pub(super) fn column(&self, own: Written, name: &str) -> Followed<ColumnId> {
        self.tables[own.id].table.find_column(name)
    }

    /// An UPDATE or DELETE of the first of `tables`, with `joined_to` as further ones.
    fn change(
        &self,
        catalog: &Catalog,
        own: Written,
        context: Context,
        [tables, joined_to]: [Cursor; 2],
        filter: Option<Cursor>,
        values: &[(ColumnId, Cursor)],
    ) -> Followed<Write> {
        let dialect = catalog.dialect;
        let table = &self.tables[own.id].table;
        let alias = alias(tables)?;
        let items = table
            .given_columns()
            .map(|column| dialect.quoted_path(&[alias.clone(), table.columns[column].name.clone()]))
            .collect();
        let sources = joined(
            [tables, joined_to]
                .iter()
                .filter(|own| !own.is_empty())
                .map(Cursor::source),
            ", ",
        );
        let rest = format!("FROM {sources} {}", context.filter(filter));
        let query = self.query(catalog, own, [context.lead, &rest], items, values)?;
        let is_simple = query.plan.tables().len() == 1
            && tables.rest().len() == 1
            && context.lead.is_empty()
            && context.guards.is_empty();
        let condition = filter
            .map_or(Some("1 = 1".to_owned()), |own| {
                Fragment::of(own).rewritten()
            })
            .filter(|_| is_simple);
        Ok(Write {
            table: own.id,
            verb: if values.is_empty() {
                Verb::Delete
            } else {
                Verb::Update
            },
            queries: vec![query],
            condition,
        })
    }

    fn update(&self, catalog: &Catalog, context: Context, mut cursor: Cursor) -> Followed<Write> {
        cursor.eat("only");
        let own = self.written(catalog, cursor)?;
        let tables = cursor.until(|cursor| cursor.sees("set"));
        cursor.skip();
        let list = until_clause(&mut cursor, "from where order limit returning").list();
        let joined_to = if cursor.eat("from") {
            cursor.until(|cursor| cursor.sees_any("where returning"))
        } else {
            cursor.until(|_| true)
        };
        let mut values: Vec<(ColumnId, Cursor)> = Vec::new();
        for mut item in list {
            let path = item.path().map_err(odd)?;
            let is_own =
                path.len() == 1 || path[path.len() - 2].eq_ignore_ascii_case(&alias(tables)?);
            // MySQL lets an assignment see those before it.
            let sees_another = values.iter().any(|(column, _)| {
                Fragment::of(item).mentions(&self.tables[own.id].table.columns[*column].name)
            });
            if !is_own
                || !item.eat_token(&Token::Eq)
                || sees_another && catalog.dialect == Dialect::Mysql
            {
                return Err(odd(()));
            }
            values.push((self.column(own, &path[path.len() - 1])?, item));
        }
        self.change(
            catalog,
            own,
            context,
            [tables, joined_to],
            condition(cursor)?,
            &values,
        )
    }

    fn delete(&self, catalog: &Catalog, context: Context, mut cursor: Cursor) -> Followed<Write> {
        let mut named = cursor.until(|cursor| cursor.sees("from"));
        _ = cursor.eat("from") | cursor.eat("only");
        let own = self.written(catalog, cursor)?;
        let tables = cursor.until(|cursor| {
            cursor.sees_any("where order limit returning")
                || cursor.sees("using") && *cursor.peek(1) != Token::LParen
        });
        let is_using = catalog.dialect == Dialect::Postgres && cursor.eat("using");
        let joined_to = cursor.until(|cursor| !is_using || cursor.sees_any("where returning"));
        if !named.is_empty() && (named.name().map_err(odd)? != alias(tables)? || !named.is_empty())
        {
            return Err(odd(()));
        }
        self.change(
            catalog,
            own,
            context,
            [tables, joined_to],
            condition(cursor)?,
            &[],
        )
    }

    /// What SQLite does to a table that it drops.
    pub(super) fn delete_all(&mut self, id: TableId) {
        let plan = Plan::scan(id, self.tables[id].table.given_columns());
        let queries = vec![WriteQuery {
            plan,
            fills: Vec::new(),
        }];
        self.record(Effect::Write(Box::new(Write {
            table: id,
            verb: Verb::Delete,
            queries,
            condition: Some("1 = 1".to_owned()),
        })));
    }

    /// A sequence falls behind once its column is given other values. AUTO_INCREMENT and SQLite's rowid do not.
    fn doubt_counters(&mut self, catalog: &Catalog, own: Written, write: &mut Write) {
        for (column, fill, _) in write.queries.iter_mut().flat_map(|query| &mut query.fills) {
            let is_automatic = catalog.dialect == Dialect::Sqlite
                || self.tables[own.id].table.columns[*column].generation
                    == Generation::AutoIncrement;
            let has_sequence = matches!(self.default_fill(catalog, own, *column), Fill::Counter);
            let is_lagging = !has_sequence || self.lagging.contains(&own.id);
            match fill {
                _ if is_automatic => {}
                Fill::Counter if is_lagging && write.verb != Verb::Update => {
                    *fill = Fill::Unknown(
                        "its sequence may be behind the rows that are there".to_owned(),
                    );
                }
                Fill::Item(_) if has_sequence => self.lagging.push(own.id),
                _ => {}
            }
        }
    }

    /// Any statement that is not known to leave the rows alone. A write comes with whether the conditions of its
    /// block are part of it. A query is recorded at once.
    pub(super) fn write(
        &mut self,
        catalog: &Catalog,
        mut cursor: Cursor,
        reach: &Reach,
    ) -> Followed<Option<(Write, bool)>> {
        let whole = cursor;
        let has_lead = cursor.sees("with");
        let lead =
            cursor.until(|cursor| !has_lead || cursor.sees_any("insert update delete select"));
        let context = Context {
            lead: if has_lead { lead.source() } else { "" },
            guards: &reach.conditions,
        };
        let mut write = if cursor.eat("insert") {
            self.insert(catalog, context, cursor)?
        } else if cursor.eat("update") {
            self.update(catalog, context, cursor)?
        } else if cursor.eat("delete") {
            self.delete(catalog, context, cursor)?
        } else if cursor.sees("select") {
            let is_setting = whole
                .rest()
                .iter()
                .take(4)
                .any(|token| is_any_keyword(token, "set_config"))
                && whole.source().contains("search_path");
            if !is_setting {
                self.evaluate(self.query_plan(catalog, whole.source())?, reach.is_sure());
            }
            return Ok(None);
        } else {
            return Err(
                "this statement is not in fdenum's table of those that it follows".to_owned(),
            );
        };
        let relation = self
            .ids
            .iter()
            .find(|(_, id)| **id == write.table)
            .ok_or(ODD_FORM)?
            .0;
        let own = Written {
            relation: *relation,
            id: write.table,
        };
        self.apply_triggers(catalog, own, &mut write)?;
        self.doubt_counters(catalog, own, &mut write);
        cursor.until(|cursor| cursor.sees_any("values select"));
        let lacks_guards = matches!(write.verb, Verb::Insert(_)) && !cursor.sees("values");
        Ok(Some((write, reach.conditions.is_empty() || !lacks_guards)))
    }
}

/// Up to one of these keywords, but for the FROM of IS DISTINCT FROM.
pub(super) fn until_clause<'a>(cursor: &mut Cursor<'a>, keywords: &str) -> Cursor<'a> {
    let start = *cursor;
    while !cursor.is_empty() && !cursor.sees_any(keywords) {
        if !cursor.eat("distinct from") {
            cursor.skip();
        }
    }
    cursor.since(start)
}
