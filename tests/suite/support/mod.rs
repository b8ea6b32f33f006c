//! Runs the program in a folder of its own.

pub mod brute;
pub mod case;
#[cfg(all(unix, feature = "postgres", feature = "mysql"))]
pub mod engines;
pub mod fixtures;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use fdenum::rusqlite::Connection;
use serde_json::Value as Json;
use tempfile::TempDir;

pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Sandbox(TempDir::new().unwrap())
    }

    /// With this text as `s.sql`.
    pub fn with(schema: &str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("s.sql", schema);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn database(&self, name: &str) -> Connection {
        Connection::open(self.path(name)).unwrap()
    }

    pub fn files(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `words` are split at spaces; each of `more` is one argument.
    pub fn command(&self, words: &str, more: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fdenum"));
        command
            .args(words.split_whitespace())
            .args(more)
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env_remove("COLUMNS");
        command
    }

    pub fn run_with(&self, words: &str, more: &[&str]) -> Outcome {
        let output = self.command(words, more).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let run = Outcome {
            code: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        };
        assert!(
            !run.err.contains("panicked"),
            "{words} {more:?}: {}",
            run.err
        );
        run
    }

    pub fn run(&self, words: &str) -> Outcome {
        self.run_with(words, &[])
    }

    /// The number of instances of `s.sql`, on which listing and counting must agree.
    pub fn total(&self, flags: &str, more: &[&str]) -> usize {
        let listed = self.run_with(&format!("s.sql --format bits --strict {flags}"), more);
        assert!(listed.code <= 1, "{listed:?}");
        let counted = self
            .run_with(&format!("count s.sql --format json {flags}"), more)
            .json();
        assert_eq!(counted["total"], listed.out.lines().count().to_string());
        listed.out.lines().count()
    }

    /// The values of each column of the first table.
    pub fn values(&self, flags: &str) -> Vec<Json> {
        let report = self
            .run(&format!("formula s.sql --format json --strict {flags}"))
            .exits(0)
            .json();
        report["tables"][0]["columns"]
            .as_array()
            .unwrap()
            .iter()
            .map(|column| column["values"].clone())
            .collect()
    }
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.out.contains(text) || self.err.contains(text),
            "no `{text}` in:\n{}{}",
            self.out,
            self.err
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    pub fn json_lines(&self) -> Vec<Json> {
        self.out
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn sorted_lines(&self) -> Vec<&str> {
        let mut lines: Vec<&str> = self.out.lines().collect();
        lines.sort_unstable();
        lines
    }
}

/// The seeds of a property test. `FDENUM_CASES` multiplies their number, for a longer run.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("FDENUM_CASES").map_or(1, |factor| factor.parse().unwrap())
}

/// One string of each object in a list.
pub fn strings<'a>(list: &'a Json, key: &str) -> Vec<&'a str> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].as_str().unwrap())
        .collect()
}

/// For a run in this process, with no terminal and no notes.
pub fn console(out: Box<dyn std::io::Write>) -> fdenum::cli::Console {
    fdenum::cli::Console {
        out,
        err: Box::new(std::io::sink()),
        answers: None,
        colours_out: false,
        colours_err: false,
        shows_progress: false,
        out_is_terminal: false,
        width: None,
        held_warnings: Vec::new(),
        interrupt: Default::default(),
        note_at_once: |_| {},
        on_time_limit: Box::new(drop),
    }
}
