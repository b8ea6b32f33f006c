"""`find --differ` on queries and their mutants. The real engine confirms each difference."""

import re
import sqlite3
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

from measure import FDENUM, ROOT, heading, row
from mutation import Mutant, mutants
from servers import mariadb, postgres

DIALECTS = ["sqlite", "postgres", "mysql"]
QUICK_SECONDS = 2
# What the usual run leaves standing gets these too, unless it has withstood them in another dialect.
HARDER = ["--seed", "1", "--tries", "50000"]


@dataclass(frozen=True)
class Engine:
    """A database with a schema and no rows."""

    dialect: str
    schema: Path
    client: list[str]

    def results(self, script: str, queries: list[str]) -> list[list[str]] | None:
        """Each query's rows after the script, which is then undone. `None` if the engine refuses any of it."""
        if self.dialect == "sqlite":
            with closing(sqlite3.connect(":memory:")) as database:
                try:
                    database.executescript(f"PRAGMA foreign_keys = ON; {self.schema.read_text()} {script}")
                    return [sorted(plain(map(str, cells)) for cells in database.execute(query)) for query in queries]
                except sqlite3.Error:
                    return None
        rows = re.sub(
            r"(?m)^(BEGIN|START TRANSACTION|COMMIT);$|(?<=;) COMMIT;|^(BEGIN|START TRANSACTION); ", "", script
        )
        asked = "".join(f"SELECT '----'; {query};\n" for query in queries)
        text = f"BEGIN; {rows}\n{asked} ROLLBACK;"
        done = subprocess.run(self.client, input=text, capture_output=True, text=True, check=False)
        parts = done.stdout.split("----\n")[1:]
        tables = [sorted(plain(iter(line.split("\t"))) for line in part.splitlines()) for part in parts]
        return None if done.returncode else tables


@dataclass(frozen=True)
class Outcome:
    kind: str
    dialect: str
    # `None` if only the harder run refutes it.
    seconds: float | None


def plain(cells: Iterator[str]) -> str:
    """A row, in which 2 and 2.0 look alike, and the last digits of a number do not show."""

    def cell(text: str) -> str:
        try:
            return f"{Decimal(text) + 0:.11e}" if Decimal(text) else "0"
        except InvalidOperation:
            return text

    return "\t".join(map(cell, cells))


def queries_of(schema: Path, dialect: str) -> Iterator[str]:
    for entry in schema.with_suffix(".queries").read_text().strip().split("\n\n"):
        title, query = entry.split("\n", 1)
        if ":" not in title or dialect in title.split(":")[1].split():
            yield query


def engines(url: str, socket: Path) -> Iterator[Engine]:
    mysql = ["mariadb", "--no-defaults", "-u", "root", "-S", str(socket), "-BN"]
    psql = ["psql", "-XqAt", "-F", "\t", "-P", "null=NULL", "-v", "ON_ERROR_STOP=1", url]
    for schema in sorted((ROOT / "benches/queries").glob("*.sql")):
        for dialect, client, start in [
            ("postgres", psql, "SET client_min_messages = error; DROP SCHEMA public CASCADE; CREATE SCHEMA public;"),
            ("mysql", mysql, f"CREATE DATABASE {schema.stem}; USE {schema.stem};"),
        ]:
            subprocess.run(client, input=start + schema.read_text(), text=True, check=True, stdout=subprocess.DEVNULL)
            yield Engine(dialect, schema, [*client, schema.stem] if dialect == "mysql" else client)
        yield Engine("sqlite", schema, [])


def refute(engine: Engine, query: str, mutant: Mutant, flags: list[str]) -> float | None:
    """The time that it takes, if a difference is found."""
    command = [str(FDENUM), "find", str(engine.schema), "--dialect", engine.dialect, "--format", "sql", *flags]
    start = time.perf_counter()
    done = subprocess.run([*command, "--differ", query, mutant.text], capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode in (1, 3):
        return None
    results = engine.results(done.stdout, [query, mutant.text])
    if done.returncode or results is None or results[0] == results[1]:
        raise SystemExit(f"{engine.dialect} does not confirm this:\n{query}\n{mutant.text}\n{done.stdout}{done.stderr}")
    return seconds


def summary(title: str, outcomes: list[Outcome]) -> None:
    times = [outcome.seconds for outcome in outcomes if outcome.seconds is not None]
    share = sum(seconds <= QUICK_SECONDS for seconds in times) / len(outcomes)
    row(title, len(outcomes), f"{share:.1%}", f"{statistics.median(times) * 1000:.0f} ms", f"{max(times):.2f} s")


def mutants_of_queries() -> None:
    outcomes: list[Outcome] = []
    queries: set[str] = set()
    standing: list[str] = []
    with postgres() as url, mariadb() as socket:
        for engine in engines(url, socket):
            for query in queries_of(engine.schema, engine.dialect):
                queries.add(query)
                for mutant in mutants(query):
                    if engine.results("", [mutant.text]) is None:
                        continue
                    seconds = refute(engine, query, mutant, [])
                    is_new = mutant.text not in standing
                    if seconds is not None or (is_new and refute(engine, query, mutant, HARDER) is not None):
                        outcomes.append(Outcome(mutant.kind, engine.dialect, seconds))
                    else:
                        standing.append(mutant.text)
    heading("Finding differences", "mutants", "refuted by any run", f"within {QUICK_SECONDS} s", "median", "longest")
    for dialect in DIALECTS:
        summary(dialect, [outcome for outcome in outcomes if outcome.dialect == dialect])
    for kind in sorted({outcome.kind for outcome in outcomes}):
        summary(kind, [outcome for outcome in outcomes if outcome.kind == kind])
    summary("all", outcomes)
    print(f"\n{len(queries)} queries. No run refutes {len(standing)} further mutants.")
