"""The limits of floats, and distances."""

import numpy as np

from meta_adapters.core.arrays import Bools, Floats
from meta_adapters.core.points import Points

NUDGE = 1e-15  # A step that changes a point, and no smooth value.
LARGEST_USABLE = 1e100  # Products of three such values stay finite.


def is_usable(points: Points) -> Bools:
    """The rows that a model can be fitted to."""
    return np.asarray((np.abs(points.table) < LARGEST_USABLE).all(axis=1))


def usable(points: Points) -> Points:
    return points.take(np.flatnonzero(is_usable(points)))


def unconstrained(points: Points) -> Points:
    """The same results without their constraints, so that only a failure is infeasible."""
    columns = [np.where(points.cv < np.inf, 0, np.inf), points.f, points.x]
    table = np.column_stack([*columns, points.objectives[:, 1:]])
    return Points(table, points.dim, 0, points.n_objectives)


def squared_distances(a: Floats, b: Floats) -> Floats:
    squared: Floats = a @ (-2 * b.T)
    squared += np.square(a).sum(axis=1)[:, None]
    squared += np.square(b).sum(axis=1)
    return squared


def fingerprints(x: Floats) -> Floats:
    """A number for each row of a unit cube, the same for rows that differ by round-off."""
    return np.asarray(x @ np.sqrt(np.arange(x.shape[1]) + np.pi)).round(10)
