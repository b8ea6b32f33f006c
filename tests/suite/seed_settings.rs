//! A file of settings is followed, or else is an error.

use std::fs;

use crate::seeding_lifelike::seeded;
use crate::support::Sandbox;

const SHOP: &str = "CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT NOT NULL UNIQUE, role TEXT NOT NULL CHECK (role <> 'root'),
      age INT NOT NULL CHECK (age >= 18), code TEXT NOT NULL UNIQUE, created_at DATETIME NOT NULL, stamp TEXT NOT NULL DEFAULT (hex(randomblob(3))));
    CREATE TABLE goods (id INTEGER PRIMARY KEY);
    CREATE TABLE items (buyer INT NOT NULL, n INT NOT NULL, good INT NOT NULL REFERENCES goods, PRIMARY KEY (buyer, n), UNIQUE (buyer, good));
    CREATE TABLE audit_log (id INT);";

const SETTINGS: &str = r#"
rows = 50
now = "2030-06-01"
exclude = ["audit_*"]
[tables.users]
where = "age <> 20"
fixed = [{ id = 9, email = "admin@example.com", role = "owner" }]
[tables.users.columns]
role = { values = ["member", "admin"], weights = [1, 0] }
age = { range = [18, 21] }
code = { pattern = "[A-C]{2}-[0-9]" }
created_at = { range = ["-30d", "now"] }
stamp = { default = true }
[tables.items]
per = { buyer = [3, 5] }
columns.buyer = { references = "users.id" }
"#;

fn with_settings(settings: &str) -> Sandbox {
    let sandbox = Sandbox::with(SHOP);
    fs::write(sandbox.path("seed.toml"), settings).unwrap();
    sandbox
}

#[test]
fn each_setting_holds_also_in_the_file_that_explain_writes() {
    let explained = with_settings(SETTINGS)
        .run("seed s.sql --dialect sqlite --config seed.toml --explain --format toml")
        .exits(0)
        .out;
    for settings in [SETTINGS, &explained] {
        seeded(
            &with_settings(settings),
            SHOP,
            "--config seed.toml --rows goods=6",
            &[
                (
                    "users WHERE age IN (18, 19, 21) AND code GLOB '[A-C][A-C]-[0-9]' AND created_at BETWEEN '2030-05-02' AND '2030-06-02' AND length(stamp) = 6",
                    50,
                ),
                ("users WHERE role = 'member'", 49),
                (
                    "users WHERE id = 9 AND role = 'owner' AND email = 'admin@example.com'",
                    1,
                ),
                (
                    "(SELECT 1 FROM items JOIN users ON id = buyer GROUP BY id HAVING count(*) BETWEEN 3 AND 5)",
                    50,
                ),
                ("goods", 6),
                ("audit_log", 0),
            ],
        );
    }
}

#[test]
fn a_setting_that_a_constraint_rules_out_names_both() {
    for (setting, rule) in [
        (
            r#"columns.role = { values = ["user", "root"] }"#,
            "role <> 'root'",
        ),
        ("columns.age = { range = [1, 9] }", "age >= 18"),
        ("columns.age = { null = 0.5 }", "NOT NULL"),
        ("fixed = [{ age = 3 }]", "age >= 18"),
        (r#"fixed = [{ email = "a" }, { email = "a" }]"#, "UNIQUE"),
        (r#"where = "age < 9""#, "age >= 18"),
    ] {
        with_settings(&format!("[tables.users]\n{setting}"))
            .run("seed s.sql --dialect sqlite --config seed.toml")
            .exits(2)
            .says("seed.toml:2")
            .says(rule);
    }
}

#[test]
fn a_fixed_row_cannot_upset_the_rows_for_each_parent() {
    let settings = format!("{SETTINGS}fixed = [{{ buyer = 9 }}]");
    with_settings(&settings)
        .run("seed s.sql --dialect sqlite --config seed.toml")
        .exits(2)
        .says("cannot have fixed");
}

#[test]
fn each_parent_that_a_trigger_makes_gets_its_rows() {
    let script = "CREATE TABLE logins (id INTEGER PRIMARY KEY); CREATE TABLE profiles (id INTEGER PRIMARY KEY REFERENCES logins);
        CREATE TABLE posts (id INTEGER PRIMARY KEY, author INT NOT NULL REFERENCES profiles);
        CREATE TRIGGER t AFTER INSERT ON logins BEGIN INSERT INTO profiles VALUES (new.id); END; INSERT INTO logins VALUES (1);";
    let sandbox = with_settings("tables.posts.per = { author = 2 }");
    seeded(
        &sandbox,
        script,
        "--config seed.toml --rows 10",
        &[("posts WHERE author > 1", 20), ("posts", 20)],
    );
}

#[test]
fn a_reference_for_a_pair_says_its_type_too() {
    let script =
        "CREATE TABLE posts (id INTEGER PRIMARY KEY); CREATE TABLE photos (id INTEGER PRIMARY KEY);
        CREATE TABLE likes (likeable_type TEXT NOT NULL, likeable_id INT NOT NULL);";
    let sandbox =
        with_settings(r#"tables.likes.columns.likeable_id = { references = "photos.id" }"#);
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("likes WHERE likeable_type = 'Photo'", 100)],
    );
}

#[test]
fn a_repeated_value_points_to_weights() {
    Sandbox::with(SHOP)
        .run("seed s.sql --dialect sqlite --values age=20,20,30")
        .exits(0)
        .says("`weights`");
}

#[test]
fn a_list_is_an_array_where_the_column_is_one() {
    let sandbox = Sandbox::with("CREATE TABLE posts (tags text[] NOT NULL, extra jsonb NOT NULL)");
    let settings =
        "[tables.posts.columns]\ntags = { values = [['a b', 'c']] }\nextra = { values = [['c']] }";
    fs::write(sandbox.path("seed.toml"), settings).unwrap();
    let script = sandbox
        .run("seed s.sql --rows 1 --config seed.toml")
        .exits(0)
        .out;
    assert!(
        script.contains("{\"a b\",c}") && script.contains("[\"c\"]"),
        "{script}"
    );
}

#[test]
fn null_counts_beside_a_computed_default() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.t.columns.at = { default = true, null = 1 }",
    )
    .unwrap();
    let script = "CREATE TABLE t (id INTEGER PRIMARY KEY, at TEXT DEFAULT (hex(randomblob(3))))";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("t WHERE at IS NULL", 100)],
    );
}

#[test]
fn a_rate_of_null_leaves_a_total_its_product() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.items.columns.total = { null = 0 }",
    )
    .unwrap();
    let script = "CREATE TABLE items (id INTEGER PRIMARY KEY, quantity INT NOT NULL, price INT NOT NULL, total INT)";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("items WHERE total = quantity * price", 100)],
    );
}

#[test]
fn a_generator_leaves_a_stamp_in_every_row() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.t.columns.created_at = { as = 'moment' }",
    )
    .unwrap();
    let script = "CREATE TABLE t (id INTEGER PRIMARY KEY, created_at DATETIME)";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("t WHERE created_at IS NULL", 0)],
    );
}

#[test]
fn values_that_a_collation_takes_for_one_all_occur() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.t.columns.v = { values = ['US', 'us'] }",
    )
    .unwrap();
    let script = "CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT NOT NULL COLLATE NOCASE)";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("(SELECT DISTINCT v COLLATE BINARY FROM t)", 2)],
    );
}

#[test]
fn a_fixed_row_waits_for_the_parents_that_a_trigger_makes() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.posts.fixed = [{ title = 'Hello' }]",
    )
    .unwrap();
    let script = "CREATE TABLE users (id INTEGER PRIMARY KEY);
        CREATE TABLE profiles (id INTEGER PRIMARY KEY, user_id INT NOT NULL UNIQUE REFERENCES users);
        CREATE TABLE posts (id INTEGER PRIMARY KEY, profile_id INT NOT NULL REFERENCES profiles, title TEXT);
        CREATE TRIGGER made AFTER INSERT ON users BEGIN INSERT INTO profiles (user_id) VALUES (new.id); END";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("posts WHERE title = 'Hello'", 1)],
    );
}

#[test]
fn a_range_is_rounded_inwards() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (id serial, a numeric(4,2) NOT NULL, b numeric(6,4) NOT NULL)",
    );
    let settings =
        "[tables.t.columns]\na = { range = [1.001, 1.019] }\nb = { range = [1.00015, 1.00025] }";
    fs::write(sandbox.path("seed.toml"), settings).unwrap();
    let script = sandbox.run("seed s.sql --config seed.toml").exits(0).out;
    assert_eq!(script.matches("\t1.01\t1.0002\n").count(), 100, "{script}");
}

#[test]
fn rows_for_a_table_win_over_a_wildcard() {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("seed.toml"), "").unwrap();
    let script = "CREATE TABLE audit_a (id INTEGER PRIMARY KEY); CREATE TABLE audit_b (id INTEGER PRIMARY KEY)";
    seeded(
        &sandbox,
        script,
        "--config seed.toml --exclude audit_* --rows audit_a=3",
        &[(
            "(SELECT id FROM audit_a UNION ALL SELECT id FROM audit_b)",
            3,
        )],
    );
}

#[test]
fn the_file_that_explain_writes_has_the_conditions_of_flags() {
    let script = "CREATE TABLE t (id INTEGER PRIMARY KEY, price INT NOT NULL)";
    let flags = "--dialect sqlite --where t:price>150 --where t:price<160 --explain --format toml";
    let settings = Sandbox::with(script)
        .run(&format!("seed s.sql {flags}"))
        .exits(0)
        .out;
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("seed.toml"), settings).unwrap();
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("t WHERE price BETWEEN 151 AND 159", 100)],
    );
}

#[test]
fn parents_are_there_before_the_range_of_their_children() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.orders.columns.created_at.range = ['2023-01-01', '2023-12-31']",
    )
    .unwrap();
    let script = "CREATE TABLE users (id INTEGER PRIMARY KEY, created_at DATETIME NOT NULL);
        CREATE TABLE orders (user_id INT NOT NULL REFERENCES users, created_at DATETIME NOT NULL)";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[(
            "orders o JOIN users u ON u.id = user_id AND u.created_at <= o.created_at",
            100,
        )],
    );
}

#[test]
fn a_range_of_times_has_all_of_its_last_day() {
    let sandbox = Sandbox::with("CREATE TABLE t (id serial, at timestamp NOT NULL)");
    fs::write(
        sandbox.path("seed.toml"),
        "tables.t.columns.at.range = ['2023-12-30', '2023-12-31']",
    )
    .unwrap();
    let script = sandbox.run("seed s.sql --config seed.toml").exits(0).out;
    assert!(
        script.contains("2023-12-31 2") && !script.contains("2024-"),
        "{script}"
    );
}

#[test]
fn a_recent_lower_bound_leaves_no_time_in_the_future() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (id serial, created_at timestamp NOT NULL CHECK (created_at >= '2025-12-24'))",
    );
    let script = sandbox.run("seed s.sql").exits(0).out;
    assert_eq!(script.matches("\t2025-12-").count(), 100, "{script}");
}

#[test]
fn a_new_file_says_what_it_lacks() {
    Sandbox::with("CREATE TABLE roles (id INTEGER PRIMARY KEY); INSERT INTO roles VALUES (1);")
        .run("seed s.sql --into new.db")
        .exits(0)
        .says("none of its rows, triggers");
}

#[test]
fn an_excluded_table_cannot_have_rows() {
    with_settings("exclude = ['goods']\ntables.goods.rows = 4")
        .run("seed s.sql --config seed.toml")
        .exits(2)
        .says("seed.toml:2: `exclude` names this table");
}

#[test]
fn weights_count_in_a_key_that_has_room_for_them() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.posts.columns.kind = { values = ['a', 'b'], weights = [95, 5] }",
    )
    .unwrap();
    let script = "CREATE TABLE users (id INTEGER PRIMARY KEY);
        CREATE TABLE posts (user_id INT NOT NULL REFERENCES users, kind TEXT NOT NULL, UNIQUE (user_id, kind))";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("(SELECT 1 FROM posts WHERE kind = 'a' LIMIT 85)", 85)],
    );
}

#[test]
fn a_pending_order_is_not_shipped() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.orders.columns.status.values = ['pending']",
    )
    .unwrap();
    let script =
        "CREATE TABLE orders (id INTEGER PRIMARY KEY, status TEXT NOT NULL, shipped_at DATETIME)";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[("orders WHERE shipped_at IS NULL", 100)],
    );
}

#[test]
fn a_fixed_type_decides_where_a_pair_leads() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.comments.fixed = [{ commentable_type = 'Photo' }]",
    )
    .unwrap();
    let script =
        "CREATE TABLE posts (id INTEGER PRIMARY KEY); CREATE TABLE photos (id INTEGER PRIMARY KEY);
        CREATE TABLE comments (commentable_type TEXT NOT NULL, commentable_id INT NOT NULL)";
    seeded(
        &sandbox,
        script,
        "--config seed.toml --rows photos=1",
        &[(
            "comments WHERE commentable_type = 'Photo' AND commentable_id = 1",
            100,
        )],
    );
}

#[test]
fn a_fixed_row_is_not_deleted_by_chance() {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("seed.toml"), "[tables.users]\nfixed = [{ email = 'a' }, { email = 'a' }, { email = 'a' }]\ncolumns.deleted_at.null = 0.01").unwrap();
    let script = "CREATE TABLE users (email TEXT, is_active BOOLEAN NOT NULL, deleted_at DATETIME)";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[(
            "users WHERE email = 'a' AND is_active AND deleted_at IS NULL",
            3,
        )],
    );
}

#[test]
fn children_for_each_parent_keep_to_its_tenant() {
    let sandbox = Sandbox::new();
    fs::write(
        sandbox.path("seed.toml"),
        "tables.items.per = { order_id = [2, 5] }",
    )
    .unwrap();
    let script = "CREATE TABLE orgs (id INTEGER PRIMARY KEY);
        CREATE TABLE orders (id INTEGER PRIMARY KEY, org_id INT NOT NULL REFERENCES orgs);
        CREATE TABLE goods (id INTEGER PRIMARY KEY, org_id INT NOT NULL REFERENCES orgs);
        CREATE TABLE items (order_id INT NOT NULL REFERENCES orders, good_id INT NOT NULL REFERENCES goods, UNIQUE (order_id, good_id))";
    seeded(
        &sandbox,
        script,
        "--config seed.toml",
        &[(
            "(SELECT 1 FROM items JOIN orders o ON o.id = order_id JOIN goods g ON g.id = good_id
        GROUP BY o.id HAVING min(g.org_id = o.org_id) AND count(*) BETWEEN 2 AND 5)",
            100,
        )],
    );
}
