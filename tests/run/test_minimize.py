import itertools
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from helpers import BOX, random_search, sphere
from scipy.optimize import Bounds

from meta_adapters import OOBO, minimize
from meta_adapters.core.box import Box
from meta_adapters.run.workers import Workers


def test_no_options():
    result = minimize(sphere, [(-5, 5)] * 2)
    assert (result.nfev, result.feasible, result.violation) == (2000, True, 0)
    assert result.x == pytest.approx([1.3, -2.1], abs=1e-3)


def test_names_match_in_any_case_and_vectorized_is_the_same_run(name):
    plain = minimize(sphere, BOX, name.upper(), 200, 1)
    vectorized = minimize(sphere, Bounds([-5] * 4, 5), name.lower(), 200, 1, vectorized=True)
    assert np.array_equal(plain.x, vectorized.x)


@pytest.mark.filterwarnings("error")
def test_one_dimension_with_an_array_result(name):
    assert minimize(lambda x: (x - 1.3) ** 2, [(-5, 5)], name, 500, 1).fun < 1e-5


def test_constraints_as_lists_and_vectors():
    result = minimize(
        lambda x: x.sum(),
        [(-5, 5)] * 3,
        "ConstrainedOIO",
        6000,
        1,
        ineq=[lambda x: 1 - x[0], lambda x: [2 - x[1], -9]],
        eq=lambda x: x[2] - 3,
        eq_tol=0.1,
    )
    assert result.feasible
    assert result.x == pytest.approx([1, 2, 2.9], abs=1e-2)


def test_impossible_constraints_give_the_least_violation(name):
    seen = []

    def impossible(x):
        seen.append(3 - x.sum())
        return seen[-1]

    result = minimize(sphere, [(0, 1)] * 2, name, 600, 1, ineq=impossible)
    assert not result.feasible
    assert result.violation == min(seen) < 1.05


def test_an_objective_may_write_to_its_argument():
    def vandal(x):
        value = sphere(x)
        x[...] = 99
        return value

    for vectorized in (False, True):
        result = minimize(vandal, BOX, OOBO, 200, 1, vectorized=vectorized)
        assert result.fun == sphere(result.x)


def test_clipping_goes_to_the_nearer_bound():
    assert Box([(0, 10)] * 2).repair(np.array([[11.0, -1.0]])).tolist() == [[10, 0]]


def test_callback_stops_and_progress_prints(capsys):
    seen = []
    result = minimize(
        sphere, BOX, "OOBO", 500, 1, pop_size=10, progress=True,
        callback=lambda best: seen.append(best.nfev) or best.nfev >= 30,
    )  # fmt: skip
    assert seen == [10, 20, 30]
    assert f"30/500 evaluations, best {result.fun:.8g}" in capsys.readouterr().err


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("parallel", [False, True])
def test_an_exception_carries_the_best_point(name, error, parallel):
    values = []

    def objective(x):
        if len(values) == 37:
            raise error
        values.append(sphere(x))
        return values[-1]

    with ThreadPoolExecutor(1) as pool, pytest.raises(error) as caught:
        minimize(objective, BOX, name, 500, 1, executor=pool if parallel else None)
    assert (caught.value.result.fun, caught.value.result.nfev) == (min(values), 37)
    assert "best of 37 evaluations" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": None}, "bounds=None"),
        ({"bounds": [(0, np.inf)], "algorithm": "OIO"}, r"bounds\[0\]=\(0.0, inf\) .*use Prism"),
        ({"bounds": [(0, 1), (0, None)], "algorithm": "OIO"}, r"bounds\[1\].*not finite"),
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\]=\(2.0, 1.0\) is reversed"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "holds no integer"),
        ({"integrality": [0, 3]}, r"integrality=\[0, 3\]"),
        ({"algorithm": "OBOO"}, "Did you mean 'OOBO'"),
        ({"budget": 0}, "budget=0"),
        ({"seed": -1}, "seed=-1"),
        ({"x0": [0, 0, 0, 6]}, "x0 has 6.0 for variable 3"),
        ({"x0": [0]}, "x0 has shape"),
        ({"maxiter": 5}, "no option maxiter=5"),
        ({"ineq": 3}, "ineq=3 is not callable"),
        ({"workers": 3}, "workers=3 has no executor"),
        ({"executor": 3}, "executor=3"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        minimize(lambda x: pytest.fail("evaluated"), **{"bounds": BOX, **arguments})


@pytest.mark.parametrize(
    ("result", "message"), [([1, 2], "Several objectives"), (None, "None"), ("1", "real numbers")]
)
def test_a_bad_result_is_refused_at_the_first_evaluation(result, message):
    calls = []
    with pytest.raises(ValueError, match=message):
        minimize(lambda x: calls.append(x) or result, BOX)
    assert len(calls) == 1


def test_a_slow_evaluation_does_not_idle_the_other_workers(name):
    """The first evaluation ends only when the other worker has done all the rest."""
    lock, calls, rest_done = threading.Lock(), [], threading.Event()

    def objective(x):
        with lock:
            calls.append(x)
            count = len(calls)
        if count == 1:
            assert rest_done.wait(60)
        elif count == 300:
            rest_done.set()
        return sphere(x)

    with ThreadPoolExecutor(2) as pool:
        assert minimize(objective, BOX, name, 300, 1, executor=pool).nfev == len(calls) == 300


@pytest.mark.parametrize("vectorized", [False, True])
def test_process_pool(vectorized):
    with ProcessPoolExecutor(2) as pool:
        result = minimize(sphere, BOX, budget=1000, seed=1, executor=pool, vectorized=vectorized)
    assert result.nfev == 1000
    assert result.fun < random_search(1000) / 10


@pytest.mark.slow
def test_dask_cluster_survives_a_killed_worker():
    import dask
    from distributed import Client, LocalCluster

    def objective(x):
        return float(np.sum((x - 1.3) ** 2))

    killed = []

    def kill_one(best):
        if best.nfev >= 30 and not killed:
            killed.append(next(iter(client.run(os.getpid).values())))
            os.kill(killed[0], signal.SIGKILL)

    settings = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with (
        # Dask would try for 30 seconds to fetch a result from the dead worker.
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),
        LocalCluster(n_workers=2, **settings) as cluster,
        Client(cluster) as client,
    ):
        result = minimize(
            objective, [(-5, 5)] * 2, budget=200, seed=1,
            executor=client.get_executor(), callback=kill_one,
        )  # fmt: skip
        assert minimize(objective, BOX, budget=5, executor=client).nfev == 5
    assert killed
    assert result.nfev == 200
    assert result.fun < 0.1


def test_a_dask_cluster_is_followed_as_it_grows_and_shrinks():
    from distributed import Client, LocalCluster

    # Nothing ends before 6 tasks run at once: more than this cluster has at its first worker.
    def objective(x):
        from distributed import Event, Queue

        (arrived := Queue("arrived")).put(1)
        if arrived.qsize() >= 6:
            Event("full").set()
        assert Event("full").wait(60)
        return float(x @ x)

    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    cluster = LocalCluster(n_workers=0, threads_per_worker=3, dashboard_address=None, **settings)
    with cluster, Client(cluster) as client:
        adaptive = cluster.adapt(maximum=2, interval="50ms", target_duration="1ms", wait_count=999)
        assert minimize(objective, BOX, budget=12, executor=client).nfev == 12
        adaptive.stop()
        workers = Workers(client, None)
        assert (workers.count(), Workers(client, 5).count()) == (7, 5)
        cluster.scale(0)
        counts = (time.sleep(0.05) or workers.count() for _ in range(600))
        assert 1 in counts


def test_workers_without_an_executor_fill_vectorized_batches(name):
    sizes = []
    minimize(
        lambda x: sizes.append(len(x)) or sphere(x), BOX, name, 330, 1, vectorized=True, workers=32
    )
    assert sum(sizes) == 330
    assert not any(size % 32 for size in sizes[:-1])


@pytest.mark.parametrize("algorithm", ["Prism", "SOA1D", "OOBO"])
def test_vectorized_tasks_keep_every_worker_busy(algorithm):
    """Over the first 96 tasks, none ends until all 8 workers have one."""
    barrier, tasks = threading.Barrier(8, timeout=60), itertools.count()

    def objective(x):
        if next(tasks) < 96:
            barrier.wait()
        return sphere(x)

    with ThreadPoolExecutor(8) as pool:
        result = minimize(objective, BOX, algorithm, 900, 1, executor=pool, vectorized=True)
    assert (result.nfev, barrier.broken) == (900, False)


def test_a_failed_constraint_may_return_a_single_nan(name):
    result = minimize(sphere, BOX, name, 300, 1, ineq=lambda x: np.nan if x[0] > 0 else x[1:3])
    assert result.feasible
    assert result.x[:3].max() <= 0
