"""Success-history differential evolution with a shrinking population.

After Tanabe and Fukunaga's L-SHADE, with a falling tolerance on the violation after Takahama
and Sakai's ε-constrained method.
"""

import numpy as np

from meta_adapters.algorithms.prism.numerics.sampling import latin_hypercube
from meta_adapters.algorithms.prism.numerics.variation import crossed
from meta_adapters.algorithms.prism.stage import Rule, Stage
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategy import Strategy
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.points import Points, best_per_group
from meta_adapters.core.ranking import Keys, Rank, gaps
from meta_adapters.core.search import Told

MEMORY = 6  # L-SHADE's H.
SPREAD = 0.1  # Of F and the crossover rate around their means, as in L-SHADE.
LAST_SIZE = 6
ELITE_SHARE = 0.3  # Larger than L-SHADE's, since the local searches do the exploiting.
ARCHIVE_RATIO = 2  # Replaced members kept, per member.
REDRAWN_LABELS = 0.3  # Per trial, so that a label that has died out can come back.
TOLERANT_RANK, TOLERANCE_POWER = 5, 5  # Takahama and Sakai's: ε starts at the best fifth's edge.
LEVEL = 1e-13  # Relative differences that are round-off.
TOLERANT_SHARE = 0.4  # Of the run, after which no violation is tolerated.
SHARE, GENERATIONS = 0.85, 200  # Of what is left. The rest is for polishing its result.


class LSHADE(Strategy):
    def __init__(self, size: int, allowance: int, categorical: Bools) -> None:
        self.first_size, self.allowance = size, allowance
        self.categorical = categorical
        self.dim = len(categorical)
        self.members: Points | None = None
        self.archive = np.empty((0, self.dim))
        self.memory = np.full((MEMORY, 2), 0.5)  # Means of the scale F and the crossover rate.
        self.settings = np.empty((0, 2))
        self.spent = self.updates = 0
        self.first_tolerance = 0.0

    def plan(self, rng: Rng) -> Floats:
        if self.members is None or not self._is_whole():
            return latin_hypercube(self.first_size - len(self.members or ()), self.dim, rng)
        member = np.arange(len(self.members))
        x, self.settings = self._trials(self.members, member, rng)
        return x

    def spare(self, n: int, rng: Rng) -> Floats:
        if self.members is None or not self._is_whole():
            return rng.random((n, self.dim))
        return self._trials(self.members, rng.integers(len(self.members), size=n), rng)[0]

    def _is_whole(self) -> bool:
        """Late results of an earlier run may have ended the first round."""
        return bool(self.settings.size) or len(self.members or ()) == self.first_size

    def _keys(self, points: Points) -> Keys:
        points = points.copy()
        if self.first_tolerance:
            left = max(0.0, 1 - self.spent / (TOLERANT_SHARE * self.allowance))
            points.cv[points.cv <= self.first_tolerance * left**TOLERANCE_POWER] = 0
        return points.key

    def held(self) -> list[Points]:
        return [self.members] if self.members else []

    def _trials(self, members: Points, member: Ints, rng: Rng) -> tuple[Floats, Floats]:
        """current-to-pbest/1 with an archive, and binomial crossover."""
        n, size, x = len(member), len(members), members.x
        draws = rng.random((5, n))
        means = self.memory[(draws[0] * MEMORY).astype(np.intp)]
        # A Cauchy draw around the mean, given that it is positive.
        low = np.arctan(-means[:, 0] / SPREAD)
        scale = np.minimum(means[:, 0] + SPREAD * np.tan(low + draws[1] * (np.pi / 2 - low)), 1.0)
        rate = np.clip(means[:, 1] + SPREAD * rng.standard_normal(n), 0, 1)
        elite = self._keys(members).argsort()[
            (draws[2] * max(2, ELITE_SHARE * size)).astype(np.intp)
        ]
        other = (member + 1 + (draws[3] * (size - 1)).astype(np.intp)) % size
        pool = np.concatenate([x, self.archive])
        own = x[member]
        mutant = own + scale[:, None] * (
            x[elite] - own + x[other] - pool[(draws[4] * len(pool)).astype(np.intp)]
        )
        mutant = np.where(mutant < 0, own / 2, np.where(mutant > 1, (own + 1) / 2, mutant))
        if self.categorical.any():  # Labels have no differences: inherit one, or draw anew.
            label = np.where(rng.random(own.shape) < 0.5, x[elite], x[other])
            label = np.where(
                rng.random(own.shape) < REDRAWN_LABELS / self.dim, rng.random(own.shape), label
            )
            mutant = np.where(self.categorical, label, mutant)
        return crossed(own, mutant, rate[:, None], rng), np.column_stack([scale, rate])

    def learn(self, told: Told, rng: Rng) -> None:
        self.spent += len(told.points)
        members = self.members
        if members is None or not self._is_whole():
            known = Points.join([*filter(None, [members]), told.points])
            self.members = members = known.top(self.first_size)
            self.first_tolerance = float(
                np.nan_to_num(members.cv[len(members) // TOLERANT_RANK], posinf=0)
            )
            return
        planned, held = told.planned, self._keys(members)[told.slot]
        keys = self._keys(planned)
        better = keys < held
        if better.any():
            self._adapt(self.settings[told.slot[better]], gaps(held, keys)[better])
            self.archive = np.concatenate([self.archive, members.x[told.slot[better]]])
        members[told.slot[keys <= held]] = planned[keys <= held]
        if not told.whole:
            self._replace_nearest(members, told.extras)

        progress = min(1.0, self.spent / self.allowance)
        size = round(
            self.first_size + (min(LAST_SIZE, self.first_size) - self.first_size) * progress
        )
        keys = self._keys(members)
        if size < len(members):
            self.members = members[np.sort(keys.argsort()[:size])]
        if len(self.archive) > ARCHIVE_RATIO * size:
            self.archive = self.archive[rng.permutation(len(self.archive))[: ARCHIVE_RATIO * size]]
        best, worst = Rank.extremes(keys)
        self.done = progress == 1 or best.is_level_with(worst, LEVEL)

    def _replace_nearest(self, members: Points, extras: Points) -> None:
        extras = extras.top(2 * len(members))
        nearest = (np.square(members.x).sum(axis=1) - 2 * extras.x @ members.x.T).argmin(axis=1)
        rows = best_per_group(extras, nearest)
        rows = rows[self._keys(extras)[rows] < self._keys(members)[nearest[rows]]]
        members[nearest[rows]] = extras[rows]

    def _adapt(self, settings: Floats, gains: Floats) -> None:
        """Remember the successful settings' Lehmer means, weighted by what they gained."""
        weights = gains / gains.max() if np.isfinite(gains).all() else np.ones(len(gains))
        self.memory[self.updates % MEMORY] = weights @ settings**2 / (weights @ settings + 1e-300)
        self.updates += 1


class LSHADERule(Rule):
    name = "differential"

    def __init__(self, last_resort: bool = False) -> None:
        self.last_resort = last_resort

    def wants(self, now: Situation) -> bool:
        # CMA-ES averages noise out, and is the quicker to find a region that does not fail.
        suits = (now.evidence.constrained and now.is_usable) or now.box.has_integers
        suits &= not now.evidence.noise_model.is_heavy
        return suits or self.last_resort or bool(now.box.categorical.any())

    def start(self, now: Situation, rng: Rng) -> Stage:
        allowance = max(50, int(SHARE * now.left))
        size = now.population_size(max(8, min(8 * now.box.dim + 10, allowance // GENERATIONS)))
        view = now.exploring("differential")
        return Stage("differential", LSHADE(size, allowance, now.box.categorical), view)
