"""Under noise a front holds estimates. One of the luckiest draws is low by 1.3 deviations here."""

import moocore
import nevergrad as ng
import numpy as np
import pymoo.optimize
import pytest
from pymoo.problems.functional import FunctionalProblem

import meta_adapters.nevergrad
import meta_adapters.pymoo
from meta_adapters import pareto
from meta_adapters.algorithms.prism.state.averages import Averages
from meta_adapters.core.box import Box
from tests.prism_helpers import World, evaluated, generator, jittered

NOISE, BUDGET = 0.05, 1500


def spheres(x):
    return np.stack([np.square(x - centre).sum(axis=-1) for centre in (0.25, 0.75)], axis=-1)


def by_pareto(f, **options):
    front = pareto(f, [(0, 1)] * 4, **{"budget": BUDGET, "seed": 1} | options)
    return front.x, front.fun


def by_pymoo(f):
    parts = [lambda x, i=i: f(x)[i] for i in range(2)]
    problem = FunctionalProblem(4, parts, xl=0, xu=1)
    result = pymoo.optimize.minimize(
        problem, meta_adapters.pymoo.Prism(), ("n_evals", BUDGET), seed=1
    )
    return result.X, result.F


def by_nevergrad(f):
    space = ng.p.Array(shape=(4,), lower=0, upper=1)
    space.random_state.seed(1)
    optimizer = meta_adapters.nevergrad.Prism(space, budget=BUDGET)
    optimizer.minimize(f)
    front = optimizer.pareto_front()
    return np.array([one.value for one in front]), np.array([one.losses for one in front])


@pytest.mark.parametrize("solve", [by_pareto, by_pymoo, by_nevergrad])
def test_the_front_is_not_made_of_lucky_draws(solve):
    x, values = solve(jittered(spheres, absolute=NOISE))
    errors = (values - spheres(x)) / NOISE
    assert abs(errors.mean()) < 0.55
    assert errors.std() < 0.55
    assert moocore.hypervolume(spheres(x), ref=1.1) > 0.98  # Of 1.04.


def test_a_short_run_has_its_estimates_from_the_model():
    x, values = by_pareto(jittered(spheres, absolute=NOISE), budget=120)
    assert len(x) > 8
    assert np.square(values - spheres(x)).mean() < (0.6 * NOISE) ** 2


def test_noise_is_found_without_a_real_variable():
    weights = generator().dirichlet([1] * 20, 2).T

    def shares(x):
        return x @ weights * [1, -1]

    f = jittered(shares, absolute=NOISE)
    front = pareto(f, [(0, 1)] * 20, integrality=True, budget=BUDGET, seed=1)
    assert abs((front.fun - shares(front.x)).mean()) < 0.55 * NOISE


def test_a_mean_leaves_out_the_first_draw_and_covers_the_constraints():
    def result(x, f, g):
        return evaluated([x], [f], [[g]])

    averages = Averages(World(Box([(0, 1)])), result(0.5, [-9, -9], -1))
    averages.add(result(0.2, [0, 0], -1))
    assert not len(averages.trusted())
    for f, g in [([1, 2], 1), ([3, 6], -5)]:
        averages.add(result(0.5 + 1e-15, f, g))
    front = averages.points.take(averages.trusted())
    assert (front.objectives.tolist(), front.g.tolist()) == ([[2, 4]], [[-2]])
