"""Runs the recipes of docs/seed-recipes.md on small applications. `fdenum` must be on the path."""

import contextlib
import enum
import io
import re
import subprocess
from pathlib import Path
from typing import Any

import django
import sqlalchemy as sa
from django.conf import settings

RECIPES = (Path(__file__).parents[2] / "docs/seed-recipes.md").read_text()


def printed_by(recipe: str, *arguments: object) -> str:
    names: dict[str, Any] = {}
    exec(re.findall(rf"```python\n# {recipe}\n(.*?)```", RECIPES, re.DOTALL)[0], names)  # noqa: S102
    with contextlib.redirect_stdout(io.StringIO()) as output:
        names["print_settings"](*arguments)
    return output.getvalue()


def seed(database: Path, text: str) -> None:
    database.with_suffix(".toml").write_text(text)
    subprocess.run(["fdenum", "seed", "--into", database, "--config", database.with_suffix(".toml")], check=True)


def test_django_gets_its_choices_and_a_known_login(tmp_path: Path) -> None:
    database = tmp_path / "app.db"
    settings.configure(
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": database}},
        INSTALLED_APPS=[f"django.contrib.{name}" for name in ("auth", "contenttypes", "admin")],
    )
    django.setup()
    from django.contrib.admin.models import LogEntry
    from django.contrib.auth import authenticate, hashers
    from django.core.management import call_command

    call_command("migrate", verbosity=0)
    login = re.findall(r"```toml\n(.*?)```", RECIPES, re.DOTALL)[0].replace("HASH", hashers.make_password("demo"))
    seed(database, printed_by("django_seed.py") + login)
    assert {entry.action_flag for entry in LogEntry.objects.all()} == {1, 2, 3}
    assert authenticate(username="demo", password="demo").is_superuser


def test_sqlalchemy_reads_its_enums_and_json(tmp_path: Path) -> None:
    size = enum.Enum("Size", "small large")
    metadata = sa.MetaData()
    boxes = sa.Table(
        "boxes",
        metadata,
        sa.Column("size", sa.Enum(size), nullable=False),
        sa.Column("extra", sa.JSON, default=lambda: {"fragile": False}),
    )
    engine = sa.create_engine(f"sqlite:///{tmp_path / 'app.db'}")
    metadata.create_all(engine)
    seed(tmp_path / "app.db", printed_by("sqlalchemy_seed.py", metadata))
    with engine.connect() as connection:
        rows = connection.execute(boxes.select()).all()
    assert {row.size for row in rows} == set(size)
    assert all(row.extra == {"fragile": False} for row in rows)
