"""What the executor knows of a strategy. Every strategy works in a unit cube."""

import math
from typing import NamedTuple

from meta_adapters.algorithms.prism.numerics.sampling import scatter
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told


class Estimate(NamedTuple):
    """Under noise: the best point that averaging has found, with its likely value."""

    point: Points
    noise: float = 0.0  # Of single values there, if it was measured.


class Report(NamedTuple):
    """What a strategy has to say when its stage ends."""

    converged: bool = False  # At a local optimum, so that a local search would gain nothing.
    x: Floats | None = None  # Where it ended, and the objective there.
    value: float = math.inf
    useful: bool = True  # False if the objective lacks what the method relies on.


class Strategy:
    """One run of one method, under the core's rules: only `plan` and `learn` change state."""

    done = False
    strict = False  # Whether it needs the very points that it plans.
    x: Floats  # For the default spares.

    def plan(self, rng: Rng) -> Floats:
        raise NotImplementedError

    def learn(self, told: Told, rng: Rng) -> None:
        raise NotImplementedError

    def spare(self, n: int, rng: Rng) -> Floats:
        return scatter(self.x, n, rng)

    def held(self) -> list[Points]:
        """Every table of points that it keeps, to be scored anew if the constraints change."""
        return []

    def estimate(self) -> Estimate | None:
        return None

    def report(self) -> Report:
        return Report()
