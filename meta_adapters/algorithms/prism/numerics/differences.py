"""Finite differences whose steps follow the noise, after Shi, Xie, Xuan and Nocedal."""

from typing import NamedTuple

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints

SHORTEST = 1e-13  # A thousand times the spacing of floats in the unit cube.
CLEAR = 10  # Times the noise: a difference that can be believed.
SAME_LENGTH = 1e-3  # Two opposite steps that agree this well were not cut by a bound.


class Slopes(NamedTuple):
    jacobian: Floats
    bends: Floats  # The objective's second difference along each step; NaN without both sides.
    squared: Floats  # The steps' squared lengths.


class Stencil(NamedTuple):
    """Steps along the columns of `basis`, or the variables. A `central` one has opposites too."""

    basis: Floats | None
    lengths: Floats
    curvatures: Floats  # As far as they are known, to take out of one-sided differences.
    central: bool

    @staticmethod
    def along_variables(
        here: Floats, lengths: Floats, curvatures: Floats, central: bool
    ) -> "Stencil":
        inward = np.where(here < 0.5, 1.0, -1.0) * np.maximum(lengths, SHORTEST)
        return Stencil(None, inward, curvatures, central)

    @property
    def moves(self) -> Floats:
        steps = np.diag(self.lengths) if self.basis is None else (self.basis * self.lengths).T
        return np.vstack([steps, -steps]) if self.central else steps

    def fits_at(self, here: Floats) -> bool:
        reach = np.abs(self.moves).max(axis=0)
        return bool((reach < np.minimum(here, 1 - here)).all())

    def flipped(self, which: Bools) -> "Stencil":
        return self._replace(lengths=np.where(which, -self.lengths, self.lengths))

    def spans(self, slots: Ints, made: Floats) -> Floats:
        """How far the moves that were really made go along their steps' directions."""
        own = slots % len(self.lengths)
        if self.basis is None:
            return made[np.arange(len(made)), own]
        return np.asarray(np.einsum("ij,ji->i", made, self.basis[:, own]))

    def read(self, slots: Ints, made: Floats, changed: Floats) -> Slopes:
        """From the `spans` and the changes that they gave. Any may be missing."""
        n = len(self.lengths)
        moves, changes = np.zeros(2 * n), np.zeros((2 * n, changed.shape[1]))
        moves[slots], changes[slots] = made, changed
        squared = np.square(moves).reshape(2, n)
        paired = np.abs(squared[0] - squared[1]) < SAME_LENGTH * squared[0]
        bends = np.where(paired, changes[:n, 0] + changes[n:, 0], np.nan)
        changes[:, 0] -= (self.curvatures * squared / 2).ravel()
        spans = (moves[:n] - moves[n:])[:, None]
        slopes = np.where(spans == 0, 0.0, (changes[:n] - changes[n:]) / spans)
        jacobian = slopes if self.basis is None else self.basis @ slopes
        return Slopes(jacobian.T, bends, squared.max(axis=0))
