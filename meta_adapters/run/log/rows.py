"""Finds a log's header, and splits its lines into cells."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meta_adapters.run.log.dialect import BOM, DELIMITERS, Dialect, encoding_of
from meta_adapters.run.log.header import Header, Mark
from meta_adapters.run.log.names import ALWAYS_FILLED, FoundLabels, Names, unspell

MAX_TITLE_LINES = 100

_NUMBER = re.compile(r"\s*[-+−]?[\d.,'’\s]*\d([eE][-+]?\d+)?\s*")


class NoHeaderError(ValueError):
    pass


class Rows:
    """A file's header, and the cells of each row below it but a torn one."""

    def __init__(self, data: bytes, variables: Names | None) -> None:
        self.dialect = Dialect(encoding_of(data))
        self.size = _written_size(data, self.dialect.unit)
        self._lines = self.dialect.lines(data[: self.size])
        self.title = self.unended = self.torn = self._last_line = ""
        self._is_exhausted = False
        self.header, self.line_number = self._find_header(variables)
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

    def _find_header(self, variables: Names | None) -> tuple[Header, int]:
        for number, line in enumerate(itertools.islice(self._lines, MAX_TITLE_LINES), 1):
            names = line.lstrip(BOM)
            readers = (csv.reader([names], delimiter=d, skipinitialspace=True) for d in DELIMITERS)
            headers = [Header(next(reader, []), variables) for reader in readers]
            if (header := max(headers, key=lambda each: each.likeness)).likeness:
                delimiter = DELIMITERS[headers.index(header)]
                newline = line[len(line.rstrip("\r\n")) :] or "\n"
                self.dialect = replace(self.dialect, delimiter=delimiter, newline=newline)
                self.title += line[: len(line) - len(names)]
                self._last_line = line
                return header, number
            self.title += line
        wanted = ", ".join(variables.cells[:5] if variables and variables.cells else ["x0", "x1"])
        raise NoHeaderError(
            f"it begins {self.title.lstrip(BOM)[:40]!a} and is not a log, which is a CSV file "
            f"with the columns {wanted}, … and f: correct its header, or name another file."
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


def find_names(data: bytes) -> Names | None:
    """For a reader that lacks the space. A run fills the variables' columns and no others."""
    encode = Dialect(encoding_of(data)).encode
    if not any(encode(word) in data for word in (" variables=", " VARIABLES=")):
        with contextlib.suppress(NoHeaderError):
            return Rows(data, None).header.variables
    rows = Rows(data, Names([]))
    others, search = rows.header.others, rows.header.own.get("search", 0)
    filled, has_text = np.zeros((2, len(others)), int), np.zeros(len(others), bool)
    mark = None
    for cells in rows:
        if cells != rows.header.names and any(cells[p].strip() for p in rows.header.value_columns):
            own = Mark.read(cells[search]) if rows.is_marked else None
            mark = own or mark
            filled[int(own is not None)] += [bool(cells[place].strip()) for place in others]
            has_text |= [not _NUMBER.fullmatch(cells[place]) for place in others]
    if mark and mark.variables:
        chosen = np.sort(np.argsort(-filled[1], kind="stable")[: mark.variables])
    else:
        chosen = np.flatnonzero(2 * filled.sum(axis=0) >= filled.sum(axis=0).max())
    names = Names([unspell(rows.header.names[others[i]]) for i in chosen])
    names.labels = {column: FoundLabels(()) for column in np.flatnonzero(has_text[chosen]).tolist()}
    return names


def _written_size(data: bytes, unit: int) -> int:
    """Without half a character, and without the zeros that a power cut may leave at the end."""
    size = len(data.rstrip(b"\0"))
    return min(size + -size % unit, len(data) - len(data) % unit)
