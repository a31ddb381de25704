"""Several objectives: dominance, and the points that no other dominates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.batch import Outcome
from meta_adapters.core.points import HUGE, Points

MAX_OBJECTIVES = 5  # Beyond these, nearly every point is non-dominated.
REPORTED = 200
KEPT, KEPT_VALUES = 3000, 3_000_000  # A fuller archive is thinned to half.
BLOCK = 500  # Points compared with the archive at once, which bounds the memory.


@dataclass(frozen=True, eq=False, repr=False)
class Front(Outcome):
    """Evaluated points that trade the objectives off, in the order of the first objective.

    `x` has shape (n, dim) and `fun` shape (n, objectives). If no point was feasible, it holds
    the one with the least `violation`, whose `fun` is NaN if every evaluation failed.
    """

    x: Floats
    fun: Floats
    feasible: bool
    violation: float
    nfev: int

    def __len__(self) -> int:
        return len(self.x)


class Archive:
    """The feasible points that no other dominates.

    Results wait until `merge`, so what is kept does not depend on how they were batched.
    """

    def __init__(self, kept: Points) -> None:
        self.kept = kept
        self.waiting: list[Points] = []

    def merge(self) -> None:
        self.kept, self.waiting = self.merged(), []

    def merged(self) -> Points:
        if not self.waiting:
            return self.kept
        kept, new = self.kept, Points.join(self.waiting)
        new = new[(new.cv == 0) & (np.abs(new.objectives) < HUGE).all(axis=1)]
        for start in range(0, len(new), BLOCK):
            kept = _with(kept, new[start : start + BLOCK])
            if len(kept) > (most := min(KEPT, max(2 * REPORTED, KEPT_VALUES // kept.dim))):
                kept = kept.take(spread(kept.objectives, most // 2))
        return kept


def _with(kept: Points, new: Points) -> Points:
    """Of points with equal values, the earliest stays."""
    old = kept.objectives
    new = new[~_covered(old, new.objectives)]
    values = new.objectives
    among = no_worse(values, values)
    beaten = (among & (~among.T | ~np.tri(len(new), dtype=bool))).any(axis=0)
    return Points.join([kept[~_covered(values[~beaten], old)], new[~beaten]])


def _covered(by: Floats, values: Floats) -> Bools:
    return np.asarray(no_worse(by, values).any(axis=0))


def no_worse(first: NDArray[np.floating], second: NDArray[np.floating]) -> Bools:
    """Entry (i, j) says whether row i of `first` is no worse than row j of `second` in all."""
    table = np.ones((len(first), len(second)), bool)
    for own, other in zip(first.T.copy(), second.T.copy(), strict=True):
        table &= own[:, None] <= other
    return table


def spread(values: Floats, n: int) -> Ints:
    """Up to n rows: the best in each objective, then each time the farthest from those chosen."""
    if len(values) <= n:
        return np.arange(len(values))
    span = np.ptp(values, axis=0)
    scaled = (values - values.min(axis=0)) / np.where(span > 0, span, 1.0)
    squares = np.square(scaled).sum(axis=1)
    # The squared distance to a row is one product with these.
    left = np.column_stack([-2 * scaled, squares, np.ones(len(scaled))])
    right = np.vstack([scaled.T, np.ones(len(scaled)), squares])
    ends = list(dict.fromkeys(values.argmin(axis=0).tolist()))
    distance, chosen = np.full(len(values), np.inf), []
    for turn in range(n):
        row = ends[turn] if turn < len(ends) else int(distance.argmax())
        chosen.append(row)
        np.minimum(distance, left[row] @ right, out=distance)
        distance[row] = -1.0
    return np.sort(chosen)
