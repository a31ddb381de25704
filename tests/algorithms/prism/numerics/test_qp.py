"""The quadratic programme of an SQP step."""

import numpy as np
import pytest
from prism_helpers import generator

from meta_adapters.algorithms.prism.numerics.qp import solve_qp, step_in_cube


def programme(seed, dim=5, n=14):
    rng = generator(seed)
    root, rows = rng.normal(size=(dim, dim)) + 3 * np.eye(dim), rng.normal(size=(n, dim))
    return rng.normal(size=dim), root, rows, rows @ rng.normal(size=dim) + rng.random(n)


def test_solutions_meet_the_kkt_conditions():
    for seed in range(40):
        gradient, root, rows, limits = programme(seed)
        step, multipliers = solve_qp(gradient, root, rows, limits)
        slack = limits - rows @ step
        residual = gradient + np.linalg.solve(root @ root.T, step) + multipliers @ rows
        assert residual == pytest.approx(0, abs=1e-8)
        assert min(slack.min(), multipliers.min()) > -1e-10
        assert multipliers * slack == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_scale_of_the_rows_and_repeated_rows_do_not_matter(scale):
    gradient, root, rows, limits = programme(0)
    twice = solve_qp(gradient, root, scale * np.vstack([rows, rows]), scale * np.tile(limits, 2))
    assert twice[0] == pytest.approx(solve_qp(gradient, root, rows, limits)[0])


def test_active_constraints_are_met_exactly_despite_an_ill_conditioned_hessian():
    gradient, root, rows, limits = programme(1)
    step, multipliers = solve_qp(gradient, root * np.logspace(0, 5, 5), rows, limits)
    assert multipliers.any()
    assert (limits - rows @ step)[multipliers > 0] == pytest.approx(0, abs=1e-13)


def test_a_tiny_violation_is_still_removed():
    step = solve_qp(-np.ones(1), np.eye(1), np.eye(1), np.array([1 - 1e-11]))[0]
    assert step == pytest.approx(1 - 1e-11, abs=1e-14)


def test_contradicting_constraints_and_overflow_give_no_solution():
    rows = np.array([[1.0], [-1]])
    assert solve_qp(np.ones(1), np.eye(1), rows, np.array([-1.0, 0])) is None
    assert solve_qp(np.full(1, np.inf), np.eye(1), rows, np.ones(2)) is None
    assert solve_qp(np.ones(1), np.eye(1), np.inf * rows, np.ones(2)) is None


@pytest.mark.parametrize(
    ("gradient", "step"),
    [([0.4, -0.8], [-0.1, 0.2]), ([2, -0.8], [-0.2, 0.2]), ([0.4, -2], [-0.1, 0.3])],
)
def test_the_newton_step_stops_at_the_sides_of_the_cube(gradient, step):
    here, none = np.array([0.2, 0.7]), np.empty((0, 2))
    found, multipliers = step_in_cube(here, np.array(gradient), np.eye(2) / 2, none, np.empty(0))
    assert (found, len(multipliers)) == (pytest.approx(step), 0)


def test_a_violation_is_removed_whole_or_in_part_as_the_cube_allows():
    def solved(violation):
        room = np.array([-violation, 0.1])
        return step_in_cube(np.full(2, 0.5), np.array([0, -1.0]), np.eye(2), np.eye(2), room)

    assert solved(0.4)[0] == pytest.approx([-0.4, 0.1])
    assert solved(0.4)[1] == pytest.approx([0.4, 0.9])
    for violation in (0.8, 3, 30):
        step = solved(violation)[0]
        assert -0.5 <= step[0] < -0.1
        assert step[1] == pytest.approx(0.1)
    assert solved(1e6)[0] == pytest.approx([-0.5, 0.1])


def test_constraints_that_contradict_each_other_get_the_least_squared_violation():
    rows, room = np.array([[1.0, 0], [-1, 0], [0, 1]]), np.array([-0.3, -0.1, 0.2])
    step, multipliers = step_in_cube(np.full(2, 0.5), np.array([0, -1.0]), np.eye(2), rows, room)
    assert step == pytest.approx([-0.1, 0.2], abs=1e-3)
    assert (len(multipliers), multipliers[2]) == (3, pytest.approx(0.8))
