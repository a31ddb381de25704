"""One run of CMA-ES, helped by a quadratic model and aware of noise.

As far as the model has ranked new points well, further generations are run on it alone, as in
Loshchilov, Schoenauer and Sebag's saACM-ES. Under noise the population grows as the signal
fades, as in Hellwig and Beyer's pcCMSA-ES.
"""

import math

import numpy as np

from meta_adapters.algorithms.prism.models.regression import QuadraticRegression, n_coefficients
from meta_adapters.algorithms.prism.models.search_distribution import (
    SearchDistribution,
    default_size,
)
from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.stage import Rule, Stage
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategy import Estimate, Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import Rank
from meta_adapters.core.search import Told

FEWEST_POINTS = 3  # For a spread.
LEAST_TRUST = 0.4  # A lower τ arises by chance.
MODEL_GENERATIONS = 6  # At full trust. More leave the region in which the model holds.
PROPOSAL_TRUST, PROPOSAL_REACH = 0.3, 2.0  # The model's optimum costs one point, so needs less.
FADED = 1.5  # Times the noise: values that vary by less rank the points almost at random.
TREND_WINDOW, LEAST_TREND = 5, 0.3  # Even then, a median that falls by this much noise will do.
GROWTH, LARGEST_GROWN = (
    1.1,
    200,
)  # Of the population and the step, when neither shows.
AVERAGE_MEMORY = 0.9
NOISE_RATE = 0.25
REPEAT_FACTOR = 1.33  # A normal σ over the geometric mean of the differences between two draws.
LEVEL = 1e-14  # Relative differences that are round-off.
SETTLED = 0.03  # Of the gap to a better point: a run whose values vary by less will not close it.
MAX_GUIDED_DIM = 20
GUIDED_UNTIL = (
    250  # Evaluations per variable. Later, only a large population spreads the cost thin.
)
WIDE_COST = 220  # Likewise, for a run of the default size to converge. It grows with the size.
RESERVE = 10  # Likewise, for a local search to finish a run that has no time to converge.
WIDE_STEP, NARROW_STEP = 0.2, 1.2  # Of a range, and in scales.
LEAST_STEP = 1e-9  # Of a range.
WIDE_STARTS = 0.2, 0.8  # A first step from here stays mostly inside the cube.


class CMAES(Strategy):
    """`rival` is the rank of the best point from other stages. Values within `level` are equal."""

    def __init__(
        self,
        gaussian: SearchDistribution,
        evidence: Evidence,
        guided: bool = False,
        rival: Rank | None = None,
        level: float = 0.0,
    ) -> None:
        self.gaussian, self.evidence, self.rival, self.level = gaussian, evidence, rival, level
        self.guide = QuadraticRegression(gaussian.dim) if guided else None
        self._proposal: Floats | None = None
        self._waiting: list[Points] = []  # Results for the generation under way.
        self._bests: list[Rank] = []
        self._medians: list[Rank] = []
        self._average: Points | None = None
        self._n_averaged = self._noise = 0.0

    def plan(self, rng: Rng) -> Floats:
        x = self.spare(self.gaussian.size - sum(map(len, self._waiting)), rng)
        if self.evidence.noise_model.random and len(x) > 2:  # A repeat keeps track of the noise.
            x[-1] = x[-2] + self.evidence.noise_model.nudge
        if self._proposal is not None:
            x[0], self._proposal = self._proposal, None
        return x

    def spare(self, n: int, rng: Rng) -> Floats:
        return self.gaussian.sample(n, rng)

    def held(self) -> list[Points]:
        return [*self._waiting, *([self._average] if self._average else [])]

    def estimate(self) -> Estimate | None:
        return Estimate(self._average, self._noise) if self._average else None

    def learn(self, told: Told, rng: Rng) -> None:
        points, gaussian = told.points, self.gaussian
        if self.evidence.failures.are_random and 2 * len(good := usable(points)) >= len(points):
            points = good
        self._waiting.append(points)
        if sum(map(len, self._waiting)) < gaussian.size:
            return
        points, self._waiting = Points.join(self._waiting), []
        order = points.order()
        if len(order) > gaussian.size:  # The best and the worst keep their places.
            order = np.concatenate([order[: gaussian.mu], order[gaussian.mu - gaussian.size :]])
        ranked = points.take(order)
        # The model knows nothing of a region that fails, and would lead into it.
        good = usable(points) if self.guide else points
        if self.guide and len(good) == len(points):
            self._follow(self.guide, good, ranked.x, rng)
        else:
            gaussian.update(ranked.x)
        if self.evidence.noise_model.random:
            self._follow_noise(ranked)
        self.done = gaussian.has_degenerated or self._has_stalled(ranked)
        self.done |= bool(self.level and np.ptp(ranked.f) < self.level)

    def _follow(self, guide: QuadraticRegression, new: Points, ranked: Floats, rng: Rng) -> None:
        gaussian = self.gaussian
        guide.learn(new, gaussian.mean, gaussian.axes / (gaussian.sigma * gaussian.scales))
        n_modelled = round(MODEL_GENERATIONS * (guide.trust - LEAST_TRUST) / (1 - LEAST_TRUST))
        # With workers the results are from before the model's last moves, and would undo them.
        if n_modelled < 1 or self.evidence.workers < 3:
            gaussian.update(ranked)
        for _ in range(n_modelled):
            if not gaussian.has_degenerated:
                x = gaussian.sample(gaussian.size, rng).clip(0, 1)
                gaussian.update(x[guide.predict(x).argsort()])
        if guide.trust > PROPOSAL_TRUST:
            reach = PROPOSAL_REACH * math.sqrt(gaussian.dim) * gaussian.sigma * gaussian.scales
            self._proposal = guide.optimum(gaussian.mean.clip(0, 1), gaussian.axes * reach)

    def _follow_noise(self, ranked: Points) -> None:
        """Average the means for as long as the values stay level."""
        gaussian, good, before = self.gaussian, usable(ranked[ranked.cv == 0]), self._average
        if len(good) < FEWEST_POINTS:
            return
        level = float(np.median(good.f))
        noise = self._track_noise(good, level)
        self._average = now = good[[int(np.square(good.x - gaussian.mean).sum(axis=1).argmin())]]
        now.f[0] = level
        if not self.evidence.constrained:  # Otherwise only an evaluated point is known feasible.
            now.x[0] = gaussian.mean.clip(0, 1)
            is_level = before is not None and before.f[0] - level < noise
            self._n_averaged = len(good) + is_level * AVERAGE_MEMORY * self._n_averaged
            if before is not None:
                now.table += (1 - len(good) / self._n_averaged) * (before.table - now.table)
        past = self._medians[-TREND_WINDOW].value if len(self._medians) >= TREND_WINDOW else np.inf
        if good.f.std() < FADED * noise and past - level < LEAST_TREND * noise:
            gaussian.sigma *= GROWTH
            gaussian.resize(
                max(gaussian.size, min(LARGEST_GROWN, math.ceil(GROWTH * gaussian.size)))
            )

    def _track_noise(self, points: Points, level: float) -> float:
        """A geometric mean, which an outlier cannot upset."""
        self._noise = self._noise or self.evidence.noise_model.of_objective(level)
        points = points.take(points.x.sum(axis=1).argsort())
        is_repeat = (
            np.abs(np.diff(points.x, axis=0)).max(axis=1) < 100 * self.evidence.noise_model.nudge
        )
        for difference in filter(None, np.abs(np.diff(points.f))[is_repeat].tolist()):
            self._noise *= (REPEAT_FACTOR * difference / (self._noise + 1e-300)) ** NOISE_RATE
        return self._noise

    def _has_stalled(self, ranked: Points) -> bool:
        """The windows, in generations, are those of Hansen's tutorial, shortened."""
        ratio = self.gaussian.dim / self.gaussian.size
        short, long = 5 + int(10 * ratio), 40 + int(30 * ratio)
        self._bests = [*self._bests[-2 * long :], ranked.rank()]
        self._medians = [*self._medians[-2 * long :], ranked.rank(len(ranked) // 2)]
        if len(self._bests) < short:
            return False
        recent = [*self._bests[-short:], self._medians[-1]]
        low, high = min(recent), max(recent)
        if low.is_level_with(high, LEVEL):
            return True
        # Settling on a value that an earlier run has beaten: the last digits are of no use.
        if self.rival and self.rival < low and low.gap(high) < SETTLED * low.gap(self.rival):
            return True
        return len(self._bests) > 2 * long and all(
            sorted(series[-long // 2 :])[long // 4] >= sorted(series[: long // 2])[long // 4]
            for series in (self._bests, self._medians)
        )


class CMAESRule(Rule):
    """Wide runs, as large as the budget allows, alternate with small ones near the best."""

    name = "covariance"
    fills_idle_workers = True
    _is_stuck = False  # Its last run gained nothing, so the next should begin elsewhere.

    def start(self, now: Situation, rng: Rng) -> Stage:
        course, dim, smallest = now.course, now.box.dim, default_size(now.box.dim)
        if course.beside is not None and not course.beside.strategy.done:
            return course.beside
        affordable = smallest * now.left // (WIDE_COST * dim)
        may_be_wide = affordable > smallest or self._is_stuck
        if now.has_crawled:  # Kinks slow a local search. This goes on, with steps like its last.
            role, view, size = "narrow", now.transform(), smallest
            spread = math.sqrt(view.project(now.known).x.var(axis=0).mean())
            mean, sigma = now.best_in(view).x[0], max(spread, LEAST_STEP)
        elif may_be_wide and course.spent["wide"] <= 2 * course.spent["narrow"]:
            role, view = "wide", now.exploring("wide")
            size = max(smallest, min(affordable, 5 * smallest << course.stages["wide"]))
            mean, sigma = rng.uniform(*WIDE_STARTS, dim), WIDE_STEP
        else:
            role, view, size = "narrow", now.transform(), smallest
            mean, sigma = now.best_in(view).x[0], NARROW_STEP * float(np.median(now.scales(view)))
        gaussian = SearchDistribution(mean, sigma, now.population_size(size))
        is_worth_it = now.spent < GUIDED_UNTIL * dim or gaussian.size >= n_coefficients(dim) / 2
        guided = is_worth_it and dim <= MAX_GUIDED_DIM and not now.evidence.constrained
        stage = Stage(role, CMAES(gaussian, now.evidence, guided, now.rank), view)
        is_unfinishable = 4 * RESERVE < (now.remaining or 0) / dim < WIDE_COST
        can_finish = now.allows_local_search and now.evidence.workers < 3 and not now.has_crawled
        if is_unfinishable and can_finish:
            stage.deadline = now.total - RESERVE * dim
        return stage

    def finished(self, now: Situation) -> None:
        if not isinstance(now.last.strategy, CMAES):
            return
        self._is_stuck = not now.has_progressed
        if now.spent >= now.last.deadline:
            now.course.polished.clear()  # The best may be where ripples stopped a local search.
