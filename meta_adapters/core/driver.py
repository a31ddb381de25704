"""Runs a search: issues tickets, collects rounds and hides fixed variables.

This is the adapters' interface. Users reach `ask` and `tell` through `Optimizer`.
"""

import contextvars
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.batch import NONE, Batch, Result
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.front import REPORTED, Archive, representatives
from meta_adapters.core.ledger import Ledger
from meta_adapters.core.points import Points
from meta_adapters.core.progress import Progress
from meta_adapters.core.rounds import Round, no_tickets
from meta_adapters.core.search import Context, Search, Told

FIRST_PATIENCE = 16  # Other results that a strict round takes in before it stops waiting.
MAX_PATIENCE = 4096
MAX_GOOD_POINTS = 200

_Returned = TypeVar("_Returned")


with np.errstate(all="ignore"):  # numpy keeps this setting in the context, which is quick to enter.
    _QUIET = contextvars.copy_context()


def _quietly(step: Callable[..., _Returned], *arguments: object) -> _Returned:
    """Algorithms meet infinities and NaN by design, and the box repairs what they propose."""
    return _QUIET.copy().run(step, *arguments)


class Driver:
    """A search that starts from `progress`: from nothing, or warm from a checkpoint's."""

    def __init__(
        self,
        make_search: Callable[[Context], Search],
        box: Box,
        budget: int | None,
        starts: Floats,
        progress: Progress,
    ) -> None:
        self.box, self.budget, self.rng = box, budget, progress.generator
        self.nfev, self._spent, self.n_rejected = progress.nfev, progress.spent, 0
        free = box.width > 0
        self._free = free if 0 < free.sum() < box.dim else None
        self.space = box if self._free is None else box.subset(free)
        starts = starts[self._spent :]
        self._starts = starts.copy() if self._free is None else starts[:, free]
        self._spare_rng = np.random.default_rng(self.rng.integers(2**63))
        self._ledger = Ledger(progress.feasibility, progress.n_constraints, progress.best)
        self._round: Round | None = None
        self._first_round = self._next_round = progress.rounds
        self._oldest_useful_round = 0
        self._abandoned_round = NONE
        self._patience = FIRST_PATIENCE
        self.search = _quietly(make_search, self)
        if progress.front is not None:
            self._take_several_objectives(progress.front)
        self.search.generation += progress.generation
        if progress.good:
            good = self._without_fixed(progress.good.copy())
            self._collect(self._current_round(), good, no_tickets(len(good)))

    @property
    def remaining(self) -> int | None:
        return None if self.budget is None else max(0, self.budget - self._spent)

    @property
    def best(self) -> Result | None:
        if self._ledger.best is None:
            return None
        result = self._result(self._ledger.best.x, self._ledger.best)
        if (advised := self._recommend()) is not None:
            x = self._with_fixed(self.space.repair(advised.x))
            vars(result)["_recommended"] = self._result(x, advised)
        return result

    @property
    def n_objectives(self) -> int:
        """1 until a result has shown more."""
        return self._ledger.n_objectives

    def front(self, size: int = REPORTED) -> Points | None:
        """Evenly spread non-dominated points, by the first objective; failing those, the best."""
        archive, best = self._ledger.archive, self._ledger.best
        if archive and (points := _quietly(self.search.estimated_front)):
            points = points.at(self._with_fixed(points.x))
        elif archive is None or not (points := archive.merged()):
            return best and best.copy()
        return points.take(representatives(points.objectives, size)).top(size)

    @property
    def has_estimates(self) -> bool:
        """Whether the front holds estimates, in place of values that were told."""
        return bool(_quietly(self.search.estimated_front))

    @property
    def feasibility(self) -> Feasibility:
        return self._ledger.feasibility

    @property
    def has_feasible(self) -> bool:
        return self._ledger.best is not None and self._ledger.best.rank().feasible

    @property
    def natural_size(self) -> int:
        """The size of the natural batch, whatever is left of the budget."""
        current = self._current_round()
        return current.filled(int(np.count_nonzero(~current.answered[current.handed :])))

    @property
    def population(self) -> Floats:
        return self._with_fixed(self.search.population().x.copy())

    @property
    def round_is_open(self) -> bool:
        """Whether some results have been told that the search has yet to use."""
        return self._round is not None and bool(self._round.parts)

    @property
    def round_number(self) -> int:
        """The round that the next result counts toward."""
        return self._next_round - (self._round is not None)

    @property
    def results_needed(self) -> int:
        """The fewest further results that could end the round."""
        return self._current_round().results_needed(self._patience)

    def ask(self, n: int | None = None) -> Batch:
        current = self._current_round()
        if n is None:
            limit = self.remaining
            batch = current.hand_out(limit)
            if current.plan.multiple == 1 and self._free is None and (n := len(batch.x)):
                self._spent += n  # The usual case, in few steps.
                return batch
            n = current.filled(len(batch.x))
            n = n if limit is None else min(n, limit)
        else:
            batch = current.hand_out(n)
        self._spent += n
        batch.x = self._with_fixed(batch.x)
        if len(batch.x) < n:
            return Batch.join([batch, self.spare_batch(n - len(batch))])
        return batch

    def tell(
        self,
        x: Floats,
        tickets: Ints | None,
        f: ArrayLike,
        g: ArrayLike | None = None,
        h: ArrayLike | None = None,
        n_free: int = 0,
    ) -> None:
        """Without `tickets`, points equal to the round's are taken for them.

        `n_free` of the results were paid for elsewhere. They use up no budget and no schedule.
        """
        ledger = self._ledger
        points = ledger.read(x, f, g, h)
        current = self._current_round()
        if not ledger.is_settled:
            points = self._learn_counts(points)
        self.nfev += len(x) - n_free
        self._spent = max(self._spent, self.nfev)
        points = self._enter(points, x, current)
        if tickets is None:
            tickets = current.recognise(points.x)
        if current.is_exactly(tickets):
            self._finish(Told(points, current.plan.member, current.slots, whole=True))
        else:
            self._collect(current, points, tickets)

    def reject(self, x: Floats, tickets: Ints) -> None:
        """These points were refused unevaluated. They rank last and cost nothing."""
        points = self._ledger.read(self.box.repair(x), np.full(len(x), np.nan), None, None)
        self.n_rejected += len(x)
        self._collect(self._current_round(), self._without_fixed(points), tickets)

    def open_batch(self) -> Batch:
        """For a caller that hands points out itself: the round's points that lack a result."""
        current = self._current_round()
        rows = ~current.answered if current.n_planned else slice(None)
        return Batch(self._with_fixed(current.plan.x[rows]), current.tickets[rows])

    def spare_batch(self, n: int, rng: Rng | None = None) -> Batch:
        """n points beyond the round's, from `rng` if one is given."""
        tickets = no_tickets(n)
        tickets[:, 0] = self._current_round().number
        spare = _quietly(self.search.spare, n, rng or self._spare_rng)
        tickets[:, 2] = spare.member
        return Batch(self._with_fixed(self.space.repair(spare.x)), tickets)

    def set_feasibility(self, rule: Feasibility) -> None:
        """Change how violations are measured, for points already held too."""
        previous, self._ledger.feasibility = self._ledger.feasibility, rule
        if rule == previous:
            return
        for points in self._held():
            if points.constraints.size:
                violation = rule.violation(points.g, points.h)
                if points is not self._ledger.best:
                    violation = rule.relaxed(violation)
                points.cv[:] = np.where(points.cv == np.inf, np.inf, violation)
        if archive := self._ledger.archive:
            held = Points.join([archive.kept, *archive.waiting])
            if held.constraints.size and replace(rule, slack=previous.slack) != previous:
                held.cv[held.cv < np.inf] = rule.violation(held.g, held.h)[held.cv < np.inf]
                archive.kept, archive.waiting = held[:0], [held]
                archive.merge()

    def progress(self) -> Progress:
        """What any revision can go on from. `good` has the best point too."""
        ledger, best = self._ledger, self.leader()
        parts = [self.search.population(), *(self._round.held() if self._round else ())]
        good = None
        if best is not None:
            good = Points.join([best, *filter(len, parts)]).distinct().top(MAX_GOOD_POINTS)
            good = good.at(self._with_fixed(good.x))
        return Progress(
            self.rng, ledger.feasibility, self.nfev, self._spent, self._next_round,
            self.search.generation, ledger.n_constraints, ledger.best, good,
            ledger.archive.merged() if ledger.archive else None,
        )  # fmt: skip

    def leader(self) -> Points | None:
        if self._ledger.best is None:
            return None
        best = self._without_fixed(self._ledger.best.copy())
        best.cv[:] = self.feasibility.relaxed(best.cv)
        return best

    def trade_offs(self) -> Points:
        assert self._ledger.archive is not None
        return self._without_fixed(self._ledger.archive.kept)

    def take_starts(self) -> Floats:
        starts, self._starts = self._starts, self._starts[:0]
        return starts

    def forget_outstanding(self) -> None:
        self._oldest_useful_round = self._next_round

    def _recommend(self) -> Points | None:
        return _quietly(self.search.recommend)

    def _current_round(self) -> Round:
        if self._round is None:
            plan = _quietly(self.search.plan)
            if not plan.inside:
                plan.x = self.space.repair(plan.x)
            self._round = Round(self._next_round, plan)
            self._next_round += 1
        return self._round

    def _enter(self, points: Points, x: Floats, current: Round) -> Points:
        """Update the best, and return the points as the search is to see them."""
        ledger = self._ledger
        # A plan is inside the box, so the common case needs no look at the bounds.
        if x.tobytes() == current.plan.x.tobytes() and self._free is None:
            ledger.offer(points)
        else:
            inside = ((x >= self.box.lower) & (x <= self.box.upper)).all(axis=1)
            if inside.any():
                ledger.offer(points[np.flatnonzero(inside)])
            points.x[:] = self.box.repair(x)
        if ledger.feasibility.slack:
            points.cv[:] = ledger.feasibility.relaxed(points.cv)
        return self._without_fixed(points)

    def _collect(self, current: Round, points: Points, tickets: Ints) -> None:
        if self._first_round:  # Tickets of the search before a warm start mean nothing here.
            tickets = np.where(tickets[:, :1] < self._first_round, NONE, tickets)
        number = tickets[:, 0]
        if self._abandoned_round != NONE:
            merely_late = (number <= self._abandoned_round) & (tickets[:, 1] != NONE)
            if merely_late.any():
                self._patience = min(2 * self._patience, MAX_PATIENCE)
                self._abandoned_round = NONE
        if self._oldest_useful_round:
            useful = (number == NONE) | (number >= self._oldest_useful_round)
            if not useful.any():
                return
            points, tickets = points[useful], tickets[useful]
        current.collect(points, tickets)
        if current.results_needed(self._patience) <= 0:
            if current.plan.strict and current.n_planned < current.size:
                self._abandoned_round = current.number
            self._finish(current.results())

    def _finish(self, told: Told) -> None:
        self._round = None
        if self._ledger.archive is not None:
            self._ledger.archive.merge()
        _quietly(self.search.learn, told)

    def _learn_counts(self, points: Points) -> Points:
        """The first success fixes the counts. Until then, a failure with values for them does."""
        ledger, counts = self._ledger, (points.g.shape[1], points.h.shape[1])
        is_success = not points.rank(points.key.argmin()).failed
        if is_success and points.n_objectives > 1:
            self._take_several_objectives(points[:0].copy())
        elif not (is_success or np.isfinite(points.constraints).any()):
            points.widen(*ledger.n_constraints or (0, 0))
            return points
        elif counts != ledger.n_constraints:
            for held in self._held():
                held.widen(*counts)
        if not is_success:
            points.widen(*counts)
        ledger.n_constraints, ledger.is_settled = counts, is_success
        return points

    def _take_several_objectives(self, front: Points) -> None:
        self.search = self.search.for_several_objectives()
        self._ledger.n_objectives, self._ledger.archive = front.n_objectives, Archive(front)
        for held in self._held():
            if held.n_objectives == 1:  # A warm start's best point has its values already.
                held.widen(front.n_ineq, front.h.shape[1], front.n_objectives)

    def _held(self) -> Iterator[Points]:
        yield from self.search.held()
        yield from self._round.held() if self._round else ()
        yield from [self._ledger.best] if self._ledger.best else ()

    def _result(self, x: Floats, point: Points) -> Result:
        rank = point.rank()
        value = np.nan if rank.failed else rank.value
        return Result(x[0].copy(), value, rank.feasible, rank.violation, self.nfev)

    def _without_fixed(self, points: Points) -> Points:
        return points if self._free is None else points.at(points.x[:, self._free])

    def _with_fixed(self, x: Floats) -> Floats:
        return x if self._free is None else self.box.filled(x)
