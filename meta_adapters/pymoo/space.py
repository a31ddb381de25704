"""Maps a pymoo problem's variables to the core's box, in the user's coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

from meta_adapters.core.arrays import Floats
from meta_adapters.core.variables import Variable, Variables, variables_from


class ArraySpace(Variables):
    """A problem with `xl` and `xu`. An integer or boolean `vtype` makes all variables so."""

    def __init__(self, problem: Any) -> None:
        if problem.xl is None or problem.xu is None:
            raise ValueError(
                f"The problem has xl={problem.xl} and xu={problem.xu}: give finite bounds for both."
            )
        vtype = problem.vtype
        discrete = isinstance(vtype, type) and issubclass(vtype, int | np.integer | np.bool_)
        self.dtype = vtype if discrete else float
        low, high = np.column_stack([problem.xl, problem.xu]).T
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


class MixedSpace(Variables):
    """A problem with `vars`. Its points are dicts, and a Choice is searched by index."""

    def __init__(self, problem: Any) -> None:
        self.variables: dict[str, Any] = dict(problem.vars)
        super().__init__([_variable(*item) for item in self.variables.items()], centred=False)

    def decode(self, x: Floats) -> Sequence[Any]:
        return [
            {
                name: var.options[int(value)] if isinstance(var, Choice) else var.vtype(value)
                for (name, var), value in zip(self.variables.items(), row, strict=True)
            }
            for row in x.tolist()
        ]

    def encode(self, values: Sequence[Any]) -> Floats:
        return np.array(
            [[_number(name, var, x[name]) for name, var in self.variables.items()] for x in values],
            dtype=float,
        )


def space_of(problem: Any) -> ArraySpace | MixedSpace:
    if problem.n_obj != 1:
        raise ValueError(
            f"The problem has n_obj={problem.n_obj}, and these algorithms take a single "
            "objective: combine the objectives into one, or use a multi-objective algorithm."
        )
    return MixedSpace(problem) if getattr(problem, "vars", None) else ArraySpace(problem)


def _variable(name: str, variable: Any) -> Variable:
    if isinstance(variable, Binary):
        return Variable(0, 1, categorical=True)
    if isinstance(variable, Choice) and variable.options is not None and len(variable.options):
        return Variable(0, len(variable.options) - 1, categorical=True)
    if isinstance(variable, Real | Integer) and None not in variable.bounds:
        return Variable(variable.lb, variable.ub, integer=not isinstance(variable, Real))
    raise ValueError(
        f"vars[{name!r}] is a {type(variable).__name__} with no bounds or options: "
        "give a Real or Integer with finite bounds, a Binary, or a Choice with options."
    )


def _number(name: str, variable: Any, value: Any) -> float:
    if not isinstance(variable, Choice):
        return float(value)
    for index, option in enumerate(variable.options):
        if option is value or np.array_equal(option, value):
            return index
    raise ValueError(f"{name}={value!r} is not an option: give one of {variable.options!r}.")
