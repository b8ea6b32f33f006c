"""Runs fdenum beside its peers, checks that both got the same answer, and prints the ratios as Markdown."""

import sys

import counting
import delay
import discovery
import finding
import listing
import live
import scaling
import seeding
import spark
import validation

PARTS = {
    "list": listing.against_clingo,
    "wide": listing.wide_against_clingo,
    "formats": listing.formats,
    "files": listing.database_files,
    "count": counting.against_ganak,
    "corpus": counting.public_schemas,
    "validate": validation.against_sqlite_and_duckdb,
    "live": live.in_postgres_and_dumps,
    "seed": seeding.against_tpchgen_and_psql,
    "find": finding.mutants_of_queries,
    "scale": scaling.with_the_tables,
    "lint": scaling.lint_on_public_schemas,
    "fds": discovery.against_desbordante,
    "discover": discovery.on_tpch,
    "recall": discovery.in_seeded_schemas,
    "read": validation.reading,
    "paper": delay.paper,
    "spark": spark.recipe,
}

if __name__ == "__main__":
    wanted = sys.argv[1:] or list(PARTS)
    if not set(wanted) <= set(PARTS):
        raise SystemExit(f"usage: benches/run [{' | '.join(PARTS)}]...")
    for part in wanted:
        PARTS[part]()
