"""Prism under the ask/tell contract: runs whatever strategies the scheduler names."""

from typing import Any

import numpy as np

from meta_adapters.algorithms.prism.front_search import FrontSearch
from meta_adapters.algorithms.prism.scheduler import STRATEGIES, Scheduler, Stage
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.batch import NONE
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


@configurable
class PrismOptions(Options):
    """Options, none of them needed:
    workers: How many evaluations run at once. Natural batches are multiples of it. Without
        this hint, Prism counts the evaluations that are in flight.
    pop_size: The population of its evolutionary strategies, in place of its own choice.
    without: A strategy, or several, to leave out: "axes", "quadratic", "descent",
        "covariance", "differential" or "surrogate".
    """

    pop_size: int | None = None
    without: str | tuple[str, ...] = ()
    workers: int | None = None

    def _check_options(self) -> None:
        check_optional_int("pop_size", self.pop_size, 4, MAX_POP_SIZE)
        check_optional_int("workers", self.workers, 1)
        for name in self._left_out():
            check_choice("without", name, STRATEGIES)

    def _left_out(self) -> tuple[str, ...]:
        given: Any = self.without
        return tuple(given) if isinstance(given, tuple | list | set) else (given,)


class PrismSearch(Search):
    """One run plans the rounds, and another may work beside it on the spare points.

    A point's member is the number of its run, so that a late result reaches no later run.
    """

    def __init__(self, options: PrismOptions, context: Context) -> None:
        self._context, dim = context, context.space.dim
        check_batch_size(f"pop_size={options.pop_size}", options.pop_size or 1, dim)
        check_batch_size(f"workers={options.workers}", options.workers or 1, dim)
        self._starts = context.take_starts()
        self.evidence = Evidence(context, options.workers)
        self.scheduler = Scheduler(
            self.evidence, self._starts, options.pop_size, options._left_out()
        )
        self.generation = self._since_generation = 0
        self.generation_size = options.pop_size or max(20 + 2 * dim, self.evidence.hint)

    def plan(self) -> Plan:
        run, evidence = self.scheduler.run, self.evidence
        if evidence.failures.waiting is not None:
            unit = evidence.failures.retries()
        else:
            try:
                unit = run.strategy.plan(self._context.rng)
            except np.linalg.LinAlgError:  # A model has degenerated, which ends its run.
                self.scheduler.switch()
                return self.plan()
        plan = self._plan_of(run, unit)
        if len(self._starts):
            x = np.concatenate([self._starts, plan.x[len(self._starts) :]])
            plan, self._starts = Plan(x, np.full(len(x), run.number)), self._starts[:0]
        plan.strict = run.strategy.strict
        plan.patience, plan.multiple = evidence.patience, evidence.hint
        return plan

    def spare(self, n: int, rng: Rng) -> Plan:
        run = self.scheduler.beside or self.scheduler.run
        return self._plan_of(run, run.strategy.spare(n, rng))

    def learn(self, told: Told) -> None:
        scheduler, run, beside = self.scheduler, self.scheduler.run, self.scheduler.beside
        self._count_generation(len(told.points))
        self.evidence.record(told)
        if not told.whole:
            told.member[: len(told.slot)] = run.number  # Whatever a stored ticket says.
            if beside is not None and (theirs := told.member == beside.number).any():
                self._teach(beside, Told(told.points[theirs], told.member[theirs], told.slot[:0]))
            own = (told.member == run.number) | (told.member == NONE)
            told = Told(told.points[own], told.member[own], told.slot)
        self._teach(run, told)
        scheduler.review()

    def population(self) -> Points:
        if not self.evidence.archive:
            return Points(np.empty((0, 2 + self._context.space.dim)), self._context.space.dim)
        return Points.join(self.evidence.archive).top(self.generation_size)

    def held(self) -> list[Points]:
        held = self.evidence.held()
        for run in filter(None, (self.scheduler.run, self.scheduler.beside)):
            held += run.strategy.held()
        return held

    def for_several_objectives(self) -> Search:
        scheduler = self.scheduler
        frame, allowed = scheduler.run.frame, scheduler.allowed
        return FrontSearch(self.evidence, frame, self.generation, allowed, scheduler.pop_size)

    def recommend(self) -> Points | None:
        return self.evidence.recommended()

    def findings(self) -> list[str]:
        return self.evidence.findings()

    def _plan_of(self, run: Stage, unit: Floats) -> Plan:
        return Plan(run.frame.from_unit(unit), np.full(len(unit), run.number))

    def _teach(self, run: Stage, told: Told) -> None:
        told.points.x[:] = run.frame.to_unit(told.points.x)
        self.scheduler.spent[run.role] += len(told.points)
        settled = self.evidence.failures.settle(told) if run.strategy.strict else told
        if settled is None or not (len(told.points) or run.strategy.strict):
            return
        try:
            run.strategy.learn(settled, self._context.rng)
        except np.linalg.LinAlgError:
            run.strategy.done = True
        if self.evidence.noise_model.random and (estimate := run.strategy.estimate()):
            point = estimate.point.at(run.frame.from_unit(estimate.point.x))
            self.evidence.offer_estimate(estimate._replace(point=point), run.number)

    def _count_generation(self, n_told: int) -> None:
        self._since_generation += n_told
        if self._since_generation >= self.generation_size or not self.generation:
            self.generation += 1
            self._since_generation = 0


@configurable
class Prism(PrismOptions, Optimizer):
    """Our own optimizer, which chooses its course from the problem and from what it observes."""

    options_class = PrismOptions
    search_class = PrismSearch
    revision = 4
    open_sides = True
    takes_several_objectives = True
    centred = False  # It reads scales from the bounds and from the size of values.
