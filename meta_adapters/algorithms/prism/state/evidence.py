"""What Prism has seen, shared by all rules and strategies."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import NUDGE
from meta_adapters.algorithms.prism.state.averages import Averages
from meta_adapters.algorithms.prism.state.failures import Failures
from meta_adapters.algorithms.prism.state.noise import NoiseModel
from meta_adapters.algorithms.prism.strategy import Estimate
from meta_adapters.core.points import Points
from meta_adapters.core.search import Context, Told

REMEMBERED = 200  # More than any model fits.
REMEMBERED_BESIDE_A_FRONT = 600  # So that a forecast knows what did not work, all along it.
CROWD, CLUSTER = 30, 1e-3  # More points than an opening has, and a share of the range.
LARGEST_NUDGE = 1e-10  # Far below a finite difference.
PATIENCE_PER_WORKER = 4  # A strict round outwaits an evaluation that takes this many times longer.
WORKER_MEMORY = 0.15  # The weight of one round in the count of workers.
# Standard deviations: 3 by which the lowest of many values flatters its point, and 3 by which a
# population's typical value understates its mean.
LUCK = 6.0


class Evidence:
    def __init__(self, context: Context, hint: int | None) -> None:
        self.context, self.hint = context, hint or 1
        box = context.space
        gaps = np.spacing(np.maximum(np.abs(box.lower), np.abs(box.upper))) / box.width
        # A range such as [1000, 1001] has floats too coarse for the usual nudge.
        nudge = float(np.clip(2 * gaps.max(where=~box.integer, initial=0.0), NUDGE, LARGEST_NUDGE))
        self.noise_model, self.failures = NoiseModel(nudge), Failures(nudge)
        self.archive: list[Points] = []  # The latest points, failures included.
        self.estimate: Estimate | None = None
        self.averages: Averages | None = None  # Of several objectives, under heavy noise.
        self.is_repaired = False  # Whether results have come back far from where they were planned.
        self.n_recorded = 0
        self._estimated_by = 0
        self._n_archived = 0
        self._in_flight = 1.0

    @property
    def spent(self) -> int:
        """Rejected points count, so that no strategy can go on for ever on those."""
        return self.context.nfev + self.context.n_rejected

    @property
    def remaining(self) -> int | None:
        left = (self.context.budget or 0) - self.context.nfev
        return left if left > 0 else None

    @property
    def constrained(self) -> bool:
        return bool(self.archive and self.archive[-1].constraints.size)

    @property
    def workers(self) -> int:
        return max(self.hint, round(self._in_flight))

    @property
    def patience(self) -> int:
        return PATIENCE_PER_WORKER * self.workers

    def held(self) -> list[Points]:
        held = [*self.archive, *([self.estimate.point] if self.estimate else [])]
        return held + ([self.failures.waiting.points] if self.failures.waiting else [])

    def findings(self) -> list[str]:
        found = {"noise": self.noise_model.random, "random failures": self.failures.are_random}
        return [name for name, seen in found.items() if seen]

    def record(self, told: Told) -> None:
        points = told.points
        self._order_failures(points)
        self.n_recorded += len(points)
        if self.averages is not None:
            self.averages.add(points)
        most = REMEMBERED if points.n_objectives == 1 else REMEMBERED_BESIDE_A_FRONT
        if points.n_objectives > 1:
            points = points[-most:]
        elif not self.archive and len(points) > max(CROWD, self.hint):
            points = self._thinned(points.top(most))
        self.archive.append(points.top(most) if len(points) > most else points.copy())
        self._n_archived += len(self.archive[-1])
        while self._n_archived - len(self.archive[0]) >= most:
            self._n_archived -= len(self.archive.pop(0))
        self._count_workers(told)

    def recent(self) -> Points:
        return Points.join(self.archive)

    def since(self, n_recorded: int) -> Points:
        """The results after so many, as far as they are remembered."""
        n = self.n_recorded - n_recorded
        recent = self.archive[-1] if n <= len(self.archive[-1]) else self.recent()
        return recent[max(0, len(recent) - n) :]

    def front(self) -> Points:
        """With several objectives: the front, which under noise is one of means."""
        if self.averages is None:
            return self.context.trade_offs()
        return self.averages.points.take(self.averages.leading())

    def known(self) -> Points:
        """The archive and the best point."""
        known, best = self.recent(), self.context.leader()
        return Points.join([best, known]) if best and best.key[0] < known.key.min() else known

    def recommended(self) -> Points | None:
        """The estimate, unless the lowest value seen beats it by more than luck."""
        estimate = self.estimate
        if estimate is None or (best := self.context.leader()) is None:
            return None
        best.f[0] += LUCK * max(estimate.noise, self.noise_model.of_objective(best.f[0]))
        return estimate.point if estimate.point.rank() <= best.rank() else None

    def offer_estimate(self, estimate: Estimate, stage: int) -> None:
        """A stage's latest estimate replaces its own earlier one, or another's that is worse."""
        held = self.estimate
        is_own = stage == self._estimated_by
        if held is None or is_own or estimate.point.rank() < held.point.rank():
            self.estimate, self._estimated_by = estimate, stage

    def _thinned(self, ranked: Points) -> Points:
        """A warm start's points are often one cluster, which would crowd others out of a model."""
        unit, kept = self.context.space.to_unit(ranked.x), np.ones(len(ranked), bool)
        for row in range(len(ranked)):
            if kept[row]:
                kept[row + 1 :] &= np.abs(unit[row + 1 :] - unit[row]).max(axis=1) > CLUSTER
        return ranked[kept]

    def _order_failures(self, points: Points) -> None:
        """Where the objective fails, the violation takes its place, as the only guide."""
        if points.constraints.size and (failed := points.cv == np.inf).any():
            violation = self.context.feasibility.violation(points.g, points.h)
            points.f[failed] = violation[failed]

    def _count_workers(self, told: Told) -> None:
        """A result is late by one round for each end of a round at which it was in flight."""
        late = 0 if told.age is None else int(told.age[told.age > 0].sum())
        at_once = 0 if told.age is None else int(np.count_nonzero(told.age == 0))
        # A whole batch, with more spares than it takes to make a multiple of the hint.
        if not late and at_once >= len(told.slot) + self.hint:
            self._in_flight = max(self._in_flight, at_once)
        else:
            self._in_flight += WORKER_MEMORY * (1 + late - self._in_flight)
