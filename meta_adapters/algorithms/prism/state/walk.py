"""Where a walk on a lattice stands, where it has been, and how it weighs constraints."""

import itertools
import math

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points

FINEST = 2**36  # Levels of a real variable: few enough to survive the way to the box and back.
LARGEST = 1e100
MAX_REMEMBERED = 400_000  # Values. Beyond these, the older half of the points is forgotten.
RISE, FALL, WEIGHT_RANGE = 1.1, 0.95, 1e9  # Of a penalty's weight, in a round.
SURE = 3.0  # Standard errors by which a mean may flatter its point.
CONTENDERS = 4


class Walk:
    """A point is a row of levels, counted from 0. Its values are f and then the constraints."""

    def __init__(self, known: Points, box: Box, feasibility: Feasibility, rng: Rng) -> None:
        self.n_levels = np.where(box.integer, np.minimum(box.width + 1, FINEST), FINEST)
        self._hash = rng.integers(2**63, size=box.dim) | 1
        self.visits: dict[int, tuple[float, ...]] = {}  # The count of results, and their means.
        self._is_equality = np.arange(known.constraints.shape[1]) >= known.n_ineq
        self._tolerance = np.where(self._is_equality, feasibility.eq_tol, feasibility.ineq_tol)
        self._squares, self._n_repeats = 0.0, 0
        levels, values = self.read(known.top(len(known)))
        self.at, self.values = levels[0], values[0]
        self.leaders, self.leading_values = levels[:1], values[:1]  # The best first.
        spread = np.nanstd(values, axis=0)
        spread[spread == 0] = 1
        self.weights = self._first_weights = spread[0] / spread[1:]

    @property
    def noise(self) -> float:
        return math.sqrt(self._squares / max(1, self._n_repeats))

    def read(self, points: Points) -> tuple[Ints, Floats]:
        """Levels and values, which are NaN for a failure."""
        levels = (points.x * self.n_levels).clip(0, self.n_levels - 1).astype(np.int64)
        values = np.column_stack([points.f, points.constraints]).clip(-LARGEST, LARGEST)
        values[(points.f == np.inf) | (points.cv == np.inf)] = np.nan
        return levels, values

    def unit(self, levels: Ints) -> Floats:
        return np.asarray((levels + 0.5) / self.n_levels)

    def keys(self, levels: Ints) -> list[int]:
        keys: list[int] = (levels @ self._hash).tolist()
        return keys

    def has_visited(self, columns: Ints, levels: Ints) -> Bools:
        """For points that differ from the present one in these columns alone."""
        keys = (levels - self.at[columns]) @ self._hash[columns] + self.at[None] @ self._hash
        return np.array([key in self.visits for key in keys.tolist()])

    def recall(self, levels: Ints) -> tuple[Floats, Floats]:
        """How many results each point has had, and their means."""
        unknown = (1.0,) + (math.nan,) * len(self.values)
        table = np.array([self.visits.get(key, unknown) for key in self.keys(levels)])
        return table[:, 0], table[:, 1:]

    def record(self, levels: Ints, values: Floats) -> None:
        if len(self.visits) * (1 + len(self.values)) > MAX_REMEMBERED:
            kept = {key: self.visits[key] for key in self.keys(self.leaders)}
            newer = itertools.islice(self.visits.items(), len(self.visits) // 2, None)
            self.visits = dict(newer) | kept
        for key, row in zip(self.keys(levels), values.tolist(), strict=True):
            count, *means = self.visits.get(key, (0, math.nan))
            if math.isnan(means[0]):
                self.visits[key] = 1, *row
            elif not math.isnan(row[0]):  # Welford's update.
                self._squares += (row[0] - means[0]) ** 2 * count / (count + 1)
                self._n_repeats += 1
                means = [m + (v - m) / (count + 1) for m, v in zip(means, row, strict=True)]
                self.visits[key] = count + 1, *means

    def is_bettered(self, values: Floats) -> bool:
        """Whether any of these beats the best point, by Deb's rule."""
        best = self.leading_values[0]
        is_lower = values[:, 0] < best[0]
        if not len(self.weights):
            return bool(is_lower.any())
        excess, least = self.excess(values).sum(axis=1), self.excess(best).sum()
        return bool(((excess < least) | (is_lower & (excess == least))).any())

    def elect(self, levels: Ints) -> bool:
        """Rank these recorded points with the leaders. Returns whether one takes the lead."""
        levels = np.concatenate([self.leaders, levels])
        counts, values = self.recall(levels)
        bounds = values[:, 0] + SURE * self.noise / np.sqrt(counts)
        order = np.lexsort((bounds, self.excess(values).sum(axis=1)))
        order = order[np.isfinite(bounds[order])]
        rows = list(dict(zip(self.keys(levels[order]), order, strict=True)).values())[:CONTENDERS]
        self.leaders, self.leading_values = levels[rows], values[rows]
        return bool(order[0])

    def excess(self, values: Floats) -> Floats:
        sizes = np.where(self._is_equality, np.abs(values[..., 1:]), values[..., 1:])
        return np.asarray(np.maximum(sizes - self._tolerance, 0))

    def merit(self, values: Floats) -> Floats:
        if not len(self.weights):
            return values[..., 0]
        return np.asarray(values[..., 0] + self.excess(values) @ self.weights)

    def rise(self, values: Floats) -> Floats:
        return self.merit(values) - self.merit(self.values)

    def adapt_weights(self) -> None:
        """The walk then oscillates across the feasible region's edge, where optima lie."""
        is_broken = self.excess(self.values) > 0
        weights = self.weights * (np.where(is_broken, RISE, 1) if is_broken.any() else FALL)
        first = self._first_weights
        self.weights = weights.clip(first / WEIGHT_RANGE, first * WEIGHT_RANGE)
