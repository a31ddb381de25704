"""Pushes one point of the front ahead, along the variables on which the objectives agree.

Telling those from the variables that trade one objective for another is the control variable
analysis of Ma and others' MOEA/DVA.
"""

import numpy as np

from meta_adapters.algorithms.prism.models.search_distribution import (
    SearchDistribution,
    default_size,
)
from meta_adapters.algorithms.prism.numerics.arithmetic import is_usable, usable
from meta_adapters.algorithms.prism.stage import Stage, Traits
from meta_adapters.algorithms.prism.state.normalisation import Normalisation
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.views import Unconstrained, View
from meta_adapters.algorithms.prism.strategies.cmaes import CMAES
from meta_adapters.algorithms.prism.strategies.coordinate_search import CoordinateSearch
from meta_adapters.algorithms.prism.strategies.excursion import ExcursionRule
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Bools, Floats, Rng
from meta_adapters.core.front import undominated
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

STEP, MOVED = 0.05, 1e-9
NEED, SHARE = 7, 0.6  # Evaluations left per variable, and the share of them that it may take.
LOOKED_AT = 200
MAX_DIM = 2000  # A round has a point for each variable.
# Of the front's extent: what the axes resolve, a gain that counts, and a population's last spread.
RESOLUTION, WORTHWHILE, LEVEL = 1e-6, 1e-4, 1e-3
# A push ignores constraints, and so may be in vain. It then needs so many evaluations, and so many
# more per variable: without a feasible point, or else in the whole run.
STUCK, AMPLE = (100, 10), (3000, 100)
CONSTRAINED_AGAIN = 9  # The growth of the run before another.
# CMA-ES needs so many evaluations per variable. On fewer variables, infill does as well.
POPULATION_NEED, FEWEST_VARIABLES, FIRST_SIGMA = 150, 3, 0.1


class VariableAnalysis(Strategy):
    """One step in each variable shows whether the objectives agree on it."""

    strict = True

    def __init__(self, start: Points) -> None:
        self.x, self.values = start.x[0], start.objectives
        self.agree = np.zeros(start.dim, bool)

    def plan(self, rng: Rng) -> Floats:
        x: Floats = self.x + np.diag(np.where(self.x < 0.5, STEP, -STEP))
        return x

    def learn(self, told: Told, rng: Rng) -> None:
        changes = told.planned.objectives - self.values
        agree = (changes > 0).any(axis=1) != (changes < 0).any(axis=1)
        # A repair that moves other variables too hides what this one does.
        is_alone = np.count_nonzero(np.abs(told.planned.x - self.x) > MOVED, axis=1) <= 1
        self.agree[told.slot], self.done = agree & is_alone & is_usable(told.planned), True


class VariableAnalysisRule(ExcursionRule):
    """The variables that agree go to a coordinate search, and then to CMA-ES if they interact.

    Both minimise the sum of the objectives, on the front's scale.
    """

    name = "axes"
    _next: str | None = None  # The role of the stage that is to follow.
    _ended = 0

    def supports(self, traits: Traits) -> bool:
        return super().supports(traits) and traits.box.dim <= MAX_DIM

    def wants(self, now: Situation) -> bool:
        if self._next is not None:
            return True
        is_affordable = self.left(now) >= max(NEED * now.box.dim, now.spent / 2)
        if not (self.is_due(now) and is_affordable):
            return False
        if not now.evidence.constrained:
            return self.has_front(now)
        is_stuck = now.spent > STUCK[0] + STUCK[1] * now.box.dim and not self.has_front(now)
        is_wanted = is_stuck or now.front_total > AMPLE[0] + AMPLE[1] * now.box.dim
        return is_wanted and now.spent >= CONSTRAINED_AGAIN * self._ended and now.is_usable

    def start(self, now: Situation, rng: Rng) -> Stage:
        if self._next is None:
            return self._analysis(now, rng)
        moving = now.course.first_view.subset(self._moving, self._start.x[0])
        view = Unconstrained(moving, self._weights, self._start.objectives[0])
        best, evidence = self._best(now, view), view.evidence(now.evidence)
        search: Strategy
        if self._next == "push":
            search = CoordinateSearch(best, self.left(now) / now.box.dim, evidence, RESOLUTION)
        else:
            size = now.population_size(default_size(best.dim))
            search = CMAES(SearchDistribution(best.x[0], FIRST_SIGMA, size), evidence, level=LEVEL)
        return Stage(self._next, search, view, self._deadline)

    def finished(self, now: Situation) -> None:
        role, self._next = now.last.role, None
        if role == "analysis":
            self._moving: Bools = ~now.box.integer
            self._moving[self._moving] = self._analysed.agree
            self._next = "push" if self._moving.any() else None
        elif role in ("push", "coupled push"):
            best, free = self._best(now, now.last.view), ~self._moving
            if role == "push" and not now.report.useful and self._is_worth_a_population(now):
                self._next = "coupled push"
            elif free.any() and best.f[0] < -WORTHWHILE:
                held = now.last.view.to_space(best.x)[0]
                now.course.narrowed = now.course.first_view.subset(free, held)
        else:
            return
        self.postpone(now)
        self._ended = now.spent

    def _analysis(self, now: Situation, rng: Rng) -> Stage:
        front = usable(now.evidence.context.trade_offs())
        if now.evidence.constrained:
            known = Points.join([front[:: 1 + len(front) // LOOKED_AT], usable(now.known)])
            front = known[undominated(known.objectives)]
        scale = Normalisation.of(front.objectives, usable(now.known).objectives, rng)
        nearest = int(np.square(scale(front.objectives)).sum(axis=1).argmin())  # To the ideal.
        self._start, self._weights = front[[nearest]], 1 / scale.span
        self._deadline = now.spent + SHARE * self.left(now)
        view = now.course.first_view.subset(~now.box.integer, self._start.x[0])
        self._analysed = VariableAnalysis(view.project(self._start))
        return Stage("analysis", self._analysed, view)

    def _best(self, now: Situation, view: View) -> Points:
        """The best in a sum is on the front, unless a point from elsewhere has beaten it."""
        known = Points.join([self._start, now.evidence.context.trade_offs(), now.known])
        return view.project(known[view.contains(known.x)]).top()

    def _is_worth_a_population(self, now: Situation) -> bool:
        n = np.count_nonzero(self._moving)
        is_affordable = self.left(now) > POPULATION_NEED * n and now.spent < self._deadline
        is_wanted = "covariance" not in now.course.without and FEWEST_VARIABLES <= n < now.box.dim
        return bool(is_wanted and is_affordable and not now.evidence.constrained)
