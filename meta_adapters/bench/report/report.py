"""`Report`: the outcome of a race, from memory or from a results file."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.bench.metrics import against_pooled_fronts
from meta_adapters.bench.plans import PLANS
from meta_adapters.bench.report import front_tables, tabulate
from meta_adapters.bench.report.standings import Standings
from meta_adapters.bench.solvers import parse_solvers, split_list
from meta_adapters.bench.store import Run, read_runs, write_csv
from meta_adapters.bench.suites import select_names
from meta_adapters.bench.tables import Table, show
from meta_adapters.core.checks import check_real, resolve

FilePath = str | PathLike[str]

PLOT_FORMATS = ("png", "svg", "pdf")


class Report:
    """Compares entrants on the problems and seeds that all of them have run.

    A run succeeds if it is feasible and within `tolerance` of the best known value, or with
    `relative` within that share of it, which is the default for CUTEst. The tests compare each
    entrant with `baseline`, by default the leader.
    """

    def __init__(
        self,
        runs: Iterable[Run],
        *,
        tolerance: float = 1e-4,
        relative: bool | None = None,
        baseline: str | None = None,
    ) -> None:
        scored = against_pooled_fronts(runs)
        self.runs = sorted(scored, key=lambda run: (run.entrant, run.seeded_instance))
        if not self.runs:
            raise ValueError("there are no runs to report on; run a race first")
        if len({run.settings for run in self.runs}) > 1:
            raise ValueError("these runs have different settings; report on each race by itself")
        check_real("tolerance", tolerance, 0)
        self._tolerance = tolerance
        self._relative = self.runs[0].suite == "cutest" if relative is None else relative
        self.standings = Standings(self.runs)
        labels = self.standings.solvers
        self._baseline = 0 if baseline is None else labels.index(_labels(baseline, labels)[0])

    @classmethod
    def load(
        cls,
        path: FilePath,
        entrants: str | Iterable[str] | None = None,
        *,
        include: Sequence[str] = (),
        exclude: Sequence[str] = (),
        dim: Iterable[int] | None = None,
        instances: Iterable[int] | None = None,
        seeds: Iterable[int] | None = None,
        **scoring: Any,
    ) -> Report:
        """Report on a results file, or on a part of it. `scoring` goes to `Report`."""
        runs = read_runs(Path(path))
        if not runs:
            raise ValueError(f"{path} holds no runs; run a race first")
        if entrants is not None:
            labels = _labels(entrants, sorted({run.entrant for run in runs}), runs[0].budget)
            runs = [run for run in runs if run.entrant in labels]
        if instances is not None:
            ends = tuple(f"-i{number}" for number in instances)
            runs = [r for r in runs if r.problem.endswith(ends) or f"-i{r.instance}" in ends]
        for field, values in (("dim", dim), ("seed", seeds)):
            if values is not None:
                wanted = set(values)
                runs = [run for run in runs if getattr(run, field) in wanted]
        if not runs:
            raise ValueError(f"{path} holds no run with the chosen dim, instances and seeds")
        names = select_names((run.problem for run in runs), include, exclude)
        return cls((run for run in runs if run.problem in names), **scoring)

    @property
    def ranks(self) -> dict[str, float]:
        """Each entrant's mean rank, the leader first."""
        return self._by_solver(self.standings.ranks.mean(axis=1))

    @property
    def scores(self) -> dict[str, float]:
        """Each entrant's share of the targets, or with several objectives of the hypervolume.

        NaN if a problem with one objective has no best known value.
        """
        return self._by_solver(self.standings.shares.mean(axis=1), self.standings.scored)

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each score; NaN unless every function was run several times."""
        return self._by_solver(self.standings.standard_errors(), self.standings.scored)

    @property
    def regrets(self) -> dict[str, float]:
        """Each entrant's mean regret on YAHPO's tasks, as a share of random search's; else NaN."""
        return self._by_solver(self.standings.regrets.mean(axis=1))

    @property
    def gaps(self) -> dict[str, float]:
        """Each entrant's mean gap to the best of the race. One objective needs RandomSearch."""
        return self._by_solver(self.standings.gaps.mean(axis=1))

    def tables(self, details: bool = False) -> list[Table]:
        return self._overview + (self._details if details else [])

    def print(self, details: bool = False) -> None:
        """Print the standings, and with `details` the tables by function."""
        show(self.tables(details))

    def markdown(self, details: bool = False) -> str:
        """The tables of `print`, as Markdown."""
        return "\n\n".join(table.markdown() for table in self.tables(details))

    def save_html(self, path: FilePath) -> None:
        """Write one page that needs no other file and no network."""
        from meta_adapters.bench.report.page import render

        page = render(self.standings, self._overview, self._details)
        _with_folder(path).write_text(page, encoding="utf-8")

    def save_csv(self, path: FilePath) -> None:
        """Write one row per run."""
        write_csv(_with_folder(path), self.runs)

    def save_plots(self, prefix: FilePath, format: str = "png") -> list[Path]:
        """Write `PREFIX-targets.png` and the other plots, and return their paths."""
        import matplotlib

        from meta_adapters.bench.report import plots

        suffix = resolve("plot format", format, PLOT_FORMATS)
        paths = []
        with matplotlib.rc_context(plots.STYLE):
            for name, draw in plots.figures(self.standings).items():
                paths.append(_with_folder(f"{prefix}-{name}.{suffix}"))
                draw().savefig(paths[-1])
        return paths

    def _by_solver(self, values: ArrayLike, known: bool = True) -> dict[str, float]:
        figures = np.where(known, values, math.nan).tolist()
        return dict(zip(self.standings.solvers, figures, strict=True))

    @cached_property
    def _overview(self) -> list[Table]:
        standings = self.standings
        if (scores := tabulate.variant_means(standings)) is not None:
            tables = tabulate.bias(standings, scores)
        else:
            tables = [tabulate.summary(standings, self._baseline, self._tolerance, self._relative)]
        if standings.settings.several:
            tables[:0] = front_tables.overview(standings)
        if standings.settings.suite in PLANS and standings.ours and standings.peers:
            tables.insert(0, tabulate.wins(standings))
        if (crashes := tabulate.crashes(standings)).rows:
            tables.append(crashes)
        return tables

    @cached_property
    def _details(self) -> list[Table]:
        standings = self.standings
        tables = [front_tables.by_problem(standings)] if standings.settings.several else []
        tables += tabulate.details(standings, self._tolerance, self._relative)
        return [*tables, tabulate.packages(standings)]


def _labels(texts: str | Iterable[str], known: Sequence[str], budget: int = 0) -> list[str]:
    """The stored labels meant by these solvers, which need not exist in this version."""
    labels = []
    for part in split_list(texts):
        spellings = [part]
        if part not in known:
            with contextlib.suppress(ValueError):
                spellings = [solver.label for solver in parse_solvers(part, budget)]
        present = [label for label in spellings if label in known]
        labels += present or [resolve("entrant in these results", part, known)]
    if not labels:
        raise ValueError(f"entrants={texts!r} names nobody; choose from: {', '.join(known)}")
    return labels


def _with_folder(path: FilePath) -> Path:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return Path(path)
