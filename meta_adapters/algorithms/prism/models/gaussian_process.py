"""A Gaussian process on the unit cube, for numbers, labels and variables that may be unused.

Its covariance is a Matérn kernel with a length scale for each variable, which it learns a step at
a time. It may have a trend too: a slope along each number, and one bowl over all of them. The
slopes lead to a bound within a few points, and the bowl learns whether bounds are worth a visit.
"""

import copy
from typing import NamedTuple, Self

import numpy as np

from meta_adapters.algorithms.prism.models.branches import Branches
from meta_adapters.algorithms.prism.numerics.arithmetic import squared_distances
from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.box import Box

MAX_LABELS = 50  # A variable with more labels than this is modelled by its index.
SLOPE, BOWL = 5.0, 4.0  # Typical rises along a diagonal, and of the bowl, in amplitudes.
JITTER = 1e-10  # Keeps the covariance positive definite.
SAME_POINT = 1e-6  # In length scales, squared.


class Prior(NamedTuple):
    """What is believed before any point is seen. Variances and steps are of logarithms."""

    smooth: bool  # Matérn 5/2 alone, or else 3/2 with the trend.
    scales: float  # Length scales across the cube's diagonal.
    label_shift: float  # Below zero, labels are more alike than numbers a range apart.
    log_noise: float
    variances: tuple[float, float]  # Of the scales and of the noise.
    steps: tuple[float, float]  # The longest that one fit takes, likewise.
    points: float = 0.0  # The amplitude is estimated as if so many more had shown it to be 1.
    sharpening: float = 0.0  # Of the likelihood, with each point.


class Features(NamedTuple):
    """Points as the covariance sees them."""

    z: Floats  # Numbers, then labels one-hot, in length scales. An unused variable is at 0.
    trend: Floats  # The numbers, then the height in the bowl.


class GaussianProcess:
    """Its columns of values share the length scales."""

    def __init__(self, box: Box, belief: Prior, branches: Branches | None = None) -> None:
        self.belief, self.branches = belief, branches
        one_hot = box.categorical & (box.width < MAX_LABELS)
        self.numbers, labelled = np.flatnonzero(~one_hot), np.flatnonzero(one_hot)
        counts = box.width[labelled].astype(np.intp) + 1
        self._owner, self._count = labelled.repeat(counts), counts.repeat(counts)  # By label.
        self._label = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        self._variable = np.append(self.numbers, self._owner)  # Of each column of z.
        n_used = branches.n_used if branches else box.dim
        self._slope, self._bowl = SLOPE / np.sqrt(n_used), BOWL / n_used
        # The logarithms of the inverse length scales, then that of the noise variance.
        scales = np.log(belief.scales / np.sqrt(n_used)) + belief.label_shift * box.categorical
        self.prior = np.append(scales, belief.log_noise)
        self._variances, self._steps = np.repeat([belief.variances, belief.steps], [box.dim, 1], 1)
        self.settings = self.prior.copy()

    def fit(self, x: Floats, y: Floats) -> None:
        """Solve for the current settings, then move them one step up the marginal likelihood."""
        self.scales, self.noise = np.exp(self.settings[self._variable]), np.exp(self.settings[-1])
        self._centre = x[:, self.numbers].mean(axis=0)  # Or close points would lose their digits.
        self.known = self.features(x)
        kernel, slope = self._with_noise(self.known)
        self.root = np.linalg.inv(np.linalg.cholesky(kernel))
        precision = self.root.T @ self.root
        self._averaging = precision.sum(axis=0) / precision.sum()
        self.level, self.amplitude = self._averaging @ y, self.amplitude_of(y)
        self.weights = self.root.T @ (self.root @ (y - self.level))
        self.smoothed = y - self.noise * self.weights

        scaled, z = self.weights / self.amplitude, self.known.z
        mismatch = scaled @ scaled.T / y.shape[1] - precision
        pull = mismatch * slope
        by_column = np.einsum("ij,ij->j", z, pull @ z - pull.sum(axis=1)[:, None] * z)
        by_noise = self.noise * mismatch.trace() / 2
        gradient = np.append(np.bincount(self._variable, by_column), by_noise)
        gradient -= (self.settings - self.prior) / self._variances
        self.settings += self._steps * np.tanh(gradient / (2 + self.belief.sharpening * len(y)))

    def amplitude_of(self, y: Floats) -> Floats:
        """The likeliest standard deviation of the process, for each column of values."""
        squares = np.square(self.root @ (y - self._averaging @ y)).sum(axis=0)
        amplitude: Floats = np.sqrt((squares + self.belief.points) / (len(y) + self.belief.points))
        return amplitude + 1e-100

    def expecting(self, x: Floats) -> Self:
        """The process as it will be if these points turn out as predicted: surer near them."""
        new, later = self.features(x), copy.copy(self)
        explained = self._covariance(new, self.known)[0] @ self.root.T
        left = self._with_noise(new)[0] - explained @ explained.T
        corner = np.linalg.inv(np.linalg.cholesky(left))
        edge = -corner @ explained @ self.root
        later.root = np.block([[self.root, np.zeros(edge.T.shape)], [edge, corner]])
        later.weights = np.vstack([self.weights, np.zeros((len(x), len(self.level)))])
        later.known = Features(*map(np.vstack, zip(self.known, new, strict=True)))
        return later

    def predict(self, x: Floats, optimism: float = 0.0) -> Floats:
        """The mean, less `optimism` standard deviations."""
        at = self.features(x)
        kernel = self._covariance(at, self.known)[0]
        values: Floats = self.level + kernel @ self.weights
        if optimism:
            values -= optimism * self.amplitude * self._deviation(at, kernel @ self.root.T)
        return values

    def knows(self, x: Floats) -> Bools:
        distances = squared_distances(self.features(x).z, self.known.z)
        return np.asarray(distances.min(axis=1) < SAME_POINT**2)

    def slopes(self, x: Floats, columns: Ints, optimism: float = 0.0) -> Floats:
        """For each row of x, the gradients of `predict` in that row of `columns`."""
        at, known, n = self.features(x), self.known, len(self.numbers)
        kernel, slope = self._covariance(at, known)
        by_kernel, wonder = self.weights.T[columns], np.zeros((*columns.shape, 1))
        if optimism:
            explained = kernel @ self.root.T
            wonder[..., 0] = optimism * self.amplitude[columns] / self._deviation(at, explained)
            by_kernel += wonder * (explained @ self.root)[:, None]
        pull = by_kernel * slope[:, None]
        by_z = pull @ known.z[:, :n] - pull.sum(axis=2)[..., None] * at.z[:, None, :n]
        slopes = np.zeros((*columns.shape, x.shape[1]))
        slopes[..., self.numbers] = by_z * self.scales[:n]
        if not self.belief.smooth:
            by_trend = by_kernel @ known.trend - wonder * at.trend[:, None]
            by_bowl = 8 * self._bowl / self._slope * by_trend[..., n:] * at.trend[:, None, :n]
            slopes[..., self.numbers] += by_trend[..., :n] * self._slope + by_bowl
        return slopes

    def features(self, x: Floats) -> Features:
        if self.belief.smooth and not len(self._owner):  # The usual case, in few steps.
            return Features((x - self._centre) * self.scales, x[:, :0])
        numbers = x[:, self.numbers] - 0.5
        heights = 4 * numbers * numbers - 1 / 3  # Their mean over a range is 0.
        labels = (np.floor(x[:, self._owner] * self._count) == self._label) / np.sqrt(2)
        if self.branches and len(self.branches.children):
            used = self.branches.used(x)
            labels *= used[:, self._owner]
            numbers, heights = (each * used[:, self.numbers] for each in (numbers, heights))
        z = np.concatenate([numbers + 0.5 - self._centre, labels], axis=1) * self.scales
        trend = self._slope * numbers, self._bowl * heights.sum(axis=1, keepdims=True)
        return Features(z, x[:, :0] if self.belief.smooth else np.concatenate(trend, axis=1))

    def _with_noise(self, points: Features) -> tuple[Floats, Floats]:
        kernel, slope = self._covariance(points, points)
        jitter = JITTER * (1 + np.square(points.z).sum(axis=1))
        kernel.flat[:: len(kernel) + 1] += self.noise + jitter
        return kernel, slope

    def _covariance(self, a: Features, b: Features) -> tuple[Floats, Floats]:
        """Between rows, and −(dk/dr)/r of its Matérn part k."""
        order = 5 if self.belief.smooth else 3
        squared = squared_distances(a.z * order**0.5, b.z * order**0.5)
        r = np.sqrt(np.abs(squared, out=squared))
        decay = np.exp(-r)
        r += 1
        r *= decay
        if not self.belief.smooth:
            return r + a.trend @ b.trend.T, 3 * decay
        squared *= decay
        squared /= 3
        squared += r
        r *= 5 / 3
        return squared, r

    @staticmethod
    def _deviation(at: Features, explained: Floats) -> Floats:
        prior = 1 + np.einsum("ij,ij->i", at.trend, at.trend)
        variance = prior - np.einsum("ij,ij->i", explained, explained)
        deviation: Floats = np.sqrt(np.maximum(variance, JITTER**2))
        return deviation[:, None]
