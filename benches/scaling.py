"""How the commands that ask many questions grow with the number of tables."""

import random
import tempfile
from pathlib import Path

from measure import CORPUS, FDENUM, heading, row, run

SIZES = (50, 500)


def schema(tables: int, *, is_changed: bool) -> str:
    """Each table refers to two earlier ones. The change tightens one or two of its columns."""
    rng = random.Random(1)
    lines = []
    for n in range(tables):
        columns = [
            "id serial PRIMARY KEY",
            f"code varchar({10 if is_changed and n % 3 == 0 else 20}) NOT NULL UNIQUE",
            "note text NOT NULL" if is_changed else "note text",
            "amount numeric(8, 2) CHECK (amount >= 0), flag boolean NOT NULL, at timestamp, n int",
        ]
        if n:
            columns.append(f"parent_id int NOT NULL REFERENCES t{rng.randrange(n)}")
            columns.append(f"other_id int REFERENCES t{rng.randrange(n)}")
        lines.append(f"CREATE TABLE t{n} ({', '.join(columns)});")
    return "\n".join(lines)


def migration(tables: int) -> str:
    """Four statements for each table. In every other one the last can fail."""
    return "\n".join(
        f"ALTER TABLE t{n} ADD extra int NOT NULL DEFAULT 0; UPDATE t{n} SET note = '' WHERE note IS NULL; "
        f"ALTER TABLE t{n} ALTER note SET NOT NULL; ALTER TABLE t{n} ADD CHECK (amount > {n % 2 * 5 - 1});"
        for n in range(tables)
    )


def with_the_tables() -> None:
    heading("Growth with the schema", "command", "50 tables", "500 tables", "ratio", "memory at 500")
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            Path(folder, f"OLD{size}").write_text(schema(size, is_changed=False))
            Path(folder, f"NEW{size}").write_text(schema(size, is_changed=True))
            Path(folder, f"MIGRATION{size}").write_text(migration(size))
        for command in ("lint OLD", "cover OLD", "diff OLD NEW", "diff OLD --apply MIGRATION"):
            runs = []
            for size in SIZES:
                words = [f"{folder}/{word}{size}" if word.isupper() else word for word in command.split()]
                runs.append(run([FDENUM, *words], codes=(0, 1), repeat=3))
            small, large = runs
            times = [f"{own.seconds:.2f} s" for own in runs]
            row(f"`{command}`", *times, f"{large.seconds / small.seconds:.0f}", f"{large.megabytes:.0f} MB")


def lint_on_public_schemas() -> None:
    times = {}
    for dialect in ("postgres", "mysql", "sqlite"):
        for path in sorted((CORPUS / dialect).glob("*.sql")):
            command = [str(FDENUM), "lint", str(path), "--dialect", dialect]
            times[f"{dialect}/{path.name}"] = run(command, codes=(0, 1), repeat=3).seconds
    heading("Lint on the public schemas", "the slowest", "time")
    for name in sorted(times, key=lambda name: -times[name])[:3]:
        row(name, f"{times[name]:.2f} s")
