"""The record of a run: checks told values and keeps the best point."""

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Floats
from meta_adapters.core.checks import as_floats
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points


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

    def read(self, x: Floats, f: ArrayLike, g: ArrayLike | None, h: ArrayLike | None) -> Points:
        """Check and score results, changing nothing."""
        n, dim = x.shape
        values = read_objective("f", f, n)
        failed = np.isnan(values)
        n_failed = np.count_nonzero(failed)
        if g is None and h is None and self.n_constraints == (0, 0):
            points = Points(np.zeros((n, 2 + dim)), dim)
        else:
            points = self._constrained_table(n, dim, g, h, all_failed=bool(n_failed == n))
            failed |= np.isnan(points.constraints).any(axis=1)
            n_failed = np.count_nonzero(failed)
        points.table[:, 1] = values
        points.table[:, 2 : 2 + dim] = x
        if n_failed:
            points.table[failed, :2] = np.inf
        return points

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
        table = np.concatenate([np.zeros((n, 2 + dim)), ineq, eq], axis=1)
        if ineq.size or eq.size:
            table[:, 0] = self.feasibility.violation(ineq, eq)
        return Points(table, dim, ineq.shape[1])

    def offer(self, points: Points) -> None:
        """Keep the best of `points` if it beats the best so far."""
        row = points.key.argmin()
        if self.best is None or points.key[row] < self.best.key[0]:
            self.best = Points(points.table[row : row + 1].copy(), points.dim, points.n_ineq)


def read_objective(name: str, f: object, n: int) -> Floats:
    values = f if type(f) is np.ndarray and f.dtype == np.float64 else as_floats(name, f)
    if values.shape == (n,):
        return values
    if values.shape == (n, 1) or (n == 1 and values.size == 1):
        return values.reshape(n)
    raise ValueError(
        f"{name} has shape {values.shape} for {n} point(s): give one number per point, "
        f"shape ({n},). Several objectives are not supported; combine them into one."
    )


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
