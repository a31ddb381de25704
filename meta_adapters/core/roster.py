"""Finds a framework's own objects behind the core's points, with all the data they carry."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.driver import Driver
from meta_adapters.core.front import REPORTED
from meta_adapters.core.points import Points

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

    def find(
        self, driver: Driver, revalued: Callable[[Any, Points], Any], front_size: int = REPORTED
    ) -> list[Any]:
        """The population, or with several objectives the front.

        Under noise, `revalued` gives a copy of an object, with a point's estimated values.
        """
        if driver.n_objectives == 1 or not (front := driver.front(front_size)):
            return [self.by_point[key] for key in _keys(driver.population) if key in self.by_point]
        known, keys = self.by_point, _keys(np.hstack([front.x, front.objectives]))
        if not driver.has_estimates:
            return [known[key] for key in keys if key in known]
        places = enumerate(self._keys_at(front.x))
        return [revalued(known[key], front[[row]]) for row, key in places if key in known]

    def keep_only(self, driver: Driver) -> None:
        is_front = driver.n_objectives > 1 and not driver.has_estimates
        if is_front and (front := driver.front(sys.maxsize)):
            keys = _keys(np.hstack([front.x, front.objectives]))
        elif driver.round_is_open:
            return
        else:
            keys = (self._keys_at if driver.has_estimates else _keys)(driver.population)
        self.by_point = {key: self.by_point[key] for key in keys if key in self.by_point}
        self._capacity = 2 * len(self.by_point) + SLACK

    def _keys_at(self, x: Floats) -> list[bytes]:
        """The latest key of each point, whatever its values."""
        latest = {key[: x[0].nbytes]: key for key in self.by_point}
        return [latest.get(key, key) for key in _keys(x)]


def _keys(points: Floats) -> list[bytes]:
    return [row.tobytes() for row in points + 0.0]  # Adding zero turns −0.0 into 0.0.
