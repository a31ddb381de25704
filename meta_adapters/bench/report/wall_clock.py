"""`WallClock`: races that differ in their number of workers, side by side."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from meta_adapters.bench.report import plots, tabulate
from meta_adapters.bench.report.report import FilePath, Report
from meta_adapters.bench.report.standings import Standings
from meta_adapters.bench.tables import Table, show

_CURVE_POINTS = 120
_COLUMNS = 4


class WallClock:
    """Score against simulated time, from one `Report` per value of `in_flight`."""

    def __init__(self, reports: Iterable[Report]) -> None:
        races = [report.standings for report in reports]
        self._races = sorted(races, key=lambda race: race.settings.in_flight)
        kinds = {replace(race.settings, in_flight=1) for race in races}
        played = {tuple(run.seeded_instance for run in race.instances) for race in races}
        if len(kinds) != 1 or len(played) != 1:
            raise ValueError("reports must hold races that differ in in_flight and nothing else")
        if not races[0].known:
            raise ValueError("a score against time needs best_known or best_front; give one")
        self._solvers = list(dict.fromkeys(name for r in self._races for name in r.solvers))
        self._title = tabulate.heading(self._races[0], workers=False)

    def print(self) -> None:
        """Print each solver's final score and time at each number of workers."""
        show([self.table()])

    def markdown(self) -> str:
        """The table of `print`, as Markdown."""
        return self.table().markdown()

    def save_plot(self, path: FilePath) -> None:
        """Write one panel per number of workers, in the format of the path's suffix."""
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with matplotlib.rc_context(plots.STYLE):
            self._figure().savefig(path)

    def table(self) -> Table:
        rows = []
        for race in self._races:
            for name, runs, shares, error in zip(
                race.solvers, race.runs, race.shares, race.standard_errors(), strict=True
            ):
                figures = [f"{shares.mean():.3f}", f"{error:.3f}" if np.isfinite(error) else "-"]
                figures += [*tabulate.worker_use(runs), str(sum(bool(r.crash) for r in runs))]
                rows.append([name, str(race.settings.in_flight), *figures])
        rows.sort(key=lambda row: self._solvers.index(row[0]))
        header = ["Entrant", "Workers", "Score", "s.e.", "Time", "Slots filled", "Crashes"]
        return Table(f"Workers on {self._title}", header, rows, tabulate.TIME_NOTE)

    def _figure(self) -> Figure:
        rows = math.ceil(len(self._races) / _COLUMNS)
        columns = math.ceil(len(self._races) / rows)
        figure = Figure(figsize=(11, 2.8 * rows + 1.4), layout="constrained")
        panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        longest = max(run.time for race in self._races for row in race.runs for run in row)
        for axes, race in zip(panels, self._races, strict=False):
            self._draw(axes, race)
            axes.set(xscale="log", xlim=(1, 1.3 * max(longest, 2)))
            # The default labels are mathtext, which the style turns off.
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        for axes in panels[len(self._races) :]:
            axes.remove()
        panels[0].set_ylim(bottom=0)
        figure.supylabel(plots.share_label(self._races[0]), size=10)
        for axes in panels[len(self._races) - columns : len(self._races)]:
            axes.set_xlabel("time, in mean evaluations")
        handles = [Line2D([], [], **plots.line_style(row)) for row in range(len(self._solvers))]
        labels = map(self._label, self._solvers)
        figure.legend(handles, labels, loc="outside lower center", ncols=_COLUMNS, frameon=False)
        figure.suptitle(self._title, x=0.01, ha="left")
        return figure

    def _draw(self, axes: Axes, race: Standings) -> None:
        workers = race.settings.in_flight
        axes.set_title(f"{workers} worker{'s' * (workers > 1)}", loc="left", fontsize=10)
        for row, name in enumerate(race.solvers):
            times = np.geomspace(1, max(1, *(run.time for run in race.runs[row])), _CURVE_POINTS)
            style = plots.line_style(self._solvers.index(name))
            errors = race.errors_by(times, lambda run: run.trace_times)[row]
            shares = race.metric.share(errors).mean(axis=0)
            # Thinner lines lie on top, since a selector may run the very method it is beside.
            style["linewidth"] = max(2.6 - 0.5 * row, 1)
            axes.plot(times, shares, marker="o", markersize=4, markevery=[-1], **style)

    def _label(self, solver: str) -> str:
        runs = [run for race in self._races for row in race.runs for run in row]
        crashed = [bool(run.crash) for run in runs if run.entrant == solver]
        return solver + f" ({np.mean(crashed):.0%} of runs crashed)" * any(crashed)
