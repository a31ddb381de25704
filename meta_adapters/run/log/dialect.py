"""How a spreadsheet has spelt a table: its encoding, its separators and its numbers."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from meta_adapters.core.arrays import Floats

BOM = "\ufeff"
DELIMITERS = ",;\t|"
# The longer marks come first, since UTF-32's begins with UTF-16's.
WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# Spreadsheets' errors, which begin with "#", are missing values too.
MISSING = {"", "-", "na", "n/a", "none", "null", "failed"}

# 1,234 may be a thousand and more, or one and a bit.
_THOUSAND = r"[+-]?[1-9]\d{{0,2}}[{0}]\d{{3}}"
_AMBIGUOUS = {mark: re.compile(rf"^ *{_THOUSAND.format(mark)} *$", re.M) for mark in ".,"}
_DECIMAL = {
    mark: re.compile(rf"^(?! *{_THOUSAND.format(mark)} *$)[^{mark}\n]*[{mark}][^.,\n]*$", re.M)
    for mark in ".,"
}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(\1\d{3})*(?!\1)([.,]\d*)?")


@dataclass(frozen=True)
class Dialect:
    encoding: str = "utf-8"
    delimiter: str = ","
    newline: str = "\n"
    decimal: str = "."

    @property
    def unit(self) -> int:
        """The bytes of one ASCII character."""
        return len(self.encode(" "))

    @property
    def _errors(self) -> str:
        """Text in a legacy code page passes through unchanged, since only ASCII matters here."""
        return "surrogateescape" if self.encoding == "utf-8" else "replace"

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, self._errors)

    def lines(self, data: bytes) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), self.encoding, self._errors, newline="")

    def text(self, rows: Iterable[Sequence[str]]) -> str:
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=self.delimiter, lineterminator=self.newline).writerows(rows)
        return buffer.getvalue()

    def spell(self, numbers: Iterable[float]) -> list[str]:
        """The shortest text that reads back as the same number."""
        return [repr(number).replace(".", self.decimal) for number in numbers]


def encoding_of(data: bytes) -> str:
    for name in WIDE_ENCODINGS:
        if data.startswith(BOM.encode(name)):
            return name
    if data[:2].count(0) == 1:  # ASCII in UTF-16, without the mark.
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


class Numbers:
    """Reads a file's cells, part by part, and finds out which decimal mark it has."""

    def __init__(self, delimiter: str) -> None:
        self._usual = "," if delimiter == ";" else "."
        self._marks: set[str] = set()
        self._doubts: dict[str, tuple[str, int]] = {}

    @property
    def decimal(self) -> str:
        return next(iter(self._marks)) if len(self._marks) == 1 else self._usual

    def read(self, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Floats:
        cells = [cell for row in rows for cell in row]
        text, width = "\n".join(cells), len(rows[0])
        for mark in ".,":
            if mark in self._marks or mark not in text:
                continue
            if _DECIMAL[mark].search(text):
                self._marks.add(mark)
            elif found := _AMBIGUOUS[mark].search(text):
                row = min(text.count("\n", 0, found.start()) // width, len(lines) - 1)
                self._doubts.setdefault(mark, (found[0], lines[row]))
        try:
            plain = text.replace(",", ".").split("\n") if "," in text else cells
            return np.array(plain, float).reshape(len(rows), width)
        except ValueError:
            pairs = zip(rows, lines, strict=True)
            return np.array([[_number(cell, line) for cell in row] for row, line in pairs])

    def check(self) -> None:
        for mark, (cell, line) in self._doubts.items():
            if mark not in self._marks and mark != self.decimal:
                raise ValueError(
                    f"line {line} has {cell!r}, where {mark!r} may mark decimals or thousands: "
                    "save the numbers with one decimal mark and no thousands separators."
                )


def _number(cell: str, line: int) -> float:
    text = cell.strip().replace("−", "-")
    if text.lower() in MISSING or text.startswith("#"):
        return np.nan
    if (grouped := _GROUPED.fullmatch(text)) and (
        grouped[1] not in ".," or any(grouped.group(2, 3))
    ):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(
            f"line {line} has {cell[:40]!r} where a number belongs: correct it, or delete the row."
        ) from None
