"""Adds rows to a log, in the columns and the spelling that it has."""

import contextlib
import os
import warnings
from collections.abc import Iterator

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.space import Space
from meta_adapters.run.log import table as tables
from meta_adapters.run.log.dialect import BOM, Dialect
from meta_adapters.run.log.file import LockedFile
from meta_adapters.run.log.header import Header, Mark
from meta_adapters.run.log.names import Names, is_taken
from meta_adapters.run.log.rows import Rows
from meta_adapters.run.log.table import Table
from meta_adapters.run.objective import Objective
from meta_adapters.run.values import Values, failures, ranks

SOURCES = {"f": "fun", "g": "ineq", "h": "eq"}
KINDS = {"f": "objectives", "g": "inequalities", "h": "equalities"}


class Log:
    """Holds the file's lock until `close`, and changes nothing before the first row."""

    def __init__(
        self, path: str | os.PathLike[str], box: Box, objective: Objective, rule: Feasibility
    ) -> None:
        self.name = f"log={os.fspath(path)!r}"
        self.mark, self._last_number = Mark("", None, 0), 0
        self._dim, self._objective, self._rule = box.dim, objective, rule
        self._names = Names.of(box) if isinstance(box, Space) else None
        self._all_text = self._names.all_text() if self._names else ""
        with self._naming_the_file():
            self._file = LockedFile(path)

    def read(self) -> Table | None:
        with self._naming_the_file():
            table = tables.read(self._file.read(), self._names)
            if table is not None:
                self._check_columns(table)
                self._last_number = int(table.numbers.max(initial=self._last_number))
        self._header = None if table is None else table.header
        self._dialect = Dialect() if table is None else table.dialect
        # What is to be done to the end of the file, before a row is added.
        self._whole_size: int | None = 0 if table is None else table.size
        self._unended = "" if table is None else table.unended
        self._missing = self._line_end()
        # Until an evaluation succeeds, nobody knows how many values one has.
        self._is_settled = table is not None and not failures(table.values).all()
        if table is not None and table.torn:
            warnings.warn(
                f"{self.name} ends in a line that may be cut off, which is dropped: "
                f"{table.torn[:200]!r}",
                stacklevel=2,
            )
        return table and table.by_status(self._rule)

    def warn(self, doubts: list[str]) -> None:
        for doubt in doubts:
            warnings.warn(f"{self.name} may mislead, since {doubt}", stacklevel=2)

    def close(self) -> None:
        self._file.close()

    def complete_last_row(self, x: Floats, values: Values) -> None:
        """If the file ends within this row's bookkeeping, supply the rest."""
        whole = self._text(self._last_number, x, values)
        if self._unended and whole.startswith(self._unended):
            self._missing = whole[len(self._unended) :]
            with contextlib.suppress(OSError):  # The next row will meet it again.
                self._write("")

    def check(self, values: Values) -> None:
        """Refuse a success whose values do not fit the columns."""
        if self._header is None:
            return
        for group, block in _blocks(values).items():
            found, given = self._header.widths[group], block.shape[1]
            fits = given == found or (given > found and not self._is_settled)
            if not fits and not failures(values).all():
                raise ValueError(
                    f"{self.name} has {found} {KINDS[group]} per row, and {SOURCES[group]} "
                    f"returned {given}: return the same values every time, or name another file."
                )

    def append(self, x: Floats, values: Values) -> None:
        if self._file.has_changed():
            with self._naming_the_file():
                self._file.reopen()
            self.read()
            warnings.warn(
                f"Another program has changed {self.name} during the run. Rows are added to the "
                "file as it is now, which may lack some evaluations.",
                stacklevel=2,
            )
        with self._naming_the_file():
            widths = {group: block.shape[1] for group, block in _blocks(values).items()}
            if self._header is None:
                widths["f"] = max(widths["f"], 1 + self._objective.several)
                self._header = Header.new({"x": self._dim, **widths}, self._names)
                # Without the mark, a spreadsheet would take the text for its own code page's.
                mark = "" if self._all_text.isascii() else BOM
                self._missing = mark + self._dialect.text([self._header.names])
            wider = {g: n for g, n in widths.items() if n > self._header.widths[g]}
            if "search" not in self._header.own or (wider and not self._is_settled):
                self._add_columns({} if self._is_settled else wider)
            self._write(self._text(self._last_number + 1, x, values))
        self._last_number += len(x)
        self._is_settled = self._is_settled or not failures(values).all()

    def _write(self, text: str) -> None:
        if self._whole_size is not None:
            self._file.cut(self._whole_size)
        self._file.append(self._dialect.encode(self._missing + text))
        self._whole_size, self._missing, self._unended = None, "", ""

    def _text(self, number: int, x: Floats, values: Values) -> str:
        header, spell = self._header, self._dialect.spell
        assert header is not None
        violation = np.where(failures(values), np.nan, ranks(values, self._rule)[:, 0])
        blocks = {group: block.tolist() for group, block in {"x": x, **_blocks(values)}.items()}
        mark = str(self.mark._replace(variables=self._dim if self._names else None))
        rows = []
        for row, amount in enumerate(violation.tolist()):
            cells = [""] * len(header.names)
            for group, block in blocks.items():
                places = header.columns[group]
                if group == "x" and self._names:
                    texts = self._names.spell_row(block[row], self._dialect.decimal)
                else:
                    texts = _fit(spell(block[row]), len(places))
                for place, cell in zip(places, texts, strict=True):
                    cells[place] = cell
            own = {
                "evaluation": str(number + row),
                "violation": spell([amount])[0],
                "status": "ok" if amount == 0 else "infeasible" if amount > 0 else "failed",
                "search": mark,
            }
            for name, place in header.own.items():
                cells[place] = own[name]
            rows.append(cells)
        return self._dialect.text(rows)

    def _add_columns(self, wider: dict[str, int]) -> None:
        """Rewrite the file with these groups' new widths, and with a `search` column."""
        self._write("")
        rows = Rows(self._file.read(), self._names)
        header, text = rows.header, rows.dialect.text
        last_first = sorted(wider, key=lambda group: -header.columns[group][-1])

        def extended(cells: list[str], is_header: bool = False) -> list[str]:
            groups = {group: [cells[place] for place in header.columns[group]] for group in wider}
            for group, old in groups.items():
                more = header.more_names(group, wider[group])
                groups[group] = old + more if is_header else _fit(old, wider[group])
                for place, cell in zip(header.columns[group], groups[group], strict=False):
                    cells[place] = cell
            for group in last_first:
                end = header.columns[group][-1] + 1
                cells[end:end] = groups[group][header.widths[group] :]
            return cells if "search" in header.own else [*cells, "search" * is_header]

        names = list(header.names)
        for column, place in enumerate(header.columns["x"]):
            if self._names and is_taken(names[place]):  # It must not pass for our own column.
                names[place] = self._names.cells[column]
        names = extended(names, is_header=True)
        content = rows.title + text([names]) + text(map(extended, rows))
        self._file.replace(rows.dialect.encode(content))
        self._header = Header(names, self._names)

    def _line_end(self) -> str:
        newline = self._dialect.newline
        return newline.removeprefix(self._unended[-1]) if self._unended else ""

    def _check_columns(self, table: Table) -> None:
        objective, widths = self._objective, table.header.widths
        logged = table.mark and (table.mark.variables or Header(table.header.names).widths["x"])
        for found in (widths["x"], logged):
            if found and found != self._dim:
                raise ValueError(
                    f"it has {found} variables, and bounds has {self._dim}: name another file."
                )
        try:
            table.dialect.encode(self._all_text)
        except UnicodeError:
            raise ValueError("its code page lacks some letters: save it as UTF-8.") from None
        if (widths["f"] > 1) != objective.several:
            raise ValueError(
                f"it has {widths['f']} objective(s): continue it with meta_adapters."
                f"{'minimize' if objective.several else 'pareto'}, or name another file."
            )
        for group, functions in (("g", objective.ineq), ("h", objective.eq)):
            if bool(widths[group]) != bool(functions):
                fix = "add" if functions else "rename"
                raise ValueError(
                    f"it has {widths[group]} {KINDS[group]} per row, and this call has "
                    f"{'some' if functions else 'none'}: give the same constraints, {fix} the "
                    f"columns {group}0, {group}1, …, or name another file."
                )

    @contextlib.contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.name} cannot be used, since {error}") from None
        except OSError as error:
            error.add_note(f"{self.name} could not be written.")
            raise


def _blocks(values: Values) -> dict[str, Floats]:
    n = len(values[0])
    blocks = (np.empty((n, 0)) if block is None else block.reshape(n, -1) for block in values)
    return dict(zip(SOURCES, blocks, strict=True))


def _fit(cells: list[str], width: int) -> list[str]:
    """A failure's values in `width` columns. One NaN may stand for several, so of the others
    only those before the first NaN and after the last have a known place."""
    if len(cells) == width:
        return cells
    gaps = [place for place, cell in enumerate(cells) if cell == "nan"]
    if not gaps or len(cells) > width:
        return (cells + ["nan"] * width)[:width]
    before, after = cells[: gaps[0]], cells[gaps[-1] + 1 :]
    return before + ["nan"] * (width - len(before) - len(after)) + after
