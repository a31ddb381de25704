"""The loops that spend a run's budget, in this process or on an executor."""

import contextlib
import math
from concurrent.futures import FIRST_COMPLETED, Future, as_completed, wait
from typing import TypeAlias

from meta_adapters.core.batch import Batch
from meta_adapters.core.optimizer import driver_of
from meta_adapters.run.state import Run
from meta_adapters.run.values import Values, stack
from meta_adapters.run.workers import Workers

Tasks: TypeAlias = dict[Future[Values], Batch]


def run_serial(run: Run) -> None:
    objective, driver = run.call.objective, driver_of(run.optimizer)
    if run.begun is not None:
        _evaluate_in_turn(run, run.begun[0], [run.begun[1]])
    if run.count:  # A run that has resumed may have been about to stop.
        run.report()
    if objective.vectorized and run.call.multiple == 1 and not run.is_watched:
        # The same as the loop below, in fewer calls: they show beside a fast function's batch.
        ask, evaluate, tell = run.optimizer.ask, objective.__call__, run.tell
        while not run.stop_reason and driver.remaining:
            batch = ask()
            tell(batch, evaluate(batch.x))
            if run.monitor.is_wanted:
                run.report()
    while not run.stop_reason and driver.remaining:
        _evaluate_in_turn(run, run.next_batch(), [])
        run.report()


def _evaluate_in_turn(run: Run, batch: Batch, values: list[Values]) -> None:
    """`values` are those of the batch's first points."""
    objective, size = run.call.objective, len(batch)
    step = size if objective.vectorized else 1
    try:
        for row in range(len(values[0][0]) if values else 0, size, step):
            if run.stop_reason:
                break
            x = batch.x[row : row + step]
            values.append(run.take(x, objective(x)))
    finally:  # What was evaluated before an exception is kept.
        if values:
            _tell_all(run, batch, values)


def _tell_all(run: Run, batch: Batch, values: list[Values]) -> None:
    try:
        together = stack(values) if len(values) > 1 else values[0]
    except ValueError:
        # Keep the rows that agree with the first; the error is raised all the same.
        for part in values:
            with contextlib.suppress(ValueError):
                run.tell(batch[: len(part[0])], part)
            batch = batch[len(part[0]) :]
        raise
    n = len(together[0])
    run.tell(batch if n == len(batch.x) else batch[:n], together)


def run_parallel(run: Run, workers: Workers) -> None:
    running: Tasks = {}
    try:
        try:
            _keep_busy(run, workers, running)
        except Exception:
            if run.log is not None:
                _await_begun(run, running)
            raise
        if run.stop_reason != "callback" or run.log is not None:
            for error in _await_begun(run, running):
                raise error
    finally:
        _abandon(run, running)


def _keep_busy(run: Run, workers: Workers, running: Tasks) -> None:
    """Keep a task in flight for each worker, replacing each as soon as it ends."""
    objective, driver, shared_for, share = run.call.objective, driver_of(run.optimizer), None, 1
    while not run.stop_reason:
        count = workers.count()
        while len(running) < count and (left := driver.remaining):
            if objective.vectorized and shared_for != (driver.round_number, count):
                shared_for = (driver.round_number, count)
                share = math.ceil(min(driver.natural_size, left) / count)
            task = run.ask(min(share, left))
            running[workers.executor.submit(objective, task.x)] = task
        if not running:
            return
        done = wait(running, workers.longest_wait, FIRST_COMPLETED).done
        for future in [future for future in running if future in done]:
            _finish(run, running, future)
        if done:
            run.report()


def _finish(run: Run, running: Tasks, future: Future[Values]) -> None:
    task = running.pop(future)
    run.tell(task, run.take(task.x, future.result()))


def _await_begun(run: Run, running: Tasks) -> list[Exception]:
    """Evaluations that have begun are paid for, so their results are waited for."""
    errors = []
    for future in as_completed([future for future in running if not future.cancel()]):
        try:
            _finish(run, running, future)
        except Exception as error:
            errors.append(error)
    return errors


def _abandon(run: Run, running: Tasks) -> None:
    """Keep the results that are ready and cancel the rest."""
    for future in list(running):
        if future.done() and not future.cancelled() and future.exception() is None:
            with contextlib.suppress(ValueError):  # Must not hide the error being handled.
                _finish(run, running, future)
        else:
            future.cancel()
