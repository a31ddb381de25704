"""Steepest descent within a few random directions at a time, after Kozak and others.

A whole gradient costs an evaluation for each variable, and this gains from the first few. Its
differences are nearly as long as its steps, so it follows a trend through ripples and plateaus.
"""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import is_usable
from meta_adapters.algorithms.prism.numerics.line_search import SHARES, LineSearch
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

FIRST_STEP = 0.8  # In scales, along each direction.
REACH = 0.3  # Of a difference, likewise as a share of the step.
WIDER, NARROWER = 3.0, 0.4  # The step, after a round that was flat, or that gained nothing.
SHORTEST, LONGEST = 1e-6, 30.0  # In scales.
CENTRED = 8  # With so many directions, their mean rise is curvature, and is taken out.
# Evaluations per variable from which whole gradients do better: times √D, and at most.
NEED, LARGEST_NEED = 1.2, 14


class SubspaceDescent(Strategy):
    """Lengths are in `scales`. Directions are rows of a cosine transform with its columns shuffled
    and signed at random, so that they stay orthogonal until all have been used."""

    strict = True

    def __init__(self, start: Points, scales: Floats, size: int, workers: int) -> None:
        self.x, self.f, self.scales = start.x[0], float(start.f[0]), scales
        self.size, self.workers = min(size, start.dim), workers
        self.length = FIRST_STEP * self.size**0.5
        self._line: LineSearch | None = None
        self._unused = np.arange(0)

    def plan(self, rng: Rng) -> Floats:
        if self._line is not None:
            self._shares = self._line.share * SHARES[: 1 if self._line.tries else self.workers]
            return np.asarray(self.x + self._shares[:, None] * self._step)
        dim = len(self.x)
        if len(self._unused) < self.size:
            self._unused, self._columns = rng.permutation(dim), rng.permutation(dim)
            self._signs = rng.choice([-1.0, 1.0], dim) * (2 / dim) ** 0.5
        rows, self._unused = np.split(self._unused, [self.size])
        angles = np.outer(rows + 0.5, self._columns + 0.5) * (np.pi / dim)
        self._directions, self._reach = self._signs * np.cos(angles), self._difference()
        x: Floats = self.x + self._reach * self._directions * self.scales
        return x

    def learn(self, told: Told, rng: Rng) -> None:
        results = told.planned
        gains = np.where(is_usable(results), self.f - results.f, -np.inf)
        if (line := self._line) is None:
            self._choose_step(results, gains, self._directions[told.slot])
            return
        shares = self._shares[told.slot]
        if len(results) > 1:
            line.compare(results, gains, shares)
        else:
            line.judge(results, float(gains.max(initial=-np.inf)))
        if line.done or len(results) > 1 or line.share * self.length < self._reach / 2:
            self._advance(line.best)

    def _difference(self) -> float:
        return float(REACH * self.length / self.size**0.5)

    def _choose_step(self, results: Points, gains: Floats, directions: Floats) -> None:
        good = gains > -np.inf
        self._nearby = (results[[int(gains.argmax())]], gains.max()) if good.any() else None
        if good.any() and not gains[good].any():
            self.length *= WIDER
            self.done = self._difference() > LONGEST
            return
        slopes = gains[good] - (gains[good].mean() if good.sum() >= CENTRED else 0.0)
        if not (steepness := float(np.linalg.norm(slopes))) > 0:
            self._advance(None)
            return
        self._step = self.length / steepness * (slopes @ directions[good]) * self.scales
        self._line = LineSearch(-steepness / self._reach * self.length, 0.0, may_stretch=True)

    def _advance(self, found: tuple[Points, float] | None) -> None:
        """To the best point of the line, or else of the differences."""
        best = max(filter(None, [found, self._nearby]), key=lambda pair: pair[1], default=None)
        moved = 0.0
        if best is not None and best[1] > 0:
            moved = float(np.linalg.norm((best[0].x[0] - self.x) / self.scales))
            self.x, self.f = best[0].x[0], float(best[0].f[0])
        self.length = max(NARROWER * self.length, (self.length * moved) ** 0.5)
        self._line, self.done = None, self.length < SHORTEST


class SubspaceDescentRule(Rule):
    """For as long as too little is left for strategies that take whole gradients."""

    name = "subspace"
    _stage: Stage | None = None

    def supports(self, traits: Traits) -> bool:
        return not (traits.several or traits.box.has_integers)

    def wants(self, now: Situation) -> bool:
        if self._stage is not None and (self._stage is not now.last or self._stage.strategy.done):
            return False
        need = min(NEED * now.box.dim**0.5, LARGEST_NEED) * now.box.dim
        return now.total < need and now.allows_local_search and not now.evidence.constrained

    def start(self, now: Situation, rng: Rng) -> Stage:
        if self._stage is None:
            view, workers = now.transform(), now.evidence.workers
            size = max(2, int(now.left**0.5), workers)
            search = SubspaceDescent(now.best_in(view), now.scales(view), size, workers)
            self._stage = Stage("subspace", search, view)
        self._stage.deadline = now.total  # Without a budget, the question is then asked again.
        return self._stage
