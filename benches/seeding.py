"""Seeding TPC-H against tpchgen-cli, and into PostgreSQL against psql's \\copy."""

import shutil
import sys
import tempfile
from pathlib import Path

from measure import FDENUM, ROOT, Argument, agree, heading, row, run
from servers import postgres, psql

SCHEMA = ROOT / "benches/workloads/tpch.sql"
# At scale factor 1, parents first.
ROWS = {
    "region": 5,
    "nation": 25,
    "part": 200_000,
    "supplier": 10_000,
    "partsupp": 800_000,
    "customer": 150_000,
    "orders": 1_500_000,
    "lineitem": 6_001_215,
}


def seed(scale: float) -> list[Argument]:
    counts = {table: rows if rows < 100 else int(rows * scale) for table, rows in ROWS.items()}
    return [FDENUM, "seed", SCHEMA, *(f"--rows={table}={rows}" for table, rows in counts.items())]


def files(name: str, command: list[Argument], folder: Path) -> tuple[int, float, float]:
    """Its rows, and its rows and bytes a second."""
    runs = []
    for _ in range(3):
        shutil.rmtree(folder, ignore_errors=True)
        runs.append(run([*command, folder]))
    done = min(runs, key=lambda one: one.seconds)
    rows = size = 0
    for path in folder.glob("*.csv"):
        with path.open("rb") as file:
            rows += sum(block.count(b"\n") for block in iter(lambda: file.read(1 << 20), b"")) - 1
        size += path.stat().st_size
    shutil.rmtree(folder)
    row(name, f"{rows:,}", f"{size >> 20:,} MB", f"{done.seconds:.2f} s", f"{done.megabytes:.0f} MB")
    return rows, rows / done.seconds, size / done.seconds


def against_tpchgen_and_psql() -> None:
    heading("Seeding", "program", "rows", "files", "time", "memory")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary, "csv")
        peer = files("tpchgen-cli", [Path(sys.executable).with_name("tpchgen-cli"), "csv", "-s", 1, "-o"], folder)
        ours = files("fdenum", [*seed(1), "--csv"], folder)
        agree("rows", ours[0], peer[0])
        files("fdenum, a tenth", [*seed(0.1), "--csv"], folder)
        print(
            f"\nfdenum writes {ours[1] / peer[1]:.1f} times the rows a second, and {ours[2] / peer[2]:.1f} times the bytes."
        )
        run([*seed(0.03), "--csv", folder])
        copies = [f"\\copy {table} FROM '{folder}/{table}.csv' csv header" for table in ROWS]
        times = []
        with postgres() as url:
            commands: list[list[Argument]] = [[*psql(url, "BEGIN", *copies, "COMMIT")], [*seed(0.03), "--into", url]]
            for command in commands * 3:
                run(psql(url, "DROP SCHEMA public CASCADE", "CREATE SCHEMA public", f"\\i {SCHEMA}", "CHECKPOINT"))
                times.append(run(command).seconds)
        into, copy = min(times[1::2]), min(times[::2])
        print(f"Into PostgreSQL it takes {into:.2f} s, {into / copy:.2f} times as long as psql's \\copy.")
