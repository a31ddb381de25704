"""Where Prism's local searches restart: anywhere, or, with integers, next to the best point."""

import numpy as np

from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.box import Box

LONGEST_JUMP = 0.2  # Of an integer's range. Most random steps are far shorter.


class PatternSearch:
    """A pattern search on the integers, each step of which is a local search on the rest.

    A step that gives a new best is doubled. Once all single steps have failed, random steps
    alternate with uniform restarts.
    """

    def __init__(self, box: Box) -> None:
        self.box = box
        self.integers = np.flatnonzero(box.integer)
        self.centre = self.step = np.zeros(len(self.integers))
        self.failures = 0
        self.turn = 0

    def next_start(self, best: Floats, rng: Rng) -> Floats:
        integers, n = self.integers, len(self.integers)
        values = self.box.width[integers] + 1
        centre = np.floor(best[integers] * values)
        moved, self.centre = centre - self.centre, centre
        self.failures = 0 if moved.any() else self.failures + 1
        if not n or (self.failures > 2 * n and self.failures % 2):
            return rng.random(self.box.dim)
        if moved.any() and np.array_equal(moved, self.step):
            self.step = 2 * self.step
        elif self.failures <= 2 * n:
            self.turn += 1
            self.step = (np.arange(n) == self.turn // 2 % n) * (-1.0) ** self.turn
        else:
            reach = 1 + values * np.where(
                self.box.categorical[integers], 1, LONGEST_JUMP * rng.random() ** 3
            )
            self.step = np.rint(reach * rng.standard_normal(n))
        start = best.copy()
        start[integers] += self.step / values
        if (np.clip(centre + self.step, 0, values - 1) == centre).all():  # Blocked by a bound.
            return self.next_start(best, rng)
        return start
