"""bbob-biobj (Brockhoff, Auger, Hansen and Tušar, 2022): pairs of BBOB functions."""

import re
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from meta_adapters._extras import require
from meta_adapters.bench.fronts.moves import moved, unmoved
from meta_adapters.problems.bbob import bbob
from meta_adapters.problems.front import REFERENCE, BestFront
from meta_adapters.problems.problem import Array, Problem

_DIMS = (2, 3, 5, 10, 20, 40)
NAMES = [f"f{function:02d}-{dim}d" for function in range(1, 56) for dim in _DIMS]
# Every fifth function, which brings in each of the ten that are paired.
SELECTION = [f"f{1 + 5 * n:02d}-{(5, 10, 3)[n % 3]}d" for n in range(11)]


def load(name: str, instance: int) -> Problem:
    """COCO knows best volumes for ten instances. Ours up to 10 use five, later ones the others."""
    source = 1 + (instance - 1) % 5 + 5 * (instance > 10)
    return moved(_from_coco(name, source), instance, unmoved)


@cache
def _from_coco(name: str, instance: int) -> Problem:
    function, dim = map(int, re.findall(r"\d+", name))
    title, nadir, volume = _records(function, dim, instance)
    pair = [bbob(int(f), dim, int(i)) for f, i in re.findall(r"bbob_f(\d+)_i(\d+)", title)]

    def both(x: Array) -> Array:
        return np.column_stack([part.evaluate(x)[0] for part in pair])

    ideal = np.array([part.best_known for part in pair])
    # COCO's reference point is the nadir. A front's two ends dominate all of the strips beyond.
    best = BestFront(ideal, nadir, volume + REFERENCE**2 - 1, np.empty((0, 2)))
    return Problem(name, both, pair[0].bounds, n_obj=2, best_front=best)


def _records(function: int, dim: int, instance: int) -> tuple[str, Array, float]:
    """COCO's name for the pair, its nadir and its best volume, which only a log gives away."""
    cocoex = require("cocoex", "coco-experiment", "BBOB")
    level = cocoex.log_level("warning")
    selection = f"dimensions:{dim} function_indices:{function}"
    suite = cocoex.Suite("bbob-biobj", f"instances:{instance}", selection)
    problem = suite[0]
    title, nadir = problem.name, np.array(problem.largest_fvalues_of_interest)
    with tempfile.TemporaryDirectory() as folder:
        options = f'outer_folder: "{folder}" result_folder: log log_nondominated: none'
        observer = cocoex.Observer("bbob-biobj", options)
        problem.observe_with(observer)
        problem(problem.initial_solution)
        problem.free()
        header = next(Path(folder).rglob("*_hyp.dat")).read_text()
    cocoex.log_level(level)
    return title, nadir, float(re.findall(r"reference value = (\S+)", header)[0])
