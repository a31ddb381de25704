"""Run independent jobs on this machine's cores or on a Dask cluster, with a progress bar."""

import importlib
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import TypeVar

import joblib
from rich import progress as bars
from rich.console import Console
from threadpoolctl import threadpool_limits

from meta_adapters.bench.processes import WorkerDied, on_processes

Job = TypeVar("Job")
Result = TypeVar("Result")


def run_all(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    description: str = "",
    workers: int | None = None,
    address: str | None = None,
    on_death: Callable[[Job, WorkerDied], Result] | None = None,
    isolate: bool = False,
) -> Generator[tuple[Job, Result], None, None]:
    """Yield `(job, function(job))` as each job finishes.

    `workers` is the number of processes: all cores by default, and 1 runs the jobs here, in
    order, unless they are to `isolate`. `address` names a Dask scheduler to use instead. Jobs
    travel by cloudpickle, so lambdas work. An exception in a job is raised here. A job that kills
    its worker gets `on_death`'s result, or raises `WorkerDied` if there is none.
    """
    if workers is not None and address is not None:
        raise ValueError("give workers or address, not both: a Dask cluster has its own workers")
    queue = list(jobs)
    if not queue:
        return
    if address is not None:
        finished = _on_cluster(function, queue, address)
    elif workers == 1 and not isolate:
        finished = _in_order(function, queue)
    else:
        finished = on_processes(function, queue, workers or joblib.cpu_count())
    progress = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        auto_refresh=False,  # A thread of its own could hold a lock while a worker is forked.
        redirect_stdout=False,
        redirect_stderr=False,
        speed_estimate_period=600,
    )
    with closing(finished), progress:
        task = progress.add_task(description, total=len(queue))
        for index, result in finished:
            progress.update(task, advance=1, refresh=True)
            if isinstance(result, WorkerDied):
                if on_death is None:
                    raise result
                result = on_death(queue[index], result)
            yield queue[index], result


def _in_order(
    function: Callable[[Job], Result], jobs: list[Job]
) -> Generator[tuple[int, Result], None, None]:
    # One BLAS thread, as in a worker process: the same rounding and comparable CPU times.
    with threadpool_limits(1):
        yield from enumerate(map(function, jobs))


def _on_cluster(
    function: Callable[[Job], Result], jobs: list[Job], address: str
) -> Generator[tuple[int, Result | WorkerDied], None, None]:
    distributed = importlib.import_module("distributed")  # slow to load, and mostly untyped
    with distributed.Client(address, set_as_default=False) as client:
        futures = {client.submit(function, job, pure=False): n for n, job in enumerate(jobs)}
        suspects = []
        for future in distributed.as_completed(list(futures), loop=client.loop):
            index = futures.pop(future)
            try:
                yield index, future.result()
            except distributed.KilledWorker:
                suspects.append(index)
        # Dask also blames the jobs that shared a worker with the guilty one, so try each alone.
        for index in suspects:
            try:
                yield index, client.submit(function, jobs[index], pure=False).result()
            except distributed.KilledWorker:
                yield index, WorkerDied("its Dask worker died")
