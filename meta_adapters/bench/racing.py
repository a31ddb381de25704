"""`race`: plan the runs, skip those already stored, run the rest."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.bench import results as store
from meta_adapters.bench.clock import DURATIONS
from meta_adapters.bench.entrants import ADAPTERS, Entrant, check_options, parse_entrants
from meta_adapters.bench.names import resolve
from meta_adapters.bench.pool import run_all
from meta_adapters.bench.referee import Array
from meta_adapters.bench.report import Report
from meta_adapters.bench.results import Run, Settings
from meta_adapters.bench.runner import Job, load_driver, lost_run, package_versions, run_job
from meta_adapters.bench.spoil import Spoil
from meta_adapters.bench.suites import (
    CURVES,
    TUNING_SUITES,
    Case,
    descriptions,
    select_names,
    suite_cases,
)
from meta_adapters.problems import Problem

OWN_SUITE = "custom"
MAX_RUNS = 1_000_000

# In all, or per variable.
_DEFAULT_BUDGETS = {
    **dict.fromkeys(("tuning", "yahpo"), (100, None)),
    "branches": (200, None),
    CURVES: (1_040, None),
    "cutest": (None, 100),
}
_DEFAULT_ENTRANTS = {
    "cutest": "Prism, scipy:COBYQA, scipy:SLSQP",
    "tuning": "optuna:ours, optuna:TPE, optuna:CmaEs, optuna:Random",
    **dict.fromkeys(("branches", "yahpo"), "optuna:Prism(hint=false), optuna:TPE, optuna:Random"),
    CURVES: "optuna:Prism(pruner=median), optuna:TPE(pruner=median)",
    "in flight": "nevergrad:ours, nevergrad:CMA, nevergrad:TwoPointsDE",
    "constrained": "ours, pymoo:DE, pymoo:GA, pymoo:SRES, pymoo:ISRES, scipy:DE",
    "box": "ours, CMA-ES, pymoo:DE, pymoo:PSO, nevergrad:CMA, TwoPointsDE, scipy:DE",
}


def race(
    problems: str | Problem | Iterable[Problem] | Callable[[Array], float],
    entrants: str | Iterable[str] | None = None,
    *,
    budget: int | None = None,
    budget_per_variable: int | None = None,
    spoil: str | None = None,
    seeds: int | Iterable[int] | None = None,
    bounds: ArrayLike | None = None,
    dim: int | Iterable[int] | None = None,
    instances: Iterable[int] | None = None,
    data: str | PathLike[str] | None = None,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    in_flight: int = 1,
    durations: str = "uniform",
    results: str | PathLike[str] | None = None,
    redo: bool = False,
    workers: int | None = None,
    address: str | None = None,
) -> Report:
    """Give each entrant the same budget on each problem, and report on those runs.

    Parameters
    ----------
    problems
        A suite's name, one or more `Problem`s, or a function of one point, with `bounds`.
    entrants
        Such as ``["OIO", "pymoo:DE", "optuna:OOBO(hint=false)"]``. By default all of ours and
        the peers that suit the problems.
    budget, budget_per_variable
        Evaluations per run: 1,000 by default, 100 for "tuning" and "yahpo", 200 for "branches",
        1,040 epochs for "yahpo-curves", and 100 per variable for CUTEst.
    spoil
        Spoil the values that entrants see, and score the points that they recommend: "exact",
        "digits", "float32", "jitter", "rough", "nan" or "noise", or with a level, "digits=4".
    seeds
        A count, or the seeds themselves. By default enough for 10 runs per entrant.
    dim, instances, data
        Passed to the suite. `dim` may list several dimensions.
    include, exclude
        Problem names or shell-style patterns. In CUTEst and YAHPO, "development" or "held-out".
    in_flight
        Simulate this many workers in each run. nevergrad and optuna entrants keep them all busy;
        pymoo's and `minimize`'s batches take their turns in waves.
    durations
        How long the simulated evaluations take: "uniform", "equal" or "heavy-tailed".
    results
        A file that receives each finished run. Runs that it already holds are not repeated.
    redo
        Discard these entrants' stored runs first.
    workers, address
        The number of processes (all cores by default), or the address of a Dask scheduler.
    """
    suite, cases = _cases(problems, bounds, dim, instances, data)
    names = select_names((case.name for case in cases), include, exclude)
    cases = [case for case in cases if case.name in names]
    settings = checked_settings(suite, budget, budget_per_variable, spoil, in_flight, durations)
    field = _entrants(entrants, settings, cases)
    numbers = _seeds(math.ceil(10 / len(cases)) if seeds is None else seeds)
    if (total := len(numbers) * len(cases) * len(field)) > MAX_RUNS:
        raise ValueError(f"this race has {total:,} runs, above {MAX_RUNS:,}; give fewer seeds")
    if workers is not None:
        _whole("workers", workers)

    path = None if results is None else Path(results)
    stored = {} if path is None else _resume(path, settings, cases, field, redo)
    runs, jobs = [], []
    for seed in numbers:
        for case in cases:
            for entrant in field:
                run = stored.get((entrant.label, case.name, case.problem.dim, case.variant, seed))
                if run is None:
                    jobs.append(Job(settings, case, entrant, seed))
                else:
                    runs.append(run)
    title = f"{suite} ({len(runs)} runs already stored)" if runs else suite
    finished = run_all(
        run_job, jobs, workers=workers, address=address, description=title, on_death=lost_run
    )
    for _, run in finished:
        if path is not None:
            store.append_run(path, run)
        runs.append(run)
    return Report(runs)


def checked_settings(
    suite: str,
    budget: int | None,
    per_variable: int | None,
    spoil: str | None,
    in_flight: int,
    durations: str,
) -> Settings:
    """`race`'s arguments, with the suite's default budget if there is none."""
    if budget is not None and per_variable is not None:
        raise ValueError(f"budget={budget!r} and budget_per_variable={per_variable!r}: give one")
    if budget is None and per_variable is None:
        budget, per_variable = _DEFAULT_BUDGETS.get(suite, (1_000, None))
    return Settings(
        suite,
        _whole("budget_per_variable", per_variable) if budget is None else _whole("budget", budget),
        _whole("in_flight", in_flight),
        per_variable=budget is None,
        spoil=None if spoil is None else str(Spoil.parse(spoil)),
        durations=resolve("durations", str(durations), DURATIONS),
    )


def _cases(
    problems: Any, bounds: ArrayLike | None, dim: Any, instances: Any, data: Any
) -> tuple[str, list[Case]]:
    if callable(problems) != (bounds is not None):
        raise ValueError("give bounds with a plain function, and only then: [(lower, upper), ...]")
    if isinstance(problems, str):
        suite = resolve("suite", problems, descriptions())
        dims = None if dim is None else _wholes("dim", dim if isinstance(dim, Iterable) else [dim])
        numbers = None if instances is None else _wholes("instances", instances)
        return suite, suite_cases(suite, dims, numbers, data)
    for name, value in {"dim": dim, "instances": instances, "data": data}.items():
        if value is not None:
            raise ValueError(f"{name}={value!r} applies to a suite only; leave it out")
    if bounds is not None:
        name = getattr(problems, "__name__", "function").strip("<>")
        problems = Problem(name, partial(_row_by_row, problems), bounds)
    own = list(problems) if isinstance(problems, Iterable) else [problems]
    if not own or not all(isinstance(problem, Problem) for problem in own):
        raise ValueError(
            f"problems={problems!r:.60} must be a suite's name, Problems or a function"
        )
    if len({(problem.name, problem.dim) for problem in own}) < len(own):
        raise ValueError("two problems share a name and a dimension; give each its own name")
    for problem in own:
        _try_once(problem)
    return OWN_SUITE, [Case(problem.name, problem) for problem in own]


def _try_once(problem: Problem) -> None:
    """A broken function should fail here, and not as a crash in every run."""
    point = np.random.default_rng(0).uniform(*problem.bounds.T)
    try:
        problem.reseeded(0).evaluate([point])
    except Exception as error:
        raise ValueError(
            f"{problem.name} fails at {point}, a point within its bounds: "
            f"{type(error).__name__}: {error}"
        ) from error


def _row_by_row(function: Callable[[Array], float], points: Array) -> list[float]:
    return [function(point) for point in points.copy()]


def _entrants(
    texts: str | Iterable[str] | None, settings: Settings, cases: list[Case]
) -> list[Entrant]:
    if texts is None:
        if settings.suite in TUNING_SUITES:
            texts = _DEFAULT_ENTRANTS[settings.suite]
        elif settings.in_flight > 1:
            texts = _DEFAULT_ENTRANTS["in flight"]
        elif settings.suite == "cutest":
            texts = _DEFAULT_ENTRANTS["cutest"]
        else:
            constrained = any(case.problem.n_ineq + case.problem.n_eq for case in cases)
            texts = _DEFAULT_ENTRANTS["constrained" if constrained else "box"]
    entrants = parse_entrants(texts)
    for entrant in entrants:
        check_options(entrant)
        if settings.in_flight > 1 and entrant.framework not in ("core", *ADAPTERS):
            raise ValueError(
                f"in_flight={settings.in_flight} does not apply to {entrant.label}, which "
                "evaluates one point at a time; leave it out"
            )
        _check_pruning(entrant, settings)
        load_driver(entrant)
        if entrant.peer is not None and dict(entrant.options).keys() - {"start", "pruner"}:
            _rehearse(entrant)
    return entrants


def _check_pruning(entrant: Entrant, settings: Settings) -> None:
    if settings.suite != CURVES:
        if "pruner" in dict(entrant.options):
            raise ValueError(f"{entrant.label}: a pruner needs suite yahpo-curves; leave it out")
    elif entrant.framework != "optuna":
        raise ValueError(f"{entrant.label} cannot run on yahpo-curves; give optuna's samplers")
    elif settings.in_flight > 1 or settings.spoil:
        raise ValueError("in_flight and spoil do not apply to suite yahpo-curves; leave them out")


def _rehearse(entrant: Entrant) -> None:
    """Peers check the values of their options only once they run."""
    case = Case("rehearsal", Problem("rehearsal", lambda x: (x**2).sum(axis=1), [(-1, 2)] * 2))
    budget = 20 if entrant.framework == "optuna" else 250
    if crash := run_job(Job(Settings(OWN_SUITE, budget, 1), case, entrant, 0)).crash:
        raise ValueError(f"{entrant.label} does not run; check its options. {crash}")


def _resume(
    path: Path, settings: Settings, cases: list[Case], entrants: list[Entrant], redo: bool
) -> dict[object, Run]:
    """The stored runs by entrant and heat, once it is clear that this race may join them."""
    runs = store.read_runs(path) if path.exists() else []
    if runs and runs[0].settings != settings:
        raise ValueError(
            f"{path} holds runs with {runs[0].settings}, but this race has {settings}; "
            "use the same settings or another results file"
        )
    examples = {run.case: run for run in sorted(runs, key=lambda run: bool(run.trace))}
    for case in cases:
        run = examples.get((case.name, case.problem.dim, case.variant))
        if run is not None and (run.definition != case.definition or _has_changed(case, run)):
            raise ValueError(
                f"{path} holds runs on a different {case.name}: its values, bounds or "
                "constraints have changed since; use another results file"
            )
    store.prepare_for_appending(path)
    for entrant in entrants:
        own = [run for run in runs if run.entrant == entrant.label]
        current = package_versions(entrant.framework, settings.suite)
        if own and redo:
            store.discard_entrant(path, entrant.label)
            runs = [run for run in runs if run.entrant != entrant.label]
        elif any(run.packages != current for run in own):
            warnings.warn(
                f"{path} holds runs of {entrant.label} made with other package versions; "
                "the report lists them, and redo runs them again",
                stacklevel=3,
            )
    return {(run.entrant, *run.heat): run for run in runs}


def _has_changed(case: Case, run: Run) -> bool:
    """Whether a stored best point now has another value. A noisy function cannot tell."""
    if not isinstance(run.x, list):
        return False
    exact = case.problem.noise_free()
    value = exact.evaluate([run.x])[0][0]
    if math.isclose(value, run.best, rel_tol=1e-6, abs_tol=1e-9):
        return False
    return bool(value == exact.evaluate([run.x])[0][0])


def _seeds(seeds: int | Iterable[int]) -> Sequence[int]:
    if isinstance(seeds, Iterable):
        return _wholes("seeds", seeds, least=0)
    return range(1, _whole("seeds", seeds) + 1)


def _wholes(name: str, values: Any, least: int = 1) -> list[int]:
    if not isinstance(values, Iterable) or not (listed := list(values)):
        raise ValueError(f"{name}={values!r} must list at least one number, such as [1, 2, 3]")
    return list(dict.fromkeys(_whole(name, value, least) for value in listed))


def _whole(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name}={value!r} must be a whole number of at least {least}")
    return int(value)
