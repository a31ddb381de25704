"""The One-Dimensional Subspaces Optimization Algorithm, in lock-step rounds.

G. B. Díaz-Cortés and R. Luna-García, "A novel evolutionary algorithm: One-dimensional
subspaces optimization algorithm (1D-SOA)", Symmetry, 2023.
"""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from meta_adapters.algorithms.population import PopulationSearch
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.checks import MAX_POP_SIZE, check_batch_size
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import Between, Options, Updating, configurable
from meta_adapters.core.points import best_per_group
from meta_adapters.core.ranking import gaps
from meta_adapters.core.search import Context, Plan, Told

PAPER_PROBES = 5
PAPER_PATIENCE = 20
FEWEST_GENERATIONS = 3.5
DEFAULT_PROBE_VALUES = 4_000_000  # Defaults keep a probe round below this many coordinates.
REMEMBERED_SEARCHES = 10  # Real points hardly recur after longer than this.
REMEMBERED_INTEGER_POINTS = 50_000  # These recur from run to run.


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
    mode: In "paper" mode probes never move a particle, step factors compound, a line
        search may take 1,000 steps instead of 50, and known points are evaluated again.
    updating: "deferred" moves all particles in lock step; "immediate" is the paper's order.
    """

    pop_size: Annotated[int | None, Between(1, MAX_POP_SIZE)] = None
    wide_step: Annotated[float, Between(0, above=True)] = 0.5
    narrow_step: Annotated[float, Between(0, above=True)] = 0.25
    wide_probability: Annotated[float, Between(0, 1)] = 0.1
    probe_coordinates: Annotated[int | None, Between(1)] = None
    probes: Annotated[int | None, Between(1, 1000)] = None
    patience: Annotated[int | None, Between(1)] = None
    min_gain: Annotated[float, Between(0)] = 0.01
    cross_probability: Annotated[float, Between(0, 1)] = 0.2
    recombination_share: Annotated[float, Between(0, 1)] = 0.2
    recombination: Literal["away", "toward"] = "away"
    mode: Literal["practical", "paper"] = "practical"
    updating: Updating = "deferred"


@dataclass(slots=True)
class Line:
    """One particle's line search. Plain numbers let it pass over known points at little cost."""

    step: float
    lower: float
    upper: float
    integer: bool
    seen: set[float]
    weak: int = 0


class SOA1DSearch(PopulationSearch[SOA1DOptions]):
    # The cohort, all particles or one, goes through the stages probe, line and exchange. Each
    # round is planned as the last one ends, so that one with no new point can be passed over.

    def __init__(self, options: SOA1DOptions, context: Context) -> None:
        self._practical = options.mode == "practical"
        self._tried: set[int] = set()  # It outlives a restart, which may end at the same optimum.
        super().__init__(options, context)

    def _configure_run(self) -> int:
        options, dim = self.options, self._space.dim
        self._searches_per_generation = max(1, round(dim / 2))
        coordinates = max(1, round(0.2 * dim))
        search_cost = 2 * PAPER_PROBES * coordinates + PAPER_PATIENCE
        particle_cost = FEWEST_GENERATIONS * max(5, self._searches_per_generation) * search_cost
        affordable = round(self._horizon / particle_cost) if self._practical else math.inf
        fitting = DEFAULT_PROBE_VALUES // (2 * PAPER_PROBES * dim)
        fewest = 3 if dim <= 10 and self._horizon >= 1000 else 1
        most = min(max(10, dim), affordable, fitting // coordinates)
        size = options.pop_size or max(fewest, int(most))

        # A short budget shortens each search, so that every coordinate still gets its turn.
        share = self._horizon / (size * particle_cost)
        share = share if self._practical and share <= 0.9 else 1.0
        default_coordinates = max(1, min(int(coordinates * share), fitting // size))
        self._n_coordinates = min(dim, options.probe_coordinates or default_coordinates)
        probe_share = min(1.0, share * coordinates / self._n_coordinates)
        probes = options.probes or max(1, round(PAPER_PROBES * probe_share))
        self._patience_steps = options.patience or max(3, round(PAPER_PATIENCE * share))
        points = size * self._n_coordinates * 2 * probes
        check_batch_size(f"pop_size={size}, probes={probes}", points, dim)
        self._multiples = np.outer([1, -1], np.arange(1, probes + 1)).ravel()
        self.generation_size = points + size * self._patience_steps
        is_short = share < 1 or affordable < max(10, dim)
        self._visits = np.zeros((size, dim)) if is_short else None
        self._search = self._idle_searches = 0
        self._cohort = np.arange(size if options.updating == "deferred" else 1)
        return size

    def _begin(self) -> None:
        self._probe()
        self._skip_empty_rounds()

    def _propose(self) -> Plan:
        return self._next

    def _propose_spare(self, n: int, rng: Rng) -> Plan:
        """Single probes of the better of two random particles, at lengths down to 1e-4 σ."""
        space, (a, b) = self._space, rng.integers(self._size, size=(2, n))
        member = np.where(self._members.key[a] < self._members.key[b], a, b)
        axis = rng.integers(space.dim, size=n)
        step = self.options.narrow_step * rng.standard_normal(n) * 1e-4 ** (rng.random(n) ** 2)
        step = np.copysign(np.maximum(np.abs(step) * space.width[axis], space.integer[axis]), step)
        here = self._members.x[member, axis]
        blocked = here == np.where(step < 0, space.lower[axis], space.upper[axis])
        return Plan(self._moved(member, axis, here + np.where(blocked, -step, step)), member)

    def _select(self, told: Told) -> None:
        if not told.whole:  # A point whose result was lost may be tried again.
            self._tried -= {*digests(self._space.repair(np.delete(self._next.x, told.slot, 0)))}
        self._advance(told)
        if not len(self._next.member):
            self._skip_empty_rounds()

    def _skip_empty_rounds(self) -> None:
        while len(self._members.table) and not len(none := self._next.member):
            self._advance(Told(self._members[:0], none, none, whole=True))

    def _advance(self, told: Told) -> None:
        """Learn from a round, and plan the next."""
        if self._stage == "exchange":
            self._take_in(told.points, told.member)
            self._next_search()
            return
        if self._stage == "line":
            self._learn_steps(told)
        else:
            self._choose_lines(told)
        if not told.whole:
            self._take_in(told.extras, told.member[len(told.slot) :])
        self._step()

    def _moved(self, member: Ints, axis: Ints, value: Floats) -> Floats:
        x = self._members.x.take(member, axis=0)
        x.put(self._places(axis), value)
        return x

    def _places(self, axis: Ints) -> Ints:
        """Where each row's coordinate `axis` is, in a flattened array of points."""
        return np.arange(0, len(axis) * self._space.dim, self._space.dim) + axis

    def _remember_cohort(self) -> None:
        if self._practical:
            self._tried.update(digests(self._members.x.take(self._cohort, axis=0)))

    def _claim(self, x: Floats) -> Bools:
        """Which points are new. From now on they are known, except in paper mode."""
        new, tried = np.zeros(len(x), bool), self._tried
        if not self._practical:
            return ~new
        for row, digest in enumerate(digests(self._space.repair(x))):
            if digest not in tried:
                new[row] = True
                tried.add(digest)
        return new

    def _claim_moves(self, member: Ints, axis: Ints, value: Floats) -> Ints:
        """The rows of the new moves. Only one that is clipped or rounded can be known."""
        space = self._space
        new = (value > space.lower[axis]) & (value < space.upper[axis]) & ~space.integer[axis]
        if len(rows := (~new).nonzero()[0]):
            new[rows] = self._claim(self._moved(member[rows], axis[rows], value[rows]))
        return new.nonzero()[0]

    def _probe(self) -> None:
        """x ± jΔ for j = 1 … probes, along some random coordinates of each particle."""
        options, rng, cohort, n = self.options, self._rng, self._cohort, len(self._cohort)
        if self._search == 0:
            wide = rng.random(n) < options.wide_probability
            sigma = np.where(wide, options.wide_step, options.narrow_step)
            self._base_step = sigma * np.abs(rng.standard_normal(n))
        delta = self._base_step * rng.random(n)
        if not self._practical:
            self._base_step = delta
        priority = rng.random((n, self._space.dim))
        if self._visits is not None:  # The least searched coordinates come first.
            priority += self._visits[cohort]
        # A fan is the probes of one particle along one coordinate.
        axis = priority.argsort(axis=1)[:, : self._n_coordinates].ravel()
        member, delta = cohort.repeat(self._n_coordinates), delta.repeat(self._n_coordinates)
        step = np.maximum(delta * self._space.width[axis], self._space.integer[axis])
        here = self._members.x[member, axis, None]
        values = here + step[:, None] * self._multiples
        self._fans = (member, axis, step, np.concatenate([values, here], axis=1))
        self._remember_cohort()
        member, axis = member.repeat(values.shape[1]), axis.repeat(values.shape[1])
        self._probed = rows = self._claim_moves(member, axis, values.ravel())
        x = self._moved(member[rows], axis[rows], values.take(rows))
        self._stage, self._next = "probe", Plan(x, member[rows], strict=True)

    def _choose_lines(self, told: Told) -> None:
        """Each particle's best probe gives the coordinate and the sign of its line search."""
        space, (member, axis, step, values) = self._space, self._fans
        fans, place = np.divmod(self._probed[told.slot], len(self._multiples))
        best = best_per_group(told.planned, member[fans])
        if self._visits is not None:  # A coordinate with no new probe counts as searched too.
            self._visits[member, axis] += np.bincount(fans, minlength=len(axis)) == 0
            self._visits[member[fans[best]], axis[fans[best]]] += 1
        fans, sign = fans[best], np.sign(self._multiples[place[best]])
        member, axis, step = member[fans], axis[fans], sign * step[fans]
        if self._practical:
            self._replace_if_better(told.planned.take(best), member)
        lower, upper, integer = space.lower[axis], space.upper[axis], space.integer[axis]
        seen = np.minimum(np.maximum(values[fans], lower[:, None]), upper[:, None])
        columns = (column.tolist() for column in (step, lower, upper, integer))
        self._lines = list(map(Line, *columns, map(set, seen.tolist())))
        self._line_places = member, axis, self._places(axis)
        self._searched_axes = axis
        self._steps_left = 50 if self._practical else 1000
        idle = len(self._probed) < len(self._cohort)
        self._idle_searches = self._idle_searches + 1 if idle else 0

    def _step(self) -> None:
        """A step of each line search that goes on, or else the exchanges."""
        lines, (member, axis, places) = self._lines, self._line_places
        patience, revisit = self._patience_steps, not self._practical
        x = self._members.x.take(member, axis=0)
        values, going = x.take(places).tolist(), []
        for row, line in enumerate(lines):
            while line.weak < patience:
                step = line.step
                there = values[row] + step
                if not line.lower <= there <= line.upper:
                    there = line.lower if step < 0 else line.upper
                elif line.integer:
                    there = float(round(there))
                line.step = -0.5 * step  # It has failed, unless its result says otherwise.
                line.weak += 1
                if revisit or there not in line.seen:
                    line.seen.add(there)
                    values[row] = there
                    going.append(row)
                    break
        if not (going and self._steps_left):
            self._exchange()
            return
        self._steps_left -= 1
        x.put(places, values)
        if len(going) < len(lines):
            rows = np.array(going)
            x, member, axis = x.take(rows, axis=0), member[rows], axis[rows]
            self._lines = lines = [lines[row] for row in going]
            self._line_places = member, axis, (places := self._places(axis))
        if self._space.has_integers:  # Such lines cross those of other searches.
            rows = self._claim_moves(member, axis, x.take(places))
            x, member, lines = x[rows], member[rows], [lines[row] for row in rows]
        self._stepping = lines
        plan = Plan(x, member, strict=True, inside=not self._space.orders)
        self._stage, self._next = "line", plan

    def _learn_steps(self, told: Told) -> None:
        """A better step is kept and not reversed. One that gained `min_gain` is not halved."""
        members, trials, member, lines = self._members, told.points, told.member, self._stepping
        if not told.whole:
            trials, member = told.planned, self._next.member[told.slot]
            lines = [lines[slot] for slot in told.slot]
        held, key = members.key[member], trials.key
        if len(wins := (key < held).nonzero()[0]):
            members.table[member[wins]] = trials.table.take(wins, axis=0)
            gains = gaps(held, key).tolist()
            for row in wins.tolist():
                line = lines[row]
                line.step *= -1
                if gains[row] >= self.options.min_gain:
                    line.step, line.weak = 2 * line.step, 0

    def _exchange(self) -> None:
        """Semi-cross (Eq. 11) and recombination trials for the worst particles."""
        options, rng, x, order = self.options, self._rng, self._members.x, self._members.order()
        best, worst_first = x[order[0]], order[:0:-1]
        axes = self._searched_axes[rng.random(len(self._searched_axes)) < options.cross_probability]
        takers = worst_first[: self._size // 2]
        which, row = (x[takers, axes[:, None]] != best[axes, None]).nonzero()
        crossed = self._moved(takers[row], axes[which], best[axes[which]])

        movers = worst_first[: round(options.recombination_share * self._size)]
        pull = rng.random((len(movers), 1)) * (-1.0 if options.recombination == "away" else 1.0)
        trials = np.concatenate([crossed, x[movers] + pull * (best - x[movers])])
        self._remember_cohort()
        new, member = self._claim(trials), np.concatenate([takers[row], movers])
        self._stage, self._next = "exchange", Plan(trials[new], member[new], strict=True)

    def _next_search(self) -> None:
        self._search = (self._search + 1) % self._searches_per_generation
        if self._search == 0 and self.options.updating == "immediate":
            self._cohort = (self._cohort + 1) % self._size
        least = REMEMBERED_INTEGER_POINTS * self._space.has_integers
        if len(self._tried) > max(least, REMEMBERED_SEARCHES * self.generation_size):
            self._tried.clear()
        # A run is also over after D searches per particle with less than one new probe each.
        idle = self._idle_searches * len(self._cohort)
        self._end_generation(spent=idle >= self._space.dim * self._size)
        if len(self._members):
            self._probe()


def digests(x: Floats) -> list[int]:
    """64 bits per row, the same in every process. With 32, long runs would confuse some points."""
    bits, keys = np.ascontiguousarray(x).view(np.uint64), _odd_keys(x.shape[1])
    # Whole numbers differ in their top bits alone, and a product carries changes only upward.
    bits = bits.byteswap() * keys ^ bits
    mixed: list[int] = ((bits ^ bits >> 32) @ keys).tolist()
    return mixed


@functools.lru_cache(maxsize=16)
def _odd_keys(dim: int) -> NDArray[np.uint64]:
    return np.random.PCG64(0).random_raw(dim) | np.uint64(1)


@configurable
class SOA1D(SOA1DOptions, Optimizer):
    """1D-SOA: particles probe along the axes, search the best line, and share coordinates."""

    options_class = SOA1DOptions
    search_class = SOA1DSearch
    revision = 2
