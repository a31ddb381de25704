"""Worker processes that can die one at a time."""

import multiprocessing
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

from joblib.externals.loky.process_executor import ProcessPoolExecutor, TerminatedWorkerError
from threadpoolctl import threadpool_limits

_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}
# In a forked worker: the function and the jobs.
_inherited: list[Any] = []


class WorkerDied(OSError):
    """The process that ran a job ended without an answer."""


def on_processes(
    function: Callable[[Any], Any], jobs: Sequence[Any], processes: int
) -> Generator[tuple[int, Any], None, None]:
    """Yield each job's index with its result, or with a `WorkerDied`."""
    # A lone worker is forked where that is safe. It starts at once, and nothing has to pickle.
    forked = processes == 1 and sys.platform == "linux"
    inherited = (function, jobs) if forked else ()
    context = multiprocessing.get_context("fork") if forked else None
    start = {"initializer": _start, "initargs": (os.getpid(), *inherited), "env": _ONE_THREAD}
    # A death breaks a whole executor and names no job, so each process gets its own.
    executors = [ProcessPoolExecutor(1, context=context, **start) for _ in jobs[:processes]]
    waiting = enumerate(jobs)
    running: dict[Any, tuple[int, int]] = {}

    def feed(slot: int) -> None:
        if entry := next(waiting, None):
            call = (_run_inherited, entry[0]) if forked else (function, entry[1])
            running[executors[slot].submit(*call)] = slot, entry[0]

    try:
        for slot in range(len(executors)):
            feed(slot)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, index = running.pop(future)
                try:
                    result = future.result()
                except TerminatedWorkerError as error:
                    status = re.search(r"exit codes.*\{(.+)\}", str(error))
                    result = WorkerDied("its process died" + (f": {status[1]}" if status else ""))
                    executors[slot].shutdown()
                    executors[slot] = ProcessPoolExecutor(1, context=context, **start)
                feed(slot)
                yield index, result
    finally:
        for executor in executors:
            executor.shutdown(kill_workers=True)


def _run_inherited(index: int) -> Any:
    function, jobs = _inherited
    return function(jobs[index])


def _start(parent: int, *inherited: Any) -> None:
    """Also keeps a worker from outliving a parent that was killed outright."""
    _inherited[:] = inherited
    threadpool_limits(1)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    # Elsewhere a launcher may stand between the two, and orphans keep their parent's id.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
