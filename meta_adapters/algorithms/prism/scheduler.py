"""Decides which of Prism's strategies runs next, from where, and for how long.

The first of these that applies goes next:

1. the axis search, once;
2. a local search from the best point, if none has yet converged there;
3. the surrogate, while the run is short;
4. a local search from a new start, while those have had less than their share;
5. a population.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from meta_adapters.algorithms.prism.axes import Axes
from meta_adapters.algorithms.prism.covariance import MAX_FULL_DIM, Covariance, default_size
from meta_adapters.algorithms.prism.descent import Descent
from meta_adapters.algorithms.prism.differential import Differential
from meta_adapters.algorithms.prism.quadratic import Quadratic
from meta_adapters.algorithms.prism.restarts import Restarts
from meta_adapters.algorithms.prism.sampling import Sampling
from meta_adapters.algorithms.prism.strategy import Strategy, usable
from meta_adapters.algorithms.prism.surrogate import Surrogate
from meta_adapters.core.arrays import Rng
from meta_adapters.core.box import Box
from meta_adapters.core.checks import MAX_POP_SIZE
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import Rank
from meta_adapters.core.search import Told

STRATEGIES = ("axes", "quadratic", "descent", "covariance", "differential", "surrogate")
MAX_DIM = {"axes": 2000, "quadratic": 20, "descent": MAX_FULL_DIM, "surrogate": 50}
SHORT_RUN = 300
MAX_POPULATION_VALUES = 200_000


@dataclass
class Situation:
    known: Points  # The best point and the latest ones, in the unit cube.
    spent: int  # Rejected points included, so that no strategy can go on for ever on those.
    remaining: int | None
    rule: Feasibility

    def __post_init__(self) -> None:
        self.best = self.known.top()
        self.best_rank = self.best.rank()
        self.constrained = bool(self.best.constraints.size)
        # Without a budget, a run is expected to go on for as long again.
        self.left = self.remaining or max(self.spent, 40 * self.known.dim)


class Run(NamedTuple):
    role: str
    strategy: Strategy
    allowance: float = math.inf


class Scheduler:
    def __init__(self, box: Box, pop_size: int | None, without: tuple[str, ...]) -> None:
        self.box, self.pop_size = box, pop_size
        self.allowed = {s for s in STRATEGIES if box.dim <= MAX_DIM.get(s, box.dim)} - {*without}
        self.discrete = box.has_integers or bool(box.levels)
        self.restarts = Restarts(box)
        self.runs: Counter[str] = Counter()  # This and `spent` are by role.
        self.spent: Counter[str] = Counter()
        self.role, self.deadline = "opening", math.inf
        self.concurrent = 0  # Results that show several workers.
        self.fruitless_descents = 0
        self.polished: Rank | None = None

    def opening(self) -> Sampling:
        size = max(10 * self.discrete, min(self.box.dim + 1, 30))
        return Sampling(size, self.box.dim, recombine=not self.discrete)

    def is_over(self, strategy: Strategy, told: Told, spent: int) -> bool:
        self.spent[self.role] += len(told.points)
        self.concurrent += told.n_concurrent
        return strategy.done or spent >= self.deadline

    def after(self, finished: Strategy, now: Situation, rng: Rng) -> Strategy:
        if isinstance(finished, Descent):
            self.fruitless_descents = 0 if finished.worked else self.fruitless_descents + 1
        if isinstance(finished, Descent | Quadratic) and finished.done:
            self.polished = now.best_rank
        run = (
            self._axes(now)
            or self._polish(now)
            or self._surrogate(now)
            or self._restart(now, rng)
            or self._differential(now)
            or self._covariance(now, rng)
            or Run("opening", self.opening())
        )
        self.role, self.deadline = run.role, now.spent + run.allowance
        self.runs[run.role] += 1
        return run.strategy

    def _axes(self, now: Situation) -> Run | None:
        dim = self.box.dim
        suits = not (now.constrained or self.discrete) and now.left > 5 * dim
        if "axes" not in self.allowed or self.runs["axes"] or not (suits and usable(now.best)):
            return None
        return Run("axes", Axes(now.best, patience=min(40, 2 + now.left // (20 * dim))))

    def _polish(self, now: Situation) -> Run | None:
        if self.role == "polish" or now.best_rank == self.polished or not usable(now.best):
            return None
        if self.discrete and self._surrogate_allowance(now):
            return None
        allowance = max(0.4 * now.left, 150 * self.box.dim)
        if self._prefers_model(now):
            return Run("polish", Quadratic(now.known), allowance)
        if self._can_descend():
            return Run("polish", Descent(now.best.x[0], ~self.box.integer, now.rule), allowance)
        return None

    def _prefers_model(self, now: Situation) -> bool:
        """Finite differences cost less CPU, but are slow to pay off, more so with many workers."""
        if "quadratic" not in self.allowed or now.constrained or self.box.has_integers:
            return False
        parallel = self.concurrent > 0.2 * now.spent
        return now.left < (300 if parallel else 80) * self.box.dim or not self._can_descend()

    def _can_descend(self) -> bool:
        return "descent" in self.allowed and not self.box.integer.all()

    def _surrogate(self, now: Situation) -> Run | None:
        allowance = self._surrogate_allowance(now)
        return Run("surrogate", Surrogate(now.known, self.box), allowance) if allowance else None

    def _surrogate_allowance(self, now: Situation) -> int:
        if "surrogate" not in self.allowed:
            return 0
        if now.remaining is None:
            return max(0, (SHORT_RUN if self.discrete else SHORT_RUN // 2) - now.spent)
        return now.remaining if now.spent + now.remaining <= SHORT_RUN else 0

    def _restart(self, now: Situation, rng: Rng) -> Run | None:
        due = 0.2 * now.spent
        if now.constrained:  # Here local searches usually win, so their share comes first.
            share = 0.15 + 0.25 * self.box.has_integers + 0.2 * bool(self.runs["differential"])
            due = share * (now.spent + now.left)
        due /= (1 + self.fruitless_descents / 3) ** 2
        if self.spent["restart"] >= due or self._prefers_model(now) or not self._can_descend():
            return None
        start = self.restarts.next_start(now.best.x[0], rng)
        descent = Descent(start, ~self.box.integer, now.rule, rival=now.best_rank)
        return Run("restart", descent, 100 * self.box.dim)

    def _differential(self, now: Situation) -> Run | None:
        suits = now.constrained or self.box.has_integers or "covariance" not in self.allowed
        if "differential" not in self.allowed or not suits:
            return None
        allowance = max(50, int(0.85 * now.left))  # The rest is for polishing its result.
        size = self._population(max(8, min(8 * self.box.dim + 10, allowance // 200)))
        return Run("differential", Differential(size, allowance, self.box.categorical))

    def _covariance(self, now: Situation, rng: Rng) -> Run | None:
        """Wide runs, as large as the budget allows, alternate with small ones near the best."""
        if "covariance" not in self.allowed:
            return None
        dim, smallest = self.box.dim, default_size(self.box.dim)
        affordable = smallest * now.left // (220 * dim)
        if affordable > smallest and self.spent["wide"] <= 2 * self.spent["narrow"]:
            size = self._population(min(affordable, 5 * smallest << self.runs["wide"]))
            return Run("wide", Covariance(rng.uniform(0.2, 0.8, dim), 0.2, size, now.best_rank))
        sigma = 0.15 * 0.03 ** (rng.random() if self.runs["narrow"] + self.runs["wide"] else 0)
        size = self._population(smallest)
        return Run("narrow", Covariance(now.best.x[0], sigma, size, now.best_rank))

    def _population(self, wanted: int) -> int:
        largest = min(MAX_POP_SIZE, max(40, MAX_POPULATION_VALUES // self.box.dim))
        return int(self.pop_size or min(wanted, largest))
