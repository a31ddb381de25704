"""What a search that starts warm takes over from the rows before its own."""

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.batch import NONE
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.space import ROUND_OFF, Space
from meta_adapters.run.values import Values, best_first, front_rows, ranks, select

# Beside the best, from all over the record. Its neighbours are one cluster, and slow a search.
OTHER_ROWS = 16
ROUNDED_DIGITS = range(6, 17)  # What a spreadsheet may keep of a bound.
IGNORED_BITS = 8  # Points that differ by round-off, 1e-14 of their size, are the same.
# Once a small discrete space is all in the log, every proposal is. The run must end all the same.
FREE_ANSWERS_PER_EVALUATION = 20


class Inheritance:
    def __init__(self, x: Floats, values: Values, box: Box, evaluations_left: int) -> None:
        self.x, self.values = _on_bounds(x, box), values
        nearest = box.repair(self.x)
        if isinstance(box, Space):  # A user's table may have 0.30000000000000004 for a step.
            np.copyto(self.x, nearest, where=np.abs(nearest - self.x) <= ROUND_OFF * box.spacing)
        self.inside: Bools = np.asarray((nearest == self.x).all(axis=1))
        self._free_answers = FREE_ANSWERS_PER_EVALUATION * evaluations_left
        usable = np.flatnonzero(self.inside)
        keys = _keys(self.x[usable])
        order = keys.argsort(kind="stable")
        self._keys, self._rows = keys[order], usable[order]

    def good_rows(self, rule: Feasibility) -> Ints:
        """A bounded number of rows to start from, which has the best or the front."""
        usable = np.flatnonzero(self.inside)
        table = ranks(select(self.values, usable), rule)
        rows = best_first(table)[:1]
        if (f := self.values[0]).ndim > 1 and len(front := front_rows(f[usable], table[:, 0])):
            rows = front
        others = np.arange(0, len(usable), max(1, len(usable) // OTHER_ROWS))
        return usable.take(np.concatenate([rows, np.setdiff1d(others, rows)]))

    def find(self, x: Floats) -> Ints:
        """The row that holds each point, or NONE."""
        if not len(self._keys):
            return np.full(len(x), NONE)
        places = np.minimum(self._keys.searchsorted(keys := _keys(x)), len(self._keys) - 1)
        return np.where(self._keys[places] == keys, self._rows[places], NONE)

    def answer(self, x: Floats) -> Ints:
        """As `find`, while the allowance of free answers lasts."""
        rows = self.find(x) if self._free_answers > 0 else np.full(len(x), NONE)
        self._free_answers -= int(np.count_nonzero(rows != NONE))
        return rows


def _keys(x: Floats) -> np.ndarray[tuple[int], np.dtype[np.void]]:
    """Each row as one value that sorts. Adding zero turns −0 into 0."""
    bits = np.ascontiguousarray(x + 0.0).view(np.int64)
    rounded = (bits + (1 << IGNORED_BITS - 1)) >> IGNORED_BITS
    return rounded.view(f"V{x.itemsize * x.shape[1]}").reshape(len(x))


def _on_bounds(x: Floats, box: Box) -> Floats:
    """With the coordinates put back that rounding has moved from a bound to beyond it."""
    x = x.copy()
    for bounds, beyond in ((box.lower, x < box.lower), (box.upper, x > box.upper)):
        for column in np.flatnonzero(beyond.any(axis=0)):
            rounded = [float(f"{bounds[column]:.{digits}g}") for digits in ROUNDED_DIGITS]
            x[beyond[:, column] & np.isin(x[:, column], rounded), column] = bounds[column]
    return x
