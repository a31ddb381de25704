"""Fills the front's gaps and pushes it on, with the candidates that a forecast expects most of.

A round takes one region of the front, fits the forecast to the points around it, breeds
candidates from them, and picks those that together would add the most hypervolume.
"""

import numpy as np

from meta_adapters.algorithms.prism.models.forecast import Forecast
from meta_adapters.algorithms.prism.models.hypervolume import Contributions
from meta_adapters.algorithms.prism.numerics.arithmetic import (
    fingerprints,
    is_usable,
    squared_distances,
    usable,
)
from meta_adapters.algorithms.prism.numerics.sampling import latin_hypercube
from meta_adapters.algorithms.prism.numerics.variation import varied
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.normalisation import Normalisation
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.views import View
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

FEWEST_KNOWN, LEAST_VIOLATING, FAILURES = 6, 5, 100
# The points of a front that count in a round, by objectives. With more, each matters less.
COUNTED = {2: 2000, 3: 1000, 4: 400}
FEWEST_COUNTED = 200
SMALLEST_REGION, ENDS_SHARE, EXAMINED = 60, 0.2, 30
SPREAD_POWER = 4  # Of a random factor on distances, so that some far points are taken too.
# Standard deviations by which a round's forecasts are lowered. Hope finds new parts of the front,
# and caution keeps to those that are known.
OPTIMISMS = 2.5, 0.7, 0.0, 0.0, -0.7
FITTED, CANDIDATES, STAGES, SURVIVORS = 120, 200, 3, 10
FITTED_IN_A_HURRY, CANDIDATES_PER_POINT = 80, 2.5  # A hurried round also breeds only once.
REPAIRED = 0.1  # A repair that moves most variables, and one of them so far, misleads the models.
SPARE_CANDIDATES = 60
MOST_FITS, FITS_PER_DOUBLING = 4, 10
HURRIED_ROUND = 100  # Rounds that the budget makes this large save CPU time at some cost in gain.
LEAST_SHARE = 0.15  # Of the rounds, for a view that gains less than another.
MEMORY, LEAST_MEMORY = 7, 0.5  # A gain is averaged over so many results, or two rounds.


class HypervolumeInfill(Strategy):
    """`gain` is a running mean of the hypervolume that a result adds."""

    has_rivals = False  # In other views.

    def __init__(self, evidence: Evidence, view: View) -> None:
        self.evidence, self.context, self.view, self.box = (
            evidence,
            evidence.context,
            view,
            view.box,
        )
        self.forecast = Forecast(self.box, self.context.trade_offs().n_objectives)
        self.size, self.hurried, self.is_ready, self.gain = 1, False, False, np.inf
        # The values expected of the last plan's first points, and of points in flight.
        self.expected = self.awaited = np.empty((0, len(self.forecast.models)))

    def plan(self, rng: Rng) -> Floats:
        n, recent = self.size, self.evidence.recent()
        own, self.is_ready, self.expected = self._own(recent), False, self.expected[:0]
        good = usable(own).x
        if len(good) >= FEWEST_KNOWN and not self.done:
            self._prepare(n, recent, own, rng)
            each = max(CANDIDATES, int(CANDIDATES_PER_POINT * n))
            x, values = self._best(n, self.front, 1 if self.hurried else STAGES, each, rng)
            self.is_ready, self.expected = True, self.scale.ideal + values * self.scale.span
        elif len(good) and len(own) > 2 * FEWEST_KNOWN:  # Most points fail: stay near the others.
            x = varied(good[rng.integers(len(good), size=n)], own.x, self.box, rng)
        else:
            x = good[:0]
        self.done = False  # It was set if the last fit broke down.
        self.x = self._made_up(x, n, rng)
        return self.x

    def spare(self, n: int, rng: Rng) -> Floats:
        x = np.empty((0, self.box.dim))
        if self.is_ready:
            front = np.vstack([self.front, self.scale(self.expected)])
            x = self._best(n, front, 1, SPARE_CANDIDATES + int(CANDIDATES_PER_POINT * n), rng)[0]
        return self._made_up(x, n, rng)

    def learn(self, told: Told, rng: Rng) -> None:
        self.awaited = self.expected[~np.isin(np.arange(len(self.expected)), told.slot)]
        if self.is_ready and len(told.slot):
            moves = np.abs(told.planned.x - self.x[told.slot])
            self.evidence.is_repaired |= bool(np.median(moves) > 1e-9 and moves.max() > REPAIRED)
        if self.is_ready and self.has_rivals:
            good, n = usable(told.points), len(told.points)
            values = self.scale(good.objectives[good.cv == 0])
            gain = float(Contributions(self.front, values, rng).each().sum()) / n
            weight = min(LEAST_MEMORY, n / MEMORY)
            self.gain = gain if self.gain == np.inf else self.gain + weight * (gain - self.gain)

    def _own(self, points: Points) -> Points:
        return self.view.project(points[self.view.contains(points.x)])

    def _made_up(self, x: Floats, n: int, rng: Rng) -> Floats:
        return np.vstack([x, latin_hypercube(n - len(x), self.box.dim, rng)])

    def _prepare(self, n: int, recent: Points, own: Points, rng: Rng) -> None:
        front, seen = usable(self.evidence.front()), usable(recent)
        self.scale = Normalisation.of(
            (front or seen.top(LEAST_VIOLATING)).objectives, seen.objectives, rng
        )
        own_front = self._own(front)
        failed, recent = own.x[~is_usable(own)][-FAILURES:], usable(own)
        leaders = own_front or recent.top(LEAST_VIOLATING)
        values, most = (
            self.scale(leaders.objectives),
            COUNTED.get(front.n_objectives, FEWEST_COUNTED),
        )
        region = _region(values, n, most // 2, rng)
        self.parents = leaders.x[region]
        counted = self.scale(front.objectives)
        counted = counted[_mostly_near(values[region[:1]], counted, most, rng)]
        self.front = np.vstack([counted, self.scale(self.awaited)])

        known = Points.join([own_front, recent])
        self.tried, rows = np.unique(fingerprints(known.x), return_index=True)
        averages = self.evidence.averages
        known = known.take(rows) if averages is None else recent  # A model must see the noise.
        # A best value that several points share is a floor, such as no violation at all.
        self.floor = np.where((known.objectives == self.scale.ideal).sum(axis=0) > 1, 0, -np.inf)
        fitted = FITTED_IN_A_HURRY if self.hurried else FITTED
        anchors = self.parents[rng.permutation(len(region))[: fitted // 2]]
        known = known.take(_mostly_near(anchors, known.x, fitted, rng))
        steps = 1 if self.hurried else 1 + FITS_PER_DOUBLING * n // (1 + self.context.nfev)
        self.forecast.is_noisy = averages is not None
        self.forecast.fit(
            known, failed, self.scale, self.context.feasibility, min(steps, MOST_FITS)
        )
        # A candidate inherits the forecast's error at its parent.
        self.errors = self.forecast.warped(values[region]) - self.forecast.objectives(self.parents)
        if averages is not None:
            self.errors[:] = 0
            rises = self.forecast.unwarped(self.forecast.objectives(known.x)) * self.scale.span
            averages.smooth(self.view.to_space(known.x), self.scale.ideal + rises)
        self.optimism = OPTIMISMS[rng.integers(len(OPTIMISMS))]

    def _best(
        self, n: int, front: Floats, stages: int, each: int, rng: Rng
    ) -> tuple[Floats, Floats]:
        """Up to n points, and the values expected of those that should gain."""
        forecast, parents, errors = self.forecast, self.parents, self.errors
        pool = parents if len(parents) >= SURVIVORS else np.vstack([parents, forecast.known])
        n_kept = 0  # The parents of later stages are candidates themselves.
        for stages_left in range(stages, 0, -1):
            rows = rng.integers(len(parents), size=each)
            x = forecast.repaired(varied(parents[rows], pool, self.box, rng))
            x, rows = np.vstack([parents[:n_kept], x]), np.append(np.arange(n_kept), rows)
            prints, fresh = np.unique(fingerprints(x), return_index=True)
            fresh = rng.permutation(fresh[~np.isin(prints, self.tried)])
            x, inherited = x[fresh], errors[rows[fresh]]
            hoped = np.maximum(forecast.objectives(x, self.optimism) + inherited, self.floor)
            values, violation = forecast.unwarped(hoped), forecast.violation(x)
            feasible = np.flatnonzero(violation == 0)
            gains = Contributions(front, values[feasible], rng)
            if stages_left > 1 and len(x):
                violation[feasible] = -gains.each()
                kept = violation.argsort(kind="stable")[: max(SURVIVORS, 2 * n)]
                parents, errors, n_kept = x[kept], inherited[kept], len(kept)
        chosen = feasible[gains.best_together(n)]
        violation[chosen] = np.inf
        others = violation.argsort(kind="stable")[: min(n, len(x)) - len(chosen)]
        return x[np.append(chosen, others)], values[chosen]


class InfillRule(Rule):
    """A stage is one round, in one of the views, with chances in proportion to their gains."""

    name, fills_idle_workers = "surrogate", True

    def __init__(self) -> None:
        self._stages: dict[View, tuple[Stage, HypervolumeInfill]] = {}
        self._latest: tuple[Stage, HypervolumeInfill] | None = None

    def supports(self, traits: Traits) -> bool:
        return traits.several

    def start(self, now: Situation, rng: Rng) -> Stage:
        course, evidence = now.course, now.evidence
        views = filter(None, [course.first_view, course.linear_view, course.narrowed])
        self._stages = {
            view: self._stages.get(view) or _new_stage(evidence, view) for view in views
        }
        gains = np.clip([infill.gain for _, infill in self._stages.values()], 1e-300, 1e300)
        shares = np.clip(gains / gains.sum(), LEAST_SHARE, 1 - LEAST_SHARE)
        stage, infill = [*self._stages.values()][rng.choice(len(gains), p=shares / shares.sum())]
        if self._latest is not None:
            is_next = now.course.last is self._latest[0]
            infill.awaited = self._latest[1].awaited[: None if is_next else 0]
        n = max(1, course.pop_size or now.front_round, evidence.workers)
        infill.size, infill.hurried = n + -n % evidence.hint, now.front_round >= HURRIED_ROUND
        self._latest, infill.has_rivals = (stage, infill), len(gains) > 1
        return stage


def _new_stage(evidence: Evidence, view: View) -> tuple[Stage, HypervolumeInfill]:
    infill = HypervolumeInfill(evidence, view)
    return Stage("infill", infill, view, deadline=0), infill


def _region(front: Floats, n: int, most: int, rng: Rng) -> Ints:
    """The rows around an end of the front or a lonely point, from a few up to all of them."""
    if rng.random() < ENDS_SHARE:
        focus = front[:, rng.integers(front.shape[1])].argmin()
    else:
        some, second = rng.permutation(len(front))[:EXAMINED], min(2, len(front) - 1)
        gaps = np.partition(squared_distances(front[some], front), second, axis=1)[:, second]
        focus = some[(gaps * rng.random(len(some)) ** SPREAD_POWER).argmax()]
    least = max(SMALLEST_REGION, 2 * n)
    count = int(least * max(1, min(most, len(front)) / least) ** rng.random())
    rows: Ints = np.square(front - front[focus]).sum(axis=1).argsort()[:count]
    return rows


def _mostly_near(anchors: Floats, points: Floats, n: int, rng: Rng) -> Ints:
    if len(points) <= n:
        return np.arange(len(points))
    distances = squared_distances(anchors, points).min(axis=0)
    rows: Ints = (distances * rng.random(len(points)) ** SPREAD_POWER).argsort()[:n]
    return rows
