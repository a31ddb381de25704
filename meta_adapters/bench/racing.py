"""`race`: plan the runs, skip those already stored, run the rest."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.bench import store
from meta_adapters.bench.clock import DURATIONS
from meta_adapters.bench.perturbation import EXACT, Perturbation
from meta_adapters.bench.plans import PLANS
from meta_adapters.bench.pool import run_all
from meta_adapters.bench.report import Report
from meta_adapters.bench.runner import Job, load_driver, lost_run, package_versions, run_job
from meta_adapters.bench.solvers import ADAPTERS, Solver, check_options, parse_solvers
from meta_adapters.bench.store import FRONTS, Run, Settings
from meta_adapters.bench.suites import CURVES, OWN_SUITE, SUITES, Case, select_names, suite_cases
from meta_adapters.core.checks import check_int, check_ints, check_optional_int, resolve
from meta_adapters.problems.problem import Array, Problem

MAX_RUNS = 1_000_000
# A run with several objectives keeps every result in memory.
MAX_FRONT_BUDGET = 10_000_000


def race(
    problems: str | Problem | Iterable[str] | Iterable[Problem] | Callable[[Array], float],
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
    isolate: bool | None = None,
) -> Report:
    """Give each entrant the same budget on each problem, and report on those runs.

    Args:
        problems: A suite's name, one or more `Problem`s, or a function of one point with
            `bounds`. Suites with several objectives may come as a list.
        entrants: Such as ``["OIO", "pymoo:DE", "optuna:OOBO(hint=false)"]``. By default all of
            ours and the peers that suit the problems.
        budget, budget_per_variable: Evaluations per run; 1,000, unless the suite has a default.
        spoil: Spoil the values that entrants see, and score what they recommend: "exact",
            "digits", "float32", "jitter", "rough", "nan" or "noise", or with a level, "digits=4".
        seeds: A count, or the seeds themselves. By default enough for 10 runs per entrant.
        dim, instances, data: Passed to the suite. `dim` may list several dimensions.
        include, exclude: Problem names or shell-style patterns, or "development" or "held-out".
        in_flight: Simulate this many workers in each run.
        durations: Of the simulated evaluations: "uniform", "equal" or "heavy-tailed".
        results: A file that receives each finished run. Those that it holds are not repeated.
        redo: Discard these entrants' stored runs first.
        workers, address: The number of processes (all cores by default), or a Dask scheduler.
        isolate: Whether a lone worker is a process of its own, which a run may kill. By default
            it is for a suite, while your own functions stay here, with their state.
    """
    cases = _cases(problems, bounds, dim=dim, instances=instances, data=data)
    cases = [case for case in cases if include or not case.optional]
    names = select_names((case.name for case in cases), include, exclude)
    cases = [case for case in cases if case.name in names]
    suite = cases[0].suite
    settings = checked_settings(suite, budget, budget_per_variable, spoil, in_flight, durations)
    if cases[0].problem.n_obj > 1:
        settings = replace(settings, suite=FRONTS)
        if (most := settings.evaluations(max(c.problem.dim for c in cases))) > MAX_FRONT_BUDGET:
            raise ValueError(f"budget={most} is too large; give at most {MAX_FRONT_BUDGET:,}")
    entrants = _default_solvers(settings, cases) if entrants is None else entrants
    solvers = _solvers(entrants, settings)
    seeds = math.ceil(10 / len(cases)) if seeds is None else seeds
    listed = isinstance(seeds, Iterable)
    chosen = check_ints("seeds", seeds, 0) if listed else range(1, check_int("seeds", seeds, 1) + 1)
    if (total := len(chosen) * len(cases) * len(solvers)) > MAX_RUNS:
        raise ValueError(f"this race has {total:,} runs, above {MAX_RUNS:,}; give fewer seeds")
    check_optional_int("workers", workers, 1)

    path = None if results is None else Path(results)
    stored = {} if path is None else _resume(path, settings, cases, solvers, redo)
    runs, jobs = [], []
    for seed, case, solver in itertools.product(chosen, cases, solvers):
        if run := stored.get((solver.label, *case.key, seed)):
            runs.append(run)
        else:
            jobs.append(Job(settings, case, solver, seed))
    title = settings.suite + f" ({len(runs)} runs already stored)" * bool(runs)
    isolate = suite != OWN_SUITE if isolate is None else isolate
    for _, run in run_all(run_job, jobs, title, workers, address, lost_run, isolate):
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
    entry = SUITES.get(suite, SUITES["bbob"])
    if suite in PLANS:
        # As in nevergrad, the recommendation counts.
        spoil, in_flight = spoil or EXACT, PLANS[suite].workers if in_flight == 1 else in_flight
    if budget is None and per_variable is None:
        budget, per_variable = (None, entry.budget) if entry.per_variable else (entry.budget, None)
    name, count = ("budget_per_variable", per_variable) if budget is None else ("budget", budget)
    return Settings(
        FRONTS if entry.several else suite,
        check_int(name, count, 1),
        check_int("in_flight", in_flight, 1),
        per_variable=budget is None,
        spoil=None if spoil is None else str(Perturbation.parse(spoil)),
        durations=resolve("durations", str(durations), DURATIONS),
    )


def _cases(problems: Any, bounds: ArrayLike | None, **options: Any) -> list[Case]:
    if callable(problems) != (bounds is not None):
        raise ValueError("give bounds with a plain function, and only then: [(lower, upper), ...]")
    if bounds is not None:
        name = getattr(problems, "__name__", "function").strip("<>")
        function = problems
        problems = Problem(name, lambda x: [function(row) for row in x.copy()], bounds)
    listed = isinstance(problems, Iterable) and not isinstance(problems, str)
    own = list(problems) if listed else [problems]
    if own and all(isinstance(name, str) for name in own):
        if isinstance(options["dim"], Real):
            options["dim"] = [options["dim"]]
        for key in ("dim", "instances"):
            if options[key] is not None:
                options[key] = check_ints(key, options[key], 1)
        return suite_cases(*own, **options)
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name}={value!r} applies to a suite only; leave it out")
    if not own or not all(isinstance(problem, Problem) for problem in own):
        raise ValueError(
            f"problems={problems!r:.60} must be a suite's name, Problems or a function"
        )
    if len({(problem.name, problem.dim) for problem in own}) < len(own):
        raise ValueError("two problems share a name and a dimension; give each its own name")
    if len({problem.n_obj > 1 for problem in own}) > 1:
        raise ValueError("some problems have one objective and some several; race them apart")
    for problem in own:
        _try_once(problem)
    return [Case(problem.name, problem) for problem in own]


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


def _default_solvers(settings: Settings, cases: list[Case]) -> str:
    own = SUITES[cases[0].suite].solvers if cases[0].suite in SUITES else None
    # CUTEst's peers cannot use workers.
    if own and (settings.in_flight == 1 or settings.suite != "cutest"):
        return own
    if settings.several:
        return "Prism, pymoo:peers"
    if any(case.problem.order or case.problem.categorical.any() for case in cases):
        return "Prism, pymoo:GA, Local, RandomSearch"
    if settings.in_flight > 1:
        return "nevergrad:ours, nevergrad:CMA, nevergrad:TwoPointsDE"
    if any(case.problem.n_ineq + case.problem.n_eq for case in cases):
        return "ours, pymoo:DE, pymoo:GA, pymoo:SRES, pymoo:ISRES, scipy:DE"
    return "ours, CMA-ES, pymoo:DE, pymoo:PSO, nevergrad:CMA, TwoPointsDE, scipy:DE"


def _solvers(texts: str | Iterable[str], settings: Settings) -> list[Solver]:
    if settings.suite == CURVES and (settings.in_flight > 1 or settings.spoil):
        raise ValueError("in_flight and spoil do not apply to suite yahpo-curves; leave them out")
    solvers = parse_solvers(texts, settings.budget)
    only = SUITES[settings.suite].framework if settings.suite in SUITES else None
    for solver in solvers:
        check_options(solver, settings.several)
        options = dict(solver.options)
        if settings.in_flight > 1 and solver.framework not in ("core", "baseline", *ADAPTERS):
            raise ValueError(
                f"in_flight={settings.in_flight} does not apply to {solver.label}, which "
                "evaluates one point at a time; leave it out"
            )
        if settings.suite != CURVES and "pruner" in options:
            raise ValueError(f"{solver.label}: a pruner needs suite yahpo-curves; leave it out")
        if only not in (None, solver.framework):
            kind = "samplers" if only == "optuna" else "optimizers"
            raise ValueError(f"{solver.label} cannot run on {settings.suite}; give {only}'s {kind}")
        load_driver(solver)
        if solver.peer and solver.peer.one and options.keys() - {"start", "pruner"}:
            _rehearse(solver)
    return solvers


def _rehearse(solver: Solver) -> None:
    """Peers check the values of their options only once they run."""
    case = Case("rehearsal", Problem("rehearsal", lambda x: (x**2).sum(axis=1), [(-1, 2)] * 2))
    budget = 20 if solver.framework == "optuna" else 250
    if crash := run_job(Job(Settings(OWN_SUITE, budget, 1), case, solver, 0)).crash:
        raise ValueError(f"{solver.label} does not run; check its options. {crash}")


def _resume(
    path: Path, settings: Settings, cases: list[Case], solvers: list[Solver], redo: bool
) -> dict[object, Run]:
    """The stored runs by solver, case and seed, once it is clear that this race may join them."""
    runs = store.read_runs(path) if path.exists() else []
    if runs and runs[0].settings != settings:
        raise ValueError(
            f"{path} holds runs with {runs[0].settings}, but this race has {settings}; "
            "use the same settings or another results file"
        )
    frameworks = {solver.label: solver.framework for solver in solvers}
    discarded = frameworks.keys() & {run.entrant for run in runs if redo}
    runs = [run for run in runs if run.entrant not in discarded]
    examples = {run.case: run for run in sorted(runs, key=lambda run: bool(run.trace))}
    for case in cases:
        run = examples.get(case.key)
        if run is not None and (run.definition != case.definition or _has_changed(case, run)):
            raise ValueError(
                f"{path} holds runs on a different {case.name}: its values, bounds, constraints "
                "or optimum have changed since; use another results file"
            )
    store.prepare_for_appending(path)
    for label, framework in frameworks.items():
        own = (run for run in runs if run.entrant == label)
        if label in discarded:
            store.append(path, {"discard": label})
        elif any(run.packages != package_versions(framework, run.suite) for run in own):
            warnings.warn(
                f"{path} holds runs of {label} made with other package versions; "
                "the report lists them, and redo runs them again",
                stacklevel=3,
            )
    return {(run.entrant, *run.seeded_instance): run for run in runs}


def _has_changed(case: Case, run: Run) -> bool:
    """Whether a stored best point now has another value. A noisy function cannot tell."""
    if not isinstance(run.x, list):
        return False
    exact = case.problem.noise_free()
    value = exact.evaluate([run.x])[0][0]
    if math.isclose(value, run.best, rel_tol=1e-6, abs_tol=1e-9):
        return False
    return bool(value == exact.evaluate([run.x])[0][0])
