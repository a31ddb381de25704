"""One run: a solver spends one budget on one problem, in whichever process gets the job."""

import contextlib
import importlib
import math
import platform
import threading
import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from importlib import metadata
from typing import Any

from meta_adapters.bench.clock import Clock
from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.evaluator import BudgetSpent, Evaluator, Recommendation
from meta_adapters.bench.perturbation import Perturbation
from meta_adapters.bench.seeding import global_seed
from meta_adapters.bench.solvers import ADAPTERS, Solver
from meta_adapters.bench.store import Run, Settings
from meta_adapters.bench.suites import Case

Driver = Callable[[Evaluator, Turn], Recommendation]

# A Dask worker's threads would share numpy's global generator and the CPU clock.
_ONE_RUN_AT_A_TIME = threading.Lock()

# The packages, beside numpy, on which an entry point's or a suite's numbers depend.
_PACKAGES = {
    "pymoo": ("pymoo", "cma"),
    "nevergrad": ("nevergrad", "cma", "scipy"),
    "optuna": ("optuna", "cmaes"),
    **{name: (name,) for name in ("scipy", "cma", "fcmaes")},
    "bbob": ("coco-experiment", "ioh"),
    "bits": ("ioh",),
    "cec2005": ("optproblems",),
    "cec2006": ("pygmo",),
    "cec2017": ("minionpy",),
    "cutest": ("optiprofiler",),
    "tuning": ("scikit-learn",),
    "yahpo": ("onnxruntime",),
}


@dataclass(frozen=True)
class Job:
    settings: Settings
    case: Case
    solver: Solver
    seed: int


def run_job(job: Job) -> Run:
    """A solver that stops early starts again. An exception or an exit becomes the run's `crash`."""
    with _ONE_RUN_AT_A_TIME:
        seed = _seed(job)
        evaluator, drive = _evaluator(job, seed), load_driver(job.solver)
        starts, crash, began = 0, None, time.process_time()
        try:
            while evaluator.remaining:
                before, starts = evaluator.evaluations, starts + 1
                choice = take_turn(drive, evaluator, Turn(job.solver, seed, job.settings.in_flight))
                if evaluator.evaluations == before:
                    raise RuntimeError("it stopped without evaluating a point")
                # A later start knows nothing of the earlier ones, so its choice does not count.
                if starts == 1 and not evaluator.remaining:
                    evaluator.recommend(choice)
                seed = _seed(job, evaluator.evaluations, seed)
        except (Exception, SystemExit) as error:
            crash = error
        return _record(job, evaluator, starts - 1, time.process_time() - began, crash)


def lost_run(job: Job, death: Exception) -> Run:
    """The record of a run whose process died, and took what it had found with it."""
    return _record(job, _evaluator(job, 0), 0, 0.0, death)


def _seed(job: Job, spent: int = 0, previous: int = 0) -> int:
    """Mixing in the name keeps a suite's problems from sharing their start points."""
    name, dim = job.case.name, job.case.problem.dim
    words = f"restart {previous}" if spent else f"{name} {dim} {job.seed}"
    if job.settings.several:
        words = f"{name} {job.case.instance} {job.seed} {spent}"
    return zlib.crc32(words.encode()) >> 2


def _evaluator(job: Job, seed: int) -> Evaluator:
    settings, solver = job.settings, job.solver
    batched = settings.in_flight > 1 and solver.batched
    clock = Clock(settings.in_flight, settings.durations, seed, batched)
    perturbation = Perturbation.parse(settings.spoil) if settings.spoil else None
    budget = math.ceil(settings.evaluations(job.case.problem.dim) / job.case.divisor)
    return Evaluator(job.case, budget, seed, clock, perturbation, solver.needs_retries)


def _record(
    job: Job, evaluator: Evaluator, restarts: int, seconds: float, crash: BaseException | None
) -> Run:
    case, clock, violation = job.case, evaluator.clock, evaluator.record.violation
    found: dict[str, Any] = {"suite": case.suite, "best_known": case.problem.best_known}
    found |= evaluator.record.fields(evaluator.evaluations)
    timed = job.settings.in_flight > 1
    return Run(
        **(asdict(job.settings) | found),
        problem=case.name,
        dim=case.problem.dim,
        variant=case.variant,
        instance=case.instance,
        definition=case.definition,
        constrained=evaluator.constrained,
        entrant=job.solver.label,
        seed=job.seed,
        evaluations=evaluator.evaluations,
        restarts=restarts,
        seconds=round(seconds, 4),
        elapsed=round(clock.now, 4) if timed else None,
        waves=clock.waves if clock.batched else None,
        crash=None if crash is None else f"{type(crash).__name__}: {crash}"[:300],
        violation=violation if math.isfinite(violation) else None,
        times=[round(clock.ends[count - 1], 4) for count, _ in found["trace"]] if timed else None,
        packages=package_versions(job.solver.framework, case.suite),
    )


def load_driver(solver: Solver) -> Driver:
    """Import all that the solver needs, so that imports are neither timed nor called crashes."""
    if solver.peer is None and solver.framework in ADAPTERS:
        importlib.import_module(f"meta_adapters.{solver.framework}")
    if (solver.framework, solver.name) == ("optuna", "GP"):
        try:
            importlib.import_module("torch")
        except ModuleNotFoundError as error:  # No extra brings it, as it is large.
            raise ValueError(
                "optuna:GP needs the torch package; run `pip install torch`"
            ) from error
    drive: Driver = importlib.import_module(f"{__package__}.drivers.{solver.framework}").drive
    return drive


def take_turn(drive: Driver, evaluator: Evaluator, turn: Turn) -> Recommendation:
    """One start of the solver, until it stops or the budget does."""
    quiet = warnings.catch_warnings(action="ignore")
    with global_seed(turn.seed), quiet, contextlib.suppress(BudgetSpent):
        return drive(evaluator, turn)
    return None


@cache
def package_versions(framework: str, suite: str) -> dict[str, str]:
    versions = {"python": platform.python_version()}
    own = *_PACKAGES.get(framework, ()), *_PACKAGES.get(suite.partition("-")[0], ())
    for name in ("meta-adapters", "numpy", *own):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
