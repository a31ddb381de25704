import numpy as np
import pytest
from bench_helpers import bowl, evaluator_of, found, points

from meta_adapters.bench.evaluator import BudgetSpent, Parts
from meta_adapters.bench.metrics import TARGETS, targets_reached
from meta_adapters.problems import Problem


def identity(**more):
    return Problem("identity", lambda x: x[:, 0], [(-1e3, 1e3)], **more)


def test_there_are_51_targets_and_meeting_one_exactly_counts():
    assert len(TARGETS) == 51
    errors = np.array([np.inf, 101, 100, 1, 1e-4, 1.1e-8, 1e-8, -1])
    assert targets_reached(errors).tolist() == [0, 0, 1, 11, 31, 50, 51, 51]


def test_points_past_the_budget_are_neither_evaluated_nor_scored():
    problem = bowl()
    evaluator = evaluator_of(problem, budget=2)
    for _ in range(2):
        with pytest.raises(BudgetSpent):
            evaluator.evaluate([[2, 2], [1.7, 0.7], [0.7, 0.7]])
    assert evaluator.evaluations == len(points(problem)) == 2
    assert found(evaluator)[-1] == (2, pytest.approx(1.0))


def test_the_entrant_cannot_see_the_optimum():
    evaluator = evaluator_of(bowl(x_best=[0.7, 0.7]), budget=1)
    assert (evaluator.best_known, evaluator.x_best) == (None, None)


def test_only_feasible_finite_values_count():
    problem = Problem(
        "p",
        lambda x: np.array([np.nan, -np.inf, 1.0, 2.0, 3.0]),
        [(0, 1)],
        ineq=lambda x: np.array([0, 0, 1e-12, 0, 0])[: len(x)],
        eq=lambda x: np.array([0, 0, 0, 2e-4, -1e-4])[: len(x)],
    )
    evaluator = evaluator_of(problem, budget=5)
    evaluator.evaluate(np.zeros((5, 1)))
    assert found(evaluator) == [(5, 3.0)]


def test_a_noisy_problem_shows_noise_but_is_scored_without():
    evaluator = evaluator_of(identity(noise=lambda f, rng: -f), budget=2)
    assert evaluator.evaluate([[1.0], [5.0]])[0].tolist() == [-1, -5]
    assert found(evaluator) == [(1, 1.0)]


def test_a_better_point_outside_the_box_is_refused():
    with pytest.raises(ValueError, match="left the bounds"):
        evaluator_of(identity(), budget=1).evaluate([[-2e3]])


def test_the_thinned_trace_keeps_every_first_hit_of_a_target():
    values = np.geomspace(1e3, 1e-9, 20_000)
    evaluator = evaluator_of(identity(best_known=0.0), budget=len(values))
    evaluator.evaluate(values[:, None])
    trace = found(evaluator)
    assert len(trace) < 140
    assert trace[-1] == (20_000, values[-1])
    for target in TARGETS:
        assert next(n for n, value in trace if value <= target) == np.argmax(values <= target) + 1


def test_f_g_and_h_of_a_point_cost_one_evaluation_but_a_repeat_costs_another():
    evaluator = evaluator_of(identity(ineq=lambda x: x + 1, eq=lambda x: x + 2), budget=9)
    parts, x = Parts(evaluator), np.array([[4.0]])
    assert [parts.g(x).item(), parts.f(x).item(), parts.h(x).item()] == [5, 4, 6]
    assert evaluator.evaluations == 1
    parts.f(x)
    assert evaluator.evaluations == 2
