"""A user's objective and constraints, evaluated on rows of points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.ledger import read_constraints, read_objective

Function: TypeAlias = Callable[[Floats], Any]
Constraints: TypeAlias = Function | Sequence[Function] | None
Values: TypeAlias = tuple[Floats, Floats | None, Floats | None]


@dataclass(frozen=True)
class Objective:
    """Picklable whenever the user's functions are, so that it can go to worker processes."""

    fun: Function
    ineq: tuple[Function, ...]
    eq: tuple[Function, ...]
    vectorized: bool

    def __call__(self, x: Floats) -> Values:
        """(f, g, h) for the rows of x, of which there is one unless `vectorized`."""
        # Each function gets a copy: it may write to its argument.
        argument = x if self.vectorized else x[0]
        f = read_objective("The result of fun", _call("fun", self.fun, argument), len(x))
        g = _evaluate_all("ineq", self.ineq, argument, len(x))
        h = _evaluate_all("eq", self.eq, argument, len(x))
        if not self.vectorized and any(c is not None and np.isnan(c).any() for c in (g, h)):
            return np.full(1, np.nan), None, None  # A failure may be one NaN in place of a vector.
        return f, g, h


def read_functions(name: str, given: Constraints) -> tuple[Function, ...]:
    if given is None:
        return ()
    functions = tuple(given) if isinstance(given, Sequence) else (given,)
    if not all(callable(function) for function in functions):
        raise TypeError(f"{name}={given!r} is not callable: give a function or a list of them.")
    return functions


def stack(values: Sequence[Values]) -> Values:
    """The values of several calls as one."""
    f, g, h = zip(*values, strict=True)
    return np.concatenate(f), _stack_rows("ineq", g), _stack_rows("eq", h)


def _call(name: str, function: Function, argument: Floats) -> Any:
    result = function(argument.copy())
    if result is None:
        raise ValueError(f"{name} returned None: return a number, or NaN for a failure.")
    # The function may reuse its output buffer.
    return result.copy() if isinstance(result, np.ndarray) else result


def _evaluate_all(
    name: str, functions: tuple[Function, ...], argument: Floats, n: int
) -> Floats | None:
    if not functions:
        return None
    label = f"The result of {name}"
    return np.hstack([read_constraints(label, _call(name, c, argument), n) for c in functions])


def _stack_rows(name: str, rows: Sequence[Floats | None]) -> Floats | None:
    present = [row for row in rows if row is not None]
    counts = sorted({row.shape[1] for row in present})
    if len(counts) > 1:
        raise ValueError(
            f"{name} returned {counts[0]} values at one point and {counts[-1]} at another: "
            "return the same constraints every time."
        )
    if not present:
        return None
    failed = np.full((1, counts[0]), np.nan)
    return np.concatenate([failed if row is None else row for row in rows])
