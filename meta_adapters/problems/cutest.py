"""Small bounded CUTEst problems with nonlinear constraints, from optiprofiler's copy of S2MPJ."""

import json
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from meta_adapters._extras import require
from meta_adapters.problems.problem import Array, Problem, Values

# Written by `cutest_survey`, which holds the rule that chooses the problems.
TABLE = Path(__file__).with_name("cutest.json")
_BEST = json.loads(TABLE.read_text(encoding="utf-8"))

NAMES = tuple(sorted(f"cutest-{name.lower()}" for name in _BEST))
HALVES = {"development": NAMES[0::2], "held-out": NAMES[1::2]}


def cutest(name: str) -> Problem:
    """One of `NAMES`, with its best known point."""
    sif_name = name.removeprefix("cutest-").upper()
    return wrap(sif_name, **_BEST[sif_name])


def wrap(sif_name: str, best_known: float | None = None, x_best: Any = None) -> Problem:
    """Any bounded S2MPJ problem. Its linear constraints come before the nonlinear ones."""
    source = load(sif_name)
    name, bounds = f"cutest-{sif_name.lower()}", np.column_stack([source.xl, source.xu])
    function = partial(_values, sif_name)
    return Problem(name, function, bounds, best_known=best_known, x_best=x_best, joint=True)


def s2mpj() -> ModuleType:
    return require("optiprofiler.problem_libs.s2mpj", "optiprofiler", "The CUTEst suite")


@cache
def load(sif_name: str) -> Any:
    return s2mpj().s2mpj_load(sif_name)


def _values(sif_name: str, x: Array) -> Values:
    source = load(sif_name)
    return (
        np.array(list(map(source.fun, x))),
        _rows(x, source.aub, source.bub, source.cub, source.m_nonlinear_ub),
        _rows(x, source.aeq, source.beq, source.ceq, source.m_nonlinear_eq),
    )


def _rows(x: Array, matrix: Array, offset: Array, nonlinear: Any, count: int) -> Array:
    # Row by row: a matrix product would round a point differently in batches of different sizes.
    rows = [np.append(matrix @ point - offset, nonlinear(point) if count else []) for point in x]
    return np.reshape(rows, (len(x), len(offset) + count))
