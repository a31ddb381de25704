"""The One-Dimensional Subspaces Optimization Algorithm, in lock-step rounds.

G. B. Díaz-Cortés and R. Luna-García, "A novel evolutionary algorithm: One-dimensional
subspaces optimization algorithm (1D-SOA)", Symmetry, 2023.
"""

from typing import Literal

import numpy as np

from meta_adapters.algorithms.population import PopulationSearch
from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.checks import (
    MAX_POP_SIZE,
    check_batch_size,
    check_choice,
    check_optional_int,
    check_real,
)
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import UPDATING, Options, Updating, configurable
from meta_adapters.core.points import best_per_group
from meta_adapters.core.ranking import gaps
from meta_adapters.core.search import Plan, Told

PAPER_PROBES = 5
PAPER_PATIENCE = 20
STEP_FACTORS = np.array([-0.5, 0.5, 1.0])  # After a failure, a weak gain and a strong one.
FEWEST_GENERATIONS = 3.5
DEFAULT_PROBE_VALUES = 4_000_000  # Defaults keep a probe round below this many coordinates.


@configurable
class SOA1DOptions(Options):
    """Options:
    pop_size: N. The paper's max(10, D), or fewer where the budget is short.
    wide_step: σ of the wide neighbourhood (C_neigh), as a share of each range.
    narrow_step: σ of the narrow neighbourhood (C_neighl), likewise.
    wide_probability: How often a particle takes the wide neighbourhood.
    probe_coordinates: Coordinates probed before a line search. The paper's 0.2·D, or fewer
        where the budget is short.
    probes: Probes on each side along a coordinate. The paper's 5, or fewer likewise.
    patience: Weak steps in a row that end a line search. The paper's 20, or fewer likewise.
    min_gain: ε. A step that gains less is weak, and halves the step length.
    cross_probability: The probability of a semi-cross after a line search.
    recombination_share: The share of worst particles that try a recombination.
    recombination: Whether they move "away" from the best, as printed, or "toward" it.
    mode: In "paper" mode probes never move a particle, step factors compound, and a line
        search may take 1,000 steps instead of 50.
    updating: "deferred" moves all particles in lock step; "immediate" is the paper's order.
    """

    pop_size: int | None = None
    wide_step: float = 0.5
    narrow_step: float = 0.25
    wide_probability: float = 0.1
    probe_coordinates: int | None = None
    probes: int | None = None
    patience: int | None = None
    min_gain: float = 0.01
    cross_probability: float = 0.2
    recombination_share: float = 0.2
    recombination: Literal["away", "toward"] = "away"
    mode: Literal["practical", "paper"] = "practical"
    updating: Updating = "deferred"

    def _check_options(self) -> None:
        check_optional_int("pop_size", self.pop_size, 1, MAX_POP_SIZE)
        check_real("wide_step", self.wide_step, 0, above=True)
        check_real("narrow_step", self.narrow_step, 0, above=True)
        check_real("wide_probability", self.wide_probability, 0, 1)
        check_optional_int("probe_coordinates", self.probe_coordinates, 1)
        check_optional_int("probes", self.probes, 1, 1000)
        check_optional_int("patience", self.patience, 1)
        check_real("min_gain", self.min_gain, 0)
        check_real("cross_probability", self.cross_probability, 0, 1)
        check_real("recombination_share", self.recombination_share, 0, 1)
        check_choice("recombination", self.recombination, ("away", "toward"))
        check_choice("mode", self.mode, ("practical", "paper"))
        check_choice("updating", self.updating, UPDATING)


class SOA1DSearch(PopulationSearch[SOA1DOptions]):
    # The cohort, all particles or one, goes through the stages probe, line and exchange.

    def _configure_run(self) -> int:
        dim = self._space.dim
        self._searches_per_generation = max(1, round(dim / 2))
        coordinates = max(1, round(0.2 * dim))
        search_cost = 2 * PAPER_PROBES * coordinates + PAPER_PATIENCE
        searches = FEWEST_GENERATIONS * max(5, self._searches_per_generation)
        scales_down = self.options.mode != "paper"
        affordable = round(self._horizon / (searches * search_cost)) if scales_down else dim + 10
        fitting = DEFAULT_PROBE_VALUES // (2 * PAPER_PROBES * coordinates * dim)
        fewest = 3 if dim <= 10 and self._horizon >= 1000 else 1
        size = self.options.pop_size or max(fewest, min(max(10, dim), affordable, fitting))

        # A short budget shortens each search, so that every coordinate still gets its turn.
        share = min(1.0, self._horizon / (size * searches * search_cost)) if scales_down else 1.0
        share = 1.0 if share > 0.9 else share
        fitting = DEFAULT_PROBE_VALUES // (2 * PAPER_PROBES * size * dim)
        default_coordinates = max(1, min(int(coordinates * share), fitting))
        self._n_coordinates = min(dim, self.options.probe_coordinates or default_coordinates)
        probe_budget = share * coordinates / self._n_coordinates
        self._n_probes = self.options.probes or max(1, round(PAPER_PROBES * min(1.0, probe_budget)))
        self._patience_steps = self.options.patience or max(3, round(PAPER_PATIENCE * share))
        points = size * self._n_coordinates * 2 * self._n_probes
        check_batch_size(f"pop_size={size}, probes={self._n_probes}", points, dim)
        self.generation_size = points + size * self._patience_steps
        is_short = share < 1 or affordable < max(10, dim)
        self._visits = np.zeros((size, dim)) if is_short else None
        self._stage = "probe"
        self._search = 0
        self._cohort = np.arange(size if self.options.updating == "deferred" else 1)
        return size

    def _propose(self) -> Plan:
        if self._stage == "line":
            return self._line_steps()
        return self._exchange if self._stage == "exchange" else self._probes()

    def _propose_spare(self, n: int, rng: Rng) -> Plan:
        """Single probes of the better of two random particles, at lengths down to 1e-4 σ."""
        a, b = rng.integers(self._size, size=(2, n))
        member = np.where(self._members.key[a] < self._members.key[b], a, b)
        axis = rng.integers(self._space.dim, size=n)
        step = self.options.narrow_step * rng.standard_normal(n) * 1e-4 ** (rng.random(n) ** 2)
        return Plan(self._moved(member, axis, step * self._space.width[axis]), member)

    def _moved(self, member: Ints, axis: Ints, step: Floats) -> Floats:
        x = self._members.x.take(member, axis=0)
        x.ravel()[np.arange(0, x.size, x.shape[1]) + axis] += step
        return x

    def _probes(self) -> Plan:
        """x ± jΔ for j = 1 … probes, along some random coordinates of each particle."""
        rng, cohort, n = self._rng, self._cohort, len(self._cohort)
        if self._search == 0:
            wide = rng.random(n) < self.options.wide_probability
            sigma = np.where(wide, self.options.wide_step, self.options.narrow_step)
            self._base_step = sigma * np.abs(rng.standard_normal(n))
        self._delta = self._base_step * rng.random(n)
        if self.options.mode == "paper":
            self._base_step = self._delta
        priority = rng.random((n, self._space.dim))
        if self._visits is not None:  # The least searched coordinates come first.
            priority += self._visits[cohort]
        axis = priority.argsort(axis=1)[:, : self._n_coordinates].repeat(2 * self._n_probes)
        particle = np.arange(n).repeat(self._n_coordinates * 2 * self._n_probes)
        multiples = np.arange(1, self._n_probes + 1)
        multiple = np.tile(np.concatenate([multiples, -multiples]), n * self._n_coordinates)
        step: Floats = self._delta[particle] * self._space.width[axis]
        if self._space.has_integers:
            step = np.maximum(step, self._space.integer[axis])
        self._probed = (axis, np.sign(multiple) * step)
        member = cohort[particle]
        return Plan(self._moved(member, axis, step * multiple), member, strict=True)

    def _choose_lines(self, told: Told) -> None:
        """Each particle's best probe gives the coordinate and the sign of its line search."""
        probes, member = told.planned, told.member[: len(told.slot)] % self._size
        best = best_per_group(probes, member)
        if self.options.mode != "paper":
            self._replace_if_better(probes[best], member[best])
        self._active = member[best]
        self._axis, self._step = self._probed[0][told.slot[best]], self._probed[1][told.slot[best]]
        if self._visits is not None:
            self._visits[self._active, self._axis] += 1
        self._searched_axes = self._axis
        self._weak = np.zeros(len(best), np.intp)
        self._steps_left = 1000 if self.options.mode == "paper" else 50
        self._stage = "line" if len(best) else "exchange"

    def _line_steps(self) -> Plan:
        return Plan(self._moved(self._active, self._axis, self._step), self._active, strict=True)

    def _advance_lines(self, told: Told) -> None:
        """Keep a better step and reverse a worse one; halve it unless it gained `min_gain`."""
        members, active = self._members, self._active
        trials = told.points
        if not told.whole:  # A missing result counts as a failed step.
            trials = members[active]
            trials[told.slot] = told.planned
        held, key = members.key.take(active), trials.key
        better = key < held
        wins = better.nonzero()[0]
        members.table[active.take(wins)] = trials.table.take(wins, axis=0)
        strong = better & (gaps(held, key) >= self.options.min_gain)
        self._step *= STEP_FACTORS.take(better.view(np.int8) + strong)
        self._weak += 1
        self._weak[strong] = 0
        self._steps_left -= 1
        going = self._weak < self._patience_steps
        n_going = np.count_nonzero(going)
        if not (n_going and self._steps_left):
            self._stage = "exchange"
        elif n_going < len(active):
            self._active, self._axis = active[going], self._axis[going]
            self._step, self._weak = self._step[going], self._weak[going]

    def _exchanges(self) -> Plan:
        """Semi-cross and recombination trials for the worst particles."""
        rng, x, order = self._rng, self._members.x, self._members.order()
        best, worst_first = x[order[0]], order[:0:-1]
        axes = self._searched_axes[
            rng.random(len(self._searched_axes)) < self.options.cross_probability
        ]
        takers = worst_first[: self._size // 2]
        taker, axis = np.tile(takers, len(axes)), axes.repeat(len(takers))
        crossed = x[taker]
        crossed[np.arange(len(taker)), axis] = best[axis]
        differs = x[taker, axis] != best[axis]

        movers = worst_first[: round(self.options.recombination_share * self._size)]
        pull = rng.random((len(movers), 1)) * (
            -1.0 if self.options.recombination == "away" else 1.0
        )
        recombined = x[movers] + pull * (best - x[movers])
        return Plan(
            np.concatenate([crossed[differs], recombined]),
            np.concatenate([taker[differs], movers]),
            strict=True,
        )

    def _next_search(self) -> None:
        self._stage = "probe"
        self._search = (self._search + 1) % self._searches_per_generation
        if self._search == 0 and self.options.updating == "immediate":
            self._cohort = (self._cohort + 1) % self._size
        self._end_generation()

    def _select(self, told: Told) -> None:
        if self._stage == "exchange":
            self._take_in(told.points, told.member)
            self._next_search()
            return
        if self._stage == "probe":
            self._choose_lines(told)
        else:
            self._advance_lines(told)
        if not told.whole:
            self._take_in(told.extras, told.member[len(told.slot) :])
        if self._stage == "exchange":
            self._exchange: Plan = self._exchanges()
            if not len(self._exchange.x):
                self._next_search()


@configurable
class SOA1D(SOA1DOptions, Optimizer):
    """1D-SOA: particles probe along the axes, search the best line, and share coordinates."""

    options_class = SOA1DOptions
    search_class = SOA1DSearch
    revision = 1
