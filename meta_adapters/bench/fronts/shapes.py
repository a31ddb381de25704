"""The analytic fronts of ZDT, DTLZ and WFG.

Curves are sampled densely. No sample of a surface is dense enough, so its volume is integrated.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from meta_adapters.problems.front import REFERENCE, BestFront
from meta_adapters.problems.problem import Array

_CURVE_POINTS = 500_001
_OUTLINE_POINTS = 2_000
# The least value of ZDT6's first objective.
_ZDT6_START = 0.2807753188


def _quarter(t: Array) -> tuple[Array, Array]:
    return np.sin(t * np.pi / 2), np.cos(t * np.pi / 2)


def _zdt6(t: Array) -> tuple[Array, ...]:
    first = _ZDT6_START + (1 - _ZDT6_START) * t
    return first, 1 - first**2


def _dtlz5(t: Array) -> tuple[Array, ...]:
    sine, cosine = _quarter(t)
    return cosine / math.sqrt(2), cosine / math.sqrt(2), sine


# Each maps 0 <= t <= 1 to a curve that holds the front.
_CURVES: dict[str, Callable[[Array], tuple[Array, ...]]] = {
    "zdt1": lambda t: (t**2, 1 - t),
    "zdt2": lambda t: (t, 1 - t**2),
    "zdt3": lambda t: (t**2, 1 - t - t**2 * np.sin(10 * np.pi * t**2)),
    "zdt4": lambda t: (t**2, 1 - t),
    "zdt6": _zdt6,
    "dtlz5": _dtlz5,
    "wfg1": lambda t: (
        2 - 2 * _quarter(t)[1],
        4 * (1 - t + np.sin(10 * np.pi * t) / (10 * np.pi)),
    ),
    "wfg2": lambda t: (2 - 2 * _quarter(t)[1], 4 * (1 - t * np.cos(5 * np.pi * t) ** 2)),
}


@cache
def analytic_front(family: str, n_obj: int) -> BestFront:
    """The front of pymoo's problem of this name. WFG1-2 have two objectives, DTLZ5 three."""
    if family in _CURVES:
        curve = _CURVES[family](np.linspace(0, 1, _CURVE_POINTS))
        return BestFront.through(np.column_stack(curve))
    if family == "dtlz7":
        return _patches(n_obj)
    reach = np.linspace(2, 2 * n_obj, n_obj) if family.startswith("wfg") else np.ones(n_obj)
    if family in ("dtlz1", "wfg3"):
        return _norm_ball(reach / 2 if family == "dtlz1" else reach, 1)
    return _norm_ball(reach, 2)


def _norm_ball(reach: Array, power: int) -> BestFront:
    """A plane or a sphere. It dominates everything but the ball inside it."""
    n_obj = len(reach)
    inside = math.gamma(1 + 1 / power) ** n_obj / math.gamma(1 + n_obj / power)
    normal = np.random.default_rng(0).normal(size=(_OUTLINE_POINTS, n_obj))
    rays = np.vstack([np.eye(n_obj), np.abs(normal)])
    points = reach * rays / np.linalg.norm(rays, power, axis=1, keepdims=True)
    return BestFront.through(points, REFERENCE**n_obj - inside)


def _patches(n_obj: int) -> BestFront:
    """DTLZ7: the last objective is 2 n_obj, less a gain from each of the others."""
    t = np.linspace(0, 1, _CURVE_POINTS)
    gain = t * (1 + np.sin(3 * np.pi * t))
    end, others = t[gain.argmax()], n_obj - 1
    # Over the others' box, the scaled height of the front is 1 less the mean of their best gains.
    reached = np.interp(t * REFERENCE * end, t, np.maximum.accumulate(gain)) / gain.max()
    volume = REFERENCE**others * (REFERENCE - 1 + float(np.trapezoid(reached, t)))
    rising = np.flatnonzero(gain == np.maximum.accumulate(gain))
    rows = np.random.default_rng(0).choice(rising, (_OUTLINE_POINTS, others))
    rows[:2] = rising[[0, -1], None]
    points = np.column_stack([t[rows], 2 * n_obj - gain[rows].sum(axis=1)])
    return BestFront.through(points, volume)
