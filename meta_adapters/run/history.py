"""The improvements of a run with one objective."""

import numpy as np

from meta_adapters.core.arrays import Floats, Ints
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ranking import FAILED, keys_of
from meta_adapters.run.objective import Values, ranks, stack

# Results are looked through in bulk, since a look costs as much as a small batch does.
MAX_WAITING = 500


class History:
    def __init__(self, rule: Feasibility) -> None:
        self._rule = rule
        self._waiting: list[Values] = []
        self._seen = self._length = 0
        self._rows = np.empty((0, 3))

    def add(self, values: Values) -> None:
        self._waiting.append(values)
        if len(self._waiting) > MAX_WAITING:
            self._look()

    def rows(self) -> Floats:
        """A read-only row of (evaluations, value, violation) per improvement."""
        self._look()
        rows = self._rows[: self._length]
        rows.flags.writeable = False
        return rows

    def _look(self) -> None:
        if not self._waiting:
            return
        values = stack(self._waiting)
        rows = np.arange(len(f := values[0]))
        if values[1] is None and values[2] is None:  # Spares most rows the slower ranking.
            rows = np.flatnonzero(f == np.fmin.accumulate(f))
            values = f[rows], None, None
        table = ranks(values, self._rule)
        best = self._rows[self._length - 1, :0:-1] if self._length else FAILED
        better = improvements(table, best)
        end = self._length + len(better)
        if end > len(self._rows):
            self._rows = np.concatenate([self._rows, np.empty((end, 3))])
        numbers = self._seen + 1 + rows[better]
        self._rows[self._length : end] = np.column_stack([numbers, table[better, ::-1]])
        self._waiting, self._seen, self._length = [], self._seen + len(f), end


def improvements(table: Floats, best: Floats | tuple[float, float] = FAILED) -> Ints:
    """The rows of (violation, value) that beat `best` and all rows before them."""
    lowest = np.minimum.accumulate(keys_of(np.vstack([best, table])))
    return np.flatnonzero(lowest[1:] != lowest[:-1])
