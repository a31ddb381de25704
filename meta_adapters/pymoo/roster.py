"""Finds the pymoo individuals behind the core's population, with all the data they carry."""

from typing import Any

from meta_adapters.core.arrays import Floats
from meta_adapters.core.driver import Driver

SLACK = 500  # Individuals kept beyond the population before the next clear-out.


class Roster:
    def __init__(self, by_point: dict[bytes, Any]) -> None:
        self.by_point = by_point
        self._capacity = SLACK

    def add(self, x: Floats, individuals: list[Any], driver: Driver) -> None:
        self.by_point.update(zip(_keys(x), individuals, strict=True))
        if len(self.by_point) > self._capacity:
            self.keep_only(driver)

    def find(self, x: Floats) -> list[Any]:
        return [self.by_point[key] for key in _keys(x) if key in self.by_point]

    def keep_only(self, driver: Driver) -> None:
        if not driver.round_is_open:
            known = self.by_point
            self.by_point = {key: known[key] for key in _keys(driver.population) if key in known}
            self._capacity = 2 * len(self.by_point) + SLACK


def _keys(x: Floats) -> list[bytes]:
    return [row.tobytes() for row in x + 0.0]  # Adding zero turns −0.0 into 0.0.
