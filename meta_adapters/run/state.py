"""One run: its optimizer, its record, and whether it is to stop."""

import contextlib
import math
import warnings
from array import array

import numpy as np

from meta_adapters.core.arrays import Floats, Ints
from meta_adapters.core.batch import NONE, Batch, Result, StopReason
from meta_adapters.core.front import Front
from meta_adapters.core.optimizer import Optimizer, driver_of
from meta_adapters.run.call import Call
from meta_adapters.run.history import History
from meta_adapters.run.log.inheritance import Inheritance
from meta_adapters.run.log.writer import Log
from meta_adapters.run.objective import Caught
from meta_adapters.run.values import Values, select


class Run:
    """An evaluation goes to `take` as soon as it ends, and to `tell` with the rest of its batch."""

    def __init__(self, call: Call, optimizer: Optimizer, log: Log | None = None) -> None:
        self.call, self.optimizer, self.log = call, optimizer, log
        self.monitor = call.monitor
        self.stop_reason: StopReason | None = None
        self.log_error: Exception | None = None  # Raised once every result is told.
        self.first_caught = ""
        self.begun: tuple[Batch, Values] | None = None  # A batch of which the log has a part.
        self.count = 0  # Evaluations logged or taken, if the run `is_watched`.
        self.recalled = array("q")  # The count at the end of each batch that the log had.
        self.is_watched = log is not None or call.monitor.has_limits
        self._history = None if call.objective.several else History(call.rule)
        self._past: Inheritance | None = None
        self._untold = 0  # The run's evaluations less the optimizer's results.

    def ask(self, n: int | None = None) -> Batch:
        """Points that no earlier search has logged. The others are answered on the spot."""
        while True:
            batch = self.optimizer.ask(n)
            if self._past is None or not len(batch):
                return batch
            rows = self._past.answer(batch.x)
            if (known := rows != NONE).any():
                if self.optimizer.budget is not None:
                    self.optimizer.budget += int(known.sum())
                self._tell_inherited(batch[known], rows[known])
            if not known.all():
                return batch[~known]

    def next_batch(self) -> Batch:
        """Spares fill it up to the call's multiple, as far as the budget goes."""
        if (multiple := self.call.multiple) == 1:
            return self.ask()
        driver = driver_of(self.optimizer)
        size = math.ceil(driver.natural_size / multiple) * multiple
        return self.ask(min(size, driver.remaining or size))

    def take(self, x: Floats, values: Values) -> Values:
        """Log evaluations, see whether to stop, and return the values that are to be told."""
        if type(values) is Caught and not self.first_caught:
            self._warn_of(values)
        if self.log is not None:
            self._write(self.log, x, values := _with_columns(values))
        if self.is_watched:
            self.recall(values)
            if self.monitor.is_late() and self.count < self.call.budget:
                self.stop_reason = self.stop_reason or "max_time"
        if values[1] is None and values[2] is None:
            return values
        return self.call.objective.for_search(values)

    def recall(self, values: Values) -> None:
        """As `take`, for evaluations that the log has."""
        self.count += len(values[0])
        if self.monitor.is_reached(values, self.call.rule):
            self.stop_reason = "target"

    def tell(self, batch: Batch, values: Values) -> None:
        f, g, h = values
        self.optimizer.tell(batch, f, g, h)
        if self._history is not None:
            self._history.add(values)

    def inherit(self, past: Inheritance, rows: Ints, usable: Values) -> None:
        """The optimizer's first starting points are these rows of the past."""
        self._past, self._untold = past, len(past.x)
        self.recall(usable)
        self.recalled.extend(range(1, self.count + 1))
        if self._history is not None:
            self._history.add(usable)
        if len(rows):
            self._tell_inherited(self.optimizer.ask(len(rows)), rows)

    def report(self) -> None:
        self.show_progress()
        if self.monitor.callback is None or (found := self.result()) is None:
            return
        vars(found)["_recalled"] = self.recalled  # By which scipy's bridge counts iterations.
        with contextlib.suppress(StopIteration):
            if not self.monitor.callback(found):
                return
        self.stop_reason = self.stop_reason or "callback"

    def show_progress(self, end: str = "") -> None:
        """The line that has an `end` is the last, and is never skipped."""
        if (self.monitor.progress if end else self.monitor.is_due()) and (found := self.result()):
            findings = list(driver_of(self.optimizer).search.findings())
            self.monitor.show(found, self.call.budget, findings, end)

    def result(self) -> Result | Front | None:
        found = self.optimizer.front if self._history is None else self.optimizer.best
        facts = {"stop_reason": self.stop_reason, "nfev": self.optimizer.nfev + self._untold}
        if isinstance(found, Result) and self._history is not None:
            for result in (found, found.recommended):
                vars(result).update(facts, _history=self._history.rows())
        elif found is not None:
            vars(found).update(facts)
        return found

    def _warn_of(self, caught: Caught) -> None:
        self.first_caught, what = caught.text, "That evaluation has failed"
        if self.call.objective.vectorized:
            what = "Its whole batch has failed, where NaN would fail a single point"
        warnings.warn(f"Caught {caught.text}. {what}. Later ones are not shown.", stacklevel=2)

    def _tell_inherited(self, batch: Batch, rows: Ints) -> None:
        assert self._past is not None
        values = self.call.objective.for_search(select(self._past.values, rows))
        self.optimizer.tell(batch, *values, x=self._past.x[rows])
        self._untold -= len(rows)

    def _write(self, log: Log, x: Floats, values: Values) -> None:
        log.check(values)
        try:
            log.append(x, values)
        except (OSError, ValueError) as error:
            self.log_error, self.stop_reason = self.log_error or error, "exception"
            vars(self.log_error).setdefault("unlogged", []).append((x.copy(), *values))


def _with_columns(values: Values) -> Values:
    """A log shows by its columns that there are constraints, so an empty vector is logged as 0."""
    f, g, h = values
    g, h = (np.zeros((len(f), 1)) if c is not None and not c.size else c for c in (g, h))
    return f, g, h
