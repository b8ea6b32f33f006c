//! CSV as people save it.

use serde_json::json;

use crate::support::Sandbox;

const SCHEMA: &str = "CREATE TABLE public.shop (id int PRIMARY KEY, city text NOT NULL, price numeric CHECK (price < 2), open boolean NOT NULL, since date);
    -- fd: city -> price";

const CLEAN: &str = "id,city,price,open,since\n1,Zürich,1.5,true,2024-12-25\n2,\"New\nYork\",,false,\n3,Zürich,1.25,true,2024-01-02\n";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_spelling_gives_the_verdict_of_the_clean_file() {
    let variants: Vec<(&str, Vec<u8>, u64)> = vec![
        ("clean", CLEAN.into(), 2),
        ("byte-order mark", format!("\u{feff}{CLEAN}").into(), 2),
        ("UTF-16 LE", utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes), 2),
        ("UTF-16 BE without a mark", utf16(CLEAN, u16::to_be_bytes), 2),
        ("Windows-1252", CLEAN.chars().map(|c| c as u8).collect(), 2),
        ("CRLF", CLEAN.replace('\n', "\r\n").into(), 2),
        ("CR", CLEAN.replace('\n', "\r").into(), 2),
        ("no last line end", CLEAN.trim_end().into(), 2),
        ("tabs", CLEAN.replace(',', "\t").into(), 2),
        ("decimal commas", CLEAN.replace(',', ";").replace('.', ",").into(), 2),
        ("header", CLEAN.replace("id,city,price", " ID ,City, Price").into(), 2),
        ("title", format!("Shops, all of them\n\n{CLEAN}\n,,,,\n").into(), 4),
        ("words", CLEAN.replace("true", "Yes").replace("false", "f").into(), 2),
        ("day first", CLEAN.replace("2024-12-25", "25/12/2024").replace("2024-01-02", "02/01/2024").into(), 2),
        ("order", "since,open,price,city,id,\n2024-12-25,1,1.5,Zürich,1,\n,0,,\"New\nYork\",2,\n2024-01-02,1,1.25,Zürich,3,\n".into(), 2),
    ];
    let sandbox = Sandbox::with(SCHEMA);
    for (name, bytes, first_line) in variants {
        sandbox.write("export/Shop.csv", bytes);
        let violations = sandbox
            .run("validate s.sql export --format json")
            .exits(1)
            .json()["violations"]
            .clone();
        let row = |id, price: f64, since| json!({ "id": id, "city": "Zürich", "price": price, "open": true, "since": since });
        assert_eq!(
            violations.as_array().unwrap().len(),
            1,
            "{name}: {violations}"
        );
        assert_eq!(
            violations[0]["examples"],
            json!([[row(1, 1.5, "2024-12-25"), row(3, 1.25, "2024-01-02")]]),
            "{name}"
        );
        assert_eq!(
            violations[0]["places"],
            json!([[
                format!("line {first_line}"),
                format!("line {}", first_line + 3)
            ]]),
            "{name}"
        );
    }
}

#[test]
fn what_cannot_be_read_is_named_with_its_line() {
    let sandbox = Sandbox::with(SCHEMA);
    for (rows, message) in [
        (
            "1,a,1,t,\n\n2,b,1\n",
            "shop.csv:4: this row has 3 fields, but the header has 5",
        ),
        ("1,a,1,t,,extra\n", "shop.csv:2: this row has 6 fields"),
        (
            "1,a,1,t,\n2,b,1,t,\"open\n3,c,1,t,\n",
            "shop.csv:3: a quote in this row is never closed",
        ),
        (
            "1,a,1,t,01/02/2024\n",
            "shop.csv:2: `01/02/2024` could be 2024-02-01 or 2024-01-02",
        ),
        (
            "1,a,\"1,234\",t,\n",
            "shop.csv:2: `1,234` could be 1234 or 1.234",
        ),
    ] {
        sandbox.write("shop.csv", format!("id,city,price,open,since\n{rows}"));
        sandbox
            .run("validate s.sql shop.csv")
            .exits(2)
            .says(message);
    }
    sandbox.write("shop.csv", "1,a,1,t,\n");
    sandbox
        .run("validate s.sql shop.csv")
        .exits(2)
        .says("no header was found");
    sandbox.write("shop.csv", "id,town,price,open,since\n");
    sandbox
        .run("validate s.sql shop.csv")
        .exits(2)
        .says("column `city` of table `shop` is missing");
}

#[test]
fn the_null_marker_and_the_table_can_be_named() {
    let sandbox = Sandbox::with("CREATE TABLE a (x TEXT NOT NULL, y INT); CREATE TABLE b (z INT);");
    sandbox.write("export.csv", "x,y\n,1\n");
    sandbox
        .run("validate s.sql export.csv")
        .exits(2)
        .says("--table");
    sandbox
        .run("validate s.sql export.csv --table a")
        .exits(1)
        .says("x NOT NULL");
    sandbox
        .run(r"validate s.sql export.csv --table a --null \N")
        .exits(0);
}

#[test]
fn text_among_numbers_is_valid_in_sqlite_but_gets_a_note() {
    let sandbox = Sandbox::with("CREATE TABLE t (price REAL CHECK (price > 0));");
    sandbox.write("t.csv", "price\n1.5\nn/a\n");
    sandbox
        .run("validate s.sql t.csv")
        .exits(0)
        .says("t.price is REAL, but holds text in 1 row");
}

/// Long enough for many blocks, with line breaks in quotes wherever one may end.
fn long_file(row_of: impl Fn(u64) -> Option<&'static str>) -> String {
    let row = |id| {
        row_of(id).map_or_else(
            || format!("{id},\"a \"\"b\"\",\nc{id}\",1,t,\n"),
            str::to_owned,
        )
    };
    std::iter::once("id,city,price,open,since\n".to_owned())
        .chain((0..60_000).map(row))
        .collect()
}

#[test]
fn a_file_read_by_several_threads_gives_the_earliest_rows_and_their_lines() {
    let sandbox = Sandbox::with(SCHEMA);
    sandbox.write(
        "shop.csv",
        long_file(|id| (id % 10_000 == 9_999).then_some("7,\"x\ny\",3,t,\n")),
    );
    let report = sandbox
        .run("validate s.sql shop.csv --format json")
        .exits(1)
        .json();
    assert_eq!(report["rows"]["shop"], 60_000);
    let broken = |text: &str| {
        let all = report["violations"].as_array().unwrap();
        let own = all
            .iter()
            .find(|violation| violation["text"].as_str().unwrap().contains(text))
            .unwrap();
        (own["count"].clone(), own["places"].clone())
    };
    assert_eq!(
        broken("PRIMARY"),
        (json!(7), json!([["line 16", "line 20000"]]))
    );
    assert_eq!(
        broken("CHECK"),
        (
            json!(6),
            json!([["line 20000"], ["line 40000"], ["line 60000"]])
        )
    );
}

#[test]
fn of_several_bad_rows_in_a_long_file_the_first_is_named() {
    let sandbox = Sandbox::with(SCHEMA);
    sandbox.write(
        "shop.csv",
        long_file(|id| (id >= 30_000 && id % 1_000 == 0).then_some("1,\"x\ny\"\n")),
    );
    sandbox
        .run("validate s.sql shop.csv")
        .exits(2)
        .says("shop.csv:60002: this row has 2 fields");
}

#[test]
fn a_row_of_an_empty_string_and_nulls_is_a_row() {
    let sandbox = Sandbox::with("CREATE TABLE t (label text UNIQUE, n int)");
    sandbox.write("t.csv", "label,n\n\"\",\n\"\",\na,\n,\n");
    sandbox
        .run("validate s.sql t.csv")
        .exits(1)
        .says("broken by 2 rows")
        .says("skipped 1 row");
}
