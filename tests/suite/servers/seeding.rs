//! Seeded rows load into the real servers, and the application can go on.

use crate::seeding::ENTANGLED;
use crate::support::Sandbox;
use crate::support::engines::Engine;

#[test]
#[ignore = "needs a server"]
fn postgres_takes_entangled_rows_twice_and_its_sequences_go_on() {
    let mut engine = Engine::start("postgres");
    engine.run(ENTANGLED);
    let sandbox = Sandbox::with(ENTANGLED);
    for _ in 0..2 {
        let seeded = sandbox
            .run(&format!("seed s.sql --into {} --rows 300", engine.url()))
            .exits(0);
        assert!(!seeded.err.contains("note: table"), "{}", seeded.err);
    }
    sandbox
        .run(&format!("validate s.sql {}", engine.url()))
        .exits(0)
        .says("7,200 rows");
    let next =
        "INSERT INTO member (tenant_id, email, is_main) VALUES (1, 'next', false) RETURNING id";
    assert_eq!(engine.column(next), ["601"]);
}

#[test]
#[ignore = "needs a server"]
fn rows_refer_to_tables_outside_the_schema_and_leave_triggers_their_work() {
    let own = "CREATE TABLE note (id serial PRIMARY KEY, user_id uuid NOT NULL REFERENCES auth.users (id));
        CREATE TABLE tally (note_id int PRIMARY KEY REFERENCES note);";
    let mut engine = Engine::start("postgres");
    engine.run(&format!(
        "CREATE SCHEMA auth; CREATE TABLE auth.users (id uuid PRIMARY KEY); INSERT INTO auth.users VALUES (gen_random_uuid()); {own}
         CREATE FUNCTION count_it() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO tally VALUES (new.id); RETURN new; END';
         CREATE TRIGGER counting AFTER INSERT ON note FOR EACH ROW EXECUTE FUNCTION count_it()"
    ));
    let sandbox = Sandbox::with(own);
    let seed = format!("seed s.sql --into {}", engine.url());
    sandbox
        .run(&format!("{seed} --rows tally=5"))
        .exits(0)
        .says("table tally gets 0 of 5");
    sandbox
        .run(&seed)
        .exits(0)
        .says("table tally is left to a trigger on note");
    assert_eq!(
        engine.column("SELECT count(*) FROM note UNION ALL SELECT count(*) FROM tally"),
        ["200", "200"]
    );
}

#[test]
#[ignore = "needs a server"]
fn mariadb_loads_a_cycle_and_the_csv_files() {
    let schema = "CREATE TABLE a (id int AUTO_INCREMENT PRIMARY KEY, b_id int NOT NULL, up int NOT NULL REFERENCES a (id), t varchar(30) UNIQUE, at datetime);
        CREATE TABLE b (id int PRIMARY KEY, a_id int NOT NULL REFERENCES a (id)); ALTER TABLE a ADD FOREIGN KEY (b_id) REFERENCES b (id);";
    let mut engine = Engine::start("mysql");
    engine.run(schema);
    let sandbox = Sandbox::with(schema);
    sandbox
        .run(&format!("seed --into {}", engine.url()))
        .exits(0);
    sandbox
        .run(&format!("validate {}", engine.url()))
        .exits(0)
        .says("200 rows");
    sandbox.run("seed s.sql --csv out").exits(0);
    engine.run(&format!(
        "CREATE TABLE loaded LIKE a;
         LOAD DATA INFILE '{}' INTO TABLE loaded FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '\"' ESCAPED BY '' IGNORE 1 LINES",
        sandbox.path("out/a.csv").display()
    ));
    assert_eq!(
        engine.column("SELECT count(*) FROM (SELECT * FROM a INTERSECT SELECT * FROM loaded) same"),
        ["100"]
    );
}

fn goes_on_after_triggers(dialect: &'static str, schema: &str) {
    let (mut engine, sandbox) = (Engine::start(dialect), Sandbox::new());
    engine.run(schema);
    sandbox
        .run(&format!("seed --into {} --rows 30", engine.url()))
        .exits(0)
        .says("table shop refused some rows, so others were drawn");
    let counts = "SELECT count(*) FROM shop WHERE email IS NOT NULL UNION ALL SELECT count(*) FROM till JOIN shop ON shop.id = shop_id";
    assert_eq!(engine.column(counts), ["30", "30"]);
}

#[test]
#[ignore = "needs a server"]
fn postgres_has_its_keys_read_back_and_refused_rows_replaced() {
    goes_on_after_triggers("postgres", "CREATE TABLE shop (id uuid PRIMARY KEY, email text);
        CREATE TABLE till (id serial PRIMARY KEY, shop_id uuid NOT NULL REFERENCES shop);
        CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ASSERT new.email IS NOT NULL; new.id := gen_random_uuid(); RETURN new; END';
        CREATE TRIGGER f BEFORE INSERT ON shop FOR EACH ROW EXECUTE FUNCTION f()");
}

#[test]
#[ignore = "needs a server"]
fn mariadb_has_its_keys_read_back_and_refused_rows_replaced() {
    goes_on_after_triggers("mysql", "CREATE TABLE shop (id char(36) PRIMARY KEY, email text);
        CREATE TABLE till (id int AUTO_INCREMENT PRIMARY KEY, shop_id char(36) NOT NULL REFERENCES shop (id));
        CREATE TRIGGER f BEFORE INSERT ON shop FOR EACH ROW SET new.id = IF(new.email IS NULL, NULL, uuid())");
}
