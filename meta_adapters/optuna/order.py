"""The order of finished trials, on which all processes agree without a clock.

Each tag lists the finished trials that its sampler was the first to see, at a logical time: one
more than the latest in any tag that it had read. Trials go by their earliest listing, then by
number, so the order is the one in which proposals learnt from them. Unlisted trials come last.
"""

import math

from meta_adapters.optuna.tag import Sighting

UNLISTED = math.inf


class Order:
    def __init__(self) -> None:
        self.numbers: list[int] = []
        self._time_of: dict[int, int] = {}
        self._read: set[Sighting] = set()  # The tag of a running trial is read again and again.
        self._latest = 0

    def update(self, finished: list[int], sightings: list[Sighting], n_trials: int) -> int:
        """Take in newly finished trials and tags. Returns how many positions are as before."""
        earliest = UNLISTED
        for sighting in sightings:
            if sighting in self._read:
                continue
            self._read.add(sighting)
            time, first, last = sighting
            earliest, self._latest = min(earliest, time), max(self._latest, time)
            for number in range(max(first, 0), min(last + 1, n_trials)):
                self._time_of[number] = min(time, self._time_of.get(number, time))
        start = self._start_of(min([earliest, *map(self._time, finished)]))
        before = self.numbers[start:]
        if len(before) == len(finished) == 1 and self._time(before[0]) < self._time(finished[0]):
            self.numbers += finished  # As after each trial of a serial study.
            return start + 1
        self.numbers[start:] = after = sorted(before + finished, key=lambda n: (self._time(n), n))
        moved = (row for row, number in enumerate(before) if number != after[row])
        return start + next(moved, len(before))

    def unlisted(self) -> list[Sighting]:
        """What a tag written now must list, as runs of consecutive numbers."""
        runs: list[Sighting] = []
        for number in self.numbers[self._start_of(UNLISTED) :]:
            first = runs.pop()[1] if runs and runs[-1][2] == number - 1 else number
            runs.append((self._latest + 1, first, number))
        return runs

    def _time(self, number: int) -> float:
        return self._time_of.get(number, UNLISTED)

    def _start_of(self, time: float) -> int:
        """Searched from the end, where nearly all changes are, so the cost stays flat."""
        start = len(self.numbers)
        while start and self._time(self.numbers[start - 1]) >= time:
            start -= 1
        return start
