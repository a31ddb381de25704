"""Evaluated points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meta_adapters.core.arrays import Floats, Ints
from meta_adapters.core.ranking import Keys, Rank, keys_of

HUGE = 1e150  # Differences and squares of such values stay finite.


class Points:
    """A table whose rows are (violation, f, x, g, h), so that moving rows is one operation.

    A failed evaluation has infinite violation and infinite f. Of several objectives, f is the
    first, and the others end the row.
    """

    __slots__ = ("_key", "dim", "n_ineq", "n_objectives", "table")

    def __init__(self, table: Floats, dim: int, n_ineq: int = 0, n_objectives: int = 1) -> None:
        self.table = table
        self.dim = dim
        self.n_ineq = n_ineq
        self.n_objectives = n_objectives
        self._key: Keys | None = None

    def __reduce__(self) -> tuple[type["Points"], tuple[Floats, int, int, int]]:
        return Points, (self.table, self.dim, self.n_ineq, self.n_objectives)

    @staticmethod
    def join(parts: Sequence["Points"]) -> "Points":
        first, table = parts[0], np.concatenate([p.table for p in parts])
        return Points(table, first.dim, first.n_ineq, first.n_objectives)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: NDArray[Any] | slice | list[int]) -> "Points":
        return Points(self.table[rows], self.dim, self.n_ineq, self.n_objectives)

    def take(self, rows: Ints) -> "Points":
        """The same as indexing by row numbers, in a third of the time."""
        return Points(self.table.take(rows, axis=0), self.dim, self.n_ineq, self.n_objectives)

    def __setitem__(self, rows: NDArray[Any] | slice | list[int], other: "Points") -> None:
        self.table[rows] = other.table

    def copy(self) -> "Points":
        return Points(self.table.copy(), self.dim, self.n_ineq, self.n_objectives)

    @property
    def cv(self) -> Floats:
        return self.table[:, 0]

    @property
    def f(self) -> Floats:
        return self.table[:, 1]

    @property
    def x(self) -> Floats:
        return self.table[:, 2 : 2 + self.dim]

    @property
    def constraints(self) -> Floats:
        return self.table[:, 2 + self.dim : 1 - self.n_objectives or None]

    @property
    def objectives(self) -> Floats:
        """A copy, with a column for each."""
        return self.table[:, [1, *range(1 - self.n_objectives, 0)]]

    @property
    def g(self) -> Floats:
        return self.constraints[:, : self.n_ineq]

    @property
    def h(self) -> Floats:
        return self.constraints[:, self.n_ineq :]

    @property
    def key(self) -> Keys:
        if self._key is None:
            self._key = keys_of(self.table)
        return self._key

    def rank(self, row: int | np.intp = 0) -> Rank:
        return Rank.at(self.key, row)

    def at(self, x: Floats) -> "Points":
        """The same results in other coordinates."""
        table = np.concatenate([self.table[:, :2], x, self.table[:, 2 + self.dim :]], axis=1)
        return Points(np.ascontiguousarray(table), x.shape[1], self.n_ineq, self.n_objectives)

    def with_objective(self, f: Floats) -> "Points":
        """The same points and constraints, with this one objective in place of theirs."""
        return Points(
            np.column_stack([self.cv, f, self.x, self.constraints]), self.dim, self.n_ineq
        )

    def distinct(self) -> "Points":
        """Without the later rows of a point that repeats."""
        return self.take(np.sort(np.unique(self.x, axis=0, return_index=True)[1]))

    def widen(self, n_ineq: int, n_eq: int, n_objectives: int = 1) -> None:
        """Give failed points, which came without some values, columns for them."""
        constraints = self.constraints
        if (self.n_ineq, constraints.shape[1]) != (n_ineq, n_ineq + n_eq):
            constraints = np.full((len(self), n_ineq + n_eq), np.nan)
        others = np.full((len(self), n_objectives - 1), np.inf)
        self.table = np.concatenate([self.table[:, : 2 + self.dim], constraints, others], axis=1)
        self.n_ineq, self.n_objectives, self._key = n_ineq, n_objectives, None

    def order(self) -> Ints:
        """Row numbers from best to worst."""
        return self.key.argsort(kind="stable")

    def top(self, n: int = 1) -> "Points":
        return self[self.order()[:n]]

    def merit(self) -> Floats:
        """A finite number per row: f if feasible, else the worst feasible f plus the violation."""
        merit: Floats = self.f
        if np.count_nonzero(self.cv):
            feasible = self.cv == 0
            usable = merit[feasible & np.isfinite(merit)]
            merit = np.where(feasible, merit, (usable.max() if len(usable) else 0.0) + self.cv)
        if len(merit) and merit[merit.argmin()] >= -HUGE and merit[merit.argmax()] <= HUGE:
            return merit.copy()
        return np.minimum(np.maximum(merit, -HUGE), HUGE)


def place_in_group(groups: Ints) -> Ints:
    """For sorted group labels, each row's position within its group: 0, 1, 2, 0, 1, ..."""
    return np.arange(len(groups)) - groups.searchsorted(groups)


def best_per_group(points: Points, groups: Ints) -> Ints:
    """The row of each group's best point, by ascending group."""
    order = np.lexsort((points.f, points.cv, groups))
    rows: Ints = order[place_in_group(groups[order]) == 0]
    return rows
