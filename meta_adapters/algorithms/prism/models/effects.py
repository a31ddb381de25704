"""A linear model of what each feature of a point adds to the objective and to each constraint."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Floats, Ints

CHUNK = 32  # Results in one update, whose time is cubic in them.
MEMORY = 0.05  # The weight of one update in the running errors.


class Changes(NamedTuple):
    """A sparse matrix: the features that each row has gained (+) or lost (−)."""

    row: Ints
    feature: Ints
    amount: Floats


class Effects:
    """A Kalman filter that keeps no covariances. Variances are in units of the prior's."""

    def __init__(self, n_features: int, n_values: int) -> None:
        self.mean, self.variance = np.zeros((n_features, n_values)), np.ones(n_features)
        self.error = 0.0  # Of the objective's predictions.
        self.scale = 0.0  # The standard deviation that a variance of 1 stands for.

    def predict(self, changes: Changes, n_rows: int) -> tuple[Floats, Floats]:
        row, feature, amount = changes
        means = [np.bincount(row, mean[feature] * amount, n_rows) for mean in self.mean.T]
        variance = np.bincount(row, self.variance[feature] * amount**2, n_rows)
        return np.column_stack(means), np.asarray(variance, float)

    def learn(self, changes: Changes, differences: Floats, noise: ArrayLike) -> None:
        features, column = np.unique(changes.feature, return_inverse=True)
        design = np.zeros((len(differences), len(features)))
        design[changes.row, column] = changes.amount
        self.update(features, design, differences, np.asarray(noise))

    def update(self, features: Ints, design: Floats, differences: Floats, noise: Floats) -> None:
        for start in range(0, len(design), CHUNK):
            rows = slice(start, start + CHUNK)
            residuals = differences[rows] - design[rows] @ self.mean[features]
            weighted = design[rows] * self.variance[features]
            covariance = weighted @ design[rows].T + np.diag(noise[rows])
            gain = np.linalg.inv(covariance) @ weighted
            self.mean[features] += gain.T @ residuals
            explained = (gain * weighted).sum(axis=0)
            self.variance[features] = np.maximum(self.variance[features] - explained, 0)
            errors = np.abs(residuals[:, 0])
            scale = np.sqrt(errors**2 @ (1 / covariance.diagonal()) / len(errors))
            self.error += MEMORY * (errors.sum() / len(errors) - self.error)
            self.scale += (2 * MEMORY if self.scale else 1) * (scale - self.scale)
