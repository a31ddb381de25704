"""What a run has found: its best point with one objective, its front with several."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from meta_adapters.bench.metrics import targets_reached
from meta_adapters.bench.suites import Case
from meta_adapters.problems.front import nondominated, thinned
from meta_adapters.problems.problem import Array

_CHECKPOINTS_PER_DECADE = 20
# A front is stored for plots, or else to be scored later against the other runs' fronts.
_POINTS_DRAWN, _POINTS_SCORED = 100, 1_000


class Outcome(NamedTuple):
    """The objectives and the total violation of some points."""

    values: Array
    violation: Array


class BestPoint:
    """The true value of the point that has looked best, until another is recommended."""

    def __init__(self, case: Case) -> None:
        self._problem, self._task = case.problem, case.task
        self.violation = math.inf if case.problem.n_ineq + case.problem.n_eq else 0.0
        self._point = None
        self._best_seen = math.inf, math.inf
        self._held: dict[int, float] = {}

    def add(self, counts: Sequence[int], points: Any, true: Outcome, seen: Outcome) -> None:
        """`counts` has the evaluations spent once each point is known."""
        values = seen.values.tolist()
        for row, violation in enumerate(seen.violation.tolist()):
            failed = not math.isfinite(values[row])
            if (key := (violation, math.inf if failed else values[row])) < self._best_seen:
                self._best_seen, value = key, math.inf if failed else true.values[row]
                self._hold(counts[row], points[row], value, true.violation[row])

    def recommend(self, count: int, points: Any, true: Outcome) -> None:
        self._hold(count, points[0], true.values[0], true.violation[0])

    def fields(self, count: int) -> dict[str, Any]:
        """The trace keeps each first hit of a target, and 20 improvements a decade for curves."""
        if self._point is None:
            return {"x": None, "trace": []}
        counts, values = np.array(list(self._held.items())).T
        keep = np.diff(np.ceil(np.log10(counts) * _CHECKPOINTS_PER_DECADE), append=np.inf) > 0
        keep[0] = True
        if self._problem.best_known is not None:
            keep |= np.diff(targets_reached(values - self._problem.best_known), prepend=0) != 0
        trace = [entry for entry, kept in zip(self._held.items(), keep, strict=True) if kept]
        return {"x": self._point, "trace": trace}

    def _hold(self, count: int, point: Any, value: float, violation: float) -> None:
        self.violation, self._point = float(violation), None
        if violation == 0 and math.isfinite(value):
            self._point, self._held[count] = self._describe(point), float(value)

    def _describe(self, x: Array | dict[str, Any]) -> Any:
        if isinstance(x, dict):
            return x
        lower, upper = self._problem.bounds.T
        round_off = 1e-12 * (abs(lower) + abs(upper))
        if not ((lower - round_off <= x) & (x <= upper + round_off)).all():
            raise ValueError(f"the entrant left the bounds: {x.tolist()}")
        return self._task.decode(x) if self._task else self._problem.rounded(x).tolist()


class BestTradeOffs:
    """The true values of the points that look non-dominated, until others are recommended."""

    def __init__(self, case: Case, budget: int) -> None:
        self._best, self._bounds = case.problem.best_front, case.problem.bounds
        self.violation = math.inf
        self._true, self._seen = np.full((2, budget, case.problem.n_obj), np.nan)
        self._recommended: Array | None = None

    def add(self, counts: Sequence[int], points: Array, true: Outcome, seen: Outcome) -> None:
        self.violation = float(np.fmin.reduce(true.violation, initial=self.violation))
        rows = np.array(counts, int) - 1
        self._true[rows] = self._usable(points, true)
        self._seen[rows] = self._usable(points, seen)

    def recommend(self, count: int, points: Array, true: Outcome) -> None:
        self._recommended = self._usable(points, true)

    def fields(self, count: int) -> dict[str, Any]:
        """The trace has the missing share at the end, at half of the run, a quarter and so on."""
        front = self._front(count) if self._recommended is None else self._recommended
        front = front[nondominated(front)]
        if self._best is None:
            found = thinned(front, _POINTS_SCORED).tolist()
            return {"x": None, "trace": [], "front": found, "missing": None if found else 1.0}
        earlier = [count >> halvings for halvings in range(count.bit_length() - 1, 0, -1)]
        trace = [(spent, self._best.missing(self._front(spent))) for spent in earlier]
        missing = self._best.missing(front)
        trace += [(count, missing)] * bool(count)
        drawn = thinned(self._best.scale(front), _POINTS_DRAWN).round(4).tolist()
        return {"x": None, "trace": trace, "front": drawn, "missing": missing, "best_known": 0.0}

    def _front(self, count: int) -> Array:
        return np.asarray(self._true[:count][nondominated(self._seen[:count])])

    def _usable(self, points: Array, outcome: Outcome) -> Array:
        lower, upper = self._bounds.T
        counts = ((lower <= points) & (points <= upper)).all(axis=1) & (outcome.violation == 0)
        return np.where(counts[:, None], outcome.values, np.nan)
