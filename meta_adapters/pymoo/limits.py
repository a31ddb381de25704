"""Reads evaluation and generation limits out of a pymoo termination."""

import math
from collections.abc import Callable
from typing import Any

from pymoo.core.termination import TerminateIfAll

from meta_adapters.core.checks import check_real

SIZING_PASSES = 4


def limit(termination: Any, attribute: str) -> float:
    """The value of `n_max_evals` or `n_max_gen` at which `termination` is sure to stop."""
    parts = getattr(termination, "criteria", None) or getattr(termination, "terminations", None)
    if parts:
        combine = max if isinstance(termination, TerminateIfAll) else min
        return combine(limit(part, attribute) for part in parts)
    value = getattr(termination, attribute, None)
    return math.inf if value is None else float(value)


def planned_budget(
    evaluations: float, generations: float, generation_size: Callable[[int | None], int]
) -> int | None:
    """The evaluations that these limits allow. `generation_size` takes a budget."""
    if evaluations < math.inf:
        check_real("n_evals", evaluations, 1)
    budget = None if evaluations == math.inf else math.ceil(evaluations)
    if generations < math.inf:
        # Default sizes follow the budget, and the budget the sizes: a few passes settle both.
        for _ in range(SIZING_PASSES):
            budget = math.ceil(min(evaluations, max(1.0, generations) * generation_size(budget)))
    return budget
