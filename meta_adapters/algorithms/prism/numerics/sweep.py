"""Many points that each move one coordinate, in rounds of a bounded number of values."""

import numpy as np

from meta_adapters.core.arrays import Floats, Ints
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

ROUND_VALUES = 200_000
WAVES = 4  # Workers idle at the end of each round.


class Sweep:
    """Slot i moves coordinate i mod D of `base` to `targets[i]`. Whole rows in `more` follow."""

    def __init__(self, base: Floats, targets: Floats, workers: int, more: Floats | None = None):
        self.base, self.targets = base, targets
        self.more = np.empty((0, len(base))) if more is None else more
        self._size, self._first = max(ROUND_VALUES // len(base), WAVES * workers), 0
        self._parts: list[tuple[Points, Ints]] = []

    @property
    def done(self) -> bool:
        return self._first >= len(self.targets)

    def plan(self) -> Floats:
        slots = np.arange(self._first, min(self._first + self._size, len(self.targets)))
        x = np.tile(self.base, (len(slots), 1))
        x[slots - self._first, slots % len(self.base)] = self.targets[slots]
        return np.vstack([x, self.more]) if slots[-1] + 1 == len(self.targets) else x

    def learn(self, told: Told) -> None:
        slots, points = self._first + told.slot, told.planned
        moved = points.x[np.arange(len(slots)), slots % len(self.base)]
        self._parts.append((points.at(moved[:, None]), slots))
        self._first += self._size

    def results(self) -> tuple[Points, Ints]:
        """Those that came, each with only the coordinate that it moved, and their slots."""
        points, slots = zip(*self._parts, strict=True)
        return Points.join(points), np.concatenate(slots)
