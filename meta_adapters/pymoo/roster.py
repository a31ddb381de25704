"""Finds the pymoo individuals behind the core's population, with all the data they carry."""

from typing import Any

from meta_adapters.core.arrays import Floats
from meta_adapters.core.driver import Driver

SLACK = 500  # Individuals kept beyond the population before the next clear-out.


class Roster:
    def __init__(self) -> None:
        self._by_point: dict[bytes, Any] = {}
        self._capacity = SLACK

    def add(self, x: Floats, individuals: list[Any], core: Driver) -> None:
        self._by_point.update(zip(_keys(x), individuals, strict=True))
        if len(self._by_point) > self._capacity:
            self.keep_only(core)

    def find(self, x: Floats) -> list[Any]:
        return [self._by_point[key] for key in _keys(x) if key in self._by_point]

    def keep_only(self, core: Driver) -> None:
        if not core.round_is_open:
            known = self._by_point
            self._by_point = {key: known[key] for key in _keys(core.population) if key in known}
            self._capacity = 2 * len(self._by_point) + SLACK


def _keys(x: Floats) -> list[bytes]:
    return [row.tobytes() for row in x + 0.0]  # Adding zero turns −0.0 into 0.0.
