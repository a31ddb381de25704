"""Prism under the ask/tell contract: runs whatever strategy the scheduler names."""

from typing import Any

import numpy as np

from meta_adapters.algorithms.prism.scheduler import STRATEGIES, Scheduler, Situation
from meta_adapters.algorithms.prism.strategy import Strategy, plan_of
from meta_adapters.core.arrays import Rng
from meta_adapters.core.checks import (
    MAX_POP_SIZE,
    check_batch_size,
    check_choice,
    check_optional_int,
)
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import Options, configurable
from meta_adapters.core.points import Points
from meta_adapters.core.search import Context, Plan, Search, Told

REMEMBERED = 200


@configurable
class PrismOptions(Options):
    """Options, none of them needed:
    pop_size: The population of its evolutionary strategies, in place of its own choice.
    without: A strategy, or several, to leave out: "axes", "quadratic", "descent",
        "covariance", "differential" or "surrogate".
    """

    pop_size: int | None = None
    without: str | tuple[str, ...] = ()

    def _check_options(self) -> None:
        check_optional_int("pop_size", self.pop_size, 4, MAX_POP_SIZE)
        for name in self._left_out():
            check_choice("without", name, STRATEGIES)

    def _left_out(self) -> tuple[str, ...]:
        given: Any = self.without
        return tuple(given) if isinstance(given, tuple | list | set) else (given,)


class PrismSearch(Search):
    def __init__(self, options: PrismOptions, context: Context) -> None:
        self._context, self._space, self._rng = context, context.space, context.rng
        dim = self._space.dim
        check_batch_size(f"pop_size={options.pop_size}", options.pop_size or 1, dim)
        self._scheduler = Scheduler(self._space, options.pop_size, options._left_out())
        self._strategy: Strategy = self._scheduler.opening()
        self._recent: list[Points] = []
        self._n_recent = 0
        self.generation = self._since_generation = 0
        self.generation_size = options.pop_size or 20 + 2 * dim

    def plan(self) -> Plan:
        try:
            plan = self._strategy.plan(self._rng)
        except np.linalg.LinAlgError:  # A model has degenerated, which ends its run.
            self._switch()
            return self.plan()
        plan.x = self._space.from_unit(plan.x)
        if len(starts := self._context.take_starts()):
            return plan_of(np.concatenate([starts, plan.x[len(starts) :]]), strict=False)
        return plan

    def spare(self, n: int, rng: Rng) -> Plan:
        return plan_of(self._space.from_unit(self._strategy.spare(n, rng)), strict=False)

    def learn(self, told: Told) -> None:
        self._remember(told.points.copy())
        told.points.x[:] = self._space.to_unit(told.points.x)
        try:
            self._strategy.learn(told, self._rng)
        except np.linalg.LinAlgError:
            self._strategy.done = True
        if self._scheduler.is_over(
            self._strategy, told, self._context.nfev + self._context.n_rejected
        ):
            self._switch()

    def _switch(self) -> None:
        self._context.forget_outstanding()
        self._strategy = self._scheduler.after(self._strategy, self._situation(), self._rng)

    def _remember(self, points: Points) -> None:
        self._since_generation += len(points)
        if self._since_generation >= self.generation_size or not self.generation:
            self.generation += 1
            self._since_generation = 0
        self._recent.append(points.top(REMEMBERED) if len(points) > REMEMBERED else points)
        self._n_recent += len(self._recent[-1])
        while self._n_recent - len(self._recent[0]) >= REMEMBERED:
            self._n_recent -= len(self._recent.pop(0))

    def population(self) -> Points:
        if not self._recent:
            return Points(np.empty((0, 2 + self._space.dim)), self._space.dim)
        return Points.join(self._recent)[-self.generation_size :]

    def held(self) -> list[Points]:
        return [*self._recent, *self._strategy.held()]

    def _situation(self) -> Situation:
        context, known = self._context, Points.join(self._recent)
        if (best := context.leader()) and best.key[0] < known.key.min():
            known = Points.join([best, known])
        known.x[:] = self._space.to_unit(known.x)
        left = (context.budget or 0) - context.nfev
        spent = context.nfev + context.n_rejected
        return Situation(known, spent, left if left > 0 else None, context.feasibility)


@configurable
class Prism(PrismOptions, Optimizer):
    """Our own optimizer, which chooses its course from the problem and from what it observes."""

    options_class = PrismOptions
    search_class = PrismSearch
    revision = 2
