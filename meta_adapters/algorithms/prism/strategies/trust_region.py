"""Local quadratic models in a trust region, in the tradition of Powell's NEWUOA.

The model is fitted to whatever points lie near, and the region takes the shape of the model's
contours, so that bad scaling costs little. While a step is in flight, other workers get points
scattered around the latest model's optimum, which feed the next model.
"""

from typing import NamedTuple

import numpy as np

from meta_adapters.algorithms.prism.models.quadratic import bounded_move, fit
from meta_adapters.algorithms.prism.models.regression import n_coefficients
from meta_adapters.algorithms.prism.numerics.arithmetic import is_usable
from meta_adapters.algorithms.prism.stage import Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.situation import SCALE, Situation
from meta_adapters.algorithms.prism.state.views import View
from meta_adapters.algorithms.prism.strategies.local_search import PolishRule
from meta_adapters.algorithms.prism.strategy import Report, Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

MAX_DIM = 20
SURPLUS = 1.5  # Points per coefficient: a regression forgives what an interpolation does not.
MAX_FITTED, MAX_FITTED_FOR_WORKERS = 100, 128  # The fit takes cubic time.
FIRST_RADIUS = 1.6  # In scales.
GOOD_RATIO, FAIR_RATIO = 0.6, 0.05  # Of a step's promised gain.
SHRINK = 0.7  # Gentle, since a step adds only one point to the model.
DOUBTFUL_SHRINK = 0.95  # After a failure that poorly spread points may have caused.
FUTILE_LENGTH, FUTILE_SHRINK = 1e-3, 0.3  # The optimum is far nearer than the radius.
RESHAPE_RATE = 0.3  # The share of the contours' shape that is taken on in D steps.
MAX_RESHAPE, MAX_CONTRAST = 0.5, 1e3  # So that one wrong model cannot flatten the region.
SLOPE_STIFFNESS = 0.3  # Keeps the region round while the model is nearly linear.
# With W workers a step brings W points, so shrinking and reshaping speed up by these powers of W.
SHRINK_POWER, RESHAPE_POWER = 0.18, 0.55
NEAR = 2.0  # Radii within which a point helps to cover a direction.
ENOUGH_COVERAGE = 0.1  # By near points, of the direction that they cover least.
REACH = 0.7  # Of a point that only feeds the model, so that it is still near after a shrink.
LEAST_REACH, UPHILL_PENALTY = 0.3, 1.5  # For such a point, when a bound shortens its move.
FITS_PER_WAVE = 4  # With fewer, the scattered points trail the optimum.
LOST_AFTER = 4  # Waves of other results.
SAME_POINT = 1e-12
STALLED = 1e-13  # A relative gain, over a window of steps.
SMALLEST_REGION, LARGEST_REGION, THINNEST = 1e-10, 1e6, 1e-7


class Step(NamedTuple):
    x: Floats
    start_value: float
    promised: float  # Zero for a step that only improves the geometry.
    length: float
    well_spread: bool


class TrustRegion(Strategy):
    """A step s in the unit ball stands for the move `radius * shape @ s`."""

    def __init__(self, known: Points, evidence: Evidence, scales: Floats | float = SCALE) -> None:
        self.dim = dim = known.dim
        self.evidence, self.strict = evidence, evidence.workers == 1
        known = known[is_usable(known)]
        self.x, self.f = known.x.copy(), known.f.copy()
        size = float(np.median(scales))
        self.radius = FIRST_RADIUS * size
        self.shape, self.inverse = np.eye(dim) * scales / size, np.eye(dim) * size / scales
        self.hessian = np.zeros((dim, dim))
        self._target = self.centre
        self._awaited: Step | None = None
        self._waited = 0
        self._needs_geometry = True
        self._history: list[float] = []

    @property
    def centre(self) -> Floats:
        centre: Floats = self.x[self.f.argmin()]
        return centre

    def plan(self, rng: Rng) -> Floats:
        workers = self.evidence.workers
        centre, basis, back = self.centre, self.radius * self.shape, self.inverse / self.radius
        steps, rises = self._nearest((self.x - centre) @ back.T)
        gradient, hessian = fit(steps, rises, basis.T @ self.hessian @ basis)
        curvatures, axes = np.linalg.eigh(hessian)
        self.hessian = back.T @ hessian @ back
        move = bounded_move(centre, basis, gradient, hessian, curvatures, axes)
        self._target = centre + move
        n = 1 if self.strict else max(1, workers // FITS_PER_WAVE)
        if self._awaited is not None:
            return self.spare(n, rng)

        nearness = 1 / (1 + (np.einsum("ij,ij->i", steps, steps) / NEAR**2) ** 2)
        coverage, directions = np.linalg.eigh(steps.T * nearness @ steps)
        well_spread = bool(coverage[0] > ENOUGH_COVERAGE)
        step, lowest = back @ move, float(self.f.min())
        promised = float(-(gradient @ step + step @ hessian @ step / 2))
        length = float(np.sqrt(step @ step))
        futile = length < FUTILE_LENGTH or promised <= self.evidence.noise_model.of_objective(
            lowest
        )
        if futile and well_spread:
            self.radius *= FUTILE_SHRINK
        if futile or (self._needs_geometry and not well_spread):
            promised, move = 0.0, self._geometry_move(directions[:, 0], gradient)
        else:
            self._reshape(curvatures, axes, gradient)
        self._awaited, self._waited = Step(centre + move, lowest, promised, length, well_spread), 0
        return np.vstack([self._awaited.x, self.spare(n - 1, rng)])

    def spare(self, n: int, rng: Rng) -> Floats:
        steps = rng.standard_normal((n, self.dim)) * rng.uniform(0, 2, (n, 1)) / np.sqrt(self.dim)
        points: Floats = self._target + REACH * self.radius * steps @ self.shape.T
        return points

    def report(self) -> Report:
        return Report(self.done, self.centre, self.f.min())

    def _nearest(self, steps: Floats) -> tuple[Floats, Floats]:
        """The steps and rises of the points to fit. Far points are forgotten."""
        n = min(MAX_FITTED, int(SURPLUS * n_coefficients(self.dim)) + 2)
        n += min(MAX_FITTED_FOR_WORKERS, 2 * (self.evidence.workers - 1))
        order = np.einsum("ij,ij->i", steps, steps).argsort()
        rises = self.f[order[:n]] - self.f.min()
        if len(order) > 3 * n:
            self.x, self.f = self.x[order[: 2 * n]], self.f[order[: 2 * n]]
        return steps[order[:n]], rises

    def _geometry_move(self, direction: Floats, gradient: Floats) -> Floats:
        """A move along the least covered direction: downhill, unless a bound is in the way."""
        direction = -direction if direction @ gradient > 0 else direction
        move = REACH * self.radius * self.shape @ direction
        options = np.clip(self.centre + np.array([move, -move]), 0, 1) - self.centre
        reach = np.abs(options @ (direction @ self.inverse)) / self.radius
        if (
            reach.max() < LEAST_REACH
        ):  # Bounds on both sides: the region is too large for the corner.
            self.radius *= SHRINK
        chosen: Floats = options[int(reach[1] > UPHILL_PENALTY * reach[0])]
        return chosen

    def _reshape(self, curvatures: Floats, axes: Floats, gradient: Floats) -> None:
        """Shorten the region a little along the stiff directions, keeping its volume."""
        stiffness = np.abs(curvatures) + SLOPE_STIFFNESS * np.sqrt(gradient @ gradient) + 1e-300
        logs = np.log(np.maximum(stiffness, stiffness.max() / MAX_CONTRAST))
        rate = min(MAX_RESHAPE, RESHAPE_RATE / self.dim * self.evidence.workers**RESHAPE_POWER)
        stretch = np.exp(rate * (logs.mean() - logs))
        self.shape = self.shape @ (axes * stretch)
        self.inverse = (axes / stretch).T @ self.inverse

    def learn(self, told: Told, rng: Rng) -> None:
        points, step, good = told.points, self._awaited, is_usable(told.points)
        self.x, self.f = np.vstack([self.x, points.x[good]]), np.append(self.f, points.f[good])
        if step is None:
            return
        misses = np.abs(points.x - step.x.clip(0, 1)).max(axis=1)
        if len(told.slot) and not (self._waited or told.slot[0]):  # Its own, wherever it landed.
            misses[0] = 0.0
        self._waited += len(points)
        if misses.min(initial=1.0) < SAME_POINT:
            self._judge(step, points.f[misses.argmin()] if good[misses.argmin()] else np.nan)
        elif self.strict or self._waited > LOST_AFTER * self.evidence.workers:
            self._judge(step, np.nan)

    def _judge(self, step: Step, value: float) -> None:
        """Resize the region by how much of its promise the step kept."""
        self._awaited, self._needs_geometry = None, False
        shrink = SHRINK ** (self.evidence.workers**SHRINK_POWER)
        if np.isnan(value):
            self.radius *= SHRINK
        elif step.promised:
            ratio = (step.start_value - value) / step.promised
            if ratio > GOOD_RATIO:
                self.radius *= min(max(shrink, 2.0 * step.length), 1 / self.radius)
            elif ratio > FAIR_RATIO:
                self.radius *= min(max(shrink, step.length), 1.0)
            elif step.well_spread:
                self.radius *= shrink
            else:
                self.radius *= DOUBTFUL_SHRINK
                self._needs_geometry = True
        self.done = self._has_stalled()

    def _has_stalled(self) -> bool:
        best, window = float(self.f.min()), 10 + 6 * self.dim // self.evidence.workers
        self._history = [*self._history[-window:], best]
        worthless = max(STALLED * abs(best), self.evidence.noise_model.of_objective(best))
        if len(self._history) > window and self._history[0] - best <= worthless:
            return True
        extent = self.radius * np.abs(self.shape).max()
        return (
            not SMALLEST_REGION < extent < LARGEST_REGION
            or np.abs(self.inverse).max() > 1 / THINNEST
        )


class TrustRegionRule(PolishRule):
    """Interpolation uses every point and loses little to workers, so it suits a short run."""

    name = "quadratic"

    def supports(self, traits: Traits) -> bool:
        return not (traits.several or traits.box.has_integers) and traits.box.dim <= MAX_DIM

    def wants(self, now: Situation) -> bool:
        return now.is_short and not now.evidence.constrained and super().wants(now)

    def local_search(self, now: Situation, view: View) -> Strategy:
        return TrustRegion(view.project(now.known), now.evidence, now.scales(view))
