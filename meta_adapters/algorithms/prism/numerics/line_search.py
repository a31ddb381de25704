"""A line search by parabolas, relaxed by the noise as in Berahas, Byrd and Nocedal."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.differences import CLEAR
from meta_adapters.core.arrays import Floats
from meta_adapters.core.points import Points

# Gains are shares of what the slope promises; a parabola's vertex gives 1/2.
SUFFICIENT_GAIN = 1e-4
CLOSE_TO_VERTEX = 0.3, 0.6  # Outside this, one more point costs less than another gradient.
MAX_STRETCH, MAX_STRETCHES, MAX_TRIES = 20, 5, 10
SHARES = np.array([1, 0.3, 2.5, 0.1, 0.6, 0.02, 6, 0.003])  # Of the step, as workers allow.
FULL_STEP_BONUS = 2  # Its differences are already there.


class LineSearch:
    """`share` of the full step is to be tried next. Once `done`, `best` is the point to accept."""

    def __init__(self, slope: float, noise: float, may_stretch: bool) -> None:
        self.slope, self.noise, self.may_stretch = slope, noise, may_stretch
        self.share, self.tries, self.done = 1.0, 0, False
        self.best: tuple[Points, float] | None = None  # With its gain.

    def compare(self, points: Points, gains: Floats, shares: Floats) -> None:
        """Several lengths at once. The search is done if any gained."""
        row = int((gains * np.where(shares == 1, FULL_STEP_BONUS, 1)).argmax())
        if gains[row] > 0:
            self.best, self.done = (points[row : row + 1], gains[row]), True

    def judge(self, point: Points, gain: float) -> None:
        """The gain of a failed point is −inf."""
        self.tries += 1
        promised = np.float64(-self.share * self.slope)
        vertex = promised / (2 * max(promised - gain, 0.0))  # As a multiple of this step.
        if self.best is not None and not gain > self.best[1]:
            self.done = True
        elif gain > SUFFICIENT_GAIN * promised - 2 * self.noise * (self.tries < 3):
            is_off = not CLOSE_TO_VERTEX[0] < gain / promised < CLOSE_TO_VERTEX[1]
            may_stretch = self.may_stretch and self.share >= 1 and self.tries <= MAX_STRETCHES
            self.best = point, gain
            self.done = not (is_off and may_stretch and gain > CLEAR * self.noise)
            self.share *= min(MAX_STRETCH, vertex)
        else:
            self.done = bool(self.tries > MAX_TRIES or (promised < self.noise and self.tries > 1))
            self.share *= min(max(0.1, vertex), 0.5) if gain > -np.inf else 0.2
