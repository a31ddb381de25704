"""Ours, through `minimize` or `pareto`."""

from typing import Any

import numpy as np

import meta_adapters
from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.evaluator import Evaluator, Parts, Recommendation


def drive(evaluator: Evaluator, turn: Turn) -> Recommendation:
    parts = Parts(evaluator)
    solve: Any = meta_adapters.pareto if evaluator.n_obj > 1 else meta_adapters.minimize
    result = solve(
        parts.f,
        evaluator.bounds,
        algorithm=turn.solver.name,
        budget=evaluator.remaining,
        seed=turn.seed,
        ineq=parts.g if evaluator.n_ineq else None,
        eq=parts.h if evaluator.n_eq else None,
        integrality=evaluator.integrality,
        vectorized=True,
        **turn.options,
    )
    return np.asarray((result if evaluator.n_obj > 1 else result.recommended).x)
