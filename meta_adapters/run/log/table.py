"""Reads a log, as it was written or as a spreadsheet saved it."""

import csv
import itertools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from meta_adapters.core.arrays import Floats, Ints
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.run.log import damage
from meta_adapters.run.log.dialect import BOM, DELIMITERS, Dialect, Numbers, encoding_of
from meta_adapters.run.log.header import ALWAYS_FILLED, GROUPS, Header, Mark, is_torn_header
from meta_adapters.run.values import Values, failures

MAX_TITLE_LINES = 100
CELLS_AT_ONCE = 100_000  # Text takes many times the memory of its numbers.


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


class Rows:
    """A file's header, and the cells of each row below it but a torn one."""

    def __init__(self, data: bytes) -> None:
        self.dialect = Dialect(encoding_of(data))
        self.size = _written_size(data, self.dialect.unit)
        self._lines = self.dialect.lines(data[: self.size])
        self.title = self.unended = self.torn = self._last_line = ""
        self._is_exhausted = False
        self.header, self.line_number = self._find_header()
        self.header.check()

    def __iter__(self) -> Iterator[list[str]]:
        width, first = len(self.header.names), self.line_number
        reader = csv.reader(self._each_line(), delimiter=self.dialect.delimiter)
        for cells in reader:
            is_one_line = first + reader.line_num == self.line_number + 1
            if is_one_line and self._last_line[-1] not in "\r\n" and self._is_torn(cells):
                self.torn, self._last_line = self._last_line, "\n"
                self.size -= len(self.dialect.encode(self.torn))
                break
            if self._is_exhausted:
                raise ValueError(f"line {self.line_number + 1} has an open quote: close it.")
            self.line_number = first + reader.line_num
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    raise ValueError(
                        f"line {self.line_number} has {len(cells)} cells, and the header has "
                        f"{width}: name every column, and quote numbers that hold the separator."
                    )
                cells = (cells + [""] * width)[:width]
            yield cells
        if not self._last_line.endswith(("\n", self.dialect.newline)):
            self.unended = self._last_line

    @property
    def is_marked(self) -> bool:
        """Whether the latest row has a `search` cell that cannot have been cut off."""
        return "search" in self.header.own and self._last_line[-1] in "\r\n"

    def _each_line(self) -> Iterator[str]:
        for line in self._lines:
            self._last_line = line
            yield line
        self._is_exhausted = True

    def _find_header(self) -> tuple[Header, int]:
        for number, line in enumerate(itertools.islice(self._lines, MAX_TITLE_LINES), 1):
            names = line.lstrip(BOM)
            for delimiter in DELIMITERS:
                reader = csv.reader([names], delimiter=delimiter, skipinitialspace=True)
                header = Header(next(reader, []))
                if header.widths["x"] and header.widths["f"]:
                    newline = line[len(line.rstrip("\r\n")) :] or "\n"
                    self.dialect = replace(self.dialect, delimiter=delimiter, newline=newline)
                    self.title += line[: len(line) - len(names)]
                    self._last_line = line
                    return header, number
            self.title += line
        raise ValueError(
            f"it begins {self.title.lstrip(BOM)[:40]!a} and is not a log, which is a CSV file "
            "with the columns x0, x1, … and f: correct its header, or name another file."
        )

    def _is_torn(self, cells: list[str]) -> bool:
        """Whether a run may have written this unended line, and died within its numbers."""
        own, last = self.header.own, len(cells) - 1
        is_typed = any(
            own.get(name, last) < last and not cells[own[name]].strip() for name in ALWAYS_FILLED
        )
        if "search" not in own or is_typed:
            return False
        return last <= max(self.header.value_columns) or self._is_exhausted


def read(data: bytes) -> Table | None:
    """None for a log that has not begun. A ValueError says what is wrong, and the fix."""
    dialect = Dialect(encoding_of(data))
    first = next((line for line in dialect.lines(data) if line.strip(BOM + " \t\r\n")), "")
    if is_torn_header(first):
        return None
    try:
        return _read_rows(Rows(data))
    except csv.Error as error:
        raise ValueError(f"it is not a log, which is a CSV file ({error}).") from None


def _read_rows(rows: Rows) -> Table:
    header, reader = rows.header, Numbers(rows.dialect.delimiter)
    pick = operator.itemgetter(*header.value_columns)
    names, own = pick(header.names), header.own
    parts: list[Floats] = [np.empty((0, len(names) + 5))]
    marks = {"": 0}  # Each distinct `search` cell, and its code.
    written: list[tuple[str, ...]] = []  # A sample of the cells that a run wrote.
    filled = (
        (rows.line_number, cells, values, cells[own["search"]] if rows.is_marked else "")
        for cells in rows
        if (values := pick(cells)) != names and any(map(str.strip, values))
    )
    while part := list(itertools.islice(filled, 1 + CELLS_AT_ONCE // len(header.names))):
        lines, cells, texts, searches = zip(*part, strict=True)
        values = reader.read(texts, lines)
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
    doubts += (reader.doubts or []) + damage.fixed_decimals(written)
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


def _written_size(data: bytes, unit: int) -> int:
    """Without half a character, and without the zeros that a power cut may leave at the end."""
    size = len(data.rstrip(b"\0"))
    return min(size + -size % unit, len(data) - len(data) % unit)
