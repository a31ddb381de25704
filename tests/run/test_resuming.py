"""The same call on a log goes on exactly, and any other starts warm."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from logs import BOUNDS, limits, rough, run, summary, two

from meta_adapters import minimize

pytestmark = pytest.mark.filterwarnings("ignore:.*cut off")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.csv"


def assert_resumes_exactly(log, cuts, **call):
    """`cuts` maps the bytes that the call adds to the places where they are to be cut off."""
    before = log.read_bytes().count(b"\n") if log.exists() else 0
    whole, paid = run(log, **call)
    content = log.read_bytes()
    start = len(b"".join(content.splitlines(keepends=True)[:before]))
    for cut in cuts(content[start:]):
        log.write_bytes(content[: start + cut])
        rows = max(0, content[: start + cut].count(b"\n") - max(1, before))
        resumed, again = run(log, **call)
        assert again in (paid[rows:], paid[rows + 1 :]), cut
        assert summary(resumed) == summary(whole), cut
        assert log.read_bytes() == content, cut
    return whole, paid


def every_byte(content):
    return range(len(content) + 1)


def some_rows(content):
    ends = np.cumsum([len(line) for line in content.splitlines(keepends=True)])
    return ends[[len(ends) // 3, len(ends) * 3 // 4, -1]]


def test_a_log_changes_no_run_and_resumes_in_every_algorithm(name, log):
    call = {"algorithm": name, "budget": 70, "ineq": limits}
    whole, _ = assert_resumes_exactly(log, some_rows, **call)
    assert summary(whole) == summary(run(None, **call)[0])


@pytest.mark.parametrize(
    "call",
    [
        {"vectorized": True, "algorithm": "OOBO"},
        {"vectorized": True, "workers": 7},
        {"integrality": [True, False], "x0": [[1, 1], [0, 6]]},
        {"bounds": [(1 / 3, 1 / 3), (-2, 7)], "eq": lambda x: x[1] - 1},
        {"bounds": [(None, None), (0, np.inf)], "x0": [0.01, 0.01], "budget": 60},
        {"fun": two, "ineq": limits, "x0": [-4, 6]},
        {"target": 103, "algorithm": "OOBO", "budget": 400},
        {"callback": lambda best: best.nfev >= 20, "algorithm": "OOBO", "pop_size": 10},
    ],
    ids=lambda call: "+".join(call),
)
def test_every_kind_of_serial_run_resumes(log, call):
    whole, paid = assert_resumes_exactly(log, some_rows, **call)
    assert (summary(whole), paid) == (summary((plain := run(None, **call))[0]), plain[1])


def test_a_log_may_be_torn_at_any_byte(log):
    """The header too, and within a number, where what is left is a better value."""
    assert_resumes_exactly(log, every_byte, algorithm="OOBO", budget=2)


@pytest.mark.parametrize("fun", [rough, two])
def test_a_warm_start_resumes_exactly_too(log, fun):
    run(log, fun, budget=15, seed=2)
    assert_resumes_exactly(log, some_rows, fun=fun)


def test_the_first_row_of_a_warm_start_may_be_torn_at_any_byte(log):
    log.write_bytes(b"x0;x1;f;search\r\n1,5;2;104,25;\r\n")
    assert_resumes_exactly(log, every_byte, algorithm="OOBO", budget=3)


def test_a_run_without_a_seed_resumes_exactly_and_differs_from_the_next(log, tmp_path):
    _, paid = assert_resumes_exactly(log, some_rows, seed=None, algorithm="OOBO")
    assert not set(paid) & set(run(tmp_path / "next.csv", seed=None, algorithm="OOBO")[1])


def test_a_generator_is_used_as_without_a_log(log):
    plain = run(None, seed=np.random.default_rng(5), algorithm="OOBO")[1]
    assert run(log, seed=np.random.default_rng(5), algorithm="OOBO")[1] == plain
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:18]))
    assert run(log, seed=np.random.default_rng(5), algorithm="OOBO")[1] == plain[17:]


@pytest.mark.parametrize(
    "change", [{}, {"algorithm": "SOA1D"}, {"seed": 9}, {"executor": True}], ids=str
)
def test_a_larger_budget_pays_for_no_logged_point(log, change):
    first, old = run(log, x0=[3, 3])
    with ThreadPoolExecutor(2) as pool:
        change = change | {"executor": pool if "executor" in change else None}
        second, new = run(log, budget=70, x0=[[3, 3], [-1, 4]], **change)
    assert (second.nfev, len(new), len(pd.read_csv(log))) == (70, 30, 70)
    assert (-1, 4) in new
    assert not np.isclose(np.array(old)[:, None], new, 1e-15, 0).all(axis=2).any()
    assert np.array_equal(second.history[: len(first.history)], first.history)
    assert second.history[-1, 1] == second.fun <= first.fun


@pytest.mark.parametrize("algorithm", ["Prism", "OOBO"])
def test_a_warm_start_goes_on_from_the_good_rows(log, algorithm):
    x = 3 + np.random.default_rng(0).normal(0, 0.01, (30, 8))
    table = pd.DataFrame(x).add_prefix("x").assign(f=np.abs(x - 3).sum(axis=1))
    table.to_csv(log, index=False)
    result, paid = run(
        log, lambda x: np.abs(x - 3).sum(), 130, 1, [(-9, 9)] * 8, algorithm=algorithm
    )
    assert result.fun < table.f.min()
    assert np.abs(np.array(paid) - 3).max(axis=1).min() < 0.1


def test_prism_loses_little_by_getting_its_budget_in_two_parts(log):
    def rosenbrock(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    first, second = (run(log, rosenbrock, n, 1, [(-5, 5)] * 3)[0] for n in (40, 300))
    assert second.fun < 1e-8 < 1e-3 < first.fun


def test_a_smaller_budget_gives_the_best_of_all_rows(log):
    first, _ = run(log)
    second, paid = run(log, budget=5)
    assert (summary(second), paid) == (summary(first), [])


def test_an_edited_value_counts(log):
    run(log, algorithm="OOBO")
    table = pd.read_csv(log)
    table.loc[3, "f"] = -1
    table.to_csv(log, index=False)
    result, paid = run(log, algorithm="OOBO", budget=45)
    assert (result.fun, result.x.tolist()) == (-1, table.loc[3, ["x0", "x1"]].tolist())
    assert len(paid) == 5


@pytest.mark.parametrize("digits", [15, 8])
def test_rounded_numbers_give_a_warm_start_even_on_a_bound(log, digits):
    bounds = [(2 / 3, 2 / 3), (-2, 7)]
    first, _ = run(log, bounds=bounds, algorithm="OOBO")
    pd.read_csv(log).to_csv(log, index=False, float_format=f"%.{digits}g")
    second, paid = run(log, bounds=bounds, algorithm="OOBO")
    assert (second.x[0], paid) == (2 / 3, [])
    assert second.fun == pytest.approx(first.fun, rel=10.0 ** (1 - digits))


def test_rows_outside_the_space_count_and_are_not_used(log):
    log.write_text("x0,x1,f\n9,0,-1\n0.5,0,-2\n")
    call = {"integrality": [True, False], "algorithm": "OOBO"}
    with pytest.raises(ValueError, match=r"2 rows outside.*use up the budget"):
        run(log, budget=2, **call)
    with pytest.warns(UserWarning, match="2 rows outside the bounds"):
        result, paid = run(log, budget=10, **call)
    assert (result.nfev, len(paid)) == (10, 8)
    assert result.history[:, 1].min() == result.fun >= 100


def test_a_space_that_is_all_in_the_log_still_ends(log):
    log.write_text("x0,f\n0,2\n1,1\n")
    result, paid = run(log, lambda x: 2 - x[0], 6, 1, [(0, 1)], integrality=True, algorithm="OOBO")
    assert (result.fun, result.nfev, len(paid)) == (1, 6, 4)


@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit, KeyboardInterrupt, GeneratorExit])
def test_whatever_one_worker_raises_the_others_are_waited_for(log, error):
    started, raised = threading.Barrier(3, timeout=60), threading.Event()

    def objective(x):
        if started.wait():
            raised.wait(0.2)
            return 1
        raise error

    with ThreadPoolExecutor(3) as pool, pytest.raises(error) as caught:
        minimize(objective, BOUNDS, executor=pool, log=log)
    assert caught.value.result.nfev == len(pd.read_csv(log)) == 2


KILLED = """
import os, signal, sys
from logs import rough, run

def dying(x, calls=[]):
    calls.append(x)
    if len(calls) == 7 and os.fork() == 0:  # A worker that outlives the run.
        os.close(1), os.read(0, 1), os._exit(0)
    if len(calls) == 14:
        os.kill(os.getpid(), signal.SIGKILL)
    return rough(x)

run(sys.argv[1], dying)
"""


@posix
def test_a_run_that_is_killed_twice_ends_as_if_never_and_leaves_no_lock(log):
    tests = Path(__file__).parents[1]
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(tests), str(tests.parent)])}
    command = [sys.executable, "-c", KILLED, log]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=env) as first:
        assert first.wait() == -signal.SIGKILL
        assert subprocess.run(command, input=b"", env=env).returncode == -signal.SIGKILL
        resumed, paid = run(log)
    whole, all_paid = run(None)
    assert (summary(resumed), paid) == (summary(whole), all_paid[26:])


def test_a_second_writer_is_refused_though_the_first_reads_its_own_log(log):
    def intrude(best):
        before = log.read_bytes()
        with pytest.raises(ValueError, match="being written by another run"):
            run(log)
        assert log.read_bytes() == before
        return True

    log.write_text("x0,x1,f\n0,0,200\n")  # The lock must outlast the adding of a column.
    assert run(log, callback=lambda best: best.nfev > 1 and intrude(best))[0].nfev < 40
    assert run(log)[0].nfev == 40


@posix
def test_a_full_disk_loses_no_result(log):
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    values = []
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, usual[1]))
    try:
        with pytest.raises(OSError, match="too large") as caught:
            run(log, lambda x: values.append(-len(values)) or values[-1], algorithm="OOBO")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    result, [(x, f, _, _)] = caught.value.result, caught.value.unlogged
    assert (result.nfev, result.fun) == (len(values), values[-1])
    assert (x.tolist(), f.tolist()) == ([result.x.tolist()], [result.fun])
    assert pd.read_csv(log).f.tolist() == values[:-1]


@pytest.mark.parametrize("in_place", [False, True])
def test_a_log_that_is_saved_during_the_run_gets_the_later_rows(log, in_place):
    def save(best):
        if best.nfev == 10:
            copy = log if in_place else log.with_name("copy.csv")
            pd.read_csv(log).to_csv(copy, index=False, sep=";", decimal=",", encoding="utf-16")
            copy.replace(log)

    with pytest.warns(UserWarning, match="Another program has changed"):
        _, paid = run(log, algorithm="OOBO", pop_size=10, callback=save)
    table = pd.read_csv(log, sep=";", decimal=",", encoding="utf-16")
    assert table[["x0", "x1"]].to_numpy() == pytest.approx(np.array(paid))
