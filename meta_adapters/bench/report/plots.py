"""The report's figures. Artists carry their solver's row in their id, for the page's script."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.stats import rankdata

from meta_adapters.bench.report.standings import Standings, quantile
from meta_adapters.bench.report.tabulate import heading, variant_means
from meta_adapters.bench.store import Run
from meta_adapters.bench.suites import VARIANTS, suite_cases
from meta_adapters.problems.front import REFERENCE
from meta_adapters.problems.problem import Array

STYLE: Any = {
    "text.parse_math": False,  # names are users' text
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "savefig.dpi": 130,
    "svg.hashsalt": "meta_adapters",
}
# Quartile bands of more solvers than this hide each other.
BANDS_SHOWN = 3

_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#8e44ad", "#c98f00"),
    *("#222222", "#d6528f", "#3a9fd8", "#8c564b", "#7a8a1e"),
)
# Points further out than this, in widths of the best known front, would hide that front.
_FURTHEST = 3.0
_DASHES = ("solid", "dashed", "dotted", "dashdot")


def line_style(row: int) -> dict[str, Any]:
    lap, place = divmod(row, len(_COLOURS))
    return {"color": _COLOURS[place], "linestyle": _DASHES[lap % len(_DASHES)]}


def figures(standings: Standings, bands: int = BANDS_SHOWN) -> dict[str, Callable[[], Figure]]:
    """The figures that apply, by name, each still to be drawn."""
    chosen: dict[str, Callable[[], Figure]] = {}
    if standings.settings.several:
        chosen = {suite: partial(_fronts, standings, suite) for suite in standings.suites}
        return chosen | ({"hypervolume": partial(_progress, standings)} if standings.known else {})
    if (means := variant_means(standings)) is not None:
        chosen["bias"] = partial(_bias, standings, means)
    else:
        chosen["targets" if standings.scored else "ranks"] = partial(_progress, standings)
    return chosen | {"convergence": partial(_convergence, standings, bands)}


def share_label(standings: Standings) -> str:
    return f"share of {standings.metric.what} reached"


def _budget_label(standings: Standings) -> str:
    return "evaluations" + " per variable" * standings.settings.per_variable


def _progress(standings: Standings) -> Figure:
    """One line per solver, named at its right end so that no legend has to be decoded."""
    if standings.scored:
        each, label, style = standings.metric.share(standings.curves), share_label(standings), ".3f"
    else:
        each, label, style = rankdata(standings.curves, axis=0), "mean rank", ".2f"
    curves, count = each.mean(axis=1), len(each)
    figure = Figure(figsize=(10, max(4.8, 0.27 * count + 1)), layout="constrained")
    axes = figure.subplots()
    for row, curve in enumerate(curves):
        line = {"gid": f"solver{row}-progress", "zorder": 3 - row / count, **line_style(row)}
        axes.plot(np.log10(standings.checkpoints), curve, linewidth=1.8, **line)
    _evaluations_axis(axes, standings)
    axes.set(xlabel=_budget_label(standings), ylabel=label)
    axes.set_title(heading(standings), loc="left")
    if standings.scored:
        axes.set_ylim(bottom=0)
    else:
        axes.invert_yaxis()
    bottom, top = axes.get_ylim()
    ends = (curves[:, -1] - bottom) / (top - bottom)
    heights = _spread(ends, gap=min(0.05, 0.96 / count))
    for row, solver in enumerate(standings.solvers):
        shared = {"transform": axes.transAxes, "clip_on": False, "color": line_style(row)["color"]}
        axes.plot([1, 1.05], [ends[row], heights[row]], lw=0.7, gid=f"solver{row}-tie", **shared)
        text = f"{curves[row, -1]:{style}}  {solver}"
        axes.text(1.06, heights[row], text, va="center", gid=f"solver{row}-name", **shared)
    return figure


def _spread(heights: Array, gap: float) -> Array:
    """Move labels in [0, 1] apart, keeping their order."""
    order = np.argsort(-heights, kind="stable")[::-1]
    steps = gap * np.arange(len(order))
    raised = np.maximum.accumulate(np.maximum(heights[order], gap / 2) - steps)
    spread = np.empty(len(order))
    spread[order] = np.minimum(raised, 1 - gap / 2 - steps[-1]) + steps
    return spread


def _convergence(standings: Standings, bands: int) -> Figure:
    groups = standings.groups
    columns = min(len(groups), 3 if len(groups) < 10 or standings.instances[0].variant else 4)
    rows = math.ceil(len(groups) / columns)
    legend = 0.22 * math.ceil(len(standings.solvers) / 4) + 0.3
    height = max(2.3 * rows, 4.5) + legend + 0.4
    figure = Figure(figsize=(11, height))
    # Fixed margins: automatic layout of dozens of panels takes seconds.
    margins = {"left": 0.09, "right": 0.98, "bottom": 0.65 / height, "hspace": 0.4, "wspace": 0.3}
    grid = figure.add_gridspec(rows, columns, top=1 - (legend + 0.2) / height, **margins)
    for panel, (label, instances) in enumerate(groups.items()):
        axes = figure.add_subplot(grid[divmod(panel, columns)])
        axes.set_title(label, loc="left", fontsize=10)
        axes.tick_params(labelsize=8)
        _evaluations_axis(axes, standings)
        _quartiles(axes, standings, standings.curves[:, instances], bands, panel)
    names = standings.solvers
    keys = [Line2D([], [], gid=f"solver{row}-key", **line_style(row)) for row in range(len(names))]
    figure.legend(keys, names, loc="upper center", ncols=4, frameon=False, fontsize=9)
    figure.supxlabel(_budget_label(standings), y=0.1 / height, fontsize=10)
    kind = "true" if standings.settings.spoil else "best feasible"
    figure.supylabel(f"{kind} {'error' if standings.scored else 'value'}", x=0.005, size=10)
    return figure


def _quartiles(axes: Axes, standings: Standings, curves: Array, bands: int, panel: int) -> None:
    values = np.array([quantile(curves, share, axis=1) for share in (0.25, 0.5, 0.75)])
    if standings.scored:
        values = np.log10(np.maximum(values, standings.metric.floor))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(lambda power, _: f"1e{round(power)}")
    finite = np.isfinite(values)
    if not finite.any():
        axes.text(0.5, 0.5, "mostly infeasible", transform=axes.transAxes, ha="center")
        axes.set_yticks([])
        return
    low, high = values[finite].min(), values[finite].max()
    if standings.scored:
        low, high = np.floor(low), np.ceil(high)
    elif (late := values[1, :, values.shape[2] // 2 :])[np.isfinite(late)].size:
        # The first few values would flatten the part of the curves that tells solvers apart.
        high = late[np.isfinite(late)].max()
    margin = 0.05 * ((high - low) or abs(high) or 1)
    axes.set_ylim(low - margin, high + margin)
    x = np.log10(standings.checkpoints)
    lower, median, upper = np.where(finite, values, np.nan)
    upper = np.fmin(upper, high + margin)
    for row in range(len(median)):
        style, name = line_style(row), f"solver{row}-"
        order = 3 - row / len(median)
        axes.plot(x, median[row], linewidth=1.2, gid=f"{name}median{panel}", zorder=order, **style)
        if row < bands:
            band = {"color": style["color"], "gid": f"{name}band{panel}"}
            axes.fill_between(x, lower[row], upper[row], alpha=0.18, linewidth=0, **band)


def _evaluations_axis(axes: Axes, standings: Standings) -> None:
    end = max(math.log10(standings.settings.budget), 0.1)
    powers = range(int(end) + 1)
    axes.set_xticks(powers, [f"{10**power}" if power < 4 else f"1e{power}" for power in powers])
    axes.set_xlim(0, end)


def _bias(standings: Standings, scores: Array) -> Figure:
    rows = np.arange(len(standings.solvers))
    figure = Figure(figsize=(10, 0.34 * len(rows) + 1.6), layout="constrained")
    axes = figure.subplots()
    axes.hlines(rows, scores.min(axis=0), scores.max(axis=0), color="#999999", zorder=1)
    looks = zip(VARIANTS, scores, _COLOURS, "osD", (110, 50, 22), strict=False)
    for name, values, colour, marker, size in looks:
        axes.scatter(values, rows, size, colour, marker=marker, label=name, clip_on=False, zorder=3)
    axes.set_yticks(rows, standings.solvers)
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), xlabel=share_label(standings))
    axes.set_title(f"Bias {heading(standings)}", loc="left")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _fronts(standings: Standings, suite: str) -> Figure:
    """Each problem's first instance, with the best of ours and the peer that did best there."""
    groups, masks = standings.suites[suite], list(standings.groups.values())
    columns, rows = min(4, len(groups)), math.ceil(len(groups) / 4)
    figure = Figure(figsize=(max(3.2 * columns, 6.4), 3.5 * rows + 0.4), layout="constrained")
    title = f"{suite}, {standings.settings.budget:,} {_budget_label(standings)}."
    figure.suptitle(f"{title} Objectives are scaled to the best known front (grey).", size=10)
    for place, group in enumerate(groups, 1):
        peers = sorted(standings.peers, key=standings.missing[:, group].__getitem__)
        first = masks[group].argmax()
        shown = {row: standings.runs[row][first] for row in peers[:1] + standings.ours[:1]}
        _front_panel(figure, (rows, columns, place), shown)
    return figure


def _front_panel(figure: Figure, place: tuple[int, int, int], runs: dict[int, Run]) -> None:
    """Points in a plane or a cube; past three objectives, a line through each one's values."""
    first = next(iter(runs.values()))
    layers: list[tuple[Any, str, str]] = []
    for case in suite_cases(first.suite, instances=[first.instance]) if first.instance else ():
        if case.name == first.problem and (best := case.problem.best_front):
            layers.append((best.scale(best.outline), "0.75", ""))
    for row, run in runs.items():
        near = [point for point in run.front or () if max(point) <= _FURTHEST]
        label = f"{run.entrant}: {run.best:.2g}" + ", out of view" * (not near)
        layers.append((near, line_style(row)["color"], label))
    n_obj = max([2, *(len(points[0]) for points, _, _ in layers if len(points))])
    axes: Any = figure.add_subplot(*place, projection="3d" if n_obj == 3 else None)
    span = -0.05, 0.05 + max(np.max(points, initial=REFERENCE) for points, _, _ in layers)
    for points, colour, _ in layers:
        if n_obj <= 3:
            axes.plot(*np.reshape(points, (-1, n_obj)).T, "o", ms=2, color=colour)
        elif len(points):
            axes.plot(np.transpose(points), color=colour, lw=0.5, alpha=0.5)
    names = [f"f{number + 1}" for number in range(n_obj)]
    if n_obj > 3:
        axes.set(xticks=range(n_obj), xticklabels=names, ylim=span)
    else:
        for axis, name in zip("xyz", names, strict=False):
            axes.set(**{f"{axis}lim": span, f"{axis}label": name})
    if n_obj == 3:
        axes.view_init(25, 20)
        axes.set_box_aspect(None, zoom=0.85)
    axes.tick_params(labelsize=8)
    axes.set_title(first.problem + f", instance {first.instance}" * bool(first.instance), size=10)
    keys = [Line2D([], [], ls="", marker=".", color=c, label=text) for _, c, text in layers if text]
    axes.legend(handles=keys[::-1], loc="upper right", fontsize=7, handletextpad=0)
