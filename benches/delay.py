"""The paper's claims on delay and memory, measured and drawn as docs/delay.png."""

import json
import re

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from measure import FDENUM, ROOT, Argument, heading, row, run

ALGORITHMS = {"orbit": "o-", "polyspace": "s--", "auto": "^:"}
# Pairs of n variables and k rows.
SWEEPS = {"variables n (k = 3)": [(n, 3) for n in range(4, 12)], "rows k (n = 6)": [(6, k) for k in range(2, 9)]}


def point(algorithm: str, variables: int, rows: int) -> tuple[int, float]:
    """The longest delay in steps, and the peak memory, up to the first 10,000 teams of the largest size."""
    formula = f"=(x1) & =({','.join(f'x{variable}' for variable in range(2, variables + 1))})"
    scope: list[Argument] = ["--formula", formula, "--rows"]
    smaller = int(json.loads(run([FDENUM, "count", *scope, rows - 1, "--format", "json"], keep=True).out)["total"])
    flags: list[Argument] = ["--algorithm", algorithm, "--limit", smaller + 10_000, "--format", "bits", "--stats"]
    found = run([FDENUM, *scope, rows, *flags])
    return int(re.findall(r"longest delay: ([\d,]+)", found.err)[0].replace(",", "")), found.megabytes


def paper() -> None:
    heading("Longest delay in steps, and peak memory", "n", "k", *ALGORITHMS)
    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplots(2, 2)
    for column, (label, sizes) in enumerate(SWEEPS.items()):
        points = {algorithm: [point(algorithm, *size) for size in sizes] for algorithm in ALGORITHMS}
        for index, size in enumerate(sizes):
            row(*size, *[f"{found[index][0]:,} steps, {found[index][1]:.0f} MB" for found in points.values()])
        for line, measure in enumerate(["longest delay (steps)", "peak memory (MB)"]):
            plot = axes[line][column]
            for algorithm, style in ALGORITHMS.items():
                heights = [found[line] for found in points[algorithm]]
                plot.plot([size[column] for size in sizes], heights, style, label=algorithm)
            plot.set(xlabel=label, ylabel=measure, yscale="log" if line == 0 else "linear")
            plot.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0][0].legend()
    figure.suptitle("Teams of =(x1) & =(x2,…,xn)")
    figure.savefig(ROOT / "docs/delay.png", dpi=90)
