"""Where Prism stands when a run has ended: the evidence, as the scheduler needs it."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.curvature import CLEAR
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.transforms import Transform, logarithmic
from meta_adapters.algorithms.prism.strategy import usable
from meta_adapters.core.points import Points

LEAST_EXPECTED = 40  # Evaluations per variable. Without a budget, a run goes on for as long again.
HEAVY_NOISE = 2e-4  # Of the values' spread. Above it, populations beat finite differences.


class Situation:
    def __init__(self, evidence: Evidence) -> None:
        box = evidence.context.space
        self.evidence, self.known = evidence, evidence.known()
        self.best = evidence.recommended() or self.known.top()
        self.rank, self.is_usable = self.best.rank(), bool(usable(self.best))
        self.spent, self.remaining = evidence.spent, evidence.remaining
        self.left = self.remaining or max(self.spent, LEAST_EXPECTED * box.dim)
        self.total = self.spent + self.left
        self.linear = Transform(box)
        # Bending a variable curves its constraints, so there a bound of zero is not reason enough.
        self.bent = logarithmic(box, self.best.x[0], exploring=not evidence.constrained)

    def frame(self, linear: bool) -> Transform:
        return self.linear if linear else self.bent

    def best_in(self, frame: Transform) -> Points:
        return self.best.at(frame.to_unit(self.best.x))

    def known_in(self, frame: Transform) -> Points:
        return self.known.at(frame.to_unit(self.known.x))

    def is_noise_heavy(self) -> bool:
        noise_model, f = self.evidence.noise_model, usable(self.known).f
        if not (noise_model.random and len(f)):
            return False
        noise, rises = noise_model.of_objective(self.rank.value), f - f.min()
        rises = rises[rises > CLEAR * noise]  # Leaves out the probe's own points.
        spread = float(np.median(rises)) if len(rises) else 0.0
        # Without constraints the best is the lowest, and its size shows a relative noise.
        scale = spread if self.evidence.constrained else min(spread, abs(self.rank.value))
        return noise > HEAVY_NOISE * scale
