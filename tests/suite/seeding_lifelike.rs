//! Seeded rows keep the rules that an application does not declare.

use crate::support::Sandbox;

/// Seeds a SQLite file that the script has made, and expects each count. Returns what fdenum said.
#[track_caller]
pub fn seeded(sandbox: &Sandbox, script: &str, flags: &str, counts: &[(&str, i64)]) -> String {
    let database = sandbox.database("app.db");
    database.execute_batch(script).unwrap();
    let said = sandbox
        .run(&format!("seed --into app.db {flags}"))
        .exits(0)
        .err;
    for (from, expected) in counts {
        let count: i64 = database
            .query_row(&format!("SELECT count(*) FROM {from}"), [], |row| {
                row.get(0)
            })
            .unwrap();
        assert_eq!(count, *expected, "{from}\n{said}");
    }
    said
}

const TENANTS: &str = "CREATE TABLE orgs (id INTEGER PRIMARY KEY, created_at DATETIME NOT NULL);
    CREATE TABLE users (id INTEGER PRIMARY KEY, org_id INT NOT NULL REFERENCES orgs, created_at DATETIME NOT NULL);
    CREATE TABLE projects (org_id INT NOT NULL REFERENCES orgs, id INT NOT NULL, PRIMARY KEY (org_id, id));
    CREATE TABLE members (org_id INT NOT NULL, project_id INT NOT NULL, user_id INT NOT NULL REFERENCES users,
      created_at DATETIME NOT NULL, deleted_at DATETIME, FOREIGN KEY (org_id, project_id) REFERENCES projects);
    CREATE UNIQUE INDEX live ON members (org_id, project_id, user_id) WHERE deleted_at IS NULL;";

#[test]
fn a_row_is_of_the_tenant_of_its_parents_and_younger_than_they() {
    for (flags, members) in [
        ("--rows 101", 101),
        ("--rows 40 --rows orgs=3 --rows members=300", 300),
        ("--rows 20 --rows members=90", 90),
        ("--rows 1", 1),
    ] {
        let agreeing = "members m JOIN users u ON u.id = user_id AND u.org_id = m.org_id AND u.created_at <= m.created_at";
        seeded(&Sandbox::new(), TENANTS, flags, &[(agreeing, members)]);
    }
}

#[test]
fn tenants_and_soft_deletion_need_no_index_in_memory() {
    // A table that needed one would be refused at this size.
    Sandbox::with(TENANTS)
        .run("seed s.sql --dialect sqlite --rows 1000000000 --explain")
        .exits(0)
        .says("members: 1,000,000,000 rows");
}

#[test]
fn tenants_agree_with_existing_parents_or_a_note_says_so() {
    let script = "CREATE TABLE orgs (id INTEGER PRIMARY KEY); CREATE TABLE projects (id INTEGER PRIMARY KEY, org_id INT NOT NULL REFERENCES orgs);
        CREATE TABLE tasks (id INTEGER PRIMARY KEY, org_id INT NOT NULL REFERENCES orgs, project_id INT NOT NULL REFERENCES projects, parent_id INT REFERENCES tasks);
        CREATE TABLE links (task_id INT NOT NULL REFERENCES tasks, project_id INT NOT NULL REFERENCES projects);
        INSERT INTO orgs VALUES (3), (7); INSERT INTO projects VALUES (1, 3), (2, 7);";
    let said = seeded(
        &Sandbox::new(),
        script,
        "--exclude projects",
        &[
            (
                "tasks t JOIN projects p ON p.id = project_id AND p.org_id = t.org_id",
                100,
            ),
            (
                "tasks t JOIN tasks p ON p.id = t.parent_id AND p.org_id <> t.org_id",
                0,
            ),
        ],
    );
    assert!(said.contains("different tenants: links\n"), "{said}");
}

#[test]
fn a_row_agrees_with_itself() {
    let script = "CREATE TABLE orders (id INTEGER PRIMARY KEY, name TEXT NOT NULL, email TEXT NOT NULL UNIQUE, city TEXT NOT NULL,
        country TEXT NOT NULL, quantity INT NOT NULL, price INT NOT NULL, total INT NOT NULL, shipped_at DATETIME, created_at DATETIME,
        status TEXT NOT NULL CHECK (status IN ('new', 'shipped', 'delivered')), deleted_at DATETIME)";
    seeded(
        &Sandbox::new(),
        script,
        "--rows 200",
        &[
            (
                "orders WHERE email LIKE replace(name, ' ', '.') || '%' AND total = quantity * price",
                200,
            ),
            ("orders WHERE (status = 'new') = (shipped_at IS NULL)", 200),
            (
                "(SELECT 1 FROM orders GROUP BY city HAVING min(country) <> max(country))",
                0,
            ),
            (
                "(SELECT count(deleted_at) AS n FROM orders) WHERE n BETWEEN 1 AND 25",
                1,
            ),
        ],
    );
}

#[test]
fn labels_and_forms_are_learned_and_personal_values_are_not() {
    let script = "CREATE TABLE accounts (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, owner TEXT, ref TEXT NOT NULL UNIQUE, extra TEXT NOT NULL, fax TEXT);
        INSERT INTO accounts SELECT n, 'gold', 'kim', 'AC-' || (1000 + n), '{\"note\": \"my secret\"}', NULL FROM (SELECT column1 AS n FROM (VALUES (1), (2), (3), (4)));";
    seeded(
        &Sandbox::new(),
        script,
        "",
        &[
            (
                "accounts WHERE kind = 'gold' AND ref GLOB 'AC-[0-9][0-9][0-9][0-9]' AND json_type(extra, '$.note') = 'text' AND fax IS NULL",
                104,
            ),
            ("accounts WHERE owner = 'kim' OR extra LIKE '%secret%'", 4),
        ],
    );
}

#[test]
fn named_references_pairs_and_trees_are_followed_and_lists_left_alone() {
    let script = "CREATE TABLE roles (id INTEGER PRIMARY KEY); INSERT INTO roles VALUES (7);
        CREATE TABLE users (id INTEGER PRIMARY KEY, role_id INT NOT NULL);
        CREATE TABLE tokens (id INTEGER PRIMARY KEY, owner_type TEXT NOT NULL, owner_id INT NOT NULL);
        CREATE TABLE folders (id INTEGER PRIMARY KEY, parent_id INT REFERENCES folders, lft INT NOT NULL, rgt INT NOT NULL);";
    let said = seeded(
        &Sandbox::new(),
        script,
        "--rows 10",
        &[
            ("roles", 1),
            ("users WHERE role_id = 7", 10),
            (
                "tokens JOIN users ON users.id = owner_id AND owner_type = 'User'",
                10,
            ),
            (
                "folders c JOIN folders p ON p.id = c.parent_id AND p.lft < c.lft AND c.rgt < p.rgt",
                7,
            ),
            ("folders WHERE parent_id IS NULL", 3),
        ],
    );
    assert!(
        said.contains("names them: roles") && said.contains("users.role_id to roles"),
        "{said}"
    );
}

#[test]
fn one_run_finds_all_tables_that_triggers_close() {
    let sandbox = Sandbox::new();
    let mut script = "CREATE TABLE open (id INTEGER PRIMARY KEY);".to_owned();
    for table in ["a", "b"] {
        script += &format!(
            "CREATE TABLE {table} (id INTEGER PRIMARY KEY); CREATE TRIGGER no_{table} BEFORE INSERT ON {table} BEGIN SELECT RAISE(ABORT, 'closed'); END;"
        );
    }
    seeded(
        &sandbox,
        &script,
        "--keep-going",
        &[("open", 100), ("a", 0)],
    );
    sandbox
        .run("seed --into app.db")
        .exits(2)
        .says("--exclude a,b");
    seeded(&sandbox, "", "--exclude a,b", &[("open", 200)]);
}

#[test]
fn a_trigger_that_ends_the_transaction_leaves_nothing() {
    let sandbox = Sandbox::new();
    let script = "CREATE TABLE a (id INTEGER PRIMARY KEY); CREATE TABLE b (id INTEGER PRIMARY KEY REFERENCES a); CREATE TABLE c (id INT);
        CREATE TRIGGER no BEFORE INSERT ON b BEGIN SELECT RAISE(ROLLBACK, 'closed'); END;";
    sandbox.database("app.db").execute_batch(script).unwrap();
    sandbox
        .run("seed --into app.db --keep-going")
        .exits(2)
        .says("closed");
    seeded(&sandbox, "", "--exclude b --rows 1", &[("a", 1), ("c", 1)]);
}

#[test]
fn names_say_what_labels_and_amounts_are_usual() {
    let script = "CREATE TABLE visitors (name TEXT NOT NULL UNIQUE, email TEXT NOT NULL UNIQUE, browser TEXT NOT NULL,
        url_path TEXT NOT NULL, tax_rate REAL NOT NULL, created_at DATETIME)";
    let believable = "visitors WHERE email LIKE replace(name, ' ', '.') || '@%' AND name NOT GLOB '*[0-9]*' AND url_path LIKE '/%'
        AND browser IN ('Chrome', 'Safari', 'Firefox', 'Edge') AND tax_rate <= 0.25 AND created_at IS NOT NULL";
    seeded(
        &Sandbox::new(),
        script,
        "--rows 2000",
        &[(believable, 2000)],
    );
}

#[test]
fn a_pair_leads_to_a_row_of_its_own_tenant() {
    let script = "CREATE TABLE orgs (id INTEGER PRIMARY KEY);
        CREATE TABLE posts (id INTEGER PRIMARY KEY, org_id INT NOT NULL REFERENCES orgs);
        CREATE TABLE comments (org_id INT NOT NULL REFERENCES orgs, commentable_type TEXT NOT NULL, commentable_id INT NOT NULL)";
    let agreeing = "comments c JOIN posts p ON p.id = commentable_id AND p.org_id = c.org_id WHERE commentable_type = 'Post'";
    seeded(&Sandbox::new(), script, "", &[(agreeing, 100)]);
    let through_a_parent = script.replace(
        "comments (org_id INT NOT NULL REFERENCES orgs",
        "comments (post_id INT NOT NULL REFERENCES posts",
    );
    seeded(
        &Sandbox::new(),
        &through_a_parent,
        "",
        &[("comments WHERE commentable_type = 'Org'", 0)],
    );
}

#[test]
fn a_cycle_that_may_mix_tenants_is_noted() {
    let script =
        "CREATE TABLE orgs (id INTEGER PRIMARY KEY, owner_id INT NOT NULL REFERENCES users);
        CREATE TABLE users (id INTEGER PRIMARY KEY, org_id INT NOT NULL REFERENCES orgs)";
    let said = seeded(&Sandbox::new(), script, "", &[("orgs", 100)]);
    assert!(said.contains("different tenants: orgs"), "{said}");
}

#[test]
fn a_reply_is_younger_than_its_comment_where_a_key_picks_the_other_parents() {
    let script = "CREATE TABLE posts (id INTEGER PRIMARY KEY, created_at DATETIME NOT NULL);
        CREATE TABLE users (id INTEGER PRIMARY KEY, created_at DATETIME NOT NULL);
        CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INT NOT NULL REFERENCES posts, user_id INT NOT NULL REFERENCES users,
          parent_id INT REFERENCES comments, created_at DATETIME NOT NULL, UNIQUE (post_id, user_id))";
    let early =
        "comments c JOIN comments p ON p.id = c.parent_id WHERE c.created_at < p.created_at";
    seeded(&Sandbox::new(), script, "--rows 500", &[(early, 0)]);
}

#[test]
fn labels_that_recur_in_json_stay() {
    let script = r#"CREATE TABLE t (id INTEGER PRIMARY KEY, meta TEXT NOT NULL);
        INSERT INTO t (meta) VALUES ('{"skin":"dark","owner":"kim"}'), ('{"skin":"dark","owner":"kim"}'),
          ('{"skin":"light","owner":"kim"}'), ('{"skin":"light","owner":"kim"}')"#;
    let counts = [
        ("t WHERE meta ->> 'skin' IN ('dark', 'light')", 104),
        ("t WHERE meta ->> 'owner' = 'kim'", 4),
    ];
    seeded(&Sandbox::new(), script, "", &counts);
}

#[test]
fn the_last_month_has_rows_whose_times_are_in_order() {
    let script = "CREATE TABLE t (created_at DATETIME NOT NULL, updated_at DATETIME NOT NULL)";
    let counts = [
        (
            "(SELECT 1 FROM t WHERE created_at > '2025-12-01' LIMIT 9)",
            9,
        ),
        (
            "t WHERE created_at < updated_at AND updated_at < '2026-01-01'",
            1000,
        ),
    ];
    seeded(&Sandbox::new(), script, "--rows 1000", &counts);
}
