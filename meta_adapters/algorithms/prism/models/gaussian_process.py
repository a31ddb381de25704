"""A Gaussian process on the unit cube, for numbers, labels and variables that may be unused.

Its covariance is a Matérn 3/2 kernel with a length scale for each variable, plus a trend: a slope
along each number, and one bowl over all of them. The slopes lead to a bound within a few points,
and the bowl learns as quickly whether bounds are worth a visit at all.
"""

import copy
from typing import NamedTuple, Self

import numpy as np

from meta_adapters.algorithms.prism.models.branches import Branches
from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box

MAX_LABELS = 50  # A variable with more labels than this is modelled by its index.
# The prior: four length scales across the cube's diagonal, labels more alike, and little noise.
PRIOR_SCALES, PRIOR_LABEL_SHIFT, PRIOR_LOG_NOISE = 4.0, -1.2, -6.0
SCALE_VARIANCE, NOISE_VARIANCE = 0.5, 4.0  # Of their logarithms.
PRIOR_POINTS = 2  # The amplitude is estimated as if so many more points had shown it to be 1.
SLOPE, BOWL = 5.0, 4.0  # Typical rises along a diagonal, and of the bowl, in amplitudes.
LEARNING_RATE, POINTS_PER_CURVATURE = 0.3, 20  # The likelihood sharpens as points come in.
JITTER = 1e-6


class Features(NamedTuple):
    """Points as the covariance sees them."""

    z: Floats  # Numbers, then labels one-hot, in length scales. An unused variable is at 0.
    trend: Floats  # The numbers, then the height in the bowl.


class GaussianProcess:
    def __init__(self, box: Box, branches: Branches) -> None:
        self.branches = branches
        one_hot = box.categorical & (box.width < MAX_LABELS)
        self.numbers, labelled = np.flatnonzero(~one_hot), np.flatnonzero(one_hot)
        counts = box.width[labelled].astype(np.intp) + 1
        self._owner, self._count = labelled.repeat(counts), counts.repeat(counts)  # By label.
        self._label = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        self._variable = np.append(self.numbers, self._owner)  # Of each column of z.
        self._slope, self._bowl = SLOPE / np.sqrt(branches.n_used), BOWL / branches.n_used
        # The logarithms of the inverse length scales, then that of the noise variance.
        scale = np.log(PRIOR_SCALES / np.sqrt(branches.n_used))
        self.prior = np.append(scale + PRIOR_LABEL_SHIFT * box.categorical, PRIOR_LOG_NOISE)
        self._variances = np.append(np.full(box.dim, SCALE_VARIANCE), NOISE_VARIANCE)
        self.settings = self.prior.copy()

    def fit(self, x: Floats, y: Floats) -> None:
        """Solve for the current settings, then move them one step up the marginal likelihood."""
        self.scales = np.exp(self.settings[self._variable])
        self.noise = noise = np.exp(self.settings[-1])
        self.known = known = self.features(x)
        kernel, slope = covariance(known, known)
        kernel.flat[:: len(y) + 1] += noise + JITTER
        self.precision = np.linalg.inv(kernel)
        level = self.precision.sum(axis=0) @ y / self.precision.sum()
        self.weights = self.precision @ (y - level)
        self.smoothed = y - (noise + JITTER) * self.weights
        variance = ((y - level) @ self.weights + PRIOR_POINTS) / (len(y) + PRIOR_POINTS)
        self.amplitude = np.sqrt(variance)

        mismatch = np.outer(self.weights, self.weights / variance) - self.precision
        pull, z = mismatch * slope, known.z
        by_column = np.einsum("ij,ij->j", z, pull @ z - pull.sum(axis=1)[:, None] * z)
        gradient = np.append(np.bincount(self._variable, by_column), noise * mismatch.trace() / 2)
        gradient -= (self.settings - self.prior) / self._variances
        self.settings += LEARNING_RATE * np.tanh(gradient / (2 + len(y) / POINTS_PER_CURVATURE))

    def expecting(self, x: Floats) -> Self:
        """The process as it will be if these points turn out as predicted: surer near them."""
        new, later = self.features(x), copy.copy(self)
        across = covariance(new, self.known)[0]
        solved = across @ self.precision
        unexplained = covariance(new, new)[0] - solved @ across.T
        corner = np.linalg.inv(unexplained + (self.noise + JITTER) * np.eye(len(x)))
        edge = -corner @ solved
        later.precision = np.block([[self.precision - solved.T @ edge, edge.T], [edge, corner]])
        later.weights = np.append(self.weights, np.zeros(len(x)))
        later.known = Features(*map(np.vstack, zip(self.known, new, strict=True)))
        return later

    def bound(self, x: Floats, optimism: float) -> Floats:
        """The prediction less so many standard deviations, up to a constant. Infinite if known."""
        at = self.features(x)
        kernel, slope = covariance(at, self.known)
        deviation = self._deviation(at, kernel, kernel @ self.precision)
        bound: Floats = kernel @ self.weights - optimism * self.amplitude * deviation
        bound[slope.max(axis=1) > 3 * (1 - JITTER)] = np.inf
        return bound

    def gradient(self, x: Floats, optimism: float) -> Floats:
        """Of `bound`, along the numbers."""
        at, known, n = self.features(x), self.known, len(self.numbers)
        kernel, slope = covariance(at, known)
        solved = kernel @ self.precision
        wonder = (optimism * self.amplitude / self._deviation(at, kernel, solved))[:, None]
        by_kernel = self.weights + wonder * solved
        pull = by_kernel * slope
        by_z = pull @ known.z[:, :n] - pull.sum(axis=1)[:, None] * at.z[:, :n]
        by_trend = by_kernel @ known.trend - wonder * at.trend
        by_bowl = 8 * self._bowl / self._slope * by_trend[:, n:] * at.trend[:, :n]
        gradient = np.zeros(x.shape)
        gradient[:, self.numbers] = by_z * self.scales[:n] + by_trend[:, :n] * self._slope + by_bowl
        return gradient

    def features(self, x: Floats) -> Features:
        numbers = x[:, self.numbers] - 0.5
        heights = 4 * numbers * numbers - 1 / 3  # Their mean over a range is 0.
        labels = (np.floor(x[:, self._owner] * self._count) == self._label) / np.sqrt(2)
        if len(self.branches.children):
            used = self.branches.used(x)
            labels *= used[:, self._owner]
            numbers, heights = (each * used[:, self.numbers] for each in (numbers, heights))
        trend = self._slope * numbers, self._bowl * heights.sum(axis=1, keepdims=True)
        z = np.concatenate([numbers, labels], axis=1) * self.scales
        return Features(z, np.concatenate(trend, axis=1))

    @staticmethod
    def _deviation(at: Features, kernel: Floats, solved: Floats) -> Floats:
        prior = 1 + np.einsum("ij,ij->i", at.trend, at.trend)
        variance: Floats = prior - np.einsum("ij,ij->i", solved, kernel)
        return np.sqrt(np.maximum(variance, JITTER**2))


def covariance(a: Features, b: Features) -> tuple[Floats, Floats]:
    """Between rows, and −(dk/dr)/r of its Matérn part k."""
    squared = np.square(a.z).sum(axis=1)[:, None] + np.square(b.z).sum(axis=1) - 2 * a.z @ b.z.T
    r = np.sqrt(3 * np.maximum(squared, 0))
    decay = np.exp(-r)
    return (1 + r) * decay + a.trend @ b.trend.T, 3 * decay
