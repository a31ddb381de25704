"""scipy's differential evolution, COBYQA, SLSQP and L-BFGS-B."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

from meta_adapters.bench.drivers.common import Turn, from_unit_box, loss_and_limits
from meta_adapters.bench.evaluator import EQUALITY_TOLERANCE, Evaluator, Parts
from meta_adapters.problems.problem import Array

Function = Callable[[Array], Array]

# COBYQA and SLSQP leave violations up to about this size, and the evaluator accepts none.
_MARGIN = 1e-8
_SLSQP_STEP = 1.5e-8
_REMEMBERED_POINTS = 20_000


def drive(evaluator: Evaluator, turn: Turn) -> None:
    solvers = {
        "DE": _differential_evolution,
        "COBYQA": _cobyqa,
        "SLSQP": _slsqp,
        "L-BFGS-B": _lbfgsb,
    }
    solvers[turn.solver.name](evaluator, turn)


def _differential_evolution(evaluator: Evaluator, turn: Turn) -> None:
    parts = Parts(evaluator)
    # No tolerance and no polish: it runs until the population collapses, and then restarts.
    options: dict[str, Any] = {"tol": 0, "polish": False, **turn.options}
    # With constraints scipy evaluates parts of a batch again, which would be charged twice.
    vectorized = options.pop("vectorized", False) and not evaluator.constrained
    if vectorized:
        options.update(vectorized=True, updating="deferred")
    spent = evaluator.evaluations

    def collapsed(intermediate_result: object) -> bool:
        """scipy itself never stops an infeasible population, even if it finds no new point."""
        nonlocal spent
        before, spent = spent, evaluator.evaluations
        return before == spent

    def objective(x: Array) -> Any:
        return parts.f(x.T) if vectorized else parts.f(x[None])[0]

    options["callback"] = collapsed if evaluator.constrained else None
    differential_evolution(
        objective,
        evaluator.bounds.tolist(),
        maxiter=evaluator.remaining,
        rng=turn.seed,
        constraints=_constraints(evaluator, parts, np.asarray, margin=0.0),
        integrality=evaluator.integrality,
        **options,
    )


def _cobyqa(evaluator: Evaluator, turn: Turn) -> None:
    parts = Parts(evaluator)
    # Scaled here, since with its own `scale` option COBYQA reads constraints at wrong points.
    place = partial(from_unit_box, evaluator)
    options: Any = {
        "maxfev": evaluator.remaining,
        "maxiter": 1000 * evaluator.remaining,
        # A fifth of the box. At half of it, COBYQA moves any start to the centre or a face.
        "initial_tr_radius": 0.2,
        "final_tr_radius": 1e-9,
        **turn.options,
    }
    solve: Any = minimize  # scipy-stubs lacks some of COBYQA's options
    solve(
        lambda share: parts.f(place(share)[None])[0],
        _unit_start(evaluator, turn),
        method="COBYQA",
        bounds=[(0, 1)] * evaluator.dim,
        constraints=_constraints(evaluator, parts, place, _MARGIN),
        options=options,
    )


def _slsqp(evaluator: Evaluator, turn: Turn) -> None:
    # The differences of the objective and of the constraints share their points.
    evaluate = _remembered(evaluator.evaluate, partial(from_unit_box, evaluator))

    def part(index: int, share: Array) -> Any:
        return evaluate(share)[index][0]

    start = _unit_start(evaluator, turn)
    # Its first step is the gradient itself, which should be about as long as the box.
    size = np.fmax(1, abs(part(0, start)))
    solve: Any = minimize
    solve(
        lambda share: part(0, share) / size,
        start,
        method="SLSQP",
        bounds=[(0, 1)] * evaluator.dim,
        constraints=[
            {"type": "ineq", "fun": lambda share: -part(1, share) - _MARGIN},
            {"type": "eq", "fun": lambda share: part(2, share).copy()},
        ],
        options={"eps": turn.options.get("step", _SLSQP_STEP), "ftol": 1e-14, "maxiter": 200},
    )


def _lbfgsb(evaluator: Evaluator, turn: Turn) -> None:
    left = evaluator.remaining
    solve: Any = minimize
    solve(
        lambda x: float(loss_and_limits(evaluator, turn, x)[0]),
        turn.start_point(evaluator),
        method="L-BFGS-B",
        bounds=evaluator.bounds.tolist(),
        options={"maxfun": left, "maxiter": left, "ftol": 1e-15, "gtol": 1e-12},
    )


def _unit_start(evaluator: Evaluator, turn: Turn) -> Array:
    lower, upper = evaluator.bounds.T
    share: Array = (turn.start_point(evaluator) - lower) / np.where(upper > lower, upper - lower, 1)
    return share


def _constraints(evaluator: Evaluator, parts: Parts, place: Function, margin: float) -> Any:
    band = EQUALITY_TOLERANCE - margin
    g, h = _remembered(parts.g, place), _remembered(parts.h, place)
    ineq = NonlinearConstraint(lambda x: g(x)[0].copy(), -np.inf, -margin)
    eq = NonlinearConstraint(lambda x: h(x)[0].copy(), -band, band)
    return [ineq] * bool(evaluator.n_ineq) + [eq] * bool(evaluator.n_eq)


def _remembered(function: Callable[[Array], Any], place: Function) -> Callable[[Array], Any]:
    """The solvers come back to known points, which costs no evaluation."""
    by_bytes = lru_cache(_REMEMBERED_POINTS)(lambda key: function(np.frombuffer(key)[None]))
    return lambda x: by_bytes(place(x).tobytes())
