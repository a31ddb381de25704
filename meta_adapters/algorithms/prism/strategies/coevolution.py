"""Breeds a front without a model, after Tian and others' CCMO.

One population puts feasibility first. Under constraints a second one ignores them, and so crosses
infeasible regions. Both select from all results, whichever strategy proposed them.
"""

import numpy as np

from meta_adapters.algorithms.prism.models.label_effects import LabelEffects
from meta_adapters.algorithms.prism.numerics.arithmetic import (
    fingerprints,
    is_usable,
    squared_distances,
    unconstrained,
    usable,
)
from meta_adapters.algorithms.prism.numerics.breeding import (
    Move,
    crossover,
    difference,
    flood,
    mutation,
    shift,
)
from meta_adapters.algorithms.prism.numerics.selection import leads, survivors
from meta_adapters.algorithms.prism.numerics.variation import label_mask, order_mask, snapped
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.normalisation import Normalisation
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.state.views import View
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

SMALLEST, LARGEST, GENERATIONS = 20, 100, 50  # Members, and the generations that a run should have.
FEWEST_PARENTS = 3
NEIGHBOURS, NEAR_SHARE, FOREIGN_SHARE = 10, 0.7, 0.1  # Of the mates.
EVENLY = 0.3  # The share of the children that is split evenly among moves, and among populations.
MEMORY, MEMORY_SHARE = 500, 1 / 8  # The results that a credit recalls: a move's, and a strategy's.
TRIED, TRIED_OF_REALS = 30_000, 500  # Points that are remembered, so as not to propose them again.
BLOCK = 200  # Results that compete at once, which bounds the memory.
COMPARED = 300  # Points of the front, at most, on which a gain is measured.
FIRST = 40  # Evaluations before its first round.
# Its share of a run of each length. Infill gains more at once, and breeding more in the end.
LENGTHS = 200, 2000, 20_000, 200_000
MANY = (5, 9), (1, 20)  # Objectives, and their factors on the length.
LEAST_SHARES, MOST_SHARES = (0.0, 0.07, 0.7, 0.97), (0.03, 0.4, 0.92, 0.97)


class Credits:
    """Chances for some options, which follow what each has lately gained for an evaluation."""

    def __init__(self, n: int) -> None:
        self.gains, self.tries = np.zeros((2, n))

    def add(self, options: Ints, gains: Floats, memory: float = MEMORY) -> None:
        kept, n = np.exp(-len(options) / memory), len(self.gains)
        self.gains = kept * self.gains + np.bincount(options, gains, n)
        self.tries = kept * self.tries + np.bincount(options, minlength=n)

    def chances(self, evenly: float) -> Floats:
        rates = self.gains / (self.tries + 1) + 1e-100
        return np.asarray(evenly / len(rates) + (1 - evenly) * rates / rates.sum())


class Coevolution(Strategy):
    """The populations are in the box's coordinates, best first. `view` may change at any round."""

    def __init__(self, evidence: Evidence, view: View) -> None:
        self.evidence, self.view, self.size, self.n_children = evidence, view, SMALLEST, 1
        self.populations = [evidence.recent()[:0]] * (1 + evidence.constrained)
        self.moves: list[Move] = [crossover, difference, mutation]
        self.effects = LabelEffects(view.box, self.populations[0])
        self.moves += [shift, flood, self.effects.move] * bool(len(self.effects.columns))
        self.by_move, self.by_population = Credits(len(self.moves)), Credits(len(self.populations))
        self.tried: dict[float, None] = {}
        self._n_seen = 0
        self._origins = np.empty((2, 0), np.intp)  # Each planned child's move and population.

    def plan(self, rng: Rng) -> Floats:
        x, self._origins = self._children(self.n_children, rng)
        return x

    def spare(self, n: int, rng: Rng) -> Floats:
        return self._children(n, rng)[0]

    def learn(self, told: Told, rng: Rng) -> None:
        if self._origins.size and len(told.slot):
            move, home = self._origins[:, told.slot]
            gains = _gains_on(self.populations[0], told.planned)
            # With labels, ignoring the constraints leads far from any feasible point.
            if home.any() and not len(self.effects.columns):
                own = _gains_on(*map(unconstrained, (self.populations[1], told.planned)))
                gains = np.maximum(gains, home * own)
            gains = np.sqrt(gains)
            gains /= gains.sum() + 1e-100  # Late rounds gain less, and count as much.
            self.by_move.add(move, gains)
            self.by_population.add(home, gains)
        self.catch_up(rng)

    def catch_up(self, rng: Rng) -> None:
        evidence = self.evidence
        if self._n_seen == evidence.n_recorded:
            return
        new = evidence.since(self._n_seen)
        self.tried.update(dict.fromkeys(fingerprints(self.view.box.to_unit(new.x)).tolist()))
        if len(self.tried) > 2 * (most := TRIED if self.view.box.integer.all() else TRIED_OF_REALS):
            self.tried = dict.fromkeys(list(self.tried)[-most:])
        if len(new) < evidence.n_recorded - self._n_seen or not self._n_seen:
            new = Points.join([evidence.front(), new])
        if evidence.averages is not None:  # A lucky draw must not stay for ever.
            self.populations[0], new = new[:0], evidence.averages.points
        new, self._n_seen = usable(new), evidence.n_recorded
        for start in range(0, len(new), BLOCK):
            block = new[start : start + BLOCK]
            if len(self.effects.columns):
                self.effects.learn(*map(self.view.project, (block, self.populations[0])))
            for index, members in enumerate(self.populations):
                points = Points.join([block, members])
                self.populations[index] = self._selected(points, not index, rng)

    def _selected(self, points: Points, is_constrained: bool, rng: Rng) -> Points:
        """Of equal results the newest stays, so that a population drifts over a plateau."""
        rule = self.evidence.context.feasibility  # It may have changed.
        points.cv[:] = rule.relaxed(rule.violation(points.g, points.h))
        values, violations = points.objectives, points.cv * is_constrained
        table = np.column_stack([values, violations]).copy("C") + 0.0
        rows = np.unique(table.view(f"V{table[0].nbytes}"), return_index=True)[1]
        rows.sort()
        return points.take(rows[survivors(values[rows], violations[rows], self.size, rng)])

    def _children(self, n: int, rng: Rng) -> tuple[Floats, Ints]:
        box = self.view.box
        if min(map(len, self.populations)) < FEWEST_PARENTS:
            return rng.random((n, box.dim)), self._origins[:, :0]
        count = n + 5 + n // 2 * box.has_integers  # Some will have been tried.
        move = rng.choice(len(self.moves), count, p=self.by_move.chances(EVENLY))
        chances = self.by_population.chances(EVENLY)
        home = rng.choice(len(chances), count, p=chances)
        members = Points.join(self.populations)
        family = self.view.from_space(members.x)[self._families(members.objectives, home, rng)]
        x = family[0]
        for index, breed in enumerate(self.moves):
            if len(rows := np.flatnonzero(move == index)):
                x[rows] = breed(x[rows], family[1:, rows], box, rng)
        x = snapped(x, box)
        prints = fingerprints(box.to_unit(self.view.to_space(x)))
        is_stale = np.ones(count, bool)
        fresh = np.unique(prints, return_index=True)[1]
        is_stale[fresh] = [each in self.tried for each in prints[fresh].tolist()]
        rows = is_stale.argsort(kind="stable")[:n]
        return x[rows], np.array([move, home])[:, rows]

    def _families(self, values: Floats, home: Ints, rng: Rng) -> Ints:
        """Rows of the joined populations: a good member of each `home`, and two mates for it."""
        sizes = np.array([len(each) for each in self.populations])
        rank, near, foreign = rng.random((3, len(home)))
        parents = (sizes.cumsum() - sizes)[home] + (sizes[home] * rank**2).astype(np.intp)
        source = np.where(foreign < FOREIGN_SHARE, len(sizes) - 1 - home, home)
        ranks = values.argsort(axis=0).argsort(axis=0).astype(float)  # These need no scale.
        distances = squared_distances(ranks[parents], ranks)
        distances[np.arange(len(sizes)).repeat(sizes) != source[:, None]] = np.inf
        reach = np.minimum(np.where(near < NEAR_SHARE, NEIGHBOURS, np.inf), sizes[source] - 1)
        first = rng.integers(reach)
        second = (first + rng.integers(1, reach)) % reach.astype(np.intp)
        mates = distances.argsort(axis=1)[np.arange(len(home)), 1 + np.array([first, second])]
        return np.vstack([parents, mates])


class CoevolutionRule(Rule):
    """A stage is one round. It shares the run with infill, in proportion to what each gains."""

    name = "evolution"
    _strategy: Coevolution | None = None
    _front: Points | None = None  # When the last stage began.
    _n_seen, _owed = 0, 0.0

    def __init__(self, alone: bool = False) -> None:
        self.fills_idle_workers = self._is_alone = alone
        self._credits = Credits(2)

    def supports(self, traits: Traits) -> bool:
        return traits.several

    def wants(self, now: Situation) -> bool:
        return self._is_alone or self._owed >= self._n_children(now) / 2

    def start(self, now: Situation, rng: Rng) -> Stage:
        course = now.course
        view = course.first_view if course.stages["evolution"] % 2 else course.linear_view
        strategy = self._strategy = self._strategy or Coevolution(now.evidence, view)
        strategy.view, strategy.n_children = view, self._n_children(now)
        strategy.size = _size(now)
        strategy.catch_up(rng)
        return Stage("evolution", strategy, view, deadline=0)

    def finished(self, now: Situation) -> None:
        if self._is_alone:
            return
        evidence, is_own = now.evidence, now.last.role == "evolution"
        if self._front and now.spent > FIRST and (is_own or now.last.role == "infill"):
            gains = _gains_on(self._front, evidence.since(self._n_seen))
            self._credits.add(np.full(len(gains), is_own), gains, MEMORY_SHARE * now.spent)
            self._owed += (self._share(now) - is_own) * (evidence.n_recorded - self._n_seen)
        elif is_own:
            self._owed = 0.0
        front = evidence.front()
        self._front = usable(front[:: 1 + len(front) // COMPARED]) or usable(now.known).top()
        self._n_seen = evidence.n_recorded

    def _share(self, now: Situation) -> float:
        """Labels, orders, a repair and many objectives weaken infill, and so count as length."""
        unmodelled = int(np.count_nonzero(label_mask(now.box) | order_mask(now.box)))
        if now.evidence.is_repaired:
            unmodelled = now.box.dim
        many = np.interp(now.best.n_objectives, *MANY)
        length = np.log(now.front_total * (1 + unmodelled) * many)
        least, most = (np.interp(length, np.log(LENGTHS), s) for s in (LEAST_SHARES, MOST_SHARES))
        return float(np.clip(self._credits.chances(0)[1], least, most))

    def _n_children(self, now: Situation) -> int:
        n = max(now.course.pop_size or min(now.front_round, _size(now)), now.evidence.workers)
        return n + -n % now.evidence.hint


def _size(now: Situation) -> int:
    largest = LARGEST // 2 if now.box.integer.all() else LARGEST  # Such fronts are short.
    return now.course.pop_size or min(max(SMALLEST, now.front_total // GENERATIONS), largest)


def _gains_on(held: Points, results: Points) -> Floats:
    """Each result's lead on the points held. While most of those violate, its fall in violation."""
    gains, rows = np.zeros(len(results)), np.flatnonzero(is_usable(results))
    if (typical := np.median(held.cv)) > 0:
        gains[rows] = np.maximum(1 - results.cv[rows] / typical, 0)
    elif len(rows := rows[results.cv[rows] == 0]):
        values, new = held.objectives[held.cv == 0], results.objectives[rows]
        span = np.ptp(values, axis=0)
        scale = Normalisation(values[0], np.where(span > 0, span, np.ptp(new, axis=0) + 1e-100))
        gains[rows] = np.sqrt(np.minimum(leads(scale(new), scale(values)).min(axis=1), 1))
    return gains
