"""The subsets of a front that nevergrad's `pareto_front` offers."""

from typing import Any

import numpy as np
from nevergrad.optimization.multiobjective.hypervolume import HypervolumeIndicator

from meta_adapters.core.front import spread

SUBSETS = ("random", "loss-covering", "EPS", "domain-covering", "hypervolume")
MARGIN = 0.1  # Of the front's extent: how far behind it the default reference point lies.


def subset_of(front: list[Any], size: int, kind: str, tries: int, reference: Any) -> list[Any]:
    """`size` distinct candidates. `reference` is the user's point for hypervolumes, or None."""
    rng, losses = front[0].random_state, np.array([one.losses for one in front])
    if kind == "random":
        rows = rng.choice(len(front), size, replace=False)
    elif kind == "domain-covering":
        places = [one.get_standardized_data(reference=front[0]) for one in front]
        rows = spread(np.array(places), size)
    else:
        rows = spread(losses, size)
    if kind == "hypervolume":
        if reference is None:
            reference = losses.max(axis=0) + MARGIN * np.ptp(losses, axis=0)
        volume = HypervolumeIndicator(reference).compute
        drawn = [rng.choice(len(front), size, replace=False) for _ in range(tries)]
        rows = max([rows, *drawn], key=lambda rows: volume(list(losses[rows])))
    return [front[row] for row in sorted(rows)]
