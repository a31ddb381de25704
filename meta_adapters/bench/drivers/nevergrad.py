"""nevergrad's optimizers and ours, through nevergrad's ask and tell."""

from collections.abc import Callable
from typing import Any

import nevergrad as ng
import numpy as np

from meta_adapters.bench.drivers.common import Turn, blocks, keep_busy, loss_and_limits
from meta_adapters.bench.evaluator import Evaluator, Recommendation
from meta_adapters.problems.problem import Array


def drive(evaluator: Evaluator, turn: Turn) -> Recommendation:
    space, point_of = _space(evaluator, turn)
    space.random_state = np.random.RandomState(turn.seed)
    # Ours joined the registry when the runner imported their adapter.
    family: Any = ng.optimizers.registry[turn.solver.name]
    optimizer = family(space, evaluator.remaining, turn.in_flight, **turn.options)

    def finish(candidate: Any) -> None:
        loss, limits = loss_and_limits(evaluator, turn, point_of(candidate))
        optimizer.tell(candidate, loss, limits or None)

    keep_busy(evaluator, turn, optimizer.ask, finish)
    if evaluator.perturbation is None:
        return None
    chosen = optimizer.pareto_front() if evaluator.n_obj > 1 else [optimizer.recommend()]
    return np.array(list(map(point_of, chosen)))


def _space(evaluator: Evaluator, turn: Turn) -> tuple[Any, Callable[[Any], Array]]:
    """The parametrization, and the point that a candidate stands for. An order has random keys."""
    if evaluator.parametrization is not None:
        return evaluator.parametrization.copy(), lambda candidate: np.ravel(candidate.value)
    start, (lower, upper) = turn.start_point(evaluator), evaluator.bounds.T
    # nevergrad refuses equal bounds, so fixed variables stay out of its sight.
    free = (lower < upper) & ~evaluator.categorical
    parts: list[tuple[Any, Any]] = []
    if free.any():
        parts.append((free, ng.p.Array(init=start[free], lower=lower[free], upper=upper[free])))
    for place, labels in blocks(evaluator):
        if labels > 1:
            kind = ng.p.TransitionChoice if labels == 2 else ng.p.Choice
            parts.append((place, kind(range(labels), repetitions=len(start[place]))))

    def point_of(candidate: Any) -> Array:
        x, values = start.copy(), candidate.value if len(parts) > 1 else [candidate.value]
        for (place, _), value in zip(parts, values, strict=True):
            x[place] = value
        return x

    return parts[0][1] if len(parts) == 1 else ng.p.Tuple(*(p for _, p in parts)), point_of
