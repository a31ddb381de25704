"""Points of the unit cube that need no parents."""

import numpy as np

from meta_adapters.core.arrays import Floats, Rng


def latin_hypercube(n: int, dim: int, rng: Rng) -> Floats:
    return (rng.random((n, dim)).argsort(axis=0) + rng.random((n, dim))) / n


def scatter(centre: Floats, n: int, rng: Rng, reach: float = 0.3) -> Floats:
    """Points around `centre`, at distances from `reach` down to a thousandth of it."""
    scale = reach * 1e-3 ** rng.random((n, 1)) / np.sqrt(len(centre))
    points: Floats = centre + scale * rng.standard_normal((n, len(centre)))
    return points
