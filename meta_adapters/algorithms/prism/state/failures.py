"""Whether failures are random, and so worth a retry, or tied to a region."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import NUDGE
from meta_adapters.core.arrays import Floats
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

RANDOM_SHARE = 0.4  # Of retries. Some succeed at the edge of a region too.
MOST_ATTEMPTS = 4  # With 30% of calls failing, under 1% of points are then lost.
TRIAL_RETRIES = 4  # After as many in vain, only one failure in RETEST_EVERY is retried.
RETEST_EVERY = 8


class Failures:
    """Holds a round back while its failed points are tried again."""

    def __init__(self, nudge: float = NUDGE) -> None:
        self.nudge = nudge
        self.rounds = self.retried = self.recovered = 0
        self.waiting: Told | None = None
        self.attempts = 0

    @property
    def are_random(self) -> bool:
        return self.recovered > RANDOM_SHARE * self.retried

    def retries(self) -> Floats:
        """A hair's breadth from the failed points, since a failure may be a hash of the point."""
        assert self.waiting is not None
        planned = self.waiting.planned
        x: Floats = planned.x[planned.cv == np.inf]
        return x + np.where(x < 0.5, self.nudge, -self.nudge)

    def settle(self, told: Told) -> Told | None:
        """The results of a strict round, or None if some are to be retried first."""
        if self.waiting is not None:
            told = self._merged(self.waiting, told)
        self.waiting = None
        if (told.planned.cv == np.inf).any() and self._is_worth_a_retry():
            self.waiting = told
            self.attempts += 1
            return None
        self.attempts = 0
        return told

    def _merged(self, first: Told, again: Told) -> Told:
        rows = np.flatnonzero(first.planned.cv == np.inf)[again.slot]
        if self.attempts == 1:
            self.retried += len(rows)
            self.recovered += int(np.count_nonzero(again.planned.cv < np.inf))
        first.points[rows] = again.planned
        points = Points.join([first.points, again.extras])
        return Told(points, np.zeros(len(points), np.intp), first.slot, whole=False)

    def _is_worth_a_retry(self) -> bool:
        self.rounds += not self.attempts
        if self.are_random:
            return self.attempts < MOST_ATTEMPTS - 1
        is_due = self.retried < TRIAL_RETRIES or not self.rounds % RETEST_EVERY
        return not self.attempts and (is_due or self.recovered > 0)
