"""When the best point gets a local search, whichever the method."""

from meta_adapters.algorithms.prism.stage import Rule, Stage
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.views import View
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Rng

LEAST, SHARE = 150, 0.4  # Per variable, enough for Rosenbrock; a crawl leaves time for others.
BY_CHANCE = 0.08  # Of the variables. So many may lie near zero without having a small scale.


class PolishRule(Rule):
    """Once for each new best point, in the transform that last made progress.

    A valley that is curved there may be straight in the other, if the two differ steeply.
    """

    def wants(self, now: Situation) -> bool:
        return now.allows_local_search and bool(self._untried(now))

    def start(self, now: Situation, rng: Rng) -> Stage:
        view = now.on_reals(self._untried(now)[0])
        length = max(SHARE * now.left, LEAST * now.box.dim * now.evidence.workers**0.5)
        if len(self._untried(now)) > 1:
            length = min(length, now.left / 2)
        search = self.local_search(now, view)
        return Stage("polish", search, view, now.spent + length, polishes=True)

    def _untried(self, now: Situation) -> list[View]:
        differs = now.bent.n_steep > BY_CHANCE * now.box.dim
        views = [now.transform(), *[now.transform(preferred=False)] * differs]
        return [view for view in views if view.is_linear not in now.course.polished]

    def local_search(self, now: Situation, view: View) -> Strategy:
        raise NotImplementedError
