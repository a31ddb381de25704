"""Pushes one point of the front ahead, along the variables on which the objectives agree.

Telling those from the variables that trade one objective for another is the control variable
analysis of Ma and others' MOEA/DVA.
"""

import numpy as np

from meta_adapters.algorithms.prism.axes import Axes
from meta_adapters.algorithms.prism.evidence import Evidence
from meta_adapters.algorithms.prism.strategy import Strategy, is_usable
from meta_adapters.core.arrays import Bools, Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

STEP = 0.05
RESOLUTION, WORTHWHILE = 1e-6, 1e-4  # Of the front's extent.


class LenientAxes(Axes):
    """A front needs few digits, so the effects need only add up roughly."""

    interaction = 0.3

    def _resolution(self) -> float:
        return RESOLUTION


class Pushing(Strategy):
    """One step in each real variable sorts them. The axis search then takes those that agree."""

    strict = True

    def __init__(self, start: Points, span: Floats, patience: int, evidence: Evidence) -> None:
        self.start, self.span, self.patience, self.evidence = start, span, patience, evidence
        self.moving = np.flatnonzero(~evidence.context.space.integer)
        self.axes: Axes | None = None

    def plan(self, rng: Rng) -> Floats:
        if self.axes is not None:
            return self._whole(self.axes.plan(rng))
        here = self.start.x[0, self.moving]
        return self._whole(here + np.diag(np.where(here < 0.5, STEP, -STEP)))

    def learn(self, told: Told, rng: Rng) -> None:
        if self.axes is not None:
            self.axes.learn(Told(self._summed(told.planned), told.slot, told.slot), rng)
            self.done = self.axes.done
            return
        changes = told.planned.objectives - self.start.objectives
        agree = (changes > 0).any(axis=1) != (changes < 0).any(axis=1)
        self.moving = self.moving[told.slot[agree & is_usable(told.planned)]]
        self.done = not len(self.moving)
        self.axes = LenientAxes(self._summed(self.start), self.patience, self.evidence)

    def held(self) -> list[Points]:
        return [self.start]

    def outcome(self) -> tuple[Bools, Floats] | None:
        """If it gained: the variables left to trade the objectives off, and its best point."""
        if self.axes is None or self.axes.base_f > -WORTHWHILE:
            return None
        free = ~np.isin(np.arange(self.start.dim), self.moving)
        return (free, self._whole(self.axes.base[None])[0]) if free.any() else None

    def _whole(self, moved: Floats) -> Floats:
        x = np.tile(self.start.x, (len(moved), 1))
        x[:, self.moving] = moved
        return x

    def _summed(self, points: Points) -> Points:
        f = ((points.objectives - self.start.objectives) / self.span).sum(axis=1)
        return Points(np.column_stack([points.cv, f, points.x[:, self.moving]]), len(self.moving))
