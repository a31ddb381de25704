"""Random search, and a (1+1) EA with the heavy-tailed mutation of Doerr and others' fast GA."""

import math

import numpy as np

from meta_adapters.bench.drivers.common import Turn, keep_busy, loss_and_limits
from meta_adapters.bench.evaluator import Evaluator
from meta_adapters.core.arrays import Rng
from meta_adapters.problems.problem import Array

_TAIL = 1.5
_LEAST_STEP = 1e-3  # As a share of a real variable's range.


def drive(evaluator: Evaluator, turn: Turn) -> None:
    rng, local = np.random.default_rng(turn.seed), turn.solver.name == "Local"
    parent, score = None, (math.inf, math.inf)

    def ask() -> Array:
        return _sample(evaluator, rng) if parent is None else _mutated(parent, evaluator, rng)

    def finish(x: Array) -> None:
        nonlocal parent, score
        loss, limits = loss_and_limits(evaluator, turn, x)
        # Feasibility first, and a tie is accepted.
        if (
            local
            and math.isfinite(loss)
            and (key := (sum(g for g in limits if g > 0), loss)) <= score
        ):
            parent, score = x, key

    keep_busy(evaluator, turn, ask, finish)


def _sample(problem: Evaluator, rng: Rng) -> Array:
    lower, upper = problem.bounds.T
    x = rng.uniform(lower, upper)
    if (whole := problem.integrality) is not None:
        x[whole] = rng.integers(np.ceil(lower[whole]), np.floor(upper[whole]), endpoint=True)
    return problem.rounded(x)


def _mutated(parent: Array, problem: Evaluator, rng: Rng) -> Array:
    x, order = parent.copy(), problem.order
    if order > 1 and rng.random() * problem.dim < order:
        first, last = np.sort(rng.choice(order, 2, replace=False))
        part = x[first : last + 1]
        swapped = np.r_[part[-1], part[1:-1], part[0]]
        part[:] = (swapped, part[::-1], np.roll(part, rng.choice([-1, 1])))[rng.integers(3)]
        return x
    others = problem.dim - order
    weights = (np.arange(1, max(others // 2, 1) + 1) ** -_TAIL).cumsum()
    count = 1 + int(np.searchsorted(weights, rng.random() * weights[-1]))
    for index in order + rng.permutation(others)[:count]:
        low, high = problem.bounds[index]
        if problem.categorical[index]:
            x[index] = (x[index] + 1 + int(rng.random() * high)) % (high + 1)
            continue
        step = (high - low) * _LEAST_STEP ** rng.random() * rng.normal()
        if problem.integrality is not None and problem.integrality[index]:
            step, low, high = (
                math.copysign(math.ceil(abs(step)), step),
                np.ceil(low),
                np.floor(high),
            )
        x[index] = min(max(x[index] + step, low), high)
    return x
