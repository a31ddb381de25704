"""`Report`: the outcome of a race, from memory or from a results file."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from meta_adapters.bench.entrants import parse_entrants, split_list
from meta_adapters.bench.names import resolve
from meta_adapters.bench.report import tabulate
from meta_adapters.bench.report.standings import Standings
from meta_adapters.bench.results import Run, read_runs, write_csv
from meta_adapters.bench.suites import select_names
from meta_adapters.bench.tables import Table, show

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
        self.runs = sorted(runs, key=lambda run: (run.entrant, run.heat))
        if not self.runs:
            raise ValueError("there are no runs to report on; run a race first")
        if len({run.settings for run in self.runs}) > 1:
            raise ValueError("these runs have different settings; report on each race by itself")
        check_tolerance(tolerance)
        self._tolerance = tolerance
        self._relative = self.runs[0].suite == "cutest" if relative is None else relative
        self._standings = Standings(self.runs)
        entrants = self._standings.entrants
        self._baseline = 0 if baseline is None else entrants.index(_labels(baseline, entrants)[0])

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
        tolerance: float = 1e-4,
        relative: bool | None = None,
        baseline: str | None = None,
    ) -> Report:
        """Report on a results file, or on a part of it, without running anything."""
        runs = read_runs(Path(path))
        if not runs:
            raise ValueError(f"{path} holds no runs; run a race first")
        if entrants is not None:
            labels = _labels(entrants, sorted({run.entrant for run in runs}))
            runs = [run for run in runs if run.entrant in labels]
        if instances is not None:
            suffixes = tuple(f"-i{number}" for number in instances)
            runs = [run for run in runs if run.problem.endswith(suffixes)]
        for field, values in (("dim", dim), ("seed", seeds)):
            if values is not None:
                wanted = set(values)
                runs = [run for run in runs if getattr(run, field) in wanted]
        if not runs:
            raise ValueError(f"{path} holds no run with the chosen dim, instances and seeds")
        names = select_names((run.problem for run in runs), include, exclude)
        chosen = [run for run in runs if run.problem in names]
        return cls(chosen, tolerance=tolerance, relative=relative, baseline=baseline)

    @property
    def ranks(self) -> dict[str, float]:
        """Each entrant's mean rank, the leader first."""
        means = self._standings.ranks.mean(axis=1).tolist()
        return dict(zip(self._standings.entrants, means, strict=True))

    @property
    def scores(self) -> dict[str, float]:
        """Each entrant's share of the targets; NaN if a problem has no best known value."""
        standings = self._standings
        means = np.where(standings.scored, standings.shares.mean(axis=1), math.nan).tolist()
        return dict(zip(standings.entrants, means, strict=True))

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each score; NaN unless every function was run several times."""
        errors = self._standings.standard_errors().tolist()
        return dict(zip(self._standings.entrants, errors, strict=True))

    @property
    def regrets(self) -> dict[str, float]:
        """Each entrant's mean regret on YAHPO's tasks, as a share of random search's; else NaN."""
        means = self._standings.regrets.mean(axis=1).tolist()
        return dict(zip(self._standings.entrants, means, strict=True))

    def print(self, details: bool = False) -> None:
        """Print the standings, and with `details` the tables by function."""
        show(self._tables(details))

    def markdown(self, details: bool = False) -> str:
        """The tables of `print`, as Markdown."""
        return "\n\n".join(table.markdown() for table in self._tables(details))

    def save_html(self, path: FilePath) -> None:
        """Write one page that needs no other file and no network."""
        from meta_adapters.bench.report.page import render

        page = render(self._standings, self._overview, self._details)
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
            for name, draw in plots.figures(self._standings).items():
                paths.append(_with_folder(f"{prefix}-{name}.{suffix}"))
                draw().savefig(paths[-1])
        return paths

    def _tables(self, details: bool) -> list[Table]:
        return self._overview + (self._details if details else [])

    @cached_property
    def _overview(self) -> list[Table]:
        standings = self._standings
        if (scores := tabulate.variant_means(standings)) is not None:
            tables = tabulate.bias(standings, scores)
        else:
            tables = [tabulate.summary(standings, self._baseline, self._tolerance, self._relative)]
        if (crashes := tabulate.crashes(standings)).rows:
            tables.append(crashes)
        return tables

    @cached_property
    def _details(self) -> list[Table]:
        standings = self._standings
        measure = "error" if standings.scored else "value"
        sheets = [(f"Median {measure}", standings.errors, "median")]
        if standings.scored:
            solved = standings.successes(self._tolerance, self._relative)
            sheets += [("Score", standings.shares, ".2f"), ("Success", solved.astype(float), ".0%")]
        else:
            sheets.append(("Mean rank", standings.ranks, ".1f"))
        if np.isfinite(standings.regrets).all():
            sheets.append(("Regret", standings.regrets, ".2f"))
        if standings.constrained:
            sheets.append(("Feasible", np.isfinite(standings.errors).astype(float), ".0%"))
        tables = [
            tabulate.per_function(standings, f"{name} by function", values, style)
            for name, values, style in sheets
        ]
        return [*tables, tabulate.packages(standings)]


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < math.inf:
        raise ValueError(f"tolerance={tolerance!r} must be a finite number of at least 0")


def _labels(texts: str | Iterable[str], known: Sequence[str]) -> list[str]:
    """The stored labels meant by these entrants, which need not exist in this version."""
    labels = []
    for text in [texts] if isinstance(texts, str) else texts:
        for part in split_list(text):
            spellings = [part]
            if part not in known:
                with contextlib.suppress(ValueError):
                    spellings = [entrant.label for entrant in parse_entrants(part)]
            present = [label for label in spellings if label in known]
            labels += present or [resolve("entrant in these results", part, known)]
    if not labels:
        raise ValueError(f"entrants={texts!r} names nobody; choose from: {', '.join(known)}")
    return labels


def _with_folder(path: FilePath) -> Path:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return Path(path)
