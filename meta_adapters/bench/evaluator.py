"""Counts evaluations outside the solver, perturbs their values and keeps the run's record."""

from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.bench.clock import Clock
from meta_adapters.bench.perturbation import Perturbation
from meta_adapters.bench.records import BestPoint, BestTradeOffs, Outcome
from meta_adapters.bench.suites import Case
from meta_adapters.problems.problem import Array, Problem, Values

# A point, the rows of a front, a tuning task's parameters, or None for what looked best.
Recommendation = Array | dict[str, Any] | None

EQUALITY_TOLERANCE = 1e-4
_PERTURBATION_STREAM = 3


class BudgetSpent(BaseException):
    """Ends a run. It is no `Exception`, so a framework's error handling lets it through."""


class Evaluator(Problem):
    """The problem as a solver sees it: no known optimum, and no evaluation past the budget.

    Under a `perturbation`, what the solver recommends counts. With `retry`, a call that fails at
    random is repeated until it works, and each try is charged.
    """

    def __init__(
        self,
        case: Case,
        budget: int,
        seed: int = 0,
        clock: Clock | None = None,
        perturbation: Perturbation | None = None,
        retry: bool = False,
    ) -> None:
        source = self._source = case.problem.reseeded(seed)
        super().__init__(source.name, self.evaluate, source.bounds, n_obj=source.n_obj, joint=True)
        self.integrality, self.n_ineq, self.n_eq = source.integrality, source.n_ineq, source.n_eq
        self.categorical, self.order = source.categorical, source.order
        self.parametrization = getattr(source, "parametrization", None)  # in nevergrad's plans
        self.constrained = self.n_ineq + self.n_eq > 0
        self.budget, self.evaluations, self.clock = budget, 0, clock or Clock()
        self.task, self._slack = case.task, case.slack
        self.perturbation, self._retry = perturbation, retry
        noisy = source.noisy or getattr(perturbation, "kind", None) == "noise"
        self.real_noise = noisy and perturbation is not None
        self._rng = np.random.default_rng([seed, _PERTURBATION_STREAM])
        self.record = BestTradeOffs(case, budget) if self.n_obj > 1 else BestPoint(case)

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    def evaluate(self, x: ArrayLike) -> Values:
        """Evaluate the rows that the budget covers; raise `BudgetSpent` if there were more."""
        asked = np.array(x, dtype=float)  # A copy, since COCO refuses a read-only array.
        counts: Sequence[int] = range(self.evaluations + 1, self.evaluations + len(asked) + 1)
        if self.perturbation is not None:
            failures = self.perturbation.failure_rate * self._retry
            tries = self._rng.geometric(1 - failures, len(asked))
            counts = (self.evaluations + tries.cumsum()).tolist()
        points = asked[: bisect_right(counts, self.budget)]
        if len(asked) and not len(points):
            self._charge(self.remaining)
            raise BudgetSpent
        f, g, h = self._source.evaluate(points)
        exact = self._source.noise_free().evaluate(points)[0] if self._source.noisy else f
        true = seen = Outcome(exact, self._violation(g, h))
        if self.perturbation is not None:
            f, g, h = self._perturbed(points, f, g, h)
            seen = Outcome(f, self._violation(g, h))
        self._charge(min(counts[-1], self.budget) - self.evaluations if counts else 0)
        self.record.add(counts[: len(points)], points, true, seen)
        if len(points) < len(asked):
            raise BudgetSpent
        return f, g, h

    def evaluate_parameters(self, parameters: dict[str, Any], loss: float | None = None) -> float:
        """Evaluate a tuning task on named parameters, as optuna proposes them."""
        true = seen = self._task_outcome(parameters, loss)
        if self.perturbation is not None:
            seen = true._replace(values=self._observe(true.values, repr(parameters).encode()))
        self._charge(1)
        self.record.add([self.evaluations], np.array([parameters]), true, seen)
        return float(seen.values[0])

    def train(self, parameters: dict[str, Any]) -> Iterator[float]:
        """A task's loss after each epoch, at one evaluation each. Only the last epoch scores."""
        assert self.task is not None
        for epoch, loss in enumerate(self.task.curve(parameters), 1):
            if not self.remaining:
                raise BudgetSpent
            if epoch == self.task.epochs:
                self.evaluate_parameters(parameters, loss)
            else:
                self._charge(1)
            yield loss

    def recommend(self, choice: Recommendation) -> None:
        """With values as they are, the best evaluated counts, whatever is recommended."""
        if self.perturbation is None or choice is None:
            return
        if isinstance(choice, dict):
            points, true = np.array([choice]), self._task_outcome(choice)
        else:
            points = np.reshape(choice, (-1, self.dim))
            f, g, h = self._source.noise_free().evaluate(points)
            true = Outcome(f, self._violation(g, h))
        self.record.recommend(self.evaluations, points, true)

    def _task_outcome(self, parameters: dict[str, Any], loss: float | None = None) -> Outcome:
        assert self.task is not None
        loss = self.task.loss(parameters) if loss is None else loss
        return Outcome(np.array([loss]), np.zeros(1))

    def _perturbed(self, points: Array, f: Array, g: Array, h: Array) -> Values:
        if self._source.best_known is not None and not self.constrained:
            # Relative errors then act alike on all problems, and do not vanish at the optimum.
            f = 1 + (f - self._source.best_known)
        rows = zip(np.column_stack([f, g, h]), self.rounded(points) + 0.0, strict=True)
        seen = np.array([self._observe(values, point.tobytes()) for values, point in rows])
        objectives, g, h = np.split(seen, [self.n_obj, self.n_obj + self.n_ineq], axis=1)
        return objectives.reshape(f.shape), g, h

    def _observe(self, values: Array, point: bytes) -> Array:
        assert self.perturbation is not None
        if not self._retry and self._rng.random() < self.perturbation.failure_rate:
            return np.full(len(values), np.nan)
        return self.perturbation.distort(values, point, self._rng)

    def _charge(self, evaluations: int) -> None:
        self.evaluations += evaluations
        if self.clock.batched:
            self.clock.run_batch(evaluations)

    def _violation(self, g: Array, h: Array) -> Array:
        if not self.constrained:
            return np.zeros(len(g))
        return np.asarray(np.maximum(as_inequalities(g - self._slack, h), 0).sum(axis=1))


class Parts:
    """Serves f, g and h as separate functions, at the price of one evaluation for all three."""

    # scipy's DE never reads f at an infeasible point, so unread parts must expire.
    _MAX_UNREAD = 20_000

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._unread: OrderedDict[tuple[int, bytes], Array] = OrderedDict()
        self.f, self.g, self.h = (partial(self._read, part) for part in range(3))

    def _read(self, part: int, x: Array) -> Array:
        if not self._evaluator.constrained:
            return self._evaluator.evaluate(x)[0]
        key = x.tobytes()
        if (part, key) not in self._unread:
            for index, values in enumerate(self._evaluator.evaluate(x)):
                if values.size:
                    self._unread[index, key] = values
            while len(self._unread) > self._MAX_UNREAD:
                self._unread.popitem(last=False)
        return self._unread.pop((part, key))


def as_inequalities(g: Array, h: Array) -> Array:
    """All constraints as values that are at most 0 when met."""
    return np.concatenate([g, abs(h) - EQUALITY_TOLERANCE], axis=-1)
