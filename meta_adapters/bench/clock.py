"""Simulated workers: how long each evaluation takes, and when it ends."""

from collections.abc import Callable

import numpy as np

# Each has a mean of 1.
DURATIONS: dict[str, Callable[[np.random.Generator], float]] = {
    "uniform": lambda rng: rng.uniform(0.5, 1.5),
    "equal": lambda rng: 1.0,
    "heavy-tailed": lambda rng: rng.lognormal(-0.5, 1),
}
_DURATION_STREAM = 2


class Clock:
    """With `batched`, the evaluator times each batch in waves. Otherwise `keep_busy` keeps time."""

    def __init__(
        self, workers: int = 1, durations: str = "uniform", seed: int = 0, batched: bool = False
    ) -> None:
        self.workers, self.batched = workers, batched
        self.waves = 0
        self.now = 0.0
        self.ends: list[float] = []
        self._draw = DURATIONS[durations]
        self._rng = np.random.default_rng([seed, _DURATION_STREAM])

    def duration(self) -> float:
        return self._draw(self._rng)

    def advance(self, now: float, finished: int = 1) -> None:
        self.now = now
        # One worker's time is its count of evaluations, and such runs can be very long.
        if self.workers > 1:
            self.ends += [now] * finished

    def run_batch(self, size: int) -> None:
        """Each wave lasts as long as its slowest evaluation."""
        for start in range(0, size, self.workers):
            busy = min(self.workers, size - start)
            self.waves += 1
            self.advance(self.now + max(self.duration() for _ in range(busy)), busy)
