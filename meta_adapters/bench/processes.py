"""Worker processes that can die one at a time."""

import os
import re
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

from joblib.externals.loky.process_executor import ProcessPoolExecutor, TerminatedWorkerError

_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


class WorkerDied(OSError):
    """The process that ran a job ended without an answer."""


def on_processes(
    function: Callable[[Any], Any], jobs: Sequence[Any], processes: int
) -> Generator[tuple[int, Any], None, None]:
    """Yield each job's index with its result, or with a `WorkerDied`."""
    # A death breaks a whole executor and names no job, so each process gets its own.
    executors = [_executor() for _ in range(processes)]
    waiting = enumerate(jobs)
    running: dict[Any, tuple[int, int]] = {}

    def feed(slot: int) -> None:
        if entry := next(waiting, None):
            running[executors[slot].submit(function, entry[1])] = slot, entry[0]

    try:
        for slot in range(processes):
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
                    executors[slot] = _executor()
                feed(slot)
                yield index, result
    finally:
        for executor in executors:
            executor.shutdown(kill_workers=True)


def _executor() -> Any:
    return ProcessPoolExecutor(
        1, initializer=_exit_with_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _exit_with_parent(parent: int) -> None:
    """Keep a worker from outliving a parent that was killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    # Elsewhere a launcher may stand between the two, and orphans keep their parent's id.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
