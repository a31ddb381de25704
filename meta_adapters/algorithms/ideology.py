"""The Ideology Algorithm, with a shrinking radius as an interpretation.

T. T. Huan, A. J. Kulkarni, J. Kanesan, J. H. Chuah and A. Abraham, "Ideology algorithm: a
socio-inspired optimization methodology", Neural Computing and Applications, 2016.
"""

import math
from typing import Annotated, Literal

import numpy as np

from meta_adapters.algorithms.population import PopulationSearch
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.batch import NONE
from meta_adapters.core.checks import MAX_POP_SIZE, check_batch_size, check_optional_int
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import Between, Options, configurable
from meta_adapters.core.points import Points, place_in_group
from meta_adapters.core.search import Plan, Told

PAPER_ITERATIONS = 30
PAPER_ITERATION_COST = 870
SMALLEST_PARTY = 3  # A party of this size loses no deserter.


@configurable
class IdeologyOptions(Options):
    """Options:
    pop_size: All members together. The paper's 150, or fewer where the budget would not
        pay for 30 iterations.
    parties: P. The paper's 5, or fewer in a small population.
    radius: "shrinking" is our interpretation: the search radius falls from a party's slab
        width to `reduction` times that. "fixed" is the paper read literally, at `reduction`
        times the width throughout, and barely leaves its first sample.
    reduction: R.
    desertion: T, as a share of a party's spread. The worst member deserts when it trails
        the second worst by at least this much.
    """

    pop_size: int | None = None
    parties: Annotated[int | None, Between(2, 100)] = None
    radius: Literal["shrinking", "fixed"] = "shrinking"
    reduction: Annotated[float, Between(0, 1, above=True)] = 1e-6
    desertion: Annotated[float, Between(0)] = 0.1

    def _check_options(self) -> None:
        super()._check_options()
        check_optional_int("pop_size", self.pop_size, 2 * (self.parties or 2), MAX_POP_SIZE)


class IdeologySearch(PopulationSearch[IdeologyOptions]):
    # Members are kept sorted by party, then by rank. A ticket's member is the party of an
    # ordinary trial, and P + party for a leader's.

    def _configure_run(self) -> int:
        affordable = self._horizon / PAPER_ITERATIONS
        rough_size = self.options.pop_size or affordable / 4
        parties = self.options.parties or min(5, max(2, round(math.sqrt(rough_size))))
        party_size = min(30, max(2, round(affordable / (parties + 1) / parties + 1)))
        size = self.options.pop_size or party_size * parties
        self._cost = 3 * parties + (size - parties) * (parties + 1)
        check_batch_size(f"pop_size={size}, parties={parties}", self._cost, self._space.dim)
        self._n_parties = parties
        self._party = np.arange(size) * parties // size
        self._rate = shrink_rate(self.options.reduction, self._horizon, self._cost, self._space.dim)
        self._iteration = 0.0
        self.generation_size = self._cost
        return size

    def _first_sample(self) -> Floats:
        """Party p starts in the p-th slab along the box's diagonal."""
        within = self._rng.random((self._size, self._space.dim))
        return self._space.from_unit((self._party[:, None] + within) / self._n_parties)

    def _begin(self) -> None:
        self._rank_parties()

    def _rank_parties(self) -> None:
        order = np.lexsort((self._members.f, self._members.cv, self._party))
        self._members, self._party = self._members[order], self._party[order]
        self._leaders = self._party.searchsorted(np.arange(self._n_parties))

    def _near(self, centres: Ints, rng: Rng) -> Floats:
        fixed = self.options.radius == "fixed"
        share = self.options.reduction if fixed else self._rate**self._iteration
        half = share / self._n_parties * self._space.width
        if self._space.has_integers:  # Below a radius of 1/2 an integer could never change.
            half = np.maximum(half, self._space.integer * (0.5 + 0.5 / max(2, self._space.dim)))
        steps = rng.uniform(-1.0, 1.0, (len(centres), self._space.dim))
        return self._members.x[centres] + steps * half

    def _propose(self) -> Plan:
        parties, leaders = self._n_parties, self._leaders
        worst = np.append(leaders[1:], self._size) - 1
        leaving = deserts(self._members.merit(), leaders, worst, self.options.desertion)
        self._ordinary = np.ones(self._size, bool)
        self._ordinary[leaders] = self._ordinary[worst[leaving]] = False
        ordinary = np.flatnonzero(self._ordinary)
        self._deserters = worst[leaving]

        overall = leaders[self._members.key[leaders].argmin()]
        centres = np.empty((len(ordinary), parties + 1), np.intp)
        centres[:, 0], centres[:, 1:] = ordinary, leaders
        leader_centres = [leaders, leaders + 1, np.full(parties, overall)]
        leader_labels = np.arange(3 * parties) % parties + parties
        return Plan(
            self._near(np.concatenate([*leader_centres, centres.ravel()]), self._rng),
            np.concatenate([leader_labels, self._party[ordinary].repeat(parties + 1)]),
        )

    def _propose_spare(self, n: int, rng: Rng) -> Plan:
        member = rng.integers(self._size, size=n)
        choice = rng.integers(self._n_parties + 1, size=n)
        leader = self._leaders[choice % self._n_parties]
        centres = np.where(choice == self._n_parties, member, leader)
        return Plan(self._near(centres, rng), self._party[member])

    def _select(self, told: Told) -> None:
        parties, rng = self._n_parties, self._rng
        label = told.member % (2 * parties)
        if not told.whole:
            label = np.where(told.member == NONE, rng.integers(parties, size=len(label)), label)
        by_leader = label >= parties
        if by_leader.any():
            trials, party = told.points[by_leader], label[by_leader] - parties
            pick = rank_roulette(trials, party, rng)
            self._replace_if_better(trials[pick], self._leaders[party[pick]], ties=True)
        self._refill(told.points[~by_leader], label[~by_leader])
        moves = rng.integers(1, parties, len(self._deserters))
        self._party[self._deserters] = (self._party[self._deserters] + moves) % parties
        self._rank_parties()

        n_trials = np.count_nonzero((told.member != NONE) & (told.points.cv < np.inf))
        self._iteration += n_trials / self._cost
        # One iteration's grace lets a run that is timed to the budget end at its finest radius.
        spent = bool(self._rate ** (self._iteration - 2) < self.options.reduction)
        self._end_generation(spent and self.options.radius == "shrinking")

    def _refill(self, trials: Points, party: Ints) -> None:
        """A party's ordinary places go to the best of their holders and its trials."""
        seats = self._party[self._ordinary]
        pool = Points.join([self._members[self._ordinary], trials])
        pool_party = np.concatenate([seats, party])
        order = np.lexsort((pool.f, pool.cv, pool_party))
        pool_party = pool_party[order]
        places = np.bincount(seats, minlength=self._n_parties)
        self._members[self._ordinary] = pool[order[place_in_group(pool_party) < places[pool_party]]]


@configurable
class IdeologyAlgorithm(IdeologyOptions, Optimizer):
    """Ideology Algorithm: parties whose members search near themselves and near all leaders."""

    options_class = IdeologyOptions
    search_class = IdeologySearch
    revision = 1


def shrink_rate(reduction: float, horizon: int, cost: int, dim: int) -> float:
    """q: reaches `reduction` at the horizon, unless that is faster than the parties can follow."""
    iterations = max(2.0, horizon / cost)
    followable = 3 / dim * min(1.0, cost / PAPER_ITERATION_COST) ** (1 / 3)
    return math.exp(max(math.log(reduction) / (iterations - 1), -followable))


def deserts(merit: Floats, leaders: Ints, worst: Ints, threshold: float) -> Bools:
    """For each party, whether its worst member leaves."""
    trailing = merit[worst] - merit[worst - 1] >= threshold * (merit[worst] - merit[leaders])
    return trailing & (worst - leaders >= SMALLEST_PARTY)


def rank_roulette(trials: Points, party: Ints, rng: Rng) -> Ints:
    """One row per party present: its best, second or third trial, with odds 3:2:1."""
    order = np.lexsort((trials.f, trials.cv, party))
    first = np.flatnonzero(place_in_group(party[order]) == 0)
    last = np.append(first[1:], len(order)) - 1
    draws = rng.random(len(first))
    rows: Ints = order[np.minimum(first + (draws >= 1 / 2) + (draws >= 5 / 6), last)]
    return rows
