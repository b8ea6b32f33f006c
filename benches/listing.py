"""Listing against clingo, and the speed of each output format."""

import json
import re
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from encode import program
from measure import CORPUS, FDENUM, ROOT, Argument, agree, heading, lines_and_bytes, row, run, seconds_through_pipe

WORKLOADS = ["keyed", "cycle", "latin", "shop"]
ENCODINGS = ROOT / "benches/encodings"
CHINOOK = CORPUS / "sqlite/chinook.sql"
FIRST_INSTANCES = 100_000_000
PIPED_INSTANCES = 10_000_000


def workload(name: str) -> list[Argument]:
    """The schema, and the flags that its first line names."""
    path = ROOT / f"benches/workloads/{name}.sql"
    return [path, *path.read_text().splitlines()[0].removeprefix("-- Run with:").split()]


def clingo(*arguments: Argument, most: int = 0) -> tuple[int, float]:
    """The number of models, and the seconds that they took."""
    peer = run([sys.executable, "-m", "clingo", *arguments, most, "-q"], codes=(0, 10, 30), keep=True)
    return int(re.findall(r"Models\s*: (\d+)", peer.out)[0]), peer.seconds


def against_clingo() -> None:
    heading("Listing", "workload", "instances", "fdenum", "memory", "through a pipe", "clingo", "ratio")
    runs: list[tuple[str, list[Argument], list[Argument]]] = []
    runs += [(name, workload(name), [ENCODINGS / f"{name}.lp"]) for name in WORKLOADS]
    runs += [("address", workload("address"), [ENCODINGS / "address.lp"])]
    runs += [("cycle, 7 rows", [*workload("cycle"), "--rows", 7], [ENCODINGS / "cycle.lp", "-c", "rows=7"])]
    for name, arguments, encoding in runs:
        command = [FDENUM, *arguments, "--format", "bits"]
        models, seconds = clingo(*encoding)
        instances = lines_and_bytes(command)[0]
        agree(name, instances, models)
        ours = run(command, repeat=20)
        figures = f"{ours.seconds:.3f} s", f"{ours.megabytes:.0f} MB", f"{seconds_through_pipe(command):.2f} s"
        row(name, f"{instances:,}", *figures, f"{seconds:.1f} s", f"{seconds / ours.seconds:.0f}")


def wide_workloads(folder: Path) -> Iterator[tuple[str, list[Argument], list[Argument]]]:
    """Each with its arguments for fdenum and for clingo. They are too large to list, so smaller ones are compared."""
    flags = ENCODINGS / "flags.lp"
    small = ["--formula", "=(a,b,c) & =(d,e,f) & =(g,g)", "--rows", "3", "--min-rows", "3", "--format", "bits"]
    agree("seven flags", lines_and_bytes([FDENUM, *small])[0], clingo(flags, "-c", "n=7")[0])
    for name, columns in [("twelve", 12), ("thirteen", 13), ("thirty", 30)]:
        yield name, workload(name), [flags, "-c", f"n={columns}"]
    groups = ENCODINGS / "groups.lp"
    for reach, right in [(0, "d"), (1, "d,e")]:
        small = ["--formula", f"=({{a,b,c}},{{{right}}}) & =(e,f,g,h)", "--rows", "2", "--min-rows", "2"]
        models = clingo(groups, "-c", "n=8", "-c", f"reach={reach}", "-c", "rows=2")[0]
        agree("two groups", lines_and_bytes([FDENUM, *small, "--format", "bits"])[0], models)
    for name, columns, reach in [("groups", 16, 0), ("chain", 20, 1)]:
        yield name, workload(name), [groups, "-c", f"n={columns}", "-c", f"reach={reach}"]
    if CHINOOK.exists():
        encoding = folder / "chinook.lp"

        first: list[Argument] = [CHINOOK, "--table", "Album", "--rows", "3"]
        encoding.write_text(program(CHINOOK, 3, ["--table", "Album"]))
        agree("Chinook's albums", lines_and_bytes([FDENUM, *first, "--format", "bits"])[0], clingo(encoding)[0])
        encoding.write_text(program(CHINOOK, 3, []))
        yield "Chinook", [CHINOOK, "--rows", 3, "--limit", FIRST_INSTANCES], [encoding]


def wide_against_clingo() -> None:
    title = f"The first {FIRST_INSTANCES:,} instances, in millions a second"
    heading(title, "workload", "fdenum", "time against twelve", "through a pipe", "clingo", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        first_seconds = None
        for name, ours, theirs in wide_workloads(Path(folder)):
            command = [FDENUM, *ours, "--format", "bits"]

            seconds = run(command, repeat=7).seconds
            first_seconds = first_seconds or seconds
            rate = FIRST_INSTANCES / 1e6 / seconds
            command[command.index("--limit") + 1] = PIPED_INSTANCES
            agree(name, lines_and_bytes(command)[0], PIPED_INSTANCES)
            piped = PIPED_INSTANCES / 1e6 / seconds_through_pipe(command)
            models, peer_seconds = clingo(*theirs, most=2_000_000)
            peer = models / 1e6 / peer_seconds
            row(
                name,
                f"{rate:.0f}",
                f"{seconds / first_seconds:.1f}",
                f"{piped:.0f}",
                f"{peer:.2f}",
                f"{rate / peer:.0f}",
            )
    if CHINOOK.exists():
        scope = ["--rows", "3", "--min-rows", "3", "--distinct", "--limit", "1000000", "--format", "bits"]
        agree("distinct", lines_and_bytes([FDENUM, CHINOOK, *scope])[0], 1_000_000)
        row("Chinook, 3 rows a table, --distinct", f"{1 / run([FDENUM, CHINOOK, *scope], repeat=3).seconds:.1f}")


def formats() -> None:
    heading("Output to /dev/null", "workload", "jsonl", "sql")
    for name in [*WORKLOADS, "wide"]:
        most = [] if "--limit" in workload(name) else ["--limit", "5000000"]
        commands = [[FDENUM, *workload(name), *most, "--format", form] for form in ("jsonl", "sql")]
        rates = [lines_and_bytes(command)[1] / run(command, repeat=3).seconds / 1e9 for command in commands]
        row(name, *[f"{rate:.1f} GB/s" for rate in rates])
    heading("A table of 200 columns", "question", "time", "memory")
    wide = [FDENUM, workload("wide")[0], "--format", "bits"]
    for question, rows, limit in [("first instance", 8, 1), ("a million", 8, 10**6), ("none with 9 rows", 9, 1)]:
        found = run([*wide, "--rows", rows, "--min-rows", rows, "--limit", limit], codes=(rows - 8,), repeat=3)
        row(question, f"{found.seconds:.3f} s", f"{found.megabytes:.0f} MB")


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
