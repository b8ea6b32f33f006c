//! Listing, counting, shards and `--distinct` against brute force.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::brute::{self, Solved, product, size};
use crate::support::case::{Case, Cell, Instance, Rule};
use crate::support::{Sandbox, seeds};

fn counted(solved: &Solved, flags: &str) -> BTreeMap<usize, usize> {
    let report = solved
        .sandbox
        .run(&format!("count {} {flags} --format json", solved.flags))
        .json();
    assert_eq!(report["exact"], true);
    report["by_size"]
        .as_object()
        .unwrap()
        .iter()
        .map(|(size, count)| {
            (
                size.parse().unwrap(),
                count.as_str().unwrap().parse().unwrap(),
            )
        })
        .collect()
}

fn by_size<'a>(instances: impl IntoIterator<Item = &'a Instance>) -> BTreeMap<usize, usize> {
    let mut counts = BTreeMap::new();
    for instance in instances {
        *counts.entry(size(instance)).or_default() += 1;
    }
    counts
}

#[test]
fn every_instance_comes_once_smallest_first_and_is_counted() {
    for solved in Solved::random(seeds(100)) {
        let listed = solved.listed("enumerate", "");
        assert!(listed.is_sorted_by_key(size), "{solved}");
        solved.assert_exactly(listed);
        assert_eq!(counted(&solved, ""), by_size(&solved.instances), "{solved}");
    }
}

#[test]
fn shards_are_disjoint_and_complete() {
    for solved in Solved::random(seeds(40)) {
        solved.assert_exactly(
            (1..=3)
                .flat_map(|shard| solved.listed("enumerate", &format!("--shard {shard}/3")))
                .collect(),
        );
    }
}

fn permutations(values: &[Cell]) -> Vec<Vec<Cell>> {
    product(&vec![values.to_vec(); values.len()])
        .into_iter()
        .filter(|image| values.iter().all(|value| image.contains(value)))
        .collect()
}

/// For each renaming: by table and column, what each value becomes.
fn renamings(solved: &Solved) -> Vec<BTreeMap<(usize, usize, Cell), Cell>> {
    let Solved { case, values, .. } = solved;
    let mut classes: Vec<BTreeSet<(usize, usize)>> = values
        .iter()
        .enumerate()
        .flat_map(|(table, columns)| (0..columns.len()).map(move |column| [(table, column)].into()))
        .collect();
    let mut pinned = BTreeSet::new();
    for (table, rule) in &case.rules {
        pinned.extend(
            rule.condition()
                .iter()
                .flat_map(|condition| condition.columns())
                .map(|column| (*table, column)),
        );
        let Rule::Reference(columns, parent, targets) = rule else {
            continue;
        };
        for ends in columns
            .iter()
            .zip(targets)
            .map(|(&column, &target)| [(*table, column), (*parent, target)])
        {
            let merged = classes
                .extract_if(.., |class| ends.iter().any(|end| class.contains(end)))
                .flatten()
                .collect();
            classes.push(merged);
        }
    }
    classes.retain(|class| {
        class.iter().all(|&(table, column)| {
            !pinned.contains(&(table, column)) && !case.tables[table][column]
        })
    });
    let of_class = |class: &BTreeSet<(usize, usize)>| {
        let own: Vec<Cell> = class
            .iter()
            .flat_map(|&(table, column)| values[table][column].clone())
            .filter(Option::is_some)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let entries = |image: Vec<Cell>| {
            class
                .iter()
                .flat_map(|&(table, column)| {
                    own.iter()
                        .zip(image.clone())
                        .map(move |(&from, to)| ((table, column, from), to))
                })
                .collect::<Vec<_>>()
        };
        permutations(&own)
            .into_iter()
            .map(entries)
            .collect::<Vec<_>>()
    };
    let choices: Vec<_> = classes.iter().map(of_class).collect();
    if choices.iter().map(Vec::len).product::<usize>() > 1200 {
        Vec::new()
    } else {
        product(&choices)
            .into_iter()
            .map(|parts| parts.concat().into_iter().collect())
            .collect()
    }
}

#[test]
fn distinct_lists_one_instance_of_each_class_under_renaming() {
    let mut tried = 0;
    for solved in Solved::random(seeds(80)) {
        let renamings = renamings(&solved);
        if renamings.is_empty() {
            continue;
        }
        let listed = solved.listed("enumerate", "--distinct");
        let mut reached = Vec::new();
        for instance in &listed {
            let image = |renaming: &BTreeMap<_, Cell>| {
                let row = |table: usize, row: &Vec<Cell>| {
                    row.iter()
                        .enumerate()
                        .map(|(column, &cell)| {
                            *renaming.get(&(table, column, cell)).unwrap_or(&cell)
                        })
                        .collect()
                };
                instance
                    .iter()
                    .enumerate()
                    .map(|(table, rows)| {
                        rows.iter()
                            .map(|own| row(table, own))
                            .collect::<BTreeSet<_>>()
                            .into_iter()
                            .collect()
                    })
                    .collect()
            };
            reached.extend(renamings.iter().map(image).collect::<BTreeSet<Instance>>());
        }
        solved.assert_exactly(reached);
        assert_eq!(counted(&solved, "--distinct"), by_size(&listed), "{solved}");
        let shares: Vec<Instance> = (1..=2)
            .flat_map(|shard| solved.listed("enumerate", &format!("--distinct --shard {shard}/2")))
            .collect();
        assert!(
            shares.len() == listed.len() && listed.iter().all(|instance| shares.contains(instance)),
            "{solved}"
        );
        tried += 1;
    }
    assert!(tried > 40);
}

fn sizes(schema: &str, flags: &str) -> Vec<String> {
    let report = Sandbox::with(schema)
        .run(&format!("count s.sql --format json {flags}"))
        .exits(0)
        .json();
    report["by_size"]
        .as_object()
        .unwrap()
        .values()
        .map(|count| count.as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn counts_match_the_oeis() {
    let link = "CREATE TABLE link (a INT, b INT, PRIMARY KEY (a, b));";
    assert_eq!(
        sizes(link, "--rows 8 --bits 3 --distinct"),
        ["1", "3", "6", "16", "34", "90", "211", "558"],
        "A049311"
    );
    let node = "CREATE TABLE node (id INT PRIMARY KEY, next INT NOT NULL REFERENCES node);";
    assert_eq!(
        sizes(node, "--rows 6 --distinct"),
        ["1", "3", "7", "19", "47", "130"],
        "A001372"
    );
    assert_eq!(
        sizes(
            include_str!("../../benches/workloads/latin.sql"),
            "--rows 6 --bits 2"
        )[5],
        "5728896"
    );
}

#[test]
fn counts_need_no_listing_at_any_width() {
    let values = 1u128 << 32;
    assert_eq!(
        sizes(
            "CREATE TABLE t (a BIGINT NOT NULL UNIQUE, b BIGINT NOT NULL UNIQUE);",
            "--rows 2 --bits 32"
        )[1],
        (values * (values - 1) / 2 * values * (values - 1)).to_string()
    );
    let ordered =
        "CREATE TABLE t (starts BIGINT NOT NULL, ends BIGINT NOT NULL, CHECK (starts < ends));";
    assert_eq!(
        sizes(ordered, "--rows 1 --bits 32"),
        [(values * (values - 1) / 2).to_string()]
    );
    let mixed = "CREATE TABLE t (id BOOLEAN PRIMARY KEY, a INT, b INT, f BOOLEAN, CHECK (a <= b AND (f OR a > 20) AND b <> 25));";
    Sandbox::with(mixed).total("--rows 1 --bits 5 --nulls", &[]);
    let duels = "CREATE TABLE p (id BIGINT PRIMARY KEY); CREATE TABLE duel (a BIGINT REFERENCES p, b BIGINT REFERENCES p, CHECK (a < b));";
    assert_eq!(
        sizes(duels, "--rows 2 --bits 32"),
        [(values * (values - 1) / 2).to_string()]
    );
}

#[test]
fn a_count_that_is_cut_short_is_a_marked_lower_bound() {
    let sandbox = Sandbox::with("CREATE TABLE t (a BIGINT, b BIGINT, CHECK ((a * b) % 7 <> 3));");
    let report = sandbox
        .run("count s.sql --bits 30 --timeout 0.5 --format json")
        .exits(3)
        .says("lower bounds")
        .json();
    assert_eq!(report["exact"], false);
}

#[test]
fn a_wide_table_answers_at_once() {
    let sandbox = Sandbox::with(include_str!("../../benches/workloads/wide.sql"));
    assert_eq!(
        sandbox
            .run("s.sql --rows 8 --min-rows 8 --limit 500 --format bits")
            .exits(0)
            .sorted_lines()
            .into_iter()
            .collect::<BTreeSet<_>>()
            .len(),
        500
    );
    sandbox
        .run("s.sql --rows 9 --min-rows 9")
        .exits(1)
        .says("at most 8 rows")
        .says("PRIMARY KEY (c007, c101, c198)");
}

#[test]
fn vast_domains_are_not_scanned() {
    let sandbox = Sandbox::with(
        "CREATE TABLE person (id BIGINT PRIMARY KEY, boss BIGINT NOT NULL REFERENCES person, low BIGINT, high BIGINT, CHECK (high < low));
         CREATE TABLE duel (a BIGINT NOT NULL REFERENCES person, b BIGINT NOT NULL REFERENCES person, CHECK (a <> b));",
    );
    let run = sandbox
        .run("s.sql --bits 64 --limit 50 --format jsonl --timeout 60")
        .exits(0);
    assert!(
        run.json_lines()
            .iter()
            .all(|instance| instance["person"].as_array().unwrap().len() == 2)
    );
}

#[test]
fn the_busiest_shard_is_near_the_mean() {
    let sandbox = Sandbox::with(include_str!("../../benches/workloads/latin.sql"));
    let steps = |flags: String| {
        let report = sandbox
            .run(&format!(
                "s.sql --bits 2 --rows 4 --format bits --stats {flags}"
            ))
            .exits(0)
            .err;
        report
            .lines()
            .find_map(|line| line.strip_prefix("search steps: "))
            .unwrap()
            .replace(',', "")
            .parse::<f64>()
            .unwrap()
    };
    let busiest = (1..=4)
        .map(|shard| steps(format!("--shard {shard}/4")))
        .fold(0.0, f64::max);
    assert!(busiest < 1.5 * steps(String::new()) / 4.0);
}

/// With more than 16 values, representatives stand for the rest in counting, and the search skips values.
#[test]
fn many_values_give_the_same_answers_by_every_route() {
    let mut compared = 0;
    for seed in seeds(120) {
        let case = Case::random(seed, 2);
        let rows = if case
            .tables
            .iter()
            .flatten()
            .filter(|&&is_flag| !is_flag)
            .count()
            <= 1
        {
            3
        } else {
            2
        };
        let sandbox = Sandbox::with(&case.sql());
        let flags = format!(
            "s.sql --bits 5 --rows {rows} --min-rows {} --format",
            seed % 3
        );
        let report = sandbox.run(&format!("count {flags} json --timeout 1"));
        if report.code > 1 || report.json()["total"].as_str().unwrap().len() > 4 {
            continue;
        }
        let listed: Vec<Instance> = sandbox
            .run(&format!("{flags} jsonl"))
            .json_lines()
            .iter()
            .map(|json| case.instance_of(json))
            .collect();
        assert_eq!(
            report.json()["total"],
            listed.len().to_string(),
            "{flags}\n{}",
            case.sql()
        );
        let values = sandbox.run(&format!("formula {flags} json")).json();
        if let Some(all) = brute::instances(
            &case,
            &brute::values_in(&values),
            (seed % 3) as usize..=rows,
        ) {
            assert_eq!(
                listed.into_iter().collect::<BTreeSet<_>>(),
                all,
                "{flags}\n{}",
                case.sql()
            );
        }
        compared += 1;
    }
    assert!(compared > 10);
}

#[test]
fn lines_of_a_table_whose_fds_mention_every_column_are_all_there_in_order() {
    const LINES: usize = 20_000;
    let columns: Vec<String> = (0..16)
        .map(|own| format!("c{own} BOOLEAN NOT NULL"))
        .collect();
    let fds: Vec<String> = (0..4)
        .map(|own| 4 * own)
        .map(|own| format!("-- fd: c{own}, c{}, c{} -> c{}", own + 1, own + 2, own + 3))
        .collect();
    let sandbox = Sandbox::with(&format!(
        "CREATE TABLE t ({});\n{}",
        columns.join(", "),
        fds.join("\n")
    ));
    // Two rows clash if they differ in just the last bit of some group of four.
    let fits = |a: u16, b: u16| (0..4).all(|group| (a ^ b) >> (4 * group) & 15 != 1);
    let seconds = (1..=u16::MAX).filter(|&second| fits(0, second));
    let rows = seconds.flat_map(|second| {
        (second..=u16::MAX)
            .skip(1)
            .filter(move |&third| fits(0, third) && fits(second, third))
            .map(move |third| (second, third))
    });
    let expected: String = rows
        .take(LINES)
        .map(|(second, third)| format!("{{{:016b},{second:016b},{third:016b}}}\n", 0))
        .collect();
    let listed = sandbox.run(&format!(
        "s.sql --rows 3 --min-rows 3 --format bits --limit {LINES}"
    ));
    assert!(listed.out == expected);
}
