"""The loops that spend a run's budget, in this process or on an executor."""

import contextlib
import math
from concurrent.futures import FIRST_COMPLETED, Future, as_completed, wait

from meta_adapters.core.batch import Batch
from meta_adapters.core.optimizer import driver_of
from meta_adapters.run.objective import Objective, Values, stack
from meta_adapters.run.state import Run
from meta_adapters.run.workers import Workers


def run_serial(run: Run, objective: Objective, multiple: int) -> None:
    """Spares fill each batch up to a `multiple`, as far as the budget goes."""
    optimizer, driver = run.optimizer, driver_of(run.optimizer)
    while not run.stop_reason and (left := driver.remaining):
        if multiple == 1:
            batch = optimizer.ask()
        else:
            batch = optimizer.ask(min(left, math.ceil(driver.natural_size / multiple) * multiple))
        if objective.vectorized:
            run.finish(batch, objective(batch.x))
        else:
            _evaluate_in_turn(run, objective, batch)
        if run.monitor.is_wanted:
            run.report()


def _evaluate_in_turn(run: Run, objective: Objective, batch: Batch) -> None:
    values: list[Values] = []
    try:
        for row in range(len(batch)):
            values.append(objective(batch.x[row : row + 1]))
            if run.is_watched and run.watch(values[-1]):
                break
    finally:  # What was evaluated before an exception is kept.
        if values:
            _tell_all(run, batch, values)


def _tell_all(run: Run, batch: Batch, values: list[Values]) -> None:
    try:
        together = stack(values)
    except ValueError:
        # Keep the rows that agree with the first; the error is raised all the same.
        for row, single in zip(batch, values, strict=False):
            with contextlib.suppress(ValueError):
                run.tell(row, single)
        raise
    run.tell(batch[: len(values)], together)


def run_parallel(run: Run, objective: Objective, workers: Workers) -> None:
    """Keep a task in flight for each worker, replacing each as soon as it ends."""
    running: dict[Future[Values], Batch] = {}
    optimizer, driver, shared_for, share = run.optimizer, driver_of(run.optimizer), None, 1
    try:
        while not run.stop_reason:
            count = workers.count()
            while len(running) < count and (left := optimizer.remaining):
                if objective.vectorized and shared_for != (driver.round_number, count):
                    shared_for = (driver.round_number, count)
                    share = math.ceil(min(driver.natural_size, left) / count)
                task = optimizer.ask(min(share, left))
                running[workers.executor.submit(objective, task.x)] = task
            if not running:
                return
            done = wait(running, workers.longest_wait, FIRST_COMPLETED).done
            for future in [future for future in running if future in done]:
                run.finish(running.pop(future), future.result())
            if done:
                run.report()
        if run.stop_reason != "callback":
            # Evaluations that have begun are paid for.
            for future in as_completed([future for future in running if not future.cancel()]):
                run.finish(running.pop(future), future.result())
    finally:
        _abandon(run, running)


def _abandon(run: Run, running: dict[Future[Values], Batch]) -> None:
    """Keep the results that are ready and cancel the rest."""
    for future, task in running.items():
        if future.done() and not future.cancelled() and future.exception() is None:
            with contextlib.suppress(ValueError):  # Must not hide the error being handled.
                run.finish(task, future.result())
        else:
            future.cancel()
