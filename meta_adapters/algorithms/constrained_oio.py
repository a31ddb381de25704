"""Constrained OIO and its perturbed variant, POIO.

A. Husseinzadeh Kashan, "An effective algorithm for constrained optimization based on optics
inspired optimization (OIO)", Computer-Aided Design, 2015.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from meta_adapters.algorithms import mirror
from meta_adapters.algorithms.population import PopulationSearch
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.batch import NONE
from meta_adapters.core.checks import MAX_POP_SIZE, check_batch_size
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import Between, Options, Updating, configurable
from meta_adapters.core.points import HUGE, Points, place_in_group
from meta_adapters.core.search import Plan, Told

FEWEST_GENERATIONS = 40
DRAWN_AHEAD = 5_000  # Coordinates whose random numbers are drawn in one go.


class Draws(NamedTuple):
    """The random numbers of a round, which do not depend on the population; or of several."""

    uniform: Floats  # For the roulette, p and r of each image.
    shares: Floats  # Of each image in its trial.
    changed: Bools  # The coordinates that each trial takes from its image.


@configurable
class ConstrainedOIOOptions(Options):
    """Options:
    pop_size: NO. The paper's 150 at 225,000 evaluations and 19 at 15,000 to 30,000
        (3·D, up to 40, above 7 variables), interpolated between, and fewer below.
    trials: n_f, trials per member and generation. The paper's rule on the dimension, or
        fewer where that would leave under 40 generations.
    mates: K, images averaged into one trial. The default draws 2 or 3 for each trial.
    selection_ratio: S at the start: the probability of comparing on the objective alone.
    selection_decay: α, how fast S falls. The default is drawn from (10, 20).
    change_probability: p_c of the change count, below 1. Negative values favour changing
        most coordinates. The default is drawn by the paper's rule on the dimension.
    aberration_correction: Whether spherical aberration is corrected.
    updating: "deferred" builds a generation at once; "immediate" is the paper's order.
    """

    pop_size: Annotated[int | None, Between(2, MAX_POP_SIZE)] = None
    trials: Annotated[int | None, Between(1, 1000)] = None
    mates: Annotated[int | None, Between(1, 100)] = None
    selection_ratio: Annotated[float, Between(0, 1)] = 0.55
    selection_decay: Annotated[float | None, Between(0)] = None
    change_probability: Annotated[float | None, Between(-1000, 0.999)] = None
    aberration_correction: bool = True
    updating: Updating = "deferred"


class ConstrainedOIOSearch(PopulationSearch[ConstrainedOIOOptions]):
    def _configure_run(self) -> int:
        dim, rng = self._space.dim, self._rng
        size = self.options.pop_size or default_size(self._horizon, dim)
        affordable = max(1, self._horizon // (size * FEWEST_GENERATIONS))
        self._n_trials = self.options.trials or min(trial_count(dim), affordable)
        images = size * self._n_trials * (self.options.mates or 3)
        check_batch_size(f"pop_size={size}, trials={self._n_trials}", images, dim)
        decay, probability = self.options.selection_decay, self.options.change_probability
        self._decay = rng.uniform(10, 20) if decay is None else decay
        self._change = draw_change_probability(dim, rng) if probability is None else probability
        self._drawn: Draws | None = None
        self._used = 0
        self._turn = 0
        self._age = 0
        self.generation_size = size * self._n_trials
        return size

    def _begin(self) -> None:
        members = self._members
        largest_cv = members.cv[np.isfinite(members.cv)].max(initial=1e-4)
        self._infinities = [mirror.first_infinity(members.f), min(float(largest_cv), HUGE)]

    def _propose(self) -> Plan:
        parents = np.arange(self._size)
        if self.options.updating == "immediate":
            parents = parents[self._turn : self._turn + 1]
            self._turn = (self._turn + 1) % self._size
        n = len(parents) * self._n_trials
        if self._drawn is None or self._used == len(self._drawn.changed):
            rounds = max(1, DRAWN_AHEAD // (n * self._space.dim))
            self._drawn, self._used = self._draw(rounds, n, self._rng), 0
        draws = Draws(*(block[self._used] for block in self._drawn))
        self._used += 1
        plan, self._infinities = self._trials(parents, self._n_trials, draws, self._rng)
        return plan

    def _propose_spare(self, n: int, rng: Rng) -> Plan:
        draws = Draws(*(block[0] for block in self._draw(1, n, rng)))
        return self._trials(rng.integers(self._size, size=n), 1, draws, rng)[0]

    def _draw(self, rounds: int, n: int, rng: Rng) -> Draws:
        dim, n_mates = self._space.dim, self.options.mates or 3
        shares = rng.random((rounds, n, n_mates))
        if self.options.mates is None:
            shares[..., 2] *= rng.random((rounds, n)) < 0.5  # K is 2 or 3.
        counts = change_count(self._change, dim, rng.random(rounds * n))
        return Draws(
            rng.random((rounds, 3, n, n_mates)),
            shares / shares.sum(axis=2, keepdims=True),
            mirror.random_coordinates(counts, dim, rng).reshape(rounds, n, dim),
        )

    def _trials(self, parents: Ints, each: int, draws: Draws, rng: Rng) -> tuple[Plan, list[float]]:
        """`each` trials for every parent, and d_f and d_cv after them."""
        members, member = self._members, parents.repeat(each)
        f = np.minimum(np.maximum(members.f, -HUGE), HUGE)
        largest = f[f.argmax()]
        weights = largest - f
        if largest == HUGE:  # Failures set no scale.
            weights = np.maximum(f.max(where=f < HUGE, initial=-HUGE) - f, 0.0)

        # A pair is compared on f if both are feasible, otherwise on the violation.
        all_feasible = not np.count_nonzero(members.cv)
        quantity = f if all_feasible else np.where(members.cv == 0, f * 1j, members.cv)
        eligible = quantity.take(parents)[:, None] != quantity
        spins = draws.uniform[0].reshape(len(parents), -1)
        mate = mirror.roulette(weights, eligible, parents, spins).reshape(len(member), -1)
        gap = f.take(member)[:, None] - f.take(mate)
        on_f: Bools | np.bool_ = np.True_
        infinities = self._infinities
        infinity: Floats | float = infinities[0]
        if not all_feasible:
            cv = np.minimum(members.cv, HUGE)
            own_cv, mate_cv = cv.take(member)[:, None], cv.take(mate)
            on_f = own_cv + mate_cv == 0
            gap, infinity = np.where(on_f, gap, own_cv - mate_cv), np.where(on_f, *infinities)

        x = members.x.copy()
        own_x, mate_x = x.take(member, axis=0), x.take(mate, axis=0)
        offset = own_x[:, None] - mate_x
        height = np.sqrt(np.vecdot(offset, offset))
        z, grown = mirror.magnification(
            gap, height, infinity, draws.uniform[1:], self.options.aberration_correction
        )
        if grown is not None:
            infinities = [
                float(grown.max(where=used, initial=d))
                for used, d in zip((on_f, ~on_f), infinities, strict=True)
            ]
        # Each image is F − z·(O − F) = O − (1 + z)·(O − F), and the shares sum to 1.
        image = own_x - ((draws.shares * (1.0 + z))[:, None] @ offset)[:, 0]
        image = self._perturbed(image, draws.shares, height, rng)
        trial = self._space.redraw_outside(np.where(draws.changed, image, own_x), rng)
        return Plan(trial, member), infinities

    def _perturbed(self, image: Floats, shares: Floats, height: Floats, rng: Rng) -> Floats:
        return image

    def _ratio(self) -> float:
        """S. Its clock t counts generations, though each costs n_f·NO evaluations."""
        spent = self._age * self._size / self._horizon
        return max(0.0, self.options.selection_ratio * (1.0 - self._decay * spent))

    def _select(self, told: Told) -> None:
        trials, member = told.points, told.member
        if told.whole:
            rows = np.arange(len(member)).reshape(-1, self._n_trials)
        else:
            self._adopt(trials[member == NONE])
            trials, member = trials[member != NONE], member[member != NONE] % self._size
            rows = _rows_by_member(member)
        if rows.size:
            ratio = self._ratio()
            on_f = self._rng.random(rows.shape) < ratio if ratio else None
            winner = tournament(trials, rows, on_f)
            parent = member.take(winner)
            wins = trials.key.take(winner) < self._members.key.take(parent)
            if on_f is not None:
                wins = np.where(on_f[:, 0], trials.f[winner] < self._members.f[parent], wins)
            self._members.table[parent[wins]] = trials.table.take(winner[wins], axis=0)
        if self._turn == 0:
            self._age += 1
            self._end_generation()


class POIOSearch(ConstrainedOIOSearch):
    def _perturbed(self, image: Floats, shares: Floats, height: Floats, rng: Rng) -> Floats:
        if not self._context.has_feasible or height.flat[height.argmax()] <= 1:
            return image
        coin, size = rng.random((2, len(image)))
        rho = (coin >= self._progress()) * 1.5 * (size - 0.5)
        moved: Floats = image + (rho * np.vecdot(shares, np.log(np.maximum(height, 1.0))))[:, None]
        return moved


@configurable
class ConstrainedOIO(ConstrainedOIOOptions, Optimizer):
    """OIO for constrained problems: mirrors on f or violation, and a modified Deb tournament."""

    options_class = ConstrainedOIOOptions
    search_class = ConstrainedOIOSearch
    revision = 1


@configurable
class POIO(ConstrainedOIO, ConstrainedOIOOptions):
    """Constrained OIO whose images are perturbed once a feasible point has been seen."""

    options_class = ConstrainedOIOOptions
    search_class = POIOSearch
    revision = 1


def default_size(horizon: int, dim: int) -> int:
    """The paper has 150 at 225,000 evaluations, and 19 for its designs of up to 7 variables."""
    middle = 19 if dim <= 7 else min(40, 3 * dim)
    anchors = ((200, 6), (2_000, 12), (15_000, middle), (30_000, middle), (225_000, 150))
    horizons, sizes = np.log(anchors).T
    return round(math.exp(np.interp(math.log(horizon), horizons, sizes)))


def trial_count(dim: int) -> int:
    """n_f: 13, 10, 7, 6, 4, 3 for 2 to 7 variables, then 2."""
    return max(2, math.floor(-20 * math.log10(dim / 10)))


def draw_change_probability(dim: int, rng: Rng) -> float:
    """p_c. The paper stops at 20 variables; its rule for 20 is used above that."""
    if dim <= 10:
        return (dim - 20) * rng.uniform(0.1, 0.2)
    if dim < 20:
        return (dim - 20) * rng.uniform(0.05, 0.15)
    return rng.uniform(0.1, 0.2)


def change_count(probability: float, dim: int, draws: Floats) -> Ints:
    """c, truncated geometric on 1 to dim: ceil(ln(1 − (1 − (1 − p)^n)·U) / ln(1 − p))."""
    rate = math.log1p(-probability)
    if rate == 0:
        count = draws * dim
    elif rate < 0:
        count = np.log1p(math.expm1(dim * rate) * draws) / rate
    else:  # The same with (1 − p)^n, which can overflow, factored out.
        count = dim + np.log(draws + (1.0 - draws) * math.exp(-dim * rate)) / rate
    return np.minimum(np.maximum(np.ceil(count), 1), dim).astype(np.intp)


def tournament(trials: Points, rows: Ints, on_f: Bools | None) -> Ints:
    """The running winner of each line of `rows` by Deb's rule.

    An infeasible trial is compared with an infeasible leader on f where `on_f`.
    """
    keys = trials.key.take(rows)
    if on_f is None or not np.count_nonzero(trials.cv):
        best: Ints = rows.take(keys.argmin(axis=1) + np.arange(0, rows.size, rows.shape[1]))
        return best
    winner: Ints = rows[:, 0]
    for column in range(1, rows.shape[1]):
        rival, held = trials.take(rows[:, column]), trials.take(winner)
        by_f = on_f[:, column] & (np.minimum(rival.cv, held.cv) > 0)
        wins = np.where(by_f, rival.f < held.f, rival.key < held.key)
        winner = np.where(wins, rows[:, column], winner)
    return winner


def _rows_by_member(member: Ints) -> Ints:
    """A line of row numbers per distinct member, short lines padded with their first entry."""
    order = member.argsort(kind="stable")
    place = place_in_group(member[order])
    first = place == 0
    rows: Ints = order[first][:, None].repeat(place.max(initial=0) + 1, axis=1)
    rows[first.cumsum() - 1, place] = order
    return rows
