"""The loops that spend an optimizer's budget, in this process or on an executor."""

import contextlib
import math
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait

from meta_adapters.core.batch import Batch
from meta_adapters.core.optimizer import Optimizer, driver_of
from meta_adapters.run.objective import Objective, Values, stack
from meta_adapters.run.workers import Workers


def run_serial(
    optimizer: Optimizer, objective: Objective, should_stop: Callable[[], bool], multiple: int
) -> None:
    """Spares fill each batch up to a `multiple`, as far as the budget goes."""
    driver = driver_of(optimizer)
    while left := optimizer.remaining:
        if multiple == 1:
            batch = optimizer.ask()
        else:
            batch = optimizer.ask(min(left, math.ceil(driver.natural_size / multiple) * multiple))
        if objective.vectorized:
            optimizer.tell(batch, *objective(batch.x))
        else:
            _evaluate_in_turn(optimizer, objective, batch)
        if should_stop():
            return


def _evaluate_in_turn(optimizer: Optimizer, objective: Objective, batch: Batch) -> None:
    values: list[Values] = []
    try:
        for row in range(len(batch)):
            values.append(objective(batch.x[row : row + 1]))
    finally:  # What was evaluated before an exception is kept.
        if values:
            _tell_all(optimizer, batch, values)


def _tell_all(optimizer: Optimizer, batch: Batch, values: list[Values]) -> None:
    try:
        together = stack(values)
    except ValueError:
        # Keep the rows that agree with the first; the error is raised all the same.
        for row, single in zip(batch, values, strict=False):
            with contextlib.suppress(ValueError):
                optimizer.tell(row, *single)
        raise
    optimizer.tell(batch[: len(values)], *together)


def run_parallel(
    optimizer: Optimizer, objective: Objective, should_stop: Callable[[], bool], workers: Workers
) -> None:
    """Keep a task in flight for each worker, replacing each as soon as it ends."""
    running: dict[Future[Values], Batch] = {}
    driver, shared_for, share = driver_of(optimizer), None, 1
    try:
        while True:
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
                optimizer.tell(running.pop(future), *future.result())
            if done and should_stop():
                return
    finally:
        _abandon(optimizer, running)


def _abandon(optimizer: Optimizer, running: dict[Future[Values], Batch]) -> None:
    """Keep the results that are ready and cancel the rest."""
    for future, task in running.items():
        if future.done() and not future.cancelled() and future.exception() is None:
            with contextlib.suppress(ValueError):  # Must not hide the error being handled.
                optimizer.tell(task, *future.result())
        else:
            future.cancel()
