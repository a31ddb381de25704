"""Drives a core optimizer from nevergrad's ask and tell."""

import copy
import math
import uuid
from collections.abc import Sequence
from dataclasses import field
from numbers import Integral
from typing import Any, ClassVar, TypeAlias

import numpy as np
from nevergrad.optimization import base

from meta_adapters.core import checkpoint, format1
from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.checkpoint import CopiedWhole, State
from meta_adapters.core.checks import MAX_DIM, as_floats, check_int
from meta_adapters.core.driver import Driver
from meta_adapters.core.ledger import read_objective
from meta_adapters.core.optimizer import Optimizer, new_driver
from meta_adapters.core.options import Options, configurable, option_values, workers_hint
from meta_adapters.core.progress import Progress
from meta_adapters.core.ranking import FAILED, Rank
from meta_adapters.core.rounds import no_tickets
from meta_adapters.core.singles import NO_TICKET, Singles, Ticket
from meta_adapters.nevergrad.space import Space

CARRIED_OVER = 3  # Good points that a new search starts from: half of the smallest population.
CHECK_SPACING = 1.25

Search: TypeAlias = Singles[tuple[Floats, ...], Floats]
Known: TypeAlias = tuple[Floats, float, list[float]]  # A point, its loss and its constraints.


@configurable
class Bridge(Options, CopiedWhole, base.Optimizer):  # type: ignore[misc]
    """A nevergrad optimizer whose search is `core_class`."""

    core_class: ClassVar[type[Optimizer]]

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
        self._penalize_cheap_violations = True  # Rejected candidates then reach the tell hook.
        self._space = Space(self.parametrization, self.core_class.centred)
        self._search: Search | None = None
        self._n_searches = 0
        # In a portfolio, one candidate is told to several optimizers.
        self._ticket_key = f"meta_adapters {uuid.uuid4()}"
        self._n_constraints = 0
        # Not the driver's best, which lags a round behind and is never beyond an open side.
        self._best: tuple[Rank, Any, list[float]] | None = None
        self._raw: tuple[float, list[float]] | None = None
        self._check_interval = self._next_check = 10.0 + 5 * self._space.box.dim

    @classmethod
    def configured(cls, **options: Any) -> "Configured":
        """A variant with these options, to call or register like nevergrad's own variants."""
        return Configured(cls, options)

    def ask(self) -> Any:
        # nevergrad checks each candidate's constraints even once it knows that there are none.
        unconstrained = self.skip_constraints and not self.parametrization._constraint_checkers
        if not unconstrained or self._suggestions or self._callbacks:
            return super().ask()
        candidate = self._internal_ask_candidate()
        self._asked.add(candidate.uid)
        self._num_ask += 1
        candidate.value  # noqa: B018 (bounds and choices are settled on the first read)
        candidate.freeze()
        return candidate

    def tell(
        self,
        candidate: Any,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        # The hooks get only a clipped loss with a time-varying penalty, so keep the raw values.
        value = float(loss if isinstance(loss, float) else read_objective("loss", loss, 1)[0])
        self._raw = (value, [])
        if constraint_violation is not None:
            g = as_floats("constraint_violation", constraint_violation)
            self._raw = (value, g.ravel().tolist())
        try:
            super().tell(candidate, value, constraint_violation, penalty_style)
        finally:
            self._raw = None
        if self._space.has_open_sides and self._best and self.num_tell >= self._next_check:
            self._check_interval *= CHECK_SPACING
            self._next_check = self.num_tell + self._check_interval
            before = copy.copy(self._space)
            if self._space.widen(self._space.values(self._best[1])):
                self._start_search(self._runners_up(before))

    def recommend(self) -> Any:
        """The best candidate told, feasibility first, unless Prism has seen noise."""
        best = self._search and self._search.driver.best
        if best and best.recommended is not best:
            _, *arrays = self._space.decode(best.recommended.x[None])[0]
            candidate = self._space.candidate(arrays)
            if candidate.satisfies_constraints():
                candidate.loss = best.recommended.fun
                return candidate
        return self._best[1] if self._best else super().recommend()

    def __getstate__(self) -> State:
        settings, core = dict(vars(self)), self.core_class
        space, search, best = map(settings.pop, ("_space", "_search", "_best"))
        best = best and (tuple(best[0]), *best[1:])
        bridge = {
            "sides": space.sides,
            "pressed": space.pressed,
            "centred": space.centred,
            "best": best,
        }
        state = checkpoint.write(core.__name__, core.revision, settings, search and search.driver)
        return state | {"bridge": bridge | (search.to_plain() if search else {})}

    def __setstate__(self, state: State) -> None:
        state, core = format1.labelled(state), self.core_class
        with checkpoint.reading(state):
            if state["format"] == 1:
                state = format1.upgrade_nevergrad(state["fields"])
            self.__dict__.update(state["settings"])
            self._check_options()
            bridge, best = state["bridge"], state["bridge"]["best"]
            centred = bridge.get("centred", True)  # As the stored points are.
            self._space, self._search = Space(self.parametrization, centred), None
            self._space.fit_box(bridge["sides"])
            self._space.pressed = bridge["pressed"]
            self._best = best and (Rank(*best[0]), *best[1:])
            if state["run"] is None:
                return
            is_exact = state["revision"] == core.revision
            driver = checkpoint.resume(state, core.revision, self._new_driver)
            self._search = Singles(driver, self._space.decode, np.array)
            self._search.restore(bridge["waiting"], bridge["open"] if is_exact else None)
        if not is_exact:
            checkpoint.warn_of_warm_start(core.__name__)

    def _internal_ask_candidate(self) -> Any:
        ticket, (x, *arrays) = self._current_search().hand_out()
        candidate = self._space.candidate(arrays)
        candidate._meta[self._ticket_key] = ((candidate.uid, self._n_searches), ticket, x)
        return candidate

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        if self._raw is None and loss == math.inf:  # `ask` found it breaks a cheap constraint.
            self._current_search().reject(*self._identify(candidate))
            return
        loss, g = self._raw or (loss, [])
        if len(g) > self._n_constraints:
            self._n_constraints = len(g)
            if self.num_tell:  # The search has had results with fewer constraints.
                self._start_search(self._runners_up(self._space))
        allowed = self.skip_constraints or candidate.satisfies_constraints()
        search, f = self._current_search(), loss if allowed else math.nan
        search.report(*self._identify(candidate), f, self._padded(g, f))
        violation = sum(max(value, 0.0) for value in g) if allowed else math.inf
        rank = Rank(violation, loss)
        if not math.isnan(violation + loss) and (self._best is None or rank < self._best[0]):
            self._best = (rank, candidate, g)

    def _identify(self, candidate: Any) -> tuple[Ticket, Floats]:
        """A ticket serves once, and only for the search that issued it."""
        owner, ticket, x = candidate._meta.pop(self._ticket_key, (None, None, None))
        if owner == (candidate.uid, self._n_searches):
            return ticket, x
        return NO_TICKET, self._space.point(candidate)

    def _padded(self, g: list[float], f: float) -> list[float]:
        """A constraint that was not reported counts as satisfied, or as unknown in a failure."""
        return g + [f if math.isnan(f) else 0.0] * (self._n_constraints - len(g))

    def _current_search(self) -> Search:
        """Made at first use, since users seed after construction."""
        return self._search or self._start_search()

    def _start_search(self, others: Sequence[Known] = ()) -> Search:
        """A new search, which knows the best candidate and these other results."""
        known = list(others)
        if self._best and self._best[0].violation < math.inf:
            rank, candidate, g = self._best
            known.insert(0, (self._space.point(candidate), rank.value, g))
        left = (self.budget or 0) - self.num_tell
        budget = int(left) + len(known) if left >= 1 else None
        progress = Progress(np.random.default_rng(self._rng.randint(2**31)))
        starts = None if self.num_ask else self._space.starts()
        driver = self._new_driver(self._space.box, budget, progress, starts)
        if known:
            x, f, limits = zip(*known, strict=True)
            driver.tell(np.array(x), no_tickets(len(x)), f, list(map(self._padded, limits, f)))
        self._search = Singles(driver, self._space.decode, np.array)
        self._n_searches += 1
        return self._search

    def _new_driver(
        self, box: Box, budget: int | None, progress: Progress, starts: Floats | None = None
    ) -> Driver:
        kind = self.core_class.options_class
        options = option_values(self, kind)
        if options.get("workers") is None:
            options |= workers_hint(kind, self.num_workers)
        return new_driver(self.core_class, kind(**options), box, budget, progress, starts)

    def _runners_up(self, searched: Space) -> list[Known]:
        """The driver's good points after the best, moved from the box that it searched."""
        good = self._search and self._search.flush().progress().good
        if not (good and self._best):
            return []
        rows = [row for row in range(len(good)) if self._best[0] < good.rank(row) < FAILED]
        x = self._space.to_box(searched.from_box(good.x))
        return [(x[row], good.f[row], good.g[row].tolist()) for row in rows[: CARRIED_OVER - 1]]


class Configured(base.ConfiguredOptimizer):  # type: ignore[misc]
    """An algorithm with options set. `set_name(name, register=True)` registers it."""

    def __init__(self, optimizer: type[Bridge], options: dict[str, Any]) -> None:
        # The base constructor needs one keyword of this constructor per option, so is not called.
        optimizer(1, None, 1, **options)
        self._OptimizerClass = optimizer
        self._as_config = False
        self._config = dict(options)
        settings = ", ".join(f"{name}={value!r}" for name, value in sorted(options.items()))
        self.name = f"{optimizer.__name__}({settings})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Stored under the algorithm's public name."""
        return self._OptimizerClass.configured, (), vars(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Configured):
            return NotImplemented
        return (self._OptimizerClass, self._config) == (other._OptimizerClass, other._config)
