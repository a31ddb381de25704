"""The problems of a race, by suite."""

import fnmatch
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from meta_adapters import problems
from meta_adapters.bench import branches
from meta_adapters.bench.fronts import biobj
from meta_adapters.bench.fronts.suites import ENTRIES
from meta_adapters.bench.plans import FUNCTIONS, PLANS, REAL_WORLD, Plan, Setting
from meta_adapters.bench.solvers import split_list
from meta_adapters.bench.task import Task
from meta_adapters.bench.yahpo import records
from meta_adapters.bench.yahpo.task import yahpo_suite
from meta_adapters.core.checks import resolve
from meta_adapters.problems import Problem, cutest, discrete
from meta_adapters.problems.catalog import refuse_unused

VARIANTS = ("centred", "shifted", "rotated")
AUDIT_FUNCTIONS = ("sphere", "schwefel-1.2", "schwefel-2.22", "rastrigin", "ackley", "griewank")
OWN_SUITE = "custom"
CURVES = "yahpo-curves"


@dataclass(frozen=True)
class Case:
    """A problem and how a results file knows it. `source` may be a function that builds it.

    The audit and nevergrad's plans have variants. Only fronts keep `instance` out of their name.
    An inequality counts as met up to `slack`. An `optional` case is raced only if it is named.
    Its runs get the race's budget over `divisor`.
    """

    name: str
    source: Problem | Callable[[], Problem]
    suite: str = OWN_SUITE
    variant: str = ""
    instance: int = 0
    task: Task | None = None
    slack: float = 0.0
    optional: bool = False
    divisor: int = 1

    @cached_property
    def problem(self) -> Problem:
        return self.source() if callable(self.source) else self.source

    @property
    def key(self) -> tuple[str, int, str]:
        """As `Run.case`."""
        return self.name, self.instance or self.problem.dim, self.variant

    @cached_property
    def definition(self) -> str:
        """A checksum of all that describes the problem; of a front, also one point's values."""
        problem, best = self.problem.noise_free(), self.problem.best_front
        if problem.n_obj > 1:
            lower, upper = problem.bounds.T
            x = lower + np.linspace(0.2, 0.7, problem.dim) * (upper - lower)
            f, g, h = problem.evaluate([x])
            figures = f[0] if best is None else [best.volume, *best.scale(f[0])]
            if np.array_equal(f, problem.evaluate([x])[0]):  # A noisy function cannot tell.
                return " ".join(f"{figure:.6g}" for figure in (*figures, g.sum(), *h[0]))
        whole = [] if problem.integrality is None else problem.integrality.nonzero()[0].tolist()
        numbers = [*problem.bounds.ravel().tolist(), problem.n_ineq, problem.n_eq, *whole]
        if problem.order or problem.categorical.any():
            numbers += [problem.order, *problem.categorical.tolist()]
        if problem.best_known is not None:
            numbers.append(problem.best_known)
        return f"{zlib.crc32(' '.join(f'{n:.10g}' for n in numbers).encode()):08x}"


@dataclass(frozen=True)
class Suite:
    """`cases` takes those of `options` that the user gave. The rest are the race's defaults."""

    description: str
    cases: Callable[..., Iterable[Case]]
    options: tuple[str, ...] = ("instances",)
    budget: int = 1_000
    per_variable: bool = False
    solvers: str | None = None
    several: bool = False
    framework: str | None = None  # The only one whose solvers can run it.


def _catalogue(name: str, dim: Sequence[int | None] = (None,), **more: Any) -> list[Case]:
    """Every problem of a suite of `problems`, once for each dimension that changes it."""
    members = {(p.name, p.dim): p for size in dim for p in problems.suite(name, size, **more)}
    slack = 1e-4 * (name == "cutest")  # customary there, for inequalities as for equalities
    return [Case(problem.name, problem, slack=slack) for problem in members.values()]


def _audit(dim: Sequence[int] = (10,), instances: Sequence[int] = (1, 2, 3)) -> Iterable[Case]:
    for centred in (problems.get(name, size) for size in dim for name in AUDIT_FUNCTIONS):
        for instance in instances:
            shifted = centred.shifted(instance)
            forms = zip(VARIANTS, (centred, shifted, shifted.rotated(instance)), strict=True)
            yield from (Case(f"{centred.name}-i{instance}", p, variant=v) for v, p in forms)


def _tasks(tasks: Callable[..., Iterable[Task]], **options: Any) -> Iterable[Case]:
    for task in tasks(**options):
        bounds = [(-1, 1)] * len(task.space)
        problem = Problem(task.name, task.on_box, bounds, best_known=task.best_known)
        yield Case(task.name, problem, task=task)


def _scikit_learn(instances: Sequence[int] = (1,)) -> Iterable[Task]:
    from meta_adapters.bench.tuning import tuning_suite  # scikit-learn is slow to load.

    return tuning_suite(instances)


def _biobj(instances: Sequence[int] = (1,)) -> Iterable[Case]:
    for i, name in product(instances, biobj.NAMES):
        optional = name not in biobj.SELECTION
        yield Case(name, partial(biobj.load, name, i), instance=i, optional=optional)


def _fronts(suite: str, instances: Sequence[int] = (1,)) -> list[Case]:
    entries = ENTRIES[suite]
    return [Case(e.name, partial(e.instance, i), instance=i) for i in instances for e in entries]


def _settings(plan: Plan, instances: Sequence[int] = (1, 2, 3)) -> Iterable[Case]:
    """Each instance has every function once, and the budgets take turns."""
    for i, (row, name) in product(instances, enumerate(FUNCTIONS if plan.dims else REAL_WORLD)):
        divisor = plan.divisors[(i + row) % len(plan.divisors)]
        source, variant = partial(Setting, plan, name, i), f"budget/{divisor}" * (divisor > 1)
        yield Case(f"{name}-i{i}", source, variant=variant, divisor=divisor)


def _plan(plan: Plan) -> Suite:
    text, solvers = f"nevergrad's plan: {plan.description}", f"nevergrad:Prism, NGOpt, {plan.peer}"
    cases = partial(_settings, plan)
    return Suite(text, cases, budget=plan.budget, solvers=solvers, framework="nevergrad")


# Those that "all" stands for, with bbob-biobj.
_FRONTS = {
    "zdt": "5 of ZDT's problems with 2 objectives",
    "dtlz": "7 of DTLZ's problems with 2 to 5 objectives",
    "wfg": "WFG's 9 problems with 2 to 4 objectives",
    "constrained": "7 constrained problems with 2 or 3 objectives",
    "engineering": "4 engineering designs with 2 or 3 objectives",
}
# With the peer that suits them, beside NSGA-III.
_LONG_FRONTS = {
    "gallery": ("17 of ZDT, DTLZ, WFG and Kursawe's problem at their usual sizes", "pymoo:NSGA-II"),
    "mw": ("Ma and Wang's 14 constrained problems", "C-TAEA"),
    "ctp": ("Deb, Pratap and Meyarivan's 8 constrained problems", "C-TAEA"),
    "dascmop": ("Fan and others' 9 constrained problems in 30 variables", "C-TAEA"),
    "cdtlz": ("5 of Jain and Deb's constrained DTLZ problems", "C-TAEA"),
    "bit-fronts": ("ZDT5, and knapsacks of 100 and 500 bits with 2 objectives", "pymoo:NSGA-II"),
    "many": ("8 of DTLZ and WFG, each with 6 and with 8 objectives", "C-TAEA"),
}
_tuning = partial(Suite, budget=100, solvers="optuna:Prism(hint=false), TPE, optuna:Random")
_yahpo = partial(_tuning, options=("data",))
_several = partial(Suite, budget=200, several=True)
_long = partial(_several, budget=20_000)
_DEFAULTS: dict[str, dict[str, Any]] = {
    "cutest": {"budget": 100, "per_variable": True, "solvers": "Prism, COBYQA, SLSQP"},
    **{name: {"budget": 10_000} for name in discrete.MEMBERS},
}

SUITES = {
    **{
        name: Suite(s.description, partial(_catalogue, name), s.options, **_DEFAULTS.get(name, {}))
        for name, s in problems.SUITES.items()
    },
    "tuning": _tuning(
        "8 scikit-learn models with log, integer, categorical and conditional parameters",
        partial(_tasks, _scikit_learn),
        solvers="optuna:ours, optuna:TPE, optuna:CmaEs, optuna:Random",
    ),
    "branches": _tuning(
        "2 synthetic tuning tasks with 12 branches, and 79 and 100 parameters",
        partial(_tasks, branches.suite),
        budget=200,
    ),
    "yahpo": _yahpo(
        "YAHPO Gym's lcbench and rbv2_xgboost: 153 tuning tasks; needs --data",
        partial(_tasks, yahpo_suite),
    ),
    CURVES: _yahpo(
        "lcbench's 34 tasks epoch by epoch, for optuna's pruners; needs --data",
        partial(_tasks, yahpo_suite, curves=True),
        budget=1_040,
        framework="optuna",
        solvers="optuna:Prism(pruner=median), optuna:TPE(pruner=median)",
    ),
    "audit": Suite("6 classic functions: centred, shifted, rotated", _audit, ("dim", "instances")),
    "bbob-biobj": _several("11 of COCO's pairs of functions", _biobj),
    **{name: _several(text, partial(_fronts, name)) for name, text in _FRONTS.items()},
    **{
        name: _long(text, partial(_fronts, name), solvers=f"Prism, NSGA-III, {peer}")
        for name, (text, peer) in _LONG_FRONTS.items()
    },
    **{name: _plan(plan) for name, plan in PLANS.items()},
}


def suite_names(typed: Iterable[str]) -> list[str]:
    """Only suites with several objectives can share a race; "all" stands for the first six."""
    found = [resolve("suite", name, [*SUITES, "all"]) for name in typed]
    groups = (["bbob-biobj", *_FRONTS] if name == "all" else [name] for name in found)
    names = list(dict.fromkeys(name for group in groups for name in group))
    if len(names) > 1 and not all(SUITES[name].several for name in names):
        raise ValueError(f"the suites {', '.join(names)} cannot share a race; give one at a time")
    return names


def suite_cases(*names: str, **options: Any) -> list[Case]:
    """`options` are dim, instances and data. Those that are None keep the suite's default."""
    given, cases = {key: value for key, value in options.items() if value is not None}, []
    for name in suite_names(names):
        refuse_unused(name, SUITES[name].options, **given)
        cases += [replace(case, suite=name) for case in SUITES[name].cases(**given)]
    return cases


def function_of(name: str) -> str:
    """A problem's name without its instance number."""
    return re.sub(r"-i\d+$", "", name)


def select_names(names: Iterable[str], include: Sequence[str], exclude: Sequence[str]) -> set[str]:
    """The problem names that match some `include` pattern, if any is given, and no `exclude`."""
    known = list(dict.fromkeys(names))
    include, exclude = split_list(include), split_list(exclude)
    chosen = {name for pattern in include for name in _matching(pattern, known)} or set(known)
    chosen -= {name for pattern in exclude for name in _matching(pattern, known)}
    if not chosen:
        raise ValueError(f"exclude={list(exclude)} leaves no problem; exclude fewer")
    return chosen


def _matching(pattern: str, names: list[str]) -> list[str]:
    parts = {name: part for part, members in cutest.HALVES.items() for name in members}
    parts |= records.parts()
    parts |= {n: discrete.PARTS[kind] for n in names if (kind := function_of(n)) in discrete.PARTS}
    for spelling in (
        lambda name: (name, function_of(name)),
        lambda name: (function_of(name).rpartition("-")[2],),  # f08 for bbob-f08
        lambda name: (parts.get(name) or name,),
    ):
        texts = {name: [text.casefold() for text in spelling(name)] for name in names}
        if found := [name for name in names if fnmatch.filter(texts[name], pattern.casefold())]:
            return found
    present = [parts[name] for name in names if name in parts]
    return [resolve("problem", pattern, [*map(function_of, names), *present])]
