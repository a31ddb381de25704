"""Writes the table of records: `python -m meta_adapters.bench.yahpo.survey DATA [RESULTS ...]`.

The best loss known is the lowest of the table's, a long search's and any in the results files.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from meta_adapters.bench.store import read_runs
from meta_adapters.bench.yahpo import records
from meta_adapters.bench.yahpo.task import YahpoTask, yahpo_suite
from meta_adapters.problems.problem import Array

SAMPLE, STARTS, POPULATION, GENERATIONS = 10_000, 2_500, 40, 40
REACH = 1.2  # Points beyond the box are clipped, so that its faces and corners get tried.
CORNER_REACH = 6.0  # Five coordinates in six begin on a bound, where the networks often peak.


def expected_least(sample: Array, draws: int) -> float:
    """The mean of the lowest of so many draws from the sample."""
    beyond = np.linspace(1, 0, len(sample) + 1) ** draws
    return float(np.sort(sample) @ -np.diff(beyond))


def losses(task: YahpoTask, points: Array) -> Array:
    return task.losses([task.decode(point) for point in points.clip(-1, 1).tolist()])


def least_loss(task: YahpoTask) -> float:
    """Differential evolution from the best of many points, most of them in corners."""
    rng, dim = np.random.default_rng(1), len(task.space)
    starts = rng.uniform(-CORNER_REACH, CORNER_REACH, (STARTS, dim)).clip(-REACH, REACH)

    def by_column(columns: Array, /) -> Any:
        return losses(task, columns.T)

    found = differential_evolution(
        by_column, Bounds([-REACH] * dim, [REACH] * dim),
        strategy="currenttobest1bin", maxiter=GENERATIONS, tol=0, rng=rng, polish=False,
        init=starts[losses(task, starts).argsort()[:POPULATION]], updating="deferred",
        vectorized=True,
    )  # fmt: skip
    return float(found.fun)


def survey(task: YahpoTask, known: float = np.inf) -> list[float]:
    sample = losses(task, np.random.default_rng(0).uniform(-1, 1, (SAMPLE, len(task.space))))
    best = round(min(known, least_loss(task)), 8)
    return [best, *(float(f"{expected_least(sample, n) - best:.4g}") for n in records.TRIALS)]


def main(data: str, *results: str) -> None:
    known = {name: row[0] for name, row in records.table().items()}
    for run in (run for path in results for run in read_runs(Path(path))):
        known[run.problem] = min(run.best, known.get(run.problem, np.inf))
    rows = {task.name: survey(task, known.get(task.name, np.inf)) for task in yahpo_suite(data)}
    lines = ",\n".join(f'"{name}": {json.dumps(row)}' for name, row in rows.items())
    records.TABLE.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
