import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from meta_adapters import Front, Prism, minimize, pareto

BOUNDS = [(-4, 5)] * 3


def distances(x, far=1.0):
    """The front is the segment from 0 to (far, far, far)."""
    return np.stack([(x**2).sum(axis=-1), ((x - far) ** 2).sum(axis=-1)], axis=-1)


@pytest.mark.parametrize(("vectorized", "parallel"), [(True, False), (False, True)])
def test_the_front_is_found_within_the_constraints(vectorized, parallel):
    with ThreadPoolExecutor(1) as pool:
        front = pareto(
            distances, BOUNDS, budget=70, seed=1, args=(2,), ineq=lambda x, far: x[..., 0] - 1.8,
            vectorized=vectorized, executor=pool if parallel else None,
        )  # fmt: skip
    assert (front.nfev, front.feasible, front.stop_reason) == (70, True, "budget")
    assert np.array_equal(front.fun, distances(front.x, 2))
    assert len(front) > 15
    assert front.x[:, 0].max() <= 1.8
    assert np.median(np.ptp(front.x, axis=1)) < 0.3


@pytest.mark.parametrize("failure", [np.nan, np.inf])
def test_one_number_may_stand_for_a_failed_vector_from_the_first_result_on(failure):
    front = pareto(
        lambda x: failure if x[0] > 0.5 else distances(x), BOUNDS, budget=20, seed=1,
        x0=[4, 0, 0], integrality=[False, False, True],
    )  # fmt: skip
    assert front.x[:, 0].max() <= 0.5
    assert np.array_equal(front.fun, distances(front.x))
    assert not (front.x[:, 2] % 1).any()
    assert not pareto(lambda x: failure, BOUNDS, budget=5).feasible


def test_it_stops_and_reports_as_minimize_does(capsys):
    front = pareto(distances, BOUNDS, callback=lambda front: front.nfev > 20, progress=True)
    assert f"{front.nfev}/3,000 evaluations, front of {len(front)}" in capsys.readouterr().err
    assert pickle.loads(pickle.dumps(front)).stop_reason == "callback"
    assert pareto(distances, BOUNDS, max_time=0).nfev == 1
    results = iter([[1, 2], [2, 1], [3, 3]])
    with pytest.raises(StopIteration) as caught:
        pareto(lambda x: next(results), BOUNDS)
    assert isinstance(caught.value.result, Front)
    assert (caught.value.result.fun.tolist(), caught.value.result.nfev) == ([[1, 2], [2, 1]], 3)


@pytest.mark.parametrize(
    ("solve", "result", "more", "message"),
    [
        (minimize, [1, 2], {}, r"Prism.*meta_adapters\.pareto"),
        (minimize, 1.0, {"maxfev": 9}, "mean 'budget'"),
        (minimize, 1.0, {"logs": "a.csv"}, "mean 'log'"),
        (pareto, 1.0, {}, r"meta_adapters\.minimize"),
        (pareto, [1] * 16, {}, "limit of 15"),
        (pareto, [1, 2], {"algorithm": "OOBO"}, "use Prism"),
        (pareto, [1, 2], {"target": 0}, "no option target"),
    ],
)
def test_the_wrong_call_is_refused_at_once(solve, result, more, message):
    calls = []
    with pytest.raises((TypeError, ValueError), match=message):
        solve(lambda x: calls.append(x) or result, BOUNDS, **more)
    assert len(calls) == (0 if more else 1)


def test_a_changing_number_of_objectives_is_refused_and_the_front_is_kept():
    results = iter([[1, 2], [1, 2, 3]] * 50)
    with pytest.raises(ValueError, match=r"2 .* 3|3 .* 2") as caught:
        pareto(lambda x: next(results), BOUNDS)
    assert caught.value.result.fun.tolist() == [[1, 2]]


def test_one_infinity_may_be_told_for_a_failed_row():
    optimizer = Prism(BOUNDS, seed=1)
    optimizer.tell(optimizer.ask(3), [np.inf, [1, 2], [2, 1]])
    optimizer.tell(optimizer.ask(1), np.inf)
    assert (optimizer.front.fun.tolist(), optimizer.nfev) == ([[1, 2], [2, 1]], 4)


def test_a_large_front_prints_in_a_few_lines():
    text = repr(Front(np.ones((200, 3)), np.ones((200, 2)), True, 0.0, 500))
    assert text.count("\n") < 20 and "nfev=500" in text
