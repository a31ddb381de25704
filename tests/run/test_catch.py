"""`catch=` turns exceptions into failed evaluations."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from logs import BOUNDS, summary

from meta_adapters import minimize, pareto
from meta_adapters.scipy import OOBO

pytestmark = pytest.mark.filterwarnings("ignore:.*fork")


class MeshError(RuntimeError):
    """It cannot be unpickled, like many that take arguments."""

    def __init__(self, cells, reason):
        super().__init__(f"{cells} cells are {reason}")


def fragile(x):
    if np.any(x[..., 0] > 2):
        raise MeshError(3, "folded")
    return np.stack([x[..., 0] - 1, -x[..., 1]], axis=-1)


def height(x):
    return (fragile(x) ** 2).sum(axis=-1)


def or_nan(function):
    return lambda x: np.nan if x[0] > 2 else function(x)


@pytest.mark.parametrize(
    ("solve", "functions"),
    [
        (minimize, {"fun": height}),
        (minimize, {"fun": height, "ineq": fragile, "eq": height}),
        (minimize, {"fun": np.sum, "ineq": fragile}),
        (pareto, {"fun": fragile, "ineq": fragile}),
    ],
)
def test_an_exception_is_as_a_nan_and_the_first_is_shown(solve, functions, tmp_path):
    call = {"bounds": BOUNDS, "budget": 20, "seed": 1, "x0": [[3, 0], [4, 0], [0, 1]]}
    with pytest.warns(UserWarning) as caught:
        result = solve(**functions, **call, catch=(KeyError, RuntimeError), log=tmp_path / "a.csv")
    [warning] = caught
    assert "MeshError: 3 cells are folded" in str(warning.message)
    assert "test_catch.py, line" in str(warning.message)
    assert summary(result) == summary(solve(**{k: or_nan(f) for k, f in functions.items()}, **call))
    table = pd.read_csv(tmp_path / "a.csv")
    assert (table.status == "failed").tolist() == (table.x0 > 2).tolist()
    assert summary(solve(**functions, **call, log=tmp_path / "a.csv")) == summary(result)


@pytest.mark.parametrize("vectorized", [False, True])
def test_on_processes(vectorized):
    call = {"ineq": fragile, "x0": [3, 0], "vectorized": vectorized, "workers": 4, "pop_size": 8}
    with ProcessPoolExecutor(1) as pool, pytest.warns(UserWarning, match="folded") as caught:
        result = minimize(height, BOUNDS, "OOBO", 60, 1, catch=MeshError, executor=pool, **call)
    assert (result.nfev, result.fun, len(caught)) == (60, height(result.x), 1)


def test_a_vectorized_call_fails_as_a_whole(tmp_path):
    sizes = []

    def flaky(x):
        sizes.append(len(x))
        return x[:, 0] + 1 / (len(sizes) % 2)

    call = {"vectorized": True, "pop_size": 5, "log": tmp_path / "a.csv"}
    with pytest.warns(UserWarning, match="ZeroDivisionError.*whole batch"):
        minimize(flaky, BOUNDS, "OOBO", 20, 1, catch=ArithmeticError, **call)
    assert pd.read_csv(call["log"]).f.isna().tolist() == ([False] * 5 + [True] * 5) * 2


@pytest.mark.parametrize("solve", [minimize, pareto])
def test_a_run_in_which_nothing_succeeded_says_so(solve):
    with pytest.warns(UserWarning) as caught:
        result = solve(lambda p: p["typo"], {"a": (0, 1)}, budget=9, catch=KeyError)
    assert "No evaluation succeeded: all 9 failed" in str(caught[-1].message)
    assert (result.feasible, caught[-1].filename) == (False, __file__)


def test_other_exceptions_and_bad_results_still_end_the_run():
    with pytest.raises(MeshError):
        minimize(height, BOUNDS, x0=[3, 0], catch=ValueError)
    with pytest.raises(ValueError, match="returned None"):
        minimize(lambda x: None, BOUNDS, catch=Exception)


@pytest.mark.parametrize("wrong", [True, "KeyError", KeyError(), (KeyError, int), BaseException])
def test_only_classes_of_exceptions_are_taken(wrong):
    with pytest.raises(TypeError, match=r"catch=.*RuntimeError"):
        minimize(height, BOUNDS, catch=wrong)


def test_through_scipy_with_a_constraint_that_always_raises():
    options, limit = {"catch": MeshError, "maxfev": 5}, {"type": "eq", "fun": height}
    with pytest.warns(UserWarning):
        result = scipy.optimize.minimize(
            np.sum, [3, 3], method=OOBO, bounds=[(3, 4)], constraints=limit, options=options
        )
    assert (result.status, result.nfev) == (2, 5)
