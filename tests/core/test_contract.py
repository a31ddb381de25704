"""The ask/tell contract, for every algorithm in the table."""

import copy
import dataclasses
import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import BOX, drive, random_search, sphere
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import meta_adapters
from meta_adapters import Batch
from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.core.optimizer import driver_of

pytestmark = pytest.mark.filterwarnings("error")

IN_ORDER = [n for n, a in ALGORITHMS.items() if "updating" in inspect.signature(a).parameters]


@pytest.fixture
def algorithm(name):
    return getattr(meta_adapters, name)


@pytest.fixture
def short(name):
    """A short budget. Prism fits a model for each evaluation of one, and has no need of more."""
    return 70 if name == "Prism" else 300


def assert_inside(x, bounds):
    lower, upper = np.transpose(bounds)
    assert ((x >= lower) & (x <= upper)).all()


@pytest.mark.parametrize("budget", [1, 9, 10, 11, 105])
def test_budget_is_spent_exactly(algorithm, budget):
    optimizer = algorithm(BOX, budget=budget, seed=1, pop_size=10)
    assert len(drive(optimizer)) == optimizer.best.nfev == budget
    assert optimizer.ask(7).x.shape == (7, 4)


@pytest.mark.parametrize("budget", [3000, None])
def test_beats_random_search_by_far(algorithm, budget):
    optimizer = algorithm(BOX, budget=budget, seed=1)
    while optimizer.nfev < 3000:
        drive(optimizer, steps=1)
    assert optimizer.best.fun < random_search(3000) / 300
    assert optimizer.best.fun == sphere(optimizer.best.x)


@pytest.mark.parametrize("in_order", IN_ORDER)
def test_immediate_updating_converges_by_another_path(in_order):
    runs = [
        ALGORITHMS[in_order](BOX, budget=1500, seed=1, updating=updating)
        for updating in ("immediate", "deferred")
    ]
    assert not np.array_equal(drive(runs[0]), drive(runs[1]))
    assert runs[0].best.fun < random_search(1500) / 30


@pytest.mark.parametrize(("workers", "lost"), [(8, 0.0), (50, 0.0), (4, 0.2)])
def test_optimizes_with_results_late_or_lost(algorithm, workers, lost):
    optimizer, rng = algorithm(BOX, budget=1200, seed=2), np.random.default_rng(0)
    pending = []
    while optimizer.nfev < 1200:
        pending += optimizer.ask(workers - len(pending))
        point = pending.pop(rng.integers(workers))
        if rng.random() >= lost:
            optimizer.tell(point, sphere(point.x))
    assert optimizer.best.fun < random_search(1200) / 10


def test_one_at_a_time_equals_batches(algorithm, short):
    whole, single = (algorithm(BOX, budget=short, seed=3) for _ in range(2))
    points = drive(whole)
    for expected in points:
        batch = single.ask(1)
        assert np.array_equal(batch.x[0], expected)
        single.tell(batch, sphere(batch.x))


def test_asking_does_not_move_the_search(algorithm):
    """The optuna adapter rebuilds a search by replaying results alone."""
    asker, replica = (algorithm(BOX, seed=3) for _ in range(2))
    for _ in range(40):
        batch = asker.ask(9)[::-1]
        for optimizer in (asker, replica):
            optimizer.tell(batch, sphere(batch.x))
    first, second = (
        driver_of(o).spare_batch(5, np.random.default_rng(0)) for o in (asker, replica)
    )
    assert np.array_equal(first.x, second.x)


def test_bare_points_are_recognised(algorithm, short):
    with_batches, with_arrays = (algorithm(BOX, budget=short, seed=3) for _ in range(2))
    drive(with_batches)
    while len(batch := with_arrays.ask()):
        with_arrays.tell(batch.x, sphere(batch.x))
    assert np.array_equal(with_arrays.best.x, with_batches.best.x)


def test_points_never_told_do_not_pile_up(algorithm):
    optimizer = algorithm(BOX, seed=1)
    drive(optimizer, steps=3)
    optimizer.ask(10)
    before = len(pickle.dumps(optimizer))
    for _ in range(50):
        optimizer.ask(200)
    assert len(pickle.dumps(optimizer)) < before + 100


def test_state_does_not_grow_with_evaluations(algorithm):
    optimizer = algorithm(BOX, budget=15_000, seed=1)
    drive(optimizer)
    assert len(pickle.dumps(optimizer)) < 400_000  # The points alone would take 720 kB.


def test_warm_start_draws_the_search(algorithm):
    near = np.array([1.3, -2.1, 0.7, 3.2]) + np.random.default_rng(0).normal(0, 0.3, (60, 4))
    optimizer = algorithm([(-20, 180)] * 4, budget=400, seed=1)
    optimizer.tell(near, sphere(near))
    cold = drive(algorithm([(-20, 180)] * 4, budget=400, seed=1))[:60]
    points = drive(optimizer)
    assert len(points) == 340
    assert np.median(sphere(points[:60])) < np.median(sphere(cold)) / 2


def test_learns_from_the_point_really_evaluated(algorithm):
    optimizer = algorithm(BOX, budget=1000, seed=1)
    while len(batch := optimizer.ask()):
        rounded = np.round(batch.x * 2) / 2
        optimizer.tell(batch, sphere(rounded), x=rounded)
    assert np.array_equal(optimizer.best.x * 2, np.round(optimizer.best.x * 2))
    assert optimizer.best.fun < 0.5


def test_x0_comes_first(algorithm):
    starts = [[1, 2, 3, 4], [0, 0, -5, 5]]
    assert np.array_equal(algorithm(BOX, seed=1, x0=starts).ask(2).x, starts)


def test_constraints(algorithm):
    optimizer = algorithm([(-5, 5)] * 2, budget=3000, seed=1, eq_tol=0.05)
    while len(batch := optimizer.ask()):
        x = batch.x
        optimizer.tell(batch, (x**2).sum(axis=1), g=1 - x[:, 0], h=x[:, 1] - 2)
    best = optimizer.best
    assert best.feasible and best.violation == 0
    assert best.x[0] >= 1
    assert best.fun == pytest.approx(1 + 1.95**2, abs=0.05)


def test_failures_without_constraint_values_may_come_first(algorithm):
    optimizer = algorithm(BOX, budget=600, seed=1)
    for _ in range(3):
        batch = optimizer.ask(15)
        optimizer.tell(batch, [np.nan] * 15)
    assert np.isnan(optimizer.best.fun) and not optimizer.best.feasible
    while len(batch := optimizer.ask()):
        optimizer.tell(batch, sphere(batch.x), g=batch.x[:, :2])
    assert optimizer.best.feasible


def test_nan_ranks_last(algorithm):
    optimizer = algorithm(BOX, budget=2000, seed=1)
    drive(optimizer, lambda x: np.where(x[:, 1] > 0, np.nan, sphere(x)))
    assert optimizer.best.fun < 0.05


AWKWARD = {
    "constant": lambda x: np.ones(len(x)),
    "nan": lambda x: np.full(len(x), np.nan),
    "inf": lambda x: np.where(x[:, 0] > 1.5, np.inf, sphere(x)),
    "-inf": lambda x: np.where(x[:, 0] > 1.5, -np.inf, sphere(x)),
    "huge": lambda x: 1e308 * np.sin(x.sum(axis=1)),
    "tiny": lambda x: 1e-310 * sphere(x),
}


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("constrained", [False, True])
def test_awkward_values_keep_points_in_the_box(algorithm, short, kind, constrained):
    bounds = [(1, 2), (10, 500), (3, 3)]
    optimizer = algorithm(bounds, budget=short, seed=1)
    while len(batch := optimizer.ask()):
        assert_inside(batch.x, bounds)
        values = AWKWARD[kind](batch.x)
        optimizer.tell(batch, values, g=values[::-1] if constrained else None)
    assert optimizer.nfev == short


@pytest.mark.parametrize(
    "bounds", [[(-5, 5)], [(2, 2)], [(-1e300, 1e300)] * 2, [(0, 1e-300)] * 2, [(1e15, 1e15 + 1)]]
)
def test_awkward_boxes(algorithm, short, bounds):
    points = drive(algorithm(bounds, budget=short, seed=1), lambda x: np.abs(x - 1.3).max(axis=1))
    assert len(points) == short
    assert_inside(points, bounds)


def test_integers(algorithm):
    optimizer = algorithm(BOX, budget=1500, seed=1, integrality=[True, True, False, False])
    points = drive(optimizer)
    assert np.array_equal(points[:, :2], np.round(points[:, :2]))
    assert optimizer.best.x[:2].tolist() == [1, -2]


def test_a_converged_search_restarts_and_keeps_its_best(algorithm):
    optimizer = algorithm([(-5, 5)] * 2, seed=1)
    while optimizer.best is None or optimizer.best.fun > 1:
        drive(optimizer, lambda x: np.maximum(sphere(x), 1), steps=1)
    later = []
    while optimizer.nfev < 8000:
        later += drive(optimizer, lambda x: np.maximum(sphere(x), 1) + 1e-3, steps=1).tolist()
    assert optimizer.best.fun == 1
    assert (sphere(later[len(later) // 10 :]) > 25).any()


def test_seed_fixes_the_run_and_global_state_is_untouched(algorithm, short):
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, again, other = (drive(algorithm(BOX, budget=short, seed=s)) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_a_copy_at_any_step_continues_exactly(algorithm):
    def step(optimizer):
        batch = optimizer.ask(7)
        optimizer.tell(batch[1:], sphere(batch.x[1:]))
        return batch.x

    original, copies, points = algorithm(BOX, budget=250, seed=1), [], []
    for index in range(36):
        copies.append(
            pickle.loads(pickle.dumps(original)) if index % 3 else copy.deepcopy(original)
        )
        points.append(step(original))
    for index, resumed in enumerate(copies[:30]):
        expected = points[index:] if index % 10 == 0 else points[index : index + 6]
        assert np.array_equal([step(resumed) for _ in expected], expected)


def test_a_checkpoint_from_a_later_release_is_refused(algorithm):
    state = algorithm(BOX).__getstate__() | {"format": 99}
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        algorithm.__new__(algorithm).__setstate__(state)


STEPS = st.lists(
    st.tuples(
        st.sampled_from(["ask", "natural", "tell", "tell", "drop", "again", "foreign", "pickle"]),
        st.integers(0, 40),
    ),
    max_size=40,
)


@settings(
    max_examples=20,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.differing_executors],
)
@given(steps=STEPS, seed=st.integers(0, 99), budget=st.sampled_from([None, 30, 500]))
def test_any_interleaving(algorithm, steps, seed, budget):
    bounds, rng = [(-1, 2), (0, 9), (4, 4)], np.random.default_rng(seed)
    optimizer = algorithm(bounds, budget=budget, seed=seed, integrality=[0, seed % 2, 0])
    pending, told = [], []
    for action, n in steps:
        if action in ("ask", "natural"):
            batch = optimizer.ask(n if action == "ask" else None)
            assert action == "natural" or len(batch) == n
            assert_inside(batch.x, bounds)
            pending += batch
        elif action == "pickle":
            optimizer = pickle.loads(pickle.dumps(optimizer))
        elif action == "drop":
            del pending[:n]
        else:
            pending = [pending[index] for index in rng.permutation(len(pending))]
            rows = pending[:n]
            if action == "tell":
                del pending[:n]
            if action == "foreign":
                target = x = np.round(rng.uniform(*np.transpose(bounds), (n, 3)))
            elif rows:
                target = Batch.join(rows)
                x = target.x
            else:
                continue
            f = np.where(rng.random(len(x)) < 0.2, np.nan, sphere(x))
            optimizer.tell(target, f, g=x[:, :1] - 1)
            told += zip(np.maximum(x[:, 0] - 1, 0), f, strict=True)
    assert optimizer.nfev == len(told)
    if usable := [pair for pair in told if not np.isnan(pair[1])]:
        assert (optimizer.best.violation, optimizer.best.fun) == min(usable)


def test_every_option_is_documented_and_checked(algorithm):
    for option in dataclasses.fields(algorithm.options_class):
        assert f"{option.name}:" in algorithm.__doc__
        with pytest.raises(ValueError, match=f"{option.name}='nonsense'"):
            algorithm(BOX, **{option.name: "nonsense"})
    with pytest.raises(TypeError, match=r"popsize=5.*Did you mean 'pop_size'"):
        algorithm(BOX, popsize=5)


def test_limits(algorithm):
    with pytest.raises(ValueError, match="limit of 10,000"):
        algorithm([(0, 1)] * 10_001)
    with pytest.raises(ValueError, match=r"pop_size=1000000000.*5,000"):
        algorithm(BOX, pop_size=10**9)
    with pytest.raises(ValueError, match=r"n=1000000000"):
        algorithm(BOX).ask(10**9)
    assert len(drive(algorithm([(-5, 5)] * 1000, budget=300, seed=1))) == 300


def test_a_refused_tell_changes_nothing(algorithm):
    optimizer, twin = (algorithm(BOX, seed=1) for _ in range(2))
    batch = optimizer.ask()
    twin.ask()
    with pytest.raises(ValueError, match="above the limit of 15"):
        optimizer.tell(batch, np.ones((len(batch), 16)))
    with pytest.raises(ValueError, match="g has shape"):
        optimizer.tell(batch, sphere(batch.x), g=np.ones((len(batch) + 1, 2)))
    for each in (optimizer, twin):
        each.tell(batch, sphere(batch.x))
    with pytest.raises(ValueError, match="earlier results had 0"):
        optimizer.tell(batch, sphere(batch.x), g=batch.x)
    assert np.array_equal(optimizer.ask().x, twin.ask().x)


def test_importing_loads_numpy_alone():
    code = (
        "import sys, numpy.random; before = set(sys.modules); import meta_adapters;"
        "new = {m.split('.')[0] for m in set(sys.modules) - before};"
        "print(sorted(new - sys.stdlib_module_names - {'numpy'}))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.strip() == "['meta_adapters']"


def test_points_told_without_their_batch_are_charged_once(algorithm):
    optimizer = algorithm(BOX, budget=200, seed=1)
    while len(x := optimizer.ask().x.astype(np.float32)):
        optimizer.tell(x, sphere(x))
    assert optimizer.nfev == 200


def test_a_front_of_huge_values_is_an_undominated_point():
    prism = meta_adapters.Prism(BOX, seed=1)
    prism.tell(prism.ask(2), [[1e300, 5e300], [1e300, 4e300]])
    prism.tell(prism.ask(2), [[1e300, 3e300], [2e300, 1e300]])
    assert prism.front.fun.tolist() == [[1e300, 3e300]]
