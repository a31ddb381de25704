"""The hypervolume that a point would add to a front."""

import numpy as np

from meta_adapters.core.arrays import Floats, Ints, Rng

WITNESSES = 12
CORNER_POWER = 2  # What a point alone dominates lies mostly near it.
MARGIN, MARGIN_REACH = 0.2, 0.5


def squashed(values: Floats) -> Floats:
    """Bounds values above 1, so that a point which extends the front gains with no reference."""
    beyond = np.maximum(values - 1, 0)
    return np.minimum(values, 1) + MARGIN - MARGIN * MARGIN_REACH / (MARGIN_REACH + beyond)


class Gains:
    """For values on the front's scale, where its best are 0 and its worst 1.

    What a candidate alone dominates lies in a box, whose sides end where the front first
    dominates them. Weighted random points in that box, its witnesses, measure it.
    """

    def __init__(self, front: Floats, candidates: Floats, rng: Rng) -> None:
        front, self.values = squashed(front), squashed(candidates)
        self.rows, corners = _boxes(front, self.values)
        self.values, m = self.values[self.rows], front.shape[1]
        shares = (rng.random((m, WITNESSES)).argsort(axis=1) + 0.5) / WITNESSES
        sides = corners - self.values
        self.witnesses = self.values.T[:, :, None] + sides.T[:, :, None] * (
            shares[:, None] ** CORNER_POWER
        )
        density = np.prod(shares ** (CORNER_POWER - 1), axis=0)
        self.weights = sides.prod(axis=1)[:, None] * density / density.sum()
        inside = np.ones((len(corners), len(front)), bool)
        for own, corner in zip(front.T.copy(), corners.T, strict=True):
            inside &= own < corner[:, None]
        box, point = np.divmod(np.flatnonzero(inside), len(front) or 1)
        covered = (front.T[:, point, None] <= self.witnesses[:, box]).all(axis=0)
        pair, witness = np.divmod(np.flatnonzero(covered), WITNESSES)
        self.weights[box[pair], witness] = 0

    def each(self, n_candidates: int) -> Floats:
        gains = np.zeros(n_candidates)
        gains[self.rows] = self.weights.sum(axis=1)
        return gains

    def best_together(self, n: int) -> Ints:
        """Up to n candidates, each the one that adds most to those before it."""
        chosen: list[int] = []
        ones = np.ones(WITNESSES)
        while len(chosen) < min(n, len(self.rows)):
            gains = self.weights @ ones
            row = int(gains.argmax())
            if not gains[row] > 0:
                break
            chosen.append(row)
            self.weights *= (self.witnesses < self.values[row, :, None, None]).any(axis=0)
        return self.rows[chosen]


def _boxes(front: Floats, values: Floats) -> tuple[Ints, Floats]:
    """The rows that the front does not dominate, and the far corner of each one's box."""
    m, rows, corners = front.shape[1], np.arange(len(values)), values.copy()
    walls = np.where(np.eye(m, dtype=bool), 1 + MARGIN, -np.inf)
    front = np.vstack([front, walls])
    for axis in range(m):
        columns = front[front[:, axis].argsort()].T.copy()
        blocks = np.ones((len(rows), len(front)), bool)
        for other in range(m):
            if other != axis:
                blocks &= columns[other] <= values[rows, other, None]
        corners[rows, axis] = columns[axis, blocks.argmax(axis=1)]
        rows = rows[corners[rows, axis] > values[rows, axis]]
    return rows, corners[rows]
