"""Under noise, evaluates the front's points again, after Fieldsend and Everson's rolling tide."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.averages import Averages
from meta_adapters.algorithms.prism.state.noise import HEAVY
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.search import Told

SHARE = 0.12  # Of the run so far, that is repeats. So is this share of a budget, at its end.
FIRST_CHECK, NEXT_CHECK = 20, 10  # Evaluations before a check for noise, and their growth.
SAME_POINT = 1e-14


class Resampling(Strategy):
    def __init__(self, x: Floats, strict: bool = False) -> None:
        self.x, self.strict = x, strict

    def plan(self, rng: Rng) -> Floats:
        return self.x

    def spare(self, n: int, rng: Rng) -> Floats:
        return self.x[rng.integers(len(self.x), size=n)]

    def learn(self, told: Told, rng: Rng) -> None:
        self.done = True


class ResamplingRule(Rule):
    """Unless the noise probe has ruled it out, a rare repeat shows whether there is noise."""

    _check_due = FIRST_CHECK

    def supports(self, traits: Traits) -> bool:
        return traits.several

    def wants(self, now: Situation) -> bool:
        if now.evidence.averages is None:
            is_exact = now.course.stages["probe"] and not now.evidence.noise_model.is_rough
            is_due = now.spent >= self._check_due and not is_exact
        else:
            is_due = _is_ending(now) or now.course.spent["repeat"] < SHARE * now.spent
        return is_due and bool(usable(now.evidence.front()))

    def start(self, now: Situation, rng: Rng) -> Stage:
        evidence, view = now.evidence, now.course.linear_view
        if (averages := evidence.averages) is None:
            front, self._check_due = usable(evidence.front()), NEXT_CHECK * now.spent
            self._checked = view.project(front[[int(rng.integers(len(front)))]])
            return Stage("check", Resampling(self._checked.x, strict=True), view)
        # Newcomers need repeats to show their luck. The last repeats make the reported means exact.
        rows = averages.trusted()
        if not (len(rows) and _is_ending(now)):
            rows = averages.leading()
        n = max(min(now.front_round, len(rows) // 2), evidence.workers)
        neediest = rows[averages.repeats[rows].argsort(kind="stable")]
        x = averages.points.x[np.resize(neediest, n + -n % evidence.hint)]
        return Stage("repeat", Resampling(view.from_space(x)), view)

    def finished(self, now: Situation) -> None:
        evidence, noise_model = now.evidence, now.evidence.noise_model
        if now.last.role == "check" and (known := now.last.view.project(usable(now.known))):
            again = known[np.abs(known.x - self._checked.x).max(axis=1) < SAME_POINT]
            changes = np.abs(again.objectives - self._checked.objectives)
            if (changes > HEAVY * known.objectives.std(axis=0)).any():
                noise_model.random = noise_model.is_heavy = True
        if noise_model.is_heavy and evidence.averages is None:
            evidence.averages = Averages(evidence.context, now.known)


def _is_ending(now: Situation) -> bool:
    return now.remaining is not None and now.remaining <= SHARE * now.total
