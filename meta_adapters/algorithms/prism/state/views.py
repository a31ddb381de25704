"""Views: how a strategy, which sees a unit cube and one objective, looks at the problem."""

import copy

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import unconstrained
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.core.arrays import Bools, Floats
from meta_adapters.core.box import Box
from meta_adapters.core.points import Points

HELD = 1e-12  # A variable that differs by less has not moved.
WIDE_RATIO = 100  # Bounds of one sign and this far apart suggest a logarithmic variable.
SMALL_SHARE = 0.01  # So does a value this small beside the range.
STEEP_SHARE = 1e-3  # With a knee below this share, linear steps are too coarse to rely on.
UNBOUNDED = 1e8  # A wider range around zero stands in for no bound, and says nothing of scale.
FINEST_SHARE = 1e-30  # Of the range. A smaller value is taken for zero, which has no scale.
ZERO_BOUND_SHARE = 3e-3  # Of a range that starts at zero: how far down an exploration looks.


class View:
    box: Box  # The variables that the strategy sees.
    is_linear: bool

    def to_space(self, unit: Floats) -> Floats:
        raise NotImplementedError

    def from_space(self, x: Floats) -> Floats:
        raise NotImplementedError

    def project(self, points: Points) -> Points:
        """Results as the strategy is to see them."""
        return points.at(self.from_space(points.x))

    def contains(self, x: Floats) -> Bools:
        """Whether the strategy could have proposed each point."""
        return np.ones(len(x), bool)

    def subset(self, free: Bools, held: Floats) -> "View":
        """The `free` variables alone. The others stay as in the point `held`."""
        return self if free.all() else Subset(self, free, held)


class Subset(View):
    def __init__(self, whole: View, free: Bools, held: Floats) -> None:
        self.whole, self.free, self.held = whole, free, whole.from_space(held[None])
        self.box, self.is_linear = whole.box.subset(free), whole.is_linear

    def to_space(self, unit: Floats) -> Floats:
        filled = self.held.repeat(len(unit), axis=0)
        filled[:, self.free] = unit
        return self.whole.to_space(filled)

    def from_space(self, x: Floats) -> Floats:
        return self.whole.from_space(x)[:, self.free]

    def contains(self, x: Floats) -> Bools:
        moved = np.abs(self.whole.from_space(x) - self.held)[:, ~self.free]
        return np.asarray(moved.max(axis=1) < HELD)


class Scalarised(View):
    """Several objectives as one: the weighted sum of their rises above `origin`."""

    def __init__(self, inner: View, weights: Floats, origin: Floats | float = 0.0) -> None:
        self.inner, self.weights, self.origin = inner, weights, origin
        self.box, self.is_linear = inner.box, inner.is_linear

    def to_space(self, unit: Floats) -> Floats:
        return self.inner.to_space(unit)

    def from_space(self, x: Floats) -> Floats:
        return self.inner.from_space(x)

    def contains(self, x: Floats) -> Bools:
        return self.inner.contains(x)

    def project(self, points: Points) -> Points:
        f = np.fmin((points.objectives - self.origin) @ self.weights, np.inf)
        return self.inner.project(points).with_objective(f)

    def evidence(self, evidence: Evidence) -> Evidence:
        """With the noise of the sum."""
        seen = copy.copy(evidence)
        seen.noise_model = evidence.noise_model.of_sum(self.weights, self.origin)
        return seen


class Unconstrained(Scalarised):
    """A weighted sum for which every point that did not fail is feasible."""

    def project(self, points: Points) -> Points:
        return super().project(unconstrained(points))


class Transform(View):
    """Maps the unit cube onto the box, each variable on its useful scale.

    A variable with a `knee` is x = knee·sinh(t): linear below the knee, logarithmic above it.
    """

    def __init__(self, box: Box, knees: Floats | None = None) -> None:
        self.box = box
        self.bent = np.flatnonzero(np.isfinite(knees)) if knees is not None else np.empty(0, int)
        self.knees = knees[self.bent] if knees is not None else np.empty(0)
        self.is_linear = not len(self.bent)
        self.n_steep = int(np.count_nonzero(self.knees < STEEP_SHARE * box.width[self.bent]))
        self.is_steep = bool(self.n_steep)
        self.low = np.arcsinh(box.lower[self.bent] / self.knees)
        self.span = np.arcsinh(box.upper[self.bent] / self.knees) - self.low

    def to_space(self, unit: Floats) -> Floats:
        x = self.box.from_unit(unit)
        if not self.is_linear:
            x[:, self.bent] = self.knees * np.sinh(self.low + self.span * unit[:, self.bent])
        return x

    def from_space(self, x: Floats) -> Floats:
        unit = self.box.to_unit(x)
        if not self.is_linear:
            turns = np.arcsinh(x[:, self.bent] / self.knees)
            unit[:, self.bent] = np.clip((turns - self.low) / self.span, 0, 1)
        return unit


def logarithmic(box: Box, point: Floats | None, exploring: bool = False) -> Transform:
    """Bends the variables whose bounds, or whose value in `point`, call for it."""
    nearest = np.maximum(np.maximum(box.lower, -box.upper), 0.0)  # To zero, within the bounds.
    knees = np.where((nearest > 0) & (box.width >= WIDE_RATIO * nearest), nearest, np.inf)
    if point is not None:
        share = np.abs(point) / box.width
        small = (nearest == 0) & (share > FINEST_SHARE) & (share < SMALL_SHARE)
        knees = np.where(small, np.abs(point), knees)
        if share.max() < SMALL_SHARE:  # A zero among small values is like them, or like 1.
            like = np.abs(point).max() if small.any() else 1.0
            knees[(nearest == 0) & ~small & (like < SMALL_SHARE * box.width)] = like
    knees = np.where((nearest == 0) & (box.width > UNBOUNDED), np.minimum(knees, 1.0), knees)
    if exploring:
        from_zero = (box.lower == 0) | (box.upper == 0)
        knees = np.where(from_zero, np.minimum(knees, ZERO_BOUND_SHARE * box.width), knees)
    knees = np.maximum(knees, 1e-300 * box.width)  # x / knee must not overflow.
    knees[list(box.levels)] = np.inf  # An adapter has made these logarithmic already.
    return Transform(box, np.where(box.integer | ~(knees > 0), np.inf, knees))
