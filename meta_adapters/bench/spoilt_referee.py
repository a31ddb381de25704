"""The referee of a race on spoilt values, where the recommended point counts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.bench.referee import Array, BudgetSpent, Point, Recommendation, Referee
from meta_adapters.bench.spoil import Spoil

_SPOIL_STREAM = 3


class SpoiltReferee(Referee):
    """Until the entrant recommends a point, the one that looked best to it stands in.

    With `retry`, a call that fails at random is repeated until it works, and each try is charged.
    """

    wants_recommendation = True

    def __init__(self, spoil: Spoil, seed: int, retry: bool, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.real_noise = spoil.kind == "noise" or self._source.noisy
        self._spoil, self._retry = spoil, retry
        self._rng = np.random.default_rng([seed, _SPOIL_STREAM])
        self._best_seen = (np.inf, np.inf)

    def evaluate(self, x: ArrayLike) -> tuple[Array, Array, Array]:
        asked, rate = np.asarray(x, dtype=float), self._spoil.failure_rate
        tries = self._rng.geometric(1 - rate * self._retry, len(asked))
        counts = self.evaluations + tries.cumsum()
        points = asked[counts <= self.budget]
        self._charge(min(int(tries.sum()), self.remaining))
        if not len(points):
            raise BudgetSpent
        f, g, h = self._source.evaluate(points)
        true = f if self._exact is None else self._exact.evaluate(points)[0]
        true_violation = self._violation(g, h)
        if self._source.best_known is not None and not self.constrained:
            # Relative errors then act alike on all problems, and do not vanish at the optimum.
            f = 1 + (f - self._source.best_known)
        rows = zip(np.column_stack([f, g, h]), self._rounded(points) + 0.0, strict=False)
        seen = np.array([self._observe(values, point.tobytes()) for values, point in rows])
        f, g, h = seen[:, 0], seen[:, 1 : 1 + self.n_ineq], seen[:, 1 + self.n_ineq :]
        for row, key in enumerate(zip(self._violation(g, h).tolist(), f.tolist(), strict=True)):
            if self._looks_better(*key):
                self._hold(counts[row], true[row], true_violation[row], self._describe(points[row]))
        if len(points) < len(asked):
            raise BudgetSpent
        return f, g, h

    def evaluate_parameters(self, parameters: dict[str, Any]) -> float:
        assert self.task is not None
        true = self.task.loss(parameters)
        self._charge(1)
        seen = float(self._observe(np.array([true]), repr(parameters).encode())[0])
        if self._looks_better(0.0, seen):
            self._hold(self.evaluations, true, 0.0, parameters)
        return seen

    def recommend(self, point: Recommendation) -> None:
        if isinstance(point, dict):
            assert self.task is not None
            self._hold(self.evaluations, self.task.loss(point), 0.0, point)
        elif point is not None:
            f, g, h = self._source.noise_free().evaluate([point])
            self._hold(self.evaluations, f[0], self._violation(g, h)[0], self._describe(point))

    def trace(self) -> list[tuple[int, float]]:
        """It ends at the recommended point's value, and is empty if that point is infeasible."""
        return [] if self.best_point is None else super().trace()

    def _observe(self, values: Array, point: bytes) -> Array:
        if not self._retry and self._rng.random() < self._spoil.failure_rate:
            return np.full(len(values), np.nan)
        return self._spoil.distort(values, point, self._rng)

    def _looks_better(self, violation: float, value: float) -> bool:
        better = bool(np.isfinite(value)) and (violation, value) < self._best_seen
        if better:
            self._best_seen = violation, value
        return better

    def _hold(self, count: int, value: float, violation: float, point: Point) -> None:
        self.least_violation = float(violation)
        if self._improvements and self._improvements[-1][0] == count:
            self._improvements.pop()
        if violation == 0 and np.isfinite(value):
            self._improve(int(count), float(value), point)
        else:
            self.best_value, self.best_point = np.inf, None
