"""What `ask` hands out and what a search reports."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Floats, Ints

NONE = -1  # In a ticket: no round, no slot or no member.


@dataclass(eq=False, slots=True)
class Batch:
    """Points to evaluate: `x` has shape (n, dim).

    Index it like an array to tell a part (`batch[3]`, `batch[:5]`, `batch[mask]`).
    Each row of `tickets` is (round, slot, member). It says what the point was proposed for,
    so the optimizer stores nothing about outstanding points.
    """

    x: Floats
    tickets: Ints

    @staticmethod
    def join(parts: Sequence["Batch"]) -> "Batch":
        """One batch with the rows of several."""
        return Batch(
            np.concatenate([part.x for part in parts]),
            np.concatenate([part.tickets for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: ArrayLike | slice) -> "Batch":
        index = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        if not isinstance(index, slice) and not index.size:
            index = slice(0)
        return Batch(self.x[index], self.tickets[index])

    def __iter__(self) -> Iterator["Batch"]:
        return (self[row : row + 1] for row in range(len(self)))


@dataclass(frozen=True, eq=False)
class Result:
    """The best point evaluated, feasibility first, and the number of evaluations so far.

    `fun` is NaN and `feasible` False only when every evaluation failed.
    """

    x: Floats
    fun: float
    feasible: bool
    violation: float
    nfev: int

    @property
    def recommended(self) -> "Result":
        """Where the true optimum most likely is: this result, unless Prism has seen noise."""
        advised: Result = vars(self).get("_recommended", self)
        return advised
