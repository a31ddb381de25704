"""The trivial problem on which `overhead` times several objectives, through pymoo."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.referee import Array
from meta_adapters.pymoo import Prism


class _Spheres(Problem):  # type: ignore[misc]
    """Each objective is the squared distance from a centre of its own."""

    def __init__(self, dim: int, objectives: int) -> None:
        super().__init__(n_var=dim, n_obj=objectives, xl=-5.0, xu=5.0)
        self._centres = np.random.default_rng(0).uniform(-3, 3, (objectives, dim))

    def _evaluate(self, x: Array, out: dict[str, Array], *args: Any, **kwargs: Any) -> None:
        offsets = x[:, None] - self._centres
        out["F"] = np.vecdot(offsets, offsets)


def run_on_spheres(turn: Turn, dim: int, objectives: int, budget: int) -> int:
    """Returns the number of evaluations, which NSGA-II rounds up to whole generations."""
    algorithm = Prism(**turn.options) if turn.entrant.name == "Prism" else NSGA2()
    result = minimize(_Spheres(dim, objectives), algorithm, ("n_evals", budget), seed=turn.seed)
    return int(result.algorithm.evaluator.n_eval)
