"""The measure: the share of the best known front's hypervolume that a set of points lacks."""

from dataclasses import dataclass

import moocore
import numpy as np

from meta_adapters.core.arrays import Bools, Ints
from meta_adapters.problems.problem import Array

REFERENCE = 1.1
# The best known volumes are no more exact than this, and a geometric mean cannot take a zero.
LEAST_SHARE = 1e-6
_POINTS_DRAWN = 300


@dataclass(frozen=True, eq=False)
class BestFront:
    """The corners of a front, and its hypervolume once they are scaled to 0 and 1.

    `outline` holds a few of its points, for plots. It is empty if only the volume is known.
    """

    ideal: Array
    nadir: Array
    volume: float
    outline: Array

    @classmethod
    def through(cls, f: Array, volume: float | None = None) -> "BestFront":
        """The front of these values. Give `volume` where it is known more exactly than they say."""
        f = nondominated(f)
        ideal, nadir = f.min(axis=0), f.max(axis=0)
        scaled = (f - ideal) / (nadir - ideal)
        volume = hypervolume(scaled) if volume is None else volume
        return cls(ideal, nadir, volume, f[spread(scaled, _POINTS_DRAWN)])

    def scale(self, f: Array) -> Array:
        return (f - self.ideal) / (self.nadir - self.ideal)

    def missing(self, f: Array, g: Array | None = None) -> float:
        """The share of the volume that these points lack. Only finite, feasible rows count."""
        found = hypervolume(self.scale(f[usable(f, g)]))
        return max(1 - found / self.volume, LEAST_SHARE)


def usable(f: Array, g: Array | None) -> Bools:
    """Which rows are finite and meet every constraint, g <= 0, with no tolerance."""
    finite = np.asarray(np.isfinite(f).all(axis=1))
    return finite if g is None else finite & (g <= 0).all(axis=1)


def nondominated(f: Array) -> Array:
    return f[moocore.is_nondominated(f)] if len(f) else f


def hypervolume(scaled: Array) -> float:
    inside = nondominated(scaled[(scaled < REFERENCE).all(axis=1)])
    return float(moocore.hypervolume(inside, ref=REFERENCE)) if len(inside) else 0.0


def spread(scaled: Array, count: int) -> Ints:
    """The rows of at most `count` points that lie far apart."""
    rows = np.arange(0, len(scaled), 1 + len(scaled) // (30 * count))
    if len(rows) <= count:
        return rows
    points, distance, chosen = scaled[rows], np.full(len(rows), np.inf), [0]
    for _ in range(count - 1):
        distance = np.minimum(distance, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(distance.argmax()))
    return rows[sorted(chosen)]
