"""The fronts that a race found: a panel for each problem."""

import math
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from meta_adapters.bench.fronts.measure import REFERENCE
from meta_adapters.bench.fronts.results import Run
from meta_adapters.bench.fronts.standings import Standings
from meta_adapters.bench.fronts.suites import case
from meta_adapters.bench.report.plots import STYLE, line_style
from meta_adapters.problems.problem import Array

_COLUMNS = 4
_BEST_KNOWN_COLOUR = "0.75"
# Points further out than this, in widths of the best known front, would hide that front.
_FURTHEST = 3.0


def save_plots(standings: Standings, prefix: str, suffix: str) -> list[Path]:
    """Write `PREFIX-SUITE.png` for each suite, and return the paths."""
    paths = []
    with matplotlib.rc_context(STYLE | {"font.size": 8}):
        for suite in standings.suites:
            paths.append(Path(f"{prefix}-{suite}.{suffix}"))
            paths[-1].parent.mkdir(parents=True, exist_ok=True)
            _figure(standings, suite).savefig(paths[-1])
    return paths


def _figure(standings: Standings, suite: str) -> Figure:
    problems, first = standings.suites[suite], standings.runs[0]
    columns = min(_COLUMNS, len(problems))
    rows = math.ceil(len(problems) / columns)
    figure = Figure(figsize=(max(3.2 * columns, 6.4), 3.5 * rows + 0.4), layout="constrained")
    figure.suptitle(
        f"{suite}, instance {first.instance}, {first.budget:,} evaluations. "
        "Objectives are scaled to the best known front (grey)."
    )
    runs = {run.key: run for run in standings.runs}
    for place, problem in enumerate(problems, 1):
        # One of ours, and the peer that did best on this problem.
        shown = dict(enumerate(standings.ours[:1]))
        if standings.peers:
            shown[1] = standings.leader(standings.peers, problem)
        drawn = {
            row: runs[name, problem, first.instance, first.seed] for row, name in shown.items()
        }
        _panel(figure, (rows, columns, place), drawn)
    return figure


def _panel(figure: Figure, place: tuple[int, int, int], runs: dict[int, Run]) -> None:
    any_run = next(iter(runs.values()))
    best = case(any_run.suite, any_run.problem, any_run.instance).best
    n_obj = len(best.ideal)
    axes: Any = figure.add_subplot(*place, projection="3d" if n_obj == 3 else None)
    _draw(axes, best.scale(best.outline), _BEST_KNOWN_COLOUR)
    reach = REFERENCE
    for row, run in sorted(runs.items(), reverse=True):
        front = np.reshape(run.front, (-1, n_obj))
        front = front[front.max(axis=1) <= _FURTHEST]
        reach = max(reach, front.max(initial=0))
        label = f"{run.entrant}: {run.missing:.2g}" + ", out of view" * (not len(front))
        _draw(axes, front, line_style(row)["color"])
        axes.plot(
            *[[]] * (2 + (n_obj == 3)), "o", ms=3, color=line_style(row)["color"], label=label
        )
    span = (-0.05, reach + 0.05)
    if n_obj > 3:
        axes.set_xticks(range(1, n_obj + 1), [f"f{number + 1}" for number in range(n_obj)])
        axes.set_ylim(span)
    else:
        for number, name in enumerate("xyz"[:n_obj], 1):
            axes.set(**{f"{name}lim": span, f"{name}label": f"f{number}"})
    if n_obj == 3:
        axes.view_init(25, 20)
        axes.set_box_aspect(None, zoom=0.85)
    axes.set_title(any_run.problem)
    axes.legend(loc="upper right", fontsize=7, handletextpad=0)


def _draw(axes: Any, points: Array, colour: str) -> None:
    """Points in a plane or a cube; past three objectives, a line through each one's values."""
    n_obj = points.shape[1]
    if n_obj <= 3:
        axes.plot(*points.T, "o", ms=2, color=colour)
    elif len(points):
        axes.plot(range(1, n_obj + 1), points.T, color=colour, lw=0.5, alpha=0.5)
