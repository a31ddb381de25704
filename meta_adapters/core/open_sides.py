"""Open sides: the search runs in a finite window, which grows where its best points press."""

from collections.abc import Callable

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import LARGEST_WHOLE, Box
from meta_adapters.core.driver import Driver
from meta_adapters.core.points import Points
from meta_adapters.core.progress import Progress
from meta_adapters.core.rounds import no_tickets
from meta_adapters.core.search import Context, Search, Told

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
# Nor does one whose first results, under noise, all lie within so many times the typical gap
# between neighbours' values. Noise alone spans 5 or 6.
NOISE_SPAN, NOISE_SAMPLE = 8.0, 300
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
        self._sample: list[Floats] = []
        self._n_sampled, self._has_direction = 0, False
        self._since: int | None = None  # The clock at the first results in this window.

    def box(self) -> Box:
        box = Box(self.sides, self.limits.integer, self.limits.categorical)
        box.switches, box.levels = self.limits.switches, self.limits.levels
        if self.limits.orders:
            box.orders = self.limits.orders
        return box

    def follow(self, best: Floats, clock: int) -> bool:
        """Move each side that a row of `best` is beyond, or has pressed on for a while."""
        beyond = (np.column_stack([best.min(axis=0), best.max(axis=0)]) - self.sides) * OUTWARD
        reach = np.abs(self.sides - self._origin) * (self.sides != self._last)
        pressed = (beyond > -EDGE * reach) & (reach > 0)
        self._pressed_since = np.where(pressed, np.minimum(self._pressed_since, clock), np.inf)
        if not (pressed & ((beyond > 0) | (clock - self._pressed_since >= self._wait))).any():
            return False
        self._move(pressed * self._growth, np.maximum(beyond, 0))
        faster = np.minimum(ACCELERATION * self._growth, MAX_GROWTH)
        self._growth = np.where(pressed, faster, FIRST_GROWTH)
        return True

    def grope(self, points: Points, clock: int, is_noisy: bool) -> bool:
        """Move all open sides if results have long given no direction."""
        if self._has_direction or self._blind_moves == MAX_BLIND_MOVES:
            return False
        if len(self._results) <= FEW_RESULTS:
            results = np.column_stack([points.cv, points.objectives])
            self._results.update(row.tobytes() for row in results)
        if (room := NOISE_SAMPLE - self._n_sampled) > 0:
            self._sample.append(np.column_stack([points.cv, points.f, points.x])[:room])
            self._n_sampled += len(points)
        self._since = clock if self._since is None else self._since
        if clock - self._since < LOST_WAITS * self._wait:
            return False
        if len(self._results) > FEW_RESULTS:
            if not is_noisy:
                return False
            if not self._shows_only_noise():
                self._has_direction = True
                return False
        self._blind_moves += 1
        self._move(FIRST_GROWTH, 0.0)
        return True

    def _shows_only_noise(self) -> bool:
        sample = np.concatenate(self._sample)
        sample = sample[np.isfinite(sample).all(axis=1)]
        if len(sample) <= FEW_RESULTS or np.ptp(sample[:, 0]):  # Violations give a direction.
            return False
        f, unit = sample[:, 1], self.box().to_unit(sample[:, 2:])
        distances = np.square(unit).sum(axis=1) - 2 * unit @ unit.T  # Less a constant per row.
        np.fill_diagonal(distances, np.inf)
        return bool(np.ptp(f) <= NOISE_SPAN * np.median(np.abs(f - f[distances.argmin(axis=1)])))

    def _move(self, reaches: Floats | float, lead: Floats | float) -> None:
        distance = lead + reaches * np.abs(self.sides - self._origin)
        self.sides = np.minimum(self.sides * OUTWARD + distance, self._last * OUTWARD) * OUTWARD
        self._pressed_since[:] = np.inf
        self._forget_results()
        self._wait *= WAIT_GROWTH


class OpenDriver(Driver):
    """`box` has open sides, and `space` is the window. When it grows, a new search starts warm."""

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
            for points in filter(None, (progress.best, progress.front)):
                self._window.follow(self._without_fixed(points).x, progress.nfev)
            self.space = self._window.box()
            return make_search(context)

        super().__init__(first_search, box, budget, starts, progress)

    @np.errstate(all="ignore")
    def _finish(self, told: Told) -> None:
        if self._moves_window(told.points):
            self._restart(told.points)
            return
        # Points from elsewhere may lie outside the window.
        told.points.x[:] = self.space.repair(told.points.x)
        super()._finish(told)

    def _moves_window(self, points: Points) -> bool:
        clock, best = self.nfev + self.n_rejected, self.leader()
        is_noisy = "noise" in self.search.findings()
        if best is None or best.rank().failed:
            return self._window.grope(points, clock, is_noisy)
        if self._ledger.archive is not None:
            self._ledger.archive.merge()
            best = self.trade_offs() or best
        return self._window.follow(best.x, clock) or self._window.grope(points, clock, is_noisy)

    def _restart(self, latest: Points) -> None:
        known = [self.leader(), self.search.population(), latest]
        good = Points.join(list(filter(None, known))).distinct()
        self._round, self._first_round = None, self._next_round
        self.space, generation = self._window.box(), self.search.generation
        self.search = self._make_search(self)
        if self.n_objectives > 1:
            self.search = self.search.for_several_objectives()
        self.search.generation += generation
        good = good.top(CARRIED_OVER)
        good.x[:] = self.space.repair(good.x)
        self._collect(self._current_round(), good, no_tickets(len(good)))
