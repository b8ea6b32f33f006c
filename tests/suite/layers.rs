//! The layers of docs/architecture.md, held by reading the source.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

/// Each may use only those after it, and its neighbours in one line as long as that makes no cycle.
const LAYERS: [&[&str]; 14] = [
    &["cli"],
    &["api"],
    &["find", "lint", "discover", "output"],
    &["analysis", "validate", "generate", "count", "logic"],
    &["prove"],
    &["witness"],
    &["scope"],
    &["data", "source"],
    &["guess"],
    &["db"],
    &["sql"],
    &["model"],
    &["search"],
    &["base"],
];

/// A module, and what it may not use although that lies below it.
const BARRED: [(&str, &[&str]); 8] = [
    (
        "cli",
        &[
            "find", "lint", "discover", "guess", "analysis", "prove", "witness", "validate",
            "generate", "count", "logic", "scope", "data", "db", "sql", "search",
        ],
    ),
    ("validate", &["scope", "search", "sql"]),
    ("data", &["search", "sql"]),
    ("scope", &["sql"]),
    ("logic", &["sql"]),
    ("count", &["model", "sql"]),
    ("sql::syntax", &["sql::replay", "sql::lower"]),
    ("sql::catalog", &["sql::replay", "sql::lower"]),
];

/// A library, and the only modules that may see it.
const CONFINED: [(&str, &[&str]); 3] = [
    ("sqlparser::", &["sql"]),
    ("clap", &["cli"]),
    ("prettytable::", &["output::table"]),
];

/// The code of each module, without comments and tests, by a path such as `sql::syntax::split`.
fn modules() -> BTreeMap<String, String> {
    let mut modules = BTreeMap::new();
    let mut folders = vec![Path::new("src").to_owned()];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|ending| ending == "rs")
                && path.components().count() > 2
            {
                let file = fs::read_to_string(&path).unwrap();
                let code = file.split("#[cfg(test)]\nmod tests").next().unwrap();
                let lines: Vec<&str> = code
                    .lines()
                    .filter(|line| !line.trim_start().starts_with("//"))
                    .collect();
                let stem = path.with_extension("");
                let parts: Vec<&str> = stem
                    .iter()
                    .skip(1)
                    .map(|part| part.to_str().unwrap())
                    .collect();
                modules.insert(
                    parts.join("::").trim_end_matches("::mod").to_owned(),
                    lines.join("\n"),
                );
            }
        }
    }
    modules
}

fn is_within(module: &str, outer: &str) -> bool {
    module
        .strip_prefix(outer)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

/// The modules that each one names. A folder's own parts and the folders around it are left out.
fn imports() -> BTreeMap<String, BTreeSet<String>> {
    let modules = modules();
    let path = Regex::new(r"\b(crate::|(?:super::)+)((?:[a-z_0-9]+::)*[a-z_0-9]+)").unwrap();
    let mut imports = BTreeMap::new();
    for (module, code) in &modules {
        let mut used = BTreeSet::new();
        for found in path.captures_iter(code) {
            let mut parts: Vec<&str> = module.split("::").collect();
            parts.truncate(if &found[1] == "crate::" {
                0
            } else {
                parts.len() - found[1].matches("super").count()
            });
            parts.extend(found[2].split("::"));
            while !parts.is_empty() && !modules.contains_key(&parts.join("::")) {
                parts.pop();
            }
            let other = parts.join("::");
            if !parts.is_empty() && !is_within(module, &other) {
                used.insert(other);
            }
        }
        imports.insert(module.clone(), used);
    }
    imports
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let depth = |module: &str| {
        let found = LAYERS
            .iter()
            .position(|layer| layer.iter().any(|folder| is_within(module, folder)));
        found.unwrap_or_else(|| panic!("{module} is in no layer"))
    };
    let imports = imports();
    assert!(
        imports["api::instance"].contains("output"),
        "imports are found"
    );
    let mut faults = Vec::new();
    for (module, used) in &imports {
        for other in used {
            let is_barred = BARRED.iter().any(|(user, barred)| {
                is_within(module, user) && barred.iter().any(|outer| is_within(other, outer))
            });
            if is_barred || depth(other) < depth(module) {
                faults.push(format!("{module} uses {other}"));
            }
        }
    }
    assert_eq!(faults, Vec::<String>::new());
}

#[test]
fn no_two_parts_of_a_folder_need_each_other() {
    let mut graph = petgraph::graphmap::DiGraphMap::<&str, ()>::new();
    let imports = imports();
    // The leading part of a path that is one step below what the two paths share.
    let part = |module: &str, other: &str| {
        let shared = module
            .split("::")
            .zip(other.split("::"))
            .take_while(|(a, b)| a == b)
            .count();
        module
            .match_indices("::")
            .nth(shared)
            .map_or(module.len(), |(end, _)| end)
    };
    for (module, used) in &imports {
        for other in used.iter().filter(|other| !is_within(other, module)) {
            graph.add_edge(
                &module[..part(module, other)],
                &other[..part(other, module)],
                (),
            );
        }
    }
    let mut cycles = petgraph::algo::tarjan_scc(&graph);
    cycles.retain(|parts| parts.len() > 1);
    assert_eq!(cycles, Vec::<Vec<&str>>::new());
}

#[test]
fn libraries_and_flags_stay_where_they_belong() {
    let flag = Regex::new(r#"[ "`(]--[a-z]{2}"#).unwrap();
    for (module, code) in modules() {
        for (library, users) in CONFINED {
            let sees_it = code.contains(&format!("use {library}"));
            assert!(
                !sees_it || users.iter().any(|user| is_within(&module, user)),
                "{module} sees {library}"
            );
        }
        for line in code.lines().filter(|line| {
            flag.is_match(line) && !line.contains("pg_restore") && !line.contains("alembic")
        }) {
            assert!(is_within(&module, "cli"), "{module} names a flag: {line}");
        }
    }
}
