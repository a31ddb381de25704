"""The quasi-Newton and SQP descent."""

import numpy as np
import pytest
from prism_helpers import (
    DIM,
    OPTIMUM,
    START,
    bowl,
    ellipsoid,
    evaluated,
    evidence_of,
    failing,
    generator,
    jittered,
    printed,
    run,
    told_of,
    valley,
)

from meta_adapters.algorithms.prism.strategies.sqp import SQP
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ranking import Rank


def descended(*functions, start=START, budget=3000, rival=None, **known):
    evidence = evidence_of(constraints=len(functions) - 1, dim=len(start), **known)
    descent = SQP(np.array(start, float), evidence, rival)
    return run(descent, budget, *functions), descent


def raised(x):
    return 1 + ellipsoid(x, 4)


@pytest.mark.parametrize(
    ("function", "cost"),
    [
        (bowl, 80),
        (lambda x: np.square(x - OPTIMUM) @ np.logspace(0, 6, DIM), 100),
        (ellipsoid, 200),
        (valley, 400),
    ],
)
def test_it_converges_fast_and_ends(function, cost):
    outcome, descent = descended(function)
    assert outcome.cost(1e-12) <= cost
    assert descent.done
    assert descent.worked


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_scale_of_the_objective_does_not_matter(scale):
    assert descended(lambda x: scale * ellipsoid(x))[0].cost(scale * 1e-12) <= 200


def test_it_ends_soon_after_the_last_digit():
    outcome = descended(raised)[0]
    assert outcome.spent < outcome.cost(1 + 1e-13) + 25 * DIM < np.inf


def test_an_optimum_on_the_bounds_is_reached():
    assert descended(lambda x: x @ [1, -2, 3, -4, 5])[0].cost(-6 + 1e-12) < 60
    outcome = descended(lambda x: bowl(x - [0.5, -0.5, 0, 0, 0]))[0]
    assert outcome.best.x[0] == pytest.approx([1, 0, *OPTIMUM[2:]], abs=1e-6)


def test_it_gives_way_on_a_plateau():
    outcome, descent = descended(lambda x: np.floor(20 * bowl(x)))
    assert outcome.spent <= 1 + 2 * DIM
    assert not descent.worked


def test_it_gives_way_to_noise_that_it_was_not_told_of():
    assert descended(jittered(bowl, absolute=0.01))[0].spent < 40 * DIM


def test_it_stops_early_when_it_cannot_catch_a_rival():
    def quartic(x):
        return 1 + bowl(x) ** 2

    alone, behind, ahead, infeasible = (
        descended(quartic, rival=rival)[0].spent
        for rival in (None, Rank(0, 0), Rank(0, 2), Rank(1, 0))
    )
    assert behind < 0.7 * alone
    assert ahead == infeasible == alone


@pytest.mark.parametrize(
    ("spoilt", "noise"),
    [
        (lambda: lambda x: printed(raised(x)), 1.5e-6),
        (lambda: lambda x: raised(x).astype(np.float32), 3e-8),
        (lambda: jittered(raised, 1e-6), 1e-6),
        (lambda: jittered(raised, 1e-4), 1e-4),
    ],
    ids=["six digits", "float32", "jitter", "more jitter"],
)
def test_under_known_noise_it_converges_to_the_noise_and_ends(spoilt, noise):
    outcome, descent = descended(spoilt(), noise=(noise, 0))
    assert raised(descent.x) - 1 < 10 * noise
    assert outcome.spent < 450


def test_differences_grow_with_the_noise():
    def length(noise):
        outcome = descended(raised, budget=2, noise=(noise, 0))[0]
        return np.abs(outcome.batches[1].x - START).max()

    assert length(1e-4) == pytest.approx(10 * length(1e-6))
    assert length(0.5) < 0.1


def test_a_failed_start_ends_it():
    outcome, descent = descended(failing(bowl, 1))
    assert (outcome.spent, descent.done, descent.worked) == (1, True, False)


def test_it_steps_back_from_a_region_that_fails():
    def fenced(x):
        return np.where((x > OPTIMUM + 0.02).any(axis=1), np.nan, np.sqrt(1e-3 + bowl(x)))

    outcome = descended(fenced)[0]
    assert any((batch.cv == np.inf).any() for batch in outcome.batches)
    assert bowl(outcome.best.x) < 1e-10


def test_a_difference_that_fails_is_taken_on_the_other_side():
    def fenced(x):
        return np.where(x[:, 0] > 0.15, np.nan, bowl(x + 0.55 * np.eye(DIM)[0]))

    outcome = descended(fenced, lambda x: x[:, 1] - 0.9)[0]
    assert outcome.batches[2].x[0, 0] < 0.15 < outcome.batches[1].x[0, 0]
    assert outcome.f < 1e-10


def test_results_that_never_come_do_not_stop_it():
    descent, rng = SQP(START, evidence_of()), generator()
    for turn in range(80):
        points = evaluated(descent.plan(rng).clip(0, 1), bowl)
        slots = np.arange(turn % 3 == 1, len(points))
        descent.learn(told_of(points[slots], slots), rng)
        if descent.done:
            break
    assert bowl(descent.x) < 1e-10


@pytest.mark.parametrize(("workers", "share"), [(4, 0.9), (16, 0.75)])
def test_workers_save_rounds(workers, share):
    serial, parallel = descended(valley)[0], descended(valley, workers=workers)[0]
    assert parallel.f < 1e-12
    assert parallel.rounds(1e-10) < share * serial.rounds(1e-10)


def sum_in_ball(rounded=lambda values: values):
    """The largest x0 + x1 + x2 in the ball of radius 0.5 with |x2 − 0.3| ≤ 1e-4."""
    return (
        lambda x: rounded(-x.sum(axis=1)),
        lambda x: rounded((x**2).sum(axis=1) - 0.25),
        lambda x: rounded(x[:, 2] - 0.3),
    )


IN_BALL = -(0.2999 + np.sqrt(2 * (0.25 - 0.2999**2)))


@pytest.mark.parametrize("workers", [1, 8])
@pytest.mark.parametrize("start", [[0.9, 0.9, 0.9], [0.05, 0.3, 0.1]])
def test_it_ends_feasible_on_curved_constraints(start, workers):
    outcome, descent = descended(*sum_in_ball(), start=start, workers=workers)
    assert (outcome.best.cv, outcome.f) == (0, pytest.approx(IN_BALL, abs=1e-8))
    assert descent.done
    assert outcome.rounds(IN_BALL + 1e-7) < 45


def test_it_ends_feasible_on_rounded_constraints():
    outcome = descended(*sum_in_ball(printed), start=[0.9, 0.6, 0.8], noise=(1.5e-6, 0))[0]
    assert (outcome.best.cv, outcome.f) == (0, pytest.approx(IN_BALL, abs=1e-4))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_hock_and_schittkowskis_problem_71(scale):
    def f(u):
        x = 1 + 4 * u
        return scale * (x[:, 0] * x[:, 3] * x[:, :3].sum(axis=1) + x[:, 2])

    outcome = descended(
        f,
        lambda u: 25 - (1 + 4 * u).prod(axis=1),
        lambda u: np.square(1 + 4 * u).sum(axis=1) - 40,
        start=[0, 1, 1, 0],
    )[0]
    assert outcome.cost(scale * 17.01402) < 100
    assert 1 + 4 * outcome.best.x[0] == pytest.approx([1, 4.743, 3.82115, 1.37941], abs=1e-3)


def test_a_constraint_that_is_slack_or_constant_changes_nothing():
    for g in (lambda x: x[:, 0] - 0.9, lambda x: np.zeros(len(x))):
        assert descended(bowl, g)[0].cost(1e-12) < 80


def test_the_tolerance_of_inequalities_is_used():
    rule = Feasibility(ineq_tol=0.1)
    descent = descended(bowl, lambda x: x[:, 0] - 0.3, feasibility=rule)[1]
    assert descent.x == pytest.approx([0.4, *OPTIMUM[1:]], abs=1e-6)


def test_impossible_constraints_end_it():
    outcome, descent = descended(bowl, lambda x: 1 + bowl(x - 0.1))
    assert descent.done
    assert outcome.spent < 600


def test_spares_lie_around_the_current_point():
    spares = SQP(START, evidence_of()).spare(200, generator())
    assert np.median(spares, axis=0) == pytest.approx(START, abs=0.01)
