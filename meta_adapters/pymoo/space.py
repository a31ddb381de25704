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
        self._columns = [_Column(name, each) for name, each in self.variables.items()]
        super().__init__([column.variable() for column in self._columns], centred=False)

    def decode(self, x: Floats) -> Sequence[Any]:
        rows = (zip(self._columns, row, strict=True) for row in x.tolist())
        return [{column.name: column.value(number) for column, number in row} for row in rows]

    def encode(self, values: Sequence[Any]) -> Floats:
        rows = [[column.number(x[column.name]) for column in self._columns] for x in values]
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


class _Column:
    """One of `vars`. An Integer too large for a float is counted from its value nearest to zero."""

    def __init__(self, name: str, kind: Any) -> None:
        self.name, self.kind, self.origin = name, kind, 0
        if isinstance(kind, Integer):
            low, high = kind.lb or 0, kind.ub or 0
            nearest = low if low > 0 else min(high, 0)
            self.origin = int(nearest) if LARGEST_WHOLE / 2 < abs(nearest) < math.inf else 0

    def variable(self) -> Variable:
        if isinstance(kind := self.kind, Binary):
            return Variable(0, 1, categorical=True)
        if isinstance(kind, Choice) and kind.options is not None and len(kind.options):
            return Variable(0, len(kind.options) - 1, categorical=True)
        if isinstance(kind, Real | Integer):
            low = -math.inf if kind.lb is None else kind.lb - self.origin
            high = math.inf if kind.ub is None else kind.ub - self.origin
            return Variable(low, high, integer=not isinstance(kind, Real))
        raise ValueError(
            f"vars[{self.name!r}] is a {type(kind).__name__} with no options: "
            "give a Real, an Integer, a Binary, or a Choice with options."
        )

    def value(self, number: float) -> Any:
        if isinstance(self.kind, Choice):
            return self.kind.options[int(number)]
        return self.origin + int(number) if self.origin else self.kind.vtype(number)

    def number(self, value: Any) -> float:
        if not isinstance(kind := self.kind, Choice):
            return float(int(value) - self.origin if self.origin else value)
        # Identity comes first, since distinct options such as 1 and True may be equal.
        for is_same in (operator.is_, np.array_equal):
            for index, option in enumerate(kind.options):
                if is_same(option, value):
                    return index
        raise ValueError(f"{self.name}={value!r} is not an option: give one of {kind.options!r}.")
