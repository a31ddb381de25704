"""Candidates near good points."""

import numpy as np

from meta_adapters.algorithms.prism.models.value_process import squared_distances
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.box import Box

NEIGHBOURS, NEARNESS_POWER = 48, 3  # Half of the mates are among the nearest eighth of a sample.
ALONG_SHARE = 0.5  # Of the moves, which follow a difference of points. The others are random.
TOWARD_SHARE = 0.6  # Of the differences, which start at the parent.
STRETCH = -0.8, 1.2  # Of a difference. Moves away from a mate extend the front.
COPY_SHARE, UNIFORM_SHARE = 0.15, 0.1  # Of each kind: the mate's own values, or any values.
LONGEST, SHORTEST_SHARE = 0.5, 1e-4
WHOLE_ALONG, WHOLE_RANDOM = 0.7, 0.2  # The chances that all variables move, and not just some.


def varied(parents: Floats, pool: Floats, box: Box, rng: Rng) -> Floats:
    """One change to each parent. Its neighbours in the pool show where the front leads."""
    n, dim = parents.shape
    toward, length, kind, whole, some, extreme = rng.random((6, n, 1))
    first, second = _mates(parents, pool, rng)
    along = first - np.where(toward < TOWARD_SHARE, parents, second)
    is_along = (kind < ALONG_SHARE) & along.any(axis=1, keepdims=True)
    followed = parents + along * (STRETCH[0] + length * (STRETCH[1] - STRETCH[0]))
    followed = np.where((extreme < COPY_SHARE) | box.categorical, first, followed)
    reach = np.maximum(LONGEST * SHORTEST_SHARE**length, box.integer / (box.width + 1))
    random = parents + reach * rng.standard_normal((n, dim))
    random = np.where((extreme < UNIFORM_SHARE) | box.categorical, rng.random((n, dim)), random)

    order = rng.random((n, dim))
    share = np.where(whole < np.where(is_along, WHOLE_ALONG, WHOLE_RANDOM), 1.0, some**2)
    changed = order <= np.maximum(share, order.min(axis=1, keepdims=True))
    x = np.clip(np.where(changed, np.where(is_along, followed, random), parents), 0, 1)
    if box.has_integers:
        return np.where(box.integer, box.to_unit(box.repair(box.from_unit(x))), x)
    return x


def _mates(parents: Floats, pool: Floats, rng: Rng) -> Floats:
    sample = pool[rng.permutation(len(pool))[:NEIGHBOURS]]
    distances = squared_distances(parents, sample)
    nearest = np.where(distances < 1e-14, np.inf, distances).argsort(axis=1)
    places = rng.random((2, len(parents))) ** NEARNESS_POWER * max(1, len(sample) - 1)
    mates: Floats = sample[nearest[np.arange(len(parents)), places.astype(np.intp)]]
    return mates
