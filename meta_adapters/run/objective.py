"""A user's objective and constraints, evaluated on rows of points."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.ledger import read_constraints, read_objective, read_objectives
from meta_adapters.run.values import Values, blanked, failures

Function: TypeAlias = Callable[..., Any]
Constraints: TypeAlias = Function | Sequence[Function] | None

_FLOAT = np.dtype(float)


class Objective:
    """Picklable whenever the user's functions are, so that it can go to worker processes."""

    def __init__(
        self, fun: Function, ineq: Any, eq: Any, args: Any, vectorized: bool, several: bool
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun={fun!r} is not callable: give a function of one point.")
        self.fun, self.ineq, self.eq = fun, _functions("ineq", ineq), _functions("eq", eq)
        self.args = args if isinstance(args, tuple) else (args,)  # As scipy does.
        self.vectorized, self.several = vectorized, several

    def __call__(self, x: Floats) -> Values:
        """The values for the rows of x, of which there is one unless `vectorized`."""
        argument, n = x if self.vectorized else x[0], len(x)
        # The function may write to its argument, and reuse its output buffer.
        f = self.fun(argument.copy(), *self.args) if self.args else self.fun(argument.copy())
        if self.several:
            f = _several(_not_none("fun", f), n).copy()
        elif type(f) is np.ndarray and f.shape == (n,) and f.dtype is _FLOAT:
            f = f.copy()
        elif isinstance(f, float) and n == 1:
            f = np.array([f])
        else:
            f = read_objective("The result of fun", _not_none("fun", f), n).copy()
        if not (self.ineq or self.eq):
            return f, None, None
        g = self._constraints("ineq", self.ineq, argument, n)
        return f, g, self._constraints("eq", self.eq, argument, n)

    def for_search(self, values: Values) -> Values:
        """Without any value of a point where a constraint is NaN. One NaN may stand for a vector
        there, which leaves the places of the others in doubt."""
        f, g, h = values
        if self.vectorized or not any(c is not None and np.isnan(c).any() for c in (g, h)):
            return values
        broken = failures((np.zeros(len(f)), g, h))
        if broken.all():
            return np.full((len(f), 1) if self.several else len(f), np.nan), None, None
        return blanked(values, broken)

    def _constraints(
        self, name: str, functions: tuple[Function, ...], argument: Floats, n: int
    ) -> Floats | None:
        if not functions:
            return None
        results = (_not_none(name, c(argument.copy(), *self.args)) for c in functions)
        return np.hstack([read_constraints(f"The result of {name}", c, n).copy() for c in results])


def _functions(name: str, given: Constraints) -> tuple[Function, ...]:
    if given is None:
        return ()
    functions = tuple(given) if isinstance(given, Sequence) else (given,)
    if not all(callable(function) for function in functions):
        raise TypeError(f"{name}={given!r} is not callable: give a function or a list of them.")
    return functions


def _not_none(name: str, result: object) -> object:
    if result is None:
        raise ValueError(f"{name} returned None: return a number, or NaN for a failure.")
    return result


def _several(result: object, n: int) -> Floats:
    f = read_objectives("The result of fun", result, n)
    if f.shape[1] > 1:
        return f
    if (f < np.inf).any():
        raise ValueError(
            f"fun returned one number per point, {np.nanmin(f)}: return a vector of objectives, "
            "or use meta_adapters.minimize for one."
        )
    return f * np.nan
