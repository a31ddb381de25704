"""The hypervolume that a point would add to a front."""

import numpy as np
from numpy.typing import NDArray

from meta_adapters.algorithms.prism.numerics.sampling import latin_hypercube
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.front import no_worse

WITNESSES = 8
CORNER_POWER = 2  # What a point alone dominates lies mostly near it.
# Values above the front's worst are squashed into a margin, of which this much further takes half.
MARGIN, MARGIN_REACH = 0.2, 0.5

Short = NDArray[np.float32]


def squashed(values: Floats) -> Short:
    """Bounded above, so that a point which extends the front gains with no reference point."""
    beyond = np.maximum(values - 1, 0)
    bounded = np.minimum(values, 1) + MARGIN * (1 - MARGIN_REACH / (MARGIN_REACH + beyond))
    return np.maximum(bounded, -1e6).astype(np.float32)


class Contributions:
    """For values on the front's scale, where its best are 0 and its worst 1.

    What a candidate alone dominates lies in a box, whose sides end where the front first
    dominates them. Weighted random points in that box, its witnesses, measure it.
    """

    def __init__(self, front: Floats, candidates: Floats, rng: Rng) -> None:
        m, self.n_candidates = front.shape[1], len(candidates)
        points, values = squashed(front), squashed(candidates)
        self.rows, corners = _boxes(points, values)
        self.values = values[self.rows].T.copy()
        sides = corners.T - self.values
        shares = latin_hypercube(WITNESSES, m, rng).T[..., None]
        reach = (shares**CORNER_POWER).astype(np.float32)
        self.witnesses = self.values[:, None] + sides[:, None] * reach  # By objective, then row.
        density = np.prod(shares ** (CORNER_POWER - 1), axis=0)
        self.weights = sides.prod(axis=0, dtype=float) * density / density.sum()
        self.weights *= ~_dominated(points, self.witnesses)

    def each(self) -> Floats:
        gains = np.zeros(self.n_candidates)
        gains[self.rows] = self.weights.sum(axis=0)
        return gains

    def best_together(self, n: int) -> Ints:
        """Up to n candidates, each the one that adds most to those before it."""
        chosen: list[int] = []
        ones, weights = np.ones(WITNESSES), self.weights.copy()
        while len(chosen) < min(n, len(self.rows)):
            gains = ones @ weights
            row = int(gains.argmax())
            if not gains[row] > 0:
                break
            chosen.append(row)
            weights *= np.logical_or.reduce(self.witnesses < self.values[:, row, None, None])
        return self.rows[chosen]


def _dominated(front: Short, witnesses: Short) -> Bools:
    if len(witnesses) == 2:  # The front is a staircase.
        first, second = front[front[:, 0].argsort()].T
        stairs = np.minimum.accumulate(np.append(np.inf, second))
        return np.asarray(stairs[first.searchsorted(witnesses[0], side="right")] <= witnesses[1])
    return np.array([no_worse(front, some.T).any(axis=0) for some in witnesses.swapaxes(0, 1)])


def _boxes(front: Short, values: Short) -> tuple[Ints, Short]:
    """The rows that the front does not dominate, and the far corner of each one's box."""
    m, rows, corners = front.shape[1], np.arange(len(values)), values.copy()
    walls = np.where(np.eye(m, dtype=bool), 1 + MARGIN, -np.inf).astype(np.float32)
    front = np.vstack([front, walls])
    for axis in range(m):
        ordered, others = front[front[:, axis].argsort()], np.arange(m) != axis
        blocks = no_worse(-values[rows][:, others], -ordered[:, others])
        corners[rows, axis] = ordered[blocks.argmax(axis=1), axis]
        rows = rows[corners[rows, axis] > values[rows, axis]]
    return rows, corners[rows]
