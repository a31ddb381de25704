"""scipy's bounds and constraints, in the core's terms."""

import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from meta_adapters.core.arrays import Bools, Floats
from meta_adapters.core.box import Box
from meta_adapters.core.checks import as_floats, check_choice

_DICT_KEYS = ("type", "fun", "jac", "args")


def read_space(bounds: Any, x0: Any, integrality: Any) -> tuple[Floats, Floats]:
    """A pair for each variable, and x0 moved within them, as scipy's own methods move it."""
    dim = np.size(x0)
    if bounds is None:
        bounds = [(None, None)]
    elif isinstance(bounds, Bounds):
        bounds = zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True)
    if isinstance(bounds, Iterable):
        bounds = [_sides(pair) for pair in bounds] or [(None, None)]
        if len(bounds) not in (1, dim):
            raise ValueError(
                f"bounds has {len(bounds)} entries, but x0 has {dim} variables: give one "
                "(lower, upper) pair for each."
            )
        bounds *= dim // len(bounds)
    box = Box(bounds, integrality)
    return np.column_stack([box.lower, box.upper]), box.repair(box.read_points("x0", x0))[0]


def _sides(pair: Any) -> Any:
    """scipy takes an array of one element for a number."""
    if not np.iterable(pair):
        return pair
    return [np.asarray(side).item() if np.size(side) == 1 else side for side in pair]


@dataclass(frozen=True)
class Constraint:
    """lower ≤ function(x, *args) ≤ upper. The three arrays have one shape, perhaps (1,)."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Floats
    upper: Floats
    keep_feasible: Bools

    @property
    def guards(self) -> bool:
        """Whether it can keep a point from the objective. As in scipy, no equality does."""
        return bool((self.keep_feasible & (self.lower < self.upper)).any())

    def __call__(self, x: Floats) -> tuple[Floats, Floats, bool]:
        """Values of g ≤ 0, values of h = 0, and whether the objective may be called at x."""
        returned = self.function(x.copy(), *self.args)
        if returned is None:
            raise ValueError(f"{self.name} returned None: return numbers, or NaN for a failure.")
        values = as_floats(f"The result of {self.name}", returned).ravel()
        if len(self.lower) not in (1, len(values)) and not np.isnan(values).all():
            raise ValueError(
                f"{self.name} returned {len(values)} values, but its lb and ub have "
                f"{len(self.lower)}: give one of each for every value."
            )
        values, lower, upper, kept = np.broadcast_arrays(
            values, self.lower, self.upper, self.keep_feasible
        )
        equal = lower == upper
        below, above = ~equal & (lower > -np.inf), ~equal & (upper < np.inf)
        g = np.concatenate([lower[below] - values[below], values[above] - upper[above]])
        allowed = bool((g[np.concatenate([kept[below], kept[above]])] <= 0).all())
        return g, values[equal] - lower[equal], allowed


def read_constraints(constraints: Any, dim: int) -> list[Constraint]:
    if constraints is None:
        return []
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        return [_read("constraints", constraints, dim)]
    return [_read(f"constraints[{n}]", given, dim) for n, given in enumerate(constraints)]


def _read(name: str, given: Any, dim: int) -> Constraint:
    function: Any
    if isinstance(given, Mapping):
        return _from_dict(name, given)
    if isinstance(given, LinearConstraint):
        matrix: Any = given.A
        if matrix.shape[1] != dim:
            raise ValueError(
                f"{name} has a matrix of {matrix.shape[1]} columns, but x0 has {dim} variables: "
                "give a column for each."
            )
        function = matrix.dot
    elif isinstance(given, NonlinearConstraint):
        function = given.fun
    else:
        raise TypeError(
            f"{name}={reprlib.repr(given)} is not a constraint: give a dict, a LinearConstraint "
            "or a NonlinearConstraint."
        )
    return _checked(name, function, (), given.lb, given.ub, given.keep_feasible)


def _from_dict(name: str, given: Mapping[str, Any]) -> Constraint:
    # scipy ignores other keys, such as a name. They matter only as misspellings of these two.
    for key in () if "type" in given and "fun" in given else given:
        check_choice(f"A key of {name}", key, _DICT_KEYS)
    kind = given.get("type")
    kind = kind.lower() if isinstance(kind, str) else kind
    check_choice(f"{name}['type']", kind, ("eq", "ineq"))
    args = given.get("args", ())
    # scipy unpacks a list here, though not in the objective's `args`.
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    # scipy's "ineq" holds at or above 0, the opposite of the core's.
    return _checked(name, given.get("fun"), args, 0, 0 if kind == "eq" else np.inf, False)


def _checked(
    name: str, function: Any, args: tuple[Any, ...], lb: Any, ub: Any, keep_feasible: Any
) -> Constraint:
    if not callable(function):
        raise TypeError(f"{name} has fun={function!r}, which is not callable: give a function.")
    parts = as_floats(f"{name}.lb", lb), as_floats(f"{name}.ub", ub), np.asarray(keep_feasible)
    sides = f"{name} has lb={reprlib.repr(lb)} and ub={reprlib.repr(ub)}"
    if len({part.size for part in parts} - {1}) > 1:
        raise ValueError(f"{sides}: give lb, ub and keep_feasible one length, or single values.")
    lower, upper, kept = np.broadcast_arrays(*(part.ravel() for part in parts))
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise ValueError(f"{sides}, which no number meets: give lb ≤ ub, with np.inf for no limit.")
    return Constraint(name, function, args, lower, upper, kept.astype(bool))
