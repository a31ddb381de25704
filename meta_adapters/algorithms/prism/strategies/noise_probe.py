"""Measures noise on a short line, after Moré and Wild's ECnoise.

What a parabola leaves unexplained there is noise. Three points are enough to confirm what is
already believed.
"""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.noise import (
    ROUGH,
    NoiseModel,
    measured_values,
    objective_columns,
)
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import Rank
from meta_adapters.core.search import Told

# Uneven, so that rounded values cannot lie on a parabola. The far end is repeated, since the start
# may sit on a kink, where even a nudge shows.
PLACES = np.array([[0.29, 0.62, 1.0], [0.13, 0.83, 1.0]])
PROBE_COST = PLACES.shape[1]
FIRST_LENGTH = 4e-6  # Long enough to show ripples, and too short to show a smooth third derivative.
LATER_LENGTH = 0.03  # Times √noise. Near an optimum a longer line would take a kink for noise.
WIDENING = 20.0  # Where rounding makes the line flat.
LONGEST = 0.05
SMOOTH = 1e-10  # Of a value: what a third derivative may add over FIRST_LENGTH.
NUDGE_EFFECT = 100  # Times the slope and the nudge: what the repeat's own move may change.
REPEATABLE = 0.02  # Of the noise: a repeat that differs by less shows that it is not random.
SHARE = 0.03  # Of the budget, for all probes.
FEW_WAVES = 30  # With fewer waves of parallel evaluations, a probe is not worth one.


class NoiseProbe(Strategy):
    strict = True

    def __init__(self, start: Points, noise_model: NoiseModel, allowance: float) -> None:
        self.x, self.noise_model, self.objectives = (
            start.x[0],
            noise_model,
            objective_columns(start),
        )
        self.allowance = allowance
        self.places, self.values = np.zeros(1), measured_values(start)
        self.noise = np.full(self.values.shape[1], np.nan)
        self.length = LATER_LENGTH * np.sqrt(noise_model.relative.max())
        if noise_model.is_rough or not noise_model.measured:
            self.length = max(FIRST_LENGTH, 10 * min(noise_model.relative.max(), 1e-5))
        self.direction = np.empty(0)
        self.found_more = False

    def plan(self, rng: Rng) -> Floats:
        inward = np.where(self.x < 0.5, 1.0, -1.0)
        if len(self.places) == 1:
            direction = inward * rng.uniform(0.2, 1, len(self.x))
            self.direction = self.length * direction / np.sqrt(direction @ direction)
        is_second = len(self.places) > 1
        places = PLACES[int(is_second), :, None]
        x: Floats = self.x + places * self.direction + is_second * self.noise_model.nudge * inward
        return x

    def learn(self, told: Told, rng: Rng) -> None:
        results, is_second = usable(told.planned), len(self.places) > 1
        self.allowance -= PROBE_COST
        places = (results.x - self.x) @ self.direction / (self.direction @ self.direction)
        strays = np.abs(results.x - self.x - places[:, None] * self.direction).max(initial=0)
        if len(results) < PROBE_COST or not strays < 1e-3 * self.length:
            self._conclude()  # Failed, or evaluated elsewhere.
            return
        self.places = np.append(self.places, places)
        self.values = np.vstack([self.values, measured_values(results)])
        noise, start = self._unexplained(), self.values[0]
        unknown = np.isnan(self.noise)
        flat = (np.diff(np.sort(self.values, axis=0), axis=0) != 0).sum(axis=0) < 2
        expected = self.noise_model.of(start)
        ordinary = (noise <= 3 * expected) & (not self.noise_model.is_rough)
        if not self.noise_model.measured:
            ordinary |= noise <= np.maximum(3 * expected, SMOOTH * np.abs(start))
        can_go_on = self.allowance >= PROBE_COST
        if not is_second and can_go_on and (unknown & ~flat & ~ordinary).any():
            return
        self.noise = np.where(unknown & ~flat, np.where(ordinary, expected, noise), self.noise)
        if is_second:
            least = np.maximum(REPEATABLE * noise, ROUGH * np.abs(start))
            least = np.maximum(least, self.noise_model.round_off)
            least += (
                NUDGE_EFFECT * np.ptp(self.values, axis=0) / self.length * self.noise_model.nudge
            )
            differs = ~ordinary & (np.abs(self.values[-1] - self.values[PROBE_COST]) > least)
            self.noise_model.random |= bool(differs[self.objectives].any())
        self.length *= WIDENING
        self.places, self.values = self.places[:1], self.values[:1]
        if not (can_go_on and np.isnan(self.noise).any() and self.length < LONGEST):
            self._conclude()

    def _unexplained(self) -> Floats:
        powers, rises = np.vander(self.places, 3), self.values - self.values[0]
        residuals = rises - powers @ np.linalg.lstsq(powers, rises, rcond=None)[0]
        deviation: Floats = np.sqrt(np.square(residuals).sum(axis=0) / (len(powers) - 3))
        return deviation

    def _conclude(self) -> None:
        start = self.values[0]
        noise = np.where(np.isnan(self.noise), self.noise_model.of(start), self.noise)
        self.found_more, self.done = self.noise_model.revise(start, noise), True


class NoiseProbeRule(Rule):
    """At the start, and after a local search, which may have ended only on unexpected noise."""

    def supports(self, traits: Traits) -> bool:
        return not traits.box.integer.all()

    def wants(self, now: Situation) -> bool:
        if self._allowance(now) < PROBE_COST or not now.is_usable:
            return False
        has_converged = now.last.polishes and now.report.converged
        if now.course.stages["probe"]:
            return has_converged and not now.rank.is_level_with(self._probed, 0.5)
        return has_converged or (now.remaining or np.inf) > FEW_WAVES * now.evidence.workers

    def start(self, now: Situation, rng: Rng) -> Stage:
        noise_model, start = now.evidence.noise_model, self._start(now)
        view = now.transform().subset(~now.box.integer, start.x[0])
        # Near an optimum, only a short line tells kinks from noise.
        noise_model.measured |= now.last.role != "opening"
        self._probed: Rank = now.rank
        self._probe = NoiseProbe(view.project(start), noise_model, self._allowance(now))
        return Stage("probe", self._probe, view)

    def finished(self, now: Situation) -> None:
        if now.last.role == "probe" and self._probe.found_more:
            now.course.polished.clear()
            now.evidence.noise_model.weigh(usable(now.known) or now.best, now.best)

    def _start(self, now: Situation) -> Points:
        """Of a front, the point that is worst overall, whose copies will not crowd the front."""
        if now.best.n_objectives == 1:
            return now.best
        known = usable(now.known)
        return known[[int(known.objectives.argsort(axis=0).argsort(axis=0).min(axis=1).argmax())]]

    def _allowance(self, now: Situation) -> float:
        least = 0 if now.remaining else 2 * PROBE_COST  # Without a budget, there is room for one.
        return max(SHARE * now.total, least) - now.course.spent["probe"]
