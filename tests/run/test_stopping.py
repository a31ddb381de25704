"""`args`, `target`, `max_time`, and what a result tells of its run."""

import dataclasses
import pickle
import threading
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import BOX, sphere

from meta_adapters import Result, minimize
from meta_adapters.run import history, monitor


@pytest.fixture(params=["serial", "vectorized", "executor", "vectorized executor"])
def way(request):
    with ThreadPoolExecutor(1) as pool:
        executor = pool if "executor" in request.param else None
        yield {"vectorized": "vectorized" in request.param, "executor": executor}


def recording(seen):
    def objective(x):
        seen.extend(np.atleast_2d(x))
        return np.where(x[..., 3] > 3, np.nan, sphere(x))

    return objective


def at_least_two(x):
    return 2 - x[..., 0]


@pytest.mark.parametrize("args", [(2.0,), 2.0])
def test_args_reach_the_objective_and_the_constraints(way, args):
    result = minimize(
        lambda x, a: ((x - a) ** 2).sum(axis=-1), [(-5, 5)] * 3, budget=100, seed=1, args=args,
        ineq=lambda x, a: x[..., 0] - a / 2, eq=[lambda x, a: x[..., 1] + a], **way,
    )  # fmt: skip
    assert result.x == pytest.approx([1, -2, 2], abs=1e-2)


def test_the_target_stops_at_the_first_feasible_value(way):
    seen = []
    options = {"ineq": at_least_two, "target": 5, "pop_size": 10}
    result = minimize(recording(seen), BOX, "OOBO", 2000, 1, **options, **way)
    x = np.array(seen)
    low = (sphere(x) <= 5) & (x[:, 3] <= 3)
    first = np.argmax(low & (x[:, 0] >= 2)) + 1
    assert low.argmax() + 1 < first, "an infeasible value came before it"
    assert (result.stop_reason, result.feasible, result.nfev) == ("target", True, len(x))
    assert 0 <= len(x) - first < (10 if way["vectorized"] else 1)


def test_a_value_equal_to_the_target_reaches_it():
    assert minimize(lambda x: 0, BOX, target=0).nfev == 1


@pytest.mark.parametrize(("budget", "reason"), [(100, "max_time"), (4, "budget")])
def test_the_deadline_is_checked_after_each_call(way, budget, reason, monkeypatch):
    calls = []
    monkeypatch.setattr(monitor, "time", types.SimpleNamespace(monotonic=lambda: len(calls)))
    result = minimize(
        lambda x: calls.append(x) or sphere(x), BOX, "OOBO", budget, max_time=3.5, pop_size=10,
        **way,
    )  # fmt: skip
    assert result.stop_reason == reason
    assert result.nfev == min(budget, 40 if way["vectorized"] else 4)


def test_evaluations_that_have_begun_count_after_the_target_is_reached():
    started, reached = threading.Barrier(3, timeout=60), threading.Event()

    def objective(x):
        if started.wait():
            assert reached.wait(60)
            return 1
        return 0

    with ThreadPoolExecutor(3) as pool:
        result = minimize(objective, BOX, target=0, executor=pool, callback=lambda _: reached.set())
    assert (result.nfev, result.fun, result.stop_reason) == (3, 0, "target")


def test_an_infinite_budget_needs_another_end(way):
    call = {"budget": np.inf, "seed": 1, **way}
    result = minimize(sphere, BOX, "OOBO", callback=lambda best: best.nfev > 99, **call)
    assert (result.stop_reason, result.nfev > 99) == ("callback", True)
    with pytest.raises(ValueError, match="budget=inf"):
        minimize(sphere, BOX, **call)


def test_the_other_reasons_to_stop():
    assert minimize(sphere, BOX, budget=5, target=-1, max_time=1e6).stop_reason == "budget"
    assert minimize(sphere, BOX, callback=lambda best: True).stop_reason == "callback"
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(sphere, BOX, callback=lambda best: 1 / 0)
    assert caught.value.result.stop_reason == "exception"


def test_the_history_has_every_improvement(way, monkeypatch):
    monkeypatch.setattr(history, "MAX_WAITING", 5)
    seen, expected, best = [], [], (np.inf, np.inf)
    result = minimize(recording(seen), BOX, "OOBO", 200, 3, ineq=lambda x: 4.9 - x[..., 0], **way)
    for number, x in enumerate(seen, 1):
        if x[3] <= 3 and (rank := (max(0, 4.9 - x[0]), sphere(x))) < best:
            best = rank
            expected.append([number, rank[1], rank[0]])
    assert result.history.tolist() == expected
    assert expected[0][2] > 0
    assert expected[-1][1:] == [result.fun, 0]


def test_a_result_pickles_and_keeps_its_fields():
    result = minimize(sphere, BOX, budget=20, seed=1)
    copy = pickle.loads(pickle.dumps(result))
    assert np.array_equal(copy.history, result.history)
    assert repr(copy).endswith("nfev=20, stop_reason='budget')")
    plain = Result(*dataclasses.astuple(result))
    assert len(dataclasses.astuple(plain)) == 5
    assert (plain.stop_reason, plain.history.shape) == (None, (0, 3))


@pytest.mark.parametrize(
    ("name", "value"), [("target", np.nan), ("target", "1"), ("max_time", -1), ("max_time", True)]
)
def test_bad_limits_are_refused(name, value):
    with pytest.raises(ValueError, match=f"{name}={value!r}"):
        minimize(lambda x: pytest.fail("evaluated"), BOX, **{name: value})
