"""The CEC 2006 constrained suite (Liang et al.), from pygmo."""

from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from meta_adapters._extras import require
from meta_adapters.problems.problem import Array, Problem

FUNCTIONS = range(1, 25)
_NO_FEASIBLE_POINT_KNOWN = 20


def cec2006(number: int) -> Problem:
    """Problem g01 to g24, with the best-known point of the organisers' report."""
    source, x_best = _pygmo_problem(number)
    n_eq, known = source.get_nec(), number != _NO_FEASIBLE_POINT_KNOWN
    bounds = np.transpose(source.get_bounds())
    return Problem(
        f"g{number:02d}",
        partial(_columns, number, 0),
        bounds,
        ineq=partial(_columns, number, slice(1 + n_eq, None)) if source.get_nic() else None,
        eq=partial(_columns, number, slice(1, 1 + n_eq)) if n_eq else None,
        best_known=source.fitness(x_best)[0] if known else None,
        x_best=np.clip(x_best, *bounds.T) if known else None,
    )


@cache
def _pygmo_problem(number: int) -> tuple[Any, Array]:
    pygmo = require("pygmo", "pygmo", "CEC 2006")
    definition = pygmo.cec2006(prob_id=number)
    return pygmo.problem(definition), definition.best_known()


def _columns(number: int, columns: int | slice, x: Array) -> Array:
    return _fitness(number, x.shape[1], x.tobytes())[:, columns].copy()


# pygmo computes f, h and g together; remembering the last batch saves two calls in three.
@lru_cache(maxsize=1)
def _fitness(number: int, dim: int, points: bytes) -> Array:
    source, _ = _pygmo_problem(number)
    fitness = source.fitness
    rows = [fitness(point) for point in np.frombuffer(points).reshape(-1, dim)]
    return np.array(rows).reshape(len(rows), source.get_nf())
