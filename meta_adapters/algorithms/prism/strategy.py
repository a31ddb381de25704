"""What Prism's strategies have in common. They all work in the unit cube."""

import numpy as np

from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Plan, Told

ROUND_OFF = 1e-15


class Strategy:
    """One run of one method, under the core's rules: only `plan` and `learn` change state."""

    done = False

    def plan(self, rng: Rng) -> Plan:
        raise NotImplementedError

    def learn(self, told: Told, rng: Rng) -> None:
        raise NotImplementedError

    def spare(self, n: int, rng: Rng) -> Floats:
        raise NotImplementedError

    def held(self) -> list[Points]:
        return []


def plan_of(x: Floats, strict: bool) -> Plan:
    return Plan(x, np.zeros(len(x), np.intp), strict)


def scatter(centre: Floats, n: int, rng: Rng, reach: float = 0.3) -> Floats:
    """Points around `centre`, at distances from `reach` down to a thousandth of it."""
    scale = reach * 1e-3 ** rng.random((n, 1)) / np.sqrt(len(centre))
    points: Floats = centre + scale * rng.standard_normal((n, len(centre)))
    return points


def latin_hypercube(n: int, dim: int, rng: Rng) -> Floats:
    return (rng.random((n, dim)).argsort(axis=0) + rng.random((n, dim))) / n


def usable(points: Points) -> Points:
    """The rows that a model can be fitted to."""
    return points.take(np.flatnonzero((np.abs(points.table) < 1e100).all(axis=1)))
