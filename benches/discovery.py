"""`discover --all` against Desbordante's HyFD, and the default run on TPC-H."""

import json
import random
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import geometric_mean

import desbordante

from measure import CORPUS, FDENUM, ROOT, agree, heading, row, run

TPCH_KEYS, TPCH_REFERENCES = 8, 8


def write_wide_table(path: Path) -> None:
    """60 columns of 100 to 2,000 values in 2,000 rows. Every fifth is computed from the two before it."""
    rng = random.Random(1)
    sizes = [rng.randint(100, 2000) for _ in range(60)]
    lines = [",".join(f"c{column}" for column in range(60))]
    for _ in range(2000):
        cells: list[int] = []
        for column, size in enumerate(sizes):
            cells.append((31 * cells[-1] + cells[-2]) % size if column % 5 == 4 else rng.randrange(size))
        lines.append(",".join(map(str, cells)))
    path.write_text("\n".join(lines) + "\n")


def by_peer(path: Path, algorithm: str, **options: int) -> tuple[float, int]:
    start = time.perf_counter()
    peer = getattr(desbordante.fd.algorithms, algorithm)()
    peer.load_data(table=(str(path), ",", True))
    peer.execute(**options)
    return time.perf_counter() - start, len(peer.get_fds())


def against_desbordante() -> None:
    heading("Every minimal FD", "table", "FDs", "fdenum", "memory", "HyFD", "ratio")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        write_wide_table(Path(folder, "wide.csv"))
        public = [CORPUS / f"data/{name}.csv" for name in ("adult", "letter", "horse")]
        for path in [*filter(Path.exists, public), Path(folder, "wide.csv")]:
            command = [str(FDENUM), "discover", str(path), "--all", "--format", "jsonl"]
            count = run(command, keep=True).out.count("\n")
            ours = run(command, repeat=5)
            seconds, theirs = min(by_peer(path, "HyFD", threads=2) for _ in range(3))
            if theirs != count:
                # HyFD sometimes gives a few FDs that are not minimal.
                agree(path.name, count, by_peer(path, "FDep")[1])
            ratios.append(seconds / ours.seconds)
            figures = f"{ours.seconds:.3f} s", f"{ours.megabytes:.0f} MB", f"{seconds:.2f} s", f"{ratios[-1]:.1f}"
            row(path.stem, f"{count:,}", *figures)
    print(f"\nThe geometric mean is {geometric_mean(ratios):.1f}.")


def on_tpch() -> None:
    heading("Discovery in TPC-H", "scale factor", "time", "memory")
    for scale in ("0.1", "1"):
        with tempfile.TemporaryDirectory(dir=ROOT / "target") as folder:
            run([Path(sys.executable).with_name("tpchgen-cli"), "csv", "-s", scale, "-o", folder])
            done = run([FDENUM, "discover", folder, "--format", "json"], keep=True, repeat=2)
        kinds = [own["kind"] for own in json.loads(done.out)["constraints"] if not own["broken"]]
        agree("keys", (kinds.count("primary_key"), kinds.count("foreign_key")), (TPCH_KEYS, TPCH_REFERENCES))
        row(scale, f"{done.seconds:.1f} s", f"{done.megabytes:,.0f} MB")


Link = tuple[str, frozenset[str], str]


def declared_in(schema: Path, folder: Path) -> tuple[set[Link], set[Link]]:
    """The primary and foreign keys of the tables that have a file, read from one of the schema's SQLite instances."""
    run([FDENUM, schema, "--limit", 1, "--min-rows", 0, "--sqlite", folder / "instances"])
    keys, references = set(), set()
    with closing(sqlite3.connect(next((folder / "instances").iterdir()))) as database:
        for table in (path.stem for path in folder.glob("*.csv") if len(path.read_bytes().splitlines()) > 2):
            key = database.execute("SELECT name FROM pragma_table_info(?) WHERE pk", [table]).fetchall()
            keys |= {(table, frozenset(name for (name,) in key), "")} if key else set()
            query = 'SELECT group_concat("from"), "table" FROM pragma_foreign_key_list(?) GROUP BY id'
            references |= {(table, frozenset(own.split(",")), to) for own, to in database.execute(query, [table])}
    return keys, references


def found_in(folder: Path, null: str) -> tuple[set[Link], set[Link]]:
    done = run([FDENUM, "discover", folder, "--null", null, "--format", "json"], keep=True)
    keys, references = set(), set()
    for own in json.loads(done.out)["constraints"]:
        if own["kind"] == "primary_key" and not own["broken"]:
            keys.add((own["table"], frozenset(own["columns"]), ""))
        elif own["kind"] == "foreign_key" and not own["broken"]:
            references.add((own["table"], frozenset(own["columns"]), own["references"]["table"]))
    return keys, references


def in_seeded_schemas() -> None:
    heading("What comes back from seeded CSV files", "schema", "primary keys", "foreign keys", "other foreign keys")
    totals = [0] * 5
    for schema in sorted(CORPUS.glob("*/*.sql")):
        with tempfile.TemporaryDirectory() as name:
            run([FDENUM, "seed", schema, "--rows", 300, "--csv", name])
            keys, references = declared_in(schema, Path(name))
            found_keys, found_references = found_in(Path(name), "NULL" if schema.parent.name == "mysql" else "")
        hits = references & found_references
        counts = [len(keys & found_keys), len(keys), len(hits), len(references), len(found_references - hits)]
        totals = [total + count for total, count in zip(totals, counts, strict=True)]
        row(f"{schema.parent.name}/{schema.stem}", "{} of {} | {} of {} | {}".format(*counts))
    row("all", "{} of {} | {} of {} | {}".format(*totals))
