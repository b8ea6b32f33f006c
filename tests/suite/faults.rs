//! Limits, closed pipes, full disks and interruptions.

use std::io::Read;
use std::process::{Child, Stdio};

use crate::support::Sandbox;

const ENDLESS: &str = "CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT);";

fn nested(depth: usize) -> String {
    format!(
        "CREATE TABLE t (a INT CHECK ({}a > 0{}));",
        "(a < 9 AND NOT ".repeat(depth / 2),
        ")".repeat(depth / 2)
    )
}

#[test]
fn each_limit_is_named_and_can_be_reached() {
    let columns = |count: usize| {
        format!(
            "CREATE TABLE t ({});",
            (0..count)
                .map(|column| format!("c{column} INT"))
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    let tables = |count: usize| {
        (0..count)
            .map(|table| format!("CREATE TABLE t{table} (a INT);\n"))
            .collect::<String>()
    };
    let parentheses = |depth: usize| {
        format!(
            "CREATE TABLE t (a INT CHECK ({}a{}));",
            "(".repeat(depth),
            ")".repeat(depth)
        )
    };
    for (within, beyond, message) in [
        (columns(2000), columns(2001), "2,000 columns"),
        (tables(10_000), tables(10_001), "10,000 tables"),
        (parentheses(200), parentheses(201), "200 deep"),
        (nested(198), nested(400), "200 deep"),
        (
            nested(2),
            format!(
                "CREATE TABLE t (a INT CHECK (a{} > 0));",
                " + 1".repeat(20_000)
            ),
            "200 deep",
        ),
        (
            nested(2),
            format!("CREATE TABLE t (a INT CHECK ({}a));", "NOT ".repeat(20_000)),
            "200 deep",
        ),
    ] {
        Sandbox::with(&within)
            .run("s.sql --limit 1 --format bits")
            .exits(0);
        Sandbox::with(&beyond)
            .run("s.sql --limit 1 --format bits")
            .exits(2)
            .says(message);
    }
    let sandbox = Sandbox::with(ENDLESS);
    assert_eq!(
        sandbox
            .run("s.sql --min-rows 10000 --limit 1 --format bits")
            .exits(0)
            .out
            .split(',')
            .count(),
        10_000
    );
    sandbox
        .run("s.sql --rows 10001")
        .exits(2)
        .says("10,000 rows");
    sandbox
        .run_with("--formula", &[&"(".repeat(5000)])
        .exits(2)
        .says("200 deep");
    std::fs::File::create(sandbox.path("huge.sql"))
        .unwrap()
        .set_len((1 << 30) + 1)
        .unwrap();
    sandbox.run("huge.sql").exits(2).says("1 GiB");
}

#[test]
fn a_search_that_is_cut_short_says_so() {
    let sandbox = Sandbox::with(ENDLESS);
    let output = sandbox
        .command("s.sql --rows 50 --format bits --timeout 0.2", &[])
        .stdout(Stdio::null())
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&output.stderr).contains("incomplete"));
}

/// Once it has begun to write.
fn running(sandbox: &Sandbox, words: &str) -> Child {
    let mut child = sandbox
        .command(words, &[])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut [0; 1])
        .unwrap();
    child
}

#[test]
fn a_closed_pipe_ends_the_run_quietly_and_keeps_a_verdict() {
    let sandbox = Sandbox::with(ENDLESS);
    let mut child = running(&sandbox, "s.sql --rows 50 --format jsonl");
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    let notes = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success()
            && notes.contains("will not end in practice")
            && notes.lines().all(|line| line.starts_with("note:")),
        "{notes}"
    );
    sandbox.write(
        "t.csv",
        format!(
            "id,a,b\n{}",
            (0..20_000)
                .map(|row| format!("{},1,1\n", row / 2))
                .collect::<String>()
        ),
    );
    let mut child = running(&sandbox, "validate s.sql t.csv --examples 10000");
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[cfg(unix)]
fn signal(child: &Child, name: &str) {
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_run_even_while_it_waits_on_a_pipe() {
    let sandbox = Sandbox::with(ENDLESS);
    let mut child = running(&sandbox, "s.sql --rows 50 --format jsonl");
    signal(&child, "INT");
    let _unread = child.stdout.take();
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[cfg(unix)]
#[test]
fn a_killed_run_leaves_only_whole_databases() {
    for name in ["INT", "KILL"] {
        let sandbox = Sandbox::with(ENDLESS);
        let mut child = sandbox
            .command("s.sql --rows 50 --all --sqlite out", &[])
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while sandbox.files("out").len() < 20 {
            assert!(child.try_wait().unwrap().is_none());
        }
        signal(&child, name);
        child.wait().unwrap();
        let files = sandbox.files("out");
        assert!(name == "KILL" || files.iter().all(|file| file.ends_with(".db")));
        for file in files.iter().filter(|file| file.ends_with(".db")) {
            assert!(
                sandbox
                    .database(&format!("out/{file}"))
                    .query_row("SELECT count(*) FROM t", [], |row| row.get::<_, i64>(0))
                    .unwrap()
                    > 0
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::with(ENDLESS);
    for words in ["s.sql", "s.sql --format bits", "count s.sql", "check s.sql"] {
        let output = sandbox
            .command(words, &[])
            .stdout(std::fs::File::create("/dev/full").unwrap())
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2), "{words}");
    }
    // A limit on the size of files fails a write as a full disk does.
    let script = format!(
        "trap '' XFSZ; ulimit -f 1; exec '{}' s.sql --limit 3 --sqlite out",
        env!("CARGO_BIN_EXE_fdenum")
    );
    let output = std::process::Command::new("sh")
        .args(["-c", &script])
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    assert_eq!(
        (output.status.code(), sandbox.files("out")),
        (Some(2), vec![])
    );
}

#[test]
fn mistakes_get_a_suggestion_and_help_is_at_hand() {
    let sandbox = Sandbox::with(ENDLESS);
    sandbox
        .run("cuont s.sql")
        .exits(2)
        .says("did you mean `count`?");
    sandbox
        .run("s.sql --table tt")
        .exits(2)
        .says("did you mean `t`?");
    sandbox.run("s.sql --shard 0/2").exits(2).says("i from 1");
    sandbox.run("--help").exits(0).says("Examples:");
    sandbox.run("completions bash").exits(0).says("--min-rows");
    sandbox.run("man").exits(0).says("FDENUM VALIDATE");
}
