"""Validation inside PostgreSQL against psql, and of dumps of two sizes."""

import json
import tempfile
from pathlib import Path

from measure import FDENUM, agree, heading, row, run
from servers import postgres, psql
from validation import QUERIES, SCHEMA

FILL = """DROP TABLE IF EXISTS person;
CREATE TABLE person AS
SELECT id::int, 'user' || id || '@example.org' AS email, to_char(id % 50000, '00000') AS zip,
  'City ' || id % 50000 / 7 AS city, id % 2 = 0 AS active
FROM (SELECT n * 2654435761 % 2147483647 AS id FROM generate_series(1::bigint, {rows}) n) ids"""
BREAK = "INSERT INTO person SELECT id, email, zip, 'Elsewhere', active FROM person LIMIT 10"


def in_postgres_and_dumps() -> None:
    heading("Servers and dumps", "rows", "data", "in the server", "memory", "psql", "ratio", "dump", "its time")
    with postgres() as url, tempfile.TemporaryDirectory() as folder:
        schema, dump = Path(folder, "schema.sql"), Path(folder, "dump.sql")
        schema.write_text(SCHEMA)
        for rows, broken in [(500_000, False), (5_000_000, False), (5_000_000, True)]:
            run(psql(url, BREAK if broken else FILL.format(rows=rows), "VACUUM ANALYZE person", "CHECKPOINT"))
            run(["pg_dump", url, "-f", dump])
            peer = run(psql(url, *(query + " AS broken" for query in QUERIES)), keep=True)
            live, dumped = (
                run([FDENUM, "validate", schema, data, "--format", "json"], codes=(0, 1), keep=True)
                for data in (url, str(dump))
            )
            for ours in (live, dumped):
                counts = [violation["count"] for violation in json.loads(ours.out)["violations"]]
                agree("rows at fault", counts, [int(count) for count in peer.out.split() if count != "0"])
            row(
                f"{rows:,}",
                "10 duplicates" if broken else "valid",
                f"{live.seconds:.2f} s",
                f"{live.megabytes:.0f} MB",
                f"{peer.seconds:.2f} s",
                f"{live.seconds / peer.seconds:.2f}",
                f"{dump.stat().st_size >> 20} MB",
                f"{dumped.seconds:.2f} s",
            )
