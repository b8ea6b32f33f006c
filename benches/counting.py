"""Counting against Ganak, and counting and sampling on public schemas."""

import itertools
import json
import time
from collections.abc import Iterator

import pyganak

from measure import CORPUS, FDENUM, ROOT, agree, heading, row, run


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
        schema = ROOT / f"benches/workloads/{name}.sql"
        ours = run([FDENUM, "count", schema, "--bits", 2, "--rows", most, "--format", "json"], keep=True, repeat=20)
        agree(name, int(json.loads(ours.out)["total"]), models)
        row(name, f"{ours.seconds:.4f} s", f"{seconds:.2f} s", f"{seconds / ours.seconds:.0f}")


def public_schemas() -> None:
    heading("Public schemas", "schema", "tables", "count --rows 5", "exact", "sample --rows 50", "uniform")
    for dialect in ("mysql", "postgres", "sqlite"):
        for schema in sorted((CORPUS / dialect).glob("*.sql")):
            count = run([FDENUM, "count", schema, "--rows", 5, "--format", "json"], codes=(0, 1, 3), keep=True)
            sample = run([FDENUM, "sample", schema, "--rows", 50, "--format", "jsonl"], keep=True, repeat=3)
            counted = f"{count.seconds:.2f} s", json.loads(count.out)["exact"]
            sampled = f"{sample.seconds:.2f} s", "not uniform" not in sample.err
            row(f"{dialect}/{schema.stem}", len(json.loads(sample.out)), *counted, *sampled)
