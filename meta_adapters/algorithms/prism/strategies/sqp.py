"""Sequential quadratic programming on finite differences; BFGS when nothing constrains it.

Powell's L1 merit function, with a second-order correction. The line search is relaxed by the
noise, as in Berahas, Byrd and Nocedal. Integers are held fixed. With several workers, one round
holds several step lengths and the differences at the full step.
"""

import numpy as np

from meta_adapters.algorithms.prism.numerics import curvature
from meta_adapters.algorithms.prism.numerics.differences import SHORTEST, Stencil
from meta_adapters.algorithms.prism.numerics.qp import step_in_cube
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.noise import measured_values
from meta_adapters.algorithms.prism.strategy import NUDGE, Strategy, is_usable, scatter, usable
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import Rank
from meta_adapters.core.search import Told

# Differences. Each is long enough for the curvature alone to raise the value by a "rise".
EXACT_RISE, ROUGH_RISE = 1000, 4  # Times the noise. Round-off is often more than it seems.
GAIN_RISE = 1e-8  # Of the last gain, for values that fall toward zero.
CENTRAL_RISE = 30  # Central differences have no second-order error, so they may be longer.
EXACT_LONGEST, ROUGH_LONGEST = 1e-4, 0.02
BLIND_LENGTH = 0.3  # Times √(relative noise), while no curvature is known.
FIRST_CENTRAL_LENGTH = 1e-5  # A second difference needs a longer step than a first.
MAX_SETBACKS = 2  # Under noise, a failed step is tried again with ten times the rise.

# The line search. Gains are shares of what the slope promises; a parabola's vertex gives 1/2.
SUFFICIENT_GAIN = 1e-4
CLOSE_TO_VERTEX = 0.3, 0.6  # Outside this, one more point costs less than another gradient.
MAX_STRETCH, MAX_STRETCHES, MAX_TRIES = 20, 5, 10
SHARES = np.array([1, 0.3, 2.5, 0.1, 0.6, 0.02, 6, 0.003])  # Of the step, as workers allow.
FULL_STEP_BONUS = 2  # Its differences are already there.

# Constraints.
# Nudges by which a step aims inside its constraints, so that the limit is feasible.
EXACT_MARGIN, ROUGH_MARGIN = 10, 1000
PENALTY = 1.5  # Times the multiplier: the merit function is exact above 1.
LINEAR_FLOOR = 1e-3  # Of the gradient. For a linear objective, B would fall toward zero.
OVERSHOOT = 0.2  # Of a violation, for a repair that must end inside.
MAX_RESTORATIONS = 4

# The end: a window of steps that gains this little.
EXACT_WORTHLESS, ROUGH_WORTHLESS = 100, 10  # Times the noise.
SETTLED = 0.01  # Of the gap to a better point: a run that gains less will not close it.


class SQP(Strategy):
    """The stages are "start", then "gradient" and "line" in turn, and at last "restore".

    `values`, `noise` and each column of `jacobian` hold f, then the constraints, all as c ≤ 0.
    """

    strict = True

    def __init__(
        self, start: Floats, free: Bools, evidence: Evidence, rival: Rank | None = None
    ) -> None:
        self.x, self.free = start.copy(), np.flatnonzero(free)
        self.evidence, self.rival = evidence, rival
        self.rule, self.rough = evidence.context.feasibility, evidence.noise_model.is_rough
        self.constrained = evidence.constrained
        self.stage = "start"
        self.worked = False  # Whether the gradients have been of any use.
        self.gap_left = 1.0  # To the rival's value, as a share of the gap at the start.
        self.hessian: Floats | None = None
        self.values = self.noise = self.multipliers = self.penalties = np.empty(0)
        self.jacobian = self.axes = self.curvatures = self._step = np.empty(0)
        self._move = np.zeros(len(self.free))
        self._central = False
        self._setbacks = self._tries = self._restorations = 0
        self._flipped = np.zeros(len(self.free), bool)
        self._gains: list[float] = []
        self._previous: tuple[Floats, Floats] | None = None  # The last step, the Jacobian before.
        self._fallback: tuple[Points, float] | None = None  # A good point on the line, its gain.

    def plan(self, rng: Rng) -> Floats:
        here, workers = self.x[self.free], self.evidence.workers
        if self.stage == "gradient":
            self._stencil = self._stencil_at(here).flipped(self._flipped)
            moves = self._stencil.moves
        else:
            is_new_line = self.stage == "line" and not self._tries
            self._n_steps = min(max(1, workers // 2), len(SHARES)) if is_new_line else 1
            moves = SHARES[: self._n_steps, None] * self._move
            if workers > 1 + len(here) / 2 and self.stage != "restore":
                self._stencil = self._stencil_at(here + self._move)
                moves = np.vstack([moves, self._move + self._stencil.moves])
        x = np.tile(self.x, (len(moves), 1))
        x[:, self.free] += moves
        return x

    def spare(self, n: int, rng: Rng) -> Floats:
        return scatter(self.x, n, rng)

    def learn(self, told: Told, rng: Rng) -> None:
        if self.stage == "gradient":
            self._take_differences(told.planned, told.slot)
            return
        n = int(told.slot.searchsorted(self._n_steps))
        steps, ahead = told.planned[:n], told.planned[n:]
        if self.stage == "line" and n > 1:
            self._compare_steps(steps, SHARES[told.slot[:n]])
        elif self.stage == "line":
            self._try_step(steps)
        elif not usable(steps):
            self.done = True
        elif self.stage == "start":
            self._move_to(steps)
            self._first_value = self.values[0]
            self.penalties = self.multipliers = np.zeros(len(self.values) - 1)
        else:
            self._move_to(steps)
            self._restore()
        took_full_step = n and not told.slot[0] and np.array_equal(self.x, steps.x[0])
        if ahead and took_full_step and self.stage == "gradient" and not self.done:
            self._take_differences(ahead, told.slot[n:] - self._n_steps)

    def _values(self, points: Points) -> Floats:
        g, h, rule = points.g, points.h, self.rule
        return np.hstack([points.f[:, None], g - rule.ineq_tol, h - rule.eq_tol, -h - rule.eq_tol])

    def _merit(self, values: Floats) -> Floats:
        return values[..., 0] + np.maximum(values[..., 1:], 0.0) @ self.penalties

    def _merit_noise(self) -> float:
        return float(self.noise[0] + self.multipliers @ self.noise[1:])

    def _move_to(self, point: Points) -> None:
        self.x, self.values = point.x[0].copy(), self._values(point)[0]
        noise = self.evidence.noise_model.of(measured_values(point)[0])
        self.noise = np.concatenate([noise, noise[1 + point.n_ineq :]])
        self.stage, self._flipped = "gradient", np.zeros_like(self._flipped)

    def _stencil_at(self, here: Floats) -> Stencil:
        """Along B's axes where that is possible, since they are the ones that it knows."""
        longest, boost = ROUGH_LONGEST if self.rough else EXACT_LONGEST, 10.0**self._setbacks
        if not self._gains or (self.constrained and not self.rough):
            length = BLIND_LENGTH * boost * np.sqrt(self.evidence.noise_model.relative.max())
            central = self._central or not self.constrained
            length = min(max(length, FIRST_CENTRAL_LENGTH * central), longest)
            return Stencil.along_variables(here, np.full(len(here), length), 0 * here, central)
        rise = (ROUGH_RISE if self.rough else EXACT_RISE) * self._merit_noise()
        rise += GAIN_RISE * max(0.0, self._gains[-1])
        rise *= boost * (CENTRAL_RISE if self._central else 1)
        lengths = np.clip(np.sqrt(rise / self.curvatures), SHORTEST, longest)
        aligned = Stencil(self.axes, lengths, self.curvatures, self._central)
        if not self.constrained and aligned.fits_at(here):
            return aligned
        diagonal = np.square(self.axes) @ self.curvatures
        bounded = np.maximum(diagonal, self.constrained * np.linalg.norm(self.jacobian[0]))
        lengths = np.minimum(np.sqrt(rise / bounded), longest)
        return Stencil.along_variables(here, lengths, diagonal, self._central)

    def _take_differences(self, results: Points, slots: Ints) -> None:
        good, stencil = is_usable(results), self._stencil
        results = results[good]
        slopes = stencil.read(
            slots[good], (results.x - self.x)[:, self.free], self._values(results) - self.values
        )
        missing = slopes.squared == 0
        if missing.any() and not (stencil.central or self._flipped.any()):
            self._flipped = missing  # The objective may be undefined on that side only.
            return
        before, self.jacobian = self._previous, slopes.jacobian
        if self.hessian is None:
            self.hessian = curvature.first_hessian(slopes, self.noise[0])
            if self.constrained:  # The objective's slopes say little of the constraints' scales.
                self.hessian = np.eye(len(self.free)) * np.linalg.norm(self.hessian)
        elif before is not None:
            step, change = before[0], (self.jacobian - before[1]).T @ [1.0, *self.multipliers]
            if not self.constrained:
                self.hessian = curvature.scaled_down(self.hessian, step, change)
            elif len(self._gains) == 1 and step @ change > 0:
                self.hessian = np.eye(len(step)) * (step @ change) / (step @ step)
            self.hessian = curvature.damped_bfgs(self.hessian, step, change)
        if self._central and not self.constrained:
            self.hessian = curvature.matched(self.hessian, stencil.basis, slopes, self.noise[0])
        self._previous = None
        self._choose_step(self.hessian)

    def _choose_step(self, hessian: Floats) -> None:
        gradient = self.jacobian[0]
        floor = self.constrained * LINEAR_FLOOR * np.sqrt(gradient @ gradient)
        self.curvatures, self.axes = curvature.principal(hessian, floor)
        solution = self._solve(gradient, self.values[1:])
        if solution is None:
            self.done = True
            return
        self._step, self.multipliers = solution
        needed = PENALTY * self.multipliers
        self.penalties = np.maximum(needed, (self.penalties + needed) / 2)
        predicted = self.values + self.jacobian @ self._step
        self._slope = float(self._merit(predicted) - self._merit(self.values))
        self._move, self._share, self._tries, self._fallback = self._step, 1.0, 0, None
        self.stage, length = "line", np.abs(self._step).max()
        self.worked |= bool(gradient.any() and length < EXACT_LONGEST / 100)
        if not (length > NUDGE and self._slope < 0):
            self._give_up_step()

    def _solve(
        self, gradient: Floats, constraints: Floats, overshoot: float = 0.0
    ) -> tuple[Floats, Floats] | None:
        rows = self.jacobian[1:]
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        band = self.rule.eq_tol or np.inf  # An equality's two margins must leave room between.
        inside = (ROUGH_MARGIN if self.rough else EXACT_MARGIN) * self.evidence.noise_model.nudge
        margin = np.minimum(inside * lengths, 1e-3 * band) + 2 * self.rough * self.noise[1:]
        margin += overshoot * np.maximum(constraints, 0.0)
        room = np.where(lengths > 0, -constraints - np.minimum(margin, band / 2), 1.0)
        root = self.axes / np.sqrt(self.curvatures)
        return step_in_cube(self.x[self.free], gradient, root, rows, room)

    def _compare_steps(self, results: Points, shares: Floats) -> None:
        gains = self._merit(self.values) - self._merit(self._values(results))
        gains = np.where(is_usable(results), gains, -np.inf)
        row = int((gains * np.where(shares == 1, FULL_STEP_BONUS, 1)).argmax())
        if gains[row] > 0:
            self._accept(results[row : row + 1], gains[row])
            return
        row = 0 if self.constrained else int(shares.argmin())
        self._share, self._tries = shares[row], 0 if self.constrained else len(shares) // 2
        self._try_step(results[row : row + 1])

    def _try_step(self, result: Points) -> None:
        self._tries += 1
        values = self._values(result)[0] if result else np.full(len(self.values), np.nan)
        gain = float(self._merit(self.values) - self._merit(values)) if usable(result) else -np.inf
        promised, noise = np.float64(-self._share * self._slope), self.rough * self._merit_noise()
        vertex = promised / (2 * max(promised - gain, 0.0))  # As a multiple of this step.
        if self._fallback is not None and not gain > self._fallback[1]:
            self._accept(*self._fallback)
        elif gain > SUFFICIENT_GAIN * promised - 2 * noise * (self._tries < 3):
            is_off = not CLOSE_TO_VERTEX[0] < gain / promised < CLOSE_TO_VERTEX[1]
            is_cheap = not self.constrained and self.evidence.workers < 3
            may_stretch = self._share >= 1 and self._tries <= MAX_STRETCHES
            if is_off and is_cheap and may_stretch and gain > curvature.CLEAR * noise:
                self._fallback = (result, gain)
                self._rescale(min(MAX_STRETCH, vertex))
            else:
                self._accept(result, gain)
        elif self._tries > MAX_TRIES or (promised < noise and self._tries > 1):
            self._give_up_step()
        elif self._tries == 1 and (corrected := self._corrected(values[1:], gain == -np.inf)):
            self._move = corrected[0]
        else:
            self._rescale(min(max(0.1, vertex), 0.5) if gain > -np.inf else 0.2)

    def _rescale(self, factor: float) -> None:
        self._share *= factor
        self._move = self._share * self._step

    def _corrected(self, found: Floats, failed: bool) -> tuple[Floats, Floats] | None:
        """The same step, allowing for the curvature that the constraints have shown."""
        if not (np.isfinite(found).all() and (found > 0).any()):
            return None
        shifted = found - self.jacobian[1:] @ self._step
        return self._solve(self.jacobian[0], shifted + failed * OVERSHOOT * np.maximum(found, 0.0))

    def _accept(self, point: Points, gain: float) -> None:
        self._previous = ((point.x[0] - self.x)[self.free], self.jacobian)
        self._move_to(point)
        self.worked = True
        window, noise = 5 + len(self.free) // 2, self._merit_noise()
        self._gains = [*self._gains[1 - window :], gain]
        worthless = (ROUGH_WORTHLESS if self.rough else EXACT_WORTHLESS) * noise
        if self.rival is not None and self.rival.feasible:
            worthless = max(worthless, SETTLED * (self.values[0] - self.rival.value))
            self.gap_left = (self.values[0] - self.rival.value) / abs(
                self._first_value - self.rival.value
            )
        is_drowned = self.rough and self._central and sum(self._gains[-3:]) < 3 * noise
        if is_drowned or (len(self._gains) == window and sum(self._gains) <= worthless):
            self._restore()
        self._central |= self.rough and gain < 3 * noise

    def _give_up_step(self) -> None:
        """Try again with central differences, and under noise with longer ones."""
        is_last = self._central or not self._gains
        if self.rough and is_last and self._setbacks < MAX_SETBACKS:
            self._setbacks += 1
        elif is_last or (self.constrained and not self.rough):
            self._restore()
            return
        self._central, self.stage = True, "gradient"

    def _restore(self) -> None:
        """A last few steps straight onto the constraints, since only a feasible point counts."""
        self._restorations += 1
        solution = None
        if (self.values[1:] > 0).any() and self._restorations <= MAX_RESTORATIONS:
            solution = self._solve(np.zeros(len(self.free)), self.values[1:], OVERSHOOT)
        self.done = solution is None
        if solution is not None:
            self.stage, self._move = "restore", solution[0]
