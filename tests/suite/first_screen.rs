//! What a person at a terminal sees.

use crate::support::Sandbox;

fn wide_schema() -> String {
    let columns: String = (0..25)
        .map(|number| format!(", column_number_{number} timestamp"))
        .collect();
    (0..30)
        .map(|number| format!("CREATE TABLE table_{number} (id serial PRIMARY KEY{columns});\n"))
        .collect()
}

fn in_80_columns(sandbox: &Sandbox, words: &str) -> String {
    let output = sandbox
        .command(words, &[])
        .env("COLUMNS", "80")
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_large_schema_shows_a_named_part_whose_rows_have_their_parents() {
    let family = "CREATE TABLE users (id serial PRIMARY KEY);
        CREATE TABLE orders (id serial PRIMARY KEY, user_id int NOT NULL REFERENCES users ON DELETE SET NULL);";
    let sandbox = Sandbox::with(&(wide_schema() + family));
    let text = in_80_columns(&sandbox, "s.sql --rows 5");
    assert!(
        text.lines().count() <= 80 && text.lines().all(|line| line.chars().count() <= 80),
        "{text}"
    );
    for part in [
        "s.sql: PostgreSQL, 32 tables, 32 keys, 1 foreign key.\n",
        "One part of it is shown: users, orders. --table NAME picks another.",
        "two orders share a user",
        "one user has no orders",
        "Lint finds 1 error and 0 warnings.",
    ] {
        assert!(text.contains(part), "{part}\n{text}");
    }
    let titles: Vec<&str> = text.lines().filter(|line| line.contains('─')).collect();
    assert!(
        titles.len() > 2 && titles.iter().all(|own| *own == titles[0]),
        "{text}"
    );
    sandbox
        .run("s.sql --table table_3")
        .says("table_3 ─")
        .says("further columns");
}

#[test]
fn the_first_screen_leaves_bits_to_the_statistics() {
    let sandbox = Sandbox::with("CREATE TABLE t (id serial PRIMARY KEY, a int)");
    assert_eq!(sandbox.run("s.sql --rows 5").err, "");
    sandbox
        .run("s.sql --rows 5 --stats")
        .says("widened t.id to 3 bits");
    sandbox
        .run("s.sql --rows 90 --min-rows 90")
        .exits(0)
        .says("None fits on a screen");
}

#[test]
fn formula_has_each_atom_once_with_its_columns() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (id serial PRIMARY KEY UNIQUE, a int NOT NULL); -- fd: id -> a",
    );
    let text = sandbox.run("formula s.sql --bits 4").exits(0).out;
    assert_eq!(text.matches("=(").count(), 1, "{text}");
    assert!(
        text.contains("=({x1…x4},{x5…x8})   id -> a") && text.contains("fd: id -> a"),
        "{text}"
    );
}

#[test]
fn a_long_report_leads_with_its_summary_and_is_cut_only_on_a_terminal() {
    let sandbox = Sandbox::with(&wide_schema());
    let whole = sandbox.run("violate s.sql").exits(0).out;
    assert!(
        whole.lines().next().unwrap().contains(" violations for "),
        "{whole}"
    );
    let screen = sandbox.path("screen");
    let mut console = crate::support::console(Box::new(std::fs::File::create(&screen).unwrap()));
    console.out_is_terminal = true;
    fdenum::cli::run(
        [
            "fdenum".into(),
            "violate".into(),
            sandbox.path("s.sql").into(),
        ],
        &mut console,
    );
    let cut = std::fs::read_to_string(screen).unwrap();
    assert!(
        cut.lines().count() < 105 && whole.lines().count() > 200,
        "{cut}"
    );
    assert!(
        cut.lines()
            .last()
            .unwrap()
            .starts_with("The report goes on for"),
        "{cut}"
    );
}

#[test]
fn a_hundred_instances_are_all_shown() {
    let values: Vec<String> = (1..=100).map(|number| number.to_string()).collect();
    let sandbox = Sandbox::with(&format!(
        "CREATE TABLE t (a int CHECK (a IN ({})))",
        values.join(", ")
    ));
    sandbox
        .run("s.sql --rows 1")
        .says("Instance 100 (1 row)")
        .says("That is all");
    sandbox
        .run("s.sql --rows 1 --nulls")
        .says("of 101 instances");
}

#[test]
fn every_command_fits_the_terminal() {
    let sandbox = Sandbox::with(&wide_schema());
    for command in [
        "s.sql --limit 2 --min-rows 3",
        "sample s.sql",
        "check s.sql",
        "keys s.sql",
        "formula s.sql",
        "seed s.sql --explain",
        "violate s.sql",
        "cover s.sql",
    ] {
        let text = in_80_columns(
            &sandbox,
            &format!("{command} --table table_1 --table table_2"),
        );
        assert!(
            text.lines()
                .all(|line| line.chars().count() <= 80 || line.contains("=({"))
                && !text.is_empty(),
            "{command}\n{text}"
        );
    }
}

#[test]
fn check_shortens_its_witness_and_ends_with_the_verdict() {
    let text = Sandbox::with(&wide_schema()).run("check s.sql").out;
    assert!(
        text.lines().count() < 50 && text.lines().last().unwrap().starts_with("satisfiable"),
        "{text}"
    );
}

#[test]
fn no_instance_names_the_flag_that_gives_some() {
    let sandbox = Sandbox::with("CREATE TABLE t (a int, b int)");
    sandbox
        .run("s.sql --rows 5 --min-rows 5")
        .exits(1)
        .says("--nulls gives some");
    sandbox
        .run("count s.sql --rows 10 --min-rows 10")
        .exits(1)
        .says("--bits 4 gives some");
    Sandbox::with("CREATE TABLE t (a bool PRIMARY KEY)")
        .run("s.sql --min-rows 3")
        .exits(1)
        .says("--min-rows 1 gives some");
}

#[test]
fn keys_gives_a_minimal_cover_and_the_normal_form() {
    let sandbox = Sandbox::with(
        "CREATE TABLE street (city int, name int, zip int); -- fd: street: city, name -> zip
         -- fd: street: zip -> city
         CREATE TABLE t (a int, b int, c int); -- fd: t: a -> b
         -- fd: t: a, b -> c
         -- fd: t: b -> c",
    );
    let tables = sandbox.run("keys s.sql --format json").json()["tables"].clone();
    assert_eq!(
        (&tables[0]["normal_form"], &tables[1]["normal_form"]),
        (&"3NF".into(), &serde_json::Value::Null)
    );
    assert_eq!(
        tables[1]["minimal_cover"],
        serde_json::json!([{"left": ["a"], "right": ["b"]}, {"left": ["b"], "right": ["c"]}])
    );
    sandbox
        .run("keys s.sql")
        .says("needless on the left: b in s.sql:4")
        .says("in 3NF, but not in BCNF")
        .says("not in 3NF");
}

#[test]
fn count_shows_the_ends_of_a_long_list_of_sizes() {
    let sandbox = Sandbox::with("CREATE TABLE t (id INT PRIMARY KEY);");
    let run = sandbox
        .run("count s.sql --rows 64 --bits 6")
        .exits(0)
        .says("44 more sizes")
        .says("| 64 ");
    assert!(run.out.lines().count() < 30);
}

#[test]
fn a_unique_key_is_shown_whole_and_match_full_is_no_check() {
    let sandbox = Sandbox::with(
        "CREATE TABLE u (id serial PRIMARY KEY, a int, b int, c int, dd int, ee int, UNIQUE (dd, ee));
         CREATE TABLE c (id serial PRIMARY KEY, x int, y int, FOREIGN KEY (x, y) REFERENCES u (dd, ee) MATCH FULL);
         CREATE TABLE w (id serial PRIMARY KEY, a int, b int, c int, ff int, gg int, UNIQUE (ff, gg));",
    );
    sandbox
        .run("s.sql --rows 5")
        .says("1 foreign key.")
        .says("ff  gg");
    sandbox.run("explore s.sql --output page.html").exits(0);
    let page = std::fs::read_to_string(sandbox.path("page.html")).unwrap();
    assert!(
        page.contains("NULL in all its columns needs no parent")
            && !page.contains("NULL in x needs")
    );
}
