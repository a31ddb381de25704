"""Fitting a quadratic to scattered points, and minimising it in a ball within the unit cube."""

import numpy as np

from meta_adapters.core.arrays import Floats

CUBIC_WEIGHT = 0.01
NEAR_ERROR, FAR_ERROR = 1e-6, 1e-3  # Variances allowed for; the second grows as the distance⁶.
NEWTON_STEPS, BALL_TOLERANCE = 8, 1.02  # The radius is a guess, so 2% is close enough.
LEAST_ROOM = 0.05  # Of the radius: a shorter last leg is not worth a decomposition.


def fit(steps: Floats, rise: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian at the origin, the Hessian as near to `prior` as the data allow.

    Third-order terms are fitted too and then dropped, which keeps far points from misleading.
    """
    n, dim = steps.shape
    products = steps @ steps.T
    squared = products.diagonal()
    weight = 1 / (1 + squared)
    kernel = products * products * (1 + CUBIC_WEIGHT * products)
    kernel[np.diag_indices(n)] += NEAR_ERROR + FAR_ERROR * squared**3
    system = np.zeros((n + dim + 1, n + dim + 1))
    system[:n, :n] = kernel * weight * weight[:, None]
    system[:n, n], system[:n, n + 1 :] = weight, steps * weight[:, None]
    system[n:, :n] = system[:n, n:].T
    system[n:, n:] = -1e-10 * np.eye(dim + 1)
    target = np.zeros(n + dim + 1)
    target[:n] = (rise - np.einsum("ij,ij->i", steps @ prior, steps) / 2) * weight
    solution = np.linalg.solve(system, target)
    return solution[n + 1 :], prior + 2 * (steps.T * (solution[:n] * weight)) @ steps


def ball_step(gradient: Floats, curvatures: Floats, axes: Floats) -> Floats:
    """The minimiser of a quadratic over the unit ball, by Newton's method on the multiplier."""
    g = gradient @ axes
    least = max(0.0, float((np.abs(g) - curvatures).max()))
    shift = least + 1e-12 * np.abs(curvatures).max() + 1e-300
    for _ in range(NEWTON_STEPS):
        step = -g / (curvatures + shift)
        length = np.sqrt(step @ step)
        if not length > BALL_TOLERANCE:
            break
        shift += (length - 1) * length**2 / (step @ (step / (curvatures + shift)))
    result: Floats = axes @ step / max(1.0, length)
    return result


def bounded_move(
    centre: Floats,
    basis: Floats,
    gradient: Floats,
    hessian: Floats,
    curvatures: Floats,
    axes: Floats,
) -> Floats:
    """The trust-region move. A variable that hits a bound stays there while the rest go on.

    A move that turns at a bound may reach √2 radii, since its legs are not perpendicular.
    """
    step = ball_step(gradient, curvatures, axes)
    reached, pinned = np.zeros_like(step), np.zeros(len(centre), bool)
    for _ in range(len(centre)):
        target = centre + basis @ step
        outside = ((target < 0) | (target > 1)) & ~pinned
        if not outside.any():
            break
        here = centre + basis @ reached
        shares = np.where(outside, (np.clip(target, 0, 1) - here) / (target - here), np.inf)
        pinned |= shares <= shares.min() + 1e-12
        step = reached = reached + np.clip(shares.min(), 0, 1) * (step - reached)
        room = np.sqrt(max(0.0, 1 - reached @ reached))
        if pinned.all() or room < LEAST_ROOM:
            break
        free = room * np.linalg.svd(basis[pinned])[2][pinned.sum() :].T
        slope = (gradient + hessian @ reached) @ free
        step = reached + free @ ball_step(slope, *np.linalg.eigh(free.T @ hessian @ free))
    return np.clip(centre + basis @ step, 0, 1) - centre
