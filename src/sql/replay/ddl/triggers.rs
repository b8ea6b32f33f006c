//! CREATE, ALTER and DROP of triggers and rules.

use crate::base::error::{Origin, Result};
use crate::model::schema::{Dialect, Trigger, TriggerEvent};
use crate::sql::catalog::{Catalog, RelationId, TriggerBody, TriggerDef, TriggerSubject};
use crate::sql::syntax::fragment::{Fragment, same_name};
use crate::sql::syntax::tokens::{Cursor, is_keyword, name_of, string_of};

const EVENTS: [(&str, TriggerEvent); 4] = [
    ("insert", TriggerEvent::Insert),
    ("update", TriggerEvent::Update),
    ("delete", TriggerEvent::Delete),
    ("truncate", TriggerEvent::Truncate),
];

/// `head` is what stands between a trigger's name and ON.
fn columns_of_update(mut head: Cursor) -> Vec<String> {
    head.until(|cursor| cursor.sees("update of"));
    head.eat("update of");
    let list = head.until(|cursor| cursor.sees("or")).list();
    list.into_iter().flat_map(|mut item| item.name()).collect()
}

fn postgres_body(mut cursor: Cursor) -> Result<TriggerBody> {
    cursor.expect("execute")?;
    cursor.skip();
    let path = cursor.path()?;
    let word = |item: Cursor| {
        string_of(item.peek(0))
            .map(str::to_owned)
            .or_else(|| name_of(item.peek(0), item.dialect()))
    };
    let words = cursor
        .group()?
        .list()
        .into_iter()
        .filter_map(word)
        .collect();
    Ok(TriggerBody::Function(path, words))
}

impl Catalog {
    /// A trigger names its table after ON, and a rule after TO.
    pub fn create_trigger(&mut self, mut cursor: Cursor, whole: Cursor) {
        let is_plain = cursor.sees("trigger");
        cursor.eat("constraint");
        cursor.skip();
        let if_missing = cursor.eat("if not exists");
        let origin = cursor.since(whole).origin();
        let name = cursor.last_name().unwrap_or_default();
        let before_table = if cursor.sees("as on") { "to" } else { "on" };
        let head = cursor.until(|cursor| cursor.sees(before_table));
        let has = |word: &str| head.rest().iter().any(|token| is_keyword(token, word));
        let events = EVENTS
            .into_iter()
            .filter(|(word, _)| has(word))
            .map(|(_, event)| event)
            .collect();
        cursor.skip();
        let table = cursor.path().ok().and_then(|path| self.find(&path));
        let is_postgres = self.dialect == Dialect::Postgres;
        cursor.until(|cursor| cursor.sees_any("for when execute begin"));
        let is_for_each_row = cursor.eat("for each row") || cursor.eat("for row") || !is_postgres;
        if is_postgres {
            cursor.until(|cursor| cursor.sees_any("when execute"));
        }
        let condition = (before_table == "on" && cursor.eat("when"))
            .then(|| Fragment::of(cursor.until(|cursor| cursor.sees_any("execute begin"))));
        let body = match self.dialect {
            _ if !is_plain || has("instead") => TriggerBody::Unknown,
            Dialect::Postgres => postgres_body(cursor).unwrap_or(TriggerBody::Unknown),
            _ => TriggerBody::Statements(cursor.source().to_owned()),
        };
        if let Some(position) = self
            .find_trigger(&name, table)
            .filter(|_| is_plain && table.is_some())
        {
            if if_missing {
                return;
            }
            self.triggers.remove(position);
        }
        self.triggers.push(TriggerDef {
            name,
            subject: table.map_or(TriggerSubject::Other, TriggerSubject::Table),
            trigger: Trigger {
                origin,
                events,
                is_before: has("before"),
            },
            columns: columns_of_update(head),
            condition,
            is_for_each_row,
            body,
        });
    }

    /// One that SQL which is built at run time may have made.
    pub fn add_unknown_trigger(&mut self, origin: Origin) {
        self.triggers.push(TriggerDef {
            name: String::new(),
            subject: TriggerSubject::Unknown,
            trigger: Trigger {
                origin,
                events: EVENTS.map(|(_, event)| event).into(),
                is_before: false,
            },
            columns: Vec::new(),
            condition: None,
            is_for_each_row: false,
            body: TriggerBody::Unknown,
        });
    }

    fn find_trigger(&self, name: &str, table: Option<RelationId>) -> Option<usize> {
        self.triggers.iter().position(|own| {
            same_name(self.dialect, &own.name, name) && (table.is_none() || own.table() == table)
        })
    }

    /// `rest` follows the trigger's name.
    pub fn drop_trigger(&mut self, name: &str, mut rest: Cursor) -> Result<()> {
        let table = if rest.eat("on") {
            self.find(&rest.path()?)
        } else {
            None
        };
        if let Some(position) = self.find_trigger(name, table) {
            self.triggers.remove(position);
        }
        Ok(())
    }

    /// PostgreSQL drops them with their function, or else refuses to drop that.
    pub fn drop_triggers_of_function(&mut self, name: &str) {
        self.triggers.retain(|own| {
            !matches!(&own.body, TriggerBody::Function(path, _) if path.last().is_some_and(|last| last == name))
        });
    }

    pub fn alter_trigger(&mut self, mut cursor: Cursor) {
        let name = cursor.name().unwrap_or_default();
        cursor.eat("on");
        let table = cursor.path().ok().and_then(|path| self.find(&path));
        if let Some(position) = self.find_trigger(&name, table)
            && cursor.eat("rename to")
        {
            self.triggers[position].name = cursor.name().unwrap_or(name);
        }
    }

    /// After ENABLE or DISABLE, whether a table's triggers fire depends on the session.
    pub fn doubt_triggers(&mut self, table: RelationId) {
        for own in self
            .triggers
            .iter_mut()
            .filter(|own| own.table() == Some(table))
        {
            own.body = TriggerBody::Unknown;
        }
    }

    /// After a statement that may not have run: what it has made or dropped may or may not be there.
    pub fn doubt_changed_triggers(&mut self, before: Vec<TriggerDef>) {
        let is_among = |list: &[TriggerDef], own: &TriggerDef| {
            list.iter().any(|other| {
                other.trigger.origin == own.trigger.origin
                    && other.subject == own.subject
                    && other.name == own.name
            })
        };
        let mut gone = before.clone();
        gone.retain(|own| !is_among(&self.triggers, own));
        for own in self
            .triggers
            .iter_mut()
            .filter(|own| !is_among(&before, own))
            .chain(&mut gone)
        {
            own.body = TriggerBody::Unknown;
        }
        self.triggers.extend(gone);
    }
}
