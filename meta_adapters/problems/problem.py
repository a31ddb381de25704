"""The one problem type."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Bools, Floats
from meta_adapters.core.checks import check_int
from meta_adapters.problems.front import BestFront

Array = Floats
Values = tuple[Array, Array, Array]
Vectorized = Callable[[Array], Any]
Noise = Callable[[Array, np.random.Generator], Array]

# Separate streams, so that an optimizer given the same seed does not draw the optimum.
_SHIFT_STREAM, _ROTATION_STREAM, _NOISE_STREAM = 7001, 7002, 7003


class Problem:
    """A minimization problem on a box, evaluated many points at a time.

    Args:
        name: Label for tables and files.
        objective: Maps points of shape (n, dim) to values of shape (n,), or (n, n_obj).
        bounds: One finite (lower, upper) pair per variable.
        ineq: Maps points to shape (n, m). Feasible means ``ineq <= 0``.
        eq: Likewise. Feasible means ``abs(eq) <= 1e-4``.
        integrality: True for each integer variable. `evaluate` rounds those.
        best_known: The lowest known feasible value, without noise.
        x_best: A point that has that value.
        categorical: True for each variable whose values, from 0 up, are labels with no order.
            A bit has two.
        order: So many of the first variables are an order, with bounds of 0 and `order` − 1.
            `evaluate` replaces their values by their ranks.
        n_obj: The number of objectives.
        best_front: With several objectives, the best trade-off known.
        joint: True if `objective` returns the arrays f, g and h together, as `evaluate` does.
        noise: Maps exact values and a random generator to observed values.
        extends: True if the formulas hold outside the box and have no better point there.
            Otherwise `shifted` and `rotated` never evaluate them outside it.
    """

    # For problems that a release pickled.
    n_obj, order, _joint = 1, 0, False
    best_front: BestFront | None = None

    def __init__(
        self,
        name: str,
        objective: Vectorized,
        bounds: ArrayLike,
        ineq: Vectorized | None = None,
        eq: Vectorized | None = None,
        integrality: ArrayLike | None = None,
        best_known: float | None = None,
        x_best: ArrayLike | None = None,
        *,
        categorical: ArrayLike | None = None,
        order: int = 0,
        n_obj: int = 1,
        best_front: BestFront | None = None,
        joint: bool = False,
        noise: Noise | None = None,
        extends: bool = False,
    ) -> None:
        self.name = name
        self.bounds = _checked_bounds(bounds)
        self.dim = len(self.bounds)
        if categorical is not None:
            self.categorical = self._per_variable("categorical", categorical) != 0
        is_whole = self.categorical.copy()
        if integrality is not None:
            is_whole |= self._per_variable("integrality", integrality) != 0
        self.integrality: Bools | None = is_whole if is_whole.any() else None
        self.order = check_int("order", order, 0)
        if self.bounds[self.categorical, 0].any() or (self.bounds[self.categorical, 1] % 1).any():
            raise ValueError("a categorical variable counts labels; give bounds such as (0, 3)")
        has_range = order <= self.dim and (self.bounds[:order] == (0, order - 1)).all()
        if not has_range or is_whole[:order].any():
            raise ValueError(
                f"order={order} needs so many plain variables in (0, {order - 1}) first"
            )
        self.best_known = None if best_known is None else float(best_known)
        self.x_best = None if x_best is None else self._per_variable("x_best", x_best)
        if x_best is not None and (np.clip(x_best, *self.bounds.T) != self.x_best).any():
            raise ValueError(f"x_best={self.x_best} must lie within the bounds")
        self.n_obj, self.best_front = check_int("n_obj", n_obj, 1), best_front
        if n_obj > 1 and (best_known is not None or x_best is not None):
            raise ValueError(f"n_obj={n_obj} has no best_known or x_best; give best_front")
        if best_front is not None and len(best_front.ideal) != n_obj:
            raise ValueError(f"best_front does not have n_obj={n_obj} objectives; make them agree")
        if joint and (ineq or eq):
            raise ValueError("with joint=True, objective returns g and h; leave ineq and eq out")
        self._objective, self._ineq, self._eq = objective, ineq, eq
        self._joint, self._noise, self._extends = joint, noise, extends
        self._rng = np.random.default_rng([_NOISE_STREAM, 0])

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, dim={self.dim})"

    @cached_property
    def categorical(self) -> Bools:
        """True for each variable whose values are labels."""
        return np.zeros(self.dim, bool)

    @cached_property
    def n_ineq(self) -> int:
        """Number of inequality constraints."""
        return self._count(0)

    @cached_property
    def n_eq(self) -> int:
        """Number of equality constraints."""
        return self._count(1)

    @property
    def noisy(self) -> bool:
        """Whether `evaluate` adds noise to the objective."""
        return self._noise is not None

    def evaluate(self, x: ArrayLike) -> Values:
        """Return f, g and h for x of shape (n, dim).

        Their shapes are (n,), (n, n_ineq) and (n, n_eq). With several objectives f is (n, n_obj).
        """
        points = np.asarray(x, dtype=float)
        if points.ndim != 2 or points.shape[1] != self.dim:
            raise ValueError(
                f"x has shape {points.shape}, but {self.name} needs (n, {self.dim}): "
                "one row per point, so pass [x] for a single one"
            )
        points = self.rounded(points)
        # Several published formulas divide by zero on the edge of their box.
        with np.errstate(all="ignore"):
            values = self._objective(points)
            f, g, h = values if self._joint else (values, *self._constraints(points))
            f = np.asarray(f, dtype=float)
            shape = (len(points), self.n_obj)[: 1 + (self.n_obj > 1)]
            if f.shape not in {shape, (len(points), self.n_obj)}:
                raise ValueError(
                    f"objective returned shape {f.shape} for {len(points)} points; it must return "
                    f"one value per row and objective, and n_obj is {self.n_obj}"
                )
            f = f.reshape(shape)
            return (f if self._noise is None else self._noise(f, self._rng)), g, h

    def rounded(self, x: Array) -> Array:
        """The points as `evaluate` reads them."""
        if self.order:
            ranks = x[..., : self.order].argsort(kind="stable").argsort()
            x = np.concatenate([ranks, x[..., self.order :]], axis=-1)
        return x if self.integrality is None else np.where(self.integrality, np.rint(x), x)

    def noise_free(self) -> Problem:
        """The same problem without its noise: what a result should be scored on."""
        exact = copy.copy(self)
        exact._noise = None
        return exact

    def reseeded(self, seed: int) -> Problem:
        """A copy whose noise, if it has any, restarts from `seed`."""
        fresh = copy.copy(self)
        fresh._rng = np.random.default_rng([_NOISE_STREAM, seed])
        return fresh

    def shifted(self, seed: int) -> Problem:
        """Move the optimum to a random point of the central 80% of the same box."""
        lower, upper = self.bounds.T
        share = np.random.default_rng([_SHIFT_STREAM, seed]).uniform(0.1, 0.9, self.dim)
        target = lower + share * (upper - lower)
        if self.integrality is not None:
            nearest = np.clip(np.rint(target), np.ceil(lower), np.floor(upper))
            target = np.where(self.integrality, nearest, target)
        return self._moved("shifted", target, None)

    def rotated(self, seed: int) -> Problem:
        """Rotate the continuous variables at random about the optimum, in units of their range."""
        widths = self.bounds[:, 1] - self.bounds[:, 0]
        if self.integrality is not None:
            widths = np.where(self.integrality, 0.0, widths)
        free = np.flatnonzero(widths > 0)
        rng = np.random.default_rng([_ROTATION_STREAM, seed])
        q, r = np.linalg.qr(rng.standard_normal((len(free), len(free))))
        q = q * np.sign(np.diag(r))  # QR's sign convention would bias the draw
        matrix = np.eye(self.dim)
        matrix[np.ix_(free, free)] = q * widths[free] / widths[free, None]
        return self._moved("rotated", self.x_best, matrix)

    def to_pymoo(self) -> Any:
        """This problem as a vectorised `pymoo.core.problem.Problem`; with categories, of `vars`."""
        from meta_adapters.problems.pymoo_problem import PymooProblem

        return PymooProblem(self, named=bool(self.categorical.any()))

    def _moved(self, how: str, target: Array | None, matrix: Array | None) -> Problem:
        if self.order or self.categorical.any():
            raise ValueError(f"{self.name} cannot be {how}, as labels and orders have no distances")
        if self.x_best is None or target is None:
            raise ValueError(
                f"{self.name} cannot be {how}: x_best is None, so its optimum might leave the "
                "box. Give x_best when building the Problem"
            )
        moved = self.reseeded(0)
        moved.name, moved.x_best = f"{self.name}-{how}", target
        moved.n_ineq, moved.n_eq = self.n_ineq, self.n_eq
        moved._objective = partial(self.noise_free()._moved_values, target, matrix)
        # The original box is now enforced inside the moved function.
        moved._joint = moved._extends = True
        return moved

    def _moved_values(self, target: Array, matrix: Array | None, x: Array) -> Values:
        """Outside the box, the nearest point's value and a slope that leads back inside."""
        assert self.x_best is not None
        original = self.x_best + (x - target if matrix is None else (x - target) @ matrix)
        inside = original if self._extends else np.clip(original, *self.bounds.T)
        f, g, h = self.evaluate(inside)
        return f + ((original - inside) ** 2).sum(axis=1), g, h

    def _constraints(self, points: Array) -> tuple[Array, Array]:
        return _rows("ineq", self._ineq, points), _rows("eq", self._eq, points)

    def _count(self, kind: int) -> int:
        centre = self.rounded(self.bounds.mean(axis=1)[None])
        with np.errstate(all="ignore"):
            values = self._objective(centre)[1:] if self._joint else self._constraints(centre)
        return int(values[kind].shape[1])

    def _per_variable(self, label: str, values: ArrayLike) -> Array:
        array = np.array(values, dtype=float)
        if array.shape != (self.dim,):
            raise ValueError(f"{label} has shape {array.shape}; give {self.dim} values")
        return array


def _checked_bounds(bounds: ArrayLike) -> Array:
    box = np.array(bounds, dtype=float)
    if box.ndim != 2 or box.shape[1] != 2 or len(box) == 0:
        raise ValueError(f"bounds has shape {box.shape}; give one (lower, upper) pair per variable")
    bad = np.flatnonzero(~np.isfinite(box).all(axis=1) | (box[:, 0] > box[:, 1]))
    if len(bad):
        raise ValueError(
            f"bounds[{bad[0]}] is {box[bad[0]].tolist()}; give finite values with lower <= upper"
        )
    return box


def _rows(label: str, function: Vectorized | None, points: Array) -> Array:
    if function is None:
        return np.empty((len(points), 0))
    values = np.asarray(function(points), dtype=float)
    if values.ndim not in (1, 2) or len(values) != len(points):
        raise ValueError(
            f"{label} returned shape {values.shape} for {len(points)} points; "
            "it must return one row per point"
        )
    return values[:, None] if values.ndim == 1 else values
