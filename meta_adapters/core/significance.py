"""Tells whether a point is better than the start of a run, or only luckier under noise."""

import math

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.points import Points

KEPT, KEPT_VALUES = 4000, 400_000  # A fuller record keeps its first and last quarters.
GROUPS = (10, 40, 160, 640)  # The numbers of neighbours that are compared.
# Results are flat if they lie within so many times the typical gap between neighbours' values.
# Noise alone spans 5 or 6.
NOISE_SPAN, NOISE_SAMPLE = 8.0, 300
CLEAR = 100.0  # A gain of so many times the noise needs no test.


class Record:
    """The results that did not fail, and the noise that a second evaluation of a point showed."""

    def __init__(self, origin: Floats) -> None:
        self._origin = origin
        self._parts: list[Points] = []
        self._size = 0
        self.repeated: Points | None = None  # The point whose second result is awaited.
        self.noise: Floats | None = None  # Of the violation and each objective.

    def add(self, points: Points, is_noisy: bool) -> None:
        if is_noisy and self.noise is not None and not self.noise.any():
            self.noise = None  # The two results were equal by chance.
        if not (points := points[points.cv < math.inf]):
            return
        if self.repeated and (again := points[(points.x == self.repeated.x).all(axis=1)]):
            gaps = np.abs(_values(again) - _values(self.repeated))
            self.noise, self.repeated = np.nan_to_num(gaps).max(axis=0), None
        self._parts.append(points)
        self._size += len(points)
        if self._size > (most := min(KEPT, KEPT_VALUES // points.dim)):
            whole = Points.join(self._parts)
            self._parts, self._size = [whole[: most // 4], whole[-most // 4 :]], most // 2

    def widen(self) -> None:
        """Noise may be larger in a larger window, and the points carried over are no repeats."""
        self.repeated = None
        if self.noise is not None:
            self.noise[self.noise > 0] = math.inf

    def is_flat(self, box: Box) -> bool:
        """Whether the results, sampled evenly, show nothing but noise that is a share of them.

        That is how a slope looks from far away, where values are large.
        """
        sample = Points.join(self._parts)[:: 1 + self._size // NOISE_SAMPLE]
        f, unit = sample.f, box.to_unit(sample.x)
        distances = np.square(unit).sum(axis=1) - 2 * unit @ unit.T  # Less a constant per row.
        np.fill_diagonal(distances, np.inf)
        gap = np.median(np.abs(f - f[distances.argmin(axis=1)]))
        is_level = not np.ptp(sample.cv) and np.ptp(f) <= NOISE_SPAN * gap
        return bool(is_level and gap < abs(np.median(f)))

    def around(self, x: Floats, box: Box) -> tuple[Points, Points]:
        """The results near x and those near the start, the nearest first."""
        self._parts = [known := Points.join(self._parts)]
        unit, (here, start) = box.to_unit(known.x), box.to_unit(np.array([x, self._origin]))
        own, other = np.square(unit - here).sum(axis=1), np.square(unit - start).sum(axis=1)
        groups = []
        for near, far in (own, other), (other, own):
            rows = (order := near.argsort(kind="stable"))[near[order] <= far[order]]
            # Results from farther than the two lie apart say little about either.
            size = max(GROUPS[0], np.count_nonzero(near[rows] <= np.square(here - start).sum()))
            groups.append(known[rows[:size]])
        return groups[0], groups[1]

    def lead(self, x: Floats, box: Box, by_gain: bool = True) -> float:
        """By how many standard deviations x beats the start, in its best objective."""
        if not self._size or (self.noise is not None and not self.noise.any()):
            return math.inf
        own, other = map(_values, self.around(x, box))
        if not (len(own) and len(other)):
            return 0.0 if len(other) else math.inf
        if by_gain and self.noise is not None and (other[0] - own[0] > CLEAR * self.noise).any():
            return math.inf
        return max(
            _rank_sum(a[:n], b[:n]) for n in GROUPS for a, b in zip(own.T, other.T, strict=True)
        )


def _values(points: Points) -> Floats:
    return np.column_stack([points.cv, points.objectives])


def _rank_sum(first: Floats, second: Floats) -> float:
    """Mann and Whitney's statistic, in standard deviations. It is high if `first` is lower.

    Where the two differ in spread, Fligner and Policello's variance is the larger.
    """
    m, n, own, other = len(first), len(second), _places(first, second), _places(second, first)
    variance = max(m * own.var() + n * other.var(), m * n * (m + n + 1) / 12)
    return float((m * n / 2 - own.sum()) / math.sqrt(variance))


def _places(values: Floats, among: Floats) -> Floats:
    ranked = np.sort(among)
    return (ranked.searchsorted(values) + ranked.searchsorted(values, "right")) / 2
