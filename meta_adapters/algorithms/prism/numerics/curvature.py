"""A quasi-Newton estimate B of the Hessian."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.differences import Slopes
from meta_adapters.core.arrays import Floats

FIRST_STEP = 0.15  # How far the first step may go along each variable.
DAMPING = 0.2  # Powell's: one update lowers a curvature to this share at most.
LEAST_SCALING = 0.05
CLEAR = 10  # Times the noise: a second difference that can be believed.
CONDITION = 1e14  # Beyond this, round-off decides the smallest curvatures.


def first_hessian(slopes: Slopes, noise: float) -> Floats:
    """A diagonal that puts variables of unequal scales on one footing."""
    gradient = np.abs(slopes.jacobian[0])
    measured = np.where(slopes.bends > CLEAR * noise, slopes.bends / slopes.squared, 0.0)
    diagonal = np.maximum(measured, gradient / FIRST_STEP)
    return np.diag(np.maximum(diagonal, 1e-8 * diagonal.max()) if diagonal.any() else 1 + diagonal)


def scaled_down(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """Al-Baali's self-scaling. BFGS alone is slow to lower curvatures that are too high."""
    ratio = float(step @ change / (step @ hessian @ step))
    return hessian * max(ratio, LEAST_SCALING) if 0 < ratio < 1 else hessian


def damped_bfgs(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with `change` pulled toward B·s where needed to stay positive definite."""
    predicted = hessian @ step
    expected, observed = step @ predicted, step @ change
    if observed < DAMPING * expected:
        weight = (1 - DAMPING) * expected / (expected - observed)
        change = weight * change + (1 - weight) * predicted
    updated: Floats = hessian + np.outer(change, change) / (step @ change)
    return updated - np.outer(predicted, predicted) / expected


def matched(hessian: Floats, basis: Floats, slopes: Slopes, noise: float) -> Floats:
    """B, stretched along `basis` to agree with the second differences."""
    inner = basis.T @ hessian @ basis
    believed, seen = inner.diagonal(), slopes.bends / slopes.squared
    at_most = np.minimum(believed, np.maximum(seen, 3 * noise / slopes.squared))
    stretch = np.sqrt(np.where(slopes.bends > CLEAR * noise, seen, at_most) / believed)
    stretched = basis * np.where(stretch > 0, stretch, 1.0)
    result: Floats = stretched @ inner @ stretched.T
    return result


def principal(hessian: Floats, floor: float) -> tuple[Floats, Floats]:
    """The curvatures, kept positive, and their axes."""
    curvatures, axes = np.linalg.eigh(hessian)
    return np.maximum(curvatures, max(floor, curvatures[-1] / CONDITION, 1e-300)), axes
