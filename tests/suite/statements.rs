//! The closed tables of `diff`, entry by entry. `servers::migrations` has the engines judge the same cases.

use fdenum::{Dialect, Schema};

/// A file of `tests/fixtures/migrations`. Its rows are valid, and as awkward as they can be.
pub struct Fixture {
    pub engine: &'static str,
    pub schema: Schema,
    text: &'static str,
}

impl Fixture {
    pub fn all() -> [Fixture; 3] {
        let files = [
            (
                "postgres",
                Dialect::Postgres,
                include_str!("../fixtures/migrations/postgres.sql"),
            ),
            (
                "mysql",
                Dialect::Mysql,
                include_str!("../fixtures/migrations/mysql.sql"),
            ),
            (
                "sqlite",
                Dialect::Sqlite,
                include_str!("../fixtures/migrations/sqlite.sql"),
            ),
        ];
        files.map(|(engine, dialect, text)| Fixture {
            engine,
            schema: Schema::parse_as(section(text, "schema"), dialect).unwrap(),
            text,
        })
    }

    pub fn section(&self, name: &str) -> &'static str {
        section(self.text, name)
    }
}

fn section(text: &'static str, name: &str) -> &'static str {
    let (_, rest) = text.split_once(&format!("-- {name}\n")).unwrap();
    rest.split("\n-- ").next().unwrap()
}

#[test]
fn each_migration_has_its_verdict() {
    let mut wrong = Vec::new();
    for fixture in Fixture::all() {
        for (name, verdict) in [
            ("safe", Some(true)),
            ("fails", Some(false)),
            ("unknown", None),
        ] {
            for migration in fixture.section(name).lines() {
                let report = fixture.schema.diff_migration(migration).unwrap();
                if report.safe != verdict {
                    let reasons: Vec<_> = report.findings.iter().map(|own| &own.reason).collect();
                    wrong.push(format!("{migration}\n  is {:?}: {reasons:?}", report.safe));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn an_unknown_statement_lists_the_tables_that_its_words_delete_from() {
    let ddl = "CREATE TABLE t (a INT UNIQUE); CREATE TABLE u (a INT UNIQUE ON CONFLICT REPLACE)";
    let schema = Schema::parse_as(ddl, Dialect::Sqlite).unwrap();
    let losses = |migration| schema.diff_migration(migration).unwrap().data_loss.len();
    assert_eq!(losses("UPDATE OR REPLACE t SET a = 1"), 1);
    assert_eq!(losses("UPDATE u SET a = 1"), 1);
    assert_eq!(
        losses("UPDATE t SET a = mystery(replace(a, 1, (SELECT a FROM u)))"),
        0
    );
}
