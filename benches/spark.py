"""Runs the PySpark recipe of docs/recipes.md. It needs Java."""

import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from measure import FDENUM, ROOT

ROWS = 20_000
SHARDS = 4


def recipe() -> None:
    from pyspark.sql import SparkSession

    os.environ["PATH"] = f"{FDENUM.parent}{os.pathsep}{os.environ['PATH']}"
    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    names: dict[str, Any] = {}
    text = (ROOT / "docs/recipes.md").read_text()
    exec(re.findall(r"```python\n# seed_with_spark.py\n(.*?)```", text, re.DOTALL)[0], names)  # noqa: S102
    spark = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false").getOrCreate()
    schema = str(ROOT / "schemas/tutorial/club.sql")
    with tempfile.TemporaryDirectory() as folder:
        counts = names["seed_and_check"](spark, schema, folder, ROWS, SHARDS)
        if not counts or any(broken for _, broken in counts) or spark.table("bookings").count() != ROWS:
            raise SystemExit(f"the shards together are not a valid database of {ROWS} rows a table: {counts}")
        # A shard that is there twice must break the keys, or the queries show nothing.
        (Path(folder) / "again").symlink_to(Path(folder) / "1")
        if not any(broken for _, broken in names["seed_and_check"](spark, schema, folder, ROWS, SHARDS)):
            raise SystemExit("the queries miss rows that are there twice")
    print(
        f"Spark finds {len(counts)} constraints kept in {SHARDS} shards, and a key broken by a shard that is there twice."
    )
