//! A run says what the server did, and works on the tables that the login means.

use crate::support::Sandbox;
use crate::support::engines::Engine;

fn trigger(timing: &str, body: &str) -> String {
    format!(
        "CREATE TABLE t (id int PRIMARY KEY);
         CREATE FUNCTION act() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body} RETURN new; END $$;
         CREATE {timing} FOR EACH ROW EXECUTE FUNCTION act()"
    )
}

#[test]
#[ignore = "needs a server"]
fn postgres_s_answer_decides_what_is_reported() {
    let mut engine = Engine::start("postgres");
    let at_commit = "CONSTRAINT TRIGGER g AFTER INSERT ON t INITIALLY DEFERRED";
    let hang_up = "PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(5);";
    for (schema, code, said) in [
        (
            trigger(
                "TRIGGER g BEFORE INSERT ON t",
                "IF new.id > 4 THEN RETURN NULL; END IF;",
            ),
            0,
            "seeded 4 rows in 1 table of database postgres",
        ),
        (trigger(at_commit, "RAISE 'no';"), 2, "rolled back"),
        (
            trigger(at_commit, hang_up),
            2,
            "not known whether the rows are stored",
        ),
    ] {
        engine.reset();
        engine.run(&schema);
        let outcome = Sandbox::new()
            .run(&format!("seed --into {} --rows 10", engine.url()))
            .exits(code)
            .says(said);
        assert_eq!(
            outcome.err.contains("rolled back"),
            said == "rolled back",
            "{outcome:?}"
        );
    }
}

#[test]
#[ignore = "needs a server"]
fn mariadb_says_which_rows_stay_and_commits_no_orphan() {
    let mut engine = Engine::start("mysql");
    let seed = format!("seed --into {} --rows 10", engine.url());
    engine.run(
        "CREATE TABLE a (id int PRIMARY KEY) ENGINE=Aria; CREATE TABLE b (id int PRIMARY KEY);
         CREATE TRIGGER g BEFORE INSERT ON b FOR EACH ROW SIGNAL SQLSTATE '45000'",
    );
    let outcome = Sandbox::new()
        .run(&seed)
        .exits(2)
        .says("a (Aria, at least 10 rows)");
    assert!(!outcome.err.contains("rolled back"));

    engine.reset();
    let own = "CREATE TABLE users (id int PRIMARY KEY);
        CREATE TABLE t (id int PRIMARY KEY, up int NOT NULL, u int NOT NULL, FOREIGN KEY (up) REFERENCES t (id));";
    engine.run(&format!(
        "{own} CREATE DATABASE other; CREATE TABLE other.users (id int PRIMARY KEY); INSERT INTO other.users VALUES (901);
         ALTER TABLE t ADD FOREIGN KEY (u) REFERENCES other.users (id)"
    ));
    Sandbox::new().run(&seed).exits(0);
    assert_eq!(
        engine.column("SELECT DISTINCT u FROM t UNION ALL SELECT count(*) FROM other.users"),
        ["901", "1"]
    );
    Sandbox::new()
        .run(&format!("validate {}", engine.url()))
        .exits(0)
        .says("not checked");

    engine.reset();
    engine.run(&format!(
        "{own} ALTER TABLE t ADD CONSTRAINT unseen FOREIGN KEY (u) REFERENCES users (id)"
    ));
    Sandbox::with(own)
        .run(&format!("{seed} s.sql --values u=5000"))
        .exits(2)
        .says("`unseen`");
    assert_eq!(engine.column("SELECT count(*) FROM t"), ["0"]);
}

#[test]
#[ignore = "needs a server"]
fn a_name_means_what_it_means_to_the_login() {
    let mut engine = Engine::start("postgres");
    let users = "CREATE TABLE users (id serial PRIMARY KEY, age int);";
    engine.run(&format!(
        "{users} CREATE SCHEMA dev; CREATE SCHEMA bare; SET search_path = dev; {users}"
    ));
    let sandbox = Sandbox::with(users);
    sandbox.write("public.sql", users.replace("users", "public.users"));
    let url = engine.url();
    let sizes = "SELECT count(*) FROM public.users UNION ALL SELECT count(*) FROM dev.users";
    for (file, parameter, expected) in [
        ("s.sql", "schema=dev", ["0", "1"]),
        ("s.sql", "options=-csearch_path%3Ddev", ["0", "2"]),
        ("", "schema=dev", ["0", "3"]),
        ("public.sql", "schema=dev", ["1", "3"]),
        ("s.sql", "", ["2", "3"]),
    ] {
        sandbox
            .run(&format!("seed {file} --into {url}&{parameter} --rows 1"))
            .exits(0);
        assert_eq!(engine.column(sizes), expected, "{file} {parameter}");
    }
    sandbox
        .run(&format!("seed s.sql --into {url}&schema=bare"))
        .exits(2)
        .says("search path (bare)");
    sandbox
        .run(&format!("seed s.sql --into {url}&schema=absent"))
        .exits(2)
        .says("no schema");
    engine.run("ALTER ROLE postgres SET search_path = dev");
    sandbox
        .run(&format!("validate s.sql {url}"))
        .exits(0)
        .says("3 rows");
    sandbox
        .run(&format!("validate {url} --table users"))
        .exits(0)
        .says("3 rows");
}

#[test]
#[ignore = "needs a server"]
fn validation_finds_an_extension_s_operators_and_calls_no_stranger_s_function() {
    let mut engine = Engine::start("postgres");
    engine.run(
        "CREATE SCHEMA extensions; CREATE EXTENSION citext SCHEMA extensions;
         CREATE TABLE users (email extensions.citext PRIMARY KEY); CREATE TABLE posts (id int, author extensions.citext REFERENCES users);
         INSERT INTO users VALUES ('Ann'); INSERT INTO posts VALUES (1, 'ann');
         CREATE USER app; GRANT USAGE ON SCHEMA public TO app; GRANT SELECT ON users, posts TO app",
    );
    Sandbox::new()
        .run(&format!("validate {}", engine.url()))
        .exits(0);
    Sandbox::new()
        .run(&format!("validate {}", engine.url_of("app")))
        .exits(2)
        .says("USAGE on schema extensions");
    let sandbox = Sandbox::with(
        "CREATE FUNCTION pg_cancel_backend(int) RETURNS bool LANGUAGE sql AS 'SELECT $1 > 0';
         CREATE TABLE posts (id int CHECK (pg_cancel_backend(id)));",
    );
    sandbox
        .run(&format!("validate s.sql {}", engine.url()))
        .exits(0)
        .says("no function pg_cancel_backend()");
}

#[test]
#[ignore = "needs a server"]
fn a_rollback_that_mariadb_has_not_confirmed_is_not_claimed() {
    let mut engine = Engine::start("mysql");
    engine.reset();
    engine.run("CREATE TABLE t (a int)");
    engine.run("CREATE TRIGGER slow AFTER INSERT ON t FOR EACH ROW SET @a = SLEEP(20)");
    engine.run("CREATE USER app@localhost; GRANT SELECT, INSERT, TRIGGER ON *.* TO app@localhost");
    Sandbox::new()
        .run(&format!(
            "seed --into {} --rows 1 --timeout 2",
            engine.url_of("app")
        ))
        .exits(3)
        .says("has not confirmed");
}

#[test]
#[ignore = "needs a server"]
fn rows_and_queries_are_judged_as_the_login_would_have_them() {
    let mut engine = Engine::start("postgres");
    engine.run(
        "CREATE TYPE pair AS (x int, y int); CREATE TABLE p (c char(3) PRIMARY KEY);
         CREATE TABLE t (c text REFERENCES p, a pair NOT NULL); INSERT INTO p VALUES ('a');
         INSERT INTO t VALUES ('a  ', ROW(NULL, NULL)); ALTER DATABASE postgres SET timezone = 'Asia/Tokyo'",
    );
    let url = engine.url();
    Sandbox::new().run(&format!("validate {url}")).exits(0);
    engine.run("INSERT INTO t SELECT * FROM t; CREATE SCHEMA app; CREATE TABLE app.p (c char(3))");
    assert!(
        engine
            .attempt("CREATE UNIQUE INDEX CONCURRENTLY once ON t (c)")
            .is_err()
    );
    Sandbox::new()
        .run(&format!("validate {url}"))
        .says("once is INVALID");
    Sandbox::with("CREATE TABLE p (c char(3));")
        .run_with(
            &format!("find s.sql --on {url}&schema=app --differ"),
            &["TABLE app.p", "TABLE public.p"],
        )
        .exits(2);
    Sandbox::new()
        .run(&format!("validate {url}&schema=app --table t"))
        .exits(2)
        .says("did you mean `public.t`");
    let query = "SELECT 1 FROM p WHERE current_setting('timezone') = 'Asia/Tokyo'";
    Sandbox::new()
        .run_with(&format!("find {url} --on {url} --such-that"), &[query])
        .exits(0);
}
