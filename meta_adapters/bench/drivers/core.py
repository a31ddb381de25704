"""Ours, through `meta_adapters.minimize`."""

import meta_adapters
from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.referee import Parts, Recommendation, Referee


def drive(referee: Referee, turn: Turn) -> Recommendation:
    parts = Parts(referee)
    result = meta_adapters.minimize(
        parts.f,
        referee.bounds,
        algorithm=turn.entrant.name,
        budget=referee.remaining,
        seed=turn.seed,
        ineq=parts.g if referee.n_ineq else None,
        eq=parts.h if referee.n_eq else None,
        integrality=referee.integrality,
        vectorized=True,
        **turn.options,
    )
    return result.recommended.x
