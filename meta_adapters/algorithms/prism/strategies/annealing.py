"""Simulated annealing for bits, categories and orders, and for any numbers beside them.

A round tries several neighbours of the walk's point, each against Metropolis's rule. The walk takes
the best that passes, and the next round tries all that passed together. A known point takes part
with its stored values, and is evaluated again only to look for noise or to average it.
"""

import math
from typing import NamedTuple

import numpy as np

from meta_adapters.algorithms.prism.moves.labels import MAX_LEVELS
from meta_adapters.algorithms.prism.moves.neighbourhood import Neighbourhood, count_points
from meta_adapters.algorithms.prism.numerics.variation import label_mask
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.walk import Walk
from meta_adapters.algorithms.prism.strategies.thompson import Thompson
from meta_adapters.algorithms.prism.strategy import Estimate, Strategy
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.batch import NONE
from meta_adapters.core.box import Box
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

# Small rounds make more steps, and large ones take less time, which counts most on bits.
SMALLEST_ROUND, ORDER_ROUND, LABEL_ROUND, BIT_ROUND = 3, 8, 14, 28
ROUNDS, IDLE_ROUNDS = 150, 20  # Rounds are as large as leaves so many: in all, or since a gain.
PATIENCE = (1, 40, 500, 10_000), (4, 160, 300, 3000)  # For a gain, by the neighbourhood's size.
# The temperature begins at this quantile of the latest rises, or lower with fewer sweeps left.
QUANTILE, RISES_KEPT, AMPLE_SWEEPS = 0.25, 300, 50
COOLING, QUENCH = 0.25, 0.93  # At this share of its time it is so much lower, and then 0.
RETREAT = 0.1  # The chance in a round that a step uphill is taken back.
TRAIL = 4  # The latest points of the walk, of which a late result may be a neighbour.
NOISE_CHECKS = 0, 100, 1000  # After so many results, the best point is repeated.
ROUND_OFF = 1e-6  # Of the values' spread, or their size if a penalty has made that wide.
# Of the neighbourhood, in the first stage: with a budget, and without. Later ones double the run.
SWEEPS, UNPLANNED_SWEEPS = 100, 10
BEFORE_POLISH, SHORTEST = 0.8, 50  # Of what is left, if some variables are real.
FEWEST_LABELS, LEAST_SHARE = 5, 0.25  # Beside numbers. A label counts once for each other value.
MANY_LABELS, MANY_CHOICES = 15, 120  # Too many for a Gaussian process.
MAX_CHOICES = 200_000  # Each has a row in a table.
AMPLE, FIRST_SHARE = 120, 0.3  # With so many evaluations a variable, populations get a turn.


class Step(NamedTuple):
    parent: Ints
    child: Ints
    heat: float  # The rise that it was allowed.


class Annealing(Strategy):
    def __init__(self, known: Points, evidence: Evidence, rng: Rng) -> None:
        self.evidence, self.box = evidence, evidence.context.space
        self.walk = walk = Walk(known, self.box, evidence.context.feasibility, rng)
        walk.record(*walk.read(known))
        self.template, self.neighbourhood = known.top(), Neighbourhood(walk, self.box)
        self.trail = [(walk.at, walk.values)]
        self.heated_at: int | None = None
        self.last_gain = self.quenched_at = 0
        self.passed: list[Step] = []  # Metropolis's rule, in the last round.
        self.merged: list[Step] = []  # Of the latest rounds, since results may be late.
        self.planned: list[dict[int, int]] = []  # Likewise: the kind of move, by a point's key.
        self.keys: list[int] = []  # Of the open round, by slot.
        self.revisited = walk.leaders[:0]  # The open round's known points, which cost nothing.
        self.rises = np.empty(0)
        self.checks = [evidence.spent + count for count in NOISE_CHECKS]
        self.spread = float(np.nanstd(walk.read(known)[1][:, 0]))
        labels = None if evidence.constrained else self.neighbourhood.labels
        self.opening = Thompson(labels, evidence.spent) if labels else None

    def begin(self, known: Points, end: int, sizes: tuple[int, int]) -> None:
        """A stage, which goes on from the best point that any strategy has found."""
        levels, values = self.walk.read(known)
        is_new = np.array([key not in self.walk.visits for key in self.walk.keys(levels)])
        self.walk.record(levels[is_new], values[is_new])
        self.walk.elect(levels)
        self.end, (self.size, self.largest) = end, sizes
        self._quench()

    @property
    def is_noisy(self) -> bool:
        return self.evidence.noise_model.random

    def plan(self, rng: Rng) -> Floats:
        walk, workers = self.walk, self.evidence.workers
        n = max(self.size, min(self.largest, (self.evidence.spent - self.last_gain) // IDLE_ROUNDS))
        n, repeats = max(n + -n % self.evidence.hint, workers), self._repeats(rng)
        levels, kinds = self._candidates(n, rng)
        self.planned = self.planned[1 - TRAIL :]
        taken, keys = set().union(*self.planned), walk.keys(levels)
        is_known = np.array([key in walk.visits and not self.is_noisy for key in keys])
        new = {keys[row]: row for row in np.flatnonzero(~is_known) if keys[row] not in taken}
        rows = list(new.values())[: n - len(repeats) if workers > 1 else None]
        self.revisited, levels = levels[is_known], np.concatenate([levels[rows], repeats])
        if (missing := (n if workers > 1 else (n + 1) // 2) - len(levels)) > 0:
            others = self.neighbourhood.unvisited(walk, missing, taken | new.keys(), rng)
            levels = np.concatenate([levels, others])
        self.keys = walk.keys(levels)
        made_by = dict(zip(self.keys, kinds[rows].tolist(), strict=False))
        self.planned.append(dict.fromkeys(self.keys, NONE) | made_by)
        return walk.unit(levels)

    def spare(self, n: int, rng: Rng) -> Floats:
        levels = self.neighbourhood.unvisited(self.walk, n, set().union(*self.planned), rng)
        return self.walk.unit(np.resize(levels, (n, self.box.dim)))

    def estimate(self) -> Estimate:
        walk, point = self.walk, self.template.at(self.walk.unit(self.walk.leaders[:1]))
        values = walk.leading_values[0]
        point.f[:], point.constraints[:] = values[0], values[1:]
        point.cv[:] = walk.excess(values).sum()
        return Estimate(point, walk.noise)

    def learn(self, told: Told, rng: Rng) -> None:
        walk = self.walk
        levels, values = walk.read(told.points)
        walk.record(levels, values)
        keys = [self.keys[slot] for slot in told.slot] + walk.keys(levels[len(told.slot) :])
        for key in keys:  # If a repair has moved one, it would move it to the same place again.
            walk.visits.setdefault(key, (1.0,) + (math.nan,) * len(walk.values))
        kinds = [next((p.pop(key) for p in self.planned if key in p), NONE) for key in keys]
        if self.checks:  # Early results show the spread best.
            sizes = np.abs(values[:, 0] - walk.values[0])
            self.spread = np.fmax.reduce(sizes, initial=self.spread)
        size = min(self.spread, abs(walk.values[0]) + ROUND_OFF * self.spread)
        if self.is_noisy or walk.noise > ROUND_OFF * size:
            self.evidence.noise_model.random, values = True, self._averaged(levels)
        if (self.is_noisy or walk.is_bettered(values)) and walk.elect(levels):
            self.last_gain = self.evidence.spent
        if self.opening:
            return self._open(self.opening, levels, values)
        if len(self.revisited):
            known = walk.recall(self.revisited)[1]
            has_value = ~np.isnan(known[:, 0])
            levels = np.concatenate([levels, self.revisited[has_value]])
            values = np.concatenate([values, known[has_value]])
        parents, gains = self._teach(levels, values, self.trail[: 1 if told.whole else TRAIL])
        paid = gains[: len(kinds)]
        self.neighbourhood.credit(np.array(kinds), paid)
        self.rises = np.append(self.rises[-RISES_KEPT:], -paid[paid < 0])
        self._step(parents, levels, values, gains, rng)
        if len(walk.weights):
            walk.adapt_weights()
        return None

    def _candidates(self, n: int, rng: Rng) -> tuple[Ints, Ints]:
        if self.opening:
            return self.opening.sample(self.walk.at, n, rng), np.full(n, NONE)
        levels, kinds = self.neighbourhood.propose(self.walk, n, rng)
        merged = self._merge()
        self.merged = self.merged[-TRAIL:] + merged
        levels = np.vstack([*(step.child for step in merged), levels])
        return levels, np.concatenate([np.full(len(merged), NONE), kinds])

    def _merge(self) -> list[Step]:
        """The first step that passed and still fits the walk's point, and all such together."""
        at, heat, merged = self.walk.at, 0.0, []
        for parent, child, allowed in self.passed:
            changed = parent != child
            if (at[changed] == parent[changed]).all():
                at, heat = np.where(changed, child, at), heat + allowed
                merged.append(Step(self.walk.at, at, heat))
        return merged[-1:] + merged[: len(merged) > 1]

    def _repeats(self, rng: Rng) -> Ints:
        walk = self.walk
        if self.checks and self.evidence.spent >= self.checks[0]:
            del self.checks[0]
            return walk.leaders[:1]
        if not self.is_noisy or self.opening:
            return walk.leaders[: int(self.is_noisy)]
        share = min(0.5, walk.noise / (self._usual_rise() or math.inf) / 2)
        n = max(1, int(share * self.size))
        leaders = walk.leaders[(rng.random(n) ** 2 * len(walk.leaders)).astype(np.intp)]
        return np.where(rng.random((n, 1)) < 0.5, walk.at, leaders)

    def _averaged(self, levels: Ints) -> Floats:
        walk = self.walk
        means = walk.recall(np.vstack([*(at for at, _ in self.trail), levels]))[1]
        self.trail = [
            (at, old if np.isnan(mean[0]) else mean)
            for (at, old), mean in zip(self.trail, means, strict=False)
        ]
        walk.values = self.trail[0][1]
        return means[len(self.trail) :]

    def _open(self, opening: Thompson, levels: Ints, values: Floats) -> None:
        walk, noise = self.walk, self.walk.noise / (self.spread or 1)
        opening.learn(levels, np.fmin(values[:, 0], np.nanmax(values, initial=walk.values[0])))
        if opening.goes_on(self.evidence.spent, self.end, noise):
            return
        self.opening, opening.labels.effects.mean = None, opening.effects.mean
        if self.is_noisy and not np.isnan(values[0, 0]):  # The lowest value so far was only lucky.
            walk.leaders, walk.leading_values = levels[:1], values[:1]
        self._quench()

    def _teach(
        self, levels: Ints, values: Floats, trail: list[tuple[Ints, Floats]]
    ) -> tuple[Ints, Floats]:
        """Each result's parent, which is the nearest point of the trail, and its gain on that."""
        merit, gains, parents = self.walk.merit, np.zeros(len(levels)), np.empty_like(levels)
        nearest = np.zeros(len(levels), np.intp)
        if len(trail) > 1:
            nearest = np.argmin([(levels != at).sum(axis=1) for at, _ in trail], axis=0)
        for index in sorted(set(nearest.tolist())):
            rows, (parent, base) = nearest == index, trail[index]
            differences = values[rows] - base
            if (failed := np.isnan(differences[:, 0])).any():  # As bad as the worst of the others.
                differences[failed] = 0
                differences[failed, 0] = max(abs(differences[:, 0]).max(), self.spread) or 1
            gains[rows], parents[rows] = merit(base) - merit(base + differences), parent
            self.neighbourhood.learn(parent, levels[rows], differences, gains[rows])
        return parents, gains

    def _step(self, parents: Ints, levels: Ints, values: Floats, gains: Floats, rng: Rng) -> None:
        walk = self.walk
        heats = self._temperature() * rng.exponential(size=len(levels))
        has_passed = (gains + heats >= 0) & (levels != parents).any(axis=1)
        has_passed &= ~np.isnan(values[:, 0])
        for step in self.merged:  # Its parts have passed already.
            is_it = (levels == step.child).all(axis=1)
            heats[is_it], has_passed[is_it] = step.heat, False
        rows = np.flatnonzero(has_passed)
        rows = rows[(-gains - heats)[rows].argsort(kind="stable")]
        self.passed = [Step(parents[row], levels[row], heats[row]) for row in rows]
        margins = walk.rise(values) - heats
        margins = np.where((margins <= 0) & (levels != walk.at).any(axis=1), margins, np.inf)
        row, before = margins.argmin(), self.trail[1 % len(self.trail)]
        may_retreat = self.is_noisy or rng.random() < RETREAT
        if may_retreat and walk.rise(before[1]) < min(margins[row], 0):
            self._go(*before)
        elif margins[row] <= 0:
            self._go(levels[row], values[row])
        if self.heated_at is not None and self._phase(self.heated_at) > QUENCH:
            self._quench()

    def _temperature(self) -> float:
        """Nought until the walk first stagnates, so that a short run is a plain descent."""
        spent, size = self.evidence.spent, self.neighbourhood.size
        if self.heated_at is None:
            patience = np.interp(size, *PATIENCE)
            if spent - self.last_gain > max(patience, (self.last_gain - self.quenched_at) / 2):
                self.heated_at = spent
            return 0.0
        first = min(1.0, math.sqrt(max(0, self.end - self.heated_at) / size / AMPLE_SWEEPS))
        return float(self._usual_rise() * first * COOLING ** self._phase(self.heated_at))

    def _phase(self, start: int) -> float:
        return (self.evidence.spent - start) / max(1, self.end - start)

    def _usual_rise(self) -> float:
        rank = int(QUANTILE * len(self.rises))
        return float(np.partition(self.rises, rank)[rank]) if len(self.rises) else 0.0

    def _quench(self) -> None:
        self.heated_at = None
        self.last_gain = self.quenched_at = self.evidence.spent
        self._go(self.walk.leaders[0], self.walk.leading_values[0])

    def _go(self, levels: Ints, values: Floats) -> None:
        self.neighbourhood.move(self.walk, levels, values)
        self.trail = [(levels, values), *self.trail[: TRAIL - 1]]


def _is_small(box: Box) -> Bools:
    return box.categorical | (box.integer & (box.width < MAX_LEVELS))


def suits_annealing(box: Box) -> bool:
    """If there is an order, if bits and categories are many, or if no variable has many values."""
    choices = box.width[label_mask(box)]
    is_many = len(choices) >= FEWEST_LABELS and choices.sum() >= LEAST_SHARE * box.dim
    fits = box.width.all() and choices.sum() < MAX_CHOICES
    return bool(fits and (box.orders or is_many or _is_small(box).all()))


def prefers_annealing(box: Box, constrained: bool) -> bool:
    """Whether it beats a Gaussian process even in a short run."""
    choices = box.width[_is_small(box)]
    is_large = len(choices) >= MANY_LABELS and (constrained or choices.sum() > MANY_CHOICES)
    return bool(box.orders or (is_large and not box.switches)) and suits_annealing(box)


class AnnealingRule(Rule):
    """One walk serves the whole run. Each stage is one cooling, after which reals are polished."""

    name = "annealing"

    def __init__(self) -> None:
        self._annealing: Annealing | None = None

    def supports(self, traits: Traits) -> bool:
        return not traits.several and suits_annealing(traits.box)

    def wants(self, now: Situation) -> bool:
        return math.isfinite(now.rank.value + now.rank.violation) and self._allowance(now) > 0

    def _allowance(self, now: Situation) -> float:
        """Numbers that interact, or have many basins, need a population."""
        box, course = now.box, now.course
        has_numbers = (~box.categorical & (~box.integer | (box.width > 2))).any()
        is_ample = now.total >= AMPLE * box.dim and count_points(box) > now.total**2
        if has_numbers and is_ample and not box.orders and not course.stages["differential"]:
            return FIRST_SHARE * now.total - course.spent["annealing"]
        return (now.remaining or math.inf) * (1 if box.integer.all() else BEFORE_POLISH)

    def start(self, now: Situation, rng: Rng) -> Stage:
        view, box = now.course.linear_view, now.box
        known = view.project(now.known)
        self._annealing = annealing = self._annealing or Annealing(known, now.evidence, rng)
        sweeps = SWEEPS if now.remaining else UNPLANNED_SWEEPS
        length = max(sweeps * annealing.neighbourhood.size, now.spent)
        allowance = self._allowance(now)
        end = now.spent + int(max(allowance if allowance < 2 * length else length, SHORTEST))
        most = BIT_ROUND if (box.width == 1).all() else ORDER_ROUND if box.orders else LABEL_ROUND
        largest = max(SMALLEST_ROUND, min(annealing.neighbourhood.size // 3, most))
        size = max(SMALLEST_ROUND, min((now.total if now.remaining else end) // ROUNDS, largest))
        annealing.begin(known, end, (now.course.pop_size or size, now.course.pop_size or largest))
        return Stage("annealing", annealing, view, end)
