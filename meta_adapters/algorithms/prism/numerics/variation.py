"""Mutation and crossover, on rows of points in the unit cube."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import squared_distances
from meta_adapters.core.arrays import Bools, Floats, Rng
from meta_adapters.core.box import Box

NEIGHBOURS, NEARNESS_POWER = 48, 3  # Half of the mates are among the nearest eighth of a sample.
SAME_POINT = 1e-10  # A squared distance.
ALONG_SHARE = 0.5  # Of the moves, which follow a difference of points. The others are random.
TOWARD_SHARE = 0.6  # Of the differences, which start at the parent.
STRETCH = -0.8, 1.2  # Of a difference. Moves away from a mate extend the front.
COPY_SHARE, UNIFORM_SHARE = 0.15, 0.1  # Of each kind: the mate's own values, or any values.
STEPS = 5e-5, 0.5  # The shortest and the longest random ones.
WHOLE_ALONG, WHOLE_RANDOM = 0.7, 0.2  # The chances that all variables move, and not just some.


def mutated(
    parents: Floats, box: Box, steps: tuple[float, float], uniform: float, rng: Rng
) -> Floats:
    """A step in every variable, of a size that is log-uniform between the two `steps`.

    Labels are drawn anew, and so are all variables of the share `uniform` of the rows.
    """
    length, kind = rng.random((2, len(parents), 1))
    reach = np.maximum(steps[1] * (steps[0] / steps[1]) ** length, box.integer / (box.width + 1))
    moved = parents + reach * rng.standard_normal(parents.shape)
    return np.where(box.categorical | (kind < uniform), rng.random(parents.shape), moved)


def crossed(
    parents: Floats, donors: Floats, shares: Floats, rng: Rng, used: Bools | None = None
) -> Floats:
    """Binomial crossover: a row takes about its share of the `used` variables, one at least."""
    draws = rng.random(parents.shape)
    if used is not None:
        draws += ~used
    return np.where(draws <= np.maximum(shares, draws.min(axis=1, keepdims=True)), donors, parents)


def snapped(x: Floats, box: Box) -> Floats:
    """The nearest points that can be evaluated, so that a model judges those."""
    x = x.clip(0, 1)
    for variable, levels in box.levels.items():
        column = x[:, variable]
        nearest = levels[((levels[1:] + levels[:-1]) / 2).searchsorted(column)]
        x[:, variable] = np.where(column < 2 * levels[-1] - levels[-2], nearest, column)
    if box.has_integers:
        return np.where(box.integer, box.to_unit(box.repair(box.from_unit(x))), x)
    return x


def varied(parents: Floats, pool: Floats, box: Box, rng: Rng) -> Floats:
    """One change to each parent. Its neighbours in the pool show where a front leads."""
    toward, length, kind, whole, some, copies = rng.random((6, len(parents), 1))
    first, second = _mates(parents, pool, rng)
    along = first - np.where(toward < TOWARD_SHARE, parents, second)
    is_along = (kind < ALONG_SHARE) & along.any(axis=1, keepdims=True)
    followed = parents + along * (STRETCH[0] + length * (STRETCH[1] - STRETCH[0]))
    followed = np.where((copies < COPY_SHARE) | box.categorical, first, followed)
    donors = np.where(is_along, followed, mutated(parents, box, STEPS, UNIFORM_SHARE, rng))
    shares = np.where(whole < np.where(is_along, WHOLE_ALONG, WHOLE_RANDOM), 1.0, some**2)
    return snapped(crossed(parents, donors, shares, rng), box)


def _mates(parents: Floats, pool: Floats, rng: Rng) -> Floats:
    sample = pool[rng.permutation(len(pool))[:NEIGHBOURS]]
    distances = squared_distances(parents, sample)
    nearest = np.where(distances < SAME_POINT, np.inf, distances).argsort(axis=1)
    places = rng.random((2, len(parents))) ** NEARNESS_POWER * max(1, len(sample) - 1)
    mates: Floats = sample[nearest[np.arange(len(parents)), places.astype(np.intp)]]
    return mates
