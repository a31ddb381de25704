"""A quadratic regression on a population's latest points, after Hansen's lq-CMA-ES."""

import numpy as np

from meta_adapters.algorithms.prism.models.quadratic import bounded_move
from meta_adapters.core.arrays import Floats
from meta_adapters.core.points import Points

FEWEST, MOST = 1.2, 2  # Points per coefficient. With more, old points bend the fit.
TYPICAL_QUANTILE = 0.4  # Of the values. Far worse points count little, since they fit badly.
MAX_COMPARED = 200  # Of a generation. τ takes quadratic time, and a larger fit only memory.
TRUST_RATE = 0.4  # The weight of one generation's τ.


def n_coefficients(dim: int) -> int:
    return (dim + 1) * (dim + 2) // 2


class QuadraticRegression:
    """The model is in the coordinates z = (x − origin)·whitening, where the points are round.

    `trust` is Kendall's τ between its predictions and the values that came later.
    """

    def __init__(self, dim: int) -> None:
        self.x, self.f = np.empty((0, dim)), np.empty(0)
        self.pairs = np.triu_indices(dim)
        self.trust = 0.0
        self.origin = self.whitening = self.gradient = self.hessian = np.empty(0)

    def learn(self, new: Points, origin: Floats, whitening: Floats) -> None:
        if len(self.origin):
            f, predicted = new.f[:MAX_COMPARED], self.predict(new.x[:MAX_COMPARED])
            signs = np.sign(predicted[:, None] - predicted) * np.sign(f[:, None] - f)
            self.trust += TRUST_RATE * (signs.sum() / (len(f) * (len(f) - 1)) - self.trust)
        keep = MOST * max(min(len(new), MAX_COMPARED), n_coefficients(new.dim))
        self.x, self.f = np.vstack([self.x, new.x])[-keep:], np.append(self.f, new.f)[-keep:]
        if len(self.f) >= FEWEST * (2 * new.dim + 1):
            self.origin, self.whitening = origin, whitening
            self._fit()

    def _fit(self) -> None:
        """Weighted least squares, without cross terms until there are points enough."""
        n, dim = self.x.shape
        z, rise = (self.x - self.origin) @ self.whitening, self.f - self.f.min()
        rows, columns = self.pairs if n >= FEWEST * n_coefficients(dim) else [np.arange(dim)] * 2
        weights = (1 + rise / (np.sort(rise)[int(TYPICAL_QUANTILE * n)] + 1e-300)) ** -2
        terms = np.column_stack([np.ones(n), z, z[:, rows] * z[:, columns]]) * weights[:, None]
        normal = terms.T @ terms
        normal.flat[:: len(normal) + 1] = normal.diagonal() * (1 + 1e-11) + 1e-300
        solution = np.linalg.solve(normal, (rise * weights) @ terms)
        self.gradient, upper = solution[1 : 1 + dim], np.zeros((dim, dim))
        upper[rows, columns] = solution[1 + dim :]
        self.hessian = upper + upper.T

    def predict(self, x: Floats) -> Floats:
        """Up to a constant."""
        z = (x - self.origin) @ self.whitening
        values: Floats = np.einsum("ij,ij->i", z @ self.hessian / 2 + self.gradient, z)
        return values

    def optimum(self, centre: Floats, basis: Floats) -> Floats:
        """The model's lowest point among centre + basis·s, for s in the unit ball."""
        inner, z = self.whitening.T @ basis, (centre - self.origin) @ self.whitening
        gradient = (self.gradient + self.hessian @ z) @ inner
        hessian = inner.T @ self.hessian @ inner
        return centre + bounded_move(centre, basis, gradient, hessian, *np.linalg.eigh(hessian))
