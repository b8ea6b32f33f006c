"""Runs the recipes of docs/recipes.md on the tutorial's schema. `fdenum` must be on the path."""

import os
import re
import runpy
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import psycopg
import pytest
import yaml

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "schemas/tutorial"
FAULTY = (TUTORIAL / "club.sql").read_text()
SOUND = FAULTY.replace(" ON DELETE SET NULL", "")


def recipe(name: str) -> str:
    return re.findall(rf"```\w+\n# {re.escape(name)}\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.DOTALL)[0]


def run(folder: Path, *command: str, **variables: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, check=False)


def commit(folder: Path, files: dict[str, str]) -> None:
    stage(folder, files)
    assert (
        run(folder, "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "x").returncode
        == 0
    )


def stage(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).write_text(text)
    run(folder, "git", "add", ".")


@pytest.fixture
def project(tmp_path: Path) -> Path:
    folder = tmp_path / "project"
    (folder / "db/migrations").mkdir(parents=True)
    run(folder, "git", "init")
    return folder


@pytest.fixture
def postgres() -> Iterator[str]:
    with runpy.run_path(str(ROOT / "benches/servers.py"))["postgres"]() as url:
        yield url


def test_cover_finds_a_wrong_join_on_postgres(project: Path, postgres: str) -> None:
    with psycopg.connect(postgres) as connection:
        connection.execute(FAULTY)
    for join, exit_code in [("LEFT JOIN", 0), ("JOIN", 1)]:
        stage(project, {"db/schema.sql": FAULTY, "test_club.py": recipe("test_club.py").replace("LEFT JOIN", join)})
        outcome = run(project, sys.executable, "-B", "-m", "pytest", DATABASE_URL=postgres)
        assert outcome.returncode == exit_code and " passed" in outcome.stdout and " error" not in outcome.stdout


def test_the_hooks_refuse_an_error_and_a_change_that_can_fail(project: Path) -> None:
    def failed(schema: str) -> list[str]:
        stage(project, {"db/schema.sql": schema})
        outcome = run(project, sys.executable, "-m", "pre_commit", "run", PRE_COMMIT_HOME=str(project.parent / "cache"))
        assert "Skipped" not in outcome.stdout and "fdenum diff" in outcome.stdout
        return re.findall(r"hook id: (\S+)", outcome.stdout)

    commit(project, {".pre-commit-config.yaml": recipe(".pre-commit-config.yaml")})
    assert failed(SOUND) == []
    commit(project, {})
    assert failed(FAULTY) == ["fdenum-lint"]
    assert failed(SOUND.replace("email text", "email text UNIQUE")) == ["fdenum-diff"]
    assert failed(SOUND.replace("AND 21", "AND 22")) == []


@pytest.mark.parametrize(("migration", "exit_code"), [(None, 0), ("mend_safely.sql", 0), ("mend.sql", 1)])
def test_the_workflow_fails_on_a_migration_that_can(project: Path, migration: str | None, exit_code: int) -> None:
    commit(project, {"db/schema.sql": SOUND})
    run(project, "git", "update-ref", "refs/remotes/origin/main", "HEAD")
    if migration:
        commit(project, {"db/migrations/2.sql": (TUTORIAL / migration).read_text()})
    steps = yaml.safe_load(recipe(".github/workflows/schema.yml"))["jobs"]["schema"]["steps"]
    variables = {"GITHUB_BASE_REF": "main", "RUNNER_TEMP": str(project.parent)}
    lint, diff = (run(project, "bash", "-ec", step["run"], **variables) for step in steps[2:])
    assert lint.returncode == 0 and "::warning" in lint.stdout
    assert diff.returncode == exit_code and ("::error" in diff.stdout) == bool(exit_code)
