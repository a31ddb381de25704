"""The moves that make the instances of a problem with several objectives."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from meta_adapters.problems.problem import Array, Problem, Values

# Draws a map of so many unit variables: from where an entrant puts them to what the problem sees.
Move = Callable[[np.random.Generator, int], Callable[[Array], Array]]

# How far a moved optimum lies from the centre, and a former bound from the new one, in widths.
_OFF_CENTRE = (0.1, 0.35)
_MARGIN = (0.05, 0.25)


def moved(problem: Problem, instance: int, move: Move, kept: int = 0) -> Problem:
    """Shuffle and mirror the variables, and `move` all but the first `kept` of them.

    Every point of the front stays within reach, and no better one comes into it.
    """
    rng = np.random.default_rng([instance, zlib.crc32(problem.name.encode())])
    order, mirrored = rng.permutation(problem.dim), rng.random(problem.dim) < 0.5
    apply, back = move(rng, problem.dim - kept), np.argsort(order)
    lower, width = problem.bounds[:, 0], np.ptp(problem.bounds, axis=1)

    def function(x: Array) -> Values:
        unit = (x[:, back] - lower) / width
        unit = np.where(mirrored, 1 - unit, unit)
        unit[:, kept:] = apply(unit[:, kept:])
        return problem.evaluate(lower + unit * width)

    kinds: Any = {"categorical": problem.categorical[order], "n_obj": problem.n_obj, "joint": True}
    bounds = problem.bounds[order]
    return Problem(problem.name, function, bounds, best_front=problem.best_front, **kinds)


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
