"""All the moves of a space, and a bandit that shares the points out among their kinds."""

import numpy as np

from meta_adapters.algorithms.prism.moves.base import Moves
from meta_adapters.algorithms.prism.moves.labels import MAX_LEVELS, LabelMoves
from meta_adapters.algorithms.prism.moves.numbers import NumberMoves
from meta_adapters.algorithms.prism.moves.orders import OrderMoves
from meta_adapters.algorithms.prism.numerics.variation import label_mask, order_mask, stepped
from meta_adapters.algorithms.prism.state.walk import Walk
from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.batch import NONE
from meta_adapters.core.box import Box, inverse

GROUPS = 3  # Kinds of move in a round. Each takes time, whatever its number of points.
# Of the points, shared out as if nothing were known. On an order, short moves win too easily.
FLOOR, ORDER_FLOOR = 0.4, 0.7
MEMORY, FIRST_RATE = 0.99, 0.2
NEAR_TRIES, MAX_DRAWN = 5, 2**19  # In search of a new point: steps, then random coordinates.
WASTE = 0.2  # What proposing a point costs its kind, in evaluations. It may be a known one.


class Neighbourhood:
    def __init__(self, walk: Walk, box: Box) -> None:
        self.box, self.n_points, is_free = box, count_points(box), ~order_mask(box)
        labels = np.flatnonzero(box.categorical | (is_free & (walk.n_levels <= MAX_LEVELS)))
        numbers = np.flatnonzero(is_free & ~label_mask(box) & (walk.n_levels > 3))
        self.labels = LabelMoves(walk, labels) if len(labels) else None
        self.parts: list[Moves] = [self.labels] if self.labels else []
        self.parts += [NumberMoves(walk, numbers)] if len(numbers) else []
        self.parts += [OrderMoves(walk, order) for order in box.orders]
        self.size = sum(part.size for part in self.parts)
        priors = [p.priors / p.priors.sum() * len(p.columns) ** 0.5 for p in self.parts]
        self.priors, self.firsts = np.concatenate(priors), np.cumsum([0, *map(len, priors)])
        self.priors /= self.priors.sum()
        self.rewards, self.costs = np.ones(len(self.priors)), np.ones(len(self.priors)) / FIRST_RATE
        self.usual_gain = 0.0

    def propose(self, walk: Walk, n: int, rng: Rng) -> tuple[Ints, Ints]:
        """n neighbours, and the kind of move that made each."""
        rates = self.priors * self.rewards / self.costs
        floor, groups = (FLOOR, min(n, GROUPS)) if self.labels else (ORDER_FLOOR, n)
        shares = (floor * self.priors + (1 - floor) * rates / rates.sum()).cumsum()
        spins = (np.arange(n) * groups // n + rng.random()) / groups
        kinds = shares.searchsorted(spins * shares[-1])
        self.costs += WASTE * np.bincount(kinds, minlength=len(shares))
        levels, ends = np.tile(walk.at, (n, 1)), kinds.searchsorted(self.firsts)
        for part, first, start, end in zip(self.parts, self.firsts, ends, ends[1:], strict=False):
            if end > start:
                levels[start:end, part.columns] = part.propose(walk, kinds[start:end] - first, rng)
        return levels, kinds

    def unvisited(self, walk: Walk, n: int, taken: set[int], rng: Rng) -> Ints:
        """Near the walk's point, else anywhere. Known points only if no others are found."""
        box, found, unseen = self.box, dict[int, Ints](), 1 - len(walk.visits) / self.n_points
        unit = np.tile(walk.unit(walk.at), (2 * n + 2, 1))
        for attempt in range(NEAR_TRIES + 1 if unseen > 0 else 1):
            if attempt < NEAR_TRIES:
                unit = stepped(unit, box, rng, self.labels.columns if self.labels else None)
            else:
                unit = rng.random((n + int(min(4 * n / unseen, MAX_DRAWN / box.dim)), box.dim))
            levels = (unit * walk.n_levels).astype(np.int64)
            for order in box.orders:
                levels[:, order] = inverse(unit[:, order].argsort())
            pairs = zip(walk.keys(levels), levels, strict=True)
            found |= {key: row for key, row in pairs if key not in walk.visits and key not in taken}
            if len(found) >= n:
                break
        return np.array([*found.values()][:n] or levels[:n])

    def credit(self, kinds: Ints, gains: Floats) -> None:
        kinds, gains = kinds[kinds != NONE], np.maximum(gains[kinds != NONE], 0)
        self.rewards = MEMORY * self.rewards + (1 - MEMORY) * FIRST_RATE
        self.costs = MEMORY * self.costs + 1 - MEMORY + np.bincount(kinds, None, len(self.costs))
        if n_gained := np.count_nonzero(gains):
            weight = 0.05 if self.usual_gain else 1
            self.usual_gain += weight * (gains.sum() / n_gained - self.usual_gain)
            self.rewards += np.bincount(kinds, gains / self.usual_gain, len(self.costs))

    def learn(self, parent: Ints, children: Ints, differences: Floats, gains: Floats) -> None:
        """Each part learns from the children that differ in its columns alone."""
        changed = children != parent
        n_changed = changed.sum(axis=1)
        for part in self.parts:
            own = (changed[:, part.columns].sum(axis=1) == n_changed) & (n_changed > 0)
            if own.any():
                levels = children[own][:, part.columns]
                part.learn(parent[part.columns], levels, differences[own], gains[own])

    def move(self, walk: Walk, levels: Ints, values: Floats) -> None:
        is_tie = bool((values == walk.values).all())
        for part in self.parts:
            part.follow(walk.at[part.columns], levels[part.columns], is_tie)
        walk.at, walk.values = levels, values


def count_points(box: Box) -> float:
    counts = np.where(box.integer, box.width + 1, np.inf)
    for order in box.orders:
        counts[order] = 1 + np.arange(len(order))
    return float(counts.prod())
