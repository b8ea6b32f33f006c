//! Real databases to judge by. The servers are started for each test, and listen only on a socket of their own.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use fdenum::rusqlite::Connection;
use mysql::prelude::Queryable;
use tempfile::TempDir;

enum Client {
    Sqlite(Connection),
    Postgres(Box<postgres::Client>),
    Mysql(mysql::Conn),
}

pub struct Engine {
    pub dialect: &'static str,
    client: Client,
    server: Option<Child>,
    folder: TempDir,
}

/// PostgreSQL and PgBouncer do not run as root.
pub fn as_postgres(program: impl AsRef<OsStr>, folder: &Path) -> Command {
    let mut command = Command::new(program);
    if let Some(owner) = fs::metadata("/var/lib/postgresql")
        .ok()
        .filter(|_| is_root())
    {
        std::os::unix::fs::chown(folder, Some(owner.uid()), Some(owner.gid())).unwrap();
        command.uid(owner.uid()).gid(owner.gid());
    }
    command
        .current_dir(folder)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command
}

/// From the folder that `FDENUM_POSTGRES` names, or else Debian's newest.
fn postgres_program(name: &str, folder: &Path) -> Command {
    let of_debian = || {
        let versions = fs::read_dir("/usr/lib/postgresql").expect("PostgreSQL is installed");
        versions
            .map(|entry| entry.unwrap().path())
            .max()
            .unwrap()
            .join("bin")
    };
    as_postgres(
        std::env::var_os("FDENUM_POSTGRES")
            .map_or_else(of_debian, PathBuf::from)
            .join(name),
        folder,
    )
}

pub fn is_root() -> bool {
    tempfile::tempfile().unwrap().metadata().unwrap().uid() == 0
}

pub fn patiently<T, E>(connect: impl Fn() -> Result<T, E>) -> T {
    let attempt = |_| {
        connect()
            .map_err(|_| std::thread::sleep(Duration::from_millis(100)))
            .ok()
    };
    (0..600).find_map(attempt).expect("the server starts")
}

impl Engine {
    pub fn start(dialect: &'static str) -> Engine {
        Engine::start_with(dialect, &[])
    }

    /// With further options for the server.
    pub fn start_with(dialect: &'static str, options: &[String]) -> Engine {
        let folder = TempDir::new().unwrap();
        let home = folder.path().to_str().unwrap();
        let (client, server) = match dialect {
            "postgres" => {
                let setup = [
                    "-D",
                    "data",
                    "-U",
                    "postgres",
                    "-A",
                    "trust",
                    "-E",
                    "UTF8",
                    "--locale",
                    "C.UTF-8",
                    "--no-sync",
                ];
                assert!(
                    postgres_program("initdb", folder.path())
                        .args(setup)
                        .status()
                        .unwrap()
                        .success()
                );
                let settings = [
                    "-D",
                    "data",
                    "-k",
                    home,
                    "-h",
                    "",
                    "-F",
                    "-c",
                    "timezone=UTC",
                ];
                let server = postgres_program("postgres", folder.path())
                    .args(settings)
                    .args(options)
                    .spawn()
                    .unwrap();
                let port = options
                    .iter()
                    .find_map(|option| option.strip_prefix("--port="))
                    .unwrap_or("5432");
                let client = patiently(|| {
                    postgres::Client::connect(
                        &format!("host={home} port={port} user=postgres"),
                        postgres::NoTls,
                    )
                });
                (Client::Postgres(Box::new(client)), Some(server))
            }
            "mysql" => {
                // A server that starts deletes the temporary tables that it finds, those of others too.
                let mut common = vec![
                    "--no-defaults".to_owned(),
                    format!("--datadir={home}/data"),
                    format!("--tmpdir={home}"),
                ];
                common.extend(is_root().then(|| "--user=root".to_owned()));
                let setup = ["--auth-root-authentication-method=normal", "--skip-test-db"];
                let installed = Command::new("mariadb-install-db")
                    .args(&common)
                    .args(setup)
                    .output()
                    .expect("MariaDB is installed");
                assert!(
                    installed.status.success(),
                    "{}",
                    String::from_utf8_lossy(&installed.stderr)
                );
                let socket = format!("{home}/socket");
                let settings = [
                    "--skip-networking",
                    "--innodb-flush-log-at-trx-commit=0",
                    "--innodb-file-per-table=0",
                    "--skip-sync-frm",
                    "--character-set-server=utf8mb4",
                ];
                let mut server = Command::new("/usr/sbin/mariadbd");
                server
                    .args(&common)
                    .arg(format!("--socket={socket}"))
                    .args(settings)
                    .args(options)
                    .stderr(Stdio::null());
                let server = server.spawn().unwrap();
                let client = patiently(|| {
                    mysql::Conn::new(
                        mysql::OptsBuilder::new()
                            .socket(Some(&socket))
                            .user(Some("root")),
                    )
                });
                (Client::Mysql(client), Some(server))
            }
            _ => (Client::Sqlite(Connection::open_in_memory().unwrap()), None),
        };
        let mut engine = Engine {
            dialect,
            client,
            server,
            folder,
        };
        engine.reset();
        engine
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// What fdenum is given to reach it.
    pub fn url(&self) -> String {
        self.url_of(if self.dialect == "postgres" {
            "postgres"
        } else {
            "root"
        })
    }

    pub fn url_of(&self, user: &str) -> String {
        let home = self.folder.path().display();
        match self.dialect {
            "postgres" => format!("postgres://{user}@/postgres?host={home}"),
            "mysql" => format!("mysql://{user}@localhost/judged?socket={home}/socket"),
            _ => format!("{home}/judged.db"),
        }
    }

    /// A script that may have commands for the server's own client.
    #[track_caller]
    pub fn run_in_client(&mut self, script: &str) {
        let mut client = match self.dialect {
            "postgres" => postgres_program("psql", self.folder.path()),
            "mysql" => Command::new("mariadb"),
            _ => return self.run(script),
        };
        if self.dialect == "postgres" {
            client.args(["-Xq", "-v", "ON_ERROR_STOP=1", &self.url()]);
        } else {
            client
                .args(["--no-defaults", "-u", "root", "-S"])
                .arg(self.path("socket"))
                .arg("judged");
        }
        fs::write(self.path("script.sql"), script).unwrap();
        let output = client
            .stdin(fs::File::open(self.path("script.sql")).unwrap())
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{} in\n{script}",
            String::from_utf8_lossy(&output.stderr)
        );
    }

    /// As the server's own tool writes it.
    pub fn dump(&self, options: &[&str]) -> Vec<u8> {
        let mut tool = if self.dialect == "postgres" {
            postgres_program("pg_dump", self.folder.path())
        } else {
            Command::new("mariadb-dump")
        };
        if self.dialect == "postgres" {
            tool.arg(self.url());
        } else {
            tool.args(["--no-defaults", "-u", "root", "-S"])
                .arg(self.path("socket"))
                .arg("judged");
        }
        let output = tool.args(options).stdout(Stdio::piped()).output().unwrap();
        assert!(output.status.success());
        output.stdout
    }

    /// Leaves an empty database.
    pub fn reset(&mut self) {
        match &mut self.client {
            Client::Sqlite(_) => {
                self.client = Client::Sqlite(Connection::open_in_memory().unwrap());
                _ = fs::remove_file(self.path("judged.db"));
                self.client = Client::Sqlite(Connection::open(self.path("judged.db")).unwrap());
                self.run("PRAGMA synchronous = OFF; PRAGMA foreign_keys = ON");
            }
            Client::Postgres(_) => {
                self.run("ROLLBACK; RESET ALL");
                for name in
                    self.column("SELECT quote_ident(nspname) FROM pg_namespace WHERE nspname !~ '^(pg_|information_)'")
                {
                    self.run(&format!("DROP SCHEMA {name} CASCADE"));
                }
                self.run("CREATE SCHEMA public");
            }
            Client::Mysql(_) => {
                self.run("DROP DATABASE IF EXISTS judged; CREATE DATABASE judged; USE judged")
            }
        }
    }

    /// The first column of the rows that some statements give, as text.
    pub fn attempt(&mut self, sql: &str) -> Result<Vec<String>, String> {
        let null = || "NULL".to_owned();
        match &mut self.client {
            Client::Sqlite(db) if sql.starts_with("SELECT") => {
                let query = format!(
                    "WITH answer(value) AS ({sql}) SELECT coalesce(CAST(value AS TEXT), 'NULL') FROM answer"
                );
                db.prepare(&query)
                    .and_then(|mut query| query.query_map([], |row| row.get(0))?.collect())
                    .map_err(|error| error.to_string())
            }
            Client::Sqlite(db) => db
                .execute_batch(sql)
                .map(|()| Vec::new())
                .map_err(|error| error.to_string()),
            Client::Postgres(client) => {
                let first = |message| match message {
                    postgres::SimpleQueryMessage::Row(row) => {
                        Some(row.get(0).map_or_else(null, str::to_owned))
                    }
                    _ => None,
                };
                Ok(client
                    .simple_query(sql)
                    .map_err(|error| format!("{error:?}"))?
                    .into_iter()
                    .filter_map(first)
                    .collect())
            }
            Client::Mysql(client) => {
                let mut results = client.query_iter(sql).map_err(|error| error.to_string())?;
                let mut values = Vec::new();
                while let Some(rows) = results.iter() {
                    for row in rows {
                        values.push(
                            row.map_err(|error| error.to_string())?
                                .get::<Option<String>, _>(0)
                                .flatten()
                                .unwrap_or_else(null),
                        );
                    }
                }
                Ok(values)
            }
        }
    }

    #[track_caller]
    pub fn column(&mut self, sql: &str) -> Vec<String> {
        self.attempt(sql)
            .unwrap_or_else(|error| panic!("{error} in\n{sql}"))
    }

    #[track_caller]
    pub fn run(&mut self, sql: &str) {
        self.column(sql);
    }

    /// Ends the server at once, as a crash would.
    pub fn kill(&mut self) {
        if let Some(mut server) = self.server.take() {
            if self.dialect == "postgres" {
                _ = postgres_program("pg_ctl", self.folder.path())
                    .args(["-D", "data", "-m", "immediate", "stop"])
                    .status();
            }
            _ = server.kill();
            _ = server.wait();
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.kill();
    }
}
