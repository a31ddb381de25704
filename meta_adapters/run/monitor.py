"""Reports a run to the user's callback and to the terminal."""

import sys
import time
from collections.abc import Callable
from typing import Any, Protocol

from meta_adapters.core.batch import Result
from meta_adapters.core.front import Front
from meta_adapters.core.optimizer import Optimizer, driver_of

REFRESH_SECONDS = 0.2


class Reported(Protocol):
    optimizer: Optimizer
    budget: int

    def result(self) -> Result | Front | None: ...


class Monitor:
    def __init__(self, callback: Callable[[Any], object] | None, progress: bool) -> None:
        self.callback = callback
        self.progress = progress
        self.is_wanted = progress or callback is not None
        self.next_refresh = 0.0

    def should_stop(self, run: Reported) -> bool:
        self.refresh(run)
        if self.callback is None or (result := run.result()) is None:
            return False
        try:
            return bool(self.callback(result))
        except StopIteration:
            return True

    def refresh(self, run: Reported) -> None:
        if self.progress and time.monotonic() >= self.next_refresh:
            self.next_refresh = time.monotonic() + REFRESH_SECONDS
            self._show(run, end="")

    def close(self, run: Reported) -> None:
        if self.progress:
            self._show(run, end="\n")

    def _show(self, run: Reported, end: str) -> None:
        if (result := run.result()) is None:
            return
        line = f"{result.nfev:,}/{run.budget:,} evaluations, "
        line += f"front of {len(result)}" if isinstance(result, Front) else f"best {result.fun:.8g}"
        if not result.feasible:
            line += f", violation {result.violation:.3g}"
        if findings := driver_of(run.optimizer).search.findings():
            line += f"; found {' and '.join(findings)}"
        print(f"\r{line:<79}", end=end, file=sys.stderr, flush=True)
