"""Runs a program and takes its time and peak memory."""

import shlex
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FDENUM = ROOT / "target/release/fdenum"

# Public schemas are other people's work, so they are measured only where they lie beside the project.
CORPUS = ROOT.parent / "shared/corpus"

Argument = str | int | Path


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    out: str
    err: str


def run(command: Sequence[Argument], *, codes: Sequence[int] = (0,), keep: bool = False, repeat: int = 1) -> Run:
    """The quickest of `repeat` runs, of which the first gives the memory. Output goes to /dev/null unless it is kept."""
    words, times = list(map(str, command)), []
    with tempfile.NamedTemporaryFile("r") as memory:
        # GNU time, because a child of Python would be charged Python's own memory.
        for wrapper in [["/usr/bin/time", "-f", "%M", "-o", memory.name], *[[]] * (repeat - 1)]:
            start = time.perf_counter()
            sink = subprocess.PIPE if keep else subprocess.DEVNULL
            done = subprocess.run([*wrapper, *words], stdout=sink, stderr=subprocess.PIPE, text=True, check=False)
            times.append(time.perf_counter() - start)
            if done.returncode not in codes:
                raise SystemExit(f"{' '.join(words)} exited with {done.returncode}: {done.stderr}")
        return Run(min(times), int(memory.read().split()[-1]) / 1024, done.stdout or "", done.stderr)


def seconds_through_pipe(command: Sequence[Argument]) -> float:
    return run(["sh", "-c", f"{shlex.join(map(str, command))} | cat"], repeat=5).seconds


def lines_and_bytes(command: Sequence[Argument]) -> tuple[int, int]:
    lines = size = 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while process.stdout and (chunk := process.stdout.read(1 << 20)):
            lines, size = lines + chunk.count(b"\n"), size + len(chunk)
    return lines, size


def agree(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise SystemExit(f"{what}: fdenum says {ours}, its peer {theirs}")


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
