"""What the rules decide by: the course of the run, and where it stands when a stage has ended."""

from collections import Counter
from functools import cached_property

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import usable
from meta_adapters.algorithms.prism.stage import Stage
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.views import Transform, View, logarithmic
from meta_adapters.algorithms.prism.strategy import Report
from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.checks import MAX_POP_SIZE
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import FAILED

# Without a budget, a run goes on for as long again, or at first for so many evaluations: per
# variable, and at most.
EXPECTED, MOST_EXPECTED = 40, 1000
PROGRESS = 1e-3  # A smaller relative gain is polish, and says nothing of the view that made it.
POLISHED = 100  # Times the noise: a point that gains less on a polished one needs no polish.
# Evaluations left per variable, and waves of workers likewise, below which a run is short.
SHORT, SHORT_WAVES = 80, 40
SCALE = 0.125  # Of a range. An open side's first window spans eight of the user's scales.
TIGHT = 5  # Evaluations per variable squared.
MAX_POPULATION_VALUES = 200_000
# A front's round costs milliseconds whatever its size, and a long run has a cheap objective. So it
# has total² / 2e5 points: 1 up to 600 evaluations, and 20 at 2,000. As a share of the evaluations
# so far, it has at most √total / 400: a ninth at 2,000, and a quarter at 10,000.
ROUND_DIVISOR, SHARE_DIVISOR, LARGEST_SHARE, LARGEST_ROUND = 200_000, 400, 0.4, 250
EXPECTED_GROWTH = 4  # Without a budget, a run is taken to last this many times its length so far.


class Course:
    """The user's options, and what the stages so far have shown."""

    def __init__(
        self, box: Box, starts: Floats, pop_size: int | None, without: tuple[str, ...]
    ) -> None:
        self.pop_size, self.without = pop_size, without
        self.stages: Counter[str] = Counter()  # This and `spent` are by role.
        self.spent: Counter[str] = Counter()
        self.last: Stage | None = None
        self.beside: Stage | None = None  # It has the workers that the main stage leaves idle.
        self.rank = FAILED  # The best when the last stage ended.
        self.polished: set[bool] = set()  # The transforms, linear or not, that the best has had.
        self.narrowed: View | None = None  # Holds the variables that all objectives agree on.
        bent = logarithmic(box, starts[0] if len(starts) else None)
        self.linear_view = Transform(box)
        self.first_view = bent if bent.is_steep else self.linear_view
        self.prefers_linear = not bent.is_steep


class Situation:
    last: Stage  # These three are of the stage that has ended.
    report: Report
    has_progressed: bool

    def __init__(self, evidence: Evidence, course: Course) -> None:
        self.evidence, self.course, self.box = evidence, course, evidence.context.space
        self.known = evidence.known()
        self.best = evidence.recommended() or self.known.top()
        self.rank, self.is_usable = self.best.rank(), bool(usable(self.best))
        self.spent, self.remaining = evidence.spent, evidence.remaining
        self.left = self.remaining or max(self.spent, min(EXPECTED * self.box.dim, MOST_EXPECTED))
        self.total = self.spent + self.left

    def conclude(self, stage: Stage) -> None:
        course, noise_model = self.course, self.evidence.noise_model
        is_first, before = course.last is None, course.rank
        self.last, self.report = stage, stage.report()
        course.last, course.rank = stage, self.rank
        self.has_progressed = not self.rank.is_level_with(before, PROGRESS)
        if self.has_progressed and not is_first and not self.bent.is_linear:
            course.prefers_linear = stage.view.is_linear
        crumbs = POLISHED * noise_model.of_objective(self.rank.value)
        if self.report.converged and self.has_progressed:
            course.polished = {stage.view.is_linear}
        elif stage.polishes:  # Even if it was cut short, so that a crawl leaves time for others.
            course.polished.add(stage.view.is_linear)
        elif not self.report.converged and self.rank.gap(before) > crumbs:
            course.polished.clear()
        if self.is_usable and not (noise_model.is_read or noise_model.measured):
            noise_model.read_digits(usable(self.known), not self.box.has_integers)

    @property
    def is_short(self) -> bool:
        """Whether too little is left for finite differences to pay."""
        return self.left < max(SHORT, SHORT_WAVES * self.evidence.workers) * self.box.dim

    @property
    def is_tight(self) -> bool:
        """Whether one local search may take all that is left."""
        return self.left < TIGHT * self.box.dim**2

    @property
    def has_crawled(self) -> bool:
        """Whether the last stage was a local search from the best point that ran out of time."""
        last = self.course.last
        return last is not None and last.polishes and not last.strategy.done

    @property
    def front_total(self) -> int:
        """The evaluations that a search for a front plans for."""
        return self.total if self.remaining else EXPECTED_GROWTH * max(1, self.spent)

    @property
    def front_round(self) -> int:
        total = self.front_total
        share = min(LARGEST_SHARE, total**0.5 / SHARE_DIVISOR)
        return max(1, int(min(total**2 // ROUND_DIVISOR, share * self.spent, LARGEST_ROUND)))

    @property
    def allows_local_search(self) -> bool:
        return self.is_usable and not self.evidence.noise_model.is_heavy

    @cached_property
    def bent(self) -> Transform:
        # Bending a variable curves its constraints, so there a bound of zero is not reason enough.
        return logarithmic(self.box, self.best.x[0], exploring=not self.evidence.constrained)

    def transform(self, preferred: bool = True) -> Transform:
        """The one that last made progress, or the other."""
        return self.course.linear_view if self.course.prefers_linear == preferred else self.bent

    def exploring(self, role: str) -> Transform:
        """The preferred transform has two turns of three."""
        return self.transform(self.course.stages[role] % 3 != 1)

    def on_reals(self, view: View) -> View:
        """With the integers held at the best point's."""
        return view.subset(~self.box.integer, self.best.x[0])

    def best_in(self, view: View) -> Points:
        return view.project(self.best)

    def scales(self, view: View) -> Floats:
        """A typical change of each variable in the view's cube: the user's, if that is smaller."""
        if self.box.steps is None:
            return np.full(view.box.dim, SCALE)
        near = view.from_space(self.box.repair(self.best.x + np.outer([-1, 1], self.box.steps)))
        steps: Floats = np.abs(near - self.best_in(view).x).max(axis=0)
        return steps.clip(1e-10, SCALE)

    def population_size(self, wanted: int) -> int:
        largest = min(MAX_POP_SIZE, max(40, MAX_POPULATION_VALUES // self.box.dim))
        return int(self.course.pop_size or min(max(wanted, self.evidence.workers), largest))
