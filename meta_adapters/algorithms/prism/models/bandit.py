"""Which branch deserves the next point.

A branch improves as it is tuned, so one that starts badly may end best. A model of all points
cannot tell, since it has seen only the leader tuned.
"""

import numpy as np

from meta_adapters.algorithms.prism.models.branches import Branches
from meta_adapters.core.arrays import Floats
from meta_adapters.core.points import Points

# In units of a typical untuned point's gap to the best value.
PROMISE = 1.0  # What a branch may yet gain when it has had one point for each of its variables.
LARGEST_GAP = 2.0  # A failed or diverged first try does not rule a branch out.


class Bandit:
    def __init__(self, branches: Branches, known: Points) -> None:
        self.branches = branches
        self.pulls = np.zeros(len(branches.sizes), np.intp)
        self.leaders = known[:0]  # The best point of each branch, in order of rank.
        self.learn(known)

    def learn(self, points: Points) -> None:
        if len(self.pulls):
            self.pulls += self.branches.taken(points.x).sum(axis=0)
            ranked = Points.join([self.leaders, points]).top(len(self.leaders) + len(points))
            self.leaders = ranked[np.unique(self.branches.taken(ranked.x).argmax(axis=0))]

    def choose(self, known: Points, pending: Floats) -> int | None:
        """The branch with the least gap to the best value, less its promise. None if all fail."""
        taken = self.branches.taken(self.leaders.x)
        pulls = self.pulls + self.branches.taken(pending).sum(axis=0)
        merit = Points.join([self.leaders, known]).merit()
        gaps, known_gaps = np.split(merit - merit.min(), [len(self.leaders)])
        weights = self.branches.weights(known.x) * (known.cv < np.inf)
        if not (weights.any() and self.pulls.any()):
            return None
        typical = np.quantile(known_gaps, 0.5, weights=weights, method="inverted_cdf")
        promise = PROMISE * np.sqrt(self.branches.sizes / np.maximum(pulls, 1))
        hope = np.minimum(gaps[taken.argmax(axis=0)], LARGEST_GAP * typical) - promise * typical
        return int(np.where(self.pulls > 0, hope, np.inf).argmin())
