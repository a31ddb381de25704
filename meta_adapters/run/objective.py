"""A user's objective and constraints, evaluated on rows of points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ledger import read_constraints, read_objective, read_objectives

Function: TypeAlias = Callable[..., Any]
Constraints: TypeAlias = Function | Sequence[Function] | None
# (f, g, h), with a row per point. f is flat for one objective. A failure's rows may be short.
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
    several: bool  # Whether `fun` gives several objectives.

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
    objectives = np.concatenate(f) if f[0].ndim == 1 else _stack_rows("fun", f, values)
    assert objectives is not None
    return objectives, _stack_rows("ineq", g, values), _stack_rows("eq", h, values)


def select(values: Values, rows: Ints | slice) -> Values:
    f, g, h = values
    return f[rows], None if g is None else g[rows], None if h is None else h[rows]


def blanked(values: Values, rows: Bools) -> Values:
    """With these rows as failures that brought no values."""
    f, g, h = (None if part is None else np.where(rows, np.nan, part.T).T for part in values)
    assert f is not None
    return f, g, h


def failures(values: Values) -> Bools:
    parts = [part for part in values if part is not None]
    return np.asarray(np.isnan(np.column_stack(parts)).any(axis=1))


def ranks(values: Values, rule: Feasibility) -> Floats:
    """Rows of (violation, first objective), both infinite for a failure."""
    f, g, h = values
    table, none = np.zeros((len(f), 2)), np.empty((len(f), 0))
    if g is not None or h is not None:
        table[:, 0] = rule.violation(none if g is None else g, none if h is None else h)
    table[:, 1] = f if f.ndim == 1 else f[:, 0]
    table[failures(values)] = np.inf
    return table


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


def _stack_rows(
    name: str, parts: Sequence[Floats | None], values: Sequence[Values]
) -> Floats | None:
    counts = {None if part is None else part.shape[1] for part in parts}
    if len(counts) == 1:
        return None if None in counts else np.concatenate(parts)  # type: ignore[arg-type]
    present = [(part, own) for part, own in zip(parts, values, strict=True) if part is not None]
    widths = sorted({part.shape[1] for part, own in present if not failures(own).all()})
    if len(widths) > 1:
        raise ValueError(
            f"{name} returned {widths[0]} values at one point and {widths[-1]} at another: "
            "return the same values every time."
        )
    width = widths[0] if widths else max(part.shape[1] for part, _ in present)
    rows = [
        part if part is not None and part.shape[1] == width else np.full((len(f), width), np.nan)
        for part, (f, _, _) in zip(parts, values, strict=True)
    ]
    return np.concatenate(rows)
