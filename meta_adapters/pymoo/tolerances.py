"""Turns the constraint settings of pymoo's individuals into the core's feasibility rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.individual import calc_cv

from meta_adapters.core.arrays import Floats
from meta_adapters.core.feasibility import Feasibility


@dataclass(frozen=True, eq=False)
class PymooViolation:
    """pymoo's own sum, for settings that scale, raise or aggregate the constraints."""

    config: dict[str, Any]
    forgiven: float = 0.0

    def __call__(self, g: Floats, h: Floats) -> Floats:
        total = np.asarray(calc_cv(G=g, H=h, config=self.config), dtype=float)
        return np.where(total <= self.forgiven, 0.0, total)


def feasibility_of(config: dict[str, Any], forgiven: float = 0.0) -> Feasibility:
    """A violation up to `forgiven` is none, for the front too; `cv_eps` is the search's slack."""
    ineq, eq = config["cv_ieq"], config["cv_eq"]
    slack = float(config.get("cv_eps") or 0.0)
    eq_tol, ineq_tol = eq.get("eps", 0.0), ineq.get("eps", 0.0)
    if _is_plain(ineq) and _is_plain(eq) and not forgiven:
        return Feasibility(float(eq_tol), float(ineq_tol), slack)
    measure = PymooViolation({"cv_ieq": dict(ineq), "cv_eq": dict(eq)}, forgiven)
    return Feasibility(float(np.min(eq_tol)), float(np.min(ineq_tol)), slack, measure)


def _is_plain(settings: dict[str, Any]) -> bool:
    return (
        settings.get("scale") is None
        and settings.get("pow") is None
        and settings.get("func") is np.sum
        and isinstance(settings.get("eps", 0.0), float | int)
    )
