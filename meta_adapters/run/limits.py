"""What ends a run before its budget does: a target and a deadline."""

import math
import time
from numbers import Real

from meta_adapters.core.feasibility import Feasibility
from meta_adapters.run.values import Values, ranks


class Limits:
    """The clock starts when this is made."""

    def __init__(self, target: float | None, max_time: float | None) -> None:
        _check("target", target, -math.inf, "a number")
        _check("max_time", max_time, 0, "a number of seconds, at least 0")
        self.any = target is not None or max_time is not None
        self._target = target
        self._deadline = math.inf if max_time is None else time.monotonic() + float(max_time)

    def is_reached(self, values: Values, rule: Feasibility) -> bool:
        if self._target is None or not (low := values[0] <= self._target).any():
            return False
        return bool((ranks(values, rule)[low, 0] == 0).any())

    def is_late(self) -> bool:
        return time.monotonic() >= self._deadline


def _check(name: str, value: object, lowest: float, wanted: str) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if value is not None and not (is_number and float(value) >= lowest):  # type: ignore[arg-type]
        raise ValueError(f"{name}={value!r} is not allowed: give {wanted}, or None.")
