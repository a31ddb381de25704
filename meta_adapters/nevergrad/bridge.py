"""Drives a core optimizer from nevergrad's ask and tell."""

import bisect
import math
import uuid
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from nevergrad.optimization import base

from meta_adapters.core.arrays import Floats
from meta_adapters.core.checks import MAX_DIM, as_floats, check_int
from meta_adapters.core.ledger import read_objective
from meta_adapters.core.optimizer import Optimizer, driver_of
from meta_adapters.core.options import Options, configurable, option_values
from meta_adapters.core.singles import NO_TICKET, Singles, Ticket
from meta_adapters.nevergrad.space import Space

NEVERGRAD_CLIP = 5e20
ELITE_SIZE = 10
CHECK_SPACING = 1.25


@dataclass(order=True, frozen=True)
class Outcome:
    violation: float
    loss: float
    candidate: Any = field(compare=False)
    g: list[float] = field(compare=False)


@configurable
class Bridge(Options, base.Optimizer):  # type: ignore[misc]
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
        self._space = Space(self.parametrization)
        self._search: Singles[tuple[Floats, ...], Floats] | None = None
        self._n_searches = 0
        # In a portfolio, one candidate is told to several optimizers.
        self._ticket_key = f"meta_adapters {uuid.uuid4()}"
        self._n_constraints = 0
        self._elite: list[Outcome] = []
        self._seen_infeasible = False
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

    def recommend(self) -> Any:
        """The best candidate told, feasibility first."""
        if self._elite and (self._seen_infeasible or self._elite[0].loss >= NEVERGRAD_CLIP):
            return self._elite[0].candidate
        return super().recommend()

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
                self._search = None
        allowed = self.skip_constraints or candidate.satisfies_constraints()
        violation = sum(max(value, 0.0) for value in g) if allowed else math.inf
        self._seen_infeasible |= violation != 0
        search = self._current_search()
        search.report(*self._identify(candidate), loss if allowed else math.nan, self._padded(g))
        last = self._elite[-1] if len(self._elite) == ELITE_SIZE else None
        is_elite = last is None or (violation, loss) < (last.violation, last.loss)
        if is_elite and not math.isnan(loss + violation):
            bisect.insort(self._elite, Outcome(violation, loss, candidate, g))
            del self._elite[ELITE_SIZE:]
        if self._space.has_open_sides and self._elite and self.num_tell >= self._next_check:
            self._check_interval *= CHECK_SPACING
            self._next_check = self.num_tell + self._check_interval
            if self._space.widen_if_pressed(self._elite[0].candidate):
                self._search = None

    def _identify(self, candidate: Any) -> tuple[Ticket, Floats]:
        """A ticket serves once, and only for the search that issued it."""
        owner, ticket, x = candidate._meta.pop(self._ticket_key, (None, None, None))
        if owner == (candidate.uid, self._n_searches):
            return ticket, x
        return NO_TICKET, self._space.point(candidate)

    def _padded(self, g: list[float]) -> list[float]:
        """A constraint that was not reported counts as satisfied."""
        return g + [0.0] * (self._n_constraints - len(g))

    def _current_search(self) -> Singles[tuple[Floats, ...], Floats]:
        """Made at first use, since users seed after construction, and anew if the space changed."""
        if self._search is None:
            left = (self.budget or 0) - self.num_tell
            known = [told for told in self._elite if told.violation < math.inf]
            core = self.core_class(
                self._space.box,
                budget=int(left) + len(known) if left >= 1 else None,
                seed=int(self._rng.randint(2**31)),
                x0=None if self.num_ask else self._space.x0,
                **option_values(self, self.core_class.options_class),
            )
            if known:
                core.tell(
                    [self._space.point(told.candidate) for told in known],
                    [told.loss for told in known],
                    [self._padded(told.g) for told in known],
                )
            self._search = Singles(driver_of(core), self._space.decode, np.array)
            self._n_searches += 1
        return self._search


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

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Configured):
            return NotImplemented
        return (self._OptimizerClass, self._config) == (other._OptimizerClass, other._config)
