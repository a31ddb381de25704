"""nevergrad's optimizers and ours, through nevergrad's ask and tell."""

from typing import Any

import nevergrad as ng
import numpy as np

from meta_adapters.bench.drivers.common import Turn, keep_busy, loss_and_limits
from meta_adapters.bench.referee import Array, Recommendation, Referee


def drive(referee: Referee, turn: Turn) -> Recommendation:
    # nevergrad refuses equal bounds, so fixed variables stay out of its sight.
    free = referee.bounds[:, 0] < referee.bounds[:, 1]
    start = turn.start_point(referee)
    lower, upper = referee.bounds[free].T
    space = ng.p.Array(init=start[free], lower=lower, upper=upper)
    space.random_state = np.random.RandomState(turn.seed)
    # Ours joined the registry when the runner imported their adapter.
    family: Any = ng.optimizers.registry[turn.entrant.name]
    optimizer = family(space, referee.remaining, turn.in_flight, **turn.options)

    def point_of(candidate: Any) -> Array:
        x = start.copy()
        x[free] = candidate.value
        return x

    def finish(candidate: Any) -> None:
        loss, limits = loss_and_limits(referee, turn, point_of(candidate))
        optimizer.tell(candidate, loss, limits or None)

    keep_busy(referee, turn, optimizer.ask, finish)
    return point_of(optimizer.recommend()) if referee.wants_recommendation else None
