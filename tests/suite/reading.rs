//! Files and URLs that are easy to misread, and what fdenum says of them.

use std::io::Write;
use std::process::Stdio;
use std::sync::{Arc, Mutex};

use fdenum::cli::{self, Console, Exit};

use crate::support::Sandbox;

#[test]
fn what_tools_write_is_read_with_all_its_constraints() {
    for (ddl, expected) in [
        (
            "CREATE TABLE public.u (r public.citext CHECK ((r OPERATOR(public.=) ANY (ARRAY['admin'::public.citext]))));",
            "admin",
        ),
        (
            "CREATE TABLE a (n int);\nDELIMITER $$\nCREATE TRIGGER k BEFORE INSERT ON a FOR EACH ROW SET NEW.n = 1; ALTER TABLE a ADD UNIQUE (n)$$",
            "UNIQUE",
        ),
        ("CREATE TABLE l (n integer);\nCOPY l (n) FROM stdin DELIMITER '|';\n4\n\\.\n", "Dialect: PostgreSQL"),
        (
            "CREATE TABLE public.t (a int CONSTRAINT c CHECK (a > 77) NOT ENFORCED); ALTER TABLE t ALTER CONSTRAINT c ENFORCED;",
            "78",
        ),
        ("CREATE TABLE a (n int) ENGINE=InnoDB;\n/*M!100100 ALTER TABLE a ADD CHECK (n > 77) */;", "78"),
 ("CREATE SCHEMA dev; CREATE FUNCTION public.least() RETURNS int RETURN 77; CREATE FUNCTION dev.least() RETURNS int RETURN 1;
             CREATE TABLE t (n int CHECK (n > public.least()));", "78"),
 ("CREATE TABLE public.p (id int PRIMARY KEY, up int REFERENCES p NOT ENFORCED);", "is NOT ENFORCED"),
        (
            "CREATE COLLATION odd (provider = icu, locale = '@colCaseFirst=lower'); CREATE TABLE t (a text COLLATE odd UNIQUE);",
            "UNIQUE",
        ),
        (
            "CREATE TABLE t (a int); DO $$ BEGIN IF EXISTS (SELECT FROM pg_tables WHERE tablename = 't') THEN ALTER TABLE t ADD UNIQUE (a); END IF; END $$;",
            "UNIQUE",
        ),
    ] {
        Sandbox::with(ddl).run("formula s.sql --strict").exits(0).says(expected);
    }
}

#[test]
fn scripts_keep_a_reference_system_a_stated_schema_and_the_case_of_a_guessed_name() {
    for (ddl, expected) in [
        (
            "CREATE TABLE t (g point NOT NULL /*!80003 SRID 4326 */) ENGINE=InnoDB;",
            "', 4326)",
        ),
        (
            "CREATE TABLE public.t (a int);",
            "INSERT INTO \"public\".\"t\"",
        ),
        (
            "DROP TABLE IF EXISTS Users CASCADE; CREATE TABLE Users (a int);",
            "INSERT INTO Users",
        ),
    ] {
        Sandbox::with(ddl)
            .run("s.sql --limit 1 --format sql")
            .exits(0)
            .says(expected);
    }
}

#[test]
fn a_dump_without_its_last_line_is_named() {
    let dump = "--\n-- PostgreSQL database dump\n--\nCREATE TABLE public.t (a int);\nCOPY public.t (a) FROM stdin;\n1\n\\.\n";
    let sandbox = Sandbox::with(dump);
    sandbox.write("schema.sql", "CREATE TABLE public.t (a int);");
    for words in ["validate s.sql", "validate schema.sql s.sql", "check s.sql"] {
        assert_eq!(
            sandbox.run(words).exits(0).err.matches("cut short").count(),
            1,
            "{words}"
        );
    }
    sandbox.write(
        "s.sql",
        format!("{dump}-- PostgreSQL database dump complete\n"),
    );
    assert!(
        !sandbox
            .run("validate s.sql")
            .exits(0)
            .err
            .contains("cut short")
    );
}

#[test]
fn another_language_gets_advice_and_a_settings_file_is_not_quoted() {
    let sandbox = Sandbox::new();
    for (file, argument, advice) in [
        ("models.py", "models.py", "sqlmigrate"),
        ("schema.rb", "schema.rb", "structure.sql"),
        ("schema.prisma", "schema.prisma", "prisma/migrations"),
        ("migrations/0001_initial.py", "migrations", "sqlmigrate"),
        (".env", ".env", "DATABASE_URL"),
    ] {
        sandbox.write(file, "SECRET=hush\n");
        assert!(
            !sandbox
                .run(&format!("check {argument}"))
                .exits(2)
                .says(advice)
                .err
                .contains("hush")
        );
    }
}

#[test]
fn a_sqlite_file_is_found_by_its_url_and_recovered_after_a_kill() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, body TEXT NOT NULL CHECK (length(body) > 2000));",
    );
    sandbox
        .run("seed s.sql --into sqlite:///x.db --rows 5")
        .exits(0);
    let size = || sandbox.path("x.db").metadata().unwrap().len();
    let before = size();
    let mut killed = sandbox
        .command("seed --into x.db --rows 100000000", &[])
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while size() == before {
        assert!(killed.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    killed.kill().unwrap();
    killed.wait().unwrap();
    sandbox.run("validate x.db").exits(2).says("was cut off");
    sandbox.run("seed --into file:x.db --rows 5").exits(0);
    sandbox.run("validate file:x.db").exits(0).says("10 rows");
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Vec<u8>>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_person_is_asked_before_a_large_database_is_seeded_and_a_script_is_not() {
    let sandbox = Sandbox::with("CREATE TABLE t (id INTEGER PRIMARY KEY);");
    let file = sandbox.path("x.db").display().to_string();
    let on_terminal = |answer: &'static str, flag: &str| {
        let err = Shared::default();
        let mut console = Console {
            err: Box::new(err.clone()),
            answers: Some(Box::new(answer.as_bytes())),
            ..crate::support::console(Box::new(std::io::sink()))
        };
        let exit = cli::run(
            ["fdenum", "seed", "--rows=1", flag, "--into", &file].map(Into::into),
            &mut console,
        );
        (
            exit,
            String::from_utf8_lossy(&err.0.lock().unwrap()).contains("[y/N]"),
        )
    };
    sandbox.run("seed s.sql --into x.db --rows 10000").exits(0);
    assert_eq!(on_terminal("n\n", "--seed=0"), (Exit::Yes, false));
    assert_eq!(on_terminal("\n", "--seed=0"), (Exit::Error, true));
    assert_eq!(on_terminal("y\n", "--seed=0"), (Exit::Yes, true));
    assert_eq!(on_terminal("n\n", "--yes"), (Exit::Yes, false));
    sandbox.run("seed --into x.db --rows 1").exits(0);
    sandbox.run("validate x.db").says("10,004 rows");
}

#[test]
fn a_view_means_what_it_meant_where_it_was_created() {
    let sandbox = Sandbox::with(
        "CREATE SCHEMA dev; CREATE TABLE public.t (id int CHECK (id > 0)); CREATE TABLE dev.t (id int CHECK (id < 0));
         CREATE VIEW public.v AS SELECT id FROM t; SET search_path = dev; CREATE VIEW v AS SELECT id FROM t;
         CREATE TABLE k (id int); CREATE VIEW wide AS SELECT * FROM k; ALTER TABLE k ADD b int; SET search_path = '';",
    );
    let find = |query: &str| sandbox.run_with("find s.sql --tries 20 --such-that", &[query]);
    for (source, code) in [
        ("v", 0),
        ("t", 0),
        ("public.v", 0),
        ("dev.v", 1),
        ("dev.t", 1),
    ] {
        find(&format!("SELECT 1 FROM {source} WHERE id > 0")).exits(code);
    }
    find("SELECT * FROM wide")
        .exits(2)
        .says("created before a change");
}

#[test]
fn a_stored_geometry_must_have_the_srid_of_its_column() {
    let sandbox = Sandbox::with("CREATE TABLE g (p point SRID 4326) ENGINE=InnoDB;");
    for (srid, code) in [("E6100000", 0), ("00000000", 1)] {
        sandbox.write(
            "d.sql",
            format!(
                "INSERT INTO `g` VALUES (0x{srid}0101000000{});",
                "0".repeat(32)
            ),
        );
        sandbox.run("validate s.sql d.sql").exits(code);
    }
}

#[test]
fn a_script_says_that_it_leaves_the_sequence_of_a_trigger_behind() {
    let ddl = "CREATE TABLE t (id int PRIMARY KEY); CREATE TRIGGER k BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION f();";
    Sandbox::with(ddl)
        .run("seed s.sql --dialect postgres")
        .exits(0)
        .says("takes ids from a sequence");
}

#[test]
fn what_a_column_hides_from_a_rule_or_a_star_is_not_passed_over() {
    let hourly = "CREATE TABLE t (at timestamp CHECK (hour(at) > 8)) ENGINE=InnoDB;";
    Sandbox::with(hourly)
        .run("formula s.sql")
        .says("session's time zone");
    let by_case = "CREATE TABLE t (e citext); CREATE UNIQUE INDEX ON t (e text_pattern_ops);";
    Sandbox::with(by_case)
        .run("formula s.sql --strict")
        .exits(2)
        .says("operator class");
    Sandbox::with("CREATE TABLE t (id int, h int INVISIBLE) ENGINE=InnoDB;")
        .run_with(
            "find s.sql --tries 5 --differ",
            &["SELECT * FROM t", "SELECT id FROM t"],
        )
        .exits(1);
}

#[test]
fn a_guard_that_postgres_18_answers_differently_is_undecided() {
    let ddl = "CREATE TABLE t (a int NOT NULL); DO $$ BEGIN
        IF NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conname = 't_a_not_null') THEN ALTER TABLE t ADD UNIQUE (a); END IF; END $$;";
    Sandbox::with(ddl)
        .run("formula s.sql --strict")
        .exits(2)
        .says("does not say whether this runs");
}
