"""Global line searches along all axes at once, for as long as the variables do not interact.

The idea of searching one-dimensional subspaces is 1D-SOA's. Each line alternates parabolic
steps with STEP's interval splitting, after Baudiš and Pošík's Brent-STEP.
"""

import numpy as np

from meta_adapters.algorithms.prism.strategy import ROUND_OFF, Strategy, plan_of, usable
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Plan, Told

FIRST_STEP = 0.15
INTERACTION = (
    1e-3  # The share of a joint move's effect that the single moves may leave unexplained.
)
MAX_ROUNDS = 400


class Axes(Strategy):
    """A round moves each coordinate of the base alone, then checks that the effects add up.

    Column i of `positions` and `values` is the profile along axis i, zero at the base.
    """

    def __init__(self, start: Points, patience: int) -> None:
        self.base = start.x[0].copy()
        self.base_f = float(start.f[0])
        self.positions = self.base[None].copy()
        self.values = np.zeros_like(self.positions)
        self.patience = patience
        self.separable = False
        self._stalled = 0
        self._expected_gain = 0.0

    def plan(self, rng: Rng) -> Plan:
        dim, known = len(self.base), len(self.positions)
        if known == 1:
            moves = self.base + np.where(self.base < 0.5, FIRST_STEP, -FIRST_STEP)
        elif known < 4:  # Both bounds, the downhill one first.
            slope = (self.values[1] - self.values[0]) * (self.positions[1] - self.positions[0])
            moves = np.where((slope < 0) == (known == 2), 1.0, 0.0)
        else:
            moves = next_positions(self.positions, self.values, self._resolution(), rng)
        x = np.tile(self.base, (dim + 1, 1))
        x[np.arange(dim), np.arange(dim)] = moves
        if known == 1:  # The base's value is known, so the last point tests all moves together.
            x[dim] = moves
        elif not self._expected_gain:
            x = x[:dim]
        return plan_of(x, strict=True)

    def learn(self, told: Told, rng: Rng) -> None:
        dim, first = len(self.base), len(self.positions) == 1
        results = usable(told.planned)
        if len(results) < dim + bool(first or self._expected_gain):
            self.done = True
            return
        f = results.f
        if first:
            effects = f[:dim] - self.base_f
            unexplained, scale = f[dim] - self.base_f - effects.sum(), np.abs(effects).sum()
        elif self._expected_gain:
            unexplained, scale = f[dim] - self.base_f + self._expected_gain, self._expected_gain
            self.base_f = float(f[dim])
        else:
            unexplained, scale = 0.0, 1.0
        self.separable = bool(
            abs(unexplained) < INTERACTION * scale + 10 * self._resolution() and scale > 0
        )
        self._record(results.x[:dim].diagonal(), f[:dim] - self.base_f)
        self.done = (
            not self.separable or self._stalled > self.patience or len(self.values) > MAX_ROUNDS
        )

    def _record(self, moves: Floats, effects: Floats) -> None:
        """Add a row to the profiles and move the base to each one's lowest point."""
        self.positions = np.vstack([self.positions, moves])
        self.values = np.vstack([self.values, effects])
        gains = np.where(effects < -self._resolution() / len(effects), -effects, 0.0)
        self.base = np.where(gains > 0, moves, self.base)
        self.values += gains
        self._expected_gain = float(gains.sum())
        significant = self._expected_gain > 1e3 * self._resolution()
        self._stalled = 0 if significant else self._stalled + 1

    def _resolution(self) -> float:
        return 10 * ROUND_OFF * abs(self.base_f) + 1e-300

    def spare(self, n: int, rng: Rng) -> Floats:
        x = np.tile(self.base, (n, 1))
        x[np.arange(n), rng.integers(len(self.base), size=n)] = rng.random(n)
        return x


def next_positions(positions: Floats, values: Floats, resolution: float, rng: Rng) -> Floats:
    """For each column, the most promising parabola's vertex, or else the easiest interval."""
    order, column = positions.argsort(axis=0), np.arange(positions.shape[1])
    t, v = positions[order, column], values[order, column]
    width = np.diff(t, axis=0)
    slope = np.diff(v, axis=0) / width

    # STEP: the interval where the least curvature would be needed to beat the best.
    lowest = v.min(axis=0)
    depth = np.sqrt(v - lowest + 0.05 * (np.median(v, axis=0) - lowest) + resolution)
    difficulty = (depth[:-1] + depth[1:]) / width
    easiest = np.fmin(difficulty, np.inf).argmin(axis=0)
    split = t[easiest, column] + width[easiest, column] * rng.uniform(0.4, 0.6, len(column))

    curvature = np.diff(slope, axis=0) / (width[:-1] + width[1:])
    step = -(slope[:-1] / curvature + width[:-1]) / 2
    promise = v[1:-1] - curvature * step**2
    bracket = (curvature > 0) & (step > -width[:-1]) & (step < width[1:])
    bracket[1:] &= slope[1:-1] <= 0
    bracket[:-1] &= slope[1:-1] >= 0
    promise = np.where(bracket & (promise < lowest - resolution), promise, np.inf)
    best = promise.argmin(axis=0)
    step, left, right = step[best, column], width[best, column], width[best + 1, column]
    # A parabola converges slowly while one neighbour stays far, so bring that one in.
    lopsided = np.maximum(left, right) > 30 * np.maximum(np.minimum(left, right), np.abs(step))
    step = np.where(lopsided, np.copysign(2 * np.minimum(left, right), right - left), step)
    parabolic = np.isfinite(promise[best, column]) & (len(t) % 8 != 7)
    chosen: Floats = np.where(parabolic, t[best + 1, column] + step, split)
    return chosen
