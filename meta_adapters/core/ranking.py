"""Feasibility-first ranking, which is Deb's rule: the lower violation, then the lower value."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meta_adapters.core.arrays import Floats

# Many ranks at once, to compare and sort only. numpy orders complex numbers by real part first.
Keys: TypeAlias = NDArray[np.complex128]


class Rank(NamedTuple):
    """How good one result is. The lesser of two ranks is the better."""

    violation: float
    value: float

    @staticmethod
    def at(keys: Keys, row: int | np.intp) -> "Rank":
        key = keys.item(row)
        return Rank(key.real, key.imag)

    @staticmethod
    def extremes(keys: Keys) -> tuple["Rank", "Rank"]:
        """The best and the worst."""
        best, worst = keys.item(keys.argmin()), keys.item(keys.argmax())
        return Rank(best.real, best.imag), Rank(worst.real, worst.imag)

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def failed(self) -> bool:
        return self == FAILED

    def gap(self, other: "Rank") -> float:
        if self == other:
            return 0.0
        return abs(self.violation - other.violation) + abs(self.value - other.value)

    def is_level_with(self, other: "Rank", tolerance: float) -> bool:
        return self == other or self.gap(other) < tolerance * (self.violation + abs(self.value))


FAILED = Rank(math.inf, math.inf)


def keys_of(table: Floats) -> Keys:
    """A view of a table whose first two columns are the violation and the value."""
    return table[:, :2].view(np.complex128)[:, 0]


def gaps(first: Keys, second: Keys) -> Floats:
    return np.abs(first - second)
