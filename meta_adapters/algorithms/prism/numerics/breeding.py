"""The moves by which a population breeds. Each takes parents, which it may change, and mates."""

from collections.abc import Callable

import numpy as np

from meta_adapters.algorithms.prism.numerics.variation import (
    crossed,
    label_mask,
    mated,
    order_mask,
    stepped,
)
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.box import Box

Move = Callable[[Floats, Floats, Box, Rng], Floats]

SBX_INDEX = 20
WEIGHTS = 0.3, 1.0  # The range of a difference's weight.
LONGEST, SHORTEST_SHARE, UNIFORM_SHARE = 0.3, 0.01, 0.3  # Of a mutation's steps.
MUTATED_SHARE = 0.3  # Of the children of a crossover or a difference.


def crossover(x: Floats, mates: Floats, box: Box, rng: Rng) -> Floats:
    """The real variables that come from a mate are spread as in Deb and Agrawal's SBX."""
    children = mated(x, mates[0], box, rng)
    if not box.integer.all():
        draws = rng.random(x.shape)
        spread = np.where(draws < 0.5, 2 * draws, 0.5 / (1 - draws)) ** (1 / (SBX_INDEX + 1))
        children += ~box.integer * (spread - 1) * (children - x) / 2
    return _some_mutated(children, box, rng)


def difference(x: Floats, mates: Floats, box: Box, rng: Rng) -> Floats:
    """Differential evolution's step. A label that the second mate shares becomes the first's."""
    moved = x + rng.uniform(*WEIGHTS, (len(x), 1)) * (mates[0] - mates[1])
    moved = np.where(label_mask(box), np.where(x == mates[1], mates[0], x), moved)
    return _some_mutated(np.where(order_mask(box), x, moved), box, rng)


def mutation(x: Floats, mates: Floats, box: Box, rng: Rng) -> Floats:
    """One number takes a step of any size, or else the labels or an order change a little."""
    is_number, columns = ~(label_mask(box) | order_mask(box)), rng.integers(box.dim, size=len(x))
    rows = np.flatnonzero(is_number[columns])
    if len(rows) < len(x):
        x[~is_number[columns]] = stepped(x[~is_number[columns]], box, rng)
    columns, (kind, length, anywhere) = columns[rows], rng.random((3, len(rows)))
    step = LONGEST * SHORTEST_SHARE**length * rng.standard_normal(len(rows))
    step += np.sign(step) * box.integer[columns] / (2 * box.width[columns] + 2)
    x[rows, columns] = np.where(kind < UNIFORM_SHARE, anywhere, x[rows, columns] + step)
    return x


def shift(x: Floats, mates: Floats, box: Box, rng: Rng) -> Floats:
    """A label trades places with another nearby, which keeps a count in a group of variables."""
    rows, labels = np.arange(len(x)), np.flatnonzero(label_mask(box))
    first = rng.choice(labels, len(x))
    remoteness = np.abs(labels - first[:, None]) * rng.random((len(x), len(labels)))
    second = labels[np.where(x[:, labels] == x[rows, first, None], np.inf, remoteness).argmin(1)]
    x[rows, first], x[rows, second] = x[rows, second], x[rows, first]
    return x


def flood(x: Floats, mates: Floats, box: Box, rng: Rng) -> Floats:
    """Any number of labels take one value. Where an objective counts them, this spans the front."""
    value, power = rng.random((2, len(x), 1))
    return crossed(x, value, (1 / box.dim) ** power, rng, label_mask(box))


def _some_mutated(x: Floats, box: Box, rng: Rng) -> Floats:
    rows = rng.random(len(x)) < MUTATED_SHARE
    x[rows] = mutation(x[rows], x, box, rng)
    return x
