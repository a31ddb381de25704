"""The CEC 2005 suite (Suganthan et al.), from optproblems."""

import random
import zlib
from functools import cache, partial
from typing import Any

import numpy as np

from meta_adapters._extras import require
from meta_adapters.problems.problem import Array, Problem

FUNCTIONS = range(1, 26)
DIMS = (2, 10, 30, 50)

# Noisy function: its exact twin and the strength of the noise.
_NOISY = {4: (2, 0.4), 17: (16, 0.2)}
# F7 and F25 are defined without bounds. These half-widths contain their optima.
_HALF_WIDTHS = {7: 600, 25: 5}


def cec2005(number: int, dim: int) -> Problem:
    """Function F1 to F25."""
    if dim not in DIMS:
        raise ValueError(f"dim={dim} is not available for cec2005; use one of {DIMS}")
    exact, strength = _NOISY.get(number, (number, 0.0))
    source = _definition(exact, dim)
    half = _HALF_WIDTHS.get(number)
    return Problem(
        f"cec2005-f{number:02d}",
        partial(_evaluate, exact),
        [(-half, half)] * dim if half else np.transpose([source.min_bounds, source.max_bounds]),
        best_known=source.bias,
        x_best=source.get_optimal_solutions()[0].phenome,
        noise=partial(_inflate, strength, source.bias) if strength else None,
    )


@cache
def _definition(number: int, dim: int) -> Any:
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


def _evaluate(number: int, x: Array) -> list[float]:
    return list(map(_definition(number, x.shape[1]).objective_function, x.tolist()))


def _inflate(strength: float, bias: float, f: Array, rng: np.random.Generator) -> Array:
    return bias + (f - bias) * (1 + strength * np.abs(rng.standard_normal(len(f))))
