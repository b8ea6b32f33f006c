//! The statements of a migration that change rows.
//!
//! UPDATE, DELETE and INSERT ... SELECT on one table are noted between two checkpoints. Any other only marks what it
//! may touch.

use sqlparser::tokenizer::Token;

use crate::base::error::Origin;
use crate::base::limits::STATEMENT_BYTES;
use crate::sql::catalog::{Catalog, RelationId, RowChange};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::{Cursor, is_keyword};

/// Each checkpoint costs a reading of the whole schema.
const MOST_CHECKPOINTS: usize = 200;

/// Columns by position, with their new values.
type Assignments = Vec<(usize, Fragment)>;

/// A statement whose effect is known row by row.
struct Followed {
    table: RelationId,
    change: RowChange,
    assignments: Assignments,
    condition: Option<Fragment>,
}

/// What is left of a statement, if it is at most a WHERE.
fn final_condition(mut cursor: Cursor) -> Option<Option<Fragment>> {
    let condition = cursor.eat("where").then(|| {
        Fragment::of(cursor.until(|cursor| cursor.sees_any("order limit returning group union on")))
    });
    cursor.is_empty().then_some(condition)
}

impl Catalog {
    fn table_at(&self, cursor: &mut Cursor) -> Option<RelationId> {
        cursor.eat("only");
        self.find(&cursor.path().ok()?)
    }

    /// The columns that an UPDATE sets, with their values, and the rest of the statement.
    fn assignments<'a>(
        &self,
        mut cursor: Cursor<'a>,
    ) -> Option<(RelationId, Assignments, Cursor<'a>)> {
        let table = self.table_at(&mut cursor)?;
        let alias = cursor.until(|cursor| cursor.sees("set"));
        (alias.rest().len() <= 2 && cursor.eat("set")).then_some(())?;
        let assignment = |mut item: Cursor| {
            let position = self[table].position(&item.last_name().ok()?, self.dialect)?;
            item.eat_token(&Token::Eq)
                .then(|| (position, Fragment::of(item)))
        };
        let list = cursor
            .until(|cursor| cursor.sees_any("where from order limit returning"))
            .list();
        Some((
            table,
            list.into_iter().map(assignment).collect::<Option<_>>()?,
            cursor,
        ))
    }

    fn copy(&self, mut cursor: Cursor) -> Option<Followed> {
        let table = self.table_at(&mut cursor)?;
        let positions: Vec<usize> = match cursor.sees_group() {
            true => cursor
                .names()
                .ok()?
                .iter()
                .map(|name| self[table].position(name, self.dialect))
                .collect::<Option<_>>()?,
            false => (0..self[table].columns.len()).collect(),
        };
        (cursor.eat("select") && !cursor.sees("distinct")).then_some(())?;
        let items = cursor.until(|cursor| cursor.sees("from")).list();
        cursor.eat("from");
        let source = self.table_at(&mut cursor)?;
        let values: Vec<Fragment> = match &items[..] {
            [only] if only.rest() == [Token::Mul] => self[source]
                .columns
                .iter()
                .map(|column| Fragment::column(&column.name, self.dialect))
                .collect(),
            _ => items
                .into_iter()
                .map(|mut item| Fragment::of(item.until(|cursor| cursor.sees("as"))))
                .collect(),
        };
        (values.len() == positions.len() && source != table).then_some(())?;
        let assignments = positions.into_iter().zip(values).collect();
        Some(Followed {
            table,
            change: RowChange::CopyFrom(source),
            assignments,
            condition: final_condition(cursor)?,
        })
    }

    fn followed(&self, mut cursor: Cursor) -> Option<Followed> {
        let followed = if cursor.eat("insert into") {
            self.copy(cursor)?
        } else if cursor.eat("delete from") {
            let table = self.table_at(&mut cursor)?;
            Followed {
                table,
                change: RowChange::Delete,
                assignments: Vec::new(),
                condition: final_condition(cursor)?,
            }
        } else {
            cursor.eat("update").then_some(())?;
            let (table, assignments, rest) = self.assignments(cursor)?;
            // MySQL lets an assignment see those before it.
            let sees_another = |(position, _): &(usize, Fragment)| {
                assignments.iter().any(|(other, value)| {
                    other != position && value.mentions(&self[table].columns[*position].name)
                })
            };
            (!assignments.iter().any(sees_another)).then_some(())?;
            Followed {
                table,
                change: RowChange::Update,
                assignments,
                condition: final_condition(rest)?,
            }
        };
        let has_room = self
            .journal
            .as_ref()
            .is_some_and(|journal| journal.len() < MOST_CHECKPOINTS);
        (has_room && self.is_listed(followed.table)).then_some(followed)
    }

    /// A partition's rows are its table's.
    fn holder(&self, mut id: RelationId) -> RelationId {
        while let Some((parent, _)) = self[id].partition_of {
            id = parent;
        }
        id
    }

    /// Marks the tables that a text names after a word such as UPDATE or INTO.
    fn mark_named_tables(&mut self, text: &str, origin: &Origin) {
        let text = text.to_lowercase();
        let words: Vec<&str> = text
            .split(|c: char| !c.is_alphanumeric() && !"_$.".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        for (position, &word) in words.iter().enumerate() {
            let only_deletes = ["delete", "truncate"].contains(&word);
            if !only_deletes && !["update", "into", "insert", "replace", "copy"].contains(&word) {
                continue;
            }
            // The name may have a schema, and words such as ONLY or IGNORE before it.
            let ahead = words[position + 1..]
                .iter()
                .take_while(|word| !["set", "select", "values", "where"].contains(word));
            let named: Vec<RelationId> = ahead
                .take(5)
                .flat_map(|word| word.split('.'))
                .flat_map(|name| self.namesakes(name).to_vec())
                .collect();
            for id in named {
                let holder = self.holder(id);
                let past = &mut self[holder].past;
                if only_deletes {
                    &mut past.thinned
                } else {
                    &mut past.refilled
                }
                .get_or_insert(origin.clone());
            }
        }
    }

    pub fn change_rows(&mut self, text: String, origin: &Origin) {
        let statement = (text.len() <= STATEMENT_BYTES)
            .then(|| self.statement(text.clone(), origin).ok())
            .flatten();
        let Some(mut cursor) = statement.as_ref().map(|statement| statement.cursor()) else {
            return self.mark_named_tables(&text, origin);
        };
        if let Some(Followed {
            table,
            change,
            assignments,
            condition,
        }) = self.followed(cursor)
        {
            self.checkpoint();
            self[table].past.change = Some((change, origin.clone()));
            self[table].past.condition = condition;
            for (position, value) in assignments {
                self[table].columns[position].past.assigned = Some((value, origin.clone()));
            }
            self.checkpoint();
        } else if let Some((table, assignments, _)) = cursor
            .eat("update")
            .then(|| self.assignments(cursor))
            .flatten()
            && self.is_listed(table)
        {
            for (position, _) in assignments {
                self[table].columns[position].past.overwritten = Some(origin.clone());
            }
        } else {
            self.mark_named_tables(&text, origin);
        }
    }

    /// Marks what a block, a routine or the query of a new table may have done to rows.
    pub fn note_hidden_changes(
        &mut self,
        cursor: Cursor,
        created: Option<RelationId>,
        origin: &Origin,
    ) {
        if let Some(id) = created.filter(|_| {
            cursor
                .rest()
                .iter()
                .any(|token| is_keyword(token, "select"))
        }) {
            self[id].past.refilled = Some(origin.clone());
        }
        if cursor.sees_any("do call select execute") {
            let mut text = cursor.source().to_lowercase();
            let mut routines = self.routines.clone();
            while let Some(position) = routines
                .iter()
                .position(|routine| text.contains(&routine.name.to_lowercase()))
            {
                text += &format!(" {}", routines.remove(position).body.to_lowercase());
            }
            self.mark_named_tables(&text, origin);
        }
    }
}
