"""The executor: runs the stages that the portfolio's rules start, for any number of objectives."""

import math

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.portfolio import portfolio
from meta_adapters.algorithms.prism.stage import Stage, Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.situation import Course, Situation
from meta_adapters.algorithms.prism.strategies.opening import opening
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.batch import NONE
from meta_adapters.core.points import Points
from meta_adapters.core.search import Context, Plan, Search, Told

BESIDE = 3  # With fewer workers, too few are idle to feed a second stage.
FRONT_GENERATION = 50  # Evaluations, for frameworks that count generations.


class Executor(Search):
    """One stage plans the rounds, and another may work beside it on the spare points."""

    def __init__(
        self, context: Context, workers: int | None, pop_size: int | None, without: tuple[str, ...]
    ) -> None:
        self.context, self._starts = context, context.take_starts()
        self.evidence = Evidence(context, workers)
        self.course = Course(context.space, self._starts, pop_size, without)
        self.generation = self._since_generation = 0
        self._begin(several=False, generation_size=20 + 2 * context.space.dim)

    def _begin(self, several: bool, generation_size: int) -> None:
        course, traits = self.course, Traits(self.context.space, several)
        self.rules = [r for r in portfolio() if r.name not in course.without and r.supports(traits)]
        self.generation_size = course.pop_size or max(generation_size, self.evidence.hint)
        self.stage = self._numbered(
            opening(traits, self.evidence, course.first_view, len(self._starts))
        )
        course.beside = None

    def for_several_objectives(self) -> Search:
        self._begin(several=True, generation_size=FRONT_GENERATION)
        return self

    def plan(self) -> Plan:
        stage, evidence = self.stage, self.evidence
        if evidence.failures.waiting is not None:
            unit = evidence.failures.retries()
        else:
            try:
                unit = stage.strategy.plan(self.context.rng)
            except np.linalg.LinAlgError:  # A model has degenerated, which ends its stage.
                stage.strategy.done = True
                self._switch()
                return self.plan()
        plan = self._plan_of(stage, unit)
        if len(self._starts):
            x = np.concatenate([self._starts, plan.x[len(self._starts) :]])
            plan, self._starts = Plan(x, np.full(len(x), stage.number)), self._starts[:0]
        plan.strict = stage.strategy.strict
        plan.patience, plan.multiple = evidence.patience, evidence.hint
        return plan

    def spare(self, n: int, rng: Rng) -> Plan:
        stage = self.course.beside or self.stage
        try:
            return self._plan_of(stage, stage.strategy.spare(n, rng))
        except np.linalg.LinAlgError:
            return Plan(self.context.space.sample(n, rng), np.full(n, NONE))

    def learn(self, told: Told) -> None:
        stage, beside = self.stage, self.course.beside
        self._count_generation(len(told.points))
        self.evidence.record(told)
        if not told.whole:
            told.member[: len(told.slot)] = stage.number  # Whatever a stored ticket says.
            if beside is not None and (theirs := told.member == beside.number).any():
                self._teach(beside, Told(told.points[theirs], told.member[theirs], told.slot[:0]))
            own = (told.member == stage.number) | (told.member == NONE)
            told = Told(told.points[own], told.member[own], told.slot)
        self._teach(stage, told)
        if self.evidence.failures.waiting is not None:
            return
        if stage.strategy.done or self.evidence.spent >= stage.deadline or self._is_rescued():
            self._switch()
        elif beside is not None and beside.strategy.done:
            self._start_beside(Situation(self.evidence, self.course))

    def population(self) -> Points:
        if not self.evidence.archive:
            return Points(np.empty((0, 2 + self.context.space.dim)), self.context.space.dim)
        if self.evidence.averages is not None:
            return self.evidence.averages.points
        recent, size = self.evidence.recent(), self.generation_size
        return recent.top(size) if recent.n_objectives == 1 else recent[-size:]

    def held(self) -> list[Points]:
        stages = filter(None, (self.stage, self.course.beside))
        return self.evidence.held() + [each for stage in stages for each in stage.strategy.held()]

    def recommend(self) -> Points | None:
        return self.evidence.recommended()

    def estimated_front(self) -> Points | None:
        averages = self.evidence.averages
        return None if averages is None else averages.points.take(averages.trusted())

    def findings(self) -> list[str]:
        return self.evidence.findings()

    def _teach(self, stage: Stage, told: Told) -> None:
        strategy, evidence = stage.strategy, self.evidence
        is_single = told.points.n_objectives == 1
        told.points = stage.view.project(told.points)
        self.course.spent[stage.role] += len(told.points)
        settled = evidence.failures.settle(told) if strategy.strict else told
        if settled is None or not (len(told.points) or strategy.strict):
            return
        try:
            strategy.learn(settled, self.context.rng)
        except np.linalg.LinAlgError:
            strategy.done = True
        if evidence.noise_model.random and is_single and (estimate := strategy.estimate()):
            point = estimate.point.at(stage.view.to_space(estimate.point.x))
            evidence.offer_estimate(estimate._replace(point=point), stage.number)

    def _is_rescued(self) -> bool:
        """Whether a stage that began when everything had failed has found a point that works."""
        had_failed = self.course.last is not None and self.course.rank.violation == math.inf
        return had_failed and bool(usable(self.evidence.archive[-1]))

    def _switch(self) -> None:
        now = Situation(self.evidence, self.course)
        now.conclude(self.stage)
        for rule in self.rules:
            rule.finished(now)
        rule = next(rule for rule in self.rules if rule.wants(now))
        self.stage = self._numbered(rule.start(now, self.context.rng))
        self._start_beside(now)

    def _start_beside(self, now: Situation) -> None:
        leaves_idle = self.stage.strategy.strict and self.evidence.workers >= BESIDE
        rule = next((rule for rule in self.rules if leaves_idle and rule.fills_idle_workers), None)
        self.course.beside = self._numbered(rule.start(now, self.context.rng)) if rule else None

    def _numbered(self, stage: Stage) -> Stage:
        if not stage.number:
            self.course.stages[stage.role] += 1
            stage.number = self.course.stages.total()
        return stage

    def _plan_of(self, stage: Stage, unit: Floats) -> Plan:
        return Plan(stage.view.to_space(unit), np.full(len(unit), stage.number))

    def _count_generation(self, n_told: int) -> None:
        self._since_generation += n_told
        if self._since_generation >= self.generation_size or not self.generation:
            self.generation += 1
            self._since_generation = 0
