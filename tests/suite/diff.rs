//! `diff`: whether a change of schema can fail.

use serde_json::Value as Json;

use crate::support::case::Case;
use crate::support::{Sandbox, seeds, strings};

pub const USERS: &str =
    "CREATE TABLE users (id serial PRIMARY KEY, email varchar(20) NOT NULL, name text, nick text UNIQUE,
      age int CHECK (age >= 18), price numeric(10, 3), state text CHECK (state IN ('a', 'b')));
    CREATE TABLE orders (id bigserial PRIMARY KEY, user_id int, total int NOT NULL, note text);";

/// Migrations of `USERS`, each with whether it is safe.
pub const MIGRATIONS: [(&str, Option<bool>); 36] = [
    (
        "ALTER TABLE users ADD CHECK (age > 30) NOT VALID",
        Some(true),
    ),
    (
        "ALTER TABLE users ADD CONSTRAINT old CHECK (age > 30) NOT VALID; ALTER TABLE users VALIDATE CONSTRAINT old",
        Some(false),
    ),
    (
        "ALTER TABLE users ADD CONSTRAINT old CHECK (age > 30) NOT VALID; DELETE FROM users WHERE age <= 30; ALTER TABLE users VALIDATE CONSTRAINT old",
        Some(true),
    ),
    (
        "ALTER TABLE users ADD CHECK (age > 30) NOT VALID; UPDATE users SET name = 'x'",
        Some(false),
    ),
    (
        "DELETE FROM orders WHERE user_id NOT IN (SELECT id FROM users); ALTER TABLE orders ADD FOREIGN KEY (user_id) REFERENCES users",
        Some(true),
    ),
    (
        "UPDATE users SET email = coalesce(orders.note, '') FROM orders WHERE orders.user_id = users.id",
        Some(false),
    ),
    ("CREATE INDEX ON orders ((100 / total))", Some(false)),
    (
        "INSERT INTO users (email, nick) VALUES ('a', 'root')",
        Some(false),
    ),
    (
        "CREATE TABLE role (name text PRIMARY KEY); INSERT INTO role VALUES ('a'), ('b'); ALTER TABLE users ADD role text DEFAULT 'a' REFERENCES role",
        Some(true),
    ),
    ("UPDATE users SET age = gcd(age, 36) + 18", None),
    ("ALTER TABLE users ALTER name SET NOT NULL", Some(false)),
    (
        "ALTER TABLE users RENAME name TO title; ALTER TABLE users RENAME TO people; ALTER TABLE people ALTER title SET NOT NULL",
        Some(false),
    ),
    (
        "ALTER TABLE users RENAME email TO mail; ALTER TABLE users ADD CHECK (length(mail) < 21)",
        Some(true),
    ),
    (
        "ALTER TABLE users ALTER email TYPE varchar(19)",
        Some(false),
    ),
    (
        "ALTER TABLE users ALTER email TYPE text, ALTER age TYPE bigint, ALTER id TYPE text",
        Some(true),
    ),
    ("ALTER TABLE users ALTER age TYPE smallint", Some(false)),
    (
        "ALTER TABLE users ALTER price TYPE numeric(9, 2)",
        Some(false),
    ),
    (
        "ALTER TABLE users ALTER price TYPE numeric(12, 4)",
        Some(true),
    ),
    (
        "ALTER TABLE users ALTER name TYPE int USING name::int",
        Some(false),
    ),
    (
        "CREATE TYPE s AS ENUM ('a', 'b'); ALTER TABLE users DROP CONSTRAINT users_state_check, ALTER state TYPE s USING state::s",
        Some(true),
    ),
    (
        "ALTER TABLE users ADD UNIQUE (nick, email), ADD UNIQUE (id, age), ADD CHECK (age > 10)",
        Some(true),
    ),
    ("ALTER TABLE users ADD CHECK (age > 18)", Some(false)),
    ("CREATE UNIQUE INDEX ON users (lower(nick))", Some(false)),
    ("ALTER TABLE users ADD plan text NOT NULL", Some(false)),
    (
        "ALTER TABLE users ADD plan text NOT NULL DEFAULT 'x' CHECK (plan <> ''); ALTER TABLE users ALTER plan DROP DEFAULT",
        Some(true),
    ),
    (
        "ALTER TABLE users ADD token uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(), ADD seen timestamptz NOT NULL DEFAULT now()",
        Some(true),
    ),
    (
        "ALTER TABLE users ADD code int UNIQUE DEFAULT 3",
        Some(false),
    ),
    (
        "ALTER TABLE orders ADD FOREIGN KEY (user_id) REFERENCES users",
        Some(false),
    ),
    (
        "CREATE TABLE shop (id int PRIMARY KEY); ALTER TABLE orders ADD shop int REFERENCES shop",
        Some(true),
    ),
    (
        "CREATE TABLE shop (id int PRIMARY KEY); ALTER TABLE orders ADD shop int DEFAULT 1 REFERENCES shop",
        Some(false),
    ),
    (
        "UPDATE orders SET note = '' WHERE note IS NULL; ALTER TABLE orders ALTER note SET NOT NULL",
        Some(true),
    ),
    (
        "UPDATE orders SET note = '' WHERE total > 0; ALTER TABLE orders ALTER note SET NOT NULL",
        Some(false),
    ),
    (
        "DELETE FROM orders WHERE total < 0; ALTER TABLE orders ADD CHECK (total >= 0)",
        Some(true),
    ),
    (
        "UPDATE orders SET note = (SELECT name FROM users WHERE id = user_id); ALTER TABLE orders ALTER note SET NOT NULL",
        Some(false),
    ),
    (
        "DELETE FROM users a USING users b WHERE a.id > b.id AND a.email = b.email; ALTER TABLE users ADD UNIQUE (email)",
        Some(true),
    ),
    (
        "DO $$ BEGIN UPDATE orders SET note = 'x'; END $$; ALTER TABLE orders ALTER note SET NOT NULL",
        Some(true),
    ),
];

pub fn applied(old: &str, migration: &str) -> Json {
    let sandbox = Sandbox::with(old);
    sandbox.write("m.sql", migration);
    let run = sandbox.run("diff s.sql --apply m.sql --format json");
    let report = run.json();
    assert_eq!(
        run.code,
        report["safe"]
            .as_bool()
            .map_or(3, |is_safe| i32::from(!is_safe))
    );
    report
}

fn compared(old: &str, new: &str) -> Json {
    let sandbox = Sandbox::with(old);
    sandbox.write("new.sql", new);
    sandbox.run("diff s.sql new.sql --format json").json()
}

#[test]
fn counterexamples_are_real_and_safe_is_true() {
    let mut unknown = 0;
    for seed in seeds(120) {
        let new = Case::random(seed, 1 + seed as usize % 3);
        let mut old = new.clone();

        let Some(position) = (seed as usize).checked_rem(old.rules.len()) else {
            continue;
        };
        old.rules.remove(position);
        let sandbox = Sandbox::with(&old.sql());
        sandbox.write("new.sql", new.sql());
        let run = sandbox.run("diff s.sql new.sql --format json");
        // A foreign key may have lost the key that it needs.
        if run.code == 2 {
            continue;
        }
        let report = run.json();
        let fails = |instance: &Vec<_>| old.accepts(instance) && !new.accepts(instance);
        for shown in report["findings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|own| &own["counterexample"])
            .filter(|own| !own.is_null())
        {
            assert!(fails(&old.instance_of(shown)), "{}\n{report}", new.sql());
        }
        assert!(
            report["safe"] != true || !old.random_instances().any(|own| fails(&own)),
            "{}\n{position}",
            new.sql()
        );
        unknown += u64::from(report["safe"].is_null());
        let back = sandbox
            .run("diff new.sql s.sql --format json")
            .exits(0)
            .json();
        assert_eq!(
            back["loosened"].as_array().unwrap().is_empty(),
            report["safe"] == true,
            "{}\n{back}",
            new.sql()
        );
    }
    assert!(unknown * 20 < seeds(120).end, "{unknown} are unknown");
}

#[test]
fn migrations_are_followed() {
    for (migration, safe) in MIGRATIONS {
        let report = applied(USERS, migration);
        assert_eq!(report["safe"].as_bool(), safe, "{migration}\n{report}");
    }
}

#[test]
fn sqlite_rebuilds_a_table_by_copying_it() {
    let old = "CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT); CREATE TABLE c (t INT REFERENCES t);";
    let rebuilt = |value: &str| {
        let migration = format!(
            "PRAGMA foreign_keys = OFF; CREATE TABLE new_t (id INTEGER PRIMARY KEY, name TEXT NOT NULL); INSERT INTO new_t (name, id) SELECT {value}, id FROM t;
             DROP TABLE t; ALTER TABLE new_t RENAME TO t;"
        );
        applied(old, &migration)
    };
    assert_eq!(rebuilt("coalesce(name, 'x')")["safe"], true);
    let report = rebuilt("name");
    assert_eq!(
        report["findings"][0]["query"],
        "SELECT COUNT(*) AS broken FROM t WHERE t.name IS NULL"
    );
    assert_eq!(report["data_loss"], serde_json::json!([]));
}

#[test]
fn two_schemas_are_matched_by_name() {
    let report = compared(
        "CREATE TABLE t (a int NOT NULL UNIQUE, b varchar(5), gone int) ENGINE=InnoDB; CREATE TABLE old (a int);",
        "CREATE TABLE t (a int, b varchar(9), added int NOT NULL CHECK (added >= 0)) ENGINE=InnoDB;",
    );
    assert_eq!(report["safe"], true);
    assert_eq!(
        strings(&report["loosened"], "text"),
        ["b varchar(5)", "a NOT NULL", "a UNIQUE"]
    );
    assert_eq!(
        report["data_loss"],
        serde_json::json!(["table old is dropped", "column t.gone is dropped"])
    );
}

#[test]
fn a_narrower_collation_or_character_set_can_fail() {
    let table =
        |clause: &str| format!("CREATE TABLE t (a varchar(9) {clause} UNIQUE) ENGINE=InnoDB");
    let safe = |old, new| compared(&table(old), &table(new))["safe"].clone();
    assert_eq!(
        safe("COLLATE utf8mb4_bin", "COLLATE utf8mb4_general_ci"),
        false
    );
    assert_eq!(
        safe("CHARACTER SET utf8mb4", "CHARACTER SET utf8mb3"),
        false
    );
    assert_eq!(safe("CHARACTER SET utf8mb3", "CHARACTER SET utf8mb4"), true);
}

#[test]
fn a_new_unmodelled_constraint_is_unknown_and_an_old_one_is_not() {
    let [plain, odd] =
        ["", "CHECK (odd(a))"].map(|check| format!("CREATE TABLE t (a serial {check})"));
    assert_eq!(compared(&plain, &odd)["safe"], Json::Null);
    assert_eq!(compared(&odd, &odd)["safe"], true);
}

#[test]
fn the_arguments_are_checked() {
    let sandbox = Sandbox::with(USERS);
    sandbox
        .run("diff s.sql")
        .exits(2)
        .says("give the old schema and the new one");
    sandbox
        .run("diff s.sql s.sql --table user")
        .exits(2)
        .says("did you mean `users`");
    sandbox.write("m.sql", "ALTER TABLE users ALTER name SET NOT NULL");
    sandbox
        .run("diff s.sql --table orders --apply m.sql")
        .exits(0);
}

#[test]
fn a_column_that_is_updated_again_and_again_is_still_followed() {
    let updates: String = (0..40)
        .map(|id| format!("UPDATE t SET n = n / 2 WHERE id = {id};\n"))
        .collect();
    let report = applied(
        "CREATE TABLE t (id serial PRIMARY KEY, n int);",
        &format!("{updates}ALTER TABLE t ADD CHECK (n <> 7);"),
    );
    assert_eq!(strings(&report["findings"], "text"), ["CHECK (n <> 7)"]);
}

#[test]
fn foreign_keys_act_on_what_is_deleted() {
    let family = |action: &str| {
        format!(
            "CREATE TABLE p (id serial PRIMARY KEY, gone bool); CREATE TABLE c (p int NOT NULL REFERENCES p {action});"
        )
    };
    let delete = "DELETE FROM p WHERE gone";
    assert_eq!(
        applied(&family(""), delete)["findings"][0]["kind"],
        "foreign_key"
    );
    assert_eq!(
        applied(&family("ON DELETE SET NULL"), delete)["findings"][0]["kind"],
        "not_null"
    );
    assert_eq!(
        applied(
            &family(""),
            "DELETE FROM p WHERE NOT EXISTS (SELECT 1 FROM c WHERE c.p = p.id)"
        )["safe"],
        true
    );
    let report = applied(&family("ON DELETE CASCADE"), delete);
    assert_eq!(report["safe"], true);
    assert_eq!(
        report["data_loss"][1],
        "rows of table c may be deleted at m.sql:1"
    );
}

#[test]
fn findings_become_annotations() {
    let sandbox = Sandbox::with(USERS);
    sandbox.write(
        "m.sql",
        "TRUNCATE orders;\nALTER TABLE users ALTER name SET NOT NULL;\nCLUSTER users;",
    );
    sandbox
        .run("diff s.sql --apply m.sql --format github")
        .exits(1)
        .says("::error file=m.sql,line=2,title=can fail::name SET NOT NULL%0A")
        .says("::warning file=m.sql,line=3,title=unknown::")
        .says("::warning title=data loss::rows of table orders");
}

#[test]
fn a_proof_ranges_over_all_that_a_column_can_store() {
    for (dialect, columns, question, code) in [
        (
            "sqlite",
            "a BOOLEAN NOT NULL CHECK (a IN ('t', 'f'))",
            "check s.sql",
            0,
        ),
        (
            "sqlite",
            "a NOT NULL CHECK (a = 1) CHECK (typeof(a) = 'real')",
            "check s.sql",
            3,
        ),
        (
            "mysql",
            "a TINYINT(1) NOT NULL CHECK (a > 0), b INT",
            "implies s.sql b->a",
            1,
        ),
        (
            "postgres",
            "a numeric NOT NULL, b text GENERATED ALWAYS AS (a::text) STORED",
            "implies s.sql a->b",
            3,
        ),
    ] {
        Sandbox::with(&format!("CREATE TABLE t ({columns});"))
            .run(&format!("{question} --dialect {dialect}"))
            .exits(code);
    }
}

#[test]
fn a_copy_lacks_the_rows_that_its_source_gets_later() {
    let old = "CREATE TABLE p (id serial PRIMARY KEY); CREATE TABLE c (p int REFERENCES p);";
    let migration = "CREATE TABLE q (id int PRIMARY KEY); INSERT INTO q SELECT id FROM p;
        INSERT INTO p VALUES (0) ON CONFLICT DO NOTHING; UPDATE c SET p = 0; ALTER TABLE c ADD FOREIGN KEY (p) REFERENCES q;";
    assert_eq!(applied(old, migration)["safe"], false);
}

#[test]
fn what_only_the_engine_knows_is_not_called_safe() {
    let postgres = "CREATE TYPE s AS ENUM ('a'); CREATE TABLE t (id serial PRIMARY KEY, x text);";
    let mysql = "CREATE TABLE t (id int PRIMARY KEY, up int, FOREIGN KEY (up) REFERENCES t (id) ON DELETE CASCADE) ENGINE=InnoDB;";
    for (old, migration) in [
        (
            postgres,
            "CREATE TABLE n (id serial PRIMARY KEY, x text); INSERT INTO n SELECT * FROM t; INSERT INTO n (x) VALUES ('a')",
        ),
        (
            postgres,
            "ALTER SEQUENCE t_id_seq RESTART; INSERT INTO t (x) VALUES ('a')",
        ),
        (
            postgres,
            "CREATE SEQUENCE q MAXVALUE 2 CYCLE; ALTER TABLE t ADD z int UNIQUE DEFAULT nextval('q')",
        ),
        (postgres, "ALTER TABLE t ADD z smallserial"),
        (
            postgres,
            "BEGIN; ALTER TYPE s ADD VALUE 'c'; DELETE FROM t WHERE x <> 'c'; ALTER TABLE t ALTER x TYPE s USING x::s; COMMIT",
        ),
        (
            mysql,
            "CREATE TABLE n (id int AUTO_INCREMENT PRIMARY KEY); INSERT INTO n SELECT id FROM t",
        ),
        (mysql, "DELETE FROM t WHERE id = 1"),
    ] {
        assert_ne!(applied(old, migration)["safe"], true, "{migration}");
    }
    assert_eq!(
        applied(postgres, "INSERT INTO t (x) VALUES ('a'), ('b')")["safe"],
        true
    );
    let partial = "ALTER TABLE t ADD z text; UPDATE t SET z = x WHERE id > 0; ALTER TABLE t DROP x";
    assert_eq!(
        applied(postgres, partial)["data_loss"][0],
        "column t.x is dropped"
    );
}

#[test]
fn a_not_null_that_a_check_implies_is_listed_with_it() {
    let report = applied(
        "CREATE TABLE t (id serial, a int CHECK (a IS NOT NULL));",
        "ALTER TABLE t ALTER a SET NOT NULL",
    );
    assert_eq!(
        strings(&report["proved"][0]["because"], "text"),
        ["CHECK (a IS NOT NULL)"]
    );
}
