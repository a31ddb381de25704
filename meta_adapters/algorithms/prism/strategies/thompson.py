"""Thompson sampling on a linear model of labels, whose doubts are narrowed to nothing.

It changes many variables at once. So it gains from the first results on, and sees an objective's
trend through roughness and noise, as an estimation-of-distribution algorithm does.
"""

import numpy as np

from meta_adapters.algorithms.prism.models.effects import Effects
from meta_adapters.algorithms.prism.moves.labels import LabelMoves
from meta_adapters.core.arrays import Floats, Ints, Rng

MISFIT = 0.1  # The share of a random point's variance that is taken not to be linear.
PLATEAU, LEVEL_MEMORY = 0.35, 16  # With this share of results level with the worst, no trend shows.
NOISES, SHARES = (0.0, 0.1), (0.15, 0.7)  # Of the values' spread, and of the stage.
PER_FEATURE, LARGEST_SHARE = 3, 0.8  # The results that a model needs, if the stage has them.
LOGISTIC = 0.7  # A little wider than the normal distribution of a difference, at 1.2.


class Thompson:
    def __init__(self, labels: LabelMoves, start: int) -> None:
        self.labels, self.effects, self.start = labels, Effects(len(labels.variable), 1), start
        self.width, self.level, self.has_converged = 1.0, 0.0, False
        self.last: tuple[Ints, float] | None = None

    def sample(self, base: Ints, n: int, rng: Rng) -> Ints:
        """Variables that are not labels stay as in `base`."""
        labels, effects = self.labels, self.effects
        mean, first, variable = effects.mean[:, 0], labels.first, labels.variable
        doubt = self.width * effects.scale * np.sqrt(effects.variance) + 1e-300
        # About the chance that a value's effect is the lowest, which is quicker to draw from.
        odds = np.exp(LOGISTIC * (np.minimum.reduceat(mean, first)[variable] - mean) / doubt)
        totals = (odds / np.add.reduceat(odds, first)[variable]).cumsum()
        drawn = totals.searchsorted(np.arange(len(first)) + rng.random((n, len(first))))
        levels = np.tile(base, (n, 1))
        levels[:, labels.columns] = (drawn - first).clip(0, labels.counts - 1)
        return levels

    def learn(self, levels: Ints, f: Floats) -> None:
        if self.last:  # Results count by their differences, so one more adds much to a few.
            levels, f = np.vstack([self.last[0], levels]), np.append(self.last[1], f)
        self.last = levels[-1], f[-1]
        taken, n = levels[:, self.labels.columns] + self.labels.first, len(levels)
        design = np.zeros((n, len(self.labels.variable)))
        design[np.arange(n)[:, None], taken] = 1
        design -= design.mean(axis=0)
        features = np.flatnonzero(design.any(axis=0))
        noise = np.full(n, MISFIT * taken.shape[1])
        self.effects.update(features, design[:, features], (f - f.mean())[:, None], noise)
        level = (np.count_nonzero(f == f.max()) - 1) / max(1, n - 1)
        self.level += min(1, n / LEVEL_MEMORY) * (level - self.level)
        self.has_converged = n > 1 and float(np.vdot(design, design)) < n

    def goes_on(self, spent: int, stage_end: int, noise: float) -> bool:
        stage = stage_end - self.start
        needed = min(LARGEST_SHARE * stage, PER_FEATURE * self.labels.size)
        length = max(needed, stage * np.interp(noise, NOISES, SHARES))
        self.width = 1 - (spent - self.start) / length
        return self.width > 0 and self.level < PLATEAU and not self.has_converged
