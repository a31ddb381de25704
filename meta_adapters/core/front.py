"""Several objectives: dominance, and the points that no other dominates."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.batch import Outcome
from meta_adapters.core.points import HUGE, Points

MAX_OBJECTIVES = 15
REPORTED = 200
KEPT, KEPT_VALUES = 3000, 3_000_000  # A fuller archive is thinned to half.
KEPT_OF_MANY = 1200, 300  # With many objectives: the most, and what they are thinned to.
BLOCK = 500  # Points compared with the archive at once, which bounds the memory.
MOST_SPREAD = 3  # With more objectives, the points that lie farthest apart are mostly poor ones.
# Volume is measured by random samples on a grid. That reaches a tenth beyond the front, less the
# hundredth of its points that lie farthest out.
SAMPLES, LEVELS, REACH, BULK = 2**14, 256, 1.1, 0.99
RECOUNTED, NEARLY = 48, 0.9


@dataclass(frozen=True, eq=False, repr=False)
class Front(Outcome):
    """Evaluated points that trade the objectives off, in the order of the first objective.

    `x` has shape (n, dim) and `fun` shape (n, objectives). If no point was feasible, it holds
    the one with the least `violation`, whose `fun` is NaN if every evaluation failed. With named
    variables, `params` has a dict for each point. `nfev` and `stop_reason` are as in a `Result`.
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
        most = min(KEPT, max(2 * REPORTED, KEPT_VALUES // kept.dim))
        most, fewest = (most, most // 2) if kept.n_objectives <= MOST_SPREAD else KEPT_OF_MANY
        for start in range(0, len(new), BLOCK):
            kept = _with(kept, new[start : start + BLOCK])
            if len(kept) > most:
                kept = kept.take(representatives(kept.objectives, fewest))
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


def undominated(values: Floats) -> Bools:
    table = no_worse(values, values)
    return np.asarray(~(table & ~table.T).any(axis=0))


def no_worse(first: NDArray[np.floating], second: NDArray[np.floating]) -> Bools:
    """Entry (i, j) says whether row i of `first` is no worse than row j of `second` in all."""
    if len(first) > len(second):  # Long rows are quicker.
        return no_worse(-second, -first).T
    table = np.ones((len(first), len(second)), bool)
    for own, other in zip(first.T.copy(), second.T.copy(), strict=True):
        table &= own[:, None] <= other
    return table


def representatives(values: Floats, n: int) -> Ints:
    """Up to n rows of a front: evenly spread, or of many objectives, those that dominate most."""
    if len(values) <= n or values.shape[1] <= MOST_SPREAD:
        return spread(values, n)
    return spread(values, n, _most_dominating(values, min(n, REPORTED)))


def spread(values: Floats, n: int, favoured: Iterable[int] = ()) -> Ints:
    """Up to n rows: the best in each objective, the favoured, then each time the farthest."""
    if len(values) <= n:
        return np.arange(len(values))
    span = np.ptp(values, axis=0)
    scaled = (values - values.min(axis=0)) / np.where(span > 0, span, 1.0)
    squares = np.square(scaled).sum(axis=1)
    # The squared distance to a row is one product with these.
    left = np.column_stack([-2 * scaled, squares, np.ones(len(scaled))])
    right = np.vstack([scaled.T, np.ones(len(scaled)), squares])
    first = list(dict.fromkeys([*values.argmin(axis=0).tolist(), *favoured]))
    distance, chosen = np.full(len(values), np.inf), []
    for turn in range(n):
        row = first[turn] if turn < len(first) else int(distance.argmax())
        chosen.append(row)
        np.minimum(distance, left[row] @ right, out=distance)
        distance[row] = -1.0
    return np.sort(chosen)


def _most_dominating(values: Floats, n: int) -> list[int]:
    """Up to n rows, each the one that adds most hypervolume to those before it."""
    rises = values - values.min(axis=0)
    shares = rises / (REACH * np.quantile(rises, BULK, axis=0) + 1 / HUGE)
    levels = np.rint(np.minimum(shares, 1) * LEVELS).astype(np.intp)
    dominated = np.full((len(values), SAMPLES // 64), ~np.uint64(0))
    for samples, level in zip(_samples_above(values.shape[1]), levels.T, strict=True):
        dominated &= samples[level]
    gains = np.bitwise_count(dominated).sum(axis=1, dtype=np.intp)
    left, chosen = np.full(SAMPLES // 64, ~np.uint64(0)), list[int]()
    while len(chosen) < n and gains.any():
        # Gains only shrink, so only those that were largest need counting anew.
        rows = (-gains).argpartition(min(RECOUNTED, len(gains) - 1))[:RECOUNTED]
        gains[rows] = np.bitwise_count(dominated[rows] & left).sum(axis=1)
        if gains[row := int(rows[gains[rows].argmax()])] >= NEARLY * gains.max() > 0:
            chosen.append(row)
            left &= ~dominated[row]
    return chosen


@lru_cache(maxsize=1)
def _samples_above(n_objectives: int) -> NDArray[np.uint64]:
    """For each objective and level, a bit for each sample that is at or above that level."""
    samples = np.random.default_rng(0).integers(LEVELS, size=(n_objectives, SAMPLES))
    levels = np.arange(LEVELS + 1)[:, None]
    return np.array([np.packbits(row >= levels, axis=1) for row in samples]).view(np.uint64)
