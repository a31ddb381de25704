"""A quasi-Newton estimate B of the Hessian."""

import numpy as np

from meta_adapters.algorithms.prism.numerics.differences import CLEAR, Slopes, Stencil
from meta_adapters.algorithms.prism.numerics.qp import step_in_cube
from meta_adapters.core.arrays import Floats

FIRST_STEP = 0.15  # How far the first step may go along each variable.
DAMPING = 0.2  # Powell's: one update lowers a curvature to this share at most.
LEAST_SCALING, LEAST_CONSTRAINED_SCALING = 0.05, 0.15
LINEAR_FLOOR = 1e-3  # Of the gradient. For a linear objective, B would fall toward zero.
CONDITION = 1e14  # Beyond this, round-off decides the smallest curvatures.


class Curvature:
    """B as a dense matrix: of the objective, or under constraints of the Lagrangian."""

    def __init__(self, slopes: Slopes, noise: float, constrained: bool) -> None:
        self.hessian, self.constrained = first_hessian(slopes, noise), constrained
        if constrained:  # The objective's slopes say little of the constraints' scales.
            self.hessian = np.eye(len(self.hessian)) * np.linalg.norm(self.hessian)
        self._n_updates = 0

    def update(self, step: Floats, change: Floats) -> None:
        """`change` is the gradient's, over `step`."""
        if self.constrained and not self._n_updates and step @ change > 0:
            self.hessian = np.eye(len(step)) * (step @ change) / (step @ step)
        else:
            self.hessian = scaled_down(self.hessian, step, change, self.constrained)
        self.hessian = damped_bfgs(self.hessian, step, change)
        self._n_updates += 1

    def prepare(self, stencil: Stencil, slopes: Slopes, noise: float, match: bool) -> None:
        """After each new gradient. With `match`, its second differences correct B."""
        if match and not self.constrained:
            basis = np.eye(len(self.hessian)) if stencil.basis is None else stencil.basis
            self.hessian = matched(self.hessian, basis, slopes, noise)
        floor = self.constrained * LINEAR_FLOOR * np.sqrt(slopes.jacobian[0] @ slopes.jacobian[0])
        self.curvatures, self.axes = principal(self.hessian, floor)

    @property
    def diagonal(self) -> Floats:
        return np.asarray(np.square(self.axes) @ self.curvatures)

    def direction(
        self, here: Floats, gradient: Floats, rows: Floats, room: Floats
    ) -> tuple[Floats, Floats] | None:
        """The Newton step within the cube and rows·step ≤ room, and its multipliers."""
        return step_in_cube(here, gradient, self.axes / np.sqrt(self.curvatures), rows, room)


def first_hessian(slopes: Slopes, noise: float) -> Floats:
    """A diagonal that puts variables of unequal scales on one footing."""
    gradient = np.abs(slopes.jacobian[0])
    measured = np.where(slopes.bends > CLEAR * noise, slopes.bends / slopes.squared, 0.0)
    diagonal = np.maximum(measured, gradient / FIRST_STEP)
    return np.diag(np.maximum(diagonal, 1e-8 * diagonal.max()) if diagonal.any() else 1 + diagonal)


def scaled_down(hessian: Floats, step: Floats, change: Floats, constrained: bool = False) -> Floats:
    """Al-Baali's self-scaling. BFGS alone is slow to lower curvatures that are too high.

    A Lagrangian's are, after the large multipliers of an infeasible start, and may be negative.
    """
    ratio = float(step @ change / (step @ hessian @ step))
    if constrained:
        return hessian * max(ratio, LEAST_CONSTRAINED_SCALING) if ratio < 1 else hessian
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
