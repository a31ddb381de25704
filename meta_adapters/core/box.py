"""The search space: bounds, with some variables integer."""

import reprlib
from collections.abc import Sized
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.checks import MAX_DIM, as_floats

LARGEST_WHOLE = 2**53  # Beyond this, floats skip integers.


class Box:
    """Bounds, one (lower, upper) pair per variable. None or an infinity leaves a side open.

    `categorical` marks integer variables whose values are labels with no order. An adapter may
    add two hints for model-based search. `switches` maps a conditional variable to an integer
    one and the labels of it, counted from its lower bound, for which the variable has no effect.
    `levels` maps a real variable that is rounded on evaluation to its lowest levels, as shares of
    its range.
    With open sides, it may give in `window` the finite sides within which the search begins.

    Each of `orders` lists the integer variables of one order, which hold its items' positions.
    `steps` is a hint too: a typical change of each variable, if the user has given one.
    """

    orders: tuple[Ints, ...] = ()
    steps: Floats | None = None

    def __init__(
        self,
        bounds: Any,
        integrality: ArrayLike | None = None,
        categorical: ArrayLike | None = None,
    ) -> None:
        pairs = _read_bounds(bounds)
        self.dim = len(pairs)
        self.categorical = _read_mask("categorical", categorical, self.dim)
        self.integer = _read_mask("integrality", integrality, self.dim) | self.categorical
        self.has_integers = bool(self.integer.any())
        self.lower: Floats = np.where(self.integer, np.ceil(pairs[:, 0]), pairs[:, 0])
        self.upper: Floats = np.where(self.integer, np.floor(pairs[:, 1]), pairs[:, 1])
        _refuse(pairs, self.lower > self.upper, "holds no integer: widen it or clear integrality")
        self.width: Floats = self.upper - self.lower
        self.is_open = bool(np.isinf(pairs).any())
        self.window: Floats | None = None
        self.switches: dict[int, tuple[int, tuple[int, ...]]] = {}
        self.levels: dict[int, Floats] = {}

    @property
    def sides(self) -> Floats:
        return np.column_stack([self.lower, self.upper])

    def subset(self, keep: Bools) -> "Box":
        """The kept variables, with the hints that concern them alone."""
        box = Box(self.sides[keep], self.integer[keep], self.categorical[keep])
        column = {old: new for new, old in enumerate(np.flatnonzero(keep).tolist())}
        box.levels = {column[i]: levels for i, levels in self.levels.items() if i in column}
        box.switches = {
            column[i]: (column[parent], labels)
            for i, (parent, labels) in self.switches.items()
            if i in column and parent in column
        }
        if self.steps is not None:
            box.steps = self.steps[keep]
        if whole := [order for order in self.orders if keep[order].all()]:
            box.orders = tuple((keep.cumsum() - 1)[order] for order in whole)
        return box

    def filled(self, x: Floats) -> Floats:
        """Rows of the free variables, with the fixed ones put back."""
        whole = np.tile(self.lower, (len(x), 1))
        whole[:, self.width > 0] = x
        return whole

    def to_plain(self) -> dict[str, Any]:
        kinds = {"integer": self.integer, "categorical": self.categorical}
        hints = {"switches": self.switches, "levels": self.levels, "orders": self.orders}
        return {"bounds": self.sides, **kinds, **hints}

    @staticmethod
    def from_plain(plain: dict[str, Any]) -> "Box":
        box = Box(plain["bounds"], plain["integer"], plain["categorical"])
        box.switches, box.levels = plain["switches"], plain["levels"]
        if orders := plain.get("orders"):
            box.orders = orders
        return box

    def from_unit(self, unit: Floats) -> Floats:
        """Map the unit cube onto the box, giving every value of an integer an equal share."""
        if self.has_integers:
            return self.lower - 0.5 * self.integer + unit * (self.width + self.integer)
        return self.lower + unit * self.width

    def to_unit(self, x: Floats) -> Floats:
        span = self.width + self.integer
        return (x - self.lower + 0.5 * self.integer) / np.where(span > 0, span, 1.0)

    def sample(self, n: int, rng: Rng) -> Floats:
        return self.from_unit(rng.random((n, self.dim)))

    def repair(self, x: Floats) -> Floats:
        """The nearest points of the box, integers rounded. NaN goes to the lower bound.

        An order's coordinates are ranked, which makes them Bean's random keys.
        """
        inside = np.fmin(np.fmax(x, self.lower), self.upper)
        for order in self.orders:
            inside[..., order] = self.lower[order] + inverse(x[..., order].argsort(kind="stable"))
        if not self.has_integers:
            return inside
        return np.where(self.integer, np.rint(inside) + 0.0, inside)

    def redraw_outside(self, x: Floats, rng: Rng) -> Floats:
        """Draw each coordinate that is outside the box, or NaN, anew over its whole range."""
        rounded = np.where(self.integer, np.rint(x), x) if self.has_integers else x
        inside = (rounded >= self.lower) & (rounded <= self.upper)
        if np.count_nonzero(inside) == inside.size:
            return x
        return np.where(inside, x, self.sample(len(x), rng))

    def read_points(self, name: str, points: ArrayLike) -> Floats:
        """A user's point or rows of points as an array of shape (n, dim)."""
        x = as_floats(name, points)
        if x.shape == (self.dim,) or (x.ndim == 0 and self.dim == 1):
            x = x.reshape(1, self.dim)
        if x.ndim != 2 or x.shape[1] != self.dim:
            raise ValueError(
                f"{name} has shape {x.shape}: give shape ({self.dim},) or (n, {self.dim})."
            )
        if not np.isfinite(x).all():
            raise ValueError(f"{name} holds {x[~np.isfinite(x)][0]}: give finite coordinates.")
        return x

    def read_inside(self, name: str, points: ArrayLike) -> Floats:
        x = self.read_points(name, points)
        outside = np.argwhere((x < self.lower) | (x > self.upper))
        if len(outside):
            row, column = outside[0]
            raise ValueError(
                f"{name} has {x[row, column]} for variable {column}: give a value within its "
                f"bounds, [{self.lower[column]}, {self.upper[column]}]."
            )
        return x


def inverse(orders: Floats | Ints) -> Ints:
    """From rows of items to rows of their positions, or back."""
    return orders.argsort(kind="stable")


def _read_bounds(bounds: Any) -> Floats:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    if isinstance(bounds, Sized) and getattr(bounds, "ndim", 1) > 0 and len(bounds) > MAX_DIM:
        raise ValueError(
            f"bounds has {len(bounds):,} variables, above the dimension limit of {MAX_DIM:,}: "
            "optimize fewer at a time."
        )
    pairs = as_floats("bounds", bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(
            f"bounds={reprlib.repr(bounds)} is not a list of pairs: give one "
            "(lower, upper) pair per variable, such as [(-5, 5)] * 10."
        )
    if not (np.abs(pairs) < LARGEST_WHOLE).all():
        pairs = _read_extremes(np.asarray(bounds, dtype=object), pairs.copy())
    _refuse(pairs, np.asarray(np.isnan(pairs).any(axis=1)), "holds NaN: give None for no bound")
    _refuse(pairs, pairs[:, 0] > pairs[:, 1], "is reversed: put the lower bound first")
    is_empty = (pairs[:, 0] == np.inf) | (pairs[:, 1] == -np.inf)
    _refuse(pairs, is_empty, "holds no finite number: give (None, None) for no bounds")
    with np.errstate(over="ignore"):
        overflows = np.isinf(pairs[:, 1] - pairs[:, 0]) & np.isfinite(pairs).all(axis=1)
    _refuse(pairs, overflows, "is too wide for a float: narrow it")
    return pairs


def _read_extremes(given: Any, pairs: Floats) -> Floats:
    """None is no bound, and an integer that no float equals is rounded inward."""
    for (row, side), bound in np.ndenumerate(given):
        outward = 1 if side else -1
        if bound is None:
            pairs[row, side] = outward * np.inf
        elif isinstance(bound, Integral) and outward * (int(pairs[row, side]) - int(bound)) > 0:
            pairs[row, side] = np.nextafter(pairs[row, side], -outward * np.inf)
    return pairs


def _refuse(pairs: Floats, bad: Bools, complaint: str) -> None:
    if bad.any():
        index = int(bad.argmax())
        raise ValueError(f"bounds[{index}]={tuple(pairs[index].tolist())} {complaint}.")


def _read_mask(name: str, mask: ArrayLike | None, dim: int) -> Bools:
    flags = as_floats(name, False if mask is None else mask)
    if flags.shape not in ((), (dim,)) or not ((flags == 0) | (flags == 1)).all():
        raise ValueError(
            f"{name}={reprlib.repr(mask)} is not allowed: give True or False for each of the "
            f"{dim} variables."
        )
    return np.broadcast_to(flags, dim).astype(bool)
