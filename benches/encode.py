"""Turns a SQLite schema that has only primary and foreign keys into a program for clingo, with fdenum's values."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from measure import FDENUM, Argument, run


def program(schema: Path, rows: int, flags: Sequence[Argument]) -> str:
    report = json.loads(run([FDENUM, "formula", schema, "--rows", rows, *flags, "--format", "json"], keep=True).out)
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(schema.read_text(encoding="utf-8-sig"))
        lines: list[str] = []
        for table in report["tables"]:
            values = {column["name"]: column["values"] for column in table["columns"]}
            lines += rules(database, table["name"], values, rows)
    return "\n".join(lines)


def rules(database: sqlite3.Connection, name: str, values: dict[str, list[object]], rows: int) -> Iterator[str]:
    """A row is its key. Each other column is a choice for that key."""
    table = f'"{name}"'
    key = [column for (column,) in database.execute("SELECT name FROM pragma_table_info(?) WHERE pk", [name])]
    for column, own in values.items():
        yield from (f'value({table}, "{column}", {json.dumps(str(value))}).' for value in own)
    variables = [f"K{position}" for position in range(len(key))]
    row = f"row({table}, ({', '.join(variables)}))"
    domains = ", ".join(f'value({table}, "{column}", {own})' for column, own in zip(key, variables, strict=True))
    yield f"1 {{ {row} : {domains} }} {rows}."
    for column in values:
        if column in key:
            yield f'cell({table}, ({", ".join(variables)}), "{column}", K{key.index(column)}) :- {row}.'
        else:
            yield f'1 {{ cell({table}, K, "{column}", V) : value({table}, "{column}", V) }} 1 :- row({table}, K).'
    for parent, column in database.execute('SELECT "table", "from" FROM pragma_foreign_key_list(?)', [name]):
        yield f':- cell({table}, _, "{column}", V), not row("{parent}", V).'
