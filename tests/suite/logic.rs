//! Formulas, and the paper's algorithms and order.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::brute::Solved;
use crate::support::case::Case;
use crate::support::{Sandbox, seeds};

#[test]
fn the_three_algorithms_and_brute_force_agree() {
    for seed in seeds(40) {
        let solved = Solved::new(
            Case::in_the_logic(seed),
            (seed % 3) as usize..=4,
            "--bits 1",
        )
        .unwrap();
        for algorithm in ["auto", "orbit", "polyspace"] {
            let listed = solved.listed("enumerate", &format!("--algorithm {algorithm}"));
            assert!(
                listed.is_sorted_by_key(|instance| instance[0].len()),
                "{solved}"
            );
            solved.assert_exactly(listed);
        }
    }
}

#[test]
fn the_printed_formula_has_the_same_teams_as_its_table() {
    for seed in seeds(25) {
        let sandbox = Sandbox::with(&Case::in_the_logic(seed).sql());
        let table = &sandbox.run("formula s.sql --format json").json()["tables"][0];
        assert_eq!(table["within_logic"], true);
        let teams = sandbox.run_with(
            "--order lex --format bits --formula",
            &[table["formula"].as_str().unwrap()],
        );
        assert_eq!(
            teams.out,
            sandbox.run("s.sql --order lex --format bits").out,
            "{}",
            table["formula"]
        );
    }
}

#[test]
fn lexicographic_order_puts_a_team_before_its_extensions() {
    let run = Sandbox::new().run("--formula =(x1,x2) --order lex --format bits");
    assert_eq!(
        run.out,
        "{00}\n{00,10}\n{00,11}\n{01}\n{01,10}\n{01,11}\n{10}\n{11}\n"
    );
    for solved in Solved::random(seeds(40))
        .into_iter()
        .filter(|solved| solved.case.tables.len() == 1 && !solved.flags.contains("nulls"))
    {
        let listed = solved.listed("enumerate", "--order lex");
        assert!(
            listed
                .iter()
                .flatten()
                .flatten()
                .any(|row| row.contains(&None))
                || listed.is_sorted(),
            "{solved}"
        );
        solved.assert_exactly(listed);
    }
}

type Meaning = Box<dyn Fn(&[u8]) -> bool>;

/// A formula over x1 to x3, of which x1 is the highest bit, and the teams it holds of.
fn random_formula(depth: usize, rng: &mut ChaCha8Rng) -> (String, Meaning) {
    let a: u8 = rng.random_range(0..3);
    let b: u8 = rng.random_range(0..3);
    let bit = |row: u8, variable: u8| row >> (2 - variable) & 1;
    let is_dependence = move |team: &[u8], left: Option<u8>| {
        team.iter().all(|&s| {
            team.iter()
                .all(|&t| left.is_some_and(|a| bit(s, a) != bit(t, a)) || bit(s, b) == bit(t, b))
        })
    };
    match rng.random_range(0..if depth == 0 { 6 } else { 18 }) {
        0 => (
            format!("x{}", a + 1),
            Box::new(move |team| team.iter().all(|&row| bit(row, a) == 1)),
        ),
        1 => (
            format!("¬x{}", a + 1),
            Box::new(move |team| team.iter().all(|&row| bit(row, a) == 0)),
        ),
        2 => (
            format!("=(x{})", b + 1),
            Box::new(move |team| is_dependence(team, None)),
        ),
        3 => (
            (a % 2).to_string(),
            Box::new(move |team| a == 1 || team.is_empty()),
        ),
        4 | 5 => (
            format!("=(x{},x{})", a + 1, b + 1),
            Box::new(move |team| is_dependence(team, Some(a))),
        ),
        kind => {
            let (left, first) = random_formula(depth - 1, rng);
            let (right, second) = random_formula(depth - 1, rng);
            match kind {
                ..11 => (
                    format!("({left} & {right})"),
                    Box::new(move |team| first(team) && second(team)),
                ),
                _ => (
                    format!("({left} || {right})"),
                    Box::new(move |team| first(team) || second(team)),
                ),
            }
        }
    }
}

#[test]
fn formulas_with_disjunction_list_each_team_once() {
    for seed in seeds(60) {
        let (text, holds) = random_formula(3, &mut ChaCha8Rng::seed_from_u64(seed));
        let teams = (0..256u32)
            .map(|set| {
                (0..8)
                    .filter(|row| set >> row & 1 == 1)
                    .collect::<Vec<u8>>()
            })
            .filter(|team| holds(team));
        let mut expected: Vec<String> = teams
            .map(|team| {
                format!(
                    "{{{}}}",
                    team.iter()
                        .map(|row| format!("{row:03b}"))
                        .collect::<Vec<_>>()
                        .join(",")
                )
            })
            .collect();
        expected.sort();
        let formula = format!("{text} & =({{x1,x2,x3}},{{x1}})");
        assert_eq!(
            Sandbox::new()
                .run_with("--rows 8 --min-rows 0 --format bits --formula", &[&formula])
                .sorted_lines(),
            expected,
            "{formula}"
        );
    }
}

#[test]
fn the_papers_examples() {
    let sandbox = Sandbox::new();
    let orbits = sandbox
        .run_with(
            "count --rows 4 --distinct --format json --formula",
            &["=(x1,x3) ∧ =(x2,x3)"],
        )
        .json();
    assert_eq!(
        orbits["by_size"],
        serde_json::json!({ "1": "1", "2": "4", "3": "1", "4": "1" })
    );
    sandbox
        .run_with(
            "formula --formula",
            &["x3 & =({x1},{x2,x3}) & =({x4},{x2,x3})"],
        )
        .says("simplified: =({x1},{x2})\n      from --formula: =({x1},{x2,x3})\n  =({x4},{x2,x3})\n      simplified: =({x4},{x2})");
    assert_eq!(
        sandbox
            .run_with("--min-rows 0 --format bits --formula", &["x & !x"])
            .exits(0)
            .out,
        "{}\n"
    );
    assert_eq!(
        sandbox
            .run_with("--format bits --formula", &["x10 & !x2"])
            .out,
        "{01}\n"
    );
}

#[test]
fn the_papers_algorithms_refuse_what_is_beyond_them() {
    let sandbox = Sandbox::with("CREATE TABLE t (a INT, b INT, CHECK (a < b));");
    sandbox
        .run("s.sql --algorithm orbit")
        .exits(2)
        .says("CHECK (a < b)");
    sandbox
        .run_with("--algorithm polyspace --formula", &["x || y"])
        .exits(2)
        .says("--algorithm auto");
    sandbox.write("s.sql", "CREATE TABLE t (a INT, b INT);");
    sandbox
        .run("s.sql --algorithm polyspace --bits 20")
        .exits(2)
        .says("not 40");
    sandbox
        .run("s.sql --algorithm orbit --bits 8 --rows 4")
        .exits(2)
        .says("stores whole levels");
}
