"""Validation against GROUP BY queries in SQLite and DuckDB, and reading large schemas."""

import csv
import json
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from enum import StrEnum
from pathlib import Path

import duckdb

from measure import FDENUM, ROOT, Run, agree, heading, row, run

SCHEMA = """CREATE TABLE person (id INTEGER PRIMARY KEY, email TEXT UNIQUE, zip TEXT, city TEXT, active BOOLEAN);
-- fd: zip -> city"""

# Each gives the number of rows that break one constraint.
QUERIES = [
    f"SELECT coalesce(sum(n), 0) FROM (SELECT count(*) AS n FROM person GROUP BY {group} HAVING {test})"
    for group, test in [("id", "count(*) > 1"), ("email", "count(*) > 1"), ("zip", "count(DISTINCT city) > 1")]
]


class Data(StrEnum):
    VALID = "valid"
    ONE = "one violation"
    ALL = "every row broken"


def people(count: int, data: Data) -> Iterator[tuple[int, str, str, str, int]]:
    """In scattered order. The one violation is in the last row, where it takes longest to find again."""
    broken = data == Data.ALL
    for number in range(count):
        person = number * 2_654_435_761 % (1 << 32) if not broken else number % (count // 2)
        area = person % 50_000
        email = f"user{0 if data == Data.ONE and number == count - 1 else person}@example.org"
        yield person, email, f"{area:05}", f"City {number if broken else area // 7}", number % 2


def write(folder: Path, count: int, data: Data) -> None:
    folder.mkdir()
    (folder / "schema.sql").write_text(SCHEMA)
    with open(folder / "person.csv", "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["id", "email", "zip", "city", "active"])
        writer.writerows(people(count, data))
    with closing(sqlite3.connect(folder / "person.db")) as database:
        database.execute("CREATE TABLE person (id INTEGER, email TEXT, zip TEXT, city TEXT, active BOOLEAN)")
        database.executemany("INSERT INTO person VALUES (?, ?, ?, ?, ?)", people(count, data))
        database.commit()


def peer(path: Path) -> tuple[float, list[int]]:
    start = time.perf_counter()
    if path.suffix == ".db":
        with closing(sqlite3.connect(path)) as database:
            counts = [database.execute(query).fetchall()[0][0] for query in QUERIES]
    else:
        with duckdb.connect() as duck:
            duck.execute("SET enable_progress_bar = false")
            duck.execute("CREATE TABLE person AS SELECT * FROM read_csv(?)", [str(path)])
            counts = [duck.execute(query).fetchall()[0][0] for query in QUERIES]
    return time.perf_counter() - start, [count for count in counts if count]


def against_sqlite_and_duckdb() -> None:
    heading("Validation", "rows", "data", "source", "fdenum", "memory", "peer", "ratio")
    for count, data in [(500_000, Data.VALID), *[(3_000_000, data) for data in Data]]:
        with tempfile.TemporaryDirectory(dir=ROOT / "target") as name:
            folder = Path(name, "data")
            write(folder, count, data)
            for file, rival in [("person.db", "SQLite"), ("person.csv", "DuckDB")]:
                command = [FDENUM, "validate", folder / "schema.sql", folder / file, "--format", "json"]
                ours = run([str(word) for word in command], codes=(int(data != Data.VALID),), keep=True, repeat=3)
                seconds, counts = min(peer(folder / file) for _ in range(1 if rival == "SQLite" else 3))
                agree(file, [violation["count"] for violation in json.loads(ours.out)["violations"]], counts)
                figures = f"{ours.seconds:.2f} s", f"{ours.megabytes:.0f} MB", f"{rival} {seconds:.2f} s"
                source = "SQLite" if rival == "SQLite" else "CSV"
                row(f"{count:,}", data, source, *figures, f"{seconds / ours.seconds:.1f}")


def dump(tables: int, megabytes: int) -> str:
    """In the manner of pg_dump: tables, then data, then constraints."""
    columns = "id bigint NOT NULL, up bigint, name varchar(40) NOT NULL, size integer CHECK (size > 0), made timestamp"
    parts = [f"CREATE TABLE public.t{table} ({columns});\n" for table in range(tables)]
    copied, inserted = (
        "1\t2\tit's a name; really\t4\t2024-01-01\n",
        "INSERT INTO t0 VALUES (1, 2, 'a; b''s', 4, NULL);\n",
    )
    parts += ["COPY public.t0 FROM stdin;\n", copied * (megabytes * 500_000 // len(copied)), "\\.\n"]
    parts += [inserted * (megabytes * 500_000 // len(inserted))]
    for table in range(tables):
        parts += [f"ALTER TABLE ONLY public.t{table} ADD PRIMARY KEY (id), ADD UNIQUE (name);\n"]
        parts += [f"ALTER TABLE ONLY public.t{table} ADD FOREIGN KEY (up) REFERENCES public.t{table // 3} (id);\n"]
    return "".join(parts)


def reading() -> None:
    heading("Reading a schema, up to its first instance", "tables", "data", "time", "memory")
    for tables, megabytes in [(130, 0), (1300, 0), (130, 20), (130, 200)]:
        with tempfile.NamedTemporaryFile("w", suffix=".sql", dir=ROOT / "target") as file:
            file.write(dump(tables, megabytes))
            file.flush()
            found: Run = run([FDENUM, file.name, "--limit", 1, "--format", "jsonl"], keep=True, repeat=3)
        agree("tables", len(json.loads(found.out)), tables)
        row(f"{tables:,}", f"{megabytes} MB", f"{found.seconds:.3f} s", f"{found.megabytes:.0f} MB")
