"""The distribution of Hansen and Ostermeier's CMA-ES, with Jastrebski and Arnold's active update.

Above `MAX_FULL_DIM` variables the covariance is a diagonal, as in Ros and Hansen's sep-CMA-ES,
plus a few long directions, as in Akimoto and Hansen's VkD-CMA.
"""

import math

import numpy as np

from meta_adapters.core.arrays import Floats, Rng

MAX_FULL_DIM = 100
RANK = 4  # The long directions, of a covariance that is not full.
CONDITION = 1e15  # Beyond this, round-off decides the smallest variances.
NARROWEST = 1e-13


def default_size(dim: int) -> int:
    return 4 + int(3 * math.log(dim))


class SearchDistribution:
    """Symbols and constants follow Hansen's tutorial, but for c_σ, which is Hansen and Kern's."""

    def __init__(self, mean: Floats, sigma: float, size: int) -> None:
        self.mean, self.sigma = mean.copy(), sigma
        self.dim = n = len(mean)
        self.full = n <= MAX_FULL_DIM
        self.expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        self.p_sigma, self.p_c = np.zeros(n), np.zeros(n)
        self.cov = np.eye(n) if self.full else np.ones(n)
        self.axes, self.scales = self.cov.copy(), np.ones(n)
        # In units of `scales`, with the variance that each adds.
        self.directions, self.variances = np.zeros((0, n)), np.zeros(0)
        self.generation = 0
        self.has_degenerated = False
        self.resize(size)

    def resize(self, size: int) -> None:
        self.size, n = size, self.dim
        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        good, bad = raw[raw > 0], raw[raw <= 0]
        self.mu, self.mu_eff = len(good), good.sum() ** 2 / (good @ good)
        mu_eff, speed = self.mu_eff, 1.0 if self.full else (n + 2) / 3
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 3)
        self.damping = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        self.c_1 = speed * 2 / ((n + 1.3) ** 2 + mu_eff)
        self.c_mu = min(
            0.95 - self.c_1, speed * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)
        )
        negative = min(
            1 + self.c_1 / self.c_mu,
            1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mu_eff + 2),
            (1 - self.c_1 - self.c_mu) / (n * self.c_mu),
        )
        self.weights = np.concatenate([good / good.sum(), -negative * bad / bad.sum()])

    def sample(self, n: int, rng: Rng) -> Floats:
        y = self._stretched(rng.standard_normal((n, self.dim))) * self.scales
        return self.mean + self.sigma * (y @ self.axes.T if self.full else y)

    def update(self, ranked: Floats) -> None:
        """One generation of `size` points, the best first."""
        n, mu = self.dim, self.mu
        y = (ranked - self.mean) / self.sigma
        z = self._stretched((y @ self.axes if self.full else y) / self.scales, undo=True)
        squared = np.einsum("ij,ij->i", z, z) + 1e-300
        # A point that was repaired or came from elsewhere may lie far out: shorten its step.
        cut = np.minimum(1.0, (math.sqrt(n) + 2 * n / (n + 2)) / np.sqrt(squared[:mu]))
        y_w, z_w = (self.weights[:mu] * cut) @ y[:mu], (self.weights[:mu] * cut) @ z[:mu]
        self.mean = self.mean + self.sigma * y_w
        self.generation += 1

        c_s, c_c = self.c_sigma, self.c_c
        z_w = self.axes @ z_w if self.full else z_w
        self.p_sigma = (1 - c_s) * self.p_sigma + math.sqrt(c_s * (2 - c_s) * self.mu_eff) * z_w
        norm = math.sqrt(self.p_sigma @ self.p_sigma) / self.expected_norm
        steady = norm / math.sqrt(1 - (1 - c_s) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)
        self.p_c = (1 - c_c) * self.p_c + steady * math.sqrt(c_c * (2 - c_c) * self.mu_eff) * y_w
        self.sigma *= math.exp(min(1.0, c_s / self.damping * (norm - 1)))

        weights = self.c_mu * self.weights * np.concatenate([cut * cut, n / squared[mu:]])
        self.cov *= (
            1 - self.c_1 * (1 - (not steady) * c_c * (2 - c_c)) - self.c_mu * self.weights.sum()
        )
        if self.full:
            self.cov += self.c_1 * self.p_c[:, None] * self.p_c + (y.T * weights) @ y
        else:
            path = self._stretched(self.p_c / self.scales, undo=True)
            self.cov += (self.c_1 * path**2 + weights @ (z * z)) * self.scales**2
            self._follow_path()
        self.has_degenerated = not self._decompose()

    def _follow_path(self) -> None:
        """The rank-one update, in the variables' own units so that a new diagonal tilts nothing."""
        kept = np.sqrt((1 - 1 / self.dim) * self.variances)[:, None] * self.directions * self.scales
        rows = np.vstack([kept, self.p_c / math.sqrt(self.dim)]) / np.sqrt(self.cov)
        _, lengths, directions = np.linalg.svd(rows, full_matrices=False)
        self.directions, self.variances = directions[:RANK], lengths[:RANK] ** 2

    def _stretched(self, z: Floats, undo: bool = False) -> Floats:
        if not len(self.variances):
            return z
        factors = (1 + self.variances) ** (-0.5 if undo else 0.5) - 1
        return np.asarray(z + (z @ self.directions.T * factors) @ self.directions)

    def _decompose(self) -> bool:
        """Refresh the sampling axes. False once the distribution has degenerated."""
        if not np.isfinite(self.cov).all():
            return False
        variances = self.cov
        if self.full:
            if self.generation % max(1, int(0.5 / (self.dim * (self.c_1 + self.c_mu)))):
                return True
            variances, self.axes = np.linalg.eigh(self.cov)
        smallest, largest = float(variances.min()), float(variances.max())
        if not smallest > largest / CONDITION:
            return False
        self.scales = np.sqrt(variances)
        self.sigma = min(self.sigma, 1 / math.sqrt(largest))
        return self.sigma * math.sqrt(largest) > NARROWEST
