"""The loops that spend an optimizer's budget, in this process or on an executor."""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait

from meta_adapters.core.batch import Batch
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.run.objective import Objective, Values, stack


def run_serial(optimizer: Optimizer, objective: Objective, should_stop: Callable[[], bool]) -> None:
    while len(batch := optimizer.ask()):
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
    optimizer: Optimizer,
    objective: Objective,
    should_stop: Callable[[], bool],
    executor: Executor,
    workers: int,
) -> None:
    """Keep `workers` tasks in flight, replacing each as soon as it ends."""
    running: dict[Future[Values], Batch] = {}
    queued: list[Batch] = []
    try:
        while True:
            while len(running) < workers and (queued or optimizer.remaining):
                queued = queued or _next_tasks(optimizer, objective.vectorized, workers)
                task = queued.pop(0)
                running[executor.submit(objective, task.x)] = task
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            for future in [future for future in running if future in done]:
                optimizer.tell(running.pop(future), *future.result())
            if should_stop():
                return
    finally:
        _abandon(optimizer, running)


def _next_tasks(optimizer: Optimizer, vectorized: bool, workers: int) -> list[Batch]:
    if not vectorized:
        return [optimizer.ask(1)]
    batch = optimizer.ask()
    size = -(-len(batch) // workers)
    return [batch[start : start + size] for start in range(0, len(batch), size)]


def _abandon(optimizer: Optimizer, running: dict[Future[Values], Batch]) -> None:
    """Keep the results that are ready and cancel the rest."""
    for future, task in running.items():
        if future.done() and not future.cancelled() and future.exception() is None:
            with contextlib.suppress(ValueError):  # Must not hide the error being handled.
                optimizer.tell(task, *future.result())
        else:
            future.cancel()


def count_workers(executor: Executor) -> int:
    """How many tasks an executor runs at once. `concurrent.futures` has no public way to ask."""
    dask_client = getattr(executor, "_client", None)
    if dask_client is not None and hasattr(dask_client, "nthreads"):
        count = sum(dask_client.nthreads().values())
    else:
        count = getattr(executor, "_max_workers", None)
    return int(count or os.cpu_count() or 1)
