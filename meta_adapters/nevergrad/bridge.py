"""Drives a core optimizer from nevergrad's ask and tell."""

import math
import sys
from dataclasses import field
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from nevergrad.optimization import base
from nevergrad.parametrization.core import MultiobjectiveReference

from meta_adapters.algorithms import Adapter
from meta_adapters.core import checkpoint, format1
from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.checkpoint import CopiedWhole, State
from meta_adapters.core.checks import (
    MAX_DIM,
    as_floats,
    check_choice,
    check_int,
    check_optional_int,
)
from meta_adapters.core.driver import Driver
from meta_adapters.core.front import REPORTED
from meta_adapters.core.open_sides import CARRIED_OVER
from meta_adapters.core.optimizer import check_objectives, new_driver
from meta_adapters.core.options import Options, configurable, option_values, workers_hint
from meta_adapters.core.progress import Progress
from meta_adapters.core.ranking import Rank
from meta_adapters.core.roster import Roster
from meta_adapters.core.rounds import no_tickets
from meta_adapters.core.singles import NO_TICKET, Loss, Singles, Ticket
from meta_adapters.nevergrad.internals import Configured, Host, plain_child, revalued
from meta_adapters.nevergrad.space import Space
from meta_adapters.nevergrad.subsets import SUBSETS, subset_of

MAX_UNASKED = 10_000  # Results from elsewhere that wait to be told together.
PATIENCE = 100  # Rejections in a row, after which proposals are drawn around an allowed point.
DECADE = 60  # Further rejections for which those draws' sizes spread over one more power of ten.

Search: TypeAlias = Singles[tuple[Floats, ...], Floats]
Known: TypeAlias = tuple[Floats, Loss, list[float]]  # A point, its loss and its constraints.


@configurable
class Bridge(Options, Adapter, CopiedWhole, Host):
    """A nevergrad optimizer whose search is `core_class`."""

    parametrization: Any = field(kw_only=False)
    budget: int | None = field(default=None, kw_only=False)
    num_workers: int = field(default=1, kw_only=False)

    def __post_init__(self) -> None:
        self._check_options()
        if isinstance(self.parametrization, Integral):
            check_int("parametrization", self.parametrization, 1, MAX_DIM)
        if self.budget is not None and self.budget < 0:
            raise ValueError(f"budget={self.budget!r} is negative: give a count, or None.")
        base.Optimizer.__init__(self, self.parametrization, self.budget, self.num_workers)
        self._space = Space(self.parametrization, self.core_class.centred)
        self._search: Search | None = None
        self._n_constraints = 0
        # Not the driver's best, which lags a round behind.
        self._best: tuple[Rank, Any, list[float]] | None = None
        self._raw: tuple[Loss, list[float]] | None = None
        self._begin_records()

    def _begin_records(self) -> None:
        self.take_over_ranking()
        self._pending: dict[str, tuple[Ticket, Floats | None]] = {}  # By uid.
        self._unasked: list[Known] = []
        self._roster = Roster({})  # With several losses.
        self._reference: Floats | None = None
        self._planned_for = self.budget

    @classmethod
    def configured(cls, **options: Any) -> Configured:
        """A variant with these options, to call or register like nevergrad's own variants."""
        return Configured(cls, options)

    def ask(self) -> Any:
        if self.budget != self._planned_for and self._search:  # A run may be given more.
            driver, left = self._search.flush(), self._budget_left()
            driver.budget, self._planned_for = left and driver.nfev + left, self.budget
        self._n_rejected = 0
        candidate = self.ask_unchecked()
        if candidate is None:
            candidate = super().ask()
            self._pending.setdefault(candidate.uid, (NO_TICKET, None))  # A suggestion, or repaired.
        return candidate

    def tell(
        self,
        candidate: Any,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        # The hooks get only a clipped loss with a time-varying penalty, so keep the raw values.
        is_simple = isinstance(loss, float) and self.num_objectives < 2
        value, g = float(loss) if is_simple else self._read_loss(loss), []
        if constraint_violation is not None:
            g = as_floats("constraint_violation", constraint_violation).ravel().tolist()
        self._raw = (value, g)
        try:
            super().tell(candidate, value, constraint_violation, penalty_style)
        finally:
            self._raw = None
        if not is_simple and isinstance(candidate, MultiobjectiveReference):
            self._reference = np.array(value)

    def recommend(self) -> Any:
        """The best candidate told, feasibility first, unless Prism has seen noise."""
        if self.num_objectives > 1 or not self._best:
            return super().recommend()
        best = self._search and self._search.driver.best
        if best and best.recommended is not best:
            _, *arrays = self._space.decode(best.recommended.x[None])[0]
            candidate = self._space.candidate(arrays)
            if candidate.satisfies_constraints():
                candidate.loss = best.recommended.fun
                return candidate
        return self._best[1]

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[Any]:
        """Up to 200 evenly spread candidates, or `size`. If none is feasible, the nearest to it."""
        check_optional_int("size", size, 1)
        check_choice("subset", subset, SUBSETS)
        if self.num_objectives < 2:
            return [self.recommend()]
        if not self._best:
            return []
        driver = self._current_search().flush()
        front = self._roster.find(driver, revalued, max(size or 0, REPORTED))
        if size is None or len(front) <= size:
            return front or [self._best[1]]
        return subset_of(front, size, subset, subset_tentatives, self._reference)

    def __getstate__(self) -> State:
        settings, core = dict(vars(self)), self.core_class
        space, search, best, roster = map(settings.pop, ("_space", "_search", "_best", "_roster"))
        bridge = {
            "sides": space.sides,
            "centred": space.centred,
            "best": best and (tuple(best[0]), *best[1:]),
            "candidates": roster.by_point,
        }
        state = checkpoint.write(core.__name__, core.revision, settings, search and search.driver)
        return state | {"bridge": bridge | (search.to_plain() if search else {})}

    def __setstate__(self, state: State) -> None:
        state, core = format1.labelled(state), self.core_class
        with checkpoint.reading(state):
            if state["format"] == 1:
                state = format1.upgrade_nevergrad(state["fields"])
            self.budget = state["settings"]["budget"]
            self._begin_records()  # Format 1 has none.
            self.__dict__.update(state["settings"])
            self._check_options()
            bridge, best = state["bridge"], state["bridge"]["best"]
            centred = bridge.get("centred", True)  # As the stored points are.
            self._space, self._search = Space(self.parametrization, centred), None
            self._space.fit_box(bridge["sides"])
            self._best = best and (Rank(*best[0]), *best[1:])
            self._roster = Roster(bridge.get("candidates", {}))
            if state["run"] is None:
                if best and not self._unasked:
                    self._unasked = [(self._space.point(best[1]), best[0][1], best[2])]
                return
            is_exact = state["revision"] == core.revision
            driver = checkpoint.resume(state, core.revision, self._new_driver)
            self._search = Singles(driver, self._space.decode, np.array)
            self._search.restore(bridge["waiting"], bridge["open"] if is_exact else None)
        if not is_exact:
            checkpoint.warn_of_warm_start(core.__name__)

    def _internal_ask_candidate(self) -> Any:
        if self._n_rejected < PATIENCE:
            ticket, (x, *arrays) = self._current_search().hand_out()
        else:
            decades = (self._n_rejected - PATIENCE) / DECADE
            near = self._space.near(self._best and self._best[1], decades)
            ticket, (x, *arrays) = NO_TICKET, self._space.decode(near)[0]
        if self._space.is_plain and self.skip_constraints:
            candidate = plain_child(self.parametrization, arrays[0].copy())
        else:
            candidate = self._space.candidate(arrays)
        self._pending[candidate.uid] = (ticket, x)
        return candidate

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        if self._raw is None and loss == math.inf:  # `ask` found it breaks a cheap constraint.
            ticket, x = self._pending.pop(candidate.uid, (NO_TICKET, None))
            self._n_rejected += 1
            if self._n_rejected <= PATIENCE:
                x = self._space.point(candidate) if x is None else x
                self._current_search().reject(ticket, x)
            return
        x, f, g = self._record(candidate, loss)
        search = self._current_search()
        ticket, _ = self._pending.pop(candidate.uid, (NO_TICKET, None))
        search.report(ticket, x, f, self._padded(g, f))
        if self._roster.is_full:
            self._roster.keep_only(search.flush())

    def _internal_tell_not_asked(self, candidate: Any, loss: float) -> None:
        """Told one at a time, these would end rounds in which the search has had no say."""
        if candidate.uid in self._pending:  # A suggestion, which nevergrad does charge.
            self._internal_tell_candidate(candidate, loss)
            return
        known = self._record(candidate, loss)
        self._unasked.append(known)
        if len(self._unasked) >= MAX_UNASKED:
            self._current_search()

    def _read_loss(self, loss: Any) -> Loss:
        values = as_floats("loss", loss).ravel()
        check_objectives(self.core_class, f"loss has {len(values)} values", len(values))
        if len(values) > 1:
            if self.num_objectives == 1 and not self._best:  # So far a bare NaN stood for all.
                self.forget_number_of_losses()
            return list(values.tolist())
        if self.num_objectives > 1 and not values[0] < math.inf:
            return [math.nan] * self.num_objectives
        return float(values[0])

    def _record(self, candidate: Any, loss: Loss) -> Known:
        loss, g = self._raw or (loss, [])
        if len(g) > self._n_constraints:
            self._n_constraints = len(g)
            self._end_search()
        x = self._pending.get(candidate.uid, (NO_TICKET, None))[1]
        x = self._space.point(candidate) if x is None else x
        if isinstance(loss, float | int):
            first = loss
        else:
            first = math.nan if any(map(math.isnan, loss)) else loss[0]
            self._roster.add(x[None], np.array([loss]), [candidate])
        allowed = self.skip_constraints or candidate.satisfies_constraints()
        violation = sum(max(value, 0.0) for value in g) if allowed else math.inf
        rank = Rank(violation, first)
        if not math.isnan(violation + first) and (self._best is None or rank < self._best[0]):
            self._best = (rank, candidate, g)
        return x, loss if allowed and not math.isnan(first) else math.nan, g

    def _padded(self, g: list[float], f: Loss) -> list[float]:
        """A constraint that was not reported counts as satisfied, or as unknown in a failure."""
        failed = isinstance(f, float) and math.isnan(f)
        return g + [math.nan if failed else 0.0] * (self._n_constraints - len(g))

    def _current_search(self) -> Search:
        """Made at first use, since users seed after construction. It gets the unasked results."""
        if self._search is None:
            rng = np.random.default_rng(self.parametrization.random_state.randint(2**31))
            starts = None if self.num_ask else self._space.starts()
            driver = self._new_driver(self._space.box, self._budget_left(), Progress(rng), starts)
            self._search = Singles(driver, self._space.decode, np.array)
            self._planned_for = self.budget
        if self._unasked:
            x, f, g = zip(*self._unasked, strict=True)
            self._unasked, limits = [], list(map(self._padded, g, f))
            self._search.flush().tell(np.array(x), no_tickets(len(x)), f, limits, n_free=len(x))
            self._search.flush()
        return self._search

    def _end_search(self) -> None:
        """It has had results with fewer constraints. The next one is told its good points."""
        if self._search is None:
            return
        driver, self._search = self._search.flush(), None
        self._pending = {uid: (NO_TICKET, x) for uid, (_, x) in self._pending.items()}
        if driver.n_objectives > 1:
            good = driver.front(sys.maxsize)
        else:
            good = (good := driver.progress().good) and good.top(CARRIED_OVER)
        if good := good and good[good.cv < math.inf]:
            f = good.objectives if driver.n_objectives > 1 else good.f
            self._unasked += zip(good.x, f.tolist(), good.g.tolist(), strict=True)

    def _budget_left(self) -> int | None:
        """nevergrad's budget counts asks, and the driver's counts their results."""
        left = (self.budget or 0) - self.num_ask + len(self._pending)
        return int(left) if self.budget and left >= 1 else None

    def _new_driver(
        self, box: Box, budget: int | None, progress: Progress, starts: Floats | None = None
    ) -> Driver:
        """The space's box replaces a checkpoint's, which does not hold its first window."""
        kind, box = self.core_class.options_class, self._space.box
        options = option_values(self, kind)
        if options.get("workers") is None:
            options |= workers_hint(kind, self.num_workers)
        return new_driver(self.core_class, kind(**options), box, budget, progress, starts)
