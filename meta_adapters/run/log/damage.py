"""Signs that a log's rows were changed in a spreadsheet. A doubt names the change and the fix."""

import itertools
import re
import warnings
from collections.abc import Sequence

import numpy as np

from meta_adapters.core.arrays import Floats, Ints

UNKNOWN, SUMMARY, OK, INFEASIBLE, FAILED = range(5)
STATUSES = {"ok": OK, "infeasible": INFEASIBLE, "failed": FAILED}
SAMPLED_ROWS = 200
END_ROWS = 8  # Summaries stand this near the top or the bottom of the rows that no run wrote.
FEW_DIGITS, MANY_VALUES = 6, 8

CONTRADICTED = (
    "some rows have the status infeasible or failed, and numbers that say otherwise, as after "
    "rounding. The status is believed: clear it where the numbers are right."
)
_ROUNDED = "its numbers are rounded, so a row is not quite what was evaluated: save all digits."
_PADDED = re.compile(rf"-?\d+[.,]\d{{1,{FEW_DIGITS - 1}}}0")
_SUMMARY = re.compile(r"(^|\n)\W*(min|max|mean|average|avg|median|sum|total)(imum)?\W*(\n|$)", re.I)
_STATISTICS = (np.nanmin, np.nanmax, np.nanmean, np.nanmedian, np.nansum)


def read_status(rows: Sequence[list[str]], place: int | None) -> list[int]:
    """A row that has none is a SUMMARY if one of its cells is a word such as "Min"."""
    return [
        (place is not None and STATUSES.get(cells[place].strip().lower()))
        or (SUMMARY if _SUMMARY.search("\n".join(cells)) else UNKNOWN)
        for cells in rows
    ]


def refuse_summaries(
    values: Floats, dim: int, numbers: Floats, status: Floats, lines: Floats
) -> None:
    """A summary has such a word in place of a number, or one statistic of every column."""
    rows = np.flatnonzero((status <= SUMMARY) & (np.diff(numbers, prepend=0) != 1))
    for row in np.union1d(rows[:END_ROWS], rows[-END_ROWS:]):
        is_labelled = status[row] == SUMMARY
        is_among_logged = (status >= OK).any() and np.isnan(numbers[row])
        if (is_labelled and is_among_logged) or any(
            _sums_up(values[row], others, dim, is_labelled)
            for others in (values[:row], values[row + 1 :])
        ):
            raise ValueError(
                f"line {lines[row]:.0f} is a summary of the other rows, such as each column's "
                "minimum: delete it. If it is an evaluation, give it ok in a column named status."
            )


def _sums_up(row: Floats, others: Floats, dim: int, is_labelled: bool) -> bool:
    # Among few distinct values, an evaluation may well have the least of each.
    is_varied = len(np.unique(others[:SAMPLED_ROWS, :dim])) > MANY_VALUES + 2 * dim
    if len(others) < 2 or not (is_labelled or is_varied) or (others == row).all(axis=1).any():
        return False
    with warnings.catch_warnings(action="ignore"):  # A column may be all NaN.
        return any(np.allclose(row, each(others, axis=0), 1e-5, 0) for each in _STATISTICS)


def numbering(logged: Floats) -> tuple[Floats, Ints | slice, list[str]]:
    """Each row's number, the order that undoes a sorting, and doubts. A row that lacks a number
    gets the lowest that is free."""
    natural = np.arange(1.0, len(logged) + 1)
    if np.array_equal(logged, natural):
        return logged, slice(None), []
    lacks = ~((logged >= 0) & (logged < 2**53) & (logged == np.floor(logged)))
    numbers = logged.copy()
    numbers[lacks] = np.setdiff1d(natural, logged)[: lacks.sum()]
    distinct, order = np.unique(numbers, return_index=True)
    if len(distinct) < len(numbers):
        return (
            numbers,
            slice(None),
            ["some evaluation numbers repeat: delete rows that are copies."],
        )
    if (gone := distinct[-1] - len(distinct)) > 0:
        return numbers, order, [f"{gone:,.0f} of its rows are deleted. They no longer count."]
    return numbers, order, []


def fixed_decimals(written: Sequence[Sequence[str]]) -> list[str]:
    """A run writes no number with a needless last zero, such as 1.50."""
    return [_ROUNDED] * any(map(_PADDED.fullmatch, itertools.chain(*written)))


def few_digits(written: Floats) -> list[str]:
    """For real variables, whose values a search draws with all their digits."""
    values = np.unique(written[-SAMPLED_ROWS:]).tolist()
    # A large float has few decimals without being rounded.
    is_short = [
        v == float(f"{v:.{FEW_DIGITS}g}") or (abs(v) < 1e6 and v == round(v, FEW_DIGITS))
        for v in values
    ]
    return [_ROUNDED] * (len(values) > MANY_VALUES and all(is_short))
