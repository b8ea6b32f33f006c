//! Behind PgBouncer in transaction mode, other clients get the same connection as fdenum.

use std::process::{Child, Stdio};

use crate::support::Sandbox;
use crate::support::engines::{Engine, as_postgres, patiently};

const USERS: &str = "CREATE TABLE users (id serial PRIMARY KEY, age int);";
const LEFT_BEHIND: &str = "
    SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'application_name' AND setting <> reset_val
    UNION ALL SELECT relname FROM pg_class WHERE relnamespace = pg_my_temp_schema()
    UNION ALL SELECT typname FROM pg_type WHERE typnamespace = pg_my_temp_schema()
    UNION ALL SELECT name FROM pg_prepared_statements UNION ALL SELECT name FROM pg_cursors";

/// With one connection to the server.
struct Pool {
    home: Sandbox,
    process: Child,
}

impl Pool {
    fn before(engine: &Engine) -> Pool {
        let home = Sandbox::new();
        let [server, own] = [engine.path(""), home.path("")].map(|folder| folder.display().to_string());
        home.write(
            "pool.ini",
            format!(
                "[databases]\npostgres = host={server} user=postgres\n[pgbouncer]\nunix_socket_dir = {own}\n\
                 listen_port = 5432\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n"
            ),
        );
        let process = as_postgres("/usr/sbin/pgbouncer", &home.path("")).arg("pool.ini").spawn().expect("PgBouncer is installed");
        Pool { home, process }
    }

    fn url(&self) -> String {
        format!("postgres://postgres@/postgres?host={}", self.home.path("").display())
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[test]
#[ignore = "needs a server"]
fn no_command_leaves_anything_on_a_pooled_connection_or_loses_a_write() {
    let mut engine = Engine::start("postgres");
    engine.run(&format!("CREATE SCHEMA shop; ALTER ROLE postgres SET search_path = shop; SET search_path = shop; {USERS}"));
    let pool = Pool::before(&engine);
    let mut other = patiently(|| postgres::Client::connect(&pool.url(), postgres::NoTls));
    let sandbox = Sandbox::with(USERS);
    sandbox.write("enum.sql", "CREATE TYPE mood AS ENUM ('a'); CREATE TABLE users (id int, m mood, t text COLLATE absent);");
    let mut rows = 0;
    for (words, query, code, added) in [
        ("validate URL", "", 0, 0),
        ("seed s.sql --into URL --rows 5", "", 0, 5),
        ("seed s.sql --into URL --rows 5 --values id=1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16 --values age='x'", "", 2, 0),
        ("seed s.sql --into URL --rows 100000000 --timeout 0.5", "", 3, 0),
        ("find s.sql --on URL --tries 50 --such-that", "SELECT id FROM users WHERE age > 10", 0, 0),
        ("find s.sql --on URL --such-that", "SELECT absent FROM users", 2, 0),
        ("find enum.sql --on URL --such-that", "SELECT 1 FROM users", 2, 0),
    ] {
        let queries: &[&str] = if query.is_empty() { &[] } else { &[query] };
        let mut command = sandbox.command(&words.replace("URL", &pool.url()), queries);
        let mut running = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let status = loop {
            other.batch_execute("INSERT INTO users (age) VALUES (1)").unwrap();
            rows += 1;
            if let Some(status) = running.try_wait().unwrap() {
                break status;
            }
        };
        assert_eq!(status.code(), Some(code), "{words}");
        rows += added;
        let left = other.simple_query(LEFT_BEHIND).unwrap();
        assert!(!left.iter().any(|message| matches!(message, postgres::SimpleQueryMessage::Row(_))), "{words}: {left:?}");
        assert_eq!(engine.column("SELECT count(*) FROM shop.users"), [rows.to_string()], "{words}");
    }
}
