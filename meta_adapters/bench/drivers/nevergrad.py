"""nevergrad's optimizers and ours, through nevergrad's ask and tell."""

from typing import Any

import nevergrad as ng
import numpy as np

from meta_adapters.bench.drivers.common import Turn, keep_busy, loss_and_limits
from meta_adapters.bench.evaluator import Evaluator, Recommendation
from meta_adapters.problems.problem import Array


def drive(evaluator: Evaluator, turn: Turn) -> Recommendation:
    # nevergrad refuses equal bounds, so fixed variables stay out of its sight.
    free = evaluator.bounds[:, 0] < evaluator.bounds[:, 1]
    start = turn.start_point(evaluator)
    lower, upper = evaluator.bounds[free].T
    space = ng.p.Array(init=start[free], lower=lower, upper=upper)
    space.random_state = np.random.RandomState(turn.seed)
    # Ours joined the registry when the runner imported their adapter.
    family: Any = ng.optimizers.registry[turn.solver.name]
    optimizer = family(space, evaluator.remaining, turn.in_flight, **turn.options)

    def point_of(candidate: Any) -> Array:
        x = start.copy()
        x[free] = candidate.value
        return x

    def finish(candidate: Any) -> None:
        loss, limits = loss_and_limits(evaluator, turn, point_of(candidate))
        optimizer.tell(candidate, loss, limits or None)

    keep_busy(evaluator, turn, optimizer.ask, finish)
    if evaluator.perturbation is None:
        return None
    chosen = optimizer.pareto_front() if evaluator.n_obj > 1 else [optimizer.recommend()]
    return np.array(list(map(point_of, chosen)))
