"""Under noise, with several objectives: the mean results of the points that may be on the front."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.numerics.selection import survivors
from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.front import undominated
from meta_adapters.core.points import Points
from meta_adapters.core.search import Context

KEPT = 150  # Of the repeated points, and of the others. Twice as many are thinned to this.
UPPER, FAIR = 0.75, 0.6  # A fair share of repeats is this much of that quantile's on the front.
MODEL_WORTH = 2  # In repeats.
DIGITS = 7  # Of the range. Points that agree so far are one.


class Averages:
    """A point is repeated because its first result was good, so its mean leaves that one out."""

    def __init__(self, context: Context, known: Points) -> None:
        self.context, self.points, self.repeats = context, known[:0], np.empty(0, np.intp)
        self._rows: dict[bytes, int] = {}
        self.add(known)

    def add(self, results: Points) -> None:
        results, n = usable(results), len(self.points)
        table = np.vstack([self.points.table, results.table])
        repeats = np.append(self.repeats, np.zeros(len(results), np.intp))
        for key, result in zip(self._keys(results.x), results.table, strict=True):
            if (row := self._rows.setdefault(key, n)) == n:
                table[n], n = result, n + 1
            else:
                repeats[row] += 1
                table[row] += (result - table[row]) / repeats[row]
                table[row, 2 : 2 + results.dim] = result[2 : 2 + results.dim]
        points = Points(table[:n], results.dim, results.n_ineq, results.n_objectives)
        points.cv[:] = self.context.feasibility.violation(points.g, points.h)
        self.points, self.repeats = points, repeats[:n]
        if n > 3 * KEPT:
            rows = np.append(self._best(self.repeats > 0), self._best(self.repeats == 0))
            self.points, self.repeats = points.take(rows), self.repeats[rows]
            self._rows = {key: row for row, key in enumerate(self._keys(self.points.x))}

    def smooth(self, x: Floats, objectives: Floats) -> None:
        """A model's values for these points, which stand in for their first few repeats."""
        for key, values in zip(self._keys(x), objectives, strict=True):
            if (row := self._rows.get(key)) is not None and self.repeats[row] <= MODEL_WORTH:
                self.points.table[row, [1, *range(1 - len(values), 0)]] = values
                self.repeats[row] = MODEL_WORTH

    def leading(self, least_repeats: float = 0) -> Ints:
        """Of the feasible points with so many repeats, the rows of those that none dominates."""
        rows = np.flatnonzero((self.points.cv == 0) & (self.repeats >= least_repeats))
        return rows[undominated(self.points.objectives[rows])]

    def trusted(self) -> Ints:
        """The front of the points that have had a fair share of the repeats."""
        repeats = self.repeats[self.leading(1)]
        return self.leading(np.quantile(repeats, UPPER) * FAIR) if len(repeats) else repeats

    def _best(self, among: Bools) -> Ints:
        points, rows = self.points[among], np.flatnonzero(among)
        return rows[survivors(points.objectives, points.cv, KEPT, self.context.rng)]

    def _keys(self, x: Floats) -> list[bytes]:
        return [row.tobytes() for row in self.context.space.to_unit(x).round(DIGITS) + 0.0]
