//! Seeded ids come from the database, beside other writers and with an application's rights.

use std::process::Stdio;

use crate::support::Sandbox;
use crate::support::engines::Engine;

/// Each child names its parent's tag, so a child with the wrong id is refused.
fn family(id: &str) -> String {
    format!(
        "CREATE TABLE parent (id {id} PRIMARY KEY, tag varchar(40) UNIQUE, up bigint, UNIQUE (id, tag), FOREIGN KEY (up) REFERENCES parent (id));
         CREATE TABLE child (id {id} PRIMARY KEY, parent bigint NOT NULL, tag varchar(40) NOT NULL,
           FOREIGN KEY (parent, tag) REFERENCES parent (id, tag));"
    )
}

#[test]
#[ignore = "needs a server"]
fn another_writer_neither_collides_nor_gets_seeded_children() {
    let role = "DROP ROLE IF EXISTS app; CREATE USER app; GRANT USAGE ON SCHEMA public TO app; GRANT SELECT, INSERT ON parent, child TO app";
    for (dialect, cases) in [
        (
            "postgres",
            [
                (family("bigserial"), "postgres"),
                (family("bigint GENERATED ALWAYS AS IDENTITY") + role, "app"),
            ],
        ),
        (
            "mysql",
            [
                (family("bigint AUTO_INCREMENT"), "root"),
                (
                    "CREATE SEQUENCE s;".to_owned() + &family("bigint DEFAULT nextval(s)"),
                    "root",
                ),
            ],
        ),
    ] {
        let mut engine = Engine::start(dialect);
        for (schema, user) in cases {
            engine.reset();
            engine.run(&schema);
            let mut command = Sandbox::new().command(
                &format!(
                    "seed --into {} --rows 4000 --null-rate 0",
                    engine.url_of(user)
                ),
                &[],
            );
            let mut running = command
                .current_dir("/")
                .stderr(Stdio::piped())
                .spawn()
                .unwrap();
            let mut own = 0;
            while running.try_wait().unwrap().is_none() {
                engine.run("INSERT INTO parent (tag) VALUES (NULL)");
                own += 1;
            }
            let output = running.wait_with_output().unwrap();
            assert!(
                output.status.success(),
                "{schema}: {}",
                String::from_utf8_lossy(&output.stderr)
            );
            engine.run("INSERT INTO parent (tag) VALUES (NULL)");
            let counts =
                engine.column("SELECT count(*) FROM parent UNION ALL SELECT count(*) FROM child");
            assert_eq!(
                counts,
                [(4001 + own).to_string(), "4000".to_owned()],
                "{schema}"
            );
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn each_kind_of_sequence_gives_its_own_ids_and_goes_on() {
    let by = |options: &str| {
        format!(
            "CREATE SEQUENCE s {options}; CREATE TABLE t (id int PRIMARY KEY DEFAULT nextval('s'), a int);"
        )
    };
    let in_mariadb = |options: &str| by(options).replace("'s'", "s");
    let indirectly = |before: &str, id: &str, after: &str| {
        format!(
            "CREATE SEQUENCE s START 5; {before}; CREATE TABLE t (id {id} PRIMARY KEY, a int); {after}"
        )
    };
    let numbering = "CREATE FUNCTION number() RETURNS trigger LANGUAGE plpgsql AS \
        $$BEGIN IF NEW.id IS NULL THEN NEW.id := nextval('s'); END IF; RETURN NEW; END$$";
    let deleted = "INSERT INTO t (a) VALUES (1), (2); DELETE FROM t;";
    for (dialect, cases) in [
        (
            "postgres",
            vec![
                (by("") + deleted, "3 4 5 6"),
                (by("INCREMENT -5 START 50 MAXVALUE 50"), "35 40 45 50"),
                (by("MINVALUE 7 MAXVALUE 10"), "7 8 9 10"),
                (by("").replace("('s')", "('s') * 10"), "10 20 30 40"),
                (
                    indirectly("CREATE DOMAIN key AS int DEFAULT nextval('s')", "key", ""),
                    "5 6 7 8",
                ),
                (
                    indirectly(
                        "CREATE FUNCTION next() RETURNS int RETURN nextval('s')",
                        "int DEFAULT next()",
                        "",
                    ),
                    "5 6 7 8",
                ),
                (
                    indirectly(
                        numbering,
                        "int",
                        "CREATE TRIGGER k BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION number()",
                    ),
                    "5 6 7 8",
                ),
                (
                    by("") + "INSERT INTO t VALUES (2, 0), (2147483647, 0);",
                    "2 3 4 5 6 2147483647",
                ),
                (
                    by("") + "INSERT INTO t VALUES (5000000, 0);",
                    "5000000 5000001 5000002 5000003 5000004",
                ),
            ],
        ),
        (
            "mysql",
            vec![
                (in_mariadb("") + deleted, "3 4 5 6"),
                (
                    in_mariadb("INCREMENT BY -5 START WITH 50 MAXVALUE 50 MINVALUE 0"),
                    "35 40 45 50",
                ),
                (
                    in_mariadb("") + "INSERT INTO t VALUES (8, 0);",
                    "8 9 10 11 12",
                ),
                (
                    format!("CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, a int); {deleted}"),
                    "3 4 5 6",
                ),
            ],
        ),
        (
            "sqlite",
            vec![(
                format!("CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, a int); {deleted}"),
                "3 4 5 6",
            )],
        ),
    ] {
        let mut engine = Engine::start(dialect);
        for (schema, ids) in cases {
            engine.reset();
            engine.run(&schema);
            Sandbox::new()
                .run(&format!("seed --into {} --rows 3", engine.url()))
                .exits(0);
            engine.run("INSERT INTO t (a) VALUES (0)");
            assert_eq!(
                engine.column("SELECT id FROM t ORDER BY id").join(" "),
                ids,
                "{schema}"
            );
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn a_sequence_ends_up_past_a_script_s_ids_and_past_given_ones() {
    for (dialect, schema) in [
        ("postgres", "CREATE TABLE t (id serial PRIMARY KEY, a int);"),
        (
            "postgres",
            "CREATE TABLE t (id int GENERATED BY DEFAULT AS IDENTITY (INCREMENT -1 START 9 MAXVALUE 9) PRIMARY KEY, a int);",
        ),
        (
            "mysql",
            "CREATE SEQUENCE s; CREATE TABLE t (id int PRIMARY KEY DEFAULT NEXT VALUE FOR s, a int);",
        ),
    ] {
        let mut engine = Engine::start(dialect);
        let sandbox = Sandbox::with(schema);
        for output in [
            String::new(),
            format!("--into {} --values id=1,2,3,4,5,6,7,8,9", engine.url()),
        ] {
            engine.reset();
            engine.run(schema);
            engine.run_in_client(
                &sandbox
                    .run(&format!("seed s.sql --dialect {dialect} --rows 9 {output}"))
                    .exits(0)
                    .out,
            );
            engine.run("INSERT INTO t (a) VALUES (0), (0)");
            assert_eq!(
                engine.column("SELECT count(*) FROM t"),
                ["11"],
                "{schema} {output}"
            );
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn a_role_that_may_insert_may_seed() {
    let mut engine = Engine::start("postgres");
    engine.run(
        "CREATE USER app; GRANT USAGE ON SCHEMA public TO app;
         CREATE TABLE blind (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY); GRANT INSERT ON blind TO app;
         CREATE TABLE guarded (id serial PRIMARY KEY, tenant int NOT NULL); GRANT SELECT, INSERT ON guarded TO app;
         ALTER TABLE guarded ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON guarded USING (tenant = 7);
         INSERT INTO guarded (tenant) VALUES (1); CREATE TABLE closed (a int)",
    );
    let url = engine.url_of("app");
    let seed = |flags: &str| Sandbox::new().run(&format!("seed --into {url} --rows 5 {flags}"));
    seed("").exits(2).says("may not INSERT into closed");
    seed("--exclude closed")
        .exits(2)
        .says("sequence guarded_id_seq");
    engine.run("GRANT USAGE ON guarded_id_seq TO app");
    seed("--exclude closed")
        .exits(2)
        .says("row-level security")
        .says("--values");
    seed("--exclude closed --values tenant=7")
        .exits(0)
        .says("may not read blind")
        .says("seeded 10 rows");
    assert_eq!(
        engine.column("SELECT count(*) FROM blind UNION ALL SELECT count(*) FROM guarded"),
        ["5", "6"]
    );

    let mut engine = Engine::start("mysql");
    engine.run("CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY); CREATE USER app@localhost; GRANT INSERT ON t TO app@localhost");
    Sandbox::new()
        .run(&format!("seed --into {} --rows 5", engine.url_of("app")))
        .exits(0);
    assert_eq!(engine.column("SELECT count(*) FROM t"), ["5"]);
}
