"""What the tests of the log share."""

import numpy as np

from meta_adapters import minimize, pareto

BOUNDS = [(-5, 5), (-2, 7)]


def rough(x):
    """Fails on a strip of the box."""
    value = (x[..., 0] - 1.3) ** 2 + 10 * (x[..., 1] - x[..., 0] ** 2) ** 2 + 100
    return np.where(x[..., 1] > 5, np.nan, value)


def two(x):
    return np.nan if x[1] > 2 else [x @ x, (x - 1) @ (x - 1)]


def limits(x):
    return np.nan if x[0] < -3 else [x[0] - 1, -x[1]]


def run(log, fun=rough, budget=40, seed=1, bounds=BOUNDS, **more):
    """The result, and the points that were paid for."""
    paid = []

    def counted(x):
        paid.extend(map(tuple, np.atleast_2d(x)))
        return fun(x)

    solve = pareto if fun is two else minimize
    return solve(counted, bounds, budget=budget, seed=seed, log=log, **more), paid


def summary(result):
    extras = [result.history, result.recommended.x] if hasattr(result, "history") else []
    parts = [result.x, result.fun, result.violation, result.nfev, result.stop_reason, *extras]
    return repr([np.asarray(part).tolist() for part in parts])
