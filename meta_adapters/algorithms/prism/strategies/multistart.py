"""Further local searches, which start anywhere, or, with integers, next to the best point."""

from collections import Counter

import numpy as np

from meta_adapters.algorithms.prism.stage import Stage
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategies.sqp import SQP, SQPRule
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.box import Box

LONGEST_JUMP = 0.2  # Of an integer's range. Most random steps are far shorter.
LENGTH = 100  # Evaluations per variable.
SHARE = 0.2  # Of the evaluations so far.
HEAD_START = 320  # Evaluations per variable. Under constraints, local searches usually win.
ELSEWHERE = 1e-3  # Points that differ by this share of a range, and values that differ by less.
FRUITLESS_LIMIT = 3  # So many searches that find no slope quarter the share.


class PatternSearch:
    """A pattern search on the integers, each step of which is a local search on the rest.

    A step that gives a new best is doubled. Once all single steps have failed, random steps
    alternate with uniform restarts.
    """

    def __init__(self, box: Box) -> None:
        self.box = box
        self.integers = np.flatnonzero(box.integer)
        self.centre = self.step = np.zeros(len(self.integers))
        self.failures = 0
        self.turn = 0
        self.visits: Counter[bytes] = Counter()

    def next_start(self, best: Floats, rng: Rng) -> Floats:
        integers, n = self.integers, len(self.integers)
        values = self.box.width[integers] + 1
        centre = np.floor(best[integers] * values)
        moved, self.centre = centre - self.centre, centre
        self.failures = 0 if moved.any() else self.failures + 1
        if not n or (self.failures > 2 * n and self.failures % 2):
            return rng.random(self.box.dim)
        if moved.any() and np.array_equal(moved, self.step):
            self.step = 2 * self.step
        elif self.failures <= 2 * n:
            self.turn += 1
            self.step = (np.arange(n) == self.turn // 2 % n) * (-1.0) ** self.turn
        else:
            reach = 1 + values * np.where(
                self.box.categorical[integers], 1, LONGEST_JUMP * rng.random() ** 3
            )
            self.step = np.rint(reach * rng.standard_normal(n))
        start = best.copy()
        start[integers] += self.step / values
        reached = np.clip(centre + self.step, 0, values - 1)
        self.visits[reached.tobytes()] += 1
        # Each time that the same integers come up again, they are less likely to be tried.
        if (reached == centre).all() or rng.random() * self.visits[reached.tobytes()] > 1:
            return self.next_start(best, rng)
        return start


class MultistartRule(SQPRule):
    """While its searches have had less than their share.

    One that beats the best point, or ties with it elsewhere, shows a few large basins or a shelf,
    and earns another.
    """

    _pattern: PatternSearch | None = None
    _fruitless = _earned = 0

    def wants(self, now: Situation) -> bool:
        is_hopeless = now.is_short or now.is_tight or now.has_crawled
        if is_hopeless and not (now.evidence.constrained or now.box.has_integers):
            return False
        earned = min(self._earned, now.total / 2)
        allowance = SHARE * now.spent
        allowance += HEAD_START * now.box.dim if now.evidence.constrained else earned
        allowance /= (1 + self._fruitless / FRUITLESS_LIMIT) ** 2
        return now.allows_local_search and now.course.spent["restart"] < allowance

    def start(self, now: Situation, rng: Rng) -> Stage:
        self._pattern, whole = self._pattern or PatternSearch(now.box), now.exploring("restart")
        start = self._pattern.next_start(now.best_in(whole).x[0], rng)
        view = whole.subset(~now.box.integer, whole.to_space(start[None])[0])
        search = SQP(start[~now.box.integer], now.evidence, rival=now.rank)
        return Stage("restart", search, view, now.spent + LENGTH * now.box.dim)

    def finished(self, now: Situation) -> None:
        if now.last.polishes or now.last.role == "restart":
            self._fruitless = 0 if now.report.useful else self._fruitless + 1
        if now.last.role == "restart" and now.report.converged and now.report.x is not None:
            is_far = (np.abs(now.report.x - now.best.x[0]) > ELSEWHERE * now.box.width).any()
            is_tie = now.report.value <= now.rank.value + ELSEWHERE * abs(now.rank.value)
            # With integers a gain is just a step of the pattern search.
            if (now.has_progressed or (is_far and is_tie)) and not now.box.has_integers:
                self._earned += LENGTH * now.box.dim
