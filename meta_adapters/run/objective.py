"""A user's objective and constraints, evaluated on rows of points."""

import traceback
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.ledger import read_constraints, read_objective, read_objectives
from meta_adapters.core.space import Layout
from meta_adapters.run.values import Values, blanked, failures

Function: TypeAlias = Callable[..., Any]
Constraints: TypeAlias = Function | Sequence[Function] | None

_FLOAT = np.dtype(float)


class Caught(tuple[Floats, Floats | None, Floats | None]):
    """The values of a call that raised. The exception is text, which any worker can send back."""

    text = ""


class _CaughtError(Exception):
    """Sets what the user's functions raise apart from our complaints about their results."""


class Objective:
    """Picklable whenever the user's functions are, so that it can go to worker processes."""

    def __init__(self, given: SimpleNamespace, several: bool, layout: Layout | None) -> None:
        if not callable(given.fun):
            raise TypeError(f"fun={given.fun!r} is not callable: give a function of one point.")
        self.fun, self.catch = given.fun, _exceptions(given.catch)
        self.ineq, self.eq = _functions("ineq", given.ineq), _functions("eq", given.eq)
        self.args = given.args if isinstance(given.args, tuple) else (given.args,)  # As scipy does.
        self.vectorized, self.several, self.layout = given.vectorized, several, layout
        self._is_plain = not (self.args or self.catch or layout)

    def __call__(self, x: Floats) -> Values:
        """The values for the rows of x, of which there is one unless `vectorized`."""
        n = len(x)
        try:
            if self._is_plain:  # One call less, which shows beside a fast function.
                f = self.fun(x.copy() if self.vectorized else x[0].copy())
            else:
                f = self._call(self.fun, x)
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
            return f, self._constraints("ineq", self.ineq, x), self._constraints("eq", self.eq, x)
        except _CaughtError as error:
            g, h = (np.full((n, 1), np.nan) if c else None for c in (self.ineq, self.eq))
            caught = Caught((np.full((n, 1) if self.several else n, np.nan), g, h))
            caught.text = str(error)
            return caught

    def _call(self, function: Function, x: Floats) -> Any:
        """The function may write to its argument, and reuse its output buffer."""
        argument: Any
        if self.layout is None:
            argument = x.copy() if self.vectorized else x[0].copy()
        else:
            argument = self.layout.columns(x) if self.vectorized else self.layout.params(x)[0]
        try:
            return function(argument, *self.args)
        except self.catch as error:
            *_, place = traceback.extract_tb(error.__traceback__)
            said = "".join(traceback.format_exception_only(error)).strip()
            raise _CaughtError(f"{said} ({place.filename}, line {place.lineno})") from None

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

    def _constraints(self, name: str, functions: tuple[Function, ...], x: Floats) -> Floats | None:
        if not functions:
            return None
        n, results = len(x), (_not_none(name, self._call(c, x)) for c in functions)
        return np.hstack([read_constraints(f"The result of {name}", c, n).copy() for c in results])


def _functions(name: str, given: Constraints) -> tuple[Function, ...]:
    if given is None:
        return ()
    functions = tuple(given) if isinstance(given, Sequence) else (given,)
    if not all(callable(function) for function in functions):
        raise TypeError(f"{name}={given!r} is not callable: give a function or a list of them.")
    return functions


def _exceptions(given: Any) -> tuple[type[BaseException], ...]:
    classes = tuple(given) if isinstance(given, tuple | list) else () if given is None else (given,)
    for each in classes:
        is_exception = isinstance(each, type) and issubclass(each, BaseException)
        if not is_exception or issubclass(KeyboardInterrupt, each):
            raise TypeError(
                f"catch={given!r} is not allowed: give a class of exceptions, such as "
                "RuntimeError, or a tuple of them. Ctrl-C cannot be caught."
            )
    return classes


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
