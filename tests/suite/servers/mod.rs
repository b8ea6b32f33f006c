//! Tests against real PostgreSQL and MariaDB servers. Plain `cargo test` ignores them; `.ci/run` runs them.

mod access;
mod agreement;
mod finding;
mod meaning;
mod replay;
mod seeding;

mod suites;
