"""The scale of the objectives, which the front itself gives."""

from typing import NamedTuple

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import LARGEST_USABLE
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.front import no_worse

# A point that gains too little for what it gives up does not set the scale. What is too little
# is a matter of taste, so it is drawn each time between these powers of ten.
STEEPEST = -5, -2
OUTERMOST, OUTERMOST_IN_ALL = 40, 200  # Points that are examined for that: at each end, and at all.


class Normalisation(NamedTuple):
    """Maps each objective's best value on the front to 0, and its worst to 1."""

    ideal: Floats
    span: Floats

    @staticmethod
    def of(front: Floats, seen: Floats, rng: Rng) -> "Normalisation":
        """Where the front has no extent, the values `seen` elsewhere give one."""
        ideal = front.min(axis=0)
        rises = front - ideal
        span = rises.max(axis=0)
        if span.all():
            tilt = 10 ** rng.uniform(*STEEPEST)
            tilted = rises / span + tilt * (rises / span).sum(axis=1, keepdims=True)
            outer = rises.argsort(axis=0)[-min(OUTERMOST, OUTERMOST_IN_ALL // len(span)) :]
            beaten = no_worse(tilted, tilted[outer.ravel()]).sum(axis=0).reshape(outer.shape) > 1
            beaten[0] = False
            tighter = np.where(beaten, 0, np.take_along_axis(rises, outer, axis=0)).max(axis=0)
            return Normalisation(ideal, np.where(tighter > 0, tighter, span))
        typical = np.median(np.abs(seen - ideal), axis=0)
        return Normalisation(ideal, np.where(span > 0, span, np.where(typical > 0, typical, 1.0)))

    def __call__(self, values: Floats) -> Floats:
        return np.clip((values - self.ideal) / self.span, -LARGEST_USABLE, LARGEST_USABLE)
