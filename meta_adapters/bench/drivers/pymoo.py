"""pymoo's algorithms and ours, through `pymoo.optimize.minimize`."""

import importlib
from functools import partial

import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.isres import ISRES
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.algorithms.soo.nonconvex.sres import SRES
from pymoo.optimize import minimize

from meta_adapters.bench.drivers.common import UNDEFINED_LOSS, Turn
from meta_adapters.bench.referee import Recommendation, Referee

_PEERS = {
    "CMA-ES": partial(CMAES, restarts=9),
    "DE": DE,
    "GA": GA,
    "ISRES": ISRES,
    "PSO": PSO,
    "SRES": SRES,
}


def drive(referee: Referee, turn: Turn) -> Recommendation:
    name = turn.entrant.name
    build = _PEERS.get(name) or getattr(importlib.import_module("meta_adapters.pymoo"), name)
    problem, peer = referee.to_pymoo(), turn.entrant.peer
    if peer is not None and peer.needs_numbers:
        problem.replace_nan_values_by = UNDEFINED_LOSS
    result = minimize(
        problem, build(**turn.options), ("n_evals", referee.remaining), seed=turn.seed
    )
    return None if result.X is None else np.atleast_2d(result.X)[0].astype(float)
