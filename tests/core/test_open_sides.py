"""Bounds that are None or infinite."""

import pickle

import numpy as np
import pytest

import meta_adapters
from meta_adapters import Prism, minimize
from meta_adapters.core.box import Box
from meta_adapters.core.open_sides import Window
from meta_adapters.core.optimizer import driver_of

pytestmark = pytest.mark.filterwarnings("error")
FREE = (None, None)
FAR = np.array([1e4, -2e4, 5e3])
TIMES = np.linspace(77, 760, 14)


def far_bowl(x):
    return np.square(x - FAR).sum(axis=-1)


def run(optimizer, function, evaluations):
    points = []
    while optimizer.nfev < evaluations:
        batch = optimizer.ask()
        optimizer.tell(batch, function(batch.x))
        points += batch.x.tolist()
    return np.array(points)


def test_none_and_infinities_are_open_sides():
    box = Box([(None, 1), (0, np.inf), (-np.inf, None), (2, 3)], [0, 1, 0, 0])
    assert box.sides.tolist() == [[-np.inf, 1], [0, np.inf], [-np.inf, np.inf], [2, 3]]
    assert box.is_open and not Box([(2, 3)]).is_open


def test_an_integer_bound_that_no_float_equals_is_rounded_inward():
    lower, upper = Box([(1 - 2**63, 2**63 - 1)], True).sides[0].tolist()
    assert (int(lower), int(upper)) == (1024 - 2**63, 2**63 - 1024)


@pytest.mark.parametrize(
    ("bounds", "starts", "window"),
    [
        (FREE, [-3], [-9, 3]),
        (FREE, [1e-9], [-1e-9, 3e-9]),
        (FREE, [1, 4], [-7, 12]),
        (FREE, [], [-2, 2]),
        ((-50, None), [0], [-50, 2]),
        ((100, None), [], [100, 300]),
    ],
)
def test_the_starts_give_the_place_and_the_scale(bounds, starts, window):
    sides = driver_of(Prism([bounds], x0=np.reshape(starts, (-1, 1)))).space.sides
    assert sides[0] == pytest.approx(window, rel=1e-12, abs=0)


def test_a_side_moves_once_it_has_been_pressed_for_a_while_and_then_farther():
    window = Window(Box([(0, None)]), np.array([[0.0, 10.0]]), np.array([5.0]))
    course = [(0, 0), (0, 99), (10, 100), (9.49, 110), (9.51, 120), (10, 134), (10, 135)]
    moves = [window.follow(np.array([[x]]), clock, lambda x: True) for x, clock in course]
    assert moves == [0] * 6 + [1]
    assert window.sides.tolist() == [[0, 90]]
    assert window.follow(np.array([[100.0]]), 136, lambda x: False)  # Beyond it, so at once.
    assert window.sides.tolist() == [[0, 100 + 32 * 85]]


@pytest.mark.parametrize("settings", [{}, {"x0": [1, 1, 1]}, {"vectorized": True, "workers": 16}])
def test_a_far_optimum_is_found(settings):
    bounds = [(0, None), (-np.inf, 2), FREE]
    assert minimize(far_bowl, bounds, budget=900, seed=1, target=1e-6, **settings).fun < 1e-6


def test_a_far_feasible_region_beside_a_fixed_variable():
    result = minimize(
        lambda x: x @ x, [FREE, (3, 3), FREE], budget=500, seed=1, x0=[1, 3, 1],
        ineq=lambda x: 2e4 - x[0] - x[2],
    )  # fmt: skip
    assert result.feasible and result.x == pytest.approx([1e4, 3, 1e4])


def test_a_far_integer():
    result = minimize(
        lambda x: np.square(x - [12345.2, 0.5]).sum(), [FREE] * 2, budget=1500, seed=1,
        target=0.0401, x0=[1, 1], integrality=[True, False],
    )  # fmt: skip
    assert result.x == pytest.approx([12345, 0.5], abs=1e-2)


def test_a_far_front():
    optimizer = Prism([FREE] * 2, budget=800, seed=1, x0=[1, 1], workers=20)
    run(optimizer, lambda x: np.square(x[:, None] - [[1e4, 1e4], [2e4, 1e4]]).sum(axis=2), 800)
    assert optimizer.front.x[[0, -1], 0] == pytest.approx([1e4, 2e4], rel=0.05)


def misra(p):
    return np.square(p[0] * np.expm1(-p[1] * TIMES) - 239 * np.expm1(-5.5e-4 * TIMES)).sum()


@pytest.mark.parametrize(
    ("function", "x0", "optimum"),
    [
        (lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [-1.2, 1], [1, 1]),
        (misra, [500, 1e-4], [239, 5.5e-4]),
    ],
)
def test_near_x0_it_is_as_exact_as_a_local_solver(function, x0, optimum):
    result = minimize(function, [FREE] * 2, budget=600, seed=1, x0=x0, target=1e-13)
    assert result.x == pytest.approx(optimum, rel=1e-5)


def test_no_point_is_far_off_while_the_optimum_is_near():
    optimizer = Prism([FREE, (-1000, None)], budget=400, seed=1, x0=[1, 1])
    assert run(optimizer, lambda x: np.square(x - 1.5).sum(axis=1), 400).max() <= 3


@pytest.mark.parametrize("nothing", [np.nan, 1e9])
def test_a_window_that_shows_nothing_grows(nothing):
    def function(x):
        return (x[0] - 700) ** 2 if x[0] > 500 else nothing

    assert minimize(function, [FREE], budget=600, seed=1, target=1e-6).fun <= 1e-6


def test_a_window_with_one_step_of_a_rounded_objective_grows():
    result = minimize(lambda x: abs(x[0] - 3000) // 100, [FREE], budget=300, seed=1)
    assert result.fun == 0


@pytest.mark.parametrize("integer", [False, True])
def test_an_objective_unbounded_below_ends_at_a_finite_point(integer):
    result = minimize(lambda x: -(x[0] ** 3), [FREE], budget=900, seed=1, integrality=integer)
    assert result.nfev == 900
    assert 1e15 < result.x[0] <= (2**53 if integer else 2e30)


def test_a_told_point_beyond_the_window_leads_the_search():
    optimizer = Prism([FREE] * 3, budget=60, seed=1)
    optimizer.tell([FAR + 10], [300.0])
    run(optimizer, far_bowl, 60)
    assert optimizer.best.fun < 1e-3


def test_a_checkpoint_goes_on_exactly_or_warm(monkeypatch):
    original = Prism([FREE] * 3, budget=500, seed=1, x0=[1, 1, 1])
    run(original, far_bowl, 70)
    data = pickle.dumps(original)
    assert np.array_equal(run(pickle.loads(data), far_bowl, 150), run(original, far_bowl, 150))
    monkeypatch.setattr(Prism, "revision", Prism.revision + 1)
    with pytest.warns(UserWarning, match="another revision"):
        warm = pickle.loads(data)
    run(warm, far_bowl, 300)
    assert warm.best.fun < 1e-6


def test_the_published_algorithms_refuse_and_name_prism():
    for name in set(meta_adapters.algorithms.ALGORITHMS) - {"Prism"}:
        with pytest.raises(ValueError, match=rf"bounds\[1\]=\(0.0, inf\).*{name}.*use Prism"):
            getattr(meta_adapters, name)([(0, 1), (0, None)])


@pytest.mark.parametrize(("optimum", "farthest"), [(1e4, np.inf), (1.5, 3)])
def test_under_noise_the_window_grows_only_if_it_shows_nothing_else(optimum, farthest):
    rng = np.random.default_rng(1)

    def function(x):
        return (1 + np.square(x - optimum).sum(axis=1)) * rng.normal(1, 0.01, len(x))

    optimizer = Prism([FREE] * 2, budget=900, seed=1, x0=[1, 1])
    assert run(optimizer, function, 900).max() <= farthest
    assert optimizer.best.x == pytest.approx([optimum] * 2, abs=0.3)


def test_failures_around_a_good_start_do_not_move_the_window():
    seen = []

    def function(x):
        seen.append(x)
        return 1.0 if np.abs(x - 1).max() < 1e-3 else np.nan

    minimize(function, [FREE] * 2, budget=300, seed=1, x0=[1, 1])
    assert np.abs(seen).max() <= 3
