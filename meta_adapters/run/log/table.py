"""Reads a log, as it was written or as a spreadsheet saved it."""

import csv
import itertools
import operator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from meta_adapters.core.arrays import Floats, Ints
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.run.log import damage
from meta_adapters.run.log.dialect import BOM, Dialect, Numbers, encoding_of
from meta_adapters.run.log.header import GROUPS, Header, Mark, is_torn_header
from meta_adapters.run.log.names import Names
from meta_adapters.run.log.rows import Rows, find_names
from meta_adapters.run.values import Values, failures

CELLS_AT_ONCE = 10_000  # Text takes many times the memory of its numbers.


@dataclass(frozen=True)
class Table:
    """`f` has a column per objective. `violation` is as logged, and NaN where it is not."""

    header: Header
    dialect: Dialect
    x: Floats
    f: Floats
    g: Floats
    h: Floats
    violation: Floats
    numbers: Floats  # Those of the evaluations.
    status: Ints  # As `damage.read_status` gives it.
    doubts: list[str]  # What a spreadsheet seems to have done to it.
    mark: Mark | None  # That of the last whole row which has one.
    unended: str  # The last line, if it counts and has no line end.
    torn: str  # The last line, if it does not count.
    size: int  # The bytes before `torn`.

    def __len__(self) -> int:
        return len(self.x)

    @property
    def values(self) -> Values:
        """As an objective returns them."""
        f = self.f if self.f.shape[1] > 1 else self.f[:, 0]
        return f, self.g if self.g.shape[1] else None, self.h if self.h.shape[1] else None

    def by_status(self, rule: Feasibility) -> "Table":
        """With values that agree with each row's status, which rounding cannot have changed."""
        f, g, h = self.f.copy(), self.g.copy(), self.h.copy()
        failed = (self.status == damage.FAILED) & ~failures(self.values)
        f[failed] = np.nan
        # An equality that is still off may have been given another `eq_tol`.
        hidden = (self.status == damage.INFEASIBLE) & ~(h.any(axis=1) & (self.violation > 0))
        hidden &= (rule.violation(g, h) == 0) & bool(g.size + h.size)
        for row in np.flatnonzero(hidden):
            nearest = np.concatenate([g[row], np.abs(h[row]) - rule.eq_tol]).argmax()
            block, limit = (g, 0.0) if nearest < g.shape[1] else (h, rule.eq_tol)
            block[row, nearest - g.shape[1]] = limit + np.spacing(max(limit, 1.0))
        doubts = self.doubts + [damage.CONTRADICTED] * bool((failed | hidden).any())
        return replace(self, f=f, g=g, h=h, doubts=doubts)


def read(data: bytes, variables: Names | Literal["unknown"] | None = "unknown") -> Table | None:
    """None for a log that has not begun. A ValueError says what is wrong, and the fix.

    `variables` is None for numbered ones.
    """
    dialect = Dialect(encoding_of(data))
    first = next((line for line in dialect.lines(data) if line.strip(BOM + " \t\r\n")), "")
    if is_torn_header(first, None if variables == "unknown" else variables):
        return None
    try:
        return _read_rows(Rows(data, find_names(data) if variables == "unknown" else variables))
    except csv.Error as error:
        raise ValueError(f"it is not a log, which is a CSV file ({error}).") from None


def _read_rows(rows: Rows) -> Table:
    header, reader = rows.header, Numbers(rows.dialect.delimiter)
    pick = operator.itemgetter(*header.value_columns)
    names, own = pick(header.names), header.own
    parts: list[Floats] = [np.empty((0, len(names) + 5))]
    marks = {"": 0}  # Each distinct `search` cell, and its code.
    written: list[tuple[str, ...]] = []  # A sample of the cells that a run wrote.
    labels, unknown = header.variables.labels if header.variables else {}, []
    filled = (
        (rows.line_number, cells, values, cells[own["search"]] if rows.is_marked else "")
        for cells in rows
        if (values := pick(cells)) != names and any(map(str.strip, values))
    )
    while part := list(itertools.islice(filled, 1 + CELLS_AT_ONCE // len(header.names))):
        lines, cells, texts, searches = zip(*part, strict=True)
        indices = {i: [each.index(row[i]) for row in texts] for i, each in labels.items()}
        unknown += [
            f"line {lines[row]} has {texts[row][i][:40]!r} for {names[i]}, which is none of its "
            "options: correct it, unless that option is gone."
            for i, found in indices.items()
            for row in np.flatnonzero(np.less(found, 0))[:1]
        ]
        is_numeric = [i not in labels for i in range(len(names))]
        if labels:
            texts = tuple(tuple(itertools.compress(row, is_numeric)) for row in texts)
        values = np.empty((len(texts), len(names)))
        values[:, is_numeric] = reader.read(texts, lines)
        values[:, list(indices)] = np.reshape(list(indices.values()), (-1, len(texts))).T
        if not (finite := np.isfinite(values[:, : header.widths["x"]])).all():
            row, column = np.argwhere(~finite)[0]
            raise ValueError(
                f"line {lines[row]} has no finite number for {names[column]}: give one, or "
                "delete the row."
            )
        written = written or list(itertools.compress(texts, searches))[: damage.SAMPLED_ROWS]
        asides = [_aside(cells, own.get(name)) for name in ("evaluation", "violation")]
        codes = [marks.setdefault(cell, len(marks)) for cell in searches]
        status = damage.read_status(cells, own.get("status"))
        parts.append(np.column_stack([values, *asides, codes, status, lines]))
    reader.check()
    table, read_marks = np.concatenate(parts), [Mark.read(cell) for cell in marks]
    damage.refuse_summaries(table[:, :-5], header.widths["x"], *table[:, [-5, -2, -1]].T)
    table[:, -5], order, doubts = damage.numbering(table[:, -5])
    doubts += unknown[:1] + (reader.doubts or []) + damage.fixed_decimals(written)
    table = table[order]
    x, f, g, h, rest = np.split(table, np.cumsum([header.widths[group] for group in GROUPS]), 1)
    numbers, violation, codes, status, _ = rest.T
    mark = next(filter(None, (read_marks[int(code)] for code in codes[::-1])), None)
    return Table(
        header, replace(rows.dialect, decimal=reader.decimal), x, f, g, h, violation, numbers,
        status.astype(np.intp), doubts, mark, rows.unended, rows.torn, rows.size,
    )  # fmt: skip


def _aside(rows: tuple[list[str], ...], place: int | None) -> Floats:
    """A column that is read where it has numbers, and may hold anything."""
    values = np.full(len(rows), np.nan)
    for row, cells in enumerate(rows if place is not None else ()):
        try:  # noqa: SIM105 (`suppress` would cost more than the rest of the row.)
            values[row] = float(cells[place or 0].replace(",", "."))
        except ValueError:
            pass
    return values
