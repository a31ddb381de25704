"""pymoo's algorithms and ours, through `pymoo.optimize.minimize`."""

import importlib
from functools import partial

import numpy as np
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.isres import ISRES
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.algorithms.soo.nonconvex.sres import SRES
from pymoo.optimize import minimize

from meta_adapters.bench.drivers.common import UNDEFINED_LOSS, Turn
from meta_adapters.bench.evaluator import Evaluator, Recommendation

_PEERS = {
    "CMA-ES": partial(CMAES, restarts=9),
    "NSGA-II": NSGA2,
    "SMS-EMOA": SMSEMOA,
    **{kind.__name__: kind for kind in (DE, GA, GDE3, ISRES, PSO, SRES)},
}


def drive(evaluator: Evaluator, turn: Turn) -> Recommendation:
    name = turn.solver.name
    build = _PEERS.get(name) or getattr(importlib.import_module("meta_adapters.pymoo"), name)
    problem, peer = evaluator.to_pymoo(), turn.solver.peer
    if peer is not None and peer.needs_numbers:
        problem.replace_nan_values_by = UNDEFINED_LOSS
    algorithm, termination = build(**turn.options), ("n_evals", evaluator.remaining)
    result = minimize(problem, algorithm, termination, seed=turn.seed)
    return None if result.X is None else np.asarray(result.X, float)
