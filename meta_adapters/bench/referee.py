"""Counts evaluations outside the optimizer and keeps the best feasible value so far."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meta_adapters.bench.clock import Clock
from meta_adapters.problems import Problem

if TYPE_CHECKING:
    from meta_adapters.bench.tuning.space import Task

Array = NDArray[np.float64]
Point = list[float] | dict[str, Any]
# A point, a tuning task's parameters, or None for the point that looked best.
Recommendation = Array | dict[str, Any] | None

EQUALITY_TOLERANCE = 1e-4
TARGETS = 10.0 ** (np.arange(10, -41, -1) / 5)
_CHECKPOINTS_PER_DECADE = 20


class BudgetSpent(BaseException):
    """Ends a run. It is no `Exception`, so a framework's error handling lets it through."""


class Referee(Problem):
    """The problem as an entrant sees it: no known optimum, and no evaluation past the budget.

    An inequality counts as met up to `slack`.
    """

    wants_recommendation = False
    real_noise = False

    def __init__(
        self,
        source: Problem,
        budget: int,
        task: Task | None = None,
        slack: float = 0.0,
        clock: Clock | None = None,
    ) -> None:
        super().__init__(source.name, self._values, source.bounds, integrality=source.integrality)
        self.n_ineq, self.n_eq = source.n_ineq, source.n_eq
        self.constrained = self.n_ineq + self.n_eq > 0
        self.budget, self.task = budget, task
        self.clock = clock or Clock()
        self.evaluations = 0
        self.best_value = math.inf
        self.best_point: Point | None = None
        self.least_violation = math.inf if self.constrained else 0.0
        self._source, self._slack = source, slack
        self._exact = source.noise_free() if source.noisy else None
        self._improvements: list[tuple[int, float]] = []

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    def evaluate(self, x: ArrayLike) -> tuple[Array, Array, Array]:
        """Evaluate the rows that the budget covers; raise `BudgetSpent` if there were more."""
        asked = np.asarray(x, dtype=float)
        if not self.remaining:
            raise BudgetSpent
        points = asked[: self.remaining]
        f, g, h = self._source.evaluate(points)
        scores = f if self._exact is None else self._exact.evaluate(points)[0]
        if self.constrained:
            violation = self._violation(g, h)
            self.least_violation = min(self.least_violation, float(np.fmin.reduce(violation)))
            scores = np.where(violation == 0, scores, np.inf)
        first = self.evaluations + 1
        self._charge(len(points))
        for row in (scores < self.best_value).nonzero()[0].tolist():
            if -math.inf < scores[row] < self.best_value:
                self._improve(first + row, float(scores[row]), self._describe(points[row]))
        if len(points) < len(asked):
            raise BudgetSpent
        return f, g, h

    def evaluate_parameters(self, parameters: dict[str, Any]) -> float:
        """Evaluate a tuning task on named parameters, as optuna proposes them."""
        assert self.task is not None
        loss = self.task.loss(parameters)
        self._charge(1)
        if loss < self.best_value:
            self._improve(self.evaluations, loss, parameters)
        return loss

    def train(self, parameters: dict[str, Any]) -> Iterator[float]:
        """A task's loss after each epoch, at one evaluation each. Only the last epoch scores."""
        assert self.task is not None
        for epoch, loss in enumerate(self.task.curve(parameters), 1):
            if not self.remaining:
                raise BudgetSpent
            self._charge(1)
            if epoch == self.task.epochs and loss < self.best_value:
                self._improve(self.evaluations, loss, parameters)
            yield loss

    def recommend(self, point: Recommendation) -> None:
        """With values as they are, the best point evaluated counts, whatever is recommended."""

    def trace(self) -> list[tuple[int, float]]:
        """The improvements that matter: each first hit of a target, and 20 a decade for curves."""
        if not self._improvements:
            return []
        counts, values = np.array(self._improvements).T
        checkpoint = np.ceil(np.log10(counts) * _CHECKPOINTS_PER_DECADE)
        keep = np.diff(checkpoint, append=np.inf) > 0
        keep[0] = True
        if self._source.best_known is not None:
            keep |= np.diff(targets_reached(values - self._source.best_known), prepend=0) != 0
        return [entry for entry, kept in zip(self._improvements, keep, strict=True) if kept]

    def _values(self, x: Array) -> Array:
        return self.evaluate(x)[0]

    def _charge(self, evaluations: int) -> None:
        self.evaluations += evaluations
        if self.clock.batched:
            self.clock.run_batch(evaluations)

    def _violation(self, g: Array, h: Array) -> Array:
        return total_violation(g - self._slack, h)

    def _rounded(self, x: Array) -> Array:
        return x if self.integrality is None else np.where(self.integrality, x.round(), x)

    def _improve(self, count: int, value: float, point: Point) -> None:
        self._improvements.append((count, value))
        self.best_value, self.best_point = value, point

    def _describe(self, x: Array) -> Point:
        lower, upper = self.bounds.T
        round_off = 1e-12 * (abs(lower) + abs(upper))
        if not ((lower - round_off <= x) & (x <= upper + round_off)).all():
            raise ValueError(f"the entrant left the bounds: {x.tolist()}")
        if self.task is not None:
            return self.task.decode(x)
        return list(self._rounded(x).tolist())


class Parts:
    """Serves f, g and h as separate functions, at the price of one evaluation for all three."""

    # scipy's DE never reads f at an infeasible point, so unread parts must expire.
    _MAX_UNREAD = 20_000

    def __init__(self, referee: Referee) -> None:
        self._referee = referee
        self._unread: OrderedDict[tuple[int, bytes], Array] = OrderedDict()

    def f(self, x: Array) -> Array:
        return self._read(0, x) if self._referee.constrained else self._referee.evaluate(x)[0]

    def g(self, x: Array) -> Array:
        return self._read(1, x)

    def h(self, x: Array) -> Array:
        return self._read(2, x)

    def _read(self, part: int, x: Array) -> Array:
        key = x.tobytes()
        if (part, key) not in self._unread:
            for index, values in enumerate(self._referee.evaluate(x)):
                if values.size:
                    self._unread[index, key] = values
            while len(self._unread) > self._MAX_UNREAD:
                self._unread.popitem(last=False)
        return self._unread.pop((part, key))


def as_inequalities(g: Array, h: Array) -> Array:
    """All constraints as values that are at most 0 when met."""
    return np.concatenate([g, abs(h) - EQUALITY_TOLERANCE], axis=-1)


def total_violation(g: Array, h: Array) -> Array:
    violation: Array = np.maximum(as_inequalities(g, h), 0).sum(axis=-1)
    return violation


def targets_reached(errors: Array) -> NDArray[np.intp]:
    """How many of the 51 targets each error is at or below."""
    return np.searchsorted(-TARGETS, -errors, side="right")
