"""pymoo's algorithms and ours, through `pymoo.optimize.minimize`."""

import importlib
import math
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo import ctaea, gde3, nsga2, nsga3, sms
from pymoo.algorithms.soo.nonconvex import cmaes, de, ga, isres, pso, sres
from pymoo.core import mixed
from pymoo.operators.crossover import ox, pntx
from pymoo.operators.mutation import bitflip, inversion
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

from meta_adapters.bench.drivers.common import UNDEFINED_LOSS, Turn
from meta_adapters.bench.evaluator import Evaluator, Recommendation
from meta_adapters.problems.pymoo_problem import PymooProblem

_PEERS = {
    "CMA-ES": partial(cmaes.CMAES, restarts=9),
    "NSGA-II": nsga2.NSGA2,
    "NSGA-III": nsga3.NSGA3,
    "C-TAEA": ctaea.CTAEA,
    "SMS-EMOA": sms.SMSEMOA,
    **{k.__name__: k for k in (de.DE, ga.GA, gde3.GDE3, isres.ISRES, pso.PSO, sres.SRES)},
}
_GENETIC = ("GA", "NSGA-II", "NSGA-III", "C-TAEA", "SMS-EMOA")


def drive(evaluator: Evaluator, turn: Turn) -> Recommendation:
    name = turn.solver.name
    build = _PEERS.get(name) or getattr(importlib.import_module("meta_adapters.pymoo"), name)
    peer, options = turn.solver.peer, turn.options
    # The other peers see a continuous box, which evaluation rounds and ranks.
    knows_kinds = peer is None or name in _GENETIC
    problem = PymooProblem(evaluator, named=knows_kinds and bool(evaluator.categorical.any()))
    if knows_kinds and evaluator.order == evaluator.dim:
        options["sampling"] = PermutationRandomSampling()
    if name in _GENETIC:
        options |= _operators(problem)
        build = mixed.MixedVariableGA if name == "GA" and "mating" in options else build
    if name in ("NSGA-III", "C-TAEA"):
        options["ref_dirs"] = _directions(evaluator.n_obj, options.pop("pop_size", 100))
    if peer is not None and peer.needs_numbers:
        problem.replace_nan_values_by = UNDEFINED_LOSS
    algorithm, termination = build(**options), ("n_evals", evaluator.remaining)
    result = minimize(problem, algorithm, termination, seed=turn.seed)
    if result.X is None or not getattr(problem, "vars", None):
        return None if result.X is None else np.asarray(result.X, float)
    return np.array([[x[key] for key in problem.vars] for x in np.atleast_1d(result.X)], float)


def _operators(problem: Any) -> dict[str, Any]:
    """Those of pymoo's manual."""
    if problem.source.order == problem.n_var:
        return {"crossover": ox.OrderCrossover(), "mutation": inversion.InversionMutation()}
    if problem.vtype is bool:
        varying = {"crossover": pntx.TwoPointCrossover(), "mutation": bitflip.BitflipMutation()}
        return {"sampling": BinaryRandomSampling(), **varying}
    if not getattr(problem, "vars", None):
        return {}
    unique = {"eliminate_duplicates": mixed.MixedVariableDuplicateElimination()}
    mating = mixed.MixedVariableMating(**unique)
    return {"sampling": mixed.MixedVariableSampling(), "mating": mating, **unique}


def _directions(n_obj: int, size: int) -> Any:
    """Das and Dennis's lattice with the number of points that is nearest to `size`."""
    parts = min(range(1, size + 1), key=lambda p: abs(math.comb(p + n_obj - 1, p) - size))
    return get_reference_directions("das-dennis", n_obj, n_partitions=parts)
