"""Candidates near good points."""

import numpy as np

from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.box import Box

LONGEST, SHORTEST_SHARE = 0.5, 0.003
UNIFORM = 0.1
P_DIFF = 0.5
P_ALL = 0.5


def varied(parents: Floats, pool: Floats, box: Box, rng: Rng) -> Floats:
    """One change to each parent: along a difference of points of the pool, or a random one."""
    n, dim = parents.shape
    draws = rng.random((6, n, 1))
    # Of a few random points, the nearest: neighbours show where the front leads.
    some = pool[rng.permutation(len(pool))[:64]]
    distance = np.square(some).sum(axis=1) - 2 * parents @ some.T
    distance += np.square(parents).sum(axis=1)[:, None]
    order = np.where(distance < 1e-14, np.inf, distance).argsort(axis=1)
    places = (rng.random((2, n)) ** 3 * max(1, len(some) - 1)).astype(np.intp)
    first, second = some[order[np.arange(n), places]]
    along = (first - np.where(draws[0] < 0.6, parents, second)) * (2 * draws[1] - 0.8)
    reach = np.maximum(LONGEST * SHORTEST_SHARE ** draws[1], box.integer / (box.width + 1))
    is_along = (draws[2] < P_DIFF) & along.any(axis=1, keepdims=True)
    moved = parents + np.where(is_along, along, reach * rng.standard_normal((n, dim)))
    moved = np.where(is_along & ((draws[5] < 0.15) | box.categorical), first, moved)
    is_fresh = ~is_along & ((draws[5] < UNIFORM) | box.categorical)
    moved = np.where(is_fresh, rng.random((n, dim)), moved)
    order_of_change = rng.random((n, dim))
    share = np.where(draws[3] < np.where(is_along, 0.7, 0.2), 1.0, draws[4] ** 2)
    changed = order_of_change <= np.maximum(share, order_of_change.min(axis=1, keepdims=True))
    return np.clip(np.where(changed, moved, parents), 0, 1)
