"""Prism's course with several objectives: filling, and now and then a sally.

A sally is a run of one of its single-objective strategies: a push, or under constraints a reach.
"""

import numpy as np

from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.normalisation import Normalisation
from meta_adapters.algorithms.prism.state.transforms import Transform
from meta_adapters.algorithms.prism.strategies.extreme_points import ExtremePointSearch
from meta_adapters.algorithms.prism.strategies.infill import HypervolumeInfill
from meta_adapters.algorithms.prism.strategies.variable_analysis import VariableAnalysis
from meta_adapters.algorithms.prism.strategy import Strategy, usable
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Plan, Search, Told

RECENT = 600  # Points remembered beside the front, so that a forecast knows what did not work.
OPENING = 10  # Random points.
GENERATION = 50  # Evaluations, for frameworks that count generations.
# A round costs milliseconds whatever its size, and a long run has a cheap objective. So it has
# total² / 2e5 points: 1 up to 600 evaluations, and 20 at 2,000. As a share of the evaluations so
# far, it has at most √total / 400: a ninth at 2,000, and a quarter at 10,000.
ROUND_DIVISOR, SHARE_DIVISOR, LARGEST_SHARE, LARGEST_ROUND = 200_000, 400, 0.4, 250
HURRIED_ROUND = 100  # Rounds that the budget makes this large save CPU time at some cost in gain.
EXPECTED_GROWTH = 4  # Without a budget, a run is taken to last this many times its length so far.
LEAST_SHARE = 0.15  # Of the rounds, for a filling that gains less than another.
MEMORY, LEAST_MEMORY = 7, 0.5  # A filling's gain is averaged over so many results, or two rounds.
# The first sally is due at 25 evaluations, and the next when the run is three times as long.
FIRST_SALLY, SALLY_AGAIN, SALLY_SHARE = 25, 3, 0.6
SALLY_WAVES = 25  # Of parallel evaluations ahead. Its small rounds make poor use of workers.
PUSH_NEED, PUSH_EXPECTED = 7, 10  # Evaluations left per variable: the least, and with no budget.
REACH_COST = 25  # Per variable and objective. Filling has had as many first.


class FrontSearch(Search):
    """Each frame has a filling, and so have the variables that a successful push left free.

    Each round goes to one of them, with chances in proportion to their latest gains.
    """

    def __init__(
        self,
        evidence: Evidence,
        frame: Transform,
        generation: int,
        allowed: set[str],
        size: int | None,
    ) -> None:
        self.evidence, self.context, self.frame = evidence, evidence.context, frame
        self.allowed, self.size = allowed, size
        self.generation, self.generation_size = generation, size or max(GENERATION, evidence.hint)
        self._since_generation = 0
        self.recent: Points | None = None
        self.gains: dict[HypervolumeInfill, float] = {}
        self.filling: HypervolumeInfill | None = None
        self.awaited: Floats | None = None
        self.sally: Strategy | None = None
        self.due = float(FIRST_SALLY)  # For a sally to begin, or to end.

    def plan(self) -> Plan:
        evidence, rng = self.evidence, self.context.rng
        if self.sally is not None:
            is_retry = evidence.failures.waiting is not None
            unit = evidence.failures.retries() if is_retry else self.sally.plan(rng)
            plan = self._plan_of(self.frame.from_unit(unit))
            plan.strict, plan.patience = True, evidence.patience
            return plan
        filling = self.filling = self._next_filling(rng)
        recent = self.recent or self.context.trade_offs()[:0]
        awaited = filling.expected[:0] if self.awaited is None else self.awaited
        natural = self._natural_size()
        n = max(1, self.size or natural, OPENING - evidence.spent, evidence.workers)
        n += -n % evidence.hint
        return self._plan_of(filling.plan(n, recent, awaited, natural >= HURRIED_ROUND, rng))

    def spare(self, n: int, rng: Rng) -> Plan:
        if self.filling is None:
            return self._plan_of(self.frame.from_unit(rng.random((n, self.context.space.dim))))
        return self._plan_of(self.filling.spare(n, rng))

    def learn(self, told: Told) -> None:
        self.evidence.record(told)
        self.recent = Points.join([*filter(None, [self.recent]), told.points])[-RECENT:]
        self._since_generation += len(told.points)
        if self._since_generation >= self.generation_size or not self.generation:
            self.generation, self._since_generation = self.generation + 1, 0
        filling, self.awaited = self.filling, None
        if self.sally is not None:
            self._teach(self.sally, told)
        elif filling is not None and filling.is_ready:
            self.awaited = filling.expected[~np.isin(np.arange(len(filling.expected)), told.slot)]
            if len(self.gains) > 1:
                self._credit(filling, told.points)
            if self.evidence.spent >= self.due:
                self._begin_sally(filling.scale)

    def population(self) -> Points:
        return (self.recent or self.context.trade_offs()[:0])[-self.generation_size :]

    def held(self) -> list[Points]:
        held = [*self.evidence.held(), *filter(None, [self.recent])]
        return held + (self.sally.held() if self.sally else [])

    def findings(self) -> list[str]:
        return self.evidence.findings()

    def _plan_of(self, x: Floats) -> Plan:
        return Plan(x, np.zeros(len(x), np.intp), multiple=self.evidence.hint)

    def _total(self) -> int:
        spent = self.evidence.spent
        return spent + (self.evidence.remaining or (EXPECTED_GROWTH - 1) * spent)

    def _natural_size(self) -> int:
        total = self._total()
        share = min(LARGEST_SHARE, total**0.5 / SHARE_DIVISOR)
        return int(min(total**2 // ROUND_DIVISOR, share * self.evidence.spent, LARGEST_ROUND))

    def _next_filling(self, rng: Rng) -> HypervolumeInfill:
        box = self.context.space
        if not self.gains:
            for frame in [self.frame] if self.frame.is_linear else [self.frame, Transform(box)]:
                filling = HypervolumeInfill(
                    self.context, frame, np.ones(box.dim, bool), np.zeros(box.dim)
                )
                self.gains[filling] = np.inf
        gains = np.clip(list(self.gains.values()), 1e-300, 1e300)
        shares = np.clip(gains / gains.sum(), LEAST_SHARE, 1 - LEAST_SHARE)
        return list(self.gains)[rng.choice(len(gains), p=shares / shares.sum())]

    def _credit(self, filling: HypervolumeInfill, results: Points) -> None:
        before, gain = self.gains[filling], filling.gain_of(results, self.context.rng)
        weight = min(LEAST_MEMORY, len(results) / MEMORY)
        self.gains[filling] = gain if before == np.inf else before + weight * (gain - before)

    def _begin_sally(self, scale: Normalisation) -> None:
        evidence, box, front = self.evidence, self.context.space, usable(self.context.trade_offs())
        left = evidence.remaining or max(self._total() - evidence.spent, PUSH_EXPECTED * box.dim)
        waves = min(evidence.spent * SALLY_AGAIN, left) / evidence.workers
        if box.integer.all() or not front or waves < SALLY_WAVES:
            return
        front = front.at(self.frame.to_unit(front.x))
        if evidence.constrained:
            cost = REACH_COST * box.dim * front.n_objectives
            if "descent" in self.allowed and cost < min(evidence.spent, left):
                evidence.noise_model.read_digits(front, not box.has_integers)
                self.sally = ExtremePointSearch(front, scale.span, evidence)
        elif "axes" in self.allowed and left >= max(PUSH_NEED * box.dim, evidence.spent / 2):
            nearest = int(np.square(scale(front.objectives)).sum(axis=1).argmin())  # To the ideal.
            self.sally = VariableAnalysis(front[[nearest]], scale.span, left, evidence)
        if self.sally is not None:
            self.due = evidence.spent + SALLY_SHARE * left

    def _teach(self, sally: Strategy, told: Told) -> None:
        told.points.x[:] = self.frame.to_unit(told.points.x)
        if (settled := self.evidence.failures.settle(told)) is None:
            return
        try:
            sally.learn(settled, self.context.rng)
        except np.linalg.LinAlgError:
            sally.done = True
        if sally.done or self.evidence.spent > self.due:
            self.sally, self.due = None, SALLY_AGAIN * self.evidence.spent
            if isinstance(sally, VariableAnalysis) and (outcome := sally.outcome()) is not None:
                self.gains = {old: gain for old, gain in self.gains.items() if old.free.all()}
                self.gains[HypervolumeInfill(self.context, self.frame, *outcome)] = np.inf
