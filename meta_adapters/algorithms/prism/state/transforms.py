"""Each variable's useful scale, which may be logarithmic or far below its range."""

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box

WIDE_RATIO = 100  # Bounds of one sign and this far apart suggest a logarithmic variable.
SMALL_SHARE = 0.01  # So does a value this small beside the range.
STEEP_SHARE = 1e-3  # With a knee below this share, linear steps are too coarse to rely on.
UNBOUNDED = 1e8  # A wider range around zero stands in for no bound, and says nothing of scale.
FINEST_SHARE = 1e-30  # Of the range. A smaller value is taken for zero, which has no scale.
ZERO_BOUND_SHARE = 3e-3  # Of a range that starts at zero: how far down an exploration looks.


class Transform:
    """Maps the unit cube, in which a strategy works, onto the box.

    A variable with a `knee` is x = knee·sinh(t): linear below the knee, logarithmic above it.
    """

    def __init__(self, box: Box, knees: Floats | None = None) -> None:
        self.box = box
        self.bent = np.flatnonzero(np.isfinite(knees)) if knees is not None else np.empty(0, int)
        self.knees = knees[self.bent] if knees is not None else np.empty(0)
        self.is_linear = not len(self.bent)
        self.is_steep = bool((self.knees < STEEP_SHARE * box.width[self.bent]).any())
        self.low = np.arcsinh(box.lower[self.bent] / self.knees)
        self.span = np.arcsinh(box.upper[self.bent] / self.knees) - self.low

    def from_unit(self, unit: Floats) -> Floats:
        x = self.box.from_unit(unit)
        if not self.is_linear:
            x[:, self.bent] = self.knees * np.sinh(self.low + self.span * unit[:, self.bent])
        return x

    def to_unit(self, x: Floats) -> Floats:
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
