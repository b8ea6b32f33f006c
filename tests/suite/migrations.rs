//! Changes are replayed in order.

use crate::support::Sandbox;

/// Asserts that the steps leave a schema with the same instances as `outcome`.
#[track_caller]
fn assert_same(dialect: &str, steps: &str, outcome: &str) {
    let listed = |schema: &str| {
        Sandbox::with(schema)
            .run(&format!(
                "s.sql --rows 2 --nulls --bits 1 --format jsonl --strict --dialect {dialect}"
            ))
            .exits(0)
    };
    assert_eq!(listed(steps).sorted_lines(), listed(outcome).sorted_lines());
}

#[test]
fn postgres_renames_and_drops_follow_through() {
    assert_same(
        "postgres",
        "CREATE TYPE e AS ENUM ('x'); CREATE TABLE Old (ID int PRIMARY KEY, a int UNIQUE CHECK (a > 5), b text, gone int, UNIQUE (b, gone));
         CREATE TABLE kid (up int REFERENCES old (id), n int NOT NULL CHECK (n > 9));
         ALTER TABLE old RENAME TO new; ALTER TABLE new RENAME id TO key; ALTER TABLE new RENAME COLUMN a TO c;
         ALTER TABLE new DROP COLUMN gone, DROP CONSTRAINT old_a_key, ALTER b TYPE e USING b::e, ALTER b SET NOT NULL;
         ALTER TYPE e RENAME VALUE 'x' TO 'y'; CREATE UNIQUE INDEX i ON kid (up); ALTER INDEX i RENAME TO j; DROP INDEX j;
         ALTER TABLE kid DROP CONSTRAINT kid_n_check; ALTER TABLE kid DROP n; CREATE TABLE junk AS SELECT 1; DROP TABLE junk;",
        "CREATE TYPE e AS ENUM ('y'); CREATE TABLE new (key int PRIMARY KEY, c int CHECK (c > 5), b e NOT NULL); CREATE TABLE kid (up int REFERENCES new);",
    );
    assert_same(
        "postgres",
        "CREATE TABLE a (x int UNIQUE CHECK (x > 4)); CREATE TABLE b (LIKE a INCLUDING ALL); DROP TABLE a;",
        "CREATE TABLE b (x int UNIQUE CHECK (x > 4));",
    );
}

#[test]
fn mysql_redefines_columns_in_place() {
    assert_same(
        "mysql",
        "CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE t (a int NOT NULL, b int, x int, UNIQUE KEY u (b, x), UNIQUE (a), FOREIGN KEY (a) REFERENCES p (id));
         RENAME TABLE t TO u; ALTER TABLE u CHANGE a z boolean AFTER b, DROP FOREIGN KEY u_ibfk_1, DROP INDEX a, DROP x; DROP TABLE p;",
        "CREATE TABLE u (b int UNIQUE, z boolean);",
    );
    assert_same(
        "mysql",
        "CREATE TABLE t (n int) PARTITION BY LIST (n) (PARTITION a VALUES IN (7), PARTITION b VALUES IN (8, 9));",
        "CREATE TABLE t (n int NOT NULL CHECK (n IN (7, 8, 9)));",
    );
}

#[test]
fn a_rebuilt_sqlite_table_keeps_the_references_to_it() {
    assert_same(
        "sqlite",
        "CREATE TABLE c (p INT NOT NULL REFERENCES p (id)); CREATE TABLE p (id INT PRIMARY KEY);
         CREATE TABLE new_p (id INT PRIMARY KEY, f BOOLEAN NOT NULL); INSERT INTO new_p SELECT id, 0 FROM p; DROP TABLE p; ALTER TABLE new_p RENAME TO p;",
        "CREATE TABLE c (p INT NOT NULL REFERENCES p); CREATE TABLE p (id INT PRIMARY KEY, f BOOLEAN NOT NULL);",
    );
    Sandbox::with("CREATE TABLE t (a, b); -- fd: t: a -> b\nALTER TABLE t DROP b;")
        .run("s.sql")
        .says("fd: t: a -> b went when its column `b` was dropped");
}

#[test]
fn a_constraint_on_one_partition_binds_its_rows_only() {
    let sandbox = Sandbox::with(
        "CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE t (k int, p int) PARTITION BY LIST (k);
         CREATE TABLE one PARTITION OF t FOR VALUES IN (1); CREATE TABLE two PARTITION OF t FOR VALUES IN (2);
         ALTER TABLE one ADD FOREIGN KEY (p) REFERENCES p;",
    );
    assert_eq!(sandbox.total("--rows 1", &[]), 2 * (1 + 2));
}

#[test]
fn folders_are_applied_in_version_order_without_their_down_migrations() {
    let create = "CREATE TABLE t (a BOOLEAN);";
    let rename = "ALTER TABLE t RENAME a TO b;";
    let add = "CREATE UNIQUE INDEX i ON t (b) WHERE b;";
    let undo = "DROP TABLE t;";
    let goose = format!("-- +goose Up\n{add}\n-- +goose Down\n{undo}");
    for files in [
        vec![
            ("V1__a.sql", create),
            ("V1.9__b.sql", rename),
            ("V1.10__c.sql", add),
            ("U1.10__c.sql", undo),
        ],
        vec![
            ("1_a.up.sql", create),
            ("2_b.up.sql", rename),
            ("10_c.up.sql", add),
            ("10_c.down.sql", undo),
        ],
        vec![
            ("20240101_init/migration.sql", create),
            ("20240102_b/migration.sql", rename),
            ("20240103_c/migration.sql", add),
            ("stray.sql", undo),
        ],
        vec![
            ("2024-01-01_init/up.sql", create),
            ("2024-01-02_b/up.sql", rename),
            ("20240103_c/up.sql", add),
            ("20240103_c/down.sql", undo),
        ],
        vec![
            ("001.sql", create),
            ("002.sql", rename),
            ("003.sql", &goose),
            ("README.md", "not SQL"),
        ],
    ] {
        let sandbox = Sandbox::new();
        for (name, text) in files.iter() {
            sandbox.write(&format!("m/{name}"), text);
        }
        sandbox.run("formula m").exits(0).says("ON t (b) WHERE b");
    }
}
