"""The opening: a Latin hypercube, then the weighted mean of its better half."""

import numpy as np

from meta_adapters.algorithms.prism.strategy import Strategy, latin_hypercube
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.search import Told


class Opening(Strategy):
    def __init__(self, size: int, dim: int, recombine: bool) -> None:
        self.size, self.dim, self.recombine = size, dim, recombine
        self.mean: Floats | None = None

    def plan(self, rng: Rng) -> Floats:
        if self.mean is None:
            return latin_hypercube(self.size, self.dim, rng)
        return self.mean[None]

    def learn(self, told: Told, rng: Rng) -> None:
        self.done = self.mean is not None or not self.recombine
        ranked = told.points.top(self.size).x
        self.mean = np.average(ranked, axis=0, weights=np.arange(len(ranked), 0, -1))

    def spare(self, n: int, rng: Rng) -> Floats:
        return rng.random((n, self.dim))
