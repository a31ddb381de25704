"""Reads the results out of pymoo's individuals, and finds the best of them."""

import math
from typing import Any

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.ledger import Ledger
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import Rank
from meta_adapters.pymoo.tolerances import feasibility_of


def values_of(individuals: list[Any], problem: Any) -> tuple[Floats, Floats | None, Floats | None]:
    """f, g and h, with a row for each. Without constraints, g and h are None."""
    f = _column(individuals, "F", problem.n_obj)
    if not problem.n_constr:
        return f, None, None
    g = _column(individuals, "G", problem.n_ieq_constr)
    return f, g, _column(individuals, "H", problem.n_eq_constr)


def best_of(
    individuals: list[Any], x: Floats, f: Floats, g: Floats | None, h: Floats | None, config: Any
) -> tuple[Any, Rank]:
    """The best by the tolerances in `config` and the first objective, and its rank."""
    is_several = f.shape[1] > 1
    f = np.where(np.isfinite(f).all(axis=1), f[:, 0], np.nan) if is_several else f[:, 0]
    if g is None and not math.isnan(lowest := f.item(row := f.argmin())):
        return individuals[row], Rank(0.0, lowest)
    rule = feasibility_of(config)
    points = Ledger(rule).read(x, f, g, h)
    points.cv[:] = rule.relaxed(points.cv)
    best, rank = individuals[row := points.key.argmin()], points.rank(row)
    if is_several and rank.failed:
        best = best.copy()  # As a feasible one, it would break output and terminations.
        best.CV = np.array([np.inf])
    return best, rank


def revalued(individual: Any, estimate: Points) -> Any:
    one = individual.copy(deep=False)
    one.F, one.G, one.H, one.CV = estimate.objectives[0], estimate.g[0], estimate.h[0], None
    return one


def _column(individuals: list[Any], name: str, width: int) -> Floats:
    if not width:
        return np.empty((len(individuals), 0))
    try:
        values = np.array([getattr(one, name) for one in individuals], dtype=float)
        return values.reshape(len(individuals), width)
    except ValueError:
        sizes = sorted({np.size(getattr(one, name)) for one in individuals})
        raise ValueError(
            f"infills have {sizes} values of {name} each, and the problem has {width}: "
            "evaluate every individual before tell."
        ) from None
