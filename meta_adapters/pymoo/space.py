"""Maps a pymoo problem's variables to the core's box, in the user's coordinates."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import LARGEST_WHOLE
from meta_adapters.core.variables import Variable, Variables, variables_from
from meta_adapters.pymoo.orders import Order, OrderSpace


class ArraySpace(Variables):
    """A problem with `xl` and `xu`. An integer or boolean `vtype` makes all variables so."""

    def __init__(self, problem: Any) -> None:
        vtype = problem.vtype
        discrete = isinstance(vtype, type) and issubclass(vtype, int | np.integer | np.bool_)
        self.dtype = vtype if discrete else float
        if problem.xl is None and problem.xu is None and problem.n_var < 1:
            raise ValueError(f"The problem has n_var={problem.n_var} and no bounds: give n_var.")
        least, most = _range_of(self.dtype)
        low, high = _bounds(problem.xl, least, -1), _bounds(problem.xu, most, 1)
        if max(low.size, high.size) == 1 and (problem.xl is None or problem.xu is None):
            low = np.resize(low, max(1, problem.n_var))
        super().__init__(variables_from(low=low, high=high, integer=discrete), centred=False)
        if self.box.dim != problem.n_var:
            raise ValueError(
                f"The problem has n_var={problem.n_var} but {self.box.dim} bounds: "
                "give one of xl and xu per variable."
            )

    def decode(self, x: Floats) -> Sequence[Any]:
        return list(x.astype(self.dtype))

    def encode(self, values: Sequence[Any]) -> Floats:
        return np.array(values, dtype=float)

    def read_starts(self, x0: Any) -> Floats:
        return self.box.read_inside("x0", x0)


class MixedSpace(Variables):
    """A problem with `vars`. Its points are dicts, and a Choice is searched by index."""

    def __init__(self, problem: Any) -> None:
        self.variables: dict[str, Any] = dict(problem.vars)
        self._origins = [_origin(variable) for variable in self.variables.values()]
        described = map(_variable, self.variables, self.variables.values(), self._origins)
        super().__init__(list(described), centred=False)

    def decode(self, x: Floats) -> Sequence[Any]:
        kinds = list(zip(self.variables.items(), self._origins, strict=True))
        return [
            {
                name: _value(variable, origin, number)
                for ((name, variable), origin), number in zip(kinds, row, strict=True)
            }
            for row in x.tolist()
        ]

    def encode(self, values: Sequence[Any]) -> Floats:
        kinds = list(zip(self.variables.items(), self._origins, strict=True))
        rows = [[_number(*item, origin, x[item[0]]) for item, origin in kinds] for x in values]
        return np.array(rows, dtype=float)

    def read_starts(self, x0: Any) -> Floats:
        points = list(x0) if isinstance(x0, list | tuple | np.ndarray) else [x0]
        if not all(isinstance(x, dict) and x.keys() == self.variables.keys() for x in points):
            raise ValueError(
                f"x0={x0!r} is not allowed: give a dict with the keys {list(self.variables)}, "
                "or a list of such."
            )
        return self.box.read_inside("x0", self.encode(points))


Space = ArraySpace | MixedSpace | OrderSpace


def space_of(problem: Any, order: Order | None) -> Space:
    if order is not None:
        return OrderSpace(order)
    return MixedSpace(problem) if getattr(problem, "vars", None) else ArraySpace(problem)


def _range_of(dtype: Any) -> tuple[float, float]:
    """The values that an array of this type holds."""
    if dtype is float:
        return -math.inf, math.inf
    if np.dtype(dtype).kind == "b":
        return 0, 1
    return np.iinfo(dtype).min, np.iinfo(dtype).max


def _bounds(given: Any, extreme: float, outward: int) -> Any:
    """One side, within the type's `extreme`. pymoo has turned a None among numbers into NaN."""
    bounds = np.ravel(np.asarray(given, dtype=object)).tolist()
    is_wide = abs(extreme) > LARGEST_WHOLE  # An open side then stops short of the extreme.
    for index, bound in enumerate(bounds):
        if bound is None or math.isnan(bound) or bound == outward * math.inf:
            bounds[index] = outward * math.inf if is_wide else extreme
        elif outward * bound > outward * extreme:
            bounds[index] = extreme
    return np.array(bounds, dtype=object)


def _origin(variable: Any) -> int:
    """An Integer too large for a float is counted from its value nearest to zero."""
    if not isinstance(variable, Integer):
        return 0
    low, high = variable.lb or 0, variable.ub or 0
    nearest = low if low > 0 else min(high, 0)
    return int(nearest) if LARGEST_WHOLE / 2 < abs(nearest) < math.inf else 0


def _variable(name: str, variable: Any, origin: int) -> Variable:
    if isinstance(variable, Binary):
        return Variable(0, 1, categorical=True)
    if isinstance(variable, Choice) and variable.options is not None and len(variable.options):
        return Variable(0, len(variable.options) - 1, categorical=True)
    if isinstance(variable, Real | Integer):
        low = -math.inf if variable.lb is None else variable.lb - origin
        high = math.inf if variable.ub is None else variable.ub - origin
        return Variable(low, high, integer=not isinstance(variable, Real))
    raise ValueError(
        f"vars[{name!r}] is a {type(variable).__name__} with no options: "
        "give a Real, an Integer, a Binary, or a Choice with options."
    )


def _value(variable: Any, origin: int, number: float) -> Any:
    if isinstance(variable, Choice):
        return variable.options[int(number)]
    return origin + int(number) if origin else variable.vtype(number)


def _number(name: str, variable: Any, origin: int, value: Any) -> float:
    if not isinstance(variable, Choice):
        return float(int(value) - origin if origin else value)
    # Identity comes first, since distinct options such as 1 and True may be equal.
    for is_same in (operator.is_, np.array_equal):
        for index, option in enumerate(variable.options):
            if is_same(option, value):
                return index
    raise ValueError(f"{name}={value!r} is not an option: give one of {variable.options!r}.")
