"""Reports a run to the user's callback and to the terminal."""

import sys
import time
from collections.abc import Callable

from meta_adapters.core.batch import Result
from meta_adapters.core.optimizer import Optimizer, driver_of

REFRESH_SECONDS = 0.2


class Monitor:
    def __init__(
        self, optimizer: Optimizer, callback: Callable[[Result], object] | None, progress: bool
    ) -> None:
        self.optimizer = optimizer
        self.callback = callback
        self.progress = progress
        self.next_refresh = 0.0

    def should_stop(self) -> bool:
        if self.progress and time.monotonic() >= self.next_refresh:
            self.next_refresh = time.monotonic() + REFRESH_SECONDS
            self._show(end="")
        if self.callback is None or (best := self.optimizer.best) is None:
            return False
        try:
            return bool(self.callback(best))
        except StopIteration:
            return True

    def close(self) -> None:
        if self.progress:
            self._show(end="\n")

    def _show(self, end: str) -> None:
        if (best := self.optimizer.best) is not None:
            line = f"{best.nfev:,}/{self.optimizer.budget:,} evaluations, best {best.fun:.8g}"
            if not best.feasible:
                line += f", violation {best.violation:.3g}"
            if findings := driver_of(self.optimizer).search.findings():
                line += f"; found {' and '.join(findings)}"
            print(f"\r{line:<79}", end=end, file=sys.stderr, flush=True)
