"""Reports a run to the user's callback and to the terminal."""

import sys
import time
from collections.abc import Callable
from typing import Protocol

from meta_adapters.core.batch import Result
from meta_adapters.core.optimizer import Optimizer, driver_of

REFRESH_SECONDS = 0.2


class Reported(Protocol):
    optimizer: Optimizer

    def result(self) -> Result | None: ...


class Monitor:
    def __init__(self, callback: Callable[[Result], object] | None, progress: bool) -> None:
        self.callback = callback
        self.progress = progress
        self.is_wanted = progress or callback is not None
        self.next_refresh = 0.0

    def should_stop(self, run: Reported) -> bool:
        if self.progress and time.monotonic() >= self.next_refresh:
            self.next_refresh = time.monotonic() + REFRESH_SECONDS
            self._show(run, end="")
        if self.callback is None or (best := run.result()) is None:
            return False
        try:
            return bool(self.callback(best))
        except StopIteration:
            return True

    def close(self, run: Reported) -> None:
        if self.progress:
            self._show(run, end="\n")

    def _show(self, run: Reported, end: str) -> None:
        if (best := run.result()) is not None:
            line = f"{best.nfev:,}/{run.optimizer.budget:,} evaluations, best {best.fun:.8g}"
            if not best.feasible:
                line += f", violation {best.violation:.3g}"
            if findings := driver_of(run.optimizer).search.findings():
                line += f"; found {' and '.join(findings)}"
            print(f"\r{line:<79}", end=end, file=sys.stderr, flush=True)
