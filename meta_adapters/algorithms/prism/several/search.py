"""Prism's course with several objectives."""

import numpy as np

from meta_adapters.algorithms.prism.evidence import Evidence
from meta_adapters.algorithms.prism.scales import Frame
from meta_adapters.algorithms.prism.several.filling import Filling
from meta_adapters.algorithms.prism.several.gains import Gains
from meta_adapters.algorithms.prism.several.pushing import Pushing
from meta_adapters.algorithms.prism.several.scale import Scale
from meta_adapters.algorithms.prism.strategy import is_usable, latin_hypercube, usable
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Plan, Search, Told

RECENT = 600
ROUNDS = 100
OPENING = 10
GENERATION = 50
FIRST, AGAIN, SHARE, PATIENCE = 25, 3, 0.6, 0.05
TRACE = 0
LEAST = 0.15


class FrontSearch(Search):
    def __init__(self, evidence: Evidence, frame: Frame, generation: int) -> None:
        self.evidence, self.context, self.frame = evidence, evidence.context, frame
        self.recent: Points | None = None
        dim = self.context.space.dim
        self.fillings = [Filling(self.context, frame, np.ones(dim, bool), np.zeros(dim))]
        self.filling = self.fillings[0]
        self.generation, self.generation_size = generation, max(GENERATION, evidence.hint)
        self._since_generation = 0
        self.pushing: Pushing | None = None
        self.due = FIRST

    @property
    def total(self) -> int:
        return self.context.budget or 3 * self.evidence.spent

    def plan(self) -> Plan:
        context, spent, rng = self.context, self.evidence.spent, self.context.rng
        if self.pushing is not None:
            plan = self._plan_of(self.pushing.plan(context.rng))
            plan.strict = True
            return plan
        size = max(1, self.evidence.workers, min(spent // 8, self.total // ROUNDS, 200))
        if self.recent is None or not (seen := usable(self.recent)) or spent < OPENING:
            size = max(size, OPENING - spent)
            return self._plan_of(latin_hypercube(size, context.space.dim, context.rng))
        front = context.trade_offs()
        scale = Scale.of((front or seen.top(5)).objectives, seen.objectives)
        rates = np.array([min(f.rate, 1e9) + 1e-300 for f in self.fillings])
        shares = np.clip(rates / rates.sum(), LEAST, 1 - LEAST)
        self.filling = self.fillings[rng.choice(len(rates), p=shares / shares.sum())]
        self.filling.prepare(front, self.recent, scale, size, context.rng)
        return self._plan_of(self.filling.propose(size, context.rng))

    def spare(self, n: int, rng: Rng) -> Plan:
        return self._plan_of(self.filling.propose(n, rng))

    def learn(self, told: Told) -> None:
        self.evidence.record(told)
        self.recent = Points.join([*filter(None, [self.recent]), told.points])[-RECENT:]
        self._since_generation += len(told.points)
        if self._since_generation >= self.generation_size or not self.generation:
            self.generation, self._since_generation = self.generation + 1, 0
        spent, dim, rng = self.evidence.spent, self.context.space.dim, self.context.rng
        f = self.filling
        if self.pushing is not None:
            told.points.x[:] = self.frame.to_unit(told.points.x)
            p = self.pushing
            p.learn(told, rng)
            if p.done or spent > self.due:
                if TRACE:
                    print(" to", spent, p.free, p.axes.base_f, p.axes.separable)
                self.pushing, self.due = None, AGAIN * spent
                if p.axes.base_f < -1e-4 and len(p.free) < dim:
                    free, base = np.ones(dim, bool), p.start.x[0].copy()
                    free[p.free], base[p.free] = False, p.axes.base
                    self.fillings[1:] = [Filling(self.context, self.frame, free, base)]
            return
        if len(self.fillings) > 1 and f.is_ready:
            good = usable(told.points)
            rate = Gains(f.front, f.scale(good.objectives), rng).each(len(good)).sum() / len(
                told.points
            )
            weight = min(0.5, 0.15 * len(told.points))
            f.rate = rate if f.rate == np.inf else f.rate + weight * (rate - f.rate)
        if spent >= self.due and f.is_ready and not self.evidence.constrained:
            left = max(self.total - spent, 0 if self.context.budget else 60 * dim)
            if left > 10 * dim and (front := self.context.trade_offs()):
                start = front[[int(np.square(f.scale(front.objectives)).sum(axis=1).argmin())]]
                if TRACE:
                    print("from", spent, end="")
                self.pushing = Pushing(
                    start.at(self.frame.to_unit(start.x)),
                    f.scale.span,
                    min(40, 2 + int(PATIENCE * left / dim)),
                    self.evidence,
                )
                self.due = spent + SHARE * left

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
