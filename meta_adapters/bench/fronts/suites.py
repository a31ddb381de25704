"""The suites with several objectives."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from meta_adapters._extras import require
from meta_adapters.bench.fronts import moves
from meta_adapters.bench.fronts.shapes import analytic_front
from meta_adapters.problems.front import BestFront
from meta_adapters.problems.problem import Array, Problem, Values
from meta_adapters.problems.pump import performance, pump

# Written by `survey`.
SURVEY_FILE = Path(__file__).with_name("surveyed.json")
_CONSTRAINED = ("bnh", "tnk", "osy", "srn", "truss2d", "welded_beam", "carside")
SURVEYED = (*_CONSTRAINED, "pump")


@dataclass(frozen=True)
class Entry:
    """A problem of pymoo's, or the pump, and how its instances move it. Sizes of 0 are fixed."""

    family: str
    move: moves.Move
    dim: int = 0
    n_obj: int = 0

    @property
    def name(self) -> str:
        sized = self.family.startswith(("dtlz", "wfg"))
        return self.family + f"-{self.n_obj}obj" * sized + "-folded" * (self.move is moves.folded)

    def instance(self, number: int) -> Problem:
        problem, along_front = published(self.family, self.dim, self.n_obj), 0
        problem.name = self.name
        if self.family in SURVEYED:
            problem.best_front = surveyed_front(self.family)
        else:
            problem.best_front = analytic_front(self.family, self.n_obj)
            along_front = _position_variables(self.family, self.n_obj)
        return moves.moved(problem, number, self.move, along_front)


ENTRIES = {
    "zdt": [
        Entry("zdt1", moves.from_lower_bound, 10, 2),
        Entry("zdt2", moves.from_lower_bound, 10, 2),
        Entry("zdt3", moves.from_lower_bound, 10, 2),
        Entry("zdt4", moves.from_centre, 5, 2),
        Entry("zdt6", moves.from_lower_bound, 5, 2),
    ],
    "dtlz": [
        Entry("dtlz1", moves.from_centre, 5, 3),
        Entry("dtlz2", moves.from_centre, 10, 3),
        Entry("dtlz2", moves.from_centre, 10, 5),
        Entry("dtlz3", moves.from_centre, 4, 2),
        Entry("dtlz4", moves.from_centre, 8, 3),
        Entry("dtlz5", moves.from_centre, 8, 3),
        Entry("dtlz7", moves.from_lower_bound, 8, 3),
    ],
    "wfg": [
        Entry(f"wfg{number}", moves.stretched, max(8, 2 * n_obj + 2), n_obj)
        for number, n_obj in enumerate((2, 2, 2, 3, 2, 3, 4, 2, 2), 1)
    ],
    "constrained": [Entry(family, moves.folded) for family in _CONSTRAINED],
    "engineering": [Entry(family, moves.unmoved) for family in (*_CONSTRAINED[-3:], "pump")],
}


def published(family: str, dim: int = 0, n_obj: int = 0) -> Problem:
    """The problem as its authors give it."""
    if family == "pump":
        return Problem(family, _pump, pump().bounds, n_obj=2)
    sizes = {"n_var": dim} if dim else {}
    if family.startswith(("dtlz", "wfg")):
        sizes["n_obj"] = n_obj
    if family.startswith("wfg"):
        sizes["k"] = _position_variables(family, n_obj)
    source = require("pymoo.problems", "pymoo", "This suite").get_problem(family, **sizes)

    def function(x: Array) -> Values:
        # pymoo's public `evaluate` costs several times as much as these formulas.
        out: dict[str, Array] = {}
        source._evaluate(x, out)
        return out["F"], out.get("G", x[:, :0]).reshape(len(x), source.n_ieq_constr), x[:, :0]

    bounds = np.column_stack(source.bounds())
    return Problem(family, function, bounds, n_obj=source.n_obj, joint=True)


@cache
def surveyed_front(name: str) -> BestFront:
    entry = json.loads(SURVEY_FILE.read_text(encoding="utf-8"))[name]
    ideal, nadir, outline = (np.array(entry[key]) for key in ("ideal", "nadir", "outline"))
    return BestFront(ideal, nadir, entry["volume"], outline)


def _position_variables(family: str, n_obj: int) -> int:
    """How many of the first variables lead along the front, and so have no optimum to move."""
    return max(4, 2 * (n_obj - 1)) if family.startswith("wfg") else n_obj - 1


def _pump(x: Array) -> Array:
    efficiency, suction_head = performance(x)
    return np.column_stack([-efficiency, suction_head])
