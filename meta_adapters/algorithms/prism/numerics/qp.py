"""The quadratic programme of an SQP step, by Goldfarb and Idnani's dual active-set method."""

import numpy as np

from meta_adapters.core.arrays import Floats

REPAIRS = (1.0, 0.5)  # Shares of the violation that a step is asked to remove.
ELASTIC_GIVE = 0.01  # A slack costs as much as a step that removes a hundred times more.


def solve_qp(
    gradient: Floats, root: Floats, rows: Floats, limits: Floats
) -> tuple[Floats, Floats] | None:
    """Minimise gradient·d + d·B·d/2 subject to rows·d ≤ limits, where root·rootᵀ = B⁻¹.

    Returns d and the multipliers, or None if the constraints contradict each other.
    """
    normals = rows @ root
    lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals)) + 1e-300
    normals, bounds = normals / lengths[:, None], limits / lengths
    z = -gradient @ root
    if not (np.isfinite(normals).all() and np.isfinite(z).all()):
        return None
    tolerance = 1e-14 * max(np.sqrt(z @ z), -bounds.min())
    active: list[int] = []
    multipliers = np.zeros(len(rows))
    # An orthonormal basis of the active normals, and the map from it to their coefficients.
    basis, inverse = np.empty((0, len(z))), np.empty((0, 0))
    entering = None
    for _ in range(4 * len(z) + 20):
        if entering is None:
            excess = normals @ z - bounds
            excess[active] = 0
            entering = int(excess.argmax())
            if not excess[entering] > tolerance:
                return _refined(root @ z, rows[active], limits[active]), multipliers / lengths
        direction, along = normals[entering], np.zeros(len(active))
        for _ in range(2):  # Gram-Schmidt needs a second pass to be accurate.
            part = basis @ direction
            direction, along = direction - part @ basis, along + part
        shares = inverse @ along
        squared = direction @ direction
        to_add = (normals[entering] @ z - bounds[entering]) / squared if squared > 1e-20 else np.inf
        to_drop = np.where(shares > 1e-14, multipliers[active] / shares, np.inf)
        step = min(to_add, to_drop.min(initial=np.inf))
        if not np.isfinite(step):
            return None
        z = z - step * direction
        multipliers[active] -= step * shares
        multipliers[entering] += step
        if step == to_add:
            length = np.sqrt(squared)
            basis = np.vstack([basis, direction / length])
            grown = np.zeros((len(basis), len(basis)))
            grown[:-1, :-1], grown[:, -1] = inverse, np.append(-shares, 1.0) / length
            inverse = grown
            active.append(entering)
            entering = None
        else:
            multipliers[active.pop(int(to_drop.argmin()))] = 0
            orthonormal, triangle = np.linalg.qr(normals[active].T)
            basis, inverse = orthonormal.T, np.linalg.inv(triangle)
    return None


def _refined(step: Floats, rows: Floats, limits: Floats) -> Floats:
    """Put the step back on its active constraints, which an ill-conditioned B lets it miss."""
    if len(rows):
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        miss = (limits - rows @ step) / lengths
        step = step + np.linalg.lstsq(rows / lengths[:, None], miss, rcond=None)[0]
    return step


def step_in_cube(
    here: Floats, gradient: Floats, root: Floats, rows: Floats, room: Floats
) -> tuple[Floats, Floats] | None:
    """The QP step from `here`. If the linearised constraints conflict, it repairs them less."""
    if not len(rows):
        step = -root @ (gradient @ root)
        if ((step >= -here) & (step <= 1 - here)).all():
            return step, room
    identity = np.eye(len(here))
    for repair in REPAIRS:
        limits = np.concatenate([np.where(room < 0, repair * room, room), 1 - here, here])
        solution = solve_qp(gradient, root, np.vstack([rows, identity, -identity]), limits)
        if solution is not None:
            return solution[0], solution[1][: len(rows)]
    return _elastic_step(here, gradient, root, rows, room)


def _elastic_step(
    here: Floats, gradient: Floats, root: Floats, rows: Floats, room: Floats
) -> tuple[Floats, Floats] | None:
    """Each broken constraint gets a slack, whose square costs far more than the step's length."""
    n, broken = len(here), np.flatnonzero(room < 0)
    identity = np.eye(n, n + len(broken))
    slacks = -np.eye(len(rows))[:, broken]
    give = ELASTIC_GIVE * np.linalg.norm(rows[broken] @ root, axis=1)
    whole_root = np.diag(np.append(np.zeros(n), give))
    whole_root[:n, :n] = root
    solution = solve_qp(
        gradient @ identity,
        whole_root,
        np.vstack([np.hstack([rows, slacks]), identity, -identity]),
        np.concatenate([room, 1 - here, here]),
    )
    return solution and (solution[0][:n], solution[1][: len(rows)])
