"""The opening: a Latin hypercube, then the weighted mean of its better half."""

import numpy as np

from meta_adapters.algorithms.prism.strategy import Strategy, latin_hypercube, plan_of
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.search import Plan, Told


class Sampling(Strategy):
    def __init__(self, size: int, dim: int, recombine: bool) -> None:
        self.size, self.dim, self.recombine = size, dim, recombine
        self.mean: Floats | None = None

    def plan(self, rng: Rng) -> Plan:
        if self.mean is None:
            return plan_of(latin_hypercube(self.size, self.dim, rng), strict=False)
        return plan_of(self.mean[None], strict=False)

    def learn(self, told: Told, rng: Rng) -> None:
        self.done = self.mean is not None or not self.recombine
        ranked = told.points.top(self.size).x
        self.mean = np.average(ranked, axis=0, weights=np.arange(len(ranked), 0, -1))

    def spare(self, n: int, rng: Rng) -> Floats:
        return rng.random((n, self.dim))
