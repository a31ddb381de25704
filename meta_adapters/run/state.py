"""One run: its optimizer, its record, and whether it is to stop."""

from meta_adapters.core.batch import Batch, Result, StopReason
from meta_adapters.core.optimizer import Optimizer, driver_of
from meta_adapters.run.history import History
from meta_adapters.run.limits import Limits
from meta_adapters.run.monitor import Monitor
from meta_adapters.run.objective import Values


class Run:
    def __init__(self, optimizer: Optimizer, limits: Limits, monitor: Monitor) -> None:
        self.optimizer, self.limits, self.monitor = optimizer, limits, monitor
        self.rule = driver_of(optimizer).feasibility
        self.history = History(self.rule)
        self.is_watched = limits.any  # Whether `watch` has anything to do.
        self.stop_reason: StopReason | None = None
        self._n_watched = 0

    def watch(self, values: Values) -> bool:
        """Take note of evaluations as soon as they end, and say whether to stop."""
        self._n_watched += len(values[0])
        if self.limits.is_reached(values, self.rule):
            self.stop_reason = "target"
        elif self.limits.is_late() and self._n_watched != self.optimizer.budget:
            self.stop_reason = self.stop_reason or "max_time"
        return self.stop_reason is not None

    def tell(self, batch: Batch, values: Values) -> None:
        self.optimizer.tell(batch, *values)
        self.history.add(values)

    def finish(self, batch: Batch, values: Values) -> None:
        """For a batch whose evaluations end together."""
        self.optimizer.tell(batch, *values)
        self.history.add(values)
        if self.is_watched:
            self.watch(values)

    def report(self) -> None:
        if self.monitor.should_stop(self):
            self.stop_reason = self.stop_reason or "callback"

    def result(self) -> Result | None:
        best = self.optimizer.best
        if best is not None:
            for result in (best, best.recommended):
                vars(result).update(stop_reason=self.stop_reason, _history=self.history.rows())
        return best
