//! The engines confirm what `lint` finds: the witness loads, the statement fails, the query counts, and the fix mends.

use fdenum::{Data, Dialect, Schema};

use crate::lint::{FAULTS, HISTORIES, examples};
use crate::support::engines::Engine;

fn confirm_in(name: &'static str, dialect: Dialect) {
    let mut engine = Engine::start(name);
    let mut confirmed = 0;
    for (_, ddl) in examples().into_iter().chain(FAULTS) {
        // MariaDB refuses some of them outright, and PostgreSQL takes no row without a partition.
        engine.reset();
        if engine.attempt(ddl).is_err()
            || dialect == Dialect::Postgres && ddl.contains("PARTITION BY")
        {
            continue;
        }
        let lint = |ddl: &str| {
            Schema::parse_as(ddl, dialect)
                .unwrap()
                .lint()
                .unwrap()
                .findings
        };
        for finding in lint(ddl) {
            let Some(script) = &finding.script else {
                continue;
            };
            engine.reset();
            engine.run(ddl);
            engine.run(script);
            match &finding.fails {
                Some(statement) => assert!(
                    engine.attempt(statement).is_err(),
                    "{ddl}\n{script}\n{statement}"
                ),
                None => assert_ne!(
                    engine.column(finding.query.as_ref().unwrap()),
                    ["0"],
                    "{ddl}"
                ),
            }
            confirmed += 1;
            let Some(fix) = &finding.fix else {
                continue;
            };
            assert!(
                lint(&format!("{ddl}\n{fix}"))
                    .iter()
                    .all(|own| own.text != finding.text),
                "{ddl}\n{fix}"
            );
            if dialect != Dialect::Sqlite {
                engine.reset();
                engine.run(ddl);
                engine.run(fix);
                let is_mended = engine.attempt(script).is_err()
                    || finding
                        .fails
                        .as_ref()
                        .is_some_and(|own| engine.attempt(own).is_ok());
                assert!(is_mended, "{ddl}\n{fix}");
            }
        }
    }
    assert!(confirmed >= 6, "only {confirmed} findings were tried");
}

#[test]
#[ignore = "needs a server"]
fn postgres_confirms_each_finding() {
    confirm_in("postgres", Dialect::Postgres);
}

#[test]
#[ignore = "needs a server"]
fn mariadb_confirms_each_finding() {
    confirm_in("mysql", Dialect::Mysql);
}

#[test]
fn sqlite_confirms_each_finding() {
    confirm_in("sqlite", Dialect::Sqlite);
}

#[test]
#[ignore = "needs a server"]
fn postgres_rows_are_counted_as_those_of_a_file() {
    let mut engine = Engine::start("postgres");
    for (script, rule, rows) in HISTORIES {
        engine.reset();
        engine.run(script);
        let schema = Schema::open(engine.url()).unwrap();
        let findings = schema.lint_data(&Data::at(engine.url())).unwrap().findings;
        let finding = findings.iter().find(|own| own.rule == rule).unwrap();
        assert_eq!(finding.rows, Some(rows), "{script}");
        if let Some(query) = &finding.query {
            assert_eq!(engine.column(query), [rows.to_string()], "{query}");
        }
    }
}
