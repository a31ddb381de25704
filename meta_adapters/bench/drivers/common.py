"""What the drivers share: a run's terms, start points and simulated parallel workers."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.bench.evaluator import Evaluator, as_inequalities
from meta_adapters.bench.solvers import Solver
from meta_adapters.core.options import workers_hint
from meta_adapters.problems.problem import Array

Ticket = TypeVar("Ticket")

_RACE_OPTIONS = ("hint", "start", "pruner")
_WORST_VIOLATION = 1e100
_INFEASIBLE_LOSS = 1e15
UNDEFINED_LOSS = 1e18


@dataclass(frozen=True)
class Turn:
    """One start of one solver."""

    solver: Solver
    seed: int
    in_flight: int = 1

    @property
    def options(self) -> dict[str, Any]:
        """The options that go to the optimizer itself."""
        own = {key: value for key, value in self.solver.options if key not in _RACE_OPTIONS}
        if self.solver.peer is None and self.solver.batched:
            return workers_hint(ALGORITHMS[self.solver.name].options_class, self.in_flight) | own
        return own

    def start_point(self, evaluator: Evaluator) -> Array:
        """Uniform in the middle 80% of the box: a start at the centre solves a centred problem."""
        lower, upper = evaluator.bounds.T
        # Its own stream, or the optimizer's first random point would lie beside it.
        share = np.random.default_rng([self.seed, 1]).uniform(0.1, 0.9, evaluator.dim)
        centred = dict(self.solver.options).get("start") == "centre"
        return np.asarray(lower + (0.5 if centred else share) * (upper - lower))


def from_unit_box(evaluator: Evaluator, share: Array) -> Array:
    lower, upper = evaluator.bounds.T
    return np.asarray(np.clip(lower + share * (upper - lower), lower, upper))


def blocks(evaluator: Evaluator) -> Iterator[tuple[slice, int]]:
    """After any order, each stretch of like variables: its place, and its labels or else 0."""
    labels = (evaluator.categorical * (evaluator.bounds[:, 1] + 1)).astype(int).tolist()
    for count, places in groupby(range(evaluator.order, evaluator.dim), labels.__getitem__):
        stretch = list(places)
        yield slice(stretch[0], stretch[-1] + 1), count


def keep_busy(
    evaluator: Evaluator, turn: Turn, ask: Callable[[], Ticket], finish: Callable[[Ticket], None]
) -> None:
    """Keep `in_flight` points outstanding. Seeded durations decide which one finishes next.

    In nevergrad's plans, all of a wave finish before the next begins.
    """
    clock = evaluator.clock
    running: list[tuple[float, int, Ticket]] = []

    def finish_next() -> None:
        end, _, ticket = heapq.heappop(running)
        clock.advance(end)
        finish(ticket)

    for number in range(evaluator.remaining):
        heapq.heappush(running, (clock.now + clock.duration(), number, ask()))
        if len(running) == turn.in_flight:
            for _ in range(1 if evaluator.parametrization is None else turn.in_flight):
                finish_next()
    while running:
        finish_next()


def loss_and_limits(evaluator: Evaluator, turn: Turn, x: Array) -> tuple[Any, list[float]]:
    """Evaluate one point for nevergrad or optuna: its losses, and constraints met at or below 0."""
    f, g, h = evaluator.evaluate(x[None])
    peer = turn.solver.peer
    if peer is not None and peer.needs_numbers and not np.isfinite(f[0]):
        return UNDEFINED_LOSS, []
    if not evaluator.constrained:
        return f[0].tolist(), []
    limits = np.fmin(as_inequalities(g[0], h[0]), _WORST_VIOLATION)
    if peer is None or not peer.penalised:
        return f[0].tolist(), limits.tolist()
    violation = np.maximum(limits, 0).sum()
    return (_INFEASIBLE_LOSS * (1 + math.log1p(violation)) if violation else float(f[0])), []
