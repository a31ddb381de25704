"""A problem with several objectives, and the moves that make its instances."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from meta_adapters.bench.fronts.measure import BestFront
from meta_adapters.problems.problem import Array

# Draws a map of so many unit variables: from where an entrant puts them to what the problem sees.
Move = Callable[[np.random.Generator, int], Callable[[Array], Array]]

# How far a moved optimum lies from the centre, and a former bound from the new one, in widths.
_OFF_CENTRE = (0.1, 0.35)
_MARGIN = (0.05, 0.25)


@dataclass(frozen=True, eq=False)
class FrontProblem:
    """`function` maps x of shape (n, dim) to f of (n, n_obj) and g <= 0 of (n, n_ineq)."""

    name: str
    bounds: Array
    n_obj: int
    n_ineq: int
    function: Callable[[Array], tuple[Array, Array]]

    @property
    def dim(self) -> int:
        return len(self.bounds)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self.function(np.asarray(x, dtype=float).reshape(-1, self.dim))


@dataclass(frozen=True, eq=False)
class Case:
    """One instance of a problem, with the front that it is measured against."""

    suite: str
    instance: int
    problem: FrontProblem
    best: BestFront


def moved(problem: FrontProblem, instance: int, move: Move, kept: int = 0) -> FrontProblem:
    """Shuffle and mirror the variables, and `move` all but the first `kept` of them.

    Every point of the front stays within reach, and no better one comes into it.
    """
    rng = np.random.default_rng([instance, zlib.crc32(problem.name.encode())])
    order, mirrored = rng.permutation(problem.dim), rng.random(problem.dim) < 0.5
    apply, back = move(rng, problem.dim - kept), np.argsort(order)
    lower, width = problem.bounds[:, 0], np.ptp(problem.bounds, axis=1)

    def function(x: Array) -> tuple[Array, Array]:
        unit = (x[:, back] - lower) / width
        unit = np.where(mirrored, 1 - unit, unit)
        unit[:, kept:] = apply(unit[:, kept:])
        return problem.function(lower + unit * width)

    return replace(problem, bounds=problem.bounds[order], function=function)


def unmoved(rng: np.random.Generator, count: int) -> Callable[[Array], Array]:
    return lambda unit: unit


def from_lower_bound(rng: np.random.Generator, count: int) -> Callable[[Array], Array]:
    """The problem sees the distance from an inner point, so an optimum at 0 becomes a kink."""
    place = _places(rng, count)
    return lambda unit: np.abs(unit - place) / np.maximum(place, 1 - place)


def from_centre(rng: np.random.Generator, count: int) -> Callable[[Array], Array]:
    """A plain shift, for formulas that also hold outside their box."""
    place = _places(rng, count)
    return lambda unit: unit - place + 0.5


def stretched(rng: np.random.Generator, count: int) -> Callable[[Array], Array]:
    """A smooth map of the range onto itself, which takes an inner point to WFG's 0.35."""
    place = _places(rng, count)
    odds = 0.35 / 0.65 * (1 - place) / place
    return lambda unit: odds * unit / (odds * unit + 1 - unit)


def folded(rng: np.random.Generator, count: int) -> Callable[[Array], Array]:
    """The range shrinks to an inner part, and the margins beside it hold its mirror image."""
    below, above = rng.uniform(*_MARGIN, (2, count))
    return lambda unit: 1 - np.abs(1 - np.abs((unit - below) / (1 - below - above)))


def _places(rng: np.random.Generator, count: int) -> Array:
    places: Array = 0.5 + rng.choice([-1, 1], count) * rng.uniform(*_OFF_CENTRE, count)
    return places
