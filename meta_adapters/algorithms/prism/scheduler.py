"""Decides which of Prism's strategies runs next, from where, and for how long.

The first of these that applies goes next:

1. a probe for noise, before the first strategy that needs it and after a local search;
2. the axis search, once;
3. a local search from the best point, if none has yet converged there;
4. the surrogate, while the run is short;
5. a local search from a new start, while those have had less than their share;
6. a population.

With several workers, a population also runs beside each strategy that leaves some idle.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from meta_adapters.algorithms.prism.models.branches import Branches
from meta_adapters.algorithms.prism.models.regression import n_coefficients
from meta_adapters.algorithms.prism.models.search_distribution import (
    MAX_FULL_DIM,
    SearchDistribution,
    default_size,
)
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.noise import ROUND_OFF
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.transforms import Transform, logarithmic
from meta_adapters.algorithms.prism.strategies.bayesian import BayesianOptimization
from meta_adapters.algorithms.prism.strategies.cmaes import CMAES
from meta_adapters.algorithms.prism.strategies.coordinate_search import CoordinateSearch
from meta_adapters.algorithms.prism.strategies.lshade import LSHADE
from meta_adapters.algorithms.prism.strategies.multistart import PatternSearch
from meta_adapters.algorithms.prism.strategies.noise_probe import PROBE_COST, NoiseProbe
from meta_adapters.algorithms.prism.strategies.opening import Opening
from meta_adapters.algorithms.prism.strategies.sqp import SQP
from meta_adapters.algorithms.prism.strategies.trust_region import TrustRegion
from meta_adapters.algorithms.prism.strategy import Strategy, usable
from meta_adapters.core.arrays import Floats
from meta_adapters.core.checks import MAX_POP_SIZE
from meta_adapters.core.ranking import FAILED

STRATEGIES = ("axes", "quadratic", "descent", "covariance", "differential", "surrogate")
# Above these, a strategy's matrices cost more than its evaluations are likely to.
MAX_DIM = {"axes": 2000, "quadratic": 20, "descent": MAX_FULL_DIM, "surrogate": 1000}
MAX_USED = 50  # Of the surrogate's variables, by one point.
MAX_GUIDED_DIM = 20
MAX_POPULATION_VALUES = 200_000
SHORT_RUN = 300  # The Gaussian process is worth its milliseconds.
# Between these budgets its part shrinks to nothing, and sooner if all variables are real.
FADING, SMOOTH_FADING = (1000, 3000), (SHORT_RUN, 700)
CONDITIONAL_RUN = 1000  # No other strategy knows which variables are in use.
LARGEST_OPENING, DISCRETE_OPENING = 30, 10
MODEL_OPENING = 3  # The Gaussian process explores better than a design does.
PROBE_SHARE = 0.03
PROGRESS = 1e-3  # A smaller relative gain is polish, and says nothing of the frame that made it.
POLISHED = 100  # Times the noise: a point that gains less on a polished one needs no polish.

# In evaluations per variable.
AXES_NEED = 5  # A start, both bounds and a parabola.
AXES_PATIENCE, AXES_PATIENCE_SHARE = 40, 0.05  # Multimodal lines need many fruitless splits.
AXES_ROUGH_SHARE = 0.15  # Exact values are refined for longer, and splits go on meanwhile.
MODEL_BELOW = 80  # Interpolation uses every point, but finite differences converge sooner.
MODEL_WAVES = 40  # It loses far less to workers, so is also preferred with this few waves left.
POLISH_LEAST, POLISH_SHARE = 150, 0.4  # Enough for Rosenbrock; a crawl leaves time for others.
GUIDED_UNTIL = 250  # Later, only a large population spreads the model's CPU time thin enough.
RESTART_LENGTH = 100
CONSTRAINED_LEAST = 400  # For restarts under constraints, up to half of the budget.
POPULATIONS_NEED = 200  # With fewer, local searches do better under constraints.
WIDE_COST = 220  # For a run of the default size to converge; it grows with the size.

# Shares of the evaluations that restarts get.
RESTART_SHARE = 0.2
# A restart that closes nearly all of its gap to the best point, and converges elsewhere, shows a
# few large basins. It earns more evaluations per variable, of those that populations do not need.
DEEP, ELSEWHERE, DEEP_REWARD, AMPLE_RESTART_SHARE = 5e-3, 1e-3, 200, 0.6
CONSTRAINED_SHARE, INTEGER_BONUS, LATE_BONUS = 0.15, 0.25, 0.2
SCARCE_SHARE = 0.9  # Under constraints, when there is too little for a population.
FRUITLESS_LIMIT = 3  # So many descents that find no slope quarter the share.

DIFFERENTIAL_SHARE = 0.85  # The rest is for polishing its result.
DIFFERENTIAL_GENERATIONS = 200
WIDE_STEP, NARROW_STEP, NARROWEST_SHARE = 0.2, 0.15, 0.03
WIDE_STARTS = 0.2, 0.8  # A first step from here stays mostly inside the cube.
FEW_WAVES = 30  # With fewer waves of parallel evaluations, a probe is not worth one.
BESIDE = 3  # With fewer workers, too few are idle to feed a population.


@dataclass
class Stage:
    role: str
    strategy: Strategy
    frame: Transform
    deadline: float = math.inf
    number: int = 0


class Scheduler:
    def __init__(
        self, evidence: Evidence, starts: Floats, pop_size: int | None, without: tuple[str, ...]
    ) -> None:
        self.evidence, self.pop_size = evidence, pop_size
        self.box = box = evidence.context.space
        self.allowed = {s for s in STRATEGIES if box.dim <= MAX_DIM.get(s, box.dim)} - {*without}
        if "surrogate" in self.allowed and Branches(box).n_used > MAX_USED:
            self.allowed.discard("surrogate")
        self.discrete = box.has_integers or bool(box.levels)
        self.restarts = PatternSearch(box)
        self.runs: Counter[str] = Counter()  # This and `spent` are by role.
        self.spent: Counter[str] = Counter()
        self.fruitless_descents = self.deep_descents = self.cut_short = 0
        self.rank = self.probed = FAILED  # The best, at the last switch and at the last probe.
        self.polished: set[bool] = set()  # The frames, linear or not, that the best has had.
        self.noise_is_heavy, self.axes_are_due = False, True
        frame = logarithmic(box, starts[0] if len(starts) else None)
        self.prefers_linear = not frame.is_steep
        self.run = self._numbered(self._opening(frame if frame.is_steep else Transform(box)))
        self.beside: Stage | None = None

    def review(self) -> None:
        """After each round."""
        run, evidence = self.run, self.evidence
        if evidence.failures.waiting is not None:
            return
        is_rescued = (
            self.rank.violation == math.inf
            and run.role != "opening"
            and usable(evidence.archive[-1])
        )
        if run.strategy.done or evidence.spent >= run.deadline or is_rescued:
            self.switch()
        elif self.beside is not None and self.beside.strategy.done:
            self.beside = self._covariance(Situation(evidence))

    def switch(self) -> None:
        now = Situation(self.evidence)
        self._conclude(self.run, now)
        self.run = self._numbered(
            self._probe(now)
            or self._axes(now)
            or self._polish(now)
            or self._surrogate(now)
            or self._restart(now)
            or self._differential(now)
            or self._covariance(now)
            or self._opening(self._exploring_frame(now, "opening"))
        )
        leaves_idle = self.run.strategy.strict and self.evidence.workers >= BESIDE
        self.beside = self._covariance(now) if leaves_idle else None

    def _conclude(self, run: Stage, now: Situation) -> None:
        """Note what the run that has ended showed."""
        strategy, before, self.rank = run.strategy, self.rank, now.rank
        has_progressed = not now.rank.is_level_with(before, PROGRESS)
        if has_progressed and run.role != "opening" and not now.bent.is_linear:
            self.prefers_linear = run.frame.is_linear
        self.cut_short = self.cut_short + 1 if run.role == "polish" and not strategy.done else 0
        if isinstance(strategy, SQP):
            self.fruitless_descents = 0 if strategy.worked else self.fruitless_descents + 1
            distance = abs(strategy.x - now.best_in(run.frame).x).max()
            is_new = distance > ELSEWHERE or strategy.gap_left < -ROUND_OFF
            self.deep_descents += bool(strategy.done and strategy.gap_left < DEEP and is_new)
        # Differences and probes find crumbs, which call for no new polish.
        has_converged = run.role in ("polish", "restart", "probe") and strategy.done
        noise = self.evidence.noise_model.of_objective(now.rank.value)
        if has_progressed if has_converged else now.rank.gap(before) > POLISHED * noise:
            self.polished.clear()
        if has_converged and (run.role == "polish" or (run.role == "restart" and has_progressed)):
            self.polished.add(run.frame.is_linear)
        if isinstance(strategy, CoordinateSearch):
            self.axes_are_due = False
        if isinstance(strategy, NoiseProbe):
            self.axes_are_due &= strategy.found_more or not self.runs["axes"]
            if strategy.found_more:
                self.polished.clear()
                self.noise_is_heavy = "covariance" in self.allowed and now.is_noise_heavy()
        elif now.is_usable and not (self.evidence.noise_model.is_read or self.runs["probe"]):
            self.evidence.noise_model.read_digits(usable(now.known), not self.box.has_integers)

    def _numbered(self, run: Stage) -> Stage:
        if not run.number:
            self.runs[run.role] += 1
            run.number = self.runs.total()
        return run

    def _exploring_frame(self, now: Situation, role: str) -> Transform:
        """The frame that found the best point has two turns of three."""
        return now.frame(self.prefers_linear != (self.runs[role] % 3 == 1))

    def _opening(self, frame: Transform) -> Stage:
        dim, hint = self.box.dim, self.evidence.hint
        size = max(DISCRETE_OPENING * self.discrete, min(dim + 1, LARGEST_OPENING), hint)
        if self.discrete and not self.runs and self._surrogate_end():
            size = max(MODEL_OPENING, hint)
        return Stage("opening", Opening(size, dim, not self.discrete and hint == 1), frame)

    def _probe(self, now: Situation) -> Stage | None:
        allowance = PROBE_SHARE * now.total - self.spent["probe"]
        if allowance < PROBE_COST or self.box.integer.all() or not now.is_usable:
            return None
        if self.discrete and self._surrogate_allowance(now):
            return None
        # A search may have ended only because the noise is more than was thought.
        is_due = (self.run.role == "polish" and not self.cut_short) or self._axes_broke_off()
        if self.runs["probe"]:
            is_due &= not now.rank.is_level_with(self.probed, 0.5)
        else:
            is_due |= not self._prefers_model(now) and now.left > FEW_WAVES * self.evidence.workers
        if not is_due:
            return None
        if self.run.role != "opening":  # Near an optimum, only a short line tells kinks from noise.
            self.evidence.noise_model.measured = True
        self.probed, frame = now.rank, now.frame(self.prefers_linear)
        self.axes_are_due |= self._axes_broke_off()
        probe = NoiseProbe(
            now.best_in(frame), ~self.box.integer, self.evidence.noise_model, allowance
        )
        return Stage("probe", probe, frame)

    def _axes_broke_off(self) -> bool:
        axes = self.run.strategy
        return isinstance(axes, CoordinateSearch) and axes.broke_off

    def _axes(self, now: Situation) -> Stage | None:
        left, frame = now.left / self.box.dim, now.frame(self.prefers_linear)
        if "axes" not in self.allowed or not self.axes_are_due or not now.is_usable:
            return None
        if self.evidence.constrained or self.discrete or self.noise_is_heavy or left <= AXES_NEED:
            return None
        share = AXES_ROUGH_SHARE if self.evidence.noise_model.is_rough else AXES_PATIENCE_SHARE
        patience = min(AXES_PATIENCE, 2 + int(share * left))
        return Stage("axes", CoordinateSearch(now.best_in(frame), patience, self.evidence), frame)

    def _polish(self, now: Situation) -> Stage | None:
        frame = self._unpolished_frame(now)
        if frame is None or not now.is_usable or self.noise_is_heavy:
            return None
        if self.discrete and self._surrogate_allowance(now):
            return None
        deadline = now.spent + max(
            POLISH_SHARE * now.left, POLISH_LEAST * self.box.dim * math.sqrt(self.evidence.workers)
        )
        if self._prefers_model(now):
            return Stage("polish", TrustRegion(now.known_in(frame), self.evidence), frame, deadline)
        if self._can_descend():
            descent = SQP(now.best_in(frame).x[0], ~self.box.integer, self.evidence)
            return Stage("polish", descent, frame, deadline)
        return None

    def _unpolished_frame(self, now: Situation) -> Transform | None:
        """A valley that is curved in one frame may be straight in the other."""
        if self.cut_short:
            other = now.frame(not self.run.frame.is_linear)
            is_new = other.is_linear != self.run.frame.is_linear and self.cut_short == 1
            return other if is_new else None
        frames = [now.frame(self.prefers_linear)]
        if now.bent.is_steep:
            frames.append(now.frame(not self.prefers_linear))
        return next((frame for frame in frames if frame.is_linear not in self.polished), None)

    def _prefers_model(self, now: Situation) -> bool:
        if "quadratic" not in self.allowed or self.evidence.constrained or self.box.has_integers:
            return False
        return (
            now.left < max(MODEL_BELOW, MODEL_WAVES * self.evidence.workers) * self.box.dim
            or not self._can_descend()
        )

    def _can_descend(self) -> bool:
        return "descent" in self.allowed and not self.box.integer.all()

    def _surrogate(self, now: Situation) -> Stage | None:
        allowance, frame = self._surrogate_allowance(now), now.frame(self.prefers_linear)
        if not allowance:
            return None
        if self.discrete and self.run.role == "opening":
            frame = self.run.frame  # So few points say nothing of scales.
        may_yield = self.evidence.constrained and now.remaining and not self.discrete
        if may_yield and (restart := self._restart(now)):  # It cannot follow a constraint's edge.
            return restart
        surrogate = BayesianOptimization(now.known_in(frame), self.box, self.evidence)
        return Stage("surrogate", surrogate, frame, now.spent + allowance)

    def _surrogate_allowance(self, now: Situation) -> int:
        return max(0, self._surrogate_end() - now.spent)

    def _surrogate_end(self) -> int:
        """The evaluation up to which the surrogate may run."""
        if "surrogate" not in self.allowed:
            return 0
        if self.box.switches:
            return CONDITIONAL_RUN
        if (remaining := self.evidence.remaining) is None:
            return SHORT_RUN if self.discrete else SHORT_RUN // 2
        if (total := self.evidence.spent + remaining) <= SHORT_RUN:
            return total
        if self.evidence.constrained and not self.discrete:
            return 0
        return int(np.interp(total, FADING if self.discrete else SMOOTH_FADING, (SHORT_RUN, 0)))

    def _restart(self, now: Situation) -> Stage | None:
        if self.spent["restart"] >= self._restart_allowance(now) or not now.is_usable:
            return None
        if self._prefers_model(now) or self.noise_is_heavy:
            return None
        if not self._can_descend():
            return None
        frame = self._exploring_frame(now, "restart")
        start = self.restarts.next_start(now.best_in(frame).x[0], self.evidence.context.rng)
        descent = SQP(start, ~self.box.integer, self.evidence, rival=now.rank)
        return Stage("restart", descent, frame, now.spent + RESTART_LENGTH * self.box.dim)

    def _restart_allowance(self, now: Situation) -> float:
        ample = max(0, now.total - POPULATIONS_NEED * self.box.dim)
        earned = self.deep_descents * DEEP_REWARD * self.box.dim
        allowance = RESTART_SHARE * now.spent + min(AMPLE_RESTART_SHARE * ample, earned)
        if self.evidence.constrained:  # Here local searches usually win, so they come first.
            share = max(CONSTRAINED_SHARE, min(0.5, CONSTRAINED_LEAST * self.box.dim / now.total))
            share += INTEGER_BONUS * self.box.has_integers
            share += LATE_BONUS * bool(self.runs["differential"])
            allowance = now.total * (share if ample else SCARCE_SHARE)
        return allowance / (1 + self.fruitless_descents / FRUITLESS_LIMIT) ** 2

    def _differential(self, now: Situation) -> Stage | None:
        # CMA-ES averages noise out, and is the quicker to find a region that does not fail.
        suits = (self.evidence.constrained and now.is_usable) or self.box.has_integers
        suits &= not self.noise_is_heavy
        suits |= bool(self.box.categorical.any()) or "covariance" not in self.allowed
        if "differential" not in self.allowed or not suits:
            return None
        allowance = max(50, int(DIFFERENTIAL_SHARE * now.left))
        wanted = min(8 * self.box.dim + 10, allowance // DIFFERENTIAL_GENERATIONS)
        strategy = LSHADE(self._population(max(8, wanted)), allowance, self.box.categorical)
        frame = self._exploring_frame(now, "differential")
        if self.evidence.constrained and not frame.is_linear:
            # One point's small coordinate may be chance, and would skew a whole population.
            frame = logarithmic(self.box, None)
        return Stage("differential", strategy, frame)

    def _covariance(self, now: Situation) -> Stage | None:
        """Wide runs, as large as the budget allows, alternate with small ones near the best."""
        if "covariance" not in self.allowed:
            return None
        if self.beside is not None and not self.beside.strategy.done:
            return self.beside
        dim, smallest, rng = self.box.dim, default_size(self.box.dim), self.evidence.context.rng
        affordable = smallest * now.left // (WIDE_COST * dim)
        if affordable > smallest and self.spent["wide"] <= 2 * self.spent["narrow"]:
            role, frame = "wide", self._exploring_frame(now, "wide")
            size = min(affordable, 5 * smallest << self.runs["wide"])
            mean, sigma = rng.uniform(*WIDE_STARTS, dim), WIDE_STEP
        else:
            role, frame, size = "narrow", now.frame(self.prefers_linear), smallest
            depth = rng.random() if self.runs["narrow"] + self.runs["wide"] else 0.0
            mean, sigma = now.best_in(frame).x[0], NARROW_STEP * NARROWEST_SHARE**depth
        gaussian = SearchDistribution(mean, sigma, self._population(size))
        is_worth_it = now.spent < GUIDED_UNTIL * dim or gaussian.size >= n_coefficients(dim) / 2
        guided = is_worth_it and dim <= MAX_GUIDED_DIM and not self.evidence.constrained
        strategy = CMAES(gaussian, self.evidence, guided, now.rank)
        return self._numbered(Stage(role, strategy, frame))

    def _population(self, wanted: int) -> int:
        largest = min(MAX_POP_SIZE, max(40, MAX_POPULATION_VALUES // self.box.dim))
        return int(self.pop_size or min(max(wanted, self.evidence.workers), largest))
