"""What the drivers share: a run's terms, start points and simulated parallel workers."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from meta_adapters.bench.entrants import Entrant
from meta_adapters.bench.referee import Array, Referee, as_inequalities

Ticket = TypeVar("Ticket")

_RACE_OPTIONS = ("hint", "start", "pruner")
_WORST_VIOLATION = 1e100
_INFEASIBLE_LOSS = 1e15
UNDEFINED_LOSS = 1e18


@dataclass(frozen=True)
class Turn:
    """One start of one entrant."""

    entrant: Entrant
    seed: int
    in_flight: int = 1

    @property
    def options(self) -> dict[str, Any]:
        """The options that go to the optimizer itself."""
        own = {key: value for key, value in self.entrant.options if key not in _RACE_OPTIONS}
        hinted = self.in_flight > 1 and self.entrant.batched and self.entrant.takes_workers
        return {"workers": self.in_flight, **own} if hinted else own

    def start_point(self, referee: Referee) -> Array:
        """Uniform in the middle 80% of the box: a start at the centre solves a centred problem."""
        lower, upper = referee.bounds.T
        # Its own stream, or the optimizer's first random point would lie beside it.
        share = np.random.default_rng([self.seed, 1]).uniform(0.1, 0.9, referee.dim)
        centred = dict(self.entrant.options).get("start") == "centre"
        point: Array = lower + (0.5 if centred else share) * (upper - lower)
        return point


def from_unit_box(referee: Referee, share: Array) -> Array:
    lower, upper = referee.bounds.T
    point: Array = np.clip(lower + share * (upper - lower), lower, upper)
    return point


def keep_busy(
    referee: Referee, turn: Turn, ask: Callable[[], Ticket], finish: Callable[[Ticket], None]
) -> None:
    """Keep `in_flight` points outstanding. Seeded durations decide which one finishes next."""
    clock = referee.clock
    running: list[tuple[float, int, Ticket]] = []

    def finish_next() -> None:
        end, _, ticket = heapq.heappop(running)
        clock.advance(end)
        finish(ticket)

    for number in range(referee.remaining):
        heapq.heappush(running, (clock.now + clock.duration(), number, ask()))
        if len(running) == turn.in_flight:
            finish_next()
    while running:
        finish_next()


def loss_and_limits(referee: Referee, turn: Turn, x: Array) -> tuple[float, list[float]]:
    """Evaluate one point for nevergrad or optuna: its loss, and constraints met at or below 0."""
    f, g, h = referee.evaluate(x[None])
    peer = turn.entrant.peer
    if peer is not None and peer.needs_numbers and not np.isfinite(f[0]):
        return UNDEFINED_LOSS, []
    if not referee.constrained:
        return float(f[0]), []
    limits = np.fmin(as_inequalities(g[0], h[0]), _WORST_VIOLATION)
    if peer is None or not peer.penalised:
        return float(f[0]), limits.tolist()
    violation = np.maximum(limits, 0).sum()
    return (_INFEASIBLE_LOSS * (1 + math.log1p(violation)) if violation else float(f[0])), []
