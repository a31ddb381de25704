"""A paper's table: its published figures, and how to measure each."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from statistics import fmean
from typing import NamedTuple

from meta_adapters.bench.reproduce.experiment import Outcome, Setup

Statistic = Callable[[Sequence[Outcome]], float]


def _of_feasible(summary: Callable[[list[float]], float]) -> Statistic:
    def statistic(runs: Sequence[Outcome]) -> float:
        # An infeasible run must not lend its low cost to the summary.
        return summary([run.f if run.feasible else float("inf") for run in runs])

    return statistic


STATISTICS: dict[str, Statistic] = {
    "best": _of_feasible(min),
    "mean": _of_feasible(fmean),
    "worst": _of_feasible(max),
    "error": lambda runs: fmean(run.error for run in runs),
    "evaluations": lambda runs: fmean(run.evaluations for run in runs),
    "success %": lambda runs: 100 * fmean(run.success for run in runs),
    "feasible %": lambda runs: 100 * fmean(run.feasible for run in runs),
}


class Figure(NamedTuple):
    """One cell of a table. `label` is the paper's name for the row, `variant` the column."""

    label: str
    problem: str
    variant: str
    statistic: str
    published: float | None


@dataclass(frozen=True)
class Table:
    """`runs` is the paper's count. The quick size has `quick_runs` on `quick_problems`, or on all.

    `extra_variant` is a column that is measured though the paper has none, and measured values
    nearer zero than `zero_below` are reported as 0.
    """

    name: str
    title: str
    setup: Callable[[Figure], Setup]
    runs: int
    quick_runs: int
    quick_problems: tuple[str, ...] = ()
    note: str = ""
    extra_variant: str | None = None
    zero_below: float = 0.0
    needs_data: bool = False


def figures(paper: str, table: Table) -> list[Figure]:
    """The table's cells, from the paper's file in `published`."""
    text = (files(__package__) / "published" / f"{paper}.csv").read_text(encoding="utf-8")
    rows = csv.reader(line for line in text.splitlines() if line.startswith(f"{table.name},"))
    found = [Figure._make([*names, float(value) if value else None]) for _, *names, value in rows]
    if table.extra_variant:
        found += [cell._replace(variant=table.extra_variant, published=None) for cell in found]
    return found
