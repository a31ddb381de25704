"""The One-to-One-Based Optimizer.

M. Dehghani, E. Trojovská, P. Trojovský and O. P. Malik, "OOBO: A new metaheuristic algorithm
for solving optimization problems", Biomimetics, 2023.
"""

from typing import Annotated

import numpy as np

from meta_adapters.algorithms.population import PopulationSearch, scaled_size
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.checks import MAX_POP_SIZE
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import Between, Options, Reference, Updating, configurable
from meta_adapters.core.search import Plan, Told


@configurable
class OOBOOptions(Options):
    """Options:
    pop_size: N. The paper's 30, or fewer below 10,000 evaluations.
    updating: "deferred" builds a generation at once; "immediate" is the paper's order.
    reference: The point that moves contract toward: the "origin", as published, or the
        population's "best" or "mean", which make the search translation invariant.
    """

    pop_size: Annotated[int | None, Between(2, MAX_POP_SIZE)] = None
    updating: Updating = "deferred"
    reference: Reference = "origin"


class OOBOSearch(PopulationSearch[OOBOOptions]):
    def _configure_run(self) -> int:
        size = self.options.pop_size or scaled_size(self._horizon, 6, 30)
        self._everyone = self._guides = np.arange(size)
        self._turn = 0
        self.generation_size = size
        return size

    def _propose(self) -> Plan:
        if self._turn == 0:
            self._guides = derangement(self._size, self._rng)
        if self.options.updating == "deferred":
            return self._trials(self._everyone, self._guides, self._rng)
        turn = slice(self._turn, self._turn + 1)
        self._turn = (self._turn + 1) % self._size
        return self._trials(self._everyone[turn], self._guides[turn], self._rng)

    def _propose_spare(self, n: int, rng: Rng) -> Plan:
        member = rng.integers(self._size, size=n)
        return self._trials(member, (member + rng.integers(1, self._size, n)) % self._size, rng)

    def _trials(self, member: Ints, guide: Ints, rng: Rng) -> Plan:
        own, guides = self._members.take(member), self._members.take(guide)
        draws = rng.random((len(member), self._space.dim + 1))
        x, guide_x = own.x, guides.x
        reference = self._reference_point(self.options.reference)
        position = x if reference is None else x - reference
        step = guided_step(position, guide_x - x, guides.key < own.key, draws[:, 0] < 0.5)
        return Plan(x + draws[:, 1:] * step, member)

    def _select(self, told: Told) -> None:
        if told.whole:
            self._replace_if_better(told.points, told.member, ties=True)
        else:
            self._take_in(told.points, told.member, ties=True)
        if self._turn == 0:
            self._end_generation()


@configurable
class OOBO(OOBOOptions, Optimizer):
    """One-to-One-Based Optimizer: each member is guided by exactly one other."""

    options_class = OOBOOptions
    search_class = OOBOSearch
    revision = 1


def guided_step(x: Floats, to_guide: Floats, guide_is_better: Bools, doubled: Bools) -> Floats:
    """Eq. 10 without r: guide − I·x toward a better guide, else x − guide. I = 2 if `doubled`."""
    return np.where(guide_is_better[:, None], to_guide - doubled[:, None] * x, -to_guide)


def derangement(n: int, rng: Rng) -> Ints:
    """Eq. 9: a uniform permutation with no fixed point."""
    identity = np.arange(n)
    guides = identity.copy()
    while np.count_nonzero(guides == identity):
        rng.shuffle(guides)
    return guides
