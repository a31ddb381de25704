"""A user's objective and constraints, evaluated on rows of points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ledger import read_constraints, read_objective

Function: TypeAlias = Callable[..., Any]
Constraints: TypeAlias = Function | Sequence[Function] | None
Values: TypeAlias = tuple[Floats, Floats | None, Floats | None]

_FLOAT = np.dtype(float)


@dataclass(frozen=True)
class Objective:
    """Picklable whenever the user's functions are, so that it can go to worker processes."""

    fun: Function
    ineq: tuple[Function, ...]
    eq: tuple[Function, ...]
    args: tuple[Any, ...]
    vectorized: bool

    def __call__(self, x: Floats) -> Values:
        """(f, g, h) for the rows of x, of which there is one unless `vectorized`."""
        argument, n = x if self.vectorized else x[0], len(x)
        # The function may write to its argument, and reuse its output buffer.
        f = self.fun(argument.copy(), *self.args)
        if type(f) is np.ndarray and f.shape == (n,) and f.dtype is _FLOAT:
            f = f.copy()
        elif isinstance(f, float) and n == 1:
            f = np.array([f])
        else:
            f = read_objective("The result of fun", _not_none("fun", f), n).copy()
        if not (self.ineq or self.eq):
            return f, None, None
        g = self._constraints("ineq", self.ineq, argument, n)
        h = self._constraints("eq", self.eq, argument, n)
        if not self.vectorized and any(c is not None and np.isnan(c).any() for c in (g, h)):
            return np.full(1, np.nan), None, None  # A failure may be one NaN in place of a vector.
        return f, g, h

    def _constraints(
        self, name: str, functions: tuple[Function, ...], argument: Floats, n: int
    ) -> Floats | None:
        if not functions:
            return None
        results = (_not_none(name, c(argument.copy(), *self.args)) for c in functions)
        return np.hstack([read_constraints(f"The result of {name}", c, n).copy() for c in results])


def read_functions(name: str, given: Constraints) -> tuple[Function, ...]:
    if given is None:
        return ()
    functions = tuple(given) if isinstance(given, Sequence) else (given,)
    if not all(callable(function) for function in functions):
        raise TypeError(f"{name}={given!r} is not callable: give a function or a list of them.")
    return functions


def stack(values: Sequence[Values], strict: bool = True) -> Values:
    """The values of several calls as one. A failure's constraints may be missing, or else of
    another number unless `strict`."""
    f, g, h = zip(*values, strict=True)
    return np.concatenate(f), _stack_rows("ineq", g, f, strict), _stack_rows("eq", h, f, strict)


def ranks(values: Values, rule: Feasibility) -> Floats:
    """Rows of (violation, value), both infinite for a failure."""
    f, g, h = values
    none = np.empty((len(f), 0))
    g, h = none if g is None else g, none if h is None else h
    table = np.column_stack([rule.violation(g, h), f])
    table[np.isnan(np.column_stack([f, g, h])).any(axis=1)] = np.inf
    return table


def _not_none(name: str, result: object) -> object:
    if result is None:
        raise ValueError(f"{name} returned None: return a number, or NaN for a failure.")
    return result


def _stack_rows(
    name: str, parts: Sequence[Floats | None], f: Sequence[Floats], strict: bool
) -> Floats | None:
    counts = sorted({part.shape[1] for part in parts if part is not None})
    if not counts:
        return None
    if strict and len(counts) > 1:
        raise ValueError(
            f"{name} returned {counts[0]} values at one point and {counts[-1]} at another: "
            "return the same constraints every time."
        )
    width = counts[-1]
    return np.concatenate(
        [
            np.full((len(own), width), np.nan) if part is None or part.shape[1] < width else part
            for part, own in zip(parts, f, strict=True)
        ]
    )
