"""The improvements of a run with one objective."""

import numpy as np

from meta_adapters.core.arrays import Floats, Ints
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ranking import FAILED, keys_of
from meta_adapters.run.values import Values, ranks, select, stack

# Results are looked through in bulk, since a look costs as much as a small batch does.
MAX_WAITING, MAX_WAITING_ROWS = 500, 10_000


class History:
    def __init__(self, rule: Feasibility) -> None:
        self._rule = rule
        self._waiting: list[Values] = []
        self._seen = self._length = self._n_waiting = 0
        self._rows = np.empty((0, 3))

    def add(self, values: Values) -> None:
        self._waiting.append(values)
        self._n_waiting += len(values[0])
        if len(self._waiting) > MAX_WAITING or self._n_waiting > MAX_WAITING_ROWS:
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
        best = self._rows[self._length - 1, :0:-1] if self._length else FAILED
        f = np.concatenate([values[0] for values in self._waiting])
        # After a feasible result only a lower value can be better, which spares most the ranking.
        rows = np.flatnonzero(f < best[1]) if best[0] == 0 else np.arange(len(f))
        table = np.empty((0, 2))
        if len(rows):
            table = ranks(select(stack(self._waiting), rows), self._rule)
        better = improvements(table, best)
        end = self._length + len(better)
        if end > len(self._rows):
            self._rows = np.concatenate([self._rows, np.empty((end, 3))])
        numbers = self._seen + 1 + rows[better]
        self._rows[self._length : end] = np.column_stack([numbers, table[better, ::-1]])
        self._waiting, self._seen, self._length = [], self._seen + len(f), end
        self._n_waiting = 0


def improvements(table: Floats, best: Floats | tuple[float, float] = FAILED) -> Ints:
    """The rows of (violation, value) that beat `best` and all rows before them."""
    lowest = np.minimum.accumulate(keys_of(np.vstack([best, table])))
    return np.flatnonzero(lowest[1:] != lowest[:-1])
