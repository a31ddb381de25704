"""How a spreadsheet has spelt a table: its encoding, its separators and its numbers."""

import codecs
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
CODE_PAGE = "cp1252"  # The commonest. Text in another passes through unchanged all the same.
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
# What 1.3001555389786600 becomes if its point is taken for a thousands separator, and what it was.
_LONG_WHOLE = re.compile(r"^ *-?([1-9]\d{12,16}|\d[.,]\d+E\+1[2-6]) *$", re.M)
_INTACT = re.compile(r"^ *-?[1-9]\d*[.,]\d{4,} *$", re.M)
LONGEST_GROUPED = len("999.999.999.999")
REGROUPED = (
    "which looks like a number whose decimal mark a spreadsheet took for a thousands separator: "
    "use an earlier copy, and choose the decimal mark when you import it."
)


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
        return "replace" if self.encoding in WIDE_ENCODINGS else "surrogateescape"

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
    try:  # A run may have died within a character.
        codecs.utf_8_decode(b"" if data.isascii() else data.rstrip(b"\0"), None, False)
    except UnicodeDecodeError:
        return "utf-8" if data.startswith(codecs.BOM_UTF8) else CODE_PAGE
    return "utf-8"


class Numbers:
    """Reads a file's cells, part by part, and finds out which decimal mark it has."""

    def __init__(self, delimiter: str) -> None:
        self._usual = "," if delimiter == ";" else "."
        self._marks: set[str] = set()
        self._ambiguous: dict[str, tuple[str, int]] = {}
        self._grouped: dict[str, tuple[str, int]] = {}  # The longest whole number, by separator.
        self.doubts: list[str] | None = None  # The first part is enough to judge by.

    @property
    def decimal(self) -> str:
        return next(iter(self._marks)) if len(self._marks) == 1 else self._usual

    def read(self, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Floats:
        cells = [cell for row in rows for cell in row]
        text, width = "\n".join(cells), len(rows[0])
        if self.doubts is None:
            long = None if _INTACT.search(text) else _LONG_WHOLE.search(text)
            self.doubts = [f"it has {long[0]!r}, {REGROUPED}"] if long else []
        for mark in ".,":
            if mark in self._marks or mark not in text:
                continue
            if _DECIMAL[mark].search(text):
                self._marks.add(mark)
            elif found := _AMBIGUOUS[mark].search(text):
                row = min(text.count("\n", 0, found.start()) // width, len(lines) - 1)
                self._ambiguous.setdefault(mark, (found[0], lines[row]))
        try:
            plain = text.replace(",", ".").split("\n") if "," in text else cells
            return np.array(plain, float).reshape(len(rows), width)
        except ValueError:
            pairs = zip(rows, lines, strict=True)
            return np.array([[self._number(cell, line) for cell in row] for row, line in pairs])

    def check(self) -> None:
        for mark, (cell, line) in self._grouped.items():
            if mark in self._marks or len(cell) > LONGEST_GROUPED:
                raise ValueError(f"line {line} has {cell!r}, {REGROUPED}")
        for mark, (cell, line) in self._ambiguous.items():
            if mark not in self._marks and mark != self.decimal:
                raise ValueError(
                    f"line {line} has {cell!r}, where {mark!r} may mark decimals or thousands: "
                    "save the numbers with one decimal mark and no thousands separators."
                )

    def _number(self, cell: str, line: int) -> float:
        text = cell.strip().replace("−", "-")
        if text.lower() in MISSING or text.startswith("#"):
            return np.nan
        grouped = _GROUPED.fullmatch(text)
        if grouped and (grouped[1] not in ".," or any(grouped.group(2, 3))):
            longest = self._grouped.get(mark := grouped[1], ("",))[0]
            if mark in ".," and not grouped[3] and len(text) > len(longest):
                self._grouped[mark] = text, line
            text = text.replace(mark, "")
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise ValueError(
                f"line {line} has {cell[:40]!r} where a number belongs: correct it, or delete the "
                "row."
            ) from None
