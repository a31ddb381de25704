"""Nocedal's limited-memory BFGS, with steps that keep to bounds and linear constraints.

B is a diagonal plus a few outer products, so time and memory are linear in the variables.
"""

import numpy as np

from meta_adapters.algorithms.prism.numerics.curvature import DAMPING, FIRST_STEP, LINEAR_FLOOR
from meta_adapters.algorithms.prism.numerics.differences import CLEAR, Slopes, Stencil
from meta_adapters.core.arrays import Floats

MEMORY = 50
ALIKE = 30  # Curvatures within this factor of the median may differ by chance, and are not scaled.
ITERATIONS, CENTRING, TO_BOUNDARY, CONVERGED = 60, 0.1, 0.995, 1e-16
REGULARISATION = 1e-12  # Of the multipliers' equations, so that constraints may contradict.


class LimitedCurvature:
    """B = diag(`diagonal`) + Σ sign·v·vᵀ, over the rows v of `vectors`."""

    def __init__(self, slopes: Slopes, noise: float, constrained: bool) -> None:
        clear = (slopes.bends > CLEAR * noise) & (not constrained)
        measured = slopes.bends[clear] / slopes.squared[clear]
        self.shape = np.full(len(clear), np.median(measured) if clear.any() else 1.0)
        ratios = measured / self.shape[clear]
        self.shape[clear] *= ratios / ratios.clip(1 / ALIKE, ALIKE)
        longest = np.abs(slopes.jacobian[0] / self.shape).max() / (2 * FIRST_STEP)
        self.scale = (max(1.0, longest) if clear.any() else longest) or 1.0
        self.constrained = constrained
        self.pairs: list[tuple[Floats, Floats]] = []

    def update(self, step: Floats, change: Floats) -> None:
        """`change` is the gradient's, over `step`. Powell's damping keeps B positive definite."""
        predicted = self.times(step)
        expected, observed = step @ predicted, step @ change
        if observed < DAMPING * expected and (self.constrained or observed <= 0):
            weight = (1 - DAMPING) * expected / (expected - observed)
            change = weight * change + (1 - weight) * predicted
        if step @ change > 0:
            self.pairs = [*self.pairs[1 - MEMORY :], (step, change)]
            self.scale = change @ (change / self.shape) / (step @ change)

    def prepare(self, stencil: Stencil, slopes: Slopes, noise: float, match: bool) -> None:
        floor = self.constrained * LINEAR_FLOOR * np.linalg.norm(slopes.jacobian[0])
        self.base = np.maximum(self.scale * self.shape, floor)
        self.vectors = np.zeros((2 * len(self.pairs), len(self.shape)))
        self.signs = np.resize([1.0, -1.0], len(self.vectors))
        for row, (step, change) in enumerate(self.pairs):
            if (expected := step @ (predicted := self.times(step))) > 0:
                self.vectors[2 * row] = change / np.sqrt(step @ change)
                self.vectors[2 * row + 1] = predicted / np.sqrt(expected)
        self.diagonal = np.abs(self.base + self.signs @ np.square(self.vectors)) + 1e-300

    def times(self, step: Floats) -> Floats:
        return np.asarray(self.base * step + (self.signs * (self.vectors @ step)) @ self.vectors)

    def direction(
        self, here: Floats, gradient: Floats, rows: Floats, room: Floats
    ) -> tuple[Floats, Floats] | None:
        """The Newton step within the cube and rows·step ≤ room, and its multipliers."""
        step = self._solved(self.base, -gradient, rows[:0], room[:0], room[:0])[0]
        if ((step >= -here) & (step <= 1 - here)).all() and (rows @ step <= room).all():
            return step, np.zeros(len(room))
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-300
        # A limit beyond the cube's diagonal is as good as none.
        limits = np.minimum(room / lengths, 2 * np.sqrt(len(here)))
        step, multipliers = self._interior(here, gradient, rows / lengths[:, None], limits)
        is_found = np.isfinite(step).all() and np.isfinite(multipliers).all()
        return (step, multipliers / lengths) if is_found else None

    def _interior(
        self, here: Floats, gradient: Floats, rows: Floats, room: Floats
    ) -> tuple[Floats, Floats]:
        """A primal-dual interior-point method. Slacks are of the bounds, then of the rows."""
        n, limits = len(here), np.concatenate([here, 1 - here, room])
        size = max(np.abs(gradient).max(), self.base.mean() * -room.min(initial=0.0)) + 1e-300
        step, slack, dual = np.zeros(n), np.maximum(limits, 0.1), np.full(len(limits), size)
        for _ in range(ITERATIONS):
            if (gap := slack @ dual / len(dual)) < CONVERGED * size:
                break
            excess = np.concatenate([-step, step, rows @ step]) + slack - limits
            give = slack / dual
            target = (
                excess - slack + CENTRING * gap / dual
            )  # The dual moves by (move + target)/give.
            pull = (dual + target / give)[: 2 * n]
            force = pull[:n] - pull[n:] - gradient - self.times(step) - dual[2 * n :] @ rows
            stiffness = self.base + 1 / give[:n] + 1 / give[n : 2 * n]
            soft = give[2 * n :] + REGULARISATION / self.base.mean()
            move, by_rows = self._solved(stiffness, force, rows, soft, target[2 * n :])
            by_dual = np.append((np.append(-move, move) + target[: 2 * n]) / give[: 2 * n], by_rows)
            by_slack = CENTRING * gap / dual - slack - give * by_dual
            share = TO_BOUNDARY / max(
                TO_BOUNDARY, (-by_slack / slack).max(), (-by_dual / dual).max()
            )
            step, slack, dual = (
                step + share * move,
                slack + share * by_slack,
                dual + share * by_dual,
            )
        return step, dual[2 * n :]

    def _solved(
        self, diagonal: Floats, force: Floats, rows: Floats, give: Floats, offset: Floats
    ) -> tuple[Floats, Floats]:
        """By Woodbury's identity: B·d + rowsᵀ·z = force, where z = (rows·d + offset) / give."""
        outer, k = np.vstack([self.vectors, rows]), len(self.vectors)
        scaled = outer / diagonal
        inner = scaled @ outer.T + np.diag(np.append(self.signs, give))
        weights = np.linalg.solve(inner, scaled @ force + np.append(np.zeros(k), offset))
        return force / diagonal - weights @ scaled, weights[k:]
