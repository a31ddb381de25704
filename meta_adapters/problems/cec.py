"""The CEC suites that other packages compute.

2005 (Suganthan et al.) comes from optproblems, 2006 (Liang et al.) from pygmo, and 2017 (Awad et
al.) from minionpy.
"""

import random
import zlib
from functools import cache, partial
from typing import Any

import numpy as np

from meta_adapters._extras import require
from meta_adapters.problems.problem import Array, Problem, Values

_NO_FEASIBLE_POINT_KNOWN = 20  # of 2006
# Each noisy function of 2005: its exact twin and the strength of the noise.
_NOISY = {4: (2, 0.4), 17: (16, 0.2)}
# F7 and F25 are defined without bounds. These half-widths contain their optima.
_HALF_WIDTHS = {7: 600, 25: 5}


def cec2005(number: int, dim: int) -> Problem:
    """Function F1 to F25."""
    exact, strength = _NOISY.get(number, (number, 0.0))
    source = _optproblem(exact, dim)
    half = _HALF_WIDTHS.get(number)
    return Problem(
        f"cec2005-f{number:02d}",
        partial(_values_2005, exact),
        [(-half, half)] * dim if half else np.transpose([source.min_bounds, source.max_bounds]),
        best_known=source.bias,
        x_best=source.get_optimal_solutions()[0].phenome,
        noise=partial(_inflate, strength, source.bias) if strength else None,
    )


@cache
def _optproblem(number: int, dim: int) -> Any:
    suite = require("optproblems.cec2005", "optproblems", "CEC 2005")
    # F24 and F25 draw the noise of their last component from Python's global generator.
    state = random.getstate()
    source = getattr(suite, f"F{number}")(dim)
    random.setstate(state)
    if number >= 24:
        hybrid = source.hybrid_composition_function
        hybrid.basic_functions[-1] = _rough_sphere
        corner = np.full(dim, 5 / hybrid.lambdas[-1]) @ hybrid.matrices[-1]
        hybrid.f_max[-1] = _rough_sphere(corner)
    return source


def _rough_sphere(z: Array) -> float:
    """The noisy sphere, its noise fixed by the point so that seeded runs repeat."""
    noise = np.random.default_rng(zlib.crc32(z.tobytes())).standard_normal()
    return float(z @ z) * (1 + 0.1 * abs(noise))


def _values_2005(number: int, x: Array) -> list[float]:
    return list(map(_optproblem(number, x.shape[1]).objective_function, x.tolist()))


def _inflate(strength: float, bias: float, f: Array, rng: np.random.Generator) -> Array:
    return bias + (f - bias) * (1 + strength * np.abs(rng.standard_normal(len(f))))


def cec2006(number: int) -> Problem:
    """Problem g01 to g24, with the best-known point of the organisers' report."""
    source, x_best = _pygmo_problem(number)
    known = number != _NO_FEASIBLE_POINT_KNOWN
    bounds = np.transpose(source.get_bounds())
    return Problem(
        f"g{number:02d}",
        partial(_values_2006, number),
        bounds,
        best_known=source.fitness(x_best)[0] if known else None,
        x_best=np.clip(x_best, *bounds.T) if known else None,
        joint=True,
    )


@cache
def _pygmo_problem(number: int) -> tuple[Any, Array]:
    pygmo = require("pygmo", "pygmo", "CEC 2006")
    definition = pygmo.cec2006(prob_id=number)
    return pygmo.problem(definition), definition.best_known()


def _values_2006(number: int, x: Array) -> Values:
    source, _ = _pygmo_problem(number)
    rows = np.array(list(map(source.fitness, x))).reshape(len(x), source.get_nf())
    first_ineq = 1 + source.get_nec()
    return rows[:, 0], rows[:, first_ineq:], rows[:, 1:first_ineq]


def cec2017(number: int, dim: int) -> Problem:
    """Function F1 or F3 to F30, in the organisers' numbering."""
    source, name = _minion(number, dim), f"cec2017-f{number:02d}"
    return Problem(name, partial(_values_2017, number), source.bounds, best_known=source.f_opt)


@cache
def _minion(number: int, dim: int) -> Any:
    return require("minionpy", "minionpy", "CEC 2017").CEC2017Functions(number, dim)


def _values_2017(number: int, x: Array) -> list[float]:
    return list(_minion(number, x.shape[1])(x.tolist())) if len(x) else []
