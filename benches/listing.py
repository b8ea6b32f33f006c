"""Listing against clingo, counting against Ganak, and the speed of each output format."""

import itertools
import json
import re
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pyganak

from measure import FDENUM, ROOT, Argument, agree, heading, lines_and_bytes, row, run

WORKLOADS = ["keyed", "cycle", "latin", "shop"]


def workload(name: str) -> list[Argument]:
    """The schema, and the flags that its first line names."""
    path = ROOT / f"benches/workloads/{name}.sql"
    return [path, *path.read_text().splitlines()[0].removeprefix("-- Run with:").split()]


def against_clingo() -> None:
    heading("Listing", "workload", "instances", "fdenum", "memory", "clingo", "ratio")
    for name in WORKLOADS:
        command = [FDENUM, *workload(name), "--format", "bits"]
        encoding = ROOT / f"benches/encodings/{name}.lp"
        peer = run([sys.executable, "-m", "clingo", encoding, "0", "-q"], codes=(0, 30), keep=True, repeat=2)
        instances = lines_and_bytes(command)[0]
        agree(name, instances, int(re.findall(r"Models\s*: (\d+)", peer.out)[0]))
        ours = run(command, repeat=20)
        ratio = f"{peer.seconds / ours.seconds:.0f}"
        row(name, f"{instances:,}", f"{ours.seconds:.3f} s", f"{ours.megabytes:.0f} MB", f"{peer.seconds:.1f} s", ratio)


def formats() -> None:
    heading("Output to /dev/null", "workload", "jsonl", "sql")
    for name in [*WORKLOADS, "wide"]:
        commands = [[FDENUM, *workload(name), "--format", form] for form in ("jsonl", "sql")]
        rates = [lines_and_bytes(command)[1] / run(command, repeat=3).seconds / 1e9 for command in commands]
        row(name, *[f"{rate:.1f} GB/s" for rate in rates])
    heading("A table of 200 columns", "question", "time", "memory")
    wide = [FDENUM, workload("wide")[0], "--format", "bits"]
    for question, rows, limit in [("first instance", 8, 1), ("a million", 8, 10**6), ("none with 9 rows", 9, 1)]:
        found = run([*wide, "--rows", rows, "--min-rows", rows, "--limit", limit], codes=(rows - 8,), repeat=3)
        row(question, f"{found.seconds:.3f} s", f"{found.megabytes:.0f} MB")


def one_to(most: int, variables: int) -> Iterator[list[int]]:
    """Between 1 and `most` variables are true. The counter's own variables are defined both ways, so they add no model."""

    def reached(seen: int, count: int) -> int:
        return variables + seen * (most + 2) + count + 1

    yield [reached(0, 0)]
    yield from ([-reached(0, count)] for count in range(1, most + 2))
    for seen in range(1, variables + 1):
        yield [reached(seen, 0)]
        for count in range(1, most + 2):
            now, already, one_short = reached(seen, count), reached(seen - 1, count), reached(seen - 1, count - 1)
            yield from ([now, -already], [now, -one_short, -seen], [-now, already, one_short], [-now, already, seen])
    yield from ([reached(variables, 1)], [-reached(variables, most + 1)])


def against_ganak() -> None:
    heading("Counting", "workload", "fdenum", "Ganak", "ratio")
    rows = list(enumerate(itertools.product(range(4), repeat=3), start=1))
    for name, keys, most in [("keyed", [(0, 1)], 5), ("latin", [(0, 1), (0, 2), (1, 2)], 6)]:
        counter = pyganak.Counter()
        for (first, a), (second, b) in itertools.combinations(rows, 2):
            if any(all(a[column] == b[column] for column in key) for key in keys):
                counter.add_clause([-first, -second])
        for clause in one_to(most, len(rows)):
            counter.add_clause(clause)
        start = time.perf_counter()
        models = counter.count()
        seconds = time.perf_counter() - start
        ours = run([FDENUM, "count", *workload(name), "--format", "json"], keep=True, repeat=20)
        agree(name, int(json.loads(ours.out)["total"]), models)
        row(name, f"{ours.seconds:.4f} s", f"{seconds:.2f} s", f"{seconds / ours.seconds:.0f}")


def contents(path: Path, tables: list[str]) -> list[object]:
    with closing(sqlite3.connect(path)) as database:
        return [sorted(database.execute(f"SELECT * FROM {table}")) for table in tables]


def database_files() -> None:
    files = 3000
    heading(f"Writing {files:,} SQLite files", "workload", "fdenum", "plain SQLite calls", "ratio")
    command = [FDENUM, *workload("shop"), "--limit", files]
    instances = [json.loads(line) for line in run([*command, "--format", "jsonl"], keep=True).out.splitlines()]
    ddl = (ROOT / "benches/workloads/shop.sql").read_text()
    with tempfile.TemporaryDirectory(dir=ROOT / "target") as name:
        folder = Path(name)
        start = time.perf_counter()
        for number, instance in enumerate(instances, start=1):
            with closing(sqlite3.connect(folder / f"{number}.db")) as database:
                database.executescript(f"BEGIN; {ddl}")
                for table, rows in instance.items():
                    marks = ", ".join(f":{column}" for column in rows[0])
                    database.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)
                database.commit()
        seconds = time.perf_counter() - start
        ours = min(run([*command, "--sqlite", folder / f"ours{attempt}"]).seconds for attempt in range(3))
        for number, instance in enumerate(instances, start=1):
            paths = folder / f"ours0/{number:06}.db", folder / f"{number}.db"
            agree(f"file {number}", *[contents(path, list(instance)) for path in paths])
    row(
        "shop", f"{ours / files * 1e6:.0f} µs a file", f"{seconds / files * 1e6:.0f} µs a file", f"{seconds / ours:.1f}"
    )
