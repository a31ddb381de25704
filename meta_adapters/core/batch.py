"""What `ask` hands out and what a search reports."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Floats, Ints

NONE = -1  # In a ticket: no round, no slot or no member.
SHOWN_VALUES = 40

StopReason: TypeAlias = Literal["budget", "target", "max_time", "callback", "exception"]


@dataclass(eq=False)
class Batch:
    """Points to evaluate: `x` has shape (n, dim). With named variables, `params` has a dict each.

    Index it like an array to tell a part (`batch[3]`, `batch[:5]`, `batch[mask]`).
    Each row of `tickets` is (round, slot, member). It says what the point was proposed for,
    so the optimizer stores nothing about outstanding points.
    """

    x: Floats
    tickets: Ints
    params: Any = None
    coordinates: Floats | None = field(default=None, repr=False)  # As the search has `x`.

    @staticmethod
    def join(parts: Sequence["Batch"]) -> "Batch":
        """One batch with the rows of several."""
        x = np.concatenate([part.x for part in parts])
        joined = Batch(x, np.concatenate([part.tickets for part in parts]))
        if parts[0].coordinates is not None:
            joined.params = [point for part in parts for point in part.params]
            joined.coordinates = np.concatenate([np.asarray(part.coordinates) for part in parts])
        return joined

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: ArrayLike | slice) -> "Batch":
        index = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        if not isinstance(index, slice) and not index.size:
            index = slice(0)
        part = Batch(self.x[index], self.tickets[index])
        if self.coordinates is not None:
            part.params = [self.params[row] for row in np.arange(len(self))[index]]
            part.coordinates = self.coordinates[index]
        return part

    def __iter__(self) -> Iterator["Batch"]:
        return (self[row : row + 1] for row in range(len(self)))


class Outcome:
    """What a run adds to a result is no field of it, so `astuple` and the constructor stay."""

    stop_reason: StopReason | None = None  # None while the run goes on, and with ask and tell.
    params: Any = None  # With named variables, `x` as a dict, or a front's rows as a list of them.

    def __repr__(self: Any) -> str:
        names = [each.name for each in fields(self)] + ["stop_reason"] * bool(self.stop_reason)
        names = ["params"] * isinstance(self.params, dict) + names
        shown = ", ".join(f"{name}={_brief(getattr(self, name))}" for name in names)
        return f"{type(self).__name__}({shown})"


def _brief(value: object) -> str:
    """A front's rows would fill many screens."""
    is_table = isinstance(value, np.ndarray) and value.ndim > 1
    with np.printoptions(threshold=SHOWN_VALUES) if is_table else contextlib.nullcontext():
        return repr(value)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Outcome):
    """The best point evaluated, feasibility first, and the number of evaluations so far.

    `fun` is its value, which is NaN if every evaluation failed. `violation` is its total violation
    of the constraints. With named variables, `params` is `x` as a dict. `stop_reason` is "budget",
    "target", "max_time", "callback" or "exception", and None while a run goes on.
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

    @property
    def history(self) -> Floats:
        """From `minimize`, a row per improvement: evaluations, value, violation."""
        rows: Floats = vars(self).get("_history", np.empty((0, 3)))
        return rows
