"""Watches a run for the user: the callback, the progress line, the target and the deadline."""

import math
import sys
import time
from numbers import Real
from typing import Any

from meta_adapters.core.batch import Result
from meta_adapters.core.checks import check_flag
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.front import Front
from meta_adapters.run.values import Values, ranks

REFRESH_SECONDS = 0.2


class Monitor:
    """The clock starts when this is made."""

    def __init__(self, callback: Any, progress: bool, target: Any, max_time: Any) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback={callback!r} is not callable: give a function of a result.")
        check_flag("progress", progress)
        _check("target", target, -math.inf, "a number")
        _check("max_time", max_time, 0, "a number of seconds, at least 0")
        self.callback, self.progress, self._target = callback, progress, target
        self.is_wanted = progress or callback is not None
        self.has_limits = target is not None or max_time is not None
        self._deadline = math.inf if max_time is None else time.monotonic() + float(max_time)
        self._next_refresh = 0.0

    def is_reached(self, values: Values, rule: Feasibility) -> bool:
        if self._target is None or not (low := values[0] <= self._target).any():
            return False
        return bool((ranks(values, rule)[low, 0] == 0).any())

    def is_late(self) -> bool:
        return time.monotonic() >= self._deadline

    def is_due(self) -> bool:
        return self.progress and time.monotonic() >= self._next_refresh

    def show(self, result: Result | Front, budget: float, findings: list[str], end: str) -> None:
        self._next_refresh = time.monotonic() + REFRESH_SECONDS
        line = f"{result.nfev:,}/{budget:,} evaluations, "
        line += f"front of {len(result)}" if isinstance(result, Front) else f"best {result.fun:.8g}"
        if not result.feasible:
            line += f", violation {result.violation:.3g}"
        if findings:
            line += f"; found {' and '.join(findings)}"
        print(f"\r{line:<79}", end=end, file=sys.stderr, flush=True)


def _check(name: str, value: Any, lowest: float, wanted: str) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if value is not None and not (is_number and float(value) >= lowest):
        raise ValueError(f"{name}={value!r} is not allowed: give {wanted}, or None.")
