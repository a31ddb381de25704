"""Global line searches along all axes at once, for as long as the variables do not interact.

The idea of searching one-dimensional subspaces is 1D-SOA's. Each line alternates parabolic
steps with STEP's interval splitting, after Baudiš and Pošík's Brent-STEP.
"""

import math

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.numerics.sampling import latin_hypercube
from meta_adapters.algorithms.prism.numerics.sweep import Sweep
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategy import Report, Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

FIRST_STEP = 0.15
NEED = 5  # Evaluations per variable: a start, both bounds and a parabola.
PATIENCE, PATIENCE_SHARE = 40, 0.05  # Fruitless moves along each axis, of those that are left.
ROUGH_SHARE = 0.15  # Exact values are refined for longer, and splits go on meanwhile.
# The share of a joint move's effect that single moves may leave unexplained.
INTERACTION, ROUGH_INTERACTION = 1e-3, 0.3
MAX_MOVES = 400  # Along each axis.
# A start at a local minimum gains nothing at first, so has this many times more patience.
FIRST_GRACE, MAX_GRACE = 4, 30
MAX_WIDTH = 30  # Moves along each axis in one round.
WAVES = 1.5  # Workers idle while a round's last results come in, so a round is more than a wave.
EXACT_RESOLUTION, ROUGH_RESOLUTION = 10, 2  # Times the noise. Round-off piles up.
DISTINCT = 30  # Resolutions. The sum of D effects has D times the error of one.
STEP_DEPTH = 0.05  # Of the profile's typical height: by how much a split is to beat the best.
LOPSIDED = 30  # A ratio of a parabola's two intervals.
SPLIT_EVERY = 8  # So that a parabola that keeps promising cannot stop the global search.
LOCAL_SHARE = 0.6  # Of a wide round's moves, which go to these multiples of the parabola's step:
LADDER = np.array([1, 2, 0.7, 1.2, 4, 0.3, -1, 0.9])


class CoordinateSearch(Strategy):
    """A round moves each coordinate of the base alone, then checks that the effects add up.

    Column i of `positions` and `values` is the profile along axis i, zero at the base.
    """

    strict = True

    def __init__(self, start: Points, left: float, evidence: Evidence, enough: float = 0.0) -> None:
        """`left` is in evaluations per variable. If gains below `enough` are of no use, the
        effects need only add up roughly."""
        self.evidence, self.enough = evidence, enough
        self.interaction = ROUGH_INTERACTION if enough else INTERACTION
        self.base = start.x[0].copy()
        self.base_f = float(start.f[0])
        self.positions = self.base[None].copy()
        self.values = np.zeros_like(self.positions)
        share = ROUGH_SHARE if evidence.noise_model.is_rough else PATIENCE_SHARE
        self.patience = min(PATIENCE, 2 + int(share * left))
        self.separable = False
        self._stalled = 0 if enough else -min(FIRST_GRACE * self.patience, MAX_GRACE)
        self._n_moves = 0
        self._sweep: Sweep | None = None
        self._expected_gain = 0.0

    def report(self) -> Report:
        return Report(useful=self.separable)

    def plan(self, rng: Rng) -> Floats:
        if self._sweep is not None:
            return self._sweep.plan()
        dim, is_first = len(self.base), len(self.positions) == 1
        workers = self.evidence.workers
        wanted = min(WAVES * workers - 1, workers + 2 * dim)
        moves = self._moves(max(1, min(MAX_WIDTH, math.ceil(wanted / dim))), rng)
        # The base may lie on the bound that is due, and its value is known.
        moves = np.where(moves == self.base, rng.random(moves.shape), moves)
        self._n_moves = moves.size
        # At first the base's value is known, so the last point tests some moves together.
        check = moves[:1] if is_first else self.base[None][: bool(self._expected_gain)]
        self._sweep = Sweep(self.base, moves.ravel(), workers, check)
        return self._sweep.plan()

    def _moves(self, width: int, rng: Rng) -> Floats:
        """A short step, then both bounds, the downhill one first, and then the line searches."""
        t, v, known = self.positions, self.values, len(self.positions)
        if known > 3:
            return next_positions(t, v, self._resolution(), width, rng)
        step = np.where(self.base < 0.5, FIRST_STEP, -FIRST_STEP)
        bound = (step > 0 if known == 1 else (v[1] - v[0]) * (t[1] - t[0]) < 0) * 1.0
        bound = t[2].round() if known == 3 else bound
        moves = np.array([self.base + step, bound, 1 - bound][known - 1 :][:width])
        if known == 1 and width > len(moves):
            return np.vstack([moves, latin_hypercube(width - len(moves), len(step), rng)])
        return moves

    def learn(self, told: Told, rng: Rng) -> None:
        dim, n, is_first = len(self.base), self._n_moves, len(self.positions) == 1
        assert self._sweep is not None
        self._sweep.learn(told)
        if not self._sweep.done:
            return
        results, self._sweep = usable(self._sweep.results()[0]), None
        if len(results) < n + bool(is_first or self._expected_gain):
            self.done = True
            return
        f, unexplained, scale = results.f, 0.0, 1.0
        if is_first:
            effects = f[:dim] - self.base_f
            unexplained, scale = f[-1] - self.base_f - effects.sum(), np.abs(effects).sum()
        elif self._expected_gain:
            unexplained, scale = f[-1] - self.base_f + self._expected_gain, self._expected_gain
            self.base_f = float(f[-1])
        allowed = self.interaction * scale + DISTINCT * self._resolution()
        self.separable = bool(abs(unexplained) < allowed and scale > 0)
        moves = results.x[:n].reshape(-1, dim)
        self._record(moves, f[:n].reshape(-1, dim) - self.base_f)
        is_spent = self._stalled > self.patience or len(self.values) > MAX_MOVES
        self.done = is_spent or not self.separable

    def _record(self, moves: Floats, effects: Floats) -> None:
        """Add rows to the profiles and move the base to each one's lowest point."""
        self.positions = np.vstack([self.positions, moves])
        self.values = np.vstack([self.values, effects])
        lowest = effects.argmin(axis=0), np.arange(len(self.base))
        falls = -effects[lowest]
        gains = np.where(falls > self._resolution() / len(self.base), falls, 0.0)
        self.base = np.where(gains > 0, moves[lowest], self.base)
        self.values += gains
        self._expected_gain = float(gains.sum())
        significant = self._expected_gain > DISTINCT * self._resolution()
        self._stalled = 0 if significant else self._stalled + len(moves)
        if np.count_nonzero(gains) == 1:  # The new base is a point just evaluated.
            self.base_f, self._expected_gain = self.base_f - self._expected_gain, 0.0

    def _resolution(self) -> float:
        noise_model = self.evidence.noise_model
        factor = ROUGH_RESOLUTION if noise_model.is_rough else EXACT_RESOLUTION
        return max(factor * noise_model.of_objective(self.base_f), self.enough) + 1e-300

    def spare(self, n: int, rng: Rng) -> Floats:
        x = np.tile(self.base, (n, 1))
        x[np.arange(n), rng.integers(len(self.base), size=n)] = rng.random(n)
        return x


class CoordinateSearchRule(Rule):
    """Once, on real variables without constraints."""

    name = "axes"

    def supports(self, traits: Traits) -> bool:
        box = traits.box
        return not (traits.several or box.has_integers or box.levels)

    def wants(self, now: Situation) -> bool:
        suits = now.allows_local_search and not now.evidence.constrained
        return suits and not now.course.stages["axes"] and now.left > NEED * now.box.dim

    def start(self, now: Situation, rng: Rng) -> Stage:
        view = now.transform()
        search = CoordinateSearch(now.best_in(view), now.left / now.box.dim, now.evidence)
        return Stage("axes", search, view)


def next_positions(
    positions: Floats, values: Floats, resolution: float, n: int, rng: Rng
) -> Floats:
    """For each column, up to n moves: to a promising parabola's vertex, or in easy intervals."""
    order, column = positions.argsort(axis=0), np.arange(positions.shape[1])
    t, v = positions[order, column], values[order, column]
    width = np.diff(t, axis=0)
    slope = np.diff(v, axis=0) / width

    # STEP: the interval where the least curvature would be needed to beat the best.
    lowest = v.min(axis=0)
    depth = np.sqrt(v - lowest + STEP_DEPTH * (np.median(v, axis=0) - lowest) + resolution)
    difficulty = (depth[:-1] + depth[1:]) / width
    easiest = np.fmin(difficulty, np.inf).argsort(axis=0)[:n]
    split = t[easiest, column] + width[easiest, column] * rng.uniform(0.4, 0.6, easiest.shape)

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
    shorter = np.minimum(left, right)
    lopsided = np.maximum(left, right) > LOPSIDED * np.maximum(shorter, np.abs(step))
    step = np.where(lopsided, np.copysign(2 * shorter, right - left), step)
    parabolic = np.isfinite(promise[best, column]) & bool((len(t) + 1) % SPLIT_EVERY or n > 1)
    ladder = LADDER[: math.ceil(len(split) * LOCAL_SHARE), None]
    near = np.where(ladder == 1, step, np.clip(ladder * step, -0.9 * left, 0.9 * right))
    hardest = split[-len(ladder) :]
    hardest[:] = np.where(parabolic, t[best + 1, column] + near, hardest)
    chosen: Floats = split
    return chosen
