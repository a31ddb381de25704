"""Pushes one point of the front ahead, along the variables on which the objectives agree.

Telling those from the variables that trade one objective for another is the control variable
analysis of Ma and others' MOEA/DVA.
"""

import numpy as np

from meta_adapters.algorithms.prism.axes import FIRST_STEP, Axes
from meta_adapters.algorithms.prism.evidence import Evidence
from meta_adapters.algorithms.prism.strategy import Strategy, is_usable
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

RESOLUTION = 1e-6  # Of the front's extent.
INTERACTION = 0.3
STEP = 0.05


class LenientAxes(Axes):
    """The front needs few digits, so effects need only add up roughly."""

    def _resolution(self) -> float:
        return RESOLUTION


class Pushing(Strategy):
    strict = True

    def __init__(self, start: Points, span: Floats, patience: int, evidence: Evidence) -> None:
        self.start, self.span, self.patience, self.evidence = start, span, patience, evidence
        self.free = np.flatnonzero(~evidence.context.space.integer)
        self.axes: Axes | None = None

    def plan(self, rng: Rng) -> Floats:
        if self.axes is None:
            here = self.start.x[0, self.free]
            moved = here + np.diag(np.where(here < 0.5, STEP, -STEP))
        else:
            moved = self.axes.plan(rng)
        x = np.tile(self.start.x, (len(moved), 1))
        x[:, self.free] = moved
        return x

    def learn(self, told: Told, rng: Rng) -> None:
        if self.axes is not None:
            self.axes.learn(Told(self._summed(told.planned), told.slot, told.slot), rng)
            self.done = self.axes.done
            return
        changes = told.planned.objectives - self.start.objectives
        agree = (changes > 0).any(axis=1) != (changes < 0).any(axis=1)
        self.free = self.free[told.slot[agree & is_usable(told.planned)]]
        self.done = not len(self.free)
        self.axes = LenientAxes(self._summed(self.start), self.patience, self.evidence)
        self.axes.interaction = INTERACTION

    def _summed(self, points: Points) -> Points:
        f = ((points.objectives - self.start.objectives) / self.span).sum(axis=1)
        return Points(np.column_stack([points.cv, f, points.x[:, self.free]]), len(self.free))
