"""Local quadratic models in a trust region, in the tradition of Powell's NEWUOA.

The model is fitted to whatever points lie near, and the region takes the shape of the model's
contours, so that bad scaling costs little.
"""

from typing import NamedTuple

import numpy as np

from meta_adapters.algorithms.prism.differences import SHORTEST
from meta_adapters.algorithms.prism.evidence import Evidence
from meta_adapters.algorithms.prism.quadratic_model import bounded_move, fit
from meta_adapters.algorithms.prism.strategy import Strategy, is_usable, usable
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

MAX_FITTED = 100  # The fit takes cubic time.
FIRST_RADIUS = 0.2
GOOD_RATIO, FAIR_RATIO = 0.6, 0.05  # Of a step's promised gain.
SHRINK = 0.7  # Gentle, since each step adds only one point to the model.
DOUBTFUL_SHRINK = 0.95  # After a failure that poorly spread points may have caused.
FUTILE_LENGTH, FUTILE_SHRINK = 1e-3, 0.3  # The optimum is far nearer than the radius.
SAME_STEP = 0.3  # Of its length: a step this near to one in flight would add little.
RESHAPE_RATE = 0.3  # The share of the contours' shape that is taken on in D steps.
NEAR = 2.0  # Radii within which a point helps to cover a direction.
GEOMETRY_LENGTH = 0.7  # Inside the region, so that it stays near after a shrink.
ENOUGH_COVERAGE = 0.1  # By near points, of the direction that they cover least.


class Step(NamedTuple):
    x: Floats
    start_value: float
    promised: float  # Zero for a step that only improves the geometry.
    length: float
    well_spread: bool


class Quadratic(Strategy):
    """A step s in the unit ball stands for the move `radius * shape @ s`.

    With several workers it plans anew after each result, and counts the points in flight.
    """

    def __init__(self, known: Points, evidence: Evidence) -> None:
        self.evidence, self.strict = evidence, evidence.workers == 1
        self.dim = dim = known.dim
        known = usable(known)
        self.x, self.f = known.x.copy(), known.f.copy()
        self.radius = FIRST_RADIUS
        self.shape, self.inverse = np.eye(dim), np.eye(dim)
        self.hessian = np.zeros((dim, dim))
        self.n_fitted = min(MAX_FITTED, int(1.5 * (dim + 1) * (dim + 2) / 2) + 2)
        self._pending: list[Step] = []
        self._needs_geometry = True
        self._history: list[float] = []

    @property
    def centre(self) -> Floats:
        centre: Floats = self.x[self.f.argmin()]
        return centre

    def plan(self, rng: Rng) -> Floats:
        centre, basis = self.centre, self.radius * self.shape
        steps = (self.x - centre) @ (self.inverse.T / self.radius)
        squared = np.einsum("ij,ij->i", steps, steps)
        order = squared.argsort()
        near = order[: self.n_fitted]
        steps, squared, rise = steps[near], squared[near], self.f[near] - self.f.min()
        if len(order) > 3 * self.n_fitted:
            self.x, self.f = self.x[order[: 2 * self.n_fitted]], self.f[order[: 2 * self.n_fitted]]

        back = self.inverse / self.radius
        awaited = (np.reshape([step.x for step in self._pending], (-1, self.dim)) - centre) @ back.T
        every = np.vstack([steps, awaited])
        nearness = 1 / (1 + (np.einsum("ij,ij->i", every, every) / NEAR**2) ** 2)
        coverage, directions = np.linalg.eigh(every.T * nearness @ every)
        well_spread = bool(coverage[0] > ENOUGH_COVERAGE)
        gradient, hessian = fit(steps, rise, basis.T @ self.hessian @ basis)
        curvatures, axes = np.linalg.eigh(hessian)
        self.hessian = back.T @ hessian @ back

        move = bounded_move(centre, basis, gradient, hessian, curvatures, axes)
        step, lowest = back @ move, float(self.f.min())
        promised = float(-(gradient @ step + step @ hessian @ step / 2))
        length = float(np.sqrt(step @ step))
        futile = length < FUTILE_LENGTH or promised <= self.evidence.precision.of_objective(lowest)
        is_awaited = (np.square(awaited - step).sum(axis=1) < (SAME_STEP * length) ** 2).any()
        if futile and well_spread:
            self.radius *= FUTILE_SHRINK
        if futile or is_awaited or (self._needs_geometry and not well_spread):
            promised, move = 0.0, self._geometry_move(directions[:, 0], gradient)
        else:
            self._reshape(curvatures, axes, gradient)
        self._pending.append(Step(centre + move, lowest, promised, length, well_spread))
        return self._pending[-1].x[None]

    def _geometry_move(self, direction: Floats, gradient: Floats) -> Floats:
        """A move along the least covered direction: downhill, unless a bound is in the way."""
        direction = -direction if direction @ gradient > 0 else direction
        move = GEOMETRY_LENGTH * self.radius * self.shape @ direction
        options = np.clip(self.centre + np.array([move, -move]), 0, 1) - self.centre
        reach = np.abs(options @ (direction @ self.inverse)) / self.radius
        if reach.max() < 0.3:
            self.radius *= SHRINK
        chosen: Floats = options[int(reach[1] > 1.5 * reach[0])]
        return chosen

    def _reshape(self, curvatures: Floats, axes: Floats, gradient: Floats) -> None:
        """Shorten the region a little along the stiff directions, keeping its volume."""
        stiffness = np.abs(curvatures) + 0.3 * np.sqrt(gradient @ gradient) + 1e-300
        logs = np.log(np.maximum(stiffness, stiffness.max() * 1e-3))
        stretch = np.exp(RESHAPE_RATE / self.dim * (logs.mean() - logs))
        self.shape = self.shape @ (axes * stretch)
        self.inverse = (axes / stretch).T @ self.inverse

    def learn(self, told: Told, rng: Rng) -> None:
        new = usable(told.points)
        self.x, self.f = np.vstack([self.x, new.x]), np.concatenate([self.f, new.f])
        self._needs_geometry = False
        values = np.where(is_usable(told.points), told.points.f, np.nan)
        waiting = []
        for step in self._pending:
            misses = np.abs(told.points.x - step.x).max(axis=1)
            if len(told.slot) and step is self._pending[-1]:
                self._judge(step, values[0])
            elif misses.min(initial=1.0) < SHORTEST:
                self._judge(step, values[misses.argmin()])
            else:
                waiting.append(step)
        self._pending = waiting[-2 * self.evidence.workers :]  # Older ones are lost.
        best = float(self.f.min())
        window = 6 * self.dim + 10
        self._history = [*self._history[-window:], best]
        stalled = len(self._history) > window and self._history[0] - best <= max(
            1e-13 * abs(best), self.evidence.precision.of_objective(best)
        )
        extent = self.radius * np.abs(self.shape).max()
        self.done = stalled or not 1e-10 < extent < 1e6 or np.abs(self.inverse).max() > 1e7

    def _judge(self, step: Step, value: float) -> None:
        """Resize the region by how much of its promise the step kept."""
        if np.isnan(value):
            self.radius *= SHRINK
        elif step.promised:
            ratio = (step.start_value - value) / step.promised
            if ratio > GOOD_RATIO:
                self.radius *= min(max(SHRINK, 2.0 * step.length), 1 / self.radius)
            elif ratio > FAIR_RATIO:
                self.radius *= max(SHRINK, step.length)
            elif step.well_spread:
                self.radius *= SHRINK
            else:
                self.radius *= DOUBTFUL_SHRINK
                self._needs_geometry = True

    def spare(self, n: int, rng: Rng) -> Floats:
        steps = rng.standard_normal((n, self.dim)) / np.sqrt(self.dim)
        points: Floats = self.centre + GEOMETRY_LENGTH * self.radius * steps @ self.shape.T
        return points
