"""One seeded run with a paper's settings."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import minimize

from meta_adapters import problems
from meta_adapters.algorithms import lookup
from meta_adapters.bench.evaluator import BudgetSpent
from meta_adapters.core.arrays import Floats
from meta_adapters.problems import Problem


@dataclass(frozen=True)
class Setup:
    """Everything that defines a run, apart from its seed.

    A run succeeds when it ends feasible and within `tolerance` of the best known value.
    `stop_early` ends an unconstrained run there. `box` replaces every variable's bounds, and
    `finish` is the share of the budget kept for a quasi-Newton search from the best point.
    """

    algorithm: str
    problem: str
    budget: int
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    dim: int | None = None
    box: tuple[float, float] | None = None
    tolerance: float = 1e-4
    stop_early: bool = False
    finish: float = 0.0
    data: str | None = None

    def build_problem(self) -> Problem:
        return problems.get(self.problem, self.dim, self.data)


@dataclass(frozen=True)
class Outcome:
    """`f` is as observed, noise included, as in the papers. `error` is NaN without an optimum."""

    f: float
    error: float
    feasible: bool
    success: bool
    evaluations: int


def perform(job: tuple[Setup, int]) -> Outcome:
    """Run a setup with a seed."""
    setup, seed = job
    problem = setup.build_problem().reseeded(seed)
    optimum = np.nan if problem.best_known is None else problem.best_known
    bounds = problem.bounds if setup.box is None else np.tile(setup.box, (problem.dim, 1))
    reserve = int(setup.finish * setup.budget)
    optimizer = lookup(setup.algorithm)(
        bounds,
        budget=setup.budget - reserve,
        seed=seed,
        integrality=problem.integrality,
        **setup.options,
    )
    while optimizer.remaining:
        batch = optimizer.ask()
        f, g, h = problem.evaluate(batch.x)
        if setup.stop_early and len(hits := np.flatnonzero(f - optimum <= setup.tolerance)):
            reached, spent = float(f[hits[0]]), optimizer.nfev + int(hits[0]) + 1
            return Outcome(reached, reached - optimum, True, True, spent)
        optimizer.tell(batch, f, g, h)

    best = optimizer.best
    assert best is not None
    polished = quasi_newton(problem, bounds, best.x, reserve) if reserve else []
    lowest = min([best.fun, *polished])
    success = best.feasible and lowest - optimum <= setup.tolerance
    return Outcome(lowest, lowest - optimum, best.feasible, success, best.nfev + len(polished))


def quasi_newton(problem: Problem, bounds: Floats, start: Floats, budget: int) -> list[float]:
    """The values that L-BFGS-B sees from `start`, finite differences included."""
    seen: list[float] = []

    def objective(x: Floats) -> float:
        if len(seen) == budget:  # scipy checks its own limit only between iterations
            raise BudgetSpent
        seen.append(problem.evaluate(x[None])[0].item())
        return seen[-1]

    options: Any = {"ftol": 0, "gtol": 0, "maxfun": budget}
    with suppress(BudgetSpent):
        box = bounds.tolist()
        minimize(objective, start, method="L-BFGS-B", jac="3-point", bounds=box, options=options)
    return seen
