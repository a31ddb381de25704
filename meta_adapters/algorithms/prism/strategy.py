"""What Prism's strategies have in common. They all work in the unit cube."""

from typing import NamedTuple

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

NUDGE = 1e-15  # A step that changes a point, and no smooth value.
LARGEST_USABLE = 1e100  # Products of three such values stay finite.


class Estimate(NamedTuple):
    """Under noise: the best point that averaging has found, with its likely value."""

    point: Points
    noise: float = 0.0  # Of single values there, if it was measured.


class Strategy:
    """One run of one method, under the core's rules: only `plan` and `learn` change state."""

    done = False
    strict = False  # Whether it needs the very points that it plans.

    def plan(self, rng: Rng) -> Floats:
        raise NotImplementedError

    def learn(self, told: Told, rng: Rng) -> None:
        raise NotImplementedError

    def spare(self, n: int, rng: Rng) -> Floats:
        raise NotImplementedError

    def held(self) -> list[Points]:
        return []

    def estimate(self) -> Estimate | None:
        return None


def scatter(centre: Floats, n: int, rng: Rng, reach: float = 0.3) -> Floats:
    """Points around `centre`, at distances from `reach` down to a thousandth of it."""
    scale = reach * 1e-3 ** rng.random((n, 1)) / np.sqrt(len(centre))
    points: Floats = centre + scale * rng.standard_normal((n, len(centre)))
    return points


def latin_hypercube(n: int, dim: int, rng: Rng) -> Floats:
    return (rng.random((n, dim)).argsort(axis=0) + rng.random((n, dim))) / n


def is_usable(points: Points) -> Bools:
    """The rows that a model can be fitted to."""
    return np.asarray((np.abs(points.table) < LARGEST_USABLE).all(axis=1))


def usable(points: Points) -> Points:
    return points.take(np.flatnonzero(is_usable(points)))
