"""Local quadratic models in a trust region, in the tradition of Powell's NEWUOA.

The model is fitted to whatever points lie near, and the region takes the shape of the model's
contours, so that bad scaling costs little.
"""

import numpy as np

from meta_adapters.algorithms.prism.quadratic_model import bounded_move, fit
from meta_adapters.algorithms.prism.strategy import ROUND_OFF, Strategy, plan_of, usable
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Plan, Told

MAX_FITTED = 100
FIRST_RADIUS = 0.2
SHRINK = 0.7
RESHAPE_RATE = 0.3
ENOUGH_COVERAGE = 0.1  # By near points, of the direction that they cover least.


class Quadratic(Strategy):
    """A step s in the unit ball stands for the move `radius * shape @ s`."""

    def __init__(self, known: Points) -> None:
        self.dim = dim = known.dim
        known = usable(known)
        self.x, self.f = known.x.copy(), known.f.copy()
        self.radius = FIRST_RADIUS
        self.shape, self.inverse = np.eye(dim), np.eye(dim)
        self.hessian = np.zeros((dim, dim))
        self.n_fitted = min(MAX_FITTED, int(1.5 * (dim + 1) * (dim + 2) / 2) + 2)
        self._promised = self._length = 0.0
        self._needs_geometry = True
        self._history: list[float] = []

    @property
    def centre(self) -> Floats:
        centre: Floats = self.x[self.f.argmin()]
        return centre

    def plan(self, rng: Rng) -> Plan:
        centre, basis = self.centre, self.radius * self.shape
        steps = (self.x - centre) @ (self.inverse.T / self.radius)
        squared = np.einsum("ij,ij->i", steps, steps)
        order = squared.argsort()
        near = order[: self.n_fitted]
        steps, squared, rise = steps[near], squared[near], self.f[near] - self.f.min()
        if len(order) > 3 * self.n_fitted:
            self.x, self.f = self.x[order[: 2 * self.n_fitted]], self.f[order[: 2 * self.n_fitted]]

        coverage, directions = np.linalg.eigh(
            steps.T @ (steps / (1 + (squared / 4.0) ** 2)[:, None])
        )
        self._well_spread = bool(coverage[0] > ENOUGH_COVERAGE)
        gradient, hessian = fit(steps, rise, basis.T @ self.hessian @ basis)
        curvatures, axes = np.linalg.eigh(hessian)
        back = self.inverse / self.radius
        self.hessian = back.T @ hessian @ back

        move = bounded_move(centre, basis, gradient, hessian, curvatures, axes)
        step = back @ move
        self._promised = float(-(gradient @ step + step @ hessian @ step / 2))
        self._length = float(np.sqrt(step @ step))
        futile = self._length < 1e-3 or self._promised <= ROUND_OFF * abs(self.f.min())
        if futile and self._well_spread:
            self.radius *= 0.3
        if futile or (self._needs_geometry and not self._well_spread):
            self._promised = 0.0
            move = self._geometry_move(directions[:, 0], gradient)
        else:
            self._reshape(curvatures, axes, gradient)
        return plan_of((centre + move)[None], strict=True)

    def _geometry_move(self, direction: Floats, gradient: Floats) -> Floats:
        """A move along the least covered direction: downhill, unless a bound is in the way."""
        direction = -direction if direction @ gradient > 0 else direction
        move = 0.7 * self.radius * self.shape @ direction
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
        before, planned = float(self.f.min()), usable(told.planned)
        new = usable(told.points)
        self.x, self.f = np.vstack([self.x, new.x]), np.concatenate([self.f, new.f])
        self._needs_geometry = False
        if not len(planned):
            self.radius *= SHRINK
        elif self._promised:
            ratio = (before - planned.f[0]) / self._promised
            if ratio > 0.6:
                self.radius *= min(max(SHRINK, 2.0 * self._length), 1 / self.radius)
            elif ratio > 0.05:
                self.radius *= max(SHRINK, self._length)
            elif self._well_spread:
                self.radius *= SHRINK
            else:
                self.radius *= 0.95
                self._needs_geometry = True
        best = float(self.f.min())
        window = 6 * self.dim + 10
        self._history = [*self._history[-window:], best]
        stalled = len(self._history) > window and self._history[0] - best <= 1e-13 * abs(best)
        extent = self.radius * np.abs(self.shape).max()
        self.done = stalled or not 1e-10 < extent < 1e6 or np.abs(self.inverse).max() > 1e7

    def spare(self, n: int, rng: Rng) -> Floats:
        steps = rng.standard_normal((n, self.dim)) / np.sqrt(self.dim)
        points: Floats = self.centre + 0.7 * self.radius * steps @ self.shape.T
        return points
