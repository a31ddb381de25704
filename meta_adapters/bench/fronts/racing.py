"""Give each entrant the same budget on each instance, and resume from stored runs."""

import contextlib
import time
import warnings
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.entrants import Entrant
from meta_adapters.bench.fronts import results as store
from meta_adapters.bench.fronts.drivers import DRIVERS, Tally
from meta_adapters.bench.fronts.measure import nondominated, spread, usable
from meta_adapters.bench.fronts.results import Run
from meta_adapters.bench.fronts.suites import case
from meta_adapters.bench.pool import run_all
from meta_adapters.bench.referee import BudgetSpent
from meta_adapters.bench.results import prepare_for_appending
from meta_adapters.bench.runner import package_versions

_POINTS_STORED = 100


@dataclass(frozen=True)
class Job:
    """Names alone, so that a worker builds the problem for itself."""

    entrant: Entrant
    suite: str
    problem: str
    instance: int
    seed: int
    budget: int

    @property
    def key(self) -> tuple[str, str, int, int]:
        return self.entrant.label, self.problem, self.instance, self.seed


def race(
    jobs: Sequence[Job],
    path: Path,
    redo: bool = False,
    workers: int | None = None,
    address: str | None = None,
) -> list[Run]:
    """A run for each job, in order. Only those that `path` lacks are made, and added to it."""
    runs = _resume(path, jobs, redo)
    waiting = [job for job in jobs if job.key not in runs]
    stored = len(jobs) - len(waiting)
    title = f"fronts ({stored} runs already stored)" if stored else "fronts"
    for job, run in run_all(
        run_job, waiting, workers=workers, address=address, description=title, on_death=_lost
    ):
        store.append_run(path, run)
        runs[job.key] = run
    return [runs[job.key] for job in jobs]


def run_job(job: Job) -> Run:
    """An entrant that stops early starts again. An exception becomes the run's `crash`."""
    tally = _tally(job)
    crash, began = None, time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(BudgetSpent):
            while tally.remaining:
                before = tally.evaluations
                seed = zlib.crc32(f"{job.problem} {job.instance} {job.seed} {before}".encode()) >> 2
                DRIVERS[job.entrant.framework](tally, Turn(job.entrant, seed))
                if tally.evaluations == before:
                    raise RuntimeError("it stopped without evaluating a point")
    except Exception as error:
        crash = error
    return _record(job, tally, time.process_time() - began, crash)


def _lost(job: Job, death: Exception) -> Run:
    return _record(job, _tally(job), 0.0, death)


def _tally(job: Job) -> Tally:
    return Tally(case(job.suite, job.problem, job.instance).problem, job.budget)


def _record(job: Job, tally: Tally, seconds: float, crash: Exception | None) -> Run:
    best = case(job.suite, job.problem, job.instance).best
    front = nondominated(tally.f[usable(tally.f, tally.g)])
    scaled = best.scale(front)
    return Run(
        entrant=job.entrant.label,
        suite=job.suite,
        problem=job.problem,
        instance=job.instance,
        seed=job.seed,
        budget=job.budget,
        definition=_definition(job.suite, job.problem, job.instance),
        evaluations=tally.evaluations,
        seconds=round(seconds, 4),
        crash=None if crash is None else f"{type(crash).__name__}: {crash}"[:300],
        missing=best.missing(front),
        front=scaled[spread(scaled, _POINTS_STORED)].round(4).tolist(),
        packages=package_versions(job.entrant.framework, job.suite.removesuffix("-biobj")),
    )


@cache
def _definition(suite: str, name: str, instance: int) -> str:
    """The best volume and the scaled values of one point, which a changed problem would alter."""
    chosen = case(suite, name, instance)
    lower, upper = chosen.problem.bounds.T
    f, g = chosen.problem.evaluate(lower + np.linspace(0.2, 0.7, len(lower)) * (upper - lower))
    figures = chosen.best.volume, *chosen.best.scale(f[0]), g.sum()
    return " ".join(f"{figure:.6g}" for figure in figures)


def _resume(path: Path, jobs: Sequence[Job], redo: bool) -> dict[object, Run]:
    """The stored runs by key, once it is clear that this race may join them."""
    runs = store.read_runs(path) if path.exists() else []
    entrants = {job.entrant.label for job in jobs}
    discarded = entrants & {run.entrant for run in runs} if redo else set()
    raced = {(job.suite, job.problem, job.instance) for job in jobs}
    for run in runs:
        if run.budget != jobs[0].budget:
            raise ValueError(
                f"{path} holds runs with budget {run.budget}, but this race has "
                f"{jobs[0].budget}; use the same budget or another results file"
            )
        subject = run.suite, run.problem, run.instance
        counts = subject in raced and run.entrant not in discarded
        if counts and run.definition != _definition(*subject):
            raise ValueError(
                f"{path} holds runs on a different {run.problem}: its values or its best known "
                "front have changed since; use another results file"
            )
    prepare_for_appending(path)
    for entrant in sorted(discarded):
        store.discard_entrant(path, entrant)
    return {run.key: run for run in runs if run.entrant not in discarded}
