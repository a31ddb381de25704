"""What each label of a bit or a category adds to the objectives and the inequalities."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import squared_distances
from meta_adapters.algorithms.prism.numerics.variation import label_mask
from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.box import Box
from meta_adapters.core.points import Points

MOST_EFFECTS = 20_000  # Variables beyond these are left out, which bounds the memory.
RIDGE = 0.05  # The share of a difference that is put down to effects that do not add up.
MOST_CHANGES, SEEN = 6, 0.3  # In a move, and the share of all changes that it chooses from.
PRICE_SPREAD = 0.4  # Of the logarithm of the constraints' weight beside the objectives'.


class LabelEffects:
    """An additive model. Each batch of results corrects it, as in Kaczmarz's method."""

    def __init__(self, box: Box, like: Points) -> None:
        labels = np.flatnonzero(label_mask(box))
        self.columns = labels[(box.width[labels] + 1).cumsum() <= MOST_EFFECTS]
        self.counts = box.width[self.columns].astype(np.intp) + 1
        self.variable = np.arange(len(self.counts)).repeat(self.counts)  # Of each effect.
        self.first = self.counts.cumsum() - self.counts
        self.n_objectives = like.n_objectives
        self.effects = np.zeros((len(self.variable), like.n_objectives + like.n_ineq))

    def learn(self, results: Points, members: Points) -> None:
        """From how each result differs from the nearest of the members. Both are in a unit cube."""
        if not (results and members):
            return
        nearest = members.take(squared_distances(results.x, members.x).argmin(axis=1))
        changes = np.zeros((len(results), len(self.variable)))
        rows = np.arange(len(results))[:, None]
        changes[rows, self._held(results.x)] = 1
        changes[rows, self._held(nearest.x)] -= 1
        rises = np.hstack([results.objectives - nearest.objectives, results.g - nearest.g])
        overlaps = changes @ changes.T
        overlaps.flat[:: len(results) + 1] += 1e-3 + RIDGE * overlaps.diagonal()
        self.effects += changes.T @ np.linalg.solve(overlaps, rises - changes @ self.effects)

    def move(self, x: Floats, mates: Floats, box: Box, rng: Rng) -> Floats:
        """A few of the changes that promise most for a random weighting."""
        effects = self.effects / (self.effects.std(axis=0) + 1e-100)
        weights = rng.exponential(size=(len(x), effects.shape[1]))
        objectives, prices = np.hsplit(weights, [self.n_objectives])
        objectives /= objectives.sum(axis=1, keepdims=True)
        prices *= rng.lognormal(0, PRICE_SPREAD, (len(x), 1)) / prices.sum(axis=1, keepdims=True)
        costs, held = weights @ effects.T, self._held(x)
        rises = costs - np.take_along_axis(costs, held, axis=1)[:, self.variable]
        np.put_along_axis(rises, held, np.inf, axis=1)
        rises[rng.random(rises.shape) > SEEN] = np.inf
        most = min(MOST_CHANGES, len(self.columns))
        best = rises.argpartition(np.arange(most), axis=1)[:, :most]
        rows, places = np.nonzero(np.arange(most) < most ** rng.random((len(x), 1)) - 0.3)
        variable = self.variable[best[rows, places]]
        label = best[rows, places] - self.first[variable]
        x[rows, self.columns[variable]] = (label + 0.5) / self.counts[variable]
        return x

    def _held(self, x: Floats) -> Ints:
        return np.asarray(self.first + x[:, self.columns] * self.counts, np.intp)
