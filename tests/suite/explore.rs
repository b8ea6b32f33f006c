//! What `explore` puts into its page. `tests/page` looks at it in a browser.

use std::fs;

use serde_json::Value as Json;

use crate::support::brute::size;
use crate::support::case::{Case, Instance, Row, Rule, on};
use crate::support::{Sandbox, seeds};

fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().unwrap().iter()
}

fn position(number: &Json) -> usize {
    number.as_u64().unwrap() as usize
}

fn report(sandbox: &Sandbox, flags: &str) -> Json {
    sandbox
        .run(&format!("explore {flags} --output page.html"))
        .exits(0);
    let page = fs::read_to_string(sandbox.path("page.html")).unwrap();
    let (_, rest) = page.split_once(r#"id="report">"#).unwrap();
    serde_json::from_str(&rest[..rest.find('<').unwrap()]).unwrap()
}

fn row(report: &Json, number: &Json) -> Row {
    let cell = |text: &Json| crate::support::case::cell(&text.as_str()?.parse().unwrap());
    items(&report["rows"][position(number)]).map(cell).collect()
}

fn instance(case: &Case, report: &Json, example: &Json) -> Instance {
    let mut tables = vec![Vec::new(); case.tables.len()];
    for entry in items(&example["tables"]) {
        let rows: &mut Vec<Row> = &mut tables[position(&entry[0])];
        rows.extend(items(&entry[1]).map(|number| row(report, number)));
        rows.sort();
    }
    tables
}

#[test]
fn allowed_rows_are_valid_and_what_follows_is_never_refuted() {
    let mut allowed = 0;
    for seed in seeds(30) {
        let case = Case::random(seed, 1 + seed as usize % 3);
        let report = report(&Sandbox::with(&case.sql()), "s.sql --rows 1");
        let valid: Vec<Instance> = case
            .random_instances()
            .filter(|own| case.accepts(own))
            .collect();
        for (id, table) in items(&report["tables"]).enumerate() {
            for example in items(&table["constraints"]).flat_map(|own| items(&own["allowed"])) {
                assert!(
                    case.accepts(&instance(&case, &report, example)),
                    "{}{example}",
                    case.sql()
                );
                allowed += 1;
            }
            for pair in items(&table["pairs"]) {
                let rows = [0, 1].map(|own| row(&report, &pair["rows"][own]));
                let differs =
                    (0..rows[0].len()).filter(|&own| on(&rows[0], &[own]) != on(&rows[1], &[own]));
                assert!(differs.eq(items(&pair["differs"]).map(position)));
                let mut own = case
                    .rules
                    .iter()
                    .filter(|(table, rule)| *table == id && !matches!(rule, Rule::Reference(..)));
                assert!(
                    own.all(|(_, rule)| rule.holds(&rows, None)),
                    "{}{pair}",
                    case.sql()
                );
            }
            for step in items(&table["dependencies"]) {
                let [left, right] =
                    ["left", "right"].map(|side| items(&step[side]).map(position).collect());
                let rule = Rule::Dependency(left, right, None);
                assert!(
                    valid.iter().all(|own| rule.holds(&own[id], None)),
                    "{}{step}",
                    case.sql()
                );
            }
        }
    }
    assert!(allowed > 100);
}

#[test]
fn each_size_has_its_count_and_its_first_instances() {
    for solved in crate::support::brute::Solved::random(seeds(25)) {
        let report = report(&solved.sandbox, &solved.flags);
        let mut listed = solved.listed("enumerate", "").into_iter().peekable();
        for own in items(&report["parts"][0]["sizes"]) {
            let alike: Vec<Instance> =
                std::iter::from_fn(|| listed.next_if(|next| size(next) == position(&own["rows"])))
                    .collect();
            assert_eq!(
                own["count"].as_str().unwrap().replace(',', ""),
                alike.len().to_string(),
                "{solved}"
            );
            let first: Vec<Instance> = items(&own["instances"])
                .map(|own| instance(&solved.case, &report, own))
                .collect();
            assert_eq!(first, alike[..alike.len().min(5)], "{solved}");
        }
        assert!(listed.next().is_none(), "{solved}");
    }
}

#[test]
fn a_file_is_replaced_only_when_asked_and_never_if_it_is_the_schema() {
    let schema = "CREATE TABLE t (id serial PRIMARY KEY)";
    let sandbox = Sandbox::with(schema);
    sandbox.write("page.html", "mine");
    sandbox
        .run("explore s.sql --output page.html")
        .exits(2)
        .says("--force replaces it");
    sandbox
        .run("explore s.sql --output page.html --force --rows other=1")
        .exits(2);
    sandbox
        .run("explore s.sql --output ./s.sql --force")
        .exits(2)
        .says("made from");
    sandbox
        .run("explore s.sql --output missing/page.html")
        .exits(2)
        .says("missing/page.html");
    let read = |name| fs::read_to_string(sandbox.path(name)).unwrap();
    assert_eq!([read("page.html"), read("s.sql")], ["mine", schema]);
    sandbox
        .run("explore s.sql --output page.html --force")
        .exits(0);
    sandbox.run("explore s.sql --output again.html").exits(0);
    assert!(
        read("page.html").starts_with("<!doctype html>") && read("page.html") == read("again.html")
    );
}
