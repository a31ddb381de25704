"""The suites with several objectives."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from pymoo.problems import get_problem

from meta_adapters.bench.fronts import biobj
from meta_adapters.bench.fronts.problem import (
    Case,
    FrontProblem,
    Move,
    folded,
    from_centre,
    from_lower_bound,
    moved,
    stretched,
    unmoved,
)
from meta_adapters.bench.fronts.shapes import analytic_front
from meta_adapters.bench.fronts.survey import surveyed_front
from meta_adapters.problems.problem import Array
from meta_adapters.problems.pump import performance, pump

_CONSTRAINED = ("bnh", "tnk", "osy", "srn", "truss2d", "welded_beam", "carside")
SURVEYED = (*_CONSTRAINED, "pump")


@dataclass(frozen=True)
class Entry:
    """A problem of pymoo's, or the pump, and how its instances move it. Sizes of 0 are fixed."""

    family: str
    move: Move
    dim: int = 0
    n_obj: int = 0

    @property
    def name(self) -> str:
        sized = self.family.startswith(("dtlz", "wfg"))
        return self.family + f"-{self.n_obj}obj" * sized + "-folded" * (self.move is folded)


_ENTRIES = {
    "zdt": [
        Entry("zdt1", from_lower_bound, 10, 2),
        Entry("zdt2", from_lower_bound, 10, 2),
        Entry("zdt3", from_lower_bound, 10, 2),
        Entry("zdt4", from_centre, 5, 2),
        Entry("zdt6", from_lower_bound, 5, 2),
    ],
    "dtlz": [
        Entry("dtlz1", from_centre, 5, 3),
        Entry("dtlz2", from_centre, 10, 3),
        Entry("dtlz2", from_centre, 10, 5),
        Entry("dtlz3", from_centre, 4, 2),
        Entry("dtlz4", from_centre, 8, 3),
        Entry("dtlz5", from_centre, 8, 3),
        Entry("dtlz7", from_lower_bound, 8, 3),
    ],
    "wfg": [
        Entry("wfg1", stretched, 8, 2),
        Entry("wfg2", stretched, 8, 2),
        Entry("wfg3", stretched, 8, 2),
        Entry("wfg4", stretched, 8, 3),
        Entry("wfg5", stretched, 8, 2),
        Entry("wfg6", stretched, 8, 3),
        Entry("wfg7", stretched, 10, 4),
        Entry("wfg8", stretched, 8, 2),
        Entry("wfg9", stretched, 8, 2),
    ],
    "constrained": [Entry(family, folded) for family in _CONSTRAINED],
    "engineering": [Entry(family, unmoved) for family in (*_CONSTRAINED[-3:], "pump")],
}
SUITES = ("bbob-biobj", *_ENTRIES)


def names(suite: str) -> list[str]:
    """The suite's problems; of bbob-biobj, the fixed selection."""
    return biobj.SELECTION if suite == "bbob-biobj" else [e.name for e in _ENTRIES[suite]]


def cases(suites: Iterable[str] = SUITES, instances: Iterable[int] = (1,)) -> list[Case]:
    chosen = list(instances)
    return [case(suite, name, i) for suite in suites for name in names(suite) for i in chosen]


def case(suite: str, name: str, instance: int) -> Case:
    if suite == "bbob-biobj":
        return Case(suite, instance, *biobj.load(name, instance))
    entry = next(entry for entry in _ENTRIES[suite] if entry.name == name)
    problem = published(entry.family, entry.dim, entry.n_obj)
    if entry.family in SURVEYED:
        best, along_front = surveyed_front(entry.family), 0
    else:
        best = _analytic_front(entry.family, entry.n_obj)
        along_front = _position_variables(entry.family, entry.n_obj)
    problem = moved(replace(problem, name=name), instance, entry.move, along_front)
    return Case(suite, instance, problem, best)


def published(family: str, dim: int = 0, n_obj: int = 0) -> FrontProblem:
    """The problem as its authors give it."""
    if family == "pump":
        return FrontProblem(family, pump().bounds, 2, 0, _pump)
    sizes = {"n_var": dim} if dim else {}
    if family.startswith(("dtlz", "wfg")):
        sizes["n_obj"] = n_obj
    if family.startswith("wfg"):
        sizes["k"] = _position_variables(family, n_obj)
    source = get_problem(family, **sizes)

    def function(x: Array) -> tuple[Array, Array]:
        # pymoo's public `evaluate` costs several times as much as these formulas.
        out: dict[str, Array] = {}
        source._evaluate(x, out)
        return out["F"], out.get("G", x[:, :0]).reshape(len(x), source.n_ieq_constr)

    bounds = np.column_stack(source.bounds()).astype(float)
    return FrontProblem(family, bounds, source.n_obj, source.n_ieq_constr, function)


_analytic_front = cache(analytic_front)


def _position_variables(family: str, n_obj: int) -> int:
    """How many of the first variables lead along the front, and so have no optimum to move."""
    return max(4, 2 * (n_obj - 1)) if family.startswith("wfg") else n_obj - 1


def _pump(x: Array) -> tuple[Array, Array]:
    efficiency, suction_head = performance(x)
    return np.column_stack([-efficiency, suction_head]), x[:, :0]
