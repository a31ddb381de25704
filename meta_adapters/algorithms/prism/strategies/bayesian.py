"""Bayesian optimization, for short runs on mixed, conditional, flat or rough objectives.

A Gaussian process is fitted to the ranks, so that outliers, failures and constraints need no
treatment of their own. Each point has its lowest confidence bound. Where there are branches, each
is tried once, and then a bandit chooses the branch for some of the points.
"""

from statistics import NormalDist

import numpy as np

from meta_adapters.algorithms.prism.models.bandit import Bandit
from meta_adapters.algorithms.prism.models.branches import Branches
from meta_adapters.algorithms.prism.models.gaussian_process import GaussianProcess, Prior
from meta_adapters.algorithms.prism.numerics.variation import crossed, mutated, snapped
from meta_adapters.algorithms.prism.stage import Rule, Stage, Traits
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategies.annealing import prefers_annealing
from meta_adapters.algorithms.prism.strategy import Estimate, Strategy
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.box import Box
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

MAX_DIM, MAX_USED = 1000, 50  # Variables, and those of them that one point uses.
SHORT_RUN = 300  # The Gaussian process is worth its milliseconds.
# Between these budgets its part shrinks to nothing, and sooner if all variables are real.
FADING, SMOOTH_FADING = (1000, 3000), (SHORT_RUN, 700)
# It cannot follow a constraint's edge. Past these evaluations per variable and this share of the
# budget, it leaves the rest to local searches.
CONSTRAINED_LENGTH, CONSTRAINED_SHARE = 25, 0.7
CONDITIONAL_RUN = 1000  # No other strategy knows which variables are in use.
PRIOR = Prior(
    smooth=False, scales=4.0, label_shift=-1.2, log_noise=-6.0,
    variances=(0.5, 4.0), steps=(0.3, 0.3), points=2, sharpening=0.05,
)  # fmt: skip
MAX_FITTED = 120  # The fit takes cubic time.
LATEST, MAX_LEADERS = 40, 30  # Kept whatever their rank. A leader is the best of its branch.
FIRST_FITS = 5  # After these, one small step a result keeps the cost flat.
# In standard deviations. It rises with the points known, or the search would stay on a plateau.
OPTIMISM_BY_POINTS = (25, 60), (2.3, 3.7)
LONGEST_TOUR = 20  # A parent with more values is left to the process, which tries fewer.
BANDIT_DELAY = 3  # Points for each variable in use. Until then, no branch has been tuned.
BANDIT_SHARE = 0.6  # Of the points, times the share of the variables that a point leaves unused.
BANDIT_OPTIMISM = 1.0  # A branch has few points in which to show what it can do.
CANDIDATES = 150
SPARE_CANDIDATES, MAX_SPARE_CANDIDATES = 30, 3000  # Fewer each, so that points in flight differ.
PARENT_POWER = 5  # Half of the candidates come from the best 3% of the points.
STEPS, UNIFORM_SHARE = (0.015, 0.175), 0.3  # From refining up to exploring.
INHERITED_SHARE = 0.6  # Of the candidates: a variable switched on takes its best value so far.
# The best candidates follow the bound's gradient, as in Rprop: a step grows until its sign turns.
CLIMBERS, CLIMBS, FIRST_STEP, GROWTH, SHRINKAGE = 4, 3, 0.16, 1.3, 0.4
MAX_PENDING = 32
SAME_POINT = 1e-3  # An adapter may round a point before it is evaluated.


class BayesianOptimization(Strategy):
    def __init__(self, known: Points, box: Box, evidence: Evidence) -> None:
        self.box, self.evidence, self.branches = box, evidence, Branches(box)
        self.process, self.bandit = (
            GaussianProcess(box, PRIOR, self.branches),
            Bandit(self.branches, known),
        )
        self.settled, self.latest = known.top(MAX_FITTED), known[:0]
        self.unanswered = self.pending = known.x[:0]  # Planned, and of those, thought in flight.
        self.is_touring = True  # Whether untried branches are within reach.
        self.movable = ~box.categorical
        self.movable[self.branches.parents] = False
        self._fit(FIRST_FITS)

    def plan(self, rng: Rng) -> Floats:
        process = self._expecting(self.pending)
        x, optimism = self._choose_candidates(rng)
        x = x[lower_bound(process, x, optimism).argsort()[:CLIMBERS]]
        x = np.vstack([x, self._climb(process, x, optimism, rng)])
        chosen: Floats = x[[lower_bound(process, x, optimism).argmin()]]
        self.unanswered = np.vstack([self.unanswered[-MAX_PENDING:], chosen])
        self.pending = np.vstack([self.pending, chosen])
        return chosen

    def spare(self, n: int, rng: Rng) -> Floats:
        process = self._expecting(self.pending)
        each = max(1, min(SPARE_CANDIDATES, MAX_SPARE_CANDIDATES // n))
        x = self._candidates(self.known.x, n * each, rng)
        bounds = lower_bound(process, x, self.optimism).reshape(n, each)
        x = x[bounds.argmin(axis=1) + each * np.arange(n)]
        climbed = self._climb(process, x, self.optimism, rng)
        is_better = lower_bound(process, climbed, self.optimism) < bounds.min(axis=1)
        return np.where(is_better[:, None], climbed, x)

    def held(self) -> list[Points]:
        return [self.known, self.settled, self.latest, self.bandit.leaders]

    def estimate(self) -> Estimate:
        smoothed = np.where(self.known.cv > self.known.cv[0], np.inf, self.process.smoothed[:, 0])
        return Estimate(self.known[[int(smoothed.argmin())]])

    def learn(self, told: Told, rng: Rng) -> None:
        # The latest points stay, however bad, or they would be proposed again.
        self.latest = Points.join([self.latest, told.points])
        settled, self.latest = self.latest[:-LATEST], self.latest[-LATEST:]
        self.settled = Points.join([self.settled, settled]).top(MAX_FITTED - len(self.latest))
        self.bandit.learn(told.points)
        self._note_answers(told.points.x[-MAX_PENDING:])
        self._fit(1)

    def _fit(self, steps: int) -> None:
        known = Points.join([self.settled, self.latest])
        if self.box.switches:
            known = Points.join([known, self.bandit.leaders[:MAX_LEADERS]])
            known = known[list({row.tobytes(): i for i, row in enumerate(known.table)}.values())]
        self.known = known = known.top(len(known))
        # A branch's many tuned points must not squeeze all others into the last ranks.
        weights = self.branches.weights(known.x) if self.box.switches else np.ones(len(known))
        self.scores = normal_scores(known, weights)
        self.optimism = float(np.interp(len(known), *OPTIMISM_BY_POINTS))
        for _ in range(steps):
            self.process.fit(known.x, self.scores[:, None])

    def _note_answers(self, x: Floats) -> None:
        """A search is not told what was handed out. While results answer its plans, all were."""
        apart = np.abs(self.unanswered[:, None] - x).max(axis=2)
        is_answered = (apart < SAME_POINT).any(axis=1)
        self.unanswered = self.unanswered[~is_answered]
        n_out = (self.evidence.workers - 1) * bool(is_answered.any())
        self.pending = self.unanswered[::-1][:n_out]

    def _expecting(self, x: Floats) -> GaussianProcess:
        return self.process.expecting(x) if len(x) else self.process

    def _choose_candidates(self, rng: Rng) -> tuple[Floats, float]:
        """From an untried branch, the bandit's or any, and the optimism to judge them with."""
        branches, bandit, known = self.branches, self.bandit, self.known.x
        if not self.box.switches:
            return self._candidates(known, CANDIDATES, rng), self.optimism
        is_ready = self.evidence.spent >= BANDIT_DELAY * branches.n_used and not self.is_touring
        is_bandits = is_ready and rng.random() < BANDIT_SHARE * (1 - branches.n_used / self.box.dim)
        if is_bandits and (branch := bandit.choose(self.known, self.pending)) is not None:
            own = np.vstack([bandit.leaders.x, known])
            own = own[branches.taken(own)[:, branch]]
            x = self._candidates(own, CANDIDATES, rng)
            x[:, branches.parents] = own[0, branches.parents]
            return x, BANDIT_OPTIMISM
        x = self._candidates(known, CANDIDATES, rng)
        untried = (bandit.pulls == 0) & ~branches.taken(self.pending).any(axis=0)
        untried &= branches.siblings <= LONGEST_TOUR
        is_new = (branches.taken(x) & untried).any(axis=1)
        self.is_touring = bool(is_new.any())
        return x[is_new] if self.is_touring else x, self.optimism

    def _climb(self, process: GaussianProcess, x: Floats, optimism: float, rng: Rng) -> Floats:
        steps = FIRST_STEP * rng.random(x.shape) * (self.movable & self.branches.used(x))
        last = np.zeros(x.shape)
        for _ in range(CLIMBS):
            sign = np.sign(process.slopes(x, np.zeros((len(x), 1), np.intp), optimism)[:, 0])
            steps *= np.where(sign * last < 0, SHRINKAGE, GROWTH)
            x, last = np.clip(x - steps * sign, 0, 1), sign
        return snapped(x, self.box)

    def _candidates(self, known: Floats, n: int, rng: Rng) -> Floats:
        """Changes of every size, mostly to the best points, in one variable or many."""
        box, (places, shares, inheriting) = self.box, rng.random((3, n, 1))
        rows = (places[:, 0] ** PARENT_POWER * len(known)).astype(np.intp)
        used, parents = self.branches.used(known), known[rows]
        moved = mutated(parents, box, STEPS, UNIFORM_SHARE, rng)
        x = crossed(parents, moved, shares, rng, used[rows])
        if box.switches:
            best = known[used.argmax(axis=0), np.arange(box.dim)]
            inherits = used.any(axis=0) & (inheriting < INHERITED_SHARE)
            x = np.where(used[rows], x, np.where(inherits, best, rng.random(x.shape)))
        return snapped(x, box)


class BayesianRule(Rule):
    """For a run's first evaluations. On real variables alone, local searches come before it."""

    name = "surrogate"

    def __init__(self, discrete: bool) -> None:
        self.discrete = discrete

    def supports(self, traits: Traits) -> bool:
        box = traits.box
        suits = not traits.several and self.discrete == (box.has_integers or bool(box.levels))
        return suits and box.dim <= MAX_DIM and Branches(box).n_used <= MAX_USED

    def wants(self, now: Situation) -> bool:
        is_left = prefers_annealing(now.box, now.evidence.constrained)
        return now.spent < self._end(now) and not is_left

    def start(self, now: Situation, rng: Rng) -> Stage:
        # An opening's few points say nothing of scales.
        view = now.last.view if now.last.role == "opening" else now.transform()
        search = BayesianOptimization(view.project(now.known), now.box, now.evidence)
        return Stage("surrogate", search, view, self._end(now))

    def _end(self, now: Situation) -> int:
        if now.box.switches:
            return CONDITIONAL_RUN
        if now.best.h.size and not now.box.integer.all():  # It cannot land on an equality.
            return 0
        if now.remaining is None:
            return SHORT_RUN if self.discrete else SHORT_RUN // 2
        fading = FADING if self.discrete else SMOOTH_FADING
        end = float(np.interp(now.total, fading, (SHORT_RUN, 0)))
        if now.evidence.constrained and not now.box.integer.all():
            if self.discrete:
                end = min(end, max(CONSTRAINED_LENGTH * now.box.dim, CONSTRAINED_SHARE * now.total))
            elif now.total > SHORT_RUN:
                return 0
        return min(int(end), now.total)


def lower_bound(process: GaussianProcess, x: Floats, optimism: float) -> Floats:
    """Infinite for a point that is known."""
    return np.where(process.knows(x), np.inf, process.predict(x, optimism)[:, 0])


def normal_scores(ranked: Points, weights: Floats) -> Floats:
    """The normal quantiles of the weighted ranks, with ties averaged."""
    keys, below = ranked.key, np.append(0, weights.cumsum())
    shares = (below[keys.searchsorted(keys)] + below[keys.searchsorted(keys, side="right")]) / 2
    return np.array(list(map(NormalDist().inv_cdf, (shares / below[-1]).tolist())))
