//! What a query can reach in MySQL.
//!
//! The server shows no syntax tree, and its EXPLAIN reads rows. But a query reaches a table or a stored function only
//! by naming it, whatever the syntax around the name. So a name in another database and a stored function are refused
//! wherever they stand, and each table of this database whose name is anywhere in the text is hidden by a temporary one.

use std::collections::BTreeSet;

use crate::base::error::{Origin, Result};
use crate::db::Server;
use crate::model::schema::Dialect::Mysql;
use crate::sql::{Path, PathRole, paths_of_reading_query};

const UNSTEADY_FUNCTIONS: &str = "sleep benchmark load_file get_lock release_lock release_all_locks nextval setval \
    lastval rand uuid uuid_short sys_guid random_bytes master_pos_wait master_gtid_wait source_pos_wait";

/// What the login can see on the server.
pub struct ReachedNames {
    database: String,
    /// Each table, view and sequence after its database.
    tables: Vec<[String; 2]>,
    routines: Vec<[String; 2]>,
}

fn same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

impl ReachedNames {
    pub fn read(server: &Server) -> Result<ReachedNames> {
        Ok(ReachedNames {
            database: server.login.database.clone(),
            tables: server
                .rows("SELECT table_schema, table_name FROM information_schema.tables")?,
            routines: server
                .rows("SELECT routine_schema, routine_name FROM information_schema.routines")?,
        })
    }

    fn own_tables(&self) -> impl Iterator<Item = &String> {
        self.tables
            .iter()
            .filter(|[database, _]| *database == self.database)
            .map(|[_, name]| name)
    }

    fn objection(
        &self,
        path: &Path,
        all: &[Path],
        text: &str,
        stand_ins: &[&String],
    ) -> Option<String> {
        let last = path.names.last()?;
        let is_unsteady = UNSTEADY_FUNCTIONS.split(' ').any(|name| same(name, last));
        let is_stored = self
            .routines
            .iter()
            .any(|[database, name]| *database == self.database && same(name, last));
        if path.role == PathRole::Function && (is_unsteady || is_stored) {
            return Some(format!(
                "{last}() may read or change what is on the server, or give another value each time"
            ));
        }
        // A name that starts with a digit is not read as part of the path.
        let has_odd_end = !path.is_starred && text[path.bytes.end..].trim_start().starts_with('.');
        let is_elsewhere = |[database, name]: &&[String; 2]| {
            *database != self.database
                && same(database, &path.names[0])
                && path.names.get(1).map_or(has_odd_end, |own| same(own, name))
        };
        if let Some([database, _]) = self.tables.iter().chain(&self.routines).find(is_elsewhere) {
            return Some(format!(
                "this would read from the database `{database}`, which has no stand-ins"
            ));
        }
        let is_defined = all
            .iter()
            .any(|other| other.role == PathRole::Defined && same(&other.names[0], last));
        let is_real = !stand_ins.contains(&last) && self.own_tables().any(|name| same(name, last));
        (path.role == PathRole::Relation && is_real && !is_defined).then(|| {
            format!("this would read the real `{last}`; only the schema's tables have stand-ins")
        })
    }

    /// Refuses a query that can reach anything but temporary tables, and returns the real tables to hide from it.
    /// `text` is what is to be sent for it.
    pub fn inspect(
        &self,
        query: &Origin,
        text: &str,
        stand_ins: &[&String],
    ) -> Result<BTreeSet<String>> {
        let (text, paths) =
            paths_of_reading_query(text, Mysql).map_err(|message| query.error(message))?;
        if let Some(objection) = paths
            .iter()
            .find_map(|path| self.objection(path, &paths, &text, stand_ins))
        {
            return Err(query.error(objection));
        }
        let lower = text.to_lowercase().replace("``", "`");
        let is_exposed =
            |name: &&String| !stand_ins.contains(name) && lower.contains(&name.to_lowercase());
        Ok(self.own_tables().filter(is_exposed).cloned().collect())
    }
}

pub fn hide(server: &Server, table: &str) -> Result<()> {
    const EXISTS: u16 = 1050;
    match server.attempt(&format!(
        "CREATE TEMPORARY TABLE {} (fdenum_hides_this_table INT)",
        Mysql.quoted(table)
    ))? {
        // Where case does not count, a stand-in hides it already.
        Err(complaint) if complaint.number != Some(EXISTS) => Err(server.error(&complaint.message)),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_real_table_is_refused_or_hidden_wherever_it_is_named() {
        let pair = |database: &str, name: &str| [database.to_owned(), name.to_owned()];
        let names = ReachedNames {
            database: "app".to_owned(),
            tables: vec![
                pair("app", "item"),
                pair("app", "secret"),
                pair("other", "1st"),
                pair("other", "t"),
            ],
            routines: vec![pair("app", "peek")],
        };
        let inspect = |text: &str| {
            names.inspect(&Origin::setting("query", text), text, &[&"item".to_owned()])
        };
        assert!(
            inspect("SELECT other.id FROM item other")
                .unwrap()
                .is_empty()
        );
        assert_eq!(
            inspect("SELECT 1 FROM { OJ secret }").unwrap(),
            ["secret".to_owned()].into()
        );
        for text in [
            "SELECT 1 FROM secret",
            "SELECT 1 FROM { OJ other . t }",
            "SELECT 1 FROM other.1st",
            "SELECT peek ()",
        ] {
            assert!(inspect(text).is_err(), "{text}");
        }
    }
}
