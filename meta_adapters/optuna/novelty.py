"""Keeps a study from spending trials on parameters that it has already tried."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.optuna.history import Values
from meta_adapters.optuna.space import Space

NEIGHBOURS = 60
MAX_ENUMERATED = 200_000
MOST_ROUNDINGS = 8

Shape = tuple[str, ...]


class Tried:
    """Tried parameter values, grouped by the set of names that a trial used: its shape.

    A proposal has a value for every parameter. It repeats a trial if it agrees on that trial's
    shape, because the objective will then take the same branches. A trial that was pruned or
    failed may just have been cut short, so its shape counts once that has happened twice.
    """

    def __init__(self) -> None:
        self._by_shape: dict[Shape, set[tuple[float | None, ...]]] = {}
        self._whole_shapes: set[Shape] = set()
        self.exhausted = False  # Set by whoever finds no untried point.

    def add(self, values: Values, complete: bool) -> None:
        shape = tuple(sorted(values))
        if shape and self._whole_shapes != {shape} and (complete or self._matches(shape, values)):
            # Agreeing on a shape and then using more parameters shows that it was not whole.
            partial = {s for s in self._whole_shapes - {shape} if self._matches(s, values)}
            self._whole_shapes = (self._whole_shapes - partial) | {shape}
            self.exhausted &= not partial
        self._by_shape.setdefault(shape, set()).add(tuple(map(values.get, shape)))

    def repeats(self, proposal: Values, running: list[Values]) -> bool:
        shapes = self._whole_shapes or {tuple(sorted(proposal))}
        for other in running:
            if other.items() <= proposal.items() and tuple(sorted(other)) in shapes:
                return True
        return any(map(self._matches, shapes, itertools.repeat(proposal)))

    def _matches(self, shape: Shape, values: Values) -> bool:
        return tuple(map(values.get, shape)) in self._by_shape.get(shape, ())


def rounded_away(space: Space, x: Floats, values: Values) -> Iterator[Values]:
    """The next floats toward x, if it differs from `values` by less than they can hold.

    Prism retries a failure, and tests for noise, at a distance that a range such as
    [1000, 1001] rounds to nothing. A point farther off would give it the wrong answer.
    """
    inside = (space.box.lower < x) & (x < space.box.upper)
    lost = (x - space.encode([values])[0]) * inside
    toward = {
        name: axis.high if gap > 0 else axis.low
        for (name, axis), gap in zip(space.axes.items(), lost.tolist(), strict=True)
        if gap and not axis.step
    }
    for _ in range(MOST_ROUNDINGS if toward else 0):
        values = values | {name: math.nextafter(values[name], end) for name, end in toward.items()}
        yield values


def nearest_untried(
    space: Space, values: Values, is_repeat: Callable[[Values], bool], rng: Rng
) -> Values | None:
    """Untried values near these, or anywhere. None if there are none left."""
    near = _neighbours(space, space.encode([values])[0], rng)
    candidates = itertools.chain(near, _grid(space, values, rng))
    return next((other for other in candidates if not is_repeat(other)), None)


def _neighbours(space: Space, x: Floats, rng: Rng) -> Iterator[Values]:
    """Random changes that grow from one small step to a uniform draw."""
    box = space.box
    for attempt in range(NEIGHBOURS):
        reach = min(1.0, 0.02 * 1.12**attempt)
        step = rng.standard_normal(box.dim) * reach * box.width
        step = np.where(box.integer, np.copysign(np.ceil(np.abs(step)), step), step)
        moved = np.where(box.categorical | (reach == 1), box.sample(1, rng)[0], x + step)
        changed = rng.permutation(box.dim) <= attempt**2 * box.dim // (NEIGHBOURS // 2) ** 2 // 2
        yield space.decode(box.repair(np.where(changed, moved, x))[None])[0]


def _grid(space: Space, base: Values, rng: Rng) -> Iterator[Values]:
    """Every combination of the discrete parameters, if there are few enough."""
    discrete = {name: axis for name, axis in space.axes.items() if axis.n_values}
    counts = [axis.n_values or 1 for axis in discrete.values()]
    if math.prod(counts) <= MAX_ENUMERATED:
        levels = [
            [axis.nth(index) for index in rng.permutation(count).tolist()]
            for axis, count in zip(discrete.values(), counts, strict=True)
        ]
        for combination in itertools.product(*levels):
            yield base | dict(zip(discrete, combination, strict=True))
