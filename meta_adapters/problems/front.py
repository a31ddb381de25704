"""Best known fronts, and the share of their hypervolume that a set of points lacks."""

from dataclasses import dataclass

import numpy as np

from meta_adapters._extras import require
from meta_adapters.core.arrays import Bools, Floats
from meta_adapters.core.front import spread

REFERENCE = 1.1
# The best known volumes are no more exact than this, and a geometric mean cannot take a zero.
LEAST_SHARE = 1e-6
_POINTS_DRAWN = 300
# Past so many objectives the volume is estimated, along the same directions for every front.
_MOST_EXACT, _DIRECTIONS = 5, 10_000


@dataclass(frozen=True, eq=False)
class BestFront:
    """The corners of a front, and its hypervolume once they are scaled to 0 and 1.

    `outline` holds a few of its points, for plots. It is empty if only the volume is known.
    """

    ideal: Floats
    nadir: Floats
    volume: float
    outline: Floats

    @classmethod
    def through(cls, f: Floats, volume: float | None = None) -> "BestFront":
        """The front of these values. Give `volume` where it is known more exactly than they say."""
        f = f[nondominated(f)]
        ideal, nadir = f.min(axis=0), f.max(axis=0)
        nadir = np.where(nadir > ideal, nadir, ideal + np.fmax(abs(ideal), 1))
        volume = hypervolume((f - ideal) / (nadir - ideal)) if volume is None else volume
        return cls(ideal, nadir, volume, thinned(f, _POINTS_DRAWN))

    def scale(self, f: Floats) -> Floats:
        """These values, with 0 at the ideal point and 1 at the nadir."""
        return (f - self.ideal) / (self.nadir - self.ideal)

    def missing(self, f: Floats) -> float:
        """The share of the volume that these values lack. Only finite rows count."""
        return max(1 - hypervolume(self.scale(f)) / self.volume, LEAST_SHARE)


def nondominated(f: Floats) -> Bools:
    """Which rows are finite, and dominated by no other such row."""
    kept = np.asarray(np.isfinite(f).all(axis=1))
    if kept.any():
        kept[kept] = require("moocore", "moocore", "A front").is_nondominated(f[kept])
    return kept


def hypervolume(scaled: Floats) -> float:
    inside = scaled[(scaled < REFERENCE).all(axis=1)]
    inside = inside[nondominated(inside)]
    moocore = require("moocore", "moocore", "A front")
    if len(inside) and inside.shape[1] > _MOST_EXACT:
        return float(moocore.hv_approx(inside, ref=REFERENCE, nsamples=_DIRECTIONS))
    return float(moocore.hypervolume(inside, ref=REFERENCE)) if len(inside) else 0.0


def thinned(f: Floats, count: int) -> Floats:
    """At most `count` rows that lie far apart."""
    sample = f[:: 1 + len(f) // (30 * count)]
    return sample[spread(sample, count)]
