//! Logins, TLS, privileges, and servers that stop answering.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::Sandbox;
use crate::support::engines::{Engine, is_root};

const TABLE: &str = "CREATE TABLE t (a int PRIMARY KEY); INSERT INTO t VALUES (1);";

fn openssl(sandbox: &Sandbox, words: &str) {
    let output = Command::new("openssl")
        .args(words.split_whitespace())
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
}

/// An authority `ca.pem`, its certificate for localhost, and an unrelated authority `other.pem`.
fn certificates() -> Sandbox {
    let sandbox = Sandbox::new();
    let folder = sandbox.path("");
    let signed = "-CA ca.pem -CAkey ca.key -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE";
    for (name, more) in [("ca", ""), ("other", ""), ("server", signed)] {
        openssl(
            &sandbox,
            &format!(
                "req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
            ),
        );
    }
    std::fs::set_permissions(&folder, std::fs::Permissions::from_mode(0o755)).unwrap();
    if is_root() {
        let owner = std::fs::metadata("/var/lib/postgresql").unwrap().uid();
        std::os::unix::fs::chown(sandbox.path("server.key"), Some(owner), None).unwrap();
    }
    sandbox
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

/// `kit` may only read, and only over TLS.
fn check_logins(sandbox: &Sandbox, scheme: &str, place: &str, variable: &str) {
    let validate = |login: &str, host: &str, options: &str| {
        let outcome = sandbox.run(&format!(
            "validate {scheme}://{login}@{host}:{place}?{options}"
        ));
        assert!(
            !(outcome.out.clone() + &outcome.err).contains("hush"),
            "{outcome:?}"
        );
        outcome
    };
    for options in [
        "",
        "sslmode=require",
        "sslmode=verify-full&sslrootcert=ca.pem",
    ] {
        validate("kit:hush%40", "localhost", options)
            .exits(0)
            .says("1 row");
    }
    validate(
        "kit:hush%40",
        "127.0.0.1",
        "sslmode=verify-ca&sslrootcert=ca.pem",
    )
    .exits(0);
    validate(
        "kit:hush%40",
        "127.0.0.1",
        "sslmode=verify-full&sslrootcert=ca.pem",
    )
    .exits(2)
    .says("certificate");
    validate(
        "kit:hush%40",
        "localhost",
        "sslmode=verify-ca&sslrootcert=other.pem",
    )
    .exits(2)
    .says("certificate");
    validate("kit:hush%40", "localhost", "sslmode=disable")
        .exits(2)
        .says("cannot connect");
    validate("kit:hush", "localhost", "")
        .exits(2)
        .says("cannot connect")
        .says("kit");
    let mut from_environment =
        sandbox.command(&format!("validate {scheme}://kit@localhost:{place}"), &[]);
    assert!(
        from_environment
            .env(variable, "hush@")
            .output()
            .unwrap()
            .status
            .success()
    );
}

/// On loopback, with the sandbox's `server.pem` and these lines for pg_hba.conf.
fn postgres_with_tls(sandbox: &Sandbox, hba: &str) -> (Engine, u16) {
    sandbox.write("hba", format!("local all all trust\n{hba}\n"));
    let port = free_port();
    let files = [
        ("hba_file", "hba"),
        ("ssl_cert_file", "server.pem"),
        ("ssl_key_file", "server.key"),
        ("ssl_ca_file", "ca.pem"),
    ];
    let mut options = vec![
        format!("--port={port}"),
        "--listen_addresses=127.0.0.1".to_owned(),
        "--ssl=on".to_owned(),
    ];
    options
        .extend(files.map(|(option, file)| format!("--{option}={}", sandbox.path(file).display())));
    (Engine::start_with("postgres", &options), port)
}

#[test]
#[ignore = "needs a server"]
fn postgres_s_own_recipe_for_certificates_works() {
    let sandbox = certificates();
    for (name, subject) in [("server", "localhost"), ("client", "postgres")] {
        openssl(
            &sandbox,
            &format!("req -new -key server.key -subj /CN={subject} -out {name}.csr"),
        );
        openssl(
            &sandbox,
            &format!("x509 -req -in {name}.csr -CA ca.pem -CAkey ca.key -out {name}.pem"),
        );
    }
    let hba = "hostssl all postgres 127.0.0.1/32 cert\nhostssl all secure 127.0.0.1/32 trust\nhostnossl all plain 127.0.0.1/32 trust";
    let (mut engine, port) = postgres_with_tls(&sandbox, hba);
    engine.run(&format!(
        "{TABLE} CREATE USER secure SUPERUSER; CREATE USER plain SUPERUSER"
    ));
    let check = |login: &str, options: &str| {
        sandbox.run(&format!(
            "check postgres://{login}:{port}/postgres?{options}"
        ))
    };
    for options in [
        "",
        "ssl_max_protocol_version=TLSv1.2",
        "ssl=true&sslrootcert=ca.pem",
    ] {
        check("secure@localhost", options).exits(0);
    }
    check("postgres@localhost", "sslcert=client.pem&sslkey=server.key").exits(0);
    check("secure@127.0.0.1", "ssl=true&sslrootcert=ca.pem")
        .exits(2)
        .says("certificate");
    check(
        "secure@localhost",
        "sslmode=verify-ca&sslrootcert=other.pem",
    )
    .exits(2)
    .says("certificate");
    check("secure@localhost", "ssl=true")
        .exits(2)
        .says("certificate");
    check("plain@localhost", "").exits(0).says("not encrypted");
    assert!(
        !check("kit%3Ahush@localhost", "")
            .exits(2)
            .err
            .contains("hush")
    );
}

#[test]
#[ignore = "needs a server"]
fn a_reader_logs_in_to_postgres_over_tls() {
    let sandbox = certificates();
    let (mut engine, port) =
        postgres_with_tls(&sandbox, "hostssl all all 127.0.0.1/32 scram-sha-256");
    engine.run(&format!(
        "{TABLE} CREATE USER kit PASSWORD 'hush@'; GRANT USAGE ON SCHEMA public TO kit; GRANT SELECT ON t TO kit"
    ));
    check_logins(
        &sandbox,
        "postgres",
        &format!("{port}/postgres"),
        "PGPASSWORD",
    );
    let validate = format!("validate postgres://kit:hush%40@localhost:{port}/postgres");
    engine.run("ALTER TABLE t ENABLE ROW LEVEL SECURITY");
    sandbox.run(&validate).exits(2).says("row-level security");
    engine.run("ALTER TABLE t DISABLE ROW LEVEL SECURITY; CREATE TABLE closed (a int)");
    assert_eq!(
        sandbox
            .run(&validate)
            .exits(2)
            .says("permission denied for table closed")
            .out,
        ""
    );
}

#[test]
#[ignore = "needs a server"]
fn a_reader_logs_in_to_mariadb_over_tls() {
    let sandbox = certificates();
    let port = free_port();
    let mut options = vec![
        format!("--port={port}"),
        "--skip-networking=0".to_owned(),
        "--bind-address=127.0.0.1".to_owned(),
    ];
    options.extend([("cert", "pem"), ("key", "key")].map(|(option, ending)| {
        format!(
            "--ssl-{option}={}.{ending}",
            sandbox.path("server").display()
        )
    }));
    let mut engine = Engine::start_with("mysql", &options);
    engine.run(&format!(
        "{TABLE} CREATE USER kit@localhost IDENTIFIED BY 'hush@' REQUIRE SSL; GRANT SELECT ON judged.* TO kit@localhost"
    ));
    check_logins(&sandbox, "mysql", &format!("{port}/judged"), "MYSQL_PWD");
    engine.run(
        "REVOKE SELECT ON judged.* FROM kit@localhost; GRANT SELECT ON t TO kit@localhost; CREATE TABLE closed (a int)",
    );
    sandbox
        .run(&format!(
            "validate mysql://kit:hush%40@localhost:{port}/judged"
        ))
        .exits(2)
        .says("lacks SELECT");
}

fn await_count(engine: &mut Engine, query: &str, wanted: &str) {
    let has_come = (0..1000).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        engine.column(query) == [wanted]
    });
    assert!(has_come, "{query} never gives {wanted}");
}

#[test]
#[ignore = "needs a server"]
fn a_waiting_query_is_cancelled_and_a_lost_server_gives_no_verdict() {
    for (dialect, lock, waiting) in [
        (
            "postgres",
            "BEGIN; LOCK t",
            "SELECT count(*) FROM pg_locks WHERE NOT granted",
        ),
        (
            "mysql",
            "LOCK TABLES t WRITE",
            "SELECT count(*) FROM information_schema.processlist WHERE state LIKE 'Waiting for table%'",
        ),
    ] {
        let mut engine = Engine::start(dialect);
        engine.run(TABLE);
        engine.run(lock);
        let sandbox = Sandbox::new();
        sandbox
            .run(&format!("validate {} --timeout 3", engine.url()))
            .exits(3)
            .says("incomplete")
            .says("waiting for a lock");
        await_count(&mut engine, waiting, "0");
        let mut command = sandbox.command(&format!("validate {}", engine.url()), &[]);
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        for signal in ["INT", "TERM"] {
            let interrupted = command.spawn().unwrap();
            await_count(&mut engine, waiting, "1");
            let kill = format!("kill -{signal} {}", interrupted.id());
            assert!(
                Command::new("sh")
                    .args(["-c", &kill])
                    .status()
                    .unwrap()
                    .success()
            );
            assert_eq!(
                interrupted.wait_with_output().unwrap().status.code(),
                Some(130)
            );
            await_count(&mut engine, waiting, "0");
        }
        let abandoned = command.spawn().unwrap();
        await_count(&mut engine, waiting, "1");
        engine.kill();
        let output = abandoned.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), &output.stdout[..]),
            (Some(2), &b""[..])
        );
        assert!(
            String::from_utf8_lossy(&output.stderr).contains("connection"),
            "{output:?}"
        );
    }
}

#[test]
fn a_server_that_never_answers_is_given_up_on() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    for scheme in ["postgres", "mysql"] {
        let url = format!(
            "{scheme}://kit:hush@{}/app?connect_timeout=1",
            silent.local_addr().unwrap()
        );
        let outcome = Sandbox::new()
            .run(&format!("check {url}"))
            .exits(2)
            .says("no answer within 1 s");
        assert!(!outcome.err.contains("hush"));
    }
}
