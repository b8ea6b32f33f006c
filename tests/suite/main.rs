//! All tests that run the real program or the public library, in one binary so that it is linked once.

mod answers;
mod cover;
mod data_files;
mod dialects;
mod diff;
mod discover;
mod dumps;
mod engine_cases;
mod explore;
mod expressions;
mod faults;
mod find;
mod first_screen;
mod fuzz;
mod layers;
mod library;
mod lint;
mod listing;
mod logic;
mod migrations;
mod output;
mod queries;
mod reading;
mod references;
mod sampling;
mod scope;
mod seed_settings;
mod seeding;
mod seeding_lifelike;
#[cfg(all(unix, feature = "postgres", feature = "mysql"))]
mod servers;
mod statements;
mod support;
mod validation;
mod violate;

#[test]
fn transcripts_in_the_docs_are_real() {
    trycmd::TestCases::new().case("README.md").case("docs/*.md");
}
