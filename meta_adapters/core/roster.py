"""Finds a framework's own objects behind the core's points, with all the data they carry."""

import sys
from typing import Any

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.driver import Driver
from meta_adapters.core.front import REPORTED

SLACK = 500  # Objects kept beyond those in use before the next clear-out.


class Roster:
    """With several objectives, a point includes its values: under noise, it may have many."""

    def __init__(self, by_point: dict[bytes, Any]) -> None:
        self.by_point = by_point
        self._capacity = SLACK

    def __deepcopy__(self, memo: dict[int, Any]) -> "Roster":
        """pymoo's history copies the algorithm each generation. Told objects do not change."""
        return Roster(dict(self.by_point))

    @property
    def is_full(self) -> bool:
        """Whether `keep_only` is due."""
        return len(self.by_point) > self._capacity

    def add(self, x: Floats, f: Floats, objects: list[Any]) -> None:
        points = x if f.shape[1] == 1 else np.hstack([x, f])
        self.by_point.update(zip(_keys(points), objects, strict=True))

    def find(self, driver: Driver, front_size: int = REPORTED) -> list[Any]:
        """The population, or with several objectives the front."""
        return [self.by_point[key] for key in _held(driver, front_size) if key in self.by_point]

    def keep_only(self, driver: Driver) -> None:
        if driver.n_objectives > 1 or not driver.round_is_open:
            known = self.by_point
            self.by_point = {key: known[key] for key in _held(driver, sys.maxsize) if key in known}
            self._capacity = 2 * len(self.by_point) + SLACK


def _held(driver: Driver, front_size: int) -> list[bytes]:
    if driver.n_objectives > 1 and (front := driver.front(front_size)):
        return _keys(np.hstack([front.x, front.objectives]))
    return _keys(driver.population)


def _keys(points: Floats) -> list[bytes]:
    return [row.tobytes() for row in points + 0.0]  # Adding zero turns −0.0 into 0.0.
