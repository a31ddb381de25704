"""What the population methods share: the start, the restarts and the schedule's clock."""

from typing import Generic, TypeVar

import numpy as np

from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.batch import NONE
from meta_adapters.core.options import Options, Reference
from meta_adapters.core.points import Points, best_per_group
from meta_adapters.core.ranking import FAILED, Rank
from meta_adapters.core.search import Context, Plan, Search, Told

FIRST_HORIZON_PER_VARIABLE = 100
HORIZON_GROWTH = 4
MAX_HORIZON = 1_000_000
STALL_GENERATIONS = 100
CONVERGED_SPREAD = 1e-15

OwnOptions = TypeVar("OwnOptions", bound=Options)


class PopulationSearch(Search, Generic[OwnOptions]):
    """A search made of runs. Each draws a population and evolves it until it converges.

    A run's `_horizon`, which sets default sizes and schedules, is the budget that was left
    when it began. Without a budget, or past it, the horizon is 100 evaluations per variable,
    and four times more for each further run.
    """

    def __init__(self, options: OwnOptions, context: Context) -> None:
        self.options, self._context = options, context
        self._space, self._rng = context.space, context.rng
        self.generation = 0
        self._open_horizon = FIRST_HORIZON_PER_VARIABLE * max(2, self._space.dim)
        self._restart()

    def _configure_run(self) -> int:
        """Settle the run's parameters and `generation_size`, and return the population size."""
        raise NotImplementedError

    def _begin(self) -> None:
        """Set up the state that depends on the first population."""

    def _propose(self) -> Plan:
        raise NotImplementedError

    def _propose_spare(self, n: int, rng: Rng) -> Plan:
        raise NotImplementedError

    def _select(self, told: Told) -> None:
        raise NotImplementedError

    def _first_sample(self) -> Floats:
        return self._space.sample(self._size, self._rng)

    def population(self) -> Points:
        return self._members

    def held(self) -> list[Points]:
        return [self._members]

    def _restart(self) -> None:
        self._context.forget_outstanding()
        self._run_start = self._last_gain = self._context.nfev
        self._horizon = (self._context.budget or 0) - self._context.nfev
        if self._horizon <= 0:
            self._horizon = self._open_horizon
            self._open_horizon = min(HORIZON_GROWTH * self._open_horizon, MAX_HORIZON)
        self._size = int(self._configure_run())
        self._members = Points(np.empty((0, 2 + self._space.dim)), self._space.dim)
        self._extremes = (FAILED, FAILED)

    def _progress(self) -> float:
        """e/E: the share of the horizon that is spent."""
        return min(1.0, (self._context.nfev - self._run_start) / self._horizon)

    def plan(self) -> Plan:
        if len(self._members.table):
            return self._propose()
        starts = self._context.take_starts()
        x = np.concatenate([starts, self._first_sample()[len(starts) :]])
        return Plan(x, np.full(len(x), NONE))

    def spare(self, n: int, rng: Rng) -> Plan:
        if len(self._members):
            return self._propose_spare(n, rng)
        return Plan(self._space.sample(n, rng), np.full(n, NONE))

    def learn(self, told: Told) -> None:
        if len(self._members.table):
            self._select(told)
        else:
            self._members = told.points[np.sort(told.points.order()[: self._size])]
            self.generation += 1
            self._begin()

    def _replace_if_better(self, trials: Points, member: Ints, ties: bool = False) -> None:
        """Each trial replaces its member, all distinct, if better."""
        held = self._members.key[member]
        wins = (trials.key <= held if ties else trials.key < held).nonzero()[0]
        self._members.table[member[wins]] = trials.table.take(wins, axis=0)

    def _take_in(self, points: Points, member: Ints, ties: bool = False) -> None:
        """Greedy selection for any mix of results: several per member, or meant for none."""
        own = member != NONE
        if np.count_nonzero(own) < len(own):
            self._take_in(points[own], member[own], ties)
            self._adopt(points[~own])
        elif len(own):
            target = member % self._size
            rows = best_per_group(points, target)
            self._replace_if_better(points.take(rows), target[rows], ties)

    def _adopt(self, strangers: Points) -> None:
        """Points that were meant for no member displace the worst members that they beat."""
        if len(strangers):
            best = strangers.top(self._size)
            self._replace_if_better(best, self._members.order()[::-1][: len(best)])

    def _end_generation(self, spent: bool = False) -> None:
        """Restart if the run is `spent`, its members are level, or its best and worst stall."""
        self.generation += 1
        best, worst = Rank.extremes(self._members.key)
        if (best, worst) != self._extremes:
            self._extremes, self._last_gain = (best, worst), self._context.nfev
        level = best.is_level_with(worst, CONVERGED_SPREAD)
        converged = level and (self._size > 1 or best.failed)
        patience = max(STALL_GENERATIONS, 10 * self._space.dim) * self.generation_size
        if spent or converged or self._context.nfev - self._last_gain > patience:
            self._restart()

    def _reference_point(self, reference: Reference) -> Floats | None:
        """What stands for the coordinate origin in a move. None for the origin itself."""
        if reference == "origin":
            return None
        x = self._members.x
        point: Floats = x[self._members.key.argmin()] if reference == "best" else x.mean(axis=0)
        return point


def scaled_size(horizon: int, smallest: int, paper: int) -> int:
    """The paper's population from 10,000 evaluations up, shrinking as √horizon below."""
    return max(smallest, round(paper * min(1.0, horizon / 10_000) ** 0.5))
