"""One run: an entrant spends one budget on one problem, in whichever process gets the job."""

import contextlib
import importlib
import math
import platform
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import cache
from importlib import metadata

import numpy as np

from meta_adapters.bench.clock import Clock
from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.entrants import ADAPTERS, Entrant
from meta_adapters.bench.referee import BudgetSpent, Recommendation, Referee
from meta_adapters.bench.results import Run, Settings
from meta_adapters.bench.spoil import Spoil
from meta_adapters.bench.spoilt_referee import SpoiltReferee
from meta_adapters.bench.suites import Case

Driver = Callable[[Referee, Turn], Recommendation]

# A Dask worker's threads would share numpy's global generator and the CPU clock.
_ONE_RUN_AT_A_TIME = threading.Lock()

# The packages, beside numpy, on which an entry point's or a suite's numbers depend.
_PACKAGES = {
    "pymoo": ("pymoo", "cma"),
    "nevergrad": ("nevergrad", "cma", "scipy"),
    "optuna": ("optuna", "cmaes"),
    "scipy": ("scipy",),
    "cma": ("cma",),
    "fcmaes": ("fcmaes",),
    "bbob": ("coco-experiment",),
    "bbob-noisy": ("coco-experiment",),
    "cec2005": ("optproblems",),
    "cec2006": ("pygmo",),
    "cec2017": ("minionpy",),
    "cutest": ("optiprofiler",),
    "tuning": ("scikit-learn",),
    "yahpo": ("onnxruntime",),
    "yahpo-curves": ("onnxruntime",),
}


@dataclass(frozen=True)
class Job:
    settings: Settings
    case: Case
    entrant: Entrant
    seed: int


def run_job(job: Job) -> Run:
    """Run it. An exception from the entrant or the problem becomes the run's `crash`."""
    with _ONE_RUN_AT_A_TIME:
        return _run(job)


def _run(job: Job) -> Run:
    case, settings = job.case, job.settings
    # Mixing in the name keeps a suite's problems from sharing their start points.
    seed = zlib.crc32(f"{case.name} {case.problem.dim} {job.seed}".encode()) >> 2
    referee = _referee(job, seed)
    drive = load_driver(job.entrant)
    starts, crash, began = 0, None, time.process_time()
    try:
        while referee.remaining:
            before = referee.evaluations
            starts += 1
            recommended = take_turn(drive, referee, Turn(job.entrant, seed, settings.in_flight))
            if referee.evaluations == before:
                raise RuntimeError("it stopped without evaluating a point")
            # A later start knows nothing of the earlier ones, so its choice does not count.
            if starts == 1 and not referee.remaining:
                referee.recommend(recommended)
            seed = zlib.crc32(f"restart {seed}".encode()) >> 2
    except Exception as error:
        crash = error
    return _record(job, referee, starts - 1, time.process_time() - began, crash)


def lost_run(job: Job, death: Exception) -> Run:
    """The record of a run whose process died, and took what it had found with it."""
    return _record(job, _referee(job, 0), 0, 0.0, death)


def _record(
    job: Job, referee: Referee, restarts: int, seconds: float, crash: Exception | None
) -> Run:
    case, settings, clock, trace = job.case, job.settings, referee.clock, referee.trace()
    timed = settings.in_flight > 1
    return Run(
        **asdict(settings),
        problem=case.name,
        dim=case.problem.dim,
        variant=case.variant,
        definition=case.definition,
        constrained=referee.constrained,
        best_known=case.problem.best_known,
        entrant=job.entrant.label,
        seed=job.seed,
        evaluations=referee.evaluations,
        restarts=restarts,
        seconds=round(seconds, 4),
        elapsed=round(clock.now, 4) if timed else None,
        waves=clock.waves if clock.batched else None,
        crash=None if crash is None else f"{type(crash).__name__}: {crash}"[:300],
        violation=referee.least_violation if math.isfinite(referee.least_violation) else None,
        x=referee.best_point,
        trace=trace,
        times=[round(clock.ends[count - 1], 4) for count, _ in trace] if timed else None,
        packages=package_versions(job.entrant.framework, settings.suite),
    )


def _referee(job: Job, seed: int) -> Referee:
    case, settings = job.case, job.settings
    batched = settings.in_flight > 1 and job.entrant.batched
    terms = (
        case.problem.reseeded(seed),
        settings.evaluations(case.problem.dim),
        case.task,
        case.slack,
        Clock(settings.in_flight, settings.durations, seed, batched),
    )
    if settings.spoil is None:
        return Referee(*terms)
    return SpoiltReferee(Spoil.parse(settings.spoil), seed, job.entrant.needs_retries, *terms)


def load_driver(entrant: Entrant) -> Driver:
    """Import all that the entrant needs, so that imports are neither timed nor called crashes."""
    if entrant.peer is None and entrant.framework in ADAPTERS:
        importlib.import_module(f"meta_adapters.{entrant.framework}")
    if (entrant.framework, entrant.name) == ("optuna", "GP"):
        _require_torch()
    drive: Driver = importlib.import_module(f"{__package__}.drivers.{entrant.framework}").drive
    return drive


def _require_torch() -> None:
    try:
        importlib.import_module("torch")
    except ModuleNotFoundError as error:  # No extra brings it, as it is large.
        raise ValueError("optuna:GP needs the torch package; run `pip install torch`") from error


def take_turn(drive: Driver, referee: Referee, turn: Turn) -> Recommendation:
    """One start of the entrant, until it stops or the budget does."""
    with (
        _global_seed(turn.seed),
        warnings.catch_warnings(action="ignore"),
        contextlib.suppress(BudgetSpent),
    ):
        return drive(referee, turn)
    return None


@cache
def package_versions(framework: str, suite: str) -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in (
        "meta-adapters",
        "numpy",
        *_PACKAGES.get(framework, ()),
        *_PACKAGES.get(suite, ()),
    ):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@contextlib.contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Some peers draw from numpy's global generator: seed it for them, then put it back."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
