"""How a run is scored: by targets reached with one objective, by hypervolume with several."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from meta_adapters.bench.perturbation import Perturbation
from meta_adapters.bench.store import Run, Settings
from meta_adapters.core.arrays import Ints
from meta_adapters.problems.front import LEAST_SHARE, BestFront, hypervolume, nondominated
from meta_adapters.problems.problem import Array

_STEEPEST_TRADE = 100
TARGETS = 10.0 ** (np.arange(10, -41, -1) / 5)


@dataclass(frozen=True)
class Metric:
    """`share` maps errors to scores from 0 to 1, of `what`. Errors below `floor` tie."""

    what: str
    floor: float
    share: Callable[[Array], Array]


def metric_for(settings: Settings) -> Metric:
    if settings.several:
        return Metric("the best known hypervolume", LEAST_SHARE, lambda gap: np.fmax(1 - gap, 0))
    count = Perturbation.parse(settings.spoil).target_count if settings.spoil else len(TARGETS)
    what = f"{count} targets (1e2 to 1e{np.log10(TARGETS[count - 1]):.0f})"
    return Metric(what, TARGETS[count - 1], lambda e: np.minimum(targets_reached(e) / count, 1))


def targets_reached(errors: Array) -> Ints:
    """How many of the 51 targets each error is at or below."""
    return np.searchsorted(-TARGETS, -errors, side="right")


def against_pooled_fronts(runs: Iterable[Run]) -> list[Run]:
    """Where a problem has no best known front, that of all these runs together stands in."""
    scored: list[Run] = []
    by_case = defaultdict[object, list[Run]](list)
    for run in runs:
        (by_case[run.case] if run.front and run.missing is None else scored).append(run)
    for own in by_case.values():
        best = _pooled(np.array([row for run in own for row in run.front or ()]))
        for run in own:
            front = np.array(run.front)
            missing, scaled = best.missing(front), best.scale(front).tolist()
            scored.append(replace(run, missing=missing, front=scaled))
    return scored


def _pooled(f: Array) -> BestFront:
    """Points that give up much for next to nothing count, but do not stretch the scale."""
    f = f[nondominated(f)]
    typical = np.quantile(f - f.min(axis=0), 0.9, axis=0)
    scaled = f / np.where(typical > 0, typical, 1)
    best = BestFront.through(f[nondominated(_STEEPEST_TRADE * scaled + scaled.sum(1)[:, None])])
    return replace(best, volume=hypervolume(best.scale(f)))


def gaps(values: Array, best: float, random: float) -> Array:
    """0 at the best value, and 1 at random search's, at any worse, and for an infeasible run."""
    with np.errstate(all="ignore"):
        scaled = (values - best) / (random - best) if random > best else values > best
    return np.where(np.isfinite(values), np.minimum(scaled, 1), 1.0)
