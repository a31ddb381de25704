"""scipy's objective and constraints, as the three functions that `minimize` takes."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.ledger import read_objective
from meta_adapters.scipy.space import Constraint


class Model:
    """Calls each of the user's functions once a point, and pickles whenever they do.

    One constraint may hold inequalities and equalities, and may decide whether the objective is
    called. So `objective`, which `minimize` calls first, evaluates them all, and the other two
    hand out what it left for their thread.
    """

    def __init__(
        self, fun: Callable[..., Any], jac: Any, args: Any, constraints: list[Constraint]
    ) -> None:
        # For jac=True scipy wraps fun in a cache, which threads would share. Undo that.
        self.gives_gradient = getattr(jac, "__self__", None) is fun and _is_scipys(fun)
        self.fun = vars(fun)["fun"] if self.gives_gradient else fun
        self.args = args if isinstance(args, tuple) else (args,)
        self.constraints = constraints
        self.is_guarded = any(constraint.guards for constraint in constraints)
        self.has_equality = any((each.lower == each.upper).any() for each in constraints)
        self.has_inequality = any((each.lower < each.upper).any() for each in constraints)
        self._latest: dict[int, tuple[Floats, Floats]] = {}

    def objective(self, x: Floats) -> Any:
        """The value at a point, or the values at rows of points."""
        if not self.constraints:
            return self._call(x)
        rows = np.atleast_2d(x)
        # Unless they guard it, constraints come second: they often read what the objective left.
        f = None if self.is_guarded else self._call(x.copy())
        g, h, allowed = zip(*map(self._limits, rows), strict=True)
        self._latest[threading.get_ident()] = _table(g), _table(h)
        if not self.is_guarded:
            return f
        if x.ndim == 1:
            return self._call(x) if allowed[0] else np.inf
        f, chosen = np.full(len(x), np.inf), np.flatnonzero(allowed)
        if len(chosen):
            f[chosen] = read_objective("The result of fun", self._call(x[chosen]), len(chosen))
        return f

    def inequalities(self, x: Floats) -> Floats:
        return self._latest[threading.get_ident()][0]

    def equalities(self, x: Floats) -> Floats:
        return self._latest[threading.get_ident()][1]

    def largest_violation(self, x: Floats) -> float:
        g, h, _ = self._limits(x)
        return float(np.concatenate([g, np.abs(h)]).max(initial=0.0))

    def _call(self, x: Floats) -> Any:
        result = self.fun(x, *self.args)
        return result[0] if self.gives_gradient else result

    def _limits(self, x: Floats) -> tuple[Floats, Floats, bool]:
        g, h, allowed = zip(*(constraint(x) for constraint in self.constraints), strict=True)
        return np.concatenate(g), np.concatenate(h), all(allowed)


def _is_scipys(fun: object) -> bool:
    return type(fun).__module__.startswith("scipy.optimize.")


def _table(rows: tuple[Floats, ...]) -> Floats:
    """A failure may be one NaN in place of a vector."""
    width = max(map(len, rows))
    return np.array([np.full(width, np.nan) if np.isnan(row).any() else row for row in rows])
