//! `lint`: the manual's examples, the other ways to prevent each fault, and the command line.

use fdenum::{Dialect, LintLevel, Schema};

use crate::support::{Sandbox, strings};

/// Each rule with the schema that the manual shows for it.
pub fn examples() -> Vec<(&'static str, &'static str)> {
    let sections = include_str!("../../docs/lint.md").split("\n### ").skip(1);
    let example = |section: &'static str| {
        let (_, sql) = section.split_once("```sql\n").unwrap();
        (
            section.lines().next().unwrap(),
            sql.split("```").next().unwrap(),
        )
    };
    sections.map(example).collect()
}

/// Harder forms of some faults.
pub const FAULTS: [(&str, &str); 13] = [
("delete-fails", "CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (id int PRIMARY KEY, p int DEFAULT 1 REFERENCES p ON UPDATE SET DEFAULT);"),
("delete-fails", "CREATE TABLE p (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY);
        CREATE TABLE c (id int PRIMARY KEY, p int NOT NULL REFERENCES p ON UPDATE SET NULL);"),
("missing-reference", "CREATE TABLE users (id int PRIMARY KEY DEFERRABLE); CREATE TABLE n (id int PRIMARY KEY, user_id int);"),
("missing-reference", "CREATE TABLE users (id int PRIMARY KEY); CREATE TABLE n (id int PRIMARY KEY, user_id int) PARTITION BY HASH (id);"),
("negative-amount", "CREATE TABLE t (id int PRIMARY KEY, price money);"),
("narrow-reference", "CREATE TABLE p (k varchar(9) PRIMARY KEY); CREATE TABLE c (k varchar(3) PRIMARY KEY REFERENCES p (k));"),
    ("mixed-tenants", "CREATE TABLE u (id int PRIMARY KEY, org_id int NOT NULL, boss int REFERENCES u (id));"),
    ("mixed-tenants", "CREATE TABLE a (id int PRIMARY KEY, org_id int NOT NULL); CREATE TABLE b (id int PRIMARY KEY, org_id int NOT NULL);
        CREATE TABLE ab (a int REFERENCES a (id), b int REFERENCES b (id), PRIMARY KEY (a, b));"),
    ("delete-fails", "CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE q (id int PRIMARY KEY, p int NOT NULL REFERENCES p ON DELETE CASCADE);
        CREATE TABLE c (q int PRIMARY KEY REFERENCES q ON DELETE CASCADE, p int NOT NULL REFERENCES p ON DELETE SET NULL);"),
    ("delete-fails", "CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (id int PRIMARY KEY, p int NOT NULL REFERENCES p ON UPDATE SET NULL);"),
    ("delete-fails", "CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (id int PRIMARY KEY, p int DEFAULT 9 REFERENCES p ON DELETE SET DEFAULT);"),
    ("delete-fails", "CREATE TABLE t (id int PRIMARY KEY, up int NOT NULL REFERENCES t ON DELETE SET NULL);"),
    ("bad-default", "CREATE TABLE t (id int PRIMARY KEY, size int NOT NULL DEFAULT 0 CHECK (size > id) CHECK (id > 0));"),
];

fn rules(ddl: &str) -> Vec<&'static str> {
    let report = Schema::parse_as(ddl, Dialect::Postgres)
        .unwrap()
        .lint()
        .unwrap();
    assert!(report.undecided.is_empty(), "{ddl}\n{:?}", report.undecided);
    report.findings.iter().map(|own| own.rule).collect()
}

#[test]
fn each_example_of_the_manual_has_just_its_finding() {
    assert_eq!(examples().len(), 17);
    for (rule, ddl) in examples() {
        assert_eq!(rules(ddl), [rule], "{ddl}");
    }
}

#[test]
fn harder_forms_are_found() {
    let misfit = (
        "bad-default",
        "CREATE TABLE t (id int PRIMARY KEY, code varchar(2) DEFAULT 'none')",
    );
    for (rule, ddl) in FAULTS.into_iter().chain([misfit]) {
        assert!(rules(ddl).contains(&rule), "{ddl}");
    }
}

#[test]
fn a_fault_that_is_prevented_in_another_way_is_no_finding() {
    for ddl in [
        "CREATE TABLE t (id int PRIMARY KEY, a int NOT NULL, b int, UNIQUE (a, b)); CREATE UNIQUE INDEX ON t (a) WHERE b IS NULL",
        "CREATE TABLE t (id int PRIMARY KEY, a int NOT NULL, b int CHECK (b IS NOT NULL), UNIQUE (a, b))",
        "CREATE TABLE p (id int PRIMARY KEY, org_id int NOT NULL, UNIQUE (org_id, id));
         CREATE TABLE c (id int PRIMARY KEY, org_id int NOT NULL, p int REFERENCES p ON DELETE CASCADE,
           FOREIGN KEY (org_id, p) REFERENCES p (org_id, id) ON DELETE SET NULL (p))",
        "CREATE TABLE p (id bigint PRIMARY KEY CHECK (id < 1000 AND id > 0)); CREATE TABLE c (p smallint PRIMARY KEY REFERENCES p)",
        "CREATE TABLE t (id int PRIMARY KEY, org_id int NOT NULL, UNIQUE (org_id, id))",
"CREATE TABLE t (id int PRIMARY KEY, parent_id int NOT NULL DEFAULT 0)",
"CREATE TABLE t (a int NOT NULL UNIQUE, price int CHECK (price BETWEEN 1 AND 9))",
        "CREATE TABLE t (id int PRIMARY KEY, a int, b int, CHECK (a IS NULL OR a < b))",
        "CREATE TABLE t (id int PRIMARY KEY, up int REFERENCES t CHECK (up < id))",
    ] {
        assert_eq!(rules(ddl), [""; 0], "{ddl}");
    }
}

#[test]
fn sqlite_can_refuse_a_default_of_another_type() {
    for ddl in [
        "CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER DEFAULT 'x') STRICT",
        "CREATE TABLE t (id INTEGER PRIMARY KEY, flag BOOLEAN DEFAULT 'false' CHECK (flag IN (0, 1)))",
        "CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER DEFAULT 'false' CHECK (n IN (0, 1)))",
    ] {
        let report = Schema::parse_as(ddl, Dialect::Sqlite)
            .unwrap()
            .lint()
            .unwrap();
        assert!(
            report.findings.iter().any(|own| own.rule == "bad-default"),
            "{ddl}"
        );
    }
}

#[test]
fn sqlite_sets_most_primary_keys_to_null() {
    let count = |ty: &str| {
        let ddl = format!(
            "CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE c (p {ty} PRIMARY KEY REFERENCES p ON DELETE SET NULL)"
        );
        Schema::parse_as(&ddl, Dialect::Sqlite)
            .unwrap()
            .lint()
            .unwrap()
            .findings
            .len()
    };
    assert_eq!([count("INT"), count("INTEGER")], [0, 1]);
}

#[test]
fn myisam_gets_no_foreign_key_as_a_fix() {
    let ddl = "CREATE TABLE users (id int PRIMARY KEY) ENGINE = MyISAM; CREATE TABLE n (id int PRIMARY KEY, user_id int)";
    let finding = &Schema::parse(ddl).unwrap().lint().unwrap().findings[0];
    assert_eq!((finding.rule, &finding.fix), ("missing-reference", &None));
}

#[test]
fn mysql_keeps_the_index_of_a_foreign_key() {
    let ddl = "CREATE TABLE p (id int PRIMARY KEY);
        CREATE TABLE c (id int PRIMARY KEY, p int NOT NULL, UNIQUE KEY k (p, id), FOREIGN KEY (p) REFERENCES p (id))";
    let finding = &Schema::parse_as(ddl, Dialect::Mysql)
        .unwrap()
        .lint()
        .unwrap()
        .findings[0];
    assert_eq!((finding.rule, &finding.fix), ("redundant", &None));
}

#[test]
fn what_a_trigger_may_prevent_is_no_error() {
    let ddl = "CREATE TABLE t (id int PRIMARY KEY, n int DEFAULT 0 CHECK (n > 0));
        CREATE TRIGGER fill BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION fill()";
    let finding = &Schema::parse(ddl).unwrap().lint().unwrap().findings[0];
    assert_eq!(
        (finding.rule, finding.level),
        ("bad-default", LintLevel::Warning)
    );
    assert!(finding.doubt.as_ref().unwrap().contains("trigger"));
}

const NOTES: &str = "CREATE TABLE users (id int PRIMARY KEY);
CREATE TABLE notes (id int PRIMARY KEY,
  user_id int,
  price int);
CREATE TABLE tags (label text);";

#[test]
fn flags_and_comments_choose_the_findings_and_the_exit_code() {
    let sandbox = Sandbox::with(NOTES);
    sandbox
        .run("lint s.sql")
        .exits(0)
        .says("0 errors, 2 warnings, 1 hint");
    sandbox.run("lint s.sql --deny warning").exits(1);
    sandbox
        .run("lint s.sql --deny negative-amount")
        .exits(1)
        .says("can be negative");
    sandbox
        .run("lint s.sql --deny warning --allow duplicate-rows --allow missing-reference:notes")
        .exits(0);
    sandbox
        .run("lint s.sql --table tags")
        .says("1 warning, 0 hints");
    sandbox
        .run("lint s.sql --format github")
        .says("::warning file=s.sql,line=3,title=missing-reference::");
    sandbox
        .run("lint s.sql --rule duplicate-row")
        .exits(2)
        .says("did you mean `duplicate-rows`?");
    sandbox.write(
        "s.sql",
        NOTES.replace(
            "user_id int,",
            "user_id int, -- lint: allow missing-reference, negative-amont",
        ),
    );
    sandbox
        .run("lint s.sql")
        .says("1 warning, 1 hint")
        .says("s.sql:3: there is no rule `negative-amont`; did you mean");
}

#[test]
fn data_says_how_often_each_has_happened() {
    let sandbox = Sandbox::with(NOTES);
    sandbox.write("users.csv", "id\n1\n");
    sandbox.write(
        "notes.csv",
        "id,user_id,price\n1,1,5\n2,7,5\n3,8,-1\n4,,0\n",
    );
    sandbox.write("tags.csv", "label\na\nb\n");
    let report = sandbox
        .run("lint s.sql --format json --data users.csv notes.csv tags.csv")
        .json();
    assert_eq!(
        strings(&report["findings"], "rule"),
        ["missing-reference", "duplicate-rows", "negative-amount"]
    );
    assert_eq!(
        [0, 1, 2].map(|own| report["findings"][own]["rows"].as_u64().unwrap()),
        [2, 0, 1]
    );
}

#[test]
fn a_rule_that_fires_often_is_one_entry() {
    let ddl: String = (0..200)
        .map(|n| format!("CREATE TABLE t{n} (a int);\n"))
        .collect();
    let outcome = Sandbox::with(&ddl)
        .run("lint s.sql")
        .says("194 more; --rule duplicate-rows shows them");
    assert!(outcome.out.lines().count() < 30, "{}", outcome.out);
}
