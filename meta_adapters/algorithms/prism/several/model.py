"""Gaussian processes of several outputs, each with length scales of its own."""

import numpy as np

from meta_adapters.core.arrays import Floats

PRIOR_SCALES, PRIOR_VARIANCE, PRIOR_LOG_NOISE, PRIOR_NOISE_VARIANCE = 1.5, 2.0, -10.0, 20.0
LEAST_NOISE = 1e-10
RATE = 0.25


def matern(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    r = a @ (-10 * b.T)
    r += 5 * np.square(a).sum(axis=1)[:, None]
    r += 5 * np.square(b).sum(axis=1)
    np.sqrt(np.abs(r, out=r), out=r)
    return r, np.exp(-r)


class Model:
    """Several columns of values may share it."""

    def __init__(self, dim: int) -> None:
        self.prior = np.append(np.full(dim, np.log(PRIOR_SCALES / np.sqrt(dim))), PRIOR_LOG_NOISE)
        self.settings = self.prior.copy()

    def fit(self, x: Floats, y: Floats) -> None:
        """Solve for the current settings, then move them one step up the marginal likelihood."""
        n = len(x)
        self.scales, self.centre = np.exp(self.settings[:-1]), x.mean(axis=0)
        self.z = z = (x - self.centre) * self.scales
        r, decay = matern(z, z)
        noise = np.exp(self.settings[-1])
        kernel = (1 + r + r * r / 3) * decay
        kernel.flat[:: n + 1] += noise + LEAST_NOISE
        self.root = np.linalg.inv(np.linalg.cholesky(kernel))
        precision = self.root.T @ self.root
        self.level = precision.sum(axis=0) @ y / precision.sum()
        whitened = self.root @ (y - self.level)
        self.weights = self.root.T @ whitened
        self.amplitude = np.sqrt(np.square(whitened).mean(axis=0)) + 1e-100

        scaled = self.weights / self.amplitude
        mismatch = scaled @ scaled.T / y.shape[1] - precision
        pull = mismatch * (5 / 3 * (1 + r) * decay)
        by_scale = np.einsum("ij,ij->j", z, pull @ z - pull.sum(axis=1)[:, None] * z)
        gradient = np.append(by_scale, noise * mismatch.trace() / 2)
        away = self.settings - self.prior
        gradient[:-1] -= away[:-1] / PRIOR_VARIANCE
        gradient[-1] -= away[-1] / PRIOR_NOISE_VARIANCE
        step = RATE * np.tanh(gradient / 2)
        step[-1] *= 4
        self.settings += step

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The means and the standard deviations."""
        r, decay = matern((x - self.centre) * self.scales, self.z)
        kernel = (1 + r * (1 + r / 3)) * decay
        explained = kernel @ self.root.T
        variance = 1 - np.einsum("ij,ij->i", explained, explained)
        deviation = np.sqrt(np.maximum(variance, 0))[:, None] * self.amplitude
        return self.level + kernel @ self.weights, deviation


def squared_distances(a: Floats, b: Floats) -> Floats:
    squared: Floats = np.square(a).sum(axis=1)[:, None] - 2 * a @ b.T + np.square(b).sum(axis=1)
    return squared
