"""Bayesian optimization on ranks, for short runs on mixed, flat or rough objectives.

A Gaussian process with a Matérn 5/2 kernel is fitted to the normal scores of the ranks, so
that outliers, failures and constraints need no treatment of their own.
"""

from statistics import NormalDist

import numpy as np

from meta_adapters.algorithms.prism.strategy import Estimate, Strategy
from meta_adapters.core.arrays import Bools, Floats, Rng
from meta_adapters.core.box import Box
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

MAX_FITTED = 120  # The fit takes cubic time.
LATEST = 40
CANDIDATES = 300
SPARE_CANDIDATES, MAX_SPARE_CANDIDATES = 30, 3000  # Fewer each, so that points in flight differ.
# The prior: three length scales across the cube's diagonal, labels more alike, and little noise.
PRIOR_SCALES, PRIOR_LABEL_SHIFT, PRIOR_LOG_NOISE, PRIOR_NOISE_VARIANCE = 3.0, -0.7, -4.0, 4.0
LEARNING_RATE, FIRST_FITS = 0.15, 5  # One small step a result keeps the cost flat.
PARENT_POWER = 5  # Half of the candidates come from the best 3% of the points.
LONGEST_MOVE, MOVE_RANGE, UNIFORM_SHARE = 0.5, 0.03, 0.3  # From exploring down to refining.
OPTIMISM = 3.0  # Standard deviations. With fewer, the search stays on the first plateau it finds.
MAX_LABELS = 50  # A variable with more labels than this is modelled by its index.


class Surrogate(Strategy):
    def __init__(self, known: Points, box: Box) -> None:
        self.known, self.box = known.top(MAX_FITTED), box
        self.settled, self.latest = self.known.copy(), known[:0]
        self.one_hot = box.categorical & (box.width < MAX_LABELS)
        counts = np.where(self.one_hot, box.width + 1, 1).astype(np.intp)
        self.variable = np.arange(box.dim).repeat(counts)  # Of each feature.
        self.label = np.arange(counts.sum()) - (counts.cumsum() - counts)[self.variable]
        # The logarithms of the inverse length scales, then that of the noise variance.
        self.prior = np.append(
            np.full(box.dim, np.log(PRIOR_SCALES / np.sqrt(box.dim))), PRIOR_LOG_NOISE
        )
        self.prior[:-1][box.categorical] += PRIOR_LABEL_SHIFT
        self.settings = self.prior.copy()
        for _ in range(FIRST_FITS):
            self._fit()

    def plan(self, rng: Rng) -> Floats:
        return self._best_of(1, CANDIDATES, rng)

    def spare(self, n: int, rng: Rng) -> Floats:
        return self._best_of(n, max(1, min(SPARE_CANDIDATES, MAX_SPARE_CANDIDATES // n)), rng)

    def held(self) -> list[Points]:
        return [self.known, self.settled, self.latest]

    def estimate(self) -> Estimate:
        smoothed = matern(self.features, self.features)[0] @ self.weights
        smoothed[self.known.cv > self.known.cv[0]] = np.inf
        return Estimate(self.known[[int(smoothed.argmin())]])

    def learn(self, told: Told, rng: Rng) -> None:
        # The latest points stay, however bad, or they would be proposed again.
        self.latest = Points.join([self.latest, told.points])
        settled, self.latest = self.latest[:-LATEST], self.latest[-LATEST:]
        self.settled = Points.join([self.settled, settled]).top(MAX_FITTED - len(self.latest))
        self.known = Points.join([self.settled, self.latest]).top(MAX_FITTED)
        self._fit()

    def _features(self, x: Floats) -> Floats:
        columns = x[:, self.variable]
        is_label = np.floor(columns * (self.box.width[self.variable] + 1)) == self.label
        features: Floats = np.where(self.one_hot[self.variable], is_label / np.sqrt(2), columns)
        if self.box.switches:
            features = np.where(self._switched_off(x)[:, self.variable], 0.5, features)
        features *= self.scales
        return features

    def _switched_off(self, x: Floats) -> Bools:
        off = np.zeros(x.shape, bool)
        for variable, (parent, labels) in self.box.switches.items():
            label = np.floor(x[:, parent, None] * (self.box.width[parent] + 1))
            off[:, variable] = (label == labels).any(axis=1)
        for variable, (parent, _) in self.box.switches.items():
            off[:, variable] |= off[:, parent]
        return off

    def _fit(self) -> None:
        """Solve for the current settings, then move them one step up the marginal likelihood."""
        keys, n = self.known.key, len(self.known)
        ranks = (keys.searchsorted(keys) + keys.searchsorted(keys, side="right")) / 2
        self.scores = np.array([NormalDist().inv_cdf(rank / n) for rank in ranks.tolist()])
        self.scales = np.exp(self.settings[self.variable])
        self.features = z = self._features(self.known.x)
        kernel, slope = matern(z, z)
        noise = np.exp(self.settings[-1])
        self.precision = np.linalg.inv(kernel + (noise + 1e-6) * np.eye(n))
        self.level = self.precision.sum(axis=0) @ self.scores / self.precision.sum()
        self.weights = self.precision @ (self.scores - self.level)

        mismatch = np.outer(self.weights, self.weights) - self.precision
        pull = mismatch * slope
        by_feature = np.einsum("ij,ij->j", z, pull @ z - pull.sum(axis=1)[:, None] * z)
        gradient = np.append(np.bincount(self.variable, by_feature), noise * mismatch.trace() / 2)
        gradient -= (self.settings - self.prior) / np.append(
            np.full(self.box.dim, 1.0), PRIOR_NOISE_VARIANCE
        )
        self.settings += LEARNING_RATE * np.tanh(gradient / 2)

    def _best_of(self, n: int, each: int, rng: Rng) -> Floats:
        """n points, each the lowest confidence bound among its own candidates."""
        x = self._candidates(n * each, rng)
        kernel = matern(self._features(x), self.features)[0]
        variance = 1 - np.einsum("ij,ij->i", kernel @ self.precision, kernel)
        bound = kernel @ self.weights - OPTIMISM * np.sqrt(np.maximum(variance, 0))
        bound[kernel.max(axis=1) > 1 - 1e-9] = np.inf  # Already evaluated.
        chosen: Floats = x[bound.reshape(n, each).argmin(axis=1) + each * np.arange(n)]
        return chosen

    def _candidates(self, n: int, rng: Rng) -> Floats:
        """Changes of every size, mostly to the best points, in one variable or many."""
        box, draws = self.box, rng.random((3, n, 1))
        parents = self.known.x[(draws[0, :, 0] ** PARENT_POWER * len(self.known)).astype(np.intp)]
        reach = np.maximum(LONGEST_MOVE * MOVE_RANGE ** draws[1], box.integer / (box.width + 1))
        moved = parents + reach * rng.standard_normal(parents.shape)
        moved = np.where(
            box.categorical | (draws[1] < UNIFORM_SHARE), rng.random(parents.shape), moved
        )
        order = rng.random(parents.shape)
        changed = order <= np.maximum(draws[2], order.min(axis=1, keepdims=True))
        x = np.where(changed, moved, parents)
        if box.switches:  # A variable that a change switches on has no good value to inherit.
            x = np.where(self._switched_off(parents), rng.random(x.shape), x)
        for variable, levels in box.levels.items():
            column = x[:, variable]
            nearest = levels[((levels[1:] + levels[:-1]) / 2).searchsorted(column)]
            x[:, variable] = np.where(column < 2 * levels[-1] - levels[-2], nearest, column)
        return box.to_unit(box.repair(box.from_unit(x)))


def matern(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The Matérn 5/2 kernel k between rows, and −(dk/dr)/r."""
    squared = np.square(a).sum(axis=1)[:, None] + np.square(b).sum(axis=1) - 2 * a @ b.T
    r = np.sqrt(5 * np.maximum(squared, 0))
    decay = np.exp(-r)
    linear = (1 + r) * decay
    return linear + r * r / 3 * decay, 5 / 3 * linear
