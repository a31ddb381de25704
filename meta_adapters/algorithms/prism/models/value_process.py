"""A Gaussian process with a Matérn 5/2 kernel, which learns its settings a step at a time."""

import numpy as np

from meta_adapters.core.arrays import Floats, Ints

# The prior: a length scale and a half across the cube's diagonal, and next to no noise.
PRIOR_SCALES, PRIOR_VARIANCE, PRIOR_LOG_NOISE, PRIOR_NOISE_VARIANCE = 1.5, 2.0, -10.0, 20.0
LEAST_NOISE = 1e-10
RATE, NOISE_RATE = 0.25, 1.0  # The longest steps of the logarithms. Noise has further to go.


class Model:
    """Columns of values that share it share its length scales.

    Feature j belongs to variable `variable_of[j]`, and has that variable's length scale.
    """

    def __init__(self, variable_of: Ints) -> None:
        self.variable_of, dim = variable_of, variable_of[-1] + 1
        # The logarithms of the inverse length scales, then that of the noise variance.
        self.prior = np.append(np.full(dim, np.log(PRIOR_SCALES / np.sqrt(dim))), PRIOR_LOG_NOISE)
        self.settings = self.prior.copy()

    def fit(self, x: Floats, y: Floats) -> None:
        """Solve for the current settings, then move them one step up the marginal likelihood."""
        self.scales, self.centre = np.exp(self.settings[self.variable_of]), x.mean(axis=0)
        self.z = z = (x - self.centre) * self.scales
        (kernel, slope), noise = self._kernel(x), np.exp(self.settings[-1])
        kernel.flat[:: len(x) + 1] += noise + LEAST_NOISE * (1 + np.square(z).sum(axis=1))
        self.root = np.linalg.inv(np.linalg.cholesky(kernel))
        precision = self.root.T @ self.root
        self._averaging = precision.sum(axis=0) / precision.sum()
        self.level, self.amplitude = self._averaging @ y, self.amplitude_of(y)
        self.weights = self.root.T @ (self.root @ (y - self.level))

        scaled = self.weights / self.amplitude
        mismatch = scaled @ scaled.T / y.shape[1] - precision
        pull = 5 / 3 * mismatch * slope
        by_feature = np.einsum("ij,ij->j", z, pull @ z - pull.sum(axis=1)[:, None] * z)
        away = self.settings - self.prior
        by_scale = np.bincount(self.variable_of, by_feature) - away[:-1] / PRIOR_VARIANCE
        by_noise = noise * mismatch.trace() / 2 - away[-1] / PRIOR_NOISE_VARIANCE
        self.settings += np.append(RATE * np.tanh(by_scale / 2), NOISE_RATE * np.tanh(by_noise / 2))

    def amplitude_of(self, y: Floats) -> Floats:
        """The likeliest standard deviation of the process, for each column of values."""
        whitened = self.root @ (y - self._averaging @ y)
        amplitude: Floats = np.sqrt(np.square(whitened).mean(axis=0)) + 1e-100
        return amplitude

    def predict(self, x: Floats, deviations: float = 0.0) -> Floats:
        """The mean, plus so many standard deviations."""
        kernel = self._kernel(x)[0]
        values: Floats = self.level + kernel @ self.weights
        if deviations:
            explained = kernel @ self.root.T
            variance = np.maximum(1 - np.einsum("ij,ij->i", explained, explained), 0)
            values += deviations * np.sqrt(variance)[:, None] * self.amplitude
        return values

    def slopes(self, x: Floats, columns: Ints) -> Floats:
        """For each row of x, the gradients of the mean in that row of `columns`."""
        pull = 5 / 3 * self._kernel(x)[1][:, None] * self.weights.T[columns]
        here = (x - self.centre) * self.scales
        slopes: Floats = (pull @ self.z - pull.sum(axis=2)[..., None] * here[:, None]) * self.scales
        return slopes

    def _kernel(self, x: Floats) -> tuple[Floats, Floats]:
        """The kernel k between x and the fitted points, and −(3/5)(dk/dr)/r."""
        squared = squared_distances((x - self.centre) * (self.scales * 5**0.5), self.z * 5**0.5)
        r = np.sqrt(np.abs(squared, out=squared))
        decay = np.exp(-r)
        r += 1
        r *= decay
        squared *= decay
        squared /= 3
        squared += r
        return squared, r


def squared_distances(a: Floats, b: Floats) -> Floats:
    squared: Floats = a @ (-2 * b.T)
    squared += np.square(a).sum(axis=1)[:, None]
    squared += np.square(b).sum(axis=1)
    return squared
