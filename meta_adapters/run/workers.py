"""How many tasks to keep in flight on an executor."""

import math
import os
import time
from concurrent.futures import Executor
from typing import Any

RECOUNT_SECONDS = 0.5  # Each count is a call to the scheduler.
THREADS_PER_QUEUED_TASK = 8


class Workers:
    """The number `given`, or else the executor's size. That of a Dask cluster may change."""

    def __init__(self, executor: Any, given: int | None) -> None:
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor={executor!r} has no submit method: give an Executor.")
        # A Dask client's own futures are not those of concurrent.futures.
        is_client = hasattr(executor, "get_executor")
        self.executor: Executor = executor.get_executor(pure=False) if is_client else executor
        # `concurrent.futures` has no public way to ask for a size.
        self._client: Any = getattr(self.executor, "_client", None)
        self.fixed: int | None = given
        if given is None and not hasattr(self._client, "nthreads"):
            self.fixed = int(getattr(executor, "_max_workers", None) or os.cpu_count() or 1)
        # Workers that join must get tasks even while no task ends.
        self.longest_wait = None if self.fixed else RECOUNT_SECONDS
        self._count, self._counted_at = self.fixed or 0, -math.inf

    def count(self) -> int:
        if not self.fixed and time.monotonic() >= self._counted_at + RECOUNT_SECONDS:
            threads = sum(self._client.nthreads().values())
            # An adaptive cluster grows, from nothing too, only while some task is queued.
            self._count = threads + max(1, threads // THREADS_PER_QUEUED_TASK)
            self._counted_at = time.monotonic()
        return self._count
