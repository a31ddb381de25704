"""pycma's CMA-ES with restarts: IPOP, BIPOP, sep-CMA-ES and the surrogate lq-CMA-ES."""

import math
from typing import Any

import cma
import numpy as np

from meta_adapters.bench.drivers.common import Turn, from_unit_box, loss_and_limits
from meta_adapters.bench.evaluator import BudgetSpent, Evaluator, Recommendation
from meta_adapters.problems.problem import Array

_RESTARTS = 20
_SIGMA = 0.2


def drive(evaluator: Evaluator, turn: Turn) -> Recommendation:
    starts = np.random.default_rng([turn.seed, 1])
    # Per restart: how well its latest generation did, and the mean of its distribution.
    means: dict[Any, tuple[float, Array]] = {}

    def note_mean(strategy: Any) -> None:
        means[strategy] = float(np.median(strategy.fit.fit)), strategy.result.xfavorite

    def objective(share: Array) -> float:
        return float(loss_and_limits(evaluator, turn, from_unit_box(evaluator, share))[0])

    # A seed of NaN leaves numpy's global generator as the runner has seeded it.
    options = {"bounds": [0, 1], "seed": math.nan, "verbose": -9, "signals_filename": ""}
    if turn.solver.name == "sep-CMA-ES":  # With the active update, pycma's diagonal diverges.
        options |= {"CMA_diagonal": True, "CMA_active": False}
    arguments = {
        "x0": lambda: starts.uniform(0.1, 0.9, evaluator.dim),
        "sigma0": turn.options.get("sigma", _SIGMA),
        "options": options,
        "restarts": _RESTARTS,
        "callback": note_mean if evaluator.real_noise else None,
    }
    try:
        if turn.solver.name == "lq-CMA-ES":
            cma.fmin_lq_surr2(objective, **arguments)
        else:
            cma.fmin2(objective, bipop=turn.solver.name == "BIPOP", **arguments)
    except BudgetSpent:
        # A mean may lie just outside the constraints, where it would score nothing.
        if means and not evaluator.constrained:
            return from_unit_box(evaluator, min(means.values(), key=lambda mean: mean[0])[1])
    return None
