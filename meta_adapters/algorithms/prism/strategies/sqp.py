"""Sequential quadratic programming on finite differences; BFGS when nothing constrains it.

Powell's L1 merit function, with a second-order correction. With several workers, one round holds
several step lengths and the differences at the full step.
"""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import NUDGE, is_usable, usable
from meta_adapters.algorithms.prism.numerics.curvature import Curvature
from meta_adapters.algorithms.prism.numerics.differences import SHORTEST, Stencil
from meta_adapters.algorithms.prism.numerics.limited_memory import LimitedCurvature
from meta_adapters.algorithms.prism.numerics.line_search import SHARES, LineSearch
from meta_adapters.algorithms.prism.numerics.sweep import Sweep
from meta_adapters.algorithms.prism.stage import Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.noise import measured_values
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.views import View
from meta_adapters.algorithms.prism.strategies.local_search import PolishRule
from meta_adapters.algorithms.prism.strategy import Report, Strategy
from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import Rank
from meta_adapters.core.search import Told

MAX_DENSE = 100  # Variables. Beyond them the curvature has a limited memory.
DEAR_GRADIENT = 8  # Waves of workers. Beside so many, a line search may try its lengths in turn.

# Differences. Each is long enough for the curvature alone to raise the value by a "rise".
EXACT_RISE, ROUGH_RISE = 1000, 4  # Times the noise. Round-off is often more than it seems.
GAIN_RISE = 1e-8  # Of the last gain, for values that fall toward zero.
CENTRAL_RISE = 30  # Central differences have no second-order error, so they may be longer.
EXACT_LONGEST, ROUGH_LONGEST = 1e-4, 0.02
BLIND_LENGTH = 0.3  # Times √(relative noise), while no curvature is known.
FIRST_CENTRAL_LENGTH = 1e-5  # A second difference needs a longer step than a first.
MAX_SETBACKS = 2  # Under noise, a failed step is tried again with ten times the rise.

# Constraints.
# Nudges by which a step aims inside its constraints, so that the limit is feasible.
EXACT_MARGIN, ROUGH_MARGIN = 10, 1000
PENALTY = 1.5  # Times the multiplier: the merit function is exact above 1.
OVERSHOOT = 0.2  # Of a violation, for a repair that must end inside.
MAX_RESTORATIONS = 4

# A convex function rises uphill by what its slope promises, at least. Ripples rise by far less.
UPHILL, RUGGED = 0.05, 0.4  # A step in each variable, and a share of the promise.
CHECKED = 1, 2, 3, 4  # After so many steps. Before the first, a well's flank may be concave.
POPULATION_NEED = 50  # Evaluations per variable. With fewer, the nearest ripple's foot is better.

# The end: a window of steps that gains this little.
LONGEST_WINDOW = 25
EXACT_WORTHLESS, ROUGH_WORTHLESS = 100, 10  # Times the noise.
SETTLED = 0.01  # Of the gap to a better point: a run that gains less will not close it.


class SQP(Strategy):
    """The stages are "start", then "gradient" and "line" in turn, and at last "restore".

    `values`, `noise` and each column of `jacobian` hold f, then the constraints, all as c ≤ 0.
    """

    strict = True

    def __init__(
        self, start: Floats, evidence: Evidence, rival: Rank | None = None, wary: bool = False
    ) -> None:
        """If `wary`, it ends at once where an early gradient shows ripples and not the trend."""
        self.x, self.wary = start.copy(), wary
        self.evidence, self.rival = evidence, rival
        self.rule, self.rough = evidence.context.feasibility, evidence.noise_model.is_rough
        self.constrained = evidence.constrained
        self.stage = "start"
        self.is_rugged = False
        self.worked = False  # Whether the gradients have been of any use.
        self.values = self.noise = self.multipliers = self.penalties = self.jacobian = np.empty(0)
        self._move: Floats = np.zeros(len(self.x))
        self._central = self._has_curvature = False
        self._setbacks = self._restorations = 0
        self._flipped = np.zeros(len(self.x), bool)
        self._gains: list[float] = []
        self._sweep: Sweep | None = None
        self._previous: tuple[Floats, Floats] | None = None  # The last step, the Jacobian before.

    def plan(self, rng: Rng) -> Floats:
        here, workers = self.x, self.evidence.workers
        if self.stage == "gradient" and self._sweep is None:
            self._stencil = stencil = self._stencil_at(here).flipped(self._flipped)
            if stencil.basis is not None:
                return here + stencil.moves
            sides = np.array([[1], [-1]][: 1 + stencil.central])
            self._sweep = Sweep(here, (here + sides * stencil.lengths).ravel(), workers)
        if self._sweep is not None:
            return self._sweep.plan()
        if self.stage == "check":
            return np.array([here + self._move])
        is_new_line = self.stage == "line" and not self._line.tries
        self._n_steps = min(max(1, self._line_workers // 2), len(SHARES)) if is_new_line else 1
        moves = SHARES[: self._n_steps, None] * self._move
        if workers > 1 + len(here) / 2 and self.stage != "restore":
            self._stencil = self._stencil_at(here + self._move)
            moves = np.vstack([moves, self._move + self._stencil.moves])
        return np.asarray(here + moves)

    @property
    def _line_workers(self) -> int:
        workers = self.evidence.workers
        return 1 if len(self.x) > DEAR_GRADIENT * workers else workers

    def report(self) -> Report:
        return Report(
            self.done and not self.is_rugged,
            self.x,
            self.values[0] if len(self.values) else np.inf,
            self.worked,
        )

    def learn(self, told: Told, rng: Rng) -> None:
        if (sweep := self._sweep) is not None:
            sweep.learn(told)
            if sweep.done:
                (results, slots), self._sweep = sweep.results(), None
                self._take_differences(
                    results, slots, results.x[:, 0] - self.x[slots % len(self.x)]
                )
            return
        if self.stage == "gradient":
            self._take_differences(told.planned, told.slot)
            return
        if self.stage == "check":
            promised = (told.planned.x - self.x) @ self.jacobian[0]
            self.done = self.is_rugged = bool(
                (told.planned.f - self.values[0] < RUGGED * promised).any()
            )
            self._choose_step()
            return
        n = int(told.slot.searchsorted(self._n_steps))
        steps, ahead = told.planned[:n], told.planned[n:]
        if self.stage == "line":
            self._search_line(steps, SHARES[told.slot[:n]])
        elif not usable(steps):
            self.done = True
        elif self.stage == "start":
            self._move_to(steps)
            self.penalties = self.multipliers = np.zeros(len(self.values) - 1)
        else:
            self._correct_jacobian(steps)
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
        curvature = self.curvature
        if isinstance(curvature, Curvature) and not self.constrained:
            lengths = np.clip(np.sqrt(rise / curvature.curvatures), SHORTEST, longest)
            aligned = Stencil(curvature.axes, lengths, curvature.curvatures, self._central)
            if aligned.fits_at(here):
                return aligned
        diagonal = curvature.diagonal
        bounded = np.maximum(diagonal, self.constrained * np.linalg.norm(self.jacobian[0]))
        lengths = np.minimum(np.sqrt(rise / bounded), longest)
        return Stencil.along_variables(here, lengths, diagonal, self._central)

    def _take_differences(self, results: Points, slots: Ints, spans: Floats | None = None) -> None:
        good, stencil = is_usable(results), self._stencil
        spans = stencil.spans(slots, results.x - self.x) if spans is None else spans
        slopes = stencil.read(slots[good], spans[good], self._values(results[good]) - self.values)
        missing = slopes.squared == 0
        if missing.any() and not (stencil.central or self._flipped.any()):
            self._flipped = missing  # The objective may be undefined on that side only.
            return
        before, self.jacobian = self._previous, slopes.jacobian
        if not self._has_curvature:
            kind = Curvature if len(self.x) <= MAX_DENSE else LimitedCurvature
            self.curvature: Curvature | LimitedCurvature = kind(
                slopes, self.noise[0], self.constrained
            )
        elif before is not None:
            change = (self.jacobian - before[1]).T @ [1.0, *self.multipliers]
            self.curvature.update(before[0], change)
        self.curvature.prepare(stencil, slopes, self.noise[0], match=self._central)
        self._previous, self._has_curvature = None, True
        if self.wary and len(self._gains) in CHECKED and (gradient := self.jacobian[0]).any():
            self.stage, self._move = "check", UPHILL * gradient / np.sqrt(np.mean(gradient**2))
        else:
            self._choose_step()

    def _choose_step(self) -> None:
        solution = self._solve(self.jacobian[0], self.values[1:])
        if solution is None:
            self.done = True
            return
        self._step, self.multipliers = solution
        needed = PENALTY * self.multipliers
        self.penalties = np.maximum(needed, (self.penalties + needed) / 2)
        predicted = self.values + self.jacobian @ self._step
        slope = float(self._merit(predicted) - self._merit(self.values))
        may_stretch = not self.constrained and self._line_workers < 3
        self._line = LineSearch(slope, self.rough * self._merit_noise(), may_stretch)
        self.stage, self._move, length = "line", self._step, np.abs(self._step).max()
        self.worked |= bool(self.jacobian[0].any() and length < EXACT_LONGEST / 100)
        if not (length > NUDGE and slope < 0):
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
        return self.curvature.direction(self.x, gradient, rows, room)

    def _search_line(self, results: Points, shares: Floats) -> None:
        line = self._line
        gains = self._merit(self.values) - self._merit(self._values(results))
        gains = np.where(is_usable(results), gains, -np.inf)
        if len(results) > 1:
            line.compare(results, gains, shares)
            # Under constraints the full step may only need a correction.
            row = 0 if self.constrained else int(shares.argmin())
            line.share, line.tries = shares[row], 0 if self.constrained else len(shares) // 2
            results, gains = results[row : row + 1], gains[row : row + 1]
        tried, gain = line.share, float(gains.max(initial=-np.inf))
        if not line.done:
            line.judge(results, gain)
        self._move = line.share * self._step
        if line.done and line.best is not None:
            self._accept(*line.best)
        elif line.done:
            self._give_up_step()
        elif line.best is None and line.tries == 1 and len(results):
            corrected = self._corrected(self._values(results)[0, 1:], failed=gain == -np.inf)
            if corrected is not None:
                line.share, self._move = tried, corrected[0]

    def _corrected(self, found: Floats, failed: bool) -> tuple[Floats, Floats] | None:
        """The same step, allowing for the curvature that the constraints have shown."""
        if not (np.isfinite(found).all() and (found > 0).any()):
            return None
        shifted = found - self.jacobian[1:] @ self._step
        return self._solve(self.jacobian[0], shifted + failed * OVERSHOOT * np.maximum(found, 0.0))

    def _accept(self, point: Points, gain: float) -> None:
        self._previous = ((point.x[0] - self.x), self.jacobian)
        self._move_to(point)
        self.worked = True
        window, noise = min(5 + len(self.x) // 2, LONGEST_WINDOW), self._merit_noise()
        self._gains = [*self._gains[1 - window :], gain]
        worthless = (ROUGH_WORTHLESS if self.rough else EXACT_WORTHLESS) * noise
        if self.rival is not None and self.rival.feasible:
            worthless = max(worthless, SETTLED * (self.values[0] - self.rival.value))
        is_drowned = self.rough and self._central and sum(self._gains[-3:]) < 3 * noise
        is_settled = len(self._gains) == window and sum(self._gains) <= worthless
        if is_drowned or is_settled or self._would_end_outside():
            self._restore()
        self._central |= self.rough and gain < 3 * noise

    def _would_end_outside(self) -> bool:
        """Whether one more step would leave too little of the budget to restore feasibility."""
        step = len(self.x) * (1 + self._central) + 3
        need = step + min(MAX_RESTORATIONS * self.evidence.workers, self.evidence.spent / 2)
        return (self.evidence.remaining or np.inf) < need and bool((self.values[1:] > 0).any())

    def _give_up_step(self) -> None:
        """Try again with central differences, and under noise with longer ones."""
        is_last = self._central or not self._gains
        if self.rough and is_last and self._setbacks < MAX_SETBACKS:
            self._setbacks += 1
        elif is_last or (self.constrained and not self.rough):
            self._restore()
            return
        self._central, self.stage = True, "gradient"

    def _correct_jacobian(self, point: Points) -> None:
        """Broyden's update, so that restoration converges without new differences."""
        step, found = point.x[0] - self.x, self._values(point)[0]
        has_helped = found[1:].max() < self.values[1:].max() / 2
        if has_helped and not self.rough and np.abs(step).max() > SHORTEST:
            miss = found - self.values - self.jacobian @ step
            self.jacobian = self.jacobian + np.outer(miss, step / (step @ step))

    def _restore(self) -> None:
        """A last few steps straight onto the constraints, since only a feasible point counts."""
        self._restorations += 1
        solution = None
        if (self.values[1:] > 0).any() and self._restorations <= MAX_RESTORATIONS:
            solution = self._solve(np.zeros(len(self.x)), self.values[1:], OVERSHOOT)
        self.done = solution is None
        if solution is not None:
            self.stage, self._move = "restore", solution[0]


class SQPRule(PolishRule):
    name = "descent"

    def supports(self, traits: Traits) -> bool:
        return not traits.several and not traits.box.integer.all()

    def local_search(self, now: Situation, view: View) -> Strategy:
        wary = now.is_tight and now.left > POPULATION_NEED * now.box.dim
        return SQP(now.best_in(view).x[0], now.evidence, wary=wary and not now.evidence.constrained)
