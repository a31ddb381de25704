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
    """A problem of pymoo's, or the pump, and how its instances move it. Sizes of 0 are fixed.

    A `tag` ends its name.
    """

    family: str
    move: moves.Move
    dim: int = 0
    n_obj: int = 0
    tag: str = ""

    @property
    def name(self) -> str:
        sized = self.family.startswith(("dtlz", "wfg"))
        return self.family + f"-{self.n_obj}obj" * sized + self.tag

    def instance(self, number: int) -> Problem:
        if self.family == "knapsack":
            return _knapsacks(self.name, self.dim, number)
        problem, along_front = published(self.family, self.dim, self.n_obj), 0
        problem.name = self.name
        if self.family in SURVEYED:
            problem.best_front = surveyed_front(self.family)
        elif self.n_obj:
            problem.best_front = analytic_front(self.family, self.n_obj)
            along_front = _position_variables(self.family, self.n_obj)
        return moves.moved(problem, number, self.move, along_front)


def _usual(family: str, dim: int, n_obj: int) -> Entry:
    """Moved as in the suite of its family, at another size."""
    move = moves.stretched if family.startswith("wfg") else moves.from_centre
    on_bound = family in ("zdt1", "zdt2", "zdt3", "zdt6", "dtlz7")
    return Entry(family, moves.from_lower_bound if on_bound else move, dim, n_obj, f"-{dim}d")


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
    "constrained": [Entry(family, moves.folded, tag="-folded") for family in _CONSTRAINED],
    "engineering": [Entry(family, moves.unmoved) for family in (*_CONSTRAINED[-3:], "pump")],
    "gallery": [
        *(_usual(f"zdt{number}", 30, 2) for number in (1, 2, 3)),
        *(_usual(f"zdt{number}", 10, 2) for number in (4, 6)),
        *(_usual(f"dtlz{number}", 7 if number == 1 else 10, 3) for number in (1, 2, 3, 4, 7)),
        *(_usual(f"wfg{number}", 24, 2 if number < 3 else 3) for number in (1, 2, 4, 6, 8, 9)),
        Entry("kursawe", moves.unmoved),
    ],
    **{
        family: [Entry(f"{family}{number}", moves.unmoved) for number in range(1, count + 1)]
        for family, count in (("mw", 14), ("ctp", 8), ("dascmop", 9))
    },
    "cdtlz": [Entry(f"c{c}dtlz{n}", moves.unmoved) for c, n in ("11", "13", "22", "31", "34")],
    "bit-fronts": [
        Entry("zdt5", moves.unmoved),
        *(Entry("knapsack", moves.unmoved, bits, tag=f"-{bits}") for bits in (100, 500)),
    ],
    "many": [
        _usual(family, n_obj + 4 if family == "dtlz1" else 2 * n_obj + 8, n_obj)
        for family in ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "wfg4", "wfg6", "wfg8", "wfg9")
        for n_obj in (6, 8)
    ],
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
    difficulty = [8] * family.startswith("dascmop")  # 0.5 for each of its three kinds
    get_problem = require("pymoo.problems", "pymoo", "This suite").get_problem
    source = get_problem(family, *difficulty, **sizes)

    def function(x: Array) -> Values:
        # pymoo's public `evaluate` costs several times as much as these formulas.
        out: dict[str, Array] = {}
        source._evaluate(x, out)
        return out["F"], out.get("G", x[:, :0]).reshape(len(x), source.n_ieq_constr), x[:, :0]

    bounds = np.column_stack(source.bounds())
    bits = np.full(len(bounds), family == "zdt5")
    return Problem(family, function, bounds, categorical=bits, n_obj=source.n_obj, joint=True)


def _knapsacks(name: str, items: int, instance: int) -> Problem:
    """Zitzler and Thiele's: each item goes into both knapsacks, which hold half of the weight."""
    profit, weight = np.random.default_rng([instance, items]).integers(10, 101, (2, items, 2))
    return Problem(
        name,
        lambda x: -x @ profit,
        [(0, 1)] * items,
        ineq=lambda x: x @ weight - weight.sum(axis=0) / 2,
        categorical=[True] * items,
        n_obj=2,
    )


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
