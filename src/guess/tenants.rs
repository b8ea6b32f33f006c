//! Which column says whose row it is, in a database that several customers share.

use super::references::noun_of;
use super::words::{singular, words};
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::model::schema::{Schema, Table};

const TENANTS: &str = "tenant org organization organisation workspace";
/// These are tenants only where each user belongs to one. Elsewhere they are authors, or things that rows connect.
const TENANTS_OF_USERS: &str = "account company team customer client shop site community";
const USERS: &str = "user member";

/// For each table, its columns that name a tenant, each with the noun for that sort of tenant.
pub struct Tenants(ByTable<Vec<(String, ColumnId)>>);

fn is_noun_among(noun: &str, list: &str) -> bool {
    list.split(' ').any(|own| singular(own) == noun)
}

/// What each column would be the id of, by its name.
fn nouns(table: &Table) -> impl Iterator<Item = (String, ColumnId)> {
    table
        .given_columns()
        .filter_map(|column| match &words(&table.columns[column].name)[..] {
            [noun, id] if id == "id" => Some((singular(noun), column)),
            [noun] if table.references().any(|own| own.columns == [column]) => {
                Some((singular(noun), column))
            }
            _ => None,
        })
}

impl Tenants {
    pub fn new(schema: &Schema) -> Self {
        let users = schema
            .tables
            .iter()
            .filter(|table| is_noun_among(&noun_of(table), USERS));
        let of_users: Vec<String> = users.flat_map(nouns).map(|(noun, _)| noun).collect();
        let is_tenant = |noun: &String| {
            is_noun_among(noun, TENANTS)
                || is_noun_among(noun, TENANTS_OF_USERS) && of_users.contains(noun)
        };
        let of_table = |table: &Table| {
            nouns(table)
                .filter(|(noun, _)| is_tenant(noun) && *noun != noun_of(table))
                .collect()
        };
        Tenants(schema.tables.iter().map(of_table).collect())
    }

    pub fn columns(&self, table: TableId) -> impl Iterator<Item = ColumnId> {
        self.0[table].iter().map(|(_, column)| *column)
    }

    /// The columns by which two tables name the same sort of tenant.
    pub fn shared(&self, tables: [TableId; 2]) -> Option<[ColumnId; 2]> {
        self.0[tables[0]].iter().find_map(|(noun, own)| {
            let (_, theirs) = self.0[tables[1]].iter().find(|(other, _)| other == noun)?;
            Some([*own, *theirs])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn an_account_is_a_tenant_only_if_users_belong_to_one() {
        let is_tenant = |column: &str, users: &str| {
            let ddl = format!(
                "CREATE TABLE a ({column} int); CREATE TABLE b ({column} int); CREATE TABLE users ({users} int)"
            );
            Tenants::new(&example(&ddl))
                .shared([0.into(), 1.into()])
                .is_some()
        };
        assert!(is_tenant("org_id", "id"));
        assert!(is_tenant("account_id", "account_id"));
        assert!(!is_tenant("account_id", "id"));
        assert!(!is_tenant("user_id", "user_id"));
    }
}
