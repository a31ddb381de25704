"""Moves on the reals and ordered integers that stand beside labels and orders."""

import numpy as np

from meta_adapters.algorithms.prism.moves.base import Moves
from meta_adapters.algorithms.prism.state.walk import Walk
from meta_adapters.core.arrays import Floats, Ints, Rng

FIRST_STEP, LONGEST = 0.2, 0.4  # Of a range.
GROWTH = 1.5  # After a gain. Four losses undo it, which is Rechenberg's one-fifth rule.


class NumberMoves(Moves):
    """A step in one variable, a step in all, or any value for one."""

    def __init__(self, walk: Walk, columns: Ints) -> None:
        self.columns, self.counts = columns, walk.n_levels[columns]
        self.size, self.priors = 4 * len(columns), np.array([3.0, 1, 1])
        self.steps = FIRST_STEP * self.counts

    def propose(self, walk: Walk, kinds: Ints, rng: Rng) -> Ints:
        x, kinds = walk.at[self.columns], kinds[:, None]
        shape = len(kinds), len(x)
        steps = self.steps * rng.standard_normal(shape)
        stepped = x + np.ceil(abs(steps)) * np.sign(steps)
        moved = np.where(kinds == 2, self.counts * rng.random(shape), stepped)
        moved = np.where(kinds == 1, np.rint(x + steps / np.sqrt(len(x))), moved)
        is_moved = (kinds == 1) | (np.arange(len(x)) == rng.integers(len(x), size=kinds.shape))
        return np.where(is_moved, moved.clip(0, self.counts - 1), x).astype(np.int64)

    def learn(self, parent: Ints, children: Ints, differences: Floats, gains: Floats) -> None:
        changed = children != parent
        votes = np.where(gains < 0, -0.25, 1.0 * (gains > 0)) / changed.sum(axis=1)
        steps = self.steps * GROWTH ** (votes @ changed).clip(-2, 2)
        self.steps = steps.clip(1, np.maximum(1, LONGEST * self.counts))
