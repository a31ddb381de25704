"""scipy's differential evolution, COBYQA and SLSQP."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

from meta_adapters.bench.drivers.common import Turn, from_unit_box
from meta_adapters.bench.referee import EQUALITY_TOLERANCE, Array, Parts, Referee

Function = Callable[[Array], Array]

# COBYQA and SLSQP leave violations up to about this size, and the referee accepts none.
_MARGIN = 1e-8
_SLSQP_STEP = 1.5e-8
_REMEMBERED_POINTS = 20_000


def drive(referee: Referee, turn: Turn) -> None:
    solvers = {"DE": _differential_evolution, "COBYQA": _cobyqa, "SLSQP": _slsqp}
    solvers[turn.entrant.name](referee, turn)


def _differential_evolution(referee: Referee, turn: Turn) -> None:
    parts = Parts(referee)
    # No tolerance and no polish: it runs until the population collapses, and then restarts.
    options: dict[str, Any] = {"tol": 0, "polish": False, **turn.options}
    # With constraints scipy evaluates parts of a batch again, which would be charged twice.
    vectorized = options.pop("vectorized", False) and not referee.constrained
    if vectorized:
        options.update(vectorized=True, updating="deferred")
    spent = referee.evaluations

    def collapsed(intermediate_result: object) -> bool:
        """scipy itself never stops an infeasible population, even if it finds no new point."""
        nonlocal spent
        before, spent = spent, referee.evaluations
        return before == spent

    def objective(x: Array) -> Any:
        return parts.f(x.T) if vectorized else parts.f(x[None])[0]

    options["callback"] = collapsed if referee.constrained else None
    differential_evolution(
        objective,
        referee.bounds.tolist(),
        maxiter=referee.remaining,
        rng=turn.seed,
        constraints=_constraints(referee, parts, np.asarray, margin=0.0),
        integrality=referee.integrality,
        **options,
    )


def _cobyqa(referee: Referee, turn: Turn) -> None:
    parts = Parts(referee)
    # Scaled here, since with its own `scale` option COBYQA reads constraints at wrong points.
    place = partial(from_unit_box, referee)
    options: Any = {
        "maxfev": referee.remaining,
        "maxiter": 1000 * referee.remaining,
        # A fifth of the box. At half of it, COBYQA moves any start to the centre or a face.
        "initial_tr_radius": 0.2,
        "final_tr_radius": 1e-9,
        **turn.options,
    }
    solve: Any = minimize  # scipy-stubs lacks some of COBYQA's options
    solve(
        lambda share: parts.f(place(share)[None])[0],
        _unit_start(referee, turn),
        method="COBYQA",
        bounds=[(0, 1)] * referee.dim,
        constraints=_constraints(referee, parts, place, _MARGIN),
        options=options,
    )


def _slsqp(referee: Referee, turn: Turn) -> None:
    # The differences of the objective and of the constraints share their points.
    by_bytes = lru_cache(_REMEMBERED_POINTS)(lambda key: referee.evaluate(np.frombuffer(key)[None]))

    def part(index: int, share: Array) -> Any:
        return by_bytes(from_unit_box(referee, share).tobytes())[index][0]

    start = _unit_start(referee, turn)
    # Its first step is the gradient itself, which should be about as long as the box.
    size = np.fmax(1, abs(part(0, start)))
    solve: Any = minimize
    solve(
        lambda share: part(0, share) / size,
        start,
        method="SLSQP",
        bounds=[(0, 1)] * referee.dim,
        constraints=[
            {"type": "ineq", "fun": lambda share: -part(1, share) - _MARGIN},
            {"type": "eq", "fun": lambda share: part(2, share).copy()},
        ],
        options={"eps": turn.options.get("step", _SLSQP_STEP), "ftol": 1e-14, "maxiter": 200},
    )


def _unit_start(referee: Referee, turn: Turn) -> Array:
    lower, upper = referee.bounds.T
    share: Array = (turn.start_point(referee) - lower) / np.where(upper > lower, upper - lower, 1)
    return share


def _constraints(referee: Referee, parts: Parts, place: Function, margin: float) -> Any:
    def remembered(part: Function) -> Function:
        """Both solvers read the constraints at known points again, which costs no evaluation."""
        by_bytes = lru_cache(_REMEMBERED_POINTS)(lambda key: part(np.frombuffer(key)[None])[0])
        return lambda x: by_bytes(place(x).tobytes()).copy()

    band = EQUALITY_TOLERANCE - margin
    constraints = []
    if referee.n_ineq:
        constraints.append(NonlinearConstraint(remembered(parts.g), -np.inf, -margin))
    if referee.n_eq:
        constraints.append(NonlinearConstraint(remembered(parts.h), -band, band))
    return constraints
