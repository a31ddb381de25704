"""When a search for a front makes an excursion: a strategy for one objective, on a weighted sum."""

from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.stage import Rule, Traits
from meta_adapters.algorithms.prism.state.situation import Situation

FIRST, AGAIN = 25, 3  # It is due after so many evaluations, and when the run has grown so much.
WAVES = 25  # Of parallel evaluations ahead. Its small rounds make poor use of workers.
LEAST_EXPECTED = 10  # Evaluations left per variable, without a budget.


class ExcursionRule(Rule):
    _due = FIRST

    def supports(self, traits: Traits) -> bool:
        return traits.several and not traits.box.integer.all()

    def is_due(self, now: Situation) -> bool:
        waves = min(now.spent * AGAIN, self.left(now)) / now.evidence.workers
        return now.spent >= self._due and waves >= WAVES and now.allows_local_search

    def has_front(self, now: Situation) -> bool:
        return bool(usable(now.evidence.context.trade_offs()))

    def left(self, now: Situation) -> int:
        return now.remaining or max(AGAIN * now.spent, LEAST_EXPECTED * now.box.dim)

    def postpone(self, now: Situation) -> None:
        self._due = AGAIN * now.spent
