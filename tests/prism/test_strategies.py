"""Each of Prism's strategies alone, on the unit cube."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.optimize import minimize as scipy_minimize

from meta_adapters.algorithms.prism.axes import Axes, next_positions
from meta_adapters.algorithms.prism.covariance import Covariance
from meta_adapters.algorithms.prism.descent import Descent, damped_bfgs
from meta_adapters.algorithms.prism.differential import Differential
from meta_adapters.algorithms.prism.quadratic import Quadratic
from meta_adapters.algorithms.prism.quadratic_model import ball_step, fit
from meta_adapters.algorithms.prism.restarts import Restarts
from meta_adapters.algorithms.prism.subproblem import solve_qp
from meta_adapters.algorithms.prism.surrogate import Surrogate, matern
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ledger import Ledger
from meta_adapters.core.search import Told

DIM = 5
OPTIMUM = np.array([0.63, 0.29, 0.57, 0.82, 0.41])
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((DIM, DIM)))[0]
START = np.full(DIM, 0.15)
ALL_FREE = np.ones(DIM, bool)


def ellipsoid(x):
    return ((x - OPTIMUM) @ ROTATION) ** 2 @ np.logspace(0, 6, DIM)


def rastrigin(x):
    z = 10 * (x - OPTIMUM)
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def evaluated(x, f, g=None, h=None):
    x = np.atleast_2d(x)
    return Ledger(Feasibility()).read(x, f(x), g and g(x), h and h(x))


def run(strategy, budget, *functions, repair=lambda x: x.clip(0, 1)):
    """The best point and the number of evaluations, when the strategy or the budget ends."""
    rng, best, spent = np.random.default_rng(1), None, 0
    while spent < budget and not strategy.done:
        with np.errstate(all="ignore"):
            plan = strategy.plan(rng)
            points = evaluated(repair(plan.x), *functions)
            if best is None or points.key.min() < best.key[0]:
                best = points.top()
            spent += len(points)
            strategy.learn(Told(points, plan.member, np.arange(len(points)), whole=True), rng)
    return best, spent


def test_axes_solves_a_separable_multimodal_function():
    assert run(Axes(evaluated(START, rastrigin), 40), 600, rastrigin)[0].f < 1e-9


def test_axes_gives_up_after_one_round_when_variables_interact():
    assert run(Axes(evaluated(START, ellipsoid), 40), 600, ellipsoid)[1] == DIM + 1


def test_axes_steps_to_the_vertex_of_a_parabola():
    t = np.array([[0.0], [1.0], [0.2], [0.6]])
    assert next_positions(t, (t - 0.37) ** 2, 1e-12, np.random.default_rng(0)) == pytest.approx(
        0.37
    )


def test_the_model_recovers_a_quadratic():
    steps = np.random.default_rng(0).uniform(-1, 1, (30, 2))
    gradient, hessian = np.array([1.0, -2.0]), np.array([[4.0, 1.0], [1.0, 6.0]])
    rise = 3 + steps @ gradient + ((steps @ hessian) * steps).sum(axis=1) / 2
    found = fit(steps, rise, np.zeros((2, 2)))
    assert found[0] == pytest.approx(gradient, abs=1e-3)
    assert found[1] == pytest.approx(hessian, abs=1e-2)


def test_the_ball_step_inside_and_on_the_boundary():
    curvatures, axes = np.array([2.0, 7.0]), np.eye(2)
    assert ball_step(np.array([1.0, -3.5]), curvatures, axes) == pytest.approx([-0.5, 0.5])
    # With the multiplier 3 the step is (−3/5, −8/10), of length 1.
    assert ball_step(np.array([3.0, 8.0]), curvatures, axes) == pytest.approx(
        [-0.6, -0.8], abs=0.01
    )


def test_quadratic_solves_an_ill_conditioned_ellipsoid_and_a_corner():
    assert run(Quadratic(evaluated(START, ellipsoid)), 150, ellipsoid)[0].f < 1e-10

    def slope(x):
        return x @ [1, -2, 3, -4, 5]

    assert run(Quadratic(evaluated(START, slope)), 40, slope)[0].f == pytest.approx(-6, abs=1e-14)


def test_covariance_constants_equal_the_tutorials():
    strategy = Covariance(np.zeros(10), 0.1, 10)
    assert strategy.mu_eff == pytest.approx(3.1673, abs=1e-4)
    assert strategy.weights[:5] == pytest.approx([0.4563, 0.2708, 0.1622, 0.0852, 0.0255], abs=1e-4)
    assert (strategy.c_1, strategy.c_c) == pytest.approx((0.015284, 0.29499), abs=1e-5)


def test_covariance_learns_the_ellipsoids_shape():
    strategy = Covariance(START, 0.2, 8)
    assert run(strategy, 1700, ellipsoid)[0].f < 1e-9
    assert strategy.scales.max() / strategy.scales.min() == pytest.approx(1000, rel=0.7)


def test_covariance_is_diagonal_in_high_dimension():
    strategy = Covariance(np.full(150, 0.15), 0.2, 19)
    assert run(strategy, 12_000, lambda x: ((x - 0.6) ** 2).sum(axis=1))[0].f < 1e-5
    assert strategy.cov.shape == (150,)


def test_differential_solves_rastrigin_under_a_constraint():
    best, _ = run(Differential(40, 10_000, ~ALL_FREE), 10_000, rastrigin, lambda x: 0.6 - x[:, 0])
    assert (best.cv, best.f) == (0, pytest.approx(0, abs=1e-8))


@pytest.mark.parametrize("seed", range(5))
def test_qp_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    root, rows = rng.normal(size=(4, 4)) + 3 * np.eye(4), rng.normal(size=(9, 4))
    gradient, limits = rng.normal(size=4), rows @ rng.normal(size=4) + rng.random(9)
    hessian = np.linalg.inv(root @ root.T)
    with np.errstate(all="ignore"):
        step, multipliers = solve_qp(gradient, root, rows, limits)
    expected = scipy_minimize(
        lambda d: gradient @ d + d @ hessian @ d / 2, np.zeros(4), tol=1e-12,
        constraints={"type": "ineq", "fun": lambda d: limits - rows @ d},
    )  # fmt: skip
    assert step == pytest.approx(expected.x, abs=1e-5)
    assert gradient + hessian @ step + multipliers @ rows == pytest.approx(0, abs=1e-9)


def test_qp_reports_contradicting_constraints():
    with np.errstate(all="ignore"):
        assert solve_qp(np.ones(1), np.eye(1), np.array([[1.0], [-1]]), np.array([-1.0, 0])) is None


def test_bfgs_meets_the_secant_equation_and_is_damped():
    step = np.array([1.0, 0.0])
    assert damped_bfgs(np.eye(2), step, np.array([3.0, 1.0])) @ step == pytest.approx([3, 1])
    assert damped_bfgs(np.eye(2), step, -step) == pytest.approx(np.diag([0.2, 1]))


def test_descent_solves_the_ellipsoid():
    assert run(Descent(START, ALL_FREE, Feasibility()), 400, ellipsoid)[0].f < 1e-12


def test_descent_ends_feasible_on_curved_constraints():
    """The largest x0 + x1 + x2 in the ball of radius 0.5 with |x2 − 0.3| ≤ 1e-4."""
    best, _ = run(
        Descent(np.full(3, 0.9), np.ones(3, bool), Feasibility()), 150,
        lambda x: -x.sum(axis=1), lambda x: (x**2).sum(axis=1) - 0.25, lambda x: x[:, 2] - 0.3,
    )  # fmt: skip
    x2 = 0.3 - 1e-4
    assert best.cv == 0
    assert -best.f == pytest.approx(x2 + np.sqrt(2 * (0.25 - x2**2)), abs=1e-7)


@pytest.mark.parametrize("kind", ["noise", "plateau"])
def test_descent_gives_way(kind):
    rng = np.random.default_rng(0)

    def objective(x):
        value = ((x - OPTIMUM) ** 2).sum(axis=1)
        return value + 0.01 * rng.random(len(x)) if kind == "noise" else np.floor(20 * value)

    descent = Descent(START, ALL_FREE, Feasibility())
    assert run(descent, 1000, objective)[1] <= 1 + DIM + 11
    assert not descent.worked


def test_restarts_double_a_successful_integer_step():
    box, rng = Box([(0, 99), (0, 1)], [True, False]), np.random.default_rng(0)
    restarts, best, visited = Restarts(box), box.to_unit(np.array([50.0, 0.5])), []
    for _ in range(5):
        start = restarts.next_start(best, rng)
        visited.append(round(box.from_unit(start)[0]))
        best = start if start[0] < best[0] else best
    assert visited == [49, 47, 43, 35, 19]


def test_matern_kernel_and_its_slope():
    def kernel(r):
        return matern(np.zeros((1, 1)), np.reshape(r, (1, 1)))

    assert kernel(1.0)[0] == pytest.approx(0.523994, abs=1e-6)
    derivative = approx_fprime([0.7], lambda r: kernel(r)[0].item())
    assert kernel(0.7)[1] == pytest.approx(-derivative.item() / 0.7, abs=1e-6)


def test_surrogate_finds_the_label_and_ignores_idle_variables():
    box = Box([(0, 5), *[(0, 1)] * 4], categorical=[True, *[False] * 4])

    def objective(x):
        return (np.floor(6 * x[:, 0]) != 4) * 0.2 + np.hypot(x[:, 1] - 0.3, x[:, 2] - 0.8)

    def repair(x):
        return box.to_unit(box.repair(box.from_unit(x)))

    strategy = Surrogate(
        evaluated(repair(np.random.default_rng(0).random((10, 5))), objective), box
    )
    assert run(strategy, 60, objective, repair=repair)[0].f < 0.01
    assert strategy.settings[1:3].min() > strategy.settings[3:5].max()
