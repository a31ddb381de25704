"""Named variables: between users' dicts, rows of numbers and the box that is searched."""

import math
import reprlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.checks import MAX_DIM, suggestion
from meta_adapters.core.kinds import Binary, Choice, Integer, Kind, Permutation, Real, decimals
from meta_adapters.core.variables import Variables

KINDS = {kind.__name__: kind for kind in (Real, Integer, Choice, Binary, Permutation)}
ROUND_OFF = 1e-9  # Of a step.


class Layout:
    """Where each variable is in a row of numbers. This much goes to the workers."""

    def __init__(self, given: Mapping[Any, Any]) -> None:
        self.kinds = {name: _read_kind(name, kind) for name, kind in given.items()}
        self.places: dict[str, int | slice] = {}
        end = 0
        for name, kind in self.kinds.items():
            self.places[name] = slice(end, end + kind.size) if kind.size else end
            end += kind.size or 1
        if not 0 < end <= MAX_DIM:
            raise ValueError(f"The space has {end:,} variables: give from 1 to {MAX_DIM:,}.")

    def params(self, x: Floats) -> list[dict[str, Any]]:
        """A dict for each row."""
        columns = [kind.each(x[:, self.places[name]]) for name, kind in self.kinds.items()]
        return [dict(zip(self.kinds, row, strict=True)) for row in zip(*columns, strict=True)]

    def columns(self, x: Floats) -> dict[str, Any]:
        """One dict of arrays, whose first axis is the row."""
        return {name: kind.array(x[:, self.places[name]]) for name, kind in self.kinds.items()}

    def row(self, name: str, point: Any) -> Floats:
        if not isinstance(point, Mapping):
            raise ValueError(f"{name} holds {reprlib.repr(point)}: give a dict for each point.")
        for key in point.keys() - self.kinds.keys():
            raise ValueError(f"{name} has no variable {key!r}. {suggestion(str(key), self.kinds)}")
        parts = []
        for key, kind in self.kinds.items():
            if key not in point:
                raise ValueError(f"{name} lacks {key!r}: give a value for every variable.")
            parts.append(kind.numbers(f"{name}[{key!r}]", point[key]))
            if parts[-1].shape != ((kind.size,) if kind.size else ()):
                raise ValueError(
                    f"{name}[{key!r}]={reprlib.repr(point[key])} has the wrong shape: give "
                    f"{f'{kind.size} values' if kind.size else 'one value'}."
                )
        return np.hstack(parts)


class Space(Box):
    """The bounds in the user's units. `searched` is the box that an algorithm gets."""

    def __init__(self, given: Mapping[Any, Any]) -> None:
        self.layout = layout = Layout(given)
        # The name and the kind of each column.
        self.names: list[str] = []
        self.kinds: list[Kind] = []
        for name, kind in layout.kinds.items():
            self.names += [f"{name}[{i}]" for i in range(kind.size)] if kind.size else [name]
            self.kinds += [kind] * (kind.size or 1)
        for name in [name for name, count in Counter(self.names).items() if count > 1]:
            raise ValueError(f"The variable {name!r} is also a part of an array: rename one.")
        variables = [each for kind in layout.kinds.values() for each in kind.variables()]
        super().__init__(
            [(v.low, v.high) for v in variables], [type(k) is not Real for k in self.kinds]
        )
        # Units stay the user's, so that a pair is searched as it is in a list of bounds.
        self._variables = Variables(variables, centred=False)
        self.searched = self._variables.box
        self.orders = self.searched.orders
        self.spacing = np.array([v.step or 0.0 for v in variables])
        self._decimals = {i: decimals(v.low, v.step) for i, v in enumerate(variables) if v.step}
        # exp(log(0.001)) is not 0.001, so the values that were given are kept by their logarithms.
        self.given: dict[int, dict[float, float]] = {
            i: {v.coordinate(end): end for end in (v.low, v.high)}
            for i, v in enumerate(variables)
            if v.log and not v.step
        }

    def to_plain(self) -> dict[str, Any]:
        kinds = self.layout.kinds.items()
        return {
            "variables": {name: {"kind": type(k).__name__, **vars(k)} for name, k in kinds},
            "given": self.given,
        }

    @staticmethod
    def from_plain(plain: dict[str, Any]) -> "Space":
        fields = {name: dict(each) for name, each in plain["variables"].items()}
        space = Space({name: KINDS[each.pop("kind")](**each) for name, each in fields.items()})
        space.given = plain["given"]
        return space

    def from_box(self, coordinates: Floats) -> Floats:
        x = self._variables.from_box(coordinates)
        for column, given in self.given.items():
            x[:, column] = list(map(given.get, coordinates[:, column].tolist(), x[:, column]))
        return self._on_steps(x)

    def to_box(self, x: Floats) -> Floats:
        """A value beyond a bound gives a coordinate beyond it."""
        coordinates = self._variables.to_box(inside := self.repair(x))
        for column, given in self.given.items():
            pairs = zip(coordinates[:, column].tolist(), inside[:, column].tolist(), strict=True)
            given.update(pair for pair in pairs if math.exp(pair[0]) != pair[1])
        beyond = np.sign(x - inside) * ((x < self.lower) | (x > self.upper))
        return np.asarray(coordinates + beyond * (4 + np.abs(coordinates)))

    def repair(self, x: Floats) -> Floats:
        return self._on_steps(super().repair(x))

    def read_points(self, name: str, points: Any) -> Floats:
        """From a dict, a list of dicts or numbers. Only a range may be exceeded."""
        points = [points] if isinstance(points, Mapping) else points
        if isinstance(points, list | tuple) and any(isinstance(p, Mapping) for p in points):
            points = np.array([self.layout.row(name, point) for point in points])
            self._refuse(name, points, ~np.isfinite(points))
        x = super().read_points(name, points)
        nearest = self.repair(x)
        is_off = np.abs(nearest - x) > ROUND_OFF * self.spacing
        has_range = [isinstance(kind, Real | Integer) for kind in self.kinds]
        self._refuse(name, x, is_off & ~(has_range & ((x < self.lower) | (x > self.upper))))
        return np.where(is_off, x, nearest)

    def read_inside(self, name: str, points: Any) -> Floats:
        x = self.read_points(name, points)
        self._refuse(name, x, (x < self.lower) | (x > self.upper))
        return x

    def _refuse(self, name: str, x: Floats, bad: Any) -> None:
        for row, column in np.argwhere(bad)[:1]:
            kind = self.kinds[column]
            fix = "each item once" if isinstance(kind, Permutation) else "one of the values"
            raise ValueError(
                f"{name} has {x[row, column]} for {self.names[column]!r}: give {fix} of {kind}."
            )

    def _on_steps(self, x: Floats) -> Floats:
        for column, places in self._decimals.items():
            low, high, step = self.lower[column], self.upper.item(column), self.spacing[column]
            nearest = low + step * np.rint((x[:, column] - low) / step)
            x[:, column] = [min(round(value, places), high) + 0.0 for value in nearest.tolist()]
        return x


def read_space(bounds: Any, integrality: Any) -> Box:
    if not isinstance(bounds, Mapping):
        return bounds if isinstance(bounds, Box) else Box(bounds, integrality)
    if integrality is not None:
        raise ValueError(
            f"integrality={reprlib.repr(integrality)} is for a list of bounds: with named "
            "variables, use Integer(low, high)."
        )
    return Space(bounds)


def _read_kind(name: Any, given: Any) -> Kind:
    if not isinstance(name, str) or not name:
        raise ValueError(f"A variable has the name {name!r}: name each with a string.")
    pair = given.tolist() if isinstance(given, np.ndarray) else given
    kind = Real(*pair) if isinstance(pair, tuple | list) and len(pair) == 2 else given
    try:
        if type(kind) not in KINDS.values():
            raise ValueError(
                "it is no kind of variable: give a (low, high) pair, or meta_adapters' Real(…), "
                "Integer(…), Choice([…]), Binary() or Permutation(n)."
            )
        checked: Kind = kind.checked()
    except (OverflowError, ValueError) as error:
        shown = reprlib.Repr()
        shown.maxother = 100
        raise ValueError(f"The variable {name!r} is {shown.repr(given)}, and {error}") from None
    return checked
