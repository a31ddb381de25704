"""What the page says of a log."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from html import escape
from importlib import resources

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.front import REPORTED, spread
from meta_adapters.run.log.damage import INFEASIBLE
from meta_adapters.run.log.dialect import CODE_PAGE
from meta_adapters.run.log.names import is_taken
from meta_adapters.run.log.table import Table
from meta_adapters.run.page.axis import LARGEST, SQUASHED, Axis, LabelAxis, spans_decades
from meta_adapters.run.page.chart import SMALL, WIDE, Chart, parallel_coordinates
from meta_adapters.run.values import best_first, failures, front_rows, ranks

MOST_CHARTS = 60  # In a section.
FRONT_SURROUNDINGS = 0.5  # Of the front's extent: how far behind it points are still drawn.
MOST_PAIRED = 3  # Objectives that are drawn against each other.
LARGE = (720, 440)
SEPARATION_BINS = 8


def render(name: str, table: Table | None) -> str:
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    body = _Page(table).body() if table else _note("The log has no evaluations yet.")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(name)}</title><style>{style}</style></head>\n"
        f"<body><h1>{escape(name)}</h1>\n{body}</body></html>\n"
    )


class _Page:
    def __init__(self, table: Table) -> None:
        self.table = table = table.by_status(Feasibility())
        header = table.header
        self.names = {
            group: [header.names[place].strip() for place in places]
            for group, places in header.columns.items()
        }
        if header.variables:  # A variable named f keeps its quotes.
            pairs = zip(header.variables.names, header.variables.cells, strict=True)
            self.names["x"] = [cell if is_taken(name) else name for name, cell in pairs]
        labels = header.variables.labels if header.variables else {}
        self.labels = {column: each.texts() for column, each in labels.items()}
        # The columns of each variable, of which an array has several.
        self.arrays: dict[str, list[int]] = {}
        for column, name in enumerate(self.names["x"]):
            whole = re.sub(r"\[\d+\]$", "", name) if header.variables else name
            self.arrays.setdefault(whole, []).append(column)
        self.numbers = np.sort(table.numbers)  # They are out of order only if some repeat.
        self.failed = failures(table.values)
        ranked = ranks(table.values, Feasibility())
        if table.h.size:  # Only the logged violation knows the run's `eq_tol`.
            logged = ~np.isnan(table.violation) & ~self.failed
            logged &= (table.violation > 0) | (table.status != INFEASIBLE)
            ranked[logged, 0] = table.violation[logged]
        self.violation = ranked[:, 0]
        self.ok = self.violation == 0
        self.infeasible = ~self.ok & ~self.failed
        front = front_rows(table.f, self.violation) if table.f.shape[1] > 1 else np.arange(0)
        front = front[spread(table.f[front], REPORTED)]
        self.has_front = bool(len(front))
        self.chosen = front[table.f[front, 0].argsort()] if len(front) else best_first(ranked)[:1]
        self.chosen = self.chosen[~self.failed[self.chosen]]
        self.chosen_kind = "front" if self.has_front else "best"
        self.evaluations = Axis("evaluation", self.numbers, even=True)
        self.value_axes = [self._value_axis(column) for column in range(table.f.shape[1])]

    def body(self) -> str:
        sections = [self._summary()]
        if len(self.chosen):
            sections += [self._front() if self.has_front else self._best(), self._convergence()]
            sections.append(self._variables())
        return "\n".join([*sections, self._constraints(), self._failures()])

    def _summary(self) -> str:
        counts = {"ok": self.ok.sum(), "infeasible": self.infeasible.sum()}
        words = {"ok": "feasible" if self.names["g"] or self.names["h"] else "succeeded"}
        keys = [
            f'<span class="key {kind}">{count:,} {words.get(kind, kind)}</span>'
            for kind, count in (counts | {"failed": self.failed.sum()}).items()
            if count
        ]
        keys += [f'<span class="key best">{self.chosen_kind}</span>'] * bool(len(self.chosen))
        latest = f" The latest are by {mark.algorithm}." if (mark := self.table.mark) else ""
        notes = [f"The log has {len(self.table):,} evaluations.{latest}"]
        notes += [f"Take care: {doubt}" for doubt in self.table.doubts]
        if self.table.dialect.encoding == CODE_PAGE:
            notes.append("It is not in UTF-8, so its text is read as Windows-1252.")
        return f"{''.join(map(_note, notes))}<p>{' '.join(keys)}</p>"

    def _best(self) -> str:
        row, table = self.chosen[0], self.table
        note = f"This is evaluation {table.numbers[row]:,.0f}."
        if not self.ok[row]:
            note += f" No point is feasible, and it has the least violation: {self.violation[row]}."
        names = self.names["f"] + list(self.arrays)
        rows = zip(names, self._cells(row, repr), strict=True)
        return _section("Best point", note, _table(["", "Value"], rows))

    def _cells(self, row: int, spell: Callable[[float], str], most: int | None = None) -> list[str]:
        """The objectives and the variables of a row, with the first `most` columns of each."""
        x, is_named = self.table.x[row].tolist(), self.table.header.variables is not None

        def text(column: int) -> str:
            if column in self.labels:
                return self.labels[column][int(x[column])]
            return spell(x[column]).removesuffix(".0" * is_named)

        return [*map(spell, self.table.f[row].tolist())] + [
            ", ".join(map(text, columns[:most])) + ", …" * (columns != columns[:most])
            for columns in list(self.arrays.values())[:most]
        ]

    def _front(self) -> str:
        table, axes = self.table, []
        is_paired = table.f.shape[1] <= MOST_PAIRED
        for name, values in zip(self.names["f"], table.f[self.chosen].T, strict=True):
            behind = values.max() + is_paired * FRONT_SURROUNDINGS * np.ptp(values)
            is_even = np.median(values) - values.min() >= SQUASHED * np.ptp(values)
            axes.append(Axis(name, np.append(values, behind), even=bool(is_even)))
        numbers = [f"{number:,.0f}" for number in table.numbers[self.chosen]]
        note = f"No feasible point beats one of these {len(self.chosen)} in every objective. "
        if is_paired:
            size, f = LARGE if len(axes) == 2 else SMALL, table.f.T
            pairs = itertools.combinations(range(len(axes)), 2)
            charts = [self._scatter(Chart(axes[a], axes[b], size), f[a], f[b]) for a, b in pairs]
            drawing = _large(charts[0]) if len(axes) == 2 else _grid(charts)
            note += "Points far behind them are not drawn."
        else:
            titles = [f"Evaluation {number}" for number in numbers]
            drawing = parallel_coordinates(axes, table.f[self.chosen], titles)
            note += "Each is a line through its values, coloured by the first. Lower is better."
        rows = (
            [number, *self._cells(row, "{:.8g}".format, MOST_CHARTS)]
            for number, row in zip(numbers, self.chosen, strict=True)
        )
        names = ["Evaluation", *self.names["f"], *list(self.arrays)[:MOST_CHARTS]]
        return _section("Front", note, drawing, _table(names, rows))

    def _convergence(self) -> str:
        charts, is_single = [], len(self.value_axes) == 1
        for axis, values in zip(self.value_axes, self.table.f.T, strict=True):
            chart = self._against(self.evaluations, self.numbers, axis, values, is_single)
            chart.steps("record", self.numbers[self.ok], np.minimum.accumulate(values[self.ok]))
            charts.append(chart)
        note = "The line is the lowest feasible value so far."
        if self.failed.any():
            note += " The bars on top are the share of the evaluations that failed."
        return _section("Convergence", note, charts[0].svg() if is_single else _grid(charts))

    def _variables(self) -> str:
        x, f = self.table.x, self.table.f
        # A long array must not crowd out the variables that follow it.
        turns = sorted((turn, i) for each in self.arrays.values() for turn, i in enumerate(each))
        shown = sorted(column for _, column in turns[:MOST_CHARTS])
        objectives = f.shape[1] if len(shown) * f.shape[1] <= MOST_CHARTS else 1
        charts = [
            self._against(across, x[:, column], self.value_axes[objective], f[:, objective])
            for column, across in zip(shown, map(self._variable_axis, shown), strict=True)
            for objective in range(objectives)
        ]
        what = "the first objective" if objectives < f.shape[1] else "the value"
        note = f"Each variable is drawn against {what}." + _first_of(x.shape[1])
        return _section("Variables", note, _grid(charts))

    def _constraints(self) -> str:
        names, values = self.names["g"] + self.names["h"], np.hstack([self.table.g, self.table.h])
        if not names:
            return ""
        charts, rows = [], []
        for name, column in list(zip(names, values.T, strict=True))[:MOST_CHARTS]:
            chart = Chart(self.evaluations, Axis(name, np.append(column, 0.0)))
            charts.append(self._scatter(chart, self.numbers, column))
            chart.level(0.0)
            is_equality = name in self.names["h"]
            ends = np.sort(column[self.chosen])[[0, -1] if len(self.chosen) else []]
            broken = "" if is_equality else f"{np.count_nonzero(column > 0):,}"
            found = " to ".join(dict.fromkeys(f"{value:.6g}" for value in ends))
            rows.append([f"{name} {'=' if is_equality else '≤'} 0", found, broken])
        where = "On the front" if self.has_front else "At the best point"
        return _section(
            "Constraints",
            "The dashed line is zero." + _first_of(len(names)),
            _table(["", where, "Evaluations above 0"], rows),
            _grid(charts),
        )

    def _failures(self) -> str:
        if not self.failed.any():
            return _section("Failures", "No evaluation failed.")
        x = self.table.x
        telling = sorted(np.argsort([-self._separation(column) for column in x.T])[:2])
        sides = [(self._variable_axis(column), x[:, column]) for column in telling]
        (across, first), (up, second) = [(self.evaluations, self.numbers), *sides][-2:]
        return _section(
            "Failures",
            f"{self.failed.sum():,} of {len(x):,} evaluations failed. The chart has the variables "
            "that best tell them from the rest.",
            _large(self._scatter(Chart(across, up, LARGE), first, second)),
        )

    def _separation(self, values: Floats) -> float:
        """How much the share of failures varies along a variable."""
        edges = np.quantile(values[self.failed], np.linspace(0, 1, SEPARATION_BINS))
        bins = np.append(edges[:-1], np.nextafter(edges[-1], np.inf)).searchsorted(values, "right")
        counts = np.maximum(np.bincount(bins), 1)
        return float((np.bincount(bins, self.failed) ** 2 / counts).sum())

    def _value_axis(self, column: int) -> Axis:
        """Values that close in on the best are drawn as their distance from it."""
        name, values = self.names["f"][column], self.table.f[~self.failed, column]
        values = values[np.abs(values) < LARGEST]
        best = self.table.f[self.chosen, column].min(initial=np.inf)
        plain = Axis(name, values)
        if self.has_front or not abs(best) < LARGEST or not spans_decades(values - best):
            return plain
        is_near_zero = not plain.is_linear and np.quantile(np.abs(values - best), 0.25) > abs(best)
        return plain if is_near_zero or not best else Axis(f"{name} − best", values, best)

    def _variable_axis(self, column: int) -> Axis:
        if column in self.labels:
            return LabelAxis(self.names["x"][column], self.labels[column])
        return Axis(self.names["x"][column], self.table.x[:, column])

    def _against(self, across: Axis, x: Floats, up: Axis, y: Floats, wide: bool = False) -> Chart:
        chart = Chart(across, up, WIDE if wide else SMALL, strip=bool(self.failed.any()))
        if self.failed.any():
            chart.failure_strip(x, self.failed)
        return self._scatter(chart, x, y)

    def _scatter(self, chart: Chart, x: Floats, y: Floats) -> Chart:
        layers = {"infeasible": self.infeasible, "ok": self.ok, "failed": self.failed}
        for kind, rows in (*layers.items(), (self.chosen_kind, self.chosen)):
            chart.dots(kind, x[rows], y[rows])
        return chart


def _first_of(count: int) -> str:
    return f" These are {MOST_CHARTS} of {count:,}." if count > MOST_CHARTS else ""


def _note(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _section(title: str, note: str, *parts: str) -> str:
    return f"<section><h2>{title}</h2>{_note(note)}{''.join(parts)}</section>"


def _large(chart: Chart) -> str:
    return f'<div class="large">{chart.svg()}</div>'


def _grid(charts: Iterable[Chart]) -> str:
    return f'<div class="charts">{"".join(chart.svg() for chart in charts)}</div>'


def _table(names: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<div class="scroll"><table><thead>{line("th", names)}</thead>{body}</table></div>'
