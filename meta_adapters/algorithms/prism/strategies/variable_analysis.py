"""Pushes one point of the front ahead, along the variables on which the objectives agree.

Telling those from the variables that trade one objective for another is the control variable
analysis of Ma and others' MOEA/DVA.
"""

import numpy as np

from meta_adapters.algorithms.prism.models.search_distribution import (
    SearchDistribution,
    default_size,
)
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.strategies.cmaes import CMAES
from meta_adapters.algorithms.prism.strategies.coordinate_search import CoordinateSearch
from meta_adapters.algorithms.prism.strategy import Strategy, is_usable
from meta_adapters.core.arrays import Bools, Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

STEP = 0.05
# Of the front's extent: what the axes resolve, a gain that counts, and a population's last spread.
RESOLUTION, WORTHWHILE, LEVEL = 1e-6, 1e-4, 1e-3
PATIENCE, PATIENCE_SHARE = 40, 0.05  # Fruitless moves along each axis, of those that are left.
# CMA-ES needs so many evaluations per variable. On fewer variables, filling does as well.
POPULATION_NEED, FEWEST_VARIABLES, FIRST_SIGMA = 150, 3, 0.1


class LenientCoordinateSearch(CoordinateSearch):
    """A front needs few digits, so the effects need only add up roughly."""

    interaction, grace = 0.3, 0

    def _resolution(self) -> float:
        return RESOLUTION


class VariableAnalysis(Strategy):
    """One step in each real variable sorts them. Those that agree go to the axis search, and
    to CMA-ES if they interact. Both minimise the sum of the objectives, on the front's scale.
    """

    strict = True

    def __init__(self, start: Points, span: Floats, left: int, evidence: Evidence) -> None:
        self.start, self.span, self.left, self.evidence = start, span, left, evidence
        self.moving = np.flatnonzero(~evidence.context.space.integer)
        self.search: Strategy | None = None
        self.best = self._summed(start)

    def plan(self, rng: Rng) -> Floats:
        if self.search is not None:
            return self._whole(self.search.plan(rng))
        here = self.start.x[0, self.moving]
        return self._whole(here + np.diag(np.where(here < 0.5, STEP, -STEP)))

    def learn(self, told: Told, rng: Rng) -> None:
        search = self.search
        if search is None:
            self._sort_variables(told)
            return
        results = self._summed(told.planned)
        search.learn(Told(results, told.slot, told.slot), rng)
        self.best = Points.join([self.best, results]).top()
        self.done = search.done
        if not isinstance(search, CoordinateSearch):
            self.done |= bool(len(results) > 2 and np.ptp(results.f) < LEVEL)
        elif search.done and not search.separable and self._is_worth_a_population():
            size = max(default_size(len(self.moving)), self.evidence.workers)
            gaussian = SearchDistribution(self.best.x[0], FIRST_SIGMA, size)
            self.search, self.done = CMAES(gaussian, self.evidence, guided=False), False

    def held(self) -> list[Points]:
        return [self.start]

    def outcome(self) -> tuple[Bools, Floats] | None:
        """If it gained: the variables left to trade the objectives off, and its best point."""
        free = ~np.isin(np.arange(self.start.dim), self.moving)
        has_gained = free.any() and self.best.f[0] < -WORTHWHILE
        return (free, self._whole(self.best.x)[0]) if has_gained else None

    def _sort_variables(self, told: Told) -> None:
        changes = told.planned.objectives - self.start.objectives
        agree = (changes > 0).any(axis=1) != (changes < 0).any(axis=1)
        self.moving = self.moving[told.slot[agree & is_usable(told.planned)]]
        self.done, self.best = not len(self.moving), self._summed(self.start)
        patience = min(PATIENCE, 2 + int(PATIENCE_SHARE * self.left / self.start.dim))
        self.search = LenientCoordinateSearch(self.best, patience, self.evidence)

    def _is_worth_a_population(self) -> bool:
        n = len(self.moving)
        return FEWEST_VARIABLES <= n < self.start.dim and self.left > POPULATION_NEED * n

    def _whole(self, moved: Floats) -> Floats:
        x = np.tile(self.start.x, (len(moved), 1))
        x[:, self.moving] = moved
        return x

    def _summed(self, points: Points) -> Points:
        f = ((points.objectives - self.start.objectives) / self.span).sum(axis=1)
        return Points(np.column_stack([points.cv, f]), 0).at(points.x[:, self.moving])
