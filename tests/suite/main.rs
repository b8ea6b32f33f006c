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

/// Those that write files are no transcripts, which run in the checkout.
#[test]
fn the_other_commands_of_the_tutorial_succeed_on_the_schema_that_it_shows() {
    let tutorial = include_str!("../../docs/tutorial.md");
    let schema = include_str!("../../schemas/tutorial/club.sql");
    assert!(tutorial.contains(schema));
    let sandbox = support::Sandbox::with(schema);
    let commands: Vec<&str> = tutorial
        .lines()
        .filter_map(|line| line.strip_prefix("fdenum "))
        .collect();
    assert!(!commands.is_empty());
    for command in commands {
        sandbox
            .run(&command.replace("schemas/tutorial/club.sql", "s.sql"))
            .exits(0);
    }
}
