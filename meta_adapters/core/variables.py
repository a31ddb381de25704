"""The kinds of variable, and the box on which they are searched. Adapters translate into these."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box, inverse
from meta_adapters.core.checks import MAX_DIM
from meta_adapters.core.open_sides import window_around

HALF_WIDTH = 5.0
MAX_LEVELS = 1000  # Beyond these, a log integer is as good as continuous.
OPEN_REACH = 4.0  # An open side begins this many scales from the start.


class Variable(NamedTuple):
    """One variable. Its coordinate is a logarithm, else a count of steps, else its value."""

    low: float
    high: float
    integer: bool = False
    categorical: bool = False  # Labels with no order, counted from 0.
    step: float | None = None  # Values are low + k·step, between finite bounds.
    log: bool = False
    start: float = math.nan  # Where the search of an open-sided variable begins.
    scale: float = 1.0  # A typical change of the coordinate.
    order: int = 0  # On the first variable of an order, its length.

    @property
    def n_values(self) -> int | None:
        return round((self.high - self.low) / self.step) + 1 if self.step else None

    def sides(self) -> tuple[float, float]:
        # Half a step more at each end gives the end values of a log integer their full share.
        margin = self.step / 2 if self.log and self.step else 0
        low = max(self.low - margin, self.low / 2) if margin else self.low
        return self.coordinate(low), self.coordinate(self.high + margin)

    def coordinate(self, value: float) -> float:
        # Not numpy's log and exp: their last digit varies by processor, and studies are replayed.
        if self.log:
            return math.log(value)
        return round((value - self.low) / self.step) if self.step else value

    def value(self, coordinate: float) -> float:
        if self.log:
            return self.nearest(math.exp(coordinate))
        return self.nth(round(coordinate)) if self.step else coordinate

    def nth(self, index: int) -> float:
        return float(min(self.low + index * (self.step or 0), self.high))

    def nearest(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return self.nth(round((value - self.low) / self.step)) if self.step else float(value)

    def at_quantile(self, share: float) -> float:
        lower, upper = self.sides()
        if self.step and not self.log:
            return self.nth(int(share * (upper + 1)))
        return self.nearest(self.value(lower + share * (upper - lower)))


def variables_from(**fields: Any) -> list[Variable]:
    """A variable for each entry of the arrays among these fields."""
    if (size := np.broadcast(*fields.values()).size) > MAX_DIM:
        raise ValueError(f"{size:,} variables pass the dimension limit of {MAX_DIM:,}: use fewer.")
    columns = (column.ravel().tolist() for column in np.broadcast_arrays(*fields.values()))
    return [Variable(**dict(zip(fields, row, strict=True))) for row in zip(*columns, strict=True)]


def order_variables(length: int) -> list[Variable]:
    """The variables whose values are an order of 0 to length − 1."""
    first, *others = variables_from(low=np.zeros(length), high=length - 1, integer=True)
    return [first._replace(order=length), *others]


class Variables:
    """Maps rows of values to `box` and back.

    On a centred box, real coordinates span [−5, 5] and whole ones are shifted, because OOBO, ROIO
    and COIO pull toward the origin. Of a variable with an open side, the first window is centred.
    """

    def __init__(self, variables: Sequence[Variable], *, centred: bool) -> None:
        self.centred = centred
        self._mapped = {i: v for i, v in enumerate(variables) if v.log or v.step}
        self._whole = np.array([v.integer or bool(v.step and not v.log) for v in variables])
        self._categorical = np.array([v.categorical for v in variables])
        self._outer = outer = Box([v.sides() for v in variables], self._whole, self._categorical)
        self._orders = [np.arange(i, i + v.order) for i, v in enumerate(variables) if v.order]
        start = np.array([math.log(v.start) if v.log else v.start for v in variables])
        if outer.is_open and not np.isnan(start).any():
            reach = OPEN_REACH * np.array([v.scale for v in variables])
            outer.window = window_around(outer, start[None], reach)
        self.fit_box(outer.sides if outer.window is None else outer.window)

    def to_box(self, rows: Any) -> Floats:
        """Values out of range give a point outside the box."""
        return (self._coordinates(rows) - self._centre) / self._unit

    def from_box(self, x: Floats) -> Floats:
        values = self._outer.repair(self._centre + x * self._unit)
        for column, variable in self._mapped.items():
            values[:, column] = list(map(variable.value, values[:, column].tolist()))
        for order in self._orders:
            values[:, order] = inverse(x[:, order])
        return values

    def _coordinates(self, rows: Any) -> Floats:
        coordinates = np.array(rows, dtype=float)
        for column, variable in self._mapped.items():
            coordinates[:, column] = [variable.coordinate(row[column]) for row in rows]
        for order in self._orders:
            coordinates[:, order] = inverse(coordinates[:, order])
        return coordinates

    def fit_box(self, sides: Floats) -> None:
        """Lay the coordinates on these sides, which are the bounds or else the first window."""
        self.sides, self.box = sides, self._outer
        outer = Box(sides, self._whole, self._categorical)
        self._centre, self._unit = np.zeros(outer.dim), np.ones(outer.dim)
        pairs = outer.sides
        if self.centred:
            middle = outer.lower + outer.width / 2
            rescaled = ~outer.integer & (outer.width > 0)
            self._centre = np.where(outer.integer, np.floor(middle), middle)
            self._unit[rescaled] = outer.width[rescaled] / (2 * HALF_WIDTH)
            pairs -= self._centre[:, None]
            pairs[rescaled] = -HALF_WIDTH, HALF_WIDTH
            limits = np.where(np.isinf(self._outer.sides), self._outer.sides, pairs)
            self.box = Box(limits, self._whole, self._categorical)
        if self._orders:
            self.box.orders = tuple(self._orders)
        if self._outer.window is not None:
            self.box.window = pairs
        for column, v in self._mapped.items():
            if v.log and v.step:
                values = v.low + v.step * np.arange(min(v.n_values or 0, MAX_LEVELS + 1.0))
                logs = np.log(values) - outer.lower[column]
                self.box.levels[column] = logs / outer.width[column]
