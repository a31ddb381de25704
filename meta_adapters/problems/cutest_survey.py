"""Chooses the CUTEst suite and finds its best known values.

`python -m meta_adapters.problems.cutest_survey` rewrites the table. A stored point is replaced
only by a better one.
"""

import json
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize

from meta_adapters.problems import cutest
from meta_adapters.problems.problem import Array, Problem

MAX_VARIABLES = 15
MAX_VIOLATION = 1e-7
_RANDOM_STARTS = 10


def candidates() -> list[str]:
    """At the default size: an objective, a nonlinear constraint, few variables, a finite box."""
    names = [
        row["problem_name"]
        for row in cutest.s2mpj().s2mpj_collect_info()
        if row["ml"] == row["mu"] == row["dim"] <= MAX_VARIABLES
        and row["mnlcon"]
        and not row["isfeasibility"]
    ]
    sources = {name: cutest.load(name) for name in sorted(names)}
    return [name for name, source in sources.items() if np.isfinite(source.xu - source.xl).all()]


def best_point(sif_name: str, known: list[Array]) -> dict[str, Any] | None:
    """The best of `known` and of SLSQP's results from them, CUTEst's start and random starts."""
    source, problem = cutest.load(sif_name), cutest.wrap(sif_name)
    random = np.random.default_rng(0).uniform(source.xl, source.xu, (_RANDOM_STARTS, problem.dim))
    # A step in units of a loose box can leap out of the start's basin, so the first is not.
    own = _slsqp(source, np.clip(source.x0, source.xl, source.xu), np.ones(problem.dim))
    starts = [*known, np.clip(own, source.xl, source.xu), *random]
    points = [*known, *(point for start in starts for point in _descend(source, start))]
    value, point = min((_feasible_value(problem, point), point.tolist()) for point in points)
    # No error is small relative to what rounding leaves of a zero.
    value = 0.0 if abs(value) < 1e-12 else value
    return {"best_known": value, "x_best": point} if np.isfinite(value) else None


def _descend(source: Any, start: Array) -> Iterator[Array]:
    """SLSQP with exact derivatives: in units of the box, and from there in the problem's own."""
    for unit in (np.where(source.xu > source.xl, source.xu - source.xl, 1), np.ones(len(start))):
        start = np.clip(_slsqp(source, start, unit), source.xl, source.xu)
        yield start


def _slsqp(source: Any, start: Array, unit: Array) -> Array:
    def constraint(kind: str, matrix: Array, offset: Array, values: Any, jacobian: Any) -> Any:
        return {
            "type": kind,
            "fun": lambda z: -np.append(matrix @ (z * unit) - offset, values(z * unit)),
            "jac": lambda z: -np.vstack([matrix, jacobian(z * unit).reshape(-1, len(z))]) * unit,
        }

    size = max(1, abs(source.fun(start)))
    solve: Any = minimize  # scipy-stubs lacks some of SLSQP's options
    found = solve(
        lambda z: source.fun(z * unit) / size,
        start / unit,
        jac=lambda z: source.grad(z * unit) * unit / size,
        method="SLSQP",
        bounds=list(zip(source.xl / unit, source.xu / unit, strict=True)),
        constraints=[
            constraint("ineq", source.aub, source.bub, source.cub, source.jcub),
            constraint("eq", source.aeq, source.beq, source.ceq, source.jceq),
        ],
        options={"maxiter": 100, "ftol": 1e-12},
    )
    point: Array = found.x * unit
    return point


def _feasible_value(problem: Problem, point: Array) -> float:
    f, g, h = problem.evaluate([point])
    feasible = (np.append(g, abs(h)) <= MAX_VIOLATION).all() and np.isfinite(f[0])
    return float(f[0]) if feasible else np.inf


def main() -> None:
    stored, lines = json.loads(cutest.TABLE.read_text(encoding="utf-8")), []
    for name in candidates():
        with warnings.catch_warnings(action="ignore"):
            best = best_point(name, [np.array(stored[name]["x_best"])] if name in stored else [])
        print(name, best["best_known"] if best else "has no known feasible point", flush=True)
        if best:
            lines.append(f'"{name}": {json.dumps(best)}')
    cutest.TABLE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
