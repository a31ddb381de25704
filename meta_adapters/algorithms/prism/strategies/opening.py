"""The opening: a Latin hypercube, then the weighted mean of its better half."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.sampling import latin_hypercube
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.views import View
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.search import Told

LARGEST, FRONT_SIZE = 30, 10
SHARE, SHARE_BESIDE_A_START = 0.5, 0.03  # Of the budget, at most.
LEAST_EXPECTED = 100  # Evaluations, without a budget.
DISCRETE_SIZE = 3  # What follows explores such spaces better than a design does.


class Opening(Strategy):
    def __init__(self, size: int, dim: int, recombine: bool) -> None:
        self.size, self.dim, self.recombine = size, dim, recombine
        self.mean: Floats | None = None
        self.missing = size

    def plan(self, rng: Rng) -> Floats:
        if self.mean is None:
            return latin_hypercube(self.missing, self.dim, rng)
        return self.mean[None]

    def learn(self, told: Told, rng: Rng) -> None:
        self.missing -= len(told.points)
        if self.missing > 0:
            return
        self.done = self.mean is not None or not self.recombine
        ranked = told.points.top(self.size).x
        self.mean = np.average(ranked, axis=0, weights=np.arange(len(ranked), 0, -1))

    def spare(self, n: int, rng: Rng) -> Floats:
        return rng.random((n, self.dim))


def opening(traits: Traits, evidence: Evidence, view: View, n_starts: int = 0) -> Stage:
    box, workers = traits.box, evidence.workers
    is_discrete = box.has_integers or bool(box.levels)
    size = DISCRETE_SIZE if is_discrete else min(box.dim + 1, LARGEST)
    share = SHARE_BESIDE_A_START if n_starts else SHARE
    size = min(size, max(1, int(share * (evidence.remaining or LEAST_EXPECTED))))
    recombine = size > 2 and not (is_discrete or traits.several) and workers == 1
    size = FRONT_SIZE if traits.several else size
    return Stage("opening", Opening(max(size, workers), box.dim, recombine), view)


class OpeningRule(Rule):
    """The last resort, when every strategy that suits has been left out."""

    def supports(self, traits: Traits) -> bool:
        return True

    def start(self, now: Situation, rng: Rng) -> Stage:
        traits = Traits(now.box, now.best.n_objectives > 1)
        return opening(traits, now.evidence, now.exploring("opening"))
