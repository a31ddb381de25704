"""Mutation and crossover, on rows of points in the unit cube."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import squared_distances
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.box import Box, inverse

NEIGHBOURS, NEARNESS_POWER = 48, 3  # Half of the mates are among the nearest eighth of a sample.
SAME_POINT = 1e-10  # A squared distance.
ALONG_SHARE = 0.5  # Of the moves, which follow a difference of points. The others are random.
TOWARD_SHARE = 0.6  # Of the differences, which start at the parent.
STRETCH = -0.8, 1.2  # Of a difference. Moves away from a mate extend the front.
COPY_SHARE, UNIFORM_SHARE = 0.15, 0.1  # Of each kind: the mate's own values, or any values.
STEPS = 5e-5, 0.5  # The shortest and the longest random ones.
WHOLE_ALONG, WHOLE_RANDOM = 0.7, 0.2  # The chances that all variables move, and not just some.
SWAP, REVERSAL, INSERTION, BLOCK_MOVE = ORDER_MOVES = range(4)
SHORT_MOVE = 0.2  # Of an order's length, at most.
EXCHANGE_SHARE = 0.4  # Of the steps on labels.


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


def label_mask(box: Box) -> Bools:
    """Bits and categories: the variables whose values have no order to follow."""
    is_bit: Bools = box.integer & (box.width == 1)
    return (box.categorical | is_bit) & ~order_mask(box)


def order_mask(box: Box) -> Bools:
    return np.isin(np.arange(box.dim), np.concatenate([[], *box.orders]))


def stepped(parents: Floats, box: Box, rng: Rng, labels: Ints | None = None) -> Floats:
    """A small change to each row's labels or to one of its orders. Numbers stay as they are."""
    x, labels = parents.copy(), np.flatnonzero(label_mask(box)) if labels is None else labels
    ends = np.cumsum([len(labels), *map(len, box.orders)])
    part = ends.searchsorted(rng.random(len(x)) * ends[-1], side="right")
    for index, columns in enumerate([labels, *box.orders]):
        if not (n := np.count_nonzero(part == index)):
            continue
        block, counts = np.ix_(part == index, columns), box.width[columns] + 1
        levels = np.minimum(x[block] * counts, counts - 1).astype(np.intp)
        if index:
            kinds, is_short = rng.integers(len(ORDER_MOVES), size=n), rng.random(n) < 0.5
            moved = np.take_along_axis(reordering(len(columns), kinds, is_short, rng), levels, 1)
        else:
            moved = _relabelled(levels, counts.astype(np.intp), rng)
        x[block] = (moved + 0.5) / counts
    return x


def _relabelled(levels: Ints, counts: Ints, rng: Rng) -> Ints:
    """Two variables trade values, which keeps a count, or some change, as in Doerr's fast GA."""
    (n, dim), moved = levels.shape, levels.copy()
    rows, first = np.arange(n), rng.integers(dim, size=n)
    is_partner = (levels != levels[rows, first, None]) & (counts == counts[first, None])
    second = (rng.random(levels.shape) * is_partner).argmax(axis=1)
    trades = is_partner.any(axis=1) & (rng.random(n) < EXCHANGE_SHARE)
    moved[rows, first], moved[rows, second] = levels[rows, second], levels[rows, first]
    moved[~trades] = levels[~trades]
    row = rows.repeat(np.minimum(1 / (1 - rng.random(n)), dim).astype(np.intp) * ~trades)
    column = rng.integers(dim, size=len(row))
    moved[row, column] = (levels[row, column] + rng.integers(1, counts[column])) % counts[column]
    return moved


def reordering(n: int, kinds: Ints, is_short: Bools, rng: Rng) -> Ints:
    """For each of these ORDER_MOVES on n items, the position to which each position goes."""
    start, length, block, side = rng.random((4, len(kinds), 1))
    short, uniform = (SHORT_MOVE * n + 1) ** length, 1 + (n - 1) * (1 - np.sqrt(length))
    last = np.minimum(np.where(is_short[:, None], short, uniform), n - 1).astype(np.intp)
    first, kind = (start * (n - last)).astype(np.intp), kinds[:, None]
    shift = np.where(kind == BLOCK_MOVE, np.minimum(2 + block**2 * last, last).astype(np.intp), 1)
    shift = np.where(side < 0.5, shift, last + 1 - shift)
    place = np.arange(n) - first
    shifted = place + np.where(place + shift > last, shift - last - 1, shift)
    moves = np.where(kind == SWAP, (place == 0) | (place == last), (place >= 0) & (place <= last))
    moved = np.where(kind <= REVERSAL, last - place, shifted)
    return np.asarray(first + np.where(moves, moved, place))


def mated(parents: Floats, mates: Floats, box: Box, rng: Rng) -> Floats:
    """Two-point or uniform crossover, and on orders Davis's order crossover."""
    start, length, kind = rng.random((3, len(parents), 1))
    in_stretch = (np.arange(box.dim) / box.dim - start) % 1 < length / 2
    x = np.where(np.where(kind < 0.5, in_stretch, rng.random(parents.shape) < 0.5), mates, parents)
    for order in box.orders:
        own = parents[:, order]
        is_kept = (own - start) % 1 >= length / 2
        rank = inverse(np.where(is_kept, np.inf, mates[:, order]).argsort())
        free = np.sort(np.where(is_kept, np.inf, own))
        x[:, order] = np.where(is_kept, own, np.take_along_axis(free, rank, axis=1))
    return x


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
