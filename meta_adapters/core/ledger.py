"""The record of a run: checks told values, and keeps the best point and the front."""

import math

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Floats
from meta_adapters.core.checks import as_floats
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.front import MAX_OBJECTIVES, Archive
from meta_adapters.core.points import Points

SLACKEST = -1e50  # An inequality that is switched off with −inf is a number to the search.


class Ledger:
    def __init__(
        self,
        feasibility: Feasibility,
        n_constraints: tuple[int, int] | None = None,
        best: Points | None = None,
    ) -> None:
        self.feasibility = feasibility
        self.n_constraints = n_constraints
        # The counts may change until an evaluation succeeds: a failed one need not bring values.
        self.is_settled = best is not None and not best.rank().failed
        self.best = best
        self.n_objectives = best.n_objectives if best else 1
        self.archive: Archive | None = None  # With several objectives.

    def read(self, x: Floats, f: ArrayLike, g: ArrayLike | None, h: ArrayLike | None) -> Points:
        """Check and score results, changing nothing."""
        n, dim = x.shape
        values, others = self._objectives(f, n)
        is_unconstrained = g is None and h is None and self.n_constraints == (0, 0)
        # The usual case, in few steps. `argmin` finds a NaN if there is one.
        if is_unconstrained and others is None and n and not math.isnan(values[values.argmin()]):
            table = np.zeros((n, 2 + dim))
            table[:, 1], table[:, 2:] = values, x
            return Points(table, dim)
        failed = np.isnan(values)
        n_failed = np.count_nonzero(failed)
        if is_unconstrained:
            points = Points(np.zeros((n, 2 + dim)), dim)
        else:
            points = self._constrained_table(n, dim, g, h, all_failed=bool(n_failed == n))
            failed |= np.isnan(points.constraints).any(axis=1)
            n_failed = np.count_nonzero(failed)
        points.table[:, 1] = values
        points.table[:, 2 : 2 + dim] = x
        if n_failed:
            points.table[failed, :2] = np.inf
        if others is None:
            return points
        table = np.concatenate([points.table, np.where(failed[:, None], np.inf, others)], axis=1)
        return Points(table, dim, points.n_ineq, 1 + others.shape[1])

    def _objectives(self, f: ArrayLike, n: int) -> tuple[Floats, Floats | None]:
        """The first objective, NaN where any is, and the others if there are any."""
        is_plain = type(f) is np.ndarray and f.shape == (n,) and f.dtype == np.float64
        if is_plain and self.n_objectives == 1:
            return f, None  # type: ignore[return-value]
        values = read_objectives("f", f, n)
        is_bare = values.shape[1] == 1 < self.n_objectives  # An infinity is then a failure too.
        failed = ~(values[:, 0] < np.inf) if is_bare else np.isnan(values).any(axis=1)
        if failed.all() and (self.is_settled or values.shape[1] == 1):
            values = np.full((n, self.n_objectives), np.nan)
        elif self.is_settled and values.shape[1] != self.n_objectives:
            raise ValueError(
                f"f has {values.shape[1]} objectives per point, but earlier results had "
                f"{self.n_objectives}: give the same objectives every time."
            )
        first = np.where(failed, np.nan, values[:, 0])
        return first, values[:, 1:] if values.shape[1] > 1 else None

    def _constrained_table(
        self, n: int, dim: int, g: ArrayLike | None, h: ArrayLike | None, all_failed: bool
    ) -> Points:
        ineq, eq = read_constraints("g", g, n), read_constraints("h", h, n)
        counts = self.n_constraints or (0, 0)
        is_odd = (ineq.shape[1], eq.shape[1]) != counts
        if all_failed and is_odd and (self.is_settled or not ineq.size + eq.size):
            ineq, eq = (np.full((n, count), np.nan) for count in counts)
        for name, given, count in zip("gh", (ineq, eq), counts, strict=True):
            if given.shape[1] != count and self.is_settled:
                raise ValueError(
                    f"{name} has {given.shape[1]} constraints per point, but earlier results had "
                    f"{count}: give the same constraints every time."
                )
        table = np.concatenate([np.zeros((n, 2 + dim)), np.maximum(ineq, SLACKEST), eq], axis=1)
        if ineq.size or eq.size:
            table[:, 0] = self.feasibility.violation(ineq, eq)
        return Points(table, dim, ineq.shape[1])

    def offer(self, points: Points) -> None:
        """Keep the best of `points` if it beats the best so far."""
        row = (key := points.key).argmin()
        if self.best is None or key[row] < self.best.key[0]:
            table = points.table[row : row + 1].copy()
            self.best = Points(table, points.dim, points.n_ineq, points.n_objectives)
        if self.archive is not None:
            self.archive.waiting.append(points.copy())
            # The best stands in for an empty front, so the other objectives break its ties.
            if tied := points[key == self.best.key[0]]:
                tied = Points.join([self.best, tied])
                self.best = tied.take(np.lexsort(tied.objectives.T[::-1])[:1])


def read_objective(name: str, f: object, n: int) -> Floats:
    values = f if type(f) is np.ndarray and f.dtype == np.float64 else as_floats(name, f)
    if values.shape == (n,):
        return values
    if values.shape == (n, 1) or (n == 1 and values.size == 1):
        return values.reshape(n)
    raise ValueError(
        f"{name} has shape {values.shape} for {n} point(s): give one number per point, "
        f"shape ({n},). Several objectives need Prism, through meta_adapters.pareto."
    )


def read_objectives(name: str, f: object, n: int) -> Floats:
    """Shape (n, objectives). In a list of rows, one NaN or inf may stand for a failed row."""
    if isinstance(f, list | tuple) and len(f) == n > 1 and not all(type(v) is float for v in f):
        rows = [as_floats(name, row) for row in f]
        failed = max(rows, key=np.size) * np.nan
        f = [failed if row.size == 1 < failed.size and not row < np.inf else row for row in rows]
    values = as_floats(name, f)
    if n == 1 and values.size in (1, max(values.shape, default=0)):
        values = values.reshape(1, values.size)
    elif values.shape == (n,):
        values = values[:, None]
    if values.ndim != 2 or len(values) != n or not values.shape[1]:
        raise ValueError(
            f"{name} has shape {values.shape} for {n} point(s): give one number per point, "
            f"shape ({n},), or a row of objectives per point, shape ({n}, m)."
        )
    if values.shape[1] > MAX_OBJECTIVES:
        raise ValueError(
            f"{name} has {values.shape[1]} objectives per point, above the limit of "
            f"{MAX_OBJECTIVES}: combine some, or make constraints of them."
        )
    return values


def read_constraints(name: str, constraints: object, n: int) -> Floats:
    if constraints is None:
        return np.empty((n, 0))
    values = as_floats(name, constraints)
    if values.ndim == 2 and len(values) == n:
        return values
    if values.ndim < 2 and (n == 1 or values.size in (0, n)):
        return values.reshape(n, values.size // n)
    raise ValueError(
        f"{name} has shape {values.shape} for {n} point(s): give one row of constraint values "
        f"per point, shape ({n}, m)."
    )
