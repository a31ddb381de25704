"""Prism's course with several objectives."""

import numpy as np

from meta_adapters.algorithms.prism.evidence import Evidence
from meta_adapters.algorithms.prism.scales import Frame
from meta_adapters.algorithms.prism.several.filling import Filling
from meta_adapters.algorithms.prism.strategy import is_usable, latin_hypercube
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Plan, Search, Told

RECENT = 600
ROUNDS = 100
OPENING = 10
GENERATION = 50


class FrontSearch(Search):
    def __init__(self, evidence: Evidence, frame: Frame, generation: int) -> None:
        self.evidence, self.context, self.frame = evidence, evidence.context, frame
        self.recent: Points | None = None
        self.filling = Filling(self.context, frame)
        self.generation, self.generation_size = generation, max(GENERATION, evidence.hint)
        self._since_generation = 0
        self._is_ready = False

    def plan(self) -> Plan:
        context, spent = self.context, self.evidence.spent
        total = max(context.budget or 0, 0 if context.budget else 3 * spent)
        size = max(1, self.evidence.workers, min(spent // 8, total // ROUNDS, 200))
        n_usable = 0 if self.recent is None else int(is_usable(self.recent).sum())
        if self.recent is None or n_usable < 2 or spent < OPENING:
            size = max(size, OPENING - spent)
            return self._plan_of(latin_hypercube(size, context.space.dim, context.rng))
        self.filling.prepare(context.trade_offs(), self.recent, size, context.rng)
        self._is_ready = True
        return self._plan_of(self.filling.propose(size, context.rng))

    def spare(self, n: int, rng: Rng) -> Plan:
        if not self._is_ready:
            return self._plan_of(rng.random((n, self.context.space.dim)))
        return self._plan_of(self.filling.propose(n, rng))

    def learn(self, told: Told) -> None:
        self.evidence.record(told)
        self.recent = Points.join([*filter(None, [self.recent]), told.points])[-RECENT:]
        self._since_generation += len(told.points)
        if self._since_generation >= self.generation_size or not self.generation:
            self.generation, self._since_generation = self.generation + 1, 0

    def population(self) -> Points:
        return (
            self.context.trade_offs()[:0]
            if self.recent is None
            else self.recent[-self.generation_size :]
        )

    def held(self) -> list[Points]:
        return [*filter(None, [self.recent]), *self.evidence.archive]

    def _plan_of(self, unit: Floats) -> Plan:
        return Plan(
            self.frame.from_unit(unit), np.zeros(len(unit), np.intp), multiple=self.evidence.hint
        )
