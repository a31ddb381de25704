"""Takes each end of the front along the constraints, where a forecast creeps."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.stage import Stage
from meta_adapters.algorithms.prism.state.normalisation import Normalisation
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.views import Scalarised
from meta_adapters.algorithms.prism.strategies.excursion import ExcursionRule
from meta_adapters.algorithms.prism.strategies.sqp import SQP
from meta_adapters.core.arrays import Rng

OTHERS = 1e-3  # The weight of the other objectives, so that an end is not dominated.
LENGTH = 25  # Evaluations per variable, for each end. Infill has had as many first.


class ExtremePointRule(ExcursionRule):
    """SQP on each objective in turn, from the point that is best in it."""

    name = "descent"
    _end = 0  # The objective whose turn it is.

    def wants(self, now: Situation) -> bool:
        cost = LENGTH * now.box.dim * now.best.n_objectives
        if not now.evidence.constrained or not (self._end or self.is_due(now)):
            return False
        return self.has_front(now) and (self._end > 0 or cost < min(now.spent, self.left(now)))

    def start(self, now: Situation, rng: Rng) -> Stage:
        front = usable(now.evidence.context.trade_offs())
        span = Normalisation.of(front.objectives, usable(now.known).objectives, rng).span
        start = front[[int(front.objectives[:, self._end].argmin())]]
        weights = np.where(np.arange(len(span)) == self._end, 1.0, OTHERS) / span
        view = Scalarised(now.course.first_view.subset(~now.box.integer, start.x[0]), weights)
        search = SQP(view.from_space(start.x)[0], view.evidence(now.evidence))
        return Stage("extreme point", search, view, now.spent + LENGTH * now.box.dim)

    def finished(self, now: Situation) -> None:
        if now.last.role == "extreme point":
            self._end = (self._end + 1) % now.best.n_objectives
            self.postpone(now)
