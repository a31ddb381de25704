"""Takes each end of the front along the constraints, where a forecast creeps."""

import numpy as np

from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.strategies.sqp import SQP
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

OTHERS = 1e-3  # The weight of the other objectives, so that an end is not dominated.
LENGTH = 25  # Evaluations per variable, for each end.


class ExtremePointSearch(Strategy):
    """A descent on each objective in turn, from the point that is best in it."""

    strict = True

    def __init__(self, front: Points, span: Floats, evidence: Evidence) -> None:
        self.evidence, self.span = evidence, span
        self.starts = front.x[front.objectives.argmin(axis=0)]
        self._begin(0)

    def plan(self, rng: Rng) -> Floats:
        return self.descent.plan(rng)

    def learn(self, told: Told, rng: Rng) -> None:
        weights = np.where(np.arange(len(self.span)) == self.end, 1.0, OTHERS) / self.span
        points = told.planned
        summed = Points(points.table[:, : 1 - len(weights)].copy(), points.dim, points.n_ineq)
        summed.f[:] = points.objectives @ weights
        self.descent.learn(Told(summed, told.slot, told.slot), rng)
        self.left -= len(points) or 1
        if self.descent.done or self.left <= 0:
            self.done = self.end + 1 == len(weights)
            self._begin((self.end + 1) % len(weights))

    def _begin(self, end: int) -> None:
        box = self.evidence.context.space
        self.end, self.left = end, LENGTH * box.dim
        self.descent = SQP(self.starts[end], ~box.integer, self.evidence)
