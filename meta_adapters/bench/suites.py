"""The problems of a race: a suite of `meta_adapters.problems`, the tuning tasks or the audit."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

from meta_adapters import problems
from meta_adapters.bench.names import resolve
from meta_adapters.bench.referee import Array
from meta_adapters.bench.yahpo import records
from meta_adapters.problems import Problem, cutest

if TYPE_CHECKING:
    from meta_adapters.bench.tuning.space import Task

VARIANTS = ("centred", "shifted", "rotated")
AUDIT_FUNCTIONS = ("sphere", "schwefel-1.2", "schwefel-2.22", "rastrigin", "ackley", "griewank")

# The customary tolerance on CUTEst, for inequalities as for equalities.
_SLACK = {"cutest": 1e-4}

CURVES = "yahpo-curves"
YAHPO_SUITES = ("yahpo", CURVES)
TUNING_SUITES = ("tuning", "branches", *YAHPO_SUITES)

_OWN_SUITES = {
    "tuning": "8 scikit-learn models with log, integer, categorical and conditional parameters",
    "branches": "2 synthetic tuning tasks whose branches have 78 and 100 parameters in all",
    "yahpo": "YAHPO Gym's lcbench and rbv2_xgboost: 153 tuning tasks; needs --data",
    CURVES: "lcbench's 34 tasks epoch by epoch, for optuna's pruners; needs --data",
    "audit": "6 classic functions, each centred, shifted, and shifted then rotated",
}


@dataclass(frozen=True)
class Case:
    """A problem and how a results file knows it. Only the audit has variants."""

    name: str
    problem: Problem
    variant: str = ""
    task: Task | None = None
    slack: float = 0.0

    @property
    def definition(self) -> str:
        """A checksum of all that describes the problem, its formulas aside."""
        problem = self.problem
        whole = [] if problem.integrality is None else problem.integrality.nonzero()[0].tolist()
        numbers = [*problem.bounds.ravel().tolist(), problem.n_ineq, problem.n_eq, *whole]
        if problem.best_known is not None:
            numbers.append(problem.best_known)
        return f"{zlib.crc32(' '.join(f'{n:.10g}' for n in numbers).encode()):08x}"


def descriptions() -> dict[str, str]:
    return {name: entry.description for name, entry in problems.SUITES.items()} | _OWN_SUITES


def suite_cases(
    suite: str,
    dims: Sequence[int] | None,
    instances: Sequence[int] | None,
    data: str | PathLike[str] | None,
) -> list[Case]:
    """Every problem of the suite, once for each dimension that changes it."""
    if suite in _OWN_SUITES and suite not in YAHPO_SUITES and data is not None:
        raise ValueError(f"data={data!r} does not apply to suite {suite!r}; leave it out")
    if suite in TUNING_SUITES:
        if dims:
            raise ValueError(f"dim={list(dims)} does not apply to suite {suite!r}; leave it out")
        return list(map(_tuning_case, _tasks(suite, instances, data)))
    if suite == "audit":
        return [case for dim in dims or [10] for case in _audit_cases(dim, instances or [1, 2, 3])]
    sizes: Sequence[int | None] = dims or (None,)
    members = {
        (problem.name, problem.dim): problem
        for dim in sizes
        for problem in problems.suite(suite, dim, instances, data)
    }
    slack = _SLACK.get(suite, 0.0)
    return [Case(problem.name, problem, slack=slack) for problem in members.values()]


def function_of(name: str) -> str:
    """A problem's name without its instance number."""
    return re.sub(r"-i\d+$", "", name)


def select_names(names: Iterable[str], include: Sequence[str], exclude: Sequence[str]) -> set[str]:
    """The problem names that match some `include` pattern, if any is given, and no `exclude`."""
    known = list(dict.fromkeys(names))
    include, exclude = (
        [texts] if isinstance(texts, str) else texts for texts in (include, exclude)
    )
    chosen = {name for pattern in include for name in _matching(pattern, known)} or set(known)
    chosen -= {name for pattern in exclude for name in _matching(pattern, known)}
    if not chosen:
        raise ValueError(f"exclude={list(exclude)} leaves no problem; exclude fewer")
    return chosen


def _matching(pattern: str, names: list[str]) -> list[str]:
    parts = {name: part for part, members in cutest.HALVES.items() for name in members}
    parts |= records.parts()
    for spellings in (
        lambda name: (name, function_of(name)),
        lambda name: (function_of(name).rpartition("-")[2],),  # f08 for bbob-f08
        lambda name: (parts.get(name) or name,),
    ):
        found = [
            name
            for name in names
            if any(fnmatchcase(text.casefold(), pattern.casefold()) for text in spellings(name))
        ]
        if found:
            return found
    present = [parts[name] for name in names if name in parts]
    return [resolve("problem", pattern, [*map(function_of, names), *present])]


def _tasks(
    suite: str, instances: Sequence[int] | None, data: str | PathLike[str] | None
) -> Sequence[Task]:
    from meta_adapters.bench.tuning import branches, tuning_suite
    from meta_adapters.bench.yahpo.task import yahpo_suite

    if suite not in YAHPO_SUITES:
        return (tuning_suite if suite == "tuning" else branches.suite)(instances or [1])
    if instances:
        raise ValueError(
            f"instances={list(instances)} does not apply to suite {suite!r}; "
            "include development or held-out instead"
        )
    return yahpo_suite(data, curves=suite == CURVES)


def _tuning_case(task: Task) -> Case:
    bounds = [(-1, 1)] * len(task.space)
    problem = Problem(task.name, partial(_losses, task), bounds, best_known=task.best_known)
    return Case(task.name, problem, task=task)


def _losses(task: Task, points: Array) -> list[float]:
    return [task.loss(task.decode(point)) for point in points]


def _audit_cases(dim: int, instances: Sequence[int]) -> list[Case]:
    cases = []
    for function in AUDIT_FUNCTIONS:
        centred = problems.get(function, dim)
        for instance in instances:
            shifted = centred.shifted(instance)
            forms = zip(VARIANTS, (centred, shifted, shifted.rotated(instance)), strict=True)
            cases += [Case(f"{function}-i{instance}", form, variant) for variant, form in forms]
    return cases
