"""The loops that spend a run's budget, in this process or on an executor."""

import contextlib
import math
import sys
from concurrent.futures import FIRST_COMPLETED, Future, as_completed, wait
from typing import TypeAlias

from meta_adapters.core.batch import Batch
from meta_adapters.core.optimizer import driver_of
from meta_adapters.run.state import Run
from meta_adapters.run.values import Values, stack
from meta_adapters.run.workers import Workers

Tasks: TypeAlias = dict[Future[Values], Batch]


def spend(run: Run) -> None:
    if run.begun is not None:
        _evaluate_in_turn(run, run.begun[0], [run.begun[1]])
    if run.count:  # A run that has resumed may have been about to stop.
        run.report()
    if run.call.pool is None:
        _run_serial(run)
    else:
        _run_parallel(run, run.call.pool)


def _run_serial(run: Run) -> None:
    objective, driver = run.call.objective, driver_of(run.optimizer)
    if objective.vectorized and run.call.multiple == 1 and not run.is_watched:
        # The same as the loop below, in fewer calls: they show beside a fast function's batch.
        ask, evaluate, tell = run.optimizer.ask, objective.__call__, run.tell
        while not run.stop_reason and driver.remaining != 0:
            batch = ask()
            tell(batch, evaluate(batch.x))
            if run.monitor.is_wanted:
                run.report()
    while not run.stop_reason and driver.remaining != 0:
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


def _run_parallel(run: Run, workers: Workers) -> None:
    running: Tasks = {}
    errors: list[BaseException] = []
    try:
        try:
            _keep_busy(run, workers, running, errors)
        except (Exception, SystemExit) as error:  # Only Ctrl-C does not wait for the workers.
            errors.append(error)
        # Evaluations that have begun are paid for, so their results are waited for.
        if run.log is not None or not (errors or run.stop_reason == "callback"):
            for future in as_completed([future for future in running if not future.cancel()]):
                _finish(run, running, future, errors)
    finally:
        for future in [future for future in running if not future.cancel() and future.done()]:
            _finish(run, running, future, [])
    if errors:
        raise errors[0]


def _keep_busy(run: Run, workers: Workers, running: Tasks, errors: list[BaseException]) -> None:
    """Keep a task in flight for each worker, replacing each as soon as it ends."""
    objective, driver, shared_for, share = run.call.objective, driver_of(run.optimizer), None, 1
    while not (run.stop_reason or errors):
        count = workers.count()
        while len(running) < count and (left := driver.remaining) != 0:
            left = left or sys.maxsize
            if objective.vectorized and shared_for != (driver.round_number, count):
                shared_for = (driver.round_number, count)
                share = math.ceil(min(driver.natural_size, left) / count)
            task = run.ask(min(share, left))
            running[workers.executor.submit(objective, task.x)] = task
        if not running:
            return
        done = wait(running, workers.longest_wait, FIRST_COMPLETED).done
        for future in [future for future in running if future in done]:
            _finish(run, running, future, errors)
        if done and not errors:
            run.report()


def _finish(run: Run, running: Tasks, future: Future[Values], errors: list[BaseException]) -> None:
    """Whatever a task raised, an exit included, must not cost the results of the others."""
    task = running.pop(future)
    try:
        if (raised := future.exception()) is not None:
            errors.append(raised)
        else:
            run.tell(task, run.take(task.x, future.result()))
    except Exception as error:
        errors.append(error)
