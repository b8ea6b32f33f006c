//! Tests against real PostgreSQL and MariaDB servers. Plain `cargo test` ignores them; `.ci/run` runs them.

mod access;
mod agreement;
mod claims;
mod discover;
mod finding;
mod ids;
mod lint;
mod meaning;
mod migrations;
mod names;
mod pools;
mod replay;
mod reports;
mod seeding;
mod suites;
