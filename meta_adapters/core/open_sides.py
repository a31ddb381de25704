"""Open sides: the search runs in a finite window, which grows where its best points press."""

from collections.abc import Callable

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import LARGEST_WHOLE, Box
from meta_adapters.core.driver import Driver
from meta_adapters.core.points import Points
from meta_adapters.core.progress import Progress
from meta_adapters.core.rounds import Round, no_tickets
from meta_adapters.core.search import Context, Search, Told
from meta_adapters.core.significance import Record

REACH = 2.0  # An open side begins this many scales from the start.
# A side's reach is its distance from where the search began. A move adds so many reaches.
# Each restarts the search, so a side that is pressed again moves farther.
FIRST_GROWTH, ACCELERATION, MAX_GROWTH = 16.0, 2.0, 1000.0
EDGE = 0.1  # The share of the reach within which a point presses on a side.
FARTHEST = 1e30  # Times the first window's size, or 1. An unbounded objective ends there.
LARGEST = 1e300
FIRST_WAIT, WAIT_PER_VARIABLE = 10, 5  # Evaluations for which a side must stay pressed.
WAIT_GROWTH = 1.25  # After each move, so that restarts leave time for a search.
# A window with so few distinct results, failures or rounded values, shows no direction.
FEW_RESULTS, LOST_WAITS, MAX_BLIND_MOVES = 3, 4, 6
# Standard deviations by which a point must beat the start. A move is tested for many times a run.
TO_MOVE, TO_RECOMMEND = 3.5, 2.5
NEAR_START = 10  # The results from which the start's true value is estimated.
RECHECK = 1.5  # Noise is looked for again when the run is this many times as long.
CARRIED_OVER = 3  # Good points that a new search starts from: half of the smallest population.
OUTWARD = np.array([-1.0, 1.0])


def window_around(box: Box, starts: Floats, reach: Floats | None = None) -> Floats:
    """Finite sides for `box`. By default a start's size is its scale, and zero's scale is 1."""
    if reach is None:
        size = np.abs(starts).max(axis=0)
        reach = REACH * np.where(size > 0, size, 1.0)
    reach = np.where(box.integer, np.ceil(reach), reach)
    around = np.column_stack([starts.min(axis=0) - reach, starts.max(axis=0) + reach])
    limit = np.where(box.integer, LARGEST_WHOLE, LARGEST)[:, None]
    return np.where(np.isinf(box.sides), around.clip(-limit, limit), box.sides)


class Window:
    """Sides of shape (dim, 2), and the rule by which the open ones move."""

    _failures_lead = 0  # Failed results less the others, in this window.

    def __init__(self, box: Box, sides: Floats, origin: Floats) -> None:
        self.limits, self.sides, self._origin = box, sides, origin[:, None]
        size = np.abs(sides).max(axis=1).clip(1, LARGEST / FARTHEST)
        farthest = np.where(box.integer, LARGEST_WHOLE, FARTHEST * size)
        self._last = np.where(np.isinf(box.sides), np.outer(farthest, OUTWARD), sides)
        self._wait = float(FIRST_WAIT + WAIT_PER_VARIABLE * box.dim)
        self._pressed_since = np.full(sides.shape, np.inf)
        self._growth = np.full(sides.shape, FIRST_GROWTH)
        self._blind_moves = 0
        self._forget_results()

    def _forget_results(self) -> None:
        self._results: set[bytes] = set()
        self._failures_lead, self._has_direction = 0, False
        self._since: int | None = None  # The clock at the first results in this window.

    def box(self) -> Box:
        box = Box(self.sides, self.limits.integer, self.limits.categorical)
        box.switches, box.levels = self.limits.switches, self.limits.levels
        if self.limits.steps is not None:
            box.steps = self.limits.steps
        if self.limits.orders:
            box.orders = self.limits.orders
        return box

    def follow(self, best: Floats, clock: int, is_sure: Callable[[Floats], bool]) -> bool:
        """Move each side that a row of `best` is beyond, or has pressed on for a while.

        `is_sure` says whether a row that presses owes its place to more than luck.
        """
        beyond = (np.column_stack([best.min(axis=0), best.max(axis=0)]) - self.sides) * OUTWARD
        reach = np.abs(self.sides - self._origin) * (self.sides != self._last)
        pressed = (beyond > -EDGE * reach) & (reach > 0)
        self._pressed_since = np.where(pressed, np.minimum(self._pressed_since, clock), np.inf)
        if not (pressed & (beyond > 0)).any():
            due = np.argwhere(clock - self._pressed_since >= self._wait)
            rows = {(best[:, i] * OUTWARD[side]).argmax() for i, side in due}
            if not any(is_sure(best[row]) for row in sorted(rows)):
                return False
        self._move(pressed * self._growth, np.maximum(beyond, 0))
        faster = np.minimum(ACCELERATION * self._growth, MAX_GROWTH)
        self._growth = np.where(pressed, faster, FIRST_GROWTH)
        return True

    def grope(
        self, points: Points, clock: int, has_success: bool, noisy: Record | None = None
    ) -> bool:
        """Move all open sides if results, or a `noisy` record, have long given no direction."""
        if self._has_direction or self._blind_moves == MAX_BLIND_MOVES:
            return False
        if len(self._results) <= FEW_RESULTS:
            results = np.column_stack([points.cv, points.objectives])
            self._results.update(row.tobytes() for row in results)
        self._failures_lead += 2 * int(np.count_nonzero(points.cv == np.inf)) - len(points)
        self._since = clock if self._since is None else self._since
        is_too_large = has_success and self._failures_lead > 0
        if is_too_large or clock - self._since < LOST_WAITS * self._wait:
            return False
        if len(self._results) > FEW_RESULTS:
            self._has_direction = bool(noisy and not noisy.is_flat(self.box()))
            if self._has_direction or not noisy:
                return False
        self._blind_moves += 1
        self._move(FIRST_GROWTH, 0.0)
        return True

    def _move(self, reaches: Floats | float, lead: Floats | float) -> None:
        distance = lead + reaches * np.abs(self.sides - self._origin)
        self.sides = np.minimum(self.sides * OUTWARD + distance, self._last * OUTWARD) * OUTWARD
        self._pressed_since[:] = np.inf
        self._forget_results()
        self._wait *= WAIT_GROWTH


class OpenDriver(Driver):
    """`box` has open sides, and `space` is the window. When it grows, a new search starts warm.

    Under noise the best point is partly luck, which must neither move a side nor be recommended.
    So unless the results around it beat those around the start, it is evaluated once more.
    """

    _record: Record | None = None  # A search from an earlier release goes on without.
    _repeat: Floats | None = None  # It takes the first place in the next round.

    def __init__(
        self,
        make_search: Callable[[Context], Search],
        box: Box,
        budget: int | None,
        starts: Floats,
        progress: Progress,
    ) -> None:
        self._make_search = make_search
        sides, free = box.window, box.width > 0
        middle = np.zeros(box.dim) if sides is None else sides.mean(axis=1)
        places = starts if len(starts) else box.repair(middle[None])
        first_sides = window_around(box, places) if sides is None else sides

        def first_search(context: Context) -> Search:
            self._window = Window(self.space, first_sides[free], places.mean(axis=0)[free])
            self._record = Record(places.mean(axis=0)[free])
            self._check_at, self._repeat_at = FIRST_WAIT + WAIT_PER_VARIABLE * box.dim, 0
            for points in filter(None, (progress.best, progress.front)):
                self._window.follow(self._without_fixed(points).x, progress.nfev, lambda x: False)
            self.space = self._window.box()
            return make_search(context)

        super().__init__(first_search, box, budget, starts, progress)

    @np.errstate(all="ignore")
    def _recommend(self) -> Points | None:
        advised, record = super()._recommend(), self._record
        point = advised or self.leader()
        if not (record and point) or record.noise is None:
            return advised
        if record.lead(point.x[0], self.space) > TO_RECOMMEND:
            return advised
        near = record.around(point.x[0], self.space)[1][:NEAR_START]
        near.f[:1] = np.median(near.f)
        return advised if near.cv[0] else near[:1]

    def _current_round(self) -> Round:
        is_new, current = self._round is None, super()._current_round()
        if is_new and self._repeat is not None:
            current.plan.x, self._repeat = np.vstack([self._repeat, current.plan.x[1:]]), None
        return current

    @np.errstate(all="ignore")
    def _finish(self, told: Told) -> None:
        if self._moves_window(told.points):
            self._restart(told.points)
            return
        # Points from elsewhere may lie outside the window.
        told.points.x[:] = self.space.repair(told.points.x)
        super()._finish(told)

    def _moves_window(self, points: Points) -> bool:
        best, record = self.leader(), self._record
        noisy = record if "noise" in self.search.findings() else None
        if record:
            record.add(points, bool(noisy))
        # Rejected points cost nothing, so many show only that the allowed region is small.
        if best is None or best.rank().failed:
            return self._window.grope(points, self.nfev, False)
        if record and self.nfev >= self._check_at:
            self._check_at = int(RECHECK * self.nfev)
            self._is_sure(best.x[0], by_gain=False)  # One repeat may understate the noise.
        if self._ledger.archive is not None:
            self._ledger.archive.merge()
            best = self.trade_offs() or best
        has_moved = self._window.follow(best.x, self.nfev + self.n_rejected, self._is_sure)
        return has_moved or self._window.grope(points, self.nfev, True, noisy)

    def _is_sure(self, x: Floats, by_gain: bool = True) -> bool:
        if self._record is None or self._record.lead(x, self.space, by_gain) > TO_MOVE:
            return True
        if self.nfev >= self._repeat_at and (best := self.leader()):
            self._record.repeated = self._record.repeated or best
            self._repeat, self._repeat_at = self._record.repeated.x, int(RECHECK * self.nfev)
        return False

    def _restart(self, latest: Points) -> None:
        known = [self.leader(), self.search.population(), latest]
        good = Points.join(list(filter(None, known))).distinct()
        self._repeat, self._repeat_at = None, 0
        if self._record:
            self._record.widen()
        self._round, self._first_round = None, self._next_round
        self.space, generation = self._window.box(), self.search.generation
        self.search = self._make_search(self)
        if self.n_objectives > 1:
            self.search = self.search.for_several_objectives()
        self.search.generation += generation
        good = good.top(CARRIED_OVER)
        good.x[:] = self.space.repair(good.x)
        self._collect(self._current_round(), good, no_tickets(len(good)))
