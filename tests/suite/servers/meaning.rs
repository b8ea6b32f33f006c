//! The engines confirm what the other tests take them to mean.

use std::collections::HashMap;

use crate::support::Sandbox;
use crate::support::engines::Engine;
use crate::support::fixtures::{POSTGRES_PRELUDE, SmallCase, facts};

#[test]
#[ignore = "needs a server"]
fn the_facts_are_true_and_the_scripts_of_the_cases_load() {
    for dialect in ["sqlite", "postgres", "mysql"] {
        let mut engine = Engine::start(dialect);
        if dialect == "postgres" {
            POSTGRES_PRELUDE.lines().for_each(|line| engine.run(line));
        }
        for fact in facts(dialect).filter(|_| dialect != "sqlite") {
            assert_eq!(
                engine.column(&format!("SELECT CASE WHEN {fact} THEN 'true' END")),
                ["true"],
                "{fact}"
            );
        }
        for case in SmallCase::all() {
            if case.text("dialect") == dialect
                && case.keys.contains_key("loads")
                && !case.keys.contains_key("declines")
            {
                engine.reset();
                engine.run(case.text("ddl"));
                engine.run(&case.run().exits(0).out);
            }
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn the_classic_collations_take_the_same_characters_for_equal() {
    let mut engine = Engine::start("mysql");
    for (charset, source, last) in [("utf8mb4", "utf32", 0xd7ff), ("latin1", "latin1", 0xff)] {
        let letter = format!("convert(char(seq USING {source}) USING {charset})");
        let query = format!(
            "SELECT concat(hex(weight_string({letter})), {letter}) FROM seq_35_to_{last} WHERE seq NOT IN (44, 127)"
        );
        let mut classes = HashMap::<String, Vec<char>>::new();
        for mut line in engine.column(&query) {
            let character = line.pop().unwrap();
            classes.entry(line).or_default().push(character);
        }
        // Each class is one letter and no two are: both directions of the dependency hold.
        let rows = classes.iter().flat_map(|(weight, members)| {
            members
                .iter()
                .map(move |member| format!("w{weight},x{member}x\n"))
        });
        let sandbox = Sandbox::with(&format!(
            "CREATE TABLE t (weight varchar(9), letter varchar(3)) DEFAULT CHARSET={charset};\n-- fd: weight -> letter\n-- fd: letter -> weight"
        ));
        sandbox.write(
            "t.csv",
            format!("weight,letter\n{}", rows.collect::<String>()),
        );
        sandbox.run("validate s.sql t.csv --strict").exits(0);
    }
}
