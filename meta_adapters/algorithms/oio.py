"""Optics Inspired Optimization and its rotation-based and combined variants.

A. Husseinzadeh Kashan, "A new metaheuristic for optimization: Optics inspired optimization
(OIO)", Computers & Operations Research, 2015.
"""

from typing import Annotated, ClassVar

import numpy as np

from meta_adapters.algorithms import mirror
from meta_adapters.algorithms.population import PopulationSearch, scaled_size
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.checks import MAX_POP_SIZE, check_batch_size
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import Between, Options, Reference, Updating, configurable
from meta_adapters.core.points import HUGE
from meta_adapters.core.search import Plan, Told


@configurable
class OIOOptions(Options):
    """Options:
    pop_size: NO. The paper's 40, or fewer below 10,000 evaluations.
    mates: K, the number of images averaged into one trial.
    first_group: The share of members that change one coordinate per trial. The default is
        1/2 for OIO and 1/3 for ROIO and COIO.
    changes: c, the coordinates that the second group changes. The default is all, and only
        then are its images perturbed.
    perturbation: Whether the second group's images are perturbed.
    aberration_correction: Whether spherical aberration is corrected.
    transfer: Whether, every NO generations, members copy coordinates from better ones.
    transfer_rate: The probability that a transfer copies a coordinate.
    updating: "deferred" builds a generation at once; "immediate" is the paper's order.
    """

    pop_size: Annotated[int | None, Between(2, MAX_POP_SIZE)] = None
    mates: Annotated[int, Between(1, 100)] = 1
    first_group: Annotated[float | None, Between(0, 1)] = None
    changes: Annotated[int | None, Between(1)] = None
    perturbation: bool = True
    aberration_correction: bool = True
    transfer: bool = False
    transfer_rate: Annotated[float, Between(0, 1, above=True)] = 0.1
    updating: Updating = "deferred"


@configurable
class ROIOOptions(OIOOptions):
    """Further option:
    reference: The point that reflections turn about: the "origin", as published, or the
        population's "best" or "mean", which make the search translation invariant.
    """

    reference: Reference = "origin"


class OIOSearch(PopulationSearch[OIOOptions]):
    _default_first_group: ClassVar[float] = 1 / 2

    def _configure_run(self) -> int:
        size = self.options.pop_size or scaled_size(self._horizon, 6, 40)
        mates, share = self.options.mates, self.options.first_group
        check_batch_size(f"pop_size={size}, mates={mates}", size * mates, self._space.dim)
        share = self._default_first_group if share is None else share
        self._everyone = np.arange(size)
        self._in_second_group = self._everyone >= round(share * size)
        self._same_group = np.array([~self._in_second_group, self._in_second_group], float)
        self._pool_start = self._in_second_group * size
        self._turn = 0
        self._age = 0
        self._transferring = False
        self.generation_size = size
        return size

    def _begin(self) -> None:
        merit = self._members.merit()
        self._infinity = mirror.first_infinity(merit[np.abs(merit) < HUGE])

    def _propose(self) -> Plan:
        if self._transferring:
            return self._transfers()
        member = self._everyone
        if self.options.updating == "immediate":
            member = member[self._turn : self._turn + 1]
            self._turn = (self._turn + 1) % self._size
        plan, grown = self._trials(member, self._rng)
        if grown is not None:
            self._infinity = float(grown.max())
        return plan

    def _propose_spare(self, n: int, rng: Rng) -> Plan:
        return self._trials(rng.integers(self._size, size=n), rng)[0]

    def _trials(self, member: Ints, rng: Rng) -> tuple[Plan, Floats | None]:
        """One trial per entry of `member`, and the grown values of d, if any."""
        x, merit, dim = self._members.x.copy(), self._members.merit(), self._space.dim
        mates, changes = self.options.mates, self.options.changes or dim
        own = member.repeat(mates) if mates > 1 else member  # One entry per image.
        second = self._in_second_group[own]
        draws = rng.random((7, len(own)))
        mate, gap = self._choose_mates(own, second, merit, draws[0], rng)

        own_x, mate_x = x.take(own, axis=0), x.take(mate, axis=0)
        offset = own_x - mate_x
        height = np.sqrt(np.vecdot(offset, offset))
        z, grown = mirror.magnification(
            gap, height, self._infinity, draws[1:3], self.options.aberration_correction
        )
        image = mate_x - z[:, None] * self._direction(own_x, mate_x, offset, height, rng)

        if self.options.perturbation and changes >= dim:
            perturbed = second & (draws[3] >= self._progress())
            image += (height * (draws[4] - 0.5) * perturbed)[:, None]
        if mates > 1:
            shares = draws[5].reshape(-1, 1, mates)
            image = (shares @ image.reshape(-1, mates, dim))[:, 0] / shares.sum(axis=2)
            own_x, second = own_x[::mates], second[::mates]

        if changes >= dim:
            single = (draws[6, ::mates] * dim).astype(np.intp) + np.arange(0, image.size, dim)
            changed: Bools = second.repeat(dim).reshape(-1, dim)
            changed.put(single, True)
        else:
            changed = mirror.random_coordinates(np.where(second, changes, 1), dim, rng)
        trial = np.where(changed, image, own_x)
        x = self._space.redraw_outside(trial, rng)
        return Plan(x, member, inside=x is trial and not self._space.has_integers), grown

    def _choose_mates(
        self, own: Ints, second: Bools, merit: Floats, draws: Floats, rng: Rng
    ) -> tuple[Ints, Floats]:
        """A mate from each member's group or the best member, and the gap f(O) − f(F)."""
        weights, own_merit, best = fitness(merit), merit[own], merit.argmin()
        wheels = self._same_group * weights
        wheels[0, best] = wheels[1, best] = weights[best]
        mate = mirror.roulette_of_others(wheels, own, self._pool_start[own], draws)
        gap = own_merit - merit[mate]
        if np.count_nonzero(gap) < len(gap):  # A mate must differ in value: draw those again.
            pools = self._same_group > 0
            pools[:, best] = True
            eligible = pools.take(second, axis=0) & (merit != own_merit[:, None])
            again = mirror.roulette(weights, eligible, own, rng.random((len(own), 1)))
            mate = np.where(gap == 0, again[:, 0], mate)
            gap = own_merit - merit[mate]
        return mate, gap

    def _direction(
        self, own_x: Floats, mate_x: Floats, offset: Floats, height: Floats, rng: Rng
    ) -> Floats:
        """v, a row per image. `offset` is O − F and `height` its length."""
        return offset

    def _transfers(self) -> Plan:
        """Every member that has a better one copies some coordinates from a random such one."""
        members, rng = self._members, self._rng
        order = members.order()
        n_better = members.key[order].searchsorted(members.key)
        member = np.flatnonzero(n_better)
        donor = order[rng.integers(n_better[member])]
        copied = rng.random((len(member), self._space.dim)) < self.options.transfer_rate
        moved = copied.any(axis=1)
        if not moved.any():
            self._transferring = False
            return self._propose()
        return Plan(np.where(copied, members.x[donor], members.x[member])[moved], member[moved])

    def _select(self, told: Told) -> None:
        if self._transferring:  # A transfer is unconditional, but a failure is no place to be.
            self._transferring = False
            planned, n = told.planned, len(told.slot)
            usable = planned.cv < np.inf
            self._members[told.member[:n][usable] % self._size] = planned[usable]
            self._take_in(told.extras, told.member[n:])
            return
        if told.whole:
            self._replace_if_better(told.points, told.member)
        else:
            self._take_in(told.points, told.member)
        if self._turn == 0:
            self._age += 1
            self._transferring = self.options.transfer and self._age % self._size == 0
            self._end_generation()


class ROIOSearch(OIOSearch):
    options: ROIOOptions
    _default_first_group = 1 / 3

    def _direction(
        self, own_x: Floats, mate_x: Floats, offset: Floats, height: Floats, rng: Rng
    ) -> Floats:
        reference = self._reference_point(self.options.reference)
        if reference is not None:
            own_x, mate_x = own_x - reference, mate_x - reference
        return rotated_direction(own_x, mate_x, offset, height)


class COIOSearch(ROIOSearch):
    def _direction(
        self, own_x: Floats, mate_x: Floats, offset: Floats, height: Floats, rng: Rng
    ) -> Floats:
        rotated = super()._direction(own_x, mate_x, offset, height, rng)
        rotated += rng.random((len(height), 1)) * (offset - rotated)
        return rotated


@configurable
class OIO(OIOOptions, Optimizer):
    """Optics Inspired Optimization: a trial is a member's image in a mirror at its mate."""

    options_class: ClassVar[type[Options]] = OIOOptions
    search_class = OIOSearch
    revision = 1


@configurable
class ROIO(ROIOOptions, OIO):
    """Rotation-based OIO: the image moves along the mate's reflection across the member."""

    options_class = ROIOOptions
    search_class = ROIOSearch
    revision = 1


@configurable
class COIO(ROIO, ROIOOptions):
    """Combined OIO: each image takes a random blend of OIO's and ROIO's directions."""

    options_class = ROIOOptions
    search_class = COIOSearch
    revision = 1


def fitness(f: Floats) -> Floats:
    """The roulette weight: 1/(1 + f) for f ≥ 0, else 1 + |f|."""
    if f[f.argmin()] >= 0:
        return np.reciprocal(1.0 + f)
    size: Floats = 1.0 + np.abs(f)
    np.putmask(size, f >= 0, np.reciprocal(size))
    return size


def rotated_direction(own_x: Floats, mate_x: Floats, offset: Floats, height: Floats) -> Floats:
    """Eq. 13: length H along the part of F perpendicular to O; O − F where there is none."""
    along = np.vecdot(mate_x, own_x)
    share = along / np.vecdot(own_x, own_x)
    across = mate_x - share[:, None] * own_x
    squared = np.vecdot(across, across)
    direction: Floats = (height / np.sqrt(squared))[:, None] * across
    # What is left of a parallel F is round-off, and points nowhere.
    defined = squared > 1e-28 * share * along
    if np.count_nonzero(defined) < defined.size:
        return np.where(defined[:, None], direction, offset)
    return direction
